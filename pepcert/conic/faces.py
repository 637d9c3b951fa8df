"""The face of a cone on which it has an interior, so that a point survives rounding.

A combination of the equations that is semidefinite shows where every solution vanishes. A wrong
guess here can lose a proof, but cannot make one.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import fmpq
from scipy import optimize, sparse

from pepcert.arrays import Floats, Mask
from pepcert.clock import check_time, seconds_left
from pepcert.conic.cone import Centre, Cone, Key, centre
from pepcert.conic.rationals import leading_columns, null_space, simplest_near
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import to_float

MARGIN = 1e-6
_MOST_ROUNDS, _MOST_COLUMNS, _MOST_GUESSES = 25, 2000, 6
Bases = dict[Key, list[Linear]]


def interior(cone: Cone, needed: Key) -> tuple[Cone, Floats] | None:
    """The least face and a point inside it, unless the number `needed` must be zero."""
    for _ in range(_MOST_ROUNDS):
        if needed not in (cone := pruned(cone, needed)):
            return None
        if len(cone.columns) > _MOST_COLUMNS:
            return None
        signed = _possible_support(cone)
        found = centre(cone, signed) if signed.any() else None
        if (
            found is None
            or found.margin > MARGIN
            or (bases := _exposed(cone, found, signed)) is None
        ):
            found = centre(cone)
            return (cone, found.point) if found.margin > 1e-9 else None
        cone = cone.restricted(bases)
    return None


def pruned(cone: Cone, needed: Key) -> Cone:
    """Without the diagonal entries that linear programs show to be zero."""
    while needed in cone and (zeros := _zero_diagonals(cone)).any():
        gone = {(b, i) for b, i, _ in cone.entries[zeros].tolist()}
        cone = cone.restricted(
            {
                block.key: [{i: fmpq(1)} for i in range(block.size) if (b, i) not in gone]
                for b, block in enumerate(cone.blocks)
                if any((b, i) in gone for i in range(block.size))
            }
        )
    return cone


def _linear_program(*given: Any, **named: Any) -> Any:
    found = optimize.linprog(*given, **named, options={"time_limit": seconds_left()})
    check_time()
    return found


def _zero_diagonals(cone: Cone) -> Mask:
    columns, is_diagonal = sparse.csr_array(cone.matrix.T), cone.is_diagonal
    rows, count = columns.shape[1], int(is_diagonal.sum())
    others = columns[~is_diagonal]
    found = _linear_program(
        np.r_[np.zeros(rows), -np.ones(count)],
        sparse.hstack([-columns[is_diagonal], sparse.eye(count)]),
        np.zeros(count),
        sparse.hstack([others, sparse.csr_array((others.shape[0], count))]),
        np.zeros(others.shape[0]),
        [(-1e4, 1e4)] * rows + [(0, 1)] * count,
    )
    zeros = np.zeros(len(is_diagonal), bool)
    zeros[is_diagonal] = found.x is not None and found.x[rows:] > 0.05
    return zeros


def _possible_support(cone: Cone) -> Mask:
    """Where a semidefinite combination may lie, by linear programs on diagonal solutions."""
    signed = ~cone.is_free
    while (is_diagonal := cone.is_diagonal & signed).any():
        own, others = cone.matrix[:, is_diagonal], cone.matrix[:, ~signed]
        count = own.shape[1]
        found = _linear_program(
            np.r_[-np.ones(count), np.zeros(count + others.shape[1])],
            A_eq=sparse.hstack([own, own, others]),
            b_eq=np.zeros(own.shape[0]),
            bounds=[(0, 1)] * count + [(0, None)] * count + [(None, None)] * others.shape[1],
        )
        if found.x is None or found.x[:count].max() < 0.05:
            break
        is_diagonal[is_diagonal] = found.x[:count] < 0.05
        signed = _spanned(cone, is_diagonal)
    return np.asarray(signed)


def _exposed(cone: Cone, found: Centre, signed: Mask) -> Bases | None:
    tried = []
    for share in (0, 1e-6, 1e-4, 1e-2, 1e-1):
        support = _spanned(
            cone,
            cone.is_diagonal
            & signed
            & (found.exposing >= share * found.exposing.max() - (not share)),
        )
        if support.sum() in tried:
            continue
        tried.append(support.sum())
        # On its own support the combination is found to many more digits.
        own = centre(cone, support) if share else found
        if own.margin < MARGIN:
            for bases in _guesses(cone, own):
                check_time()
                if _is_exposed(cone, own.exposing, bases):
                    return bases
    return None


def _spanned(cone: Cone, diagonals: Mask) -> Mask:
    """The entries whose row and column are both among these."""
    used = np.zeros((len(cone.blocks), cone.entries.max() + 1), bool)
    used[tuple(cone.entries[diagonals, :2].T)] = True
    b, i, j = cone.entries.T
    return np.asarray(used[b, i] & used[b, j])


def _guesses(cone: Cone, found: Centre) -> Iterator[Bases]:
    """For each block, the null space of the combination, read as small fractions."""
    if not (scale := found.exposing.max()) > 0:
        return
    spectra = [(b, *np.linalg.eigh(Z / scale)) for b, Z in cone.squares(found.exposing) if Z.any()]
    seen: list[Bases] = []
    for floor in _floors(np.concatenate([w for _, w, _ in spectra])):
        guesses = [
            {b.key: _recognized(axes[:, w <= floor], 10.0**-digits) for b, w, axes in spectra}
            for digits in range(2, 12)
        ]
        # A near miss can pass the test too, but only the true fractions stay as digits are added.
        for bases in sorted(guesses, key=lambda bases: -guesses.count(bases)):
            if bases not in seen and (guesses.count(bases) > 1 or len(seen) < _MOST_GUESSES):
                seen.append(bases)
                yield bases


def _floors(eigenvalues: Floats) -> Floats:
    """Where the eigenvalues might end and the noise begin: at the widest gaps."""
    sizes = np.log(np.sort(np.append(eigenvalues, 0).clip(1e-12)))
    return np.asarray(np.exp((sizes[1:] + sizes[:-1])[np.argsort(-np.diff(sizes))[:3]] / 2))


def _recognized(directions: Floats, tolerance: float) -> list[Linear]:
    if not directions.shape[1]:
        return []
    pivots = sorted(leading_columns(directions.T))
    reduced = np.linalg.solve(directions[pivots].T, directions.T)
    return [
        {i: c for i, x in enumerate(row) if (c := simplest_near(x, tolerance))} for row in reduced
    ]


def _is_exposed(cone: Cone, exposing: Floats, bases: Bases) -> bool:
    """Whether a combination of the equations is definite just where the bases leave off."""
    spans, sizes = [], []
    for block in cone.blocks:
        if block.key in bases and len(bases[block.key]) < block.size:
            normals = null_space(bases[block.key], block.size)
            U = np.linalg.qr(
                np.array(
                    [[to_float(v.get(i, fmpq(0))) for v in normals] for i in range(block.size)]
                )
            )[0]
            (j, i), (q, p) = np.tril_indices(block.size), np.tril_indices(len(normals))
            span = np.zeros((len(cone.columns), len(p)))
            start = cone.starts[block.key]
            span[start : start + len(i)] = (
                (U[i][:, p] * U[j][:, q] + U[i][:, q] * U[j][:, p])
                * np.where(i == j, 1, 2)[:, None]
                * np.where(p == q, 0.5, 1)
            )
            spans.append(span)
            sizes.append(len(normals))
    if not spans:
        return False
    span = np.hstack(spans)
    doubled = np.where(cone.entries[:, 1] == cone.entries[:, 2], 1, 2) * exposing
    y = np.linalg.lstsq(span, doubled, rcond=None)[0]
    _, lengths, axes = np.linalg.svd(
        span - cone.row_space @ (cone.row_space.T @ span), full_matrices=False
    )
    within = axes[lengths < 1e-11]
    y = within.T @ (within @ y)
    for size, part in zip(sizes, np.split(y, np.cumsum([len(s.T) for s in spans])), strict=False):
        Y = np.zeros((size, size))
        Y[np.tril_indices(size)] = part
        if np.linalg.eigvalsh(Y)[0] <= 1e-8 * exposing.max():
            return False
    return True
