"""All inequalities of a statement, numbered, and turned into rows only on demand."""

from __future__ import annotations

import bisect
import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq
from scipy import sparse

from pepcert.arrays import Floats, Indices, Mask
from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Instance, Statement
from pepcert.sdp.program.rows import Rows, without_noise
from pepcert.sdp.program.window import Window

_CHUNK_ENTRIES = 2**15
_MOST_FAMILIES = _FEW = 3
_WRITTEN_PAIRS = 8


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


@dataclass(frozen=True)
class Terms:
    """Inequalities as in `Rows`, but sparse, and over the named vectors."""

    constant: Floats
    linear: sparse.csr_array
    left: sparse.csr_array
    right: sparse.csr_array
    owner: Indices
    is_equality: Mask

    def __len__(self) -> int:
        return len(self.constant)

    @cached_property
    def by_owner(self) -> sparse.csr_array:
        count = len(self.owner)
        return sparse.csr_array(
            (np.ones(count), (self.owner, np.arange(count))), (len(self), count)
        )

    def take(self, kept: Mask) -> Terms:
        """These rows, without the products that have a factor of zero."""
        products = kept[self.owner] & (np.diff(self.left.indptr) * np.diff(self.right.indptr) > 0)
        return Terms(
            self.constant[kept],
            self.linear[kept],
            self.left[products],
            self.right[products],
            (np.cumsum(kept) - 1)[self.owner[products]],
            self.is_equality[kept],
        )

    def sides(self, vectors: Floats) -> list[Floats]:
        """The factors of each product, given the named vectors as rows."""
        used = np.union1d(self.left.indices, self.right.indices)
        if 2 * len(used) < len(vectors):
            sides, vectors = [side[:, used] for side in (self.left, self.right)], vectors[used]
        else:
            sides = [self.left, self.right]
        return [without_noise(side @ vectors, abs(side) @ abs(vectors)) for side in sides]


class _Entries:
    """A sparse matrix in the making."""

    def __init__(self) -> None:
        self._parts: list[tuple[Indices, Indices, Floats]] = []

    def add_rows(self, rows: Sequence[Linear], factors: Sequence[float]) -> None:
        lengths = list(map(len, rows))
        columns = np.array([k for row in rows for k in row], np.intp)
        numbers = np.array([to_float(c) for row in rows for c in row.values()])
        places = np.repeat(np.arange(len(rows)), lengths)
        self._parts.append((places, columns, numbers * np.array(factors)[places]))

    def add(self, rows: Indices, columns: Indices, number: float) -> None:
        """A column of -1 is none."""
        kept = columns >= 0
        self._parts.append((rows[kept], columns[kept], np.full(kept.sum(), number)))

    def matrix(self, height: int, width: int) -> sparse.csr_array:
        rows, columns, numbers = map(np.concatenate, zip(*self._parts, strict=True))
        matrix = sparse.csr_array((numbers, (rows, columns)), (height, width))
        matrix.eliminate_zeros()
        return matrix


