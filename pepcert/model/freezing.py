"""From a problem under construction to its Statement: choosing and naming the vectors to keep."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from pepcert.clock import check_time
from pepcert.exact.algebra import Constraint, Scalar, Semidefinite, Vector
from pepcert.exact.forms import Form, to_form, to_linear
from pepcert.exact.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.model.members import Member, Points


@dataclass(frozen=True, eq=False)
class Frozen:
    statement: Statement
    #: Where each vector that was kept stands in the statement, by its serial.
    index: Mapping[int, int]
    #: The assumptions behind the statement's constraints, equalities and matrices, in that order.
    sources: tuple[Sequence[Constraint], Sequence[Constraint], Sequence[Semidefinite]]


def freeze(
    points: Points,
    functions: Sequence[Member],
    assumptions: Sequence[Constraint | Semidefinite],
    objectives: Sequence[Scalar],
    relaxations: tuple[str, ...],
) -> Frozen:
    matrices = [matrix for matrix in assumptions if isinstance(matrix, Semidefinite)]
    written = [constraint for constraint in assumptions if isinstance(constraint, Constraint)]
    for rows in (matrix.rows for matrix in matrices):
        written += [rows[i][j] == rows[j][i] for i in range(len(rows)) for j in range(i)]
        # A zero on the diagonal makes its row zero, which a solver would meet only in the limit.
        zeros = [i for i, row in enumerate(rows) if _is_zero(row[i])]
        written += [entry == 0 for i in zeros for entry in rows[i] if not _is_zero(entry)]
    constraints, equalities = (
        [c for c in written if c.is_equality is kind] for kind in (False, True)
    )
    gradients = [gradient for function in functions for gradient in function.vectors()]
    essential = [*points.in_order, *gradients, *points.space.unknown_vectors]
    scalars = [
        *(constraint.slack for constraint in written),
        *(entry for matrix in matrices for row in matrix.rows for entry in row),
        *objectives,
        *(answer.value for function in functions for answer in function.answers),
    ]
    factors = [v for scalar in scalars for _, *pair in scalar._products for v in pair]
    kept = {vector._serial: vector for vector in [*essential, *_reused([*essential, *factors])]}
    # Unknown points depend on nothing, so they can come first, as a theorem would have them.
    first = {point._serial for point in points.in_order if point._terms is None and point._weight}
    first -= {
        a.gradient._serial
        for f in functions
        for a in f.answers
        if a.gradient is not None and a.gradient is not a.point
    }
    ordered = sorted(kept.values(), key=lambda v: (v._serial not in first, v._serial))
    index = {vector._serial: k for k, vector in enumerate(ordered)}
    names = _names(points, functions, ordered)

    def named(vector: Vector) -> NamedVector:
        check_time()
        definition = None if vector._terms is None else to_linear(vector, index, unfold=True)
        return NamedVector(names[vector._serial], definition, vector._weight == 1)

    def sampled(function: Member) -> SampledFunction:
        samples = tuple(
            Sample(
                index[answer.point._serial],
                None if answer.gradient is None else index[answer.gradient._serial],
                to_form(answer.value, index),
                answer.is_adjoint,
            )
            for answer in function.answers
        )
        return SampledFunction(function.name, function.stated_class, samples)

    def forms(scalars: Iterable[Scalar]) -> tuple[Form, ...]:
        return tuple(to_form(scalar, index) for scalar in scalars)

    statement = Statement(
        vectors=tuple(map(named, ordered)),
        value_count=points.space.value_count,
        functions=tuple(map(sampled, functions)),
        constraints=forms(constraint.slack for constraint in constraints),
        objectives=forms(objectives),
        equalities=forms(equality.slack for equality in equalities),
        matrices=tuple(tuple(map(forms, matrix.rows)) for matrix in matrices),
        relaxations=relaxations,
    )
    return Frozen(statement, index, (constraints, equalities, matrices))


def _is_zero(scalar: Scalar) -> bool:
    return not (scalar._constant or scalar._values or scalar._products)


def _reused(roots: Iterable[Vector]) -> list[Vector]:
    """The intermediate results that are used more than once. The others are written inline."""
    seen = {root._serial: root for root in roots}
    given = set(seen)
    uses: Counter[int] = Counter()
    stack = list(seen.values())
    while stack:
        for _, part in stack.pop()._terms or ():
            uses[part._serial] += 1
            if part._serial not in seen:
                seen[part._serial] = part
                stack.append(part)

    def is_multiple_of_root(vector: Vector) -> bool:
        terms = vector._terms or ()
        return len(terms) <= 1 and all(part._serial in given for _, part in terms)

    reused = (seen[serial] for serial, count in uses.items() if count > 1)
    return [vector for vector in reused if not is_multiple_of_root(vector)]


def _names(points: Points, functions: Sequence[Member], kept: list[Vector]) -> dict[int, str]:
    names = dict(points.names)
    taken = set(names.values())

    def give(vector: Vector, candidates: Iterator[str]) -> None:
        if vector._serial not in names:
            names[vector._serial] = next(name for name in candidates if name not in taken)
            taken.add(names[vector._serial])

    def numbered(letter: str, start: int = 0) -> Iterator[str]:
        return (f"{letter}_{k}" for k in itertools.count(start))

    point_names, other_names = numbered("x"), numbered("v", 1)
    for point in points.in_order:
        give(point, point_names)
    for function in functions:
        for answer in function.answers:
            if answer.gradient is not None:
                place = names[answer.point._serial].removeprefix("x_").replace("*", "star")
                stem = (f"g_{place}" if len(functions) == 1 else f"g_{function.name}_{place}")[:32]
                stem = stem.replace("*", "star")
                give(answer.gradient, itertools.chain([stem], numbered(stem, 2)))
    for vector in kept:
        give(vector, other_names)
    return names
