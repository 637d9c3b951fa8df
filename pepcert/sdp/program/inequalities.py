"""All inequalities of a statement, numbered, and turned into rows only on demand."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats, Indices, Mask
from pepcert.exact.forms import Form, Linear
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Instance, Statement
from pepcert.sdp.program.rows import Rows, without_noise

_CHUNK_ENTRIES = 2**15


@dataclass(frozen=True)
class Family:
    """Every instance of one condition of one function."""

    function: int
    condition: str
    form: Form
    samples: Indices  # One instance a row.
    vectors: Indices  # By sample: its point and its gradient, or -1 for a zero gradient.
    values: Indices  # By sample: its unknown value.
    #: Whether it is the condition on pairs of a class that bounds curvature alone.
    is_by_curvature: bool

    def mixed(self, linear: Linear, samples: Indices, vectors: Floats) -> Floats:
        """A combination of the form's vectors, at each instance. The last vector must be zero."""
        slots = [vectors[self.vectors[samples[:, k // 2], k % 2]] for k in linear]
        return mix(dict(enumerate(linear.values())), slots)


class Inequalities:
    """The objectives (each at least y[-1]), constraints, equalities, then the conditions."""

    def __init__(self, statement: Statement, families: Sequence[tuple[int, str]]) -> None:
        self.statement = statement
        self.forms = [*statement.objectives, *statement.constraints, *statement.equalities]
        self._families = [_family(statement, *key) for key in families]
        self._starts = [
            *itertools.accumulate([len(self.forms), *(len(f.samples) for f in self._families)])
        ]

    def __len__(self) -> int:
        return self._starts[-1]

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
        k = bisect.bisect_right(self._starts, number) - 1
        family = self._families[k]
        samples = tuple(family.samples[number - self._starts[k]].tolist())
        return Instance(family.function, family.condition, samples)

    def exact_terms(self, number: int, *, products: bool = True) -> list[tuple[fmpq, Form]]:
        """The inequality as a weighted sum. Without `products`, those may be left out."""
        if number < len(self.forms):
            return [(fmpq(1), self.forms[number])]
        if products:
            return list(self.statement.terms(self.instance(number)))
        position, name, chosen = self.instance(number)
        function = self.statement.functions[position]
        values = function.conditions[name].form.values
        return [(factor, function.samples[chosen[slot]].value) for slot, factor in values.items()]

    def rows(self, numbers: Indices, vectors: Floats) -> Rows:
        """The inequalities with these (sorted) numbers, given the named vectors as rows."""
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        written = self._written_out(numbers[numbers < len(self.forms)], padded)
        instances = (
            self._instances(f, samples, padded) for f, _, samples in self.by_family(numbers)
        )
        return Rows.stack([written, *instances])

    def by_family(self, numbers: Indices) -> Iterator[tuple[Family, Indices, Indices]]:
        """Each family, where its instances stand among these sorted numbers, and their samples."""
        ends = np.searchsorted(numbers, self._starts)
        for k, family in enumerate(self._families):
            places = np.arange(ends[k], ends[k + 1])
            yield family, places, family.samples[numbers[places] - self._starts[k]]

    def relative_slacks(self, vectors: Floats, y: Floats) -> Floats:
        """Each inequality at these coordinates and values, over the size of its terms."""
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        slacks, sizes = [], []
        for family in self._families:
            form = family.form
            for samples in _in_chunks(family.samples, vectors.shape[1]):
                slack = np.full(len(samples), to_float(form.constant))
                size = abs(slack)
                for slot, factor in form.values.items():
                    slack += to_float(factor) * y[family.values[samples[:, slot]]]
                for c, left, right in form.products:
                    u = family.mixed(left, samples, padded)
                    v = u if left == right else family.mixed(right, samples, padded)
                    slack += to_float(c) * np.vecdot(u, v)
                    size += abs(to_float(c)) * np.sqrt(np.vecdot(u, u) * np.vecdot(v, v))
                slacks.append(slack)
                sizes.append(size)
        relative = np.concatenate([np.zeros(0), *slacks]) / np.concatenate([[], *sizes]).clip(
            1e-300
        )
        return np.concatenate([np.zeros(len(self.forms)), relative])

    def touching(self, vectors: Floats, values: list[int], *, up_to_slopes: bool) -> Mask:
        """The instances that depend on these coordinates of the vectors, or on these values.

        With `up_to_slopes`, not by a slope common to all samples: the values take that up.
        """
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        found = [np.ones(len(self.forms), bool)]
        for family in self._families:
            form, data = family.form, padded[family.vectors]
            is_idle = up_to_slopes and family.is_by_curvature and (data == data[:1]).all()
            for samples in _in_chunks(family.samples, vectors.shape[1]):
                touches = np.isin(family.values, values)[samples[:, list(form.values)]].any(axis=1)
                for side in (side for _, *sides in form.products for side in sides if not is_idle):
                    touches |= family.mixed(side, samples, padded).any(axis=1)
                found.append(np.asarray(touches))
        return np.concatenate(found)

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

    def _instances(self, family: Family, samples: Indices, vectors: Floats) -> Rows:
        count, form = len(samples), family.form
        shape = (count * len(form.products), vectors.shape[1])
        left = [to_float(c) * family.mixed(u, samples, vectors) for c, u, _ in form.products]
        right = [family.mixed(v, samples, vectors) for *_, v in form.products]
        linear = np.zeros((count, self.statement.value_count + 1))
        for slot, factor in form.values.items():
            linear[np.arange(count), family.values[samples[:, slot]]] += to_float(factor)
        return Rows(
            np.full(count, to_float(form.constant)),
            linear,
            np.reshape(left, shape),
            np.reshape(right, shape),
            np.tile(np.arange(count), len(form.products)),
            np.zeros(count, bool),
        )


def _in_chunks(samples: Indices, width: int) -> list[Indices]:
    return np.array_split(samples, 1 + len(samples) * width // _CHUNK_ENTRIES)


def mix(linear: Linear, vectors: Floats | Sequence[Floats]) -> Floats:
    terms = [to_float(factor) * vectors[index] for index, factor in linear.items()]
    if len(terms) < 2:
        return terms[0] if terms else np.zeros_like(vectors[0])
    return without_noise(sum(terms[1:], terms[0]), sum(map(abs, terms[1:]), abs(terms[0])))


def _family(statement: Statement, number: int, name: str) -> Family:
    function = statement.functions[number]
    condition = function.conditions[name]
    vectors = [(s.point, -1 if s.gradient is None else s.gradient) for s in function.samples]
    values = [sample.value.plain_value or 0 for sample in function.samples]
    choices = (np.array(function.in_role(role), np.intp) for role in condition.roles)
    samples = np.stack([grid.ravel() for grid in np.meshgrid(*choices, indexing="ij")], axis=1)
    if len(condition.roles) > 1:  # The first two samples must differ for it to say anything.
        i, j = samples.T[:2]
        samples = samples[i < j if condition.is_symmetric else i != j]
    return Family(
        number,
        name,
        condition.form,
        samples,
        np.array(vectors, np.intp).reshape(-1, 2),
        np.array(values, np.intp),
        function.function_class._by_curvature and name in ("interpolation", "convexity"),
    )
