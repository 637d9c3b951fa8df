"""An interpolation condition: an inequality on a few samples of a function."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from flint import fmpq

from pepcert.exact.algebra import Constraint, Scalar, Space, Vector
from pepcert.exact.forms import Form, multiplied_out, to_form

#: Any sample; one at a minimizer (or zero); the first sample; one of a linear operator's adjoint.
Role = Literal["sample", "minimizer", "first", "adjoint"]
Kind = Literal["inequality", "equality", "matrix"]


class Triple(NamedTuple):
    """A point, a (sub)gradient or an operator's output there, and the function's value there."""

    x: Vector
    g: Vector
    f: Scalar


@dataclass(frozen=True)
class Condition:
    """`form >= 0`, or `form == 0`, for every choice of samples in the given roles.

    For a "matrix", the first two samples number the entries of a matrix whose symmetric part is
    positive semidefinite. In the form, the k-th sample has vectors 2k (point) and 2k + 1
    (gradient), and value k.
    """

    roles: tuple[Role, ...]
    form: Form
    kind: Kind = "inequality"

    @classmethod
    def of(cls, relation: Callable[..., Constraint | Scalar], *roles: Role) -> Condition:
        """From a function of samples that gives a constraint, or an entry of a matrix."""
        space = Space()
        triples = [
            Triple(space.vector(is_point=True), space.vector(is_point=False), space.value())
            for _ in roles
        ]
        named = {vector._serial: k for k, vector in enumerate(space.unknown_vectors)}
        if isinstance(result := relation(*triples), Scalar):
            return cls(roles, to_form(result, named), "matrix")
        kind: Kind = "equality" if result.is_equality else "inequality"
        return cls(roles, to_form(result.slack, named), kind)

    @classmethod
    def on_pairs(cls, relation: Callable[[Triple, Triple], Constraint | Scalar]) -> Condition:
        return cls.of(relation, "sample", "sample")

    @cached_property
    def entries(self) -> dict[tuple[int, int], fmpq]:
        """The coefficient of each inner product of the vectors a <= b."""
        return multiplied_out(self.form)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether it says the same of (i, j) as of (j, i)."""
        if self.roles != ("sample", "sample") or self.form.values:
            return False
        swapped = {(min(a ^ 2, b ^ 2), max(a ^ 2, b ^ 2)): c for (a, b), c in self.entries.items()}
        return swapped == self.entries