class Inequalities:
    """The objectives (each at least y[-1]), constraints, equalities, then the conditions."""

    def __init__(
        self,
        statement: Statement,
        families: Sequence[tuple[int, str]],
        window: Window | None = None,
    ) -> None:
        """With a window, the conditions are only those on samples that are near each other."""
        self.statement = statement
        self.forms = [*statement.objectives, *statement.constraints, *statement.equalities]
        self._families = [_family(statement, *key, window) for key in families]
        self._starts = [
            *itertools.accumulate([len(self.forms), *(len(f.samples) for f in self._families)])
        ]

    def __len__(self) -> int:
        return self._starts[-1]

    def neighbours(self) -> Mask:
        """Everything, but of pairs only consecutive ones and those at the first or a minimizer."""
        chosen, seen = [self._written_neighbours()], Counter[int]()
        for family in self._families:
            pairs = family.samples[:, :2]
            # Samples come in the order of the calls, and a metric may ask late of an early point.
            ranks = np.unique(family.vectors[:, 0], return_inverse=True)[1]
            near = (np.ptp(pairs, axis=1) <= 1) | (np.ptp(ranks[pairs], axis=1) <= 1)
            if pairs.shape[1] > 1:  # Two runs side by side are compared at the same step.
                _, steps, counts = np.unique(
                    self._depths[family.vectors[:, 0]], return_inverse=True, return_counts=True
                )
                near |= (np.ptp(steps[pairs], axis=1) == 0) & (counts[steps[pairs[:, 0]]] == 2)
            near |= ((family.vectors[pairs, 1] < 0) | (pairs == 0)).any(axis=1)
            near |= np.isin(family.vectors[pairs, 1], self._measured).any(axis=1)
            seen[family.function] += pairs.shape[1] > 1
            is_refinement = family.samples.shape[1] > 2 and seen[family.function] > _MOST_FAMILIES
            chosen.append(near & ~np.bool(is_refinement))
        return np.concatenate(chosen)

    @property
    def _measured(self) -> list[int]:
        """The vector whose norm is the objective, if there is one. A gradient is then a hub."""
        objectives = self.statement.objectives
        sides = {k for form in objectives for _, u, v in form.products for k in (*u, *v)}
        return list(sides) if len(sides) == 1 else []

    @cached_property
    def _depths(self) -> Indices:
        """For each named vector, the length of the chain of calls that leads to it."""
        vectors, samples = self.statement.vectors, (f.samples for f in self.statement.functions)
        asked_at = {sample.gradient: sample.point for sample in itertools.chain(*samples)}
        depths: list[int] = []
        for index, vector in enumerate(vectors):
            point = asked_at.get(index) if vector.definition is None else None
            parts = (
                vector.definition or ()
                if point is None
                else [point, *(vectors[point].definition or ())]
            )
            depths.append(
                max((depths[k] for k in parts if k < index), default=0) + (point is not None)
            )
        return np.array(depths, np.intp)

    def _written_neighbours(self) -> Mask:
        """A class may be written out as constraints. Its pairs are then told by their values."""
        chosen, first = np.ones(len(self.forms), bool), len(self.statement.objectives)
        if len(self.statement.constraints) > _WRITTEN_PAIRS * self.statement.value_count:
            for number, form in enumerate(self.statement.constraints, start=first):
                if len(form.values) == 2 and not form.constant:
                    low, high = sorted(form.values)
                    chosen[number] = low == 0 or high == low + 1
        return chosen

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

    def exact_values(self, numbers: Indices) -> list[Linear]:
        """The coefficients of the unknown values in the inequalities with these sorted numbers."""
        found = [self.forms[number].values for number in numbers[numbers < len(self.forms)]]
        for family, _, samples in self.by_family(numbers):
            factors = family.form.values
            for own in family.values[samples[:, list(factors)]].tolist():
                linear = dict(zip(own, factors.values(), strict=True))
                is_repeated = len(linear) < len(own)
                found.append(
                    _placed(dict(enumerate(factors.values())), own) if is_repeated else linear
                )
        return [linear if all(linear.values()) else add_linear([(1, linear)]) for linear in found]

    def terms(self, numbers: Indices) -> Terms:
        """The inequalities with these sorted numbers."""
        statement, written = self.statement, numbers[numbers < len(self.forms)]
        forms = [self.forms[number] for number in written]
        products = [(r, c, u, v) for r, form in enumerate(forms) for c, u, v in form.products]
        linear, left, right = _Entries(), _Entries(), _Entries()
        linear.add_rows([form.values for form in forms], [1] * len(forms))
        objectives = np.flatnonzero(written < len(statement.objectives))
        linear.add(objectives, np.full_like(objectives, statement.value_count), -1)
        left.add_rows([u for *_, u, _ in products], [to_float(c) for _, c, *_ in products])
        right.add_rows([v for *_, v in products], [1] * len(products))
        constant, is_equality = np.zeros(len(numbers)), np.zeros(len(numbers), bool)
        constant[: len(forms)] = [to_float(form.constant) for form in forms]
        is_equality[: len(forms)] = written >= len(self.forms) - len(statement.equalities)
        owners, count = [np.array([r for r, *_ in products], np.intp)], len(products)
        for family, places, samples in self.by_family(numbers):
            constant[places] = to_float(family.form.constant)
            for slot, factor in family.form.values.items():
                linear.add(places, family.values[samples[:, slot]], to_float(factor))
            slots = family.vectors[samples].reshape(len(samples), 2 * samples.shape[1])
            for c, u, v in family.form.products:
                own, count = count + np.arange(len(places)), count + len(places)
                owners.append(places)
                for side, linears, weight in ((left, u, c), (right, v, 1)):
                    for slot, factor in linears.items():
                        side.add(own, slots[:, slot], to_float(weight * factor))
        values = linear.matrix(len(numbers), statement.value_count + 1)
        sides = (side.matrix(count, len(statement.vectors)) for side in (left, right))
        return Terms(
            constant, values, next(sides), next(sides), np.concatenate(owners), is_equality
        )

    def rows(self, numbers: Indices, vectors: Floats) -> Rows:
        """The inequalities with these sorted numbers, given the named vectors as rows."""
        terms = self.terms(numbers)
        left, right = terms.sides(vectors)
        linear = terms.linear.toarray()
        return Rows(terms.constant, linear, left, right, terms.owner, terms.is_equality)

    def factors(self, numbers: Indices, vectors: Floats) -> tuple[list[Linear], Floats]:
        """What these inequalities are made of, exactly and in coordinates.

        That is the named vectors, the factors of each product, and for each pair of samples the
        differences of their points and of their gradients.
        """
        found: list[Linear] = [{index: fmpq(1)} for index in range(len(vectors))]
        for number in numbers[numbers < len(self.forms)]:
            found += [side for _, *sides in self.forms[number].products for side in sides]
        found = _distinct(found)
        floats = [np.array([mix(side, vectors) for side in found])]
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        for family, _, samples in self.by_family(numbers):
            if not len(samples):
                continue
            sides = [side for _, *two in family.form.products for side in two if len(side) > 1]
            sides += [{k: fmpq(1), k + 2: fmpq(-1)} for k in range(2) if samples.shape[1] > 1]
            places = family.vectors[samples].reshape(len(samples), -1).tolist()
            for side in _distinct(sides):
                floats.append(family.mixed(side, samples, padded))
                found += [_placed(side, slots) for slots in places]
        return found, np.vstack(floats)

    def by_family(self, numbers: Indices) -> Iterator[tuple[Family, Indices, Indices]]:
        """Each family, where its instances stand among these sorted numbers, and their samples."""
        ends = np.searchsorted(numbers, self._starts)
        for k, family in enumerate(self._families):
            places = np.arange(ends[k], ends[k + 1])
            yield family, places, family.samples[numbers[places] - self._starts[k]]

    def relative_slacks(self, vectors: Floats, y: Floats) -> Floats:
        """Each inequality at these coordinates and values, over the size of its terms."""
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        written = self.rows(np.arange(len(self.forms)), vectors)
        slacks, sizes = [written.slack(np.eye(written.size), y)], [written.product_norms()]
        for family in self._families:
            form = family.form
            for samples in _in_chunks(family.samples, vectors.shape[1]):
                slack: Floats = np.full(len(samples), to_float(form.constant))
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
        return np.asarray(np.concatenate(slacks) / np.concatenate(sizes).clip(1e-300))

    def touching(self, vectors: Floats, values: list[int]) -> Mask:
        """The inequalities that may depend on these coordinates of the vectors, or values."""
        padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
        found = [np.full(len(self.forms), bool(values) or vectors.any())]
        for family in self._families:
            form = family.form
            for samples in _in_chunks(family.samples, vectors.shape[1]):
                touches = np.isin(family.values, values)[samples[:, list(form.values)]].any(axis=1)
                for side in (side for _, *sides in form.products for side in sides):
                    touches |= family.mixed(side, samples, padded).any(axis=1)
                found.append(np.asarray(touches))
        return np.concatenate(found)


