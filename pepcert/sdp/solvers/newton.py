"""One interior-point step: Nesterov-Todd scaling with Mehrotra's corrector.

A matrix may also be a stack of blocks. Only the linear system is then solved in another way.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, lapack

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Rows
from pepcert.sdp.solvers.blocks import BandedEquations, Blocks
from pepcert.sdp.solvers.dense import NormalEquations, is_single

_REFINEMENTS = 4
_START, _CHAIN_START = 3.0, 20.0


@dataclass(frozen=True)
class Point:
    """G = basis diag(spectrum) basis^T, and the dual slack S has basis^T S basis = diag(spectrum).

    Keeping G and S in this form resolves their small eigenvalues to full relative accuracy.
    """

    basis: Floats
    spectrum: Floats
    y: Floats
    slack: Floats
    multipliers: Floats

    @staticmethod
    def start(rows: Rows | Blocks) -> Point:
        size = _CHAIN_START if isinstance(rows, Blocks) else _START
        start = np.where(rows.is_equality, 0, size)  # An equality's slack stays 0.
        y, ones = np.zeros(rows.linear.shape[1]), np.ones(rows.shape)
        return Point(_diagonal(ones), size * ones, y, start, start)

    @property
    def factor(self) -> Floats:
        return np.asarray(self.basis * np.sqrt(self.spectrum)[..., None, :])

    @cached_property
    def gap(self) -> float:
        return float(np.vdot(self.spectrum, self.spectrum) + self.slack @ self.multipliers)


@dataclass(frozen=True)
class _Step:
    gram: Floats  # In the point's basis, like `remainder`.
    remainder: Floats
    y: Floats
    slack: Floats
    multipliers: Floats


class Newton:
    def __init__(self, rows: Rows | Blocks, point: Point, care: int) -> None:
        self.care = care
        self._point = point
        self._rows = rows = rows.in_basis(point.basis)
        products = rows.at_diagonal(point.spectrum)
        self._primal_residual = rows.constant + rows.linear @ point.y + products - point.slack
        self._dual_residual = -rows.adjoint(point.multipliers) - _diagonal(point.spectrum)
        self._signed = ~rows.is_equality
        self._mean = point.gap / (rows.size + np.count_nonzero(self._signed))
        # How far a row may be off: its slack, or for an equality what its multiplier forgives.
        self._leeway = np.where(
            self._signed, point.slack, self._mean / (1 + abs(point.multipliers))
        )
        self._flow_residual = rows.linear.T @ point.multipliers
        self._flow_residual[-1] += 1

    @property
    def true_slack(self) -> Floats:
        """Of each inequality. The point's own slacks only approach these."""
        return (self._point.slack + self._primal_residual)[self._signed]

    def meets_equalities(self, strictness: float = 100) -> bool:
        """Whether each holds to a share of its leeway."""
        return bool((strictness * abs(self._primal_residual) < self._leeway)[~self._signed].all())

    def is_primal_feasible(self, strictness: float = 100) -> bool:
        has_margin = (2 * self._primal_residual > -self._point.slack)[self._signed].all()
        return bool(has_margin) and self.meets_equalities(strictness)

    def feasible_multipliers(self) -> Floats | None:
        """The point's multipliers with their residual removed, if that leaves them a margin."""
        point = self._point
        if not self._is_slight(self._dual_residual):
            return None
        flows = abs(point.multipliers) @ abs(self._rows.linear)
        if (abs(self._flow_residual) <= 1e-14 * flows).all():
            return point.multipliers
        if (
            abs(self._flow_residual) > self._rows.room(point.multipliers) @ abs(self._rows.linear)
        ).any():
            return None  # No margin would be left.
        change = self._rows.balanced(point.multipliers) - point.multipliers
        residual = self._dual_residual - self._rows.adjoint(change)
        has_margin = (change > -0.5 * point.multipliers)[self._signed].all()
        if has_margin and self._is_slight(residual):
            return point.multipliers + change
        return None

    def _is_slight(self, residual: Floats) -> bool:
        return bool(np.linalg.norm(self._relative(residual), axis=(-2, -1)).max() < 0.5)

    def _relative(self, matrix: Floats) -> Floats:
        root = np.sqrt(self._point.spectrum)
        return matrix / root[..., None] / root[..., None, :]

    def advance(self, least_centering: float) -> Point:
        while True:
            try:
                step, share = self._predict_and_correct(least_centering)
                break
            except LinAlgError:
                if self.care == 2:
                    raise
                self.care += 1 if self.care >= 0 or is_single(self._rows) else 2
        point, middle = self._point, _diagonal(self._point.spectrum)
        primal, dual = (min(1.0, share * length) for length in self._lengths(step))
        gram_root = np.linalg.cholesky(middle + primal * step.gram)
        # Near the central path this product is well conditioned, so squaring it loses nothing.
        squares, rotation = np.linalg.eigh(
            gram_root.mT @ (middle + dual * step.remainder) @ gram_root
        )
        if not (squares > 0).all():
            raise LinAlgError
        spectrum = np.sqrt(squares)
        return Point(
            point.basis @ (gram_root @ rotation / np.sqrt(spectrum)[..., None, :]),
            spectrum,
            point.y + primal * step.y,
            point.slack + primal * step.slack,
            point.multipliers + dual * step.multipliers,
        )

    def _predict_and_correct(self, least_centering: float) -> tuple[_Step, float]:
        """Mehrotra's step, and what share of the way to the boundary it should go."""
        point = self._point
        d, products = point.spectrum, point.slack * point.multipliers
        system = (
            BandedEquations(self._rows, self._ratios(), care=self.care)
            if isinstance(self._rows, Blocks)
            else NormalEquations(self._rows, self._ratios(), point.basis, care=self.care)
        )
        affine = self._direction(system, _diagonal(-d * d), -products, tolerance=0.1)
        primal, dual = (min(1.0, length) for length in self._lengths(affine, is_affine=True))
        gram, remainder = (
            _diagonal(d) + primal * affine.gram,
            _diagonal(d) + dual * affine.remainder,
        )
        slack = point.slack + primal * affine.slack
        reached = np.vdot(gram, remainder) + slack @ (point.multipliers + dual * affine.multipliers)
        centering = float(np.clip(reached / point.gap, 0.03, 1)) ** max(
            1, 3 * min(primal, dual) ** 2
        )
        target = max(centering, least_centering) * self._mean
        second = affine.gram @ affine.remainder
        step = self._direction(
            system,
            _diagonal(target - d * d) - (second + second.mT) / 2,
            target - products - affine.slack * affine.multipliers,
            tolerance=1e-4,
        )
        return step, 0.9 + 0.08 * min(primal, dual)

    def _ratios(self) -> Floats:
        """Slack over multiplier. An equality gets a trace of it, since equalities may repeat."""
        diagonal = self._per_multiplier(self._point.slack)
        if self._signed.all():
            return diagonal
        trace = 1e-26 * self._rows.product_norms() ** 2 + 1e-6 * diagonal[self._signed].min()
        return np.where(self._signed, diagonal, trace)

    def _per_multiplier(self, numbers: Floats) -> Floats:
        return np.divide(numbers, self._point.multipliers, out=0 * numbers, where=self._signed)

    def _direction(
        self,
        system: NormalEquations | BandedEquations,
        matrix_target: Floats,
        row_target: Floats,
        tolerance: float,
    ) -> _Step:
        """Solve the Newton equations, refining until each row misses by a share of its slack."""
        rows, point, d = self._rows, self._point, self._point.spectrum
        both = 2 * matrix_target / (d[..., None] + d[..., None, :])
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
        if not error < (np.inf if self.care == 2 else 100 * tolerance):
            raise LinAlgError
        return _Step(gram, both - gram, y, slack, multipliers)

    def _lengths(self, step: _Step, *, is_affine: bool = False) -> tuple[float, float]:
        """How far the primal and the dual point can go before they leave their cones."""

        def length(*relative: Floats) -> float:
            return -1 / float(min(changes.min(initial=-1e-9) for changes in relative))

        primal = _eigenvalues(self._relative(step.gram))
        dual = -1 - primal if is_affine else _eigenvalues(self._relative(step.remainder))
        return (
            length(primal, step.slack / self._leeway),
            length(dual, self._per_multiplier(step.multipliers)),
        )


def _diagonal(entries: Floats) -> Floats:
    return entries[..., None] * np.eye(entries.shape[-1])


def _eigenvalues(matrix: Floats) -> Floats:
    if matrix.ndim > 2 or not matrix.size:
        return np.asarray(np.linalg.eigvalsh(matrix), float)
    return np.asarray(lapack.dsyev(matrix.T, compute_v=False)[0])  # It has less to check.
