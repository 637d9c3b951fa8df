"""Symbolic vectors, scalars and inequalities with exact coefficients.

A vector remembers how it was computed instead of being multiplied out. That keeps a method's
steps as they were written, and keeps the numbers in them short.
"""

from __future__ import annotations

import hashlib
import heapq
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from flint import fmpq

from pepcert.errors import InputError, check_limit
from pepcert.exact.numbers import Symbolic, exact, is_number, read

MAX_UNKNOWNS = 200_000
#: Of a Gram matrix that is held whole.
MAX_GRAM_ORDER = 2500

_ONE = fmpq(1)
_PRIME = 2**61 - 1
_ROUNDING_MISS = fmpq(1, 2**45)

_UFUNCS = {
    "add": "add",
    "subtract": "sub",
    "multiply": "mul",
    "divide": "truediv",
    "negative": "neg",
    "matmul": "matmul",
}

_BRANCHES = (
    "a symbolic {} has no value to compare or branch on: a worst case covers all functions of the "
    "class at once, so the method must take the same steps on each"
)
_DATA_DEPENDENT = (
    "{}: the steps must be linear in the points and gradients, with coefficients that are "
    "known numbers"
)
_NO_COORDINATES = (
    "a symbolic vector has no coordinates, length or shape: it stands for every dimension. For a "
    "vector of zeros, write `0 * x` or `np.zeros_like(x)`"
)
NO_ARRAY = (
    "A symbolic vector cannot go into np.array or np.asarray: write `x.copy()` for a copy, and "
    "otherwise use x as it is"
)


class _NoCoordinatesError(InputError, TypeError):
    """What Python and NumPy expect of a thing with no length."""


class _NoAttributeError(InputError, AttributeError):
    """What `hasattr` expects."""


def array_advice(value: object) -> str:
    """For the end of a message, if the value is a symbolic vector that NumPy has wrapped."""
    return f". {NO_ARRAY}" if getattr(value, "dtype", None) == "O" else ""


class Space:
    """The unknowns of one problem. Expressions of two spaces never mix."""

    def __init__(self, vector_type: type[Vector] | None = None) -> None:
        self.vector_type = vector_type or Vector
        self.serials = itertools.count()
        self.unknown_vectors: list[Vector] = []
        self.value_count = 0
        self.has_repairs = False
        self.has_rounded_numbers = False

    def vector(self, *, is_point: bool) -> Vector:
        check_limit("unknown vectors", len(self.unknown_vectors) + 1, MAX_UNKNOWNS)
        serial = len(self.unknown_vectors).to_bytes(8, "little")
        fingerprint = int.from_bytes(hashlib.blake2b(serial, digest_size=8).digest(), "little")
        weight = fmpq(int(is_point))
        unknown = self.vector_type(self, None, weight, fingerprint % _PRIME, rounded=False)
        self.unknown_vectors.append(unknown)
        return unknown

    def zero(self) -> Vector:
        return self.vector_type(self, (), fmpq(0), 0, rounded=False)

    def constant(self, number: Any) -> Scalar:
        return Scalar(self, self.exact(number, "a constant"), {}, ())

    def coefficient(self, value: object) -> tuple[Any, bool] | None:
        """Its exact value and whether it was rounded; None if it cannot multiply a vector."""
        if isinstance(value, Symbolic):
            return value.coefficient, False
        return read(value) if is_number(value) else None

    def exact(self, value: Any, name: str) -> Any:
        """As a coefficient: a rational, or a formula."""
        return value.coefficient if isinstance(value, Symbolic) else exact(value, name)

    def takes_as_positive(self, coefficient: Any) -> bool:
        return bool(coefficient > 0)

    def divides_by(self, coefficient: Any) -> None:
        """A space with formulas may keep it, to show later that it is never zero."""

    def value(self) -> Scalar:
        self.value_count += 1
        return Scalar(self, fmpq(0), {self.value_count - 1: _ONE}, ())

    def claim(self, other: Vector | Scalar) -> None:
        if other._space is not self:
            raise InputError(
                "these vectors or values belong to two different problems; one kept from an "
                "earlier call cannot be used in a later one"
            )


