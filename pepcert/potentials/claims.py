"""From a point of a program to a theorem that the checker has accepted."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from pepcert.conic.cone import Minimizer, Point
from pepcert.conic.faces import interior
from pepcert.conic.rationals import simplest_near, simplest_within
from pepcert.conic.simplest import Inside
from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.rounding import simplest_between
from pepcert.potentials.program import Program
from pepcert.potentials.proofs import (
    Squares,
    fewest_squares,
    short_potential,
    short_proof,
    shortened,
)
from pepcert.potentials.unknowns import SPARE, UNIT, Extra, Scale
from pepcert.potentials.views import View
from pepcert.proof.theorems.checks import Argument, TheoremClaim

_ZERO = Ratio(0)
#: With no claim, the bound is made least at this n; but for these shares, which buy short numbers.
TYPICAL = 20
_SHORT_DENOMINATOR = 1000
_ROOMS = ((-1e-7, 1e-7), (0.002, 0.05), (0.1, 0.5))


def proof_in(program: Program, inside: Inside) -> TheoremClaim | None:
    return short_proof(inside, UNIT, partial(_claim, program))


def near_best(program: Program, inside: Inside) -> Iterator[Inside]:
    """With no claim, the parts of the cone where the bound is about the least; last, all of it."""
    cone = inside[0]
    sizes = program.typical(Scale, TYPICAL) | program.typical(Extra, TYPICAL)
    cost = {key: simplest_near(c, 1e-9 * c) for key, c in sizes.items() if key in cone}
    minimizer = Minimizer(cone, UNIT) if program.plan.goal.bound is None else None
    if best := minimizer and minimizer.least({key: float(c) for key, c in cost.items()}):
        least = sum(float(c) * best[key] for key, c in cost.items())
        for low, high in _ROOMS if least > 0 else ():
            most = simplest_within(least * (1 + low), least * (1 + high))
            equation = {**cost, SPARE: most, UNIT: -most}
            if low > 0 or most.q <= _SHORT_DENOMINATOR:
                wider = cone.with_number(SPARE).with_equations([equation])
                yield from filter(None, [interior(wider, UNIT)])
    yield inside


def _claim(program: Program, point: Point) -> TheoremClaim:
    goal, view = program.plan.goal, program.plan.view
    found, domain = program.read(point), view.subject.domain
    scale, weight, extra, offset = found.scale, found.weight, found.extra, _ZERO
    if goal.bound is not None:
        left = goal.bound * weight - scale * goal.initial_bound
        offset, extra = (_ZERO, left) if goal.factor == 1 else (left, goal.floor * weight)
    if not view.has_constants:  # What is left over of a constant need not be in the theorem.
        offset, extra = _ZERO, _ZERO
    bound, floor = goal.bound, goal.floor
    if bound is None:
        bound, floor = scale * goal.initial_bound / weight, extra / weight
        bound, floor = (bound + floor, _ZERO) if goal.factor == 1 else (bound, floor)
        if (number := bound.number) and number.q > _SHORT_DENOMINATOR:
            bound = Ratio(simplest_between(number, number * (1 + fmpq(1, _SHORT_DENOMINATOR))))
    arguments = map(partial(_argument, view), range(len(view.parts)), found.weights, found.squares)
    return TheoremClaim(
        view.subject,
        goal.initial_bound,
        bound,
        goal.factor,
        _short(found.potential, view),
        shortened(scale, domain),
        shortened(weight, domain),
        tuple(arguments),
        offset=shortened(offset, domain),
        extra=shortened(extra, domain),
        floor=floor,
    )


def _argument(view: View, place: int, weights: dict[Any, Ratio], squares: Squares) -> Argument:
    domain, basis = view.parts[place].domain, view.coordinates[place].basis
    own = {key: shortened(w, domain) for key, w in weights.items() if not domain.is_zero(w)}
    if (spare := own.pop(SPARE, None)) and view.has_constants:
        own[0] = spare  # With a frame, the first constraint is 1 >= 0.
    placed = [
        (w, _sorted(add_linear((c, basis[i]) for i, c in v.items())))
        for w, v in fewest_squares(squares, domain)
    ]
    given = [key for key in own if isinstance(key, int) and key < 0]
    placed += [(own.pop(key), view.squares[place][~key]) for key in given]
    return Argument(own, tuple(placed))


def _short(V: Form, view: View) -> Form:
    """The tangents that belong to its values are added up, so that slopes which cancel are gone."""
    own = [term for term in V.products if term[1] in view.vectors]
    tangents: dict[int, Linear] = {}
    for c, slope, way in (term for term in V.products if term[1] not in view.vectors):
        for i, d in slope.items():
            tangents[i] = add_linear([(fmpq(1), tangents.get(i, {})), (c * d, way)])
    short = short_potential(replace(V, products=tuple(own)), view.subject.domain)
    left: list[Any] = [(fmpq(1), {i: fmpq(1)}, _sorted(way)) for i, way in tangents.items() if way]
    return replace(short, products=(*short.products, *left))


def _sorted(vector: Linear) -> Linear:
    return dict(sorted(vector.items()))
