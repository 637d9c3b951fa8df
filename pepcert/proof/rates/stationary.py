"""What a rate and a cycle share: a step with constant coefficients, as a file and in words."""

from __future__ import annotations

from typing import Any, NamedTuple

from pepcert.errors import InputError
from pepcert.exact.forms import Form
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.steps.json_format import read_step, vector_names
from pepcert.proof.steps.recurrence import PLAIN_CLASSES, Recurrence
from pepcert.proof.steps.unrolling import Unrolled, term_name
from pepcert.proof.strict_json import below, number
from pepcert.proof.writer import Writer, introductions


class Measure(NamedTuple):
    """What V dominates: a quantity of the state or, with a delay of 1, of the next one."""

    metric: str = "distance2"
    delay: int = 0


def is_plain(step: Recurrence, measure: Measure | None = None) -> bool:
    """Whether the first version of the formats can say it."""
    has_extras = step.hypotheses or step.rest or any(term is None for term, _ in step.queries)
    is_known = all(cls.name in PLAIN_CLASSES for cls in step.classes)
    return is_known and not has_extras and measure in (None, Measure())


def format_of(kind: str, step: Recurrence, measure: Measure | None = None) -> str:
    return f"pepcert-{kind}/{1 if is_plain(step, measure) else 2}"


def read_stationary(node: Any, found: str, kind: str, measure: Measure | None = None) -> Recurrence:
    (step := read_step(node, number)).check()
    if step.output is not None:
        raise InputError("the output of a stationary step is its state's first vector")
    if found != (fitting := format_of(kind, step, measure)):
        raise InputError(f"this step is written in the format {fitting!r}, not {found!r:.60}")
    return step


def read_count(node: Any, most: int, what: str) -> int:
    if below(node, most + 1, what) < 1:
        raise InputError(f"{what} must be positive")
    return int(node)


def step_blocks(step: Recurrence) -> list[Block]:
    notation = Notation()
    names, size = vector_names(len(step.start), len(step.queries)), len(step.start)
    writer, state = Writer(notation, names, {}), ", ".join(names[:size])
    lines = [
        f"{g} any vector"
        if term is None
        else f"{g} the (sub)gradient or output of {term_name(step.classes, term)} at "
        + writer.linear(point)
        for g, (term, point) in zip(names[size:], step.queries, strict=True)
    ]
    lines += [writer.relation(form, notation.at_most) for form in step.hypotheses]
    lines.append(f"next ({state}) = ({', '.join(map(writer.linear, step.following))})")
    return [
        "Theorem. In R^d, for any d:",
        *introductions(
            Unrolled([step], from_start=False, shares=False).statement(Form()), notation
        ),
        "Let x* be a fixed point of A."
        if step.seeks_fixed_point
        else "Let x* be a point where their (sub)gradients or outputs sum to zero."
        if step.classes[0]._stationary_is_minimal and not step.classes[0]._needs_minimizer
        else "Let x* be a minimizer.",
        f"Let x_k be s0 after k steps on the state ({state}), each with",
        lines,
    ]