def _refuse(message: str) -> Callable[..., NoReturn]:
    def method(*_: object, **__: object) -> NoReturn:
        raise InputError(message)

    return method


class Vector:
    """A point or a gradient in a space of any dimension.

    Vectors add and scale by numbers; `u @ v` is their inner product and `u ** 2` the squared norm.
    """

    __slots__ = ("_fingerprint", "_rounded", "_serial", "_space", "_terms", "_weight")
    _op_priority = 100  # So SymPy leaves `sqrt(2) * v` to the vector.

    def __init__(
        self,
        space: Space,
        terms: tuple[tuple[fmpq, Vector], ...] | None,
        weight: fmpq,
        fingerprint: int,
        *,
        rounded: bool,
    ) -> None:
        self._space = space
        self._serial = next(space.serials)
        self._terms = terms  # None for an unknown.
        self._weight = weight  # The sum of the coefficients on points: 1 for an affine combination.
        self._fingerprint = fingerprint  # Equal for equal vectors, however they were computed.
        self._rounded = rounded

    def __add__(self, other: Vector | int) -> Vector:
        return self._plus(_ONE, other)

    __radd__ = __add__

    def __sub__(self, other: Vector | int) -> Vector:
        return self._plus(-_ONE, other)

    def __rsub__(self, other: int) -> Vector:
        return -self + other

    def __neg__(self) -> Vector:
        return _combine([(-_ONE, self)])

    def __mul__(self, factor: Any) -> Vector:
        value, rounded = _coefficient(self._space, factor, "multiply", "vector")
        return _combine([(value, self)], rounded=rounded)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Vector:
        value, rounded = _coefficient(self._space, divisor, "divide", "vector")
        return _combine([(1 / value, self)], rounded=rounded)

    def __matmul__(self, other: Vector) -> Scalar:
        if not isinstance(other, Vector):
            raise InputError(_DATA_DEPENDENT.format("cannot apply a matrix to a symbolic vector"))
        self._space.claim(other)
        return Scalar(self._space, fmpq(0), {}, ((_ONE, self._read(), other._read()),))

    __rmatmul__ = dot = __matmul__

    def __pow__(self, exponent: int) -> Scalar:
        if not is_number(exponent) or exponent != 2:
            raise InputError("the only power of a vector is `v ** 2`, its squared norm")
        return self @ self

    def copy(self) -> Vector:
        return self

    def __pos__(self) -> Vector:
        return self.copy()

    __copy__ = __pos__

    def __deepcopy__(self, _: object) -> Vector:
        return self.copy()

    def __array_ufunc__(self, ufunc: Any, how: str, *inputs: Any, **options: Any) -> Any:
        operator = _UFUNCS.get(ufunc.__name__) if how == "__call__" and not options else None
        if operator is None:
            message = f"numpy's {ufunc.__name__} cannot take a symbolic vector"
            raise InputError(_DATA_DEPENDENT.format(message) + array_advice(inputs[0]))
        if inputs[0] is self:
            return getattr(self, f"__{operator}__")(*inputs[1:])
        return getattr(self, f"__r{operator}__")(inputs[0])

    def __array_function__(self, function: Any, _: Any, args: Any, __: Any) -> Vector | Scalar:
        name = function.__name__
        if name == "zeros_like":
            return self._space.zero()
        if name == "copy":
            return self.copy()
        if name in ("dot", "vdot", "inner") and all(isinstance(v, Vector) for v in args):
            return self.dot(args[1] if args[0] is self else args[0])
        raise InputError(_DATA_DEPENDENT.format(f"numpy's {name} cannot take a symbolic vector"))

    def __repr__(self) -> str:
        return "<symbolic vector>"

    __hash__ = object.__hash__
    __bool__ = __eq__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse(_BRANCHES.format("vector"))
    __abs__ = __rtruediv__ = _refuse(_DATA_DEPENDENT.format("a symbolic vector is not a number"))
    __float__ = _refuse(f"a symbolic vector is not a number. {NO_ARRAY}")
    __getitem__ = __setitem__ = _refuse(_NO_COORDINATES)

    def __len__(self) -> NoReturn:
        raise _NoCoordinatesError(_NO_COORDINATES)

    @property
    def shape(self) -> NoReturn:
        raise _NoAttributeError(_NO_COORDINATES)

    size = ndim = dtype = shape

    def _read(self) -> Vector:
        """What this name stands for. A method's own vectors can be updated in place."""
        return self

    def _plus(self, sign: fmpq, other: object) -> Vector:
        if isinstance(other, Vector):
            self._space.claim(other)
            return _combine([(_ONE, self), (sign, other)])
        if is_number(other) and other == 0:  # `sum` starts from 0.
            return self.copy()
        if hasattr(other, "_pieces"):  # A vector for each agent knows how to take one for all.
            return NotImplemented  # type: ignore[no-any-return]
        raise InputError(f"cannot add a vector and {_describe(other)}{array_advice(other)}")


