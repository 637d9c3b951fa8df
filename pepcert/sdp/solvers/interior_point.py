"""A primal-dual interior-point method on the factored rows.

Its iterates keep a margin to every inequality, which is what rounding to rationals needs. It takes
in rows from a reserve as it goes, so that one solve does the work of many rounds.
"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from pepcert.arrays import Floats, Mask
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.solvers.blocks import Blocks
from pepcert.sdp.solvers.newton import Newton, Point

_MAX_ITERATIONS, _PER_ADDITION = 120, 3
_MAX_STALLS = 6
_MAX_PAUSES = 15
_MAX_WAITS = _MOST_SAFER = 10
_DIVERGED, _INFINITE = 1e30, 1e11
# A primal point of this size, with no feasible multipliers yet, is running off along a recession.
_RECEDED = 1e4
# The last digits are not worth more rows or a dearer factorization: this gap will do then.
_CLOSE = 4e-7
_USEFUL = 1e-2
_CLEARLY = 2e-7
# In gaps: so far above the iterate, the best multipliers are from long ago.
_STALE = 20
# What mending a row by mixing may cost, in gaps: before any is taken in; before it goes in with
# the others; and at the iterate to which the solve then goes back.
_TOO_DEAR, _DEAR, _SLIGHT = 40, 4, 3
_GROWTH_RATE = 0.15
_FAR, _FAR_BACK, _LATE = 1e2, 1e3, 1e-5


def solve(
    rows: Rows | Blocks,
    accuracy: float,
    reserve: Reserve | None = None,
    deadline: float = math.inf,
    is_hasty: bool = False,
) -> Solution:
    """The best strictly feasible primal and dual points met on the way to a relative gap."""
    return _Path(rows, accuracy, reserve).follow(deadline, is_hasty)


class _Path:
    def __init__(self, rows: Rows | Blocks, accuracy: float, reserve: Reserve | None) -> None:
        self._growth, self._accuracy = _Growth(rows.in_order(), reserve), accuracy
        self._floor = reserve.floor if reserve else -math.inf
        self._upper = math.inf
        self._dual: Floats | None = None
        self._safer: list[Floats] = []
        self._care = -1 if isinstance(rows, Rows) else 0
        self._start_afresh()

    def follow(self, deadline: float, is_hasty: bool) -> Solution:
        growth, iterations = self._growth, 0
        point = growth.relinked(Point.start(growth.rows))
        while (iterations := iterations + 1) <= _MAX_ITERATIONS + _PER_ADDITION * growth.count:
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
                point = growth.relinked(newton.advance(least_centering=self._centering(point)))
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
            self._safer[:0] = [] if self._dual is None else [self._dual]
            del self._safer[_MOST_SAFER:]
            self._dual, self._upper = feasible, float(growth.rows.constant @ feasible)
        self._is_settled |= newton.is_primal_feasible()
        if self._upper - growth.lower < 0.9 * earlier_width:
            self._stalls = 0
        elif self._accuracy / 100 < gap < 0.7 * self._least_gap:
            self._least_gap = gap
        else:
            self._stalls += gap < 1e-4 or (self._care == 2 and isinstance(growth.rows, Blocks))

    def _is_over(self, point: Point) -> bool:
        width = (self._upper - max(self._growth.lower, self._floor)) / _scale(point)
        is_dear = (
            self._care > 0 or not self._is_settled or point.gap <= self._accuracy * _scale(point)
        )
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
        # Only a full step leaves the multipliers with no residual.
        is_stale = self._upper - point.y[-1] > _STALE * point.gap
        if (
            np.isfinite(self._upper - growth.lower) and not is_stale
        ) or self._upper < 1.01 * self._floor:
            return 0
        self._pauses += is_late
        return 0.9 if is_late and self._pauses <= _MAX_PAUSES else 0.2

    def _solution(self, last: Point) -> Solution:
        growth, best = self._growth, self._growth.best()
        factor, y = best or (last.factor, last.y)
        dual = last.multipliers if self._dual is None else self._dual
        dual = np.pad(dual, (0, len(growth.rows) - len(dual)))
        found = best is not None, self._dual is not None
        return Solution(factor, y, dual, growth.added, *found, tuple(self._safer))


def _has_receded(point: Point) -> bool:
    size = max(np.vdot(point.factor, point.factor) / (1 + len(point.factor)), abs(point.y).max())
    return bool(size > _RECEDED * max(1, abs(point.y[-1]), point.gap))


def _scale(point: Point) -> float:
    return float(max(abs(point.y[-1]), 1e-9))


@dataclass(frozen=True)
class _Mixture:
    """A convex combination of iterates."""

    parts: tuple[tuple[float, Point], ...]
    #: Of each inequality that was given, and then of each in the reserve.
    slack: Floats

    @property
    def value(self) -> float:
        return sum(share * point.y[-1] for share, point in self.parts)

    def with_share(self, share: float, other: _Mixture) -> _Mixture:
        own = ((weight * (1 - share), point) for weight, point in self.parts)
        others = ((weight * share, point) for weight, point in other.parts)
        return _Mixture((*own, *others), self.slack + share * (other.slack - self.slack))


class _Visit(NamedTuple):
    """An iterate, with the slack of each row in the reserve and the cost of mending it."""

    point: Point
    slack: Floats
    costs: Floats


class _Growth:
    """Takes in rows from a reserve during a solve, and keeps the best point that meets them all.

    The rows in use are the given ones, and then those taken from the reserve. Near a worst case
    such as a linear function every pair is active, so the iterates go on breaking rows by about as
    much as the gap. Those need not be taken in: mixing in a little of an inner point, which meets
    them with room to spare, costs no more than some multiple of the gap.
    """

    def __init__(self, rows: Rows | Blocks, reserve: Reserve | None) -> None:
        self.rows, self._reserve = rows, reserve
        self.added = np.zeros(0, np.intp)
        self.count = 0
        self._given = int((~rows.is_equality).sum())
        self._best: _Mixture | None = None
        #: Too far from its equalities to steer by, but near enough for rounding to repair them.
        self._rough: _Mixture | None = None
        #: The mean of the feasible iterates, each weighted by one over its gap; the weights' sum.
        self._inner: _Mixture | None = None
        self._weight = 0.0
        self._first: tuple[Point, Newton] | None = None
        self._is_watching = False
        #: Whether the iterates still show nothing but their starting point.
        self._is_restarting = False
        #: The iterates that met the rows which were then in use.
        self._path: list[_Visit] = []

    @property
    def lower(self) -> float:
        return -np.inf if self._best is None else self._best.value

    def best(self) -> tuple[Floats, Floats] | None:
        """The factor and y of the best feasible point."""
        if self._best is None:
            return None
        parts = max(self._best, self._rough or self._best, key=lambda each: each.value).parts
        factor = np.concatenate([np.sqrt(share) * point.factor for share, point in parts], axis=-1)
        if len(parts) > 1:
            factor = np.asarray(np.linalg.qr(factor.mT, mode="r")).mT
        return factor, np.sum([share * point.y for share, point in parts], axis=0)

    def relinked(self, point: Point) -> Point:
        """A chain's links follow the iterate."""
        if not isinstance(self.rows, Blocks):
            return point
        self.rows, multipliers = self.rows.relinked(point.basis, point.multipliers)
        return replace(point, multipliers=multipliers)

    def widened(self, point: Point, newton: Newton) -> Point | None:
        """A point to go on from, with more rows; None if this one needs no more."""
        reserve, is_feasible = self._reserve, newton.is_primal_feasible()
        # No iterate is ever feasible if too few rows leave the value unbounded, or if the rows
        # have no interior.
        is_telling = point.y[-1] > max(_FAR, 10 * point.gap) or abs(point.y[-1]) > _FAR * point.gap
        if self._first is None and (is_feasible or is_telling):
            self._first = point, newton
        # Only a point above what is attained can be too good to be true.
        is_high = (
            reserve and reserve.limit and point.y[-1] - _CLEARLY * abs(point.y[-1]) > reserve.floor
        )
        if is_high and self._first and not self._is_watching:
            self._is_watching, self._weight = True, 0
            self._best = self._rough = self._inner = None
            if self._first[0] is not point and (restart := self.widened(*self._first)):
                return restart
        visit = self._visit(point, newton, is_feasible)
        self._is_restarting &= not (is_feasible or is_telling)
        if reserve is None or len(self.rows) >= reserve.limit or self._is_restarting:
            return None
        if is_feasible:
            self._path.append(visit)
        if visit.costs.max(initial=0) <= _TOO_DEAR:
            return None
        worst = self._worst(visit)
        return self._with(self._in_time(visit, worst), worst)

    def _in_time(self, visit: _Visit, taken: Mask) -> _Visit:
        """An iterate at which these rows were still nearly met. Too late, they make steps crawl."""
        path, gap = self._path, visit.point.gap
        if self._inner is None or not path:
            return visit

        def is_older(each: _Visit) -> bool:
            return len(each.point.slack) < len(self.rows)

        while len(path) > 1 and path[-1].costs[taken].max() >= _SLIGHT:
            if is_older(path[-2]) and path[-2].point.gap > _FAR_BACK * gap:
                break
            path.pop()
        # Going back past an earlier addition pays only near the end.
        return visit if is_older(path[-1]) and gap > _LATE * abs(visit.point.y[-1]) else path[-1]

    @cached_property
    def _waiting(self) -> Rows:
        assert self._reserve is not None
        assert self._reserve.rows is not None
        return self._reserve.rows()

    def _visit(self, point: Point, newton: Newton, is_feasible: bool) -> _Visit:
        """Keep the iterate, mended if need be, if it is the best so far."""
        slack = newton.true_slack[: self._given]
        if self._is_watching:
            slack = np.concatenate([slack, self._waiting.slack(point.factor, point.y)])
        else:
            self._path.clear()
        costs, here = np.where(slack > 0, 0, np.inf), _Mixture(((1, point),), slack)
        if is_feasible and not costs.any():
            self._weight += (weight := 1 / point.gap)
            if isinstance(self.rows, Rows):  # A chain gives no instance, and its points are large.
                self._inner = (self._inner or here).with_share(weight / self._weight, here)
            self._offer(here)
        elif not costs.any() and self._inner and newton.is_primal_feasible(strictness=1):
            self._rough = here
        elif (inner := self._inner) is not None:
            shares = np.where(slack > 0, 0, slack / (slack - inner.slack))
            costs = shares * (point.y[-1] - inner.value) / point.gap
            if newton.meets_equalities() and (share := 1.1 * shares.max(initial=0)) < 1:
                self._offer(here.with_share(share, inner))
        costs = costs[self._given :]
        costs[self.added] = 0
        return _Visit(point, slack[self._given :], costs)

    def _offer(self, feasible: _Mixture) -> None:
        if feasible.value > self.lower:
            self._best = feasible

    def _mean(self, point: Point) -> float:
        return point.gap / (self.rows.size + len(point.slack))

    def _reach(self, point: Point, waiting: Mask) -> Floats:
        """How far a step within the cone can move each of these rows."""
        norms = self._waiting.take(waiting).in_basis(point.basis).product_norms()
        return np.asarray(norms * np.sqrt(self._mean(point))).clip(1e-300)

    def _worst(self, visit: _Visit) -> Mask:
        is_dear = visit.costs > _DEAR
        depths = visit.slack[is_dear] / self._reach(visit.point, is_dear)
        most = 1 + int(max(self.rows.size / 2, _GROWTH_RATE * len(self.rows)))
        worst = np.zeros(len(is_dear), bool)
        worst[np.flatnonzero(is_dear)[np.argsort(depths, kind="stable")[:most]]] = True
        # When only a few are left, another addition would cost more than they do.
        rest = ~worst & ~np.isin(np.arange(len(worst)), self.added)
        return worst | rest if rest.sum() <= _GROWTH_RATE * len(self.rows) else worst

    def _with(self, visit: _Visit, taken: Mask) -> Point:
        """Take in these rows, and give them slacks and multipliers."""
        point, mean = visit.point, self._mean(visit.point)
        assert isinstance(self.rows, Rows)
        self.rows = Rows.stack([self.rows, self._waiting.take(taken).in_order()])
        self.added = np.concatenate([self.added, np.flatnonzero(taken)])
        self.count += 1
        new = self.added[len(point.slack) - len(self.rows) :]
        reach = self._reach(point, np.isin(np.arange(len(taken)), new))
        room = np.maximum(reach[new.argsort().argsort()], abs(visit.slack[new]))
        # Coming back from so far out takes longer than starting again.
        is_far_above = self._reserve is not None and 0 < _FAR * self._reserve.floor < point.y[-1]
        if room.max() > _FAR_BACK and (is_far_above or not self._path):
            self._is_restarting, self._path = is_far_above, []
            return Point.start(self.rows)
        return replace(
            point,
            slack=np.concatenate([point.slack, room]),
            multipliers=np.concatenate([point.multipliers, mean / room]),
        )
