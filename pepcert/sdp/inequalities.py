"""All inequalities of a statement, numbered, and turned into rows only on demand."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from pepcert.model.forms import Form, Linear
from pepcert.model.numbers import to_float
from pepcert.model.statement import Instance, Statement
from pepcert.sdp.rows import Floats, Indices, Mask, Rows, without_noise

_CHUNK_ENTRIES = 2**20


@dataclass(frozen=True)
class _Family:
    """Every instance of one condition of one function."""

    function: int
    condition: str
    form: Form
    samples: Indices  # One instance a row.
    vectors: Indices  # By sample: its point and its gradient, or -1 for a zero gradient.
    values: Indices  # By sample: its unknown value.


class Inequalities:
    """The objectives (each at least y[-1]), constraints, equalities, then the conditions."""

    def __init__(self, statement: Statement, families: Sequence[tuple[int, str]]) -> None:
        self.statement = statement
        self.forms = [*statement.objectives, *statement.constraints, *statement.equalities]
        self._families = [_family(statement, *key) for key in families]
        self._starts = np.cumsum([len(self.forms), *(len(f.samples) for f in self._families)])

    def __len__(self) -> int:
        return int(self._starts[-1])

    def neighbours(self) -> Mask:
        """Everything, but of pairs only consecutive ones and those at the first or a minimizer."""
        chosen = [np.ones(len(self.forms), bool)]
        for family in self._families:
            near = np.ptp(family.samples, axis=1) <= 1
            is_special = (family.vectors[family.samples, 1] < 0) | (family.samples == 0)
            chosen.append(near | is_special.any(axis=1))
        return np.concatenate(chosen)

    def beside_pairs(self) -> Mask:
        """The objectives, the constraints, and the conditions on one sample alone."""
        alone = [np.full(len(f.samples), f.samples.shape[1] == 1) for f in self._families]
        return np.concatenate([np.ones(len(self.forms), bool), *alone])

    def instance(self, number: int) -> Instance:
        k = int(np.searchsorted(self._starts, number, side="right")) - 1
        family = self._families[k]
        samples = tuple(family.samples[number - self._starts[k]].tolist())
        return Instance(family.function, family.condition, samples)

    def exact_terms(self, number: int) -> list[tuple[fmpq, Form]]:
        if number < len(self.forms):
            return [(fmpq(1), self.forms[number])]
        return list(self.statement.terms(self.instance(number)))

    def rows(self, numbers: Indices, vectors: Floats) -> Rows:
        """The inequalities with these (sorted) numbers, given the named vectors as rows."""
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        parts = np.split(numbers, np.searchsorted(numbers, self._starts))
        blocks = [self._written_out(parts[0], padded)]
        for family, start, part in zip(self._families, self._starts, parts[1:], strict=False):
            blocks.append(self._instances(family, family.samples[part - start], padded))
        return Rows.stack(blocks)

    def in_chunks(self, vectors: Floats) -> Iterator[Rows]:
        width = vectors.shape[1] + self.statement.value_count
        for numbers in np.array_split(
            np.arange(len(self)), 1 + len(self) * width // _CHUNK_ENTRIES
        ):
            yield self.rows(numbers, vectors)

    def _written_out(self, numbers: Indices, vectors: Floats) -> Rows:
        forms = [self.forms[number] for number in numbers]
        linear = np.zeros((len(forms), self.statement.value_count + 1))
        linear[numbers < len(self.statement.objectives), -1] = -1
        for row, form in zip(linear, forms, strict=True):
            row[list(form.values)] = [to_float(factor) for factor in form.values.values()]
        products = [(r, c, u, v) for r, form in enumerate(forms) for c, u, v in form.products]
        shape = (len(products), vectors.shape[1])
        return Rows(
            np.array([to_float(form.constant) for form in forms]),
            linear,
            np.reshape([to_float(c) * mix(u, vectors) for _, c, u, _ in products], shape),
            np.reshape([mix(v, vectors) for *_, v in products], shape),
            np.array([r for r, *_ in products], np.intp),
            numbers >= len(self.forms) - len(self.statement.equalities),
        )

    def _instances(self, family: _Family, samples: Indices, vectors: Floats) -> Rows:
        count, form = len(samples), family.form
        shape = (count * len(form.products), vectors.shape[1])
        slots = [vectors[family.vectors[column, part]] for column in samples.T for part in (0, 1)]
        linear = np.zeros((count, self.statement.value_count + 1))
        for slot, factor in form.values.items():
            linear[np.arange(count), family.values[samples[:, slot]]] += to_float(factor)
        return Rows(
            np.full(count, to_float(form.constant)),
            linear,
            np.reshape([to_float(c) * mix(u, slots) for c, u, _ in form.products], shape),
            np.reshape([mix(v, slots) for *_, v in form.products], shape),
            np.tile(np.arange(count), len(form.products)),
            np.zeros(count, bool),
        )


def mix(linear: Linear, vectors: Floats | Sequence[Floats]) -> Floats:
    terms = [to_float(factor) * vectors[index] for index, factor in linear.items()]
    total = sum(terms, np.zeros_like(vectors[0]))
    return without_noise(total, np.abs(terms).sum(axis=0)) if len(terms) > 1 else total


def _family(statement: Statement, number: int, name: str) -> _Family:
    function = statement.functions[number]
    condition = function.conditions[name]
    vectors = [(s.point, -1 if s.gradient is None else s.gradient) for s in function.samples]
    values = [sample.value.plain_value or 0 for sample in function.samples]
    choices = itertools.product(*map(function.in_role, condition.roles))
    # The first two samples must differ for a condition to say anything.
    kept = [
        c
        for c in choices
        if len(c) < 2 or (c[0] < c[1] if condition.is_symmetric else c[0] != c[1])
    ]
    samples = np.array(kept, np.intp).reshape(-1, len(condition.roles))
    return _Family(
        number,
        name,
        condition.form,
        samples,
        np.array(vectors, np.intp).reshape(-1, 2),
        np.array(values, np.intp),
    )
