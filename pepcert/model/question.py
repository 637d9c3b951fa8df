"""What every verb is asked: a method, a class, and the two quantities that a bound relates."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number
from pepcert.model.oracle import Replay
from pepcert.model.quantities import Quantity, metric_or_default, pose
from pepcert.model.tracing import Method, Trace, trace

_FOR_THESE_CHOICES = (
    "The bounds are over the functions on which the method's tests pass with the choices given."
)


@dataclass(frozen=True)
class Question:
    """It leaves n open, so that a theorem and each of its cases answer the same one."""

    method: Method
    function_class: FunctionClass
    metric: Quantity
    initial: Quantity
    initial_bound: Number
    params: Mapping[str, Any]
    #: For an adaptive method, what each `f.choose` returns.
    choices: Sequence[Any] | None

    @classmethod
    def of(
        cls,
        method: Method,
        function_class: FunctionClass,
        metric: Quantity | None = None,
        initial: Quantity = "distance2",
        initial_bound: Number = 1,
        params: Mapping[str, Any] | None = None,
        choices: Iterable[Any] | None = None,
    ) -> Question:
        """From a verb's arguments, with the defaults that all verbs share."""
        return cls(
            method,
            function_class,
            metric_or_default(metric, function_class),
            initial,
            initial_bound,
            dict(params or {}),
            None if choices is None else [*choices],
        )

    def traced(self, n: int) -> Trace:
        replay = None if self.choices is None else Replay(self.choices)
        return trace(self.method, self.function_class, n, self.params, replay)

    def posed(self, n: int) -> Trace:
        """The trace of n steps, with its initial condition and its objective."""
        pose(traced := self.traced(n), self.metric, self.initial, self.initial_bound)
        if self.choices is not None:
            traced.model._remarks[_FOR_THESE_CHOICES] = None
        return traced
