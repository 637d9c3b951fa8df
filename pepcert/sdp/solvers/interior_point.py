"""A primal-dual interior-point method on the factored rows.

Its iterates keep a margin to every inequality, which is what rounding to rationals needs. It takes
in rows from a reserve as it goes, so that one solve does the work of many rounds.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.solvers.newton import Newton, Point

_MAX_ITERATIONS = 120
_MAX_STALLS = 6
_MAX_PAUSES = 15
_START = 3.0
_DIVERGED = 1e30
_CLEARLY = 2e-7


def solve(rows: Rows, accuracy: float, reserve: Reserve | None = None) -> Solution | None:
    """The best strictly feasible primal and dual points met on the way to a relative gap."""
    growth = _Growth(rows.leading_first(), reserve)
    start = np.where(rows.is_equality, 0, _START)  # An equality's slack stays 0.
    y = np.zeros(rows.linear.shape[1])
    point = Point(np.eye(rows.size), np.full(rows.size, _START), y, start, start)
    primal = dual = None
    lower, upper, floor = -np.inf, np.inf, reserve.floor if reserve else -np.inf
    stalls = pauses = care = iterations = 0
    while iterations < _MAX_ITERATIONS + growth.count:
        iterations += 1
        newton = Newton(growth.rows, point, care)
        if (wider := growth.widened(point, newton.is_primal_feasible())) is not None:
            point, primal, lower, stalls, pauses = wider, None, -np.inf, 0, 0
            newton = Newton(growth.rows, point, care)
        width = upper - lower
        if newton.is_primal_feasible() and point.y[-1] > lower:
            primal, lower = point, point.y[-1]
        elif primal and point.y[-1] > primal.y[-1] and newton.is_primal_feasible(strictness=3):
            primal = point  # Too rough to steer by, but rounding can still repair its equalities.
        feasible = newton.feasible_multipliers()
        if feasible is not None and growth.rows.constant @ feasible < upper:
            dual, upper = feasible, float(growth.rows.constant @ feasible)
        scale = max(abs(point.y[-1]), 1e-9)
        stalls = 0 if upper - lower < 0.9 * width else stalls + (point.gap < 1e-4 * scale)
        if upper - max(lower, floor) <= accuracy * scale or stalls > _MAX_STALLS:
            break
        if point.gap > _DIVERGED:
            break
        # Until both points are feasible, staying central lets the residuals outrun the gap.
        centering = 0.6 if wider else 0 if np.isfinite(upper - lower) else 0.2
        is_early = centering and not wider and point.gap < 1e-2 * scale
        if is_early and (pauses := pauses + 1) <= _MAX_PAUSES:
            centering = 0.9
        try:
            point = newton.advance(least_centering=centering)
        except LinAlgError:
            break
        care = newton.care
    primal, dual = primal or point, point.multipliers if dual is None else dual
    dual = np.pad(dual, (0, len(growth.rows) - len(dual)))
    return Solution(primal.factor, primal.y, dual, growth.added)


class _Growth:
    """The rows in use: the given ones, then those taken from the reserve."""

    def __init__(self, rows: Rows, reserve: Reserve | None) -> None:
        self.rows, self._reserve = rows, reserve
        self.added = np.zeros(0, np.intp)
        self.count = 0

    @cached_property
    def _waiting(self) -> Rows:
        assert self._reserve is not None
        return self._reserve.rows()

    def widened(self, point: Point, is_feasible: bool) -> Point | None:
        """The point with the worst of the rows that it breaks; None if it needs no more."""
        reserve = self._reserve
        if reserve is None or not (is_feasible or self.count) or len(self.rows) >= reserve.limit:
            return None
        # Where the worst case is not unique, violations keep coming while the value stands still.
        if point.y[-1] <= reserve.floor + _CLEARLY * abs(reserve.floor):
            return None
        slack = self._waiting.slack(point.factor, point.y)
        slack[self.added] = 0
        if not (is_broken := slack < 0).any():
            return None
        broken, mean = self._waiting.take(is_broken), point.gap / (self.rows.size + len(self.rows))
        # How far a step within the cone can move each row.
        reach: Floats = broken.in_basis(point.basis).product_norms() * np.sqrt(mean)
        depth = -slack[is_broken]
        worst = np.zeros(len(broken), bool)
        worst[np.argsort(reach / depth)[: self.rows.size // 2 + 1]] = True
        self.rows = Rows.stack([self.rows, broken.take(worst)]).leading_first()
        self.added = np.concatenate([self.added, np.flatnonzero(is_broken)[worst]])
        self.count += 1
        room = np.maximum(reach, depth)[worst]
        return replace(
            point,
            slack=np.concatenate([point.slack, room]),
            multipliers=np.concatenate([point.multipliers, mean / room]),
        )
