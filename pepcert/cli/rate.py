"""`pepcert rate`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.arguments import (
    check_destinations,
    choose_class,
    choose_method,
    parse_params,
    save_picture,
)
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.cli.user_code import blaming
from pepcert.errors import InputError
from pepcert.exact.numbers import constant


def command(
    method: flags.Method,
    class_name: flags.Class = None,
    mu: flags.Mu = None,
    L: flags.Lipschitz = None,
    constants: flags.Constants = None,
    metric: Annotated[
        str | None, option("--metric", "NAME", "distance2, gap or gradient2.")
    ] = None,
    param: flags.Params = None,
    ranges: flags.Ranges = None,
    delay: Annotated[
        bool, typer.Option("--delay", help="Seek a smaller constant, in the newer file format.")
    ] = False,
    grid: Annotated[
        list[str] | None,
        option("--grid", "KEY=FROM:TO:COUNT", "Give two, for a map of rates and cycles."),
    ] = None,
    plot: Annotated[
        Path | None, option("--plot", "FILE", "Draw the map, or the function with the cycle.")
    ] = None,
    jobs: flags.Jobs = -1,
    out: flags.Out = None,
    as_json: Json = False,
    time_limit: flags.TimeLimit = None,
) -> None:
    """Prove a stationary method's linear rate for every k, or that it cycles or diverges."""
    with reporting_bad_input(as_json):
        with working("tracing the step") as progress:
            choice = choose_method(method)
            check_destinations(choice.source, out, plot)
            if grid and out is not None:
                raise InputError("a map has no one certificate; use --plot and --json, not --out")
            cls = choose_class(choice, class_name, mu, L, constants or [])
            params = {**choice.params, **parse_params(param or [])}
            options = {"metric": metric, "params": params, "delay": delay, "progress": progress}
            options |= {} if ranges is None else {"ranges": ranges}
            find: Any = (
                partial(pepcert.rate_map, grid=_axes(grid), jobs=jobs) if grid else pepcert.rate
            )
            with blaming(choice.source):
                found = find(choice.method, cls, **options, time_limit=time_limit)
        if not as_json:
            print_text(repr(found))
        if plot is not None:
            save_picture(found.plot if grid else lambda: found.worst_case.plot(), plot, as_json)
        if grid:
            if as_json:
                print_json({"cells": found.table})
            return
        saved = None
        if out is not None and found.certificate is not None:
            found.certificate.save(out)
            saved = str(out)
    if as_json:
        keys = ("status", "rate", "constant", "period", "bound", "reason", "notes", "assumptions")
        answer = {key: getattr(found, key) for key in (*keys, "growth", "maps")}
        print_json(answer | {"certificate": saved})
    elif saved:
        print_text(f"saved    {saved}")
    is_decided = found.status in ("certified", "cycle", "diverges")
    raise typer.Exit(Exit.DONE if is_decided else Exit.UNDECIDED)


def _axes(texts: list[str]) -> dict[str, list[Any]]:
    axes = {}
    for text in texts:
        key, _, span = text.partition("=")
        *ends, count = span.split(":")
        if len(ends) != 2 or not (count.isdecimal() and len(count) < 5 and int(count) > 1):
            raise InputError(f"--grid takes name=from:to:count, as in beta=0:0.9:10; got {text!r}")
        first, last = (constant(end, f"--grid {key}") for end in ends)
        values = [first + (last - first) * k / (int(count) - 1) for k in range(int(count))]
        axes[key.strip().replace("-", "_")] = values
    return axes
