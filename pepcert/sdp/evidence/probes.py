"""Running a statement on one-dimensional quadratics and Huber functions.

These are the worst cases of many methods, and cost almost nothing to try. Even where they are
not, they tell how large each vector will be. A gradient method on quadratics needs no program at
all: its worst case is at one eigenvalue.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats, Indices, Mask
from pepcert.classes.nonsmooth import Indicator
from pepcert.errors import RejectedError
from pepcert.exact.algebra import MAX_GRAM_ORDER
from pepcert.exact.numbers import to_float
from pepcert.exact.rounding import round_to_digits
from pepcert.exact.statement import Coordinates, SampledFunction, Statement
from pepcert.proof.evidence import Multipliers, Witness
from pepcert.proof.example import Example, Shape, has_shapes, run
from pepcert.proof.spectral import Spectrum
from pepcert.sdp.evidence.bounds import Bounds
from pepcert.sdp.program.chart import Chart, centering, rational, slope
from pepcert.sdp.program.inequalities import Inequalities, Terms
from pepcert.sdp.program.rows import without_noise

#: A probe that is scaled by this stays clear of the constraints.
SHRINK = 1 - fmpq(1, 10**11)
# How many zooms, of how many points: in a short statement, and in a long one.
_ZOOMS = (4, 257), (7, 33)
_MOST_TERMS = 3
_RIVAL, _PEAKS = 0.01, 3
# From so many named vectors on, only every few probes of the grid are tried.
_LONG, _LONG_STRIDE = 1000, 3
_POINTS_A_STEP = 16
_PEAK_ZOOMS = 9


@dataclass(frozen=True)
class Probe:
    """A function with gradient mu x + clip(share (L - mu) x, -cap, cap), least at `centre`.

    Every minimizer is at `centre`, and every other unknown point at `centre + start`. Of several
    functions, only the one numbered `term` has this shape, if that is not -1; the others then have
    the share `rest` and no cap. With `is_lone`, the unknown points after the first are at `centre`.
    """

    share: float
    cap: float
    start: float
    centre: float = 0
    term: int = -1
    rest: float = 0
    is_lone: bool = False


class _Batch(NamedTuple):
    """Many probes at once: the fields of `Probe`, each an array or one number for all."""

    share: Floats
    cap: Floats
    start: Floats | float
    centre: Floats | float
    term: Floats | float
    rest: Floats | float
    is_lone: Floats | float


@dataclass(frozen=True)
class Survey:
    best: Probe
    value: float
    #: The largest that each of the chart's unknowns gets on any probe.
    sizes: Floats


def probed_value(statement: Statement) -> float | None:
    """The most that a probe attains, in floats; None if the probes do not apply."""
    if statement.matrices:
        return None
    probes = Probes(Chart(statement), Inequalities(statement, ()))
    survey = probes.survey() if probes.apply else None
    return None if survey is None else survey.value


class Probes:
    def __init__(self, chart: Chart, inequalities: Inequalities) -> None:
        self._chart, self._inequalities, statement = chart, inequalities, chart.statement
        classes = [function.function_class for function in statement.functions]
        maps = {
            g: q for g, q in chart.calls.items() if q.function.function_class._seeks_fixed_point
        }
        self.queries = chart.queries | maps
        self._starts = [k for k in chart.points if k not in chart.solutions and k not in maps]
        self.slope = slope(statement)
        #: Whether the probes are members of the statement's classes. Any other unknown is zero.
        self.are_members = all(map(has_shapes, classes)) and all(
            map(self._decides, statement.functions)
        )
        #: Whether they are also functions that fix all unknowns, so that their sizes are telling.
        self.apply = (
            self.are_members
            and all(cls._by_curvature for cls in classes)
            and not statement.equalities
            and all(k in chart.queries or k in chart.points for k in statement.unknowns)
        )

    def _decides(self, function: SampledFunction) -> bool:
        """Whether it gives its own gradients. A step may instead seek the point that has one."""
        return function.function_class._rigid or all(
            sample.gradient is None
            or sample.point in self._chart.solutions
            or (
                sample.gradient in self._chart.calls
                and self._chart.calls[sample.gradient].function is function
            )
            for sample in function.samples
        )

    def survey(self) -> Survey | None:
        """None if no probe meets the constraints at a finite scale."""
        stride = 1 if len(self._chart.statement.vectors) < _LONG else _LONG_STRIDE
        shares = np.concatenate([np.geomspace(1e-8, 1e-2, 40), np.linspace(0, 1, 129)])
        shares = shares[::-stride][::-1]
        caps = self.slope * np.geomspace(1e8, 1e-12, 401)[::stride]
        share = np.concatenate([shares, np.ones_like(caps)])
        cap = np.concatenate([np.full_like(shares, np.inf), caps])
        kinds = self._kinds()
        grid = _Batch(
            np.tile(share, len(kinds)),
            np.tile(cap, len(kinds)),
            1,
            0,
            *np.repeat(kinds, len(cap), axis=0).T,
        )
        value, scale, unknowns = self._normalized(grid)
        if not np.isfinite(value.max()):
            return None
        is_usable = np.isfinite(value)
        sizes = np.array([abs(row * scale).max(where=is_usable, initial=0) for row in unknowns])
        # The grid is coarse, so each peak that is nearly the highest gets a closer look.
        values, scales = value.reshape(len(kinds), -1), scale.reshape(len(kinds), -1)
        least, rivals = values.max() - _RIVAL * stride**2 * abs(values.max()), []
        for kind, value, scale in zip(kinds, values, scales, strict=True):
            # Of near ties, take the first: a later one starts too far out for floats to replay it.
            first = int((value >= value.max() - 1e-8 * abs(value.max())).argmax())
            rises = np.diff(value, prepend=-np.inf, append=-np.inf)
            peaks = np.flatnonzero(
                (rises[:-1] > 1e-8 * abs(value)) & (rises[1:] < 0) & (cap < np.inf)
            )
            others = [k for k in peaks[np.argsort(-value[peaks])][:_PEAKS] if k != first]
            for k in (k for k in (first, *others) if value[k] >= least):
                rivals.append((value[k], Probe(share[k], cap[k], scale[k], 0, *kind)))
        found = self._zoomed(rivals, 1.2**stride, _ZOOMS[stride > 1])
        most = max(value for value, _ in found)
        best, probe = next(pair for pair in found if pair[0] >= most - 1e-9 * abs(most))
        return Survey(replace(probe, cap=probe.cap * probe.start), float(best), sizes)

    def seem_rays(self, probes: Sequence[Probe]) -> Mask:
        """Whether scaling each probe up seems to raise the objectives and hurt no constraint."""
        _, growth, _ = self._run(_Batch(*np.array([astuple(probe) for probe in probes], float).T))
        count = len(self._chart.statement.objectives)
        return np.asarray((growth[:count] > 0).all(axis=0) & (growth[count:] >= 0).all(axis=0))

    def _kinds(self) -> list[tuple[int, int, bool]]:
        """The choices of `term`, `rest` and `is_lone`."""
        count = len(self._chart.statement.functions)
        terms = range(count) if 1 < count <= _MOST_TERMS else ()
        shapes = [(-1, 0), *itertools.product(terms, (0, 1))]
        return [
            (*shape, lone) for lone in (False, True)[: len(self._starts) or 1] for shape in shapes
        ]

    def _zoomed(
        self, rivals: list[tuple[float, Probe]], reach: float, zooms: tuple[int, int]
    ) -> list[tuple[float, Probe]]:
        """The best cap near each probe's. A cap is in units of the start here."""
        found, (count, points) = list(rivals), zooms
        ends = {
            k: (p.cap / reach, p.cap * reach) for k, (_, p) in enumerate(found) if p.cap < np.inf
        }
        for _ in range(count):
            if not ends:
                break
            low, high = np.array([*ends.values()]).T
            caps = np.linspace(low, high, points, axis=1)
            kinds = np.repeat([astuple(found[k][1])[-3:] for k in ends], points, axis=0)
            values, scales, _ = self._normalized(
                _Batch(np.ones(caps.size), caps.ravel(), 1, 0, *kinds.T)
            )
            tried = zip(
                [*ends], caps, values.reshape(caps.shape), scales.reshape(caps.shape), strict=True
            )
            for place, cap, value, scale in tried:
                k, (best, probe) = int(value.argmax()), found[place]
                if value[k] > best * (1 + 1e-13):
                    found[place] = float(value[k]), replace(probe, cap=cap[k], start=scale[k])
                ends[place] = cap[max(k - 1, 0)], cap[min(k + 1, len(cap) - 1)]
                spread = np.ptp(value[max(k - 1, 0) : k + 2])
                if spread < 1e-11 * abs(best) or value[k] + 2 * spread < values.max():
                    del ends[place]
        return found

    def example(self, probe: Probe, shrink: fmpq | None = None) -> Example:
        """The probe in exact numbers, scaled by `shrink` to stay clear of the constraints."""
        statement = self._chart.statement
        start, centre = rational(probe.start) * (shrink or 1), rational(probe.centre)
        own_cap = None if np.isinf(probe.cap) else rational(probe.cap) * (shrink or 1)
        own_share = round_to_digits(rational(probe.share), 6, up=False)
        shapes = []
        for number, function in enumerate(statement.functions):
            is_own = probe.term in (-1, number)
            share, cap = (own_share, own_cap) if is_own else (rational(probe.rest), None)
            mu, reach = slopes(function)
            kinked = rational(self.slope) * share if cap is None else None
            shapes.append(Shape(mu, kinked if reach is None else share * reach, cap))
        moved, points = self._starts[: 1 if probe.is_lone else None], set(self._chart.points)
        given = {k: centre * (k in points) for k in statement.unknowns if k not in self.queries}
        return Example(tuple(shapes), given | dict.fromkeys(moved, centre + start))

    def witness(self, probe: Probe, shrink: fmpq | None = None) -> Witness:
        statement = self._chart.statement
        vectors, values = run(statement, self.example(probe, shrink), fmpq, rational(probe.centre))
        return Witness(tuple(Coordinates([vectors[k]]) for k in statement.unknowns), tuple(values))

    def _normalized(self, batch: _Batch) -> tuple[Floats, Floats, Floats]:
        """Each probe's value when scaled up to the constraints, that scale, and its unknowns."""
        with np.errstate(all="ignore"):
            constant, growth, unknowns = self._run(batch)
            count = len(self._chart.statement.objectives)
            room = np.where(growth[count:] < 0, constant[count:] / -growth[count:], np.inf)
            squared = room.min(axis=0, initial=np.inf)
            value = (constant[:count] + squared * growth[:count]).min(axis=0)
            usable = np.isfinite(value) & (squared > 0) & (constant[count:] >= 0).all()
            return np.where(usable, value, -np.inf), np.sqrt(np.where(usable, squared, 0)), unknowns

    def _run(self, batch: _Batch) -> tuple[Floats, Floats, Floats]:
        """The constant and the rest of each inequality beside the pairs; the chart's unknowns."""
        statement, position = self._chart.statement, self._chart.position
        start, centre, count = batch.start, batch.centre, len(batch.share)
        vectors = np.zeros((len(statement.vectors), count))
        unknowns = np.zeros((len(position), count))
        shapes = {f.name: self._shape(k, f, batch) for k, f in enumerate(statement.functions)}
        inverses = {name: 1 / extra for name, (_, extra, _) in shapes.items()}
        floors = {name: -cap for name, (*_, cap) in shapes.items()}
        is_delicate = isinstance(start, np.ndarray)  # Rays are told by exact zeros.
        for index, (earlier, factors, name, step) in enumerate(self._steps):
            parts = vectors.take(earlier, axis=0)
            y = factors @ parts
            if is_delicate:
                y = without_noise(y, abs(factors) @ abs(parts))
            if index not in position:
                vectors[index] = y
            elif name is not None:
                (mu, _, cap), y = shapes[name], y - centre if is_delicate else y
                inverse = step + (1 + step * mu) * inverses[name] if step else inverses[name]
                # At a kink itself this is 0/0, and fmin then picks the largest subgradient.
                w = np.maximum(np.fmin(y / inverse, cap), floors[name])
                unknowns[position[index]] = w
                vectors[index] = (mu * y + w) / (1 + mu * step) if mu else w
            elif statement.vectors[index].is_point:
                moves = 1 - batch.is_lone if index in self._starts else 0
                unknowns[position[index]] = start * (1 if index in self._starts[:1] else moves)
                vectors[index] = centre + unknowns[position[index]]
        terms = self._terms
        growth = terms.by_owner @ np.multiply(*terms.sides(vectors))
        for function in statement.functions:
            mu, extra, _ = shapes[function.name]
            points, gradients, places = self._samples[function.name]
            x, w = vectors[points] - centre, unknowns[gradients]
            values = mu * x * x / 2 + w * x - w * (w / (2 * extra).clip(1e-300))
            growth += terms.linear[:, places] @ values
        return terms.constant[:, None], growth, unknowns

    @cached_property
    def _terms(self) -> Terms:
        return self._inequalities.terms(np.flatnonzero(self._inequalities.beside_pairs()))

    @cached_property
    def _steps(self) -> list[tuple[Indices, Floats, str | None, float]]:
        """For each vector: its definition, or its query's base, function and step."""
        steps: list[tuple[Indices, Floats, str | None, float]] = []
        for index, vector in enumerate(self._chart.statement.vectors):
            query = self.queries.get(index)
            linear = query.base if query else vector.definition or {}
            factors = np.array([to_float(factor) for factor in linear.values()])
            name, step = (query.function.name, to_float(query.step)) if query else (None, 0.0)
            steps.append((np.array(list(linear), np.intp), factors, name, step))
        return steps

    @cached_property
    def _samples(self) -> dict[str, Indices]:
        """By function, as three rows: points, gradients' places, and the values that are needed."""
        found, needed = {}, set(self._terms.linear.indices.tolist())
        for function in self._chart.statement.functions:
            known = {
                s.value.plain_value: (
                    s.point,
                    self._chart.position[s.gradient],
                    s.value.plain_value,
                )
                for s in function.samples
                if s.value.plain_value in needed and s.gradient in self._chart.position
            }
            found[function.name] = np.array([*known.values()], np.intp).reshape(-1, 3).T
        return found

    def _shape(
        self, number: int, function: SampledFunction, batch: _Batch
    ) -> tuple[float, Floats, Floats]:
        """The curvature that the function has everywhere, what it adds near x*, and its cap."""
        is_own = (batch.term == -1) | (batch.term == number)
        share, cap = np.where(is_own, batch.share, batch.rest), np.where(is_own, batch.cap, np.inf)
        mu, reach = slopes(function)
        if reach is None:
            return to_float(mu), np.where(np.isinf(cap), self.slope * share, np.inf), cap
        return to_float(mu), share * to_float(reach), cap


