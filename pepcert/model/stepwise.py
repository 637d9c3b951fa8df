"""A method that is written as one step on its state."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pepcert.errors import InputError
from pepcert.exact.numbers import Constant, constant, is_number, read
from pepcert.model.agents import Stack

Step = Callable[..., Any]

#: What a step of `stepwise` may ask for by name: its number, the horizon, and whether it is last.
CLOCK = ("k", "n", "last")


def stationary(step: Step) -> Callable[..., Iterator[Any]]:
    """Make a method `(f, x0, n, **params)` of `step(f, *state, **params)`, the next state.

    The state's first vector is the output. Each starts at x0, or at 0 if its default is 0, as for a
    velocity. Each is an array of its own. Parameters come after a `*`. The method keeps the
    function as its attribute `step`.
    """
    return _method(Signature.of(step, varies=False))


def stepwise(step: Step) -> Callable[..., Iterator[Any]]:
    """As `stationary`, for a step that changes as the method goes on.

    After the `*`, the step may take `k`, its number from 0; `n`, the number of steps; and `last`,
    which is true in the last one. A part of the state whose default is a number other than 0, or
    that is annotated as `float`, is a number, such as FISTA's `t=1`.
    """
    return _method(Signature.of(step, varies=True))


class Count(Constant):
    """A whole number that stays exact in `k / (k + 3)`, and can still index a list."""

    __slots__ = ()

    def __index__(self) -> int:
        return self.numerator


@dataclass(frozen=True)
class Signature:
    """What a step's parameters stand for."""

    step: Step
    names: tuple[str, ...]
    #: For a vector of the state, the multiple of x0 at which it starts; for a number, its start.
    starts: tuple[Any, ...]
    is_vector: tuple[bool, ...]
    #: Those of CLOCK that it takes.
    clock: tuple[str, ...]
    varies: bool

    @classmethod
    def of(cls, step: Step, *, varies: bool) -> Signature:
        declared = inspect.signature(step).parameters
        state = [p for p in declared.values() if p.kind < p.KEYWORD_ONLY][1:]
        if not state or state[0].default is not state[0].empty:
            raise InputError(
                "a step is a function (f, x, ...) of the state, with the output x first"
            )
        starts, is_vector = [], []
        for p in state:
            is_numeric = varies and is_number(p.default) and not isinstance(p.default, bool)
            is_vector.append(
                not (is_numeric and (p.default != 0 or p.annotation in (float, "float")))
            )
            is_odd = is_vector[-1] and p.default not in (p.empty, 0)
            if p.kind is p.VAR_POSITIONAL or is_odd or (varies and p.name == "k"):
                raise InputError(
                    f"{p.name} cannot be a vector of the state; put parameters after a `*`"
                )
            starts.append(int(p.default is p.empty) if is_vector[-1] else p.default)
        named = (name for name, p in declared.items() if p.kind is p.KEYWORD_ONLY)
        clock = tuple(name for name in named if varies and name in CLOCK)
        return cls(
            step, tuple(p.name for p in state), tuple(starts), tuple(is_vector), clock, varies
        )

    def first_state(self, x0: Any) -> tuple[Any, ...]:
        return tuple(
            (x0 if start else 0 * x0) if is_vector else start if read(start)[1] else constant(start)
            for start, is_vector in zip(self.starts, self.is_vector, strict=True)
        )

    def next_state(
        self, f: Any, state: tuple[Any, ...], clock: Mapping[str, Any], params: Mapping[str, Any]
    ) -> tuple[Any, ...]:
        asked = {name: clock[name] for name in self.clock}
        returned = self.step(f, *map(copy.copy, state), **asked, **params)
        following = tuple(returned) if isinstance(returned, tuple | list) else (returned,)
        if len(following) != len(state) or returned is None:
            raise InputError(f"the step must return its whole next state: {', '.join(self.names)}")
        return following


def output_of(first: Any) -> Any:
    """Where each agent has a point of its own, the method's output is their mean."""
    return first._mean() if isinstance(first, Stack) else first


def _method(signature: Signature) -> Callable[..., Iterator[Any]]:
    @functools.wraps(step := signature.step)
    def method(f: Any, x0: Any, n: int, **params: Any) -> Iterator[Any]:
        state = signature.first_state(x0)
        for k in range(n):
            clock = {"k": Count(k), "n": Count(n), "last": k == n - 1}
            state = signature.next_state(f, state, clock, params)
            yield output_of(state[0])

    named = [p for p in inspect.signature(step).parameters.values() if p.kind >= p.KEYWORD_ONLY]
    usual = [
        inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in ("f", "x0", "n")
    ]
    own = [p for p in named if p.name not in signature.clock]
    vars(method)["__signature__"] = inspect.Signature([*usual, *own])
    vars(method).update(step=step, _varies=signature.varies, _owner=method)
    return method


def signature_of(
    method: Callable[..., Any], params: Mapping[str, Any] | None = None
) -> Signature | None:
    """Of the method's step, if it has one. See also `is_its_step`.

    A loop of the catalogue may have other steps, each for one value of a parameter.
    """
    if others := getattr(method, "_other_steps", None):
        given = {p.name: p.default for p in inspect.signature(method).parameters.values()}
        given |= params or {}
        method = next((each for name, value, each in others if given[name] == value), method)
    if not callable(step := getattr(method, "step", None)):
        return None
    return Signature.of(step, varies=getattr(method, "_varies", False))


def is_its_step(method: Callable[..., Any]) -> bool:
    """Whether it is known to repeat its step and do nothing else.

    An object may have a `step` of its own, and `functools.wraps` copies one to any wrapper.
    """
    return getattr(method, "_owner", None) is method


def pass_on(inner: Callable[..., Any], outer: Callable[..., Any]) -> None:
    """Give a wrapper that changes no step what is known of the method inside it."""
    known = (
        name for name in ("step", "_varies", "_first_state", "_other_steps") if hasattr(inner, name)
    )
    vars(outer).update({name: getattr(inner, name) for name in known})
    vars(outer)["_owner"] = outer if is_its_step(inner) else None
