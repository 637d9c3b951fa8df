"""An unknown function, and the steps that a method can take on it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar, Vector, same_vector
from pepcert.exact.conditions import Triple
from pepcert.exact.numbers import Constant, Number
from pepcert.model.agents import NO_NETWORK
from pepcert.model.assumptions import DIFFERENTIABLE_MIRROR, ORTHOGONAL
from pepcert.model.combination import Combination

LINE_SEARCH = "a line search is known only by its optimality conditions"
NOT_CONVEX = "a minimizer of a nonconvex function is known only by necessary conditions"


class InexactProx(NamedTuple):
    point: Vector
    #: The dual point, which an exact step would make equal to (x - point) / step.
    dual: Vector
    #: The duality gap of the proximal problem, times the step. Bound it with `require`.
    gap: Scalar


class Function(Combination):
    """An unknown function. `Problem.function` makes one; they add, subtract and scale."""

    def minimizer(self) -> Vector:
        """A global minimizer. Asking for it assumes that there is one."""
        if self._solution is None and self._only_member is None:
            self._require_minimal(self._solve(), self._space.zero())
        return self._solve()

    def value(self, x: Vector) -> Scalar:
        """f(x)."""
        return self._known_at(x).f

    __call__ = value

    def grad(self, x: Vector) -> Vector:
        """The gradient at x, or any one subgradient: the same at each call with that point."""
        return self._ask(x).g

    def prox(self, x: Vector, step: Number) -> Vector:
        """The minimizer over y of f(y) + |y - x|^2 / (2 step)."""
        return self._backward(x, step)

    def project(self, x: Vector) -> Vector:
        """The nearest point of the set whose indicator this is."""
        self._check_indicator("project")
        return self._backward(x, 1)

    def member(self, x: Vector) -> Vector:
        """x, which is assumed to lie in the set whose indicator this is."""
        self._check_indicator("member")
        return self._known_at(self._admit(x)).x

    def block_grad(self, x: Vector, k: int, count: int) -> Vector:
        """The gradient with every coordinate outside block k, of `count` blocks, set to zero."""
        return self._model._blocks(count).block(self.grad(x), k)

    def block_L(self, count: int) -> tuple[Constant, ...]:
        """A Lipschitz constant of the gradient along each of `count` blocks."""
        if list(self._terms.values()) != [1]:
            return (self.L,) * count
        return next(iter(self._terms)).function_class._block_constants(count)

    @property
    def agents(self) -> Any:
        """For the class `Network`: the agents' own functions, and their mixing."""
        if list(self._terms.values()) != [1] or (agents := next(iter(self._terms)).agents) is None:
            raise InputError(NO_NETWORK)
        return agents

    def linear_minimizer(self, direction: Vector) -> Vector:
        """A minimizer of <direction, x> over the set whose indicator this is."""
        self._check_indicator("linear_minimizer")
        return self.point_with_gradient(-direction)

    def point_with_gradient(self, gradient: Vector) -> Vector:
        """A global minimizer of f(x) - <gradient, x>. There f has this (sub)gradient."""
        return self._conjugate_at(self._points.checked(gradient)).x

    def bregman_step(self, x: Vector, direction: Vector, term: Function | None = None) -> Vector:
        """The minimizer over y of <direction, y> + term(y) + D(y, x), with f as the mirror map."""
        self._model._relax("a mirror map is known only to be convex, and not to be differentiable")
        for member in (member for member in self._terms if not member.is_single_valued):
            member.is_single_valued, member.single_value_assumption = True, DIFFERENTIABLE_MIRROR
        whole: Function = self if term is None else self + term
        return whole.point_with_gradient(self.grad(x) - direction)

    def line_search(self, x: Vector, *directions: Vector, orthogonal: bool = False) -> Vector:
        """The minimizer of f over x + span(directions).

        Some subgradient there is orthogonal to the directions. At a kink, `grad` may return any
        other, unless `orthogonal` makes it a hypothesis of the method that it returns that one.
        """
        self._model._relax(LINE_SEARCH)
        x, y = self._points.checked(x), self._admit(self._points.new())
        if orthogonal and not all(member.is_single_valued for member in self._terms):
            self._model._remarks[ORTHOGONAL] = None
        answers = [member.ask(y) if orthogonal else member.searched_at(y) for member in self._terms]
        g = self._total(y, answers).g
        for direction in (y - x, *directions):
            self._model.require(g @ direction == 0)
        return y

    def noisy_grad(self, x: Vector, *, absolute: Number = 0, relative: Number = 0) -> Vector:
        """Any d with |d - g| <= absolute, or with |d - g| <= relative |g|, for the gradient g."""
        delta, alpha = self._level(absolute, "absolute"), self._level(relative, "relative")
        g = self.grad(x)
        if delta and alpha:
            return self.noisy_grad(x, absolute=absolute) + self.noisy_grad(x, relative=relative) - g
        if not (delta or alpha):
            return g
        error = self._space.vector(is_point=False)
        self._model.require(error**2 <= delta**2 + alpha**2 * g**2)
        return g + error

    def inexact_oracle(self, x: Vector, delta: Number, L: Number) -> tuple[Scalar, Vector]:
        """Any (v, g) with 0 <= f(y) - v - <g, y - x> <= (L/2) |y - x|^2 + delta for all y."""
        error, curvature = self._level(delta, "delta"), self._level(L, "L")
        x = self._known_at(x).x
        v, g = self._space.value(), self._space.vector(is_point=False)

        def assumptions() -> Iterator[Constraint]:
            for y in list(self._points.in_order):
                if any(member.is_known_at(y) for member in self._model._members):
                    yield (excess := self.value(y) - v - g @ (y - x)) >= 0
                    yield excess <= curvature / 2 * (y - x) ** 2 + error

        self._model._relax("the (delta, L) oracle is imposed at the sampled points only")
        self._model._deferred.append(assumptions)
        return v, g

    def epsilon_subgradient(self, x: Vector) -> tuple[Vector, Scalar]:
        """Any g, and the least epsilon with f(y) >= f(x) + <g, y - x> - epsilon for all y."""
        g = self._space.vector(is_point=False)
        return g, self._fenchel_gap(x, g)

    def inexact_prox(
        self, x: Vector, step: Number, *, with_subgradient: bool = False
    ) -> InexactProx:
        """Any primal and dual points for the proximal problem, and their gap.

        With `with_subgradient`, the dual point is a subgradient at the primal one.
        """
        size = self._step_size(step)
        dual, error = self._space.vector(is_point=False), self._space.vector(is_point=False)
        point = self._admit(x - size * dual + error)
        if with_subgradient:
            if not self._is_convex:
                self._model._relax(NOT_CONVEX)
            self._impose(point, dual)
            return InexactProx(point, dual, error**2 / 2)
        return InexactProx(point, dual, error**2 / 2 + size * self._fenchel_gap(point, dual))

    def _fenchel_gap(self, x: Vector, g: Vector) -> Scalar:
        """f(x) + f*(g) - <g, x>, taking the conjugate to be attained."""
        there = self._conjugate_at(g)
        return self.value(x) - there.f - g @ (x - there.x)

    def _conjugate_at(self, g: Vector) -> Triple:
        """The sample at a new minimizer of f(x) - <g, x>."""
        member, x = self._only_member, self._points.new()
        if member and member.function_class.tight and same_vector(g, self._space.zero()):
            return self._impose(x, None)  # The class may have conditions on each minimizer.
        found = self._impose(x, g)
        self._require_minimal(x, g)
        return found

    def _require_minimal(self, x: Vector, g: Vector) -> None:
        """Unless f is convex, the gradient g at x does not make x a minimizer of f - <g, .>."""
        if self._is_convex:
            return
        opposite = (-self)._known_curvature()

        def conditions() -> Iterator[Constraint]:
            for y in list(self._points.in_order):
                if y is not x and all(member.is_known_at(y) for member in self._terms):
                    sample = self._known_at(y)
                    rise = sample.f - self.value(x) - g @ (y - x)
                    if opposite is not None and opposite < 0:  # A gradient step from y goes lower.
                        rise += (sample.g - g) ** 2 / (2 * opposite)
                    yield rise >= 0

        self._model._relax(NOT_CONVEX)
        self._model._deferred.append(conditions)

    def _check_indicator(self, step: str) -> None:
        if not all(member.is_set for member in self._terms):
            raise InputError(f"{step} needs the indicator of a set, of the class Indicator")
