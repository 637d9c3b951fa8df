"""A theorem's proof in words: the potential, and the three identities of the induction."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from flint import fmpq

from pepcert.display.weights import Weights, weight_row
from pepcert.exact.forms import Form, Linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance, Sample
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.named_step import NamedStep, Terms, fixed_vectors
from pepcert.proof.theorems.parts import PARTS
from pepcert.proof.theorems.spelling import Speller, listed
from pepcert.proof.theorems.statement import (
    after_steps,
    growth,
    metric_so_far,
    quantity,
)
from pepcert.write_ups.argument import LETTERS, ROLES, relation
from pepcert.write_ups.part_writer import PartWriter, names_metric, with_differences

_ONE = fmpq(1)


def potential_lines(claim: TheoremClaim) -> list[str]:
    """The potential, and then how to read it."""
    notation, step = WithFractions(), claim.subject.step
    V = PartWriter(claim, "step", notation).potential(claim.potential)
    lines = [f"V_k = {V}", *_conventions(step, notation)]
    if len(step.queries) in claim.potential.values:
        lines += [f"{m} is {text}" for m, text in _metric_meaning(claim, notation)]
    return lines


def induction_weights(claim: TheoremClaim) -> Weights:
    """Each weight is a formula as text, and each row names its part of the induction."""
    rows = Weights()
    for name in PARTS:
        writer = PartWriter(claim, name, WithFractions())
        for weight, key in writer.identity.conditions:
            function = writer.speller.function(key.function)
            formula = writer.speller.formula(weight)
            row = weight_row(function, key.condition, writer.points(key), formula)
            rows.append({"part": name} | row)
    return rows


def induction_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    subject, math, V = claim.subject, notation.inline, notation.indexed
    start, step, end = (PartWriter(claim, name, notation) for name in PARTS)
    speller, facts, is_random = step.speller, _Facts(step.speller), bool(subject.step.branches)
    initial = _bracketed(speller, quantity(Speller(subject, notation, "opening"), is_initial=True))
    meanings = [*_metric_meaning(claim, notation)]
    metric = end.running(0) if meanings else _bracketed(end.speller, quantity(end.speller))
    later = [V("V", step.index(j)) for j in range(1, len(step.part.symbols))]
    identities = [
        "Multiplying out"
        + ", with the relations that define the roots," * bool(subject.roots)
        + " shows that at the start,",
        *facts.equation(start, [initial, *[""] * (len(start.identity.left) - 2), V("V", "0")]),
        f"that for {math(f'0 {notation.at_most} k {notation.at_most} n - 2')}"
        + f", with the outcome of step {math('k')} as a second index" * is_random
        + ",",
        *facts.equation(step, [V("V", "k"), *later]),
        "and that at the end,",
        *facts.equation(end, [V("V", "n-1"), *[""] * (len(end.identity.left) - 2), metric]),
    ]
    mean, power = notation.expected if is_random else str, growth(claim, speller)
    first = [
        (claim.scale, notation.times.join(filter(None, (power, initial)))),
        (claim.offset, power),
    ]
    sides: list[Terms] = [
        [(claim.weight, mean(metric))],
        [(1, mean(V("V", "n-1"))), (claim.extra, "")],
        [*first, (claim.extra, "")],
    ]
    shrinks = f"{mean(V('V', 'k+1'))} {notation.at_most} "
    shrinks += speller.sum([(claim.factor, mean(V("V", "k")))])
    return [
        *_conventions(subject.step, notation),
        *facts.blocks,
        *(f"Write {math(name)} for {math(text)}." for name, text in meanings),
        "Take the potential",
        [f"{V('V', 'k')} = {step.potential(claim.potential)}"],
        *identities,
        f"{'In the given ranges, no' if subject.ranges(1) else 'No'} term on the right is "
        f"negative{_floors_text(speller)}. So {math(shrinks)}, and",
        [f" {notation.at_most} ".join(after_steps(claim, notation, side) for side in sides)],
        "With the initial condition, this gives the bound.",
    ]


def _metric_meaning(claim: TheoremClaim, notation: Notation) -> Iterator[tuple[str, str]]:
    """The name of the metric so far and its meaning, if the proof needs that."""
    subject = claim.subject
    if subject.over != "last":
        yield notation.indexed("m", "j"), metric_so_far(subject, notation, "j", is_drawn=False)
    elif names_metric(subject):
        speller = Speller(subject, notation)
        yield notation.indexed("m", "k+1"), speller.sum(quantity(speller))


def _bracketed(speller: Speller, terms: Terms) -> str:
    text, terms = speller.sum(terms), [term for term in terms if term[0]]
    return text if len(terms) == 1 and terms[0][0] == 1 else f"({text})"


def _conventions(step: Recurrence, notation: Notation) -> Iterator[str]:
    """The sentences under which a potential for this step is to be read."""
    star = notation.inline(notation.name("x*"))
    if len(step.classes) > 1 and not step.is_absolute:
        yield (
            f"Subtract from each term its slope or output at {star}. These sum to zero, and the "
            f"steps keep their form, so each may be taken to be zero at {star}."
        )
    if not step.rests_as_it_starts:
        yield "Each vector stands for its difference from where it rests."


def _floors_text(speller: Speller) -> str:
    notation, formula = speller.notation, speller.formula
    facts = [
        notation.inline(f"{formula(Ratio.symbol(s))} {notation.at_least} {formula(floor)}")
        for s, floor in speller.subject.domain.floors.items()
        if s != "n"
    ]
    reason = "by induction " * bool(speller.subject.numbers or not speller.subject.frame)
    return f", since {reason}{' and '.join(facts)}" if facts else ""


class _Facts:
    """A letter for each condition of a class, and a label for each other fact that is used."""

    def __init__(self, speller: Speller) -> None:
        self._speller, self._names = speller, NamedStep(speller).names
        if speller.subject.frame is not None:
            opening = NamedStep(Speller(speller.subject, speller.notation, "opening"))
            self._names.taken |= opening.names.taken
        self._label = self._names.new("HFG")
        # With no index, a letter is told from a vector of the step. Not so from what is fixed.
        names, subject = self._names, speller.subject
        fixed = [*names.symbols.values(), *names.functions]
        fixed += [names.vectors[i] for i in fixed_vectors(subject)]
        self._generic = [x if x not in fixed else names.new([x]) for x in "xyzw"]
        self._slopes = [names.new([f"g_{x}"]) for x in self._generic]
        self._letters: dict[tuple[int, str], str] = {}
        self._count = 0
        #: What the letters mean.
        self.blocks: list[Block] = []

    def equation(self, writer: PartWriter, left: list[str]) -> Iterator[Block]:
        """The part's identity, with these names for the terms on its left; then its labels."""
        identity, speller, notation = writer.identity, writer.speller, writer.notation
        known, labels = list[tuple[Any, str]](), list[str]()
        for weight, fact, kind in identity.known:
            if isinstance(fact, Instance):
                known.append((weight, self._instance(writer, fact)))
            elif fact == Form(_ONE):
                known.append((weight, ""))
            else:
                self._count += 1
                known.append((weight, label := notation.indexed(self._label, str(self._count))))
                text = speller.sum(writer.terms(fact))
                labels.append(f"{label} = {text}{relation(kind, notation)}")
        named = zip((w for w, _ in identity.left), left, strict=True)
        squares = writer.terms(Form(products=tuple((w, v, v) for w, v in identity.squares or ())))
        yield [f"{speller.sum(named)} = {speller.sum([*known, *squares])}"]
        if labels:
            yield from ("where", labels)

    def _instance(self, writer: PartWriter, key: Instance) -> str:
        function = writer.part.statement.functions[key.function]
        if key[:2] not in self._letters:
            self._define(writer, key)

        def call(*samples: int) -> str:
            slots = [
                text
                for s in writer.samples(key._replace(samples=samples))
                for text in (writer.names[s.point], writer.spelled(writer.linear(_gradient(s))))
            ]
            return self._call(writer, key, slots)

        if function.conditions[key.condition].kind != "matrix" or len({*key.samples[:2]}) == 1:
            return call(*key.samples)
        i, j, *rest = key.samples
        ii, ij, ji, jj = (call(a, b, *rest) for a in (i, j) for b in (i, j))
        return f"({ii} - {ij} - {ji} + {jj})"

    def _call(self, writer: PartWriter, key: Instance, slots: list[str]) -> str:
        shown = ", ".join(slots[i] for i in _arguments(writer, key))
        return f"{self._letters[key[:2]]}({shown})"

    def _define(self, writer: PartWriter, key: Instance) -> None:
        speller, notation, math = self._speller, writer.notation, writer.notation.inline
        function, f = writer.part.statement.functions[key.function], speller.function(key.function)
        condition, cls = function.conditions[key.condition], function.function_class
        self._letters[key[:2]] = notation.name(self._names.new(LETTERS))
        slots, remarks, arguments = list[str](), list[str](), _arguments(writer, key)
        for *letters, role in zip(self._generic, self._slopes, condition.roles, strict=False):
            x, g = map(notation.name, letters)
            if role == "adjoint" and cls._differentiable:
                g = notation.samples["adjoint"].format(g="", f=f, x=x).removeprefix(" = ")
            elif _has_images(writer, key):
                g = speller.image(key.function, x)
            elif len(slots) + 1 in arguments and cls.name == "indicator":
                remarks.append(f"{math(g)} a normal to it at {math(x)}")
            elif len(slots) + 1 in arguments:
                template = notation.samples["element" if cls._is_operator else "subgradient"]
                remarks.append(math(template.format(g=g, f=f, x=x)))
            if role in ROLES and role != "adjoint":
                remarks.append(f"{math(x)} {ROLES[role]}")
            slots += [x, g]
        has_values = not (cls._is_operator or cls.name == "indicator")
        form, product = condition.form, notation.product
        terms = [(c, f"{f}({slots[2 * i]})") for i, c in form.values.items() if has_values]
        for c, *pair in form.products:
            sides = ([(x[i], slots[i]) for i in sorted(x, key=_points_first)] for x in pair)
            terms.append((c, product(*(with_differences(speller, side) for side in sides))))
        text = speller.sum([*terms, (form.constant, "")])
        points = listed([*map(math, slots[::2])])
        where = f" in the set of {math(f)}" * (cls.name == "indicator")
        where += f", with {listed(remarks)}" * bool(remarks)
        self.blocks += [
            f"For any {points}{where}, "
            + ("write" if condition.kind == "matrix" else f"the assumption on {math(f)} gives"),
            [f"{self._call(writer, key, slots)} = {text}{relation(condition.kind, notation)}"],
        ]
        if condition.kind == "matrix":
            self.blocks.append(f"By the assumption on {math(f)}, these form a semidefinite matrix.")


def _gradient(sample: Sample) -> Linear:
    return {} if sample.gradient is None else {sample.gradient: _ONE}


def _points_first(slot: int) -> tuple[int, int]:
    return slot % 2, slot


def _has_images(writer: PartWriter, key: Instance) -> bool:
    """Whether a gradient's name has its point in it, so that the point says all."""
    step = writer.part.subject.step
    return step.classes[key.function]._differentiable or not step.is_absolute


def _arguments(writer: PartWriter, key: Instance) -> list[int]:
    """Of the points and gradients in turn, those that a condition depends on. Points come first."""
    function = writer.part.statement.functions[key.function]
    form = function.conditions[key.condition].form
    used = {i for _, *pair in form.products for x in pair for i in x} | {2 * i for i in form.values}
    if _has_images(writer, key):
        used = {i - i % 2 for i in used}
    return sorted(used, key=_points_first)
