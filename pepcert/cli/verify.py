"""`pepcert verify`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.proof.blocks import abridged
from pepcert.proof.certificate import verify


def command(
    file: Annotated[Path, typer.Argument(help="A certificate.")],
    full: Annotated[
        bool, typer.Option("--full", help="Print every step of a long method.")
    ] = False,
    lean: Annotated[bool, typer.Option("--lean", help="Have Lean 4 check it too.")] = False,
    as_json: Json = False,
) -> None:
    """Check a certificate in exact arithmetic, with no solver, and print what it proves."""
    with reporting_bad_input(as_json), working("checking exactly"):
        if (verdict := verify(file)) and lean:
            from pepcert.write_ups.lean.export import verdict_of_lean

            verdict = verdict_of_lean(file, verdict)
    if as_json:
        keys = ("valid", "lower", "upper", "theorem", "reason")
        print_json({key: getattr(verdict, key) for key in keys})
    else:
        brief = abridged(verdict._blocks, "--full prints them")
        print_text(repr(verdict if full else replace(verdict, theorem=brief)))
    raise typer.Exit(Exit.DONE if verdict.valid else Exit.NEGATIVE)
