"""The exact check of a lower bound: a witness must meet every condition of the statement."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpq, fmpq_mat, fmpz, fmpz_mat

from pepcert.classes.structured import Quadratic
from pepcert.errors import RejectedError, check_limit
from pepcert.exact.conditions import Condition
from pepcert.exact.evaluation import evaluate, inner
from pepcert.exact.forms import Form
from pepcert.exact.statement import Coordinates, SampledFunction, Statement, combine
from pepcert.proof.evidence import Witness
from pepcert.proof.semidefinite import check_order, is_semidefinite
from pepcert.proof.spectral import has_diagonal_hessian

MAX_CASES = 4 * 10**7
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
    cases = 0
    for function in statement.functions:
        data = [_Data(s.pair(vectors), s.pair(images), at(s.value)) for s in function.samples]
        conditions, cls = function.conditions, function.function_class
        if (
            isinstance(cls, Quadratic)
            and witness.metric is None
            and has_diagonal_hessian(cls, [sample.vectors for sample in data])
        ):
            conditions = {"value": conditions["value"]}  # The others ask that a Hessian exist.
        for condition in conditions.values():
            values = [sample.value for sample in data]
            sizes = [len(function.in_role(role, values)) for role in condition.roles]
            if condition.kind == "matrix":
                check_order(sizes[0])
            cases += math.prod(sizes)
            check_limit("conditions to check on the instance", cases, MAX_CASES)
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
    is_broken = bool if condition.kind == "equality" else lambda slack: slack < 0
    if len(choices) == 1:
        yield from ((k,) for k in choices[0] if is_broken(_evaluate(condition.form, [data[k]])))
        return
    first, second = choices[:2]
    for rest in itertools.product(*choices[2:]) if first and second else ():
        factors = _PairFactors(condition, [data[k] for k in rest], dimension)
        if condition.kind == "matrix":
            left = fmpq_mat([factors.left(data[i]) for i in first])
            right = fmpq_mat([factors.right(data[j]) for j in second])
            yield from [()] * (not is_semidefinite((left * right.transpose()).tolist()))
            continue
        columns = fmpz_mat([_integers(factors.right(data[j])) for j in second]).transpose()
        for start in range(0, len(first), _ROWS_AT_ONCE):
            block = first[start : start + _ROWS_AT_ONCE]
            slacks = (
                fmpz_mat([_integers(factors.left(data[i])) for i in block]) * columns
            ).entries()
            if is_broken(min(slacks)) or is_broken(max(slacks)):
                pairs = itertools.compress(itertools.product(block, second), map(is_broken, slacks))
                yield from ((*pair, *rest) for pair in pairs)


def _integers(row: list[fmpq]) -> list[fmpz]:
    """Clearing a row's denominators multiplies it by a positive number, so signs are kept."""
    entries: list[fmpz] = fmpq_mat([row]).numer_denom()[0].entries()
    return entries


class _PairFactors:
    """form(i, j, rest) = left(i) . right(j), so that one matrix product gives all pairs."""

    def __init__(self, condition: Condition, rest: list[_Data], dimension: int) -> None:
        self._form, self._rest, self._dimension = condition.form, rest, dimension
        #: For each vector of j, the combination of the vectors of i that multiplies it.
        self._cross: list[dict[int, fmpq]] = [{}, {}]
        #: The other products: those with j, and those without.
        self._own: list[list[tuple[fmpq, int, int]]] = [[], []]
        for (a, b), factor in condition.entries.items():
            if (a // 2, b // 2) == (0, 1):
                self._cross[b - 2][a] = factor
            else:
                self._own[1 in (a // 2, b // 2)].append((factor, a, b))

    def left(self, i: _Data) -> list[fmpq]:
        mixed = [combine(weights, i.vectors) for weights in self._cross if weights]
        return [*self._entries(mixed), self._alone(i, is_second=False), fmpq(1)]

    def right(self, j: _Data) -> list[fmpq]:
        images = list(itertools.compress(j.images, self._cross))
        return [
            *self._entries(images),
            fmpq(1),
            self._alone(j, is_second=True) + self._form.constant,
        ]

    def _entries(self, vectors: list[Coordinates]) -> list[fmpq]:
        return [vector[k] for vector in vectors for k in range(self._dimension)]

    def _alone(self, sample: _Data, *, is_second: bool) -> fmpq:
        samples = [sample, sample, *self._rest]
        terms = [
            c * samples[k].value for k, c in self._form.values.items() if (k == 1) == is_second
        ]
        for c, a, b in self._own[is_second]:
            terms.append(c * inner(samples[a // 2].vectors[a % 2], samples[b // 2].images[b % 2]))
        return sum(terms, fmpq(0))
