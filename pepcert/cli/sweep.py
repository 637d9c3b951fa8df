"""`pepcert sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.saving import check_folder


def command(
    study: Annotated[Path, typer.Argument(help="A TOML study file.")],
    out: Annotated[
        Path | None, option("--out", "DIR", "The results; by default STUDY-results.")
    ] = None,
    jobs: flags.Jobs = -1,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Certify a grid of horizons, constants and parameters. Run it again to resume."""
    with reporting_bad_input(as_json), working("reading the study") as progress:
        from pepcert.cli.study_file import read_study
        from pepcert.sweeps.store import FILES

        arguments, sources = read_study(study)
        folder = out or study.with_name(f"{study.stem}-results")
        check_folder(folder, FILES, study, *sources)
        found = pepcert.sweep(
            **arguments, folder=folder, jobs=jobs, scheduler=scheduler, progress=progress
        )
    if as_json:
        reused = sum(cell.reused for cell in found.cells)
        print_json({"folder": str(folder), "reused": reused, "cells": found.table})
    else:
        print_text(f"{found!r}\nsaved {folder / 'table.csv'} and {folder / 'plot.png'}")
    is_open = any(cell.status in ("failed", "uncertified") for cell in found.cells)
    raise typer.Exit(Exit.UNDECIDED if is_open else Exit.DONE)