def same_vector(left: Vector, right: Vector) -> bool:
    """Whether the two are the same combination of the unknowns, decided exactly."""
    if left is right:
        return True
    if left._fingerprint != right._fingerprint:
        return False
    return next(unfolded([(_ONE, left), (-_ONE, right)], lambda _: False), None) is None


def unfolded(
    terms: Iterable[tuple[fmpq, Vector]], stops_at: Callable[[Vector], bool]
) -> Iterator[tuple[fmpq, Vector]]:
    """The sum in unknowns and the vectors to stop at, newest first and without zeros."""
    pending: dict[int, tuple[fmpq, Vector]] = {}
    newest_first: list[int] = []

    def add(factor: fmpq, part: Vector) -> None:
        if part._serial in pending:
            factor += pending[part._serial][0]
        else:
            heapq.heappush(newest_first, -part._serial)
        pending[part._serial] = factor, part

    for term in terms:
        add(*term)
    while newest_first:
        coefficient, vector = pending.pop(-heapq.heappop(newest_first))
        if coefficient and (vector._terms is None or stops_at(vector)):
            yield coefficient, vector
        elif coefficient:
            for factor, part in vector._terms or ():
                add(coefficient * factor, part)


def _combine(terms: list[tuple[fmpq, Vector]], *, rounded: bool = False) -> Vector:
    space = terms[0][1]._space
    terms = [(factor, vector._read() if factor else vector) for factor, vector in terms]
    rounded = rounded or any(vector._rounded for _, vector in terms)
    shares = [factor * vector._weight for factor, vector in terms]
    weight = sum(shares, fmpq(0))
    is_repairable = rounded and all(isinstance(share, fmpq) for share in shares)
    intended = fmpq(int(is_repairable and 2 * weight > 1))
    if is_repairable and 0 < abs(weight - intended) <= _ROUNDING_MISS * max(map(abs, shares)):
        # In floats (1 - a) + a can miss 1, which would make the method depend on the origin.
        k = max(
            (k for k, share in enumerate(shares) if share),
            key=lambda k: (terms[k][1]._rounded, abs(shares[k])),
        )
        factor, vector = terms[k]
        terms[k] = (factor + (intended - weight) / vector._weight, vector)
        weight = intended
        space.has_repairs = True
    fingerprint = sum(_residue(factor) * vector._fingerprint for factor, vector in terms)
    kept = tuple((factor, vector) for factor, vector in terms if factor)
    return space.vector_type(space, kept, weight, fingerprint % _PRIME, rounded=rounded)


def _residue(value: Any) -> int:
    if not isinstance(value, fmpq):  # A formula in the step's number has the same one throughout.
        try:
            value = value.sample()
        except ZeroDivisionError:
            return 0
    denominator = int(value.q % _PRIME)
    return int(value.p % _PRIME) * pow(denominator, -1, _PRIME) if denominator else 0


def _describe(value: object) -> str:
    if isinstance(value, Vector):
        return "a vector"
    if isinstance(value, Scalar):
        return "a quantity that depends on the function"
    return (
        f"the number {value}" if is_number(value) else f"an object of type {type(value).__name__}"
    )


