"""Holding a trace against the run that it replays.

Both are logged at the surface of `f`. What `f` hands out in the trace is given the value that it
had in the run. All that the method makes of it, and hands back or yields, must then agree too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pepcert.exact.algebra import Scalar, Vector
from pepcert.exact.numbers import is_number, to_float
from pepcert.model.agents import Stack, pieces_of
from pepcert.model.tracing import Method
from pepcert.runs.points import read

#: As a share of the terms that were added up.
_ROUNDING = 1e-9
_INNER_ORACLES = ("outer", "operator", "agents")


class Event(NamedTuple):
    name: str
    given: list[Any]
    found: list[Any]


@dataclass
class Log:
    """One pass through a method. What happens inside a procedure is left out, as in a trace."""

    events: list[Event] = field(default_factory=list)
    is_inside: bool = False

    def asked(self, outputs: int) -> int:
        """How often the method asked for a gradient, before it had made so many outputs."""
        return self._counts[min(outputs, len(self._counts) - 1)]

    @cached_property
    def _counts(self) -> list[int]:
        counts, count = [0], 0
        for event in self.events:
            count += event.name.endswith(("grad", "__call__", "inexact_oracle"))
            if event.name == "the output":
                counts.append(count)
        return [*counts, count]

    @property
    def draws(self) -> list[Any]:
        return [event.found for event in self.events if event.name == "choice"]


def logging(method: Method, logs: list[Log]) -> Method:
    """The method, with a new log for each call of it."""

    def logged(f: Any, x0: Any, n: int, **params: Any) -> Any:
        logs.append(log := Log([Event("x0", [], _snapshots(x0))]))

        def handed_over(point: Any) -> Any:
            log.events.append(Event("the output", _snapshots(point), []))
            return point

        outcome = method(_Logged(f, log), x0, n, **params)
        return (
            _each(outcome, handed_over) if isinstance(outcome, Iterator) else handed_over(outcome)
        )

    return logged


def _each(points: Iterator[Any], handed_over: Any) -> Iterator[Any]:
    try:
        while True:
            yield handed_over(next(points))
    except StopIteration as stop:
        if stop.value is not None:
            yield handed_over(stop.value)


class _Logged:
    def __init__(self, f: Any, log: Log) -> None:
        self._f, self._log = f, log

    def __call__(self, x: Any) -> Any:
        return self._call("__call__", x)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._f, name)
        if name == "parts":
            return tuple(_Logged(part, self._log) for part in found)
        if name in _INNER_ORACLES:
            return _Logged(found, self._log)
        if name == "minimum" and not self._log.is_inside:
            self._log.events.append(Event(name, [], [found]))
        return (lambda *a, **named: self._call(name, *a, **named)) if callable(found) else found

    def _call(self, name: str, /, *given: Any, **named: Any) -> Any:
        log, was_inside = self._log, self._log.is_inside
        before = [] if was_inside or name == "note" else _snapshots((*given, *named.values()))
        log.is_inside = True
        try:
            found = getattr(self._f, name)(*given, **named)
        finally:
            log.is_inside = was_inside
        if not was_inside:
            log.events.append(Event(name, before, _snapshots(found)))
        return _Logged(found, log) if name == "random" else found


def _snapshots(value: Any) -> list[Any]:
    """The vectors and numbers in it, safe from later updates."""
    if isinstance(value, tuple):
        return [each for piece in value for each in _snapshots(piece)]
    if isinstance(value, Stack):
        return [Stack(_snapshots(pieces_of(value)), value._count)]
    if isinstance(value, np.ndarray):
        return [np.array(read(value), float)]
    if isinstance(value, Vector):
        return [value.copy()]
    return [value] if isinstance(value, Scalar) or is_number(value) else []


def first_difference(run: Log, passes: Sequence[Log]) -> str | None:
    """Where the trace parts from the run, in the pass whose draws fell as the run's did."""
    traced = next((each for each in passes if each.draws == run.draws[: len(each.draws)]), None)
    if traced is None:
        return "in its random draws"
    pairs, step = [*zip(traced.events, run.events, strict=False)], 1
    values = _Values([(a, b) for a, b in pairs if _is_same_call(a, b)])
    for symbolic, actual in pairs:
        what = actual.name if actual.name == "the output" else f"the call of f.{actual.name}"
        agreements = map(values.agrees, symbolic.given, actual.given)
        if not (_is_same_call(symbolic, actual) and all(agreements)):
            return f"at {what} in step {step}"
        for vector, array in zip(symbolic.found, actual.found, strict=False):
            values.learn(vector, array)
        step += actual.name == "the output"
    return f"after step {step - 1}" if len(traced.events) > len(run.events) else None


