"""The solvers. Each takes scaled rows and a relative accuracy, and returns a point or None."""

from __future__ import annotations

from collections.abc import Callable

from pepcert.sdp.rows import Rows, Solution

Backend = Callable[[Rows, float], Solution | None]

SOLVERS = ("native", "clarabel", "scs")


def load(name: str) -> Backend:
    if name == "native":
        from pepcert.sdp.backends import interior_point

        return interior_point.solve
    # Importing cvxpy takes longer than most solves.
    from pepcert.sdp.backends import through_cvxpy

    return through_cvxpy.solve_with_scs if name == "scs" else through_cvxpy.solve_with_clarabel
