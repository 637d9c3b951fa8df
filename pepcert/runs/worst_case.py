"""The function that interpolates a witness, on arrays and as a figure with the method's points."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pepcert.arrays import Floats
from pepcert.display.figures import BLUE, GREY, ORANGE, RED, new_figure, plain, tidy
from pepcert.errors import InputError
from pepcert.exact.evaluation import evaluate
from pepcert.exact.function_class import Sum
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, SampledFunction, Statement
from pepcert.model.problem import only_necessary
from pepcert.proof.evidence import Witness
from pepcert.runs.interpolant import Hull, Table, through

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Panel
    from matplotlib.figure import Figure

_MOST_NAMES, _MOST_PANELS = 8, 6


class Axes:
    """Coordinates in which a witness's inner product is the usual one."""

    def __init__(self, witness: Witness) -> None:
        self._dimension, self._change = witness.dimension, None
        if witness.metric is not None:
            metric = np.array([list(map(to_float, row)) for row in witness.metric])
            norms = np.sqrt(metric.diagonal())
            units = np.where(norms > 0, norms, 1)
            lengths, axes = np.linalg.eigh((metric + metric.T) / 2 / np.outer(units, units))
            self._change = norms, axes * np.sqrt(lengths.clip(0)), axes.T

    def arrays(self, vectors: Sequence[Coordinates]) -> Floats:
        d = self._dimension
        arrays = np.array([[to_float(v[k]) for k in range(d)] for v in vectors]).reshape(-1, d)
        if self._change is None:
            return arrays
        norms, stretched, back = self._change
        return np.asarray((arrays * norms) @ stretched @ back)


class WorstCase:
    """A member of the class that attains the lower bound.

    It is an oracle like any other: `method(worst, worst.x0, n)` runs the method on it.
    """

    def __init__(
        self, statement: Statement, witness: Witness, functions: Sequence[SampledFunction]
    ) -> None:
        self.dimension = witness.dimension
        classes = [function.function_class for function in functions]
        self._class = classes[0] if len(classes) == 1 else Sum(*classes)
        vectors = witness.expand(statement)
        axes = Axes(witness)
        images, arrays = witness.images(vectors), axes.arrays(vectors)
        self._named: dict[str, Floats] = {
            v.name: x for v, x in zip(statement.vectors, arrays, strict=True)
        }
        minimizer = functions[0].minimizer if len(functions) == 1 else None
        self._solution = statement.vectors[minimizer.point].name if minimizer else "x*"
        self._names = [function.name for function in functions]
        sampled = {sample.point for function in functions for sample in function.samples}
        #: The points at which it was asked, in order.
        self._visited = [statement.vectors[k].name for k in sorted(sampled)]
        self._tables = [
            through(
                f.function_class,
                arrays[[s.point for s in samples]],
                axes.arrays([s.pair(vectors)[1] for s in samples]),
                np.array(
                    [to_float(evaluate(s.value, vectors, witness.values, images)) for s in samples]
                ),
            )
            for f in functions
            for samples in [[s for s in f.samples if not s.is_adjoint]]
        ]
        # Conditions that are only necessary are no matter once a member has been built.
        own = {only_necessary(f.function_class) for f in functions if f.function_class._is_operator}
        is_built = self.is_global and len(functions) == len(statement.functions)
        is_built &= all(f.function_class.tight or f.function_class._is_operator for f in functions)
        self._is_member = not statement.is_relaxed or (is_built and own >= {*statement.relaxations})
        #: The terms of a sum.
        self.parts = (
            (self,)
            if len(functions) == 1
            else tuple(WorstCase(statement, witness, [f]) for f in functions)
        )

    @property
    def is_global(self) -> bool:
        """Whether it is defined everywhere. If not, it answers at the witness's points only."""
        return all(table.is_global for table in self._tables)

    @property
    def L(self) -> float:
        return float(self._class._constant("L"))

    @property
    def mu(self) -> float:
        return float(self._class._constant("mu"))

    @property
    def vectors(self) -> Mapping[str, Floats]:
        """The witness's points and gradients, under the names that the theorem gives them."""
        return MappingProxyType({name: vector.copy() for name, vector in self._named.items()})

    @property
    def x0(self) -> Floats:
        """The starting point."""
        if "x_0" not in self._named:
            raise InputError("the problem has no point named x_0; look in `vectors`")
        return self._named["x_0"].copy()

    @property
    def minimizer(self) -> Floats:
        if self._solution not in self._named:
            raise InputError("the problem does not assume that this function has a minimizer")
        return self._named[self._solution].copy()

    @property
    def minimum(self) -> float:
        return float(self.value(self.minimizer))

    def value(self, x: ArrayLike) -> float | Floats:
        """f at a point, or at each point along the last axis."""
        values = self._along(x, lambda point: sum(table.at(point)[0] for table in self._tables))
        return float(values) if values.ndim == 0 else values

    def grad(self, x: ArrayLike) -> Floats:
        """The gradient. At a kink where the witness has a subgradient, it is that one."""
        return self._along(x, lambda point: sum(table.at(point)[1] for table in self._tables))

    def __call__(self, x: ArrayLike) -> float | Floats:
        return self.grad(x) if self._class._is_operator else self.value(x)

    def prox(self, x: ArrayLike, step: float = 1) -> Floats:
        """The minimizer over y of f(y) + |y - x|^2 / (2 step); for an operator, the resolvent."""
        step = float(step)
        if step < 0 or 1 + step * to_float(self._class._curvatures()[0]) <= 0:
            raise InputError("the step of prox must be at least 0, and below 1/L if f is nonconvex")
        if step == 0:
            return self._along(x, np.copy)
        table = self._tables[0] if len(self._tables) == 1 else Table.of_sum(self._tables)
        return self._along(x, lambda point: table.prox(point, step))

    resolvent = project = prox

    def linear_minimizer(self, direction: ArrayLike) -> Floats:
        """The witness's minimizer of <direction, x> over the set."""
        return self._along(direction, lambda d: self._tables[0].point_with_gradient(-d))

    def plot(self) -> Figure:
        """A matplotlib figure of the function or operator, with the method's points on it.

        Past two dimensions it shows the plane that lies nearest to those points.
        """
        return _draw(self)

    def __repr__(self) -> str:
        return f"<worst case on R^{self.dimension} in {self._class!r}>"

    def _along(self, x: ArrayLike, compute: Callable[[Floats], Any]) -> Floats:
        points = np.atleast_1d(np.asarray(x, float))
        if points.shape[-1] != self.dimension:
            raise InputError(
                f"this function takes points with {self.dimension} coordinates along the last "
                f"axis, got shape {points.shape}"
            )
        return np.apply_along_axis(compute, -1, points)


def _draw(worst: WorstCase) -> Figure:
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
    panel: Panel, tables: Sequence[Table], points: Mapping[str, Floats], view: _View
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
    panel: Panel, tables: Sequence[Table], points: Mapping[str, Floats], view: _View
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


def _path(panel: Panel, places: Mapping[str, Any]) -> None:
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
