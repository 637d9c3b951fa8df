"""A plain step in words, and the quantities that its theorem gives by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from flint import fmpq

from pepcert.proof.blocks import Block
from pepcert.proof.theorems.named_step import NamedStep, Terms
from pepcert.proof.theorems.spelling import Speller


def setting(speller: Speller) -> list[Block]:
    subject, notation, named = speller.subject, speller.notation, NamedStep(speller)
    step, names = subject.step, speller.names.vectors
    math, x0 = notation.inline, notation.indexed(names[0], "0")
    starts = [
        f"{notation.indexed(name, '0')} = {notation.sum([(weight, x0)])}"
        for name, weight in [*zip(names, step.start, strict=True)][1:]
        if "state2" not in subject.initial
    ]
    starts += speller.starts()
    origin = "any state" if "state2" in subject.initial else f"any {math(x0)}"
    given = f", with {' and '.join(map(math, starts))}" * bool(starts)
    opening = f"From {origin}{given}, take for {math('k = 0, 1, ...')} the steps"
    return [solution(speller), opening, [*speller.definitions(), *named.lines()], *remarks(named)]


def solution(speller: Speller) -> str:
    step, math, star = speller.subject.step, speller.notation.inline, speller.notation.name("x*")
    whole = " + ".join(map(speller.function, range(len(step.classes))))
    is_operator = any(cls._is_operator for cls in step.classes)
    role = "fixed point" if step.seeks_fixed_point else "zero" if is_operator else "minimizer"
    qualified = ", at which the terms have (sub)gradients that sum to zero"
    is_sum = len(step.classes) > 1 and not is_operator
    return f"Let {math(star)} be a {role} of {math(whole)}{qualified * is_sum}."


def remarks(named: NamedStep) -> Iterator[str]:
    subject, math = (speller := named.speller).subject, speller.notation.inline
    step, size = subject.step, len(subject.names)
    for j, (term, point) in enumerate(step.queries):
        g = named.vectors[size + j]
        if term is None:
            yield f"Here {math(g)} is any vector with which these hold."
        elif not step.classes[term]._differentiable:
            kind = "output" if step.classes[term]._is_operator else "subgradient"
            which = "the proximal step's" if size + j in point else "any"
            yield f"Here {math(g)} is {which} {kind} at that point."
    if "state2" in subject.initial:
        yield (
            f"Write {math('s_0')} for the first state, and {math(speller.notation.name('s*'))} "
            "for the one that the step keeps as it is."
        )
    if "duality-gap" in subject.metric:
        yield (
            f"Let {math('G_i')} be the sum over the terms of the Bregman divergence from "
            f"{math(speller.notation.name('x*'))} to the term's last point in step {math('i')}."
        )


def by_names(speller: Speller, weights: Mapping[str, fmpq], x: str) -> Terms:
    step, notation = speller.subject.step, speller.notation
    star, terms = notation.name("x*"), range(len(step.classes))
    whole = " + ".join(map(speller.function, terms))
    whole = f"({whole})" if len(terms) > 1 else whole
    slope = f"{x} - " * step.seeks_fixed_point + " + ".join(speller.image(j, x) for j in terms)
    vectors = {
        "distance2": f"{x} - {star}",
        "gradient2": slope,
        "state2": f"s_0 - {notation.name('s*')}",
    }
    texts = {name: [(1, notation.product(v, v))] for name, v in vectors.items()}
    texts["gap"] = [(1, f"{whole}({x})"), (-1, f"{whole}({star})")]
    texts["duality-gap"] = [(1, notation.indexed("G", speller.indices[1]))]
    return [(weight * c, text) for name, weight in weights.items() for c, text in texts[name]]
