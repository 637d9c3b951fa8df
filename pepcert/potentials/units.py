"""A step's vectors in coordinates of one size, and the conditions on them."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Linear, add_linear
from pepcert.exact.numbers import exact
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.parts import Subject

_ONE = fmpq(1)


def step_unit(step: Recurrence) -> fmpq:
    """The size of a gradient at the distance 1: L, or else the inverse of a step."""
    if step.seeks_fixed_point:
        return _ONE
    if bounded := [L for cls in step.classes if (L := cls._curvatures()[1])]:
        return max(bounded)
    size, moves = len(step.start), [*(point for _, point in step.queries), *step.following]
    first = (Ratio(c).at({"k": 1, "n": 2}).number for v in moves for i, c in v.items() if i >= size)
    return 1 / abs(next(filter(None, first), _ONE))


def symbolic_unit(subject: Subject) -> Any:
    """As `step_unit`, for any theorem. If L has a range, the unit is that formula."""
    if subject.frame is None:
        return step_unit(subject.step)
    classes = subject.step.classes
    constants = [cls._constants().get("L") or 0 for cls in classes]
    if ranged := [L for L in constants if Ratio(L).symbols]:
        return ranged[0]
    if subject.step.seeks_fixed_point:
        return _ONE
    numeric = (c for c in classes if not any(isinstance(x, Ratio) for x in c._constants().values()))
    curvatures = [L for cls in numeric if (L := cls._curvatures()[1])]
    return max(curvatures or map(exact, constants)) or _ONE


def quantity_size(weights: Mapping[str, fmpq], unit: fmpq) -> fmpq:
    powers = {"distance2": 0, "state2": 0, "gradient2": 2}
    sizes = (w * unit ** powers.get(name, 1) for name, w in weights.items())
    return max(sizes, key=lambda size: Ratio(size).sample())


def step_basis(step: Recurrence, unit: fmpq) -> list[Linear]:
    """The output, the rest of the state as it differs from that, and the gradients in the unit.

    Where a fixed point is sought, x - T(x) stands for T(x).
    """
    size = len(step.start)
    others = (add_linear([(_ONE, {i: _ONE}), (-step.start[i], {0: _ONE})]) for i in range(1, size))
    state = [{0: _ONE}, *others]
    new = enumerate(step.queries, start=size)
    if step.seeks_fixed_point:
        return [*state, *(add_linear([(_ONE, x), (-_ONE, {i: _ONE})]) for i, (_, x) in new)]
    return [*state, *({i: 1 / unit} for i, _ in new)]


def instances(statement: Statement, left_out: Container[int | None] = ()) -> Iterator[Instance]:
    """Each condition at each choice of samples, but for those with these gradients."""
    for position, function in enumerate(statement.functions):
        kept = [k for k, s in enumerate(function.samples) if s.gradient not in left_out]
        for name, condition in function.conditions.items():
            roles = condition.roles
            choose = itertools.combinations if condition.is_symmetric else itertools.permutations
            first: Iterable[tuple[int, ...]] = choose(kept, min(2, len(roles)))
            if condition.kind == "matrix":  # Along one sample, or along the difference of two.
                first = itertools.combinations_with_replacement(kept, 2)
            # Of two samples that are compared, either may also be the minimizer that comes third.
            rests = itertools.product(kept, repeat=max(0, len(roles) - 2))
            for pair, rest in itertools.product(first, rests):
                if all(map(function.has_role, samples := (*pair, *rest), roles)):
                    yield Instance(position, name, samples)
