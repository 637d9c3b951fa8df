"""`pepcert design`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.arguments import choose_class
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.errors import InputError
from pepcert.model.tracing import check_horizon
from pepcert.saving import check_destination


def command(
    n: Annotated[int, option("-n", "N", "The number of steps.")],
    family: Annotated[
        str, option("--family", "NAME", "gradient-steps, full-memory or greedy.")
    ] = "gradient-steps",
    class_name: flags.Class = None,
    mu: flags.Mu = None,
    L: flags.Lipschitz = None,
    constants: flags.Constants = None,
    metric: flags.Metric = None,
    initial: flags.Initial = None,
    starts: Annotated[int, option("--starts", "COUNT", "Random starts to try.")] = 4,
    seed: Annotated[int, option("--seed", "NUMBER", "Of the random starts.")] = 0,
    out: Annotated[Path | None, option("--out", "FILE", "Save the step table here.")] = None,
    certificate: Annotated[
        Path | None, option("--certificate", "FILE", "Save the certificate here.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Optimize the steps of a method, and certify them."""
    with reporting_bad_input(as_json):
        check_horizon(n)
        for path in filter(None, (out, certificate)):
            check_destination(path)
        cls = choose_class(None, class_name, mu, L, constants or [])
        from pepcert.designs.search import calls_of

        is_plain = calls_of(cls) == [(0, "grad")]
        suffixes = (".csv", ".txt") if is_plain else (".py",)
        if out is not None and (out.suffix.lower() not in suffixes or out == certificate):
            raise InputError(
                f"--out takes a {' or '.join(suffixes)} file of its own, for the steps"
            )
        with working("designing") as progress:
            found = pepcert.design(
                cls,
                n,
                family=family,
                metric=metric,
                initial=initial or "distance2",
                starts=starts,
                seed=seed,
                progress=progress,
            )
        if not as_json:
            print_text(repr(found))
        for target, kept in ((out, found.scheme), (certificate, found.result.certificate)):
            if target is not None and kept is not None:
                kept.save(target)
                print_text(f"saved    {target}", to_stderr=as_json)
    if as_json:
        rows = [list(map(float, row)) for row in found.scheme.steps]
        document: dict[str, Any] = {
            "steps": [row[-1] for row in rows] if family == "gradient-steps" and is_plain else rows,
            **{key: getattr(found.result, key) for key in ("status", "lower", "upper", "tight")},
            **{key: getattr(found, key) for key in ("optimality", "class_lower")},
        }
        print_json(document)
    raise typer.Exit(Exit.UNDECIDED if found.upper is None else Exit.DONE)
