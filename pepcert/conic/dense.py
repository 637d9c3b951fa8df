"""An interior-point method for small programs with dense rows and several matrices.

It takes Nesterov-Todd steps by QR, and keeps the scalings in factored form. So it gets more digits
on programs with no interior, and far sooner, than a solver that is made for sparse rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import linalg

from pepcert.arrays import Floats, Indices
from pepcert.clock import check_time

_MAX_ITERATIONS, _MAX_STALLS = 80, 5


def packed(matrices: Floats) -> Floats:
    """The lower triangles, row by row, scaled so that inner products are kept."""
    i, j, scale = _triangle(matrices.shape[-1])
    return np.asarray(matrices[..., i, j] * scale)


def unpacked(vectors: Floats, order: int) -> Floats:
    (i, j, scale), matrices = _triangle(order), np.zeros((*vectors.shape[:-1], order, order))
    matrices[..., i, j] = matrices[..., j, i] = vectors / scale
    return matrices


def square_root(gram: Floats) -> Floats:
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    return np.asarray(eigenvectors * np.sqrt(eigenvalues.clip(1e-14)))


@cache
def _triangle(order: int) -> tuple[Indices, Indices, Floats]:
    i, j = np.tril_indices(order)
    return i, j, np.where(i == j, 1, 2**0.5)


def solve_dense(
    rows: Floats, wanted: Floats, cost: Floats, orders: Sequence[int], accuracy: float = 1e-13
) -> tuple[Floats, Floats]:
    """Minimize cost . x with rows x = wanted; maximize wanted . y with cost - y rows in the cone.

    x has nonnegative numbers, and last the `packed` semidefinite matrices of these orders. The
    rows must be independent. Returns the best x and y that were met.
    """
    path = _Path(rows, wanted, cost, orders)
    best, stalls = (np.inf, path.x, path.y), 0
    with np.errstate(all="ignore"), suppress(linalg.LinAlgError, ValueError):
        for _ in range(_MAX_ITERATIONS):
            check_time()
            error = path.error()
            stalls = 0 if error < 0.9 * best[0] or best[0] > 1e-4 else stalls + 1
            best = (error, path.x, path.y) if error < best[0] else best
            if error < accuracy or stalls > _MAX_STALLS:
                break
            path.advance()
    return best[1], best[2]


class _Path:
    """X = R diag(size) R^T and Z = R^-T diag(size) R^-1, for each matrix; likewise for numbers."""

    def __init__(self, rows: Floats, wanted: Floats, cost: Floats, orders: Sequence[int]) -> None:
        self._rows, self._wanted, self._cost = rows, wanted, cost
        ends = len(cost) - np.cumsum([0, *(n * (n + 1) // 2 for n in orders[::-1])])[::-1]
        self._numbers, self._places = slice(ends[0]), [*map(slice, ends, ends[1:])]
        self._matrices = [
            unpacked(rows[:, p], n) for p, n in zip(self._places, orders, strict=True)
        ]
        self._weights, self._R = np.ones(ends[0]), [np.eye(n) for n in orders]
        self._sizes = [np.ones(ends[0]), *map(np.ones, orders)]
        self._identity = self._diagonal(self._sizes)
        self.x, self.y = self._identity, np.zeros(len(rows))
        #: The share of the first dual residual that is left.
        self._left = 1.0

    def error(self) -> float:
        gap = sum(size @ size for size in self._sizes) / (1 + abs(self._cost @ self.x))
        return float(max(gap, self._left, abs(self._wanted - self._rows @ self.x).max(initial=0)))

    def advance(self) -> None:
        blocks = zip(self._R, self._matrices, strict=True)
        scaled = np.hstack(
            [
                self._rows[:, self._numbers] * self._weights,
                *(packed(R.T @ A @ R) for R, A in blocks),
            ]
        )
        Q, T = linalg.qr(scaled.T, mode="economic", check_finite=False)
        point, z = self._diagonal(self._sizes), self._cost - self.y @ self._rows
        inside = (packed(R.T @ Z @ R) for R, Z in zip(self._R, self._split(z)[1:], strict=True))
        dual_miss = np.concatenate([z[self._numbers] * self._weights, *inside]) - point
        primal_miss = linalg.solve_triangular(T, self._wanted - self._rows @ self.x, trans="T")

        def direction(total: Floats) -> tuple[Floats, Floats, Floats]:
            along = primal_miss - Q.T @ (total - dual_miss)
            dx = total - dual_miss + Q @ along
            return dx, linalg.solve_triangular(T, along), total - dx

        dx, _, dz = direction(-point)
        reach = min(1, self._reach(dx)), min(1, self._reach(dz))
        left = (point + reach[0] * dx) @ (point + reach[1] * dz) / (point @ point)
        target = max(float(left), 0.1) ** 2 * (point @ point) / self._identity.sum()
        dx, dy, dz = direction(self._centring(target, dx, dz) - point)
        primal, dual = (min(1, 0.95 * self._reach(d)) for d in (dx, dz))
        self.y, self._left = self.y + dual * dy, self._left * (1 - dual)
        self._rescale(self._split(point + primal * dx), self._split(point + dual * dz))

    def _centring(self, target: float, dx: Floats, dz: Floats) -> Floats:
        (x, *Xs), (z, *Zs) = self._split(dx), self._split(dz)
        parts = [(target - x * z) / self._sizes[0]]
        for X, Z, size in zip(Xs, Zs, self._sizes[1:], strict=True):
            wanted = 2 * target * np.eye(len(X)) - X @ Z - Z @ X
            parts.append(packed(wanted / np.add.outer(size, size)))
        return np.concatenate(parts)

    def _reach(self, change: Floats) -> float:
        """The longest step that stays in the cone."""
        numbers, *matrices = self._split(change)
        pairs = zip(matrices, self._sizes[1:], strict=True)
        least = [np.linalg.eigvalsh(D / np.sqrt(np.outer(size, size)))[0] for D, size in pairs]
        return float(-1 / min(-1e-9, *least, *(numbers / self._sizes[0])))

    def _rescale(self, xs: list[Floats], zs: list[Floats]) -> None:
        self._weights = self._weights * np.sqrt(xs[0] / zs[0])
        self._sizes[0] = np.sqrt(xs[0] * zs[0])
        for b, (X, Z) in enumerate(zip(xs[1:], zs[1:], strict=True)):
            root = np.linalg.cholesky(X)
            _, size, axes = np.linalg.svd(np.linalg.cholesky(Z).T @ root)
            self._R[b], self._sizes[b + 1] = self._R[b] @ root @ axes.T / np.sqrt(size), size
        matrices = (
            packed(R * size @ R.T) for R, size in zip(self._R, self._sizes[1:], strict=True)
        )
        self.x = np.concatenate([self._weights * self._sizes[0], *matrices])

    def _split(self, vector: Floats) -> list[Floats]:
        pairs = zip(self._places, self._R, strict=True)
        return [vector[self._numbers], *(unpacked(vector[place], len(R)) for place, R in pairs)]

    @staticmethod
    def _diagonal(sizes: list[Floats]) -> Floats:
        return np.concatenate([sizes[0], *(packed(np.diag(size)) for size in sizes[1:])])
