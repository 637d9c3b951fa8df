"""A class's conditions as assumptions, for samples that a statement cannot give to that class."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.exact.algebra import Scalar, Semidefinite, Vector
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Constant
from pepcert.model.draft import Assumption
from pepcert.model.problem import DerivedClass


@dataclass(frozen=True)
class Narrowed(DerivedClass):
    """Some members of a class. A statement names that class, and assumes the rest."""

    def _as_stated(self) -> FunctionClass:
        raise NotImplementedError

    def __post_init__(self) -> None:
        for flag in (
            "_needs_minimizer",
            "_stationary_is_minimal",
            "_bounds_curvature",
            "_seeks_fixed_point",
        ):
            object.__setattr__(self, flag, getattr(self._as_stated(), flag))

    def _constants(self) -> dict[str, fmpq]:
        return self._as_stated()._constants()

    def _curvatures(self) -> tuple[fmpq, fmpq | None]:
        return self._as_stated()._curvatures()

    def _block_constants(self, count: int) -> tuple[Constant, ...]:
        return self._as_stated()._block_constants(count)

    def _value_at(self, x: Vector, g: Vector) -> Scalar | None:
        return self._as_stated()._value_at(x, g)

    @property
    def _is_operator(self) -> bool:
        return self._as_stated()._is_operator


def conditions_on(
    cls: FunctionClass,
    samples: Sequence[Triple],
    minimizers: Container[int] = (),
    pairs: Sequence[tuple[int, int]] | None = None,
) -> Iterator[Assumption]:
    """With `pairs`, an inequality on two samples is written for those alone."""
    every = range(len(samples))
    among = {
        "sample": every,
        "first": every[:1],
        "minimizer": [k for k in every if k in minimizers],
        "adjoint": (),
    }
    for condition in cls._conditions().values():
        choices = [among[role] for role in condition.roles]

        def at(*chosen: int, condition: Condition = condition) -> Scalar:
            return slack(condition, [samples[k] for k in chosen])

        if condition.kind == "matrix":
            for rest in itertools.product(*choices[2:]) if samples else ():
                yield Semidefinite(
                    [(at(i, j, *rest) + at(j, i, *rest)) / 2 for j in every] for i in every
                )
            continue
        is_listed = pairs is not None and condition.roles == ("sample", "sample")
        for chosen in pairs or () if is_listed else itertools.product(*choices):
            is_idle = condition.roles[:2] == ("sample", "sample") and chosen[0] == chosen[1]
            if not (is_idle or (condition.is_symmetric and chosen[0] > chosen[1])):
                yield at(*chosen) == 0 if condition.kind == "equality" else at(*chosen) >= 0


def slack(condition: Condition, samples: Sequence[Triple]) -> Scalar:
    form, vectors = condition.form, [v for sample in samples for v in sample[:2]]

    def combined(linear: Any) -> Any:
        return sum(vectors[k] * c for k, c in linear.items())

    total = sum(
        (samples[k].f * c for k, c in form.values.items()), samples[0].f * 0 + form.constant
    )
    return sum((combined(u) @ combined(v) * c for c, u, v in form.products), total)
