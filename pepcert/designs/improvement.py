"""Improving a fixed-step method, by the gradient that the dual solution gives.

The worst case has a kink at every local optimum. So the proof is linearized in the steps, and one
program finds new multipliers together with the best change of steps within a trust region.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pepcert.arrays import Floats, Mask
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.sdp.program.chart import centering
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.rows import Rows
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.program.short_rows import shortened
from pepcert.sdp.solvers import SOLVERS

_MAX_TRIALS = 150


@dataclass(frozen=True)
class Candidate:
    #: The lower triangle of a Scheme's steps.
    steps: Floats
    value: float
    #: The derivative of the weighted inequalities in each free step is <left, G right>.
    left: Floats
    right: Floats
    #: Whether the search ended because no change of steps seemed to help.
    is_stationary: bool = False


class Designer:
    def __init__(self, statement: Statement, free: Mask) -> None:
        """`statement` is for any gradient method of this length. `free` marks the steps to vary."""
        lowering = Lowering(statement)
        self._statement = statement = lowering.statement
        inequalities, named = (
            Inequalities(statement, lowering.families),
            np.eye(len(statement.vectors)),
        )
        every = np.arange(len(inequalities))
        self._long = inequalities.rows(every, named)
        self._short = shortened(inequalities, every, named, self._long)
        (f,) = statement.functions
        self._points = [sample.point for sample in f.samples[1:]]
        self._gradients = [sample.gradient or 0 for sample in f.samples[1:]]
        self._solution, self._free = f.samples[0].point, free
        self._mu, self._L = to_float(centering(f)), float(f.function_class._constant("L"))

    def evaluate(
        self, steps: Floats, accuracy: float, guess: float | None = None
    ) -> Candidate | None:
        vectors = self._vectors(steps)
        solved = self._solve(
            self._long.in_basis(vectors), self._short.in_basis(vectors), accuracy, guess
        )
        if solved is None:
            return None
        value, weights = solved
        pulls = 2 * self._short.adjoint(weights)[self._points[1:]] @ vectors
        later = np.cumsum(pulls[::-1], axis=0)[::-1]  # Step k moves every point after it.
        k, j = np.nonzero(self._free)
        return Candidate(steps, value, -vectors[self._gradients][j] / self._L, later[k])

    def improve(self, best: Candidate, radius: float, tolerance: float) -> Candidate:
        """Descend until the gain that is in sight is a relative `tolerance`."""
        accuracy = max(tolerance / 10, 1e-9)
        best = self.evaluate(best.steps, accuracy, best.value) or best
        for _ in range(_MAX_TRIALS):
            proposal = self._propose(best, radius, accuracy)
            if proposal is not None and best.value - proposal[0] <= tolerance * best.value:
                return replace(best, is_stationary=True)
            tried = proposal and self.evaluate(proposal[1], accuracy, best.value)
            gain = (
                (best.value - tried.value) / (best.value - proposal[0]) if proposal and tried else 0
            )
            if tried and gain > 0:
                best = tried
            radius *= 1.6 if gain > 0.7 else 1 if gain > 0.25 else 0.35
            if radius < 1e-10:
                break
        return best

    def _propose(
        self, at: Candidate, radius: float, accuracy: float
    ) -> tuple[float, Floats] | None:
        """The value that the linearized proof promises, and the steps that it asks for."""
        count, vectors = len(at.left), self._vectors(at.steps)
        width, unit = self._long.linear.shape[1], np.eye(count)
        # t >= |derivative| for each step, and the objective pays radius * t.
        limits = Rows(
            np.zeros(2 * count),
            np.hstack([np.vstack([unit, unit]), np.zeros((2 * count, width))]),
            np.vstack([at.left, -at.left]),
            np.vstack([at.right, at.right]),
            np.arange(2 * count),
            np.zeros(2 * count, bool),
        )
        linear = np.hstack([radius * self._long.linear[:, -1:] * np.ones(count), self._long.linear])
        both = (
            Rows.stack([replace(rows.in_basis(vectors), linear=linear), limits])
            for rows in (self._long, self._short)
        )
        if (solved := self._solve(next(both), next(both), accuracy, at.value)) is None:
            return None
        steps = at.steps.copy()
        steps[self._free] += solved[1][-2 * count : -count] - solved[1][-count:]
        return solved[0], steps

    def _vectors(self, steps: Floats) -> Floats:
        """The named vectors in the unknowns, with x* = 0 and g = mu x + w, in natural units."""
        unknowns = [k for k in self._statement.unknowns if k != self._solution]
        vectors = np.eye(len(self._statement.vectors))[:, unknowns]
        x, g = self._points, self._gradients
        for k in range(len(x)):
            if k:
                vectors[x[k]] = vectors[x[k - 1]] - steps[k - 1, :k] @ vectors[g[:k]] / self._L
            size = min(float(np.linalg.norm(vectors[x[k]])), 1) if self._mu else 1
            vectors[g[k]] = (
                self._mu * vectors[x[k]] + size * (self._L - self._mu) / 2 * vectors[g[k]]
            )
        return vectors

    def _solve(
        self, long: Rows, short: Rows, accuracy: float, guess: float | None
    ) -> tuple[float, Floats] | None:
        """The value and every row's multiplier."""
        reduction = Reduction(long)
        if reduction.is_unbounded:
            return None
        scaling = Scaling(reduction.apply(), np.ones(reduction.kept_vectors.sum()), guess)
        rows = scaling.apply(reduction.restrict(reduction.rows, short).take(reduction.kept_rows))
        if (found := SOLVERS["native"].load()(rows, accuracy)) is None:
            return None
        value = float(rows.constant @ found.multipliers)
        if not abs(value - found.y[-1]) <= max(100 * accuracy, 1e-6) * abs(value):
            return None
        weights = np.zeros(len(long))
        weights[reduction.kept_rows] = scaling.invert(found).multipliers
        return value * scaling.value_unit, weights
