"""The two kinds of evidence in a certificate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.model.forms import Linear
from pepcert.model.statement import Coordinates, Instance, Statement


class RejectedError(Exception):
    """The evidence does not prove what is claimed. The message says where it fails."""


@dataclass(frozen=True)
class Multipliers:
    """Weights on a statement's inequalities whose sum proves an upper bound."""

    objectives: tuple[fmpq, ...]
    constraints: tuple[fmpq, ...]
    conditions: Mapping[Instance, fmpq]
    #: Directions, over the unknown vectors in order, in which the remainder is exactly zero.
    kernel: tuple[Linear, ...]


@dataclass(frozen=True)
class Witness:
    """Rational values of a statement's unknowns. If it is feasible, it proves a lower bound."""

    vectors: tuple[Coordinates, ...]
    values: tuple[fmpq, ...]

    @property
    def dimension(self) -> int:
        return max([1, *(vector.length() for vector in self.vectors)])

    def expand(self, statement: Statement) -> list[Coordinates]:
        """All named vectors. The steps are recomputed here, never read from the witness."""
        given = dict(zip(statement.unknowns, self.vectors, strict=True))
        return statement.expand(lambda index, _: given[index])
