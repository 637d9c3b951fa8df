"""The flags that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from pepcert.model.quantities import INITIALS, METRICS


def option(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    info: typer.models.OptionInfo = typer.Option(flag, metavar=metavar, help=text)
    return info


Mu = Annotated[str | None, option("--mu", "NUMBER", "Strong convexity; 0 unless given.")]
Metric = Annotated[
    str | None,
    option(
        "--metric", "NAME", ", ".join(METRICS) + ". By default gap; for an operator, gradient2."
    ),
]
Initial = Annotated[
    str | None, option("--initial", "NAME", ", ".join(INITIALS) + ". By default distance2.")
]
InitialBound = Annotated[
    str, option("--initial-bound", "NUMBER", "The most that the initial quantity can be.")
]
Ranges = Annotated[
    str | None,
    option("--ranges", "TEXT", 'Parameters and constants to leave open, such as "0 < h <= 1".'),
]
TimeLimit = Annotated[
    float | None, option("--time-limit", "SECONDS", "Stop then, with what is proved so far.")
]
Jobs = Annotated[int, option("--jobs", "COUNT", "The number of processes; -1 for all cores.")]
Params = Annotated[
    list[str] | None, option("--param", "KEY=VALUE", "Goes to the method; repeatable.")
]
TableForm = Annotated[
    str | None, option("--table", "FORM", "How to read a step matrix: increments or totals.")
]
Solver = Annotated[
    str | None, option("--solver", "NAME", "Use only this one: native, clarabel or scs.")
]
Method = Annotated[
    str, typer.Argument(help="A name from `pepcert list`, file.py:function, or a step table.")
]
Class = Annotated[str | None, option("--class", "NAME", "A class, a+b, 'a&b' or triples:a.")]
Lipschitz = Annotated[str | None, option("--L", "NUMBER", "Lipschitz constant; 1 unless given.")]
Constants = Annotated[
    list[str] | None, option("--constant", "KEY=VALUE", "Another constant of the class.")
]
Out = Annotated[Path | None, option("--out", "FILE", "Save the certificate here.")]
Decimal = Annotated[
    str | None, option("--decimal", "MARK", "point or comma, for a file that leaves it open.")
]
