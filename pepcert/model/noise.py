"""Unbiased noise.

Random vectors form a Hilbert space under E <u, v>, and every condition of a class holds there in
expectation. Each noise is orthogonal to all that came before it.
"""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar, Vector, same_vector
from pepcert.exact.numbers import exact

IN_EXPECTATION = "The bounds are on the expectation over the noise."
BY_MOMENTS = "random vectors are known only by their second moments"
#: Up to so many noises, each is held against every earlier unknown.
_FEW = 20


def orthogonality(
    noises: Sequence[Vector], kept: Iterable[Vector], scalars: Iterable[Scalar]
) -> Iterator[Constraint]:
    """In a long method, only to the vectors that are still in use: a few a step, not all.

    `kept` has the points and the gradients, and `scalars` the assumptions and objectives.
    """
    if not noises:
        return
    unknowns = noises[0]._space.unknown_vectors
    origin = next((v for v in unknowns if v._weight and v._serial < noises[0]._serial), None)
    serials, earlier = [noise._serial for noise in noises], [list[Vector]() for _ in noises]
    uses = (
        [(v, serials[-1] + 1) for v in unknowns]
        if len(noises) <= _FEW
        else _last_uses(kept, scalars)
    )
    for vector, last in uses:
        # Measured from the first point, so that the problem still ignores where the origin is.
        if not same_vector(
            moved := vector - origin * vector._weight
            if origin is not None and vector._weight
            else vector,
            vector * 0,
        ):
            for known in earlier[
                bisect.bisect(serials, vector._serial) : bisect.bisect_left(serials, last)
            ]:
                known += [moved] * (not any(same_vector(moved, other) for other in known))
    for noise, known in zip(noises, earlier, strict=True):
        yield from (noise @ vector == 0 for vector in known)


def _last_uses(kept: Iterable[Vector], scalars: Iterable[Scalar]) -> list[tuple[Vector, int]]:
    """Each vector, with the serial of the last one that is made from it or multiplied by it."""
    last: dict[int, tuple[Vector, int]] = {}
    waiting = [(vector, vector._serial) for vector in kept]
    for _, u, v in (product for scalar in scalars for product in scalar._products):
        waiting += [(u, v._serial), (v, u._serial)]
    while waiting:
        vector, user = waiting.pop()
        if vector._serial not in last:
            waiting += [(part, vector._serial) for _, part in vector._terms or ()]
        last[vector._serial] = vector, max(user, last.get(vector._serial, (vector, 0))[1])
    return [last[serial] for serial in sorted(last)]


def nonnegative(number: Any, name: str) -> fmpq:
    if (value := exact(number, name)) < 0:
        raise InputError(f"{name} must not be negative, got {number}")
    return value


def compression_error(error: Any) -> fmpq:
    if (value := nonnegative(error, "the error of a compression")) >= 1:
        raise InputError(f"the error of a compression must be below 1, got {error}")
    return value
