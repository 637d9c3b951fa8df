"""Formulas, combinations and forms as terms of Lean."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.exact.forms import Form, Linear
from pepcert.exact.ratios import SYMBOLS, Ratio
from pepcert.write_ups.lean.terms import ONE, ORIGIN, ZERO, Scope, Term, signed_sum, whole

Terms = Sequence[Term] | Mapping[int, Term]
Signed = tuple[bool, Term]
#: In a longer combination, coefficients that match are taken for an accident.
_MOST_GROUPED = 6


@dataclass(frozen=True)
class Printer:
    scope: Scope
    #: For each symbol: its text, what it stands for in the scope, and a typical value.
    symbols: Mapping[str, str] = field(default_factory=dict)
    meanings: Mapping[str, Any] = field(default_factory=dict)
    typical: Mapping[str, Ratio] = field(default_factory=dict)

    def symbol(self, name: str) -> Term:
        return self.scope.leaf("num", self.symbols[name])

    def value(self, formula: Any) -> Ratio:
        return Ratio(formula).at(self.meanings)

    def formula(self, formula: Any) -> Term:
        return signed_sum([self._signed(formula)] if formula else [], ZERO)

    def inverse(self, term: Term, formula: Any) -> tuple[Term, str]:
        """1 over a term that equals this positive formula, with the proof."""
        inverse = self.formula(1 / formula)
        return inverse, self.scope.inverse(inverse, term, self.value(1 / formula))

    def polynomial(self, polynomial: fmpq_mpoly) -> Term:
        def monomial(powers: Any, c: fmpq) -> Signed:
            pairs = zip(SYMBOLS, powers, strict=True)
            factors = [self.symbol(s) ** int(e) for s, e in pairs if e]
            return c < 0, _product(self._signed(abs(c))[1], factors)

        return signed_sum((monomial(*term) for term in polynomial.terms()), ZERO)

    def sum(self, terms: Iterable[tuple[Any, Term | None]]) -> Term:
        """Of multiples of numbers. With no term, the multiple stands alone."""
        return signed_sum(self._multiples(terms, Term.__mul__), ZERO)

    def linear(self, linear: Linear, vectors: Terms) -> Term:
        """A momentum reads x + c (x - y), and two opposite multiples read c (x - y)."""
        rest, grouped = {i: c for i, c in linear.items() if c}, list[tuple[Any, Term]]()
        below = [j for j, c in rest.items() if c != -1 and self.is_negative(c)]
        for group in [below, *([j] for j in below)] if len(rest) <= _MOST_GROUPED else ():
            total = sum(rest.get(j, 0) for j in group)
            bases = (i for i, c in rest.items() if i not in below and c + total in (0, 1))
            if group and all(j in rest for j in group) and (i := next(bases, None)) is not None:
                rest[i] += total
                grouped += [(-rest.pop(j), vectors[i] - vectors[j]) for j in group]
        terms = [*((c, vectors[i]) for i, c in rest.items()), *grouped]
        return signed_sum(self._multiples(terms, Term.times), ORIGIN)

    def form(self, form: Form, vectors: Terms, values: Terms) -> Term:
        return signed_sum(self._pieces(form, vectors, values), ZERO.scalar)

    def sides(self, form: Form, vectors: Terms, values: Terms) -> tuple[Term, Term]:
        """The two sides of `form >= 0`, the lesser first. A constant bound stands alone."""
        pieces = self._pieces(Form(fmpq(0), form.values, form.products), vectors, values)
        if form.constant:
            left = signed_sum(((not is_minus, x) for is_minus, x in pieces), ZERO.scalar)
            return left, self.formula(form.constant).scalar
        low, high = ([(False, x) for minus, x in pieces if minus is side] for side in (True, False))
        return signed_sum(low, ZERO.scalar), signed_sum(high, ZERO.scalar)

    def _pieces(self, form: Form, vectors: Terms, values: Terms) -> list[Signed]:
        terms = [(c, values[i]) for i, c in form.values.items()]
        for c, u, v in form.products:
            terms.append((c, self.linear(u, vectors) @ self.linear(v, vectors)))
        constant = [self._signed(form.constant)] if form.constant else []
        return [*self._multiples(terms, Term.__mul__), *((s, c.scalar) for s, c in constant)]

    def _multiples(
        self, terms: Iterable[tuple[Any, Term | None]], times: Callable[[Term, Term], Term]
    ) -> Iterator[Signed]:
        for c, term in terms:
            if c:
                is_minus, size = self._signed(c)
                yield is_minus, size if term is None else term if size == ONE else times(size, term)

    def is_negative(self, formula: Any) -> bool:
        if isinstance(formula, Ratio):
            formula = Ratio(formula.top * formula.bottom).at(self.typical).number or 0
        return bool(formula < 0)

    def _signed(self, formula: Any) -> Signed:
        """In factors, each turned so as to be positive at the typical values."""
        number, above, below = formula, list[Term](), list[Term]()
        if isinstance(formula, Ratio):
            number = fmpq(1)
            for polynomial, power in ((formula.top, 1), (formula.bottom, -1)):
                c, factors = polynomial.factor()
                number *= c**power
                for p, e in sorted(factors, key=lambda factor: (len(factor[0]), str(factor[0]))):
                    if len(p) > 1 and self.is_negative(Ratio(p)):
                        number, p = number * (-1) ** e, -p
                    if power > 0:
                        above.append(self.polynomial(p) ** int(e))
                    else:
                        below.append(
                            self.scope.divisor(self.polynomial(p), self.value(p)) ** int(e)
                        )
        size = abs(fmpq(number))
        top, bottom = _product(whole(size.p), above), _product(whole(size.q), below)
        return number < 0, top if bottom == ONE else top / bottom


def _product(number: Term, factors: list[Term]) -> Term:
    return reduce(Term.__mul__, factors if factors and number == ONE else [number, *factors])
