"""Making an instance of a solver's point: deep inside, in few dimensions, and on its equalities."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pepcert.arrays import Floats, Indices, Mask
from pepcert.conic.rationals import as_matrix, leading_columns, unit_rows
from pepcert.exact.evaluation import evaluate
from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine
from pepcert.proof.evidence import Witness
from pepcert.sdp.program.chart import as_floats
from pepcert.sdp.program.inequalities import mix
from pepcert.sdp.program.rows import Rows, Solution
from pepcert.sdp.solvers import Backend

_NO_MARGIN = 1e-8
_BINDS = 1e-6
_NEGLIGIBLE = 2e-3
_MAX_UNKNOWNS = 1500
_GAUSS_NEWTON_STEPS = 6


def deepest_point(rows: Rows, backend: Backend) -> Solution | None:
    """Maximize the least slack of scaled rows, up to 1. That slack is appended to y."""
    widened = replace(rows, linear=np.hstack([rows.linear, -1.0 * ~rows.is_equality[:, None]]))
    at_most_one = replace(
        widened.take(np.zeros(len(rows), bool)),
        constant=np.ones(1),
        linear=-np.eye(widened.linear.shape[1])[-1:],
        is_equality=np.zeros(1, bool),
    )
    solution = backend(Rows.stack([widened, at_most_one]), 0.01)
    return solution and replace(solution, multipliers=solution.multipliers[:-1])


def implied_equalities(rows: Rows, backend: Backend) -> Mask:
    """The inequalities that hold with equality at every feasible point.

    A normal at a convex combination of known points of a set is orthogonal to them all, say.
    """
    binds, others = np.zeros(len(rows), bool), rows.linear[:, -1] == 0
    # The objective can always give way, so its rows never bind.
    deepest = deepest_point(replace(rows, linear=rows.linear[:, :-1]).take(others), backend)
    if deepest is not None and deepest.y[-1] <= _NO_MARGIN:
        binds[others] = deepest.multipliers > _BINDS
    return binds & ~rows.is_equality


def lower_rank(rows: Rows, solution: Solution) -> Solution | None:
    """Drop the tiny dimensions, then restore every row's slack by Gauss-Newton steps."""
    if rows.is_equality.any():  # Meeting them exactly takes dimensions to spare.
        return None
    axes, lengths, _ = np.linalg.svd(solution.factor, full_matrices=False)
    rank = np.count_nonzero(lengths > _NEGLIGIBLE * lengths.max(initial=0))
    wanted = rows.slack(solution.factor, solution.y)
    if not 0 < rank < len(lengths) or rank * rows.size > _MAX_UNKNOWNS or wanted.min() <= 0:
        return None
    factor, y = axes[:, :rank] * lengths[:rank], solution.y.copy()
    y[-1] -= 2e-8 * abs(y[-1])  # Fewer dimensions leave less room, so give up a little value.
    wanted = np.maximum(wanted, rows.slack(solution.factor, y))
    for _ in range(_GAUSS_NEWTON_STEPS):
        slack = rows.slack(factor, y)
        if (slack > 0.05 * wanted).all():
            return replace(solution, factor=factor, y=y)
        left, right = rows.left @ factor, rows.right @ factor
        slopes = rows.left[:, :, None] * right[:, None] + rows.right[:, :, None] * left[:, None]
        jacobian = np.hstack([rows.by_owner @ slopes.reshape(len(left), -1), rows.linear[:, :-1]])
        # A row may move by about its own slack; the unknowns by little enough to stay linear.
        system = np.vstack([jacobian / wanted[:, None], 1e4 * np.eye(jacobian.shape[1])])
        miss = np.concatenate([1 - slack / wanted, np.zeros(jacobian.shape[1])])
        change = np.linalg.lstsq(system, miss, rcond=None)[0]
        factor = factor + change[: factor.size].reshape(factor.shape)
        y[:-1] += change[factor.size :]
    return None


