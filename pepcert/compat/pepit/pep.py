"""PEPit's `PEP`."""

from __future__ import annotations

import math
import warnings
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.arrays import Floats
from pepcert.compat.pepit.expressions import (
    Computed,
    Constrained,
    Constraint,
    Context,
    Expression,
    Point,
    PSDMatrix,
    Settled,
    cannot_change,
)
from pepcert.compat.pepit.function import Function
from pepcert.compat.pepit.program import Program
from pepcert.compat.pepit.samples import Ledger
from pepcert.compat.pepit.tools import expression_to_matrices
from pepcert.errors import InputError
from pepcert.exact.algebra import Semidefinite
from pepcert.exact.numbers import to_float
from pepcert.sdp.solvers import SOLVERS
from pepcert.worst_cases.certify import Problem
from pepcert.worst_cases.result import Result

_PREPARED = {"_list_of_prepared_constraints": Constraint, "_list_of_prepared_psd": PSDMatrix}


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


class Wrapper:
    """What scripts read of PEPit's link to its solver."""

    def __init__(self, pep: PEP) -> None:
        self._pep, self.solver_name = pep, ""

    @property
    def prob(self) -> Any:
        """The program in cvxpy, over the leaves. `status` and `value` are the last solve's."""
        import cvxpy as cp

        pep, result = self._pep, self._pep._program.result
        sent, matrices = pep._sent(Constraint), pep._sent(PSDMatrix)
        F = cp.Variable(len(pep._program.values()), name="y")
        G = cp.Variable((len(pep._program.points()),) * 2, PSD=True, name="G")

        def stacked(expressions: Iterable[Any]) -> Any:
            rows = (expression_to_matrices(0 * pep.objective + e) for e in expressions)
            A, b, c = zip(
                *((sparse.csr_array(A.reshape(1, -1)), b, c) for A, b, c in rows), strict=True
            )
            return np.array(b) @ F + sparse.vstack(A) @ cp.vec(G, order="C") + np.array(c)

        slack = -stacked(c.expression for c in sent)
        is_equality = np.array([c.equality_or_inequality == "equality" for c in sent])
        constraints = [slack[~is_equality] >= 0]
        if is_equality.any():
            constraints.append(slack[is_equality] == 0)
        for matrix in matrices:
            entries = stacked(matrix.matrix_of_expressions.flat)
            constraints.append(
                entries
                == cp.vec(
                    cp.Variable((len(matrix.matrix_of_expressions),) * 2, PSD=True), order="C"
                )
            )
        program = cp.Problem(cp.Maximize(F[pep.objective.counter]), constraints)
        statuses = {"certified": "optimal", "uncertified": "optimal_inaccurate"}
        program._status = statuses.get(result.status, result.status)
        program._value = result.estimate if result.upper is None else float(result.upper)
        return program

    def get_primal_variables(self) -> tuple[Any, Any]:
        return self._pep.G_value, self._pep.F_value

    def get_dual_variables(self) -> tuple[list[Any], Any]:
        pep = self._pep
        sent = *pep._list_of_constraints_sent_to_wrapper, *pep._list_of_psd_sent_to_wrapper
        return [residual := pep.residual, *(c.eval_dual() for c in sent)], residual

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(
            f"pepcert's wrapper has no {name}; see problem.result, and problem.problem.to_cvxpy()"
        )


