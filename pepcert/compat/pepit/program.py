"""A problem as PEPit's scripts read it: leaves, a Gram matrix G, and a vector F of values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.compat.pepit.expressions import (
    Constraint,
    Context,
    Expression,
    Linear,
    Point,
    PSDMatrix,
)
from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar, Semidefinite, Vector, unfolded
from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Multipliers
from pepcert.sdp.program.chart import as_floats
from pepcert.sdp.program.inequalities import mix
from pepcert.worst_cases.result import Result


class Program:
    def __init__(self, pep: Context) -> None:
        self._pep, self._space = pep, pep.problem._space
        #: The order of G, and the metrics, in the last solve.
        self.order = 0
        self.metrics: list[Expression] = []
        self._sources: tuple[object, dict[Any, Any]] = None, {}

    @cached_property
    def objective(self) -> Expression:
        """The leaf that PEPit maximizes, below every metric. It is made only if it is asked for."""
        return Expression._of(self._pep, self._pep.problem.scalar())

    def points(self) -> list[Point]:
        return list(map(self._pep._ledger.point, self._space.unknown_vectors))

    def values(self) -> list[Expression]:
        _ = self._pep.result and self.objective  # As in PEPit, a solve adds this leaf.
        return list(map(self._pep._ledger.leaf_value, range(self._space.value_count)))

    def decomposed(self, given: Linear) -> dict[Any, float]:
        value, ledger = given._value, self._pep._ledger
        if isinstance(value, Vector):
            return {ledger.point(leaf): to_float(c) for c, leaf in _leaves(value)}
        if not isinstance(value, Scalar):
            owners = (f for f in self._pep._functions if f._is_leaf)
            return {
                f: to_float(c) for f in owners if (c := value._terms.get(f._value._only_member))
            }
        total: dict[Any, fmpq] = defaultdict(fmpq)
        total |= {ledger.leaf_value(k): c for k, c in value._values.items()}
        for factor, left, right in value._products:
            for a, u in _leaves(left):
                for b, v in _leaves(right):
                    total[ledger.point(u), ledger.point(v)] += factor * a * b
        total[1] = value._constant
        return {key: to_float(c) for key, c in total.items() if c}

    def value_of(self, scalar: Scalar) -> float:
        rest, reached = scalar, 0.0
        if "objective" in vars(self):
            (k,) = self.objective._value._values
            if weight := scalar._values.get(k):
                rest = scalar - weight * self.objective._value
                reached = to_float(weight) * min(
                    self.result.evaluate(m._value) for m in self.metrics
                )
        return float(self.result.evaluate(rest) + reached)

    @property
    def result(self) -> Result:
        if self._pep.result is None:
            raise InputError("the problem must be solved before anything in it is evaluated")
        return self._pep.result

    def proof(self) -> tuple[Statement, Multipliers]:
        claim = self.result.certificate and self.result.certificate._claim
        if not claim or claim.multipliers is None:
            raise InputError("there is no proof of an upper bound, so there are no multipliers")
        if claim.multipliers.eigenvalues:
            raise InputError('this proof is by eigenvalues; for weights, solve(solver="native")')
        return claim.statement, claim.multipliers

    def sources(self) -> dict[Any, Any]:
        """All that the last solve assumed beside the named classes, by what it says."""
        if self._sources[0] is not self.result:
            every = chain(*self.result._evaluator()._frozen.sources)
            self._sources = self.result, {self.meaning(source): source for source in every}
        return self._sources[1]

    def meaning(self, source: Any) -> Any:
        if isinstance(source, Semidefinite):
            return source
        terms = self.decomposed(Expression._of(self._pep, source.slack))
        return source.is_equality, frozenset(terms.items())

    def wrapped(self, source: Any) -> Any:
        """One of pepcert's own constraints or matrices, as a script reads it."""
        made: Constraint | PSDMatrix
        if isinstance(source, Semidefinite):
            made = PSDMatrix([Expression._of(self._pep, e) for e in row] for row in source.rows)
        else:
            kind = "equality" if source.is_equality else "inequality"
            made = Constraint(Expression._of(self._pep, -source.slack), kind)
        made._weight = lambda: self.result.multiplier(self.sources()[self.meaning(source)])
        return made

    def gram(self) -> Floats:
        vectors = np.array([point.eval() for point in self.points()[: self.order]])
        return np.asarray(vectors @ vectors.T)

    def residual(self) -> Floats:
        """The semidefinite S for which the proof's weighted sum is the bound less <S, G>."""
        statement, multipliers = self.proof()
        index = self.result._evaluator()._frozen.index
        places = [index[vector._serial] for vector in self._space.unknown_vectors[: self.order]]
        columns = [statement.unknowns.index(place) for place in places]
        named = as_floats(statement.expand_in_unknowns(), len(statement.unknowns))[:, columns]
        half = np.zeros((self.order, self.order))
        for weight, form in _weighted(statement, multipliers):
            for c, u, v in form.products:
                if u and v:
                    half -= np.outer(to_float(weight * c) / 2 * mix(u, named), mix(v, named))
        return half + half.T


def _leaves(vector: Vector) -> list[tuple[fmpq, Vector]]:
    return list(unfolded([(fmpq(1), vector)], lambda _: False))[::-1]


def _weighted(statement: Statement, m: Multipliers) -> Iterator[tuple[fmpq, Form]]:
    yield from zip(m.objectives, statement.objectives, strict=True)
    yield from zip(m.constraints, statement.constraints, strict=True)
    yield from zip(m.equalities, statement.equalities, strict=True)
    for weights, forms in zip(m.matrices, statement.matrices, strict=True):
        for pair in zip(weights, forms, strict=True):
            yield from zip(*pair, strict=True)
    for instance, weight in m.conditions.items():
        yield from ((weight * factor, form) for factor, form in statement.terms(instance))
