"""Operators given by a condition on pairs of points.

One condition alone is sufficient, by the extension theorems of Minty and of Kirszbraun. Two
together are not (Ryu, Taylor, Bergeling and Giselsson, 2020).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from flint import fmpq

from pepcert.classes.validation import settle, settle_range
from pepcert.errors import InputError
from pepcert.model.assumptions import SINGLE_VALUED
from pepcert.model.conditions import Condition, OperatorClass
from pepcert.model.numbers import Number, exact


def _monotone(mu: Number = 0) -> dict[str, Condition]:
    k = exact(mu)
    return {
        "monotone": Condition.on_pairs(
            lambda i, j: (i.g - j.g) @ (i.x - j.x) >= k * (i.x - j.x) ** 2
        )
    }


def _cocoercive(beta: fmpq) -> dict[str, Condition]:
    return {
        "cocoercive": Condition.on_pairs(
            lambda i, j: (i.g - j.g) @ (i.x - j.x) >= beta * (i.g - j.g) ** 2
        )
    }


def _lipschitz(L: Number) -> dict[str, Condition]:
    k = exact(L) ** 2
    return {"lipschitz": Condition.on_pairs(lambda i, j: (i.g - j.g) ** 2 <= k * (i.x - j.x) ** 2)}


@dataclass(frozen=True)
class Monotone(OperatorClass):
    """Maximally monotone operators."""

    name: ClassVar[str] = "monotone"
    tight: ClassVar[bool] = True

    def _conditions(self) -> dict[str, Condition]:
        return _monotone()

    def _describe(self) -> str:
        return "a maximally monotone operator"


@dataclass(frozen=True)
class StronglyMonotone(OperatorClass):
    """Maximally mu-strongly monotone operators."""

    name: ClassVar[str] = "strongly-monotone"
    tight: ClassVar[bool] = True

    mu: Number = 0

    def __post_init__(self) -> None:
        settle(self, "mu", may_be_zero=True)

    def _curvatures(self) -> tuple[fmpq, None]:
        return exact(self.mu), None

    def _conditions(self) -> dict[str, Condition]:
        return _monotone(self.mu)

    def _describe(self) -> str:
        return f"a maximally mu-strongly monotone operator{self._with()}"


@dataclass(frozen=True)
class Cocoercive(OperatorClass):
    """Operators with <Ax - Ay, x - y> >= beta |Ax - Ay|^2."""

    name: ClassVar[str] = "cocoercive"
    tight: ClassVar[bool] = True

    beta: Number = 1

    def __post_init__(self) -> None:
        settle(self, "beta")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), 1 / exact(self.beta)

    def _conditions(self) -> dict[str, Condition]:
        return _cocoercive(exact(self.beta))

    def _describe(self) -> str:
        return f"a beta-cocoercive operator{self._with()}"


@dataclass(frozen=True)
class NegativelyComonotone(OperatorClass):
    """Single-valued operators with <Ax - Ay, x - y> >= -rho |Ax - Ay|^2."""

    name: ClassVar[str] = "negatively-comonotone"
    tight: ClassVar[bool] = False  # The extension that the data have need not be single-valued.
    _bounds_curvature: ClassVar[bool] = False
    _single_value_assumption: ClassVar[str | None] = SINGLE_VALUED

    rho: Number = 1

    def __post_init__(self) -> None:
        settle(self, "rho")

    def _conditions(self) -> dict[str, Condition]:
        return _cocoercive(-exact(self.rho))

    def _describe(self) -> str:
        return f"a single-valued, rho-negatively comonotone operator{self._with()}"

    @property
    def _differentiable(self) -> bool:
        return True


@dataclass(frozen=True)
class Lipschitz(OperatorClass):
    """L-Lipschitz operators."""

    name: ClassVar[str] = "lipschitz"
    tight: ClassVar[bool] = True

    L: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return _lipschitz(self.L)

    def _describe(self) -> str:
        return f"an L-Lipschitz operator{self._with()}"


@dataclass(frozen=True)
class Nonexpansive(Lipschitz):
    """L-Lipschitz operators with L <= 1, of which a method seeks a fixed point."""

    name: ClassVar[str] = "nonexpansive"
    _seeks_fixed_point: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if settle(self, "L") > 1:
            raise InputError(f"a nonexpansive operator has L <= 1, got {self.L}")


@dataclass(frozen=True)
class LipschitzStronglyMonotone(OperatorClass):
    """Operators that are L-Lipschitz and mu-strongly monotone, for 0 <= mu <= L."""

    name: ClassVar[str] = "lipschitz-strongly-monotone"

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        settle_range(self)

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return _monotone(self.mu) | _lipschitz(self.L)

    def _describe(self) -> str:
        return f"an L-Lipschitz, mu-strongly monotone operator{self._with()}"


@dataclass(frozen=True)
class CocoerciveStronglyMonotone(OperatorClass):
    """Operators that are beta-cocoercive and mu-strongly monotone, for mu beta <= 1."""

    name: ClassVar[str] = "cocoercive-strongly-monotone"

    mu: Number = 0
    beta: Number = 1

    def __post_init__(self) -> None:
        if settle(self, "mu", may_be_zero=True) * settle(self, "beta") > 1:
            raise InputError(f"mu beta must not exceed 1, got mu = {self.mu}, beta = {self.beta}")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), 1 / exact(self.beta)

    def _conditions(self) -> dict[str, Condition]:
        return _monotone(self.mu) | _cocoercive(exact(self.beta))

    def _describe(self) -> str:
        return f"a beta-cocoercive, mu-strongly monotone operator{self._with()}"
