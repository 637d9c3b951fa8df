"""A method's step, and the opening before it, as statements whose vectors have names in Lean.

A name is a template, in which `now` and `then` stand for the indices before and after the step.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq

from pepcert.exact.forms import (
    Form,
    Linear,
    add_linear,
    map_vectors,
    square,
    with_values,
)
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.parts import Frame
from pepcert.write_ups.lean.members import Member
from pepcert.write_ups.lean.names import Names
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.reading import Assume, Reading
from pepcert.write_ups.lean.terms import Term, argument, refuse

_ONE = fmpq(1)


class Draft:
    def __init__(
        self,
        step: Recurrence,
        before: Sequence[str],
        after: Mapping[str, Linear],
        members: Sequence[Member],
        names: Names,
        measured: Sequence[Form],
        is_opening: bool,
    ) -> None:
        """`before` names the state, and `after` the vectors that the step is to define.

        `measured` is what else the theorem says of the step's vectors.
        """
        self._step, self._members, self._names, self._is_opening = step, members, names, is_opening
        self._waiting = dict(after)
        self._texts = list(before)
        self._definitions: list[Linear | None] = [None] * len(before)
        #: The defined points, each in the unknown vectors; and the subgradients of prox steps.
        self._points, self._implicit = dict[int, Linear](), set[int]()
        self._samples: list[list[Sample]] = [[] for _ in members]
        self._value_texts: list[str] = []
        #: The step's vectors and values, in those of the statement; and each call's sample.
        self._known: list[Linear] = [{i: _ONE} for i in range(len(before))]
        self._values: list[Form] = []
        self.calls: dict[tuple[int, int], int] = {}
        self._define_ready()
        for call in range(len(step.queries)):
            self._call(call)
            self._define_ready()
        samples = zip(members, map(tuple, self._samples), strict=True)
        self._statement = Statement(
            tuple(map(NamedVector, self._texts, self._definitions)),
            len(self._value_texts),
            tuple(SampledFunction(member.f, member.cls, own) for member, own in samples),
            tuple(map(self.form, step.hypotheses)),
            tuple(map(self.form, measured)),
            tuple(map(self.form, step.equalities)),
        )

    def reading(self, printer: Printer, now: str, then: str, assume: Assume) -> Reading:
        vectors, values = (
            [text.format(now=argument(now), then=argument(then)) for text in texts]
            for texts in (self._texts, self._value_texts)
        )
        return Reading(self._statement, vectors, values, self._members, printer, assume)

    def window(self, reading: Reading) -> tuple[list[Term], list[Term]]:
        """The step's own vectors and values."""
        return [*map(reading.linear, self._known)], [*map(reading.form, self._values)]

    def form(self, form: Form) -> Form:
        return with_values(map_vectors(form, self.linear), self._values)

    def linear(self, linear: Linear) -> Linear:
        """With points in place of what defines them, wherever that leaves fewer terms."""

        def size(vector: Linear) -> tuple[int, ...]:
            calls = (i for i in vector if i >= len(self._step.start) and i not in self._points)
            return len(self._implicit.intersection(vector)), len(vector), len([*calls])

        vector = self.placed(linear)
        poles = Ratio(1)
        for c in vector.values():
            poles *= Ratio(Ratio(c).bottom)

        def rewritten() -> Iterator[Linear]:
            for index, x in reversed(self._points.items()):
                for c in (Ratio(vector[i]) / x[i] for i in x if i in vector):
                    if (poles / Ratio(c.bottom)).bottom.is_one():
                        yield add_linear([(c, {index: _ONE}), (1, vector), (-c, x)])

        while size(shorter := min([vector, *rewritten()], key=size)) < size(vector):
            vector = shorter
        return vector

    def placed(self, linear: Linear) -> Linear:
        return add_linear((c, self._known[i]) for i, c in linear.items())

    def _add(self, text: str, definition: Linear | None = None) -> int:
        self._texts.append(text)
        self._definitions.append(definition)
        return len(self._texts) - 1

    def _local(self, letters: Sequence[str], kind: str = "E") -> str:
        if self._is_opening:
            return self._names.new([f"{letter}_start" for letter in letters], kind)
        return self._names.new([*letters], f"Nat → {kind}") + " {now}"

    def _awaited(self, linear: Linear) -> str:
        text = next((text for text, x in self._waiting.items() if x == linear), "")
        self._waiting.pop(text, None)
        return text

    def _define(self, text: str, linear: Linear) -> int:
        index = self._add(text, self.linear(linear))
        if [*(placed := self.placed(linear)).values()] != [1]:
            self._points[index] = placed
        return index

    def _define_ready(self) -> None:
        for text, x in sorted(self._waiting.items(), key=lambda entry: len(entry[1])):
            if max(x, default=0) < len(self._known):
                self._define(text, self._waiting.pop(text))

    def _point(self, linear: Linear) -> int:
        if [*(placed := self.placed(linear)).values()] == [1]:
            return min(placed)
        known = next((index for index, x in self._points.items() if x == placed), None)
        return known or self._define(self._awaited(linear) or self._local("ypzw"), linear)

    def _value(self, text: str) -> Form:
        if text not in self._value_texts:
            self._value_texts.append(text)
        return Form(values={self._value_texts.index(text): _ONE})

    def _call(self, call: int) -> None:
        step, own, (term, point) = self._step, len(self._known), self._step.queries[call]
        given, gradient = step.gradients.get(call) or {}, None
        if call in step.gradients:
            self._known.append(self.placed(given))
        elif term is None:
            self._known.append({self._add(self._awaited({own: _ONE}) or self._local("edw")): _ONE})
        elif own in point:
            self._known.append({(gradient := self._add("")): _ONE})
        if term is None:
            self._values.append(self._value(self._local(["xi", "eta", "zeta"], "K")))
            return
        member, is_adjoint, x = self._members[term], call in step.adjoints, self._point(point)
        if call not in step.gradients:
            if gradient is None:
                self._known.append({(gradient := self._add("")): _ONE})
            elif not member.cls._differentiable:
                self._implicit.add(gradient)
            self._texts[gradient] = member.image(self._texts[x], is_adjoint) or self._local("suv")
        elif step.gradients[call] is not None:
            gradient = self._add("", self.linear(given))
        value = (
            self._value(f"{member.f} {argument(self._texts[x])}") if member.has_values else Form()
        )
        self.calls[term, len(self._samples[term])] = call
        self._samples[term].append(Sample(x, gradient, value, is_adjoint))
        self._values.append(value)


