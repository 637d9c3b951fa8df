"""Holding a recurrence against the problem that `certify` traces from the user's own callable.

The recurrence is unrolled as the checker unrolls it, and each of its unknowns is looked up in that
trace. Its hypotheses, its outputs and its quantities must then be the trace's own.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

from flint import fmpq

from pepcert.classes.linear import Linear as LinearOperator, SkewSymmetric, Symmetric
from pepcert.exact.algebra import Constraint, Scalar, Vector
from pepcert.exact.conditions import Triple
from pepcert.exact.forms import (
    Form,
    Linear,
    add_linear,
    entries_of,
    map_vectors,
    to_form,
    to_linear,
    with_values,
)
from pepcert.exact.numbers import exact
from pepcert.exact.statement import Sample
from pepcert.model.agents import Stack
from pepcert.model.assumptions import assumptions_among
from pepcert.model.members import Member
from pepcert.model.quantities import INITIALS, measure, pose_start
from pepcert.model.question import Question
from pepcert.model.steps.absolute import AbsoluteStep
from pepcert.model.steps.reading import unknowns_in
from pepcert.model.steps.symbols import DisagreementError
from pepcert.model.steps.tracing import first_state
from pepcert.model.tracing import Path
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled

_HORIZONS = (1, 2, 3, 6)
#: Where steps are irrational: the error of a coefficient, as a share of itself and of the largest.
_OWN_SHARE, _LARGEST_SHARE = fmpq(1, 10**10), fmpq(1, 10**13)
_MOST_PATHS = 27
_LINEAR = LinearOperator | Symmetric | SkewSymmetric
_ONE = fmpq(1)


@dataclass(frozen=True)
class Reading:
    """What a certificate takes the method to be."""

    #: The n steps of a run, with numbers as their coefficients.
    steps: Callable[[int], Sequence[Recurrence] | Sequence[AbsoluteStep]]
    is_rounded: bool
    #: Names; for absolute steps, with their weights.
    initial: Collection[str]
    metric: Collection[str]
    is_of_every_output: bool = False
    #: Whether the method may assume no more than the steps do. A counterexample needs that.
    is_complete: bool = False


def check_agreement(question: Question, reading: Reading) -> tuple[str, ...]:
    """The assumptions that `certify` would list. Raises DisagreementError, which says where."""
    notes: dict[str, None] = {}
    for n in _HORIZONS:
        steps = reading.steps(n)
        first = steps[0].recurrence if isinstance(steps[0], AbsoluteStep) else steps[0]
        if n > 2 and len(first.branches) ** n > _MOST_PATHS:
            break
        kind = _Absolute if first.is_absolute else _Plain
        comparison = kind(question, reading, steps)
        if (where := next(comparison.differences(), None)) is not None:
            raise DisagreementError(f"the method is not its step, repeated: at n = {n}, {where}")
        notes |= dict.fromkeys(assumptions_among(comparison.model._notes()))
    return tuple(notes)


class _Comparison(ABC):
    _steps: Unrolled

    def __init__(self, question: Question, reading: Reading, given: Sequence[Any]) -> None:
        self._question, self._reading, self._given = question, reading, given
        self._trace = question.traced(len(given))
        self.model = self._trace.model
        #: The unrolled vectors and values, in the trace's unknowns.
        self._vectors: dict[int, Linear] = {}
        self._values: dict[int, Form] = {}
        #: For what the method does not ask for.
        self._new = itertools.count(-1, -1)

    def differences(self) -> Iterator[str]:
        paths, runs, n = self._trace.paths, [*self._runs()], len(self._given)
        if [exact(path.probability) for path in paths] != [p for p, _ in runs]:
            yield "the method draws otherwise"
        assumed = (c.slack for c in self.model._assumptions if isinstance(c, Constraint))
        known = [entries_of(self._form(slack)) for slack in assumed]
        totals: dict[str, list[tuple[Any, Any, Any]]] = defaultdict(list)
        if self._reading.is_of_every_output and any(len(path.yielded) != n for path in paths):
            yield "the method does not yield n points"
        # A step's metric is a mean over its branches, so all are measured before any is looked up.
        measured = []
        for path, (_, self._steps) in zip(paths, runs, strict=True):
            every = self._reading.is_of_every_output
            outputs = dict(enumerate(path.yielded)) if every else {n - 1: path.output}
            measured.append((outputs, [*self._quantities(path, outputs)]))
        for (outputs, quantities), (probability, self._steps) in zip(measured, runs, strict=True):
            self._look_up()
            for k, output in outputs.items():
                if not self._is_same(self._output(k), self._linear(output)):
                    yield f"the output of step {k + 1} is another point"
            hypotheses = [
                *map(self._mapped_form, (*self._steps.hypotheses, *self._steps.equalities))
            ]
            if not all(any(self._is_same(own, other) for other in known) for own in hypotheses):
                yield "the step has a hypothesis that the method does not make"
            if self._reading.is_complete and len(hypotheses) != len(known):
                yield "the method has a hypothesis that the step does not make"
            for words, form, scalar in quantities:
                sides = self._mapped_form(form), entries_of(self._form(scalar))
                totals[words].append((probability, *sides))
        for words, terms in totals.items():
            if not self._is_same(*(add_linear((t[0], t[side]) for t in terms) for side in (1, 2))):
                yield f"{words} is another quantity"

    @abstractmethod
    def _runs(self) -> Iterator[tuple[fmpq, Unrolled]]:
        """One for each outcome of the draws, in the order of the trace's paths."""

    @abstractmethod
    def _quantities(
        self, path: Path, outputs: Mapping[int, Vector]
    ) -> Iterator[tuple[str, Form, Scalar]]:
        """Each as the steps have it and as `certify` has it, if it does."""

    @abstractmethod
    def _output(self, k: int) -> Linear: ...

    @abstractmethod
    def _member(self, term: int) -> tuple[Member | None, Triple]:
        """The trace's term, and the sample from which the steps measure it."""

    @abstractmethod
    def _unknown(self, k: int, place: int, free: Iterator[Linear]) -> Linear:
        """A vector of step k that is no gradient. One of the first state has k = 0."""

    def _is_searched(self, k: int, place: int) -> bool:
        """Whether it is the subgradient of a line search, which an oracle need not repeat."""
        return False

    def _look_up(self) -> None:
        steps, free = self._steps, self._free_vectors()
        vectors = steps.statement(Form()).vectors
        samples = [(j, s) for j, each in enumerate(steps.samples) for s in each if s.point]
        gradients = {s.gradient: (j, s) for j, s in samples}
        size, self._values = len(steps.states[0]), {}
        places = {
            s.gradient: (k, size + j)
            for k, calls in enumerate(steps.calls)
            for j, s in enumerate(calls)
        }
        for index, vector in enumerate(vectors):
            if vector.definition is not None:
                self._vectors[index] = self._mapped(vector.definition)
            elif index in gradients and not self._is_searched(*places.get(index, (0, 0))):
                term, sample = gradients[index]
                self._vectors[index] = self._gradient(
                    term, sample, vectors[sample.point].definition or {}
                )
            else:
                self._vectors[index] = self._unknown(*places.get(index, (0, index - 1)), free)
        for term, sample in samples:
            self._values |= dict.fromkeys(sample.value.values, self._value(term, sample))

    def _gradient(self, term: int, sample: Sample, point: Linear) -> Linear:
        """The answer that the method got to this call."""
        index, (member, star) = sample.gradient or 0, self._member(term)
        known, slope = {i: c for i, c in point.items() if i != index}, self._linear(star.g)
        start = add_linear([(_ONE, self._linear(star.x)), (_ONE, self._mapped(known))])
        step = -point.get(index, 0)
        # After a proximal step, an oracle may give another subgradient at the same point.
        answers = [*member._asked.values(), *member.answers] if member else []
        # A point on the way to its projection has that one too, but the method made a new one.
        for answer in answers[::-1] if step else answers:
            x, g = self._linear(answer.point), self._linear(answer.triple.g)
            if step:
                needed = add_linear([(_ONE, slope), (1 / step, start), (-1 / step, x)])
                if (
                    member
                    and member.is_set
                    and g
                    and (multiple := needed.get(max(g), 0) / g[max(g)]) > 0
                ):
                    g = add_linear([(multiple, g)])
            is_found = self._is_same(g, needed) if step else self._is_same(x, start)
            if is_found and answer.is_adjoint == sample.is_adjoint:
                return add_linear([(_ONE, g), (-_ONE, slope)])
        is_zero = member and isinstance(member.function_class, _LINEAR) and not start
        return {} if is_zero else self._fresh()

    def _value(self, term: int, sample: Sample) -> Form:
        member, star = self._member(term)
        point = add_linear([(_ONE, self._linear(star.x)), (_ONE, self._vectors[sample.point])])
        for answer in member.answers if member else ():
            if self._is_same(self._linear(answer.point), point):
                return self._form(answer.value - star.f - star.g @ (answer.point - star.x))
        return Form(values=self._fresh())

    def _first_state(self) -> list[Any]:
        return first_state(self._question, self.model, self._trace.function, self._trace.start)

    def _free_vectors(self) -> Iterator[Linear]:
        model = self.model
        serials = {x._serial for each in model._points.derived for x in each.found}
        # A vector that is made before the point at which it is a gradient is a free one.
        for answer in (answer for member in model._members for answer in member.answers):
            serials |= {answer.triple.g._serial} & {max(unknowns_in(answer), default=-1)}
        later = model._space.unknown_vectors[self._index[self._trace.start._serial] + 1 :]
        return (self._linear(vector) for vector in later if vector._serial not in serials)

    def _fresh(self) -> Linear:
        return {next(self._new): _ONE}

    def _mapped(self, linear: Linear) -> Linear:
        return add_linear((c, self._vectors[index]) for index, c in linear.items())

    def _mapped_form(self, form: Form) -> Mapping[Any, fmpq]:
        values = {index: self._values.get(index, Form()) for index in form.values}
        return entries_of(with_values(map_vectors(form, self._mapped), values))

    @property
    def _index(self) -> dict[int, int]:
        return {v._serial: k for k, v in enumerate(self.model._space.unknown_vectors)}

    def _linear(self, vector: Vector) -> Linear:
        return to_linear(vector, self._index)

    def _form(self, scalar: Scalar) -> Form:
        return to_form(scalar, self._index)

    def _is_same(self, one: Mapping[Any, fmpq], other: Mapping[Any, fmpq]) -> bool:
        if not (self._reading.is_rounded or self.model._space.has_rounded_numbers):
            return one == other
        room = _LARGEST_SHARE * max([fmpq(0), *(abs(c) for c in (*one.values(), *other.values()))])
        misses = add_linear([(_ONE, one), (-_ONE, other)]).items()
        return all(abs(c) <= room + _OWN_SHARE * abs(one.get(key, fmpq(0))) for key, c in misses)


