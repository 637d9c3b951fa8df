"""The exact check of a lower bound: a witness must meet every condition of the statement."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from pepcert.classes.structured import Quadratic
from pepcert.exact.conditions import Condition
from pepcert.exact.forms import Form
from pepcert.exact.statement import (
    Coordinates,
    SampledFunction,
    Statement,
    combine,
    evaluate,
    inner,
)
from pepcert.proof.evidence import RejectedError, Witness
from pepcert.proof.semidefinite import is_semidefinite
from pepcert.proof.spectral import has_diagonal_hessian

_ROWS_AT_ONCE = 32


class _Data(NamedTuple):
    """A sample's point and gradient; the same with the witness's metric applied; its value."""

    vectors: list[Coordinates]
    images: list[Coordinates]
    value: fmpq


def proved_lower_bound(statement: Statement, witness: Witness) -> fmpq:
    """The least objective at the witness. Raises RejectedError if the witness is not feasible.

    It bounds the true worst case only if the statement's classes are tight.
    """
    if witness.metric is not None and not is_semidefinite(witness.metric):
        raise RejectedError("the instance's inner product is not positive semidefinite")
    vectors = witness.expand(statement)
    images = witness.images(vectors)

    def at(form: Form) -> fmpq:
        return evaluate(form, vectors, witness.values, images)

    for number, constraint in enumerate(statement.constraints, start=1):
        if at(constraint) < 0:
            raise RejectedError(f"the worst-case instance breaks assumption {number}")
    if any(map(at, statement.equalities)):
        raise RejectedError("the worst-case instance breaks an equality")
    for matrix in statement.matrices:
        if not is_semidefinite([list(map(at, row)) for row in matrix]):
            raise RejectedError("the worst-case instance breaks a matrix inequality")
    for function in statement.functions:
        data = [_Data(s.pair(vectors), s.pair(images), at(s.value)) for s in function.samples]
        conditions, cls = function.conditions, function.function_class
        if (
            isinstance(cls, Quadratic)
            and witness.metric is None
            and has_diagonal_hessian(cls, [sample.vectors for sample in data])
        ):
            conditions = {"value": conditions["value"]}  # The others ask that a Hessian exist.
        for name, condition in conditions.items():
            for samples in _violations(function, condition, data, witness.dimension):
                places = (statement.vectors[function.samples[k].point].name for k in samples)
                raise RejectedError(
                    f"the worst-case instance breaks the condition {name!r} of {function.name}"
                    + f" at {', '.join(places)}" * bool(samples)
                )
    return min(map(at, statement.objectives))


def _evaluate(form: Form, samples: Sequence[_Data]) -> fmpq:
    vectors = [vector for sample in samples for vector in sample.vectors]
    images = [image for sample in samples for image in sample.images]
    return evaluate(form, vectors, tuple(sample.value for sample in samples), images)


def _violations(
    function: SampledFunction, condition: Condition, data: list[_Data], dimension: int
) -> Iterator[tuple[int, ...]]:
    choices = [function.in_role(role, [d.value for d in data]) for role in condition.roles]

    def at(*samples: int) -> fmpq:
        return _evaluate(condition.form, [data[k] for k in samples])

    if condition.kind == "matrix":
        for rest in itertools.product(*choices[2:]):
            if not is_semidefinite([[at(i, j, *rest) for j in choices[1]] for i in choices[0]]):
                yield ()
    elif condition.kind == "inequality" and len(choices) == 2:
        yield from _violated_pairs(condition, data, choices[0], choices[1], dimension)
    else:
        for samples in itertools.product(*choices):
            if (slack := at(*samples)) < 0 or (slack and condition.kind == "equality"):
                yield samples


def _violated_pairs(
    condition: Condition, data: list[_Data], first: list[int], second: list[int], dimension: int
) -> Iterator[tuple[int, int]]:
    """Write form(i, j) = a_i + b_j + <p_i, q_j>, so that one matrix product gives all pairs."""
    if not first or not second:
        return
    form, one = condition.form, fmpq(1)
    cross: list[dict[int, fmpq]] = [{}, {}]
    own: list[list[tuple[fmpq, int, int]]] = [[], []]
    for (a, b), factor in condition.entries.items():
        if a // 2 == b // 2:
            own[a // 2].append((factor, a % 2, b % 2))
        else:
            cross[b - 2][a] = factor

    def alone(sample: _Data, slot: int) -> fmpq:
        products = (c * inner(sample.vectors[a], sample.images[b]) for c, a, b in own[slot])
        return sum(products, form.values.get(slot, 0) * sample.value)

    def integers(vectors: list[Coordinates], *tail: fmpq) -> list[fmpz]:
        # Clearing a row's denominators multiplies it by a positive number, so signs are kept.
        entries = [vector[k] for vector in vectors for k in range(dimension)]
        return fmpq_mat([[*entries, *tail]]).numer_denom()[0].entries()

    def left_row(i: _Data) -> list[fmpz]:
        return integers([combine(weights, i.vectors) for weights in cross], alone(i, 0), one)

    def right_row(j: _Data) -> list[fmpz]:
        return integers(j.images, one, alone(j, 1) + form.constant)

    columns = fmpz_mat([right_row(data[j]) for j in second]).transpose()
    for start in range(0, len(first), _ROWS_AT_ONCE):
        block = first[start : start + _ROWS_AT_ONCE]
        slacks = (fmpz_mat([left_row(data[i]) for i in block]) * columns).entries()
        if min(slacks) < 0:
            yield from itertools.compress(itertools.product(block, second), (s < 0 for s in slacks))
