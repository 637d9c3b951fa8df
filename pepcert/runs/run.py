"""`run`: the very function that is certified, on NumPy arrays."""

from __future__ import annotations

import html
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepcert.arrays import Floats, length
from pepcert.errors import InputError
from pepcert.exact.numbers import is_from_sympy
from pepcert.model.oracle import Stalled, StopRun, most_calls
from pepcert.model.tracing import Method, check_call, check_steps, not_a_point, points_of
from pepcert.runs.array_oracle import Record
from pepcert.runs.curvature import Curvature, is_zero_up_to_rounding
from pepcert.runs.higher_order import HigherOrderOracle
from pepcert.runs.norms import Norm, Variables, choose_norm
from pepcert.runs.objective import Objective, Optimum, checked_answer
from pepcert.runs.points import as_point, read
from pepcert.runs.simple_term import split
from pepcert.runs.worst_case import WorstCase
from pepcert.threads import one_blas_pool


@dataclass(frozen=True, eq=False)
class Iterate:
    """One point of a run. Measuring its value and gradient is not counted among the calls."""

    x: Floats
    value: float
    #: For an operator, A(x); or x - A(x) where a fixed point is sought.
    gradient: Floats
    #: The oracle calls so far, by kind: value, grad, prox, hessian, third, and any hessian_product.
    calls: Mapping[str, int]
    #: What the method told `f.note` in this step.
    notes: Mapping[str, Any]
    #: The hypotheses that failed in this step.
    broken: tuple[str, ...]
    # At a kink, gradient2 is of the subgradient that the proximal step to this point used.
    _step_gradient: Floats | None = field(default=None, repr=False)
    # In a run with a norm of its own: this point as the method saw it.
    _in_its_norm: Iterate | None = field(default=None, repr=False)
    #: The time that the method has taken so far.
    seconds: float = field(default=0.0, kw_only=True)


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What `run` returns: the points that a method reached, and the calls that it made."""

    objective: Objective
    #: The start, then each yielded point or the returned one.
    iterates: tuple[Iterate, ...]
    #: Why the run ended before the method did, or None.
    stopped: str | None
    #: All oracle calls, by kind.
    calls: Mapping[str, int]
    _record: Record
    _yields: bool
    #: The norm that the method worked in; None for the Euclidean one.
    norm: Norm | None = None

    @property
    def x(self) -> Floats:
        """The last point."""
        return self.iterates[-1].x

    @property
    def values(self) -> Floats:
        return np.array([iterate.value for iterate in self.iterates])

    def __repr__(self) -> str:
        last = self.iterates[-1]
        calls = ", ".join(f"{count} {kind}" for kind, count in self.calls.items() if count)
        lines = [
            f"points   {len(self.iterates)}",
            f"value    {last.value:.12g}",
            f"gradient {np.linalg.norm(last.gradient):.3g}",
            f"calls    {calls or 'none'}",
            *([f"norm     {self.norm.name}"] if self.norm else []),
            *([f"stopped  {self.stopped}"] if self.stopped else []),
            *[
                f"broken   step {k}: {it.broken[0]}"
                for k, it in enumerate(self.iterates)
                if it.broken
            ][:1],
        ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def run(
    method: Method,
    objective: Objective | WorstCase,
    n: int,
    *,
    params: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    gradient_tolerance: float | None = None,
    gap_tolerance: float | None = None,
    max_calls: int | None = None,
    until: Callable[[Iterate], bool] | None = None,
    norm: str | ArrayLike | None = None,
) -> Run:
    """Run `method(f, x0, n, **params)` on arrays.

    A method that yields is stopped at the first point whose gradient norm or gap is within its
    tolerance, or that `until` accepts, or when it has made `max_calls` oracle calls.

    `norm` is "euclidean", "hessian" (chosen from the Hessian at x0), or a positive definite matrix
    or its diagonal. By default it is the method's own, which is Euclidean for most.
    """
    check_steps(n)
    objective = as_objective(objective, x0)
    check_call(method, params := dict(params or {}))
    rules = [("`until` was met", until)] if until else []
    if gradient_tolerance is not None:
        rules.append(
            (
                "the gradient is within tolerance",
                lambda it: bool(np.linalg.norm(it.gradient) <= gradient_tolerance),
            )
        )
    if gap_tolerance is not None:
        objective = objective.with_optimum()
        target = objective.optimum.value + gap_tolerance  # type: ignore[union-attr]
        rules.append(("the gap is within tolerance", lambda it: it.value <= target))
    variables = variables_for(norm, method, objective)
    return execute(method, objective, n, params, Record(), rules, max_calls, variables)


def variables_for(norm: Any, method: Method, objective: Objective) -> Variables | None:
    began = time.perf_counter()
    with np.errstate(all="ignore"), one_blas_pool(objective.x0.size):
        if (chosen := choose_norm(norm, method, objective)) is None:
            return None
    return Variables(replace(chosen, _seconds=time.perf_counter() - began), objective)


def execute(
    method: Method,
    objective: Objective,
    n: int,
    params: Mapping[str, Any],
    record: Record,
    rules: Sequence[tuple[str, Callable[[Iterate], bool]]] = (),
    max_calls: int | None = None,
    variables: Variables | None = None,
) -> Run:
    params = {key: _in_floats(value) for key, value in params.items()}
    seen, norm = (variables.objective, variables.norm) if variables else (objective, None)
    iterates: list[Iterate] = []
    stopped, yields, resumed = None, True, time.perf_counter()

    def reach(x: Any) -> None:
        nonlocal resumed
        seconds = iterates[-1].seconds + time.perf_counter() - resumed if iterates else 0.0
        iterate = replace(_measured(seen, x, record), seconds=seconds)
        iterates.append(_restored(iterate, variables) if variables else iterate)
        for reason, is_met in rules:
            if is_met(iterates[-1]):
                raise StopRun(reason)
        resumed = time.perf_counter()

    with np.errstate(over="ignore", invalid="ignore"), one_blas_pool(seen.x0.size):
        try:
            reach(seen.x0)
            if norm is not None:
                record.calls.update(norm._calls)
                resumed -= norm._seconds
                if norm._first_hessian is not None:
                    record.first_curvature = seen, Curvature(norm._hessian(norm._first_hessian))
            f = HigherOrderOracle(seen, record, max_calls)
            outcome = method(f, as_point(seen.x0, record.updates), int(n), **params)
            yields = isinstance(outcome, Iterator)
            for point in points_of(outcome, limit=most_calls(n)):
                reach(point)
        except Stalled as stall:
            stopped = (
                _diagnosis(str(stall), objective, iterates[-1], norm) if yields else str(stall)
            )
        except StopRun as stop:
            stopped = str(stop)
    if not iterates:
        raise InputError(
            f"the value or the gradient of {objective.name!r} is not finite at x0, or too large "
            "to square"
        )
    calls = MappingProxyType(dict(record.calls))
    return Run(objective, tuple(iterates), stopped, calls, record, yields, norm)


def _diagnosis(failure: str, objective: Objective, last: Iterate, norm: Norm | None) -> str:
    g = last.gradient if last._step_gradient is None else last._step_gradient
    if is_zero_up_to_rounding(
        lambda x: checked_answer(objective.grad(x), "grad", x.shape), last.x.copy(), g
    ):
        return "the gradient is zero, up to rounding"
    if last._step_gradient is None and split(objective)[1] is not None:
        return failure  # At a kink, the subgradient at hand need not be the least.
    is_stale = norm is not None and bool(norm._calls) and length(g) > 1e-100
    hint = "; a new run from that point would choose its norm anew" if is_stale else ""
    return f"{failure}, at a gradient of norm {length(g):.2g}{hint}"


def _restored(iterate: Iterate, variables: Variables) -> Iterate:
    used = iterate._step_gradient
    return replace(
        iterate,
        x=variables.point(iterate.x),
        gradient=variables.gradient(iterate.gradient),
        _step_gradient=None if used is None else variables.gradient(used),
        _in_its_norm=iterate,
    )


def as_objective(given: Objective | WorstCase, x0: ArrayLike | None = None) -> Objective:
    if isinstance(given, WorstCase):
        given = replace(_from_worst_case(given), optimum=Optimum(given.minimizer, given.minimum))
    if not isinstance(given, Objective):
        raise InputError(
            f"expected a pepcert.Objective, such as one from pepcert.problems, got {given!r:.40}"
        )
    return given if x0 is None else replace(given, x0=x0)


def _from_worst_case(worst: WorstCase) -> Objective:
    return Objective(
        worst.value,
        worst.grad,
        worst.x0,
        function_class=worst._class,
        prox=worst.prox,
        name="worst case",
        linear_minimizer=worst.linear_minimizer,
        parts=tuple(_from_worst_case(part) for part in worst.parts if part is not worst),
    )


def _measured(objective: Objective, point: Any, record: Record) -> Iterate:
    if not isinstance(point, np.ndarray) or point.shape != objective.x0.shape:
        raise not_a_point(point)
    x = np.array(read(point), float)
    if np.isfinite(x @ x):
        value = float(checked_answer(objective.value(x.copy()), "value", ()))
        gradient = checked_answer(objective.grad(x.copy()), "grad", x.shape)
        if objective.function_class is not None and objective.function_class._seeks_fixed_point:
            gradient = x - gradient
        if np.isfinite(gradient @ gradient) and (
            np.isfinite(value) or (value == np.inf and objective.parts)
        ):
            notes, broken = MappingProxyType(record.notes), tuple(record.broken)
            record.notes, record.broken = {}, []
            calls, used = MappingProxyType(dict(record.calls)), _step_gradient(objective, x, record)
            return Iterate(x, value, gradient, calls, notes, broken, used)
    raise StopRun("the iterates left the range of floats")


def _step_gradient(objective: Objective, x: Floats, record: Record) -> Floats | None:
    used = {term: g for term, (y, g) in record.step_gradients.items() if np.array_equal(x, y)}
    if objective in used or used.keys().isdisjoint(objective.parts):
        return used.get(objective)
    others = (
        checked_answer(t.grad(x.copy()), "grad", x.shape) for t in objective.parts if t not in used
    )
    return sum(others, sum((used[term] for term in objective.parts if term in used), 0 * x))


def _in_floats(value: Any) -> Any:
    """A fraction times an array would be an array of Python objects."""
    if type(value) in (list, tuple):
        return type(value)(map(_in_floats, value))
    return float(value) if isinstance(value, Fraction) or is_from_sympy(value) else value
