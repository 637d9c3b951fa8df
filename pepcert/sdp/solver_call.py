"""One call of a back end: on the rows in their short form, with the others in reserve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pepcert.arrays import Indices
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.program.short_rows import shortened
from pepcert.sdp.solvers import Backend
from pepcert.sdp.working_set import WorkingSet

_RESERVE_ENTRIES = 10**7
_CHUNK_ENTRIES = 2**19


@dataclass(frozen=True)
class Program:
    """A face's reduced rows in some units."""

    inequalities: Inequalities
    face: Face
    scaling: Scaling

    def solve(self, backend: Backend, accuracy: float, loosening: float) -> Solved | None:
        found = backend(self._short_rows.loosened(loosening), accuracy)
        return None if found is None else self._solved(found)

    def solve_growing(
        self, backend: Backend, accuracy: float, working: WorkingSet, floor: float, limit: int
    ) -> Solved | None:
        """The back end may add to the working set. `floor` is a value that is attained."""
        others, size = working.others, self.scaling.rows.size
        if not len(others) or len(others) * size > _RESERVE_ENTRIES:
            limit = 0
        chunks = np.array_split(others, 1 + len(others) * size // _CHUNK_ENTRIES)
        reserve = Reserve(
            lambda: Rows.stack([self._further(chunk) for chunk in chunks]),
            floor / self.scaling.value_unit,
            limit,
        )
        found = backend(self._short_rows, accuracy, reserve)
        if found is None or not len(found.added):
            return None if found is None else self._solved(found)
        numbers = np.concatenate([self._numbers, others[found.added]])
        working.add(others[found.added])
        before, after = self.face.reduction, working.face.reduction
        if not (
            np.array_equal(np.sort(numbers), working.face.numbers[after.kept_rows])
            and np.array_equal(before.kept_columns, after.kept_columns)
            and np.array_equal(before.kept_vectors, after.kept_vectors)
        ):
            return None
        wider = Program(self.inequalities, working.face, self.scaling.for_rows(after.apply()))
        return wider._solved(Solution(found.factor, found.y, found.multipliers[numbers.argsort()]))

    @property
    def _numbers(self) -> Indices:
        return self.face.numbers[self.face.reduction.kept_rows]

    @cached_property
    def _short_rows(self) -> Rows:
        face = self.face
        rows = shortened(self.inequalities, face.numbers, face.basis.vectors, face.reduction.rows)
        return self.scaling.apply(face.reduction.apply(rows))

    def _further(self, numbers: Indices) -> Rows:
        vectors, restrict = self.face.basis.vectors, self.face.reduction.restrict
        rows = self.inequalities.rows(numbers, vectors)
        short = shortened(self.inequalities, numbers, vectors, rows)
        return self.scaling.for_rows(restrict(rows)).apply(restrict(short))

    def _solved(self, found: Solution) -> Solved:
        y = self.scaling.rows.values_like(self._short_rows, found)
        return Solved(self.face, self.scaling, replace(found, y=y))


@dataclass(frozen=True)
class Solved:
    face: Face
    scaling: Scaling
    #: In the units of `scaling`.
    scaled: Solution
