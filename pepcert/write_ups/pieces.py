"""What the written proofs of theorems share, on a plain step and on an absolute one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from flint import fmpq

from pepcert.exact.forms import Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.proof.theorems.parts import Part
from pepcert.proof.theorems.spelling import Speller

_ONE = fmpq(1)


def shortest(
    part: Part, linear: Linear, usable: Sequence[int], size: Callable[[Linear], tuple[int, int]]
) -> Linear:
    """With later points in place of what defines them, wherever that leaves fewer terms."""

    def rewritten(vector: Linear) -> Iterator[Linear]:
        yield vector
        for index in usable:
            definition = part.steps.expansions[index]
            for unknown in sorted(definition.keys() & vector.keys() - {index}):
                if part.domain.is_defined(c := Ratio(vector[unknown]) / definition[unknown]):
                    yield add_linear([(_ONE, vector), (-c, definition), (c, {index: _ONE})])

    best = part.steps.expanded(linear)
    while size(shorter := min(rewritten(best), key=size)) < size(best):
        best = shorter
    return best


def floors_text(speller: Speller) -> str:
    notation, formula = speller.notation, speller.formula
    facts = [
        notation.inline(f"{formula(Ratio.symbol(s))} {notation.at_least} {formula(floor)}")
        for s, floor in speller.subject.domain.floors.items()
        if s != "n"
    ]
    reason = "by induction " * bool(speller.subject.numbers or not speller.subject.frame)
    return f", since {reason}{' and '.join(facts)}" if facts else ""
