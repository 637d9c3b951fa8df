"""Linear operators. The conditions are those of Bousselmi, Hendrickx and Glineur (2024)."""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.conditions import Condition, Role
from pepcert.exact.function_class import OperatorClass
from pepcert.exact.numbers import Number, constant, exact


def _norm_at_most(L: Number, role: Role) -> Condition:
    return Condition.of(lambda i, j: exact(L) ** 2 * i.x @ j.x - i.g @ j.g, role, role)


@dataclass(frozen=True)
class Linear(OperatorClass):
    """Linear operators of norm at most L."""

    name = "linear"
    _words = "a linear operator of norm at most L"
    tight = True

    L: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return {
            "adjoint": Condition.of(lambda i, j: i.g @ j.x == i.x @ j.g, "sample", "adjoint"),
            "norm": _norm_at_most(self.L, "sample"),
            "adjoint-norm": _norm_at_most(self.L, "adjoint"),
        }


@dataclass(frozen=True)
class Symmetric(OperatorClass):
    """Symmetric linear operators with eigenvalues in [mu, L]. mu may be negative."""

    name = "symmetric"
    _words = "a symmetric linear operator with eigenvalues in [mu, L]"
    tight = True

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", constant(self.mu, "mu"))
        self._settle("L")
        self._check_range()

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        mu, L = self._curvatures()
        return {
            "symmetry": Condition.on_pairs(lambda i, j: i.x @ j.g == j.x @ i.g),
            "spectrum": Condition.on_pairs(lambda i, j: (L * i.x - i.g) @ (j.g - mu * j.x)),
        }


@dataclass(frozen=True)
class SkewSymmetric(OperatorClass):
    """Skew-symmetric linear operators of norm at most L."""

    name = "skew-symmetric"
    _words = "a skew-symmetric linear operator of norm at most L"
    tight = True

    L: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return {
            "skew-symmetry": Condition.on_pairs(lambda i, j: i.x @ j.g + j.x @ i.g == 0),
            "norm": _norm_at_most(self.L, "sample"),
        }