def slopes(function: SampledFunction) -> tuple[fmpq, fmpq | None]:
    """The slope that a probe has far from x*, and the most that it can add near x*."""
    least, most = function.function_class._curvatures()
    if isinstance(function.function_class, Indicator):
        return fmpq(0), fmpq(0)
    if function.function_class._seeks_fixed_point and most is not None:
        return most, least - most
    return centering(function), None if most is None else most - centering(function)


def try_eigenvalues(bounds: Bounds) -> None:
    """Offer evidence, if there is one objective and one constraint, on one quadratic."""
    statement = bounds.claim.statement
    if statement.equalities or statement.matrices or len(statement.unknowns) > MAX_GRAM_ORDER:
        return
    if len(statement.objectives) == len(statement.constraints) == 1:
        with suppress(RejectedError):  # The statement is not of that kind.
            _offer(bounds, statement)


def _offer(bounds: Bounds, statement: Statement) -> None:
    Spectrum(statement, 1.0, to_float)
    mu, L = statement.functions[0].function_class._curvatures()
    assert L is not None
    peaks, heights = _peaks(statement, to_float(mu), to_float(L))
    if not (0 < heights.max() < np.inf and statement.constraints[0].constant > 0):
        return
    places = [min(max(round_to_digits(rational(t), 12, up=False), mu), L) for t in peaks]
    # Of near ties, take the shortest number: the witness has its powers.
    best = min(
        (
            t
            for t, height in zip(places, heights, strict=True)
            if height >= heights.max() * (1 - 1e-9)
        ),
        key=lambda t: t.height_bits(),
    )
    if (witness := _witness(statement, best)) is not None:
        bounds.attain(witness)
    for margin in (1e-9, 1e-7, 1e-4):
        weight = round_to_digits(rational(heights.max() * (1 + margin)), 12, up=True)
        if bounds.claim.upper is None:
            bounds.prove(Multipliers((fmpq(1),), (weight,), {}, (), eigenvalues=tuple(places)))


