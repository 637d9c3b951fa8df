"""Where a step's symbols range, and exact tests of a formula's sign there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_poly

from pepcert.exact.ratios import SYMBOLS, Ratio, by_powers, plain
from pepcert.exact.work import size, spend, spend_on_products, spend_on_substitution

#: So many of the first values of k, and of n, may be tested one by one.
_MOST_SINGLE_VALUES = 48
#: So many times, a range may be cut in two to show a sign on it.
_MOST_CUTS = 6


@dataclass(frozen=True)
class Number:
    """A number of the state, such as FISTA's t_k. Its floor is a polynomial in k."""

    name: str
    start: fmpq
    following: Ratio
    floor: Ratio


@dataclass(frozen=True)
class Root:
    """The larger u with u^2 = linear u + constant. All three are in the symbols before u."""

    name: str
    linear: Ratio
    constant: Ratio
    floor: Ratio

    def relation(self, u: Ratio) -> Ratio:
        return u * u - self.linear * u - self.constant

    def at(self, values: Mapping[str, Any]) -> Root:
        return Root(self.name, *(c.at(values) for c in (self.linear, self.constant, self.floor)))


@dataclass(frozen=True)
class Range:
    """The values between two ends, which are in the symbols before it. None is no end."""

    name: str
    low: Ratio | None
    high: Ratio | None
    includes_low: bool = False
    includes_high: bool = False

    @property
    def ends(self) -> list[Ratio]:
        return [end for end in (self.low, self.high) if end is not None]

    @property
    def middle(self) -> Ratio:
        if self.low is not None and self.high is not None:
            return (self.low + self.high) / 2
        return sum(self.ends, Ratio(0)) + (self.low is not None) - (self.high is not None)

    def halves(self) -> tuple[Range, Range]:
        return (
            replace(self, high=self.middle, includes_high=True),
            replace(self, low=self.middle, includes_low=True),
        )

    def expansion(self, polynomial: fmpq_mpoly, symbol: str) -> list[Ratio]:
        """The coefficients of a^i b^(d - i), where a and b are the shares of the way to each end.

        With one end, those of the powers of the distance from it.
        """
        x, own = Ratio.symbol(symbol), by_powers(polynomial, symbol)
        if self.low is None or self.high is None:
            top, bottom = self.ends[0] + (x if self.high is None else -x), Ratio(1)
        else:
            top, bottom = self.low + self.high * x, 1 + x
        total = sum(
            (Ratio(c) * top**i * bottom ** (len(own) - 1 - i) for i, c in enumerate(own)), Ratio(0)
        )
        found = [Ratio(c, total.bottom) for c in by_powers(total.top, symbol)]
        return found + [Ratio(0)] * (len(own) - len(found))


def middle_of(ranges: Mapping[str, Range]) -> dict[str, Ratio]:
    point: dict[str, Ratio] = {}
    for symbol, own in ranges.items():
        point[symbol] = own.middle.at(point)
    return point


class Domain:
    """Whole k >= 0, symbols in ranges, and others that are at least their floors; n is whole."""

    def __init__(
        self,
        floors: Mapping[str, Ratio],
        roots: Mapping[str, Root],
        ranges: Mapping[str, Range] | None = None,
    ) -> None:
        """A floor or a root may use the ranges, and the symbols that are listed before it."""
        self.floors = {**floors, **{symbol: root.floor for symbol, root in roots.items()}}
        self.roots, self.ranges = roots, dict(ranges or {})

    def simplified(self, formula: Any) -> Ratio:
        """An equal one with no square of any root above the line."""
        formula = Ratio(formula)
        for u, root in reversed([*self.roots.items()]):
            if formula.top.degrees()[SYMBOLS.index(u)] < 2:
                continue
            along, rest = Ratio(0), Ratio(0)
            for c in reversed(by_powers(formula.top, u)):
                along, rest = along * root.linear + rest, along * root.constant + Ratio(c)
            formula = (along * Ratio.symbol(u) + rest) / Ratio(formula.bottom)
        return Ratio(formula)

    def is_zero(self, formula: Any) -> bool:
        """Wherever it is defined."""
        return not self.simplified(Ratio(formula).top)

    def is_defined(self, formula: Any) -> bool:
        formula = Ratio(formula)
        is_known = formula.symbols <= {"k", *self.floors, *self.ranges}
        return is_known and self._has_sign(Ratio(formula.bottom) ** 2, strictly=True)

    def is_nonnegative(self, formula: Any, *, strictly: bool = False) -> bool:
        """The test is sufficient, not necessary."""
        formula = Ratio(formula)
        product = Ratio(_with_its_sign(formula))
        return self.is_defined(formula) and (
            self._has_sign(product, strictly=strictly)
            or self._has_sign(self.simplified(product), strictly=strictly)
        )

    def _has_sign(self, formula: Ratio, *, strictly: bool) -> bool:
        if self.ranges and formula and self._has_sign_by_factors(formula, strictly=strictly):
            return True
        return self._has_sign_as_a_whole(formula, strictly)

    def _has_sign_by_factors(self, formula: Ratio, *, strictly: bool) -> bool:
        number, factors = _with_its_sign(formula).factor()
        signs = [
            next((s for s in (1, -1) if self._has_sign_as_a_whole(s * Ratio(p), strictly)), 0) ** e
            for p, e in factors
            if strictly or e % 2
        ]
        return bool(number * prod(signs) > 0)

    def _has_sign_as_a_whole(self, formula: Ratio, strictly: bool) -> bool:
        for symbol, floor in reversed(self.floors.items()):
            formula = formula.at({symbol: floor + Ratio.symbol(symbol)})
        return _has_sign_on(formula, [*self.ranges.items()], strictly, _MOST_CUTS)


