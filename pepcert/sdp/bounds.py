"""The best bounds so far. Evidence gets in only through the exact checker."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from pepcert.model.numbers import round_to_digits
from pepcert.model.statement import Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Multipliers, RejectedError, Witness
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.upper import proved_upper_bound

_DIGITS = 11
# Both ends step back a little, so that a closed form evaluated in floats still falls between them.
_ROOM = fmpq(1, 10**12)


class Bounds:
    def __init__(self, statement: Statement) -> None:
        self.claim = Claim(statement)
        self.last_rejection: str | None = None

    def offer_multipliers(self, multipliers: Multipliers) -> bool:
        try:
            bound = proved_upper_bound(self.claim.statement, multipliers)
        except RejectedError as error:
            self.last_rejection = str(error)
            return False
        upper = round_to_digits(bound + abs(bound) * _ROOM, _DIGITS, up=True)
        if self.claim.upper is None or upper < self.claim.upper:
            self.claim = replace(self.claim, upper=upper, multipliers=multipliers)
        return True

    def offer_witness(self, witness: Witness) -> bool:
        try:
            bound = proved_lower_bound(self.claim.statement, witness)
        except RejectedError:
            return False
        lower = round_to_digits(bound - abs(bound) * _ROOM, _DIGITS, up=False)
        if self.claim.lower is None or lower > self.claim.lower:
            self.claim = replace(self.claim, lower=lower, witness=witness)
        return True
