"""What several methods check and look up: their parameters, and the terms of a sum."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pepcert import InputError, Oracle


def schedule(name: str, steps: Any, n: int) -> list[Any]:
    """n steps, from one number or from a list."""
    if isinstance(steps, str):
        raise InputError(f"{name} must be a number or a list of numbers, got {steps!r}")
    try:
        listed = list(steps)
    except TypeError:
        return [steps] * n
    if len(listed) < n:
        raise InputError(f"{name} lists {len(listed)} steps, but n = {n}")
    return listed[:n]


def inverse_condition_number(f: Oracle, method: str) -> Any:
    """q = mu/L, for a method that needs strong convexity."""
    if f.mu <= 0:
        raise InputError(f"{method} needs a strongly convex function: give mu > 0")
    return f.mu / f.L


def check_choice(name: str, choice: str, *known: str) -> None:
    if choice not in known:
        raise InputError(f"{name} must be one of {', '.join(known)}; got {choice!r}")


def positive(name: str, number: Any) -> Any:
    if isinstance(number, str | list) or not 0 < number < math.inf:
        raise InputError(f"{name} must be a positive number, got {number!r}")
    return number


def whole(name: str, number: Any) -> int:
    if positive(name, number) != int(number):
        raise InputError(f"{name} must be a whole number, got {number!r}")
    return int(number)


def two_terms(f: Any, first: str = "a smooth one", second: str = "a simple one") -> tuple[Any, Any]:
    if len(f.parts) != 2:
        raise InputError(f"this method needs a sum of two terms: {first}, then {second}")
    return f.parts[0], f.parts[1]


def with_set(f: Any) -> tuple[Any, Any]:
    return two_terms(f, "a function", "the indicator of a set")


def with_prox(f: Any) -> tuple[Any, Callable[[Any, Any], Any]]:
    """The first term, and the proximal map of the second; of zero, if there is no second."""
    if len(f.parts) == 1:
        return f, lambda x, step: x
    smooth, simple = two_terms(f)
    return smooth, simple.prox


def inside(f: Any, x0: Any) -> tuple[Any, Any]:
    """The first term, and x0, which lies in the set if the second term is one."""
    if len(f.parts) == 1:
        return f, x0
    function, Q = with_set(f)
    return function, Q.member(x0)


def model_gradient(f: Any, x: Any, delta: Any, L: Any) -> Any:
    """The gradient; with delta > 0, the slope of any (delta, L) model."""
    return f.inexact_oracle(x, delta, L)[1] if delta else f.grad(x)
