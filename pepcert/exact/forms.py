"""Expressions as plain data: what is left of vectors and scalars once a problem is stated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.exact.algebra import Scalar, Vector, unfolded

# Coefficients by the index of a named vector, or of an unknown value.
Linear = Mapping[int, fmpq]
CONSTANT = "constant"


@dataclass(frozen=True)
class Form:
    """constant + sum of c * value + sum of c * <u, v>."""

    constant: fmpq = field(default_factory=fmpq)
    values: Linear = field(default_factory=dict)
    products: tuple[tuple[fmpq, Linear, Linear], ...] = ()

    @cached_property
    def plain_value(self) -> int | None:
        """The index of the unknown value that this form is, if it is nothing more."""
        if self.constant or self.products or list(self.values.values()) != [1]:
            return None
        return next(iter(self.values))


def add_forms(terms: Iterable[tuple[Any, Form]]) -> Form:
    constant, values, products = fmpq(0), defaultdict[int, fmpq](fmpq), []
    for weight, form in terms:
        constant += weight * form.constant
        for index, factor in form.values.items():
            values[index] += weight * factor
        products += [(weight * factor, u, v) for factor, u, v in form.products]
    return Form(constant, {index: c for index, c in values.items() if c}, tuple(products))


def add_linear(terms: Iterable[tuple[Any, Linear]]) -> Linear:
    total = defaultdict[int, fmpq](fmpq)
    for weight, linear in terms:
        for index, factor in linear.items():
            total[index] += weight * factor
    return {index: factor for index, factor in total.items() if factor}


def square(vector: Linear) -> Form:
    return Form(products=((fmpq(1), vector, vector),))


def map_form(form: Form, change: Callable[[Any], Any]) -> Form:
    """With each coefficient changed."""

    def linear(terms: Linear) -> Linear:
        return {index: change(factor) for index, factor in terms.items()}

    products = tuple((change(c), linear(u), linear(v)) for c, u, v in form.products)
    return Form(form.constant and change(form.constant), linear(form.values), products)


def map_vectors(form: Form, change: Callable[[Linear], Linear]) -> Form:
    products = tuple((c, change(u), change(v)) for c, u, v in form.products)
    return Form(form.constant, form.values, products)


def with_values(form: Form, values: Sequence[Form] | Mapping[int, Form]) -> Form:
    """With a form in place of each unknown value."""
    rest = Form(form.constant, {}, form.products)
    return add_forms([(1, rest), *((c, values[index]) for index, c in form.values.items())])


def entries_of(form: Form) -> dict[Any, Any]:
    """The nonzero coefficients by pair of vectors, by value, and under CONSTANT."""
    constant = {CONSTANT: form.constant} if form.constant else {}
    return {**multiplied_out(form), **form.values, **constant}


def multiplied_out(form: Form) -> dict[tuple[int, int], fmpq]:
    """The nonzero coefficients of the inner products of the vectors a <= b."""
    total: dict[tuple[int, int], fmpq] = defaultdict(fmpq)
    for factor, left, right in form.products:
        for a, u in left.items():
            for b, v in right.items():
                total[(a, b) if a <= b else (b, a)] += factor * u * v
    return {pair: c for pair, c in total.items() if c}


def to_linear(vector: Vector, named: Mapping[int, int], *, unfold: bool = False) -> Linear:
    """Write `vector` in the named vectors (indices by serial), or with `unfold` its definition."""
    total: dict[int, fmpq] = {}
    terms = vector._terms or () if unfold else [(fmpq(1), vector)]
    for factor, part in unfolded(terms, lambda part: part._serial in named):
        total[named[part._serial]] = total.get(named[part._serial], 0) + factor
    return dict(reversed(total.items()))


def to_form(scalar: Scalar, named: Mapping[int, int]) -> Form:
    products = ((c, to_linear(u, named), to_linear(v, named)) for c, u, v in scalar._products)
    return Form(
        scalar._constant, dict(scalar._values), tuple((c, u, v) for c, u, v in products if u and v)
    )
