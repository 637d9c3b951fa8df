"""The content of a certificate."""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq

from pepcert.model.statement import Statement
from pepcert.proof.evidence import Multipliers, Witness

TIGHT_WIDTH = fmpq(1, 10**6)


@dataclass(frozen=True)
class Claim:
    statement: Statement
    lower: fmpq | None = None
    witness: Witness | None = None
    upper: fmpq | None = None
    multipliers: Multipliers | None = None
    #: Remarks on where the statement came from. They are not checked, and no theorem repeats them.
    notes: tuple[str, ...] = ()

    @property
    def is_tight(self) -> bool:
        if self.lower is None or self.upper is None:
            return False
        return bool(self.upper - self.lower <= TIGHT_WIDTH * abs(self.upper))
