"""A bound when none is claimed: the kinds that fall fastest come first."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from math import ceil, log, prod
from typing import Any

from flint import fmpq

from pepcert.conic.rationals import simplest_within
from pepcert.exact.numbers import to_float
from pepcert.exact.ratios import N, Ratio
from pepcert.exact.rounding import simplest_between
from pepcert.potentials.planner import Planner
from pepcert.potentials.plans import Goal, Plan
from pepcert.potentials.posing import upper_value
from pepcert.potentials.powers import Box, monomials
from pepcert.potentials.weights import best_weights

_ONE, _HALF = Ratio(1), fmpq(1, 2)
#: The degrees in n of the weight and of the extra: those that fall to 0, and those that do not.
_FALLING, _ADDITIVE = ((2, 0), (1, 0), (2, 1)), ((1, 1),)
#: A factor is sought up to 1 - 2^-this; and then to this share of its distance from 1.
_HALVINGS, _PRECISION = 14, fmpq(1, 200)
#: How a factor nears 1 at the end of a range is read at these two distances from that end.
_NEAR, _NEARER = fmpq(1, 8), fmpq(1, 32)
_MOST_FACTORS = 5
#: At this n, the shapes of a weight are told apart by their growth.
_LARGE = 100


def unclaimed(planner: Planner) -> Iterator[Plan]:
    if planner.looks_ahead:
        for d in (2, 1):
            goal = Goal(planner.posed.initial_bound, fmpq(1), (_ONE,), ((N + 1) ** -d,))
            yield from planner.counting_down(goal)
        return
    yield from _geometric(planner, ())
    yield from best_weights(planner) if has_bare_bound(planner) else _polynomial(planner, _FALLING)
    yield from _geometric(planner, (_ONE,))
    yield from _polynomial(planner, _ADDITIVE)


def has_bare_bound(planner: Planner) -> bool:
    """Whether a bound that falls is just a number over a weight, so that the best can be found."""
    subject = planner.subject
    if subject.ranges(1) or subject.steady != {"n"} or planner.has_constants or planner.looks_ahead:
        return False
    # Beside a number that grows geometrically, as ITEM's does, the weight needs a constant too.
    return all(upper_value(subject, t, _LARGE) < _LARGE**4 for t in planner.growing)


def _polynomial(planner: Planner, degrees: tuple[tuple[int, int], ...]) -> Iterator[Plan]:
    growing, initial_bound = planner.growing, planner.posed.initial_bound
    for degree, extra in degrees:
        if planner.has_constants or not extra:
            weights, leading = monomials(growing, degree), len(monomials(growing, degree - 1))
            extras = monomials(growing, extra) if planner.has_constants else []
            if planner.steady and degree > extra:  # A root of n grows more slowly than n.
                size = partial(upper_value, planner.subject, n=_LARGE)
                least = 2 * max(map(size, monomials(growing, extra)))
                weights.sort(key=size)
                leading = sum(size(weight) < least for weight in weights)
            scales = monomials(planner.steady, extra)
            goal = Goal(
                initial_bound, fmpq(1), (*weights,), (*scales,), (*extras,), leading=leading
            )
            yield from planner.variants(degree, goal)


def _geometric(planner: Planner, extras: tuple[Ratio, ...]) -> Iterator[Plan]:
    """With `extras`, above a floor."""
    if planner.symbols or planner.subject.over == "mean":
        return
    if extras and not planner.has_constants:
        return
    factors = _Factors(planner, extras)
    found = factors.formulas() if planner.subject.parameters else factors.numbers()
    for factor in itertools.islice(found, _MOST_FACTORS):
        yield from (Plan(view, factors.goal(factor), (_ONE,)) for view in planner.views())


class _Factors:
    def __init__(self, planner: Planner, extras: tuple[Ratio, ...]) -> None:
        self._planner, self._extras = planner, extras

    def goal(self, factor: Any) -> Goal:
        return Goal(self._planner.posed.initial_bound, factor, (_ONE,), extras=self._extras)

    def numbers(self) -> Iterator[fmpq]:
        """The least that a constant potential allows, and then some with more room."""
        if (gains := self._gain({}, _PRECISION / 10)) is not None:
            low, high = gains
            if self._extras:  # At the least factor, the floor is often without bound.
                yield 1 - simplest_between(low * _HALF, low * _HALF * (1 + 10 * _PRECISION))
            yield 1 - simplest_between(low, high)
            for room in (_PRECISION, 10 * _PRECISION):
                yield 1 - simplest_between(low * (1 - 3 * room), low * (1 - room))

    def formulas(self) -> Iterator[Ratio]:
        """1 - c m or its square, where m falls to 0 at each end of a range as the gain does."""
        ranges = self._planner.subject.ranges(0)
        box, shares = Box(ranges, ranges, {}), dict.fromkeys(ranges, _HALF)
        gains: list[tuple[dict[str, fmpq], fmpq]] = []

        def gain(changed: dict[str, fmpq]) -> float:
            point = self._planner.point(tuple((shares | changed).values()))
            if (found := self._gain(point, 4 * _PRECISION)) is not None:
                gains.append((point, found[1]))
            return 0 if found is None else to_float(found[1])

        if not gain({}):
            return
        parts = []
        for symbol, is_bounded in box.is_bounded.items():
            p = Ratio.symbol(symbol)
            way = box.back(p if is_bounded else p / (1 + p))
            for end, distance in ((0, way), (1, 1 - way)):
                near, nearer = (gain({symbol: abs(end - d)}) for d in (_NEAR, _NEARER))
                if not (near and nearer):
                    return
                power = log(near / nearer) / log(to_float(_NEAR / _NEARER))
                parts.append(distance ** max(0, ceil(power - 0.4)))
        yield from self._allowed(prod(parts, start=_ONE), gains)

    def _allowed(self, shape: Ratio, gains: list[tuple[dict[str, fmpq], fmpq]]) -> Iterator[Ratio]:
        """From the greatest c that these gains allow, down by halves."""
        known = [(to_float(shape.at(point).sample()), to_float(gain)) for point, gain in gains]
        for halvings, power in itertools.product(range(bool(self._extras), _MOST_FACTORS), (2, 1)):
            most = min((1 - (1 - gain) ** (1 / power)) / m for m, gain in known) / 2**halvings
            base = 1 - shape * simplest_within(most * (1 - 8 * to_float(_PRECISION)), most)
            if self._planner.subject.domain.is_nonnegative(base):
                yield base**power

    def _gain(self, point: dict[str, fmpq], precision: fmpq) -> tuple[fmpq, fmpq] | None:
        """Two ends for the most that 1 - factor can be."""

        def holds(gain: fmpq) -> bool:
            view = self._planner.view(is_lean=False)
            plan = Plan(view, self.goal(1 - gain), (_ONE,), point=point)
            return self._planner.solved(plan) is not None

        fewest, most = 0, _HALVINGS
        if not holds(_HALF**most):
            return None
        while most - fewest > 1:
            middle = (fewest + most) // 2
            fewest, most = (fewest, middle) if holds(_HALF**middle) else (middle, most)
        low, high = _HALF**most, _HALF**fewest
        while high - low > low * precision:
            gain = (low + high) / 2
            low, high = (gain, high) if holds(gain) else (low, gain)
        return low, high
