"""`pepcert certify`."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.arguments import (
    check_destinations,
    choose_class,
    choose_method,
    parse_list,
    parse_params,
    save_picture,
)
from pepcert.cli.audit import claim_document
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.cli.user_code import blaming
from pepcert.display.labelled import labelled_text, outward
from pepcert.errors import InputError
from pepcert.exact.numbers import constant
from pepcert.model.quantities import metric_or_default
from pepcert.model.tracing import check_horizon

_KEYS = (
    "status",
    "lower",
    "upper",
    "tight",
    "estimate",
    "reason",
    "solver",
    "notes",
    "assumptions",
    "relaxed",
    "relaxed_lower",
)
_EXITS = {"refuted": Exit.NEGATIVE, "undecided": Exit.UNDECIDED, "uncertified": Exit.UNDECIDED}


def command(
    method: flags.Method,
    n: Annotated[int | None, option("-n", "N", "The number of steps.")] = None,
    class_name: flags.Class = None,
    mu: flags.Mu = None,
    L: flags.Lipschitz = None,
    constants: flags.Constants = None,
    metric: flags.Metric = None,
    initial: flags.Initial = None,
    initial_bound: flags.InitialBound = "1",
    param: flags.Params = None,
    choices: Annotated[
        str | None, option("--choices", "LIST", "For an adaptive method: the numbers it chooses.")
    ] = None,
    claim: Annotated[
        str | None, option("--claim", "FORMULA", 'A bound to check, such as "2*L/n**2".')
    ] = None,
    horizons: Annotated[
        str | None, option("--horizons", "LIST", "Further n at which to check the claim.")
    ] = None,
    table: flags.TableForm = None,
    decimal: flags.Decimal = None,
    solver: flags.Solver = None,
    time_limit: flags.TimeLimit = None,
    out: flags.Out = None,
    plot: Annotated[
        Path | None, option("--plot", "FILE", "Draw the worst case: .png, .pdf or .svg.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Enclose a method's worst case between two proved bounds, or check a claimed bound."""
    with reporting_bad_input(as_json):
        with working("tracing the method") as progress:
            choice = choose_method(method, table, decimal)
            if (n := choice.length if n is None else n) is None:
                raise InputError("give the number of steps, as in -n 10")
            check_horizon(n)
            if horizons is not None and claim is None:
                raise InputError("--horizons goes with --claim")
            check_destinations(choice.source, out, plot)
            cls = choose_class(choice, class_name, mu, L, constants or [])
            options: dict[str, Any] = {
                "metric": metric or choice.metric,
                "initial": initial or choice.initial,
                "initial_bound": constant(initial_bound, "--initial-bound"),
                "params": {**choice.params, **parse_params(param or [])},
                "choices": None if choices is None else parse_list(choices, "--choices"),
                "solver": solver,
                "progress": progress,
                "time_limit": time_limit,
            }
            with blaming(choice.source):
                if claim is None:
                    check, result = None, pepcert.certify(choice.method, cls, n, **options)
                    kept = result if result.status == "certified" else None
                else:
                    steps = [*(k for k in parse_list(horizons or "", "--horizons") if k != n), n]
                    check = pepcert.check_claim(choice.method, cls, steps, claim, **options)
                    kept = (check.counterexample or check.cases[-1]).result
                    assert check.cases[-1].result is not None
                    result = check.cases[-1].result
        question = {
            "method": method,
            "params": {key: str(value) for key, value in options["params"].items()},
            "class": repr(cls),
            "n": n,
            "metric": metric_or_default(options["metric"], cls),
            "initial": options["initial"],
            "initial_bound": options["initial_bound"],
        }
        if not as_json:
            print_text(f"{(check or result)!r}\n{_in_words(question)}")
        saved = None
        if out is not None and kept is not None and kept.certificate is not None:
            kept.certificate.save(out)
            saved = str(out)
        elif out is not None:
            print_text(f"{out} was not written: there is no upper bound", to_stderr=True)
        if plot is not None:
            save_picture((kept or result).plot, plot, as_json)
    if as_json:
        document = {key: getattr(result, key) for key in _KEYS} | {"certificate": saved}
        print_json(document | {"question": question} | (claim_document(check) if check else {}))
    elif saved:
        print_text(f"saved    {saved}")
    outcome = check.verdict if check else result.status
    raise typer.Exit(_EXITS.get(outcome, Exit.DONE))


def _in_words(question: dict[str, Any]) -> str:
    params = "".join(
        f", {key} = {textwrap.shorten(value, 60)}" for key, value in question["params"].items()
    )
    rows = [
        ("method", f"{question['method']}{params}"),
        ("class", question["class"]),
        ("n", str(question["n"])),
        ("metric", question["metric"]),
        ("initial", f"{question['initial']} <= {outward(question['initial_bound'], up=False)}"),
    ]
    return labelled_text(rows)
