"""Points of a cone in floats."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pepcert.arrays import Floats, Mask
from pepcert.potentials.cones.cone import Cone, Key
from pepcert.sdp.solvers.dense import solve_dense

_RANK = 1e-11


class Centre(NamedTuple):
    #: The least eigenvalue of the point, whose mean eigenvalue is 1.
    margin: float
    point: Floats
    #: If the margin is 0: a combination of the equations that is semidefinite, as a point is.
    exposing: Floats


def centre(cone: Cone, signed: Mask | None = None) -> Centre:
    """The point with the greatest margin. Only the `signed` entries are held to their cones."""
    program = _Program(cone, ~cone.is_free if signed is None else signed)
    identity, rows = cone.is_diagonal[program.order].astype(float), program.rows
    count = identity.sum()
    if not len(rows) or np.linalg.norm(rows @ identity) ** 2 > count * (1 - 1e-12):
        # Either nothing binds, or the identity itself is a combination of the equations.
        point = identity * (not len(rows))
        return Centre(
            -1.0 if len(rows) else 1.0,
            program.completed(point),
            (cone.is_diagonal & program.signed).astype(float),
        )
    # With x = rest + margin identity and the trace fixed, the rest's trace is to be least.
    flat = rows - np.outer(rows @ identity, identity) / count
    rest, y = program.solve(flat, -rows @ identity, identity)
    margin = 1 - identity @ rest / count
    exposing = np.zeros(len(cone.columns))
    exposing[program.order] = -(y @ rows) * program.scale
    return Centre(margin, program.completed(rest + margin * identity), exposing)


class Minimizer:
    """Over the points of a cone at which the number `unit` is 1."""

    def __init__(self, cone: Cone, unit: Key) -> None:
        self._cone, self._program = cone, _Program(cone, ~cone.is_free)
        self._matrix = np.vstack([self._program.rows, self._row({unit: 1})])

    def least(self, cost: Mapping[Key, float]) -> dict[Key, float] | None:
        """Each number where the cost is least; None if there seems to be no least."""
        wanted = np.eye(len(self._matrix))[-1]
        x, _ = self._program.solve(self._matrix, wanted, self._row(cost))
        if abs(self._matrix @ x - wanted).max() > 1e-6 or abs(x).max() > 1e9:
            return None
        point = self._program.completed(x)
        return {key: float(point[start]) for key, start in self._cone.starts.items()}

    def is_fixed(self, key: Key) -> bool:
        """Whether the equations leave this number no choice."""
        row = self._row({key: 1})
        return bool(np.linalg.norm(row - self._span @ (row @ self._span)) < 1e-9)

    @cached_property
    def _span(self) -> Floats:
        return np.asarray(np.linalg.qr(self._matrix.T)[0])

    def _row(self, weights: Mapping[Key, float]) -> Floats:
        row = np.zeros(len(self._cone.columns))
        for key in weights.keys() & self._cone.starts.keys():
            row[self._cone.starts[key]] = weights[key]
        return np.asarray(
            row[self._program.order] + row[~self._program.signed] @ self._program.free
        )


class _Program:
    """The equations with the free entries eliminated, as orthonormal rows."""

    def __init__(self, cone: Cone, signed: Mask) -> None:
        entries, self.signed = cone.entries, signed
        self._orders = np.bincount(
            entries[signed & cone.is_diagonal, 0], minlength=len(cone.blocks)
        )
        is_matrix = signed & (self._orders[entries[:, 0]] > 1)
        self.order = np.r_[np.flatnonzero(signed & ~is_matrix), np.flatnonzero(is_matrix)]
        self.scale = np.where(cone.is_diagonal[self.order], 1, 0.5**0.5)
        matrix = cone.matrix.toarray()
        own = matrix[:, self.order] * self.scale
        U, lengths, axes = _svd(matrix[:, ~signed])
        along = U.T @ own
        #: The free entries, from the others.
        self.free = -(axes.T / lengths) @ along
        self.rows = _svd(own - U @ along)[2]

    def completed(self, x: Floats) -> Floats:
        point = np.zeros(len(self.signed))
        point[self.order], point[~self.signed] = x * self.scale, self.free @ x
        return point

    def solve(self, matrix: Floats, wanted: Floats, cost: Floats) -> tuple[Floats, Floats]:
        return solve_dense(matrix, wanted, cost, [int(n) for n in self._orders if n > 1])


def _svd(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    try:
        U, lengths, axes = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:
        U, lengths, axes = linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    kept = lengths > _RANK
    return U[:, kept], lengths[kept], axes[kept]
