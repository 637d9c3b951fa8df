"""Some steps of a recurrence as a statement, measured from the solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_forms
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.proof.rates.recurrence import Recurrence

_ONE = fmpq(1)


@dataclass(frozen=True)
class Lyapunov:
    """V = z^T matrix z + values . (f - f*), over a state and the next `window` steps from it.

    z has the state's vectors, then those steps' gradients; the values are at the same calls.
    """

    window: int
    matrix: Sequence[Sequence[fmpq]]
    values: Sequence[fmpq]


class Unrolled:
    def __init__(self, recurrence: Recurrence, steps: int, *, from_start: bool = False) -> None:
        """From any state, or from the one that the method starts in. x* is 0."""
        self._recurrence = recurrence
        self._vectors = [NamedVector("x*", {})]
        self._value_count = 0
        self._samples = [[Sample(0, None, self._value(cls))] for cls in recurrence.classes]
        x0 = self._add("x0", None) if from_start else None
        state = [
            self._add(f"s{i}_0", None if x0 is None else {x0: weight})
            for i, weight in enumerate(recurrence.start)
        ]
        #: By step: the state's vectors, and the samples taken from it.
        self.states, self.calls = [state], list[list[Sample]]()
        for k in range(steps):
            self._step(k)

    def statement(
        self, objective: Form, constraints: Sequence[Form] = (), equalities: Sequence[Form] = ()
    ) -> Statement:
        classes = self._recurrence.classes
        functions = tuple(
            SampledFunction(term_name(classes, k), classes[k], tuple(samples))
            for k, samples in enumerate(self._samples)
        )
        vectors, count = tuple(self._vectors), self._value_count
        return Statement(vectors, count, functions, (*constraints,), (objective,), (*equalities,))

    def distance2(self, k: int) -> Form:
        output = {self.states[k][0]: _ONE}
        return Form(products=((_ONE, output, output),))

    def window(self, k: int, length: int) -> tuple[list[int], list[Form]]:
        """The vectors and the values of a Lyapunov function at step k."""
        samples = [sample for calls in self.calls[k : k + length] for sample in calls]
        least = [self._samples[term][0].value for term, _ in self._recurrence.queries] * length
        gaps = [
            add_forms([(_ONE, s.value), (-_ONE, f)]) for s, f in zip(samples, least, strict=True)
        ]
        return [*self.states[k], *(sample.gradient or 0 for sample in samples)], gaps

    def lyapunov(self, V: Lyapunov, k: int) -> Form:
        z, values = self.window(k, V.window)
        return Form(
            fmpq(0),
            add_forms(zip(V.values, values, strict=True)).values,
            tuple(
                (_ONE, {i: _ONE}, dict(zip(z, row, strict=True)))
                for i, row in zip(z, V.matrix, strict=True)
            ),
        )

    def _step(self, k: int) -> None:
        known, calls = list(self.states[k]), []
        for j, (term, point) in enumerate(self._recurrence.queries):
            known.append(self._add(f"g{j}_{k}", None))
            value = self._value(self._recurrence.classes[term])
            y = self._add(f"y{j}_{k}", {known[i]: c for i, c in point.items()})
            calls.append(Sample(y, known[-1], value))
            self._samples[term].append(calls[-1])
        self.calls.append(calls)
        self.states.append(
            [
                self._add(f"s{i}_{k + 1}", {known[j]: c for j, c in linear.items()})
                for i, linear in enumerate(self._recurrence.following)
            ]
        )

    def _value(self, cls: FunctionClass) -> Form:
        if cls._is_operator:
            return Form()
        self._value_count += 1
        return Form(values={self._value_count - 1: _ONE})

    def _add(self, name: str, definition: Linear | None) -> int:
        self._vectors.append(NamedVector(name, definition))
        return len(self._vectors) - 1


def term_name(classes: Sequence[FunctionClass], k: int) -> str:
    return ("A" if classes[k]._is_operator else "f") + f"{k + 1}" * (len(classes) > 1)
