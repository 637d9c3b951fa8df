"""The search for evidence: solve, round, check, and try again until the two bounds meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flint import fmpq

from pepcert.model.forms import Form
from pepcert.model.numbers import to_float
from pepcert.model.statement import Coordinates, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import RejectedError, Witness
from pepcert.sdp import unbounded
from pepcert.sdp.backends import SOLVERS, Solver
from pepcert.sdp.bounds import Bounds
from pepcert.sdp.chart import Chart
from pepcert.sdp.inequalities import Inequalities
from pepcert.sdp.low_rank import lower_rank
from pepcert.sdp.probes import Probes, Survey
from pepcert.sdp.rounding import assemble, round_multipliers
from pepcert.sdp.rows import Indices, Rows, Solution
from pepcert.sdp.scaling import Scaling, resize
from pepcert.sdp.sizes import implied_sizes
from pepcert.sdp.threads import one_blas_thread
from pepcert.sdp.working_set import WorkingSet

Status = Literal["certified", "unbounded", "infeasible", "uncertified"]
Progress = Callable[[str], object]

_MAX_ROUNDS = 40
# Where the working set stops growing, by whether the search is thorough.
_MAX_ROWS = {True: 8000, False: 800}


@dataclass(frozen=True)
class Outcome:
    status: Status
    claim: Claim
    estimate: float | None = None
    reason: str | None = None
    solver: str | None = None


def search(statement: Statement, solver: str | None, progress: Progress, thorough: bool) -> Outcome:
    """A thorough search goes on until the bounds meet; any other wants a good upper one."""
    bounds = Bounds(statement)
    try:
        with np.errstate(all="ignore"), one_blas_thread():
            outcome = _Search(bounds, progress, thorough).run(solver)
    except (ArithmeticError, np.linalg.LinAlgError):
        bounds.failure = "the problem's numbers leave the range of double precision"
        outcome = _outcome(bounds)
    if outcome.claim.lower is None and _is_infeasible(statement, solver, progress, thorough):
        reason = "no functions of these classes meet all the constraints"
        return Outcome("infeasible", Claim(statement), reason=reason, solver=outcome.solver)
    return outcome


def _is_infeasible(
    statement: Statement, solver: str | None, progress: Progress, thorough: bool
) -> bool:
    """Whether the least slack of the constraints is proved to be negative."""
    if all(constraint.constant >= 0 for constraint in statement.constraints):
        return False
    slacks = replace(statement, constraints=(), objectives=(*statement.constraints, Form(fmpq(1))))
    upper = search(slacks, solver, progress, thorough).claim.upper
    return upper is not None and upper < 0


def _outcome(bounds: Bounds) -> Outcome:
    claim = bounds.claim
    if claim.upper is None:
        return Outcome("uncertified", claim, bounds.estimate, bounds.failure, bounds.solver)
    reason = None if claim.is_tight else "no instance was found within 1e-6 of the upper bound"
    return Outcome("certified", claim, bounds.estimate, reason, bounds.solver)


def _evident_proofs(statement: Statement, survey: Survey) -> Iterator[dict[int, fmpq]]:
    """Proofs that use no inequality of a class, and so leave a solver no margin to round in."""
    count = len(statement.objectives)
    for k, objective in enumerate(statement.objectives):
        if survey.value <= 0:
            yield {k: fmpq(1)}
        values = {index: -factor for index, factor in objective.values.items()}
        products = tuple((-factor, u, v) for factor, u, v in objective.products)
        for c, constraint in enumerate(statement.constraints):
            if (constraint.values, constraint.products) == (values, products):
                yield {k: fmpq(1), count + c: fmpq(1)}


class _Search:
    def __init__(self, bounds: Bounds, progress: Progress, thorough: bool) -> None:
        self._thorough = thorough
        self._bounds = bounds
        self._progress = progress
        self._statement = statement = bounds.claim.statement
        zeros = (Coordinates(),) * len(statement.unknowns)
        bounds.offer_witness(Witness(zeros, (fmpq(0),) * statement.value_count))
        self._chart = Chart(statement)
        self._inequalities = Inequalities(statement)

    def run(self, named: str | None) -> Outcome:
        bounds, statement = self._bounds, self._statement
        self._progress("trying quadratics and Huber functions")
        probes = Probes(self._chart, self._inequalities)
        if reason := unbounded.reason_by_ray(statement, self._inequalities, probes):
            return Outcome("unbounded", Claim(statement), reason=reason)
        survey = probes.survey()
        if survey.best is not None:
            bounds.offer_witness(probes.witness(survey.best, shrink=1 - fmpq(1, 10**11)))
        else:
            survey = replace(survey, sizes=implied_sizes(self._chart, self._inequalities))
        working = WorkingSet(self._chart, self._inequalities)
        if working.reduction.is_unbounded:
            backend = SOLVERS[named or "native"].load()
            reason = unbounded.reason_by_reduction(
                self._chart, probes, survey, working.reduction, backend
            )
            if reason:
                return Outcome("unbounded", Claim(statement), reason=reason)
            bounds.failure = "no inequality limits the objective, so the worst case seems infinite"
            return _outcome(bounds)
        for weights in _evident_proofs(statement, survey):
            bounds.offer_multipliers(
                assemble(self._chart, self._inequalities, weights, working.reduction)
            )
        for name in [named] if named else SOLVERS:
            suits = named or len(statement.unknowns) <= SOLVERS[name].largest_unasked
            is_enough = not self._thorough and bounds.solver and bounds.claim.upper is not None
            if suits and not is_enough and not bounds.claim.is_tight:
                self._solve(name, SOLVERS[name], working, survey)
        return _outcome(bounds)

    def _solve(self, name: str, solver: Solver, working: WorkingSet, survey: Survey) -> None:
        backend, bounds, accuracies = solver.load(), self._bounds, solver.accuracies
        if bounds.solver is None:
            bounds.failure = f"the solver ({name}) found no solution"
        sizes, value = survey.sizes.copy(), max(survey.value, 0)
        for count in range(1, _MAX_ROUNDS + 1):
            kept, rows = working.reduction.kept_vectors, working.reduction.apply()
            self._progress(f"{name}, round {count}: solving with {len(rows):,} inequalities")
            scaling = Scaling(rows, sizes[kept], value)
            scaled = backend(scaling.apply(), accuracies[0])
            if scaled is not None:
                self._progress(f"{name}, round {count}: checking exactly")
                solution = scaling.invert(scaled)
                self._offer_multipliers(name, working, rows, solution)
                violated = self._offer_instance(working, scaling, scaled)
                if bounds.claim.is_tight:
                    return
                change = resize(scaling.apply(), scaled)
                sizes[kept] *= change
                value = abs(solution.y[-1])
                if len(violated) and len(rows) < _MAX_ROWS[self._thorough]:
                    working.add(violated)
                    continue
                if (upper := bounds.claim.upper) is not None:
                    is_good = not self._thorough and abs(to_float(upper) - value) < 1e-6 * value
                    if is_good or len(violated):
                        return
                if change.max(initial=1) > 1e3:  # The units were wrong, not the accuracy.
                    continue
            if not (accuracies := accuracies[1:]):
                return

    def _offer_instance(self, working: WorkingSet, scaling: Scaling, scaled: Solution) -> Indices:
        """Try the solver's point as a witness, or return the inequalities that it violates."""
        bounds, solution, violated = self._bounds, scaling.invert(scaled), np.zeros(0, np.intp)
        value, lower = solution.y[-1], bounds.claim.lower
        if bounds.claim.is_tight or (
            lower is not None and value - to_float(lower) < 2e-7 * abs(value)
        ):
            return violated
        if len(violated := working.violated(solution)):
            return violated
        smaller = lower_rank(scaling.apply(), scaled)
        for point in filter(None, (smaller and scaling.invert(smaller), solution)):
            if not bounds.claim.is_tight:
                factor, y = working.reduction.invert(point.factor, point.y)
                bounds.offer_witness(self._chart.witness(factor, y[:-1]))
        return violated

    def _offer_multipliers(
        self, name: str, working: WorkingSet, rows: Rows, solution: Solution
    ) -> None:
        bounds, upper = self._bounds, self._bounds.claim.upper
        if upper is not None and rows.constant @ solution.multipliers > to_float(
            upper - abs(upper) / 10**7
        ):
            return
        try:
            bounds.offer_multipliers(
                round_multipliers(self._chart, self._inequalities, working, solution.multipliers)
            )
        except RejectedError as error:
            bounds.reject(error)
        if upper is None or bounds.claim.upper != upper:
            value, bound = float(solution.y[-1]), rows.constant @ solution.multipliers
            bounds.estimate = value if abs(bound - value) <= 0.1 * abs(value) else None
            bounds.solver = name
