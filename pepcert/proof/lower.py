"""The exact check of a lower bound: a witness must meet every inequality of the statement."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from pepcert.model.conditions import Condition
from pepcert.model.forms import Form
from pepcert.model.statement import Coordinates, Statement, combine, evaluate
from pepcert.proof.evidence import RejectedError, Witness

_Data = tuple[list[Coordinates], fmpq]  # A sample's point and gradient, and its value.
_ROWS_AT_ONCE = 32


def proved_lower_bound(statement: Statement, witness: Witness) -> fmpq:
    """The least objective at the witness. Raises RejectedError if the witness is not feasible."""
    vectors = witness.expand(statement)
    for number, constraint in enumerate(statement.constraints, start=1):
        if evaluate(constraint, vectors, witness.values) < 0:
            raise RejectedError(f"the worst-case instance breaks assumption {number}")
    for function in statement.functions:
        if not function.function_class.tight:
            raise RejectedError(f"the conditions on {function.name} are only necessary")
        data = [
            (
                [vectors[s.point], Coordinates() if s.gradient is None else vectors[s.gradient]],
                evaluate(s.value, vectors, witness.values),
            )
            for s in function.samples
        ]
        for name, condition in function.conditions.items():
            choices = [function.in_role(role) for role in condition.roles]
            for samples in _violations(condition, data, choices, witness.dimension):
                places = ", ".join(
                    statement.vectors[function.samples[k].point].name for k in samples
                )
                raise RejectedError(
                    f"the worst-case instance breaks the condition {name!r} of "
                    f"{function.name} at {places}"
                )
    return min(evaluate(objective, vectors, witness.values) for objective in statement.objectives)


def _violations(
    condition: Condition, data: list[_Data], choices: list[list[int]], dimension: int
) -> Iterator[tuple[int, ...]]:
    if len(choices) == 2:
        yield from _violated_pairs(condition.form, data, choices[0], choices[1], dimension)
        return
    for samples in itertools.product(*choices):
        vectors = [vector for k in samples for vector in data[k][0]]
        if evaluate(condition.form, vectors, tuple(data[k][1] for k in samples)) < 0:
            yield samples


def _violated_pairs(
    form: Form, data: list[_Data], first: list[int], second: list[int], dimension: int
) -> Iterator[tuple[int, int]]:
    """Write form(i, j) = a_i + b_j + <p_i, q_j>, so that one matrix product gives all pairs."""
    if not first or not second:
        return
    cross: list[dict[int, fmpq]] = [defaultdict(fmpq), defaultdict(fmpq)]
    for factor, left, right in form.products:
        for (a, u), (b, v) in itertools.product(left.items(), right.items()):
            if a // 2 != b // 2:
                cross[max(a, b) - 2][min(a, b)] += factor * u * v
    nothing, zero, one = [Coordinates(), Coordinates()], fmpq(0), fmpq(1)

    def integers(vectors: list[Coordinates], *tail: fmpq) -> list[fmpz]:
        # Clearing a row's denominators multiplies it by a positive number, so signs are kept.
        entries = [vector[k] for vector in vectors for k in range(dimension)]
        return fmpq_mat([[*entries, *tail]]).numer_denom()[0].entries()

    def left_row(i: int) -> list[fmpz]:
        vectors, value = data[i]
        alone = evaluate(form, vectors + nothing, (value, zero))
        return integers([combine(weights, vectors) for weights in cross], alone, one)

    def right_row(j: int) -> list[fmpz]:
        vectors, value = data[j]
        alone = evaluate(form, nothing + vectors, (zero, value)) - form.constant
        return integers(vectors, one, alone)

    columns = fmpz_mat([right_row(j) for j in second]).transpose()
    for start in range(0, len(first), _ROWS_AT_ONCE):
        block = first[start : start + _ROWS_AT_ONCE]
        slacks = (fmpz_mat([left_row(i) for i in block]) * columns).entries()
        for pair, slack in zip(itertools.product(block, second), slacks, strict=True):
            if slack < 0:
                yield pair
