"""One case of a claim, decided by the exact bounds on a worst case or checked on a run."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from flint import fmpq

from pepcert.claims.formula import Interval
from pepcert.claims.verdicts import Case, Verdict
from pepcert.exact.numbers import exact, to_float
from pepcert.model.assumptions import UNASKED
from pepcert.model.problem import Model
from pepcert.proof.certificate import Certificate
from pepcert.proof.claim import TIGHT_WIDTH, Claim
from pepcert.sdp.simplify import simplified
from pepcert.worst_cases.certify import solve_model
from pepcert.worst_cases.result import Result

_ROUNDING = 1e-9


def judge(
    model: Model,
    claimed: Interval,
    n: int,
    setting: Mapping[str, str],
    *,
    at_least: bool = False,
    quick: bool = False,
    solver: str | None = None,
    progress: Callable[[str], object] | None = None,
) -> Case:
    """Hold the model's worst case against the claim. If `quick`, stop once that is decided."""

    def decide(bounds: Claim) -> Verdict | None:
        lower, upper = bounds.lower, bounds.upper
        if at_least:
            holds = lower is not None and lower >= claimed.high
            fails = upper is not None and upper < claimed.low
        else:
            holds = upper is not None and upper <= claimed.low
            fails = lower is not None and lower > claimed.high
        return "proved" if holds else "refuted" if fails else None

    def is_decided(bounds: Claim) -> bool:
        return decide(bounds) is not None

    result = solve_model(model, solver, progress, goal=is_decided if quick else None)
    if result.status == "unbounded":
        # The evidence for that is not kept, so find an instance just past the claim.
        model.maximize(*model._objectives, model._space.constant(2 * abs(claimed.high) + 1))
        result = solve_model(model, solver, progress, goal=is_decided)
        result = _without_upper_bound(result)
    if not (result.tight or at_least) and claimed.low == claimed.high:
        result = _without_gap(result, claimed.low)
    case = Case(
        n,
        setting,
        "undecided",
        to_float((claimed.low + claimed.high) / 2),
        result.lower,
        result.upper,
        result=result,
        at_least=at_least,
        assumptions=result.assumptions,
    )
    verdict = None if result.certificate is None else decide(result.certificate._claim)
    if (
        not verdict
        and result.tight
        and claimed.high - claimed.low <= TIGHT_WIDTH * abs(claimed.high)
    ):
        verdict = "tight"
    if not verdict:
        return replace(case, reason=_doubt(result, claimed.high))
    # An instance is a true one whatever was assumed, but an upper bound is not.
    is_by_instance = verdict == ("proved" if at_least else "refuted")
    if not is_by_instance and any(note in UNASKED for note in result.assumptions):
        return replace(
            case, reason=f"it would be {verdict}, but for an assumption that it does not make"
        )
    return replace(case, verdict=verdict)


def _without_gap(result: Result, claimed: fmpq) -> Result:
    """A claim that is the relaxation's very value needs a proof with nothing to spare."""
    near = result.relaxed_lower or result.upper
    if result.certificate is None or (result.upper is not None and exact(result.upper) <= claimed):
        return result
    if near is None or abs(exact(near) - claimed) > TIGHT_WIDTH * abs(claimed):
        return result
    if (claim := simplified(result.certificate._claim, claimed)).upper != claimed:
        return result
    return replace(result, status="certified", certificate=Certificate(claim), reason=None)


def _without_upper_bound(capped: Result) -> Result:
    """The cap's upper bound says nothing of the worst case."""
    certificate = capped.certificate
    if certificate is not None and certificate._claim.attained is not None:
        claim = replace(certificate._claim, upper=None, multipliers=None)
        certificate = replace(certificate, _claim=claim)
    else:
        certificate = None
    reason = "the worst case is infinite"
    return replace(
        capped, status="unbounded", certificate=certificate, estimate=None, reason=reason
    )


def _doubt(result: Result, claimed: fmpq) -> str:
    if result.upper is None:
        return f"the worst case is {result.status}: {result.reason}"
    is_near = abs(float(result.upper) - to_float(claimed)) <= 1e-6 * abs(float(result.upper))
    if result.relaxed:
        where = "within 1e-6 of" if is_near else "on the wrong side of"
        return f"the claim is {where} the upper bound, and the conditions are only necessary"
    return "the claim lies between the two bounds, which are too far apart to call it tight"


def observe(
    observed: float, claimed: float, n: int, setting: Mapping[str, str], *, at_least: bool = False
) -> Case:
    """A run is in floats, so it neither proves nor refutes."""
    excess = claimed - observed if at_least else observed - claimed
    case = Case(n, setting, "observed", claimed, observed=observed, at_least=at_least)
    if excess <= _ROUNDING * abs(claimed):
        return case
    reason = f"a run in floats breaks the claim, with {observed:.6g} against {claimed:.6g}"
    return replace(case, verdict="undecided", reason=reason)
