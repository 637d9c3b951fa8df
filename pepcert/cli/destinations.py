"""The files that --out and --plot name."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from pepcert.cli.output import print_text
from pepcert.display.figures import save
from pepcert.errors import InputError
from pepcert.saving import check_destination

_PICTURES = (".png", ".pdf", ".svg")


def check_destinations(source: Path | None, out: Path | None, plot: Path | None = None) -> None:
    """`source` is the file of the method, which neither may replace."""
    if out is not None:
        check_destination(out, source)
    if plot is None:
        return
    if plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in {', '.join(_PICTURES)}, got {plot}")
    if any(other is not None and other.resolve() == plot.resolve() for other in (source, out)):
        raise InputError(f"--plot needs a file of its own, but {plot} is in use")
    check_destination(plot, source, out)


def save_picture(draw: Callable[[], Any], path: Path, as_json: bool) -> None:
    try:
        figure = draw()
    except InputError as error:
        print_text(f"{path} was not written: {error.message}", to_stderr=True)
        return
    save(figure, path)
    print_text(f"saved    {path}", to_stderr=as_json)
