"""`sweep`: worst cases over a grid of horizons, constants and parameters."""

from __future__ import annotations

import html
import itertools
import math
import numbers
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pepcert.clock import seconds_left
from pepcert.disk import read_text
from pepcert.display.answers import Gathered
from pepcert.display.figures import brief, new_figure, plain, save, tidy
from pepcert.display.labelled import outward
from pepcert.display.searching import searching
from pepcert.display.tables import aligned, csv_table, html_table
from pepcert.display.terminal import printable
from pepcert.errors import InputError, RejectedError, check_jobs, unknown_name
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Number, constant, is_number
from pepcert.model.class_names import has_constant
from pepcert.model.labels import checked_grid, labelled, share_out
from pepcert.model.quantities import Quantity, check_quantities, metric_or_default
from pepcert.model.question import Question
from pepcert.model.tracing import Method, check_horizon
from pepcert.processes import Lost, each
from pepcert.proof.certificate import Certificate
from pepcert.proof.decoding import decode
from pepcert.saving import write_atomically
from pepcert.sweeps.store import Store, cell_name
from pepcert.sweeps.worker import Answer, Study, Task, is_about, on_cluster, rechecked, work
from pepcert.worst_cases.certify import checked_solver

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 12
_MAX_LEGEND = 24
_FIELDS = ("status", "lower", "upper", "tight", "reason", "assumptions")
_SHOWN = 40
MAX_CELLS = 1_000_000
_COLUMNS = ("method", "status", "lower", "upper", "tight", "reason", "certificate", "assumptions")


@dataclass(frozen=True, eq=False)
class Cell:
    """One method at one point of the grid."""

    method: str
    #: The value on each axis: a number, or else its text.
    setting: Mapping[str, Any]
    #: As in a result; or "failed", if the cell raised an error or has not been computed.
    status: str
    lower: Fraction | None
    upper: Fraction | None
    tight: bool
    reason: str | None
    #: Whether it came from the folder. Its certificate was checked again.
    reused: bool
    _certificate: Path | str | None
    #: What the bounds rest on, besides the problem as it was written.
    assumptions: tuple[str, ...] = ()
    _problem: str | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        return self.assumptions

    @property
    def certificate(self) -> Certificate | None:
        if (kept := self._certificate) is None:
            return None
        claim = decode(read_text(kept) if isinstance(kept, Path) else kept)
        if not is_about(claim, self._problem):
            raise InputError(f"a later sweep has replaced {kept} with a proof of another problem")
        return Certificate(claim)


def _as_cell(
    method: str, setting: Mapping[str, str], answer: Answer, store: Store | None, *, reused: bool
) -> Cell:
    kept: Path | str | None = answer.certificate
    if kept is not None and store is not None:
        kept = store.certificate(cell_name(method, setting)).absolute()
    values = {key: _value(text) for key, text in setting.items()}
    bounds = answer.lower, answer.upper, answer.tight
    return Cell(
        method,
        values,
        answer.status,
        *bounds,
        answer.reason,
        reused,
        kept,
        answer.assumptions,
        answer.problem,
    )


def _value(text: str) -> Any:
    with suppress(InputError):
        return int(number) if (number := constant(text)).denominator == 1 else number
    return text


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Gathered):
    """What `sweep` found: a cell for each method and each point of the grid."""

    cells: tuple[Cell, ...]
    metric: str

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Sweep:
        """Open a sweep's folder, and check every certificate in it."""
        store, cells = Store(folder), []
        methods, grid, metric = store.index()
        for method, setting in _coordinates(methods, grid):
            try:
                answer = rechecked(store.read(method, cell_name(method, setting)))
            except (InputError, RejectedError) as error:
                answer = Answer("failed", f"the stored cell cannot be used: {error.args[0]}")
            cells.append(_as_cell(method, setting, answer, store, reused=True))
        return cls(tuple(cells), metric)

    @property
    def table(self) -> list[dict[str, Any]]:
        """One dict a cell, as `pandas.DataFrame` takes them."""
        return [
            {"method": cell.method, **cell.setting, **{key: getattr(cell, key) for key in _FIELDS}}
            for cell in self.cells
        ]

    def plot(self, x: str | None = None, y: str | None = None) -> Figure:
        """The upper bounds as lines over the axis `x`, or with `y` as a heat map.

        By default it is a heat map if two numeric axes vary and n does not.
        """
        return _draw(self.cells, self.metric, x, y)

    def _parts(self) -> Iterable[Any]:
        return self.cells

    def _csv(self) -> str:
        rows = self._rows(digits=11)
        files = (c._certificate for c in self.cells)
        names = (f"certificates/{file.name}" if isinstance(file, Path) else "" for file in files)
        assumed = (" ".join(cell.assumptions) for cell in self.cells)
        ends = zip(["certificate", *names], ["assumptions", *assumed], strict=True)
        return csv_table([*row, *end] for row, end in zip(rows, ends, strict=True))

    def _rows(self, digits: int) -> list[list[str]]:
        def text(key: str, value: Any) -> str:
            if key in ("lower", "upper") and value is not None:
                return outward(value, up=key == "upper", digits=digits)
            return "" if value is None else str(format(value))

        table = [{key: row[key] for key in row if key != "assumptions"} for row in self.table]
        return [[*table[0]], *([text(*item) for item in row.items()] for row in table)]

    def _counts(self) -> str:
        counts = Counter(cell.status for cell in self.cells).most_common()
        reused = sum(cell.reused for cell in self.cells)
        listed = ", ".join(f"{count} {status}" for status, count in counts)
        shown = f" The first {_SHOWN} are shown." * (len(self.cells) > _SHOWN)
        return f"{len(self.cells)} cells: {listed}; {reused} from earlier runs.{shown}"

    def _footnotes(self) -> list[str]:
        counts = Counter(note for cell in self.cells for note in cell.assumptions)
        return [self._counts(), *(f"In {k} of them: {note}" for note, k in counts.items())]

    def __repr__(self) -> str:
        table = aligned(self._rows(7)[: _SHOWN + 1])
        return "\n".join([table, "", *map(printable, self._footnotes())])

    def _repr_html_(self) -> str:
        footnotes = (f"<p>{html.escape(text)}</p>" for text in self._footnotes())
        return html_table(self._rows(7)[: _SHOWN + 1]) + "".join(footnotes)


