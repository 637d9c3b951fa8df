"""A primal-dual interior-point method on the factored rows.

Nesterov-Todd scaling with Mehrotra's corrector. Its iterates keep a margin to every inequality,
which is what rounding to rationals needs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pepcert.sdp.backends.normal_equations import NormalEquations
from pepcert.sdp.rows import Floats, Rows, Solution

_MAX_ITERATIONS = 120
_MAX_STALLS = 6
_MAX_PAUSES = 15
_REFINEMENTS = 4
_START = 3.0
_DIVERGED = 1e30


@dataclass(frozen=True)
class _Point:
    """G = basis diag(spectrum) basis^T, and the dual slack S has basis^T S basis = diag(spectrum).

    Keeping G and S in this form resolves their small eigenvalues to full relative accuracy.
    """

    basis: Floats
    spectrum: Floats
    y: Floats
    slack: Floats
    multipliers: Floats

    @property
    def gap(self) -> float:
        return float(self.spectrum @ self.spectrum + self.slack @ self.multipliers)


@dataclass(frozen=True)
class _Step:
    gram: Floats  # In the point's basis, like `remainder`.
    remainder: Floats
    y: Floats
    slack: Floats
    multipliers: Floats


def solve(rows: Rows, accuracy: float) -> Solution | None:
    """The best strictly feasible primal and dual points met on the way to a relative gap."""
    start = np.where(rows.is_equality, 0, _START)  # An equality's slack stays 0.
    y = np.zeros(rows.linear.shape[1])
    point = _Point(np.eye(rows.size), np.full(rows.size, _START), y, start, start)
    primal = dual = None
    lower, upper = -np.inf, np.inf
    stalls, pauses, carefully = 0, 0, False
    for _ in range(_MAX_ITERATIONS):
        newton = _Newton(rows, point, carefully)
        width = upper - lower
        if newton.is_primal_feasible and point.y[-1] > lower:
            primal, lower = point, point.y[-1]
        if (
            feasible := newton.feasible_multipliers()
        ) is not None and rows.constant @ feasible < upper:
            dual, upper = feasible, float(rows.constant @ feasible)
        scale = max(abs(point.y[-1]), 1e-9)
        stalls = 0 if upper - lower < 0.9 * width else stalls + (point.gap < 1e-4 * scale)
        if upper - lower <= accuracy * scale or stalls > _MAX_STALLS or point.gap > _DIVERGED:
            break
        # Until both points are feasible, staying central lets the residuals outrun the gap.
        centering = 0 if np.isfinite(upper - lower) else 0.2
        if centering and point.gap < 1e-2 * scale and (pauses := pauses + 1) <= _MAX_PAUSES:
            centering = 0.9
        try:
            point = newton.advance(least_centering=centering)
        except linalg.LinAlgError:
            break
        carefully = newton.carefully
    primal, dual = primal or point, point.multipliers if dual is None else dual
    return Solution(primal.basis * np.sqrt(primal.spectrum), primal.y, dual)


class _Newton:
    def __init__(self, rows: Rows, point: _Point, carefully: bool) -> None:
        self.carefully = carefully
        self._point = point
        self._rows = rows = rows.in_basis(point.basis)
        products = rows.total((rows.left * rows.right) @ point.spectrum)
        self._primal_residual = rows.constant + rows.linear @ point.y + products - point.slack
        self._dual_residual = -rows.adjoint(point.multipliers) - np.diag(point.spectrum)
        self._signed = ~rows.is_equality
        self._mean = point.gap / (rows.size + np.count_nonzero(self._signed))
        # How far a row may be off: its slack, or for an equality what its multiplier forgives.
        self._leeway = np.where(
            self._signed, point.slack, self._mean / (1 + abs(point.multipliers))
        )
        self._flow_residual = rows.linear.T @ point.multipliers
        self._flow_residual[-1] += 1

    @property
    def is_primal_feasible(self) -> bool:
        residual = self._primal_residual
        return bool(
            (np.where(self._signed, -2 * residual, 1e2 * abs(residual)) < self._leeway).all()
        )

    def feasible_multipliers(self) -> Floats | None:
        """The point's multipliers with their residual removed, if that leaves them a margin."""
        point, root = self._point, np.sqrt(self._point.spectrum)
        if np.linalg.norm(self._dual_residual / np.outer(root, root)) > 0.5:
            return None
        change = self._rows.balanced(point.multipliers) - point.multipliers
        residual = self._dual_residual - self._rows.adjoint(change)
        has_margin = (change > -0.5 * point.multipliers)[self._signed].all()
        if has_margin and np.linalg.norm(residual / np.outer(root, root)) < 0.5:
            return point.multipliers + change
        return None

    def advance(self, least_centering: float) -> _Point:
        try:
            step, share = self._predict_and_correct(least_centering)
        except linalg.LinAlgError:
            if self.carefully:
                raise
            self.carefully = True
            step, share = self._predict_and_correct(least_centering)
        point, middle = self._point, np.diag(self._point.spectrum)
        primal, dual = (min(1.0, share * length) for length in self._lengths(step))
        gram_root = np.linalg.cholesky(middle + primal * step.gram)
        remainder_root = np.linalg.cholesky(middle + dual * step.remainder)
        _, spectrum, rotation = np.linalg.svd(remainder_root.T @ gram_root)
        return _Point(
            point.basis @ (gram_root @ rotation.T / np.sqrt(spectrum)),
            spectrum,
            point.y + primal * step.y,
            point.slack + primal * step.slack,
            point.multipliers + dual * step.multipliers,
        )

    def _predict_and_correct(self, least_centering: float) -> tuple[_Step, float]:
        """Mehrotra's step, and what share of the way to the boundary it should go."""
        point = self._point
        d, products = point.spectrum, point.slack * point.multipliers
        system = NormalEquations(self._rows, self._diagonal(), carefully=self.carefully)
        affine = self._direction(system, np.diag(-d * d), -products, tolerance=0.1)
        primal, dual = (min(1.0, length) for length in self._lengths(affine))
        gram, remainder = np.diag(d) + primal * affine.gram, np.diag(d) + dual * affine.remainder
        slack = point.slack + primal * affine.slack
        reached = np.vdot(gram, remainder) + slack @ (point.multipliers + dual * affine.multipliers)
        centering = float(np.clip(reached / point.gap, 0.03, 1)) ** max(
            1, 3 * min(primal, dual) ** 2
        )
        target = max(centering, least_centering) * self._mean
        second = affine.gram @ affine.remainder
        step = self._direction(
            system,
            np.diag(target - d * d) - (second + second.T) / 2,
            target - products - affine.slack * affine.multipliers,
            tolerance=1e-4,
        )
        return step, 0.9 + 0.08 * min(primal, dual)

    def _diagonal(self) -> Floats:
        """Slack over multiplier. An equality gets a trace of it, since equalities may repeat."""
        diagonal = self._per_multiplier(self._point.slack)
        trace = 1e-22 * self._rows.product_norms() ** 2 + 1e-6 * diagonal[self._signed].min()
        return np.where(self._signed, diagonal, trace)

    def _per_multiplier(self, numbers: Floats) -> Floats:
        return np.divide(numbers, self._point.multipliers, out=0 * numbers, where=self._signed)

    def _direction(
        self, system: NormalEquations, matrix_target: Floats, row_target: Floats, tolerance: float
    ) -> _Step:
        """Solve the Newton equations, refining until each row misses by a share of its slack."""
        rows, point, d = self._rows, self._point, self._point.spectrum
        both = 2 * matrix_target / (d[:, None] + d)
        gram, slack = both - self._dual_residual, self._per_multiplier(row_target)
        multipliers, y = np.zeros(len(rows)), np.zeros_like(point.y)
        for refinement in range(_REFINEMENTS + 1):
            miss = slack - self._primal_residual - rows.apply(gram) - rows.linear @ y
            error = abs(miss / self._leeway).max()
            if refinement == _REFINEMENTS or (refinement and error < tolerance):
                break
            change, y_change = system.solve(
                miss, -self._flow_residual - rows.linear.T @ multipliers
            )
            multipliers, y = multipliers + change, y + y_change
            gram = gram + rows.adjoint(change)
            slack = slack - self._per_multiplier(point.slack * change)
        if not error < (np.inf if self.carefully else 100 * tolerance):
            raise linalg.LinAlgError
        return _Step(gram, both - gram, y, slack, multipliers)

    def _lengths(self, step: _Step) -> tuple[float, float]:
        """How far the primal and the dual point can go before they leave their cones."""
        point = self._point
        root = np.sqrt(point.spectrum)

        def length(matrix: Floats, relative: Floats) -> float:
            eigenvalues = np.linalg.eigvalsh(matrix / np.outer(root, root))
            return -1 / float(min(eigenvalues.min(initial=-1e-9), relative.min(initial=-1e-9)))

        return (
            length(step.gram, step.slack / self._leeway),
            length(step.remainder, self._per_multiplier(step.multipliers)),
        )
