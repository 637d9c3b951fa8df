"""Running a method on symbolic vectors."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pepcert.clock import check_time
from pepcert.errors import InputError, LimitError, unknown_name
from pepcert.exact.algebra import Vector, array_advice
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Constant
from pepcert.model.assumptions import ONE_SEQUENCE
from pepcert.model.draws import Draws, every_outcome
from pepcert.model.function import Function
from pepcert.model.generators import Generators
from pepcert.model.intersection import hint_on
from pepcert.model.operator import Operator
from pepcert.model.oracle import Replay, StopRun, SymbolicOracle, Tape
from pepcert.model.problem import Model
from pepcert.model.updates import MethodSpace

Method = Callable[..., Any]

MAX_HORIZON = 20_000
MAX_OUTCOMES = 256
_RETRACES = 30


class _MethodModel(Model):
    _new_space = MethodSpace


@dataclass(frozen=True, eq=False)
class Path:
    """The method's course for one outcome of its random choices."""

    probability: Constant
    #: The start, then the yielded points; if the method returns, its own points and its output.
    iterates: tuple[Vector, ...]
    #: What the method told `f.note` before each point that it yielded or returned.
    notes: tuple[Mapping[str, Any], ...]
    #: The outputs of its steps. A method that returns has none.
    yielded: tuple[Vector, ...]

    @property
    def output(self) -> Vector:
        return self.iterates[-1]


@dataclass(frozen=True, eq=False)
class Trace:
    model: Model
    function_class: FunctionClass
    function: Function | Operator
    solution: Vector
    start: Vector
    paths: tuple[Path, ...]


def trace(
    method: Method,
    function_class: FunctionClass,
    n: int,
    params: Mapping[str, Any] | None = None,
    replay: Replay | None = None,
) -> Trace:
    check_horizon(n)
    given = dict(params or {})
    check_call(method, given)
    check_class(function_class)
    check_time()
    generators = Generators([method, given])
    first = _trace_once(method, function_class, n, given, replay)
    # Another thread may have made a draw, so look for proof that the method did.
    for _ in range(_RETRACES):
        if not generators.have_moved():
            break
        if _course(_trace_once(method, function_class, n, given, replay)) != _course(first):
            first.model._remarks[ONE_SEQUENCE] = None
            break
    return first


def declare(model: Model, function_class: FunctionClass) -> tuple[Function | Operator, Vector]:
    """An unknown member of the class, and the point that a method seeks."""
    if not function_class._is_operator:
        function = model.function(function_class)
        return function, function.minimizer()
    operator = model.operator(function_class)
    is_map = function_class._seeks_fixed_point
    return operator, operator.fixed_point() if is_map else operator.zero()


def _trace_once(
    method: Method,
    function_class: FunctionClass,
    n: int,
    given: Mapping[str, Any],
    replay: Replay | None,
) -> Trace:
    model = _MethodModel()
    function, solution = declare(model, function_class)
    start = model.point("x_0")

    def follow(draws: Draws) -> Path:
        tape, points, notes = Tape(model, replay, draws, n), [], []
        f = SymbolicOracle(function, tape, replay.function_class if replay else None)
        outcome = method(f, start.copy(), int(n), **given)
        for point in points_of(outcome, tape.most_calls):
            points.append(_checked_point(point, start))
            notes.append(tape.notes)
            tape.notes = {}
        if not tape.has_used_parts:
            model._remarks |= dict.fromkeys(hint_on(function_class))
        if isinstance(outcome, Iterator):
            return Path(draws.probability, (start, *points), tuple(notes), tuple(points))
        return Path(draws.probability, (start, *tape.visited, *points), tuple(notes), ())

    try:
        paths = tuple(path for _, path in every_outcome(follow, MAX_OUTCOMES))
    except StopRun as stop:
        raise InputError(f"the method stopped while it was traced: {stop}") from None
    except ValueError as error:  # NumPy hides our refusal behind words of its own.
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        raise
    if model._noises and replay and replay.choices:
        raise InputError(
            "choices that are fixed in advance would bias the noise of stochastic_grad"
        )
    return Trace(model, function_class, function, solution, start, paths)


def _course(traced: Trace) -> list[object]:
    samples = [[a.point._fingerprint for a in m.answers] for m in traced.model._members]
    return [samples, [[x._fingerprint for x in path.iterates] for path in traced.paths]]


def points_of(outcome: Any, limit: int) -> Iterator[Any]:
    """What a method yields, and then what it returns."""
    if not isinstance(outcome, Iterator):
        yield outcome
        return
    for _ in range(limit):
        try:
            point = next(outcome)
        except StopIteration as stop:
            if stop.value is not None:
                yield stop.value
            return
        yield point
    raise InputError(f"the method yielded more than {limit:,} points; it must stop after n steps")


def check_steps(n: object) -> None:
    if isinstance(n, bool) or not isinstance(n, numbers.Integral):
        raise InputError(f"n is a number of steps and must be a whole number, got {n!r:.40}")
    if int(n) < 0:
        raise InputError(f"n is a number of steps and must not be negative, got {n}")


def check_horizon(n: int) -> None:
    check_steps(n)
    if n > MAX_HORIZON:
        raise LimitError(f"n = {n:,} is past the limit of {MAX_HORIZON:,} steps")


def parameter_names(method: Method) -> list[str] | None:
    """The parameters after f, x0 and n; None if the method takes any."""
    if not callable(method):
        raise InputError(
            "a method is a function (f, x0, n), such as pepcert.methods.ogm, "
            f"got {type(method).__name__} {method!r:.40}"
        )
    declared = list(inspect.signature(method).parameters.values())
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared):
        return None
    return [parameter.name for parameter in declared[3:]]


def with_defaults(method: Method, params: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter's value in this call."""
    declared = list(inspect.signature(method).parameters.values())[3:]
    return {p.name: p.default for p in declared if p.default is not p.empty} | dict(params)


def check_call(method: Method, params: Mapping[str, Any]) -> None:
    known = parameter_names(method)
    for name in params:
        if known is not None and name not in known:
            raise unknown_name("parameter", name, known)
    try:
        inspect.signature(method).bind(None, None, None, **params)
    except TypeError as error:
        raise InputError(f"cannot call the method as method(f, x0, n, **params): {error}") from None


def not_a_point(found: object) -> InputError:
    kind = "nothing" if found is None else f"a {type(found).__name__}"
    wanted = f"it must return or yield one point like x0{array_advice(found)}"
    return InputError(f"the method returned {kind}; {wanted}")


def _checked_point(point: object, start: Vector) -> Vector:
    if not isinstance(point, Vector):
        raise not_a_point(point)
    start._space.claim(point)
    return point.copy()