def meet_equalities(statement: Statement, equalities: Sequence[Form], witness: Witness) -> Witness:
    """Make a rounded witness meet its equalities exactly.

    They are quadratic in the coordinates, and may have no rational solution. But they are linear
    in the inner product and the values, so a few entries of those take up the miss. Each equality
    has few entries, so the system falls apart and its numbers stay short. The unknowns are
    numbered: entry (a, b) of the metric as a d + b, and then the values.
    """
    vectors, d = witness.expand(statement), witness.dimension
    images = witness.images(vectors)
    misses = [evaluate(form, vectors, witness.values, images) for form in equalities]
    if not (any(misses) and any(form.products or form.values for form in equalities)):
        return witness
    identity = [[fmpq(int(a == b)) for b in range(d)] for a in range(d)]
    metric, values = [list(row) for row in witness.metric or identity], list(witness.values)
    floats = as_floats(vectors, d) * np.sqrt([to_float(metric[k][k]) for k in range(d)])
    slopes = _slopes(equalities, floats, abs(np.array(list(map(to_float, values)))))
    for rows, pivots in square_systems(slopes):
        if not any(misses[r] for r in rows):
            continue
        partners: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for k, (a, b) in enumerate(divmod(pivot, d) for pivot in pivots):
            for one, other in ((a, b), (b, a)) if a < d else ():
                partners[one].append((other, k))
        places = {pivot - d * d: k for k, pivot in enumerate(pivots) if pivot >= d * d}
        system = [_exact_slopes(equalities[r], vectors, partners, places) for r in rows]
        changes = as_matrix(system, len(pivots)).solve(fmpq_mat([[-misses[r]] for r in rows]))
        for pivot, change in zip(pivots, changes.entries(), strict=True):
            if pivot < d * d:
                a, b = divmod(pivot, d)
                metric[a][b] += change
                metric[b][a] += change
            else:
                values[pivot - d * d] += change
    return Witness(witness.vectors, tuple(values), metric)


def _slopes(equalities: Sequence[Form], vectors: Floats, sizes: Floats) -> sparse.csr_array:
    d, entries = vectors.shape[1], []
    for r, form in enumerate(equalities):
        for c, left, right in form.products:
            u, v = to_float(c) * mix(left, vectors), mix(right, vectors)
            a, b = np.flatnonzero(u)[:, None], np.flatnonzero(v)
            places = (np.minimum(a, b) * d + np.maximum(a, b)).ravel()
            entries.append(
                (np.full(len(places), r), places, (u[a] * v[b] * (1 + (a == b))).ravel())
            )
        for index, c in form.values.items():  # A value moves other rows more than the metric does.
            slope = 1e-6 * to_float(c) * (sizes[index] or sizes.max() or 1)
            entries.append((np.array([r]), np.array([d * d + index]), np.array([slope])))
    rows, columns, numbers = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((numbers, (rows, columns)), (len(equalities), d * d + len(sizes)))


def square_systems(slopes: sparse.csr_array) -> Iterator[tuple[list[int], list[int]]]:
    """For each group of equalities that share unknowns: independent ones, and their pivots."""
    pattern = abs(slopes).sign()
    count, groups = connected_components(pattern @ pattern.T, directed=False)
    for group in range(count):
        rows: Indices = np.flatnonzero(groups == group)
        spans = [slice(*slopes.indptr[r : r + 2]) for r in rows]
        columns = np.unique(np.concatenate([slopes.indices[span] for span in spans]))
        block = np.zeros((len(rows), len(columns)))
        for row, span in zip(block, spans, strict=True):
            row[np.searchsorted(columns, slopes.indices[span])] = slopes.data[span]
        pivots = leading_columns(block := unit_rows(block), 1e-13)
        if len(pivots) < len(rows):
            rows = rows[leading_columns(block[:, pivots].T, 0)[: len(pivots)]]
        yield rows.tolist(), columns[pivots].tolist()


def _exact_slopes(
    form: Form,
    vectors: list[Coordinates],
    partners: dict[int, list[tuple[int, int]]],
    places: dict[int, int],
) -> dict[int, fmpq]:
    """On the pivots. `partners[a]` has each (b, k) for which entry (a, b) is the k-th pivot."""
    total: dict[int, fmpq] = defaultdict(fmpq)
    for c, left, right in form.products:
        u, v = sorted((combine(left, vectors), combine(right, vectors)), key=Coordinates.length)
        for a in partners:
            if weight := u[a]:
                for b, k in partners[a]:
                    total[k] += c * weight * v[b]
    return {**total, **{places[index]: c for index, c in form.values.items() if index in places}}
