"""`rate_map`: rates and cycles over two parameters."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pepcert.display.answers import Gathered
from pepcert.display.figures import ORANGE, RED, new_figure, plain
from pepcert.display.labelled import Labelled, outward
from pepcert.display.searching import searching
from pepcert.errors import InputError, check_jobs
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import constant
from pepcert.model.class_names import has_constant, with_constants
from pepcert.model.labels import checked_grid
from pepcert.model.tracing import Method, check_call
from pepcert.processes import Lost, each
from pepcert.rates.rate import Rate, rate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_CELLS = 10_000
_KINDS = {
    "cycle": ("a cycle is proved", RED),
    "diverges": ("divergence is proved", ORANGE),
    "sublinear": ("a sublinear bound is proved", "#BBBBBB"),
    "undecided": ("nothing is proved", "#F0F0F0"),
}


@dataclass(frozen=True, eq=False, repr=False)
class RateMap(Labelled, Gathered):
    """What `rate_map` found: a `Rate` for each point of the grid."""

    #: The values on the horizontal axis and on the vertical one, by name.
    grid: Mapping[str, tuple[Any, ...]]
    #: The result at each pair of values, with its certificate.
    rates: Mapping[tuple[Any, Any], Rate]

    @property
    def table(self) -> list[dict[str, Any]]:
        """One dict a cell, as `pandas.DataFrame` takes them."""
        keys = ("status", "rate", "constant", "period", "reason", "assumptions", "growth")
        return [
            dict(zip(self.grid, pair, strict=True)) | {key: getattr(found, key) for key in keys}
            for pair, found in self.rates.items()
        ]

    def plot(self) -> Figure:
        """A matplotlib figure, with the proved rates in colour and the other verdicts marked."""
        from matplotlib.colors import ListedColormap
        from matplotlib.patches import Patch

        (x, xs), (y, ys) = self.grid.items()
        cells = [[self.rates[a, b] for a in xs] for b in ys]
        figure, handles = new_figure(6.4, 4.6), []
        panel, places = figure.subplots(), ([*map(_place, xs)], [*map(_place, ys)])
        heights = np.array([[*map(_height, row)] for row in cells])
        if np.isfinite(heights).any():
            mesh = panel.pcolormesh(*places, heights, shading="nearest", cmap="viridis_r", vmax=1)
            figure.colorbar(mesh, ax=panel, label="proved rate")
        for status, (label, colour) in _KINDS.items():
            shown = np.array([[1 if c.status == status else np.nan for c in row] for row in cells])
            if np.isfinite(shown).any():
                panel.pcolormesh(*places, shown, shading="nearest", cmap=ListedColormap([colour]))
                handles.append(Patch(facecolor=colour, edgecolor="#999999", label=label))
        panel.set(xlabel=plain(x), ylabel=plain(y))
        if handles:
            figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
        return figure

    def _parts(self) -> Iterable[Any]:
        return self.rates.values()

    def _lines(self) -> list[tuple[str, str]]:
        counts = Counter(found.status for found in self.rates.values()).most_common()
        rows = [("cells", ", ".join(f"{count} {status}" for status, count in counts))]
        proved = {
            pair: found.rate
            for pair, found in self.rates.items()
            if found.period is None and found.rate is not None
        }
        if proved:
            best = min(proved, key=proved.__getitem__)
            place = ", ".join(
                f"{key} = {_place(v):g}" for key, v in zip(self.grid, best, strict=True)
            )
            rows.append(("best", f"rate {outward(proved[best], up=True, digits=4)} at {place}"))
        notes = dict.fromkeys(note for found in self.rates.values() for note in found.assumptions)
        return rows + [("note", note) for note in notes]


def _place(value: Any) -> float:
    return float(constant(value))


def _height(found: Rate) -> float:
    return float(found.rate or 0) if found.status == "certified" else np.nan


@searching()
def rate_map(
    method: Method,
    function_class: FunctionClass,
    grid: Mapping[str, Iterable[Any]],
    *,
    params: Mapping[str, Any] | None = None,
    jobs: int = -1,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
    **options: Any,
) -> RateMap:
    """Call `rate` at each point of a grid with two axes.

    Args:
        grid: the values of two parameters, or constants of the class.
        jobs: the number of processes; -1 for all cores.
        time_limit: for the whole map. The cells that it leaves out are undecided.
        options: go to `rate`. Here `tolerance` is 1e-3 and `sublinear` is False, unless given.
    """
    check_class(function_class)
    check_jobs(jobs)
    if not isinstance(grid, Mapping) or len(grid) != 2:
        raise InputError('a map has two axes, such as {"alpha": [1, 2], "beta": [0, 0.5]}')
    axes = {
        key: tuple(sorted({constant(value, key): value for value in values}.values(), key=constant))
        for key, values in checked_grid(grid, MAX_CELLS).items()
    }
    own = [key for key in axes if not has_constant(function_class, key)]
    check_call(method, {**(params or {}), **dict.fromkeys(own)})
    options = {"tolerance": 1e-3, "sublinear": False} | options
    at = partial(_rate_at, method, function_class, params or {}, own, options)
    pairs, rates, failures = [*itertools.product(*axes.values())], {}, []
    settings = [dict(zip(axes, pair, strict=True)) for pair in pairs]
    for k, answer in each(at, settings.__getitem__, len(pairs), jobs, [method]):
        failures += [answer] * isinstance(answer, str)
        found = answer.value if isinstance(answer, Lost) else answer
        rates[pairs[k]] = Rate("undecided", None, found, ()) if isinstance(found, str) else found
        if progress is not None:
            progress(f"{len(rates):,} of {len(pairs):,} cells")
    if len(failures) == len(pairs):
        raise InputError(str(failures[0]))
    return RateMap(axes, {pair: rates[pair] for pair in pairs})


def _rate_at(
    method: Method,
    cls: FunctionClass,
    params: Mapping[str, Any],
    own: list[str],
    options: dict[str, Any],
    setting: dict[str, Any],
) -> Rate | str:
    """The reason, where the values are out of the method's range."""
    try:
        cls = with_constants(cls, {key: v for key, v in setting.items() if key not in own})
        given = {**params, **{key: setting[key] for key in own}}
        return rate(method, cls, params=given, **options)
    except InputError as error:
        return error.message
