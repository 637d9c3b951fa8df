"""PEPit's `PEP`."""

from __future__ import annotations

import math
import warnings
from types import SimpleNamespace
from typing import Any

from pepcert.analysis.result import Result
from pepcert.analysis.solving import Problem
from pepcert.compat.pepit.expressions import Constraint, Expression, Point, PSDMatrix
from pepcert.compat.pepit.function import Function
from pepcert.errors import InputError
from pepcert.sdp.backends import SOLVERS


class BlockPartition:
    """`PEP.declare_block_partition` makes one."""

    def __init__(self, pep: PEP, d: int) -> None:
        self._pep, self._partition, self.d = pep, pep.problem.partition(d), d

    def get_nb_blocks(self) -> int:
        return self.d

    def get_block(self, point: Point, block_number: int) -> Point:
        return Point._of(self._pep, self._partition.block(point._in(self._pep), block_number))

    def add_constraint(self, constraint: Constraint) -> None:
        self._pep.add_constraint(constraint)


class PEP:
    def __init__(self) -> None:
        #: The same problem in pepcert's own terms.
        self.problem: Problem = Problem()
        #: The full result of the last solve, with its certificate.
        self.result: Result | None = None
        self.wrapper = SimpleNamespace(solver_name="")
        self.list_of_functions: list[Function] = []
        self.list_of_constraints: list[Constraint] = []
        self.list_of_psd: list[PSDMatrix] = []
        self.list_of_performance_metrics: list[Expression] = []
        self.problem._deferred.append(
            lambda: (
                c._in(self) for c in (*self.list_of_constraints, *self.list_of_psd) if c.activated
            )
        )

    def declare_function(self, function_class: type[Function], **kwargs: Any) -> Any:
        function = function_class(**kwargs)
        function._in(self)
        self.list_of_functions.append(function)
        return function

    def declare_block_partition(self, d: int) -> BlockPartition:
        return BlockPartition(self, d)

    def set_initial_point(self, name: str | None = None) -> Point:
        return Point._of(self, self.problem.point(), name)

    def add_constraint(self, constraint: Constraint, name: str | None = None) -> None:
        if not isinstance(constraint, Constraint):
            raise InputError(f"expected a constraint, got {constraint!r:.40}")
        constraint._in(self)
        constraint.set_name(name or constraint.name)
        self.list_of_constraints.append(constraint)

    set_initial_condition = add_constraint

    def add_psd_matrix(self, matrix_of_expressions: Any, name: str | None = None) -> PSDMatrix:
        matrix = matrix_of_expressions
        self.list_of_psd.append(
            matrix if isinstance(matrix, PSDMatrix) else PSDMatrix(matrix, name)
        )
        self.list_of_psd[-1]._in(self)
        return self.list_of_psd[-1]

    def set_performance_metric(self, expression: Expression, name: str | None = None) -> None:
        if not isinstance(expression, Expression):
            raise InputError(f"a performance metric is an expression, got {expression!r:.40}")
        expression.set_name(name or expression.name)
        self.list_of_performance_metrics.append(expression)
        self.problem.maximize(*(metric._in(self) for metric in self.list_of_performance_metrics))

    def solve(
        self,
        wrapper: str = "cvxpy",
        return_primal_or_dual: str = "dual",
        safe_mode: bool = True,
        verbose: int = 1,
        *_: Any,
        solver: str | None = None,
        **options: Any,
    ) -> float | None:
        """The proved upper bound as a float. Without one, a warning and the solver's estimate.

        "primal" asks for that estimate, which is not proved. None if the problem is unbounded or
        infeasible. Options for tolerances and for dimension reduction have no effect.
        """
        if return_primal_or_dual not in ("dual", "primal"):
            raise InputError(f"expected 'dual' or 'primal', got {return_primal_or_dual!r}")
        if solver is not None and str(solver).lower() not in SOLVERS:
            warnings.warn(f"pepcert has no solver {solver!r}, and uses its default", stacklevel=2)
            solver = None
        self.result = result = self.problem.solve(solver=solver)
        self.wrapper.solver_name = result.solver or "none"
        if verbose > 0:
            print(result)
        if result.upper is None:
            if result.status == "uncertified":
                warnings.warn(f"the value is not proved: {result.reason}", stacklevel=2)
            return result.estimate
        if return_primal_or_dual == "primal" and result.estimate is not None:
            return result.estimate
        value = float(result.upper)
        return value if value >= result.upper else math.nextafter(value, math.inf)
