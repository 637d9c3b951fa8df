"""Facial reduction in general: directions of unboundedness that no single unknown shows.

An auxiliary program finds, in floats, the largest set of directions in which the primal can recede
without loss. Every proof is singular on them. They are then identified exactly, as the directions
that leave certain vectors of the problem unchanged, and made unknowns of their own so that
`Reduction` can remove them. A wrong guess costs a certificate, and never yields a false one.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats, Indices, Mask
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import combine
from pepcert.sdp.program.chart import Basis
from pepcert.sdp.program.inequalities import Inequalities, mix
from pepcert.sdp.program.rational_matrices import (
    as_matrix,
    leading_columns,
    null_space,
    recognized,
    unit_rows,
)
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.rows import Rows
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.solvers import Backend

_MAX_STEPS = 6
_NO_MARGIN = 1e-8
_RECEDES = 1e-6


@dataclass(frozen=True)
class Face:
    """Some inequalities, in a basis in which their reduction leaves the dual an interior."""

    basis: Basis
    numbers: Indices
    reduction: Reduction


def smallest_face(face: Face, inequalities: Inequalities, sizes: Floats, backend: Backend) -> Face:
    for _ in range(_MAX_STEPS):
        reduction = face.reduction
        if reduction.is_unbounded:
            break
        kept, rows = reduction.kept_vectors, reduction.apply()
        if (recession := _recession(Scaling(rows, sizes[kept], None).rows, backend)) is None:
            break
        directions, helped = recession
        removed_rows, removed_vectors = ~reduction.kept_rows, ~kept
        removed_rows[np.flatnonzero(reduction.kept_rows)[helped]] = True
        basis = face.basis
        if directions.shape[1]:
            exact_directions = _identify(face, inequalities, directions, sizes[kept])
            replaced = _with_pivots(exact_directions, sizes[kept], np.flatnonzero(kept))
            basis = basis.along(replaced)
            removed_vectors[list(replaced)] = True
        if not helped.any() and (removed_vectors == ~kept).all():
            break
        rows = inequalities.rows(face.numbers, basis.vectors)
        face = Face(basis, face.numbers, Reduction(rows, removed_rows, removed_vectors))
    return face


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
) -> list[Linear]:
    """Exact vectors, over the kept unknowns, that span what `directions` span in scaled units."""
    kept, (size, rank) = face.reduction.kept_vectors, directions.shape
    candidates = _candidates(face, inequalities)
    scaled = unit_rows(np.array([mix(c, face.basis.vectors)[kept] for c in candidates]) * sizes)
    errors = np.linalg.norm(scaled @ directions, axis=1)
    for tolerance in (1e-6, 1e-4, 1e-2):
        unchanged = np.flatnonzero(errors < tolerance)
        chosen = unchanged[leading_columns(scaled[unchanged].T)]
        if len(chosen) == size - rank:
            vectors = (combine(candidates[k], face.basis.exact) for k in chosen)
            positions = np.flatnonzero(kept).tolist()
            return null_space([dict(enumerate(v[k] for k in positions)) for v in vectors], size)
    return recognized(directions, sizes, 1e-5)


def _candidates(face: Face, inequalities: Inequalities) -> list[Linear]:
    """The named vectors, their differences, and the factors of the inequalities."""
    named, one = range(len(face.basis.exact)), fmpq(1)
    found: list[Linear] = [{i: one} for i in named]
    found += [{i: one, j: -one} for i, j in itertools.combinations(named, 2)]
    for number in face.numbers[face.reduction.kept_rows].tolist():
        for _, form in inequalities.exact_terms(number):
            found += [factor for _, *pair in form.products for factor in pair if len(factor) > 1]
    return list({frozenset(linear.items()): linear for linear in found}.values())


def _with_pivots(directions: list[Linear], sizes: Floats, positions: Indices) -> dict[int, Linear]:
    """The same span, each direction replacing one unknown, on which it alone is 1."""
    if not directions:
        return {}
    matrix = as_matrix(directions, len(sizes))
    floats = np.array([list(map(to_float, row)) for row in matrix.tolist()]) / sizes
    pivots = leading_columns(np.linalg.qr(unit_rows(floats).T)[0].T, 0)
    square = as_matrix(
        [dict(enumerate(d.get(k, fmpq(0)) for k in pivots)) for d in directions], len(pivots)
    )
    return {
        int(positions[pivot]): {int(positions[k]): x for k, x in enumerate(row) if x}
        for pivot, row in zip(pivots, square.solve(matrix).tolist(), strict=True)
    }
