"""What the commands print. Users' text is never read as markup."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from enum import IntEnum
from typing import Annotated, Any

import typer

from pepcert.display.terminal import printable
from pepcert.errors import InputError
from pepcert.exact.numbers import exact, to_text

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Exit(IntEnum):
    DONE = 0
    NEGATIVE = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    BUG = 70


def print_text(text: str, *, to_stderr: bool = False) -> None:
    name = "stderr" if to_stderr else "stdout"
    encoding = getattr(getattr(sys, name), "encoding", None) or "utf-8"
    shown = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    try:
        typer.echo(shown, err=to_stderr)
    except OSError as error:
        setattr(sys, name, None)  # Python would try again as it exits.
        if not (to_stderr or isinstance(error, BrokenPipeError)):  # A reader may stop early.
            print_text(f"error: cannot write the output: {error.strerror}", to_stderr=True)
            raise typer.Exit(Exit.BAD_INPUT) from None


def print_json(document: dict[str, Any]) -> None:
    print_text(json.dumps(document, indent=2, default=lambda value: to_text(exact(value))))


@contextmanager
def reporting_bad_input(
    as_json: bool, negative: type[InputError] | tuple[()] = ()
) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, OverflowError) as error:
        message = str(error) if isinstance(error, InputError) else "there is not enough memory"
        if isinstance(error, OverflowError):
            message = "a number is past 1e308, where floats end"
        print_text(f"error: {message}", to_stderr=True)
        if as_json:
            print_json({"error": message})
        raise typer.Exit(Exit.NEGATIVE if isinstance(error, negative) else Exit.BAD_INPUT) from None


@contextmanager
def working(label: str) -> Iterator[Callable[[str], None]]:
    """Show progress on a terminal, and keep a method's own prints out of standard output."""
    if not sys.stderr.isatty():
        with redirect_stdout(sys.stderr):
            yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        task = progress.add_task(label)
        yield lambda stage: progress.update(task, description=printable(stage))
