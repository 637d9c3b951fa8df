"""Which calls a designed method makes, and along which directions its points may move."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import LipschitzConvex
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import constant
from pepcert.model.scheme import Scheme
from pepcert.model.split_scheme import SplitScheme


def calls_of(cls: FunctionClass) -> list[tuple[int, str]]:
    """Explicit calls where a term is single-valued, and then a proximal step on each other one."""
    if isinstance(cls, LipschitzConvex):
        return [(0, "grad")]

    def kind(term: FunctionClass) -> str:
        explicit = (
            "residual" if cls._seeks_fixed_point else "output" if term._is_operator else "grad"
        )
        return explicit if term._differentiable else "prox"

    return sorted(enumerate(map(kind, cls._parts)), key=lambda call: call[1] == "prox")


class Layout:
    """Steps are a matrix. Entry (k, j) moves the k-th point that can move along a direction.

    In a sum, each direction is zero when the slopes are those at x*, so the method rests there.
    """

    def __init__(self, cls: FunctionClass, n: int, *, has_memory: bool) -> None:
        self.step_calls, self.calls = calls_of(cls), calls_of(cls) * n
        self.is_plain = self.step_calls == [(0, "grad")]
        #: The calls at x_0. The others' points move, and so does the output after an explicit call.
        self.first = int(self.calls[0][1] != "prox")
        count, terms = len(self.calls), len(self.step_calls)
        self._seen = [k + (kind == "prox") for k, (_, kind) in enumerate(self.calls)][self.first :]
        if self.calls[-1][1] != "prox":
            self._seen.append(count)
        #: The sizes of the slopes: L, or 1 if nothing but proximal steps are taken.
        slopes = [term._curvatures()[1] or term._constants().get("L") for term in cls._parts]
        self.unit = constant(1 if cls._seeks_fixed_point else max(filter(None, slopes), default=1))
        self.directions = np.zeros((len(self._seen), count, count), int)
        self.main = np.zeros((len(self._seen), count), bool)
        for row, seen in enumerate(self._seen):
            latest = {term: j for j, (term, _) in enumerate(self.calls[:seen])}
            for j, (term, _) in enumerate(self.calls[:seen]):
                if terms == 1 or j != latest[term]:
                    self.directions[row, j, latest[term]] -= terms > 1
                    self.directions[row, j, j] = 1
            if len(latest) == terms:
                self.directions[row, seen - 1, [*latest.values()]] = 1
                self.main[row, seen - 1] = seen % terms == 0 and seen not in self._seen[:row]
        self.free = self.directions.any(axis=2) if has_memory else self.main.copy()
        #: With no explicit call to hold them back, longer proximal steps are always better.
        self.has_fixed_steps = not self.first
        self.free &= ~(self.main & self.has_fixed_steps)
        if (not self.free.any() and not (has_memory and terms == 1)) or (
            self.has_fixed_steps and terms > 1
        ):
            raise InputError(
                "a design needs a single-valued term; on one term with proximal steps alone, those "
                "are fixed at 1, so use the family full-memory"
            )

    def with_schedule(self, schedule: Sequence[float] | Floats) -> Floats:
        steps = np.zeros(self.main.shape)
        steps[self.main] = 1 if self.has_fixed_steps else schedule
        return steps

    def increments(self, steps: Floats) -> Floats:
        """For each point, the multiple of each slope that leads to it from the one before."""
        return np.asarray(np.einsum("kj,kji->ki", steps, self.directions) / float(self.unit))

    def is_valid(self, steps: Floats) -> bool:
        rows, own = self.increments(steps), enumerate(self.calls[self.first :])
        return all(
            rows[k, k + self.first] > 1e-6 / self.unit for k, (_, kind) in own if kind == "prox"
        )

    def scheme(self, steps: Floats) -> Scheme | SplitScheme:
        """With ten digits. They are combined exactly, so that the method still rests at x*."""
        short = np.array([[constant(f"{h:.10g}") for h in row] for row in steps], object)
        if self.is_plain:
            return Scheme(short.tolist())
        rows = (
            (row @ directions.astype(object)) / self.unit
            for row, directions in zip(short, self.directions, strict=True)
        )
        moves = (row[:seen].tolist() for row, seen in zip(rows, self._seen, strict=True))
        return SplitScheme(self.step_calls, [*[[]] * self.first, *moves])
