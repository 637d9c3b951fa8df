"""Changes of the unknowns that no inequality notices, such as moving a slope between two terms.

Every proof is singular along them, and no worst case needs them. They are found in floats, and
then fixed exactly by the vectors of the problem that they leave unchanged.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq
from scipy import linalg

from pepcert.arrays import Floats, Indices
from pepcert.conic.rationals import (
    first_independent,
    null_space,
    unit_rows,
    with_pivots,
)
from pepcert.exact.forms import Linear
from pepcert.exact.statement import combine
from pepcert.sdp.program.chart import Basis
from pepcert.sdp.program.inequalities import Inequalities, mix
from pepcert.sdp.program.scaling import Scaling

_SINGULAR = 1e-11
_UNCHANGED = 1e-9


@dataclass(frozen=True)
class Symmetries:
    #: Over the unknowns of a basis.
    directions: list[Linear]
    #: The combinations of named vectors that they leave unchanged, as far as floats can tell.
    invariants: list[Linear]

    def hold_under(self, motions: Sequence[Sequence[fmpq]]) -> bool:
        """Whether these motions of the named vectors leave the invariants exactly unchanged."""
        sums = (
            (c * z[k] for k, c in linear.items()) for z in motions for linear in self.invariants
        )
        return not any(map(sum, sums))


def symmetries(basis: Basis, inequalities: Inequalities, sizes: Floats) -> Symmetries:
    numbers = np.flatnonzero(inequalities.neighbours())
    rows = Scaling(inequalities.rows(numbers, basis.vectors), sizes, None).rows
    is_used = rows.left.any(axis=0) | rows.right.any(axis=0)
    # Any weights under which the values cancel give a remainder that vanishes along a symmetry.
    weights, values = np.random.default_rng(0).normal(size=(len(rows), 3)), rows.linear[:, :-1]
    if values.any():
        weights -= values @ linalg.lstsq(values, weights, 1e-12, lapack_driver="gelsy")[0]
    remainders = np.vstack([rows.adjoint(column)[:, is_used] for column in weights.T])
    found = np.zeros((rows.size, 0))
    if is_used.any():
        _, lengths, axes = np.linalg.svd(np.linalg.qr(remainders, mode="r"))
        found = np.eye(rows.size)[:, is_used] @ axes[lengths <= _SINGULAR * lengths[0]].T
    if not found.size:
        return Symmetries([], [])
    return exactly(found, basis, inequalities, numbers, sizes * is_used, _UNCHANGED)


def exactly(
    found: Floats,
    basis: Basis,
    inequalities: Inequalities,
    numbers: Indices,
    sizes: Floats,
    tolerance: float,
) -> Symmetries:
    """What these orthonormal columns span, in units of `sizes`. Unknowns of size 0 take no part.

    There are no directions if the factors of the inequalities with these numbers do not fix them.
    """
    factors, floats = inequalities.factors(numbers, basis.vectors)
    for i, j in _moving_alike(basis.vectors * sizes, found, tolerance):
        factors.append({i: fmpq(1), j: fmpq(-1)})
    extra = [mix(linear, basis.vectors) for linear in factors[len(floats) :]]
    floats = unit_rows(np.vstack([floats, *extra]) * sizes)
    unchanged = np.flatnonzero(np.linalg.norm(floats @ found, axis=1) < tolerance)
    # The plainest come first, since the others may hold only up to rounding.
    named = basis.statement.vectors
    has_step = [any(named[index].definition for index in factors[k]) for k in unchanged]
    unchanged = unchanged[np.lexsort((np.count_nonzero(floats[unchanged], axis=1), has_step))]
    chosen = unchanged[first_independent(floats[unchanged])]
    positions = np.flatnonzero(sizes).tolist()
    if len(chosen) != len(positions) - found.shape[1]:
        return Symmetries([], [])
    vectors = (combine(factors[k], basis.exact) for k in chosen)
    equations = [{j: x for j, k in enumerate(positions) if (x := v[k])} for v in vectors]
    directions: list[Linear] = [
        {positions[j]: x for j, x in z.items()} for z in null_space(equations, len(positions))
    ]
    # An exact echelon form may lean on an entry that is only a rounding error.
    directions = list(with_pivots(directions, np.where(sizes > 0, sizes, 1)).values())
    return Symmetries(directions, [factors[k] for k in unchanged])


def _moving_alike(vectors: Floats, found: Floats, tolerance: float) -> Iterator[tuple[int, int]]:
    """Each vector that moves, with the first earlier one that moves in the same way."""
    motions, norms = vectors @ found, np.linalg.norm(vectors, axis=1)
    moving = np.flatnonzero(np.linalg.norm(motions, axis=1) > tolerance * norms)
    for place, k in enumerate(moving.tolist()):
        apart = np.linalg.norm(motions[moving[:place]] - motions[k], axis=1)
        for alike in moving[:place][apart < tolerance * norms[k]][:1].tolist():
            yield k, alike
