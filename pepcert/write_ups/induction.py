"""A theorem's proof in words: the potential, and the three identities of the induction."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flint import fmpq

from pepcert.display.weights import Weights, weight_row
from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Instance
from pepcert.potentials.proofs import length, tidy_square
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.parts import PARTS, Part
from pepcert.proof.theorems.plain_statement import StepNames, metric_so_far, quantity
from pepcert.proof.theorems.spelling import Speller, function_name
from pepcert.write_ups.absolute import AbsoluteWriter, absolute_blocks, metric_meaning
from pepcert.write_ups.argument import Legend
from pepcert.write_ups.identity import induction_identity
from pepcert.write_ups.pieces import floors_text, shortest

_ONE = fmpq(1)


class _PartWriter:
    def __init__(self, claim: TheoremClaim, name: str, notation: Notation) -> None:
        self.part, self.notation = Part(claim.subject, name), notation
        self.identity = induction_identity(claim, self.part)
        self.speller = speller = Speller(claim.subject, notation, name)
        step, steps, self.star = claim.subject.step, self.part.steps, notation.name("x*")
        rests = [rest.get(0, fmpq(0)) for rest in step.resting_vectors()]
        #: For each named vector: its text, and the multiple of x* that it rests at.
        self.names: dict[int, tuple[str, fmpq]] = {}
        self.values: dict[int, str] = {}
        #: By step, the named vectors that may stand for their definitions.
        self._points: list[list[int]] = []
        for j in range(len(self.part.symbols)):
            names = StepNames(speller, j)
            # After a last step that differs, the usual next state is never made.
            following = steps.states[j + 1] if name != "end" or step.output is None else []
            self._points.append([*following, *(s.point for s in steps.calls[j] if s.point)])
            vectors = [*zip(steps.window(j)[0], names.vectors, rests, strict=True)]
            vectors += zip(steps.states[j + 1], names.following, rests, strict=False)
            vectors += [
                (s.point, x, _ONE) for s, x in zip(steps.calls[j], names.points, strict=True) if x
            ]
            for index, text, rest in vectors:
                self.names.setdefault(index, (text, rest))
        x0, optimum = self.names[steps.states[0][0]], (self.star, fmpq(0))
        for term, function in enumerate(self.part.statement.functions):
            f, cls = speller.function(term), function.function_class
            for sample in function.samples:
                x, _ = self.names.setdefault(sample.point, x0 if sample.point else optimum)
                value = f"{f}({x})"
                g = value if cls._is_operator else notation.gradient(f, x, cls._differentiable)
                self.names.setdefault(sample.gradient or 0, (g, fmpq(int(step.seeks_fixed_point))))
                self.values |= dict.fromkeys(sample.value.values, value)
        self.names.setdefault(1, x0)

    def _shortest(self, linear: Linear, usable: Iterable[int]) -> Linear:
        def size(vector: Linear) -> tuple[int, int]:
            return len(vector) + bool(self._shift(vector)), sum(map(length, vector.values()))

        return shortest(self.part, linear, [*usable], size)

    def _shift(self, linear: Linear) -> Any:
        """The multiple of x* that the vector rests at."""
        is_shown = self.part.subject.step.rests_as_it_starts
        return sum(c * self.names[index][1] for index, c in linear.items()) if is_shown else 0

    def _plain(self, linear: Linear) -> str:
        terms = [(c, self.names[index][0]) for index, c in sorted(linear.items())]
        return self.speller.sum([*terms, (-self._shift(linear), self.star)])

    def products(self, form: Form, steps: int = 2) -> list[tuple[Any, str]]:
        """They may name the points of so many steps."""
        usable, terms = [index for each in self._points[:steps] for index in each], []
        for c, *pair in form.products:
            u, v = (self._shortest(side, usable) for side in pair)
            if u == v:
                c, u = c, v = tidy_square(c, u, self.part.domain)
            terms.append((c, self.notation.product(self._plain(u), self._plain(v))))
        return terms

    def potential(self, V: Form) -> str:
        step, steps, terms = self.part.subject.step, self.part.steps, []
        for j, c in V.values.items():
            if j == len(step.queries):
                terms.append((c, self.running(0)))
            elif (term := step.queries[j][0]) is not None and not step.classes[term]._is_operator:
                here, least = (
                    self.values[min(s.value.values)]
                    for s in (steps.calls[0][j], steps.samples[term][0])
                )
                terms.append((c, f"({here} - {least})"))
        placed = tuple((c, steps.placed(u, 0), steps.placed(v, 0)) for c, u, v in V.products)
        return self.speller.sum([*terms, *self.products(Form(products=placed), 1)])

    def running(self, j: int) -> str:
        return self.notation.indexed("m", self.speller.indices[j + 1])

    def equation(self, legend: Legend, *left: str) -> str:
        """The part's identity, with these names for the terms on its left."""
        identity = self.identity
        named = ((w, name) for (w, _), name in zip(identity.left, left, strict=True))
        squares = Form(products=tuple((w, v, v) for w, v in identity.squares or ()))
        known = (
            (w, self._constraint(f) if isinstance(f, Form) else legend.call(f, self.points(f)))
            for w, f, _ in identity.known
        )
        return f"{self.speller.sum(named)} = {self.speller.sum([*known, *self.products(squares)])}"

    def points(self, key: Instance) -> list[str]:
        samples = self.part.statement.functions[key.function].samples
        return [self.names[samples[k].point][0] for k in key.samples]

    def _constraint(self, form: Form) -> str:
        values = (
            (c, self.running(-1 - k) if k < 0 else self.values[k]) for k, c in form.values.items()
        )
        return f"({self.speller.sum([*values, *self.products(form)])})"


