"""`check_claim`: is this bound true, and how loose is it?

Each case is decided by the exact bounds on a worst case, or checked on a run.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.claims.verdicts import Case, ClaimCheck, Verdict
from pepcert.clock import LATE, check_time, deadline_in, until
from pepcert.display.searching import searching
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Number, constant, exact, is_number, read, to_float
from pepcert.model.assumptions import UNASKED
from pepcert.model.containers import as_lists
from pepcert.model.derived_classes import BlockSmoothConvex
from pepcert.model.formulas import FUNCTIONS, Bound, Interval, variables
from pepcert.model.problem import Model
from pepcert.model.quantities import Quantity, check_observed, metric_or_default
from pepcert.model.question import Question
from pepcert.model.tracing import Method, Trace, check_steps, with_defaults
from pepcert.proof.certificate import Certificate
from pepcert.proof.claim import TIGHT_WIDTH, Claim
from pepcert.runs import observations
from pepcert.runs.objective import Objective
from pepcert.runs.run import run
from pepcert.sdp.simplify import simplified
from pepcert.worst_cases.certify import OUT_OF_TIME, solve_model
from pepcert.worst_cases.result import Result

Target = FunctionClass | Objective
_ROUNDING = 1e-9


@searching()
def check_claim(
    method: Method,
    function_class: Target | Sequence[Target],
    n: int | Iterable[int],
    claim: Any,
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    choices: Iterable[Any] | None = None,
    quick: bool = False,
    solver: str | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> ClaimCheck:
    """Hold a stated bound on the metric against the worst case, for each n, class and `params`.

    Args:
        function_class: one class or a list. Objectives in their place check the claim by runs.
        claim: a formula, or a function whose arguments are named as in a formula: n, L, mu, kappa,
            R, `initial`, the class's other constants, and the method's parameters and notes.
            Or a theorem's formula.
        quick: stop each search once its case is decided. Looseness is then a lower estimate.

    The other arguments are as in `certify`.
    """
    bound, given = Bound(_readable(claim)), None if choices is None else list(choices)
    horizons = list(n) if isinstance(n, Iterable) else [n]
    function_class, params = as_lists(function_class), as_lists(params)
    targets = function_class if isinstance(function_class, list | tuple) else [function_class]
    settings = params if isinstance(params, list | tuple) else [params or {}]
    if not (horizons and targets and settings):
        raise InputError("a claim needs at least one n, one class and one set of parameters")
    for horizon in horizons:
        check_steps(horizon)

    def cases(target: Any, own: Any) -> Iterator[Case]:
        if isinstance(target, Objective):
            yield from _by_runs(method, target, horizons, bound, metric, initial, own)
            return
        check_class(target)
        constants = constants_of(target) | {"initial": constant(initial_bound, "initial_bound")}
        setting = constants | {f"param.{k}" if k in constants else k: v for k, v in own.items()}
        question = Question.of(method, target, metric, initial, initial_bound, own, given)
        shown = described(setting | ({"choices": given} if given else {}))
        for k in horizons:
            case = Case(
                k,
                shown,
                "undecided",
                math.nan,
                reason=LATE,
                result=OUT_OF_TIME,
                at_least=bound.at_least,
            )
            with until(deadline_in()):
                traced = question.posed(k)
                named = _certain_notes(traced), with_defaults(method, own)
                case = judge(
                    traced.model,
                    bound.at(variables(k, target, initial, initial_bound, *named)),
                    k,
                    shown,
                    at_least=bound.at_least,
                    quick=quick,
                    solver=solver,
                    progress=progress and (lambda stage, k=k: progress(f"n = {k}: {stage}")),  # type: ignore[misc]
                )
            yield case

    found = tuple(case for pair in itertools.product(targets, settings) for case in cases(*pair))
    first: Any = targets[0]
    name = metric_or_default(metric, getattr(first, "function_class", first))
    return ClaimCheck(f"{name} {bound.text}, from {initial}", found)


def _readable(claim: Any) -> Any:
    """A theorem's formula may use a sequence, such as theta(n), that only SymPy can work out."""
    is_in_n = [*map(str, getattr(claim, "free_symbols", ()))] == ["n"]
    if is_in_n and {*re.findall(r"(\w+)\(", str(claim))} - FUNCTIONS.keys():
        return lambda n: float(claim.subs(*claim.free_symbols, n))
    return claim


def _certain_notes(traced: Trace) -> dict[str, Any]:
    """The numbers noted with the output that are the same however the draws fall."""
    first, *others = (
        {key: exact(note) for key, note in (path.notes or ({},))[-1].items() if is_number(note)}
        for path in traced.paths
    )
    return {key: note for key, note in first.items() if all(o.get(key) == note for o in others)}


def constants_of(cls: FunctionClass) -> dict[str, Any]:
    """By their names in a claim; and as 2.L, those of a term that such a name does not tell."""
    terms = [part._constants() for part in cls._parts]
    plain: dict[str, Any] = {name: value for term in terms[::-1] for name, value in term.items()}
    plain = {name: plain[name] for term in terms for name in term}
    plain |= {name: value for name, value in cls._constants().items() if value}
    numbered: dict[str, Any] = {}
    for k, (part, term) in enumerate(zip(cls._parts, terms, strict=True), start=1):
        for name, value in term.items():
            if value != plain[name] or sum(name in other for other in terms) > 1:
                numbered[f"{k}.{name}"] = value
        if isinstance(part, BlockSmoothConvex):
            numbered[f"{k}." * (len(terms) > 1) + "block_L"] = part.L
    return {"class": cls.name, **plain, **numbered}


def described(values: Mapping[str, Any]) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, list | tuple):
            items = list(map(text, value))
            is_repeated = len(items) > 4 and len(set(items)) == 1
            return f"{len(items)} times {items[0]}" if is_repeated else f"[{', '.join(items)}]"
        if not is_number(value) or isinstance(value, bool):
            return str(getattr(value, "__name__", value))
        return f"{value:.6g}" if read(value)[1] else repr(constant(value))

    return {name: text(value) for name, value in values.items()}


def _by_runs(
    method: Method,
    objective: Objective,
    horizons: Sequence[int],
    bound: Bound,
    metric: Quantity | None,
    initial: Quantity,
    params: Mapping[str, Any],
) -> Iterator[Case]:
    if (cls := objective.function_class) is None:
        raise InputError(f"{objective.name!r} needs a function_class, for the claim's constants")
    check_observed(metric := metric_or_default(metric, cls), initial)
    objective, quantity = objective.with_optimum(), str(metric).removeprefix("min-")
    assert objective.optimum is not None
    for k in horizons:
        check_time()
        actual = run(method, objective, k, params=params)
        if actual._record.has_noise:
            raise InputError("one run with unbiased noise cannot check a claim: give a class")
        start, last = actual.iterates[0], actual.iterates[-1]
        if metric == "step2" and not actual._yields:
            raise InputError("step2 looks at several steps, so the method must yield its iterates")
        observed = observations.observe_run(str(metric), actual.iterates, objective)
        if not bound.at_least:
            error = observations.accuracy(quantity, cls, start, objective.optimum)
            observed = max(observations.at_least(quantity, observed, error), 0)
        size = observations.at_most(str(initial), start, objective)
        values = variables(k, cls, initial, size, last.notes, with_defaults(method, params))
        setting = described({"problem": objective.name, **params})
        claimed = to_float(bound.at(values).low)
        yield observe(observed, claimed, k, setting, at_least=bound.at_least)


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
