"""Where a step's vectors are when the method has arrived."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq, fmpq_mat

from pepcert.exact.forms import Linear, add_linear
from pepcert.exact.ratios import PARAMETERS, Ratio, plain
from pepcert.proof.steps.recurrence import Recurrence

_ONE = fmpq(1)
#: By vector of a step: it is replaced by so many times a new one.
Multiples = dict[int, Ratio]


def with_matched_normals(step: Recurrence, sets: Container[int]) -> tuple[Recurrence, Multiples]:
    """Each projection as a proximal step of the size that the gradient step before it had.

    A positive multiple of a normal vector is one too, and only with this one does the step rest.
    The multiples are returned, since they must be shown to be positive.
    """
    size, multiples = len(step.start), Multiples()
    for j in range(len(step.queries)):
        term, point = step.queries[j]
        if term not in sets or size + j not in point:
            continue
        shares = {int(term == 0): -1, term: 1}
        earlier = ((size + i, called) for i, (called, _) in enumerate(step.queries[:j]))
        length = Ratio(sum(point.get(i, 0) * shares.get(called, 0) for i, called in earlier))
        if length and length.sample() > 0:
            multiples[size + j] = -length / point[size + j]
            step = step.with_vectors(partial(rescaled, {size + j: multiples[size + j]}))
    return step, multiples


def rescaled(multiples: Multiples, linear: Linear) -> Linear:
    return {i: plain(c * multiples[i]) if i in multiples else c for i, c in linear.items()}


def with_rest(step: Recurrence) -> Recurrence:
    """A plain step, with a resting place for each vector that cannot rest where it usually does."""
    size, terms = len(step.start), len(step.classes)
    usual = [add_linear([(_ONE, rest)]) for rest in step.resting_vectors()]
    own = [*range(size), *(size + j for j, (term, _) in enumerate(step.queries) if term is None)]
    # The first keys are x* and the slopes there. Each later one is where a vector rests.
    needed = replace(step, rest={i: {terms + i: _ONE} for i in own}).misses()
    wished = (_less(terms + i, usual[i]) for i in own)
    rests = _solved([*needed, *wished], range(terms), terms + len(usual))[terms:]
    found = replace(step, rest={i: rests[i] for i in own if rests[i] != usual[i]})
    return step if any(found.misses()) else found


def resting_places(
    step: Recurrence,
    own: int,
    terms: Container[int],
    equations: Sequence[Linear],
    guesses: Sequence[Linear],
) -> tuple[list[Linear], bool]:
    """Each vector of an absolute step in its fixed ones, which follow the state's `own`.

    At rest the state stays as it is, each call of these terms repeats that term's first, and the
    equations hold. If that cannot be, the answer is False, beside the guesses for the state.
    """
    size, first = len(step.start), dict[tuple[int, bool], int]()
    fixed, at_calls, at_points = range(own, size), list[Linear](), list[Linear]()
    defined = [_less(size + j, g or {}) for j, g in step.gradients.items()]
    for j, (term, point) in enumerate(step.queries):
        if term is None or term not in terms:
            continue
        if all(index in fixed for index in point) and j in step.gradients:
            first.setdefault((term, j in step.adjoints), j)
        elif (i := first.get((term, j in step.adjoints))) is None:
            at_calls, at_points = [*at_calls, {size + j: _ONE}], [*at_points, point]
        else:
            at_calls.append(_less(size + j, {size + i: _ONE}))
            at_points.append(add_linear([(_ONE, point), (-_ONE, step.queries[i][1])]))
    states = [state for _, state in step.branches] or [step.following]
    staying = [_less(i, x) for state in states for i, x in enumerate(state)]
    needed = [*defined, *at_calls, *equations, *at_points, *staying]
    usual = [_less(i, x) for i, x in enumerate(guesses)]
    usual += [{size + j: _ONE} for j in range(len(step.queries))]
    rests = _solved([*needed, *usual], fixed, size + len(step.queries))
    if not any(add_linear((c, rests[i]) for i, c in each.items()) for each in needed):
        return rests, True
    return _solved([*usual[:own], *defined, *at_calls, *usual], fixed, len(rests)), False


def _less(index: int, linear: Linear) -> Linear:
    return add_linear([(_ONE, {index: _ONE}), (-_ONE, linear)])


def _solved(equations: Sequence[Linear], known: Container[int], count: int) -> list[Linear]:
    """Each vector in the known ones, by the equations that do not contradict earlier ones."""
    found: list[Linear] = [{index: _ONE} for index in range(count)]
    for equation in equations:
        left = add_linear((_at_one_step(c), found[i]) for i, c in equation.items())
        if (pivot := max((i for i in left if i not in known), default=None)) is not None:
            found = [add_linear([(_ONE, x), (-x.get(pivot, 0) / left[pivot], left)]) for x in found]
    return [{i: plain(c) for i, c in x.items()} for x in found]


def _at_one_step(coefficient: Any) -> Any:
    changing = Ratio(coefficient).symbols - {*PARAMETERS}
    return plain(Ratio(coefficient).at({s: Ratio.symbol(s).sample() for s in changing}))


def conserved(first: Sequence[Linear], step: Recurrence) -> dict[int, Linear]:
    """The vectors of the first state that are combinations of the others, then and ever after."""
    size, relations = len(first), _relations(first)
    following: Sequence[Linear] = step.following[:size]
    while relations:
        # A relation is kept if its next value is a combination of the relations.
        nexts = [add_linear((c, following[i]) for i, c in each.items()) for each in relations]
        count, among = len(relations), _relations([*nexts, *relations])
        kept = [add_linear((c, relations[i]) for i, c in w.items() if i < count) for w in among]
        if len(kept) == count:
            break
        relations = kept
    rows = [[each.get(i, 0) for i in reversed(range(size))] for each in relations]
    found: dict[int, Linear] = {}
    for row in fmpq_mat(rows).rref()[0].tolist() if rows else ():
        (pivot, _), *rest = ((size - 1 - j, c) for j, c in enumerate(row) if c)
        found[pivot] = {i: -c for i, c in rest}
    return found


def _relations(vectors: Sequence[Linear]) -> list[Linear]:
    """A basis of the combinations that are zero, with each formula at its sample."""
    keys = [*{key: None for vector in vectors for key in vector}, None]
    matrix = fmpq_mat([[Ratio(v.get(key, 0)).sample() for v in vectors] for key in keys])  # type: ignore[arg-type]
    basis, count = matrix.numer_denom()[0].nullspace()
    return [
        {i: fmpq(c) for i, c in enumerate(row) if c} for row in basis.transpose().tolist()[:count]
    ]
