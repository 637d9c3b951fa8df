"""One method at one point of the grid."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from pepcert.disk import read_text
from pepcert.errors import InputError
from pepcert.exact.numbers import constant
from pepcert.proof.certificate import Certificate
from pepcert.proof.decoding import decode
from pepcert.sweeps.store import Store, cell_name
from pepcert.sweeps.worker import Answer, is_about


@dataclass(frozen=True, eq=False)
class Cell:
    """One method at one point of the grid."""

    method: str
    #: The value on each axis: a number, or else its text.
    setting: Mapping[str, Any]
    #: As in a result; or "failed", if the cell raised an error or has not been computed.
    status: str
    lower: Fraction | None
    upper: Fraction | None
    tight: bool
    reason: str | None
    #: Whether it came from the folder. Its certificate was checked again.
    reused: bool
    _certificate: Path | str | None
    #: What the bounds rest on, besides the problem as it was written.
    assumptions: tuple[str, ...] = ()
    _problem: str | None = None

    @property
    def certificate(self) -> Certificate | None:
        if (kept := self._certificate) is None:
            return None
        claim = decode(read_text(kept) if isinstance(kept, Path) else kept)
        if not is_about(claim, self._problem):
            raise InputError(f"a later sweep has replaced {kept} with a proof of another problem")
        return Certificate(claim)


def as_cell(
    method: str, setting: Mapping[str, str], answer: Answer, store: Store | None, *, reused: bool
) -> Cell:
    kept: Path | str | None = answer.certificate
    if kept is not None and store is not None:
        kept = store.certificate(cell_name(method, setting)).absolute()
    values = {key: _value(text) for key, text in setting.items()}
    bounds = answer.lower, answer.upper, answer.tight
    return Cell(
        method,
        values,
        answer.status,
        *bounds,
        answer.reason,
        reused,
        kept,
        answer.assumptions,
        answer.problem,
    )


def _value(text: str) -> Any:
    with suppress(InputError):
        return int(number) if (number := constant(text)).denominator == 1 else number
    return text
