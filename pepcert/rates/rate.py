"""`rate`: a linear rate for every k, a cycle, or a linear map on which the method diverges."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal

from flint import fmpq

from pepcert.clock import LATE, check_time, seconds_left
from pepcert.display.answers import AlwaysTrue
from pepcert.display.labelled import Labelled, outward
from pepcert.display.ranges import ranges_of
from pepcert.display.searching import searching
from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_fraction, to_text
from pepcert.exact.ratios import PARAMETERS, ROOTS, Ratio
from pepcert.model.assumptions import ONLY_WRAPPED, assumptions_among
from pepcert.model.quantities import check_meaningful
from pepcert.model.question import Question
from pepcert.model.steps.absolute import trace_absolute
from pepcert.model.steps.agreement import Reading, check_agreement
from pepcert.model.steps.range_text import read_ranges
from pepcert.model.steps.ranges import Ranges
from pepcert.model.steps.stage import Request
from pepcert.model.steps.symbols import DisagreementError, NoFormulaError, NotPlainError
from pepcert.model.steps.tracing import TracedStep, step_of, trace_step
from pepcert.model.stepwise import is_its_step
from pepcert.model.tracing import Method
from pepcert.potentials.posing import pose_absolute, pose_plain
from pepcert.potentials.search import find_theorem
from pepcert.proof.certificate import RateCertificate, TheoremCertificate
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.rates.checks import MAX_WINDOW, RATE_METRICS, RateClaim
from pepcert.proof.rates.cycles import MAX_PERIOD, CycleClaim, cycle_statement
from pepcert.proof.rates.divergence import DivergenceClaim, map_lines
from pepcert.proof.rates.statement import rate_inequality
from pepcert.proof.rates.stationary import Measure, is_plain
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.statement import conclusion
from pepcert.rates.cycles import can_cycle, find_cycle
from pepcert.rates.divergence import find_divergence
from pepcert.rates.lyapunov import find_rate
from pepcert.runs.worst_case import WorstCase
from pepcert.threads import in_floats

_ONE, _SMALL_CONSTANT = fmpq(1), 4
_ROOT_DIGITS = 9
_NO_LYAPUNOV = "no quadratic Lyapunov function for a linear rate was found"
_RESTLESS = "the method does not rest at the solution; `theorem` may find a bound with a floor"


@dataclass(frozen=True, repr=False)
class Rate(Labelled, AlwaysTrue):
    """`|x_k - x*| <= constant * rate**k * |x_0 - x*|` for every k, if the status is certified.

    `bound` states it for another metric, for a state that does not rest at x*, and for a method
    that is sublinear.
    """

    status: Literal["certified", "cycle", "diverges", "sublinear", "undecided"]
    certificate: RateCertificate | TheoremCertificate | None
    reason: str | None
    notes: tuple[str, ...]

    @property
    def bound(self) -> str | None:
        """What is proved for every k, in a line."""
        claim = self.certificate._claim if self.certificate else None
        if isinstance(claim, TheoremClaim):
            (given, found), ranges = conclusion(claim, WithFractions()), ranges_of(claim.subject)
            return f"{found}, if {given}" + f", for {', '.join(ranges)}" * bool(ranges)
        return rate_inequality(claim, "constant * rate^k") if isinstance(claim, RateClaim) else None

    @property
    def rate(self) -> Fraction | None:
        """None over ranges, where it is a formula."""
        claim = self.certificate._claim if self.certificate else None
        if isinstance(claim, TheoremClaim):
            return _root_above(claim.factor) if claim.factor != 1 else None
        return self.certificate.upper if self.certificate else None

    @property
    def constant(self) -> Fraction | None:
        claim = self.certificate._claim if self.certificate else None
        if isinstance(claim, TheoremClaim) and claim.factor != 1:
            return _root_above(claim.bound / claim.initial_bound)
        return to_fraction(claim.constant) if isinstance(claim, RateClaim) else None

    @property
    def period(self) -> int | None:
        claim = self.certificate._claim if self.certificate else None
        return claim.period if isinstance(claim, CycleClaim) else None

    @property
    def growth(self) -> Fraction | None:
        """If it diverges: on `maps`, the output grows by this factor a step, or slightly more."""
        claim = self.certificate._claim if self.certificate else None
        return to_fraction(claim.growth) if isinstance(claim, DivergenceClaim) else None

    @property
    def maps(self) -> tuple[tuple[tuple[Fraction, ...], ...], ...] | None:
        """If it diverges: for each term a matrix M, so that its gradient or output at x is M x.

        They are 2 by 2 if a term is an operator, and 1 by 1 otherwise.
        """
        claim = self.certificate._claim if self.certificate else None
        if not isinstance(claim, DivergenceClaim):
            return None
        is_plane = any(cls._is_operator for cls in claim.recurrence.classes)
        pairs = (map(to_fraction, each) for each in claim.maps)
        return tuple(((a, -b), (b, a)) if is_plane else ((a,),) for a, b in pairs)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(self.notes)

    @property
    def worst_case(self) -> WorstCase:
        """The function with the cycle. Its `vectors` has the state at step k as s0_k, s1_k..."""
        claim = self.certificate._claim if self.certificate else None
        if not isinstance(claim, CycleClaim):
            raise InputError(f"this result has no cycle; its status is {self.status!r}")
        statement = cycle_statement(claim.recurrence, claim.period)
        return WorstCase(statement, claim.witness, statement.functions)

    def _lines(self) -> list[tuple[str, str]]:
        bounds = {"rate": self.rate, "constant": self.constant}
        claim, shown = self.certificate._claim if self.certificate else None, []
        if isinstance(claim, DivergenceClaim):
            turn = ", where J turns the plane by a right angle" * any(b for _, b in claim.maps)
            shown.append(("growth", f"{to_text(claim.growth)} a step"))
            shown.append(("map", ", ".join(map_lines(claim, Notation())) + turn))
        return [
            ("status", self.status),
            *shown,
            *((key, outward(b, up=True)) for key, b in bounds.items() if b is not None),
            *((key, str(v)) for key in ("bound", "period", "reason") if (v := getattr(self, key))),
            *(("note", note) for note in self.notes),
        ]


def _root_above(formula: Any) -> Fraction | None:
    if (square := Ratio(formula).number) is None:
        return None
    digits = 10**_ROOT_DIGITS
    return (
        Fraction(int(((square * digits**2).ceil() - 1).isqrt()) + 1, digits)
        if square
        else Fraction()
    )


@searching(Rate("undecided", None, LATE, ()))
def rate(
    method: Method,
    function_class: FunctionClass,
    *,
    metric: str | None = None,
    params: Mapping[str, Any] | None = None,
    tolerance: float = 1e-5,
    window: int = 2,
    longest_cycle: int = 25,
    delay: bool = False,
    sublinear: bool = True,
    ranges: str | Mapping[Any, Any] | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Rate:
    """Prove a linear rate of a `stationary` method for every k, or that it cycles or diverges.

    Args:
        metric: "distance2", "gap" or "gradient2". The rate is that of its square root. By default
            the distance; under the Lojasiewicz condition, which bounds no distance, the gap.
        tolerance: of the bisection on the rate.
        window: the most steps whose gradients and values the Lyapunov function may use.
        delay: also try a Lyapunov function that bounds the next point and not the present one.
            That can give a far smaller constant, but needs the second version of the file format.
            Whatever needs that version anyway tries both.
        sublinear: if none of these is found, look for a bound such as 1/n, as `theorem` does.
        ranges: as in `theorem`. The rate is then a formula, which `bound` states.
    """
    step_of(question := Question.of(method, function_class, params=params))
    metric, report = _checked_metric(metric, function_class), progress or (lambda _: None)
    if not (1e-8 <= tolerance < 1 and window in range(1, MAX_WINDOW + 1)):
        raise InputError(f"tolerance must lie in [1e-8, 1), and window in 1 to {MAX_WINDOW}")
    if longest_cycle not in range(MAX_PERIOD + 1):
        raise InputError(f"longest_cycle must be a whole number, at most {MAX_PERIOD}")
    if left_open := read_ranges(ranges, question):
        return _by_theorem(question, metric, left_open, sublinear, report)
    try:
        own, measured = _stationary(question, "distance2"), _stationary(question, metric)
        step = own.recurrence
        # A cycle in a wider class need not be one in the class that was asked for.
        seeks_cycle = can_cycle(step) and step.classes == function_class._parts
        assumed = _agreement(question, measured, metric, is_complete=seeks_cycle)
    except DisagreementError as error:
        return Rate("undecided", None, error.message, ())
    except NotPlainError:
        return _by_theorem(question, metric, Ranges(), sublinear, report)
    notes = (*own.notes, *assumed, *([] if is_its_step(method) else [ONLY_WRAPPED]))
    delays = [0] * (metric == "distance2") + [1] * (delay or not is_plain(step, Measure(metric)))
    measures = [Measure(metric, each) for each in delays]
    with in_floats():
        if best := _best_rate(measured.recurrence, measures, window, tolerance, report):
            return Rate("certified", RateCertificate(best), None if seconds_left() else LATE, notes)
        check_time()
        if seeks_cycle and (cycle := find_cycle(step, longest_cycle)):
            reason = "from some state the method comes back for ever, on a function of the class"
            reason += ", with some choice of its errors" * bool(step.hypotheses)
            return Rate("cycle", RateCertificate(cycle), reason, notes)
        if diverging := _diverging(question, own, notes):
            return diverging
    reason = _NO_LYAPUNOV
    if sublinear and (found := _sublinear(question, step, report)):
        notes = tuple(dict.fromkeys([*notes, *found.notes]))
        return Rate("sublinear", TheoremCertificate(replace(found, notes=notes)), reason, notes)
    check_time()
    cycles = f"nor a cycle of up to {longest_cycle} steps"
    if not seeks_cycle:
        cycles = "and cycles are not sought in this class"
    return Rate("undecided", None, f"{reason}, {cycles}", notes)


def _by_theorem(
    question: Question,
    metric: str,
    ranges: Ranges,
    sublinear: bool,
    progress: Callable[[str], object],
) -> Rate:
    """With noise, draws, agents or ranges, a rate is a theorem whose bound is a power."""
    request = Request({"state2": _ONE}, {metric: _ONE}, "last", ranges)
    try:
        traced = trace_absolute(question, replace(request, initial=request.metric))
        _check_stationary(traced)
        if not traced.is_resting:
            return Rate("undecided", None, _RESTLESS, traced.notes)
        posed = pose_absolute(
            question, replace(request, initial=request.metric) if traced.starts_at_rest else request
        )
    except DisagreementError as error:
        return Rate("undecided", None, error.message, ())
    wrapped = [] if is_its_step(question.method) else [ONLY_WRAPPED]
    notes = (*posed.notes, *wrapped)
    found, reason = find_theorem(posed, progress), _NO_LYAPUNOV
    if found is not None and found.floor:
        reason = "the bound that was found has a floor, which `theorem` gives"
    elif found is not None and (found.factor != 1 or sublinear):
        certificate = TheoremCertificate(replace(found, notes=notes))
        if found.factor != 1:
            return Rate("certified", certificate, None, notes)
        return Rate("sublinear", certificate, reason, notes)
    check_time()
    return Rate("undecided", None, reason, notes)


def _check_stationary(traced: TracedStep) -> None:
    formulas = [*traced.space.divisors, *traced.space.positive, *traced.space.radicands]
    (step := traced.recurrence).with_coefficients(formulas.append)
    fixed = {*PARAMETERS, *ROOTS} if step.is_absolute else set()
    has_last = step.output is not None and not step.is_absolute
    if has_last or any(Ratio(c).symbols - fixed for c in formulas):
        raise InputError(
            "a rate needs a method that is written as one step on its state, the same for every "
            "k; for a step that changes, use `theorem`"
        )


def _checked_metric(metric: str | None, cls: FunctionClass) -> str:
    if metric is None:
        return "gap" if cls.name == "smooth-lojasiewicz" else "distance2"
    if metric not in RATE_METRICS:
        raise unknown_name("metric of a rate", metric, RATE_METRICS)
    check_meaningful(cls, metric)
    return metric


def _stationary(question: Question, metric: str) -> TracedStep:
    _check_stationary(traced := trace_step(question, [metric]))
    step = traced.recurrence
    step.check()
    if not (step.rests_as_it_starts or metric == "distance2"):
        raise InputError(f"this state does not rest at x*, so it has no rate for the {metric}")
    return traced


def _agreement(
    question: Question, traced: TracedStep, metric: str, *, is_complete: bool
) -> tuple[str, ...]:
    step, is_rounded = traced.recurrence, traced.space.has_rounded_numbers
    initial = metric if step.rests_as_it_starts else "state2"
    # An output that does not rest at x* is measured from where it does, and the bound says so.
    metrics = [] if 0 in step.rest else [metric]
    reading = Reading(lambda n: [step] * n, is_rounded, [initial], metrics, False, is_complete)
    return check_agreement(question, reading)


def _diverging(question: Question, traced: TracedStep, notes: tuple[str, ...]) -> Rate | None:
    if (found := find_divergence(question, traced.recurrence)) is None:
        return None
    try:
        _agreement(question, traced, "distance2", is_complete=True)
    except DisagreementError:
        return None  # The maps may break what the method assumes besides its step.
    reason = "on this member of the class, the output is unbounded from any start but x* = 0"
    reason += ", with no errors in the steps" * bool(found.free)
    if traced.recurrence.classes != (cls := question.function_class)._parts:
        notes += (f"The map is in the class that was asked for, {cls.name}, too.",)
    return Rate("diverges", RateCertificate(found), reason, notes)


def _best_rate(
    step: Recurrence,
    measures: list[Measure],
    longest: int,
    tolerance: float,
    progress: Callable[[str], object],
) -> RateClaim | None:
    best, room = None, fmpq(*(2 * tolerance).as_integer_ratio())
    for window in range(1, longest + 1):
        below = best.rate - room if best else _ONE
        best = find_rate(step, measures[0], window, tolerance, below, progress) or best
    if best is None or best.constant < _SMALL_CONSTANT or len(measures) == 1:
        return best
    other = find_rate(step, measures[1], best.lyapunov.window, tolerance, _ONE, progress)
    return (
        other
        if other and other.rate < best.rate + room and other.constant < best.constant
        else best
    )


def _sublinear(
    question: Question, step: Recurrence, progress: Callable[[str], object]
) -> TheoremClaim | None:
    for initial, metric, over in _questions(question.function_class, step):
        with suppress(NoFormulaError):
            posed = pose_plain(question, Request({initial: _ONE}, {metric: _ONE}, over))
            if found := find_theorem(posed, progress):
                return replace(found, notes=posed.notes)
    return None


def _questions(cls: FunctionClass, step: Recurrence) -> Iterator[tuple[str, str, str]]:
    """An initial quantity, a metric and the steps that it is taken over; the strongest first."""
    initial = "distance2" if step.rests_as_it_starts else "state2"
    if len(cls._parts) == 1 and cls._differentiable and cls._curvatures()[0] > 0:
        return  # All quantities are then alike, so any bound that tends to 0 gives a linear rate.
    if cls._is_operator:
        yield from ((initial, "gradient2", over) for over in ("last", "best"))
    elif not cls._is_convex:
        yield "gap", "gradient2", "best"
    else:
        yield from ((initial, "gap", over) for over in ("last", "mean"))
        yield from [(initial, "bregman-gap", "mean")] * (len(cls._parts) > 1)
