"""What a class is to the rest of the library: its constants and its conditions."""

from __future__ import annotations

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar, Vector
from pepcert.exact.conditions import Condition
from pepcert.exact.numbers import Constant, constant, exact


@dataclass(frozen=True)
class FunctionClass(ABC):
    """A class of functions. Its dataclass fields are its constants. Classes add, to give sums."""

    name: ClassVar[str]
    #: Whether the conditions are sufficient too, so that data which meet them have an interpolant.
    #: A class may say so only on the strength of a theorem or a construction.
    tight: ClassVar[bool] = False

    #: Whether 1-D quadratics or Huber functions are members, and the interpolant can be built.
    _by_curvature: ClassVar[bool] = False
    _needs_minimizer: ClassVar[bool] = False
    #: Whether a method seeks x = A(x), and not a zero of the gradient or of A.
    _seeks_fixed_point: ClassVar[bool] = False
    #: Whether every stationary point is a minimizer.
    _stationary_is_minimal: ClassVar[bool] = True
    #: Whether `_curvatures` is true of every member, and not just a default for the steps.
    _bounds_curvature: ClassVar[bool] = True
    #: Whether a condition on minimizers binds every point with the least value.
    _has_minimizers_by_value: ClassVar[bool] = False

    _may_be_zero: ClassVar[tuple[str, ...]] = ("mu",)
    #: The words that complete "Let f be ...", before the constants.
    _words: ClassVar[str]

    def __post_init__(self) -> None:
        """Each constant must be positive, or None by default, and mu must lie in [0, L]."""
        for field in dataclasses.fields(self):
            if field.default is not None or getattr(self, field.name) is not None:
                self._settle(field.name, may_be_zero=field.name in self._may_be_zero)
        if {"mu", "L"} <= self._constants().keys():
            self._check_range()

    def _settle(self, name: str, *, may_be_zero: bool = False) -> None:
        """Replace the field `name` by its exact value, which must be positive."""
        given = getattr(self, name)
        if name == "L" and isinstance(given, float) and given == float("inf"):
            raise InputError("L must be finite; for functions with no L, use the class Convex")
        value = constant(given, name)
        if (value < 0) if may_be_zero else (value <= 0):
            need = "must not be negative" if may_be_zero else "must be positive"
            is_curvature = name == "mu" and not self._is_operator
            hint = "; for curvature below 0, use Smooth(L, mu)" if is_curvature else ""
            raise InputError(f"{name} {need}, got {value}{hint}")
        object.__setattr__(self, name, value)

    def _with_formulas(self, constants: Mapping[str, Any]) -> Self:
        """With symbols in place of these constants. The caller answers for their range."""
        vars(twin := copy.copy(self)).update(constants)
        return twin

    def _check_range(self) -> None:
        if (mu := self._constant("mu")) > (L := self._constant("L")):
            raise InputError(f"mu must not exceed L, got mu = {mu} and L = {L}")

    @abstractmethod
    def _conditions(self) -> dict[str, Condition]:
        """The conditions by name. Certificates refer to the names, so they never change."""

    def _describe(self) -> str:
        listed = [f"{name} = {constant(value)}" for name, value in self._constants().items()]
        return self._words + (f", with {' and '.join(listed)}" if listed else "")

    def _curvatures(self) -> tuple[fmpq, fmpq | None]:
        """The least and the greatest curvature of a member; None where it may have kinks."""
        return fmpq(0), None

    def _value_at(self, x: Vector, g: Vector) -> Scalar | None:
        """The value, if the point and the gradient fix it."""
        return None

    def _constants(self) -> dict[str, fmpq]:
        given = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {name: exact(value) for name, value in given if value is not None}

    def _constant(self, name: str) -> Constant:
        """`f.L`, `f.mu` or another constant, as a method sees it."""
        constants = {"mu": fmpq(0), "rho": max(fmpq(0), -self._curvatures()[0])}
        constants |= self._constants()
        if name not in constants:
            raise InputError(f"the method uses f.{name}, but the class {self.name!r} has no {name}")
        return constant(constants[name])

    def _block_constants(self, count: int) -> tuple[Constant, ...]:
        """A Lipschitz constant of the gradient along each of so many blocks of coordinates."""
        return (self._constant("L"),) * count

    @property
    def _parts(self) -> tuple[FunctionClass, ...]:
        return (self,)

    @property
    def _version(self) -> int:
        """The first version of the file formats that can name it."""
        return 1

    @property
    def _is_operator(self) -> bool:
        return False

    @property
    def _differentiable(self) -> bool:
        return self._curvatures()[1] is not None

    @property
    def _is_convex(self) -> bool:
        return all(part._bounds_curvature for part in self._parts) and self._curvatures()[0] >= 0

    @property
    def _rigid(self) -> bool:
        """Whether the class is a single quadratic, up to translation and an added constant."""
        least, greatest = self._curvatures()
        return self._by_curvature and least == greatest

    def __add__(self, other: FunctionClass) -> Sum:
        return Sum(self, other) if isinstance(other, FunctionClass) else NotImplemented

    def __and__(self, other: FunctionClass) -> FunctionClass:
        """The members of both. That is no concern of the checker's, so it is loaded on use."""
        from pepcert.model.intersection import intersection

        check_class(other)
        return intersection(self, other)


@dataclass(frozen=True)
class OperatorClass(FunctionClass):
    """A class of operators. In a sample, the operator's output stands for the gradient."""

    @property
    def _is_operator(self) -> bool:
        return True

    def _value_at(self, x: Vector, g: Vector) -> Scalar:
        return x._space.constant(0)


@dataclass(frozen=True, init=False, repr=False)
class Sum(FunctionClass):
    """Sums with one term from each class. A method finds the terms in `f.parts`."""

    parts: tuple[FunctionClass, ...]

    def __init__(self, *parts: FunctionClass) -> None:
        for part in parts:
            check_class(part)
        if len(terms := tuple(term for part in parts for term in part._parts)) < 2:
            raise InputError("a sum needs two classes or more")
        object.__setattr__(self, "parts", terms)

    @property
    def name(self) -> str:  # type: ignore[override]
        return "+".join(part.name for part in self.parts)

    @property
    def tight(self) -> bool:  # type: ignore[override]
        return all(part.tight for part in self.parts)

    @property
    def _parts(self) -> tuple[FunctionClass, ...]:
        return self.parts

    @property
    def _is_operator(self) -> bool:
        return any(part._is_operator for part in self.parts)

    def _conditions(self) -> dict[str, Condition]:
        return {}  # Each term is a function of its own in a statement.

    def _describe(self) -> str:
        return " plus ".join(f"({part._describe()})" for part in self.parts)

    def _curvatures(self) -> tuple[fmpq, fmpq | None]:
        least, greatest = zip(*(part._curvatures() for part in self.parts), strict=True)
        is_smooth = all(L is not None for L in greatest)
        return sum(least, fmpq(0)), sum(greatest, fmpq(0)) if is_smooth else None

    def _constants(self) -> dict[str, fmpq]:
        """mu of the whole, and L of the smooth terms."""
        smooth = [L for part in self.parts if (L := part._curvatures()[1]) is not None]
        mu = max(self._curvatures()[0], fmpq(0))
        return {"mu": mu} | ({"L": sum(smooth, fmpq(0))} if smooth else {})

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))


def check_class(function_class: object) -> None:
    if not isinstance(function_class, FunctionClass):
        raise InputError(
            "expected a function class with its constants, such as "
            f"pepcert.SmoothStronglyConvex(mu=0.1, L=1), got {function_class!r:.60}"
        )
