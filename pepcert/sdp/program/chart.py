"""Coordinates in which nothing cancels.

Points are measured from an anchor, and a gradient of a strongly convex function is written
g = mu (x - x*) + w with w as the new unknown. Then the coefficients of an iterate shrink as fast
as the iterate does, and a worst case of 1e-25 is not the difference of numbers near 1.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import (
    Coordinates,
    Sample,
    SampledFunction,
    Statement,
    check_length,
    combine,
    unit,
)
from pepcert.proof.evidence import Witness
from pepcert.proof.example import Query, queries
from pepcert.sdp.program.reduction import Reduction

_SMALLEST, _LARGEST = 1e-150, 1e150  # Their squares must be floats too.
_EXACT_BITS, _SHORT_BITS = 10**9, 320


class OutOfRangeError(ArithmeticError):
    """The problem's numbers do not fit in double precision."""


@dataclass(frozen=True, eq=False)
class Basis:
    """Every named vector of a statement in some new unknowns."""

    statement: Statement
    #: After hundreds of rounded steps these would fill the memory, and are then only very precise.
    exact: list[Coordinates]
    #: The unknowns that are held at zero, each with a symmetry that can always make it so.
    idle: Mapping[int, Linear] = field(default_factory=dict)

    @cached_property
    def vectors(self) -> Floats:
        return as_floats(self.exact, len(self.statement.unknowns))

    def direction(self, k: int) -> Linear:
        """The k-th new unknown, as a direction over the statement's own unknowns."""
        if k in self.idle:
            return self.idle[k]
        entries = enumerate(self.exact[index][k] for index in self.statement.unknowns)
        return {position: entry for position, entry in entries if entry}

    def moves(self, direction: Linear) -> list[fmpq]:
        """How far each named vector goes along a direction over the new unknowns."""
        own = {index: _along(self.exact[index], direction) for index in self.statement.unknowns}
        return [v[0] for v in self.statement.expand(lambda index, _: Coordinates([own[index]]))]

    def along(self, directions: Mapping[int, Linear]) -> Basis:
        """The basis in which these directions take the places of the unknowns that key them."""
        return self._with_columns({k: self.moves(z) for k, z in directions.items()}, self.idle)

    def without(self, symmetries: Mapping[int, Linear]) -> Basis:
        """The basis in which the unknowns that key these symmetries are held at zero."""
        idle = dict(self.idle)
        for k, direction in symmetries.items():
            entries = (_along(self.exact[index], direction) for index in self.statement.unknowns)
            idle[k] = {position: entry for position, entry in enumerate(entries) if entry}
        return self._with_columns(dict.fromkeys(symmetries, [fmpq(0)] * len(self.exact)), idle)

    def _with_columns(self, columns: Mapping[int, list[fmpq]], idle: Mapping[int, Linear]) -> Basis:
        exact, vectors = list(map(Coordinates, self.exact)), self.vectors.copy()
        for k, column in columns.items():
            vectors[:, k] = list(map(to_float, column))
            for vector, entry in zip(exact, column, strict=True):
                vector[k] = entry
        changed = Basis(self.statement, exact, idle)
        vars(changed)["vectors"] = vectors
        return changed


