"""What the blocks of a cone stand for, in the search for a potential or a Lyapunov function.

Each part of a proof, numbered from 0, is one identity: its slack is a weighted sum of known
inequalities, and a sum of squares.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

from pepcert.exact.statement import Instance

#: The factor on the initial quantity; and the number that makes an equation of an inequality.
SCALE, SPARE = "scale", "spare"
#: The number that is held at 1, where the scale has several or may be zero.
UNIT = "unit"
#: A condition of a class, the number of a constraint, or SPARE for 1 >= 0.
Known = Instance | int | str


@dataclass(frozen=True)
class Scale:
    """The factor on one of the shapes that the scale may have."""

    shape: int


@dataclass(frozen=True)
class Extra:
    """The factor on one of the shapes that a bound's additive term may have."""

    shape: int


@dataclass(frozen=True)
class Weight:
    """The factor on the metric, or on one of the shapes that it may have."""

    shape: int = 0


@dataclass(frozen=True)
class Coefficient:
    """Of one monomial, in one term of the potential. It may have either sign."""

    term: int
    monomial: int = 0


@dataclass(frozen=True)
class Multiplier:
    """Of one monomial, in the weight on a class's condition or on a numbered constraint."""

    part: int
    inequality: Known
    monomial: int = 0


@dataclass(frozen=True)
class Spectrum:
    """The matrix of weights on a condition that is itself a matrix, as a quadratic's is."""

    part: int
    function: int
    condition: str

    def instance(self, row: int, column: int) -> Instance:
        """Sample 0 is x*, from which the others are measured."""
        return Instance(self.function, self.condition, (row + 1, column + 1, 0))


@dataclass(frozen=True)
class Remainder:
    """The matrix of a sum of squares. A part may have several."""

    part: int
    number: int = 0


WEIGHT = Weight()


def formula_of(key: Hashable) -> Hashable:
    """The same for all the numbers that make up one coefficient, or one multiplier."""
    return replace(key, monomial=0) if isinstance(key, Coefficient | Multiplier) else key
