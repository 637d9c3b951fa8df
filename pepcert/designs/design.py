"""`design`: the steps with the least worst case that can be found."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

import pepcert.methods as methods
from pepcert.classes.operators import Nonexpansive
from pepcert.clock import deadline_in, until
from pepcert.designs.momentum import FITTED, TESTED, Momentum, MomentumSearch
from pepcert.designs.recursion import loaded
from pepcert.designs.search import Layout, LocalSearch, from_greedy, last_proof
from pepcert.designs.tuning import Tuner
from pepcert.display.answers import Gathered
from pepcert.display.labelled import Labelled
from pepcert.display.searching import searching
from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import Number, exact, to_float
from pepcert.model.quantities import Quantity
from pepcert.model.question import Question
from pepcert.model.scheme import Scheme
from pepcert.model.split_scheme import SplitScheme
from pepcert.model.steps.tracing import widened
from pepcert.model.tracing import Method, check_steps
from pepcert.proof.steps.recurrence import PLAIN_CLASSES
from pepcert.rates.rate import Rate
from pepcert.saving import write_atomically
from pepcert.theorems.result import Theorem
from pepcert.theorems.theorem import theorem
from pepcert.threads import one_blas_thread
from pepcert.worst_cases.certify import solve_model
from pepcert.worst_cases.class_bounds import first_order_bound
from pepcert.worst_cases.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FAMILIES = ("gradient-steps", "full-memory", "greedy", "momentum")
MAX_STEPS = 25
_MATCHES, _PROOF_SECONDS = 1e-4, 30
_TRIED = f"fitted to n = 1 to {FITTED[-1]}, and tested at n = {TESTED[0]} and {TESTED[1]}"

Optimality = Literal["optimal", "locally optimal", "not shown"]


@dataclass(frozen=True, repr=False)
class Design(Labelled, Gathered):
    """What `design` found: a method, and its certified worst case."""

    #: None for a tuned method.
    scheme: Scheme | SplitScheme | None
    #: The certified worst case of the scheme or the `params`, exactly as they stand; or their rate.
    result: Result | Rate
    #: "optimal": within 1e-4 of `class_lower`. "locally optimal": no small change of the steps
    #: helped, in floats. Neither is checked exactly.
    optimality: Optimality
    #: The best lower bound that we know on the worst case of any first-order method.
    class_lower: float | None
    #: For the family momentum, the Python source of the step.
    recursion: str | None = None
    #: If formulas fit the recursion's coefficients, the attempt to prove its bound for every n.
    theorem: Theorem | None = None
    #: For a tuned method, its parameters, together with those that were given.
    params: Mapping[str, Any] = field(default_factory=dict, hash=False)
    _tuner: Tuner | None = field(default=None, compare=False)

    @property
    def upper(self) -> Fraction | None:
        return self.result.rate if isinstance(self.result, Rate) else self.result.upper

    @property
    def method(self) -> Method | None:
        """The recursion as a `stepwise` method for every n, if formulas fit its coefficients."""
        return loaded(self.recursion) if self.recursion and self.theorem is not None else None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recursion, for `pepcert theorem FILE.py:designed`."""
        if self.recursion is None or not os.fspath(path).endswith(".py"):
            raise InputError("this saves a recursion with momentum, as .py; see also `scheme.save`")
        write_atomically(path, f"import pepcert\n\n\n@pepcert.stepwise\n{self.recursion}\n")

    def plot(self) -> Figure:
        """The certified bound as each tuned parameter moves away from its value."""
        if self._tuner is None:
            raise InputError("only a tuned method has this plot; see also `result.plot`")
        return self._tuner.plot()

    def _parts(self) -> Iterable[Any]:
        return [self.result]

    def _lines(self) -> list[tuple[str, str]]:
        if self.scheme is None:
            rows = [f"{key} = {value}" for key, value in self.params.items()]
        elif self.recursion is not None:
            rows = self.recursion.splitlines()
        else:
            schedule = getattr(self.scheme, "schedule", None)
            table = self.scheme.steps if schedule is None else [schedule]
            rows = [" ".join(f"{float(h):.6f}" for h in row) for row in table if row]
        lines = [(("steps" if self.scheme else "params") * (k == 0), r) for k, r in enumerate(rows)]
        if self.theorem:
            lines.append(("theorem", f"proved: at most {self.theorem.formula}, for every n >= 1"))
        elif self.theorem is not None:
            lines.append(("formula", f"a conjecture, {_TRIED}; {self.theorem.reason}"))
        elif self.recursion is not None:
            lines.append(("formula", "none was found for these coefficients"))
        verdict = {
            "optimal": f"optimal: within {_MATCHES:g} of the literature's bound for all methods",
            "locally optimal": "locally optimal, as far as a search in floats can tell",
            "not shown": "not shown to be optimal, even locally",
        }[self.optimality]
        return [*lines, ("design", verdict), *self.result._lines()]