def _shortened(vector: Coordinates) -> Coordinates:
    """Rounded to a fixed number of bits, as counted from its largest coordinate."""
    top, bottom = vector.numer(), vector.denom()
    if bottom.bit_length() <= _SHORT_BITS:
        return vector
    unit = 1 << max(0, _SHORT_BITS + bottom.bit_length() - top.height_bits())
    return Coordinates([entry * unit // bottom for entry in top.coeffs()], unit)


def _along(vector: Coordinates, direction: Linear) -> fmpq:
    return sum((vector[k] * x for k, x in direction.items() if k < vector.length()), fmpq(0))


class Chart:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.position = {index: k for k, index in enumerate(statement.unknowns)}
        #: How each unknown gradient arises, and the same without those that are points.
        self.calls = queries(statement)
        self.queries = {g: q for g, q in self.calls.items() if not statement.vectors[g].is_point}
        self.points = [index for index in statement.unknowns if statement.vectors[index].is_point]
        self.solutions = [i for i in self.points if statement.vectors[i].name.endswith("*")]
        in_sets = {s.point for f in statement.functions if _is_set(f) for s in f.samples}
        members = (index for index in self.points if index in in_sets)
        self.anchor = next(iter([*self.solutions, *members, *self.points]), None)
        self._spare = _spare_normals(statement)

    @cached_property
    def basis(self) -> Basis:
        idle = {(k := self.position[index]): {k: fmpq(1)} for index in self._spare}
        return Basis(self.statement, self._expanded(), idle)

    def _expanded(self) -> list[Coordinates]:
        done: list[Coordinates] = []
        room = _EXACT_BITS
        for index, named in enumerate(self.statement.vectors):
            if named.definition is None:
                vector = self._unknown(index, unit(self.position[index]), done)
            else:
                vector = combine(named.definition, done)
            check_length(vector)
            room -= vector.length() * vector.denom().bit_length()
            done.append(vector if room > 0 else _shortened(vector))
        return done

    def witnesses(
        self, reduction: Reduction, factor: Floats, y: Floats, *, with_metric: bool = False
    ) -> Iterator[Witness]:
        """Rational data for a point of the reduced program, the plainest first.

        `with_metric` skips the plain one, whose equalities could be met only in long numbers.
        """
        gram, full_y = reduction.invert(factor, y)
        factor, exact_values = reduction.embed(factor, y)[0], tuple(map(rational, full_y[:-1]))
        if not (with_metric and self.position):
            if not np.array_equal(factor @ factor.T, gram):
                used = np.flatnonzero(gram.diagonal())
                factor = np.zeros((len(gram), len(used)))
                with suppress(np.linalg.LinAlgError):
                    factor[used] = np.linalg.cholesky(gram[np.ix_(used, used)])
            yield Witness(self._rounded(factor), exact_values)
        # A factor loses the small products of long vectors. As a metric, the matrix keeps them.
        if self.position:
            vectors = tuple(self.basis.exact[index] for index in self.statement.unknowns)
            metric = [list(map(rational, row)) for row in ((gram + gram.T) / 2).tolist()]
            yield Witness(vectors, exact_values, metric)

    def _rounded(self, factor: Floats) -> tuple[Coordinates, ...]:
        """The unknowns, with each gradient computed from the exact iterate and then rounded."""

        def unknown(index: int, done: list[Coordinates]) -> Coordinates:
            own = _decimals(factor[self.position[index]])
            vector = self._unknown(index, own, done)
            if index not in self.queries or vector == own:
                return vector
            return _decimals(_floats(vector))

        vectors = self.statement.expand(unknown)
        return tuple(vectors[index] for index in self.statement.unknowns)

    def _unknown(self, index: int, own: Coordinates, done: list[Coordinates]) -> Coordinates:
        query = self.queries.get(index)
        if index in self._spare:
            return Coordinates()
        if query is None:
            is_moved = self.anchor is not None and index > self.anchor and index in self.points
            return own + done[self.anchor or 0] if is_moved else own
        if is_projection(query):
            # A normal has no natural length, so the unknown is the projected point.
            members = [sample.point for sample in query.function.samples if sample.point < index]
            if not members:
                return own
            origin = self.anchor if self.anchor in members else members[0]
            return (combine(query.base, done) - done[origin or 0] + own) / query.step
        reference = _reference(query.function, self.position)
        if reference is None or max(reference.point, reference.gradient or 0) >= index:
            return own
        if reference.gradient is not None:
            own = own + done[reference.gradient]
        if not (mu := centering(query.function)):
            return own
        offset = combine(query.base, done) - done[reference.point]
        return (offset * mu + own) / (1 + mu * query.step)


def is_projection(query: Query) -> bool:
    return bool(query.step) and _is_set(query.function)


def _is_set(function: SampledFunction) -> bool:
    return function.function_class.name == "indicator"


def _spare_normals(statement: Statement) -> set[int]:
    """The normals of sets that nothing uses. Zero is a normal, and may be the only one there is."""
    sets = [f for f in statement.functions if _is_set(f)]
    if not sets:
        return set()
    samples = [sample for function in statement.functions for sample in function.samples]
    uses = Counter(index for sample in samples for index in (sample.point, sample.gradient))
    for vector in statement.vectors:
        uses.update(iter(vector.definition or ()))
    forms = (*statement.objectives, *statement.constraints, *statement.equalities)
    for form in (*forms, *(sample.value for sample in samples)):
        uses.update(index for _, u, v in form.products for index in (*u, *v))
    normals = (sample.gradient for function in sets for sample in function.samples)
    return {g for g in normals if g is not None and uses[g] == 1} & set(statement.unknowns)


def _reference(function: SampledFunction, unknowns: Container[int]) -> Sample | None:
    """Where gradients are measured from: a minimizer, or else a sample with a tame gradient."""
    first = function.samples[0]
    g, cls = first.gradient, function.function_class
    is_tied = g is not None and (g < first.point or g not in unknowns)
    if g is not None and g in unknowns and g < first.point and _is_set(function):
        return function.minimizer  # A projection's normal is as long as one likes.
    return function.minimizer or (first if is_tied or cls._differentiable else None)


def as_floats(vectors: list[Coordinates], size: int) -> Floats:
    matrix = np.zeros((len(vectors), size))
    for row, vector in zip(matrix, vectors, strict=True):
        row[: vector.length()] = _floats(vector)
        if vector.length() and not _SMALLEST < np.abs(row).max() < _LARGEST:
            raise OutOfRangeError
    return matrix


def slope(statement: Statement) -> float:
    """About how large a gradient is at distance 1."""
    constants = (f.function_class._constants().get("L") for f in statement.functions)
    return to_float(max(filter(None, constants), default=fmpq(1)))


def centering(function: SampledFunction) -> fmpq:
    return max(function.function_class._curvatures()[0], fmpq(0))


def rational(number: float) -> fmpq:
    """The decimal that Python prints."""
    if not math.isfinite(number):
        raise OutOfRangeError
    digits, _, exponent = repr(float(number)).partition("e")
    whole, _, tail = digits.partition(".")
    top, places = int(whole + tail), len(tail) - int(exponent or 0)
    return fmpq(top, 10**places) if places >= 0 else fmpq(top * 10**-places)


def _floats(vector: Coordinates) -> Floats:
    denominator = int(vector.denom())
    return np.array([int(entry) / denominator for entry in vector.numer().coeffs()])


def _decimals(vector: Floats) -> Coordinates:
    """With 17 digits for the largest coordinate, and the same decimal places for all."""
    if not (largest := abs(vector).max(initial=0)):
        return Coordinates()
    if not _SMALLEST**1.5 < largest < _LARGEST:
        raise OutOfRangeError
    places = 16 - math.floor(math.log10(largest))
    return (
        Coordinates(np.rint(vector * 10.0**places).astype(np.int64).tolist()) / fmpq(10) ** places
    )
