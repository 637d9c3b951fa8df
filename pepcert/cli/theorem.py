"""`pepcert theorem`."""

from __future__ import annotations

from typing import Annotated

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.arguments import check_destinations, choose_class, choose_method, parse_params
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.cli.user_code import blaming
from pepcert.exact.numbers import constant

_METRIC = (
    "As for certify, or bregman-gap; with min- or mean- before it, the best or the mean over the "
    "steps."
)
_EXITS = {"proved": Exit.DONE, "refuted": Exit.NEGATIVE, "undecided": Exit.UNDECIDED}


def command(
    method: flags.Method,
    class_name: flags.Class = None,
    mu: flags.Mu = None,
    L: flags.Lipschitz = None,
    constants: flags.Constants = None,
    metric: Annotated[str | None, option("--metric", "NAME", _METRIC)] = None,
    initial: Annotated[
        str | None, option("--initial", "NAME", "As for certify, or state2.")
    ] = None,
    initial_bound: flags.InitialBound = "1",
    param: flags.Params = None,
    claim: Annotated[
        str | None, option("--claim", "FORMULA", 'A bound to prove or refute, such as "2*L/n**2".')
    ] = None,
    ranges: flags.Ranges = None,
    time_limit: flags.TimeLimit = None,
    out: flags.Out = None,
    as_json: Json = False,
) -> None:
    """Prove a bound for every n on a method that is written as one step."""
    with reporting_bad_input(as_json):
        with working("tracing the step") as progress:
            choice = choose_method(method)
            check_destinations(choice.source, out)
            cls = choose_class(choice, class_name, mu, L, constants or [])
            with blaming(choice.source):
                found = pepcert.theorem(
                    choice.method,
                    cls,
                    metric=metric or choice.metric,
                    initial=initial or choice.initial,
                    initial_bound=constant(initial_bound, "--initial-bound"),
                    params={**choice.params, **parse_params(param or [])},
                    claim=claim,
                    ranges=ranges,
                    progress=progress,
                    time_limit=time_limit,
                )
        if not as_json:
            print_text(repr(found))
        case, saved = found.counterexample, None
        if out is not None and (certificate := (case or found).certificate) is not None:
            certificate.save(out)
            saved = str(out)
        elif out is not None:
            print_text(f"{out} was not written: nothing is proved", to_stderr=True)
    if as_json:
        keys = ("status", "potential", "reason", "notes", "assumptions")
        print_json(
            {key: getattr(found, key) for key in keys}
            | {"formula": str(found.formula) if found else None, "certificate": saved}
            | {
                "counterexample": case
                and {key: getattr(case, key) for key in ("n", "lower", "claimed")}
                | {"setting": dict(case.setting)}
            }
        )
    elif saved:
        print_text(f"saved    {saved}")
    raise typer.Exit(_EXITS[found.status])
