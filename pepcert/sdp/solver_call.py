"""One call of a back end: on the rows in their short form, with the others in reserve."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pepcert.arrays import Indices
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.program.scaling import Scaling, SizeLimit
from pepcert.sdp.program.short_rows import shortened
from pepcert.sdp.solvers import Backend
from pepcert.sdp.working_set import WorkingSet

_CHUNK_ENTRIES = 2**19


@dataclass(frozen=True)
class Program:
    """A face's reduced rows in some units."""

    inequalities: Inequalities
    face: Face
    scaling: Scaling
    limit: SizeLimit | None = None
    #: The inequalities that are held as equalities.
    binding: Indices = field(default_factory=lambda: np.zeros(0, np.intp))

    @cached_property
    def rows(self) -> Rows:
        """What the back end is given."""
        rows = self._short_rows
        if self.limit is None:
            return rows
        return self.limit.apply(
            rows, rows.is_equality | np.isin(self.face.kept_numbers, self.binding)
        )

    def solve(self, backend: Backend, accuracy: float, loosening: float) -> Solved | None:
        found = backend(self.rows.loosened(loosening), accuracy)
        return None if found is None else self._solved(found)

    def solve_growing(
        self, backend: Backend, accuracy: float, working: WorkingSet, floor: float, most: int
    ) -> Solved | None:
        """The back end may add to the working set. `floor` is a value that is attained."""
        others, size = working.others, self.scaling.rows.size
        chunks = np.array_split(others, 1 + len(others) * size // _CHUNK_ENTRIES)
        floor /= self.scaling.value_unit
        reserve = Reserve(
            lambda: Rows.stack([self._further(chunk) for chunk in chunks]),
            floor,
            most if len(others) and working.can_hold_all else 0,
        )
        if (found := backend(self.rows, accuracy, reserve)) is None:
            return None
        is_cramped = False
        if self.limit is not None:
            found, is_cramped = self.limit.invert(found, len(self._short_rows))
        if not len(found.added):
            return self._solved(found, is_cramped)
        before, numbers = self.face, np.concatenate([self.face.kept_numbers, others[found.added]])
        working.add(others[found.added])
        after = working.face
        if not (
            np.array_equal(np.sort(numbers), after.kept_numbers)
            and np.array_equal(before.reduction.kept_columns, after.reduction.kept_columns)
            and np.array_equal(before.reduction.kept_vectors, after.reduction.kept_vectors)
        ):
            return None
        wider = replace(self, face=after, scaling=self.scaling.for_rows(after.reduction.apply()))
        found = replace(found, multipliers=found.multipliers[numbers.argsort()])
        return wider._solved(found, is_cramped)

    @cached_property
    def _short_rows(self) -> Rows:
        reduction = self.face.reduction
        rows = reduction.rows.take(reduction.kept_rows)
        short = shortened(self.inequalities, self.face.kept_numbers, self.face.basis.vectors, rows)
        return self.scaling.apply(reduction.restrict(rows, short))

    def _further(self, numbers: Indices) -> Rows:
        vectors, restrict = self.face.basis.vectors, self.face.reduction.restrict
        rows = self.inequalities.rows(numbers, vectors)
        short = shortened(self.inequalities, numbers, vectors, rows)
        scaled = self.scaling.for_rows(restrict(rows)).apply(restrict(rows, short))
        return scaled if self.limit is None else self.limit.widened(scaled)

    def _solved(self, found: Solution, is_cramped: bool = False) -> Solved:
        y = self.scaling.rows.values_like(self._short_rows, found)
        return Solved(self.face, self.scaling, replace(found, y=y), is_cramped)


@dataclass(frozen=True)
class Solved:
    face: Face
    scaling: Scaling
    #: In the units of `scaling`.
    scaled: Solution
    #: Whether the limit on size held the value down.
    is_cramped: bool