@searching()
def design(
    function_class: FunctionClass,
    n: int | None = None,
    *,
    family: str | Method = "gradient-steps",
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    starts: int = 4,
    seed: int = 0,
    progress: Callable[[str], object] | None = None,
    ranges: str | Mapping[Any, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    choices: Iterable[Any] | None = None,
    time_limit: float | None = None,
) -> Design:
    """Optimize the steps of an n-step method, or a method's parameters, and certify the result.

    Args:
        n: may be left out for a `stationary` method, whose linear rate is then tuned.
        family: "gradient-steps" along the newest gradient only; "full-memory" along all so far;
            "greedy", the full-memory method that the greedy method's multipliers give;
            "momentum", a short recursion, as a formula for every n if one fits; or a method.
        starts: how many seeded random starts to add to those that are always tried.
        ranges: as in `theorem`, for the parameters of a method that are to be tuned.

    The other arguments are as in `certify`; `params` and `choices` are for a method.
    """
    check_class(function_class)
    if n is not None:
        check_steps(n)
    if n == 0:
        raise InputError("a design needs at least one step")
    if not all(isinstance(number, int | np.integer) and number >= 0 for number in (starts, seed)):
        raise InputError("starts and seed are whole numbers, at least 0")
    progress = progress or (lambda _: None)
    method = family if callable(family) else methods.gd
    question = Question.of(method, function_class, metric, initial, initial_bound, params, choices)
    if callable(family):
        tuned, bound = (tuner := Tuner(question, n, ranges, metric)).tuned(starts, seed, progress)
        return Design(None, bound, "not shown", None, params=tuned, _tuner=tuner)
    if family not in FAMILIES:
        known = unknown_name("family", family, FAMILIES).message
        raise InputError(f"{known} To tune a method, pass it as the family, with ranges.")
    if n is None or ranges or params or choices:
        raise InputError(f"the family {family} needs n, and takes no ranges, params or choices")
    check_limit("the steps of a design", n, MAX_STEPS)
    searched = replace(question, function_class=_searched(function_class))
    return _designed(question, n, family, LocalSearch(searched, starts, seed, progress))


def _designed(question: Question, n: int, family: str, search: LocalSearch) -> Design:
    cls, recursion = search.question.function_class, None
    layout = Layout(cls, n, has_memory=family != "gradient-steps")
    if family == "greedy" and not layout.is_plain:
        raise InputError("the family greedy needs one smooth or Lipschitz convex class")
    layout = Momentum(cls, n) if family == "momentum" else layout
    steps, is_stationary = None, False
    with np.errstate(all="ignore"), one_blas_thread(), until(deadline_in()):
        if family == "greedy":
            steps = from_greedy(search.question, n)
        elif family == "momentum":
            steps, is_stationary, recursion = MomentumSearch(search).best(n)
        else:
            steps, is_stationary = search.best(n, has_memory=family == "full-memory")
    scheme = layout.scheme(search.so_far(layout) if steps is None else steps)
    posed = replace(question, method=scheme)
    result = last_proof(lambda: solve_model(posed.posed(n).model, None, search.progress))
    # No method does better at its best point, since it could have returned that.
    quantity = "gap" if question.metric == "min-gap" else question.metric
    least, R2 = None, to_float(exact(question.initial_bound))
    if question.initial == "distance2":
        least = first_order_bound(question.function_class, quantity, n, R2)
    optimality: Optimality = "locally optimal" if is_stationary else "not shown"
    if least and result.upper is not None and result.upper <= least * (1 + _MATCHES):
        optimality = "optimal"
    if recursion is None:
        return Design(scheme, result, optimality, least)
    source, proof = recursion.source(cls, layout), None
    if recursion.is_for_every_n:
        options = {key: getattr(question, key) for key in ("metric", "initial", "initial_bound")}
        options |= {"progress": search.progress, "time_limit": _PROOF_SECONDS}
        try:
            proof = theorem(loaded(source), question.function_class, **options)
        except InputError as error:  # A few metrics have no theorem, and the design still stands.
            proof = Theorem("undecided", reason=error.message)
    return Design(scheme, result, optimality, least, source, proof)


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
