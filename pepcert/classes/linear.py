"""Linear operators. The conditions are those of Bousselmi, Hendrickx and Glineur (2024)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from flint import fmpq

from pepcert.classes.validation import settle
from pepcert.errors import InputError
from pepcert.model.conditions import Condition, OperatorClass, Role
from pepcert.model.numbers import Number, constant, exact


def _norm_at_most(L: Number, role: Role) -> Condition:
    return Condition.of(lambda i, j: exact(L) ** 2 * i.x @ j.x - i.g @ j.g, role, role)


@dataclass(frozen=True)
class Linear(OperatorClass):
    """Linear operators of norm at most L."""

    name: ClassVar[str] = "linear"
    tight: ClassVar[bool] = True

    L: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return {
            "adjoint": Condition.of(lambda i, j: i.g @ j.x == i.x @ j.g, "sample", "adjoint"),
            "norm": _norm_at_most(self.L, "sample"),
            "adjoint-norm": _norm_at_most(self.L, "adjoint"),
        }

    def _describe(self) -> str:
        return f"a linear operator of norm at most L{self._with()}"


@dataclass(frozen=True)
class Symmetric(OperatorClass):
    """Symmetric linear operators with eigenvalues in [mu, L]. mu may be negative."""

    name: ClassVar[str] = "symmetric"
    tight: ClassVar[bool] = True

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", constant(self.mu, "mu"))
        if exact(self.mu) > exact(settle(self, "L")):
            raise InputError(f"mu must not exceed L, got mu = {self.mu} and L = {self.L}")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        mu, L = self._curvatures()
        return {
            "symmetry": Condition.on_pairs(lambda i, j: i.x @ j.g == j.x @ i.g),
            "spectrum": Condition.on_pairs(lambda i, j: (L * i.x - i.g) @ (j.g - mu * j.x)),
        }

    def _describe(self) -> str:
        return f"a symmetric linear operator with eigenvalues in [mu, L]{self._with()}"


@dataclass(frozen=True)
class SkewSymmetric(OperatorClass):
    """Skew-symmetric linear operators of norm at most L."""

    name: ClassVar[str] = "skew-symmetric"
    tight: ClassVar[bool] = True

    L: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return {
            "skew-symmetry": Condition.on_pairs(lambda i, j: i.x @ j.g + j.x @ i.g == 0),
            "norm": _norm_at_most(self.L, "sample"),
        }

    def _describe(self) -> str:
        return f"a skew-symmetric linear operator of norm at most L{self._with()}"
