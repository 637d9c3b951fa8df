"""The forms of one part of an induction, in the fewest of the statement's names."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance, Sample
from pepcert.potentials.powers import degree_of
from pepcert.potentials.proofs import length, shortened, tidy_square
from pepcert.proof.notation import Notation
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.named_step import NamedStep, Terms, fixed_vectors
from pepcert.proof.theorems.parts import Part, Subject
from pepcert.proof.theorems.spelling import Speller
from pepcert.write_ups.identity import induction_identity

_ONE = fmpq(1)


class PartWriter:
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
        self._fixed = {0, *(state[i] for i in fixed_vectors(subject))}
        samples = (sample for each in (*steps.calls, *steps.samples) for sample in each)
        self._gradients = {i for s in samples for i in (s.gradient,) if i}
        self._gradients |= {state[i] for i in fixed_vectors(subject)[1:]}
        points = (steps.expansions[sample.point] for each in steps.samples for sample in each)
        self._gradients -= {min(x) for x in points if len(x) == 1}
        #: For a plain step: the multiple of x* that each named vector rests at, if that is shown.
        self._rests: dict[int, fmpq] = {}
        if name == "start" and subject.frame is not None:
            self._name(NamedStep(Speller(subject, notation, "opening")), -1, [])
        for j in range(len(steps.steps)):
            speller = copy.copy(self.speller)
            speller.indices = (self.index(j), self.index(j, 1))
            # After a plain last step that differs, the usual next state is never made.
            is_last = name == "end" and subject.frame is None and subject.step.output is not None
            is_made = not (subject.step.branches or is_last)
            self._name(NamedStep(speller), j, steps.states[j + 1] if is_made else [])
        if subject.frame is None:
            self._name_plain()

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

    def _name_plain(self) -> None:
        """A plain step leaves x* out, and calls its terms at x0 outside any step."""
        step, steps = self.part.subject.step, self.part.steps
        self.names[0], x0 = self.notation.name("x*"), self.names[steps.states[0][0]]
        self.names.setdefault(1, x0)
        for term, samples in enumerate(steps.samples):
            f = self.speller.function(term)
            for sample in samples:
                x = self.names.setdefault(sample.point, x0)
                self.names.setdefault(sample.gradient or 0, self.speller.image(term, x))
                self.values |= dict.fromkeys(sample.value.values, f"{f}({x})")
                self._rests[sample.gradient or 0] = fmpq(int(step.seeks_fixed_point))
                self._rests[sample.point] = _ONE
        self._rests[1], rests = _ONE, [rest.get(0, fmpq(0)) for rest in step.resting_vectors()]
        for vectors in (*steps.states, *(steps.window(j)[0] for j in range(len(steps.steps)))):
            self._rests |= zip(vectors, rests, strict=False)
        if not step.rests_as_it_starts:
            self._rests = {}

    def linear(self, linear: Linear, steps: int | None = None) -> Linear:
        """With later points in place of what defines them, wherever that leaves fewer terms."""
        usable, part = [index for each in self._points[:steps] for index in each], self.part

        def rewritten(vector: Linear) -> Iterator[Linear]:
            yield vector
            for index in usable:
                definition = part.steps.expansions[index]
                for unknown in sorted(definition.keys() & vector.keys() - {index}):
                    if part.domain.is_defined(c := Ratio(vector[unknown]) / definition[unknown]):
                        yield add_linear([(_ONE, vector), (-c, definition), (c, {index: _ONE})])

        def shown(vector: Linear) -> Linear:
            rest = sum(c * self._rests.get(index, 0) for index, c in vector.items())
            return add_linear([(_ONE, vector), (-rest, {0: _ONE})])

        def size(vector: Linear) -> tuple[int, int]:
            return _size(shown(vector))

        best = part.steps.expanded(linear)
        while size(shorter := min(rewritten(best), key=size)) < size(best):
            best = shorter
        return shown(best)

    def spelled(self, linear: Linear) -> str:
        order = sorted(linear, key=self._order)
        return with_differences(self.speller, [(linear[i], self.names[i]) for i in order])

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
        if any(degree_of(Ratio(c).bottom) for c in unit.values()):
            return tidy  # A book has no k or n below the line inside a square.
        own = shortened(weight * first**2, domain), unit
        sizes = [length(w) + _size(v)[1] for w, v in (own, tidy)]
        return own if sizes[0] <= sizes[1] + 4 else tidy

    def running(self, j: int) -> str:
        return self.notation.indexed("m", self.index(j, 1))

    def potential(self, V: Form) -> str:
        is_named = names_metric(self.part.subject)
        metric = Form(values={-1: _ONE}) if is_named else self.part.metrics[0]
        placed = self.part.steps.placed_form(V, 0, metric)
        return self.speller.sum(_with_gaps(self.speller, self.terms(placed, 1)))

    def samples(self, key: Instance) -> list[Sample]:
        return [self.part.statement.functions[key.function].samples[k] for k in key.samples]

    def points(self, key: Instance) -> list[str]:
        return [self.names[sample.point] for sample in self.samples(key)]


def names_metric(subject: Subject) -> bool:
    return subject.over != "last" or bool(subject.step.branches)


def _size(vector: Linear) -> tuple[int, int]:
    return len(vector), sum(map(length, vector.values()))


def with_differences(speller: Speller, terms: Terms) -> str:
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
