"""Facial reduction in general: directions of unboundedness that no single unknown shows.

An auxiliary program finds, in floats, the largest set of directions in which the primal can recede
without loss. Every proof is singular on them. They are then identified exactly, as the directions
that leave certain vectors of the problem unchanged, and made unknowns of their own so that
`Reduction` can remove them. A wrong guess costs a certificate, and never yields a false one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pepcert.arrays import Floats, Indices, Mask
from pepcert.conic.rationals import recognized, with_pivots
from pepcert.exact.forms import Linear
from pepcert.sdp.evidence.bounds import Bounds
from pepcert.sdp.program.chart import Basis
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.rows import Rows
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.program.symmetries import Symmetries, exactly
from pepcert.sdp.solvers import Backend

_NO_MARGIN = 1e-8
_RECEDES = 1e-6


@dataclass(frozen=True)
class Face:
    """Some inequalities, in a basis in which their reduction leaves the dual an interior."""

    basis: Basis
    numbers: Indices
    reduction: Reduction

    @staticmethod
    def of(inequalities: Inequalities, basis: Basis, numbers: Indices) -> Face:
        return Face(basis, numbers, Reduction(inequalities.rows(numbers, basis.vectors)))

    @property
    def kept_numbers(self) -> Indices:
        return self.numbers[self.reduction.kept_rows]

    @property
    def kernel(self) -> list[Linear]:
        return [*map(self.basis.direction, np.flatnonzero(~self.reduction.kept_vectors).tolist())]


def smaller(
    face: Face, inequalities: Inequalities, sizes: Floats, backend: Backend, bounds: Bounds
) -> Face | None:
    """The face without one layer of its recessions; None if it has none."""
    kept, basis = face.reduction.kept_vectors, face.basis
    recession = _recession(Scaling(face.reduction.apply(), sizes[kept], None).rows, backend)
    if recession is None:
        return None
    directions, helped = recession
    numbers, removed = face.kept_numbers[~helped], ~kept
    if directions.shape[1]:
        found = _identify(face, inequalities, directions, sizes)
        if not bounds.admits(found, basis) and bounds.is_over:
            return None
        replaced = with_pivots(found.directions, sizes)
        basis = basis.along(replaced)
        removed[list(replaced)] = True
    elif not helped.any():
        return None
    return Face(basis, numbers, Reduction(inequalities.rows(numbers, basis.vectors), removed))


def _recession(rows: Rows, backend: Backend) -> tuple[Floats, Mask] | None:
    """Orthonormal directions of a recession of maximal rank, and the rows that it helps.

    Maximize the least of the rows without their constants, at a fixed size. At zero there is one.
    """
    linear = rows.linear.copy()
    linear[:, -1] = -1.0 * ~rows.is_equality
    cone = replace(rows, constant=0 * rows.constant, linear=linear)
    program = Rows.stack([cone, replace(cone.size_row(1), is_equality=np.ones(1, bool))])
    solution = backend(program, 1e-3)
    # With no interior the primal point lags behind, so the dual bound is the one to go by.
    if solution is None or program.constant @ solution.multipliers < -_NO_MARGIN:
        return None
    axes, lengths, _ = np.linalg.svd(solution.factor, full_matrices=False)
    slack = np.where(rows.is_equality, 0, cone.slack(solution.factor, solution.y))
    return axes[:, lengths**2 > _RECEDES], slack > _RECEDES


def _identify(
    face: Face, inequalities: Inequalities, directions: Floats, sizes: Floats
) -> Symmetries:
    """Exact vectors that span what `directions` span, in scaled units of the kept unknowns."""
    kept = face.reduction.kept_vectors
    found = np.eye(len(kept))[:, kept] @ directions
    for tolerance in (1e-6, 1e-4, 1e-2):
        exact = exactly(found, face.basis, inequalities, face.kept_numbers, sizes * kept, tolerance)
        if exact.directions:
            return exact
    # Any number is near some fraction. A reading means something only if they are far shorter.
    for tolerance in (1e-7, 1e-5, 1e-3, 1e-2):
        read = recognized(found, sizes, tolerance)
        if 4 * max(int(x.q) for z in read for x in z.values()) ** 2 * tolerance < 1:
            return Symmetries(read, [])
    return Symmetries(recognized(found, sizes, 1e-5), [])
