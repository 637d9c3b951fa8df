"""The best lower bounds that we know on the worst case of any method, from the literature.

Each is about the hardest member of the class, so a run on any other may well be below it. None is
checked, and a better one may exist.
"""

from __future__ import annotations

import math
from functools import lru_cache

from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.classes.operators import Nonexpansive
from pepcert.classes.smooth import SmoothConvex, SmoothStronglyConvex
from pepcert.exact.function_class import FunctionClass


def first_order_bound(cls: FunctionClass, metric: object, n: int, R2: float) -> float | None:
    """After n gradients, and on a sum n proximal steps, from a squared distance of R2."""
    if isinstance(cls, LipschitzConvex):  # Drori and Teboulle (2016)
        return float(cls._constant("L")) * math.sqrt(R2 / (n + 1)) if metric == "gap" else None
    bound = _from_distance_one(cls, metric, n)
    return None if bound is None else bound * R2


def _from_distance_one(cls: FunctionClass, metric: object, n: int) -> float | None:
    if cls == Nonexpansive():  # Park and Ryu (2022)
        return 4 / (n + 1) ** 2 if metric == "gradient2" else None
    first, *others = cls._parts
    if not isinstance(first, SmoothConvex | SmoothStronglyConvex):
        return None
    L, mu = float(first._constant("L")), float(first._constant("mu"))
    if others:  # Jang, Das Gupta and Ryu (2023)
        is_known = metric == "gap" and n and not mu and others == [Convex()]
        return L / (2 * (_theta(n) ** 2 - 1)) if is_known else None
    if metric == "distance2":
        return _distance2(mu / L, n)
    if metric != "gap":
        return None
    # Drori (2017) for mu = 0. Adding (mu/2) |x - x0|^2 to his function costs at most mu/2.
    return max((L - mu) / (2 * _theta(n) ** 2) - mu / 2, mu / 2 * _distance2(mu / L, n))


def higher_order_bound(p: int, M: float, R: float, n: int) -> float:
    """The gap after n calls on `problems.hard_order(p, n)`, rescaled to this M and R."""
    m = 2 * n + 1
    radius = math.sqrt(m * (m + 1) * (2 * m + 1) / 6)
    scale = M / math.factorial(p) * (R / (2 * radius)) ** (p + 1)
    return scale * (n + 1) * p / (p + 1)


def _theta(n: int) -> float:
    """The last step's, which is larger than the others."""
    return (1 + math.sqrt(1 + 8 * _thetas(int(n).bit_length())[n - 1] ** 2)) / 2 if n else 1.0


def _distance2(q: float, n: int) -> float:
    return _distances2(q, int(n).bit_length())[n]


# A long run asks for every n, so each recursion is kept, up to a power of 2.
@lru_cache
def _thetas(bits: int) -> tuple[float, ...]:
    thetas = [1.0]
    while len(thetas) < 2**bits:
        thetas.append((1 + math.sqrt(1 + 4 * thetas[-1] ** 2)) / 2)
    return tuple(thetas)


@lru_cache(maxsize=32)
def _distances2(q: float, bits: int) -> tuple[float, ...]:
    """Drori and Taylor (2022): 1/(1 + q A_n), written so that A_n cannot overflow."""
    bounds = [1.0]
    while len(bounds) < 2**bits:
        bounds.append(bounds[-1] * ((1 - q) / (1 + math.sqrt(q * (1 - (1 - q) * bounds[-1])))) ** 2)
    return tuple(bounds)
