"""Coordinates in which nothing cancels.

Points are measured from an anchor, and a gradient of a strongly convex function is written
g = mu (x - x*) + w with w as the new unknown. Then the coefficients of an iterate shrink as fast
as the iterate does, and a worst case of 1e-25 is not the difference of numbers near 1.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from pepcert.model.forms import Linear
from pepcert.model.numbers import parse, to_float
from pepcert.model.statement import Coordinates, Sample, SampledFunction, Statement, combine, unit
from pepcert.proof.evidence import Witness
from pepcert.sdp.rows import Floats

_SMALLEST, _LARGEST = 1e-150, 1e150  # Their squares must be floats too.


class OutOfRangeError(ArithmeticError):
    """The problem's numbers do not fit in double precision."""


@dataclass(frozen=True)
class Query:
    """How an unknown gradient g of `function` arises: it is taken at `base - step * g`."""

    function: SampledFunction
    base: Linear
    step: fmpq


class Chart:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.position = {index: k for k, index in enumerate(statement.unknowns)}
        self.queries = _queries(statement)
        self.points = [index for index in statement.unknowns if index not in self.queries]
        minimizers = [f.minimizer.point for f in statement.functions if f.minimizer]
        self.anchor = next((i for i in [*minimizers, *self.points] if i in self.points), None)
        self.exact = statement.expand(
            lambda i, done: self._unknown(i, unit(self.position[i]), done)
        )

    @cached_property
    def vectors(self) -> Floats:
        """Every named vector, as a row of coefficients on the new unknowns."""
        return as_floats(self.exact, len(self.position))

    def direction(self, k: int) -> Linear:
        """The k-th new unknown, as a direction over the statement's own unknowns."""
        entries = enumerate(self.exact[index][k] for index in self.statement.unknowns)
        return {position: entry for position, entry in entries if entry}

    def witness(self, factor: Floats, values: Floats) -> Witness:
        """Rational data from floats. Each gradient is computed from the exact iterate."""

        def unknown(index: int, done: list[Coordinates]) -> Coordinates:
            own = Coordinates([rational(entry) for entry in factor[self.position[index]]])
            vector = self._unknown(index, own, done)
            if index not in self.queries or vector == own:
                return vector
            return Coordinates([rational(to_float(entry)) for entry in vector.coeffs()])

        vectors = self.statement.expand(unknown)
        unknowns = tuple(vectors[index] for index in self.statement.unknowns)
        return Witness(unknowns, tuple(map(rational, values)))

    def _unknown(self, index: int, own: Coordinates, done: list[Coordinates]) -> Coordinates:
        query = self.queries.get(index)
        if query is None:
            return own if self.anchor is None or index <= self.anchor else own + done[self.anchor]
        reference = _reference(query.function)
        if reference is None or max(reference.point, reference.gradient or 0) >= index:
            return own
        if reference.gradient is not None:
            own = own + done[reference.gradient]
        if not (mu := centering(query.function)):
            return own
        offset = combine(query.base, done) - done[reference.point]
        return (offset * mu + own) / (1 + mu * query.step)


def _reference(function: SampledFunction) -> Sample | None:
    """Where gradients are measured from: a minimizer, or else a sample with a tame gradient."""
    first = function.samples[0]
    from_prox = first.gradient is not None and first.gradient < first.point
    return function.minimizer or (
        first if from_prox or function.function_class._differentiable else None
    )


def as_floats(vectors: list[Coordinates], size: int) -> Floats:
    matrix = np.zeros((len(vectors), size))
    for row, vector in zip(matrix, vectors, strict=True):
        denominator = int(vector.denom())
        row[: vector.length()] = [int(entry) / denominator for entry in vector.numer().coeffs()]
        if vector.length() and not _SMALLEST < np.abs(row).max() < _LARGEST:
            raise OutOfRangeError
    return matrix


def centering(function: SampledFunction) -> fmpq:
    return max(function.function_class._curvatures()[0], fmpq(0))


def rational(number: float) -> fmpq:
    if not np.isfinite(number):
        raise OutOfRangeError
    return parse(repr(float(number)))


def _queries(statement: Statement) -> dict[int, Query]:
    queries = {}
    for function in statement.functions:
        for sample in function.samples:
            g = sample.gradient
            if g is None or statement.vectors[g].definition is not None:
                continue
            if sample.point < g:
                queries[g] = Query(function, {sample.point: fmpq(1)}, fmpq(0))
            else:
                base = dict(statement.vectors[sample.point].definition or {})
                queries[g] = Query(function, base, -base.pop(g))
    return queries
