"""Smooth convex-concave functions, and their duality gap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from pepcert.classes.operators import LipschitzStronglyMonotone
from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.exact.algebra import Constraint, Scalar, Vector
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, exact
from pepcert.model.combination import Combination
from pepcert.model.problem import Model
from pepcert.model.written_out import Narrowed


@dataclass(frozen=True)
class ConvexConcave(Narrowed):
    """L-smooth saddle functions, mu-strongly convex in x and mu-strongly concave in y.

    A method sees the point (x, y) as one vector, and calls the operator (grad_x, -grad_y).
    """

    name = "convex-concave"
    _words = "the operator of an L-smooth, mu-strongly convex-concave function"

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        vars(self).update(vars(self._as_stated()))
        super().__post_init__()

    def _as_stated(self) -> FunctionClass:
        return LipschitzStronglyMonotone(self.mu, self.L)


def duality_gap(model: Model, A: Combination, z: Vector, solution: Vector, start: Vector) -> Scalar:
    """phi(z_x, u_y) - phi(u_x, z_y), for any u that is no further from the solution than the start.

    As a function of z that is smooth and convex, with the gradient A(u) at u, where it is 0.
    """
    u, mu = model.point(), exact(A.mu)
    model.require((u - solution) ** 2 <= (start - solution) ** 2)
    gap = model.function(SmoothStronglyConvex(A.mu, A.L), f"gap{len(model._members)}")
    least = gap._impose(u, A._known_at(u).g).f
    (member,) = A._terms

    def by_convexity_and_concavity() -> Iterator[Constraint]:
        for w, g, _ in member.triples():
            if w is not u:
                yield gap(w) - least <= g @ (w - u) - mu / 2 * (w - u) ** 2

    model._deferred.append(by_convexity_and_concavity)
    return gap(A._known_at(z).x) - least
