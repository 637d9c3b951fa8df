"""Making a rounded witness meet its equalities exactly.

They are quadratic in the coordinates, and may have no rational solution. But they are linear in
the inner product and the values, so a few entries of those take up the miss.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement, combine, evaluate
from pepcert.proof.evidence import Witness
from pepcert.sdp.program.inequalities import mix
from pepcert.sdp.program.rational_matrices import leading_columns, unit_rows


def meet_equalities(statement: Statement, equalities: Sequence[Form], witness: Witness) -> Witness:
    vectors, d = witness.expand(statement), witness.dimension
    images = witness.images(vectors)
    misses = [evaluate(form, vectors, witness.values, images) for form in equalities]
    if not any(misses):
        return witness
    identity = [[fmpq(int(a == b)) for b in range(d)] for a in range(d)]
    metric = [list(row) for row in witness.metric or identity]
    floats = np.array([[to_float(vector[k]) for k in range(d)] for vector in vectors])
    floats *= np.sqrt([to_float(metric[k][k]) for k in range(d)])
    sizes = abs(np.array([to_float(value) for value in witness.values]))
    first, second = np.triu_indices(d)
    slopes = np.zeros((len(equalities), len(first) + len(sizes)))
    for row, form in zip(slopes, equalities, strict=True):
        for c, u, v in form.products:
            outer = to_float(c) * np.outer(mix(u, floats), mix(v, floats))
            row[: len(first)] += (outer + outer.T)[first, second]
        for index, c in form.values.items():  # A value moves other rows more than the metric does.
            row[len(first) + index] = 1e-6 * to_float(c) * (sizes[index] or sizes.max() or 1)
    slopes = unit_rows(slopes)
    independent = leading_columns(slopes.T, 1e-13)
    pivots = leading_columns(slopes[independent], 0)

    def exact_slopes(form: Form) -> list[fmpq]:
        total: dict[int, fmpq] = defaultdict(fmpq)
        for c, left, right in form.products:
            u, v = combine(left, vectors), combine(right, vectors)
            for k in (k for k in pivots if k < len(first)):
                a, b = int(first[k]), int(second[k])
                total[k] += c * (u[a] * v[b] + u[b] * v[a])
        return [total[k] + form.values.get(k - len(first), 0) for k in pivots]

    system = fmpq_mat([exact_slopes(equalities[r]) for r in independent])
    changes = system.solve(fmpq_mat([[-misses[r]] for r in independent])).entries()
    values = list(witness.values)
    for k, change in zip(pivots, changes, strict=True):
        if k < len(first):
            metric[first[k]][second[k]] += change
            metric[second[k]][first[k]] += change
        else:
            values[k - len(first)] += change
    return Witness(witness.vectors, tuple(values), metric)
