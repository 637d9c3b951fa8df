"""Giving a method that is written as a loop its one step, for `rate` and `theorem`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pepcert import InputError

from ._parameters import check_choice

_M = TypeVar("_M", bound=Callable[..., Any])


def same_as(
    one_step: Callable[..., Any],
    first_state: Callable[..., Any] | None = None,
    others: Sequence[tuple[str, Any, Callable[..., Any]]] = (),
) -> Callable[[_M], _M]:
    """The loop has the iterates of this `stationary` or `stepwise` method. Each use compares them.

    `first_state(f, x0, **params)` is where the loop begins, if the step begins elsewhere. Each of
    `others` is a parameter, a value of it, and the step that the loop has for that value.
    """

    def attach(method: _M) -> _M:
        vars(method).update({key: vars(one_step)[key] for key in ("step", "_varies")})
        vars(method).update(_owner=method, _first_state=first_state, _other_steps=others)
        return method

    return attach


def only(**given: tuple[Any, Any]) -> None:
    """By parameter: its value, and the one value that the step covers."""
    for name, (value, covered) in given.items():
        if value != covered:
            raise InputError(f"for every k at once, this method needs {name} = {covered!r}")


def next_momentum(rule: str, k: Any, t: Any) -> tuple[Any, Any]:
    """As `momenta`: the momentum after step k, and the next t."""
    check_choice("momentum", rule, "nesterov", "simple")
    if rule == "simple":
        return k / (k + 3), t
    following = (1 + (1 + 4 * t**2) ** 0.5) / 2
    return (t - 1) / following, following


def one(name: str, value: Any) -> Any:
    if isinstance(value, str | list | tuple):
        raise InputError(
            f"a bound for every k needs one constant step {name}, not a schedule. To let it differ "
            f'at each step, give the ranges "{name}_k > 0"'
        )
    return value
