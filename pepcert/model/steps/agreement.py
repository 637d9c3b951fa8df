"""Holding a recurrence against the problem that `certify` traces from the user's own callable.

The recurrence is unrolled as the checker unrolls it, and each of its unknowns is looked up in that
trace. Its hypotheses, its outputs and its quantities must then be the trace's own.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.exact.algebra import Constraint, Scalar, Vector
from pepcert.exact.forms import (
    Form,
    Linear,
    add_forms,
    add_linear,
    multiplied_out,
    to_form,
    to_linear,
)
from pepcert.exact.statement import Sample
from pepcert.model.assumptions import UNASKED
from pepcert.model.draws import Draws
from pepcert.model.members import Answer
from pepcert.model.oracle import SymbolicOracle, Tape
from pepcert.model.quantities import INITIALS, measure, pose_start
from pepcert.model.question import Question
from pepcert.model.steps.symbols import DisagreementError
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled

_HORIZONS = (1, 2, 3, 6)
#: Where steps are irrational: the error of a coefficient, as a share of itself and of the largest.
_OWN_SHARE, _LARGEST_SHARE = fmpq(1, 10**10), fmpq(1, 10**13)
_ONE = fmpq(1)


@dataclass(frozen=True)
class Reading:
    """What a certificate takes the method to be."""

    #: The n steps of a run, with numbers as their coefficients.
    steps: Callable[[int], Sequence[Recurrence]]
    is_rounded: bool
    initial: Collection[str]
    metric: Collection[str]
    is_of_every_output: bool = False
    #: Whether the method may assume no more than the steps do. A counterexample needs that.
    is_complete: bool = False


def check_agreement(question: Question, reading: Reading) -> tuple[str, ...]:
    """The assumptions that `certify` would list. Raises DisagreementError, which says where."""
    notes: dict[str, None] = {}
    for n in _HORIZONS:
        comparison = _Comparison(question, reading, n)
        if (where := next(comparison.differences(), None)) is not None:
            raise DisagreementError(f"the method is not its step, repeated: at n = {n}, {where}")
        notes |= dict.fromkeys(note for note in comparison.model._notes() if note in UNASKED)
    return tuple(notes)


class _Comparison:
    def __init__(self, question: Question, reading: Reading, n: int) -> None:
        self._question, self._reading, self._n = question, reading, n
        self._trace = question.traced(n)
        self.model, self._members = self._trace.model, [*self._trace.function._terms]
        self._steps = Unrolled(
            reading.steps(n), from_start="state2" not in reading.initial, shares=True
        )
        #: The unrolled vectors and values in the trace's unknowns, each measured from its rest.
        self._vectors: dict[int, Linear] = {}
        self._values: dict[int, Form] = {}
        #: For a call that the method does not make.
        self._new = itertools.count(-1, -1)

    def differences(self) -> Iterator[str]:
        (path, *others), steps, last = self._trace.paths, self._steps, self._n - 1
        if others:
            yield "the method draws at random"
        outputs = {last: path.output}
        if self._reading.is_of_every_output:
            if len(path.yielded) != self._n:
                yield f"the method yields {len(path.yielded)} points"
            outputs = dict(enumerate(path.yielded))
        assumed = [c.slack for c in self.model._assumptions if isinstance(c, Constraint)]
        quantities = [*self._quantities(outputs)]
        self._look_up()
        for k, output in outputs.items():
            own = steps.steps[k].measured
            point = add_linear(
                [(_ONE, self._mapped(steps.placed(own, k))), (_ONE, self._rest(own))]
            )
            if not self._is_same(point, self._linear(output)):
                yield f"the output of step {k + 1} is another point"
        known = [_entries(self._form(slack)) for slack in assumed]
        for hypothesis in map(self._mapped_form, steps.hypotheses):
            if not any(self._is_same(hypothesis, other) for other in known):
                yield "the step has a hypothesis that the method does not make"
        if self._reading.is_complete and len(steps.hypotheses) != len(known):
            yield "the method has a hypothesis that the step does not make"
        for words, form, scalar in quantities:
            if not self._is_same(self._mapped_form(form), _entries(self._form(scalar))):
                yield f"{words} is another quantity"

    def _quantities(self, outputs: Mapping[int, Vector]) -> Iterator[tuple[str, Form, Scalar]]:
        """Each as the steps have it and as `certify` has it, if it does."""
        trace, steps = self._trace, self._steps
        for name in (name for name in self._reading.initial if name in INITIALS):
            pose_start(trace, name, 1)
            yield f"the {name} at x0", steps.initial(name), measure(trace, name, trace.start)
        for name, k in itertools.product(self._reading.metric, outputs):
            if name in INITIALS:
                own = measure(trace, name, outputs[k])
                yield f"the {name} after step {k + 1}", steps.metric(name, k), own

    def _look_up(self) -> None:
        steps, first = self._steps, self._first_state()
        statement = steps.statement(Form())
        samples = {s.gradient: (j, s) for j, each in enumerate(steps.samples) for s in each[1:]}
        size, free = len(first), self._free_vectors()
        places = {s.gradient: size + j for calls in steps.calls for j, s in enumerate(calls)}
        for index, vector in enumerate(statement.vectors):
            if vector.definition is not None:
                self._vectors[index] = self._mapped(vector.definition)
            elif index in samples:
                term, sample = samples[index]
                self._call(term, sample, statement.vectors[sample.point].definition or {})
            else:
                # With no place among the calls, it is x0 or a vector of the first state.
                place = places.get(index, index - 1)
                own = first[place] if place < size else next(free, {next(self._new): _ONE})
                self._vectors[index] = add_linear([(_ONE, own), (-_ONE, self._rest({place: _ONE}))])

    def _first_state(self) -> list[Linear]:
        trace, begin = self._trace, getattr(self._question.method, "_first_state", None)
        if begin is None:
            return [self._linear(trace.start * weight) for weight in self._steps.steps[0].start]
        f = SymbolicOracle(trace.function, Tape(self.model, None, Draws()))
        return [*map(self._linear, begin(f, trace.start, **self._question.params))]

    def _free_vectors(self) -> Iterator[Linear]:
        members = [*self._members, *self.model._members]
        gradients = {g._serial for member in members for g in member.vectors()}
        later = (
            v for v in self.model._space.unknown_vectors if v._serial > self._trace.start._serial
        )
        return (self._linear(vector) for vector in later if vector._serial not in gradients)

    def _call(self, term: int, sample: Sample, point: Linear) -> None:
        """Find the answer that the method got to this call."""
        index, member = sample.gradient or 0, self._members[term]
        star = member.known_at(self._trace.solution)
        x_star, slope = self._linear(star.point), self._linear(star.triple.g)
        known = {i: c for i, c in point.items() if i != index}
        start, step = (
            add_linear([(_ONE, x_star), (_ONE, self._mapped(known))]),
            -point.get(index, 0),
        )

        def gradient_of(answer: Answer) -> Linear | None:
            x, g = self._linear(answer.point), self._linear(answer.triple.g)
            if not step:
                return g if self._is_same(x, start) else None
            needed = add_linear([(_ONE, slope), (1 / step, start), (-1 / step, x)])
            if member.is_set and g and (multiple := needed.get(max(g), 0) / g[max(g)]) > 0:
                g = add_linear([(multiple, g)])
            return g if self._is_same(g, needed) else None

        self._vectors[index], value = {next(self._new): _ONE}, Form(values={next(self._new): _ONE})
        # After a proximal step, an oracle may give another subgradient at the same point.
        for answer in (*member._asked.values(), *member.answers[1:]):
            if (g := gradient_of(answer)) is not None:
                self._vectors[index] = add_linear([(_ONE, g), (-_ONE, slope)])
                rise = star.triple.g @ (answer.point - star.point)
                value = self._form(answer.value - star.value - rise)
                break
        self._values |= dict.fromkeys(sample.value.values, value)

    def _rest(self, linear: Linear) -> Linear:
        """Where a combination of a step's vectors rests."""
        star, rests = self._trace.solution, self._steps.steps[0].resting_vectors()
        fixed = [star, *(member.known_at(star).triple.g for member in self._members)]
        rest = add_linear((c, rests[index]) for index, c in linear.items())
        return add_linear((c, self._linear(fixed[key])) for key, c in rest.items())

    def _mapped(self, linear: Linear) -> Linear:
        return add_linear((c, self._vectors[index]) for index, c in linear.items())

    def _mapped_form(self, form: Form) -> Mapping[Any, fmpq]:
        products = tuple((c, self._mapped(u), self._mapped(v)) for c, u, v in form.products)
        values = ((c, self._values.get(index, Form())) for index, c in form.values.items())
        return _entries(add_forms([(_ONE, Form(form.constant, {}, products)), *values]))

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


def _entries(form: Form) -> Mapping[Any, fmpq]:
    constant = {"constant": form.constant} if form.constant else {}
    return {**multiplied_out(form), **form.values, **constant}
