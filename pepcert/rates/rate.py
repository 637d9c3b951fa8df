"""`rate`: a linear rate for every k, or a cycle."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from flint import fmpq

from pepcert.display.labelled import Labelled, outward
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import to_fraction
from pepcert.model.assumptions import ROUNDED, assumptions_among
from pepcert.model.tracing import Method, check_call
from pepcert.model.updates import notes_on
from pepcert.proof.certificate import RateCertificate
from pepcert.proof.rates.checks import (
    MAX_PERIOD,
    MAX_WINDOW,
    CycleClaim,
    RateClaim,
    cycle_statement,
)
from pepcert.proof.rates.recurrence import Recurrence
from pepcert.rates.cycles import find_cycle
from pepcert.rates.lyapunov import find_rate
from pepcert.rates.stationary import trace_step
from pepcert.runs.worst_case import WorstCase
from pepcert.sdp.solvers.threads import one_blas_thread


@dataclass(frozen=True, repr=False)
class Rate(Labelled):
    """`|x_k - x*| <= constant * rate**k * |x_0 - x*|` for every k, if the status is certified."""

    status: Literal["certified", "cycle", "undecided"]
    certificate: RateCertificate | None
    reason: str | None
    notes: tuple[str, ...]

    @property
    def rate(self) -> Fraction | None:
        return self.certificate.upper if self.certificate else None

    @property
    def constant(self) -> Fraction | None:
        claim = self.certificate._claim if self.certificate else None
        return to_fraction(claim.constant) if isinstance(claim, RateClaim) else None

    @property
    def period(self) -> int | None:
        claim = self.certificate._claim if self.certificate else None
        return claim.period if isinstance(claim, CycleClaim) else None

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(self.notes)

    @property
    def worst_case(self) -> WorstCase:
        """The function with the cycle. Its `vectors` has the state at step k as s0_k, s1_k..."""
        claim = self.certificate._claim if self.certificate else None
        if not isinstance(claim, CycleClaim):
            raise InputError(f"this result is {self.status}, and has no cycle")
        statement = cycle_statement(claim.recurrence, claim.period)
        return WorstCase(statement, claim.witness, statement.functions)

    def _lines(self) -> list[tuple[str, str]]:
        bounds = {"rate": self.rate, "constant": self.constant}
        return [
            ("status", self.status),
            *((key, outward(b, up=True)) for key, b in bounds.items() if b is not None),
            *((key, str(v)) for key in ("period", "reason") if (v := getattr(self, key))),
            *(("note", note) for note in self.notes),
        ]


def rate(
    method: Method,
    function_class: FunctionClass,
    *,
    params: Mapping[str, Any] | None = None,
    tolerance: float = 1e-5,
    window: int = 2,
    longest_cycle: int = 25,
    progress: Callable[[str], object] | None = None,
) -> Rate:
    """Prove a linear rate of a `stationary` method for every k, or find a cycle of it.

    Args:
        tolerance: of the bisection on the rate.
        window: the most steps whose gradients and values the Lyapunov function may use.
    """
    check_class(function_class)
    check_call(method, params := dict(params or {}))
    if not callable(step := getattr(method, "step", None)):
        raise InputError(
            "a rate needs a method that is written as one step on its state, with "
            "@pepcert.stationary; `pepcert list` shows the catalogue's"
        )
    if not (1e-8 <= tolerance < 1 and window in range(1, MAX_WINDOW + 1)):
        raise InputError(f"tolerance must lie in [1e-8, 1), and window in 1 to {MAX_WINDOW}")
    if longest_cycle not in range(MAX_PERIOD + 1):
        raise InputError(f"longest_cycle must be a whole number, at most {MAX_PERIOD}")
    recurrence, space = trace_step(step, function_class, params)
    notes = (
        *notes_on(space),
        *[ROUNDED] * space.has_rounded_numbers,
    )
    with (
        np.errstate(all="ignore"),
        one_blas_thread(),
        suppress(ArithmeticError, np.linalg.LinAlgError),
    ):
        if best := _best_rate(recurrence, window, tolerance, progress or (lambda _: None)):
            return Rate("certified", RateCertificate(best), None, notes)
        if cycle := find_cycle(recurrence, longest_cycle):
            reason = "from some state the method comes back for ever, on a function of the class"
            return Rate("cycle", RateCertificate(cycle), reason, notes)
    cycles = f"nor a cycle of up to {longest_cycle} steps"
    if len(recurrence.queries) > 1:
        cycles = "and cycles are sought only with one call of f a step"
    return Rate("undecided", None, f"no quadratic Lyapunov function was found, {cycles}", notes)


def _best_rate(
    recurrence: Recurrence, longest: int, tolerance: float, progress: Callable[[str], object]
) -> RateClaim | None:
    best = None
    for window in range(1, longest + 1):
        below = best.rate - fmpq(*(2 * tolerance).as_integer_ratio()) if best else fmpq(1)
        best = find_rate(recurrence, window, tolerance, below, progress) or best
    return best
