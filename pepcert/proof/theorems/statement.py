"""A bound for every n in words, written from the very data that the checker reads."""

from __future__ import annotations

from pepcert.exact.ratios import NUMBERS, RING, Ratio
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.named_step import NamedStep, Terms
from pepcert.proof.theorems.parts import Subject
from pepcert.proof.theorems.spelling import Speller, listed


def state_general_theorem(claim: TheoremClaim) -> list[Block]:
    return ["Theorem. In R^d, for any d:", *general_blocks(claim, WithFractions())]


def general_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    """Only the wording for its kind of step is loaded."""
    speller, math = Speller(subject := claim.subject, notation), notation.inline
    horizon, (condition, found) = math(f"n {notation.at_least} 1"), conclusion(claim, notation)
    given = [*map(math, (*speller.ranges(), *speller.definitions(are_steady=True)))]
    if subject.frame is None:
        from pepcert.proof.theorems.plain_statement import setting

        method, then = setting(speller), f"then for every {horizon},"
    else:
        from pepcert.proof.theorems.absolute_statement import framed_setting

        given, method, then = [horizon, *given], framed_setting(speller, subject.frame), "then"
    blocks = [f"Let {listed(given)}."] if given else []
    return [*blocks, *speller.introductions(), *method, f"If {math(condition)}, {then}", [found]]


def conclusion(claim: TheoremClaim, notation: Notation) -> tuple[str, str]:
    """The initial condition, and the bound."""
    speller = Speller(subject := claim.subject, notation, "opening")
    initial = speller.sum(quantity(speller, is_initial=True))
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
    each = _metric(Speller(subject, notation, "each"), is_drawn)
    if subject.over == "mean" or not subject.counts_x0:
        return notation.over("min" if subject.over == "best" else "mean", 1, n, each)
    if first := subject.frame and subject.frame.first_metric:
        opening = NamedStep(Speller(subject, notation, "opening"))
        at_x0 = opening.speller.sum(opening.terms(first))
        if at_x0 != _metric(Speller(subject, notation, "before"), is_drawn):
            return notation.least([at_x0, notation.over("min", 1, n, each)])
    return notation.over("min", 0, n, each)


def _metric(speller: Speller, is_drawn: bool) -> str:
    """A mean of one quantity over the branches is written as that of the branch that is taken."""
    terms, own, changed = quantity(speller), [], []
    for b, (p, _) in enumerate(speller.subject.step.branches if is_drawn else ()):
        taken = quantity(speller, outcome=b)
        places = [i for i, term in enumerate(taken) if term != terms[i]]
        own.append([(taken[i][0] / p, taken[i][1]) for i in places])
        changed += places
    if own and len(changed) == len({*changed}) and all(each == own[0] for each in own):
        terms = [*own[0], *(term for i, term in enumerate(terms) if i not in changed)]
    return speller.sum(terms)


def quantity(speller: Speller, *, is_initial: bool = False, outcome: int | None = None) -> Terms:
    """The metric after the speller's step, or the initial quantity in its opening."""
    named, frame = NamedStep(speller, outcome), speller.subject.frame
    if frame is not None:
        return named.terms(frame.initial if is_initial else frame.metric)
    from pepcert.proof.theorems.plain_statement import by_names

    if is_initial:
        return by_names(speller, speller.subject.initial, named.following[0])
    return by_names(speller, speller.subject.metric, named.output)
