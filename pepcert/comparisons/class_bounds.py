"""The least worst case that any method can have on a class, from the literature."""

from __future__ import annotations

import math
from collections.abc import Mapping

from pepcert.classes.nonsmooth import LipschitzConvex
from pepcert.classes.smooth import SmoothConvex, SmoothStronglyConvex
from pepcert.exact.function_class import FunctionClass
from pepcert.runs.objective import Objective


def class_lower_bound(
    objective: Objective, cls: FunctionClass, calls: Mapping[str, int], metric: str, R: float
) -> float | None:
    """For methods that stay in the span of their derivatives, after these oracle calls.

    It is about the hardest function of the class, so a run on any other may well be below it.
    """
    n, least = calls["grad"], cls._curvatures()[0]
    if calls["prox"] or least < 0:
        return None
    if calls["hessian"]:
        p, M = (3, objective.M3) if calls["third"] else (2, objective.M2)
        return _of_order(p, M, R, n) if M and metric == "gap" else None
    if isinstance(cls, LipschitzConvex):  # Drori and Teboulle (2016)
        return float(cls._constant("L")) * R / math.sqrt(n + 1) if metric == "gap" else None
    if not isinstance(cls, SmoothConvex | SmoothStronglyConvex):
        return None
    L, mu = float(cls._constant("L")), float(cls._constant("mu"))
    if mu == 0:  # Nesterov (2004), for both cases
        return 3 * L * R**2 / (32 * (n + 1) ** 2) if metric == "gap" else None
    distance2 = ((math.sqrt(L) - math.sqrt(mu)) / (math.sqrt(L) + math.sqrt(mu))) ** (2 * n) * R**2
    return {"gap": mu / 2 * distance2, "distance2": distance2}.get(metric)


def _of_order(p: int, M: float, R: float, n: int) -> float:
    """The gap after n calls on `problems.hard_order(p, n)`, rescaled to this M and R."""
    m = 2 * n + 1
    radius = math.sqrt(m * (m + 1) * (2 * m + 1) / 6)
    scale = M / math.factorial(p) * (R / (2 * radius)) ** (p + 1)
    return scale * (n + 1) * p / (p + 1)
