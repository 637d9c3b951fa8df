"""The commands. Heavy libraries are imported only by the commands that need them."""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Annotated

import typer

import pepcert
from pepcert.classes import CLASSES, constant_names
from pepcert.cli.arguments import blaming, choose_class, choose_method, parse_params
from pepcert.cli.output import Exit, print_json, print_text, reporting_bad_input, working
from pepcert.errors import InputError
from pepcert.model.numbers import constant
from pepcert.model.quantities import INITIALS, METRICS
from pepcert.render.summary import abridged

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def _option(flag: str, metavar: str, text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, metavar=metavar, help=text)
    return option


def _print_version(asked: bool) -> None:
    if asked:
        print_text(f"pepcert {pepcert.__version__}")
        raise typer.Exit


@app.callback()
def _pepcert(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Worst cases of optimization methods, with certificates that are checked exactly."""


@app.command()
def certify(
    method: Annotated[
        str, typer.Argument(help="A name from `pepcert list`, file.py:function, or a step table.")
    ],
    n: Annotated[int | None, _option("-n", "N", "The number of steps.")] = None,
    class_name: Annotated[str | None, _option("--class", "NAME", "The class of functions.")] = None,
    mu: Annotated[
        str | None, _option("--mu", "NUMBER", "Strong convexity; 0 unless given.")
    ] = None,
    L: Annotated[
        str | None, _option("--L", "NUMBER", "Lipschitz constant; 1 unless given.")
    ] = None,
    metric: Annotated[str, _option("--metric", "NAME", ", ".join(METRICS) + ".")] = "gap",
    initial: Annotated[str, _option("--initial", "NAME", ", ".join(INITIALS) + ".")] = "distance2",
    initial_bound: Annotated[
        str, _option("--initial-bound", "NUMBER", "The most that the initial quantity can be.")
    ] = "1",
    param: Annotated[
        list[str] | None, _option("--param", "KEY=VALUE", "Goes to the method; repeatable.")
    ] = None,
    table: Annotated[
        str | None, _option("--table", "FORM", "How to read a step matrix: increments or totals.")
    ] = None,
    solver: Annotated[
        str | None, _option("--solver", "NAME", "Use only this one: native, clarabel or scs.")
    ] = None,
    out: Annotated[Path | None, _option("--out", "FILE", "Save the certificate here.")] = None,
    as_json: Json = False,
) -> None:
    """Enclose a method's worst case between two proved bounds."""
    with reporting_bad_input(as_json):
        with working("tracing the method") as progress:
            choice = choose_method(method, table)
            if (n := choice.length if n is None else n) is None:
                raise InputError("give the number of steps, as in -n 10")
            if out is not None:
                _check_destination(out, choice.source)
            with blaming(choice.source):
                result = pepcert.certify(
                    choice.method,
                    choose_class(class_name or choice.function_class, mu, L),
                    n,
                    metric=metric,
                    initial=initial,
                    initial_bound=constant(initial_bound, "--initial-bound"),
                    params=parse_params(param or []),
                    solver=solver,
                    progress=progress,
                )
        if not as_json:
            print_text(repr(result))
        saved = None
        if out is not None and result.certificate is not None and result.status == "certified":
            result.certificate.save(out)
            saved = str(out)
        elif out is not None:
            print_text(f"{out} was not written: there is no upper bound", to_stderr=True)
    if as_json:
        keys = ("status", "lower", "upper", "tight", "estimate", "reason", "solver", "notes")
        print_json({key: getattr(result, key) for key in keys} | {"certificate": saved})
    elif saved:
        print_text(f"saved    {saved}")
    raise typer.Exit(Exit.UNDECIDED if result.status == "uncertified" else Exit.DONE)


def _check_destination(out: Path, source: Path | None) -> None:
    """Refuse before the work is done, not after."""
    if not out.absolute().parent.is_dir():
        raise InputError(f"cannot write {out}: there is no folder {out.parent}")
    if out.is_dir():
        raise InputError(f"cannot write {out}: it is a folder")
    if source is not None and out.exists() and out.samefile(source):
        raise InputError(f"--out {out} would overwrite the method itself")


@app.command()
def verify(
    file: Annotated[Path, typer.Argument(help="A certificate.")],
    full: Annotated[
        bool, typer.Option("--full", help="Print every step of a long method.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Check a certificate in exact arithmetic, with no solver, and print what it proves."""
    with reporting_bad_input(as_json), working("checking exactly"):
        verdict = pepcert.verify(file)
    if as_json:
        keys = ("valid", "lower", "upper", "theorem", "reason")
        print_json({key: getattr(verdict, key) for key in keys})
    else:
        print_text(repr(verdict) if full else abridged(repr(verdict), "--full prints them"))
    raise typer.Exit(Exit.DONE if verdict.valid else Exit.NEGATIVE)


@app.command("list")
def list_(as_json: Json = False) -> None:
    """List the methods, classes, metrics and initial conditions."""
    from rich.console import Console
    from rich.table import Table

    from pepcert.methods import CATALOGUE

    methods = [
        {
            "name": name,
            "class": entry.function_class,
            "params": list(inspect.signature(entry.method).parameters)[3:],
            "summary": entry.summary,
        }
        for name, entry in CATALOGUE.items()
    ]
    classes = [
        {"name": name, "constants": constant_names(kind), "summary": inspect.getdoc(kind)}
        for name, kind in CLASSES.items()
    ]
    if as_json:
        print_json(
            {"methods": methods, "classes": classes, "metrics": METRICS, "initials": INITIALS}
        )
        return
    console = Console(markup=False, highlight=False)
    for title, entries, key in (("method", methods, "params"), ("class", classes, "constants")):
        table = Table(title, key, "", box=None, pad_edge=False)
        table.columns[0].no_wrap = True
        for entry in entries:
            table.add_row(str(entry["name"]), " ".join(entry[key] or ()), str(entry["summary"]))
        console.print(table, "")
    print_text(f"metrics: {', '.join(METRICS)}\ninitial conditions: {', '.join(INITIALS)}")


def main() -> None:
    app(prog_name="pepcert")
