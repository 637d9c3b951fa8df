"""The two kinds of evidence in a certificate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.forms import Linear
from pepcert.exact.memory import Budget
from pepcert.exact.statement import MAX_MEGABYTES, Coordinates, Instance, Statement, combine

Matrix = Sequence[Sequence[fmpq]]


def symmetric_rows(matrix: Matrix) -> list[Coordinates]:
    columns = zip(*matrix, strict=True)
    return [
        (Coordinates(list(r)) + Coordinates(list(c))) / 2
        for r, c in zip(matrix, columns, strict=True)
    ]


@dataclass(frozen=True)
class Multipliers:
    """Weights on a statement's inequalities whose sum proves an upper bound."""

    objectives: tuple[fmpq, ...]
    constraints: tuple[fmpq, ...]
    conditions: Mapping[Instance, fmpq]
    #: Directions, over the unknown vectors in order, in which the remainder is exactly zero.
    kernel: tuple[Linear, ...]
    equalities: tuple[fmpq, ...] = ()
    matrices: tuple[Matrix, ...] = ()
    #: If there are any, the proof is by eigenvalues; its remainder is close to zero at these.
    eigenvalues: tuple[fmpq, ...] = ()


@dataclass(frozen=True)
class Witness:
    """Rational values of a statement's unknowns. If it is feasible, it proves a lower bound."""

    vectors: tuple[Coordinates, ...]
    values: tuple[fmpq, ...]
    #: The inner product is u^T metric v. Equalities may have no rational solution without one.
    metric: Matrix | None = None

    @property
    def dimension(self) -> int:
        return max([1, len(self.metric or ()), *(vector.length() for vector in self.vectors)])

    def images(self, vectors: list[Coordinates]) -> list[Coordinates]:
        """Each vector times the metric's symmetric part."""
        if self.metric is None:
            return vectors
        rows = symmetric_rows(self.metric)
        entries = ({k: x for k, x in enumerate(vector.coeffs()) if x} for vector in vectors)
        return [combine(linear, rows) for linear in entries]

    def expand(self, statement: Statement) -> list[Coordinates]:
        """All named vectors. The steps are recomputed here, never read from the witness."""
        given = dict(zip(statement.unknowns, self.vectors, strict=True))
        return statement.expand(lambda index, _: given[index], Budget(MAX_MEGABYTES))
