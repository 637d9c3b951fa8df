"""Making an almost feasible optimum strictly feasible, by mixing in a little of an inner point."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from pepcert.arrays import Floats
from pepcert.sdp.program.rows import Rows, Solution

_LEAST_SHARE = 1e-8


def square_root(gram: Floats) -> Floats:
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    return np.asarray(eigenvectors * np.sqrt(eigenvalues.clip(1e-14)))


def move_inside(rows: Rows, optimum: Solution, inner: Solution) -> Solution | None:
    """None if the inner point's multipliers are not strictly feasible themselves."""
    outer_dual, inner_dual = rows.balanced(optimum.multipliers), rows.balanced(inner.multipliers)
    try:
        ratios = linalg.eigvalsh(-rows.adjoint(outer_dual), -rows.adjoint(inner_dual))
    except linalg.LinAlgError:
        return None
    multipliers = outer_dual + _share(ratios) * (inner_dual - outer_dual)
    room = rows.slack(inner.factor, inner.y)[~rows.is_equality]
    share = (
        _share(rows.slack(optimum.factor, optimum.y)[~rows.is_equality] / room)
        if room.min() > 0
        else 0
    )
    if miss := abs(rows.slack(optimum.factor, optimum.y)[rows.is_equality]).max(initial=0):
        least = np.linalg.eigvalsh(inner.factor @ inner.factor.T).min(initial=1)
        share = max(share, min(3 * miss / max(least, miss), 1e-3))
    gram = (1 - share) * optimum.factor @ optimum.factor.T + share * inner.factor @ inner.factor.T
    return Solution(square_root(gram), optimum.y + share * (inner.y - optimum.y), multipliers)


def _share(ratios: Floats) -> float:
    """How much of the inner point lifts every slack above zero, given outer over inner slacks."""
    deficit = -1.1 * float(ratios.min(initial=0)) + _LEAST_SHARE
    return deficit / (1 + deficit)
