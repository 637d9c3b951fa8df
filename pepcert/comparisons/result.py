"""The result of `compare`, as a table and as files: an HTML page, a CSV table and certificates."""

from __future__ import annotations

import base64
import os
from dataclasses import dataclass
from fractions import Fraction
from html import escape
from typing import TYPE_CHECKING, Any

from pepcert.comparisons.curves import Curve, Row, draw
from pepcert.display.answers import Gathered
from pepcert.display.figures import picture_of
from pepcert.display.labelled import outward
from pepcert.display.tables import csv_table, html_table
from pepcert.display.terminal import printable
from pepcert.runs.objective import Objective, Optimum
from pepcert.saving import check_folder, make_folder, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The fields of a row, in JSON and in CSV.
FIELDS = (
    "method",
    "n",
    "observed",
    "upper",
    "textbook",
    "class_lower",
    "below_accuracy",
    "exceeds",
)

ADAPTIVE_SCOPE = (
    "The bounds hold for every function of the class on which the method's tests pass with the "
    "constants of this run. They are not the worst case of an adaptive method."
)

_LOWER_ABOVE_CERTIFIED = (
    "Where the class lower bound is above the certified one, the hardest function of the class "
    "would have failed the tests with this run's constants, and made the method choose others."
)

_COLUMNS = ("n", "observed", "certified", "textbook", "class lower")
_ALL_ROWS_UP_TO = 30
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font: 15px/1.5 sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }}
img {{ max-width: 100%; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 0.1rem 0.9rem; text-align: right; border-bottom: 1px solid #ddd; }}
.broken {{ border-left: 4px solid #D55E00; padding: 0.4rem 0.8rem; background: #fdf1e8; }}
</style>
</head>
<body>
<h1>{title}</h1>
<p>{heading}</p>
{violations}
<img alt="A plot of the tables below" src="data:image/svg+xml;base64,{figure}">
<p><b>Certified</b> bounds were accepted by the exact checker, given the problem's constants.
<b>Textbook</b> bounds are stated in the literature and not checked. The <b>class lower</b> bound is
about the hardest function of the class, so a run may well be below it, and so may the bound for
an adaptive run's own constants.</p>
{tables}
</body>
</html>
"""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Gathered):
    """What `compare` found: each method's run, beside its certified bounds."""

    objective: Objective
    optimum: Optimum
    metric: str
    initial: str
    #: The bound on the initial quantity that the certificates in the Euclidean norm assume.
    initial_bound: Fraction
    curves: tuple[Curve, ...]

    @property
    def rows(self) -> tuple[Row, ...]:
        return tuple(row for curve in self.curves for row in curve.rows)

    @property
    def violations(self) -> tuple[str, ...]:
        return tuple(f"{c.method}: {c.violation}" for c in self.curves if c.violation)

    def _parts(self) -> list[Any]:
        return [curve.rows[-1].result for curve in self.curves if curve.rows[-1].result]

    def plot(self, against: str = "n", *, panels: bool = True) -> Figure:
        """A matplotlib figure: all runs with their certified bounds, and below it a panel for each.

        Args:
            against: the horizontal axis: "n", "seconds", or a kind of call, such as "hessian".
            panels: whether to draw the panels, which add the textbook and class lower bounds.
        """
        return draw(self.curves, self.metric, self.objective.name, against, panels=panels)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, comparison.csv and each method's last certificate."""
        check_folder(folder, report_files(len(self.curves)))
        target = make_folder(folder)
        write_atomically(target / "comparison.csv", self._as_csv())
        tables = []
        for number, curve in enumerate(self.curves, start=1):
            tables.append(_curve_as_html(curve))
            last = curve.rows[-1]
            if last.upper is not None and last.result and last.result.certificate:
                name = f"certificate-{number}.json"
                last.result.certificate.save(target / name)
                tables.append(f"<p>To check the last bound: <code>pepcert verify {name}</code></p>")
        picture = picture_of(self.plot(), format="svg", metadata={"Date": None})
        page = _PAGE.format(
            title=escape(f"Runs and bounds on {self.objective.name}"),
            heading="<br>".join(map(escape, self._heading())),
            violations="".join(f'<p class="broken">{escape(text)}</p>' for text in self.violations),
            figure=base64.b64encode(picture).decode(),
            tables="\n".join(tables),
        )
        write_atomically(target / "report.html", page)

    @property
    def _fields(self) -> tuple[str, ...]:
        return (*FIELDS, "theorem") if any(curve.theorem for curve in self.curves) else FIELDS

    def _as_csv(self) -> str:
        def cell(value: object) -> object:
            return outward(value, up=True, digits=11) if isinstance(value, Fraction) else value

        fields = self._fields
        rows = (
            [*(cell(getattr(row, field)) for field in fields), " ".join(row.assumptions)]
            for row in self.rows
        )
        return csv_table([[*fields, "assumptions"], *rows])

    def _heading(self) -> list[str]:
        objective, optimum = self.objective, self.optimum
        error = f" +- {optimum.value_error:.1g}" if optimum.value_error else ""
        bound = outward(self.initial_bound, up=True, digits=6)
        size = len(objective.x0)
        return [
            *objective.notes,
            f"{objective.name}, in dimension {size:,}: f* = {optimum.value:.12g}{error}",
            f"{self.metric}, from {self.initial} <= {bound}",
        ]

    def __repr__(self) -> str:
        lines = self._heading()
        for curve in self.curves:
            scope = curve.function_class._describe()
            lines += ["", f"{curve.method}, bounded over functions that are {scope}"]
            for first, *rest in (_COLUMNS, *map(_cells, _shown(curve))):
                lines.append((f"{first:>5}" + "".join(f"{cell:>14}" for cell in rest)).rstrip())
            lines += _remarks(curve)
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        opening = f"<p>{'<br>'.join(map(escape, self._heading()))}</p>"
        return opening + "".join(map(_curve_as_html, self.curves))


def _curve_as_html(curve: Curve) -> str:
    scope = f"Bounded over functions that are {curve.function_class._describe()}."
    remarks = "".join(f"<p>{escape(remark)}</p>" for remark in _remarks(curve))
    table = html_table([_COLUMNS, *map(_cells, _shown(curve))])
    return f"<h3>{escape(curve.method)}</h3><p>{escape(scope)}</p>{table}{remarks}"


def _shown(curve: Curve) -> list[Row]:
    is_short = len(curve.rows) <= _ALL_ROWS_UP_TO
    return [row for row in curve.rows if is_short or row.result or row is curve.rows[-1]]


def _cells(row: Row) -> tuple[str, ...]:
    mark = "!" if row.exceeds else "~" if row.below_accuracy else ""
    upper: str = row.result.status if row.result else ""
    if row.upper is not None:
        upper = outward(row.upper, up=True, digits=5)
    stated = ("" if bound is None else f"{bound:.5g}" for bound in (row.textbook, row.class_lower))
    return (str(row.n), f"{mark}{row.observed:.5g}", upper, *stated)


def _remarks(curve: Curve) -> list[str]:
    remarks = [f"BROKEN: {curve.violation}"] if curve.violation else []
    remarks += [f"warning: {warning}" for warning in curve.warnings]
    if curve.theorem:
        remarks.append(f"Proved for every n: at most {curve.theorem.formula}.")
    remarks += curve.assumptions
    if curve.run.norm is not None and curve.initial_bound is not None:
        bound = outward(curve.initial_bound, up=True, digits=6)
        remarks.append(f"In that norm, the initial quantity is at most {bound}.")
    if any(row.upper is not None and (row.class_lower or 0) > row.upper for row in curve.rows):
        remarks += [_LOWER_ABOVE_CERTIFIED] * curve.adaptive
    if any(row.below_accuracy for row in _shown(curve)):
        remarks.append("~ marks an observation below the accuracy of the optimum.")
    if curve.run._record.has_noise:
        remarks.append(
            "Bounds are expectations over the noise, and observations means of 100 runs."
        )
    elif curve.stochastic:
        remarks.append("Observations and bounds are expectations over the method's random choices.")
    return remarks + [ADAPTIVE_SCOPE] * curve.adaptive


def report_files(methods: int) -> list[str]:
    return ["report.html", "comparison.csv", *(f"certificate-{k + 1}.json" for k in range(methods))]
