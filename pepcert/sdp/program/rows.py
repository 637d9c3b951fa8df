"""Inequalities in floating point, kept factored: the conic form that every back end solves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from pepcert.arrays import Floats, Indices, Mask


def without_noise(total: Floats, magnitude: Floats) -> Floats:
    """Reduction goes by signs and zeros, so a sum that cancels must come out as exactly zero."""
    return np.where(abs(total) > 4e-15 * magnitude, total, 0)


def _shortest_solution(matrix: Floats, wanted: Floats) -> Floats:
    """For a matrix with unit rows: by Cholesky, unless they are nearly dependent."""
    root, failure = linalg.lapack.dpotrf(matrix @ matrix.T)
    if failure or root.diagonal().min() < 1e-4:
        return np.asarray(
            linalg.lstsq(matrix, wanted, lapack_driver="gelsy", check_finite=False)[0]
        )
    return np.asarray(linalg.lapack.dpotrs(root, wanted)[0] @ matrix)


@dataclass(frozen=True)
class Rows:
    """Row r is constant[r] + linear[r] @ y + the sum of left[p] @ G @ right[p] with owner[p] = r.

    The program is: maximize y[-1] over free y and positive semidefinite G, with every row >= 0,
    or = 0 where it is an equality.
    """

    constant: Floats
    linear: Floats
    left: Floats
    right: Floats
    owner: Indices
    is_equality: Mask

    def __len__(self) -> int:
        return len(self.constant)

    @property
    def size(self) -> int:
        """The order of G."""
        return int(self.left.shape[1])

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the diagonal of G."""
        return (self.size,)

    @cached_property
    def by_owner(self) -> sparse.csr_array | Floats:
        """The matrix that sums products into their rows."""
        if (count := len(self.owner)) * len(self) < 2000:  # A sparse one takes longer to make.
            return np.equal.outer(np.arange(len(self)), self.owner).astype(float)
        return sparse.csr_array(
            (np.ones(count), (self.owner, np.arange(count))), (len(self), count)
        )

    @staticmethod
    def stack(blocks: Sequence[Rows]) -> Rows:
        starts = np.cumsum([0, *map(len, blocks)])
        return Rows(
            np.concatenate([block.constant for block in blocks]),
            np.concatenate([block.linear for block in blocks]),
            np.concatenate([block.left for block in blocks]),
            np.concatenate([block.right for block in blocks]),
            np.concatenate([block.owner + s for block, s in zip(blocks, starts, strict=False)]),
            np.concatenate([block.is_equality for block in blocks]),
        )

    def take(self, kept: Mask) -> Rows:
        products = kept[self.owner]
        owner = (np.cumsum(kept) - 1)[self.owner[products]]
        return Rows(
            self.constant[kept],
            self.linear[kept],
            self.left[products],
            self.right[products],
            owner,
            self.is_equality[kept],
        )

    def in_order(self) -> Rows:
        """The same rows, with the products sorted by row, and at least one for each."""
        used = np.flatnonzero(self.left.any(axis=1) & self.right.any(axis=1))
        bare = np.setdiff1d(np.arange(len(self)), self.owner[used])
        owner, zero = np.concatenate([self.owner[used], bare]), np.zeros((1, self.size))
        order = np.argsort(owner, kind="stable")
        places = np.concatenate([used, np.full(len(bare), -1)])[order]
        left, right = (np.vstack([side, zero])[places] for side in (self.left, self.right))
        return replace(self, left=left, right=right, owner=owner[order])

    def in_basis(self, basis: Floats) -> Rows:
        """The same rows in H, where G = basis @ H @ basis.T."""
        left, right = self.left @ basis, self.right @ basis
        return Rows(self.constant, self.linear, left, right, self.owner, self.is_equality)

    def total(self, per_product: Floats) -> Floats:
        return np.bincount(self.owner, per_product, len(self)).astype(float, copy=False)

    def summed(self, per_product: Floats) -> Floats:
        """Sum products into their rows, taking what cancels to rounding error as zero."""
        return without_noise(self.by_owner @ per_product, self.by_owner @ abs(per_product))

    def apply(self, gram: Floats) -> Floats:
        """The part of each row that depends on G."""
        return self.total(np.einsum("pi,pi->p", self.left @ gram, self.right))

    def at_diagonal(self, spectrum: Floats) -> Floats:
        return self.total((self.left * self.right) @ spectrum)

    def slack(self, factor: Floats, y: Floats) -> Floats:
        """The rows at G = factor @ factor.T."""
        products = np.einsum("pi,pi->p", self.left @ factor, self.right @ factor)
        return self.constant + self.linear @ y + self.total(products)

    def adjoint(self, weights: Floats) -> Floats:
        """The symmetric matrix of the weighted sum of the rows."""
        half = (self.left.T * (weights[self.owner] / 2)) @ self.right
        return half + half.T

    def loosened(self, amount: float) -> Rows:
        return replace(self, constant=self.constant + amount * ~self.is_equality)

    def signed(self, multipliers: Floats, least: float = 0) -> Floats:
        return np.where(self.is_equality, multipliers, multipliers.clip(least))

    def room(self, multipliers: Floats) -> Floats:
        """How far each multiplier can move. An equality's has no sign to keep."""
        return np.where(self.is_equality, abs(multipliers).max(initial=0), multipliers)

    def size_row(self, limit: float) -> Rows:
        """The row `limit` - trace G - the sum of the inequalities, without their constants."""
        weights = np.where(self.is_equality, 0.0, 1.0)
        linear = -weights @ self.linear
        linear[-1] = 0
        left = -np.eye(self.size) - self.adjoint(weights)
        owner, unit = np.zeros(self.size, np.intp), max(limit, 1)
        return Rows(
            np.array([limit / unit]),
            linear[None] / unit,
            left / unit,
            np.eye(self.size),
            owner,
            np.zeros(1, bool),
        )

    def balanced(self, multipliers: Floats) -> Floats:
        """The multipliers, each rescaled as little as will make y cancel against the objective."""
        shares = self.linear.T * (room := self.room(multipliers))
        norms = np.linalg.norm(shares, axis=1)
        norms[norms == 0] = 1
        miss = self.linear.T @ multipliers
        miss[-1] += 1
        change = _shortest_solution(shares / norms[:, None], -miss / norms)
        return self.signed(multipliers + room * change)

    def values_like(self, other: Rows, solution: Solution) -> Floats:
        """The y that gives these rows the slacks that the solution gives to `other`."""
        wanted, y = other.slack(solution.factor, solution.y), solution.y.copy()
        # A row with little slack must be met closely.
        weights = 1 / np.maximum(abs(wanted), 1e-9 * (1 + self.product_norms()))
        for _ in range(2 if len(y) > 1 else 0):
            miss = (wanted - self.slack(solution.factor, y)) * weights
            system = self.linear[:, :-1] * weights[:, None], miss
            y[:-1] += linalg.lstsq(*system, lapack_driver="gelsy", check_finite=False)[0]
        return y

    def product_norms(self) -> Floats:
        return self.total(np.linalg.norm(self.left, axis=1) * np.linalg.norm(self.right, axis=1))

    def matrices(self) -> Floats:
        """Each row's symmetric matrix as its upper triangle, scaled to keep inner products."""
        i, j = np.triu_indices(self.size)
        weights = np.where(i == j, 0.5, np.sqrt(0.5))
        counts = np.bincount(self.owner, minlength=len(self))
        order = np.argsort(self.owner, kind="stable")
        starts = np.cumsum(counts) - counts
        triangles = np.zeros((len(self), len(i)))
        for count in np.unique(counts[counts > 0]):
            alike = np.flatnonzero(counts == count)
            for rows in np.array_split(alike, 1 + len(alike) * self.size**2 // 2**18):
                products = order[starts[rows, None] + np.arange(count)]
                u, v = self.left[products], self.right[products]
                full = np.concatenate([u, v], 1).transpose(0, 2, 1) @ np.concatenate([v, u], 1)
                triangles[rows] = (
                    full.reshape(len(rows), self.size**2)[:, i * self.size + j] * weights
                )
        return triangles


@dataclass(frozen=True)
class Solution:
    """A back end's answer: G = factor @ factor.T, y, and one multiplier for each row."""

    factor: Floats
    y: Floats
    multipliers: Floats
    #: The rows that it took from a reserve. Their multipliers come last, in this order.
    added: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    #: Whether the point, and the multipliers, are strictly feasible as far as the back end knows.
    has_primal: bool = True
    has_dual: bool = True
    #: Multipliers that prove less, and have more room.
    safer: tuple[Floats, ...] = ()


@dataclass(frozen=True)
class Reserve:
    """Further inequalities, for a back end that can take them in as its iterates break them."""

    rows: Callable[[], Rows] | None
    #: A value that is known to be attained. Only a point above it can be too good to be true.
    floor: float
    #: The most rows to work with.
    limit: int
