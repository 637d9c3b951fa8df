"""The result of `compare`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from pepcert.analysis.result import Result
from pepcert.analysis.running import Run
from pepcert.model.assumptions import assumptions_among
from pepcert.model.conditions import FunctionClass
from pepcert.numeric.objective import Objective, Optimum

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    #: The method's stated bound, and the least worst case of any method. Neither is checked.
    textbook: float | None
    class_lower: float | None
    #: Whether the run is above `upper` by more than its accuracy.
    exceeds: bool
    #: Everything about `upper`, its certificate included.
    result: Result | None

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

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(note for row in self.rows for note in row.assumptions)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    objective: Objective
    optimum: Optimum
    metric: str
    initial: str
    #: The bound on the initial quantity that the certificates assume.
    initial_bound: Fraction
    curves: tuple[Curve, ...]

    @property
    def rows(self) -> tuple[Row, ...]:
        return tuple(row for curve in self.curves for row in curve.rows)

    @property
    def violations(self) -> tuple[str, ...]:
        return tuple(f"{c.method}: {c.violation}" for c in self.curves if c.violation)

    def plot(self) -> Figure:
        """A matplotlib figure with one panel a method."""
        from pepcert.render.figure import draw

        return draw(self)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, comparison.csv and each method's last certificate."""
        from pepcert.render.report import write_report

        write_report(self, folder)

    def __repr__(self) -> str:
        from pepcert.render.curves import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from pepcert.render.curves import as_html

        return as_html(self)
