"""A stationary method's step as exact data, and the tracing that finds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.errors import InputError
from pepcert.model.algebra import Space, Vector, same_vector
from pepcert.model.conditions import FunctionClass
from pepcert.model.forms import Linear, to_linear
from pepcert.model.numbers import Constant, exact
from pepcert.model.oracle import missing_attribute
from pepcert.model.stationary import Step, next_state, start_weights
from pepcert.model.updates import Updates

#: Their conditions are homogeneous inequalities that a shift of x, or of all gradients, keeps.
RATE_CLASSES = (
    "smooth-strongly-convex",
    "smooth-convex",
    "strongly-convex",
    "convex",
    "monotone",
    "strongly-monotone",
    "cocoercive",
    "lipschitz",
    "lipschitz-strongly-monotone",
    "cocoercive-strongly-monotone",
)
MAX_STEP_VECTORS = 16


@dataclass(frozen=True)
class Recurrence:
    """Combinations are of the state's vectors, and then of the step's gradients in order."""

    classes: tuple[FunctionClass, ...]
    #: The state starts at these multiples of x0, and rests at these multiples of x*.
    start: tuple[fmpq, ...]
    #: The term that each gradient is of, and where. A proximal point has its own gradient in it.
    queries: tuple[tuple[int, Linear], ...]
    following: tuple[Linear, ...]

    def check(self) -> None:
        """Raise InputError unless the solution is a fixed point, whatever the terms' slopes there.

        Then the deviations from it follow the same recurrence, with x* = 0 and all slopes 0.
        """
        size = len(self.start)
        for cls in self.classes:
            if cls.name not in RATE_CLASSES:
                raise InputError(f"a rate needs one of {', '.join(RATE_CLASSES)}; got {cls.name}")
        if not (self.queries and size and self.start[0] == 1 and len(self.following) == size):
            raise InputError("a step needs a state that starts with x0, and a call of f")
        if size + len(self.queries) > MAX_STEP_VECTORS:
            raise InputError(f"a step has more than {MAX_STEP_VECTORS} vectors and calls of f")
        if any(max(point, default=0) > size + j for j, (_, point) in enumerate(self.queries)):
            raise InputError("a step uses a gradient before it is taken")
        wanted = [(point, fmpq(1)) for _, point in self.queries]
        for linear, weight in [*wanted, *zip(self.following, self.start, strict=True)]:
            slopes = [fmpq(0)] * len(self.classes)
            for k, c in linear.items():
                if k < size:
                    weight -= c * self.start[k]
                else:
                    slopes[self.queries[k - size][0]] += c
            if weight or len(set(slopes)) > 1:  # The terms' slopes sum to zero.
                raise InputError(
                    "the method does not rest at the solution: there, each point of the state "
                    "must be x*, each velocity 0, and f must be called at x*"
                )


def trace_step(
    step: Step, cls: FunctionClass, params: Mapping[str, Any]
) -> tuple[Recurrence, Space]:
    """The recurrence, and the space that knows how its numbers and updates were read."""
    space, weights = Space(), start_weights(step)
    space.updates = Updates()
    state = [space.vector(is_point=bool(weight)) for weight in weights]
    calls: list[tuple[int, Vector, Vector]] = []
    f = _StepOracle(space, calls, cls, range(len(cls._parts)))
    following = next_state(step(f, *(x.copy() for x in state), **params), len(state))
    named = {vector._serial: k for k, vector in enumerate(space.unknown_vectors)}
    recurrence = Recurrence(
        cls._parts,
        tuple(map(fmpq, weights)),
        tuple((term, to_linear(point, named)) for term, point, _ in calls),
        tuple(to_linear(f._checked(vector), named) for vector in following),
    )
    recurrence.check()
    return recurrence, space


class _StepOracle:
    def __init__(
        self,
        space: Space,
        calls: list[tuple[int, Vector, Vector]],
        cls: FunctionClass,
        terms: Sequence[int],
    ) -> None:
        self._space, self._calls, self._class, self._terms = space, calls, cls, terms

    @cached_property
    def parts(self) -> tuple[_StepOracle, ...]:
        pairs = zip(self._class._parts, self._terms, strict=True)
        return tuple(_StepOracle(self._space, self._calls, cls, [k]) for cls, k in pairs)

    def grad(self, x: Vector) -> Vector:
        if len(self._terms) > 1:
            return sum((part.grad(x) for part in self.parts), self._space.zero())
        x, (term,) = self._checked(x), self._terms
        for known, point, g in self._calls:
            if known == term and self._class._differentiable and same_vector(point, x):
                return g.copy()
        self._calls.append((term, x, self._space.vector(is_point=False)))
        return self._calls[-1][2].copy()

    def __call__(self, x: Vector) -> Vector:
        if not self._class._is_operator:
            raise InputError("a stationary step cannot use the values of f")
        return self.grad(x)

    def prox(self, x: Vector, step: Any = 1) -> Vector:
        if len(self._terms) > 1 or exact(step, "the step of prox") <= 0:
            raise InputError("for a rate, prox needs a positive step and one term of f.parts")
        g = self._space.vector(is_point=False)
        self._calls.append((self._terms[0], self._checked(x) - step * g, g))
        return self._calls[-1][1].copy()

    resolvent = prox

    def __getattr__(self, name: str) -> Constant:
        if name not in ("L", "mu", "beta"):
            raise missing_attribute(name, [*dir(type(self)), "L", "mu"])
        return self._class._constant(name)

    def _checked(self, x: object) -> Vector:
        if not isinstance(x, Vector):
            raise InputError(f"expected a vector built from the state, got {x!r:.40}")
        self._space.claim(x)
        return x.copy()
