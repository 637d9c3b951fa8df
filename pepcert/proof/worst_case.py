"""The exact check of both bounds on a worst case."""

from __future__ import annotations

from pepcert.errors import RejectedError
from pepcert.proof.claim import Claim
from pepcert.proof.example import proved_by_example
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.upper import proved_upper_bound


def check(claim: Claim) -> None:
    """Raise RejectedError unless the evidence proves the claimed bounds."""
    if claim.attained is None and claim.upper is None:
        raise RejectedError("the certificate claims no bound")
    if claim.upper is not None:
        if claim.multipliers is None:
            raise RejectedError("the upper bound comes with no multipliers")
        if proved_upper_bound(claim.statement, claim.multipliers) > claim.upper:
            raise RejectedError("the stated upper bound is below what the multipliers prove")
    if claim.attained is not None:
        if claim.example is not None:
            attained = proved_by_example(claim.statement, claim.example)
        elif claim.witness is not None:
            attained = proved_lower_bound(claim.statement, claim.witness)
        else:
            raise RejectedError("the lower bound comes with no worst-case instance")
        if attained < claim.attained:
            raise RejectedError("the stated lower bound is above what the instance attains")
