"""The solvers, behind one interface."""

from __future__ import annotations

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Protocol

from pepcert.sdp.program.rows import Reserve, Rows, Solution


class Backend(Protocol):
    def __call__(
        self, rows: Rows, accuracy: float, reserve: Reserve | None = None
    ) -> Solution | None:
        """Its best try at strictly feasible primal and dual points within a relative accuracy.

        The rows are scaled. It may ignore the reserve.
        """


@dataclass(frozen=True)
class Solver:
    module: str
    function: str
    #: The accuracies to ask for, in turn. A looser one leaves more room for rounding.
    accuracies: tuple[float, ...]
    #: The largest Gram matrix on which the default falls back to this solver.
    largest_unasked: float

    def load(self, deadline: float = math.inf, *, is_hasty: bool = False) -> Backend:
        """Import the solver, which takes longer than most solves if it is cvxpy's.

        It stops with what it has once `time.monotonic()` has passed the deadline. If it is
        hasty, it may also stop when its point seems to be running off along a recession.
        """
        solve = getattr(importlib.import_module(f"{__name__}.{self.module}"), self.function)
        return partial(solve, deadline=deadline, is_hasty=is_hasty)


SOLVERS: Mapping[str, Solver] = MappingProxyType(
    {
        "native": Solver("interior_point", "solve", (2e-8, 2e-8, 2e-7, 1e-5, 1e-3), float("inf")),
        "clarabel": Solver("through_cvxpy", "solve_with_clarabel", (2e-8, 2e-9, 2e-9, 2e-10), 40),
        "scs": Solver("through_cvxpy", "solve_with_scs", (2e-7, 2e-8, 2e-9, 2e-10), 40),
    }
)
