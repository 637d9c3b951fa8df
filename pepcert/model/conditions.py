"""What a class is to the rest of the library: a list of interpolation conditions."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple

from flint import fmpq

from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar, Semidefinite, Space, Vector
from pepcert.model.forms import Form, multiplied_out, to_form
from pepcert.model.numbers import Constant, constant, exact

if TYPE_CHECKING:
    from pepcert.model.problem import Model
    from pepcert.model.sampling import Member

#: Any sample; one at a minimizer (or zero); the first sample; one of a linear operator's adjoint.
Role = Literal["sample", "minimizer", "first", "adjoint"]
Kind = Literal["inequality", "equality", "matrix"]


class Triple(NamedTuple):
    """A point, a (sub)gradient or an operator's output there, and the function's value there."""

    x: Vector
    g: Vector
    f: Scalar


@dataclass(frozen=True)
class Condition:
    """`form >= 0`, or `form == 0`, for every choice of samples in the given roles.

    For a "matrix", the first two samples number the entries of a matrix whose symmetric part is
    positive semidefinite. In the form, the k-th sample has vectors 2k (point) and 2k + 1
    (gradient), and value k.
    """

    roles: tuple[Role, ...]
    form: Form
    kind: Kind = "inequality"

    @classmethod
    def of(cls, relation: Callable[..., Constraint | Scalar], *roles: Role) -> Condition:
        """From a function of samples that gives a constraint, or an entry of a matrix."""
        space = Space()
        triples = [
            Triple(space.vector(is_point=True), space.vector(is_point=False), space.value())
            for _ in roles
        ]
        named = {vector._serial: k for k, vector in enumerate(space.unknown_vectors)}
        if isinstance(result := relation(*triples), Scalar):
            return cls(roles, to_form(result, named), "matrix")
        kind: Kind = "equality" if result.is_equality else "inequality"
        return cls(roles, to_form(result.slack, named), kind)

    @classmethod
    def on_pairs(cls, relation: Callable[[Triple, Triple], Constraint | Scalar]) -> Condition:
        return cls.of(relation, "sample", "sample")

    @cached_property
    def entries(self) -> dict[tuple[int, int], fmpq]:
        """The coefficient of each inner product of the vectors a <= b."""
        return multiplied_out(self.form)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether it says the same of (i, j) as of (j, i)."""
        if self.roles != ("sample", "sample") or self.form.values:
            return False
        swapped = {(min(a ^ 2, b ^ 2), max(a ^ 2, b ^ 2)): c for (a, b), c in self.entries.items()}
        return swapped == self.entries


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
    #: Whether the constants are measured against the mirror map, and not against the norm.
    _is_relative: ClassVar[bool] = False
    #: Whether `_curvatures` is true of every member, and not just a default for the steps.
    _bounds_curvature: ClassVar[bool] = True
    #: Whether a condition on minimizers binds every point with the least value.
    _has_minimizers_by_value: ClassVar[bool] = False
    _single_value_assumption: ClassVar[str | None] = None

    @abstractmethod
    def _conditions(self) -> dict[str, Condition]:
        """The conditions by name. Certificates refer to the names, so they never change."""

    @abstractmethod
    def _describe(self) -> str:
        """The words that complete "Let f be ..."."""

    def _curvatures(self) -> tuple[fmpq, fmpq | None]:
        """The least and the greatest curvature of a member; None where it may have kinks."""
        return fmpq(0), None

    def _value_at(self, x: Vector, g: Vector) -> Scalar | None:
        """The value, if the point and the gradient fix it."""
        return None

    def _assumptions(
        self, model: Model, samples: Sequence[Triple]
    ) -> Iterable[Constraint | Semidefinite]:
        """Conditions that the checker does not know, and that a certificate therefore lists."""
        return ()

    def _new_member(self, model: Model, name: str) -> Member:
        return model._sampled(self, name)

    def _as_stated(self) -> FunctionClass:
        """The class that a certificate names, beside those assumptions."""
        return self

    def _constants(self) -> dict[str, fmpq]:
        given = ((field.name, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {name: exact(value) for name, value in given if value is not None}

    def _constant(self, name: str) -> Constant:
        """`f.L`, `f.mu` or another constant, as a method sees it."""
        constants = {"mu": fmpq(0), "rho": max(-self._curvatures()[0], fmpq(0))}
        constants |= self._constants()
        if name not in constants:
            raise InputError(f"the method uses f.{name}, but the class {self.name!r} has no {name}")
        return constant(constants[name])

    def _block_constants(self, count: int) -> tuple[Constant, ...]:
        """A Lipschitz constant of the gradient along each of so many blocks of coordinates."""
        return (self._constant("L"),) * count

    def _with(self) -> str:
        listed = [f"{name} = {constant(value)}" for name, value in self._constants().items()]
        return f", with {' and '.join(listed)}" if listed else ""

    @property
    def _parts(self) -> tuple[FunctionClass, ...]:
        return (self,)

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
        return sum(least, fmpq(0)), None if any(L is None for L in greatest) else sum(
            greatest, fmpq(0)
        )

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
