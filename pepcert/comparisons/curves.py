"""What `compare` found, as data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from pepcert.exact.function_class import FunctionClass
from pepcert.model.assumptions import assumptions_among
from pepcert.runs.run import Run
from pepcert.worst_cases.result import Result


@dataclass(frozen=True, eq=False)
class Row:
    """One method after n steps."""

    method: str
    n: int
    observed: float
    #: Whether `observed` is too small to tell from the optimum's error and rounding.
    below_accuracy: bool
    #: The proved bound, at the horizons that were certified. It is never interpolated.
    upper: Fraction | None
    #: The method's stated bound, and the best lower bound that we know on the worst case of any
    #: method. Neither is checked.
    textbook: float | None
    class_lower: float | None
    #: Whether the run is above `upper` by more than its accuracy.
    exceeds: bool
    #: Everything about `upper`, its certificate included.
    result: Result | None
    #: What the run had spent by then: oracle calls by kind, and time.
    calls: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.result.assumptions if self.result else ()


@dataclass(frozen=True, eq=False)
class Curve:
    """One method's run beside its bounds."""

    method: str
    rows: tuple[Row, ...]
    run: Run
    #: The class over which the bounds hold.
    function_class: FunctionClass
    #: Whether the bounds are for the constants and tests of this run, not for the method as such.
    adaptive: bool
    #: The broken assumption, if the run is above its bound or fails a hypothesis.
    violation: str | None
    warnings: tuple[str, ...]
    #: Whether the method draws at random, so that observations and bounds are expectations.
    stochastic: bool = False
    #: The bound on the initial quantity, measured in `run.norm`.
    initial_bound: Fraction | None = None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(note for row in self.rows for note in row.assumptions)
