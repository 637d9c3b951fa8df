"""Classes that stand in a statement for a mirror map, or for a class that the checker lacks."""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.algebra import Scalar
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, constant, exact


def divergence(i: Triple, j: Triple) -> Scalar:
    """The Bregman divergence V(x_i, x_j) of the function that the two are samples of."""
    return i.f - j.f - j.g @ (i.x - j.x)


@dataclass(frozen=True)
class MirrorMap(FunctionClass):
    """Differentiable mu-strongly convex functions."""

    name = "mirror-map"
    _words = "differentiable and mu-strongly convex"
    tight = False  # Data that meet the condition may need a kink.

    mu: Number = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", constant(self.mu, "mu"))

    def _curvatures(self) -> tuple[fmpq, None]:
        return exact(self.mu), None

    def _conditions(self) -> dict[str, Condition]:
        half = exact(self.mu) / 2
        return {
            "convexity": Condition.on_pairs(
                lambda i, j: divergence(i, j) >= half * (i.x - j.x) ** 2
            )
        }

    @property
    def _differentiable(self) -> bool:
        return True


@dataclass(frozen=True)
class Unrestricted(FunctionClass):
    """Any function: all that is known of it stands among a certificate's assumptions."""

    name = "unrestricted"
    _words = "any function or operator for which the assumptions below hold"
    _bounds_curvature = False

    def _conditions(self) -> dict[str, Condition]:
        return {}
