"""Leaving a chain's multipliers an interior, as `reduction` and `symmetries` do for one block.

It looks only at directions that can be named without a search: one unknown alone, all points
together, and a slope that moves between the terms of a sum. If nothing limits one, the rows that it
helps are left out, and its products with other vectors become free variables. A wrong choice here
costs a bound, and never gives a false one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pepcert.arrays import Floats, Indices, Mask
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.sdp.program.inequalities import Terms
from pepcert.sdp.program.rows import without_noise

_NOISE = 1e-12


@dataclass(frozen=True)
class Pruned:
    #: Which of the inequalities stay, and those in the free variables that stay.
    rows: Mask
    terms: Terms
    #: The coefficients of the freed products in those rows.
    freed: sparse.csr_array
    #: Directions over the named unknowns in which the remainder will be zero, each by an unknown
    #: to hold at zero.
    idle: dict[int, Linear]


def pruned(statement: Statement, terms: Terms) -> Pruned:
    terms = terms.take(every := np.ones(len(terms), bool))
    kept = _without_the_unlimited(statement, terms, every)
    idle, given = dict[int, Linear](), terms
    for direction in _directions(statement, terms.take(kept)):
        squares, products = _along(statement, given, direction)
        is_limited = kept & ((squares < 0) | (terms.is_equality & (squares != 0)))
        if idle.keys().isdisjoint(direction) and not is_limited.any():
            columns = [terms.linear[:, :-1], products, terms.linear[:, -1:]]
            terms = replace(terms, linear=sparse.hstack(columns, format="csr"))
            kept = _without_the_unlimited(statement, terms, kept & (squares == 0))
            idle[min(direction)] = direction
    linear = (terms := terms.take(kept)).linear
    freed = linear[:, statement.value_count : -1]
    return Pruned(kept, replace(terms, linear=linear[:, _independent_columns(linear)]), freed, idle)


def _without_the_unlimited(statement: Statement, terms: Terms, kept: Mask) -> Mask:
    """Drop the rows with a value that can grow, or with a vector that is in no step and can."""
    is_alone = np.array([vector.definition is None for vector in statement.vectors])
    is_alone[[k for vector in statement.vectors for k in vector.definition or ()]] = False
    squares = terms.by_owner @ terms.left.multiply(terms.right)
    mentions = terms.by_owner @ (abs(terms.left) + abs(terms.right))
    values, is_equality = terms.linear[:, :-1], terms.is_equality
    while True:
        is_held = ((kept & is_equality) @ mentions > 0) | (
            kept @ (squares < -_NOISE * mentions) > 0
        )
        is_fixed = (kept & is_equality) @ abs(values) > 0
        is_one_sided = (kept @ (values < 0) > 0) != (kept @ (values > 0) > 0)
        dropped = mentions @ (is_alone & ~is_held) + abs(values) @ (is_one_sided & ~is_fixed) > 0
        if not (kept & dropped).any():
            return kept
        kept = kept & ~dropped


def _directions(statement: Statement, terms: Terms) -> Iterator[Linear]:
    vectors = statement.vectors
    used = {*terms.left.indices.tolist(), *terms.right.indices.tolist()}
    used |= {k for vector in vectors for k in vector.definition or ()}
    unknowns = {k for k in statement.unknowns if k in used}
    if points := {k: fmpq(1) for k in sorted(unknowns) if vectors[k].is_point}:
        yield points
    gradients = [
        {s.gradient for s in f.samples} & {*range(len(vectors))} for f in statement.functions
    ]
    # At a solution of a sum, the last term's gradient is defined by those of the others.
    for function, own in zip(statement.functions, gradients, strict=True):
        at_solution = (s for s in function.samples if vectors[s.point].name.endswith("*"))
        for sample in (s for s in at_solution if s.gradient is not None):
            for k, factor in (vectors[sample.gradient or 0].definition or {}).items():
                for other in (some for some in gradients if k in some and k in unknowns):
                    yield {
                        index: fmpq(1) if index in other else factor
                        for index in sorted(unknowns & (own | other))
                    }


def _along(
    statement: Statement, terms: Terms, direction: Linear
) -> tuple[Floats, sparse.csr_array]:
    """Each row's square of this direction, and its products with the named vectors.

    A value follows its gradient, as when a linear function is added.
    """
    motion: list[float] = []
    for index, vector in enumerate(statement.vectors):
        parts = [to_float(c) * motion[k] for k, c in (vector.definition or {}).items()]
        total = sum(parts) if parts else to_float(direction.get(index, fmpq(0)))
        # Whole numbers are put back, so that errors do not add up over thousands of steps.
        is_whole = abs(total) < 1e15 and abs(total - round(total)) <= _NOISE * sum(map(abs, parts))
        motion.append(round(total) if is_whole else total)
    moved = np.array(motion, float)
    samples = (sample for function in statement.functions for sample in function.samples)
    shifts = {
        (sample.value.plain_value, sample.point): motion[sample.gradient]
        for sample in samples
        if sample.gradient is not None and sample.value.plain_value is not None
    }
    places = np.array([*shifts], np.intp).reshape(-1, 2).T
    follows = sparse.csr_array(
        ([*shifts.values()], places), (terms.linear.shape[1], len(moved)), float
    )
    left, right = (without_noise(s @ moved, abs(s) @ abs(moved)) for s in (terms.left, terms.right))
    squares = without_noise(terms.by_owner @ (left * right), terms.by_owner @ abs(left * right))
    halves = terms.left.multiply(right[:, None]), terms.right.multiply(left[:, None])
    products = terms.by_owner @ sum(halves) + terms.linear @ follows
    sizes = terms.by_owner @ sum(map(abs, halves)) + abs(terms.linear) @ abs(follows)
    products = sparse.csr_array(products.multiply(abs(products) > _NOISE * sizes))
    return squares, products[:, np.unique(products.indices)]


def _independent_columns(linear: sparse.csr_array) -> Indices:
    """Values that are compared only with each other can all move, so the first is held at zero."""
    values = linear[:, :-1]
    pairs = values[(np.diff(values.indptr) == 2) & (values.sum(axis=1) == 0)]
    _, groups = connected_components(abs(pairs).T @ abs(pairs), directed=False)
    members = sparse.eye_array(len(groups), format="csr")[groups]
    is_free = (abs(values @ members) > _NOISE * (abs(values) @ members)).sum(axis=0) == 0
    first, is_kept = np.unique(groups, return_index=True)[1], np.ones(linear.shape[1], bool)
    is_kept[first[is_free[: len(first)]]] = False
    return np.flatnonzero(is_kept)
