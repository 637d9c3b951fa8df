"""`theorem`: a bound for every n, with a potential that proves it."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.claims.verdicts import ClaimCheck
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number
from pepcert.exact.ratios import Ratio
from pepcert.model.formulas import Bound, Interval, Real, variables
from pepcert.model.quantities import (
    Quantity,
    check_meaningful,
    checked_initial_bound,
    weights_of,
)
from pepcert.model.question import Question
from pepcert.model.steps.symbols import NoFormulaError
from pepcert.model.steps.tracing import step_of
from pepcert.model.stepwise import is_its_step
from pepcert.model.tracing import Method, with_defaults
from pepcert.potentials.posing import Posed, last_value, pose_subject
from pepcert.potentials.search import Search
from pepcert.proof.certificate import TheoremCertificate
from pepcert.proof.steps.unrolling import INITIALS, METRICS
from pepcert.proof.theorems.checks import TheoremClaim, check_theorem
from pepcert.theorems.claimed import as_bound, exact_claim
from pepcert.theorems.refuting import Refuter
from pepcert.theorems.result import Theorem
from pepcert.worst_cases.certify import seconds

_OVER = {"": "last", "min-": "best", "mean-": "mean"}
#: A sum of Bregman divergences, which a theorem's file spells as it was first called.
_SPELLINGS = {"bregman-gap": "duality-gap"}
NAMES = (*_SPELLINGS, *METRICS)
THEOREM_METRICS = tuple(prefix + name for prefix in _OVER for name in NAMES)
_NO_POTENTIAL = "no potential with polynomial coefficients was found"
_WRAPPED = (
    "a decorator has wrapped this method, or it is an object with a `step` of its own, so it may "
    "do more than repeat that step. Decorate the step itself, and put @pepcert.stepwise outermost"
)


def theorem(
    method: Method,
    function_class: FunctionClass,
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | None = None,
    claim: Any = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Theorem:
    """Prove a bound for every n >= 1 on a `stepwise` or `stationary` method.

    Args:
        metric: "gap", "distance2", "gradient2" or "bregman-gap". With "min-" before it, the best
            over the steps; with "mean-", their mean. Or weights by name, for the last step.
        initial: "distance2", "gap", "gradient2", or weights by name. "state2" is the squared
            distance of any first state from the one at rest.
        claim: a bound to prove or refute, as in `check_claim`, or in SymPy. By default the best
            one that is found.
        time_limit: seconds after which no new attempt is begun.

    The other arguments are as in `certify`.
    """
    deadline = time.monotonic() + seconds(time_limit)
    question = Question.of(method, function_class, metric, initial, initial_bound, params)
    attempt = _Attempt(question, progress or (lambda _: None), deadline)
    return attempt.best() if claim is None else attempt.decided(as_bound(claim))


def proved_claim(question: Question, claim: Any) -> TheoremCertificate | None:
    """As `theorem`, for a claim that needs no search for a counterexample."""
    attempt = _Attempt(question, lambda _: None, float("inf"))
    return attempt.proof(as_bound(claim)).certificate


class _Attempt:
    def __init__(
        self, question: Question, progress: Callable[[str], object], deadline: float
    ) -> None:
        self._question, self._progress, self._deadline = question, progress, deadline
        step_of(question)
        self._initial_bound = checked_initial_bound(question.initial_bound)
        initial = dict(weights_of("initial", question.initial, INITIALS))
        metric, over = _metric(question.metric)
        for name in (*initial, *metric):
            check_meaningful(question.function_class, name.replace("duality-", ""))
        self._has_cases = "state2" not in initial and "duality-gap" not in metric
        self._notes: tuple[str, ...] = ()
        self._posed: Posed | None = None
        self._reason = _NO_POTENTIAL
        try:
            if not is_its_step(question.method):
                raise NoFormulaError(_WRAPPED)
            self._posed = pose_subject(question, initial, metric, over)
            self._notes = self._posed.notes
        except NoFormulaError as error:
            self._reason = str(error)

    def best(self) -> Theorem:
        return self._result(self._found(None))

    def decided(self, bound: Bound) -> Theorem:
        def claimed(n: int) -> Interval:
            return bound.at(self._values(n) | self._numbers_at(n))

        for n in (1, 2):  # A claim that cannot be read is refused before any work.
            claimed(n)
        refuter = Refuter(self._question, claimed, self._progress, self._deadline)
        case = refuter.among([1, 2, 3, 5, 8] * self._has_cases)
        if case is None:
            if found := self.proof(bound):
                return found
            case = refuter.among([13, 20, 40] * self._has_cases) or refuter.far_out()
        if case is not None:
            reason = ClaimCheck(bound.text, (case,)).reason
            return Theorem("refuted", None, case, reason, case.result.notes if case.result else ())
        if refuter.shares:
            self._reason += f"; and no counterexample up to n = {max(refuter.shares)}"
        return self._result(None)

    def proof(self, bound: Bound) -> Theorem:
        target = exact_claim(bound, self._values(1), self._numbers)
        if target is None and self._posed is not None:
            self._reason = "a claim can be proved only if it is rational in n, times a power c**n"
        return self._result(target and self._found(target))

    def _found(self, target: tuple[Ratio, fmpq] | None) -> TheoremClaim | None:
        if self._posed is None:
            return None
        search = Search(self._posed, self._initial_bound, self._progress, self._deadline)
        return search.best() if target is None else search.proving(*target)

    def _result(self, found: TheoremClaim | None) -> Theorem:
        if found is None:
            is_late = self._posed is not None and time.monotonic() > self._deadline
            return Theorem(
                "undecided",
                reason=self._reason + ", within the time limit" * is_late,
                notes=self._notes,
            )
        check_theorem(found)
        return Theorem(
            "proved", TheoremCertificate(replace(found, notes=self._notes)), notes=self._notes
        )

    @property
    def _numbers(self) -> dict[str, Ratio]:
        """A claim may use a number of the state after n steps, as t or as t_n."""
        finals = self._posed.finals if self._posed else {}
        return {name + suffix: t for name, t in finals.items() for suffix in ("", "_n")}

    def _numbers_at(self, n: int) -> dict[str, Real]:
        posed = self._posed
        return {
            name: last_value(posed.question, t, n) for name, t in self._numbers.items() if posed
        }

    def _values(self, n: int) -> dict[str, Real]:
        given = self._question
        named = with_defaults(given.method, given.params)
        return variables(n, given.function_class, given.initial, given.initial_bound, named)


def _metric(metric: Quantity) -> tuple[dict[str, fmpq], str]:
    weights, over = dict[str, fmpq](), "last"
    for name, weight in weights_of("metric", metric, THEOREM_METRICS):
        if name not in NAMES:
            if not isinstance(metric, str):
                raise InputError(f"in a theorem, {name} cannot be part of a weighted sum")
            prefix, _, name = name.partition("-")
            over = _OVER[f"{prefix}-"]
        name = _SPELLINGS.get(name, name)
        weights[name] = weights.get(name, 0) + weight
    return weights, over
