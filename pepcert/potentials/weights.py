"""The best bound that is a number over a weight: its order first, then its shift and its number."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import comb

from flint import fmpq

from pepcert.conic.cone import Cone, Key, Minimizer
from pepcert.conic.faces import interior
from pepcert.conic.rationals import simplest_near, simplest_within
from pepcert.exact.numbers import to_float
from pepcert.exact.ratios import NUMBERS, ROOTS, N, Ratio
from pepcert.potentials.claims import TYPICAL
from pepcert.potentials.planner import Planner
from pepcert.potentials.plans import Goal, Plan
from pepcert.potentials.posing import upper_value
from pepcert.potentials.unknowns import Scale, Weight

#: The shifts below this are tried beside the best one.
_SMALL_SHIFTS = 3
_SHORT_DENOMINATOR = 64
#: A longer formula, or a longer proof, must be this much better.
_FOR_LENGTH = 0.93
#: Below this, the solver's number is taken for zero.
_ZERO = 1e-9
#: The relative error that is allowed to the solver's numbers.
_ERROR = 1e-6
_SCALE, _ONE = Scale(0), fmpq(1)


@dataclass(frozen=True)
class _Prospect:
    """What floats promise: with the scale at 1, the weight can be this number times its shape."""

    plan: Plan
    shape: Ratio
    order: int
    number: float
    merit: float


def best_weights(planner: Planner) -> Iterator[Plan]:
    """Each has a bound as its claim. The best come first."""
    prospects = _in_numbers(planner) if planner.subject.numbers else _in_n(planner)
    for prospect in prospects:
        plan, shape, own = prospect.plan, prospect.shape, prospect.plan.view
        unit = plan.goal.initial_bound * own.size_of(own.metric) / own.size_of(own.initial)
        for number in _constants(prospect.number):
            goal = replace(plan.goal, weights=(shape,), bound=unit / (number * shape))
            if not planner.subject.numbers:
                yield replace(plan, view=planner.view(is_lean=True), goal=goal)
            yield replace(plan, goal=goal)


def _in_numbers(planner: Planner) -> Iterator[_Prospect]:
    """The weight is a number of the state or a root, or its square."""
    subject = planner.subject
    symbols = [*NUMBERS[: len(subject.numbers)], *ROOTS[: len(subject.roots)]]
    if planner.posed.has_last:  # The regular step's roots are not those of the last.
        regular = {s for number in subject.numbers for s in number.following.symbols}
        symbols = [s for s in symbols if s in NUMBERS or s not in regular]
    shapes = [Ratio.symbol(s) ** power for s in symbols for power in (2, 1)]
    keys = [Weight(i) for i in range(len(shapes))]
    goal = Goal(planner.posed.initial_bound, _ONE, tuple(shapes))
    # A number may grow as n, or as its square.
    for plans in zip(planner.variants(1, goal), planner.variants(2, goal), strict=True):
        if not (subject.roots or plans[0].divides_squares):
            continue  # Those save time beside roots only, and may miss the best order.
        found = []
        for plan in plans:
            cone = _face(planner, plan) or Cone([])
            numbers = (_most(cone.without(k for k in keys if k != key), key) for key in keys)
            pairs = ((s, c) for s, c in zip(shapes, numbers, strict=True) if c > _ZERO)
            found += [_prospect(plan, shape, 0, c) for shape, c in pairs]
        yield from sorted(found, key=lambda each: -round(each.merit, 3))[:2]


def _in_n(planner: Planner) -> Iterator[_Prospect]:
    subject, found = planner.subject, [*_polynomial(planner, 2)]
    if planner.bottom.symbols and not any(prospect.order == 2 for prospect in found):
        found += _polynomial(planner, 2, divides_multipliers=True)
    order = max((prospect.order for prospect in found), default=0)
    # Only then can a third power be expected: steps that grow, or the best of the gradients.
    is_unbounded = all(cls._curvatures()[1] is None for cls in subject.step.classes)
    if order == 2 and (subject.over != "last" or (is_unbounded and planner.symbols)):
        found += _polynomial(planner, 3)
    yield from sorted(found, key=lambda each: (-each.order, -each.merit))
    yield from _polynomial(planner, 1)


def _polynomial(
    planner: Planner, degree: int, *, divides_multipliers: bool = False
) -> Iterator[_Prospect]:
    """The weight of the highest degree, as it is if that is simple, and as a shifted power."""
    view, powers = planner.view(is_lean=False), tuple((N - 1) ** d for d in range(degree + 1))
    goal = Goal(planner.posed.initial_bound, _ONE, powers)
    plan = Plan(view, goal, planner.shapes(view, degree), divides_multipliers=divides_multipliers)
    if (cone := _face(planner, plan)) is None or not (numbers := _best_weight(cone, degree)):
        return
    monic = [number / numbers[-1] for number in numbers]
    short = [c for c in map(_short, monic) if c is not None]
    is_short = len(short) == len(monic) and _short(numbers[-1]) is not None
    whole = [fmpq(int(c + _ERROR)) for c in monic]
    if (coefficients := short if is_short else whole)[0]:
        yield from _shaped(plan, cone, coefficients, 1 if is_short else _FOR_LENGTH)
    yield from _shifted_powers(plan, cone, monic)


def _shifted_powers(plan: Plan, cone: Cone, monic: list[float]) -> Iterator[_Prospect]:
    """(n + s)^order, from the shift that matches this weight down, while little is lost."""
    order = len(monic) - 1
    last, shift = 0.0, max(0, int(monic[-2] / order))
    for s in sorted({shift, max(0, shift - 1), *range(min(shift, _SMALL_SHIFTS))}, reverse=True):
        binomial = [fmpq(comb(order, d) * (s + 1) ** (order - d)) for d in range(order + 1)]
        for prospect in _shaped(plan, cone, binomial, 1):
            if prospect.merit < _FOR_LENGTH * last:
                return
            last = prospect.merit
            yield prospect


def _shaped(plan: Plan, cone: Cone, coefficients: list[fmpq], share: float) -> Iterator[_Prospect]:
    """With these coefficients of the powers of n - 1 in the weight. The last is 1."""
    top = Weight(order := len(coefficients) - 1)
    equations: list[dict[Key, fmpq]]
    equations = [{Weight(d): _ONE, top: -c} for d, c in enumerate(coefficients[:-1])]
    if (number := _most(cone.with_equations(equations), top)) > _ZERO:
        shape = Ratio(sum(c * (N - 1) ** d for d, c in enumerate(coefficients)))
        found = _prospect(plan, shape, order, number)
        if not _short(number):
            share *= _FOR_LENGTH
        if plan.divides_multipliers:
            share *= _FOR_LENGTH
        yield replace(found, merit=found.merit * share)


def _prospect(plan: Plan, shape: Ratio, order: int, number: float) -> _Prospect:
    merit = number * to_float(upper_value(plan.view.subject, shape, TYPICAL))
    return _Prospect(plan, shape, order, number, merit)


def _face(planner: Planner, plan: Plan) -> Cone | None:
    program = planner.program(plan)
    inside = program and interior(program.cone, _SCALE)
    return inside[0] if inside else None


def _best_weight(cone: Cone, degree: int) -> list[float]:
    """By powers of n - 1: the greatest at the typical n, with its leading term counted twice."""
    if not (order := max((d for d in range(degree + 1) if Weight(d) in cone), default=0)):
        return []
    cost: dict[Key, float] = {Weight(d): -(float(TYPICAL - 1) ** (d - order)) for d in range(order)}
    found = Minimizer(cone, _SCALE).least({**cost, Weight(order): -2.0})
    if found is None or not found[Weight(order)] > _ZERO:
        return []
    return [found.get(Weight(d), 0.0) for d in range(order + 1)]


def _most(cone: Cone, key: Weight) -> float:
    found = Minimizer(cone, _SCALE).least({key: -1}) if key in cone else None
    return 0 if found is None else found[key]


def _short(number: float) -> fmpq | None:
    near = simplest_near(number, 1e-7 * max(1, abs(number)))
    return near if near.q <= _SHORT_DENOMINATOR else None


def _constants(most: float) -> Iterator[fmpq]:
    """The best itself if it is a short fraction, and then ever safer ones."""
    if short := _short(most):
        yield short
    for low, high in ((0.99, 0.9995), (0.9, 0.97)):
        yield simplest_within(most * low, most * high)
