"""A worst case as a matplotlib figure, with the method's points on it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pepcert.arrays import Floats
from pepcert.display.figures import BLUE, GREY, ORANGE, RED, new_figure, plain, tidy
from pepcert.exact.function_class import FunctionClass
from pepcert.runs.interpolant import Hull, Table

_MOST_NAMES, _MOST_PANELS = 8, 6


class Drawn(Protocol):
    dimension: int
    _class: FunctionClass
    _is_member: bool
    _named: dict[str, Floats]
    _names: list[str]
    _tables: list[Table]
    _visited: list[str]


def draw(worst: Drawn) -> Figure:
    points = {name: worst._named[name] for name in worst._visited}
    terms = [([table], name) for table, name in zip(worst._tables, worst._names, strict=True)]
    has_sum = len(terms) > 1 and all(_has_values(table) for table in worst._tables)
    has_sum &= worst.dimension < 3 or not any(isinstance(table, Hull) for table in worst._tables)
    if has_sum:
        terms.insert(0, (worst._tables, " + ".join(worst._names)))
    shown = terms[:_MOST_PANELS]
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    figure = new_figure(max(3.7 * columns, 6.4), (4.2 if len(shown) == 1 else 3.6) * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    view = _View(np.array([*points.values()]))
    for panel, (tables, name) in zip(panels.flat, shown, strict=False):
        (_on_a_line if worst.dimension == 1 else _in_a_plane)(panel, tables, points, view)
        panel.set_title(plain(name) if len(shown) > 1 else "", fontsize=11)
        tidy(panel)
    for panel in panels.flat[len(shown) :]:
        panel.set_visible(False)
    what = "A worst case in" if worst._is_member else "Data that meet the conditions of"
    title = plain(f"{what} {worst._class!r}")
    if worst.dimension > 2:
        title += f"\nA plane in dimension {worst.dimension}, with the points projected onto it"
    figure.suptitle(title, fontsize=11)
    return figure


class _View:
    """The line or plane that is drawn, and the part of it."""

    def __init__(self, points: Floats) -> None:
        size = points.shape[1]
        self.origin = points[0] if size > 2 else np.zeros(size)
        self.axes = np.linalg.svd(points - self.origin)[2][:2] if size > 2 else np.eye(size)
        flat = self.flat(points)
        reach = np.ptp(flat, axis=0).max() or 1
        margins = np.maximum(0.2 * reach, (1.3 * reach - np.ptp(flat, axis=0)) / 2)
        self.low, self.high = flat.min(axis=0) - margins, flat.max(axis=0) + margins

    def flat(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) @ self.axes.T)

    def grid(self, count: int) -> Floats:
        ticks = (np.linspace(*ends, count) for ends in zip(self.low, self.high, strict=True))
        return np.asarray(self.origin + np.stack(np.meshgrid(*ticks), axis=-1) @ self.axes)


def _has_values(table: Table) -> bool:
    return table.is_global and not table._class._is_operator


def _graph(table: Table, grid: Floats) -> tuple[Floats, Floats]:
    """Points with the operator's outputs there. A set-valued one is traced by its resolvent."""
    points = grid.reshape(-1, grid.shape[-1])
    if table.is_global:
        return points, np.array([table.at(x)[1] for x in points])
    if type(table) is Table:
        return points[:0], points[:0]
    landed = np.array([table.prox(x, 1) for x in points])
    return landed, points - landed


def _total(tables: Sequence[Table]) -> Callable[[Floats], float]:
    return lambda x: sum(table.at(x)[0] for table in tables)


def _on_a_line(
    panel: Axes, tables: Sequence[Table], points: Mapping[str, Floats], view: _View
) -> None:
    table = tables[0]
    is_operator = table._class._is_operator
    line = np.sort(np.concatenate([view.grid(241), [*points.values()]]), axis=0)
    if is_operator:
        x, outputs = _graph(table, line)
        panel.plot(x, outputs, color=BLUE)
        panel.plot(line, line if table._class._seeks_fixed_point else 0 * line, ":", color=GREY)
    elif all(map(_has_values, tables)):
        panel.plot(line, [_total(tables)(x) for x in line], color=BLUE)
    else:
        for (x,), (g,), f in zip(table._x, table._g, table._f, strict=True):
            tangent = np.array([-1, 1]) * (view.high[0] - view.low[0]) / 25
            panel.plot(x + tangent, f + g * tangent, color=BLUE)
    places = {}
    for name, x in points.items():
        if len(tables) > 1:
            places[name] = x[0], _total(tables)(x)
        elif (k := table._near(table._x, x)) is not None:
            places[name] = x[0], table._g[k, 0] if is_operator else table._f[k]
    _path(panel, {name: place for name, place in places.items() if np.isfinite(place[1])})
    panel.set(xlabel="$x$", ylabel="output" if is_operator else "value")


def _in_a_plane(
    panel: Axes, tables: Sequence[Table], points: Mapping[str, Floats], view: _View
) -> None:
    table = tables[0]
    if len(tables) == 1 and isinstance(table, Hull):
        corners = view.flat(table._x)
        for triple in itertools.combinations(corners[1:30], 2):
            panel.fill(*np.transpose([corners[0], *triple]), color="#CFE4F2", zorder=0)
    elif all(map(_has_values, tables)):
        grid = view.grid(37)
        heights = np.ma.masked_invalid(np.apply_along_axis(_total(tables), -1, grid))
        if heights.count() and heights.max() > heights.min():
            filled = panel.contourf(*view.flat(grid).T, heights.T, 14, cmap="Blues", alpha=0.7)
            panel.figure.colorbar(filled, ax=panel, label="value", shrink=0.8)
    else:
        is_move = table._class._seeks_fixed_point  # Then an arrow points from x to its image.
        field = _graph(table, view.grid(13)) if table._class._is_operator else (table._x[:0],) * 2
        x, g = (np.vstack(pair) for pair in zip(field, (table._x, table._g), strict=True))
        arrows = (g - x if is_move else g) @ view.axes.T
        colours = ["#9DBFD8"] * len(field[0]) + [BLUE] * len(table._x)
        if arrows.any():
            panel.quiver(*view.flat(x).T, *arrows.T, color=colours, angles="xy", width=0.004)
    _path(panel, {name: tuple(view.flat(x)) for name, x in points.items()})
    (left, bottom), (right, top) = view.low, view.high
    panel.locator_params(nbins=5)
    panel.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")


def _path(panel: Axes, places: Mapping[str, Any]) -> None:
    solutions = [name for name in places if name.endswith("*")]
    steps = [name for name in places if name not in solutions]
    path = np.array([places[name] for name in steps]).reshape(-1, 2)
    panel.plot(*path.T, color=RED, marker="o", markersize=4.5, linewidth=0.8, linestyle="--")
    for name in solutions:
        panel.plot(*places[name], "*", color=ORANGE, markersize=13, markeredgecolor="black")
    named = steps if len(steps) <= _MOST_NAMES else [*steps[:3], steps[-1]]
    corners = np.array([*places.values()]).reshape(-1, 2)
    spans, written = np.ptp(corners, axis=0) if len(corners) else 1, list[Floats]()
    for name in [*solutions, *named[:1], *named[:0:-1]]:
        place = np.array(places[name])
        if not any((abs(place - other) <= 0.04 * spans).all() for other in written):
            written.append(place)
            panel.annotate(_symbol(name), places[name], xytext=(-4, 8), textcoords="offset points")


def _symbol(name: str) -> str:
    letter, _, index = name.partition("_")
    return "$x^*$" if name == "x*" else f"${letter}_{{{index}}}$" if index.isdigit() else name
