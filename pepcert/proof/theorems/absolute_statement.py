"""A theorem with a frame in words, written from the very data that the checker reads."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from pepcert.exact.ratios import NUMBERS, RING, Ratio
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.theorems.absolute_step import NamedStep, Terms, frame_of
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.parts import Subject
from pepcert.proof.theorems.spelling import Speller, listed


def theorem_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    subject, math, frame = claim.subject, notation.inline, frame_of(claim.subject)
    parts = ("opening", "step", "end")
    opening, step, last = (NamedStep(Speller(subject, notation, part)) for part in parts)
    speller = step.speller
    given = [f"n {notation.at_least} 1", *speller.ranges()]
    given += speller.definitions(are_steady=True)
    blocks: list[Block] = [f"Let {listed([*map(math, given)])}."]
    blocks += [
        f"Let {math(speller.function(j))} be {speller.described(cls)}."
        for j, cls in enumerate(subject.step.classes)
    ]
    first, each = [*dict.fromkeys(opening.lines())], [*dict.fromkeys(step.lines())]
    other = [*NamedStep(Speller(subject, notation, "before")).lines()]
    always = [line for line in each if line in other]
    blocks += _fixed(step, always)
    first = [*(line for line in first if line not in always), *speller.starts()]
    blocks += [f"Start from any {_origin(opening)}{', with' if first else '.'}"]
    blocks += [first] if first else []
    lines = [*speller.ranges(of_choices=True), *speller.definitions()]
    lines += [line for line in each if line not in always]
    blocks += [f"For {math('k = 0, ..., n - 1')}, let", lines] if lines else []
    blocks += _remarks(step)
    if ends := [f"{last.vectors[i]} = {last.linear(x)}" for i, x in frame.ends.items()]:
        blocks += ["Assume that in the last step", ends]
    condition, found = inequalities(claim, notation)
    return [*blocks, f"If {math(condition)}, then", [found]]


def inequalities(claim: TheoremClaim, notation: Notation) -> tuple[str, str]:
    subject = claim.subject
    opening = NamedStep(speller := Speller(subject, notation, "opening"))
    initial = speller.sum(opening.terms(frame_of(subject).initial))
    metric = metric_so_far(subject, notation, "n")
    bound = after_steps(claim, notation, [(claim.bound, growth(claim, speller)), (claim.floor, "")])
    return (
        f"{initial} {notation.at_most} {speller.formula(claim.initial_bound)}",
        f"{notation.expected(metric) if subject.step.branches else metric} "
        f"{notation.at_most} {bound}",
    )


def growth(claim: TheoremClaim, speller: Speller) -> str:
    """Such as (1 - mu/L)^(2n), and not ((L - mu)^2/L^2)^n."""
    base, notation = Ratio(claim.factor), speller.notation
    c, factors = (base.top * base.bottom).factor()
    if is_square := base and c == 1 and all(e % 2 == 0 for _, e in factors):
        base = Ratio(base.top.sqrt(), base.bottom.sqrt())
        base = -base if speller.is_negative(base) else base
    tops = [RING.term(c, powers) for powers, c in base.top.terms()]
    terms = [Ratio(top, base.bottom) for top in tops] if len(base.bottom) == 1 else [base]
    power = notation.power(f"({speller.sum((c, '') for c in terms)})", "2n" if is_square else "n")
    return "" if claim.factor == 1 else power


def after_steps(claim: TheoremClaim, notation: Notation, terms: Terms) -> str:
    """A sum in the last step's symbols, or if it can be, in the numbers that this step makes."""
    subject, before, after = claim.subject, {}, {}
    for t, number in zip(NUMBERS, subject.numbers, strict=False):
        slope = Ratio(number.following.top.derivative(t), number.following.bottom)
        rest, after[t] = number.following - slope * Ratio.symbol(t), number.following
        is_affine = slope and (slope.symbols | rest.symbols).isdisjoint(NUMBERS)
        if is_affine and subject.domain.is_defined(1 / slope):
            before[t] = (Ratio.symbol(t) - rest) / slope
    later = [(Ratio(c).at(before), text) for c, text in terms]
    is_same = all(
        new.symbols <= {*subject.steady, *before} and new.at(after) == old
        for (new, _), (old, _) in zip(later, terms, strict=True)
    )
    return Speller(subject, notation, "after" if is_same else "end").sum(
        later if is_same else terms
    )


def metric_so_far(subject: Subject, notation: Notation, n: str, *, is_drawn: bool = True) -> str:
    """Unless `is_drawn`, a step counts with its mean over the branches."""
    if subject.over == "last":
        return _metric(Speller(subject, notation, "end"), is_drawn)
    each, first = (
        _metric(Speller(subject, notation, "each"), is_drawn),
        frame_of(subject).first_metric,
    )
    if subject.over == "mean" or first is None:
        return notation.over("min" if subject.over == "best" else "mean", 1, n, each)
    opening = NamedStep(Speller(subject, notation, "opening"))
    at_x0 = opening.speller.sum(opening.terms(first))
    if at_x0 == _metric(Speller(subject, notation, "before"), is_drawn):
        return notation.over("min", 0, n, each)
    return notation.least([at_x0, notation.over("min", 1, n, each)])


def _metric(speller: Speller, is_drawn: bool) -> str:
    """A mean of one quantity over the branches is written as that of the branch that is taken."""
    metric, branches = frame_of(speller.subject).metric, speller.subject.step.branches
    terms, own, changed = NamedStep(speller).terms(metric), [], []
    for b, (p, _) in enumerate(branches if is_drawn else ()):
        taken = NamedStep(speller, outcome=b).terms(metric)
        places = [i for i, term in enumerate(taken) if term != terms[i]]
        own.append([(taken[i][0] / p, taken[i][1]) for i in places])
        changed += places
    if own and len(changed) == len({*changed}) and all(each == own[0] for each in own):
        terms = [*own[0], *(term for i, term in enumerate(terms) if i not in changed)]
    return speller.sum(terms)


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


def _origin(opening: NamedStep) -> str:
    """The vectors that the opening keeps or uses, and does not define."""
    frame, math = frame_of(opening.speller.subject), opening.speller.notation.inline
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
