"""A comparison as a matplotlib figure."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pepcert.comparisons.curves import Curve, Curves

_AXIS_LABELS = {
    "gap": r"$f(x_n) - f^*$",
    "distance2": r"$\|x_n - x^*\|^2$",
    "gradient2": r"$\|\nabla f(x_n)\|^2$",
    "divergence": r"$V(x^*, x_n)$",
    "min-gap": r"$\min_k f(x_k) - f^*$",
    "min-gradient2": r"$\min_k \|\nabla f(x_k)\|^2$",
}
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_BLUE, _ORANGE, _GREEN, _RED, _GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#777777"


def draw(comparison: Curves) -> Figure:
    count = len(comparison.curves)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(3.6 * columns, 6.4), 2.9 * rows + 1), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for panel, curve in zip(panels.flat, comparison.curves, strict=False):
        _draw_curve(panel, curve)
    for panel in panels.flat[count:]:
        panel.set_visible(False)
    for panel in panels[:, 0]:
        panel.set_ylabel(_AXIS_LABELS[comparison.metric])
    entries = {line.get_label(): line for panel in panels.flat for line in panel.lines}
    figure.legend(
        handles=list(entries.values()),
        loc="outside lower center",
        ncols=min(len(entries), 6 if columns == 3 else 4),
        frameon=False,
    )
    figure.suptitle(comparison.objective.name, parse_math=False)
    return figure


def _draw_curve(panel: Axes, curve: Curve) -> None:
    def series(label: str, values: list[Any], **style: Any) -> None:
        # What is missing stays a gap, and a logarithmic axis has no place for zero.
        heights = np.array([np.nan if v is None or not 0 < v < 1e300 else float(v) for v in values])
        if shown := np.count_nonzero(np.isfinite(heights)):
            alone: dict[str, Any] = {"marker": "_", "markersize": 14} if shown == 1 else {}
            panel.plot([row.n for row in curve.rows], heights, label=label, **alone | style)

    rows = curve.rows
    series(
        "observed", [None if r.below_accuracy else r.observed for r in rows], color=_BLUE, zorder=3
    )
    series(
        "certified", [r.upper for r in rows], color=_ORANGE, linestyle="", marker="o", markersize=5
    )
    series("textbook", [r.textbook for r in rows], color=_GREEN, linestyle="--", zorder=1)
    series("class lower bound", [r.class_lower for r in rows], color=_GREY, linestyle=":")
    marks: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 6, "zorder": 4}
    series(
        "below accuracy",
        [r.observed if r.below_accuracy else None for r in rows],
        color=_GREY,
        **marks,
    )
    series(
        "above its bound", [r.observed if r.exceeds else None for r in rows], color=_RED, **marks
    )
    if panel.lines:
        panel.set_yscale("log")
    panel.set_title(curve.method, parse_math=False, fontsize=11)
    panel.set_xlabel("$n$")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]))
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)
