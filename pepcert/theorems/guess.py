"""`guess_formula`: the exact worst case as a formula in n."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from pepcert.clock import LATE, check_time
from pepcert.display.answers import AlwaysTrue
from pepcert.display.labelled import Labelled
from pepcert.display.searching import searching
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, exact, is_number, to_float
from pepcert.model.assumptions import assumptions_among
from pepcert.model.formulas import Interval
from pepcert.model.quantities import Quantity
from pepcert.model.question import Question
from pepcert.model.stepwise import signature_of
from pepcert.model.tracing import Method, with_defaults
from pepcert.proof.certificate import TheoremCertificate
from pepcert.sdp.evidence.probes import probed_value
from pepcert.theorems.fitting import candidates
from pepcert.theorems.result import Theorem
from pepcert.theorems.theorem import THEOREM_METRICS, theorem
from pepcert.worst_cases.certify import solve_model

_FITTED, _TESTED = range(1, 10), (11, 14, 20)
_ROOM, _WIDEST = fmpq(1, 10**9), fmpq(1, 10**5)
_FAR, _PROBE_ROOM, _TINY = (50, 150, 500), 1e-4, 1e-250
_PROOF_SECONDS = 20


@dataclass(frozen=True, repr=False)
class Guess(Labelled, AlwaysTrue):
    """A formula for the worst case. It is a conjecture: it lies in each enclosure that was made."""

    #: SymPy, in `sympy.Symbol("n")`; None if no formula fits.
    formula: Any
    #: The n that it was fitted to, and the further ones at which it was then tested.
    fitted: tuple[int, ...] = ()
    tested: tuple[int, ...] = ()
    #: The attempt to prove it as an upper bound for every n, if the method is written as one step.
    theorem: Theorem | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """ "conjecture", or "undecided" if there is no formula."""
        return "undecided" if self.formula is None else "conjecture"

    @property
    def assumptions(self) -> tuple[str, ...]:
        return assumptions_among(self.notes)

    @property
    def certificate(self) -> TheoremCertificate | None:
        """Of the theorem that the formula is an upper bound."""
        return None if self.theorem is None else self.theorem.certificate

    def _lines(self) -> list[tuple[str, str]]:
        rows = [("status", self.status)]
        if self.formula is not None:
            tested = ", ".join(map(str, self.tested))
            rows += [
                ("formula", str(self.formula)),
                ("covers", f"fitted to n = 1 to {self.fitted[-1]}, and tested at n = {tested}"),
            ]
        if self.theorem:
            rows.append(("theorem", "as an upper bound, it is proved for every n >= 1"))
        elif self.theorem is not None:
            rows.append(("theorem", f"{self.theorem.status}: {self.theorem.reason}"))
        rows += [("reason", self.reason)] if self.reason else []
        return rows + [("note", note) for note in self.notes]


class _NoEnclosureError(Exception):
    """The worst case is not known well enough at some n."""


@searching(Guess(None, reason=LATE))
def guess_formula(
    method: Method,
    function_class: FunctionClass,
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | None = None,
    prove: bool = True,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Guess:
    """Fit a rational function of n, or c q**n, to the worst cases of any method.

    With `prove`, `theorem` then tries it as a claim. The other arguments are as in `certify`.
    """
    question = Question.of(method, function_class, metric, initial, initial_bound, params)
    notes: dict[str, None] = {}

    @cache
    def enclosure(n: int) -> Interval:
        if progress is not None:
            progress(f"certifying n = {n}")
        result = solve_model(question.posed(n).model, None, None)
        notes.update(dict.fromkeys(result.notes))
        ends = [exact(end) for end in (result.lower or result.relaxed_lower, result.upper) if end]
        if len(ends) < 2 or not 0 <= ends[1] - ends[0] <= _WIDEST * ends[0]:
            why = result.reason or result.status
            raise _NoEnclosureError(f"at n = {n} the worst case is not enclosed above 0: {why}")
        return Interval(ends[0] * (1 - _ROOM), ends[1] * (1 + _ROOM))

    try:
        # The ends that instances give are often right to many more digits.
        known = [*map(enclosure, _FITTED)]
        ends = [e.low / (1 - _ROOM) for e in known], [(e.low + e.high) / 2 for e in known]
        tried = (
            f
            for each in ends
            for f in candidates(np.array([*map(to_float, each)]), *_hints(question))
        )
        fits = (f for f in tried if all(_lies_in(f, n, enclosure(n)) for n in (*_FITTED, *_TESTED)))
        formula = next(fits, None)
    except _NoEnclosureError as error:
        return Guess(None, reason=str(error), notes=tuple(notes))
    if formula is None:
        reason = "no power, and no rational function of low degree with short coefficients, fits"
        return Guess(None, reason=reason, notes=tuple(notes))
    if (n := _far_counterexample(question, formula, progress)) is not None:
        reason = f"{formula} fits at first, but a quadratic or a Huber function beats it at n = {n}"
        return Guess(None, reason=reason, notes=tuple(notes))
    attempt = None
    if prove and signature_of(method) and question.metric in THEOREM_METRICS:
        attempt = theorem(
            method,
            function_class,
            metric=metric,
            initial=initial,
            initial_bound=initial_bound,
            params=params,
            claim=formula,
            progress=progress,
            time_limit=_PROOF_SECONDS,
        )
    if attempt is not None and attempt.status == "refuted":
        return Guess(
            None, reason=f"{formula} fits at first, but {attempt.reason}", notes=tuple(notes)
        )
    return Guess(formula, tuple(_FITTED), _TESTED, attempt, None, tuple(notes))


def _far_counterexample(
    question: Question, formula: Any, progress: Callable[[str], object] | None
) -> int | None:
    """An n at which one of the cheap probes is above the formula, in floats."""
    for n in _FAR:
        if progress is not None:
            progress(f"probing n = {n}")
        with suppress(InputError, OverflowError), np.errstate(all="ignore"):
            if (value := probed_value(question.posed(n).model._freeze().statement)) is None:
                return None
            if value > float(formula.subs(sympy.Symbol("n"), n)) * (1 + _PROBE_ROOM) + _TINY:
                return n
    return None


def _hints(given: Question) -> tuple[list[fmpq], list[fmpq]]:
    """The method's parameters; and the sizes that the worst case may be a multiple of."""
    L = given.function_class._constants().get("L", fmpq(1))
    params = with_defaults(given.method, given.params).values()
    return [exact(c) for c in params if is_number(c) and not isinstance(c, bool)], [
        exact(given.initial_bound) * L**e for e in range(3)
    ]


def _lies_in(formula: Any, n: int, enclosure: Interval) -> bool:
    check_time()
    value = formula.subs(sympy.Symbol("n"), n)
    return bool(value.is_Rational) and enclosure.low <= fmpq(value.p, value.q) <= enclosure.high
