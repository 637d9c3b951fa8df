"""A theorem on a plain step in words, written from the very data that the checker reads."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping

from flint import fmpq

from pepcert.exact.forms import Linear, add_linear
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.spelling import Speller, listed


class StepNames:
    """What the vectors of step j of a part are called."""

    def __init__(self, speller: Speller, j: int = 0) -> None:
        subject, notation = speller.subject, speller.notation
        step, (now, then) = subject.step, speller.indices[j : j + 2]
        taken = {
            *subject.names,
            *(t.name for t in subject.numbers),
            *(u.name for u in subject.roots),
        }
        letters = itertools.chain("ypqzvwe", (f"y{i}" for i in itertools.count()))
        fresh = (notation.indexed(letter, now) for letter in letters if letter not in taken)
        self.vectors = [notation.indexed(name, now) for name in subject.names]
        self.following = [notation.indexed(name, then) for name in subject.names]
        known: list[tuple[Linear, str]] = [
            *(({i: fmpq(1)}, name) for i, name in enumerate(self.vectors))
        ]
        known += zip(step.following, self.following, strict=True)
        #: The points that have no other name; and the name of each call's point.
        self.defined, self.points = [], list[str]()
        for point in [*(x for _, x in step.queries), step.measured]:
            name = next((name for linear, name in known if linear == point), "")
            if point and not name:
                is_output = point == step.output
                name = (
                    notation.indexed(f"{subject.names[0]}_last", then) if is_output else next(fresh)
                )
                known.append((point, name))
                self.defined.append((name, point))
            self.points.append(name)
        self.output = self.points.pop()
        for (term, _), x in zip(step.queries, self.points, strict=True):
            if term is None:
                self.vectors.append(next(fresh))
                continue
            cls, f = step.classes[term], speller.function(term)
            name = f"{f}({x})" if cls._is_operator else notation.gradient(f, x, cls._differentiable)
            while name in self.vectors:
                name += "'"
            self.vectors.append(name)


def theorem_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    subject, math = claim.subject, notation.inline
    speller = Speller(subject, notation)
    step, star, x0 = subject.step, notation.name("x*"), notation.indexed(subject.names[0], "0")
    blocks: list[Block] = []
    if ranged := [*map(math, speller.ranges())]:
        blocks.append(f"Let {listed(ranged)}.")
    for j, cls in enumerate(step.classes):
        words = speller.described(cls) if ranged else notation.prose(cls._describe())
        blocks.append(f"Let {math(speller.function(j))} be {words}.")
    whole = " + ".join(map(speller.function, range(len(step.classes))))
    is_operator = any(cls._is_operator for cls in step.classes)
    role = "fixed point" if step.seeks_fixed_point else "zero" if is_operator else "minimizer"
    qualified = ", at which the terms have (sub)gradients that sum to zero"
    is_sum = len(step.classes) > 1 and not is_operator
    blocks.append(f"Let {math(star)} be a {role} of {math(whole)}{qualified * is_sum}.")
    starts = [
        f"{notation.indexed(name, '0')} = {notation.sum([(weight, x0)])}"
        for name, weight in [*zip(subject.names, step.start, strict=True)][1:]
        if "state2" not in subject.initial
    ]
    starts += [
        f"{notation.indexed(t.name, '0')} = {notation.number(t.start)}" for t in subject.numbers
    ]
    origin = "any state" if "state2" in subject.initial else f"any {math(x0)}"
    given = f", with {' and '.join(map(math, starts))}" * bool(starts)
    blocks += [
        f"From {origin}{given}, take for {math('k = 0, 1, ...')} the steps",
        [*_steps(speller)],
    ]
    blocks += _remarks(speller)
    condition, found = inequalities(claim, notation)
    every = math(f"n {notation.at_least} 1")
    return [*blocks, f"If {math(condition)}, then for every {every},", [found]]


def inequalities(claim: TheoremClaim, notation: Notation) -> tuple[str, str]:
    """The initial condition, and the bound."""
    subject, speller = claim.subject, Speller(claim.subject, notation, "end")
    initial = quantity(speller, subject.initial, notation.indexed(subject.names[0], "0"))
    growth = notation.power(f"({notation.number(claim.factor)})", "n") * (claim.factor != 1)
    return (
        f"{initial} {notation.at_most} {speller.formula(claim.initial_bound)}",
        f"{metric_so_far(speller, 'n')} {notation.at_most} {speller.sum([(claim.bound, growth)])}",
    )


def metric_so_far(speller: Speller, n: str) -> str:
    subject, notation = speller.subject, speller.notation
    name = subject.names[0] + "_last" * (subject.step.output is not None)
    if subject.over == "last":
        return quantity(speller, subject.metric, notation.indexed(name, n), n)
    each = quantity(speller, subject.metric, notation.indexed(name, "i"), "i")
    first = int(subject.over == "mean" or not subject.counts_x0)
    return notation.over("min" if subject.over == "best" else "mean", first, n, each)


def _steps(speller: Speller) -> Iterator[str]:
    subject, notation, names = speller.subject, speller.notation, StepNames(speller)
    yield from speller.definitions()
    points, size = (
        [*names.defined, *zip(names.following, subject.step.following, strict=True)],
        len(names.vectors),
    )
    points.sort(key=lambda point: (max(point[1], default=0), len(point[1])))
    known = [*names.vectors, *(name for name, _ in points)]
    for j, (name, linear) in enumerate(points):
        earlier = (
            add_linear([(1, linear), (-1, x), (1, {size + i: fmpq(1)})])
            for i, (_, x) in enumerate(points[:j])
        )
        yield f"{name} = {speller.linear(min([linear, *earlier], key=len), known)}"
    for form in subject.step.hypotheses:
        products = (
            (c, notation.product(*(speller.linear(u, names.vectors) for u in pair)))
            for c, *pair in form.products
        )
        yield f"{speller.sum(products)} {notation.at_least} 0"


def _remarks(speller: Speller) -> Iterator[str]:
    subject, math = speller.subject, speller.notation.inline
    step, size = subject.step, len(subject.names)
    for j, ((term, point), g) in enumerate(
        zip(step.queries, StepNames(speller).vectors[size:], strict=True)
    ):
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


def quantity(speller: Speller, weights: Mapping[str, fmpq], x: str, index: str = "0") -> str:
    step, notation = speller.subject.step, speller.notation
    star, functions = notation.name("x*"), [*map(speller.function, range(len(step.classes)))]
    whole = functions[0] if len(functions) == 1 else f"({' + '.join(functions)})"
    slopes = (
        f"{f}({x})" if cls._is_operator else notation.gradient(f, x, cls._differentiable)
        for f, cls in zip(functions, step.classes, strict=True)
    )
    vectors = {
        "distance2": f"{x} - {star}",
        "gradient2": f"{x} - " * step.seeks_fixed_point + " + ".join(slopes),
        "state2": f"s_0 - {notation.name('s*')}",
    }
    texts = {name: notation.product(v, v) for name, v in vectors.items()}
    gap = f"{whole}({x}) - {whole}({star})"
    texts["gap"] = gap if dict(weights) == {"gap": 1} else f"({gap})"
    texts["duality-gap"] = notation.indexed("G", index)
    return speller.sum((weight, texts[name]) for name, weight in weights.items())
