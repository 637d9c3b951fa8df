"""The search for a quadratic Lyapunov function, by bisection on the rate.

For a given rate, V and the multipliers enter three remainders linearly, so the proofs form a cone.
After Taylor, Van Scoy and Lessard (2018).
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.clock import seconds_left
from pepcert.conic.cone import Block, Cone, Key, Point, centre, exact_points, pairs
from pepcert.conic.faces import interior
from pepcert.conic.simplest import Inside, fewest, is_small, shortest, sparsest
from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, multiplied_out
from pepcert.exact.numbers import to_float
from pepcert.exact.rounding import round_to_digits
from pepcert.exact.statement import Instance, Statement
from pepcert.potentials.units import instances, step_basis, step_unit
from pepcert.potentials.unknowns import (
    SCALE,
    SPARE,
    WEIGHT,
    Coefficient,
    Multiplier,
    Remainder,
    Spectrum,
)
from pepcert.proof.evidence import Multipliers
from pepcert.proof.rates.checks import Lyapunov, RateClaim, RateParts, check_rate
from pepcert.proof.rates.stationary import Measure
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.sdp.program.chart import rational
from pepcert.sdp.simplify import with_kernel

_PLACES = 10**9
_MARGIN = 1e-9
#: The square of a shorter axis would be lost in the rounding of the equations.
_THINNEST = 1e-4
#: The parts: V falls at each step, is above the metric, and starts below the initial quantity.
_FALLS, _ABOVE, _STARTS = range(3)
_ONE = fmpq(1)


def find_rate(
    recurrence: Recurrence,
    measure: Measure,
    window: int,
    tolerance: float,
    below: fmpq,
    progress: Callable[[str], object],
) -> RateClaim | None:
    """The least rate that is found and checked, if it is below the given one."""

    def width() -> float:
        return tolerance * min(1, max(100 * (1 - high), 0.01))

    if not seconds_left():
        return None
    program = _Program(recurrence, measure, window)
    low, high = 0.0, to_float(below) - tolerance / 200
    if high <= 0 or (first := program.restrict(_decimal(high))) is None:
        return None
    found = [(_decimal(high), first)]
    while high - low > width() / 2 and seconds_left():
        progress(f"trying the rate {(trial := (low + high) / 2):.7f}")
        if (inside := program.solve(_decimal(trial))) is None:
            low = trial
        else:
            found.append((_decimal(high := trial), inside))
    # The constant can grow without bound near the best rate, so the tolerance is used up.
    roomy = round_to_digits(rational(low + width()), 1 - math.floor(math.log10(width())), up=False)
    if found[-1][0] < roomy < found[0][0] and (inside := program.solve(roomy)):
        found.append((roomy, inside))
    return next(filter(None, (program.rounded(*each) for each in reversed(found))), None)


def simplified_rate(claim: RateClaim) -> RateClaim:
    """The same bound from fewer terms and shorter fractions, if those are found."""
    program = _Program(claim.recurrence, claim.measure, claim.lyapunov.window)
    for found in program.sparse(
        claim.rate, (claim.constant * claim.rate**claim.measure.delay) ** 2
    ):
        with suppress(RejectedError):
            check_rate(found := replace(found, constant=claim.constant))
            return found
    return claim


def _decimal(rate: float) -> fmpq:
    return fmpq(round(rate * _PLACES), _PLACES)


class _Program:
    def __init__(self, recurrence: Recurrence, measure: Measure, window: int) -> None:
        self._recurrence, self._measure, self._window = recurrence, measure, window
        self._parts = parts = RateParts(recurrence, window, measure)
        self._steps = parts.longer, parts.single, parts.first
        self._unit = step_unit(recurrence)
        self._rows: dict[tuple[int, Any], int] = {}
        #: The size of what each multiplier multiplies, and of the two quantities.
        self._sizes: dict[Key, fmpq] = {}
        self._terms = [*self._lyapunov_terms()]
        self._columns = [
            (
                self._column(_FALLS, V.at(parts.longer, 0)),
                add_linear(
                    (sign, self._column(place, V.at(self._steps[place], k)))
                    for place, k, sign in (
                        (_FALLS, 1, -_ONE),
                        (_ABOVE, 0, _ONE),
                        (_STARTS, 0, -_ONE),
                    )
                ),
            )
            for V in self._terms
        ]
        self._face = [
            self._number(WEIGHT, _ABOVE, parts.metric, -_ONE),
            self._number(SCALE, _STARTS, parts.initial, _ONE),
            *(block for place in range(3) for block in self._blocks(place)),
        ]
        self._axes: dict[Key, Floats] = {}
        self._scaled = self._face

    def restrict(self, rate: fmpq) -> Inside | None:
        """Keep to the face of this rate's proofs. It holds those of every lesser rate."""
        if inside := interior(self._cone(rate, self._face), WEIGHT):
            self._face = self._scaled = [
                b for b in inside[0].blocks if not isinstance(b.key, Coefficient)
            ]
            self._recentre(inside)
        return inside

    def solve(self, rate: fmpq) -> Inside | None:
        found = centre(cone := self._cone(rate, self._scaled))
        if not found.margin > _MARGIN:
            return None
        self._recentre((cone, found.point))
        return cone, found.point

    def rounded(self, rate: fmpq, inside: Inside) -> RateClaim | None:
        for cone, near in reversed([inside, *self._with_smaller_constants(rate, inside)]):
            for point in exact_points(cone, near, WEIGHT, finest=True):
                with suppress(RejectedError):
                    check_rate(claim := self._claim(rate, point))
                    return claim
        return None

    def sparse(self, rate: fmpq, scale: fmpq) -> Iterator[RateClaim]:
        """Candidates with few terms, whose factor on the initial quantity is at most `scale`."""
        most = scale * self._sizes[SCALE] / self._sizes[WEIGHT]
        cone = self._cone(rate, self._face).with_number(SPARE)
        cone = cone.with_equations([{SCALE: _ONE, SPARE: most, WEIGHT: -most}])
        if (inside := interior(cone, WEIGHT)) is None:
            return
        kinds = (Coefficient, Multiplier)
        inside = sparsest(inside, WEIGHT, lambda key: key, lambda key: isinstance(key, kinds))
        if is_small(inside[0]):
            keys = [b.key for kind in kinds for b in cone.blocks[::-1] if isinstance(b.key, kind)]
            inside = fewest(inside, WEIGHT, [[key] for key in keys])
            inside = shortest(inside, WEIGHT, [key for key in keys if isinstance(key, Coefficient)])
        yield from (self._claim(rate, point) for point in exact_points(*inside, WEIGHT))

    def _with_smaller_constants(self, rate: fmpq, inside: Inside) -> Iterator[Inside]:
        """By bisection, with each point scaling the next: the least may be far below the first."""

        def ratio_unit(cone: Cone) -> float:
            scale, weight = (
                next(b for b in cone.blocks if b.key == key) for key in (SCALE, WEIGHT)
            )
            return to_float(scale.basis[0][0] / weight.basis[0][0]) ** 2

        cone, point = inside
        if SCALE not in cone:
            return
        # The scale over the weight is the constant's square.
        low = to_float(rate) ** 2 / 10
        high = point[cone.starts[SCALE]] / point[cone.starts[WEIGHT]] * ratio_unit(cone)
        while high > 1.002 * low:
            cone, trial = self._cone(rate, self._scaled), math.sqrt(low * high)
            most = round_to_digits(rational(trial / ratio_unit(cone)), 5, up=True)
            equation = {SCALE: _ONE, SPARE: most, WEIGHT: -most}
            found = centre(bounded := cone.with_number(SPARE).with_equations([equation]))
            if found.margin > _MARGIN:
                self._recentre((cone, found.point[:-1]))
                yield bounded, found.point
            low, high = (low, trial) if found.margin > _MARGIN else (trial, high)

    def _recentre(self, inside: Inside) -> None:
        """Near the best rate the remainders are thin, so each is measured against the last one."""
        wanted, bases = {}, {}
        for block, matrix in inside[0].squares(inside[1]):
            lengths, axes = np.linalg.eigh(matrix)
            last = self._axes.get(block.key, np.eye(block.size))
            wanted[block.key] = np.linalg.svd(last @ axes * lengths.clip(1e-12) ** 0.35)[:2]
        longest = max(lengths[0] for _, lengths in wanted.values())
        for key, (axes, lengths) in wanted.items():
            lengths = (lengths / longest).clip(_THINNEST)
            grid = fmpq(2) ** math.floor(math.log2(lengths[-1] / 64))
            whole = np.rint(axes * lengths / to_float(grid))
            self._axes[key] = whole * to_float(grid)
            bases[key] = [{i: int(c) * grid for i, c in enumerate(v) if c} for v in whole.T]
        self._scaled = Cone(self._face).restricted(bases).blocks

    def _cone(self, rate: fmpq, others: list[Block]) -> Cone:
        columns = (add_linear([(rate**2, now), (_ONE, rest)]) for now, rest in self._columns)
        free = (Block(Coefficient(t), {(0, 0): c}, is_free=True) for t, c in enumerate(columns))
        return Cone([*free, *others])

    def _lyapunov_terms(self) -> Iterator[Lyapunov]:
        single, size = self._parts.single, len(self._recurrence.start)
        z, gaps = single.window(0, self._window)
        # A call that is made twice has one gradient and one value.
        new = [i for i in range(size, len(z)) if z[i] not in z[:i]]
        basis = [
            *step_basis(self._recurrence, self._unit)[:size],
            *({i: 1 / self._unit} for i in new),
        ]
        places, zeros = range(len(z)), [fmpq(0)] * len(gaps)
        for u, v in ((basis[a], basis[b]) for a, b in pairs(len(basis))):
            matrix = [
                [u.get(i, 0) * v.get(j, 0) + u.get(j, 0) * v.get(i, fmpq(0)) for j in places]
                for i in places
            ]
            yield Lyapunov(self._window, matrix, zeros)
        for i in (i for i in new if gaps[i - size].values):
            values = [int(size + j == i) / self._unit for j in range(len(gaps))]
            yield Lyapunov(self._window, [[fmpq(0)] * len(z)] * len(z), values)

    def _blocks(self, place: int) -> Iterator[Block]:
        statement = self._steps[place].statement(Form())
        for k, form in enumerate(statement.constraints):
            yield self._number(Multiplier(place, k), place, form, -_ONE)
        for key in instances(statement):
            kind = statement.functions[key.function].conditions[key.condition].kind
            if kind != "matrix" and self._column(place, form := add_forms(statement.terms(key))):
                block = self._number(Multiplier(place, key), place, form, -_ONE)
                yield replace(block, is_free=kind == "equality")
        for position, function in enumerate(statement.functions):
            for name, condition in function.conditions.items():
                if condition.kind == "matrix":
                    spectrum = Spectrum(place, position, name)
                    entry = partial(self._spectral_entry, statement, spectrum)
                    yield self._matrix(spectrum, len(function.samples) - 1, entry)
        basis = [{i: 1 / self._size(place, i)} for i in statement.unknowns]
        yield self._matrix(
            Remainder(place), len(basis), lambda a, b: Form(products=((_ONE, basis[a], basis[b]),))
        )

    def _spectral_entry(self, statement: Statement, spectrum: Spectrum, a: int, b: int) -> Form:
        terms = statement.terms(spectrum.instance(a, b))
        return add_forms((c / self._unit**2, form) for c, form in terms)

    def _matrix(
        self, key: Spectrum | Remainder, order: int, entry: Callable[[int, int], Form]
    ) -> Block:
        columns = {
            (a, b): self._column(
                key.part, add_forms((-_ONE, entry(*each)) for each in {(a, b), (b, a)})
            )
            for a, b in pairs(order)
        }
        return Block(key, columns, [{i: _ONE} for i in range(order)])

    def _number(self, key: Key, place: int, form: Form, sign: fmpq) -> Block:
        column = self._column(place, form)
        self._sizes[key] = size = max(map(abs, column.values()), default=_ONE)
        return Block(key, {(0, 0): add_linear([(sign / size, column)])})

    def _column(self, place: int, form: Form) -> Linear:
        """A form's coefficients in a part's equations, with each unknown of the size 1."""
        expanded, size = self._steps[place].expanded, self._size
        products = tuple((c, expanded(u), expanded(v)) for c, u, v in form.products)
        entries: dict[Any, fmpq] = {k: c * self._unit for k, c in form.values.items()}
        for (a, b), c in multiplied_out(Form(products=products)).items():
            entries[a, b] = c * size(place, a) * size(place, b)
        return {
            self._rows.setdefault((place, entry), len(self._rows)): c
            for entry, c in entries.items()
        }

    def _size(self, place: int, index: int) -> fmpq:
        return self._unit if index > self._steps[place].states[0][-1] else _ONE

    def _claim(self, rate: fmpq, point: Point) -> RateClaim:
        V = self._lyapunov(point)
        proofs = tuple(
            with_kernel(statement, self._multipliers(place, point))
            for place, statement in enumerate(self._parts.statements(rate, V))
        )
        squared = self._read(point, SCALE) / rate ** (2 * self._parts.delay)
        constant = max(_root_above(squared), _ONE)
        return RateClaim(self._recurrence, rate, constant, V, proofs, self._measure)

    def _read(self, point: Point, key: Key) -> fmpq:
        """A number, in the scale in which the weight on the metric is 1."""
        return self._unscaled(point, key) / self._unscaled(point, WEIGHT)

    def _unscaled(self, point: Point, key: Key) -> fmpq:
        return sum((w * v[0] ** 2 for w, v in point.get(key, ())), fmpq(0)) / self._sizes.get(
            key, 1
        )

    def _lyapunov(self, point: Point) -> Lyapunov:
        used = [(self._read(point, Coefficient(t)), V) for t, V in enumerate(self._terms)]
        vectors, values = range(len(self._terms[0].matrix)), range(len(self._terms[0].values))
        return Lyapunov(
            self._window,
            [
                [sum((c * V.matrix[i][j] for c, V in used), fmpq(0)) for j in vectors]
                for i in vectors
            ],
            [sum((c * V.values[j] for c, V in used), fmpq(0)) for j in values],
        )

    def _multipliers(self, place: int, point: Point) -> Multipliers:
        conditions: dict[Instance, fmpq] = defaultdict(fmpq)
        unit = self._unscaled(point, WEIGHT) * self._unit**2
        for key, squares in point.items():
            match key:
                case Multiplier(part, Instance() as instance) if part == place and squares:
                    conditions[instance] = self._read(point, key)
                case Spectrum(part) if part == place:
                    for w, v in squares:
                        for a, b in itertools.product(v, v):
                            conditions[key.instance(a, b)] += w * v[a] * v[b] / unit
        assumed: list[Key] = [
            Multiplier(place, k) for k in range(len(self._steps[place].hypotheses))
        ]
        if place == _STARTS:
            assumed.insert(0, SCALE)
        constraints = tuple(self._read(point, key) for key in assumed)
        return Multipliers((_ONE,), constraints, dict(conditions), ())


def _root_above(square: fmpq) -> fmpq:
    return round_to_digits(rational(math.sqrt(to_float(square)) * (1 + 1e-9)), 4, up=True)
