"""A method that takes the same step every time, written as that step, and its tracing."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.algebra import Space, Vector, same_vector
from pepcert.exact.forms import to_linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Constant, exact
from pepcert.model.oracle import missing_attribute
from pepcert.model.updates import MethodSpace
from pepcert.proof.rates.recurrence import Recurrence

Step = Callable[..., Any]


def stationary(step: Step) -> Callable[..., Iterator[Any]]:
    """Make a method `(f, x0, n, **params)` of `step(f, *state, **params)`, the next state.

    The state's first vector is the output. Each starts at x0, or at 0 if its default is 0, as for a
    velocity. Each is an array of its own. Parameters come after a `*`. The method keeps the
    function as its attribute `step`.
    """
    weights = start_weights(step)

    @functools.wraps(step)
    def method(f: Any, x0: Any, n: int, **params: Any) -> Iterator[Any]:
        state = tuple(x0 if weight else 0 * x0 for weight in weights)
        for _ in range(n):
            state = next_state(step(f, *map(copy.copy, state), **params), len(weights))
            yield state[0]

    named = [p for p in inspect.signature(step).parameters.values() if p.kind >= p.KEYWORD_ONLY]
    usual = [
        inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in ("f", "x0", "n")
    ]
    vars(method).update(step=step, __signature__=inspect.Signature([*usual, *named]))
    return method


def start_weights(step: Step) -> tuple[int, ...]:
    """For each vector of the state, the multiple of x0 at which it starts."""
    state = [p for p in inspect.signature(step).parameters.values() if p.kind < p.KEYWORD_ONLY][1:]
    if not state or state[0].default is not state[0].empty:
        raise InputError("a step is a function (f, x, ...) of the state, with the output x first")
    for p in state:
        if p.kind is p.VAR_POSITIONAL or p.default not in (p.empty, 0):
            raise InputError(
                f"{p.name} cannot be a vector of the state; put parameters after a `*`"
            )
    return tuple(int(p.default is p.empty) for p in state)


def next_state(returned: Any, size: int) -> tuple[Any, ...]:
    state = tuple(returned) if isinstance(returned, tuple | list) else (returned,)
    if len(state) != size or returned is None:
        raise InputError(f"the step must return its whole next state: {size} vector(s)")
    return state


def trace_step(
    step: Step, cls: FunctionClass, params: Mapping[str, Any]
) -> tuple[Recurrence, Space]:
    """The recurrence, and the space that knows how its numbers and updates were read."""
    space, weights = MethodSpace(), start_weights(step)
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
