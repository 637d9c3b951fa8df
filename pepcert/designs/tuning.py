"""Tuning a method's own parameters, for its worst case after n steps or for its linear rate.

The method is only ever traced and certified, so any setting will do. The worst case has kinks, so
the search uses no derivative: an even sample of the ranges, and then Nelder and Mead's simplex.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.clock import check_time, deadline_in, until
from pepcert.designs.search import last_proof
from pepcert.display.figures import BLUE, RED, new_figure, plain, tidy
from pepcert.errors import InputError
from pepcert.exact.numbers import exact, to_float
from pepcert.model.question import Question
from pepcert.model.steps.range_text import read_ranges
from pepcert.model.steps.ranges import is_parameter
from pepcert.rates.rate import Rate, rate
from pepcert.sdp.evidence.bounds import Goal
from pepcert.sdp.search import Progress
from pepcert.worst_cases.certify import solve_model
from pepcert.worst_cases.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A point is how far along each range it lies, in whole parts of this many.
_PARTS = 10**8
#: For each parameter: the points of the sample, and the most if none of them has a bound.
_SAMPLES, _MOST_SAMPLES = 8, 64
#: The side of the first simplex. For d >= 2 parameters, a descent tries `_TRIALS` d^2 points.
_REACH, _TRIALS = 0.15, 18


class Tuner:
    def __init__(self, question: Question, n: int | None, ranges: Any, metric: Any) -> None:
        """With no n, the rate is tuned. `metric` is as it was given, for `rate` has its default."""
        self._question, self._n, self._metric = question, n, metric
        self._ranges = read_ranges(ranges, question)
        self.names = [*self._ranges.values]
        if not self.names or not all(is_parameter(question, name) for name in self.names):
            raise InputError('give ranges to parameters of the method only, as in "0 < h < 2"')
        if n is None and (question.initial != "distance2" or question.choices is not None):
            raise InputError("a rate has no initial condition and no choices; give n too")
        #: The best point so far, and its bound.
        self._best, self._least = np.full(len(self.names), 0.5), math.inf

    def tuned(
        self, starts: int, seed: int, progress: Progress
    ) -> tuple[dict[str, Any], Result | Rate]:
        """The parameters and their bound."""
        with until(deadline_in()):
            self._search(starts, seed, progress)
        params = dict(sorted(self._at(self._best).params.items()))
        return params, last_proof(lambda: self._answer(self._best))

    def _search(self, starts: int, seed: int, progress: Progress) -> None:
        """More starts only add to the points that are tried."""
        size = len(self.names)
        # The powers of this generalized golden ratio spread any number of points evenly.
        strides = max(np.roots([1, *[0] * (size - 1), -1, -1]).real) ** -np.arange(1.0, size + 1)
        for count in range(_MOST_SAMPLES * size):
            if count < _SAMPLES * size or self._least == math.inf:
                progress(f"sampling the ranges, point {count + 1}")
                self._try((0.5 + count * strides) % 1, self._least)
        if (sampled := self._least) < math.inf:
            self._descend(self._best, progress)
        for point in np.random.default_rng(seed).random((starts, size)):
            # A good point behind a hill may lie in another valley.
            here = self._try(point, sampled)
            if here < sampled and here < self._try((point + self._best) / 2):
                self._descend(point, progress)

    def plot(self) -> Figure:
        figure = new_figure(1 + 3.6 * (size := len(self.names)), 3.4)
        panels = figure.subplots(1, size, sharey=True, squeeze=False)[0]
        for name, panel in zip(sorted(self.names), panels, strict=True):
            moves = np.outer(np.linspace(-0.15, 0.15, 21), np.equal(self.names, name))
            points = np.unique((self._best + moves).clip(0, 1), axis=0)
            *values, tuned = (float(self._at(p).params[name]) for p in (*points, self._best))
            panel.plot(values, [*map(self._bound, points)], ".-", color=BLUE)
            panel.plot(tuned, self._least, "*", color=RED, markersize=12)
            panel.set(xlabel=plain(name), yscale="log" if self._n and self._least else "linear")
            tidy(panel)
        panels[0].set_ylabel(f"worst case at n = {self._n}" if self._n else "proved rate")
        return figure

    def _descend(self, start: Floats, progress: Progress) -> None:
        """In angles whose squared sines are the point, so that a simplex never meets an end."""
        from scipy.optimize import minimize

        size, seen = len(start), [math.inf] * (len(start) + 1)

        def logarithm(angles: Floats) -> float:
            progress(f"tuning, the best so far is {self._least:.6g}")
            # A point that is worse than a whole simplex of others will not be kept.
            seen.append(self._try(np.sin(angles) ** 2, sorted(seen)[size]))
            return math.log(max(seen[-1], 1e-300))

        simplex = np.arcsin(np.sqrt(start)) + _REACH * np.eye(size + 1, size, -1)
        spread = 1e-4 if size > 1 else 1e-8 if self._n else 1e-5  # A rate has five digits only.
        options = {"initial_simplex": simplex, "fatol": spread, "xatol": _REACH / 10}
        options["maxfev"] = _TRIALS * max(size, 2) ** 2
        minimize(logarithm, simplex[0], method="Nelder-Mead", options=options)

    def _try(self, point: Floats, enough: float = math.inf) -> float:
        check_time()
        if (bound := self._bound(point, enough)) < self._least:
            self._best, self._least = point, bound
        return bound

    def _bound(self, point: Floats, enough: float = math.inf) -> float:
        """The certified bound, or infinity. An instance above `enough` will do in its place."""
        try:
            found = self._answer(point, lambda claim: to_float(claim.attained or fmpq()) > enough)
        except (InputError, ZeroDivisionError):
            return math.inf  # The method refuses this point. If it refuses all, `tuned` says why.
        if isinstance(found, Rate):
            return float(found.rate) if found.rate is not None else math.inf
        bound = found.lower if (found.lower or 0) > enough else found.upper
        return math.inf if bound is None else to_float(exact(bound))

    def _answer(self, point: Floats, goal: Goal | None = None) -> Result | Rate:
        q = self._at(point)
        if self._n is not None:
            return solve_model(q.posed(self._n).model, None, None, goal=goal)
        options = {"metric": self._metric, "longest_cycle": 0, "sublinear": False}
        return rate(q.method, q.function_class, params=q.params, **options)

    def _at(self, point: Floats) -> Question:
        shares = tuple(fmpq(round(share * _PARTS), _PARTS) for share in point)
        values = self._ranges.at(self._ranges.point(shares, margin=fmpq(1, 10**6)))
        return self._ranges.asked(self._question, values)
