"""Classes that are defined through another unknown: a mirror map, or a linear operator.

A certificate states them in their parts, so the checker needs no conditions of theirs.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from pepcert.classes.linear import Linear
from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.classes.validation import settle, settle_range
from pepcert.model.algebra import Constraint
from pepcert.model.composition import ComposedMember
from pepcert.model.conditions import Condition, FunctionClass, Triple
from pepcert.model.mirror import divergence
from pepcert.model.numbers import Number, exact
from pepcert.model.sampling import Member

if TYPE_CHECKING:
    from pepcert.model.problem import Model


@dataclass(frozen=True)
class RelativelySmooth(FunctionClass):
    """Functions f with f - mu d and L d - f convex, for the mirror map d."""

    name: ClassVar[str] = "relatively-smooth"
    _is_relative: ClassVar[bool] = True

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        settle_range(self)

    def _conditions(self) -> dict[str, Condition]:
        return {}

    def _as_stated(self) -> FunctionClass:
        return Convex()

    def _new_member(self, model: Model, name: str) -> Member:
        member = super()._new_member(model, name)
        member.is_single_valued = True
        return member

    def _assumptions(self, model: Model, samples: Sequence[Triple]) -> Iterator[Constraint]:
        mu, L = exact(self.mu), exact(self.L)
        both = [(sample, model._mirror._known_at(sample.x)) for sample in samples]
        for (i, mirror_i), (j, mirror_j) in itertools.permutations(both, 2):
            yield divergence(i, j) <= L * divergence(mirror_i, mirror_j)
            if mu:
                yield divergence(i, j) >= mu * divergence(mirror_i, mirror_j)

    def _describe(self) -> str:
        return f"L-smooth and mu-strongly convex relative to a mirror map{self._with()}"


@dataclass(frozen=True)
class LipschitzComposition(FunctionClass):
    """Functions h(K x), with h convex and M-Lipschitz, and K linear of norm at most L."""

    name: ClassVar[str] = "lipschitz-composition"
    tight: ClassVar[bool] = True

    L: Number = 1
    M: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")
        settle(self, "M")

    def _conditions(self) -> dict[str, Condition]:
        return {}

    def _new_member(self, model: Model, name: str) -> Member:
        outer = model.function(LipschitzConvex(self.M), f"h_{name}")
        return ComposedMember(self, name, outer, model.operator(Linear(self.L), f"K_{name}"))

    def _describe(self) -> str:
        return f"h(K x), for a convex M-Lipschitz h and a K of norm at most L{self._with()}"
