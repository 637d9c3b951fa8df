"""A theorem's proof in words: the potential, and the three identities of the induction."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.display.weights import Weights, weight_row
from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance
from pepcert.potentials.proofs import length, tidy_square
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation, WithFractions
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
        #: By step, the named vectors that may stand for their definitions.
        self._points: list[list[int]] = []
        for j in range(len(self.part.symbols)):
            names = StepNames(speller, j)
            # After a last step that differs, the usual next state is never made.
            is_made = name != "end" or step.output is None
            self._points.append(
                [*steps.states[j + 1] * is_made, *(s.point for s in steps.calls[j] if s.point)]
            )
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

    def _shortest(self, linear: Linear, usable: Iterable[int]) -> Linear:
        """With later points in place of what defines them, wherever that leaves fewer terms."""

        def size(vector: Linear) -> tuple[int, int]:
            return len(vector) + bool(self._shift(vector)), sum(map(length, vector.values()))

        best = self.part.steps.expanded(linear)
        while size(shorter := min(self._rewritten(best, usable), key=size)) < size(best):
            best = shorter
        return best

    def _rewritten(self, linear: Linear, usable: Iterable[int]) -> Iterator[Linear]:
        yield linear
        for index in usable:
            definition = self.part.steps.expansions[index]
            for unknown in sorted(definition.keys() & linear.keys() - {index}):
                if self.part.domain.is_defined(c := Ratio(linear[unknown]) / definition[unknown]):
                    yield add_linear([(_ONE, linear), (-c, definition), (c, {index: _ONE})])

    def _shift(self, linear: Linear) -> Any:
        """The multiple of x* that the vector rests at."""
        is_shown = self.part.question.step.rests_as_it_starts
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
        return self.speller.sum([*terms, *self.products(Form(products=placed), 1)])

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

    def points(self, key: Instance) -> list[str]:
        samples = self.part.statement.functions[key.function].samples
        return [self.names[samples[k].point][0] for k in key.samples]

    def _condition(self, key: Instance, letters: dict[tuple[int, str], str]) -> str:
        return f"{letters[key[:2]]}({', '.join(self.points(key))})"

    def _constraint(self, index: int) -> str:
        form = self.part.statement.constraints[index]
        values = (
            (c, self.running(-1 - k) if k < 0 else self.values[k]) for k, c in form.values.items()
        )
        return self.speller.sum([*values, *self.products(form)])


def potential_text(claim: TheoremClaim, notation: Notation) -> str:
    text = _PartWriter(claim, "step", notation).potential(claim.potential)
    return f"{notation.indexed('V', 'k')} = {text}"


def induction_weights(claim: TheoremClaim) -> Weights:
    """Each weight is a formula as text, and each row names its part of the induction."""
    rows = Weights()
    for name, argument in zip(PARTS, claim.arguments, strict=True):
        writer = _PartWriter(claim, name, WithFractions())
        for key, weight in argument.weights.items():
            if not isinstance(key, int):
                function, formula = (
                    writer.speller.function(key.function),
                    writer.speller.formula(weight),
                )
                rows.append(
                    {"part": name}
                    | weight_row(function, key.condition, writer.points(key), formula)
                )
    return rows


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
