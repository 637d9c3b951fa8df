"""Functions with a Lipschitz gradient.

The conditions are those of Taylor, Hendrickx and Glineur (2017); for the global minimizer of a
nonconvex function, of Drori and Shamir (2020). All are necessary and sufficient.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self, cast

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, constant, exact


def _interpolation(mu: fmpq, L: fmpq) -> Condition:
    return Condition.on_pairs(lambda i, j: interpolation_slack(i, j, mu, L) >= 0)


def interpolation_slack(i: Triple, j: Triple, mu: Any, L: Any) -> Any:
    dx, dg = i.x - j.x, i.g - j.g
    return i.f - j.f - j.g @ dx - dg**2 / (2 * L) - mu / (2 * (1 - mu / L)) * (dx - dg / L) ** 2


def nonconvex_slack(i: Triple, j: Triple, L: Any) -> Scalar:
    dx, dg = i.x - j.x, i.g - j.g
    slack: Scalar = i.f - j.f - (i.g + j.g) @ dx / 2 - dg**2 / (4 * L) + L / 4 * dx**2
    return slack


@dataclass(frozen=True)
class SmoothStronglyConvex(FunctionClass):
    """mu-strongly convex functions with an L-Lipschitz gradient, for 0 <= mu <= L."""

    name = "smooth-strongly-convex"
    _words = "mu-strongly convex and L-smooth"
    tight = True
    _by_curvature = True

    mu: Number = 0
    L: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        mu, L = self._curvatures()
        if mu != L:
            return {"interpolation": _interpolation(mu, L)}

        def value(i: Triple, j: Triple) -> Constraint:
            return i.f >= j.f + j.g @ (i.x - j.x) + L / 2 * (i.x - j.x) ** 2

        def gradient(i: Triple, j: Triple) -> Constraint:
            return (i.g - j.g - L * (i.x - j.x)) ** 2 <= 0

        return {
            "value": Condition.on_pairs(value),
            "gradient": Condition.on_pairs(gradient),
        }

    def _describe(self) -> str:
        return super()._describe() if self.mu else SmoothConvex(self.L)._describe()


@dataclass(frozen=True)
class SmoothConvex(FunctionClass):
    """Convex functions with an L-Lipschitz gradient."""

    name = "smooth-convex"
    _words = "convex and L-smooth"
    tight = True
    _by_curvature = True

    L: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return {"interpolation": _interpolation(*self._curvatures())}


@dataclass(frozen=True, init=False)
class Smooth(FunctionClass):
    """Functions with curvature in [mu, L], convex or not. By default mu is -L."""

    name = "smooth"
    tight = True
    _words = "L-smooth and not necessarily convex"
    _stationary_is_minimal = False
    _by_curvature = True

    L: Number = 1

    def __new__(cls, L: Number = 1, mu: Number | None = None) -> Self:
        # Smooth(L) has no attribute mu, since programs read one as strong convexity.
        is_even = cls is not Smooth or mu is None or constant(mu, "mu") == -constant(L, "L")
        return super().__new__(cls if is_even else cast(type[Self], SmoothInRange))

    def __init__(self, L: Number = 1, mu: Number | None = None) -> None:
        object.__setattr__(self, "L", L)
        self.__post_init__()

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _slack(self, i: Triple, j: Triple) -> Any:
        return nonconvex_slack(i, j, exact(self.L))

    def _conditions(self) -> dict[str, Condition]:
        def global_minimum(i: Triple, star: Triple) -> Constraint:
            return i.f - i.g**2 / (2 * exact(self.L)) >= star.f

        return {
            "interpolation": Condition.on_pairs(lambda i, j: self._slack(i, j) >= 0),
            "global-minimum": Condition.of(global_minimum, "sample", "minimizer"),
        }


@dataclass(frozen=True, repr=False)
class SmoothInRange(Smooth):
    """What `Smooth(L, mu)` gives. The conditions are of Rotaru, Glineur and Patrinos (2022)."""

    _words = "of curvature in [mu, L]"
    _version = 2

    mu: Number = 0

    def __post_init__(self) -> None:
        self._settle("L")
        object.__setattr__(self, "mu", mu := constant(self.mu, "mu"))
        if mu >= constant(self.L):
            raise InputError(f"mu must be below L, got mu = {mu} and L = {self.L}")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _slack(self, i: Triple, j: Triple) -> Any:
        return interpolation_slack(i, j, *self._curvatures())

    def __repr__(self) -> str:
        return f"Smooth(L={self.L!r}, mu={self.mu!r})"
