"""`pepcert certify`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import pepcert
from pepcert.cli.arguments import blaming, choose_class, choose_method, parse_params
from pepcert.cli.options import Initial, Json, Metric, Mu, Params, Solver, TableForm, option
from pepcert.cli.output import Exit, print_json, print_text, reporting_bad_input, working
from pepcert.errors import InputError
from pepcert.model.numbers import constant


def certify(
    method: Annotated[
        str, typer.Argument(help="A name from `pepcert list`, file.py:function, or a step table.")
    ],
    n: Annotated[int | None, option("-n", "N", "The number of steps.")] = None,
    class_name: Annotated[str | None, option("--class", "NAME", "A class, or a sum a+b.")] = None,
    mu: Mu = None,
    L: Annotated[str | None, option("--L", "NUMBER", "Lipschitz constant; 1 unless given.")] = None,
    constants: Annotated[
        list[str] | None, option("--constant", "KEY=VALUE", "Another constant of the class.")
    ] = None,
    metric: Metric = None,
    initial: Initial = "distance2",
    initial_bound: Annotated[
        str, option("--initial-bound", "NUMBER", "The most that the initial quantity can be.")
    ] = "1",
    param: Params = None,
    table: TableForm = None,
    solver: Solver = None,
    out: Annotated[Path | None, option("--out", "FILE", "Save the certificate here.")] = None,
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
                    choose_class(class_name or choice.function_class, mu, L, constants or []),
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
        keys = (
            "status",
            "lower",
            "upper",
            "tight",
            "estimate",
            "reason",
            "solver",
            "notes",
            "relaxed",
            "relaxed_lower",
        )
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
