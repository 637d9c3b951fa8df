"""A primal-dual interior-point method on the factored rows.

Its iterates keep a margin to every inequality, which is what rounding to rationals needs. It takes
in rows from a reserve as it goes, so that one solve does the work of many rounds.
"""

from __future__ import annotations

import math
import time

import numpy as np
from scipy.linalg import LinAlgError

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.solvers.growth import Growth
from pepcert.sdp.solvers.newton import Newton, Point

_MAX_ITERATIONS = 120
_MAX_STALLS = 6
_MAX_PAUSES = 15
_MAX_WAITS = 10
_DIVERGED, _INFINITE = 1e30, 1e11
# A primal point of this size, with no feasible multipliers yet, is running off along a recession.
_RECEDED = 1e4
# The last digits are not worth more rows or a dearer factorization: this gap will do then.
_CLOSE = 4e-7
_USEFUL = 1e-2


def solve(
    rows: Rows,
    accuracy: float,
    reserve: Reserve | None = None,
    deadline: float = math.inf,
    is_hasty: bool = False,
) -> Solution | None:
    """The best strictly feasible primal and dual points met on the way to a relative gap."""
    return _Path(rows, accuracy, reserve).follow(deadline, is_hasty)


class _Path:
    def __init__(self, rows: Rows, accuracy: float, reserve: Reserve | None) -> None:
        self._growth, self._accuracy = Growth(rows.in_order(), reserve), accuracy
        self._floor = reserve.floor if reserve else -math.inf
        self._upper = math.inf
        self._dual: Floats | None = None
        self._care = 0
        self._start_afresh()

    def follow(self, deadline: float, is_hasty: bool) -> Solution:
        growth, point, iterations = self._growth, Point.start(self._growth.rows), 0
        while (iterations := iterations + 1) <= _MAX_ITERATIONS + growth.count:
            newton, width = Newton(growth.rows, point, self._care), self._upper - growth.lower
            if (wider := growth.widened(point, newton)) is not None:
                point, newton = wider, Newton(growth.rows, wider, self._care)
                self._start_afresh()
            self._record(point, newton, width, may_stop=deadline < math.inf)
            is_lost = self._dual is None and (
                point.y[-1] > _INFINITE or (is_hasty and _has_receded(point))
            )
            if is_lost or self._is_over(point) or time.monotonic() > deadline:
                break
            try:
                point = newton.advance(least_centering=self._centering(point))
            except LinAlgError:
                break
            self._care = newton.care
        return self._solution(point)

    def _start_afresh(self) -> None:
        self._stalls = self._pauses = self._waits = 0
        self._least_gap = math.inf
        #: Whether an iterate has met the rows that are now in use.
        self._is_settled = False

    def _record(
        self, point: Point, newton: Newton, earlier_width: float, *, may_stop: bool
    ) -> None:
        growth, gap = self._growth, point.gap / _scale(point)
        # Between the first multipliers and the good ones, looking for them is time lost.
        is_worthwhile = self._dual is None or gap < _USEFUL or may_stop
        feasible = newton.feasible_multipliers() if is_worthwhile else None
        if feasible is not None and growth.rows.constant @ feasible < self._upper:
            self._dual, self._upper = feasible, float(growth.rows.constant @ feasible)
        self._is_settled |= newton.is_primal_feasible()
        if self._upper - growth.lower < 0.9 * earlier_width:
            self._stalls = 0
        elif self._accuracy / 100 < gap < 0.7 * self._least_gap:
            self._least_gap = gap
        else:
            self._stalls += gap < 1e-4

    def _is_over(self, point: Point) -> bool:
        width = (self._upper - max(self._growth.lower, self._floor)) / _scale(point)
        is_dear = self._care or not self._is_settled or point.gap <= self._accuracy * _scale(point)
        if width <= self._accuracy or (width <= _CLOSE and is_dear):
            return True
        is_spent = point.gap < (
            1 if self._care == 2 and self._is_settled else 1e-3
        ) * self._accuracy * _scale(point)
        return is_spent or self._stalls > _MAX_STALLS or point.gap > _DIVERGED

    def _centering(self, point: Point) -> float:
        """Until both points are feasible, staying central lets the residuals outrun the gap."""
        growth, is_late = self._growth, point.gap < 1e-2 * _scale(point)
        self._waits += 1
        if growth.count and self._waits <= _MAX_WAITS:
            if growth.lower == -math.inf:  # Wait here for an inner point.
                return 1 if is_late else 0.6
            if not self._is_settled:
                return 0.6
        if np.isfinite(self._upper - growth.lower) or self._upper < 1.01 * self._floor:
            return 0
        self._pauses += is_late
        return 0.9 if is_late and self._pauses <= _MAX_PAUSES else 0.2

    def _solution(self, last: Point) -> Solution:
        growth, best = self._growth, self._growth.best()
        factor, y = best or (last.factor, last.y)
        dual = last.multipliers if self._dual is None else self._dual
        dual = np.pad(dual, (0, len(growth.rows) - len(dual)))
        return Solution(factor, y, dual, growth.added, best is not None, self._dual is not None)


def _has_receded(point: Point) -> bool:
    size = max(np.vdot(point.factor, point.factor) / (1 + len(point.factor)), abs(point.y).max())
    return bool(size > _RECEDED * max(1, abs(point.y[-1]), point.gap))


def _scale(point: Point) -> float:
    return float(max(abs(point.y[-1]), 1e-9))
