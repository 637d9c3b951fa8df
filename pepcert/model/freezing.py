"""From a problem under construction to its Statement: choosing and naming the vectors to keep."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from pepcert.model.algebra import Scalar, Vector
from pepcert.model.forms import to_form, to_linear
from pepcert.model.function import Function, Points
from pepcert.model.statement import NamedVector, Sample, SampledFunction, Statement


def freeze(
    points: Points,
    functions: Sequence[Function],
    constraints: Sequence[Scalar],
    objectives: Sequence[Scalar],
) -> Statement:
    answers = [answer for function in functions for answer in function._answers]
    gradients = [answer.gradient for answer in answers if answer.gradient is not None]
    essential = [*points.in_order, *gradients]
    scalars = [*constraints, *objectives, *(answer.value for answer in answers)]
    factors = [v for scalar in scalars for _, *pair in scalar._products for v in pair]
    kept = {vector._serial: vector for vector in [*essential, *_reused([*essential, *factors])]}
    # Unknown points depend on nothing, so they can come first, as a theorem would have them.
    ordered = sorted(
        kept.values(), key=lambda v: (v._terms is not None or not v._weight, v._serial)
    )
    index = {vector._serial: k for k, vector in enumerate(ordered)}
    names = _names(points, functions, ordered)

    def named(vector: Vector) -> NamedVector:
        definition = None if vector._terms is None else to_linear(vector, index, unfold=True)
        return NamedVector(names[vector._serial], definition)

    def sampled(function: Function) -> SampledFunction:
        samples = tuple(
            Sample(
                index[answer.point._serial],
                None if answer.gradient is None else index[answer.gradient._serial],
                to_form(answer.value, index),
            )
            for answer in function._answers
        )
        return SampledFunction(function._name, function._class, samples)

    return Statement(
        vectors=tuple(map(named, ordered)),
        value_count=points.space.value_count,
        functions=tuple(map(sampled, functions)),
        constraints=tuple(to_form(scalar, index) for scalar in constraints),
        objectives=tuple(to_form(scalar, index) for scalar in objectives),
    )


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
        return len(terms) == 1 and terms[0][1]._serial in given

    reused = (seen[serial] for serial, count in uses.items() if count > 1)
    return [vector for vector in reused if not is_multiple_of_root(vector)]


def _names(points: Points, functions: Sequence[Function], kept: list[Vector]) -> dict[int, str]:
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
        for answer in function._answers:
            if answer.gradient is not None:
                place = names[answer.point._serial].removeprefix("x_").replace("*", "star")
                stem = (f"g_{place}" if len(functions) == 1 else f"g_{function._name}_{place}")[:32]
                stem = stem.replace("*", "star")
                give(answer.gradient, itertools.chain([stem], numbered(stem, 2)))
    for vector in kept:
        give(vector, other_names)
    return names
