"""A problem as its functions see it: what a step may add to it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar, Semidefinite, Space, Vector
from pepcert.model.members import Member, Points
from pepcert.model.partition import Partition
from pepcert.proof.semidefinite import check_order

Assumption = Constraint | Semidefinite


class Family(NamedTuple):
    """For each row, weights(*p) . row >= 0 at every p in the unit cube of this dimension."""

    dimension: int
    #: It takes fractions, or arrays of floats.
    weights: Callable[..., Sequence[Any]]
    rows: Sequence[Sequence[Scalar]]


class Draft(ABC):
    _new_space: type[Space] = Space

    def __init__(self) -> None:
        self._space = self._new_space()
        self._points = Points(self._space)
        self._members: list[Member] = []
        self._assumptions: list[Assumption] = []
        # Assumptions about all samples are made at each solve, when the samples are known.
        self._deferred: list[Callable[[], Iterable[Assumption]]] = []
        self._partitions: list[Partition] = []
        self._noises: list[Vector] = []
        #: Each gives families of valid inequalities, of which a solve adds those that it needs.
        self._families: list[Callable[[], Iterable[Family]]] = []
        # Ordered sets of sentences.
        self._relaxations: dict[str, None] = {}
        self._remarks: dict[str, None] = {}

    def partition(self, blocks: int) -> Partition:
        """Split the coordinates into so many blocks."""
        self._partitions.append(Partition(self._points, blocks))
        return self._partitions[-1]

    def require(self, constraint: Assumption) -> None:
        """Assume `a <= b`, `a >= b`, `a == b`, or `Semidefinite(matrix)`."""
        self._assumptions.append(self._checked(constraint))

    def _checked(self, constraint: object) -> Assumption:
        if not isinstance(constraint, Assumption):
            raise InputError(
                f"expected an inequality in the problem's unknowns, got {constraint!r:.40}"
            )
        if not isinstance(constraint, Constraint):
            check_order(len(constraint.rows))
        self._space.claim(
            constraint.slack if isinstance(constraint, Constraint) else constraint.rows[0][0]
        )
        return constraint

    def _blocks(self, count: int) -> Partition:
        """The one split into so many blocks that all steps on blocks refer to."""
        return next((p for p in self._partitions if len(p) == count), None) or self.partition(count)

    def _relax(self, reason: str) -> None:
        self._relaxations[reason] = None

    @property
    @abstractmethod
    def _mirror(self) -> Any:
        """The one mirror map of all Bregman steps and divergences."""

    @abstractmethod
    def _wrap(self, terms: Mapping[Member, fmpq]) -> Any:
        """The function or the operator that is this sum."""
