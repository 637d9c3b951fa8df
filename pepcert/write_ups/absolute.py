"""The proof of a theorem with a frame in words: its potential, and the three identities."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance, Sample
from pepcert.potentials.proofs import length, shortened, tidy_square
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.theorems.absolute_statement import after_steps, growth, metric_so_far
from pepcert.proof.theorems.absolute_step import NamedStep, Terms, fixed_vectors, frame_of
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.parts import PARTS, Part, Subject
from pepcert.proof.theorems.spelling import Speller, listed
from pepcert.write_ups.argument import LETTERS, ROLES, relation
from pepcert.write_ups.identity import induction_identity
from pepcert.write_ups.pieces import floors_text, shortest

_ONE = fmpq(1)


class AbsoluteWriter:
    """The vectors and values of one part, by the names that the statement gives them."""

    def __init__(self, claim: TheoremClaim, name: str, notation: Notation) -> None:
        subject = claim.subject
        self.part, self.notation = Part(subject, name), notation
        self.identity = induction_identity(claim, self.part)
        self.speller, steps = Speller(subject, notation, name), self.part.steps
        self.names: dict[int, str] = {}
        self.values: dict[int, str] = {}
        #: By step, the named vectors that may stand for their definitions.
        self._points: list[list[int]] = []
        state = steps.states[-1 if name == "start" else 0]
        self._fixed = {state[i] for i in fixed_vectors(subject)}
        samples = (sample for each in (*steps.calls, *steps.samples) for sample in each)
        self._gradients = {i for s in samples for i in (s.gradient,) if i}
        self._gradients |= {state[i] for i in fixed_vectors(subject)[1:]}
        points = (steps.expansions[sample.point] for each in steps.samples for sample in each)
        self._gradients -= {min(x) for x in points if len(x) == 1}
        if name == "start":
            self._name(NamedStep(Speller(subject, notation, "opening")), -1, [])
        for j in range(len(steps.steps)):
            speller = copy.copy(self.speller)
            speller.indices = (self.index(j), self.index(j, 1))
            is_made = not subject.step.branches
            self._name(NamedStep(speller), j, steps.states[j + 1] if is_made else [])

    def index(self, j: int, ahead: int = 0) -> str:
        """After a draw, the outcome is a second index."""
        is_drawn = j > 0 and bool(self.part.subject.step.branches)
        return self.speller.indices[min(j, 1) + ahead] + f",{j}" * is_drawn

    def _name(self, named: NamedStep, j: int, following: list[int]) -> None:
        steps = self.part.steps
        calls = [*zip(steps.calls[j], named.points, named.values, strict=True)]
        points = [*zip(following, named.following, strict=False)]
        points += [(sample.point, x) for sample, x, _ in calls if x]
        for index, text in [*zip(steps.window(j)[0], named.vectors, strict=True), *points]:
            self.names.setdefault(index, text)
        for sample, _, text in calls:
            for index in sample.value.values:
                self.values.setdefault(index, text)
        if j >= 0:
            self._points.append([*steps.states[j], *(index for index, _ in points)])

    def linear(self, linear: Linear, steps: int | None = None) -> Linear:
        usable = [index for each in self._points[:steps] for index in each]
        return shortest(self.part, linear, usable, _size)

    def spelled(self, linear: Linear) -> str:
        order = sorted(linear, key=self._order)
        return _with_differences(self.speller, [(linear[i], self.names[i]) for i in order])

    def _order(self, index: int) -> tuple[int, int]:
        """Points from the latest back, and then gradients. A fixed vector comes after its like."""
        is_fixed = index in self._fixed
        return (2 + is_fixed, index) if index in self._gradients else (is_fixed, -index)

    def terms(self, form: Form, steps: int | None = None) -> Terms:
        """They may name the points of so many steps."""
        terms = [
            (c, self.running(-1 - k) if k < 0 else self.values[k]) for k, c in form.values.items()
        ]
        for c, *pair in form.products:
            u, v = (self.linear(side, steps) for side in pair)
            if u and u == v:
                c, u = c, v = self._square(c, u)
            if u and v:
                terms.append((c, self.notation.product(self.spelled(u), self.spelled(v))))
        return [*terms, (form.constant, "")]

    def _square(self, weight: Any, vector: Linear) -> tuple[Any, Linear]:
        """With 1 as its first coefficient, unless it is much shorter without fractions."""
        domain, first = self.part.domain, Ratio(vector[min(vector, key=self._order)])
        tidy = tidy_square(weight, vector, domain)
        if self.speller.is_negative(tidy[1][min(vector, key=self._order)]):
            tidy = tidy[0], add_linear([(-_ONE, tidy[1])])
        if not domain.is_defined(1 / first):
            return tidy
        unit = add_linear([(1 / first, vector)])
        own = shortened(weight * first**2, domain), unit
        sizes = [length(w) + _size(v)[1] for w, v in (own, tidy)]
        return own if sizes[0] <= sizes[1] + 4 else tidy

    def running(self, j: int) -> str:
        return self.notation.indexed("m", self.index(j, 1))

    def potential(self, V: Form) -> str:
        is_named = _names_metric(self.part.subject)
        metric = Form(values={-1: _ONE}) if is_named else self.part.metrics[0]
        placed = self.part.steps.placed_form(V, 0, metric)
        return self.speller.sum(_with_gaps(self.speller, self.terms(placed, 1)))

    def samples(self, key: Instance) -> list[Sample]:
        return [self.part.statement.functions[key.function].samples[k] for k in key.samples]

    def points(self, key: Instance) -> list[str]:
        return [self.names[sample.point] for sample in self.samples(key)]


def _names_metric(subject: Subject) -> bool:
    return subject.over != "last" or bool(subject.step.branches)


def _size(vector: Linear) -> tuple[int, int]:
    return len(vector), sum(map(length, vector.values()))


def _with_differences(speller: Speller, terms: Terms) -> str:
    """A vector, with neighbours c a - c b as c (a - b)."""
    joined: Terms = []
    for c, text in terms:
        if joined and joined[-1][0] == -c and c * c != 1 and joined[-1][1][0] != "(":
            joined[-1] = (-c, f"({joined[-1][1]} - {text})")
        else:
            joined.append((c, text))
    return speller.linear(dict(enumerate(c for c, _ in joined)), [text for _, text in joined])


def _with_gaps(speller: Speller, terms: Terms) -> Terms:
    """With c a - c b as c (a - b)."""
    joined: Terms = []
    for c, text in sorted(terms, key=lambda term: speller.is_negative(term[0])):
        places = (i for i, (d, a) in enumerate(joined) if d == -c and a[-1:] == ")" and a[0] != "(")
        if abs(Ratio(c).number or 0) != 1 and text[-1:] == ")" and (found := [*places]):
            joined[found[0]] = (-c, f"({joined[found[0]][1]} - {text})")
        else:
            joined.append((c, text))
    return sorted(joined, key=lambda term: term[1][:1] != "(")


class _Facts:
    """A letter for each condition of a class, and a label for each other fact that is used."""

    def __init__(self, speller: Speller, opening: NamedStep) -> None:
        self._speller, self._names = speller, NamedStep(speller).names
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

    def equation(self, writer: AbsoluteWriter, left: list[str]) -> Iterator[Block]:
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

    def _instance(self, writer: AbsoluteWriter, key: Instance) -> str:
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

    def _call(self, writer: AbsoluteWriter, key: Instance, slots: list[str]) -> str:
        shown = ", ".join(slots[i] for i in _arguments(writer, key))
        return f"{self._letters[key[:2]]}({shown})"

    def _define(self, writer: AbsoluteWriter, key: Instance) -> None:
        speller, notation, math = self._speller, writer.notation, writer.notation.inline
        function, f = writer.part.statement.functions[key.function], speller.function(key.function)
        condition, cls = function.conditions[key.condition], function.function_class
        self._letters[key[:2]] = notation.name(self._names.new(LETTERS))
        slots, remarks, arguments = list[str](), list[str](), _arguments(writer, key)
        for *letters, role in zip(self._generic, self._slopes, condition.roles, strict=False):
            x, g = map(notation.name, letters)
            kind = "image" if cls._is_operator else "gradient"
            if cls._differentiable:
                template = notation.samples["adjoint" if role == "adjoint" else kind]
                g = template.format(g="", f=f, x=x).removeprefix(" = ")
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
            terms.append((c, product(*(_with_differences(speller, side) for side in sides))))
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


def _arguments(writer: AbsoluteWriter, key: Instance) -> list[int]:
    """Of the points and gradients in turn, those that a condition depends on. Points come first."""
    function = writer.part.statement.functions[key.function]
    form = function.conditions[key.condition].form
    used = {i for _, *pair in form.products for x in pair for i in x} | {2 * i for i in form.values}
    if function.function_class._differentiable:
        used = {i - i % 2 for i in used}
    return sorted(used, key=_points_first)


def absolute_blocks(claim: TheoremClaim, notation: Notation) -> list[Block]:
    subject, math, V = claim.subject, notation.inline, notation.indexed
    start, step, end = (AbsoluteWriter(claim, name, notation) for name in PARTS)
    speller, opening = step.speller, NamedStep(Speller(subject, notation, "opening"))
    facts, is_random = _Facts(speller, opening), bool(subject.step.branches)
    initial = _bracketed(speller, opening.terms(frame_of(subject).initial))
    meanings = [*metric_meaning(claim, notation)]
    last = NamedStep(end.speller).terms(frame_of(subject).metric)
    metric = end.running(0) if meanings else _bracketed(end.speller, last)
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
        *facts.blocks,
        *(f"Write {math(name)} for {math(text)}." for name, text in meanings),
        "Take the potential",
        [f"{V('V', 'k')} = {step.potential(claim.potential)}"],
        *identities,
        f"{'In the given ranges, no' if subject.ranges(1) else 'No'} term on the right is "
        f"negative{floors_text(speller)}. So {math(shrinks)}, and",
        [f" {notation.at_most} ".join(after_steps(claim, notation, side) for side in sides)],
        "With the initial condition, this gives the bound.",
    ]


def metric_meaning(claim: TheoremClaim, notation: Notation) -> Iterator[tuple[str, str]]:
    """The name of the metric so far and its meaning, if the proof needs that."""
    subject = claim.subject
    if subject.over != "last":
        yield notation.indexed("m", "j"), metric_so_far(subject, notation, "j", is_drawn=False)
    elif _names_metric(subject):
        named = NamedStep(Speller(subject, notation))
        yield (
            notation.indexed("m", "k+1"),
            named.speller.sum(named.terms(frame_of(subject).metric)),
        )


def _bracketed(speller: Speller, terms: Terms) -> str:
    text, terms = speller.sum(terms), [term for term in terms if term[0]]
    return text if len(terms) == 1 and terms[0][0] == 1 else f"({text})"
