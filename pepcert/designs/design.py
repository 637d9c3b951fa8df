"""`design`: the steps with the least worst case that can be found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

import pepcert.methods as methods
from pepcert.classes.operators import Nonexpansive
from pepcert.designs.search import Layout, LocalSearch, from_greedy
from pepcert.display.labelled import Labelled
from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Number, exact, to_float
from pepcert.model.quantities import Quantity
from pepcert.model.question import Question
from pepcert.model.scheme import Scheme
from pepcert.model.split_scheme import SplitScheme
from pepcert.model.steps.tracing import widened
from pepcert.model.tracing import check_steps
from pepcert.proof.steps.recurrence import PLAIN_CLASSES
from pepcert.threads import one_blas_thread
from pepcert.worst_cases.certify import solve_model
from pepcert.worst_cases.class_bounds import first_order_bound
from pepcert.worst_cases.result import Result

FAMILIES = ("gradient-steps", "full-memory", "greedy")
MAX_STEPS = 25
_MATCHES = 1e-4

Optimality = Literal["optimal", "locally optimal", "not shown"]


@dataclass(frozen=True, repr=False)
class Design(Labelled):
    """What `design` found: a method, and its certified worst case."""

    scheme: Scheme | SplitScheme
    #: The certified worst case of the scheme, exactly as it stands.
    result: Result
    #: "optimal": within 1e-4 of `class_lower`. "locally optimal": no small change of the steps
    #: helped, in floats. Neither is checked exactly.
    optimality: Optimality
    #: The best lower bound that we know on the worst case of any first-order method.
    class_lower: float | None

    @property
    def upper(self) -> Fraction | None:
        return self.result.upper

    def _lines(self) -> list[tuple[str, str]]:
        rows = [" ".join(f"{float(h):.6f}" for h in row) for row in self.scheme.steps if row]
        if (schedule := getattr(self.scheme, "schedule", None)) is not None:
            rows = [" ".join(f"{float(h):.6f}" for h in schedule)]
        verdict = {
            "optimal": f"optimal: within {_MATCHES:g} of the literature's bound for all methods",
            "locally optimal": "locally optimal, as far as a search in floats can tell",
            "not shown": "not shown to be optimal, even locally",
        }[self.optimality]
        steps = [("steps" * (k == 0), row) for k, row in enumerate(rows)]
        return [*steps, ("design", verdict), *self.result._lines()]


def design(
    function_class: FunctionClass,
    n: int,
    *,
    family: str = "gradient-steps",
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    starts: int = 4,
    seed: int = 0,
    progress: Callable[[str], object] | None = None,
) -> Design:
    """Optimize the steps of an n-step method, and certify the result.

    Args:
        family: "gradient-steps" along the newest gradient only; "full-memory" along all so far;
            or "greedy", the full-memory method that the greedy method's multipliers give.
        starts: how many seeded random starts to add to gradient descent's. Gradient steps are also
            started from the best shorter designs, with a step inserted.
    """
    check_class(function_class)
    check_steps(n)
    if family not in FAMILIES:
        raise unknown_name("family", family, FAMILIES)
    check_limit("the steps of a design", n, MAX_STEPS)
    if n == 0:
        raise InputError("a design needs at least one step")
    cls = _searched(function_class)
    layout = Layout(cls, n, has_memory=family != "gradient-steps")
    if family == "greedy" and not layout.is_plain:
        raise InputError("the family greedy needs one smooth or Lipschitz convex class")
    if not all(isinstance(number, int) and number >= 0 for number in (starts, seed)):
        raise InputError("starts and seed are whole numbers, at least 0")
    question = Question.of(methods.gd, cls, metric, initial, initial_bound)
    optimality: Optimality = "not shown"
    with np.errstate(all="ignore"), one_blas_thread():
        if family == "greedy":
            steps = from_greedy(question, n)
        else:
            search = LocalSearch(question, starts, seed, progress)
            best, is_stationary = search.best(n, has_memory=family == "full-memory")
            steps, optimality = best.steps, "locally optimal" if is_stationary else optimality
    scheme = layout.scheme(steps)
    posed = replace(question, method=scheme, function_class=function_class).posed(n)
    result = solve_model(posed.model, None, progress)
    # No method does better at its best point, since it could have returned that.
    quantity = "gap" if question.metric == "min-gap" else question.metric
    R2 = to_float(exact(initial_bound))
    least = first_order_bound(function_class, quantity, n, R2) if initial == "distance2" else None
    if least and result.upper is not None and result.upper <= least * (1 + _MATCHES):
        optimality = "optimal"
    return Design(scheme, result, optimality, least)


def _searched(cls: FunctionClass) -> FunctionClass:
    """The class, or a wider one in which each term's slope at x* can be taken to be zero."""
    is_own = cls._by_curvature or isinstance(cls, Nonexpansive)
    terms = [cls] if is_own else [*map(widened, cls._parts)]
    if any(term._rigid or not (is_own or term.name in PLAIN_CLASSES) for term in terms):
        raise InputError(
            "a design needs smooth or convex functions with mu < L, monotone or Lipschitz "
            f"operators, or a sum of them; got {cls.name}"
        )
    return sum(terms[1:], terms[0])
