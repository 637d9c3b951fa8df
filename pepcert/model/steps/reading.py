"""Reading a recurrence off the problem that one step has built."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.exact.algebra import Scalar, Vector, unfolded
from pepcert.exact.forms import Form, Linear, to_form, to_linear
from pepcert.exact.numbers import Symbolic
from pepcert.exact.ratios import plain
from pepcert.model.members import Answer
from pepcert.model.problem import Model
from pepcert.proof.steps.recurrence import Recurrence


class Reader:
    """Each unknown that is not of the state becomes a call, and so does each other sample."""

    def __init__(
        self, model: Model, state: Sequence[Vector], left_out: Container[Answer] = ()
    ) -> None:
        self._model, self._size = model, len(state)
        #: By serial, the index of each unknown vector; and by its number, that of each value.
        self.index = {vector._serial: k for k, vector in enumerate(state)}
        self._values: dict[int, int] = {}
        self._queries: list[tuple[int | None, Linear]] = []
        self._gradients: dict[int, Linear | None] = {}
        self._adjoints: set[int] = set()
        first = min(self.index, default=0)
        new = [v for v in model._space.unknown_vectors if v._serial > first]
        waiting = [
            (self._latest(answer), term, answer)
            for term, member in enumerate(model._members)
            for answer in member.answers
            if answer not in left_out
        ]
        for vector in [None, *(v for v in new if v._serial not in self.index)]:
            serial = -1 if vector is None else vector._serial
            ready = [(term, answer) for latest, term, answer in waiting if latest == serial]
            if vector is not None:
                self.index[serial] = self._size + len(self._queries)
                own = next((p for p in ready if _serial_of(p[1].gradient) == serial), None)
                self._add(*own, is_new=True) if own else self._queries.append((None, {}))
                ready = [pair for pair in ready if pair is not own]
            for term, answer in ready:
                self._add(term, answer, is_new=False)

    def linear(self, vector: Vector) -> Linear:
        return {i: plain(c) for i, c in to_linear(vector, self.index).items()}

    def form(self, scalar: Scalar) -> Form:
        """A value that no sample has gets a call of its own, with no term and a zero vector."""
        for number in (number for number in scalar._values if number not in self._values):
            self._values[number] = len(self._queries)
            self._gradients[len(self._queries)] = {}
            self._queries.append((None, {}))
        form = to_form(scalar, self.index)
        return replace(form, values={self._values[i]: c for i, c in form.values.items()})

    def recurrence(self, following: Iterable[Vector], **others: Any) -> Recurrence:
        """An absolute one. Read every form first, since that may add calls."""
        classes = (member.stated_class for member in self._model._members)
        return Recurrence(
            tuple(
                cls._with_formulas(
                    {k: c.coefficient for k, c in vars(cls).items() if isinstance(c, Symbolic)}
                )
                for cls in classes
            ),
            (fmpq(0),) * self._size,
            tuple(self._queries),
            tuple(map(self.linear, following)),
            is_absolute=True,
            gradients=self._gradients,
            adjoints=frozenset(self._adjoints),
            **others,
        ).with_coefficients(plain)

    def _latest(self, answer: Answer) -> int:
        """The serial of the newest unknown in a sample, or -1 if all are of the state."""
        return max(unknowns_in(answer) - self.index.keys(), default=-1)

    def _add(self, term: int, answer: Answer, *, is_new: bool) -> None:
        call = len(self._queries)
        self._queries.append((term, self.linear(answer.point)))
        if not is_new:
            self._gradients[call] = (
                None if answer.gradient is None else self.linear(answer.gradient)
            )
        if answer.is_adjoint:
            self._adjoints.add(call)
        if (number := _plain_value(answer.value)) is not None:
            self._values.setdefault(number, call)


def unknowns_in(answer: Answer) -> set[int]:
    """Their serials."""
    vectors = (answer.point, answer.triple.g)
    return {part._serial for v in vectors for _, part in unfolded([(fmpq(1), v)], lambda _: False)}


def _serial_of(vector: Vector | None) -> int | None:
    return None if vector is None else vector._serial


def _plain_value(value: Scalar) -> int | None:
    is_linear = not (value._constant or value._products)
    return Form(values=value._values).plain_value if is_linear else None
