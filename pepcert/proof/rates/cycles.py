"""A cycle: its exact check, its file and its statement in words."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from pepcert.errors import InputError, RejectedError
from pepcert.exact.forms import Form, add_forms, square
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import Statement
from pepcert.proof.blocks import Block
from pepcert.proof.evidence import Witness
from pepcert.proof.evidence_json import read_witness, witness_document
from pepcert.proof.json_layout import lay_out
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.rates.stationary import format_of, read_count, read_stationary, step_blocks
from pepcert.proof.steps.encoding import step_document
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.strict_json import fields, number

MAX_PERIOD = 64
_ONE = fmpq(1)


@dataclass(frozen=True)
class CycleClaim:
    recurrence: Recurrence
    period: int
    witness: Witness


def cycle_statement(recurrence: Recurrence, period: int) -> Statement:
    steps = Unrolled([recurrence] * period, from_start=False, shares=False)

    def travel(pairs: Iterable[tuple[int, int]]) -> Form:
        return add_forms((_ONE, square({last: _ONE, first: -_ONE})) for first, last in pairs)

    returns = travel(zip(steps.states[0], steps.states[-1], strict=True))
    statement = steps.statement(steps.initial("distance2"), equalities=[returns])
    moves = travel(itertools.pairwise(state[0] for state in steps.states))
    return replace(statement, objectives=(*statement.objectives, moves))


def check_cycle(claim: CycleClaim) -> None:
    statement = cycle_statement(claim.recurrence, claim.period)
    if statement.is_relaxed:
        raise RejectedError("the conditions are only necessary, so they show no cycle")
    if proved_lower_bound(statement, claim.witness) <= 0:
        raise RejectedError("the cycle starts at the solution, or does not move")


def state_cycle(claim: CycleClaim) -> list[Block]:
    is_usual = claim.recurrence.rests_as_it_starts
    where = "x_0 != x*" if is_usual else "x_0 away from its resting place"
    ending = (
        f"In dimension {claim.witness.dimension} there are such terms, and a state with "
        f"{where} that comes back every {claim.period} steps.\n"
        "From it, x_k keeps moving, and so does not converge."
    )
    return [*step_blocks(claim.recurrence), ending]


def encode_cycle(claim: CycleClaim) -> str:
    step = claim.recurrence
    witness = witness_document(cycle_statement(step, claim.period), claim.witness)
    head = {"format": format_of("cycle", step), "lower": "1", "upper": None, "period": claim.period}
    return lay_out({**head, "step": step_document(step, to_text), "witness": witness})


def read_cycle(document: Any) -> CycleClaim:
    keys = "format lower upper period step witness"
    found, lower, upper, period, step, witness = fields(document, "the file", keys)
    if number(lower) != 1 or upper is not None:
        raise InputError("a cycle shows that no rate is below 1, and nothing else")
    recurrence = read_stationary(step, found, "cycle")
    statement = cycle_statement(recurrence, read_count(period, MAX_PERIOD, "the period"))
    return CycleClaim(recurrence, period, read_witness(witness, statement))
