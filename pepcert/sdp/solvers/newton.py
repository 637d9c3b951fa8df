"""One interior-point step: Nesterov-Todd scaling with Mehrotra's corrector."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import LinAlgError, blas, lapack

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Rows

_REFINEMENTS = 4
_START = 3.0
_MAX_ORTHOGONAL_ENTRIES = 3 * 10**7
_STRIP = 64
# A direction is long if it has this share of the longest one's length.
_LONG = 3e-3
# Columns that are this far from dependent can be factored by Cholesky too.
_APART = 1e-6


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
    def start(rows: Rows) -> Point:
        start = np.where(rows.is_equality, 0, _START)  # An equality's slack stays 0.
        y = np.zeros(rows.linear.shape[1])
        return Point(np.eye(rows.size), np.full(rows.size, _START), y, start, start)

    @property
    def factor(self) -> Floats:
        return np.asarray(self.basis * np.sqrt(self.spectrum))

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


class Newton:
    def __init__(self, rows: Rows, point: Point, care: int) -> None:
        self.care = care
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
        point, root = self._point, np.sqrt(self._point.spectrum)
        if np.linalg.norm(self._dual_residual / np.outer(root, root)) > 0.5:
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
        if has_margin and np.linalg.norm(residual / np.outer(root, root)) < 0.5:
            return point.multipliers + change
        return None

    def advance(self, least_centering: float) -> Point:
        while True:
            try:
                step, share = self._predict_and_correct(least_centering)
                break
            except LinAlgError:
                if self.care == 2:
                    raise
                self.care += 1
        point, middle = self._point, np.diag(self._point.spectrum)
        primal, dual = (min(1.0, share * length) for length in self._lengths(step))
        gram_root = np.linalg.cholesky(middle + primal * step.gram)
        # Near the central path this product is well conditioned, so squaring it loses nothing.
        squares, rotation = np.linalg.eigh(
            gram_root.T @ (middle + dual * step.remainder) @ gram_root
        )
        if not (squares > 0).all():
            raise LinAlgError
        spectrum = np.sqrt(squares)
        return Point(
            point.basis @ (gram_root @ rotation / np.sqrt(spectrum)),
            spectrum,
            point.y + primal * step.y,
            point.slack + primal * step.slack,
            point.multipliers + dual * step.multipliers,
        )

    def _predict_and_correct(self, least_centering: float) -> tuple[_Step, float]:
        """Mehrotra's step, and what share of the way to the boundary it should go."""
        point = self._point
        d, products = point.spectrum, point.slack * point.multipliers
        system = _NormalEquations(self._rows, self._diagonal(), point.basis, care=self.care)
        affine = self._direction(system, np.diag(-d * d), -products, tolerance=0.1)
        primal, dual = (min(1.0, length) for length in self._lengths(affine, is_affine=True))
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
        if self._signed.all():
            return diagonal
        trace = 1e-26 * self._rows.product_norms() ** 2 + 1e-6 * diagonal[self._signed].min()
        return np.where(self._signed, diagonal, trace)

    def _per_multiplier(self, numbers: Floats) -> Floats:
        return np.divide(numbers, self._point.multipliers, out=0 * numbers, where=self._signed)

    def _direction(
        self, system: _NormalEquations, matrix_target: Floats, row_target: Floats, tolerance: float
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
        if not error < (np.inf if self.care == 2 else 100 * tolerance):
            raise LinAlgError
        return _Step(gram, both - gram, y, slack, multipliers)

    def _lengths(self, step: _Step, *, is_affine: bool = False) -> tuple[float, float]:
        """How far the primal and the dual point can go before they leave their cones."""
        root = np.sqrt(self._point.spectrum)

        def eigenvalues(matrix: Floats) -> Floats:
            relative = matrix / root / root[:, None]
            return np.asarray(lapack.dsyev(relative.T, compute_v=False)[0]) if len(root) else root

        def length(*relative: Floats) -> float:
            return -1 / float(min(changes.min(initial=-1e-9) for changes in relative))

        primal = eigenvalues(step.gram)
        dual = -1 - primal if is_affine else eigenvalues(step.remainder)
        return (
            length(primal, step.slack / self._leeway),
            length(dual, self._per_multiplier(step.multipliers)),
        )


class _NormalEquations:
    """The linear system of an interior-point step: (M + D) m + F y = r and F^T m = e.

    M holds the inner products of the rows' matrices, D is diagonal and F is the rows' linear part.
    LAPACK is called directly, since at these sizes SciPy's checks take longer than the work.
    """

    def __init__(self, rows: Rows, diagonal: Floats, basis: Floats, *, care: int) -> None:
        """Factor M + D = R^T R, for rows that are written in this basis.

        Forming M squares the condition number. That is fatal near a worst case where nearly all
        inequalities are active, such as a quadratic of curvature mu or L. So with `care` 1 the
        entries between long directions, which dwarf the rest, are left out of M and brought in by
        QR. With `care` 2 all entries are.
        """
        long = rows.size if care == 2 else 0
        if care and rows.size and (care == 1 or not _is_affordable(rows, long)):
            _, lengths, axes = np.linalg.svd(basis)
            rows, long = rows.in_basis(axes.T), int((lengths > _LONG * lengths[0]).sum())
            long = long if _is_affordable(rows, long) else 0
        if long < rows.size:
            self._root = _cholesky_root(rows, long, diagonal, shift=1e-14 if care else 0)
        else:
            self._root = np.diag(np.sqrt(diagonal)).T
        if long:
            part = replace(rows, left=rows.left[:, :long], right=rows.right[:, :long]).matrices()
            self._root = lapack.dtpqrt(0, min(32, len(rows)), self._root, part.T, True, True)[0]
        if rows.size:
            columns = blas.dtrsm(1, self._root, rows.linear, trans_a=1)
        else:
            columns = rows.linear / self._root.diagonal()[:, None]
        self._columns, self._span = columns, None
        self._triangle, failure = lapack.dpotrf(square := blas.dsyrk(1, columns, trans=1))
        if care or failure or (self._triangle.diagonal() ** 2 < _APART * square.diagonal()).any():
            factored, scales, _, _ = lapack.dgeqrf(columns)
            self._triangle = factored[: len(scales)].copy(order="F")
            self._span = lapack.dorgqr(factored, scales, overwrite_a=True)[0]

    def solve(self, r: Floats, e: Floats) -> tuple[Floats, Floats]:
        u = blas.dtrsv(self._root, r, trans=1)
        if self._span is None:
            y = lapack.dpotrs(self._triangle, u @ self._columns - e)[0]
            return blas.dtrsv(self._root, u - self._columns @ y), y
        along = u @ self._span - blas.dtrsv(self._triangle, e, trans=1)
        return blas.dtrsv(self._root, u - self._span @ along), blas.dtrsv(self._triangle, along)


def _is_affordable(rows: Rows, long: int) -> bool:
    return len(rows) * long**2 // 2 <= _MAX_ORTHOGONAL_ENTRIES


def _cholesky_root(rows: Rows, long: int, diagonal: Floats, shift: float) -> Floats:
    if len(rows) * (len(rows) + 1000) * rows.size < 4 * len(rows.owner) ** 2:  # Fewer flops.
        triangles = rows.matrices()
        if long:
            triangles = triangles[:, np.triu_indices(rows.size)[1] >= long]
        matrix = triangles @ triangles.T
    else:
        matrix = _inner_products(rows, long)
    matrix.flat[:: len(rows) + 1] += diagonal + shift * matrix.diagonal()
    root, failure = lapack.dpotrf(matrix.T, clean=False, overwrite_a=True)
    if failure:
        raise LinAlgError
    return np.asarray(root)


def _inner_products(rows: Rows, long: int) -> Floats:
    """The lower triangle of M, for rows whose products are in order."""
    m, u, v, half = len(rows), rows.left, rows.right, rows.left / 2
    starts = np.searchsorted(rows.owner, np.arange(m + 1))

    def times(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
        """<a, b> <c, d>, without the part in which both products are over long directions."""
        first, second = a[:, long:] @ b[:, long:].T, c[:, long:] @ d[:, long:].T
        if not long:
            return np.multiply(first, second, out=first)
        first *= second + c[:, :long] @ d[:, :long].T
        second *= a[:, :long] @ b[:, :long].T
        return np.add(first, second, out=first)

    matrix = np.zeros((m, m))
    for start in range(0, m, _STRIP):  # Strips stay in the cache, and skip the upper triangle.
        end = min(start + _STRIP, m)
        these, those = slice(starts[start], starts[end]), slice(starts[end])
        # tr(sym(u v^T) sym(p q^T)) = (<u, p> <v, q> + <u, q> <v, p>) / 2
        strip = times(half[these], u[those], v[these], v[those])
        strip += times(half[these], v[those], v[these], u[those])
        if len(strip) > end - start:
            strip = np.equal.outer(np.arange(start, end), rows.owner[these]) @ strip
        is_plain = starts[end] == end
        matrix[start:end, :end] = (
            strip if is_plain else np.add.reduceat(strip, starts[:end], axis=1)
        )
    return matrix