class PEP(Context, Constrained):
    objective = Computed(lambda self: self._program.objective)
    G_value = Computed(lambda self: self.result and self._program.gram())
    F_value = Computed(lambda self: self.result and self._values())
    residual = Computed(lambda self: self.result and self._program.residual())
    _list_of_constraints_sent_to_wrapper = Computed(lambda self: self._sent(Constraint))
    _list_of_psd_sent_to_wrapper = Computed(lambda self: self._sent(PSDMatrix))

    def __init__(self) -> None:
        self.problem, self.result = Problem(), None
        self.wrapper = Wrapper(self)
        self.list_of_functions: list[Function] = []
        self.list_of_performance_metrics: list[Expression] = []
        self.list_of_points: list[Point] = []
        self._ledger, self._program = Ledger(self), Program(self)
        self._functions: list[Function] = []
        self._partitions: list[BlockPartition] = []
        self._left_out: set[Any] = set()
        self._off: set[Any] = set()
        #: For each metric, the constraint that the objective is below it.
        self._below: dict[Expression, Constraint] = {}
        #: What the prepared lists held when the script got them, by name.
        self._handed: dict[str, list[Any]] = {}
        self.problem._deferred.append(self._active)
        Context._newest = weakref.ref(self)

    def __getattr__(self, name: str) -> Any:
        if name not in _PREPARED:
            raise AttributeError(
                f"pepcert's PEP has no {name}; see problem.result and problem.problem"
            )
        self._handed[name] = self._prepared(_PREPARED[name])
        return vars(self).setdefault(name, [*self._handed[name]])

    def _prepare_constraints(self, verbose: int = 1) -> None:
        self._forget(_PREPARED)
        self._prepared(Constraint)

    def _forget(self, names: Iterable[str]) -> None:
        for name in list(names):
            vars(self).pop(name, None)
            self._handed.pop(name, None)

    def _prepared(self, kind: type) -> list[Any]:
        """All constraints or all matrices, in PEPit's order."""
        leaves = [f for f in [*self._functions] if f._is_leaf]
        for f in leaves:
            f._refresh()
        if kind is PSDMatrix:
            own = [m for f in leaves for m in f.list_of_class_psd]
            return [*self.list_of_psd, *own, *(m for f in self._functions for m in f.list_of_psd)]
        of_classes = [c for f in leaves for c in f.list_of_class_constraints]
        others = (c for x in (*self._functions, *self._partitions) for c in x.list_of_constraints)
        metrics = [self._objective_below(m) for m in self.list_of_performance_metrics]
        listed = [*metrics, *self.list_of_constraints, *of_classes, *others]
        for k, constraint in enumerate(listed, 1):
            constraint.set_name(constraint.name or f"Constraint {k}")
        return listed

    def _objective_below(self, metric: Expression) -> Constraint:
        def weight() -> float:
            weights = zip(self._program.metrics, self._program.proof()[1].objectives, strict=True)
            return sum((to_float(w) for m, w in weights if m is metric), 0.0)

        if metric not in self._below:
            below = self._below[metric] = self.objective <= metric
            below.set_name(metric.name or f"Performance metric {len(self._below)}")
            below._weight = weight
        return self._below[metric]

    def _sent(self, kind: type) -> list[Any]:
        name = next(name for name, listed in _PREPARED.items() if listed is kind)
        if not self.result:
            return []
        sent, program = [c for c in getattr(self, name) if c not in self._left_out], self._program
        # What the model added itself, such as the orthogonality of blocks, comes last.
        others = dict(program.sources())
        for c in sent if others else ():
            others.pop(program.meaning(c._in(self)), None)
        is_matrix = kind is PSDMatrix
        own = (s for s in others.values() if isinstance(s, Semidefinite) == is_matrix)
        return [*sent, *map(program.wrapped, own)]

    def _values(self) -> Floats:
        return np.array([value.eval() for value in self._program.values()])

    def _edits(self) -> tuple[set[Any], list[Any]]:
        """What a script has taken out of the prepared lists, and what it has put in."""
        removed, added = set(), []
        for name, kind in _PREPARED.items():
            if name in vars(self):
                now, before = vars(self)[name], self._handed.setdefault(name, self._prepared(kind))
                removed |= set(before) - set(now)
                added += [c for c in now if c not in set(before)] if set(now) - set(before) else []
        return removed, added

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
        self.list_of_points.append(point := Point._of(self, self.problem.point(), name))
        return point

    def set_initial_condition(
        self, constraint: Any = None, name: str | None = None, *, condition: Any = None
    ) -> None:
        """`condition` is PEPit's name for the first argument."""
        self.add_constraint(given := condition if constraint is None else constraint, name)
        given.set_name(given.name or "Initial condition")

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
        removed, listed = self._edits()

        def is_on(constraint: Any) -> bool:
            return constraint.activated and constraint not in removed

        listed += [c for f in [*self._functions] if f._is_leaf for c in f._class_constraints(is_on)]
        for holder in (self, *self._functions, *self._partitions):
            listed += [*holder.list_of_constraints, *holder.list_of_psd]
        if wrong := [c for c in listed if not isinstance(c, Constraint | PSDMatrix)]:
            raise InputError(f"a list of constraints holds {wrong[0]!r:.40}")
        self._off = removed | {c for c in (*listed, *self._below.values()) if not is_on(c)}
        values = [(c._in(self), c) for c in listed]
        if "objective" in vars(self._program):
            (k,) = self.objective._value._values
            if any(
                isinstance(c, Constraint) and is_on(c) and k in v.slack._values for v, c in values
            ):
                raise cannot_change("the objective's constraints", "use set_performance_metric")
        return (value for value, c in values if is_on(c))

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
        infeasible. If a named solver's bounds do not meet, pepcert's own is tried. `time_limit` is
        as in `certify`, for each. Options for tolerances and dimension reduction have no effect.
        """
        if return_primal_or_dual not in ("dual", "primal"):
            raise InputError(f"expected 'dual' or 'primal', got {return_primal_or_dual!r}")
        if solver is not None and str(solver).lower() not in SOLVERS:
            warnings.warn(f"pepcert has no solver {solver!r}, and uses its default", stacklevel=2)
            solver = None
        removed, added = self._edits()
        if not (removed or added):
            self._forget(_PREPARED)
        off = [m for m, c in self._below.items() if c in removed or not c.activated]
        metrics = [m for m in self.list_of_performance_metrics if not any(m is o for o in off)]
        self._maximize(metrics)
        self.result = result = self._solved(solver, options.get("time_limit"))
        self._left_out, self._program.metrics = self._off, metrics
        self._program.order = len(self.problem._space.unknown_vectors)
        self.wrapper.solver_name = result.solver or "none"
        if verbose > 0:
            print(result)
        if result.upper is None:
            if result.status == "uncertified":
                warnings.warn(f"the value is not proved: {result.reason}", stacklevel=2)
            return result.estimate
        if result.reason is not None:
            warnings.warn(
                f"the value is proved, but may not be tight: {result.reason}", stacklevel=2
            )
        if return_primal_or_dual == "primal" and result.estimate is not None:
            return result.estimate
        value = float(result.upper)
        return value if value >= result.upper else math.nextafter(value, math.inf)

    def _solved(self, solver: str | None, time_limit: float | None) -> Result:
        named = self.problem.solve(solver=solver, time_limit=time_limit)
        if named.reason is None or solver is None or str(solver).lower() == "native":
            return named
        own = self.problem.solve(time_limit=time_limit)
        if _shortfall(named) <= _shortfall(own):
            return named
        lack = "no proof" if named.upper is None else "a wider enclosure"
        warnings.warn(f"{solver} gave {lack}, so pepcert's own solver was used", stacklevel=3)
        return own


def _shortfall(result: Result) -> tuple[bool, float]:
    return result.status == "uncertified", math.inf if result.width is None else result.width
