"""The `f` that one step is traced on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.classes.nonsmooth import Indicator
from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar, Vector, same_vector, unfolded
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Constant, Number, exact
from pepcert.exact.ratios import Ratio
from pepcert.model.noise import compression_error
from pepcert.model.oracle import missing_attribute
from pepcert.model.step_symbols import StepSpace, Symbol


@dataclass
class Calls:
    """What f and its parts record."""

    space: StepSpace
    #: Whether a projection is read as a proximal step of the size that the gradient step had.
    matches_projections: bool
    #: The term, the point and the new vector; a free vector has no term and no point.
    made: list[tuple[int | None, Vector, Vector]] = field(default_factory=list)
    hypotheses: list[Scalar] = field(default_factory=list)
    #: The argument and the size of each proximal step, by its place among the calls.
    proximal: dict[int, tuple[Vector, Any]] = field(default_factory=dict)

    def free_vector(self) -> Vector:
        self.made.append((None, self.space.zero(), self.space.vector(is_point=False)))
        return self.made[-1][2].copy()


class StepOracle:
    def __init__(self, calls: Calls, cls: FunctionClass, terms: Sequence[int]) -> None:
        self._calls, self._space, self._class, self._terms = calls, calls.space, cls, terms

    @cached_property
    def parts(self) -> tuple[StepOracle, ...]:
        pairs = zip(self._class._parts, self._terms, strict=True)
        return tuple(StepOracle(self._calls, cls, [k]) for cls, k in pairs)

    def grad(self, x: Vector) -> Vector:
        if len(self._terms) > 1:
            return sum((part.grad(x) for part in self.parts), self._space.zero())
        return self._sample(x, may_share=self._class._differentiable)

    def __call__(self, x: Vector) -> Vector:
        if not self._class._is_operator:
            raise InputError("a step that is analysed for every k cannot use the values of f")
        return self.grad(x)

    def prox(self, x: Vector, step: Any = 1) -> Vector:
        calls, x = self._calls, self._checked(x)
        if len(self._terms) > 1 or not (
            isinstance(step, Symbol) or exact(step, "the step of prox") > 0
        ):
            raise InputError("for every k, prox needs a positive step and one term of f.parts")
        if calls.matches_projections and isinstance(self._class, Indicator):
            step = self._gradient_step(x) or step
        self._space.positive.append(size := self._space.formula(step))
        for place, (argument, known) in calls.proximal.items():
            # Only with `last` is a step taken twice. A convex term has one proximal point.
            is_same = calls.made[place][0] == self._terms[0] and known == size
            if is_same and self._class._is_convex and same_vector(argument, x):
                return calls.made[place][1].copy()
        calls.proximal[len(calls.made)] = x, size
        g = self._space.vector(is_point=self._class._seeks_fixed_point)
        calls.made.append((self._terms[0], x - step * g, g))
        return calls.made[-1][1].copy()

    resolvent = prox

    def project(self, x: Vector) -> Vector:
        if not isinstance(self._class, Indicator):
            raise InputError("project needs the indicator of a set: one term of f.parts")
        return self.prox(x)

    def noisy_grad(self, x: Vector, *, absolute: Number = 0, relative: Number = 0) -> Vector:
        if exact(absolute, "absolute") or exact(relative, "relative") < 0:
            raise InputError("for every k, the noise must be relative, and its size not negative")
        g = self.grad(x)
        if not (size := exact(relative)):
            return g
        error = self._calls.free_vector()
        self.require(error**2, size**2 * g**2, "noise")
        return g + error

    def compressed(self, vector: Vector, error: Number) -> Vector:
        vector, lost = self._checked(vector), self._calls.free_vector()
        self.require(lost**2, compression_error(error) * vector**2, "compression")
        return vector - lost

    def inner_point(self, procedure: Callable[[], Any]) -> Vector:
        return self._calls.free_vector()

    def require(self, small: Any, large: Any, name: str) -> None:
        if not isinstance(slack := large - small, Scalar):
            raise InputError(f"the hypothesis {name!r:.40} must compare inner products")
        self._calls.hypotheses.append(slack)

    def note(self, **notes: Any) -> None:
        """Notes are for runs and claims."""

    def __getattr__(self, name: str) -> Constant:
        if name not in ("L", "mu", "beta", "rho"):
            raise missing_attribute(name, [*dir(type(self)), "L", "mu"])
        return self._class._constant(name)

    def _measure(self, x: Vector) -> None:
        """Call each term at x, unless the step has."""
        for part in self.parts:
            part._sample(x, may_share=True)

    def _sample(self, x: Vector, *, may_share: bool) -> Vector:
        x, (term,) = self._checked(x), self._terms
        for known, point, g in self._calls.made:
            if known == term and may_share and same_vector(point, x):
                return g.copy()
        self._calls.made.append(
            (term, x, self._space.vector(is_point=self._class._seeks_fixed_point))
        )
        return self._calls.made[-1][2].copy()

    def _gradient_step(self, x: Vector) -> Symbol | None:
        """How far x has gone along the first other term's gradients."""
        terms = {g._serial: term for term, _, g in self._calls.made}
        other = int(self._terms[0] == 0)
        shares: dict[int | None, fmpq] = {other: fmpq(-1), self._terms[0]: fmpq(1)}
        parts = unfolded([(fmpq(1), x)], lambda _: False)
        size = Ratio(sum(c * shares.get(terms.get(v._serial), 0) for c, v in parts))
        return Symbol(self._space, size) if size and size.sample() > 0 else None

    def _checked(self, x: object) -> Vector:
        if not isinstance(x, Vector):
            raise InputError(f"expected a vector built from the state, got {x!r:.40}")
        self._space.claim(x)
        return x.copy()
