"""The result of `sweep`."""

from __future__ import annotations

import html
import itertools
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pepcert.errors import InputError
from pepcert.files import read_text
from pepcert.model.numbers import constant
from pepcert.proof.certificate import Certificate
from pepcert.proof.decoding import decode
from pepcert.proof.evidence import RejectedError
from pepcert.render.summary import outward
from pepcert.render.tables import aligned, csv_table, html_table, printable
from pepcert.sweeps.cells import Answer, is_about, rechecked
from pepcert.sweeps.store import Store, cell_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIELDS = ("status", "lower", "upper", "tight", "reason", "assumptions")
_SHOWN = 40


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
    def certificate(self) -> Certificate | None:
        if (kept := self._certificate) is None:
            return None
        claim = decode(read_text(kept) if isinstance(kept, Path) else kept)
        if not is_about(claim, self._problem):
            raise InputError(f"a later sweep has replaced {kept} with a proof of another problem")
        return Certificate(claim)


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    cells: tuple[Cell, ...]
    metric: str

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Sweep:
        """Open a sweep's folder, and check every certificate in it."""
        store, cells = Store(folder), []
        methods, grid, metric = store.index()
        for method, setting in coordinates(methods, grid):
            try:
                answer = rechecked(store.read(method, cell_name(method, setting)))
            except (InputError, RejectedError) as error:
                answer = Answer("failed", f"the stored cell cannot be used: {error.args[0]}")
            cells.append(as_cell(method, setting, answer, store, reused=True))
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
        from pepcert.render.sweep_figure import draw

        return draw(self, x, y)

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


def coordinates(
    methods: Sequence[str], grid: Mapping[str, Sequence[Any]]
) -> Iterator[tuple[str, dict[str, Any]]]:
    for method, *values in itertools.product(methods, *grid.values()):
        yield method, dict(zip(grid, values, strict=True))


def as_cell(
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
