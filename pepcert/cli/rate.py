"""`pepcert rate`."""

from __future__ import annotations

from typing import Annotated

import typer

import pepcert
from pepcert.cli.arguments import (
    check_destination,
    choose_class,
    choose_method,
    parse_params,
)
from pepcert.cli.options import Class, Constants, Lipschitz, Method, Mu, Out, Params, option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.cli.user_code import blaming


def command(
    method: Method,
    class_name: Class = None,
    mu: Mu = None,
    L: Lipschitz = None,
    constants: Constants = None,
    metric: Annotated[
        str | None, option("--metric", "NAME", "distance2, gap or gradient2.")
    ] = None,
    param: Params = None,
    delay: Annotated[
        bool, typer.Option("--delay", help="Seek a smaller constant, in the newer file format.")
    ] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Prove a stationary method's linear rate for every k, or find a cycle."""
    with reporting_bad_input(as_json):
        with working("tracing the step") as progress:
            choice = choose_method(method)
            if out is not None:
                check_destination(out, choice.source)
            cls = choose_class(choice, class_name, mu, L, constants or [])
            params = {**choice.params, **parse_params(param or [])}
            with blaming(choice.source):
                found = pepcert.rate(
                    choice.method, cls, metric=metric, params=params, delay=delay, progress=progress
                )
        if not as_json:
            print_text(repr(found))
        saved = None
        if out is not None and found.certificate is not None:
            found.certificate.save(out)
            saved = str(out)
    if as_json:
        keys = ("status", "rate", "constant", "period", "bound", "reason", "notes", "assumptions")
        print_json({key: getattr(found, key) for key in keys} | {"certificate": saved})
    elif saved:
        print_text(f"saved    {saved}")
    raise typer.Exit(Exit.DONE if found.status in ("certified", "cycle") else Exit.UNDECIDED)
