"""A bound for every n in words. Only the wording for its kind of step is loaded."""

from __future__ import annotations

from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.theorems.checks import TheoremClaim


def state_general_theorem(claim: TheoremClaim) -> list[Block]:
    return ["Theorem. In R^d, for any d:", *general_blocks(claim, WithFractions())]


def general_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    if claim.subject.frame is None:
        from pepcert.proof.theorems.plain_statement import theorem_blocks
    else:
        from pepcert.proof.theorems.absolute_statement import theorem_blocks
    return theorem_blocks(claim, notation)


def conclusion(claim: TheoremClaim, notation: Notation) -> tuple[str, str]:
    """The initial condition, and the bound."""
    if claim.subject.frame is None:
        from pepcert.proof.theorems.plain_statement import inequalities
    else:
        from pepcert.proof.theorems.absolute_statement import inequalities
    return inequalities(claim, notation)