def _distinct(combinations: list[Linear]) -> list[Linear]:
    return list({frozenset(linear.items()): linear for linear in combinations}.values())


def _placed(linear: Linear, slots: list[int]) -> Linear:
    placed: dict[int, fmpq] = {}
    for slot, factor in linear.items():
        if (index := slots[slot]) >= 0:
            placed[index] = placed[index] + factor if index in placed else factor
    return placed


def _in_chunks(samples: Indices, width: int) -> list[Indices]:
    return np.array_split(samples, 1 + len(samples) * width // _CHUNK_ENTRIES)


def mix(linear: Linear, vectors: Floats | Sequence[Floats]) -> Floats:
    terms = [to_float(factor) * vectors[index] for index, factor in linear.items()]
    if len(terms) < 2:
        return terms[0] if terms else np.zeros_like(vectors[0])
    return without_noise(sum(terms[1:], terms[0]), sum(map(abs, terms[1:]), abs(terms[0])))


def _family(statement: Statement, number: int, name: str, window: Window | None) -> Family:
    function = statement.functions[number]
    condition = function.conditions[name]
    vectors = [(s.point, -1 if s.gradient is None else s.gradient) for s in function.samples]
    values = [sample.value.plain_value or 0 for sample in function.samples]
    choices = [np.array(function.in_role(role), np.intp)[:, None] for role in condition.roles]
    if window is not None and condition.roles[:2] == ("sample", "sample"):
        # A third sample that may be any would not be near, so such a condition is left out.
        rest = (some[: len(some) * (len(some) <= _FEW)] for some in choices[2:])
        choices = [window.pairs(function), *rest]
    grids = np.meshgrid(*(np.arange(len(some)) for some in choices), indexing="ij")
    samples = np.hstack([some[grid.ravel()] for some, grid in zip(choices, grids, strict=True)])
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
