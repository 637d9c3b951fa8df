"""Free variables that can grow together, helping some rows and hurting none."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from pepcert.arrays import Floats, Mask
from pepcert.conic.rationals import unit_rows

_HELPED = 1e-6


def growing_together(linear: Floats, is_equality: Mask) -> tuple[Floats, Mask] | None:
    """A direction for these columns, and the rows that it helps."""
    from scipy.optimize import LinearConstraint, milp

    if not linear.size:
        return None
    units = 1 / np.linalg.norm(linear, axis=0)
    matrix = unit_rows(linear * units)
    within = LinearConstraint(sparse.csr_array(matrix), 0, 1.0 * ~is_equality)
    found = milp(-matrix.sum(axis=0), constraints=within, bounds=(-np.inf, np.inf))
    if found.x is None or not (helped := matrix @ found.x > _HELPED).any():
        return None
    # The other rows must stay as they are to the last digit, not just to a tolerance.
    others, direction = matrix[~helped], found.x
    if len(others):
        direction -= linalg.lstsq(others, others @ direction, 1e-12, lapack_driver="gelsy")[0]
    is_sound = (matrix[helped] @ direction > _HELPED / 2).all()
    return (direction * units, helped) if is_sound else None