def _writer(claim: TheoremClaim, name: str, notation: Notation) -> _PartWriter | AbsoluteWriter:
    return (_PartWriter if claim.subject.frame is None else AbsoluteWriter)(claim, name, notation)


def potential_lines(claim: TheoremClaim) -> list[str]:
    """The potential, and then how to read it."""
    notation = WithFractions()
    if claim.subject.frame is None:
        readings = [*conventions(claim.subject.step, notation)]
    else:
        is_used = len(claim.subject.step.queries) in claim.potential.values
        readings = [f"{m} is {text}" for m, text in metric_meaning(claim, notation) if is_used]
    return [potential_text(claim, notation), *readings]


def potential_text(claim: TheoremClaim, notation: Notation) -> str:
    text = _writer(claim, "step", notation).potential(claim.potential)
    return f"{notation.indexed('V', 'k')} = {text}"


def induction_weights(claim: TheoremClaim) -> Weights:
    """Each weight is a formula as text, and each row names its part of the induction."""
    rows = Weights()
    for name in PARTS:
        writer = _writer(claim, name, WithFractions())
        for weight, key in writer.identity.conditions:
            function = writer.speller.function(key.function)
            formula = writer.speller.formula(weight)
            row = weight_row(function, key.condition, writer.points(key), formula)
            rows.append({"part": name} | row)
    return rows


def induction_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    if claim.subject.frame is not None:
        return absolute_blocks(claim, notation)
    subject, math, V = claim.subject, notation.inline, notation.indexed
    writers = start, step, end = [_PartWriter(claim, name, notation) for name in PARTS]
    functions = [function_name(subject.step, term) for term in range(len(subject.step.classes))]
    # A constant of a class may be a formula.
    vars(spelled := copy.copy(notation)).update(sum=step.speller.sum)
    legend = Legend((writer.identity for writer in writers), functions, spelled)
    blocks: list[Block] = [*conventions(subject.step, notation), *legend.blocks]
    initial = quantity(start.speller, subject.initial, V(subject.names[0], "0"))
    initial = _bracketed(initial, subject.initial)
    if subject.over == "last":
        metric = _bracketed(metric_so_far(end.speller, "n"), subject.metric)
    else:
        metric = end.running(0)
        blocks.append(f"Write {math(V('m', 'j'))} for {math(metric_so_far(step.speller, 'j'))}.")
    growth = notation.power(f"({notation.number(claim.factor)})", "n") + notation.times
    chain = [
        end.speller.sum([(claim.weight, metric)]),
        V("V", "n-1"),
        end.speller.sum([(claim.scale, initial if claim.factor == 1 else growth + initial)]),
    ]
    using = ", with the relations that define the roots," if subject.roots else ""
    return [
        *blocks,
        "Take the potential",
        [potential_text(claim, notation)],
        f"Multiplying out{using} shows that at the start,",
        [start.equation(legend, initial, V("V", "0"))],
        f"that for {math(f'0 {notation.at_most} k {notation.at_most} n - 2')},",
        [step.equation(legend, V("V", "k"), V("V", "k+1"))],
        "and that at the end,",
        [end.equation(legend, V("V", "n-1"), metric)],
        f"No term on the right is negative{floors_text(step.speller)}. So",
        [f" {notation.at_most} ".join(chain)],
        "which gives the bound.",
    ]


def conventions(step: Recurrence, notation: Notation) -> Iterator[str]:
    """The sentences under which a potential for this step is to be read."""
    star = notation.inline(notation.name("x*"))
    if len(step.classes) > 1:
        yield (
            f"Subtract from each term its slope or output at {star}. These sum to zero, and the "
            f"steps keep their form, so each may be taken to be zero at {star}."
        )
    if not step.rests_as_it_starts:
        yield "Each vector stands for its difference from where it rests."


def _bracketed(text: str, weights: Mapping[str, fmpq]) -> str:
    return f"({text})" if len(weights) > 1 or "gap" in weights else text
