"""Making a rounded witness meet its equalities exactly.

They are quadratic in the coordinates, and may have no rational solution. But they are linear in
the inner product and the values, so a few entries of those take up the miss. In the unknowns' own
coordinates each equality has few entries, so the system falls apart and its numbers stay short.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pepcert.arrays import Floats, Indices
from pepcert.conic.rationals import as_matrix, leading_columns, unit_rows
from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine, evaluate
from pepcert.proof.evidence import Witness
from pepcert.sdp.program.chart import as_floats
from pepcert.sdp.program.inequalities import mix


def meet_equalities(statement: Statement, equalities: Sequence[Form], witness: Witness) -> Witness:
    """The unknowns are numbered: entry (a, b) of the metric as a d + b, and then the values."""
    vectors, d = witness.expand(statement), witness.dimension
    images = witness.images(vectors)
    misses = [evaluate(form, vectors, witness.values, images) for form in equalities]
    if not any(misses):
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
