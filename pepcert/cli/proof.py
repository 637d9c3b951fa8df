"""`pepcert proof`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import pepcert
from pepcert.cli.flags import option
from pepcert.cli.output import Json, print_json, print_text, reporting_bad_input, working
from pepcert.errors import unknown_name
from pepcert.proof.strict_json import MalformedError
from pepcert.saving import check_destination

_FORMATS = {
    "text": "__repr__",
    "markdown": "markdown",
    "latex": "latex",
    "script": "script",
    "lean": "lean",
}


def command(
    file: Annotated[Path, typer.Argument(help="A certificate.")],
    form: Annotated[str, option("--format", "NAME", f"To print: {', '.join(_FORMATS)}.")] = "text",
    out: Annotated[
        list[Path] | None,
        option(
            "--out",
            "FILE",
            "Write .tex, .md, .txt, .lean, a .py script or a .json certificate; repeatable.",
        ),
    ] = None,
    as_is: Annotated[bool, typer.Option("--as-is", help="Keep the file's multipliers.")] = False,
    as_json: Json = False,
) -> None:
    """Write a certificate as a proof that a person can read, with no gap where that can be."""
    with reporting_bad_input(as_json, negative=MalformedError), working("simplifying the proof"):
        from pepcert.write_ups.write_proof import checked_suffix

        if form not in _FORMATS:
            raise unknown_name("format", form, _FORMATS)
        for path in out or []:
            checked_suffix(path)
            check_destination(path, file)
        found = pepcert.write_proof(file, simplify=not as_is)
        text = getattr(found, _FORMATS[form])()
        for path in out or []:
            found.save(path)
    if as_json:
        keys = ("lower", "upper", "exact", "inequalities", "multipliers")
        print_json({key: getattr(found, key) for key in keys} | {"proof": text})
    elif out:
        print_text("\n".join(f"saved {path}" for path in out))
    else:
        print_text(text + f"\n\nWeights.\n{found.multipliers!r}" * (form == "text"))
