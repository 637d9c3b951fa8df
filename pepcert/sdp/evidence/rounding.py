"""From floating-point multipliers to rational ones on which the free variables cancel exactly."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from flint import fmpq, fmpq_mat

from pepcert.arrays import Floats
from pepcert.exact.forms import Linear
from pepcert.exact.statement import combine
from pepcert.proof.evidence import Multipliers, RejectedError
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.chart import rational
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rational_matrices import as_matrix, leading_columns, unit_rows


def round_multipliers(
    face: Face, inequalities: Inequalities, dual: Floats, room: Floats
) -> Multipliers:
    """`dual` has the multipliers of the reduced program, and `room` how far each may move."""
    reduction = face.reduction
    kept, count = face.numbers[reduction.kept_rows].tolist(), len(reduction.kept_columns)
    weights = [rational(multiplier) for multiplier in dual]
    columns = {reduction.pair(c) or c: k for k, c in enumerate(reduction.kept_columns.tolist())}
    equations = [_coefficients(face, inequalities, columns, number) for number in kept]

    miss = [fmpq(0)] * (count - 1) + [fmpq(-1)]
    for weight, coefficients in zip(weights, equations, strict=True):
        for k, coefficient in coefficients.items():
            miss[k] -= weight * coefficient
    # The large multipliers take up the miss, because it is least likely to change their sign.
    pivots = leading_columns(unit_rows(reduction.apply().linear.T * room), 0)
    system = as_matrix([equations[r] for r in pivots], count).transpose()
    try:
        changes = system.solve(fmpq_mat(count, 1, miss)).entries()
    except (ZeroDivisionError, ValueError):
        raise RejectedError("the function values cannot be made to cancel") from None
    for r, change in zip(pivots, changes, strict=True):
        weights[r] += change
    return assemble(face, inequalities, dict(zip(kept, weights, strict=True)))


def assemble(face: Face, inequalities: Inequalities, weights: dict[int, fmpq]) -> Multipliers:
    statement, forms = inequalities.statement, len(inequalities.forms)
    first, second = len(statement.objectives), forms - len(statement.equalities)
    written = tuple(weights.get(number, fmpq(0)) for number in range(forms))
    conditions = {inequalities.instance(n): w for n, w in weights.items() if n >= forms and w}
    kernel = map(face.basis.direction, np.flatnonzero(~face.reduction.kept_vectors).tolist())
    return Multipliers(
        written[:first], written[first:second], conditions, tuple(kernel), written[second:]
    )


def _coefficients(
    face: Face, inequalities: Inequalities, columns: dict[int | tuple[int, int], int], number: int
) -> Linear:
    """The exact coefficients of one inequality on the free variables."""
    total: dict[int | tuple[int, int], fmpq] = defaultdict(fmpq)
    if number < len(inequalities.statement.objectives):
        total[face.reduction.objective_column] = fmpq(-1)
    has_pairs = face.reduction.has_free_products
    is_kept = face.reduction.kept_vectors.tolist() if has_pairs else []
    for factor, form in inequalities.exact_terms(number, products=has_pairs):
        for index, coefficient in form.values.items():
            total[index] += factor * coefficient
        for coefficient, *sides in form.products if has_pairs else ():
            u, v = (
                [(k, x) for k, x in enumerate(combine(side, face.basis.exact).coeffs()) if x]
                for side in sides
            )
            for a, x in u:
                weight = factor * coefficient * x
                for b, y in v:
                    if not (is_kept[a] and is_kept[b]):
                        total[min(a, b), max(a, b)] += weight * y
    return {columns[key]: entry for key, entry in total.items() if key in columns}
