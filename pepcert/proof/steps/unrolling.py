"""Some steps of a recurrence as a statement, measured from where they rest."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from flint import fmpq

from pepcert.errors import InputError, unknown_name
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, square
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.proof.steps.recurrence import Recurrence

#: What can be measured at the start, and after a step.
INITIALS = ("distance2", "gap", "gradient2", "state2")
METRICS = ("distance2", "gap", "gradient2", "duality-gap")
_ONE = fmpq(1)


class Unrolled:
    def __init__(self, steps: Sequence[Recurrence], *, from_start: bool, shares: bool) -> None:
        """From any state, or from the one that the method starts in. x* is 0.

        With `shares`, a single-valued term that is called again at a point gives the same sample.
        """
        self.steps, self._shares, self._classes = steps, shares, steps[0].classes
        self._vectors = [NamedVector("x*", {})]
        #: Each named vector in the unknown ones.
        self.expansions: list[Linear] = [{}]
        self._value_count = 0
        self.samples = [[Sample(0, None, self._value(cls))] for cls in self._classes]
        self.hypotheses: list[Form] = []
        x0 = self._add("x0", None) if from_start else None
        state = [
            self._add(f"s{i}_0", None if x0 is None else {x0: weight})
            for i, weight in enumerate(steps[0].start)
        ]
        #: By step: the state's vectors, and the samples taken from it.
        self.states, self.calls = [state], list[list[Sample]]()
        for k, step in enumerate(steps):
            self._step(k, step)

    def statement(
        self, objective: Form, constraints: Sequence[Form] = (), equalities: Sequence[Form] = ()
    ) -> Statement:
        functions = tuple(
            SampledFunction(term_name(self._classes, k), self._classes[k], tuple(samples))
            for k, samples in enumerate(self.samples)
        )
        vectors, count, assumed = tuple(self._vectors), self._value_count, self.hypotheses
        return Statement(
            vectors, count, functions, (*constraints, *assumed), (objective,), (*equalities,)
        )

    def window(self, k: int, length: int = 1) -> tuple[list[int], list[Form]]:
        """The state at step k with the next steps' new vectors; and f - f* at each of those."""
        samples = [sample for calls in self.calls[k : k + length] for sample in calls]
        terms = [term for term, _ in self.steps[0].queries] * length
        gaps = [self._gap([pair]) for pair in zip(terms, samples, strict=True)]
        return [*self.states[k], *(sample.gradient or 0 for sample in samples)], gaps

    def placed(self, linear: Linear, k: int) -> Linear:
        """A combination of step k's own vectors."""
        named = self.window(k)[0]
        return add_linear((c, {named[index]: _ONE}) for index, c in linear.items())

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

    def _step(self, k: int, step: Recurrence) -> None:
        known, calls = list(self.states[k]), []

        def placed(linear: Linear) -> Linear:
            # The vector after the known ones is the gradient that a proximal step is about to make.
            named = [*known, len(self._vectors)]
            return add_linear((c, {named[index]: _ONE}) for index, c in linear.items())

        for j, (term, point) in enumerate(step.queries):
            if term is None:
                calls.append(Sample(0, self._add(f"g{j}_{k}", None), Form()))
            else:
                calls.append(self._call(term, placed(point), f"{j}_{k}"))
            known.append(calls[-1].gradient or 0)
        self.calls.append(calls)
        self.hypotheses += [
            Form(products=tuple((c, placed(u), placed(v)) for c, u, v in form.products))
            for form in step.hypotheses
        ]
        self.states.append(
            [self._add(f"s{i}_{k + 1}", placed(linear)) for i, linear in enumerate(step.following)]
        )

    def _call(self, term: int, point: Linear, label: str) -> Sample:
        cls, is_explicit = self._classes[term], len(self._vectors) not in point
        if self._shares and cls._differentiable and is_explicit:
            for sample in self._at(self.samples[term][1:], point):
                return sample
        gradient, value = self._add(f"g{label}", None), self._value(cls)
        self.samples[term].append(Sample(self._add(f"y{label}", point), gradient, value))
        return self.samples[term][-1]

    def _value(self, cls: FunctionClass) -> Form:
        if cls._is_operator:
            return Form()
        self._value_count += 1
        return Form(values={self._value_count - 1: _ONE})

    def _add(self, name: str, definition: Linear | None) -> int:
        index = len(self._vectors)
        self._vectors.append(NamedVector(name, definition))
        self.expansions.append({index: _ONE} if definition is None else self.expanded(definition))
        return index


def term_name(classes: Sequence[FunctionClass], k: int) -> str:
    return ("A" if classes[k]._is_operator else "f") + f"{k + 1}" * (len(classes) > 1)