class _Plain(_Comparison):
    """Each vector and value is measured from its rest."""

    def _runs(self) -> Iterator[tuple[fmpq, Unrolled]]:
        yield (
            _ONE,
            Unrolled(self._given, from_start="state2" not in self._reading.initial, shares=True),
        )

    def _quantities(
        self, path: Path, outputs: Mapping[int, Vector]
    ) -> Iterator[tuple[str, Form, Scalar]]:
        trace, steps = self._trace, self._steps
        for name in (name for name in self._reading.initial if name in INITIALS):
            pose_start(trace, name, 1)
            yield f"the {name} at x0", steps.initial(name), measure(trace, name, trace.start)
        for name, k in itertools.product(self._reading.metric, outputs):
            if name in INITIALS:
                own = measure(trace, name, outputs[k])
                yield f"the {name} after step {k + 1}", steps.metric(name, k), own

    def _output(self, k: int) -> Linear:
        own = self._given[k].measured
        return add_linear(
            [(_ONE, self._mapped(self._steps.placed(own, k))), (_ONE, self._rest(own))]
        )

    def _member(self, term: int) -> tuple[Member, Triple]:
        member = [*self._trace.function._terms][term]
        return member, member.known_at(self._trace.solution).triple

    def _unknown(self, k: int, place: int, free: Iterator[Linear]) -> Linear:
        is_state = place < len(self._given[0].start)
        own = self._linear(self._first_state()[place]) if is_state else next(free, self._fresh())
        return add_linear([(_ONE, own), (-_ONE, self._rest({place: _ONE}))])

    def _rest(self, linear: Linear) -> Linear:
        """Where a combination of a step's vectors rests."""
        rests, terms = self._given[0].resting_vectors(), range(len(self._given[0].classes))
        fixed = [self._trace.solution, *(self._member(term)[1].g for term in terms)]
        rest = add_linear((c, rests[index]) for index, c in linear.items())
        return add_linear((c, self._linear(fixed[key])) for key, c in rest.items())


