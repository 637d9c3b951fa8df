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
        self.estimate: float | None = None
        self.solver: str | None = None
        #: Why there is no upper bound, while there is none.
        self.failure: str | None = None

    def reject(self, error: RejectedError) -> None:
        self.failure = f"the solver's multipliers could not be rounded to a proof: {error}"

    def offer_multipliers(self, multipliers: Multipliers) -> None:
        try:
            bound = proved_upper_bound(self.claim.statement, multipliers)
        except RejectedError as error:
            self.reject(error)
            return
        upper = round_to_digits(bound + abs(bound) * _ROOM, _DIGITS, up=True)
        if self.claim.upper is None or upper < self.claim.upper:
            self.claim = replace(self.claim, upper=upper, multipliers=multipliers)

    def offer_witness(self, witness: Witness) -> None:
        try:
            bound = proved_lower_bound(self.claim.statement, witness)
        except RejectedError:
            return
        lower = round_to_digits(bound - abs(bound) * _ROOM, _DIGITS, up=False)
        if self.claim.lower is None or lower > self.claim.lower:
            self.claim = replace(self.claim, lower=lower, witness=witness)
