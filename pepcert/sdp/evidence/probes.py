"""Running a statement on one-dimensional quadratics and Huber functions.

These are the worst cases of many methods, and cost almost nothing to try. Even where they are
not, they tell how large each vector will be.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats, Indices, Mask
from pepcert.exact.numbers import round_to_digits, to_float
from pepcert.exact.statement import Coordinates, SampledFunction, combine
from pepcert.proof.evidence import Witness
from pepcert.sdp.program.chart import Chart, centering, rational, slope
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import without_noise

_ZOOMS = 4
_ZOOM_POINTS = 257


@dataclass(frozen=True)
class Probe:
    """A function with gradient mu x + clip(share (L - mu) x, -cap, cap), least at `centre`.

    Every minimizer is at `centre`, and every other unknown point at `centre + start`.
    """

    share: float
    cap: float
    start: float
    centre: float = 0


@dataclass(frozen=True)
class Survey:
    best: Probe
    value: float
    #: The largest that each of the chart's unknowns gets on any probe.
    sizes: Floats


class Probes:
    def __init__(self, chart: Chart, inequalities: Inequalities) -> None:
        self._chart = chart
        self._inequalities = inequalities
        self._beside_pairs = np.flatnonzero(inequalities.beside_pairs())
        self._minimizers = set(chart.solutions)
        self.slope = slope(statement := chart.statement)
        #: Whether the probes are members of the statement's classes, and fix all its unknowns.
        self.apply = (
            all(function.function_class._by_curvature for function in statement.functions)
            and not statement.equalities
            and all(k in chart.queries or k in chart.points for k in statement.unknowns)
        )

    def survey(self) -> Survey | None:
        """None if no probe meets the constraints at a finite scale."""
        shares = np.concatenate([np.geomspace(1e-8, 1e-2, 40), np.linspace(0, 1, 129)])
        caps = self.slope * np.geomspace(1e8, 1e-12, 401)
        share = np.concatenate([shares, np.ones_like(caps)])
        cap = np.concatenate([np.full_like(shares, np.inf), caps])
        value, scale, unknowns = self._normalized(share, cap)
        sizes = abs(unknowns * scale)[:, np.isfinite(value)].max(axis=1, initial=0)
        if not np.isfinite(value.max()):
            return None
        # Of near ties, take the first: a later one starts so far out that floats cannot replay it.
        k = int((value >= value.max() - 1e-8 * abs(value.max())).argmax())
        best, probe = value[k], Probe(share[k], cap[k] * scale[k], scale[k])
        low, high = cap[k] / 1.2, cap[k] * 1.2
        for _ in range(_ZOOMS if np.isfinite(cap[k]) else 0):
            cap = np.linspace(low, high, _ZOOM_POINTS)
            value, scale, _ = self._normalized(np.ones_like(cap), cap)
            k = int(value.argmax())
            if value[k] > best * (1 + 1e-13):
                best, probe = value[k], Probe(1, cap[k] * scale[k], scale[k])
            if np.ptp(value[max(k - 1, 0) : k + 2]) < 1e-11 * abs(best):
                break
            low, high = cap[max(k - 1, 0)], cap[min(k + 1, len(cap) - 1)]
        return Survey(probe, float(best), sizes)

    def seem_rays(self, probes: Sequence[Probe]) -> Mask:
        """Whether scaling each probe up seems to raise the objectives and hurt no constraint."""
        _, growth, _ = self._run(*np.array([astuple(probe) for probe in probes], float).T)
        count = len(self._chart.statement.objectives)
        return np.asarray((growth[:count] > 0).all(axis=0) & (growth[count:] >= 0).all(axis=0))

    def witness(self, probe: Probe, shrink: fmpq | None = None) -> Witness:
        """The probe in exact arithmetic, scaled by `shrink` to stay clear of the constraints."""
        statement, queries = self._chart.statement, self._chart.queries
        start, centre = rational(probe.start) * (shrink or 1), rational(probe.centre)
        cap = None if np.isinf(probe.cap) else rational(probe.cap) * (shrink or 1)
        share = round_to_digits(rational(probe.share), 6, up=False)

        def shape(function: SampledFunction) -> tuple[fmpq, fmpq | None]:
            mu, L = centering(function), function.function_class._curvatures()[1]
            if L is None:
                return mu, rational(self.slope) * share if cap is None else None
            return mu, share * (L - mu)

        def unknown(index: int, done: list[Coordinates]) -> Coordinates:
            if index not in queries:
                return Coordinates([centre + (0 if index in self._minimizers else start)])
            query = queries[index]
            mu, extra = shape(query.function)
            y, step = combine(query.base, done)[0] - centre, query.step
            if extra is not None:
                w = extra * y / (1 + step * (mu + extra))
            else:
                w = y / step if step else (cap or fmpq(0)) * (1 if y >= 0 else -1)
            w = w if cap is None else max(-cap, min(cap, w))
            return Coordinates([(mu * y + w) / (1 + mu * step)])

        vectors = statement.expand(unknown)
        values = [fmpq(0)] * statement.value_count
        for function in statement.functions:
            mu, extra = shape(function)
            for sample in function.samples:
                if sample.gradient is not None and (k := sample.value.plain_value) is not None:
                    x = vectors[sample.point][0] - centre
                    w = vectors[sample.gradient][0] - mu * x
                    values[k] = mu * x * x / 2 + w * x - (w * w / (2 * extra) if extra else 0)
        return Witness(tuple(vectors[index] for index in statement.unknowns), tuple(values))

    def _normalized(self, share: Floats, cap: Floats) -> tuple[Floats, Floats, Floats]:
        """Each probe's value when scaled up to the constraints, that scale, and its unknowns."""
        with np.errstate(all="ignore"):
            constant, growth, unknowns = self._run(share, cap, 1, 0)
            count = len(self._chart.statement.objectives)
            room = np.where(growth[count:] < 0, constant[count:] / -growth[count:], np.inf)
            squared = room.min(axis=0, initial=np.inf)
            value = (constant[:count] + squared * growth[:count]).min(axis=0)
            usable = np.isfinite(value) & (squared > 0) & (constant[count:] >= 0).all()
            return np.where(usable, value, -np.inf), np.sqrt(np.where(usable, squared, 0)), unknowns

    def _run(
        self, share: Floats, cap: Floats, start: Floats | float, centre: Floats | float = 0
    ) -> tuple[Floats, Floats, Floats]:
        """The constant and the rest of each inequality beside the pairs; the chart's unknowns."""
        statement, queries = self._chart.statement, self._chart.queries
        vectors = np.zeros((len(statement.vectors), len(share)))
        unknowns = np.zeros_like(vectors)
        shapes = {f.name: self._shape(f, share, cap) for f in statement.functions}
        inverses = {name: 1 / extra for name, (_, extra) in shapes.items()}
        least, is_delicate = -cap, isinstance(start, np.ndarray)  # Rays are told by exact zeros.
        for index, (earlier, factors) in enumerate(self._steps):
            parts = vectors[earlier]
            y = factors @ parts
            if is_delicate:
                y = without_noise(y, abs(factors) @ abs(parts))
            if statement.vectors[index].definition is not None:
                vectors[index] = y
            elif index not in queries:
                unknowns[index] = 0 if index in self._minimizers else start
                vectors[index] = centre + unknowns[index]
            else:
                name, step = queries[index].function.name, to_float(queries[index].step)
                mu, y = shapes[name][0], y - centre
                # At a kink itself this is 0/0, and fmin then picks the largest subgradient.
                w = np.fmin(y / (step + (1 + step * mu) * inverses[name]), cap)
                unknowns[index] = w = np.maximum(w, least)
                vectors[index] = (mu * y + w) / (1 + mu * step) if mu else w
        values = np.zeros((statement.value_count + 1, len(share)))
        for function in statement.functions:
            mu, extra = shapes[function.name]
            points, gradients, places = self._samples[function.name]
            x, w = vectors[points] - centre, unknowns[gradients]
            values[places] = mu * x * x / 2 + w * x - w * (w / (2 * extra).clip(1e-300))
        rows = self._inequalities.rows(self._beside_pairs, vectors)
        growth = rows.linear @ values + rows.by_owner @ (rows.left * rows.right)
        return rows.constant[:, None], growth, unknowns[statement.unknowns]

    @cached_property
    def _steps(self) -> list[tuple[Indices, Floats]]:
        """For each vector, its definition or the base of its query."""
        queries, steps = self._chart.queries, []
        for index, vector in enumerate(self._chart.statement.vectors):
            linear = queries[index].base if index in queries else vector.definition or {}
            factors = [to_float(factor) for factor in linear.values()]
            steps.append((np.array(list(linear), np.intp), np.array(factors)))
        return steps

    @cached_property
    def _samples(self) -> dict[str, Indices]:
        """By function: the points, the gradients and the unknown values, as three rows."""
        found = {}
        for function in self._chart.statement.functions:
            triples = ((s.point, s.gradient, s.value.plain_value) for s in function.samples)
            known = [triple for triple in triples if None not in triple]
            found[function.name] = np.array(known, np.intp).reshape(-1, 3).T
        return found

    def _shape(self, function: SampledFunction, share: Floats, cap: Floats) -> tuple[float, Floats]:
        """The curvature that the function has everywhere, and what it adds near its minimizer."""
        mu, L = centering(function), function.function_class._curvatures()[1]
        if L is None:
            return to_float(mu), np.where(np.isinf(cap), self.slope * share, np.inf)
        return to_float(mu), share * to_float(L - mu)