def _peaks(statement: Statement, mu: float, L: float) -> tuple[Floats, Floats]:
    """Where the objective, per unit of the constraint, has its local maxima; and those maxima."""

    def ratio(t: Floats) -> Floats:
        spectrum = Spectrum(statement, t, to_float)
        cost = -spectrum.of(statement.constraints[0])
        return np.where(cost > 0, spectrum.of(statement.objectives[0]) / cost, -np.inf)

    angles = np.linspace(0, np.pi / 2, _POINTS_A_STEP * len(statement.unknowns))
    grid = max(mu, 1e-13 * L) + (L - max(mu, 1e-13 * L)) * np.sin(angles) ** 2
    padded = np.pad(ratio(grid), 1, constant_values=-np.inf)
    is_peak = (padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:])
    is_peak[padded[1:-1].argmax()] = True
    k = np.flatnonzero(is_peak)
    low, high, each = grid[(k - 1).clip(0)], grid[(k + 1).clip(0, len(grid) - 1)], np.arange(len(k))
    for _ in range(_PEAK_ZOOMS):
        heights = ratio(points := np.linspace(low, high, 17, axis=1))
        k = heights.argmax(axis=1)
        low, high = points[each, (k - 1).clip(0)], points[each, (k + 1).clip(0, 16)]
    return points[each, k], heights[each, k]


def _witness(statement: Statement, curvature: fmpq) -> Witness | None:
    spectrum, (constraint,) = Spectrum(statement, curvature), statement.constraints
    if (cost := -spectrum.of(constraint)) <= 0:
        return None
    root = rational(np.sqrt(to_float(constraint.constant / cost)))
    if root * root * cost > constraint.constant:
        root = round_to_digits(root * (1 - fmpq(1, 10**13)), 13, up=False)
    return Witness(
        tuple(Coordinates([root * spectrum.vectors[index]]) for index in statement.unknowns),
        tuple(root * root * spectrum.value(index) for index in range(statement.value_count)),
    )
