"""`check_claim`: is this bound true, and how loose is it?"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pepcert.claims import one_case
from pepcert.claims.bound import Bound, variables
from pepcert.claims.verdicts import Case, ClaimCheck
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Number, constant, exact, is_number, read, to_float
from pepcert.model.derived_classes import BlockSmoothConvex
from pepcert.model.quantities import Quantity, check_observed, metric_or_default
from pepcert.model.question import Question
from pepcert.model.tracing import Method, Trace, check_steps, with_defaults
from pepcert.runs import observations
from pepcert.runs.objective import Objective
from pepcert.runs.run import run

Target = FunctionClass | Objective


def check_claim(
    method: Method,
    function_class: Target | Sequence[Target],
    n: int | Iterable[int],
    claim: str | Callable[..., Any],
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    choices: Iterable[Any] | None = None,
    quick: bool = False,
    solver: str | None = None,
    progress: Callable[[str], object] | None = None,
) -> ClaimCheck:
    """Hold a stated bound on the metric against the worst case, for each n, class and `params`.

    Args:
        function_class: one class or a list. Objectives in their place check the claim by runs.
        claim: a formula, or a function whose arguments are named as in a formula: n, L, mu, kappa,
            R, `initial`, the class's other constants, and the method's parameters and notes.
        quick: stop each search once its case is decided. Looseness is then a lower estimate.

    The other arguments are as in `certify`.
    """
    bound, given = Bound(claim), None if choices is None else list(choices)
    horizons = list(n) if isinstance(n, Iterable) else [n]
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
        for k in horizons:
            traced = question.posed(k)
            named = _certain_notes(traced), with_defaults(method, own)
            yield one_case.judge(
                traced.model,
                bound.at(variables(k, target, initial, initial_bound, *named)),
                k,
                described(setting | ({"choices": given} if given else {})),
                at_least=bound.at_least,
                quick=quick,
                solver=solver,
                progress=progress and (lambda stage, k=k: progress(f"n = {k}: {stage}")),  # type: ignore[misc]
            )

    found = tuple(case for pair in itertools.product(targets, settings) for case in cases(*pair))
    first: Any = targets[0]
    name = metric_or_default(metric, getattr(first, "function_class", first))
    return ClaimCheck(f"{name} {bound.text}, from {initial}", found)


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
        actual = run(method, objective, k, params=params)
        if actual._record.has_noise:
            raise InputError("one run with unbiased noise cannot check a claim: give a class")
        start, last = actual.iterates[0], actual.iterates[-1]
        among = actual.iterates if quantity != metric else [last]
        observed = min(observations.observe(quantity, iterate, objective) for iterate in among)
        if not bound.at_least:
            error = observations.accuracy(quantity, cls, start, objective.optimum)
            observed = max(observations.at_least(quantity, observed, error), 0)
        size = observations.at_most(str(initial), start, objective)
        values = variables(k, cls, initial, size, last.notes, with_defaults(method, params))
        setting = described({"problem": objective.name, **params})
        claimed = to_float(bound.at(values).low)
        yield one_case.observe(observed, claimed, k, setting, at_least=bound.at_least)
