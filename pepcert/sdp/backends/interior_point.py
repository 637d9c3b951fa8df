"""A primal-dual interior-point method on the factored rows.

Nesterov-Todd scaling with Mehrotra's corrector. Its iterates keep a margin to every inequality,
which is what rounding to rationals needs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pepcert.sdp.rows import Floats, Rows, Solution

_MAX_ITERATIONS = 120
_MAX_STALLS = 6
_DIVERGED = 1e30


@dataclass(frozen=True)
class _Point:
    """G = basis diag(spectrum) basis^T, and the dual slack S has basis^T S basis = diag(spectrum).

    Keeping G and S in this form resolves their small eigenvalues to full relative accuracy.
    """

    basis: Floats
    spectrum: Floats
    y: Floats
    slack: Floats
    multipliers: Floats

    @property
    def gap(self) -> float:
        return float(self.spectrum @ self.spectrum + self.slack @ self.multipliers)


@dataclass(frozen=True)
class _Step:
    gram: Floats  # In the point's basis, like `remainder`.
    remainder: Floats
    y: Floats
    slack: Floats
    multipliers: Floats


def solve(rows: Rows, accuracy: float) -> Solution | None:
    """The best strictly feasible primal and dual points met on the way to a relative gap."""
    count, size = len(rows), rows.size
    point = _Point(
        np.eye(size), np.full(size, 3.0), np.zeros(rows.linear.shape[1]), *np.full((2, count), 3.0)
    )
    primal = dual = None
    lower, upper, stalls = -np.inf, np.inf, 0
    for _ in range(_MAX_ITERATIONS):
        newton = _Newton(rows, point)
        stalls += point.gap < 1e-3 * abs(point.y[-1])
        if newton.is_primal_feasible and point.y[-1] > lower:
            primal, lower, stalls = point, point.y[-1], 0
        if newton.is_dual_feasible and (bound := rows.constant @ point.multipliers) < upper:
            dual, upper, stalls = point, bound, 0
        closed = upper - lower <= accuracy * abs(point.y[-1])
        spent = point.gap < 1e-5 * accuracy * max(abs(point.y[-1]), 1e-9)
        if closed or spent or stalls > _MAX_STALLS or point.gap > _DIVERGED:
            break
        try:
            point = newton.advance()
        except (linalg.LinAlgError, FloatingPointError):
            break
    primal, dual = primal or point, dual or point
    return Solution(primal.basis * np.sqrt(primal.spectrum), primal.y, dual.multipliers)


class _Newton:
    def __init__(self, rows: Rows, point: _Point) -> None:
        self._point = point
        self._rows = rows = rows.in_basis(point.basis)
        products = rows.total((rows.left * rows.right) @ point.spectrum)
        self._primal_residual = rows.constant + rows.linear @ point.y + products - point.slack
        self._dual_residual = -rows.adjoint(point.multipliers) - np.diag(point.spectrum)
        self._flow_residual = rows.linear.T @ point.multipliers
        self._flow_residual[-1] += 1

    @property
    def is_primal_feasible(self) -> bool:
        return bool((abs(self._primal_residual) < 0.5 * self._point.slack).all())

    @property
    def is_dual_feasible(self) -> bool:
        point = self._point
        root = np.sqrt(point.spectrum)
        flow = abs(self._rows.linear.T) @ point.multipliers
        return bool(
            np.linalg.norm(self._dual_residual / np.outer(root, root)) < 0.5
            and (abs(self._flow_residual) < 1e-12 * flow).all()
        )

    def advance(self) -> _Point:
        point = self._point
        self._factorize()
        d, products = point.spectrum, point.slack * point.multipliers
        affine = self._direction(np.diag(-d * d), -products)
        primal, dual = (min(1.0, length) for length in self._lengths(affine))
        reached = np.vdot(np.diag(d) + primal * affine.gram, np.diag(d) + dual * affine.remainder)
        reached += (point.slack + primal * affine.slack) @ (point.multipliers + dual * affine.multipliers)
        centering = np.clip(reached / point.gap, 0.03, 1) ** max(1, 3 * min(primal, dual) ** 2)
        target = centering * point.gap / (len(d) + len(products))
        second = affine.gram @ affine.remainder
        step = self._direction(
            np.diag(target - d * d) - (second + second.T) / 2,
            target - products - affine.slack * affine.multipliers,
        )
        share = 0.9 + 0.08 * min(primal, dual)
        primal, dual = (min(1.0, share * length) for length in self._lengths(step))

        gram_root = np.linalg.cholesky(np.diag(d) + primal * step.gram)
        remainder_root = np.linalg.cholesky(np.diag(d) + dual * step.remainder)
        _, spectrum, rotation = np.linalg.svd(remainder_root.T @ gram_root)
        return _Point(
            point.basis @ (gram_root @ rotation.T / np.sqrt(spectrum)),
            spectrum,
            point.y + primal * step.y,
            point.slack + primal * step.slack,
            point.multipliers + dual * step.multipliers,
        )

    def _factorize(self) -> None:
        rows, count = self._rows, len(self._rows)
        schur = _schur_matrix(rows)
        schur[np.diag_indices(count)] += self._point.slack / self._point.multipliers
        row_units = 1 / np.sqrt(schur.diagonal())
        linear = rows.linear * row_units[:, None]
        column_units = 1 / np.linalg.norm(linear, axis=0)
        self._units = np.concatenate([row_units, column_units])
        system = np.zeros((len(self._units), len(self._units)))
        schur *= row_units
        np.multiply(schur, row_units[:, None], out=system[:count, :count])
        system[np.arange(count), np.arange(count)] += 1e-15
        system[:count, count:] = linear * column_units
        system[count:, :count] = system[:count, count:].T
        *self._factors, singular = linalg.lapack.dgetrf(system.T, overwrite_a=True)
        if singular:
            raise linalg.LinAlgError

    def _direction(self, matrix_target: Floats, row_target: Floats) -> _Step:
        rows, point = self._rows, self._point
        count, d = len(rows), point.spectrum
        both = 2 * matrix_target / (d[:, None] + d)
        multipliers, y = np.zeros(count), np.zeros_like(point.y)
        for refinement in range(4):
            remainder = self._dual_residual - rows.adjoint(multipliers)
            gram = both - remainder
            slack = (row_target - point.slack * multipliers) / point.multipliers
            if refinement == 3:
                break
            miss = slack - self._primal_residual - rows.apply(gram) - rows.linear @ y
            flow_miss = -self._flow_residual - rows.linear.T @ multipliers
            right_side = np.concatenate([miss, flow_miss]) * self._units
            change = linalg.lapack.dgetrs(*self._factors, right_side)[0] * self._units
            multipliers, y = multipliers + change[:count], y + change[count:]
        if not np.isfinite(gram).all():
            raise FloatingPointError
        return _Step(gram, remainder, y, slack, multipliers)

    def _lengths(self, step: _Step) -> tuple[float, float]:
        """How far the primal and the dual point can go before they leave their cones."""
        point = self._point
        root = np.sqrt(point.spectrum)

        def length(matrix: Floats, relative: Floats) -> float:
            eigenvalues = np.linalg.eigvalsh(matrix / np.outer(root, root))
            return -1 / min(eigenvalues.min(initial=-1e-9), relative.min(initial=-1e-9))

        return (
            length(step.gram, step.slack / point.slack),
            length(step.remainder, step.multipliers / point.multipliers),
        )


def _schur_matrix(rows: Rows) -> Floats:
    """All inner products between the rows' matrices, by the cheaper of two routes."""
    if rows.size**2 < 6 * len(rows.owner):
        triangles = rows.matrices()
        return triangles @ triangles.T
    u, v = rows.left, rows.right
    cross = u @ v.T
    products = (u @ u.T) * (v @ v.T) + cross * cross.T
    return np.asarray(rows.by_owner @ (rows.by_owner @ products).T / 2)