class _Absolute(_Comparison):
    """Of the hypotheses, the method's own are compared. The others are made by its class."""

    _given: Sequence[AbsoluteStep]

    def _runs(self) -> Iterator[tuple[fmpq, Unrolled]]:
        def outcomes(traced: AbsoluteStep) -> Iterator[tuple[fmpq, Recurrence]]:
            step, (some, equal) = traced.recurrence, traced.own_hypotheses
            step = replace(
                step, hypotheses=step.hypotheses[:some], equalities=step.equalities[:equal]
            )
            for p, following in step.branches or [(_ONE, step.following)]:
                output = None if step.branches else step.output
                yield p, replace(step, following=following, output=output, branches=())

        opening = replace(self._given[0].frame.opening, hypotheses=(), equalities=())
        for run in itertools.product(*map(outcomes, self._given)):
            steps = Unrolled(
                [step for _, step in run], from_start=False, shares=True, opening=opening
            )
            yield prod((p for p, _ in run), start=_ONE), steps

    def _quantities(
        self, path: Path, outputs: Mapping[int, Vector]
    ) -> Iterator[tuple[str, Form, Scalar]]:
        trace, reading, first = self._trace, self._reading, self._given[0].frame
        placed = self._steps.placed_form

        def total(weights: Any, x: Vector, before: Vector) -> Any:
            return sum(
                ((x - before) ** 2 if name == "step2" else measure(trace, name, x)) * w
                for name, w in weights.items()
            )

        if {*reading.initial} <= {*INITIALS}:
            pose_start(trace, dict.fromkeys(reading.initial, 1), 1)
            own = total(reading.initial, trace.start, trace.start)
            yield "the initial quantity", placed(first.initial, -1), own
        if first.first_metric is not None:
            own = total(reading.metric, trace.start, trace.start)
            yield "the metric at x0", placed(first.first_metric, -1), own
        if self._given[0].assumes_each_output_inside:
            sets = (member for member in trace.function._terms if member.is_set)
            for member, x in itertools.product(sets, path.yielded):
                member.known_at(self.model._points.register(x))
        for k in outputs if {*reading.metric} <= {*INITIALS, "step2"} else ():
            own = total(reading.metric, outputs[k], path.iterates[min(k, len(path.yielded))])
            yield f"the metric after step {k + 1}", placed(self._given[k].frame.metric, k), own

    def _output(self, k: int) -> Linear:
        return self._mapped(self._steps.placed(self._steps.steps[k].measured, k))

    def _member(self, term: int) -> tuple[Member | None, Triple]:
        name, space = self._given[0].frame.functions[term], self.model._space
        member = next((each for each in self.model._members if each.name == name), None)
        return member, Triple(space.zero(), space.zero(), space.constant(0))

    def _is_searched(self, k: int, place: int) -> bool:
        derived = self._given[k].derived if k < len(self._given) else {}
        return place in derived and derived[place][0].startswith("search")

    def _unknown(self, k: int, place: int, free: Iterator[Linear]) -> Linear:
        traced, trace = self._given[0], self._trace
        if place < traced.first_fixed:
            return self._at_start(*traced.places[place])
        if place < len(traced.recurrence.start):
            is_declared = place - traced.first_fixed < self._index[trace.start._serial]
            return {place - traced.first_fixed: _ONE} if is_declared else self._fresh()
        is_opening = k == len(self._given)
        if is_opening and not getattr(self._question.method, "_first_state", None):
            return self._fresh()
        if is_opening or place not in traced.derived:
            return next(free, self._fresh())
        label, given, piece = self._given[k].derived[place]
        wanted = [self._mapped(self._steps.placed(x, k)) for x in given]
        for each in self.model._points.derived:
            if each.label == label and all(
                map(self._is_same, map(self._linear, each.given), wanted)
            ):
                return self._linear(each.found[piece])
        return self._fresh()

    def _at_start(self, place: int, piece: int | None) -> Linear:
        if "state2" not in self._reading.initial:
            return (
                self._linear(self._trace.start) if (place, piece or 0) == (0, 0) else self._fresh()
            )
        x = self._first_state()[place]
        if piece is not None and not isinstance(x, Stack):
            agents: Any = next(m.agents for m in self._trace.function._terms if m.agents)
            x = agents.spread(x)
        return self._linear(x if piece is None else x._pieces[piece])
