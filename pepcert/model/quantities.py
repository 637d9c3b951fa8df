"""The metrics and initial conditions, and the problem that they make of a traced method."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from flint import fmpq

from pepcert.classes.auxiliary import divergence
from pepcert.errors import InputError, unknown_name
from pepcert.exact.algebra import Scalar, Vector
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, exact
from pepcert.model.draws import expectation
from pepcert.model.problem import Model
from pepcert.model.saddle import ConvexConcave, Opponent
from pepcert.model.tracing import Path, Trace

#: A name, or nonnegative weights by name.
Quantity = str | Mapping[str, Number]
_Given = TypeVar("_Given", bound=Quantity)

INITIALS = ("gap", "distance2", "gradient2", "divergence")
#: Those that a run can show too.
OBSERVED = (*INITIALS, "min-gap", "min-gradient2", "min-distance2", "duality-gap", "step2")
METRICS = (*OBSERVED, "mean-gap", "mean-gradient2", "mean-distance2")

IN_EXPECTATION = "The bounds are on the expectation over the method's random choices."
_SOME_POINTS = "the least is taken over those points only that are known to lie in the set"


def metric_or_default(metric: _Given | None, function_class: object) -> _Given | str:
    if metric is not None:
        return metric
    is_operator = isinstance(function_class, FunctionClass) and function_class._is_operator
    return "gradient2" if is_operator else "gap"


def check_observed(metric: object, initial: object) -> None:
    """A run is measured by one name at its start, and by one after it."""
    if metric not in OBSERVED:
        raise unknown_name("metric", metric, OBSERVED)
    if initial not in INITIALS:
        raise unknown_name("initial condition", initial, INITIALS)


def check_meaningful(function_class: FunctionClass, name: str) -> None:
    if name == "duality-gap":
        if not isinstance(function_class, ConvexConcave):
            raise InputError("the duality gap needs a saddle function, of the class ConvexConcave")
    elif name.endswith("gap") and function_class._is_operator:
        raise InputError("an operator has no values, so no gap: use gradient2 or distance2")


def check_quantities(metric: Quantity, initial: Quantity) -> None:
    weights_of("metric", metric, METRICS)
    weights_of("initial", initial, INITIALS)


def pose(trace: Trace, metric: Quantity, initial: Quantity, initial_bound: Number) -> None:
    """Give the trace's model its initial condition and its objective."""
    pose_start(trace, initial, initial_bound)
    pose_metric(trace, metric)


def checked_initial_bound(initial_bound: Number) -> fmpq:
    if (bound := exact(initial_bound, "initial_bound")) <= 0:
        raise InputError(f"initial_bound must be positive, got {initial_bound}")
    return bound


def pose_start(trace: Trace, initial: Quantity, initial_bound: Number) -> None:
    bound = checked_initial_bound(initial_bound)
    weights = weights_of("initial", initial, INITIALS)
    if any(name in ("gap", "gradient2") for name, _ in weights):
        trace.function._admit(trace.start)
    start = [weight * measure(trace, name, trace.start) for name, weight in weights]
    trace.model.require(sum(start[1:], start[0]) <= bound)


def pose_metric(trace: Trace, metric: Quantity) -> None:
    weights = weights_of("metric", metric, METRICS)
    candidates = [_candidates(trace, path, weights) for path in trace.paths]
    if len(candidates) == 1:
        trace.model.maximize(*candidates[0])
        return
    trace.model._remarks[IN_EXPECTATION] = None
    least = [_least(trace.model, scalars) for scalars in candidates]
    trace.model.maximize(expectation(least, [path.probability for path in trace.paths]))


def _candidates(trace: Trace, path: Path, weights: list[tuple[str, fmpq]]) -> list[Scalar]:
    """A sum of minima is the minimum over every choice of one term from each."""
    sums = [trace.model._space.constant(0)]
    for name, weight in weights:
        terms = [weight * term for term in _terms(trace, path, name)]
        sums = [term + earlier for earlier in sums for term in terms]
    return sums


def _terms(trace: Trace, path: Path, name: str) -> list[Scalar]:
    """The metric is the least of these."""
    if name.startswith("min-"):
        return [measure(trace, name.removeprefix("min-"), x) for x in _contenders(trace, path)]
    if not name.startswith("mean-") and name != "step2":
        return [measure(trace, name, path.output)]
    if not path.yielded:
        raise InputError(f"{name} looks at several steps, so the method must yield its iterates")
    if name == "step2":
        return [(path.output - path.iterates[-2]) ** 2]
    return [expectation(measure(trace, name.removeprefix("mean-"), x) for x in path.yielded)]


def _contenders(trace: Trace, path: Path) -> list[Vector]:
    """The distinct iterates. Outside a set the gap is infinite, so those points cannot help."""
    distinct = {(x := trace.model._points.register(point))._serial: x for point in path.iterates}
    inside = list(filter(trace.function._is_in_the_sets, distinct.values()))
    if 0 < len(inside) < len(distinct):
        trace.model._relax(_SOME_POINTS)
    return inside or list(distinct.values())


def _least(model: Model, scalars: list[Scalar]) -> Scalar:
    if len(scalars) == 1:
        return scalars[0]
    least = model.scalar()
    for scalar in scalars:
        model.require(least <= scalar)
    return least


def measure(trace: Trace, name: str, x: Vector) -> Scalar:
    check_meaningful(trace.function_class, name)
    if name == "distance2":
        return (x - trace.solution) ** 2
    if name == "duality-gap":
        opponent = Opponent(trace.model, trace.function, trace.solution)
        trace.model.require(opponent.is_within(trace.start))
        return opponent.gap(x)
    if name == "divergence":
        mirror = trace.model._mirror
        return divergence(mirror._known_at(trace.solution), mirror._known_at(x))
    if name == "gap":
        return trace.function._known_at(x).f - trace.function._known_at(trace.solution).f
    sample = trace.function._measured_at(x)
    return (sample.x - sample.g if trace.function_class._seeks_fixed_point else sample.g) ** 2


def weights_of(kind: str, quantity: Quantity, known: tuple[str, ...]) -> list[tuple[str, fmpq]]:
    if not isinstance(quantity, str | Mapping):
        raise InputError(f"the {kind} is a name or a dict of weights by name, got {quantity!r:.40}")
    weights = []
    for name, number in ({quantity: 1} if isinstance(quantity, str) else quantity).items():
        if name not in known:
            raise unknown_name("initial condition" if kind == "initial" else kind, name, known)
        weight = exact(number, f"the weight of {name}")
        if weight < 0:
            raise InputError(f"the weight of {name} must not be negative, got {number}")
        if weight:
            weights.append((name, weight))
    if not weights:
        raise InputError(f"the {kind} needs at least one positive weight")
    return weights
