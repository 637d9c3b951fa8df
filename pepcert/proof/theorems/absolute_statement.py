"""An absolute step in words, with its opening and with what stays fixed."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from pepcert.proof.blocks import Block
from pepcert.proof.theorems.named_step import NamedStep
from pepcert.proof.theorems.parts import Frame
from pepcert.proof.theorems.spelling import Speller, listed


def framed_setting(speller: Speller, frame: Frame) -> list[Block]:
    subject, notation, math = speller.subject, speller.notation, speller.notation.inline
    parts = ("opening", "step", "end")
    opening, step, last = (NamedStep(Speller(subject, notation, part)) for part in parts)
    first, each = [*dict.fromkeys(opening.lines())], [*dict.fromkeys(step.lines())]
    other = [*NamedStep(Speller(subject, notation, "before")).lines()]
    always = [line for line in each if line in other]
    blocks = [*_fixed(step, always)]
    first = [*(line for line in first if line not in always), *speller.starts()]
    blocks += [f"Start from any {_origin(opening, frame)}{', with' if first else '.'}"]
    blocks += [first] if first else []
    lines = [*speller.ranges(of_choices=True), *speller.definitions()]
    lines += [line for line in each if line not in always]
    blocks += [f"For {math('k = 0, ..., n - 1')}, let", lines] if lines else []
    blocks += _remarks(step)
    if ends := [f"{last.vectors[i]} = {last.linear(x)}" for i, x in frame.ends.items()]:
        blocks += ["Assume that in the last step", ends]
    return blocks


def _fixed(step: NamedStep, facts: list[str]) -> Iterator[Block]:
    """The vectors that never change, and what is assumed of them."""
    speller, math = step.speller, step.speller.notation.inline
    names = [step.vectors[i] for i in step.fixed if "(" not in step.vectors[i]]
    for f, x in itertools.product(map(speller.function, range(len(step.step.classes))), [*names]):
        if (line := speller.notation.samples["minimizer"].format(f=f, x=x)) in facts:
            yield f"Let {math(x)} be a minimizer of {math(f)}."
            facts, names = [s for s in facts if s != line], [s for s in names if s != x]
    if names:
        yield f"Fix {listed([*map(math, names)])}{', with' if facts else '.'}"
    if facts:
        yield from [facts] if names else ["Assume", facts]


def _origin(opening: NamedStep, frame: Frame) -> str:
    """The vectors that the opening keeps or uses, and does not define."""
    math = opening.speller.notation.inline
    forms = filter(None, (frame.initial, frame.first_metric))
    vectors = [x for form in forms for _, *pair in form.products for x in pair]
    frame.opening.with_vectors(lambda x: vectors.append(x) or x)  # type: ignore[func-returns-value]
    used = {i for x in vectors for i in x}
    own = [i for i in range(len(opening.following)) if i in used and i not in opening.fixed]
    return listed([*map(math, [*(opening.vectors[i] for i in own), *opening.free])]) or "state"


def _remarks(named: NamedStep) -> Iterator[Block]:
    step, notation = named.step, named.speller.notation
    for b, (p, state) in enumerate(step.branches):
        lead = "and" if b else "Then, by a new and independent draw,"
        yield f"{lead} with probability {notation.inline(notation.number(p))},"
        moving = (i for i in range(len(state)) if i not in named.fixed)
        yield [f"{named.following[i]} = {named.linear(state[i])}" for i in moving]
    if named.free:
        vectors = listed([*map(notation.inline, named.free)])
        yield f"Here {vectors} may be anything with which these hold."
    if named.free and step.equalities and not step.branches:
        yield "For random vectors, read each inner product and each value as its expectation."
    if named.speller.subject.choices and (step.branches or step.equalities):
        yield "The numbers that may differ at each step are fixed in advance of any draw."
