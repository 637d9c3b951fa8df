"""The sections "Ranges" and "Signs on ranges"."""

from itertools import pairwise
from typing import NamedTuple

from .formulas import (
    GENERATOR,
    RING,
    SYMBOLS,
    Formula,
    has_sign_by_coefficients,
    lift,
    narrowed,
    symbol as formula_of,
)
from .terms import Terms


class Range(NamedTuple):
    symbol: str
    low: Formula | None
    includes_low: bool
    high: Formula | None
    includes_high: bool

    @property
    def ends(self):
        return [end for end in (self.low, self.high) if end is not None]


def coefficients(p, s):
    """As a polynomial in one symbol, from the constant on."""
    x = GENERATOR[s]
    return [p.coeff_wrt(x, e) for e in range(p.degree(x) + 1)] if p else []


class RangedDomain:
    def __init__(self, floors, roots, ranges):
        """As a `Domain`, with the ranges in the order of their symbols."""
        self.floors = floors | {u: floor for u, (_, _, floor) in roots.items()}
        self.roots, self.ranges = roots, ranges

    def without_squares(self, value):
        for u in (u for u in SYMBOLS if u in self.roots):
            (a, b, _), parts = self.roots[u], [*map(Formula, coefficients(value.top, u))]
            if len(parts) > 2:
                while len(parts) > 2:
                    leading = parts.pop()
                    parts[-2:] = parts[-2] + leading * b, parts[-1] + leading * a
                value = (parts[0] + parts[1] * formula_of(u)) / Formula(value.bottom)
        return value

    def vanishes(self, value):
        return not self.without_squares(Formula(lift(value).top))

    def defines(self, value):
        is_known = value.symbols <= {"k", *self.floors, *(own.symbol for own in self.ranges)}
        return is_known and self.has_sign(Formula(value.bottom**2), strict=True)

    def is_nonnegative(self, value, strict=False):
        p = Formula(value.top * value.bottom)
        return self.defines(value) and (
            self.has_sign(p, strict) or self.has_sign(self.without_squares(p), strict)
        )

    def has_sign(self, value, strict):
        if self.passes(value, strict):
            return True
        if not (self.ranges and value.symbols):
            return False
        (narrow,), widened = narrowed(value.top * value.bottom)
        sign, factors = narrow.factor_list()
        for p, exponent in factors:
            if strict or exponent % 2:
                signs = (s for s in (1, -1) if self.passes(Formula(widened(p)) * s, strict))
                sign *= next(signs, 0) ** exponent
        return sign > 0

    def passes(self, value, strict):
        for s in (s for s in SYMBOLS if s in self.floors):
            value = value.at({s: self.floors[s] + formula_of(s)})
        return passes_on(value, self.ranges, strict, cuts=6)


def passes_on(value, ranges, strict, cuts):
    P = value.top * value.bottom
    if not ranges:
        return has_sign_by_coefficients(P, [GENERATOR["k"], GENERATOR["n"]], strict)
    *others, own = ranges
    if own.symbol not in value.symbols:
        return passes_on(value, others, strict, cuts)
    if own.ends:
        Q = expansion(P, own)
        if all(passes_on(c, others, False, cuts) for c in Q):
            needed = [Q[0]] * own.includes_low + [Q[1 - len(own.ends)]] * own.includes_high
            positive = (passes_on(c, others, True, cuts) for c in needed or Q)
            return not strict or (all if needed else any)(positive)
        if not all(passes_on(c, others, False, cuts) for c in (Q[0], Q[1 - len(own.ends)])):
            return False
    is_alone = value.symbols == {own.symbol} and not any(end.symbols for end in own.ends)
    if is_alone and passes_by_sturm(P, own):
        return True
    return cuts > 0 and all(passes_on(value, [*others, r], strict, cuts - 1) for r in halves(own))


def expansion(P, own):
    """The coefficients of Q, by Horner's rule. A polynomial in y is keyed by its exponents."""

    def times(polynomial, constant, slope):
        return (
            polynomial * constant + Terms({e + 1: c for e, c in polynomial.parts.items()}) * slope
        )

    has_both = len(own.ends) == 2
    above = own.ends if has_both else (own.ends[0], 1 if own.high is None else -1)
    parts, Q, power = coefficients(P, own.symbol), Terms(), Terms({0: lift(1)})
    for c in reversed(parts):
        Q, power = times(Q, *above) + power * Formula(c), times(power, 1, int(has_both))
    return [Q.parts.get(e, lift(0)) for e in range(len(parts))]


def passes_by_sturm(P, own):
    x, chain = GENERATOR[own.symbol], [P]
    following = P.diff(x)
    while following:
        chain, following = [*chain, following], -chain[-1].rem(following)

    def values(end, side):
        if end is None:
            return [p.LC * side ** p.degree(x) for p in chain]
        return [p.subs(x, end.top.const()).const() for p in chain]

    def changes(row):
        return sum(a * b < 0 for a, b in pairwise(c for c in row if c))

    low, high = values(own.low, -1), values(own.high, 1)
    return low[0] > 0 and high[0] > 0 and changes(low) == changes(high)


def halves(own):
    if own.low is None:
        cut = Formula(RING.zero) if own.high is None else own.high - 1
    else:
        cut = own.low + 1 if own.high is None else (own.low + own.high) / 2
    return own._replace(high=cut, includes_high=True), own._replace(low=cut, includes_low=True)
