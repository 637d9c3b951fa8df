"""PEPit's `PEP`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any

from pepcert.compat.pepit.expressions import (
    Constrained,
    Constraint,
    Context,
    Expression,
    Point,
    PSDMatrix,
    Settled,
)
from pepcert.compat.pepit.function import Function
from pepcert.compat.pepit.samples import Ledger
from pepcert.errors import InputError
from pepcert.sdp.solvers import SOLVERS
from pepcert.worst_cases.certify import Problem
from pepcert.worst_cases.result import Result


class BlockPartition(Constrained):
    """`PEP.declare_block_partition` makes one."""

    d = Settled()

    def __init__(self, pep: PEP, d: int) -> None:
        self._pep, self._partition = pep, pep.problem.partition(d)
        vars(self)["d"] = d
        pep._partitions.append(self)

    def _problem_of(self, *operands: Any) -> PEP:
        return self._pep

    def get_nb_blocks(self) -> int:
        return len(self._partition)

    def get_block(self, point: Point, block_number: int) -> Point:
        return Point._of(self._pep, self._partition.block(point._in(self._pep), block_number))


class PEP(Context, Constrained):
    _list_of_prepared_constraints, _list_of_prepared_psd = Settled(), Settled()

    def __init__(self) -> None:
        self.problem, self.result = Problem(), None
        self.wrapper = SimpleNamespace(solver_name="")
        self.list_of_functions: list[Function] = []
        self.list_of_performance_metrics: list[Expression] = []
        self._ledger = Ledger(self)
        self._functions: list[Function] = []
        self._partitions: list[BlockPartition] = []
        self.problem._deferred.append(self._active)

    def _problem_of(self, *operands: Any) -> PEP:
        return self

    def declare_function(self, function_class: type[Function], **kwargs: Any) -> Any:
        function = function_class(**kwargs)
        function._in(self)
        self.list_of_functions.append(function)
        return function

    def declare_block_partition(self, d: int) -> BlockPartition:
        return BlockPartition(self, d)

    def set_initial_point(self, name: str | None = None) -> Point:
        return Point._of(self, self.problem.point(), name)

    set_initial_condition = Constrained.add_constraint

    def set_performance_metric(self, expression: Expression, name: str | None = None) -> None:
        self._maximize([*self.list_of_performance_metrics, expression])
        expression.set_name(name or expression.name)
        self.list_of_performance_metrics.append(expression)

    def _maximize(self, metrics: Sequence[Expression]) -> None:
        if not metrics:
            raise InputError("the problem has no metric: call set_performance_metric first")
        for metric in metrics:
            if not isinstance(metric, Expression):
                raise InputError(f"a performance metric is an expression, got {metric!r:.40}")
        self.problem.maximize(*(metric._in(self) for metric in metrics))

    def _active(self) -> Iterator[Any]:
        """Every constraint that the script's lists hold now, and that is switched on."""
        self._ledger.update()
        listed = [c for f in [*self._functions] if f._is_leaf for c in f._class_constraints()]
        for holder in (self, *self._functions, *self._partitions):
            listed += [*holder.list_of_constraints, *holder.list_of_psd]
        if wrong := [c for c in listed if not isinstance(c, Constraint | PSDMatrix)]:
            raise InputError(f"a list of constraints holds {wrong[0]!r:.40}")
        return (c._in(self) for c in listed if c.activated)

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
        infeasible. A named solver is tried first, and then pepcert's own. `time_limit` is as in
        `certify`, for each of them. Options for tolerances and dimension reduction have no effect.
        """
        if return_primal_or_dual not in ("dual", "primal"):
            raise InputError(f"expected 'dual' or 'primal', got {return_primal_or_dual!r}")
        if solver is not None and str(solver).lower() not in SOLVERS:
            warnings.warn(f"pepcert has no solver {solver!r}, and uses its default", stacklevel=2)
            solver = None
        self._maximize(self.list_of_performance_metrics)
        self.result = result = self._solved(solver, options.get("time_limit"))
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

    def _solved(self, solver: str | None, time_limit: float | None) -> Result:
        named = self.problem.solve(solver=solver, time_limit=time_limit)
        if named.status != "uncertified" or solver is None or str(solver).lower() == "native":
            return named
        own = self.problem.solve(solver="native", time_limit=time_limit)
        if own.status == "uncertified":
            return named
        warnings.warn(f"{solver} gave no proof, so pepcert's own solver was used", stacklevel=3)
        return own
