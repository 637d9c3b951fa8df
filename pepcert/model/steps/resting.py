"""Where a step's vectors are when the method has arrived."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace

from flint import fmpq, fmpq_mat

from pepcert.exact.forms import Linear
from pepcert.exact.ratios import Ratio, plain
from pepcert.proof.steps.recurrence import Recurrence


def with_matched_normals(step: Recurrence, sets: Container[int]) -> tuple[Recurrence, list[Ratio]]:
    """Each projection as a proximal step of the size that the gradient step before it had.

    A positive multiple of a normal vector is one too, and only with this one does the step rest.
    The multiples are returned, since they must be shown to be positive.
    """
    size, multiples = len(step.start), []
    for j in range(len(step.queries)):
        term, point = step.queries[j]
        if term not in sets or size + j not in point:
            continue
        shares = {int(term == 0): -1, term: 1}
        earlier = ((size + i, called) for i, (called, _) in enumerate(step.queries[:j]))
        length = Ratio(sum(point.get(i, 0) * shares.get(called, 0) for i, called in earlier))
        if length and length.sample() > 0:
            multiples.append(-length / point[size + j])
            step = _rescaled(step, size + j, multiples[-1])
    return step, multiples


def _rescaled(step: Recurrence, index: int, multiple: Ratio) -> Recurrence:
    return step.with_vectors(
        lambda linear: {i: plain(c * multiple) if i == index else c for i, c in linear.items()}
    )


def with_rest(step: Recurrence) -> Recurrence:
    """With a resting place for its free vectors and, only if it needs one, for its state."""
    size = len(step.start)
    free = [size + j for j, (term, _) in enumerate(step.queries) if term is None]
    for unknowns in ([], free, [*free, *range(size)]):
        if not any((found := _resting(step, unknowns)).misses()):
            return found
    return step


def _resting(step: Recurrence, unknowns: list[int]) -> Recurrence:
    """The misses are affine in where these vectors rest, and alike for x* and for each slope."""
    if not unknowns:
        return step
    usual, keys = step.resting_vectors(), range(len(step.classes))
    sampled = step.with_coefficients(lambda c: Ratio(c).sample())
    base = [*sampled.misses()]
    columns = [
        [miss.get(-1, fmpq(0)) for miss in replace(sampled, rest={i: {-1: fmpq(1)}}).misses()]
        for i in unknowns
    ]
    columns += [[-miss.get(key, fmpq(0)) for miss in base] for key in keys]
    reduced, rank = fmpq_mat(columns).transpose().rref()
    rest: dict[int, Linear] = {}
    for row in reduced.tolist()[:rank]:
        pivot, change = next(i for i, c in enumerate(row) if c), row[len(unknowns) :]
        if pivot < len(unknowns) and any(change):
            own = usual[unknowns[pivot]]
            rest[unknowns[pivot]] = {k: c for k in keys if (c := own.get(k, 0) + change[k])}
    return replace(step, rest=rest)
