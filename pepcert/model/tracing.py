"""Running a method on symbolic vectors."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from pepcert.errors import InputError, unknown_name
from pepcert.model.algebra import Scalar, Vector
from pepcert.model.conditions import FunctionClass
from pepcert.model.function import Function
from pepcert.model.numbers import Constant, Number
from pepcert.model.problem import Model

Method = Callable[..., Any]

MAX_HORIZON = 2000
# Room for inner loops, while a method that never stops is still caught.
_MAX_CALLS = 10 * MAX_HORIZON


class Oracle(Protocol):
    """What a method may ask of its function `f`, whether symbolic or on arrays."""

    @property
    def L(self) -> Any: ...
    @property
    def mu(self) -> Any: ...
    def value(self, x: Any) -> Any: ...
    def grad(self, x: Any) -> Any: ...
    def prox(self, x: Any, step: Any) -> Any: ...


class _BlindOracle:
    """A function without its minimizer, which a method must not see."""

    def __init__(self, function: Function) -> None:
        self._function = function

    @property
    def L(self) -> Constant:
        return self._function.L

    @property
    def mu(self) -> Constant:
        return self._function.mu

    def value(self, x: Vector) -> Scalar:
        return self._within_limit().value(x)

    __call__ = value

    def grad(self, x: Vector) -> Vector:
        return self._within_limit().grad(x)

    def prox(self, x: Vector, step: Number) -> Vector:
        return self._within_limit().prox(x, step)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        error = unknown_name("attribute of f", name, ("L", "mu", "value", "grad", "prox"))
        raise _MissingAttributeError(error.message)

    def _within_limit(self) -> Function:
        if len(self._function._answers) > _MAX_CALLS:
            raise InputError(f"the method called f at more than {_MAX_CALLS:,} points")
        return self._function


class _MissingAttributeError(InputError, AttributeError):
    """An input error that `hasattr` understands too."""


@dataclass(frozen=True, eq=False)
class Trace:
    model: Model
    function: Function
    start: Vector
    #: The start, then the yielded points; for a method that returns, every point it asked f about.
    iterates: tuple[Vector, ...]

    @property
    def output(self) -> Vector:
        return self.iterates[-1]


def trace(
    method: Method, function_class: FunctionClass, n: int, params: Mapping[str, Any] | None = None
) -> Trace:
    check_horizon(n)
    params = dict(params or {})
    _check_call(method, params)
    model = Model()
    function = model.function(function_class)
    function.minimizer()
    start = model.point("x_0")
    outcome = method(_BlindOracle(function), start, int(n), **params)
    if isinstance(outcome, Iterator):
        later = list(_yielded(outcome, start))
    else:
        later = [answer.point for answer in function._answers[1:]]
        later.append(_checked_point(outcome, start, "returned"))
    return Trace(model, function, start, (start, *later))


def check_horizon(n: object) -> None:
    if isinstance(n, bool) or not isinstance(n, numbers.Integral):
        raise InputError(f"n is a number of steps and must be a whole number, got {n!r:.40}")
    if int(n) < 0:
        raise InputError(f"n is a number of steps and must not be negative, got {n}")
    if int(n) > MAX_HORIZON:
        raise InputError(f"n = {int(n):,} is past the limit of {MAX_HORIZON:,} steps")


def _yielded(points: Iterator[Any], start: Vector) -> Iterator[Vector]:
    for _ in range(_MAX_CALLS):
        try:
            point = next(points)
        except StopIteration as stop:
            if stop.value is not None:
                yield _checked_point(stop.value, start, "returned")
            return
        yield _checked_point(point, start, "yielded")
    raise InputError(
        f"the method yielded more than {_MAX_CALLS:,} points; it must stop after n steps"
    )


def _checked_point(point: object, start: Vector, verb: str) -> Vector:
    if not isinstance(point, Vector):
        found = "nothing" if point is None else f"a {type(point).__name__}"
        raise InputError(f"the method {verb} {found}; it must return or yield one point")
    start._space.claim(point)
    return point


def _check_call(method: Method, params: Mapping[str, Any]) -> None:
    if not callable(method):
        raise InputError(
            "a method is a function (f, x0, n), such as pepcert.methods.ogm, "
            f"got {type(method).__name__} {method!r:.40}"
        )
    signature = inspect.signature(method)
    declared = list(signature.parameters.values())
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared):
        known = [parameter.name for parameter in declared[3:]]
        for name in params:
            if name not in known:
                raise unknown_name("parameter", name, known)
    try:
        signature.bind(None, None, None, **params)
    except TypeError as error:
        raise InputError(f"cannot call the method as method(f, x0, n, **params): {error}") from None
