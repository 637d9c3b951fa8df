"""Functions that may have kinks.

The conditions are from Taylor, Hendrickx and Glineur (2017), unless another source is named. Data
that meet them are interpolated by a maximum of affine or quadratic minorants.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

from flint import fmpq

from pepcert.classes.validation import settle
from pepcert.model.algebra import Constraint, Scalar, Vector
from pepcert.model.conditions import Condition, FunctionClass, Triple
from pepcert.model.numbers import Number, exact


def convexity(mu: fmpq | int = 0) -> Condition:
    return Condition.on_pairs(lambda i, j: convexity_slack(i, j, mu) >= 0)


def convexity_slack(i: Triple, j: Triple, mu: Any) -> Any:
    return i.f - j.f - j.g @ (i.x - j.x) - mu * (i.x - j.x) ** 2 / 2


def bounded_gradient(bound: Number) -> Condition:
    return Condition.of(lambda i: i.g**2 <= exact(bound) ** 2, "sample")


@dataclass(frozen=True)
class Convex(FunctionClass):
    """Closed proper convex functions."""

    name: ClassVar[str] = "convex"
    tight: ClassVar[bool] = True
    _by_curvature: ClassVar[bool] = True

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": convexity()}

    def _describe(self) -> str:
        return "closed, proper and convex"


@dataclass(frozen=True)
class StronglyConvex(FunctionClass):
    """Closed proper mu-strongly convex functions."""

    name: ClassVar[str] = "strongly-convex"
    tight: ClassVar[bool] = True
    _by_curvature: ClassVar[bool] = True

    mu: Number = 0

    def __post_init__(self) -> None:
        settle(self, "mu", may_be_zero=True)

    def _curvatures(self) -> tuple[fmpq, None]:
        return exact(self.mu), None

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": convexity(exact(self.mu))}

    def _describe(self) -> str:
        return f"closed, proper and mu-strongly convex{self._with()}"


@dataclass(frozen=True)
class WeaklyConvex(FunctionClass):
    """Functions that become convex when (rho/2) |x|^2 is added."""

    name: ClassVar[str] = "weakly-convex"
    tight: ClassVar[bool] = True
    _stationary_is_minimal: ClassVar[bool] = False

    rho: Number = 1

    def __post_init__(self) -> None:
        settle(self, "rho")

    def _curvatures(self) -> tuple[fmpq, None]:
        return -exact(self.rho), None

    def _conditions(self) -> dict[str, Condition]:
        # The maximum of the minorants and the constant f* interpolates, so these suffice.
        return {
            "convexity": convexity(-exact(self.rho)),
            "global-minimum": Condition.of(lambda i, star: i.f >= star.f, "sample", "minimizer"),
        }

    def _describe(self) -> str:
        return f"closed, proper and rho-weakly convex{self._with()}"


@dataclass(frozen=True)
class LipschitzConvex(FunctionClass):
    """Convex functions that are themselves L-Lipschitz: every subgradient has norm at most L."""

    name: ClassVar[str] = "lipschitz-convex"
    tight: ClassVar[bool] = True
    _by_curvature: ClassVar[bool] = True

    L: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": convexity(), "lipschitz": bounded_gradient(self.L)}

    def _describe(self) -> str:
        return f"convex and L-Lipschitz{self._with()}"


@dataclass(frozen=True)
class Indicator(FunctionClass):
    """Indicators of closed convex sets, of diameter at most D if that is given."""

    name: ClassVar[str] = "indicator"
    tight: ClassVar[bool] = True

    D: Number | None = None

    def __post_init__(self) -> None:
        if self.D is not None:
            settle(self, "D")

    def _value_at(self, x: Vector, g: Vector) -> Scalar:
        return x._space.constant(0)

    def _conditions(self) -> dict[str, Condition]:
        conditions = {
            "value": Condition.of(lambda i: i.f == 0, "sample"),
            "normal": Condition.on_pairs(lambda i, j: j.g @ (i.x - j.x) <= 0),
        }
        if (D := self.D) is not None:
            conditions["diameter"] = Condition.on_pairs(
                lambda i, j: (i.x - j.x) ** 2 <= exact(D) ** 2
            )
        return conditions

    def _describe(self) -> str:
        return (
            "the indicator of a closed convex set"
            + (" of diameter at most D" * bool(self.D))
            + self._with()
        )


@dataclass(frozen=True)
class Support(FunctionClass):
    """Support functions of closed convex sets, within distance L of 0 if that is given."""

    name: ClassVar[str] = "support"
    tight: ClassVar[bool] = True

    L: Number | None = None

    def __post_init__(self) -> None:
        if self.L is not None:
            settle(self, "L")

    def _value_at(self, x: Vector, g: Vector) -> Scalar:
        return g @ x

    def _conditions(self) -> dict[str, Condition]:
        return {
            "value": Condition.of(lambda i: i.f == i.g @ i.x, "sample"),
            "support": Condition.on_pairs(lambda i, j: (i.g - j.g) @ i.x >= 0),
        } | ({} if self.L is None else {"lipschitz": bounded_gradient(self.L)})

    def _describe(self) -> str:
        return (
            "the support function of a closed convex set"
            + (", L-Lipschitz" * bool(self.L))
            + self._with()
        )


@dataclass(frozen=True)
class QuadraticallyBoundedConvex(FunctionClass):
    """Convex functions with f(x) - f* <= (L/2) dist(x, minimizers)^2, known as QG+."""

    name: ClassVar[str] = "quadratically-bounded-convex"
    tight: ClassVar[bool] = True
    _needs_minimizer: ClassVar[bool] = True
    _has_minimizers_by_value: ClassVar[bool] = True

    L: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")

    def _conditions(self) -> dict[str, Condition]:
        def growth(j: Triple, star: Triple) -> Constraint:  # Goujaud, Taylor and Dieuleveut (2022)
            return star.f >= j.f + j.g @ (star.x - j.x) + j.g**2 / (2 * exact(self.L))

        return {"convexity": convexity(), "growth": Condition.of(growth, "sample", "minimizer")}

    def _describe(self) -> str:
        return f"convex and at most f* + (L/2) dist(x, minimizers)^2{self._with()}"
