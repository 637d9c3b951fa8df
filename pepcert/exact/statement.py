"""A worst-case problem as frozen data: exactly what a certificate makes a claim about."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq, fmpq_poly

from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import MAX_GRAM_ORDER
from pepcert.exact.conditions import Condition, Role
from pepcert.exact.forms import Form, Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import MAX_DIGITS

if TYPE_CHECKING:
    from pepcert.exact.memory import Budget

# A rational vector. FLINT's polynomials are that, with one denominator and fast arithmetic.
Coordinates = fmpq_poly

#: Of named vectors, and of unknown values.
MAX_NAMED = 500_000
MAX_SAMPLES = 200_000
#: Of the steps that a check multiplies out at one time.
MAX_MEGABYTES = 2000

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}\*?", re.ASCII)


def check_name(name: object) -> str:
    """Names are printed inside theorems, so none may look like a formula."""
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(
            f"{name!r:.50} cannot be a name: use up to 40 letters, digits and underscores, "
            "starting with a letter"
        )
    return name


@dataclass(frozen=True)
class NamedVector:
    name: str
    #: A combination of earlier named vectors, or None for an unknown.
    definition: Linear | None
    #: Whether an unknown moves with the origin. Only the search for evidence looks at this.
    is_point: bool = False


@dataclass(frozen=True)
class Sample:
    """A point with a (sub)gradient and the value there. No gradient marks a global minimizer."""

    point: int
    gradient: int | None
    value: Form
    is_adjoint: bool = False

    def pair(self, vectors: list[Coordinates]) -> list[Coordinates]:
        """The point and the gradient, given all named vectors."""
        return [
            vectors[self.point],
            Coordinates() if self.gradient is None else vectors[self.gradient],
        ]


@dataclass(frozen=True)
class SampledFunction:
    name: str
    function_class: FunctionClass
    samples: tuple[Sample, ...]

    @cached_property
    def conditions(self) -> dict[str, Condition]:
        return self.function_class._conditions()

    @cached_property
    def minimizer(self) -> Sample | None:
        return next((sample for sample in self.samples if sample.gradient is None), None)

    def has_role(self, k: int, role: Role) -> bool:
        sample = self.samples[k]
        if role == "adjoint" or sample.is_adjoint:
            return role == "adjoint" and sample.is_adjoint
        return role == "sample" or (k == 0 if role == "first" else sample.gradient is None)

    def in_role(self, role: Role, values: Sequence[fmpq] = ()) -> list[int]:
        """With the samples' `values` in an instance, minimizers that are not marked may count."""
        marked = [k for k in range(len(self.samples)) if self.has_role(k, role)]
        if role != "minimizer" or not (values and self.function_class._has_minimizers_by_value):
            return marked
        return [k for k, value in enumerate(values) if any(value == values[m] for m in marked)]


class Instance(NamedTuple):
    """One interpolation inequality: a condition of a function, at some of its samples."""

    function: int
    condition: str
    samples: tuple[int, ...]


@dataclass(frozen=True)
class Statement:
    """Maximize the least of the objectives, subject to every constraint being nonnegative."""

    vectors: tuple[NamedVector, ...]
    value_count: int
    functions: tuple[SampledFunction, ...]
    constraints: tuple[Form, ...]
    objectives: tuple[Form, ...]
    #: Forms that are zero, and square matrices of forms whose symmetric part is semidefinite.
    equalities: tuple[Form, ...] = ()
    matrices: tuple[tuple[tuple[Form, ...], ...], ...] = ()
    #: Why an instance of the statement need not be one of the problem that was meant.
    relaxations: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_limit("named vectors", len(self.vectors), MAX_NAMED)
        check_limit("unknown values", self.value_count, MAX_NAMED)
        check_limit("samples", sum(len(f.samples) for f in self.functions), MAX_SAMPLES)

    @property
    def is_relaxed(self) -> bool:
        return bool(self.relaxations) or not all(f.function_class.tight for f in self.functions)

    @cached_property
    def unknowns(self) -> list[int]:
        return [k for k, vector in enumerate(self.vectors) if vector.definition is None]

    def expand(
        self, unknown: Callable[[int, list[Coordinates]], Coordinates], budget: Budget | None = None
    ) -> list[Coordinates]:
        """Every named vector in coordinates, given `unknown(index, the vectors so far)`."""
        from pepcert.exact.memory import Budget  # The check of a theorem expands nothing.

        done: list[Coordinates] = []
        budget = budget or Budget()
        for index, vector in enumerate(self.vectors):
            free = vector.definition is None
            done.append(unknown(index, done) if free else combine(vector.definition or {}, done))
            check_length(budget.spend(done[-1]))
        return done

    def expand_in_unknowns(self) -> list[Coordinates]:
        position = {index: k for k, index in enumerate(self.unknowns)}
        return self.expand(lambda index, _: unit(position[index]))

    def terms(self, instance: Instance) -> Iterator[tuple[fmpq, Form]]:
        """The left side of `instance >= 0`, as a weighted sum of forms."""
        function = self.functions[instance.function]
        form = function.conditions[instance.condition].form
        samples = [function.samples[k] for k in instance.samples]
        slots = [index for sample in samples for index in (sample.point, sample.gradient)]

        def place(linear: Linear) -> Linear:
            placed: dict[int, fmpq] = {}
            for slot, factor in linear.items():
                if (index := slots[slot]) is not None:
                    placed[index] = placed.get(index, 0) + factor
            return placed

        products = tuple((c, place(u), place(v)) for c, u, v in form.products)
        yield fmpq(1), Form(form.constant, {}, products)
        for slot, factor in form.values.items():
            yield factor, samples[slot].value


def check_whole(statement: Statement) -> None:
    """For work that needs every pair of samples, or every step multiplied out."""
    check_limit("unknown vectors of a whole Gram matrix", len(statement.unknowns), MAX_GRAM_ORDER)


def check_length(vector: Coordinates) -> None:
    """Short steps can multiply out to numbers that fill any memory."""
    bits = max(vector.numer().height_bits(), vector.denom().bit_length())
    check_limit("digits of a multiplied-out step", bits * 3 // 10, MAX_DIGITS)


def unit(position: int) -> Coordinates:
    return Coordinates([1]).left_shift(position)


def combine(linear: Linear, vectors: list[Coordinates]) -> Coordinates:
    terms = [vectors[k] if factor == 1 else vectors[k] * factor for k, factor in linear.items()]
    return sum(terms[1:], terms[0]) if terms else Coordinates()
