"""What a run shows: its quantities with their accuracy, and any assumption that it contradicts."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import LipschitzConvex
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_float
from pepcert.runs.objective import Objective, Optimum
from pepcert.runs.run import Iterate

# Iterates stall some way from x* in floats, the further the worse the conditioning.
_POINT_ROUNDING = 1e-12
_VALUE_ROUNDING = 1e-14
_CLEARLY = 1e-6
_ASCENT_STEPS = 150


def observe_run(metric: str, iterates: Sequence[Iterate], objective: Objective) -> float:
    if metric == "step2":
        move = iterates[-1].x - iterates[-2:][0].x
        return float(move @ move)
    among = iterates if metric.startswith("min-") else iterates[-1:]
    return min(observe(metric.removeprefix("min-"), iterate, objective) for iterate in among)


def observe(quantity: str, iterate: Iterate, objective: Objective) -> float:
    optimum = objective.optimum
    assert optimum is not None
    if quantity == "divergence":
        return objective.divergence(optimum.point, iterate.x)
    if quantity == "gap":
        return iterate.value - optimum.value
    if quantity == "duality-gap":
        return _duality_gap(objective, iterate.x, optimum.point)
    gradient = iterate.gradient if iterate._step_gradient is None else iterate._step_gradient
    vector = iterate.x - optimum.point if quantity == "distance2" else gradient
    return float(vector @ vector)


def _duality_gap(objective: Objective, z: Floats, solution: Floats) -> float:
    """The gap is concave in its second point, so projected ascent over the ball finds it."""
    if objective.saddle is None or objective.function_class is None:
        raise InputError("to observe a duality gap, make the objective by Objective.from_saddle")
    (size, value), L = objective.saddle, float(objective.function_class._constant("L"))
    is_x, radius, u = np.arange(len(z)) < size, np.linalg.norm(objective.x0 - solution), solution

    def gap(u: Floats) -> float:
        return float(value(np.where(is_x, z, u)) - value(np.where(is_x, u, z)))

    step = 1 / L
    for _ in range(_ASCENT_STEPS):
        slope = np.where(
            is_x, objective.grad(np.where(is_x, u, z)), objective.grad(np.where(is_x, z, u))
        )
        move = u - step * slope - solution
        trial = solution + move * min(1, radius / max(float(np.linalg.norm(move)), 1e-300))
        u, step = (trial, 2 * step) if gap(trial) > gap(u) else (u, step / 4)
    return gap(u)


def accuracy(quantity: str, cls: FunctionClass, start: Iterate, optimum: Optimum) -> float:
    """An observation this small may be nothing but the optimum's error and rounding."""
    rounding = _POINT_ROUNDING * float(np.linalg.norm(optimum.point))
    if quantity == "step2":
        return rounding**2
    if quantity == "distance2":
        return (optimum.distance_error + rounding) ** 2
    if quantity == "divergence":
        return (optimum.distance_error + rounding) ** 2 / 2 + _VALUE_ROUNDING
    if (L := cls._curvatures()[1]) is None:
        slope = float(np.linalg.norm(start.gradient))
    else:
        slope = to_float(L) * rounding
    if quantity == "gradient2":
        return slope**2 if L is not None else 0
    return optimum.value_error + _VALUE_ROUNDING * abs(optimum.value) + slope * rounding


def at_most(quantity: str, iterate: Iterate, objective: Objective) -> float:
    """An upper bound on the true quantity, which allows for the optimum's error."""
    observed, optimum = observe(quantity, iterate, objective), objective.optimum
    assert optimum is not None
    if quantity in ("distance2", "divergence"):
        return float((np.sqrt(observed) + optimum.distance_error) ** 2)
    return observed + optimum.value_error if quantity == "gap" else observed


def at_least(quantity: str, observed: float, error: float) -> float:
    if quantity.endswith("gap"):
        return observed - error
    return float(max(np.sqrt(observed) - np.sqrt(error), 0) ** 2)


def contradictions(
    cls: FunctionClass, iterates: Sequence[Iterate], optimum: Optimum
) -> Iterator[str]:
    """The assumptions that the iterates show to be false, the likeliest culprit first."""
    least, greatest = cls._curvatures()
    if any(iterate.value == np.inf for iterate in iterates[1:]):
        yield "an iterate lies outside the domain of f, where the bounds say nothing"
    iterates = [iterate for iterate in iterates if np.isfinite(iterate.value)] or iterates[:1]
    if cls._seeks_fixed_point:
        iterates = [replace(iterate, gradient=iterate.x - iterate.gradient) for iterate in iterates]
    start = iterates[0]
    stretches, curvatures, bends = [0.0], [np.inf], [np.inf]
    pairs = [*itertools.pairwise(iterates), *((start, later) for later in iterates[2:])]
    for one, other in pairs:
        dx, dg = other.x - one.x, other.gradient - one.gradient
        length = float(np.linalg.norm(dx))
        noise = _POINT_ROUNDING * max(np.linalg.norm(start.gradient), np.linalg.norm(one.gradient))
        if length > _CLEARLY * np.linalg.norm(one.x) and length**2 > 0:
            stretches.append(float(np.linalg.norm(dg) - noise) / length)
            curvatures.append(float(dg @ dx + noise * length) / length**2)
            rise = other.value - one.value - float(one.gradient @ dx)
            room = noise * length + _POINT_ROUNDING * (abs(one.value) + abs(other.value))
            bends.append(2 * (rise + room) / length**2)
    if isinstance(cls, LipschitzConvex):
        greatest = cls._constants()["L"]
        stretches = [float(np.linalg.norm(iterate.gradient)) for iterate in iterates]
    if greatest is not None and max(stretches) > to_float(max(greatest, -least)) * (1 + _CLEARLY):
        yield (
            f"the L given, {to_float(greatest):.6g}, is too small: the run's gradients show that "
            f"L is at least {max(stretches):.6g}"
        )
    floor = to_float(least) - _CLEARLY * abs(to_float(least))
    if min(curvatures) < min(floor, 0) and least >= 0:
        claim = "the operator is not monotone" if cls._is_operator else "the function is not convex"
        yield f"{claim}: the run met curvature {min(curvatures):.3g}"
    elif min(curvatures) < floor and least > 0:
        yield (
            f"the mu given, {to_float(least):.6g}, is too large: the run met curvature "
            f"{min(curvatures):.6g}"
        )
    elif min(bends) < floor and not cls._is_operator:
        yield "the values and the gradients do not fit one function of the class"
    lowest = min(iterate.value for iterate in iterates)
    error = accuracy("gap", cls, start, optimum) + _POINT_ROUNDING * abs(start.value)
    if lowest < optimum.value - error:
        yield f"the optimum given, {optimum.value:.12g}, is too high: the run reached {lowest:.12g}"
