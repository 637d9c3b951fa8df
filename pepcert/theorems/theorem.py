"""`theorem`: a bound for every n, with a potential that proves it."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.claims.check_claim import described
from pepcert.claims.verdicts import Case, ClaimCheck
from pepcert.clock import LATE, deadline_in, seconds_left, until
from pepcert.display.searching import searching
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, constant, exact
from pepcert.exact.ratios import K, N, Ratio
from pepcert.model.assumptions import UNASKED
from pepcert.model.formulas import Bound, Formula, Interval, Real, variables
from pepcert.model.quantities import (
    METRICS,
    Quantity,
    check_meaningful,
    checked_initial_bound,
    weights_of,
)
from pepcert.model.question import Question
from pepcert.model.saddle import ConvexConcave
from pepcert.model.steps.absolute import AbsoluteStep
from pepcert.model.steps.range_text import read_ranges
from pepcert.model.steps.ranges import NoRootError, Ranges
from pepcert.model.steps.stage import Request
from pepcert.model.steps.symbols import NoFormulaError, NotPlainError
from pepcert.model.steps.tracing import step_of
from pepcert.model.stepwise import is_its_step
from pepcert.model.tracing import Method, with_defaults
from pepcert.potentials.posing import Posed, last_value, pose_absolute, pose_plain
from pepcert.potentials.search import Target, find_theorem
from pepcert.proof.certificate import TheoremCertificate
from pepcert.proof.steps.unrolling import INITIALS as PLAIN_INITIALS, METRICS as PLAIN_METRICS
from pepcert.proof.theorems.checks import check_theorem
from pepcert.theorems.claimed import (
    MAX_DEGREE,
    as_bound,
    exact_claim,
    names_in,
    radicands_in,
    with_sums_named,
)
from pepcert.theorems.refuting import Refuter
from pepcert.theorems.result import Theorem

_OVER = {"": "last", "min-": "best", "mean-": "mean"}
_INITIALS = (*PLAIN_INITIALS, "divergence")
_NAMES = (*PLAIN_METRICS, "bregman-gap", "step2", "divergence")
_ABSOLUTE_METRICS = {"step2", "divergence", "duality-gap"}
THEOREM_METRICS = tuple(prefix + name for prefix in _OVER for name in _NAMES)
_AUDIT_SECONDS = 90
_NO_POTENTIAL = "no potential with polynomial coefficients was found"
_NO_TARGET = (
    "a claim can be proved only if it is a rational function of n, of the parameters and of roots "
    f"of them, of degree at most {MAX_DEGREE} (4 more for each range), perhaps times a power c**n "
    "with 0 < c <= 1, and plus another"
)
_ASSUMED = "a proof would need an assumption that the claim does not make"
_WITHOUT_MU = "The bound is sought for the wider class with mu = 0."
_WRAPPED = (
    "a decorator has wrapped this method, or it is an object with a `step` of its own, so it may "
    "do more than repeat that step. Decorate the step itself, and put @pepcert.stepwise outermost"
)


@searching(Theorem("undecided", reason=LATE))
def theorem(
    method: Method,
    function_class: FunctionClass,
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | None = None,
    claim: Any = None,
    ranges: str | Mapping[Any, Any] | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Theorem:
    """Prove a bound for every n >= 1 on a `stepwise` or `stationary` method.

    Args:
        metric: as in `certify`, or "bregman-gap". With "min-" before it, the best over the steps;
            with "mean-", their mean. Or weights by name, for the last step.
        initial: as in `certify`. "state2" is the squared distance of any first state from the
            one at rest.
        claim: a bound to prove or refute, as in `check_claim`, or in SymPy. By default the best
            one that is found.
        ranges: inequalities between commas, such as "0 < mu < L, 0 < h <= 1". Each parameter or
            constant that has a range stands for all its values. "h_k > 0" lets h differ at each
            step, and a claim may then use sum(h_k).
        time_limit: seconds after which the search stops.

    The other arguments are as in `certify`.
    """
    question = Question.of(method, function_class, metric, initial, initial_bound, params)
    attempt = _Attempt(question, ranges, claim, progress or (lambda _: None))
    return attempt.proof() if attempt.bound is None else attempt.decided(attempt.bound)


def proved_claim(question: Question, claim: Any, ranges: Any = None) -> TheoremCertificate | None:
    """As `theorem`, for a claim that needs no search for a counterexample."""
    with until(deadline_in(_AUDIT_SECONDS)):
        return _Attempt(question, ranges, claim, lambda _: None).proof().certificate
    return None


class _Attempt:
    def __init__(
        self,
        question: Question,
        ranges: Any,
        claim: Any,
        progress: Callable[[str], object],
    ) -> None:
        self._question, self._progress = question, progress
        step_of(question)
        checked_initial_bound(question.initial_bound)
        claim, sums = with_sums_named(claim)
        self.bound = None if claim is None else as_bound(claim)
        self._request = _request(question, read_ranges(ranges, question), self.bound, sums)
        self._reason, self._notes = _NO_POTENTIAL, tuple[str, ...]()
        self._posings = self._each_posing()
        #: The first way to pose it. It tells what the claim's names mean.
        self._first = next(self._posings, None)

    def proof(self) -> Theorem:
        for posed in itertools.chain(filter(None, [self._first]), self._posings):
            self._notes = notes = posed.notes
            target = self._target(posed)
            if self.bound and any(note in UNASKED for note in notes):
                self._reason = _ASSUMED
                continue
            if self.bound and target is None:
                self._reason = _NO_TARGET
                continue
            if (found := find_theorem(posed, self._progress, target)) is not None:
                check_theorem(found)
                certificate = TheoremCertificate(replace(found, notes=notes))
                return Theorem("proved", certificate, notes=notes, _ranges=posed.ranges)
            self._reason = _NO_POTENTIAL
            if isinstance(posed.traced, AbsoluteStep) and not posed.traced.is_resting:
                self._reason += ", and the method does not rest at the solution"
            if not seconds_left():
                self._reason += ", within the time limit"
                break
        return Theorem("undecided", reason=self._reason, notes=self._notes)

    def decided(self, bound: Bound) -> Theorem:
        if self._first is None and self._request.sums:
            return self.proof()  # The sums have no values then. This gives the reason.
        refuters = [self._refuter(bound, point) for point in self._ranges.probes()]
        for n in (1, 2):  # A claim that cannot be read is refused before any work.
            refuters[0].claimed(n)
        names = {*self._request.initial, *self._request.metric}
        is_certified = self._request.over == "last" or self._question.metric in METRICS
        if names & {"state2", "bregman-gap"} or not is_certified:
            return self.proof()
        # A step that draws has too many outcomes by n = 8 to look there before the proof.
        is_cheap = len(refuters) == 1 and not (self._first and self._first.subject.step.branches)
        case = _first_case(refuters, (1, 2, 3, 5, 8) if is_cheap else (1, 3))
        if case is None:
            if found := self.proof():
                return found
            closest = max(refuters, key=lambda each: max(each.shares.values(), default=0))
            case = _first_case(refuters, () if is_cheap else (2, 8))
            case = case or closest.among([13, 20, 40]) or closest.far_out()
            if case is None:
                most = max((n for each in refuters for n in each.shares), default=None)
                tried = "" if most is None else f"; and no counterexample up to n = {most}"
                return replace(found, reason=f"{found.reason}{tried}")
        reason = ClaimCheck(bound.text, (case,)).reason
        return Theorem("refuted", None, case, reason, case.result.notes if case.result else ())

    def _each_posing(self) -> Iterator[Posed]:
        """The plainest first. Each later one can say more, or assumes less."""
        try:
            posed = _plainest(self._question, self._request)
        except NoFormulaError as error:
            self._reason = error.message
            return
        looks_ahead = _counts_down(posed) and self._request.over == "last"
        if looks_ahead and self.bound is not None:  # Such a claim is seldom proved without it.
            yield from self._absolute(looks_ahead=True)
        yield from _and_wider(posed)
        if posed.subject.frame is None and self._offers_more(posed):
            for absolute in self._absolute(looks_ahead=False):
                yield from _and_wider(absolute)
        if looks_ahead and self.bound is None:
            yield from self._absolute(looks_ahead=True)

    def _absolute(self, *, looks_ahead: bool) -> list[Posed]:
        """Empty if the step cannot be posed so."""
        with suppress(NoFormulaError):
            return [pose_absolute(self._question, replace(self._request, looks_ahead=looks_ahead))]
        return []

    def _offers_more(self, plain: Posed) -> bool:
        """Whether the class was widened, or the claim has a term that does not fall."""
        target = self._target(plain)
        is_widened = plain.traced.recurrence.classes != self._question.function_class._parts
        return is_widened or bool(target and target.floor)

    def _target(self, posed: Posed) -> Target | None:
        if (bound := self.bound) is None:
            return None
        ranged = {name: c for name, c in posed.ranges.known(self._question).items() if c.symbols}
        return exact_claim(
            bound, _values(self._question, 1), {"n": N, **ranged, **_numbers(posed)}, posed
        )

    @property
    def _ranges(self) -> Ranges:
        return self._first.ranges if self._first else self._request.ranges

    def _refuter(self, bound: Bound, point: Mapping[str, fmpq]) -> Refuter:
        values, posed = self._ranges.at(point), self._first
        question = self._ranges.asked(self._question, values)

        def claimed(n: int) -> Interval:
            own = _values(question, n) | {name: exact(c) for name, c in values.items()}
            if posed is not None:
                numbers = _numbers(posed).items()
                own |= {name: last_value(posed.subject, t, n, point) for name, t in numbers}
            try:
                return bound.at(own)
            except InputError as error:
                place = ", ".join(f"{name} = {c}" for name, c in values.items())
                raise InputError(f"at {place}: {error.message}") if values else error from None

        return Refuter(question, claimed, self._progress, described(values))


def _request(
    question: Question, ranges: Ranges, bound: Bound | None, sums: Mapping[str, Formula]
) -> Request:
    cls, known = question.function_class, ranges.known(question)
    initial, metric, over = (
        dict(weights_of("initial", question.initial, _INITIALS)),
        dict[str, fmpq](),
        "last",
    )
    for name, weight in weights_of("metric", question.metric, THEOREM_METRICS):
        if name not in _NAMES:
            if not isinstance(question.metric, str):
                raise InputError(f"in a theorem, {name} cannot be part of a weighted sum")
            prefix, _, name = name.partition("-")
            over = _OVER[f"{prefix}-"]
        if name == "duality-gap" and not isinstance(cls, ConvexConcave):
            name = "bregman-gap"  # Its older name.
        if name == "duality-gap" and over != "last":
            # The proof is against one point for all steps, but each step's gap has its own.
            raise InputError(
                "a theorem bounds the duality gap of the last output only; for that of the mean "
                "point, make that point the step's output"
            )
        metric[name] = metric.get(name, 0) + weight
    if "bregman-gap" in metric and metric.keys() & {"gap", "gradient2"}:
        raise InputError("bregman-gap cannot be added to gap or gradient2, which move its points")
    if sums and not ranges:
        raise InputError('a sum in a claim needs a step that is left free, as by ranges="h_k > 0"')
    ranges.check_fixed(() if bound is None else names_in(bound))
    for name in (*initial, *metric):
        check_meaningful(cls, name)
    radicands = () if bound is None else tuple(radicands_in(bound, ranges, known))
    try:
        terms = {name: ranges.value(term, {**known, "k": K, "n": N}) for name, term in sums.items()}
    except NoRootError:
        raise InputError("a sum in a claim cannot have a root in it") from None
    return Request(initial, metric, over, ranges, radicands, terms)


def _plainest(question: Question, request: Request) -> Posed:
    if not is_its_step(question.method):
        raise NoFormulaError(_WRAPPED)
    names = request.initial.keys() - PLAIN_INITIALS, request.metric.keys() & _ABSOLUTE_METRICS
    if not (request.ranges or request.radicands or any(names)):
        with suppress(NotPlainError):
            return pose_plain(question, request)
    return pose_absolute(question, request)


def _and_wider(posed: Posed) -> Iterator[Posed]:
    """A tiny mu can hide from the search what holds with none."""
    yield posed
    classes = posed.subject.step.classes
    wider = tuple(
        cls._with_formulas({"mu": constant(0)}) if "strongly" in cls.name else cls
        for cls in classes
    )
    if wider != classes:
        subject = replace(posed.subject, step=replace(posed.subject.step, classes=wider))
        if (frame := subject.frame) is not None:
            subject = replace(
                subject, frame=replace(frame, opening=replace(frame.opening, classes=wider))
            )
        yield replace(posed, subject=subject, notes=(*posed.notes, _WITHOUT_MU))


def _counts_down(posed: Posed) -> bool:
    coefficients: list[Any] = []
    posed.subject.step.with_coefficients(coefficients.append)
    return any({"k", "n"} <= Ratio(c).symbols for c in coefficients)


def _first_case(refuters: Sequence[Refuter], horizons: Sequence[int]) -> Case | None:
    return next(filter(None, (each.among([n]) for n in horizons for each in refuters)), None)


def _numbers(posed: Posed) -> dict[str, Ratio]:
    """A claim may use a number of the state after n steps, as t or as t_n."""
    return {name + suffix: t for name, t in posed.finals.items() for suffix in ("", "_n")}


def _values(question: Question, n: int) -> dict[str, Real]:
    named = with_defaults(question.method, question.params)
    return variables(n, question.function_class, question.initial, question.initial_bound, named)
