"""From floating-point multipliers to rational ones on which the free variables cancel exactly."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from pepcert.model.forms import Linear
from pepcert.model.statement import combine
from pepcert.proof.evidence import Multipliers, RejectedError
from pepcert.sdp.chart import Chart, rational
from pepcert.sdp.inequalities import Inequalities
from pepcert.sdp.reduction import Reduction
from pepcert.sdp.rows import Floats
from pepcert.sdp.working_set import WorkingSet


def round_multipliers(
    chart: Chart, inequalities: Inequalities, working: WorkingSet, dual: Floats
) -> Multipliers:
    """`dual` has the multipliers of the reduced program."""
    reduction = working.reduction
    kept = working.numbers[reduction.kept_rows].tolist()
    weights = [rational(multiplier) for multiplier in dual]
    columns = {column: k for k, column in enumerate(reduction.kept_columns.tolist())}
    equations = [_coefficients(chart, inequalities, reduction, columns, n) for n in kept]

    miss = fmpq_mat(len(columns), 1)
    miss[len(columns) - 1, 0] = -1
    for weight, coefficients in zip(weights, equations, strict=True):
        for k, coefficient in coefficients.items():
            miss[k, 0] -= weight * coefficient
    # The large multipliers take up the miss, because it is least likely to change their sign.
    shares = (reduction.apply().linear * dual[:, None]).T
    shares /= np.linalg.norm(shares, axis=1, keepdims=True).clip(1e-300)
    pivots = linalg.qr(shares, mode="r", pivoting=True)[1][: len(columns)].tolist()
    system = fmpq_mat([[equations[r].get(k, 0) for r in pivots] for k in range(len(columns))])
    try:
        changes = system.solve(miss).entries()
    except (ZeroDivisionError, ValueError):
        raise RejectedError("the function values cannot be made to cancel") from None
    for r, change in zip(pivots, changes, strict=True):
        weights[r] += change
    return assemble(chart, inequalities, dict(zip(kept, weights, strict=True)), reduction)


def assemble(
    chart: Chart, inequalities: Inequalities, weights: dict[int, fmpq], reduction: Reduction
) -> Multipliers:
    count, forms = len(chart.statement.objectives), len(inequalities.forms)
    written = tuple(weights.get(number, fmpq(0)) for number in range(forms))
    conditions = {inequalities.instance(n): w for n, w in weights.items() if n >= forms and w}
    removed = np.flatnonzero(~reduction.kept_vectors).tolist()
    kernel = _echelon([chart.direction(k) for k in removed], len(chart.position))
    return Multipliers(written[:count], written[count:], conditions, kernel)


def _coefficients(
    chart: Chart,
    inequalities: Inequalities,
    reduction: Reduction,
    columns: dict[int, int],
    number: int,
) -> Linear:
    """The exact coefficients of one inequality on the free variables."""
    total: dict[int, fmpq] = defaultdict(fmpq)
    if number < len(chart.statement.objectives):
        total[len(columns) - 1] = fmpq(-1)
    pairs = [(k, pair) for column, k in columns.items() if (pair := reduction.pair(column))]
    for factor, form in inequalities.exact_terms(number):
        for index, coefficient in form.values.items():
            if index in columns:
                total[columns[index]] += factor * coefficient
        for coefficient, left, right in form.products if pairs else ():
            u, v = combine(left, chart.exact), combine(right, chart.exact)
            for k, (a, b) in pairs:
                total[k] += factor * coefficient * (u[a] * v[b] + u[b] * v[a])
    return total


def _echelon(directions: list[Linear], size: int) -> tuple[Linear, ...]:
    if not directions:
        return ()
    matrix, rank = fmpq_mat([[d.get(k, 0) for k in range(size)] for d in directions]).rref()
    return tuple({k: x for k, x in enumerate(row) if x} for row in matrix.tolist()[:rank])