def _with_its_sign(formula: Ratio) -> fmpq_mpoly:
    """A polynomial that has the formula's sign wherever that is defined."""
    spend_on_products((formula.top, formula.bottom))
    return formula.top * formula.bottom


def _has_sign_on(
    formula: Ratio, ranges: Sequence[tuple[str, Range]], strictly: bool, cuts: int
) -> bool:
    """With each other symbol at least 0. The formula is known to be defined."""
    polynomial = _with_its_sign(formula)
    if not ranges:
        return _is_positive(polynomial, ("k", "n"), strictly=strictly)
    *earlier, (symbol, own) = ranges
    if symbol not in formula.symbols:
        return _has_sign_on(formula, earlier, strictly, cuts)
    if _is_negative_in_the_middle(polynomial, dict(ranges)):  # That spares most cuts.
        return False
    if own.ends:
        terms = own.expansion(polynomial, symbol)
        # At an end that is included, all terms but one are zero.
        at_ends = [terms[0]] if own.includes_low or (own.includes_high and own.low is None) else []
        at_ends += [terms[-1]] if own.includes_high and own.low is not None else []
        if all(_has_sign_on(c, earlier, False, cuts) for c in terms):
            positive = (_has_sign_on(c, earlier, True, cuts) for c in at_ends or terms)
            return not strictly or (all(positive) if at_ends else any(positive))
        # No cut mends the sign at an end.
        outer = [terms[0], terms[-1]][: len(own.ends)]
        if not all(_has_sign_on(c, earlier, False, cuts) for c in outer):
            return False
    is_alone = formula.symbols == {symbol} and not any(end.symbols for end in own.ends)
    if is_alone and _is_positive_by_sturm(polynomial, symbol, own):
        return True
    return cuts > 0 and all(
        _has_sign_on(formula, [*earlier, (symbol, half)], strictly, cuts - 1)
        for half in own.halves()
    )


def _is_negative_in_the_middle(polynomial: fmpq_mpoly, ranges: Mapping[str, Range]) -> bool:
    """With the other symbols at 0, or far out."""
    try:
        middle = {symbol: value.sample() for symbol, value in middle_of(ranges).items()}
    except ZeroDivisionError:
        return False
    spend_on_substitution(polynomial, {symbol: Ratio(c).top for symbol, c in middle.items()})
    return any(polynomial(*(middle.get(s, fmpq(c)) for s in SYMBOLS)) < 0 for c in (0, 1000))


def _is_positive_by_sturm(polynomial: fmpq_mpoly, symbol: str, own: Range) -> bool:
    """For one symbol between numbers: it is positive at both ends, and has no root between."""
    spend(size(polynomial) * int(polynomial.total_degree()) ** 3 // 20)
    chain = [fmpq_poly([plain(Ratio(c)) for c in by_powers(polynomial, symbol)])]
    following = chain[0].derivative()
    while following.degree() >= 0:
        chain, following = [*chain, following], -(chain[-1] % following)
    changes = set()
    for end, side in ((own.low, -1), (own.high, 1)):
        values = [
            p[p.degree()] * side ** p.degree() if end is None else p(plain(end)) for p in chain
        ]
        if values[0] <= 0:
            return False
        changes.add(sum(a * b < 0 for a, b in pairwise(filter(None, values))))
    return len(changes) == 1


def _is_positive(polynomial: fmpq_mpoly, whole: Sequence[str], *, strictly: bool) -> bool:
    """For symbols >= 0. It has no negative coefficient, once past a few values of a whole one."""
    for _ in range(_MOST_SINGLE_VALUES):
        at_zero = polynomial[(0,) * len(SYMBOLS)]
        if at_zero < 0 or (strictly and at_zero == 0):
            return False
        if all(c > 0 for c in polynomial.coeffs()):
            return True
        if not whole or not _is_positive(
            polynomial.subs({whole[0]: 0}), whole[1:], strictly=strictly
        ):
            return False
        polynomial = Ratio(polynomial).at({whole[0]: Ratio.symbol(whole[0]) + 1}).top
    return False