def _coordinates(
    methods: Sequence[str], grid: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[str, dict[str, Any]]]:
    for method, *values in itertools.product(methods, *grid.values()):
        yield method, dict(zip(grid, values, strict=True))


@searching()
def sweep(
    methods: Method | Sequence[Method] | Mapping[str, Method],
    function_class: FunctionClass,
    grid: Mapping[str, Iterable[Any]],
    *,
    n: int | None = None,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | None = None,
    solver: str | None = None,
    folder: str | os.PathLike[str] | None = None,
    jobs: int = -1,
    scheduler: str | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Sweep:
    """Certify each method at each point of the grid. The other arguments are as in `certify`.

    Args:
        grid: values by axis. An axis is "n", a constant of the class, or a parameter. Write
            "param.L" for a parameter that has the name of a constant or of a column.
        folder: keeps each finished cell, the table and the plot. Another sweep into it computes
            only the cells that are missing or whose problem has changed.
        jobs: the number of local processes; -1 for all cores.
        scheduler: the address of a Dask scheduler, to use in their place.
        time_limit: for the whole sweep. The cells that it leaves out have failed.
    """
    check_class(function_class)
    check_jobs(jobs)
    check_quantities(metric := metric_or_default(metric, function_class), initial)
    by_label = labelled(methods)
    axes = _axes(grid, n, len(by_label))
    questions = {
        label: Question.of(method, function_class, metric, initial, initial_bound)
        for label, method in by_label.items()
    }
    study = Study(questions, checked_solver(solver))
    count = len(by_label) * math.prod(map(len, axes.values()))
    axis_values = {key: [*values] for key, values in axes.items()}
    places = list(_coordinates([*by_label], axis_values))
    store = None if folder is None else Store(folder)

    def task(k: int) -> Task:
        label, setting = places[k]
        values = {key: axes[key][text] for key, text in setting.items()}
        steps = values.pop("n")
        stored = store.reusable(cell_name(label, setting)) if store else None
        constants = {key: v for key, v in values.items() if has_constant(function_class, key)}
        own = {key.removeprefix("param."): v for key, v in values.items() if key not in constants}
        shares = share_out({**(params or {}), **own}, by_label)
        return Task(label, steps, constants, shares[label], stored)

    task(0)  # A misspelt axis is an error of the study, and not of each cell.
    title = metric if isinstance(metric, str) else " + ".join(f"{w} {k}" for k, w in metric.items())
    if store is not None:
        options = [function_class, initial, initial_bound, sorted((params or {}).items())]
        store.begin([*by_label], axis_values, title, _text(options))
    if scheduler is None:
        answers = each(partial(work, study), task, count, jobs, by_label.values())
    else:
        answers = on_cluster(study, task, count, scheduler)
    cells = {}
    for k, given in answers:
        answer = Answer("failed", given.value) if isinstance(given, Lost) else given
        # What the time limit cut short is left for a later sweep.
        if kept := store if given is not Lost.LATE and seconds_left() else None:
            kept.save(places[k][0], cell_name(*places[k]), answer)
        cells[k] = _as_cell(*places[k], answer, kept, reused=answer.is_reused)
        if progress is not None:
            progress(f"{len(cells):,} of {count:,} cells")
    found = Sweep(tuple(cells[k] for k in range(count)), title)
    if store is not None:
        write_atomically(store.folder / "table.csv", found._csv())
        save(found.plot(), store.folder / "plot.png")
    return found


def _axes(
    grid: Mapping[str, Iterable[Any]], n: int | None, methods: int
) -> dict[str, dict[str, Any]]:
    """Each axis's values by their text, without repeats."""
    if not isinstance(grid, Mapping):
        raise InputError(f'the grid is a dict such as {{"n": [1, 2, 3]}}, got {grid!r:.40}')
    if ("n" in grid) == (n is not None):
        raise InputError("give n once: as an axis of the grid, or as a number beside it")
    for key in grid:
        if key in _COLUMNS:
            raise InputError(f"{key!r} is a column of the table; call the axis 'param.{key}'")
    listed = checked_grid({"n": [n], **grid}, MAX_CELLS, methods)
    axes = {key: {_text(value): value for value in values} for key, values in listed.items()}
    for horizon in axes["n"].values():
        check_horizon(horizon)
    return axes


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if is_number(value) and not isinstance(value, bool):
        return repr(constant(value))
    return str(value)


def _draw(cells: Sequence[Cell], metric: str, x: str | None, y: str | None) -> Figure:
    values = {key: [*{c.setting[key]: 0 for c in cells}] for key in cells[0].setting}
    for name in (x, y):
        if name is not None and name not in values:
            raise unknown_name("axis", name, values)
    varying = [key for key in values if len(values[key]) > 1]
    numeric = [key for key in varying if all(isinstance(v, numbers.Real) for v in values[key])]
    if x is None and y is None and len(numeric) == 2 and "n" not in numeric:
        x, y = numeric
    x = x or next(key for key in (*numeric, *varying, *values) if key != y)
    groups: dict[str, list[Cell]] = defaultdict(list)
    short = {key: dict(zip(values[key], brief(values[key]), strict=True)) for key in varying}
    for cell in cells:
        rest = (f"{key} = {short[key][cell.setting[key]]}" for key in varying if key not in (x, y))
        groups[", ".join([cell.method, *rest])].append(cell)
    label = f"certified bound on {metric}"
    if y is None or len(groups) > _MAX_PANELS:
        return _lines(groups, x, label)
    return _maps(groups, {x: values[x], y: values[y]}, label)


def _height(cell: Cell) -> float:
    """What is missing stays a gap, and a logarithmic axis has no place for zero."""
    return float(cell.upper) if cell.upper and 0 < cell.upper < 1e300 else math.nan


def _places(values: list[Any]) -> list[Any]:
    if all(isinstance(value, numbers.Real) for value in values):
        return list(map(float, values))
    return [plain(str(value)) for value in values]


def _lines(groups: dict[str, list[Cell]], x: str, label: str) -> Figure:
    figure = new_figure(7, 4.2)
    panel = figure.subplots()
    for cells in groups.values():
        panel.plot(_places([c.setting[x] for c in cells]), [*map(_height, cells)], marker=".")
    if any(_height(cell) > 0 for cells in groups.values() for cell in cells):
        panel.set_yscale("log")
    panel.set(xlabel=plain(x), ylabel=plain(label))
    if x == "n":
        panel.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    tidy(panel)
    if len(groups) <= _MAX_LEGEND:
        figure.legend(panel.lines, [*map(plain, groups)], loc="outside right upper", frameon=False)
    return figure


def _maps(groups: dict[str, list[Cell]], axes: dict[str, list[Any]], label: str) -> Figure:
    from matplotlib.colors import LogNorm

    (x, xs), (y, ys) = (
        (key, sorted(v, key=lambda v: (type(v) is str, v))) for key, v in axes.items()
    )
    columns = min(len(groups), 3)
    rows = math.ceil(len(groups) / columns)
    figure = new_figure(4 * columns + 1.5, 3.8 * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    heights = [h for cells in groups.values() for h in map(_height, cells) if h > 0]
    norm = LogNorm(min(heights, default=1), max(heights, default=1))
    for panel, (name, cells) in zip(panels.flat, groups.items(), strict=False):
        image = np.full((len(ys), len(xs)), np.nan)
        for cell in cells:
            image[ys.index(cell.setting[y]), xs.index(cell.setting[x])] = _height(cell)
        mesh = panel.pcolormesh(_places(xs), _places(ys), image, norm=norm, shading="nearest")
        panel.set(xlabel=plain(x), ylabel=plain(y), title=plain(name))
    for panel in panels.flat[len(groups) :]:
        panel.set_visible(False)
    figure.colorbar(mesh, ax=panels, label=plain(label))
    return figure
