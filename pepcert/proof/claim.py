"""The content of a certificate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from flint import fmpq

from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Multipliers, Witness

if TYPE_CHECKING:
    from pepcert.proof.example import Example

TIGHT_WIDTH = fmpq(1, 10**6)


@dataclass(frozen=True)
class Claim:
    statement: Statement
    #: What the witness attains. If the statement is relaxed, that bounds the relaxation alone.
    attained: fmpq | None = None
    witness: Witness | None = None
    upper: fmpq | None = None
    multipliers: Multipliers | None = None
    #: Remarks on where the statement came from. They are not checked, and no theorem repeats them.
    notes: tuple[str, ...] = ()
    #: What attains the lower bound, in place of a witness.
    example: Example | None = None

    @property
    def lower(self) -> fmpq | None:
        return None if self.statement.is_relaxed else self.attained

    @property
    def relaxed_lower(self) -> fmpq | None:
        return self.attained if self.statement.is_relaxed else None

    @property
    def is_closed(self) -> bool:
        """Whether the two ends meet, so that no proof from these conditions can do better."""
        if self.attained is None or self.upper is None:
            return False
        return bool(self.upper - self.attained <= TIGHT_WIDTH * abs(self.upper))
