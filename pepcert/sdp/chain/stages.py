"""Cutting a statement into stages, each with a small Gram matrix of its own.

A stage sees its new unknowns, and the earlier vectors that are still in use. Two neighbours must
agree on the vectors that they share, and then one Gram matrix of all unknowns exists.
"""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pepcert.arrays import Floats, Indices, Mask
from pepcert.clock import check_time
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.sdp.program.inequalities import Terms
from pepcert.sdp.solvers.blocks import Band, Blocks, Links

_DEPENDENT = 1e-11
# A row whose products lie in more stages than this is spread over them.
_WIDE = 4
_MOST_BORDER = 12
# A row with more products than this in one stage takes several places there.
_PRODUCTS = 3


class LongMemoryError(Exception):
    """So many vectors stay in use that the blocks would not be small."""


@dataclass(frozen=True)
class Guess:
    """What a solver may expect. It decides where the iterates start, and no more."""

    value: float
    #: Each unknown is about a combination of earlier vectors, plus a new vector of some size.
    parts: Mapping[int, Mapping[int, float]]
    sizes: Floats
    #: What is added to each inequality. Iterates that come to rest leave them no interior.
    loosening: float

    def towards(self, other: Guess, share: float) -> Guess:
        value = self.value ** (1 - share) * other.value**share
        sizes = self.sizes ** (1 - share) * other.sizes**share
        return other if share == 1 else replace(self, value=value, sizes=sizes)


@dataclass(frozen=True)
class Chain:
    blocks: Blocks
    #: Where each of the given rows is among the blocks' rows, and the factor on its multiplier.
    places: Indices
    units: Floats


