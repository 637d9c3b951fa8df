"""Some steps of a recurrence as a statement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from flint import fmpq

from pepcert.errors import InputError, unknown_name
from pepcert.exact.forms import (
    Form,
    Linear,
    add_forms,
    add_linear,
    map_vectors,
    square,
    with_values,
)
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.proof.steps.recurrence import Recurrence

#: What can be measured at the start, and after a step.
INITIALS = ("distance2", "gap", "gradient2", "state2")
METRICS = ("distance2", "gap", "gradient2", "duality-gap")
_ONE = fmpq(1)


class Unrolled:
    def __init__(
        self,
        steps: Sequence[Recurrence],
        *,
        from_start: bool,
        shares: bool,
        opening: Recurrence | None = None,
    ) -> None:
        """From any state, or from the one that the method starts in. A plain step's x* is 0.

        With `shares`, a single-valued term that is called again at a point gives the same sample.
        If the first step has branches, each later one follows one of them.
        """
        self.steps, self._shares, self._classes = steps, shares, steps[0].classes
        self._is_absolute = steps[0].is_absolute
        self._vectors = [NamedVector("zero" if self._is_absolute else "x*", {})]
        #: Each named vector in the unknown ones.
        self.expansions: list[Linear] = [{}]
        self._value_count = 0
        self.samples = [
            [] if self._is_absolute else [Sample(0, None, self._value(cls))]
            for cls in self._classes
        ]
        self.hypotheses: list[Form] = []
        self.equalities: list[Form] = []
        x0 = self._add("x0", None) if from_start else None
        label = "0" if opening is None else "open"
        state = [
            self._add(f"s{i}_{label}", None if x0 is None else {x0: weight})
            for i, weight in enumerate(steps[0].start)
        ]
        #: By step, and last for the opening: the state's vectors, and the samples taken from it.
        self.states, self.calls = list[list[int]](), list[list[Sample]]()
        opened = state, [] if opening is None else self._step("open", opening, state)
        waiting = [state if opening is None else self._next("0", opening.following, *opened)]
        for k, step in enumerate(steps):
            self.states.append(state := waiting.pop(0))
            self.calls.append(calls := self._step(str(k), step, state))
            if k == 0 or not step.branches:
                outcomes = [following for _, following in step.branches] or [step.following]
                for b, following in enumerate(outcomes, start=k + 1):
                    waiting.append(self._next(str(b), following, state, calls))
        self.states += waiting
        if opening is not None:
            self.states.append(opened[0])
            self.calls.append(opened[1])

    def statement(
        self, objective: Form, constraints: Sequence[Form] = (), equalities: Sequence[Form] = ()
    ) -> Statement:
        functions = tuple(
            SampledFunction(term_name(self._classes, k), self._classes[k], tuple(samples))
            for k, samples in enumerate(self.samples)
        )
        vectors, count, assumed = tuple(self._vectors), self._value_count, self.hypotheses
        equalities = (*equalities, *self.equalities)
        return Statement(
            vectors, count, functions, (*constraints, *assumed), (objective,), equalities
        )

    def window(self, k: int, length: int = 1) -> tuple[list[int], list[Form]]:
        """The state at step k with the next steps' new vectors; and the value at each of those.

        A plain step's values are less f*. The opening is step -1.
        """
        samples = [sample for j in range(k, k + length) for sample in self.calls[j]]
        vectors = [*self.states[k], *(sample.gradient or 0 for sample in samples)]
        if self._is_absolute:
            return vectors, [sample.value for sample in samples]
        terms = [term for term, _ in self.steps[0].queries] * length
        return vectors, [self._gap([pair]) for pair in zip(terms, samples, strict=True)]

    def placed(self, linear: Linear, k: int) -> Linear:
        """A combination of step k's own vectors."""
        return _placed(self.window(k)[0], linear)

    def placed_form(self, form: Form, k: int, *more_values: Form) -> Form:
        vectors, values = self.window(k)
        return with_values(map_vectors(form, partial(_placed, vectors)), [*values, *more_values])

    def identify(self, equal: Mapping[int, Linear]) -> None:
        """Take each of these unknown vectors to be that combination."""
        known = {index: self.expanded(linear) for index, linear in equal.items()}
        self.expansions = [
            add_linear((c, known.get(index, {index: _ONE})) for index, c in each.items())
            for each in self.expansions
        ]

    def expanded(self, linear: Linear) -> Linear:
        return add_linear((c, self.expansions[index]) for index, c in linear.items())

    def initial(self, name: str) -> Form:
        """A quantity of the first state. The terms are called at x0 if it needs that."""
        if name not in INITIALS:
            raise unknown_name("initial condition", name, INITIALS)
        if name == "state2":
            return add_forms((_ONE, square({index: _ONE})) for index in self.states[0])
        x0, terms = {self.states[0][0]: _ONE}, range(len(self._classes) * (name != "distance2"))
        return self._quantity(name, x0, [(j, self._call(j, x0, f"_start{j}")) for j in terms])

    def metric(self, name: str, k: int) -> Form:
        """A quantity after step k, from the calls that the step makes."""
        if name not in METRICS:
            raise unknown_name("metric", name, METRICS)
        step = self.steps[k]
        output, samples = self.placed(step.measured, k), []
        for term in range(len(self._classes) * (name != "distance2")):
            own = [s for (j, _), s in zip(step.queries, self.calls[k], strict=True) if j == term]
            own = own[::-1] if name == "duality-gap" else self._at(own, output)
            if not own:
                raise InputError(f"the step lacks a call that its {name} needs")
            samples.append((term, own[0]))
        return self._quantity(name, output, samples)

    def multivalued_calls(self, k: int) -> tuple[int, ...]:
        """Of each term that is not single-valued, its first call at the output of step k."""
        step, first = self.steps[k], dict[int, int]()
        at_output = self._at(self.calls[k], self.placed(step.measured, k))
        for j, ((term, _), sample) in enumerate(zip(step.queries, self.calls[k], strict=True)):
            if term is not None and not self._classes[term]._differentiable and sample in at_output:
                first.setdefault(term, j)
        return tuple(sorted(first.values()))

    def _quantity(self, name: str, x: Linear, samples: list[tuple[int, Sample]]) -> Form:
        if name == "distance2":
            return square(x)
        if name == "gradient2":
            slope = [(_ONE, {sample.gradient or 0: _ONE}) for _, sample in samples]
            return square(
                add_linear([*slope, (-_ONE, x if self.steps[0].seeks_fixed_point else {})])
            )
        if any(cls._is_operator for cls in self._classes):
            raise InputError("an operator has no values, so no gap: use gradient2 or distance2")
        return self._gap(samples)

    def _gap(self, samples: Iterable[tuple[int | None, Sample]]) -> Form:
        pairs = ((s.value, self.samples[term][0].value) for term, s in samples if term is not None)
        return add_forms(term for f, least in pairs for term in ((_ONE, f), (-_ONE, least)))

    def _at(self, samples: Iterable[Sample], point: Linear) -> list[Sample]:
        expanded = self.expanded(point)
        return [sample for sample in samples if self.expansions[sample.point] == expanded]

    def _step(self, label: str, step: Recurrence, state: list[int]) -> list[Sample]:
        known, calls = list(state), []
        for j, (term, point) in enumerate(step.queries):
            # The vector after the known ones is the gradient that a proximal step is about to make.
            point, name = _placed([*known, len(self._vectors)], point), f"{j}_{label}"
            given = (gradient := step.gradients.get(j)) and _placed(known, gradient)
            if term is None:
                vector = self._add(f"g{name}", (given or {}) if j in step.gradients else None)
                calls.append(Sample(0, vector, self._unknown() if self._is_absolute else Form()))
            elif j in step.gradients:
                calls.append(self._imposed(term, point, given, name, j in step.adjoints))
            else:
                calls.append(self._call(term, point, name, j in step.adjoints))
            known.append(calls[-1].gradient or 0)
        values = [sample.value for sample in calls]
        for own, forms in ((self.hypotheses, step.hypotheses), (self.equalities, step.equalities)):
            own += [with_values(map_vectors(f, partial(_placed, known)), values) for f in forms]
        return calls

    def _next(
        self, label: str, following: Sequence[Linear], state: list[int], calls: list[Sample]
    ) -> list[int]:
        known = [*state, *(sample.gradient or 0 for sample in calls)]
        return [self._add(f"s{i}_{label}", _placed(known, x)) for i, x in enumerate(following)]

    def _call(self, term: int, point: Linear, label: str, is_adjoint: bool = False) -> Sample:
        is_explicit = len(self._vectors) not in point
        earlier = self._earlier(term, point, is_adjoint) if is_explicit else []
        if earlier and self._shares and self._classes[term]._differentiable:
            return earlier[0]
        return self._sample(term, point, self._add(f"g{label}", None), label, is_adjoint, earlier)

    def _imposed(
        self, term: int, point: Linear, gradient: Linear | None, label: str, is_adjoint: bool
    ) -> Sample:
        """A call whose gradient is given. With none, the point is a minimizer."""
        earlier, wanted = (
            self._earlier(term, point, is_adjoint),
            gradient and self.expanded(gradient),
        )
        for sample in earlier:
            if wanted == (sample.gradient and self.expansions[sample.gradient]):
                return sample
        index = None if gradient is None else self._add(f"g{label}", gradient)
        return self._sample(term, point, index, label, is_adjoint, earlier)

    def _earlier(self, term: int, point: Linear, is_adjoint: bool) -> list[Sample]:
        samples = self.samples[term] if self._is_absolute else self.samples[term][1:]
        return [sample for sample in self._at(samples, point) if sample.is_adjoint == is_adjoint]

    def _sample(
        self,
        term: int,
        point: Linear,
        gradient: int | None,
        label: str,
        is_adjoint: bool,
        earlier: list[Sample],
    ) -> Sample:
        is_known = earlier and self._is_absolute
        value = earlier[0].value if is_known else self._value(self._classes[term])
        self.samples[term].append(
            Sample(self._add(f"y{label}", point), gradient, value, is_adjoint)
        )
        return self.samples[term][-1]

    def _value(self, cls: FunctionClass) -> Form:
        return Form() if cls._is_operator or cls.name == "indicator" else self._unknown()

    def _unknown(self) -> Form:
        self._value_count += 1
        return Form(values={self._value_count - 1: _ONE})

    def _add(self, name: str, definition: Linear | None) -> int:
        index = len(self._vectors)
        self._vectors.append(NamedVector(name, definition))
        self.expansions.append({index: _ONE} if definition is None else self.expanded(definition))
        return index


def _placed(named: Sequence[int], linear: Linear) -> Linear:
    return add_linear((c, {named[index]: _ONE}) for index, c in linear.items())


def term_name(classes: Sequence[FunctionClass], k: int) -> str:
    return ("A" if classes[k]._is_operator else "f") + f"{k + 1}" * (len(classes) > 1)
