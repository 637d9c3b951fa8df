"""Which potentials to try, and in what degree in the parameters.

A plan is first tried at a few points of the ranges, where its program is small. That rejects most,
and tells which inequalities and terms the others need. Only those enter the program in symbols.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.clock import OutOfTimeError
from pepcert.conic.faces import interior
from pepcert.conic.simplest import Inside
from pepcert.errors import LimitError
from pepcert.exact.ratios import PARAMETERS, K, N, Ratio
from pepcert.potentials.claims import near_best, proof_in
from pepcert.potentials.plans import Goal, Plan, Support
from pepcert.potentials.posing import Posed
from pepcert.potentials.powers import atoms_of, common_bottom, counts_down, monomials, order_of
from pepcert.potentials.program import Program
from pepcert.potentials.proofs import with_least_support
from pepcert.potentials.unknowns import UNIT
from pepcert.potentials.views import View
from pepcert.proof.theorems.checks import TheoremClaim

_ONE = Ratio(1)
_HIGHEST_DEGREE, _HIGHEST_IN_PARAMETERS = 4, 8
#: The points at which a plan is tried: so far along the first range, the second, and so on in turn.
_SHARES = ((fmpq(2, 5), fmpq(1, 3)), (fmpq(9, 10), fmpq(4, 5)), (fmpq(1, 6), fmpq(1, 5)))
#: Of a program in symbols: with the least support, and with all that the points left possible.
_MOST_COLUMNS, _MOST_WIDE_COLUMNS = 4000, 1500


class Planner:
    def __init__(self, posed: Posed, progress: Callable[[str], object]) -> None:
        self.posed, self.subject, self._progress = posed, posed.subject, progress
        self._views: dict[bool, View] = {}
        coefficients: list[Any] = []
        self.subject.step.with_coefficients(coefficients.append)
        self._coefficients = [*map(Ratio, coefficients)]
        #: Those of the step that change with k or with n.
        self.symbols = {s for c in self._coefficients for s in c.symbols} - {*PARAMETERS}
        self.looks_ahead = bool(self.subject.frame and self.subject.frame.ends)
        self.bottom = Ratio(common_bottom(self._coefficients))

    def view(self, *, is_lean: bool) -> View:
        if is_lean not in self._views:
            is_after = not (self.subject.step.branches or self.posed.has_last)
            if not (is_lean or self.subject.frame or self.subject.numbers):
                is_after = False  # A plain step's proofs in all its calls are shorter so.
            self._views[is_lean] = View(self.posed, is_after=is_after, is_lean=is_lean)
        return self._views[is_lean]

    def views(self) -> Iterator[View]:
        yield self.view(is_lean=True)
        yield self.view(is_lean=False)

    @cached_property
    def has_constants(self) -> bool:
        return self.subject.frame is not None and self.view(is_lean=False).has_constants

    @cached_property
    def steady(self) -> list[Ratio]:
        """What grows with n, and is the same at each step."""
        own = sorted((self.subject.steady & self.symbols) - {"n"})
        return [N, *map(Ratio.symbol, own)] if own or "n" in self.symbols else []

    @cached_property
    def growing(self) -> list[Ratio]:
        """What a weight is a polynomial in: the numbers after the last step, or else n."""
        numbers = [t for t in self.posed.finals.values() if t.symbols - {*PARAMETERS}]
        counts = not numbers or "k" in self.symbols
        return [*numbers, *(self.steady or ([N] if counts else []))]

    def shapes(self, view: View, degree: int, *, counts: bool = False) -> tuple[Ratio, ...]:
        """Of the potential's coefficients. With `counts`, in k also beside the numbers."""
        atoms = [t.following for t in self.subject.numbers]
        if not view.is_after:
            atoms = [*map(Ratio.symbol, self.subject.floors)]
        atoms += [K] if counts or not atoms or "k" in self.symbols else []
        domain = self.subject.domain
        found = monomials([*atoms, *self.steady], degree)
        return tuple(m for m in found if not self.steady or domain.simplified(m) == m)

    def variants(self, degree: int, goal: Goal, *, counts: bool = False) -> Iterator[Plan]:
        """In each view, with ever more denominators."""
        choices = [(False, False)] if self.symbols else []
        choices += [(True, False)]
        choices += [(True, True)] if self.bottom.symbols - {*PARAMETERS} else []
        for squares, multipliers in choices:
            # Beside roots, so many multipliers would take minutes to rule out.
            is_costly = multipliers and self.subject.roots
            for view in [self.view(is_lean=True)] if is_costly else self.views():
                shapes = self.shapes(view, degree, counts=counts)
                yield Plan(view, goal, shapes, (), squares, multipliers)

    def for_claim(self, claim: Goal, bound: Ratio) -> Iterator[Plan]:
        """From the plainest on."""
        if self.looks_ahead:
            yield from self.counting_down(replace(claim, weights=(_ONE,), scales=(bound,)))
            return
        bottom = Ratio(common_bottom([bound, claim.floor]))
        bottom *= 1 if self.subject.domain.is_nonnegative(bottom) else -1
        bottom /= max(map(abs, bottom.top.coeffs()))
        is_falling = claim.factor == 1
        order = min(order_of(bottom), 1) if self.subject.numbers else order_of(bottom)
        highest = max(order + 1, 2) if is_falling or self.symbols else order + bool(order)
        growing = self.growing if is_falling else self.steady
        for degree in range(order, min(highest, _HIGHEST_DEGREE) + 1):
            more = degree - order if self.has_constants or self.steady else 0
            weights, constants = [bottom * m for m in monomials(growing, more)], []
            if more and is_falling and not self.steady:
                # The weight need not be a multiple of the bound's denominator.
                weights += monomials(growing, degree)
                constants.append(bound.at({"n": K + 1}))
            goal = replace(claim, weights=(*weights,), scales=(*monomials(self.steady, degree),))
            for plan in self.variants(degree, goal, counts="n" in bound.symbols):
                yield replace(plan, constants=(*constants,))
        has_more = self.subject.numbers or self.subject.ranges(1) or self.has_constants
        if is_falling and bound.symbols == {"n"} and not has_more:
            yield from self._with_one_slope(replace(claim, weights=(_ONE,), scales=(bound,)))

    def _with_one_slope(self, goal: Goal) -> Iterator[Plan]:
        """The worst case of a tight bound 1/w(n) often has one slope all the way.

        Its distance from x* is then w(n) less half of what w has gained so far, and the weights of
        the proof are inversely proportional to that.
        """
        w = 1 / goal.scales[0]
        if not (w.bottom.is_one() and order_of(w) == 1):
            return
        left = (2 * w - w.at({"n": K + 1}) + w.at({"n": 0})) / w.top.leading_coefficient()
        if self.subject.domain.is_nonnegative(left, strictly=True):
            shapes = tuple(m / left**2 for m in monomials([K, N - K - 1], 2))
            yield Plan(self.view(is_lean=True), goal, shapes)

    def counting_down(self, goal: Goal) -> Iterator[Plan]:
        """The potential is in the steps that are left, so the bound is all in the scale."""
        left = (
            [N - K - 1]
            if counts_down(self._coefficients)
            else atoms_of([N, K], self.subject.domain)
        )
        domain, bottom = self.subject.domain, Ratio(1)
        for factor, _ in self.bottom.top.factor()[1]:
            bottom *= Ratio(factor) / max(map(abs, factor.coeffs()))
        # After the step, one step less is left.
        bottoms = [c for c in (bottom.at({"k": K + 1}), bottom) if domain.is_defined(1 / c)][:1]
        for view, below in itertools.product(self.views(), bottoms):
            for degree in range(0, _HIGHEST_DEGREE + 1, 2):
                shapes = [m / below for m in monomials(left, order_of(below) + degree)]
                yield Plan(view, goal, tuple(shapes), divides_squares=False)

    def proved(self, plan: Plan) -> TheoremClaim | None:
        for each, most in self._in_symbols(plan):
            if (found := self.solved(each, most)) and (claim := self._best_proof(*found)):
                return claim
        return None

    def _best_proof(self, program: Program, inside: Inside) -> TheoremClaim | None:
        plans = self._with_short_bound(program.plan)
        simpler = filter(None, (self.solved(plan, _MOST_WIDE_COLUMNS) for plan in plans))
        try:
            for own, whole in itertools.chain(simpler, [(program, inside)]):
                proofs = (proof_in(own, good) for good in near_best(own, whole))
                if claim := next(filter(None, proofs), None):
                    return claim
        except OutOfTimeError:
            return proof_in(program, inside)
        return None

    def _with_short_bound(self, plan: Plan) -> Iterator[Plan]:
        """With no claim, the bound's own degree is to be least, though the proof's be one more."""
        if plan.goal.bound is None and (most := max(plan.degrees.values(), default=0)):
            higher = {s: d + bool(d) for s, d in plan.degrees.items()}
            # A floor that shrinks with the step often needs the higher degree.
            choices = (higher, plan.degrees) if plan.goal.extras else (plan.degrees, higher)
            for own, degrees in itertools.product(range(most + 1), choices):
                yield replace(plan, stated_degree=own, degrees=degrees)

    def program(self, plan: Plan) -> Program | None:
        degree = max(map(order_of, plan.shapes))
        self._progress(f"trying a potential of degree {degree + sum(plan.degrees.values())}")
        try:
            return Program(plan)
        except LimitError:
            return None

    def solved(self, plan: Plan, most: int = _MOST_COLUMNS) -> tuple[Program, Inside] | None:
        if (program := self.program(plan)) is None or len(program.cone.columns) > most:
            return None
        return (program, inside) if (inside := interior(program.normalized(), UNIT)) else None

    def point(self, shares: tuple[fmpq, ...]) -> dict[str, fmpq]:
        count = len(self.subject.parameters)
        return self.posed.ranges.point((shares * count)[:count])

    def _in_symbols(self, plan: Plan) -> Iterator[tuple[Plan, int]]:
        if not self.subject.parameters:
            yield plan, _MOST_COLUMNS
            return
        if (supports := self._supports(plan)) is None:
            return
        least, wide = supports
        lowest = self._lowest_degrees(replace(plan, support=least, point=self.point(_SHARES[0])))
        before = None
        for more in range(_HIGHEST_IN_PARAMETERS + 1 - max(lowest.values())):
            # A parameter that needed no powers alone gets them last.
            is_late = more < 2 and any(lowest.values())
            degrees = {s: d + more if d or not is_late else 0 for s, d in lowest.items()}
            yield replace(plan, degrees=degrees, support=least), _MOST_COLUMNS
            if before and wide != least:
                yield replace(plan, degrees=before, support=wide), _MOST_WIDE_COLUMNS
            before = degrees

    def _supports(self, plan: Plan) -> tuple[Support, Support] | None:
        """A least one that serves at each point, and all that is possible there."""
        least, wide = Support(), Support()
        for shares in _SHARES:
            here = replace(plan, point=self.point(shares))
            if least.formulas and self.solved(replace(here, support=least)):
                continue
            if (found := self.solved(here)) is None:
                return None
            program, inside = found
            wide, good = program.support(inside[0], wide), next(near_best(*found))
            least = program.support(with_least_support(good, UNIT, least.formulas)[0], least)
        return least, wide

    def _lowest_degrees(self, plan: Plan) -> dict[str, int]:
        """Of several parameters, the degree that each needs while the others are held."""
        found = dict.fromkeys(self.subject.ranges(0), 0)
        for symbol in found if len(found) > 1 else ():
            degrees = range(_HIGHEST_IN_PARAMETERS + 1)
            fitting = (d for d in degrees if self.solved(replace(plan, degrees={symbol: d})))
            found[symbol] = next(fitting, 0)
        return found
