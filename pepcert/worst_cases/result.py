"""The answer to a worst-case question."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pepcert.arrays import Floats
from pepcert.display.answers import AlwaysTrue
from pepcert.display.labelled import Labelled, outward
from pepcert.display.weights import Weights, weights_of
from pepcert.errors import InputError, unknown_name
from pepcert.exact.algebra import Constraint, Scalar, Semidefinite, Space, Vector
from pepcert.exact.forms import to_linear
from pepcert.exact.numbers import to_float, to_fraction
from pepcert.exact.statement import Coordinates, combine
from pepcert.model.assumptions import assumptions_among
from pepcert.model.composition import IN_PARTS
from pepcert.model.freezing import Frozen
from pepcert.model.network import BY_AGENTS
from pepcert.proof.certificate import Certificate
from pepcert.proof.evidence import Multipliers, Witness
from pepcert.runs.worst_case import Axes, WorstCase
from pepcert.sdp.search import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result(Labelled, AlwaysTrue):
    """`lower <= worst case <= upper`. A bound is present only if the exact checker accepted it."""

    #: "certified" (the upper bound is proved), "unbounded", "infeasible" or "uncertified".
    status: Status
    certificate: Certificate | None
    #: The solver's floating-point value. It proves nothing.
    estimate: float | None
    #: Why the result is not certified, or not tight.
    reason: str | None
    #: The solver that gave the upper bound or the estimate; None if none was needed.
    solver: str | None
    #: Remarks on how the method was read, with the `assumptions` among them.
    notes: tuple[str, ...]
    #: Whether the conditions are only necessary. Then `upper` holds, but there is no `lower`.
    relaxed: bool
    _evaluation: Evaluation | None = field(compare=False)

    @property
    def lower(self) -> Fraction | None:
        return None if self.certificate is None else self.certificate.lower

    @property
    def upper(self) -> Fraction | None:
        return None if self.certificate is None else self.certificate.upper

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(self.notes)

    @property
    def relaxed_lower(self) -> Fraction | None:
        """For a relaxed result: no proof from these conditions can give less than this."""
        bound = None if self.certificate is None else self.certificate._claim.relaxed_lower
        return None if bound is None else to_fraction(bound)

    @property
    def width(self) -> float | None:
        """(upper - lower) / |upper|; for a relaxed result, with `relaxed_lower`."""
        lower = self.relaxed_lower if self.relaxed else self.lower
        if lower is None or self.upper is None:
            return None
        if self.upper == 0:
            return 0.0 if lower == 0 else float("inf")
        return float((self.upper - lower) / abs(self.upper))

    @property
    def tight(self) -> bool:
        """Whether both bounds are proved and the width is at most 1e-6."""
        return (
            self.certificate is not None and not self.relaxed and self.certificate._claim.is_closed
        )

    @cached_property
    def worst_case(self) -> WorstCase:
        """The function that attains the lower bound: the sum of all, in a problem with several."""
        return self.worst_case_of()

    def worst_case_of(self, *names: str) -> WorstCase:
        """The function of that name, or the sum of several, in the worst instance."""
        if not names and IN_PARTS in self.notes:
            raise InputError("a composition is stated in its parts; ask for each by worst_case_of")
        if not names and BY_AGENTS in self.notes:
            raise InputError("a network is stated by its agents; ask for each by worst_case_of")
        worst = self._instance_of(*names)
        if not worst._is_member:
            raise InputError(
                "a relaxed result has no worst-case function; `plot` and `evaluate` show its data"
            )
        return worst

    def plot(self) -> Figure:
        """The worst case as a matplotlib figure; for a relaxed result, the data that it has."""
        return self._instance_of().plot()

    def _instance_of(self, *names: str) -> WorstCase:
        claim = None if self.certificate is None else self.certificate._claim
        if claim is None or self._flat is None or not claim.statement.functions:
            raise InputError(f"this {self.status} result has no worst-case function")
        functions = {function.name: function for function in claim.statement.functions}
        for name in names:
            if name not in functions:
                raise unknown_name("function", name, functions)
        return WorstCase(claim.statement, self._flat, [functions[n] for n in names or functions])

    @cached_property
    def _flat(self) -> Witness | None:
        from pepcert.worst_cases.flattening import flattened

        return None if self.certificate is None else flattened(self.certificate._claim)

    @cached_property
    def _flat_evaluator(self) -> Evaluation:
        """At the same instance as `worst_case`."""
        given = self._evaluator()
        is_exact = self.certificate and given._instance is self.certificate._claim.witness
        return given.at(self._flat) if is_exact else given

    def evaluate(self, expression: Vector | Scalar | Semidefinite) -> Any:
        """A vector, scalar or matrix of the problem at the worst instance found, in floats."""
        return self._flat_evaluator.at_instance(expression)

    @property
    def multipliers(self) -> Weights:
        """The proof's weights by condition and pair of points, in floats, without the noise."""
        return weights_of(None if self.certificate is None else self.certificate._claim)

    def multiplier(self, constraint: Constraint | Semidefinite | tuple[str, str]) -> Any:
        """The weight that the proof gives to a required constraint, in floats.

        Two points' names, such as ("x*", "x_1"), stand for their condition.
        """
        if not isinstance(constraint, tuple) or self.upper is None:
            return self._evaluator().multiplier(constraint)
        assert self.certificate is not None
        names = [vector.name for vector in self.certificate._claim.statement.vectors]
        if len(constraint) != 2:
            raise InputError(f"expected the names of two points, got {constraint!r:.60}")
        for name in (name for name in constraint if name not in names):
            raise unknown_name("point", name, names)
        rows = weights_of(self.certificate._claim, with_noise=True)
        found = [row["weight"] for row in rows if (row["first"], row["second"]) == constraint]
        if len(found) > 1:
            raise InputError("several conditions join these points; `multipliers` lists each")
        return sum(found, 0.0)

    def _evaluator(self) -> Evaluation:
        if self._evaluation is None:
            raise InputError("a result that was pickled has left its problem's expressions behind")
        return self._evaluation

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (*(getattr(self, each.name) for each in fields(self)[:-1]), None)

    def _lines(self) -> list[tuple[str, str]]:
        rows: list[tuple[str, str]] = [("status", self.status)]
        if self.lower is not None:
            rows.append(("lower", outward(self.lower, up=False)))
        if self.upper is not None:
            rows.append(("upper", outward(self.upper, up=True)))
        elif self.estimate is not None:
            rows.append(("estimate", f"{self.estimate:.6g} (a solver's float, not proved)"))
        if self.width is not None:
            verdict = (
                "of the relaxation" if self.relaxed else "tight" if self.tight else "not tight"
            )
            rows.append(("width", f"{self.width:.1e} ({verdict})"))
        rows += [(key, text) for key in ("reason", "solver") if (text := getattr(self, key))]
        return rows + [("note", note) for note in self.notes]