def _is_same_call(one: Event, other: Event) -> bool:
    """On arrays, an operator also answers to `grad`."""
    is_named_alike = one.name == other.name or {one.name, other.name} == {"__call__", "grad"}
    return is_named_alike and len(one.given) == len(other.given)


class _Values:
    """What the trace's expressions were in the run, each with the size of its terms."""

    def __init__(self, pairs: Sequence[tuple[Event, Event]]) -> None:
        self._vectors: dict[int, tuple[Any, float] | None] = {}
        found = (pair for a, b in pairs for pair in zip(a.found, b.found, strict=False))
        sums = [
            (s._values, float(c)) for s, c in found if isinstance(s, Scalar) and not s._products
        ]
        # The value of a sum is one equation in those of its terms. Single terms are solved first.
        self._numbers: dict[int, float] = {}
        for terms, total in sorted(sums, key=lambda each: len(each[0])):
            for index in (index for index in terms if index not in self._numbers):
                rest = sum(to_float(c) * self._numbers.get(i, 0) for i, c in terms.items())
                self._numbers[index] = (total - rest) / to_float(terms[index])

    def learn(self, vector: Any, array: Any) -> None:
        if isinstance(vector, Stack):
            for pair in _pieces(vector, array):
                self.learn(*pair)
        elif isinstance(vector, Vector):
            self._vectors[vector._serial] = array, float(np.linalg.norm(array))

    def agrees(self, symbolic: Any, actual: Any, least_size: float = 0) -> bool:
        if isinstance(symbolic, Stack):
            size = float(np.linalg.norm(pieces_of(actual)))
            return all(self.agrees(*pair, size) for pair in _pieces(symbolic, actual))
        if isinstance(symbolic, Vector):
            known = self._vector(symbolic)
            self.learn(symbolic, actual)  # So that rounding errors do not add up over the steps.
        elif isinstance(symbolic, Scalar):
            known = self._scalar(symbolic)
        else:
            known = float(symbolic), abs(float(symbolic))
        if known is None:
            return True
        return not np.linalg.norm(known[0] - actual) > _ROUNDING * max(known[1], least_size)

    def _vector(self, vector: Vector) -> tuple[Any, float] | None:
        """None if it has an unknown that f never handed out."""
        known, waiting = self._vectors, [vector]
        while waiting:
            terms = (top := waiting[-1])._terms
            missing = [part for _, part in terms or () if part._serial not in known]
            if top._serial not in known and missing:
                waiting += missing
            elif waiting.pop()._serial not in known:
                parts = [(to_float(c), known[part._serial]) for c, part in terms or ()]
                known[top._serial] = None if terms is None else _combined(parts)
        return known[vector._serial]

    def _scalar(self, scalar: Scalar) -> tuple[Any, float] | None:
        parts: list[tuple[float, Any]] = [(to_float(scalar._constant), (1.0, 1.0))]
        for index, c in scalar._values.items():
            value = self._numbers.get(index)
            parts.append((to_float(c), None if value is None else (value, abs(value))))
        for c, *pair in scalar._products:
            u, v = map(self._vector, pair)
            parts.append((to_float(c), u and v and _product(u, v)))
        return _combined(parts)


def _pieces(symbolic: Stack, actual: Stack) -> Iterator[tuple[Any, Any]]:
    """With any number of agents, a trace has their mean and their deviation from it."""
    arrays: Any = np.array(pieces_of(actual))
    if symbolic._count == 1:
        mean = arrays.mean(axis=0)
        arrays = mean, (arrays - mean).ravel() / np.sqrt(len(arrays))
    return zip(pieces_of(symbolic), arrays, strict=True)


def _combined(parts: Sequence[tuple[float, Any]]) -> tuple[Any, float] | None:
    if any(known is None for _, known in parts):
        return None
    return sum(c * value for c, (value, _) in parts), sum(abs(c) * size for c, (_, size) in parts)


def _product(u: tuple[Any, float], v: tuple[Any, float]) -> tuple[float, float]:
    lengths = [float(np.linalg.norm(value)) + _ROUNDING * size for value, size in (u, v)]
    return float(np.sum(u[0] * v[0])), lengths[0] * v[1] + u[1] * lengths[1]
