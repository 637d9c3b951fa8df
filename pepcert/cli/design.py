"""`pepcert design`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import pepcert
from pepcert.cli import arguments, flags
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.cli.user_code import blaming
from pepcert.errors import InputError
from pepcert.exact.numbers import constant
from pepcert.model.tracing import check_horizon

_FAMILY = "gradient-steps, full-memory, greedy or momentum; or a method, to tune within --ranges."


def command(
    n: Annotated[int | None, option("-n", "N", "The number of steps; none to tune a rate.")] = None,
    family: Annotated[str, option("--family", "NAME", _FAMILY)] = "gradient-steps",
    class_name: flags.Class = None,
    mu: flags.Mu = None,
    L: flags.Lipschitz = None,
    constants: flags.Constants = None,
    metric: flags.Metric = None,
    initial: flags.Initial = None,
    initial_bound: flags.InitialBound = "1",
    param: flags.Params = None,
    ranges: flags.Ranges = None,
    starts: Annotated[int, option("--starts", "COUNT", "Random starts to try.")] = 4,
    seed: Annotated[int, option("--seed", "NUMBER", "Of the random starts.")] = 0,
    out: Annotated[Path | None, option("--out", "FILE", "Save the designed method here.")] = None,
    certificate: Annotated[
        Path | None, option("--certificate", "FILE", "Save the certificate here.")
    ] = None,
    plot: Annotated[Path | None, option("--plot", "FILE", "Draw a tuned method's bound.")] = None,
    as_json: Json = False,
    time_limit: flags.TimeLimit = None,
) -> None:
    """Optimize the steps or the parameters of a method, and certify them."""
    from pepcert.designs.design import FAMILIES
    from pepcert.designs.search import calls_of

    with reporting_bad_input(as_json):
        check_horizon(n or 0)
        is_tuning = ranges is not None and family not in FAMILIES
        choice = (
            arguments.choose_method(family) if is_tuning else arguments.Choice(pepcert.methods.gd)
        )
        arguments.check_destinations(choice.source, certificate, plot)
        arguments.check_destinations(None, out)
        cls = arguments.choose_class(choice, class_name, mu, L, constants or [])
        if (out if is_tuning else plot) is not None:
            raise InputError("a tuned method has --plot, and a family of steps has --out")
        is_plain = not is_tuning and family != "momentum" and calls_of(cls) == [(0, "grad")]
        suffixes = (".csv", ".txt") if is_plain else (".py",)
        if out is not None and (out.suffix.lower() not in suffixes or out == certificate):
            raise InputError(
                f"--out takes a {' or '.join(suffixes)} file of its own, for the steps"
            )
        with working("designing") as progress, blaming(choice.source):
            found = pepcert.design(
                cls,
                n,
                family=choice.method if is_tuning else family,
                metric=metric or (choice.metric if n else None),
                initial=initial or (choice.initial if n else "distance2"),
                initial_bound=constant(initial_bound, "--initial-bound"),
                starts=starts,
                seed=seed,
                progress=progress,
                time_limit=time_limit,
                ranges=ranges,
                params={**choice.params, **arguments.parse_params(param or [])},
            )
        if not as_json:
            print_text(repr(found))
        steps = found if found.recursion else found.scheme
        for target, kept in ((out, steps), (certificate, found.result.certificate)):
            if target is not None and kept is not None:
                kept.save(target)
                print_text(f"saved    {target}", to_stderr=as_json)
        if plot is not None:
            arguments.save_picture(found.plot, plot, as_json)
    if as_json:
        rows = [list(map(float, row)) for row in found.scheme.steps] if found.scheme else []
        keys = ("status", "lower", "upper", "tight") if n else ("status", "rate", "constant")
        document: dict[str, Any] = {
            "steps": [row[-1] for row in rows] if family == "gradient-steps" and is_plain else rows,
            **{key: getattr(found.result, key) for key in (*keys, "assumptions")},
            **{k: getattr(found, k) for k in ("optimality", "class_lower", "params", "recursion")},
            "formula": str(found.theorem.formula) if found.theorem else None,
        }
        print_json(document)
    raise typer.Exit(Exit.UNDECIDED if found.upper is None else Exit.DONE)
