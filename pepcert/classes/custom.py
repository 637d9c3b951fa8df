"""Classes that users define. The checker does not know them, so their conditions are listed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, ClassVar

from flint import fmpq

from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar, Semidefinite, Vector
from pepcert.model.conditions import Condition, FunctionClass, Triple
from pepcert.model.numbers import Number, exact

if TYPE_CHECKING:
    from pepcert.model.problem import Model


@dataclass(frozen=True)
class Unrestricted(FunctionClass):
    """Any function: all that is known of it stands among a certificate's assumptions."""

    name: ClassVar[str] = "unrestricted"
    _bounds_curvature: ClassVar[bool] = False

    def _conditions(self) -> dict[str, Condition]:
        return {}

    def _describe(self) -> str:
        return "any function or operator for which the assumptions below hold"


@dataclass(frozen=True, eq=False)
class CustomClass(FunctionClass):
    """A class given by `conditions(samples)`, which yields constraints on a list of samples.

    Each sample has `x`, `g` and `f`. In `certify`, the first is the minimizer or the zero.
    """

    name: ClassVar[str] = "custom"
    _bounds_curvature: ClassVar[bool] = False

    conditions: Callable[[Sequence[Triple]], Iterable[Constraint | Semidefinite]]
    _: KW_ONLY
    #: What a method sees as `f.L` and `f.mu`.
    constants: Mapping[str, Number] = field(default_factory=dict)
    #: Whether there is one gradient at each point.
    single_valued: bool = False
    operator: bool = False

    def __post_init__(self) -> None:
        if not callable(self.conditions):
            raise InputError("a custom class takes a function from samples to constraints")
        self._constants()

    def _constants(self) -> dict[str, fmpq]:
        return {name: exact(value, name) for name, value in self.constants.items()}

    def _conditions(self) -> dict[str, Condition]:
        return {}

    def _assumptions(
        self, model: Model, samples: Sequence[Triple]
    ) -> Iterable[Constraint | Semidefinite]:
        if (constraints := self.conditions(samples)) is None:
            raise InputError("a custom class's conditions must be returned or yielded")
        return constraints

    def _as_stated(self) -> FunctionClass:
        return Unrestricted()

    def _value_at(self, x: Vector, g: Vector) -> Scalar | None:
        return x._space.constant(0) if self.operator else None

    def _describe(self) -> str:
        return "in a custom class"

    @property
    def _is_operator(self) -> bool:
        return self.operator

    @property
    def _differentiable(self) -> bool:
        return self.single_valued