def drafts(
    step: Recurrence, frame: Frame, given: Sequence[str], members: Sequence[Member], names: Names
) -> tuple[Draft, Draft]:
    """Of the opening and the step. A vector that the step keeps as it is has no index."""
    if step.branches:
        refuse("a step that draws at random")
    opening, places = frame.opening, range(len(given))
    fixed, kept = ({i for i in places if own.following[i] == {i: 1}} for own in (step, opening))
    state = [names.new(given[i], "E" if i in fixed else "Nat → E") for i in places]
    points = [x for _, x in (*step.queries, *opening.queries)]
    for call, slope in step.gradients.items():  # A slope at x* is called that.
        term, x = step.queries[call]
        for i, j in itertools.product(fixed, fixed & kept):
            if term is not None and x == {i: _ONE} and slope == {j: _ONE} and slope not in points:
                image = members[term].image(state[i], call in step.adjoints)
                if image and image not in state and state[j] in names.variables:
                    state[j] = image
    now, then, first = (
        [state[i] if i in fixed else f"{state[i]} {index}" for i in places]
        for index in ("{now}", "{then}", "0")
    )
    after = {then[i]: step.following[i] for i in places if i not in fixed}
    if step.output is not None and step.output not in step.following:
        after[names.new(f"{given[0]}_last", "Nat → E") + " {then}"] = step.output
    measured = [frame.metric, *map(square, frame.ends.values())]
    stepped = Draft(step, now, after, members, names, measured, is_opening=False)
    before = [first[i] if i in kept else names.new(f"{given[i]}_start", "E") for i in places]
    after = {first[i]: opening.following[i] for i in places if i not in kept}
    measured = [form for form in (frame.initial, frame.first_metric) if form]
    return Draft(opening, before, after, members, names, measured, is_opening=True), stepped
