"""Rows on many small semidefinite blocks, and the banded system that they give.

Arrays have the block as their first axis, so that one call of NumPy serves them all.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import LinAlgError, lapack
from scipy.sparse.linalg import splu

from pepcert.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Links:
    """Equalities by which P G[k] P^T = Q G[k + 1] Q^T, one for each entry (i, j) with i <= j."""

    #: P and Q side by side for each k, with rows of zeros below them.
    maps: Floats
    #: For each equality: k, i and j; its row; its places in the blocks k and k + 1.
    entries: tuple[Indices, Indices, Indices]
    rows: Indices
    places: tuple[Indices, Indices]


@dataclass(frozen=True)
class Blocks:
    """The program of `Rows`, with a positive semidefinite G[k] for each block k.

    Place s of block k adds the sum over p of left[k, s, p] @ G[k] @ right[k, s, p] to the row
    index[k, s]. A place that a block does not need is zero, and repeats one of its rows.
    """

    constant: Floats
    linear: sparse.csr_array
    left: Floats
    right: Floats
    index: Indices
    is_equality: Mask
    links: Links
    band: Band

    def __len__(self) -> int:
        return len(self.constant)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.left), self.left.shape[-1]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def flat(self) -> Floats:
        """The symmetric matrix of each place, as one row."""
        half = self.left.mT @ (self.right / 2)
        return np.asarray(half + half.mT).reshape(*self.index.shape, -1)

    def in_order(self) -> Blocks:
        return self

    def in_basis(self, basis: Floats) -> Blocks:
        count, d = self.shape
        left, right = (
            (side.reshape(count, -1, d) @ basis).reshape(side.shape)
            for side in (self.left, self.right)
        )
        return replace(self, left=left, right=right)

    def relinked(self, basis: Floats, multipliers: Floats) -> tuple[Blocks, Floats]:
        """The same links, mixed so as to be orthonormal in this basis; the multipliers for those.

        As an iterate grows thin in some direction, fixed links would become nearly dependent.
        """
        links, d = self.links, self.shape[1]
        (k, i, j), (before, after) = links.entries, links.places
        seen = [links.maps[..., :d] @ basis[:-1], links.maps[..., d:] @ basis[1:]]
        is_missing = np.asarray(~links.maps.any(axis=-1))
        filler = is_missing[..., None] * np.eye(is_missing.shape[1])
        triangle = np.asarray(np.linalg.qr(np.concatenate([*seen, filler], axis=-1).mT, mode="r"))
        maps = np.linalg.solve(triangle.mT, links.maps)
        weights, multipliers = np.zeros_like(filler), multipliers.copy()
        weights[k, i, j] = multipliers[links.rows] / 2
        weights = triangle @ (weights + weights.mT) @ triangle.mT
        multipliers[links.rows] = weights[k, i, j] * np.where(i == j, 1, 2)
        left, right = self.left.copy(), self.right.copy()
        left[k, before, 0], right[k, before, 0] = maps[k, i, :d], maps[k, j, :d]
        left[k + 1, after, 0], right[k + 1, after, 0] = -maps[k, i, d:], maps[k, j, d:]
        return replace(self, left=left, right=right, links=replace(links, maps=maps)), multipliers

    def apply(self, gram: Floats) -> Floats:
        return self._total(self.flat @ gram.reshape(len(gram), -1, 1))

    def at_diagonal(self, spectrum: Floats) -> Floats:
        return self._total(self.flat[..., :: self.shape[1] + 1] @ spectrum[..., None])

    def adjoint(self, weights: Floats) -> Floats:
        return np.asarray(weights[self.index][:, None] @ self.flat).reshape(*self.shape, -1)

    def product_norms(self) -> Floats:
        return np.sqrt(self._total(np.vecdot(self.flat, self.flat)))

    def room(self, multipliers: Floats) -> Floats:
        return np.abs(multipliers)

    def balanced(self, multipliers: Floats) -> Floats:
        """The multipliers, each rescaled as little as will make y cancel against the objective."""
        shares = self.linear.multiply((room := self.room(multipliers))[:, None]).tocsc()
        miss = self.linear.T @ multipliers
        miss[-1] += 1
        try:
            change = shares @ splu((shares.T @ shares).tocsc()).solve(-miss)
        except RuntimeError:
            return -multipliers
        return np.asarray(multipliers + room * change)

    def _total(self, parts: Floats) -> Floats:
        return np.bincount(self.index.ravel(), parts.ravel(), len(self)).astype(float, copy=False)


class Band:
    """An order of the rows and the free variables in which their system is banded.

    One that links far stages, such as the objective of a best iterate, is left out as a border.
    """

    def __init__(self, index: Indices, linear: sparse.csr_array, is_wide: Mask) -> None:
        """The rows that are not wide are numbered in the order of their blocks."""
        count, entries = len(is_wide), linear.tocoo()
        is_local = ~is_wide[entries.row]
        first, last = np.full(linear.shape[1], count), np.full(linear.shape[1], -1)
        np.minimum.at(first, entries.col[is_local], entries.row[is_local])
        np.maximum.at(last, entries.col[is_local], entries.row[is_local])
        is_border = np.concatenate([is_wide, (last < 0) | (last - first > 4 * index.shape[1])])
        places = np.concatenate([np.arange(count), (first + last) / 2 + 0.25])
        self.order = np.lexsort((places, is_border))
        self.border = int(is_border.sum())
        self.inner = len(places) - self.border

        place, width = self.order.argsort().astype(np.int32), index.shape[1]
        ends, own = (place[entries.row], place[entries.col + count]), place[index]
        i = np.concatenate([np.repeat(own, width, 1).ravel(), *ends, place[:count]])
        j = np.concatenate([np.tile(own, width).ravel(), *ends[::-1], place[:count]])
        is_inner = (i < self.inner) & (j < self.inner)
        self.reach = reach = int(abs(i - j)[is_inner].max(initial=0))
        #: About how many products a factorisation takes.
        self.work = self.inner * reach**2
        self.height = 3 * reach + 1
        self.stored = self.height * self.inner
        #: Where each entry is added: in LAPACK's band, in a column of the border, or in no place.
        self.cells = j * np.intp(self.height - 1) + (i + 2 * reach)
        i, j = i[~is_inner], j[~is_inner].astype(np.intp)
        in_border = self.stored + 1 + (j - self.inner) * len(places) + i
        self.cells[~is_inner] = np.where(j < self.inner, self.stored, in_border)


class BandedEquations:
    """The linear system of an interior-point step: (M + D) m + F y = r and F^T m = e."""

    def __init__(self, rows: Blocks, diagonal: Floats, *, care: int) -> None:
        self._band = band = rows.band
        scale = 1 / np.sqrt(rows.product_norms() ** 2 + diagonal)
        entries = rows.linear.tocoo()
        columns = 1 / np.sqrt(np.bincount(entries.col, (entries.data * scale[entries.row]) ** 2))
        linear = entries.data * scale[entries.row] * columns[entries.col]
        flat = rows.flat * scale[rows.index][:, :, None]
        count = rows.index.size * rows.index.shape[1]
        numbers = np.empty(len(band.cells))
        np.matmul(flat, flat.mT, out=numbers[:count].reshape(*rows.index.shape, -1))
        numbers[count:] = np.concatenate([linear, linear, diagonal * scale**2])
        cells: Any = np.bincount(
            band.cells,
            numbers,
            band.stored + 1 + band.border * len(band.order),
        )
        self._scale = np.concatenate([scale, columns])
        stored = cells[: band.stored].reshape(band.inner, band.height).T
        *self._factors, failure = lapack.dgbtrf(stored, band.reach, band.reach, overwrite_ab=True)
        if failure:
            raise LinAlgError
        border = cells[band.stored + 1 :].reshape(band.border, len(band.order)).T
        self._edge, corner = border[: band.inner], border[band.inner :]
        self._solved_edge = self._inner(self._edge) if band.border else self._edge
        self._corner = corner - self._edge.T @ self._solved_edge

    def solve(self, r: Floats, e: Floats) -> tuple[Floats, Floats]:
        band = self._band
        given = (np.concatenate([r, e]) * self._scale)[band.order]
        inner = self._inner(given[: band.inner])
        outer = np.linalg.solve(self._corner, given[band.inner :] - inner @ self._edge)
        found = np.empty_like(given)
        found[band.order] = np.concatenate([inner - self._solved_edge @ outer, outer])
        found *= self._scale
        return found[: len(r)], found[len(r) :]

    def _inner(self, right: Floats) -> Floats:
        (factors, pivots), reach = self._factors, self._band.reach
        return np.asarray(lapack.dgbtrs(factors, reach, reach, right, pivots)[0])
