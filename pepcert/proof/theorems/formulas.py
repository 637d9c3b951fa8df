"""Formulas, ranges and proofs, as a file has them and as they are printed."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.errors import InputError, check_limit
from pepcert.exact.forms import Linear
from pepcert.exact.ratios import RING, SYMBOLS, Ratio
from pepcert.exact.statement import Instance, Statement, check_name
from pepcert.proof.json_pieces import read_instance
from pepcert.proof.notation import Notation
from pepcert.proof.strict_json import below, combination, fields, listed, number, positions, typed
from pepcert.proof.theorems.domain import Range

#: By a condition of a class, or by the index of a constraint.
Weighted = Mapping[Instance | int, Any]
Squares = tuple[tuple[Any, Linear], ...]

MAX_DEGREE = 40
_POWER = re.compile(rf"({'|'.join(SYMBOLS)})(?:\^([1-9][0-9]?))?", re.ASCII)


def read_formula(node: Any) -> Any:
    if isinstance(node, str):
        return Ratio(number(node))
    top, bottom = map(_polynomial, listed(node, "a formula", 2))
    if bottom.is_zero():
        raise InputError("a formula divides by zero")
    return Ratio(top, bottom)


def _polynomial(node: Any) -> fmpq_mpoly:
    total = RING.constant(0)
    for monomial, coefficient in typed(node, dict, "a polynomial").items():
        term = RING.constant(number(coefficient))
        for text in monomial.split():
            if (power := _POWER.fullmatch(text)) is None:
                raise InputError(f"{text!r:.40} is no power of a symbol")
            term *= Ratio.symbol(power[1]).top ** int(power[2] or 1)
        check_limit("the degree of a formula", int(term.total_degree()), MAX_DEGREE)
        total += term
    return total


def read_range(node: Any) -> Range:
    name, low, includes_low, high, includes_high = listed(node, "a range", 5)
    return Range(
        check_name(name),
        None if low is None else read_formula(low),
        None if high is None else read_formula(high),
        typed(includes_low, bool, "whether an end is included"),
        typed(includes_high, bool, "whether an end is included"),
    )


def read_proof(node: Any, statement: Statement) -> tuple[Weighted, Squares]:
    conditions, constraints, squares = (
        listed(part, "a proof's list")
        for part in fields(node, "a proof", "conditions constraints squares")
    )
    count = len(statement.constraints) + len(statement.equalities)
    pairs = (listed(entry, "a weight on a constraint", 2) for entry in constraints)
    weights: list[tuple[Any, Any]] = [read_instance(entry, statement) for entry in conditions]
    weights += [(below(k, count, "a constraint"), w) for k, w in pairs]
    if len(dict(weights)) < len(weights):
        raise InputError("an inequality has two multipliers")
    index = positions(vector.name for vector in statement.vectors)
    entries = (listed(entry, "a square", 2) for entry in squares)
    return (
        {key: read_formula(w) for key, w in weights},
        tuple((read_formula(w), combination(v, index, read_formula)) for w, v in entries),
    )


class FormulaSpeller:
    def __init__(
        self,
        notation: Notation,
        symbols: Mapping[str, str],
        inside: Mapping[str, Ratio] | None = None,
    ) -> None:
        """`symbols` has the text for each of SYMBOLS that occurs.

        A factor is turned so as to be positive at the point `inside`: 1 - h, and not h - 1.
        """
        self.notation, self._symbols, self._inside = notation, dict(symbols), inside or {}
        #: What to put in place of some symbols first.
        self._known: dict[str, Ratio] = {}

    def formula(self, coefficient: Any) -> str:
        return self.sum([(coefficient, "")])

    def range(self, name: str, own: Range) -> str:
        notation, formula = self.notation, self.formula
        if own.high is None:
            sign = notation.at_least if own.includes_low else ">"
            return notation.real(name) if own.low is None else f"{name} {sign} {formula(own.low)}"
        low, high = (notation.at_most if x else "<" for x in (own.includes_low, own.includes_high))
        start = "" if own.low is None else f"{formula(own.low)} {low} "
        return f"{start}{name} {high} {formula(own.high)}"

    def sum(self, terms: Iterable[tuple[Any, str]]) -> str:
        signed, terms = [], [(c, name) for c, name in terms if c]
        for c, name in terms:
            sign, size = self._factored(Ratio(c).at(self._known), bool(name) or len(terms) > 1)
            words = (name,) if size == "1" and name else filter(None, (size, name))
            signed.append((sign, self.notation.times.join(words)))
        return self.notation.sum(signed)

    def _factored(self, formula: Ratio, is_factor: bool) -> tuple[fmpq, str]:
        (a, above), (b, below) = self._factors(formula.top), self._factors(formula.bottom)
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

    def _factors(self, polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
        number, factors = polynomial.factor()
        for k, (p, e) in enumerate(factors):
            if len(p) > 1 and (Ratio(p).at(self._inside).number or 0) < 0:
                number, factors[k] = number * (-1) ** e, (-p, e)
        return number, factors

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
