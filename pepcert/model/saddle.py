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


class Opponent:
    """Any point u, and the gap phi(z_x, u_y) - phi(u_x, z_y) against it.

    As a function of z that is smooth and convex, with the gradient A(u) at u, where it is 0.
    """

    def __init__(self, model: Model, A: Combination, solution: Vector) -> None:
        self.point, self._operator, self._solution = model.point(), A, solution
        self.function = model.function(SmoothStronglyConvex(A.mu, A.L), f"gap{len(model._members)}")
        self._least = self.function._impose(self.point, A._known_at(self.point).g).f
        model._deferred.append(self._by_convexity_and_concavity)

    def is_within(self, start: Vector) -> Constraint:
        """The duality gap is over the points that are no further from the solution than this."""
        return (self.point - self._solution) ** 2 <= (start - self._solution) ** 2

    def gap(self, z: Vector) -> Scalar:
        return self.function(self._operator._known_at(z).x) - self._least

    def _by_convexity_and_concavity(self) -> Iterator[Constraint]:
        (member,), u, mu = self._operator._terms, self.point, exact(self._operator.mu)
        for w, g, _ in member.triples():
            if w is not u:
                yield self.function(w) - self._least <= g @ (w - u) - mu / 2 * (w - u) ** 2
