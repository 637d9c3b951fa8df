"""`pepcert audit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.flags import option
from pepcert.cli.output import Json, print_json, print_text, reporting_bad_input, working
from pepcert.saving import check_folder

if TYPE_CHECKING:
    from pepcert.claims.verdicts import ClaimCheck

_CASE_KEYS = (
    *("n", "verdict", "claimed", "lower", "upper"),
    *("observed", "looseness", "reason", "assumptions"),
)


def command(
    ids: Annotated[list[str] | None, typer.Argument(help="Claims by id; by default all.")] = None,
    out: Annotated[
        Path | None, option("--out", "DIR", "Write the report here; for all claims, to reports.")
    ] = None,
    jobs: flags.Jobs = -1,
    as_json: Json = False,
    time_limit: flags.TimeLimit = None,
) -> None:
    """Hold the bounds that the textbooks state against exact worst cases."""
    folder = out or (None if ids else Path("reports"))
    with reporting_bad_input(as_json):
        if folder is not None:
            check_folder(folder, ["audit.md"])
        with working("checking the claims") as progress:
            found = pepcert.audit(ids or None, jobs=jobs, progress=progress, time_limit=time_limit)
        if not as_json:
            print_text(
                "\n\n".join(f"id       {c.id}\n{c!r}" for c in found.claims) if ids else repr(found)
            )
        if folder is not None:
            found.save(folder)
    if as_json:
        claims = [{"id": c.id, "source": c.source} | claim_document(c) for c in found.claims]
        print_json({"claims": claims})
    elif folder is not None:
        print_text(f"saved {folder / 'audit.md'}")


def claim_document(check: ClaimCheck) -> dict[str, Any]:
    return {
        "claim": check.claim,
        "verdict": check.verdict,
        "covers": check.covers,
        "assumptions": check.assumptions,
        "for_all_n": check.for_all_n,
        "looseness": check.looseness,
        "explanation": check.reason,
        "cases": [
            {key: _known(getattr(case, key)) for key in _CASE_KEYS}
            | {"setting": dict(case.setting)}
            for case in check.cases
        ],
    }


def _known(value: Any) -> Any:
    """JSON has no NaN, which is the claim of a case that was not reached."""
    return None if value != value else value
