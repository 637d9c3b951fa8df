"""A rate in words, written from the very data that the checker reads."""

from __future__ import annotations

from pepcert.exact.numbers import to_text
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.rates.checks import RateClaim
from pepcert.proof.rates.stationary import step_blocks
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import term_name
from pepcert.proof.writer import Writer


def rate_inequality(claim: RateClaim, factor: str) -> str:
    if not claim.recurrence.rests_as_it_starts:
        return f"|x_k - s0*| <= {factor} |s - s*|"
    slope = "x_{0} - A(x_{0})" if claim.recurrence.seeks_fixed_point else "g(x_{0})"
    sizes = {
        "distance2": "|x_{0} - x*|",
        "gap": "sqrt(F(x_{0}) - F(x*))",
        "gradient2": f"|{slope}|",
    }
    size = sizes[claim.measure.metric]
    return f"{size.format('k')} <= {factor} {size.format(0)}"


def state_rate(claim: RateClaim) -> list[Block]:
    return [*step_blocks(claim.recurrence), *_conclusion(claim, Notation())]


def _conclusion(claim: RateClaim, notation: Notation) -> list[Block]:
    step = claim.recurrence
    line = rate_inequality(claim, f"{to_text(claim.constant)} * ({to_text(claim.rate)})^k")
    if not step.rests_as_it_starts:
        return [
            f"The state rests at s* = ({', '.join(_rests(step, notation))}), where each term's "
            "(sub)gradient or output at x* is marked with a star. Its first vector is s0*.",
            "Then from any state s, with |s - s*|^2 summed over its vectors, for every k,",
            [line],
        ]
    start = ", ".join(notation.sum([(weight, "x_0")]) for weight in step.start)
    opening = f"Then from the state ({start}), for every k"
    if claim.measure.metric == "distance2":
        return [f"{opening},", [line]]
    return [
        "Write F for the sum of the terms, and g for that of their gradients.",
        f"{opening},",
        [line],
    ]


def _rests(step: Recurrence, notation: Notation) -> list[str]:
    names = ["x*", *(f"{term_name(step.classes, j)}*" for j in range(len(step.classes)))]
    return list(map(Writer(notation, names, {}).linear, step.resting_vectors()[: len(step.start)]))