def _coefficient(space: Space, value: object, verb: str, target: str) -> tuple[fmpq, bool]:
    if isinstance(value, Vector) and (verb, target) == ("multiply", "vector"):
        raise InputError(
            _DATA_DEPENDENT.format("cannot multiply two vectors (the inner product is `u @ v`)")
        )
    if (found := space.coefficient(value)) is None:
        raise InputError(_DATA_DEPENDENT.format(f"cannot {verb} a {target} by {_describe(value)}"))
    number, rounded = found
    space.has_rounded_numbers |= rounded
    if verb == "divide":
        if number == 0:
            raise InputError(f"cannot divide a {target} by zero")
        space.divides_by(number)
    return number, rounded


class Scalar:
    """A constant, plus function values, plus inner products. Comparing two gives a Constraint."""

    __slots__ = ("_constant", "_products", "_space", "_values")
    __array_ufunc__ = None
    _op_priority = 100

    def __init__(
        self,
        space: Space,
        constant: fmpq,
        values: Mapping[int, fmpq],
        products: tuple[tuple[fmpq, Vector, Vector], ...],
    ) -> None:
        self._space = space
        self._constant = constant
        self._values = values
        self._products = products

    def __add__(self, other: Any) -> Scalar:
        if not isinstance(other, Scalar) and self._space.coefficient(other) is not None:
            other = self._space.constant(other)
        if not isinstance(other, Scalar):
            raise InputError(f"cannot add a scalar and {_describe(other)}")
        self._space.claim(other)
        values = dict(self._values)
        for index, factor in other._values.items():
            values[index] = values.get(index, 0) + factor
        return Scalar(
            self._space,
            self._constant + other._constant,
            {index: factor for index, factor in values.items() if factor},
            self._products + other._products,
        )

    __radd__ = __add__

    def __sub__(self, other: Any) -> Scalar:
        return -(-self).__add__(other)

    def __rsub__(self, other: Any) -> Scalar:
        return (-self).__add__(other)

    def __neg__(self) -> Scalar:
        return self * -1

    def __mul__(self, factor: Any) -> Scalar:
        if isinstance(factor, Vector):
            _coefficient(self._space, self, "multiply", "vector")
        k = _coefficient(self._space, factor, "multiply", "symbolic scalar")[0]
        return Scalar(
            self._space,
            k * self._constant,
            {index: k * c for index, c in self._values.items() if k},
            tuple((k * c, u, v) for c, u, v in self._products if k),
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Scalar:
        return self * (1 / _coefficient(self._space, divisor, "divide", "symbolic scalar")[0])

    def __ge__(self, other: Any) -> Constraint:
        return Constraint(self - other)

    def __le__(self, other: Any) -> Constraint:
        return Constraint(-self + other)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, is_equality=True)

    def __repr__(self) -> str:
        return "<symbolic scalar>"

    __hash__ = object.__hash__
    __bool__ = _refuse(_BRANCHES.format("scalar"))
    __ne__ = __lt__ = __gt__ = _refuse(
        _BRANCHES.format("scalar") + ". To state a constraint, use <=, >= or =="
    )
    __float__ = __abs__ = __pow__ = __rtruediv__ = _refuse(
        _DATA_DEPENDENT.format("this quantity depends on the function, so it is not a number")
    )


@dataclass(frozen=True, eq=False)
class Constraint:
    """The inequality `slack >= 0`, or the equality `slack == 0`."""

    slack: Scalar
    is_equality: bool = False

    def __bool__(self) -> NoReturn:
        raise InputError(_BRANCHES.format("scalar"))


class Semidefinite:
    """The constraint that a square matrix of scalars and numbers is symmetric and semidefinite."""

    def __init__(self, matrix: Iterable[Iterable[Any]]) -> None:
        rows = [list(row) for row in matrix]
        scalar = next((entry for row in rows for entry in row if isinstance(entry, Scalar)), None)
        if scalar is None or any(len(row) != len(rows) for row in rows):
            raise InputError("a matrix inequality needs a square matrix with an unknown in it")
        zero = scalar._space.constant(0)
        self.rows = tuple(tuple(zero + entry for entry in row) for row in rows)
