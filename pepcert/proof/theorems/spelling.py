"""Formulas in k, and the vectors of a part, under the names that the method gave them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.exact.forms import Linear
from pepcert.exact.ratios import MAX_ROOTS, NUMBERS, ROOTS, SYMBOLS, N, Ratio
from pepcert.proof.notation import Notation
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.parts import Subject

_INDICES = {"start": ("0", "1"), "step": ("k", "k+1", "k+2"), "end": ("n-1", "n")}


def function_name(step: Recurrence, term: int) -> str:
    letters = "T" if step.seeks_fixed_point else "ABC" if step.classes[term]._is_operator else "fh"
    return letters[term] if len(step.classes) <= len(letters) else f"{letters[0]}_{term + 1}"


class Speller:
    def __init__(self, question: Subject, notation: Notation, part: str = "step") -> None:
        self.question, self.notation, self.indices = question, notation, _INDICES[part]
        self._known = {"k": N - 1} if part == "end" else {}
        self._symbols = {"k": "k", "n": "n"}
        for t, number in zip(NUMBERS, question.numbers, strict=False):
            self._symbols[t] = notation.indexed(number.name, self.indices[0])
        for j, index in enumerate(self.indices[1:]):
            for u, root in zip(ROOTS[j * MAX_ROOTS :], question.roots, strict=False):
                self._symbols[u] = notation.indexed(root.name, index)

    def function(self, term: int) -> str:
        return self.notation.name(function_name(self.question.step, term))

    def formula(self, coefficient: Any) -> str:
        return self.sum([(coefficient, "")])

    def linear(self, linear: Linear, names: Any) -> str:
        return self.sum((c, names[index]) for index, c in linear.items())

    def sum(self, terms: Iterable[tuple[Any, str]]) -> str:
        signed, terms = [], [(c, name) for c, name in terms if c]
        for c, name in terms:
            sign, size = self._factored(Ratio(c).at(self._known), bool(name) or len(terms) > 1)
            words = (name,) if size == "1" and name else filter(None, (size, name))
            signed.append((sign, self.notation.times.join(words)))
        return self.notation.sum(signed)

    def _factored(self, formula: Ratio, is_factor: bool) -> tuple[fmpq, str]:
        (a, above), (b, below) = formula.top.factor(), formula.bottom.factor()
        sign, size = fmpq(1 if a / b > 0 else -1), abs(a / b)
        if not (above or below):
            return sign, self.notation.number(size)
        if not below and size.q == 1:
            return sign, self._product(size.p, above, is_factor or sign < 0)
        top, bottom = (
            self._product(c, factors, self.notation.brackets_fractions)
            for c, factors in ((size.p, above), (size.q, below))
        )
        return sign, self.notation.fraction(top, bottom)

    def _product(self, c: Any, factors: list[tuple[fmpq_mpoly, int]], is_factor: bool) -> str:
        if len(factors) == 1 and factors[0][1] == 1 and len(factors[0][0]) > 1:
            text = self._polynomial(factors[0][0] * c)
            return f"({text})" if is_factor else text
        words = [str(c)] * int(c != 1 or not factors)
        for p, e in sorted(factors, key=lambda factor: (len(factor[0]), str(factor[0]))):
            text = self._polynomial(p)
            words.append(self.notation.power(f"({text})" if len(p) > 1 else text, int(e)))
        return self.notation.times.join(words)

    def _polynomial(self, polynomial: fmpq_mpoly) -> str:
        def monomial(powers: Any) -> str:
            pairs = ((s, int(e)) for s, e in zip(SYMBOLS, powers, strict=True) if e)
            return self.notation.times.join(
                self.notation.power(self._symbols[s], e) for s, e in pairs
            )

        return self.notation.sum((c, monomial(powers)) for powers, c in polynomial.terms())
