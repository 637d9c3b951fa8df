"""Convex functions that may have kinks.

Data that meet these conditions are interpolated by the maximum of their affine minorants.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from flint import fmpq

from pepcert.classes.validation import settle
from pepcert.model.algebra import Constraint
from pepcert.model.conditions import Condition, FunctionClass, Triple
from pepcert.model.numbers import Number, exact


def _convexity(i: Triple, j: Triple) -> Constraint:
    return i.f >= j.f + j.g @ (i.x - j.x)


@dataclass(frozen=True)
class Convex(FunctionClass):
    """Closed proper convex functions."""

    name: ClassVar[str] = "convex"
    tight: ClassVar[bool] = True

    def _curvatures(self) -> tuple[fmpq, None]:
        return fmpq(0), None

    def _conditions(self) -> dict[str, Condition]:
        return {"convexity": Condition.of(_convexity, "sample", "sample")}

    def _describe(self) -> str:
        return "closed, proper and convex"


@dataclass(frozen=True)
class LipschitzConvex(FunctionClass):
    """Convex functions that are themselves L-Lipschitz: every subgradient has norm at most L."""

    name: ClassVar[str] = "lipschitz-convex"
    tight: ClassVar[bool] = True

    L: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")

    def _curvatures(self) -> tuple[fmpq, None]:
        return fmpq(0), None

    def _conditions(self) -> dict[str, Condition]:
        L = exact(self.L)
        return {
            "convexity": Condition.of(_convexity, "sample", "sample"),
            "lipschitz": Condition.of(lambda i: i.g**2 <= L**2, "sample"),
        }

    def _describe(self) -> str:
        return f"convex and L-Lipschitz, with L = {self.L}"
