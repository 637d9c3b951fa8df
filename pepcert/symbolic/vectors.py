"""Vectors whose coefficients are SymPy expressions."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import sympy

from pepcert.errors import InputError
from pepcert.symbolic.ranges import Expr, as_expression

_MAX_VECTORS = 12


class Vector:
    _op_priority = 100  # SymPy then leaves `symbol * vector` to this class.

    def __init__(self, space: Space, terms: Mapping[int, Expr]) -> None:
        self._space, self.terms = space, terms

    def __add__(self, other: Any) -> Vector:
        if isinstance(other, int) and other == 0:  # `sum` starts from 0.
            return self
        own, others = self.terms, checked(other).terms
        return Vector(self._space, {k: own.get(k, 0) + others.get(k, 0) for k in {*own, *others}})

    __radd__ = __add__

    def __sub__(self, other: Any) -> Vector:
        return self + -checked(other)

    def __neg__(self) -> Vector:
        return self * -1

    def __mul__(self, factor: Any) -> Vector:
        number = self._space.coefficient(factor)
        return Vector(self._space, {k: number * c for k, c in self.terms.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Vector:
        return self.__mul__(1 / self._space.coefficient(divisor))

    def __matmul__(self, other: Any) -> Expr:
        pairs = itertools.product(self.terms.items(), checked(other).terms.items())
        return sympy.Add(
            *(u * v * self._space.gram[min(a, b), max(a, b)] for (a, u), (b, v) in pairs)
        )

    def __pow__(self, exponent: int) -> Expr:
        if exponent != 2:
            raise InputError("the only power of a vector is `v ** 2`, its squared norm")
        return self @ self


def checked(vector: Any) -> Vector:
    if not isinstance(vector, Vector):
        raise InputError(f"expected a vector, got {vector!r:.40}")
    return vector


def same(one: Any, other: Any) -> bool:
    return all(sympy.cancel(c) == 0 for c in (checked(one) - other).terms.values())


class Space:
    """The unknowns of one inequality, and what it takes for granted."""

    def __init__(self, symbols: set[Expr]) -> None:
        self.symbols, self.size = symbols, 0
        #: A symbol for the inner product of each pair of unknown vectors a <= b.
        self.gram: dict[tuple[int, int], Expr] = {}
        self.values: list[Expr] = []
        #: What must be defined, positive and not negative over the whole range.
        self.coefficients: set[Expr] = set()
        self.positive: list[Expr] = []
        self.nonnegative: list[Expr] = []
        self.hypotheses: dict[str, Expr] = {}
        #: The inequality's own points, which are the first vectors; then the others with a sample.
        self.names: list[tuple[Vector, str]] = []

    def vector(self) -> Vector:
        k, self.size = self.size, self.size + 1
        if self.size > _MAX_VECTORS:
            raise InputError(f"a symbolic inequality may have {_MAX_VECTORS} unknown vectors")
        self.gram |= {(a, k): sympy.Dummy() for a in range(self.size)}
        return Vector(self, {k: sympy.S.One})

    def coefficient(self, given: Any) -> Expr:
        number = as_expression(given)
        if not number.free_symbols.isdisjoint([*self.gram.values(), *self.values]):
            raise InputError("a coefficient cannot depend on the function")
        for symbol in number.free_symbols - self.symbols:
            raise InputError(f"the symbol {symbol} has no range")
        self.coefficients.add(number)
        return number

    def name_of(self, x: Vector, taken: Mapping[str, object]) -> str:
        """A second sample of one term at one point gets a name of its own."""
        if own := [name for point, name in self.names if name not in taken and same(point, x)]:
            return own[0]
        fresh = (f"x_{k}" for k in itertools.count(1))
        self.names.append((x, next(n for n in fresh if n not in [n for _, n in self.names])))
        return self.names[-1][1]
