"""The search for good steps, from several starts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import LipschitzConvex
from pepcert.designs.improvement import Candidate, Designer
from pepcert.designs.layout import Layout
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.worst_cases.certify import posed

_ROUGH, _FINE = 1e-3, 1e-8
_KEPT = 2
_NUDGES = 5


class LocalSearch:
    def __init__(
        self,
        cls: FunctionClass,
        options: dict[str, Any],
        family: str,
        starts: int,
        seed: int,
        progress: Callable[[str], object] | None,
    ) -> None:
        self._class, self._options, self._starts = cls, options, starts
        self._has_memory, self._random = family == "full-memory", np.random.default_rng(seed)
        self._progress = progress or (lambda _: None)

    def best(self, n: int) -> Candidate:
        kept: list[Candidate] = []
        for k in [n] if self._has_memory else range(1, n + 1):
            layout = Layout(self._class, k, has_memory=self._has_memory)
            designer, found = self._designer(layout, k), []
            for count, steps in enumerate(
                self._beginnings(layout, k, kept, is_last=k == n), start=1
            ):
                self._progress(f"{k} of {n} steps, start {count}")
                if (start := designer.evaluate(steps, _ROUGH)) is not None:
                    found.append(designer.improve(start, 0.5, _ROUGH))
            if not found:
                raise InputError("no steps were found with a finite worst case; see `certify gd`")
            found.sort(key=lambda candidate: candidate.value)
            distinct = {np.round(c.steps, 1).tobytes(): c for c in found[::-1]}.values()
            kept = sorted(distinct, key=lambda candidate: candidate.value)[:_KEPT]
        self._progress("polishing the best steps")
        best = min((designer.improve(c, 0.01, _FINE) for c in kept), key=lambda c: c.value)
        # Where the multipliers are not unique, the linearized proof can miss a way down.
        for _ in range(_NUDGES):
            if (better := self._nudged(designer, best)) is None:
                return best
            best = better
        return replace(best, is_stationary=False)

    def _nudged(self, designer: Designer, best: Candidate) -> Candidate | None:
        change = 0.05 * self._random.choice([-1, 1], best.steps.shape) * best.steps * designer.free
        for steps in (best.steps + change, best.steps - change):
            if (start := designer.evaluate(steps, _ROUGH, best.value)) is not None:
                found = designer.improve(start, 0.05, _ROUGH / 30)
                if found.value < best.value * (1 - 1e-6):
                    return designer.improve(found, 0.01, _FINE)
        return None

    def _designer(self, layout: Layout, n: int) -> Designer:
        # Any steps do, so long as they keep the points apart.
        steps = layout.main + layout.directions.any(axis=2) / (2 + len(layout.calls)) ** 2
        traced = posed(
            layout.scheme(steps), self._class, n, params=None, choices=None, **self._options
        )
        output = traced.function._known_at(
            traced.paths[0].output
        ).x  # A sample, whatever the metric.
        frozen = traced.model._freeze()
        return Designer(frozen.statement, layout, frozen.index[output._serial])

    def _beginnings(
        self, layout: Layout, n: int, shorter: list[Candidate], *, is_last: bool
    ) -> Iterator[Floats]:
        unit = 1 / np.sqrt(n + 1) if isinstance(self._class, LipschitzConvex) else 1
        unit /= 1 + self._class._is_operator
        yield layout.with_schedule([unit] * n)
        for _ in range(self._starts * (is_last and not layout.has_fixed_steps)):
            yield layout.with_schedule(unit * self._random.uniform(0.5, 2.5, n))
        for steps in (candidate.steps for candidate in shorter):
            schedule = steps.sum(axis=1)[np.asarray(layout.main.any(axis=1))[: len(steps)]]
            yield from (layout.with_schedule(np.insert(schedule, k, unit)) for k in range(n))
