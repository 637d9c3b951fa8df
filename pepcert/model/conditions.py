"""What a function class is to the rest of the library: a list of interpolation conditions."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

from flint import fmpq

from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar, Space, Vector
from pepcert.model.forms import Form, to_form
from pepcert.model.numbers import Constant, constant, exact

Role = Literal["sample", "minimizer"]


class Triple(NamedTuple):
    """A point, a (sub)gradient there, and the function's value there."""

    x: Vector
    g: Vector
    f: Scalar


@dataclass(frozen=True)
class Condition:
    """An inequality `form >= 0` for every choice of distinct samples in the given roles.

    In the form, the k-th sample has vectors 2k (point) and 2k + 1 (gradient), and value k.
    """

    roles: tuple[Role, ...]
    form: Form

    @classmethod
    def of(cls, inequality: Callable[..., Constraint], *roles: Role) -> Condition:
        space = Space()
        triples = [
            Triple(space.vector(is_point=True), space.vector(is_point=False), space.value())
            for _ in roles
        ]
        named = {vector._serial: k for k, vector in enumerate(space.unknown_vectors)}
        return cls(roles, to_form(inequality(*triples).slack, named))


@dataclass(frozen=True)
class FunctionClass(ABC):
    """A class of functions. Its dataclass fields are its constants."""

    name: ClassVar[str]
    #: Whether the conditions are sufficient too, so that data which meet them have an interpolant.
    tight: ClassVar[bool]

    @abstractmethod
    def _conditions(self) -> dict[str, Condition]:
        """The conditions by name. Certificates refer to the names, so they never change."""

    @abstractmethod
    def _describe(self) -> str:
        """The words that complete "Let f be ..."."""

    @abstractmethod
    def _curvatures(self) -> tuple[fmpq, fmpq | None]:
        """The least and the greatest curvature of a member; None where it may have kinks."""

    def _constants(self) -> dict[str, fmpq]:
        return {field.name: exact(getattr(self, field.name)) for field in dataclasses.fields(self)}

    def _constant(self, name: Literal["L", "mu"]) -> Constant:
        """`f.L` or `f.mu`, as a method sees it."""
        constants = {"mu": fmpq(0)} | self._constants()
        if name not in constants:
            raise InputError(f"the method uses f.{name}, but the class {self.name!r} has no {name}")
        return constant(constants[name])

    @property
    def _differentiable(self) -> bool:
        return self._curvatures()[1] is not None

    @property
    def _rigid(self) -> bool:
        """Whether the class is a single quadratic, up to translation and an added constant."""
        least, greatest = self._curvatures()
        return least == greatest


def check_class(function_class: object) -> None:
    if not isinstance(function_class, FunctionClass):
        raise InputError(
            "expected a function class with its constants, such as "
            f"pepcert.SmoothStronglyConvex(mu=0.1, L=1), got {function_class!r:.60}"
        )
