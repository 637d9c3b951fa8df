"""Functions that may have kinks.

The conditions are from Taylor, Hendrickx and Glineur (2017), unless another source is named. Data
that meet them are interpolated by a maximum of affine or quadratic minorants.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.exact.algebra import Constraint, Scalar, Vector
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, exact


def convexity(mu: fmpq | int = 0) -> Condition:
    return Condition.on_pairs(lambda i, j: convexity_slack(i, j, mu) >= 0)


def convexity_slack(i: Triple, j: Triple, mu: Any) -> Any:
    return i.f - j.f - j.g @ (i.x - j.x) - mu * (i.x - j.x) ** 2 / 2


def bounded_gradient(bound: Number) -> Condition:
    return Condition.of(lambda i: i.g**2 <= exact(bound) ** 2, "sample")


@dataclass(frozen=True)
class Convex(FunctionClass):
    """Closed proper convex functions."""

    name = "convex"
    _words = "closed, proper and convex"
    tight = True
    _by_curvature = True

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": convexity()}


@dataclass(frozen=True)
class StronglyConvex(FunctionClass):
    """Closed proper mu-strongly convex functions."""

    name = "strongly-convex"
    _words = "closed, proper and mu-strongly convex"
    tight = True
    _by_curvature = True

    mu: Number = 0

    def _curvatures(self) -> tuple[fmpq, None]:
        return exact(self.mu), None

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": convexity(exact(self.mu))}


@dataclass(frozen=True)
class WeaklyConvex(FunctionClass):
    """Functions that become convex when (rho/2) |x|^2 is added."""

    name = "weakly-convex"
    _words = "closed, proper and rho-weakly convex"
    tight = True
    _stationary_is_minimal = False

    rho: Number = 1

    def _curvatures(self) -> tuple[fmpq, None]:
        return -exact(self.rho), None

    def _conditions(self) -> dict[str, Condition]:
        # The maximum of the minorants and the constant f* interpolates, so these suffice.
        return {
            "convexity": convexity(-exact(self.rho)),
            "global-minimum": Condition.of(lambda i, star: i.f >= star.f, "sample", "minimizer"),
        }


@dataclass(frozen=True)
class LipschitzConvex(FunctionClass):
    """Convex functions that are themselves L-Lipschitz: every subgradient has norm at most L."""

    name = "lipschitz-convex"
    _words = "convex and L-Lipschitz"
    tight = True
    _by_curvature = True

    L: Number = 1

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": convexity(), "lipschitz": bounded_gradient(self.L)}


@dataclass(frozen=True)
class Indicator(FunctionClass):
    """Indicators of closed convex sets, of diameter at most D if that is given."""

    name = "indicator"
    tight = True

    D: Number | None = None

    @property
    def _words(self) -> str:  # type: ignore[override]
        return "the indicator of a closed convex set" + (" of diameter at most D" if self.D else "")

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


@dataclass(frozen=True)
class Support(FunctionClass):
    """Support functions of closed convex sets, within distance L of 0 if that is given."""

    name = "support"
    tight = True

    L: Number | None = None

    @property
    def _words(self) -> str:  # type: ignore[override]
        return "the support function of a closed convex set" + (", L-Lipschitz" if self.L else "")

    def _value_at(self, x: Vector, g: Vector) -> Scalar:
        return g @ x

    def _conditions(self) -> dict[str, Condition]:
        return {
            "value": Condition.of(lambda i: i.f == i.g @ i.x, "sample"),
            "support": Condition.on_pairs(lambda i, j: (i.g - j.g) @ i.x >= 0),
        } | ({} if self.L is None else {"lipschitz": bounded_gradient(self.L)})


@dataclass(frozen=True)
class QuadraticallyBoundedConvex(FunctionClass):
    """Convex functions with f(x) - f* <= (L/2) dist(x, minimizers)^2, known as QG+."""

    name = "quadratically-bounded-convex"
    _words = "convex and at most f* + (L/2) dist(x, minimizers)^2"
    tight = True
    _needs_minimizer = True
    _has_minimizers_by_value = True

    L: Number = 1

    def _conditions(self) -> dict[str, Condition]:
        def growth(j: Triple, star: Triple) -> Constraint:  # Goujaud, Taylor and Dieuleveut (2022)
            return star.f >= j.f + j.g @ (star.x - j.x) + j.g**2 / (2 * exact(self.L))

        return {"convexity": convexity(), "growth": Condition.of(growth, "sample", "minimizer")}
