"""The best bounds so far. Evidence gets in only through the exact checker."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from flint import fmpq

from pepcert.clock import LATE, check_time
from pepcert.errors import LimitError, RejectedError
from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_float
from pepcert.exact.rounding import round_to_digits
from pepcert.exact.statement import Coordinates, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Multipliers, Witness
from pepcert.proof.example import Example, TooWideError, proved_by_example
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.upper import NotSingularError, proved_upper_bound
from pepcert.sdp.evidence.growth import is_ray
from pepcert.sdp.evidence.instances import meet_equalities
from pepcert.sdp.evidence.repair import fitted, in_small_fractions, repaired
from pepcert.sdp.program.chart import Basis
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.program.symmetries import Symmetries

_ADVICE = "Try the method's coefficients as fractions, a step just inside its limit, or a smaller n"
_RAY_BY_ROUNDING = (
    "with the coefficients as rounded there is no finite bound: an exact instance has a positive "
    "value, and can be scaled up. If an identity should hold between them, give them as fractions"
)
_DIGITS = 11
# Both ends step back a little, so that a closed form evaluated in floats still falls between them.
_ROOM = fmpq(1, 10**12)


#: Whether the bounds so far answer the question that was asked.
Goal = Callable[[Claim], bool]


def zero_instance(statement: Statement) -> Witness:
    return Witness((Coordinates(),) * len(statement.unknowns), (fmpq(0),) * statement.value_count)


class Bounds:
    """What is offered is evidence for the lowered statement; it is checked against the original."""

    def __init__(
        self, statement: Statement, goal: Goal | None, deadline: float, *, may_repair: bool
    ) -> None:
        self.claim = Claim(statement)
        #: When to stop, by `time.monotonic()`.
        self.deadline = deadline
        self._goal, self._may_repair = goal, may_repair
        #: The statement to start again with, if rounded coefficients of this one had to move.
        self.repaired: Statement | None = None
        self.estimate: float | None = None
        #: The relative distance between the primal and the dual value behind the estimate.
        self.doubt = float("inf")
        self.solver: str | None = None
        #: Why there is no upper bound, while there is none.
        self.failure: str | None = None
        #: Why the lower bound is not up to the upper one.
        self.shortfall = "no instance was found within 1e-6 of the upper bound"
        #: Whether the last proof missed an exact zero, which no solver or accuracy would hit.
        self.is_spoilt = False
        self._missed: Multipliers | None = None
        #: Whether, in floats, no inequality limits the objective.
        self.seems_infinite = False
        #: Whether the instance comes from a search of its own, which no round here would better.
        self.has_best_instance = False
        #: The last instance tried, for evaluating expressions when no exact one is close.
        self.approximate: Witness | None = None

    @cached_property
    def lowering(self) -> Lowering:
        return Lowering(self.claim.statement)

    @property
    def is_done(self) -> bool:
        return self.claim.is_closed or (self._goal is not None and self._goal(self.claim))

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self.deadline

    @property
    def is_over(self) -> bool:
        return self.is_done or self.is_late or self.repaired is not None

    @property
    def enclosed_estimate(self) -> float | None:
        """The solver's value, but never outside what is proved."""
        estimate, lower, upper = self.estimate, self.claim.attained, self.claim.upper
        if estimate is not None and lower is not None:
            estimate = max(estimate, to_float(lower))
        return estimate if estimate is None or upper is None else min(estimate, to_float(upper))

    @property
    def reason(self) -> str | None:
        """Why the bounds are apart, and what to try."""
        if self.claim.is_closed:
            return None
        if self.is_late:
            return LATE
        if self.claim.upper is not None:
            return self.shortfall
        if self._may_repair and self._has_ray():
            return _RAY_BY_ROUNDING
        if self.seems_infinite and self.doubt > 1e-6:
            return (
                "no inequality seems to limit the objective: it may be infinite. Try another "
                "initial condition, or a smaller class"
            )
        return self.failure

    def _has_ray(self) -> bool:
        witness = self.claim.witness
        return witness is not None and is_ray(self.claim.statement, witness)

    def admits(self, found: Symmetries, basis: Basis) -> bool:
        """Whether these directions are exact. If rounding has spoilt them, try to repair it."""
        motions = [basis.moves(direction) for direction in found.directions]
        is_exact = found.hold_under(motions)
        if not is_exact and self._may_repair and self.claim.upper is None:
            self.repaired = repaired(self.claim.statement, motions, found.invariants)
        return is_exact

    def reject(self, error: RejectedError) -> None:
        self.is_spoilt = isinstance(error, NotSingularError)
        self.failure = (
            f"the solver's multipliers could not be rounded to a proof: {error}. " + _ADVICE
        )

    def try_other_digits(self) -> None:
        """The last resort for rounded coefficients: small fractions, or ones that fit a proof."""
        statement, missed, witness = self.claim.statement, self._missed, self.claim.witness
        if not self._may_repair or self.claim.upper is not None or self.is_over:
            return
        self.repaired = in_small_fractions(statement)
        if self.repaired or not missed or not (near := fitted(statement, missed)):
            return
        before, self.claim = self.claim, Claim(near[0])
        self.prove(near[1])
        if self.claim.upper is None:
            self.claim = before
            return
        for instance in filter(None, (zero_instance(statement), witness)):
            self.attain(instance)

    def offer_multipliers(self, lowered: Multipliers) -> None:
        self.prove(self.lowering.multipliers(lowered))

    def prove(self, multipliers: Multipliers) -> bool:
        """Returns whether the checker accepts them."""
        check_time()
        try:
            bound = proved_upper_bound(self.claim.statement, multipliers)
        except RejectedError as error:
            self.reject(error)
            self._missed = multipliers if self.is_spoilt else self._missed
            return False
        upper = round_to_digits(bound + abs(bound) * _ROOM, _DIGITS, up=True)
        if self.claim.upper is None or upper < self.claim.upper:
            self.claim = replace(self.claim, upper=upper, multipliers=multipliers)
        return True

    def offer_witness(self, lowered: Witness, implied: Sequence[Form] = ()) -> bool:
        """Returns whether the witness is feasible. `implied` are inequalities with no slack."""
        if (checked := self.check_witness(lowered, implied)) is not None:
            self._keep(*checked)
        return checked is not None

    def attain(self, witness: Witness) -> None:
        with suppress(RejectedError):
            self._keep(proved_lower_bound(self.claim.statement, witness), witness)

    def offer_example(self, example: Example) -> None:
        """A ball can grow by a bit or two in each step, so that many may be needed."""
        statement = self.claim.statement
        for bits in (example.bits + k * len(statement.vectors) // 2 for k in (0, 1, 2, 4, 8)):
            check_time()
            try:
                precise = replace(example, bits=bits)
                return self._keep(proved_by_example(statement, precise), None, precise)
            except TooWideError:
                continue
            except (RejectedError, LimitError):
                break
        return None

    def check_witness(
        self, lowered: Witness, implied: Sequence[Form] = ()
    ) -> tuple[fmpq, Witness] | None:
        statement, witness = self.claim.statement, self.lowering.witness(lowered)
        own = filter(self.lowering.is_original, implied)
        try:
            if equalities := [*self.lowering.true_equalities, *own]:
                witness = meet_equalities(statement, equalities, witness)
            return proved_lower_bound(statement, witness), witness
        except (RejectedError, ZeroDivisionError):
            return None

    def _keep(self, bound: fmpq, witness: Witness | None, example: Example | None = None) -> None:
        lower = round_to_digits(bound - abs(bound) * _ROOM, _DIGITS, up=False)
        if self.claim.attained is None or lower > self.claim.attained:
            self.claim = replace(self.claim, attained=lower, witness=witness, example=example)
