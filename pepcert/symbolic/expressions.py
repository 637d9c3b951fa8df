"""Running an inequality on vectors whose coefficients are SymPy expressions."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from pepcert.classes import constant_names
from pepcert.classes.nonsmooth import Convex, StronglyConvex, convexity_slack
from pepcert.classes.smooth import (
    Smooth,
    SmoothConvex,
    SmoothStronglyConvex,
    interpolation_slack,
    nonconvex_slack,
)
from pepcert.errors import InputError, unknown_name
from pepcert.exact.conditions import Triple
from pepcert.symbolic.guard import guarded
from pepcert.symbolic.ranges import Expr, Range, as_expression

_CLASSES = (SmoothStronglyConvex, SmoothConvex, Smooth, StronglyConvex, Convex)
_MAX_VECTORS = 12
#: Two points' names for their interpolation condition, or the name of a hypothesis.
Key = tuple[str, str] | str


class Vector:
    _op_priority = 100  # SymPy then leaves `symbol * vector` to this class.

    def __init__(self, f: Function, terms: Mapping[int, Expr]) -> None:
        self._f, self.terms = f, terms

    def __add__(self, other: Any) -> Vector:
        if isinstance(other, int) and other == 0:  # `sum` starts from 0.
            return self
        own, others = self.terms, _checked(other).terms
        return Vector(self._f, {k: own.get(k, 0) + others.get(k, 0) for k in {*own, *others}})

    __radd__ = __add__

    def __sub__(self, other: Any) -> Vector:
        return self + -_checked(other)

    def __neg__(self) -> Vector:
        return self * -1

    def __mul__(self, factor: Any) -> Vector:
        number = self._f._coefficient(factor)
        return Vector(self._f, {k: number * c for k, c in self.terms.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Vector:
        return self.__mul__(1 / self._f._coefficient(divisor))

    def __matmul__(self, other: Any) -> Expr:
        pairs = itertools.product(self.terms.items(), _checked(other).terms.items())
        return sympy.Add(*(u * v * self._f.gram[min(a, b), max(a, b)] for (a, u), (b, v) in pairs))

    def __pow__(self, exponent: int) -> Expr:
        if exponent != 2:
            raise InputError("the only power of a vector is `v ** 2`, its squared norm")
        return self @ self


def _checked(vector: Any) -> Vector:
    if not isinstance(vector, Vector):
        raise InputError(f"expected a vector, got {vector!r:.40}")
    return vector


class Function:
    """The `f` of a symbolic inequality."""

    def __init__(self, kind: type, constants: Mapping[str, Expr], symbols: set[Expr]) -> None:
        self._kind, self._symbols = kind, symbols
        #: If not, data that meet the slacks may still have no global minimizer at x*.
        self.is_convex = kind is not Smooth
        self.size = 0
        #: A symbol for the inner product of each pair of unknown vectors a <= b.
        self.gram: dict[tuple[int, int], Expr] = {}
        self.values: list[Expr] = []
        #: What must be defined, positive and not negative over the whole range.
        self.coefficients: set[Expr] = set()
        self.positive: list[Expr] = []
        self._hypotheses: dict[Key, Expr] = {}
        self._names: list[tuple[Vector, str]] = []
        self._samples: dict[str, Triple] = {}
        self._asked: set[str] = set()
        self._constants = {key: self._coefficient(c) for key, c in constants.items()}
        self.mu = self._constants.get("mu", sympy.S.Zero)
        if "L" in self._constants:
            self.positive += [self.L, self.L - self.mu]

    @property
    def L(self) -> Expr:
        if "L" not in self._constants:
            raise InputError("the inequality uses f.L, but the class has no L")
        return self._constants["L"]

    def value(self, x: Vector) -> Expr:
        return (self._at(x) or self._sample(x, self._new())).f

    __call__ = value

    def grad(self, x: Vector) -> Any:
        """At a kink, the subgradient of a step or of the minimizer need not be this one."""
        known = self._at(x, only_asked="L" not in self._constants)
        return (known or self._sample(x, self._new(), is_asked=True)).g

    def prox(self, x: Vector, step: Any) -> Vector:
        self.positive.append(self._coefficient(step))
        g = self._new()
        self._sample(y := _checked(x) - g.__mul__(step), g)
        return y

    def require(self, small: Any, large: Any, name: str) -> None:
        """Assume `small <= large`. Its multiplier goes by this name."""
        if not isinstance(name, str) or name in self._hypotheses:
            raise InputError(f"each hypothesis needs a name of its own, got {name!r:.40}")
        self._hypotheses[name] = as_expression(large) - as_expression(small)

    def _point(self, name: str) -> Vector:
        self._names.append((point := self._new(), name))
        return point

    def _new(self) -> Vector:
        k, self.size = self.size, self.size + 1
        if self.size > _MAX_VECTORS:
            raise InputError(f"a symbolic inequality may have {_MAX_VECTORS} unknown vectors")
        self.gram |= {(a, k): sympy.Dummy() for a in range(self.size)}
        return Vector(self, {k: sympy.S.One})

    def _coefficient(self, given: Any) -> Expr:
        number = as_expression(given)
        if not number.free_symbols.isdisjoint([*self.gram.values(), *self.values]):
            raise InputError("a coefficient cannot depend on the function")
        for symbol in number.free_symbols - self._symbols:
            raise InputError(f"the symbol {symbol} has no range")
        self.coefficients.add(number)
        return number

    def _at(self, x: Vector, *, only_asked: bool = False) -> Triple | None:
        known = (s for name, s in self._samples.items() if name in self._asked or not only_asked)
        return next((sample for sample in known if _same(sample.x, x)), None)

    def _sample(self, x: Vector, g: Vector, *, is_asked: bool = False) -> Triple:
        own = (name for point, name in self._names if _same(point, x))
        fresh = (
            f"x_{k}" for k in itertools.count(1) if f"x_{k}" not in [n for _, n in self._names]
        )
        name = next(name for name in itertools.chain(own, fresh) if name not in self._samples)
        if (known := self._at(x)) is None:
            self.values.append(sympy.Dummy(f"f({name})"))
        sample: Any = x, g, self.values[-1] if known is None else known.f
        self._samples[name] = Triple(*sample)
        self._asked |= {name} if is_asked else set()
        return self._samples[name]

    def _slacks(self) -> dict[Key, Expr]:
        def slack(i: Triple, j: Triple) -> Expr:
            if self._kind is Smooth:
                return nonconvex_slack(i, j, self.L)
            if "L" in self._constants:
                return interpolation_slack(i, j, self.mu, self.L)
            return convexity_slack(i, j, self.mu)

        pairs = itertools.permutations(self._samples.items(), 2)
        return {**{(a, b): slack(i, j) for (a, i), (b, j) in pairs}, **self._hypotheses}


def _same(one: Any, other: Any) -> bool:
    return all(sympy.cancel(c) == 0 for c in (_checked(one) - other).terms.values())


@dataclass(frozen=True)
class Traced:
    """left <= right is claimed wherever every slack is at least 0."""

    f: Function
    left: Expr
    right: Expr
    slacks: Mapping[Key, Expr]
    #: The class and its constants, in words.
    description: str


def trace(
    inequality: Callable[..., Any],
    function_class: Any,
    constants: Mapping[str, Any],
    ranges: list[Range],
) -> Traced:
    kind = function_class if isinstance(function_class, type) else type(function_class)
    if kind not in _CLASSES:
        names = ", ".join(each.__name__ for each in _CLASSES)
        raise InputError(f"a symbolic inequality needs one of the classes {names}")
    for name in constants.keys() - constant_names(kind):
        raise unknown_name("constant", name, constant_names(kind))
    known = (kind() if kind is function_class else function_class)._constants() | dict(constants)
    f = Function(kind, known, {r.symbol for r in ranges})
    parameters = list(inspect.signature(inequality).parameters.values())
    if len(parameters) < 3:
        raise InputError(
            "an inequality is a function (f, x_star, x, ...) that returns its two sides"
        )
    star = f._point("x*")
    f._sample(star, 0 * star)
    points = [f._point(p.name) for p in parameters[2:] if p.default is p.empty]
    with guarded(ranges):
        sides = inequality(f, star, *points)
    if not isinstance(sides, tuple) or len(sides) != 2:
        raise InputError("the inequality must return its two sides: (small, large)")
    left, right = map(as_expression, sides)
    description = ", ".join([kind.name, *(f"{k} = {c}" for k, c in f._constants.items())])
    return Traced(f, left, right, f._slacks(), description)


def split(traced: Traced, expression: Expr) -> tuple[Expr, list[Expr], dict[tuple[int, int], Expr]]:
    """The constant, the values' coefficients and those of the products of vectors a <= b."""
    f, unknowns = traced.f, [*traced.f.gram.values(), *traced.f.values]
    try:
        polynomial = sympy.Poly(expression, *unknowns)
    except sympy.PolynomialError:
        polynomial = None
    if polynomial is None or polynomial.total_degree() > 1:
        raise InputError("an inequality must be linear in values and inner products")
    for symbol in expression.free_symbols - {*unknowns, *f._symbols}:
        raise InputError(f"the symbol {symbol} has no range")
    products = {pair: c for pair, g in f.gram.items() if (c := polynomial.coeff_monomial(g)) != 0}
    return polynomial.coeff_monomial(1), list(map(polynomial.coeff_monomial, f.values)), products
