"""How a stated bound and its cases are written down."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pepcert.claims.check_claim import check_claim, described, judge, observe
from pepcert.claims.verdicts import Case
from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.display.labelled import outward
from pepcert.errors import InputError
from pepcert.exact.numbers import exact, is_number
from pepcert.model.formulas import Bound
from pepcert.model.problem import Model
from pepcert.model.question import Question
from pepcert.model.stepwise import signature_of
from pepcert.model.tracing import Method
from pepcert.theorems.theorem import proved_claim

Cases = Iterator[Case]

SLIDES = "Merkulov, lecture slides"
NOTES = "lecture notes, Moscow State University, 2018"
TENSOR = "the optimal tensor method"

HORIZONS = (1, 2, 3, 5, 10, 30, 100)
#: For programs that need most pairs of points, or several unknown vectors a step.
SHORT = (1, 2, 3, 5, 10, 20)
STRONGLY_CONVEX = (SmoothStronglyConvex("1/10"), SmoothStronglyConvex("1/100"))

_THOROUGH_UP_TO = 10


def book(place: str) -> str:
    return f"Gasnikov, {place}"


@dataclass(frozen=True)
class Stated:
    id: str
    topic: str
    source: str
    text: str
    cases: Callable[[], Iterable[Case]]


def stating(topic: str) -> Callable[[str], Callable[[Callable[[], Iterable[Case]]], Stated]]:
    """A decorator for a function that yields cases. Its name is the id, its docstring the claim."""

    def claim(source: str) -> Callable[[Callable[[], Iterable[Case]]], Stated]:
        def stated(cases: Callable[[], Iterable[Case]]) -> Stated:
            text = " ".join((cases.__doc__ or "").split())
            return Stated(cases.__name__.replace("_", "-"), topic, source, text, cases)

        return stated

    return claim


def worst(
    method: Method,
    classes: Any,
    formula: Any,
    horizons: Sequence[int] = HORIZONS,
    *,
    all_n: Sequence[str] = (),
    **options: Any,
) -> Cases:
    """A bound on one of the usual metrics. The options are those of `check_claim`.

    If the method is written as one step, the bound is tried as a theorem too. `all_n` then has the
    parts of a bound that is the least of several, in the step's own numbers.
    """
    given = options.pop("params", {})
    settings = (each if isinstance(each, list | tuple) else [each] for each in (classes, given))
    for cls, params in itertools.product(*settings):
        cases: list[Case] = []
        for n in horizons:
            quick = n > _THOROUGH_UP_TO
            cases += check_claim(
                method, cls, n, formula, quick=quick, params=params, **options
            ).cases
        if signature_of(method) and all(case.verdict != "refuted" for case in cases):
            asked = {key: value for key, value in options.items() if key != "choices"}
            question = Question.of(method, cls, params=params, **asked)
            with suppress(InputError):  # The step does not cover this class or these parameters.
                if all(found := [proved_claim(question, claim) for claim in all_n or [formula]]):
                    cases = [replace(case, theorem=found[-1]) for case in cases]
        yield from cases


def solved(model: Model, formula: Any, n: int, **setting: Any) -> Case:
    """A bound, in n and the setting, on whatever the model maximizes."""
    bound = Bound(formula)
    values = {
        name: exact(value) for name, value in (setting | {"n": n}).items() if is_number(value)
    }
    quick = n > _THOROUGH_UP_TO
    return judge(
        model, bound.at(values), n, described(setting), at_least=bound.at_least, quick=quick
    )


def order_only(measured: Mapping[str, Sequence[Case]]) -> Cases:
    """No finite n decides an order. The cases, by what they measure, take its constant to be 1."""

    def figures(words: str, cases: Sequence[Case]) -> str:
        bounds = ("?" if c.upper is None else outward(c.upper, up=True, digits=3) for c in cases)
        is_relaxed = any(case.lower is None for case in cases)
        return f"{words} is at most {', '.join(bounds)}" + ", by a relaxation" * is_relaxed

    found = "; ".join(figures(*item) for item in measured.items())
    reason = f"the source gives an order and no constant. At the n covered, {found}"
    for words, cases in measured.items():
        for case in cases:
            setting = {**case.setting, "measure": words} if len(measured) > 1 else case.setting
            yield replace(case, setting=setting, verdict="undecided", reason=reason)


def seen(observed: Any, claimed: Any, n: int, *, at_least: bool = False, **setting: Any) -> Case:
    return observe(float(observed), float(claimed), n, described(setting), at_least=at_least)
