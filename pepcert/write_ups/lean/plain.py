"""A plain step, which is measured from where it rests, as an absolute one with a frame.

The state gains x* and the terms' slopes there, and each term's call at x* comes before the others.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_forms, add_linear, square
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.parts import Frame, Subject
from pepcert.write_ups.lean.terms import refuse

_ONE = fmpq(1)


class Plain:
    def __init__(self, subject: Subject) -> None:
        step, self._subject = subject.step, subject
        self._size, self._terms = size, terms = len(step.start), range(len(step.classes))
        # The slopes sum to zero. That of a term with kinks is best left to follow from the others.
        last = max(terms, key=lambda t: (not step.classes[t]._differentiable, t))
        star: Linear = {size: _ONE}
        self._slopes = slopes = [
            add_linear([(1, {size + 1 + t - (t > last): _ONE})]) for t in terms
        ]
        others = add_linear((-_ONE, slopes[t]) for t in terms if t != last)
        slopes[last] = star if step.seeks_fixed_point else others
        self.added = ["x*", *(f"slope_{t + 1}" for t in terms if t != last)]
        moved = step.with_vectors(self._moved)
        self.step = replace(
            moved,
            start=(*step.start, *(fmpq(0) for _ in terms)),
            queries=(*((t, star) for t in terms), *moved.queries),
            following=(*moved.following, *({size + t: _ONE} for t in terms)),
            gradients={t: slope or None for t, slope in enumerate(slopes)},
        )
        places = [star, *slopes]
        self._rests = [
            add_linear((c, places[key]) for key, c in x.items()) for x in step.resting_vectors()
        ]
        #: The plain step's vectors and values, in those of the absolute one.
        self.vectors = [_less(self._moved({i: _ONE}), x) for i, x in enumerate(self._rests)]
        self.values = [*map(self._above_tangent, range(len(terms), len(self.step.queries)))]

    @property
    def frame(self) -> Frame:
        subject, step, x0 = self._subject, self.step, {0: _ONE}
        first = subject.metric if subject.over == "best" and subject.counts_x0 else {}
        called = self._terms if {"gap", "gradient2"} & {*subject.initial, *first} else ()
        state = [{i: _ONE} for i in range(len(step.start))]
        if "state2" not in subject.initial:
            state[: self._size] = [{0: c} if c else {} for c in subject.step.start]
        queries = (*step.queries[: len(self._terms)], *((t, x0) for t in called))
        opening = replace(step, queries=queries, following=tuple(state), hypotheses=(), output=None)

        def total(weights: Mapping[str, fmpq], own: Recurrence, x: Linear) -> Form:
            return add_forms((w, self._quantity(name, own, x)) for name, w in weights.items())

        initial, metric = (
            total(subject.initial, opening, x0),
            total(subject.metric, step, step.measured),
        )
        return Frame(opening, initial, metric, (), total(first, opening, x0) if first else None)

    def _moved(self, linear: Linear) -> Linear:
        shift = 2 * len(self._terms)
        return {i if i < self._size else i + shift: c for i, c in linear.items() if c}

    def _above_tangent(self, call: int) -> Form:
        term, x = self.step.queries[call]
        if term is None or self.step.classes[term]._is_operator:
            return Form()
        slope, way = self._slopes[term], _less(x, {self._size: _ONE})
        return Form(fmpq(0), {call: _ONE, term: -_ONE}, ((-_ONE, slope, way),) if slope else ())

    def _quantity(self, name: str, step: Recurrence, x: Linear) -> Form:
        if name == "state2":
            return add_forms((_ONE, square(v)) for v in self.vectors[: self._size])
        if name == "distance2":
            return square(_less(x, self._rests[0]))
        calls = [*enumerate(step.queries)][len(self._terms) :]
        if name == "duality-gap":
            last = {term: j for j, (term, _) in calls if term is not None}
            return add_forms((_ONE, self._above_tangent(j)) for j in last.values())
        first = {term: j for j, (term, y) in reversed(calls) if y == x and term is not None}
        if len(first) < len(self._terms):
            refuse("a metric at a point that the step reaches in two ways")
        at_x = sorted(first.values())
        if name == "gap":
            return Form(values=dict.fromkeys(at_x, _ONE) | dict.fromkeys(self._terms, -_ONE))
        slope = {len(step.start) + j: _ONE for j in at_x}
        return square(_less(x, slope) if step.seeks_fixed_point else slope)


def _less(x: Linear, y: Linear) -> Linear:
    return add_linear([(_ONE, x), (-_ONE, y)])