class Stages:
    def __init__(
        self,
        statement: Statement,
        terms: Terms,
        times: Indices,
        zero: Container[int],
        step: int,
        same: tuple[int, int] | None,
    ) -> None:
        """`step` is the number of new unknowns in a stage, and those in `zero` are zero.

        `same` is an early unknown, and the later vector that it is to be equal to.
        """
        self._same = same
        self._statement, self._terms = statement, terms
        vectors, sides = statement.vectors, abs(terms.left) + abs(terms.right)
        is_used = np.bincount(sides.indices, minlength=len(vectors)) > 0
        for index in np.arange(len(vectors))[::-1].tolist():
            if is_used[index] and (definition := vectors[index].definition):
                is_used[list(definition)] = True
        self._is_used = is_used
        self._new = [k for k in statement.unknowns if is_used[k] and k not in zero]
        moments = np.sort(times[self._new])
        self._stage = (np.searchsorted(moments, times, "right") - 1).clip(0) // step
        self.count = int(self._stage.max()) + 1

        entries = sides.tocoo()
        newest = np.zeros(len(terms.owner), np.intp)
        np.maximum.at(newest, entries.row, self._stage[entries.col])
        self._row_stage = np.zeros(len(terms), np.intp)
        np.maximum.at(self._row_stage, terms.owner, newest)
        spread = np.unique(terms.owner * self.count + newest) // self.count
        self._is_wide: Mask = np.bincount(spread, minlength=len(terms)) > _WIDE
        self._is_wide |= np.diff(terms.linear.indptr) > 4 * _WIDE
        self._product_stage = np.where(
            self._is_wide[terms.owner], newest, self._row_stage[terms.owner]
        )
        self._last = self._stage.copy()
        np.maximum.at(self._last, entries.col, self._product_stage[entries.row])
        self._place_rows_of_values()

    def _place_rows_of_values(self) -> None:
        """A row with no products goes where its latest value first appears."""
        entries = self._terms.linear[:, :-1].tocoo()
        has_products = np.bincount(self._terms.owner, minlength=len(self._terms)) > 0
        born, known = np.full(entries.shape[1], self.count - 1), has_products[entries.row]
        np.minimum.at(born, entries.col[known], self._row_stage[entries.row[known]])
        np.maximum.at(self._row_stage, entries.row[~known], born[entries.col[~known]])

    def chain(self, guess: Guess, most_order: int) -> Chain:
        terms = self._terms
        keys, coordinates, onward, shared, orders = self._coordinates(guess, most_order)
        d, count = int(orders.max()), self.count

        def placed(side: sparse.csr_array) -> Floats:
            stages = np.repeat(self._product_stage, np.diff(side.indptr))
            at = np.searchsorted(keys, stages * len(self._stage) + side.indices)
            moved = sparse.csr_array((side.data, at, side.indptr), (side.shape[0], len(keys)))
            return np.asarray(moved @ coordinates[:, :d])

        left, right = placed(terms.left), placed(terms.right)
        lengths = np.linalg.norm(left, axis=1) * np.linalg.norm(right, axis=1)
        norms = np.maximum(terms.by_owner @ lengths, abs(terms.constant))
        norms = np.where(norms > 0, norms, guess.value)

        # After the given rows come the links, and then one row for each stage that is too small:
        # the coordinates that it leaves unused must not grow without limit.
        rank = int(shared.max())
        i, j = np.triu_indices(rank)
        k, entry = np.nonzero(j < shared[:-1, None])
        small = np.flatnonzero(orders < d)
        which, axis = np.nonzero(np.arange(d) >= orders[small, None])
        order = np.argsort(np.r_[self._row_stage, k + 0.5, small], kind="stable")
        own, linking, limiting = np.split(order.argsort(), np.cumsum([len(terms), len(k)]))
        index, places = _by_stage(
            np.r_[self._product_stage, k, k + 1, small[which]],
            np.r_[own[terms.owner], linking, linking, limiting[which]],
            count,
        )
        sides, blank = (
            np.zeros((2, *index.shape, places[2].max() + 1, d)),
            np.zeros((2 * len(k), d)),
        )
        sides[0][places] = np.vstack([left / norms[terms.owner, None], blank, -np.eye(d)[axis]])
        sides[1][places] = np.vstack([right, blank, np.eye(d)[axis]])
        given = np.eye(rank, d) * (np.arange(rank) < shared[:-1, None])[..., None]
        before, after = places[1][len(left) : len(left) + 2 * len(k)].reshape(2, -1)
        maps = np.concatenate([onward[:-1, :rank, :d], given], axis=-1)
        links = Links(maps, (k, i[entry], j[entry]), linking, (before, after))

        added = len(k) + len(small)
        linear = terms.linear.multiply(1 / norms[:, None])
        units = np.append(1 / abs(linear).max(axis=0).toarray()[:-1], guess.value)
        linear = linear.multiply(units)
        linear = sparse.vstack([linear, sparse.csr_array((added, len(units)))], format="csr")[order]
        loosened = terms.constant / norms + guess.loosening * ~terms.is_equality
        constant = np.r_[loosened, np.zeros(len(k)), np.ones(len(small))][order]
        is_equality = np.r_[terms.is_equality, np.ones(len(k)), np.zeros(len(small))][order] > 0
        band = Band(index, linear, np.pad(self._is_wide, (0, added))[order])
        if band.border > _MOST_BORDER:
            raise LongMemoryError
        blocks = Blocks(constant, linear, sides[0], sides[1], index, is_equality, links, band)
        return Chain(blocks, own, guess.value / norms)

    def _coordinates(
        self, guess: Guess, most: int
    ) -> tuple[Indices, Floats, Floats, Indices, Indices]:
        """Each stage's vectors in its own orthonormal coordinates, with a sorted key for each.

        Then, for each stage: the axes that it passes on, how many they are, and its own order.
        """
        vectors, stage, last = self._statement.vectors, self._stage.tolist(), self._last.tolist()
        born: list[list[int]] = [[] for _ in range(self.count)]
        recipes: dict[int, Mapping[int, float]] = {}
        for index in np.flatnonzero(self._is_used).tolist():
            born[stage[index]].append(index)
            if (definition := vectors[index].definition) is not None:
                recipes[index] = {k: to_float(c) for k, c in definition.items()}
                for k in definition:
                    last[k] = max(last[k], stage[index])
        copy, point = self._same or (-1, -1)
        new, keys, rows = set(self._new), [], []
        onward, shared = np.zeros((self.count, most, most)), np.zeros(self.count, np.intp)
        live, known, orders, rank = list[int](), np.zeros((0, most)), np.zeros_like(shared), 0
        for k, own in enumerate(born):
            check_time()
            names = live + own
            local, at = np.zeros((len(names), most)), {v: p for p, v in enumerate(names)}
            local[: len(live)] = known
            for index in own:
                row = local[at[index]]
                for part, c in recipes.get(index, guess.parts.get(index, {})).items():
                    if part in at:
                        row += c * local[at[part]]
                if index in new:
                    if rank == most:
                        raise LongMemoryError
                    row[rank], rank = guess.sizes[index], rank + 1
                if index == point and copy in at and (apart := row - local[at[copy]]).any():
                    _make_zero(local, apart)
                    rank -= 1
            keys += [k * len(vectors) + v for v in names]
            rows.append(local)
            live = [v for v in names if last[v] > k]
            if len(live) > 4 * most:
                raise LongMemoryError
            passed, orders[k] = local[[at[v] for v in live], :rank], rank
            norms = np.sqrt(np.vecdot(passed, passed)).clip(1e-300)
            _, lengths, axes = np.linalg.svd(passed / norms[:, None], full_matrices=False)
            axes = axes[lengths > _DEPENDENT]
            onward[k, : len(axes), :rank], known = axes, np.zeros((len(live), most))
            shared[k] = rank = len(axes)
            known[:, :rank] = passed @ axes.T
        order = np.argsort(keys)
        return np.array(keys)[order], np.vstack(rows)[order], onward, shared, orders


def _make_zero(vectors: Floats, difference: Floats) -> None:
    """Solve for the newest coordinate of this combination, and take that coordinate out."""
    j = np.flatnonzero(difference)[-1]
    vectors -= np.outer(vectors[:, j] / difference[j], difference)
    vectors[:, j:-1], vectors[:, -1] = vectors[:, j + 1 :].copy(), 0


def _by_stage(stages: Indices, rows: Indices, count: int) -> tuple[Indices, tuple[Indices, ...]]:
    """For products in these stages and rows: the row of each place, and where each product goes."""
    order = np.lexsort((rows, stages))
    keys = stages[order] * (rows.max() + 1) + rows[order]
    layers = (np.arange(len(keys)) - np.searchsorted(keys, keys)) % _PRODUCTS
    places = np.cumsum(layers == 0) - 1
    starts = np.searchsorted(stages[order], np.arange(count)).clip(max=len(keys) - 1)
    places -= places[starts][stages[order]]
    index = np.repeat(rows[order][starts, None], places.max() + 1, axis=1)
    index[stages[order], places] = rows[order]
    back = order.argsort()
    return index, (stages, places[back], layers[back])
