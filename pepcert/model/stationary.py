"""A method that takes the same step every time, written as that step."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

from pepcert.errors import InputError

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
