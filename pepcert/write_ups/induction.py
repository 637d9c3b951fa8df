"""A theorem's proof in words: the potential, and the three identities of the induction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.theorems.checks import Argument, TheoremClaim
from pepcert.proof.theorems.parts import PARTS, Part
from pepcert.proof.theorems.spelling import Speller, function_name
from pepcert.proof.theorems.statement import StepNames, metric_so_far, quantity
from pepcert.write_ups.argument import condition_blocks, condition_letter

_ONE = fmpq(1)


class _PartWriter:
    def __init__(self, claim: TheoremClaim, name: str, notation: Notation) -> None:
        self.part, self.notation = Part(claim.question, name), notation
        self.speller = speller = Speller(claim.question, notation, name)
        step, steps, self.star = claim.question.step, self.part.steps, notation.name("x*")
        rests = [rest.get(0, fmpq(0)) for rest in step.resting_vectors()]
        #: For each named vector: its text, and the multiple of x* that it rests at.
        self.names: dict[int, tuple[str, fmpq]] = {}
        self.values: dict[int, str] = {}
        for j in range(len(self.part.symbols)):
            names = StepNames(speller, j)
            vectors = [*zip(steps.window(j)[0], names.vectors, rests, strict=True)]
            vectors += zip(steps.states[j + 1], names.following, rests, strict=False)
            vectors += [
                (s.point, x, _ONE) for s, x in zip(steps.calls[j], names.points, strict=True) if x
            ]
            for index, text, rest in vectors:
                self.names.setdefault(index, (text, rest))
        x0 = self.names[steps.states[0][0]]
        for term, function in enumerate(self.part.statement.functions):
            f, cls = speller.function(term), function.function_class
            for sample in function.samples:
                x = self.names.setdefault(
                    sample.point, x0 if sample.point else (self.star, fmpq(0))
                )[0]
                g = (
                    f"{f}({x})"
                    if cls._is_operator
                    else notation.gradient(f, x, cls._differentiable)
                )
                self.names.setdefault(sample.gradient or 0, (g, fmpq(int(step.seeks_fixed_point))))
                self.values |= dict.fromkeys(sample.value.values, f"{f}({x})")
        self.names.setdefault(1, x0)

    def vector(self, linear: Linear) -> str:
        """With later points in place of what defines them, wherever that is shorter."""
        steps, best = self.part.steps, self.part.steps.expanded(linear)
        while len(
            self._plain(shorter := min(self._rewritten(best), key=lambda v: len(self._plain(v))))
        ) < len(self._plain(best)):
            best = shorter
        assert steps.expanded(best) == steps.expanded(linear)
        return self._plain(best)

    def _rewritten(self, linear: Linear) -> Iterator[Linear]:
        yield linear
        for index in self.names:
            definition = self.part.steps.expansions[index]
            for unknown in definition.keys() & linear.keys() - {index}:
                if self.part.domain.is_defined(c := Ratio(linear[unknown]) / definition[unknown]):
                    terms: list[tuple[Any, Linear]] = [
                        (_ONE, linear),
                        (-c, definition),
                        (c, {index: _ONE}),
                    ]
                    yield add_linear(terms)

    def _plain(self, linear: Linear) -> str:
        terms = [(c, self.names[index][0]) for index, c in sorted(linear.items())]
        shift = sum(c * self.names[index][1] for index, c in linear.items())
        is_shown = self.part.question.step.rests_as_it_starts
        return self.speller.sum([*terms, *[(-shift, self.star)] * is_shown])

    def products(self, form: Form) -> list[tuple[Any, str]]:
        return [
            (c, self.notation.product(self.vector(u), self.vector(v))) for c, u, v in form.products
        ]

    def potential(self, V: Form) -> str:
        step, steps, terms = self.part.question.step, self.part.steps, []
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
        return self.speller.sum([*terms, *self.products(Form(products=placed))])

    def running(self, j: int) -> str:
        return self.notation.indexed("m", self.speller.indices[j + 1])

    def right_side(self, argument: Argument, letters: dict[tuple[int, str], str]) -> str:
        terms = [
            (
                w,
                f"({self._constraint(key)})"
                if isinstance(key, int)
                else self._condition(key, letters),
            )
            for key, w in argument.weights.items()
        ]
        squares = Form(products=tuple((w, v, v) for w, v in argument.squares))  # type: ignore[misc]
        return self.speller.sum([*terms, *self.products(squares)])

    def _condition(self, key: Instance, letters: dict[tuple[int, str], str]) -> str:
        samples = self.part.statement.functions[key.function].samples
        return (
            f"{letters[key[:2]]}({', '.join(self.names[samples[k].point][0] for k in key.samples)})"
        )

    def _constraint(self, index: int) -> str:
        form = self.part.statement.constraints[index]
        values = (
            (c, self.running(-1 - k) if k < 0 else self.values[k]) for k, c in form.values.items()
        )
        return self.speller.sum([*values, *self.products(form)])


def potential_text(claim: TheoremClaim, notation: Notation) -> str:
    text = _PartWriter(claim, "step", notation).potential(claim.potential)
    return f"{notation.indexed('V', 'k')} = {text}"


def induction_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    question, math, V = claim.question, notation.inline, notation.indexed
    writers = start, step, end = [_PartWriter(claim, name, notation) for name in PARTS]
    blocks: list[Block] = [*_conventions(step)]
    letters: dict[tuple[int, str], str] = {}
    for key in (key for argument in claim.arguments for key in argument.weights):
        if not isinstance(key, int) and key[:2] not in letters:
            letters[key[:2]] = letter = condition_letter(len(letters), notation)
            function = step.part.statement.functions[key.function]
            named = replace(function, name=function_name(question.step, key.function))
            blocks += condition_blocks(named, key.condition, letter, notation)
    if question.over != "last":
        blocks.append(f"Write {math(V('m', 'j'))} for {math(metric_so_far(step.speller, 'j'))}.")
    initial = quantity(start.speller, question.initial, V(question.names[0], "0"))
    metric = end.running(0) if question.over != "last" else metric_so_far(end.speller, "n")
    is_sum = question.over == "last" and (len(question.metric) > 1 or "gap" in question.metric)
    initial = f"({initial})" if len(question.initial) > 1 or "gap" in question.initial else initial
    metric = f"({metric})" if is_sum else metric
    lefts = [
        start.speller.sum([(claim.factor * claim.scale, initial), (-1, V("V", "0"))]),
        step.speller.sum([(claim.factor, V("V", "k")), (-1, V("V", "k+1"))]),
        end.speller.sum([(1, V("V", "n-1")), (-claim.weight, metric)]),
    ]
    identities = [
        [f"{left} = {writer.right_side(argument, letters)}"]
        for left, writer, argument in zip(lefts, writers, claim.arguments, strict=True)
    ]
    growth = notation.power(f"({notation.number(claim.factor)})", "n") + notation.times
    chain = [
        end.speller.sum([(claim.weight, metric)]),
        V("V", "n-1"),
        end.speller.sum([(claim.scale, growth * (claim.factor != 1) + initial)]),
    ]
    blocks += ["Take the potential", [potential_text(claim, notation)]]
    using = ", with the relations that define the roots," * bool(question.roots)
    blocks += [f"Multiplying out{using} shows that at the start,", identities[0]]
    blocks += [
        f"that for {math(f'0 {notation.at_most} k {notation.at_most} n - 2')},",
        identities[1],
    ]
    blocks += ["and that at the end,", identities[2]]
    blocks += [
        f"No term on the right is negative{_floors(step.speller)}. So",
        [f" {notation.at_most} ".join(chain)],
    ]
    return [*blocks, "which gives the bound."]


def _conventions(writer: _PartWriter) -> Iterator[str]:
    step, star = writer.part.question.step, writer.notation.inline(writer.star)
    if len(step.classes) > 1:
        yield (
            f"Subtract from each term its slope or output at {star}. These sum to zero, and the "
            f"steps keep their form, so each may be taken to be zero at {star}."
        )
    if not step.rests_as_it_starts:
        yield "Each vector stands for its difference from where it rests."


def _floors(speller: Speller) -> str:
    question, notation = speller.question, speller.notation
    floors = [(s, floor) for s, floor in question.domain.floors.items() if s != "n"]
    facts = (
        notation.inline(
            f"{speller.formula(Ratio.symbol(s))} {notation.at_least} {speller.formula(floor)}"
        )
        for s, floor in floors
    )
    return f", since by induction {' and '.join(facts)}" * bool(floors)
