"""`compare`: actual runs beside their certified bounds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pepcert.classes.nonsmooth import Convex
from pepcert.classes.smooth import SmoothConvex, SmoothStronglyConvex
from pepcert.clock import LATE, deadline_in, seconds_left, until
from pepcert.comparisons.curves import Curve, Row
from pepcert.comparisons.lockstep import Log, first_difference, logging
from pepcert.comparisons.result import ADAPTIVE_SCOPE, Comparison
from pepcert.display.searching import searching
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import exact, to_fraction
from pepcert.exact.rounding import round_to_digits
from pepcert.model.assumptions import in_the_norm_of
from pepcert.model.draws import TooManyOutcomesError, every_outcome
from pepcert.model.guarantee import Setting, stated_formula
from pepcert.model.labels import labelled, share_out
from pepcert.model.oracle import Replay
from pepcert.model.quantities import check_meaningful, check_observed, metric_or_default, pose
from pepcert.model.tracing import (
    Method,
    Trace,
    check_call,
    check_horizon,
    points_of,
    trace,
    with_defaults,
)
from pepcert.runs import observations
from pepcert.runs.array_oracle import Record
from pepcert.runs.norms import Variables
from pepcert.runs.objective import Objective, Optimum
from pepcert.runs.run import Iterate, Run, as_objective, execute, run, variables_for
from pepcert.runs.worst_case import WorstCase
from pepcert.worst_cases.certify import OUT_OF_TIME, solve_model
from pepcert.worst_cases.class_bounds import first_order_bound, higher_order_bound
from pepcert.worst_cases.result import Result

if TYPE_CHECKING:
    from pepcert.theorems.result import Theorem

_EVERY_HORIZON_UP_TO = 20
_EVERY_RERUN_UP_TO = 100
# The program for an expectation has a point for each step of each outcome.
_MAX_OUTCOMES = 16
_REPEATS, _SIGMAS = 100, 5
_PARTED = (
    "the method takes other steps when it is traced than it took in its run, first {}. A procedure "
    "of f.choose or f.inner_point is not called again, so it must return all that it finds"
)
_GRID = (1, 2, 3, 5, 8, 12, 20, 30, 50, 100)
# A longer run has a finer grid. Its cost is about four times that of its last step.
_LONG = 200
_LONG_GRID = (
    *range(1, 21),
    *(25, 30, 35, 40, 50, 60, 80, 100, 140, 200, 300, 500, 700, 1000, 1400, 2000),
    *(3000, 5000, 7000, 10_000, 14_000),
)
_THEOREM_SECONDS = 30


@searching()
def compare(
    methods: Method | Sequence[Method] | Mapping[str, Method],
    objective: Objective | WorstCase,
    n: int,
    *,
    metric: str | None = None,
    initial: str = "distance2",
    params: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    horizons: Iterable[int] | None = None,
    solver: str | None = None,
    progress: Callable[[str], object] | None = None,
    norm: str | ArrayLike | None = None,
    theorems: bool = False,
    time_limit: float | None = None,
) -> Comparison:
    """Run each method for n steps, and certify what its class allows from the same start.

    Args:
        methods: one method, a list, or a dict by label.
        params: each goes to the methods that take it; "label.name" goes to one alone.
        horizons: the steps to certify, besides the last. By default, all up to n = 20 and a grid
            for longer runs.
        norm: as for `run`. A method's distances and gradients are measured in the norm it uses.
        theorems: whether to seek a theorem for each stepwise method, which bounds every step.
    """
    check_horizon(n)
    objective = as_objective(objective, x0)
    check_observed(metric := metric_or_default(metric, objective.function_class), initial)
    if objective.function_class is None:
        raise InputError(f"{objective.name!r} needs a function_class to be compared with a bound")
    check_meaningful(objective.function_class, metric)
    check_meaningful(objective.function_class, initial)
    by_label = labelled(methods)
    shares = share_out(params or {}, by_label)
    chosen = _default_horizons(n) if horizons is None else list(horizons)
    for horizon in chosen:
        check_horizon(horizon)
    objective = objective.with_optimum()
    assert objective.optimum is not None
    assert objective.function_class is not None
    question = _Trial(
        objective,
        objective.function_class,
        objective.optimum,
        n,
        metric,
        initial,
        _initial_bound(initial, objective),
        frozenset(chosen),
        solver,
        progress or (lambda _: None),
        theorems,
    )
    comparers = [_Comparer(question, k, method, shares[k], norm) for k, method in by_label.items()]
    curves = (comparer.curve() for comparer in comparers)
    return Comparison(
        objective, objective.optimum, metric, initial, question.initial_bound, tuple(curves)
    )


def _initial_bound(initial: str, objective: Objective) -> Fraction:
    start = run(lambda f, x0, n: x0, objective, 0).iterates[0]
    if not math.isfinite(observations.observe(initial, start, objective)):
        raise InputError(f"x0 is outside the domain, so its {initial} is infinite")
    # Any larger number is a bound too, and at the optimum a certificate needs a positive one.
    size = max(observations.at_most(initial, start, objective) * (1 + 1e-12), 1e-100)
    return to_fraction(round_to_digits(exact(size), 9, up=True))


@dataclass(frozen=True)
class _Trial:
    objective: Objective
    function_class: FunctionClass
    optimum: Optimum
    n: int
    metric: str
    initial: str
    initial_bound: Fraction
    horizons: frozenset[int]
    solver: str | None
    progress: Callable[[str], object]
    wants_theorems: bool

    def in_variables(self, variables: Variables) -> _Trial:
        objective = variables.objective
        assert objective.function_class is not None
        assert objective.optimum is not None
        return replace(
            self,
            objective=objective,
            function_class=objective.function_class,
            optimum=objective.optimum,
            initial_bound=_initial_bound(self.initial, objective),
        )


class _Comparer:
    def __init__(
        self, question: _Trial, label: str, method: Method, params: dict[str, Any], norm: Any
    ) -> None:
        self._label, self._method, self._params = label, method, params
        check_call(method, params)
        # The question as it was asked, and as it reads in the method's norm.
        self._asked, self._variables = question, variables_for(norm, method, question.objective)
        self._q = question = question.in_variables(self._variables) if self._variables else question
        question.progress(f"running {label}")
        self._logs: dict[int, Log] = {}
        self._run = self._run_for(question.n, (LATE, lambda at: at.seconds and not seconds_left()))
        self._broken: tuple[int, str] | None = None
        #: Why the later steps of a random method have no expectation, once that is so.
        self._unlisted: str | None = None
        self._repeats: dict[int, list[Run]] = {}
        self._by_theorem: dict[int, Fraction] = {}
        cls, record = question.function_class, self._run._record
        is_whole = cls._is_convex and not cls._is_operator and not record.has_used_parts
        # A method that never splits such a sum meets every convex function, and no other.
        is_any_convex = Convex() in cls._parts and cls._curvatures()[0] == 0
        # Of an inner solver's point, only convexity and the tests are known to say anything useful.
        self._is_widened = is_whole and record.has_inner_points and not is_any_convex
        self._class = Convex() if self._is_widened or (is_whole and is_any_convex) else cls

    def curve(self) -> Curve:
        q, whole = self._asked, self._run
        prefixes = list(self._prefixes())
        found: Theorem | str | None = LATE if q.wants_theorems else None
        with until(deadline_in()):
            found = self._best_theorem() if found and seconds_left() else found
        proved = None if isinstance(found, str) else found
        self._by_theorem = dict(enumerate(proved._bounds_up_to(q.n), start=1)) if proved else {}
        kept = (p for p in prefixes if seconds_left() or p[0] in q.horizons or p is prefixes[-1])
        rows = tuple(self._row(*prefix, is_last=prefix is prefixes[-1]) for prefix in kept)
        iterates = (
            whole.iterates
            if whole._yields
            else [whole.iterates[0], *(p[1].iterates[-1] for p in prefixes)]
        )
        doubts = list(observations.contradictions(q.function_class, iterates, q.optimum))
        violation = None
        if failed := self._broken:
            violation = f"at step {failed[0]} a hypothesis fails, so no bound applies: {failed[1]}"
        elif above := next((row for row in rows if row.exceeds), None):
            cause = doubts.pop(0) if doubts else "the constants or the optimum given must be wrong"
            violation = f"the run is above its certified bound at step {above.n}: {cause}"
        warnings = [
            *doubts,
            *([f"the run stopped early: {whole.stopped}"] if whole.stopped else []),
        ]
        if self._unlisted is not None:
            rest = "so those rows are of one seeded run, and have no certified bound"
            warnings.append(f"{self._unlisted}, {rest}")
        if (last := rows[-1].result) is not None and last.upper is None:
            warnings.append(f"the last step is {last.status}: {last.reason}")
        if isinstance(found, str):
            warnings.append(f"there is no theorem for every step: {found}")
        adaptive = bool(whole._record.choices) or whole._record.has_hypotheses
        is_random = whole._record.has_random_choices or whole._record.has_noise
        return Curve(
            self._label,
            rows,
            whole,
            self._class,
            adaptive,
            violation,
            tuple(warnings),
            is_random,
            self._q.initial_bound,
            proved,
        )

    def _best_theorem(self) -> Theorem | str:
        """Until n is of the order of L/mu, the better bound is the one that ignores mu."""
        classes = [self._class]
        if isinstance(cls := self._class, SmoothStronglyConvex) and cls.mu:
            classes.append(SmoothConvex(cls.L))
        found = [self._theorem(each) for each in classes]
        proved = [each for each in found if not isinstance(each, str)]
        return min(proved, key=lambda each: each.bound(max(self._q.n, 1)), default=found[0])

    def _theorem(self, cls: FunctionClass) -> Theorem | str:
        """Or why there is none. It is about the last point at each n, which must be this run's."""
        from pepcert.theorems.theorem import theorem

        q, whole, record = self._q, self._run, self._run._record
        if record.choices or record.has_random_choices or record.has_noise or whole.norm:
            return "the run has choices, draws or a norm of its own"
        shorter = {k for k in (1, 2, 3, q.n // 2, q.n - 1) if 0 < k < q.n and whole._yields}
        if (whole._yields and len(whole.iterates) != q.n + 1) or not all(
            np.array_equal(self._run_for(k).iterates[-1].x, whole.iterates[k].x) for k in shorter
        ):
            return "the run's points are not those at which shorter runs end"
        try:
            if q.n and (where := self._traced(cls, cls, q.n, whole, len(whole.iterates) - 1)[1]):
                return _PARTED.format(where)
            found = theorem(
                self._method,
                cls,
                metric=q.metric,
                initial=q.initial,
                initial_bound=q.initial_bound,
                params=self._params,
                progress=lambda stage: q.progress(f"{self._label}, every step: {stage}"),
                time_limit=_THEOREM_SECONDS,
            )
        except InputError as error:
            return error.message
        return found or found.reason or found.status

    def _run_for(self, n: int, *rules: Any) -> Run:
        found = self._execute(logging(self._method, logs := list[Log]()), n, Record(), *rules)
        self._logs[n] = logs[0]
        return found

    def _execute(self, method: Method, n: int, record: Record, *rules: Any) -> Run:
        objective = self._asked.objective
        return execute(method, objective, n, self._params, record, rules, variables=self._variables)

    def _prefixes(self) -> Iterator[tuple[int, Run, int]]:
        """Each step's number, the run that reached it, and how many points it had by then."""
        whole, n = self._run, self._q.n
        if len(whole.iterates) == 1 or n == 0:
            yield 0, whole, len(whole.iterates)
        elif whole._yields:
            skipped = int(len(whole.iterates) == n + 2)  # The method yielded its start as well.
            for k in range(1, len(whole.iterates) - skipped):
                yield k, whole, k + skipped + 1
        else:
            for k in range(1, n + 1):
                if k == n or (
                    seconds_left() and (n <= _EVERY_RERUN_UP_TO or k in self._q.horizons)
                ):
                    shorter = whole if k == n else self._run_for(k)
                    if len(shorter.iterates) > 1:
                        yield k, shorter, len(shorter.iterates)

    def _row(self, k: int, actual: Run, count: int, *, is_last: bool) -> Row:
        q, quantity, iterates = (
            self._q,
            self._q.metric.removeprefix("min-"),
            actual.iterates[:count],
        )
        if (quantity != q.metric or quantity == "step2") and not actual._yields:
            raise InputError(f"to compare {q.metric}, the method must yield its iterates")
        horizon, points = q.n if actual._yields else k, len(iterates) - 1
        courses = self._every_course(horizon, actual, points)
        observed, applies, seen = 0.0, courses is not None, []
        for probability, course in courses or [(1, iterates)]:
            in_norm = [iterate._in_its_norm or iterate for iterate in course]
            seen.append(observations.observe_run(q.metric, in_norm, q.objective))
            observed += probability * seen[-1]
            if broken := next((it.broken[0] for it in course if it.broken), None):
                self._broken, applies = self._broken or (k, broken), False
        error = self._accuracy(quantity, iterates[0])
        # A mean over repeated runs may lie above the expectation by chance.
        chance = _SIGMAS * float(np.std(seen)) / len(seen) ** 0.5 if actual._record.has_noise else 0
        result = OUT_OF_TIME if applies and (is_last or k in q.horizons) else None
        with until(deadline_in()):
            result = result and self._certify(horizon, actual, points, f"{self._label}, step {k}")
        upper = None if result is None else result.upper
        general = self._by_theorem.get(k) if applies else None
        least = observations.at_least(quantity, max(observed - chance, 0), error) * (1 - 1e-9)
        exceeds = any(least > bound for bound in (upper, general) if bound is not None)
        lower = self._class_lower(quantity, iterates[-1].calls, self._logs[horizon].asked(points))
        textbook = self._textbook(k, horizon, iterates[-1]) if applies and k else None
        bounds, spent = (upper, textbook, lower), (iterates[-1].calls, iterates[-1].seconds)
        return Row(
            self._label, k, observed, observed < error, *bounds, exceeds, result, *spent, general
        )

    def _class_lower(self, quantity: str, calls: Mapping[str, int], asked: int) -> float | None:
        q, cls = self._q, self._q.function_class
        if q.initial != "distance2" or (cls._curvatures()[0] < 0 and not cls._is_operator):
            return None
        if calls["hessian"]:
            p, M = (3, q.objective.M3) if calls["third"] else (2, q.objective.M2)
            if not M or calls["prox"] or quantity != "gap":
                return None
            return higher_order_bound(p, M, math.sqrt(q.initial_bound), calls["grad"])
        if bool(calls["prox"]) != (len(cls._parts) > 1):  # The bounds are for these calls alone.
            return None
        # A run that has arrived asks again at one point, and is not charged for that.
        count = max(calls["grad"], calls["prox"], asked)
        return first_order_bound(cls, quantity, count, float(q.initial_bound))

    def _accuracy(self, quantity: str, start: Iterate) -> float:
        if quantity == "gap":  # It is the same in every norm, and the constants tell more.
            return observations.accuracy(
                quantity, self._asked.function_class, start, self._asked.optimum
            )
        q = self._q
        return observations.accuracy(
            quantity, q.function_class, start._in_its_norm or start, q.optimum
        )

    def _every_course(
        self, horizon: int, actual: Run, points: int
    ) -> list[tuple[float, Sequence[Iterate]]] | None:
        """The run so far for each outcome of its random choices; None if no bound covers them."""
        if actual._record.has_noise:
            return self._repeated(horizon, actual, points)
        if not actual._record.has_random_choices:
            return [(1, actual.iterates[: points + 1])]
        if self._unlisted is not None:
            return None
        method = self._so_far(actual, points)
        runs = every_outcome(
            lambda draws: self._execute(method, horizon, Record(draws)),
            _MAX_OUTCOMES,
        )
        past = f"past step {points - 1 if actual._yields else horizon - 1}"
        try:
            courses = list(runs)
        except TooManyOutcomesError:
            self._unlisted = f"{past} the random choices have over {_MAX_OUTCOMES} outcomes"
            return None
        # A certificate replays the choices of the one run, whichever way the draws fall.
        made = (each._record.choices for _, each in courses)
        if any(choices != actual._record.choices[: len(choices)] for choices in made):
            self._unlisted = f"{past} what the method chooses depends on its random draws"
            return None
        return [(float(probability), each.iterates) for probability, each in courses]

    def _repeated(
        self, horizon: int, actual: Run, points: int
    ) -> list[tuple[float, Sequence[Iterate]]] | None:
        if actual._record.choices or actual._record.has_random_choices:
            self._unlisted = "the method has both unbiased noise and choices of its own"
            return None
        if horizon not in self._repeats:
            records = (Record(repeat=j) for j in range(_REPEATS))
            self._repeats = {horizon: [self._execute(self._method, horizon, r) for r in records]}
        return [(1 / _REPEATS, each.iterates[: points + 1]) for each in self._repeats[horizon]]

    def _so_far(self, actual: Run, points: int) -> Method:
        """The same call, cut off where the run had come to."""

        def so_far(f: Any, x0: Any, n: int, **params: Any) -> Any:
            if not points:
                return x0
            outcome = self._method(f, x0, n, **params)
            return (
                itertools.islice(points_of(outcome, points), points) if actual._yields else outcome
            )

        return so_far

    def _traced(
        self, cls: FunctionClass, seen: FunctionClass, horizon: int, actual: Run, points: int
    ) -> tuple[Trace, str | None]:
        """The trace of the run so far, with the constants of `seen`; and where the two part."""
        replay = Replay(actual._record.choices, seen)
        method = logging(self._so_far(actual, points), passes := list[Log]())
        traced = trace(method, cls, horizon, self._params, replay)
        return traced, first_difference(self._logs[horizon], passes) if points else None

    def _certify(self, horizon: int, actual: Run, points: int, label: str) -> Result:
        q, record = self._q, actual._record
        cls = self._class if points else q.function_class
        traced, where = self._traced(cls, q.function_class, horizon, actual, points)
        if where:
            return Result("uncertified", None, None, _PARTED.format(where), None, (), False, None)
        pose(traced, q.metric, q.initial, q.initial_bound)
        if points and self._is_widened:
            traced.model._relax("the class was widened to all convex functions")
        if record.choices:
            traced.model._remarks[ADAPTIVE_SCOPE] = None
        if actual.norm is not None:
            traced.model._remarks[in_the_norm_of(actual.norm.name)] = None
        return solve_model(
            traced.model,
            q.solver,
            lambda stage: q.progress(f"{label}: {stage}"),
            thorough=False,
        )

    def _textbook(self, k: int, horizon: int, iterate: Iterate) -> float | None:
        q = self._q
        if (formula := stated_formula(self._method, q.metric, q.initial)) is None:
            return None
        cls = q.function_class
        L = float(cls._constant("L")) if "L" in cls._constants() else None
        bound = formula(
            Setting(
                k,
                horizon,
                cls,
                L,
                float(cls._constant("mu")),
                float(q.initial_bound),
                with_defaults(self._method, self._params),
                iterate.notes,
            )
        )
        return None if bound is None else float(bound)


def _default_horizons(n: int) -> list[int]:
    if n <= _EVERY_HORIZON_UP_TO:
        return list(range(1, n + 1))
    return [k for k in (_GRID if n < _LONG else _LONG_GRID) if 4 * k <= 3 * n]
