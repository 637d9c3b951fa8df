"""What `compare` found of each method, as data and as a matplotlib figure."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pepcert.display.figures import BLUE, COLOURS, GREEN, GREY, ORANGE, RED, new_figure, plain, tidy
from pepcert.errors import unknown_name
from pepcert.exact.function_class import FunctionClass
from pepcert.model.assumptions import assumptions_among
from pepcert.runs.run import Run
from pepcert.worst_cases.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from pepcert.theorems.result import Theorem

_COSTS = {
    "n": "$n$",
    "seconds": "seconds",
    "value": "values",
    "grad": "gradients",
    "prox": "proximal steps",
    "hessian": "Hessians",
    "hessian_product": "products with a Hessian",
    "third": "third derivatives",
}
_AXIS_LABELS = {
    "gap": r"$f(x_n) - f^*$",
    "distance2": r"$\|x_n - x^*\|^2$",
    "gradient2": r"$\|\nabla f(x_n)\|^2$",
    "divergence": r"$V(x^*, x_n)$",
    "min-gap": r"$\min_k f(x_k) - f^*$",
    "min-gradient2": r"$\min_k \|\nabla f(x_k)\|^2$",
}
# Up to so many steps, each has a mark, and the horizontal axis is linear.
_MARKED = 200
_DOTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 5}
_CROSSES: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 6, "zorder": 4}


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
    #: Whether the run is above `upper` or `theorem` by more than its accuracy.
    exceeds: bool
    #: Everything about `upper`, its certificate included.
    result: Result | None
    #: What the run had spent by then: oracle calls by kind, and time.
    calls: Mapping[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    #: What the curve's theorem proves at this step, if it has one.
    theorem: Fraction | None = None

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
    #: The bound for every n, if one was asked for and proved.
    theorem: Theorem | None = None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        notes = [note for row in self.rows for note in row.assumptions]
        return assumptions_among([*notes, *(self.theorem.notes if self.theorem else ())])


def draw(curves: Sequence[Curve], metric: str, title: str, against: str, *, panels: bool) -> Figure:
    if against not in _COSTS:
        raise unknown_name("cost", against, _COSTS)
    count, label = len(curves), _AXIS_LABELS[metric]
    columns = 2 if count == 4 else min(count, 3)
    heights = [3.8] * (count > 1 or not panels) + [2.5 * math.ceil(count / columns) + 0.8] * panels
    figure = new_figure(8.4 if count > 1 else 6.4, sum(heights) + 0.3)
    regions = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if panels:
        grid = regions[-1].subplots(math.ceil(count / columns), columns, sharey=True, squeeze=False)
        for panel, curve in zip(grid.flat, curves, strict=False):
            _draw_alone(panel, curve, against)
        for panel in grid.flat[count:]:
            panel.set_visible(False)
        for panel in grid[:, 0]:
            panel.set_ylabel(label)
        entries = {line.get_label(): line for panel in grid.flat for line in panel.lines}
        regions[-1].legend(
            handles=list(entries.values()), loc="outside lower center", ncols=4, frameon=False
        )
    if count > 1 or not panels:
        _draw_together(overlay := regions[0].subplots(), curves, against)
        overlay.set_ylabel(label)
    figure.suptitle(title, parse_math=False)
    return figure


def _draw_together(panel: Axes, curves: Sequence[Curve], against: str) -> None:
    from matplotlib.lines import Line2D

    handles = []
    for curve, colour in zip(curves, itertools.cycle(COLOURS)):
        rows, name = curve.rows, plain(curve.method)
        line = partial(_series, panel, [_cost(row, against) for row in rows], color=colour)
        mark = "." if len(rows) <= _MARKED else ""
        line(name, [None if r.below_accuracy else r.observed for r in rows], marker=mark)
        line(f"{name}, certified", [r.upper for r in rows], fillstyle="none", **_DOTS)
        line(f"{name}, above its bound", [r.exceeds * r.observed for r in rows], **_CROSSES)
        handles.append(Line2D([], [], color=colour, label=name))
    handles.append(Line2D([], [], color=GREY, label="certified bound", fillstyle="none", **_DOTS))
    if any(row.exceeds for curve in curves for row in curve.rows):
        handles.append(Line2D([], [], color=GREY, label="above its bound", **_CROSSES))
    names = [str(handle.get_label()) for handle in handles]
    panel.legend(handles, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _finish(panel, against)


def _draw_alone(panel: Axes, curve: Curve, against: str) -> None:
    rows = curve.rows
    line = partial(_series, panel, [_cost(row, against) for row in rows])
    line("observed", [None if r.below_accuracy else r.observed for r in rows], color=BLUE, zorder=3)
    line("certified", [r.upper for r in rows], color=ORANGE, **_DOTS)
    line("theorem", [r.theorem for r in rows], color=ORANGE, linewidth=1)
    line("textbook", [r.textbook for r in rows], color=GREEN, linestyle="--", zorder=1)
    # Over a long run it may fall by so many orders that the other curves would be flattened.
    floor = min(abs(r.observed) for r in rows) / 1e3 if len(rows) > _MARKED else 0
    lowers = [r.class_lower if (r.class_lower or 0) > floor else None for r in rows]
    line("class lower bound", lowers, color=GREY, linestyle=":")
    line("below accuracy", [r.below_accuracy * r.observed for r in rows], color=GREY, **_CROSSES)
    line("above its bound", [r.exceeds * r.observed for r in rows], color=RED, **_CROSSES)
    panel.set_title(curve.method, parse_math=False, fontsize=11)
    _finish(panel, against)


def _cost(row: Row, against: str) -> float:
    return {"n": row.n, "seconds": row.seconds}.get(against, row.calls.get(against, 0))


def _series(panel: Axes, costs: list[float], label: str, values: list[Any], **style: Any) -> None:
    # What is missing stays a gap, and a logarithmic axis has no place for zero.
    heights = np.array([np.nan if v is None or not 0 < v < 1e300 else float(v) for v in values])
    if shown := np.count_nonzero(np.isfinite(heights)):
        alone: dict[str, Any] = {"marker": "_", "markersize": 14} if shown == 1 else {}
        panel.plot(costs, heights, label=label, **alone | style)


def _finish(panel: Axes, against: str) -> None:
    from matplotlib.ticker import MaxNLocator

    if panel.lines:
        panel.set_yscale("log")
    panel.set_xlabel(_COSTS[against])
    is_count = against != "seconds"
    if any(len(np.asarray(line.get_xdata())) > _MARKED for line in panel.lines):
        panel.set_xscale("log")
    else:
        panel.xaxis.set_major_locator(MaxNLocator(integer=is_count, nbins=6, steps=[1, 2, 5, 10]))
    tidy(panel)