class Evaluation:
    """The expressions of a solved problem, and its constraints' multipliers, in floats."""

    def __init__(
        self,
        space: Space,
        frozen: Frozen,
        instance: Witness | None,
        multipliers: Multipliers | None,
    ) -> None:
        self._space, self._frozen = space, frozen
        self._instance, self._multipliers = instance, multipliers
        self._unknown_count = len(space.unknown_vectors)

    def at(self, instance: Witness | None) -> Evaluation:
        other = Evaluation(self._space, self._frozen, instance, self._multipliers)
        other._unknown_count = self._unknown_count
        return other

    def at_instance(self, expression: object) -> Any:
        if isinstance(expression, Semidefinite):
            return np.array([[self.at_instance(entry) for entry in row] for row in expression.rows])
        if not isinstance(expression, Vector | Scalar):
            raise InputError(
                f"expected a vector or a scalar of the problem, got {expression!r:.40}"
            )
        self._space.claim(expression)
        if self._instance is None:
            raise InputError("no worst-case instance was found, so there is nothing to evaluate at")
        if isinstance(expression, Vector):
            return self._array(expression)
        if any(index >= len(self._instance.values) for index in expression._values):
            raise _made_later()
        values = (c * self._instance.values[index] for index, c in expression._values.items())
        products = (
            to_float(c) * self._array(u) @ self._array(v) for c, u, v in expression._products
        )
        return float(to_float(sum(values, expression._constant)) + sum(products))

    def multiplier(self, constraint: object) -> Any:
        if (m := self._multipliers) is None:
            raise InputError("there is no proof of an upper bound, so there are no multipliers")
        weights: Sequence[Sequence[Any]] = m.constraints, m.equalities, m.matrices
        for sources, found in zip(self._frozen.sources, weights, strict=True):
            for source, weight in zip(sources, found, strict=True):
                if source is constraint and isinstance(source, Semidefinite):
                    return np.array([list(map(to_float, row)) for row in weight])
                if source is constraint:
                    return to_float(weight)
        raise InputError("this constraint was not part of the problem when it was solved")

    @cached_property
    def _vectors(self) -> list[Coordinates]:
        assert self._instance is not None
        return self._instance.expand(self._frozen.statement)

    @cached_property
    def _axes(self) -> Axes:
        assert self._instance is not None
        return Axes(self._instance)

    def _array(self, vector: Vector) -> Floats:
        later = {
            unknown._serial: -1 for unknown in self._space.unknown_vectors[self._unknown_count :]
        }
        if -1 in (linear := to_linear(vector, {**self._frozen.index, **later})):
            raise _made_later()
        array: Floats = self._axes.arrays([combine(linear, self._vectors)])[0]
        return array


def _made_later() -> InputError:
    return InputError("this expression has an unknown that was made after the solve; solve again")
