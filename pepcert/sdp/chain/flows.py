"""Rounding a chain's multipliers so that the function values cancel exactly.

A row on two values is an edge between them, and its multiplier is a flow. What a value misses is
passed along a tree of the largest flows, which are the least likely to change their sign.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree

from pepcert.arrays import Floats
from pepcert.exact.forms import Linear
from pepcert.sdp.chain.pruning import Pruned
from pepcert.sdp.program.chart import rational
from pepcert.sdp.program.inequalities import Inequalities


def cancelling(inequalities: Inequalities, kept: Pruned, floats: Floats) -> dict[int, fmpq]:
    """Rational weights for the inequalities that were kept. A freed product counts as a value."""
    numbers, count = np.flatnonzero(kept.rows), inequalities.statement.value_count
    weights = dict(zip(numbers.tolist(), map(rational, floats.tolist()), strict=True))
    objectives = [number for number in weights if number < len(inequalities.statement.objectives)]
    weights[max(objectives, key=weights.__getitem__)] += 1 - sum(weights[k] for k in objectives)
    values = dict(zip(weights, inequalities.exact_values(numbers), strict=True))
    freed = kept.freed.tocoo()
    for number, column, factor in zip(numbers[freed.row], freed.col, freed.data, strict=True):
        values[number] = {**values[number], count + int(column): rational(factor)}
    miss: dict[int, fmpq] = defaultdict(fmpq)
    for number, linear in values.items():
        for index, factor in linear.items():
            miss[index] += weights[number] * factor
    for number in objectives:
        del values[number]
    sizes = dict(zip(weights, abs(floats).tolist(), strict=True))
    for index, number in _leaves_first(values, sizes, count + freed.shape[1]):
        weights[number] += (change := -miss[index] / values[number][index])
        for other, factor in values[number].items():
            miss[other] += change * factor
    return weights


def _leaves_first(
    values: dict[int, Linear], sizes: dict[int, float], count: int
) -> list[tuple[int, int]]:
    """Each value with the row that joins it to its parent. A row on one value joins the ground."""
    edges: dict[tuple[int, int], int] = {}
    for number in sorted(values, key=sizes.__getitem__):
        if 1 <= len(ends := sorted(values[number])) <= 2:
            edges[ends[0], ends[1] if len(ends) == 2 else count] = number
    # The weakest edges give a root to the values that no row joins to the ground.
    costs = dict.fromkeys(((index, count) for index in range(count)), len(edges) + 1.0)
    by_size = sorted(edges, key=lambda pair: -sizes[edges[pair]])
    costs |= {pair: rank + 1.0 for rank, pair in enumerate(by_size)}
    if not costs:
        return []
    graph = sparse.csr_array(([*costs.values()], np.array([*costs]).T), (count + 1, count + 1))
    order, parents = depth_first_order(minimum_spanning_tree(graph), count, directed=False)
    links = (
        (index, tuple(sorted((index, int(parents[index]))))) for index in order[:0:-1].tolist()
    )
    return [(index, edges[a, b]) for index, (a, b) in links if (a, b) in edges]
