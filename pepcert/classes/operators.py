"""Operators given by a condition on pairs of points.

One condition alone is sufficient, by the extension theorems of Minty and of Kirszbraun. Two
together are not (Ryu, Taylor, Bergeling and Giselsson, 2020).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import OperatorClass
from pepcert.exact.numbers import Number, exact


def monotone_slack(i: Triple, j: Triple, mu: Any) -> Any:
    return (i.g - j.g) @ (i.x - j.x) - mu * (i.x - j.x) ** 2


def cocoercive_slack(i: Triple, j: Triple, beta: Any) -> Any:
    return (i.g - j.g) @ (i.x - j.x) - beta * (i.g - j.g) ** 2


def lipschitz_slack(i: Triple, j: Triple, L: Any) -> Any:
    return L**2 * (i.x - j.x) ** 2 - (i.g - j.g) ** 2


def _monotone(mu: Number = 0) -> dict[str, Condition]:
    return {"monotone": Condition.on_pairs(lambda i, j: monotone_slack(i, j, exact(mu)) >= 0)}


def _cocoercive(beta: fmpq) -> dict[str, Condition]:
    return {"cocoercive": Condition.on_pairs(lambda i, j: cocoercive_slack(i, j, beta) >= 0)}


def _lipschitz(L: Number) -> dict[str, Condition]:
    return {"lipschitz": Condition.on_pairs(lambda i, j: lipschitz_slack(i, j, exact(L)) >= 0)}


@dataclass(frozen=True)
class Monotone(OperatorClass):
    """Maximally monotone operators."""

    name = "monotone"
    _words = "a maximally monotone operator"
    tight = True

    def _conditions(self) -> dict[str, Condition]:
        return _monotone()


@dataclass(frozen=True)
class StronglyMonotone(OperatorClass):
    """Maximally mu-strongly monotone operators."""

    name = "strongly-monotone"
    _words = "a maximally mu-strongly monotone operator"
    tight = True

    mu: Number = 0

    def _curvatures(self) -> tuple[fmpq, None]:
        return exact(self.mu), None

    def _conditions(self) -> dict[str, Condition]:
        return _monotone(self.mu)


@dataclass(frozen=True)
class Cocoercive(OperatorClass):
    """Operators with <Ax - Ay, x - y> >= beta |Ax - Ay|^2."""

    name = "cocoercive"
    _words = "a beta-cocoercive operator"
    tight = True

    beta: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), 1 / exact(self.beta)

    def _conditions(self) -> dict[str, Condition]:
        return _cocoercive(exact(self.beta))


@dataclass(frozen=True)
class NegativelyComonotone(OperatorClass):
    """Single-valued operators with <Ax - Ay, x - y> >= -rho |Ax - Ay|^2."""

    name = "negatively-comonotone"
    _words = "a single-valued, rho-negatively comonotone operator"
    tight = False  # The extension that the data have need not be single-valued.
    _bounds_curvature = False

    rho: Number = 1

    def _conditions(self) -> dict[str, Condition]:
        return _cocoercive(-exact(self.rho))

    @property
    def _differentiable(self) -> bool:
        return True


@dataclass(frozen=True)
class Lipschitz(OperatorClass):
    """L-Lipschitz operators."""

    name = "lipschitz"
    _words = "an L-Lipschitz operator"
    tight = True

    L: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return _lipschitz(self.L)


@dataclass(frozen=True)
class Nonexpansive(Lipschitz):
    """L-Lipschitz operators with L <= 1, of which a method seeks a fixed point."""

    name = "nonexpansive"
    _seeks_fixed_point = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if exact(self.L) > 1:
            raise InputError(f"a nonexpansive operator has L <= 1, got {self.L}")


@dataclass(frozen=True)
class LipschitzStronglyMonotone(OperatorClass):
    """Operators that are L-Lipschitz and mu-strongly monotone, for 0 <= mu <= L."""

    name = "lipschitz-strongly-monotone"
    _words = "an L-Lipschitz, mu-strongly monotone operator"

    mu: Number = 0
    L: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return _monotone(self.mu) | _lipschitz(self.L)


@dataclass(frozen=True)
class CocoerciveStronglyMonotone(OperatorClass):
    """Operators that are beta-cocoercive and mu-strongly monotone, for mu beta <= 1."""

    name = "cocoercive-strongly-monotone"
    _words = "a beta-cocoercive, mu-strongly monotone operator"

    mu: Number = 0
    beta: Number = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if exact(self.mu) * exact(self.beta) > 1:
            raise InputError(f"mu beta must not exceed 1, got mu = {self.mu}, beta = {self.beta}")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), 1 / exact(self.beta)

    def _conditions(self) -> dict[str, Condition]:
        return _monotone(self.mu) | _cocoercive(exact(self.beta))
