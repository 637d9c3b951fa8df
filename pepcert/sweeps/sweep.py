"""`sweep`: worst cases over a grid of horizons, constants and parameters."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from pepcert.errors import InputError, check_jobs
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Number, constant, is_number
from pepcert.model.class_names import has_constant
from pepcert.model.labels import checked_grid, labelled, share_out
from pepcert.model.quantities import Quantity, check_quantities, metric_or_default
from pepcert.model.question import Question
from pepcert.model.tracing import Method, check_horizon
from pepcert.saving import write_atomically
from pepcert.sweeps import executors
from pepcert.sweeps.cell import as_cell
from pepcert.sweeps.result import Sweep, coordinates
from pepcert.sweeps.store import Store, cell_name
from pepcert.sweeps.worker import Study, Task
from pepcert.worst_cases.certify import checked_solver

MAX_CELLS = 1_000_000
_COLUMNS = ("method", "status", "lower", "upper", "tight", "reason", "certificate", "assumptions")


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
) -> Sweep:
    """Certify each method at each point of the grid. The other arguments are as in `certify`.

    Args:
        grid: values by axis. An axis is "n", a constant of the class, or a parameter. Write
            "param.L" for a parameter that has the name of a constant or of a column.
        folder: keeps each finished cell, the table and the plot. Another sweep into it computes
            only the cells that are missing or whose problem has changed.
        jobs: the number of local processes; -1 for all cores.
        scheduler: the address of a Dask scheduler, to use in their place.
    """
    check_class(function_class)
    check_jobs(jobs)
    check_quantities(metric := metric_or_default(metric, function_class), initial)
    by_label, axes = (named := labelled(methods)), _axes(grid, n, len(named))
    questions = {
        label: Question.of(method, function_class, metric, initial, initial_bound)
        for label, method in by_label.items()
    }
    study = Study(questions, checked_solver(solver))
    count = len(by_label) * math.prod(map(len, axes.values()))
    axis_values = {key: [*values] for key, values in axes.items()}
    places = list(coordinates([*by_label], axis_values))
    store = None if folder is None else Store(folder)

    def task(k: int) -> Task:
        label, setting = places[k]
        values = {key: axes[key][text] for key, text in setting.items()}
        steps, stored = (
            values.pop("n"),
            store.reusable(cell_name(label, setting)) if store else None,
        )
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
        answers = executors.locally(study, task, count, jobs)
    else:
        answers = executors.on_cluster(study, task, count, scheduler)
    cells = {}
    for k, answer in answers:
        if store is not None:
            store.save(places[k][0], cell_name(*places[k]), answer)
        cells[k] = as_cell(*places[k], answer, store, reused=answer.is_reused)
        if progress is not None:
            progress(f"{len(cells):,} of {count:,} cells")
    found = Sweep(tuple(cells[k] for k in range(count)), title)
    if store is not None:
        from pepcert.display.figures import save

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
