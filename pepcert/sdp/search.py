"""The search for evidence: solve, round, check, and try again until the two bounds meet."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flint import fmpq

from pepcert.model.forms import Form
from pepcert.model.numbers import to_float
from pepcert.model.statement import Coordinates, Statement, evaluate
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import RejectedError, Witness
from pepcert.sdp import backends
from pepcert.sdp.bounds import Bounds
from pepcert.sdp.chart import Chart
from pepcert.sdp.inequalities import Inequalities
from pepcert.sdp.probes import Probe, Probes
from pepcert.sdp.rounding import assemble, round_multipliers
from pepcert.sdp.rows import Floats, Rows, Solution
from pepcert.sdp.scaling import Scaling
from pepcert.sdp.working_set import WorkingSet

Status = Literal["certified", "unbounded", "infeasible", "uncertified"]
Progress = Callable[[str], object]

_MAX_ROUNDS = 40
_MAX_ROWS = 12_000
_FAR = 1e6
# Clarabel factors a dense matrix of order size^2 / 2, so unasked it is tried on small problems only.
_MAX_SIZE_UNASKED = {"native": np.inf, "clarabel": 60, "scs": 120}


@dataclass(frozen=True)
class Outcome:
    status: Status
    claim: Claim
    estimate: float | None = None
    reason: str | None = None
    solver: str | None = None


def search(statement: Statement, solver: str | None, progress: Progress) -> Outcome:
    run = _Search(statement, progress)
    try:
        with np.errstate(all="ignore"):
            outcome = run.outcome(solver)
    except ArithmeticError:
        outcome = run.so_far("the problem's numbers leave the range of double precision")
    if outcome.claim.lower is None and statement.constraints and _is_infeasible(statement, solver):
        reason = "no function of the class meets all the constraints"
        return Outcome("infeasible", Claim(statement), reason=reason, solver=outcome.solver)
    return outcome


def _is_infeasible(statement: Statement, solver: str | None) -> bool:
    """Whether the least slack of the constraints is proved to be negative."""
    if all(constraint.constant >= 0 for constraint in statement.constraints):
        return False
    slacks = replace(statement, constraints=(), objectives=(*statement.constraints, Form(fmpq(1))))
    upper = search(slacks, solver, lambda _: None).claim.upper
    return upper is not None and upper < 0


class _Search:
    def __init__(self, statement: Statement, progress: Progress) -> None:
        self._statement = statement
        self._progress = progress
        self._bounds = Bounds(statement)
        self._estimate: float | None = None
        self._solver: str | None = None

    def outcome(self, solver: str | None) -> Outcome:
        self._progress("trying quadratics and Huber functions")
        self._chart = Chart(self._statement)
        self._inequalities = Inequalities(self._statement)
        self._probes = Probes(self._chart, self._inequalities)
        zeros = [Coordinates()] * len(self._statement.unknowns), [fmpq(0)] * self._statement.value_count
        self._bounds.offer_witness(Witness(*map(tuple, zeros)))
        for probe in self._probes.rays():
            if self._is_ray(self._probes.witness(probe)):
                return self._unbounded(_FLAT if probe.start else _OFF_OPTIMUM)
        probe, self._value, sizes = self._probes.survey()
        if probe is not None:
            self._bounds.offer_witness(self._probes.witness(probe, 1 - fmpq(1, 10**11)))
        self._first_sizes = np.where(sizes > 0, sizes, 1)
        self._working = WorkingSet(self._chart, self._inequalities)
        if self._working.reduction.is_unbounded:
            return self._confirm_unbounded(solver or "native")
        if self._value <= 0:
            self._try_without_inequalities()
        size = len(self._statement.unknowns)
        for name in [solver] if solver else backends.SOLVERS:
            if not self._bounds.claim.is_tight and (solver or size <= _MAX_SIZE_UNASKED[name]):
                self._solve_with(name)
        rejection = self._bounds.last_rejection
        return self.so_far(
            f"the solver's multipliers could not be rounded to a proof: {rejection}"
            if rejection
            else "the solver found no solution"
        )

    def so_far(self, failure: str) -> Outcome:
        claim = self._bounds.claim
        if claim.upper is None:
            return Outcome("uncertified", claim, self._estimate, failure, self._solver)
        reason = None if claim.is_tight else "no worst-case instance was found close to the upper bound"
        return Outcome("certified", claim, self._estimate, reason, self._solver)

    def _solve_with(self, name: str) -> None:
        backend, working = backends.load(name), self._working
        sizes, value = self._first_sizes.copy(), max(self._value, 0)
        accuracies = iter((2e-8, 2e-8, 2e-7, 2e-7, 1e-5, 1e-3) if name == "native" else (2e-7, 2e-7, 6e-7, 1e-5, 1e-3))
        accuracy = next(accuracies)
        for round_ in range(1, _MAX_ROUNDS + 1):
            reduction = working.reduction
            rows = reduction.apply()
            self._progress(f"{name}, round {round_}: solving with {len(rows):,} inequalities")
            scaling = Scaling(rows, sizes[reduction.kept_vectors], value)
            scaled = backend(scaling.apply(), accuracy)
            misjudged = False
            if scaled is not None:
                solution = scaling.invert(scaled)
                violated = working.violated(solution.factor, solution.y)
                self._progress(f"{name}, round {round_}: checking exactly")
                self._offer(name, rows, solution, is_feasible=not len(violated))
                if self._bounds.claim.is_tight:
                    return
                growth = np.linalg.norm(scaled.factor, axis=1)
                misjudged = growth.max(initial=1) > 1e3
                if len(violated) and len(rows) < _MAX_ROWS:
                    working.add(violated)
                    continue
                sizes[reduction.kept_vectors] *= growth.clip(1e-2)
                value = abs(solution.y[-1])
            if not misjudged and (accuracy := next(accuracies, 0)) == 0:
                return

    def _offer(self, name: str, rows: Rows, solution: Solution, *, is_feasible: bool) -> None:
        reduction, upper = self._working.reduction, self._bounds.claim.upper
        if upper is None:
            self._estimate, self._solver = float(solution.y[-1]), name
        if upper is None or rows.constant @ solution.multipliers < to_float(upper) * (1 - 1e-7):
            try:
                multipliers = round_multipliers(
                    self._chart, self._inequalities, self._working.numbers, reduction, solution.multipliers
                )
            except RejectedError as error:
                self._bounds.last_rejection = str(error)
            else:
                if self._bounds.offer_multipliers(multipliers):
                    self._estimate, self._solver = float(solution.y[-1]), name
        if is_feasible and not self._bounds.claim.is_tight:
            self._offer_point(*reduction.invert(solution.factor, solution.y))

    def _offer_point(self, factor: Floats, y: Floats) -> bool:
        return self._bounds.offer_witness(self._chart.witness(factor, y[:-1]))

    def _try_without_inequalities(self) -> None:
        """A worst case of exactly zero leaves a solver no margin; often it needs no proof."""
        for number in range(len(self._statement.objectives)):
            weights = {number: fmpq(1)}
            reduction = self._working.reduction
            self._bounds.offer_multipliers(assemble(self._chart, self._inequalities, weights, reduction))
        self._bounds.last_rejection = None

    def _is_ray(self, witness: Witness) -> bool:
        """Whether every multiple of the witness is feasible, with objectives that grow."""
        vectors = witness.expand(self._statement)
        for number in np.flatnonzero(self._inequalities.beside_pairs()).tolist():
            terms = self._inequalities.exact_terms(number)
            growth = sum(c * (evaluate(form, vectors, witness.values) - form.constant) for c, form in terms)
            if growth < 0 or (growth == 0 and number < len(self._statement.objectives)):
                return False
        return self._bounds.offer_witness(witness)

    def _confirm_unbounded(self, name: str) -> Outcome:
        """No proof can exist. An exactly feasible instance with a huge value confirms why."""
        level = _FAR * max([self._probes.slope, 1 / self._probes.slope] + [abs(to_float(form.constant)) for form in self._inequalities.forms]) ** 2
        probe, value, _ = self._probes.survey()
        def reached():
            lower = self._bounds.claim.lower
            return lower is not None and to_float(lower) > level
        if probe is not None and np.isfinite(probe.cap):
            self._bounds.offer_witness(self._probes.witness(replace(probe, start=probe.start + 1e3 * level / probe.cap), fmpq(1, 2)))
        if not reached():
            reduction = self._working.reduction
            rows = reduction.apply()
            scaled = Scaling(replace(rows, linear=np.hstack([rows.linear, np.zeros((len(rows), 1))])), self._first_sizes[reduction.kept_vectors], None)
            inner = scaled.apply()
            inner.linear[:, -1] = -1
            cap = Rows(np.ones(1), -np.eye(inner.linear.shape[1])[-1:], inner.left[:0], inner.right[:0], inner.owner[:0])
            solution = backends.load(name)(Rows.stack([inner, cap]), 1e-2)
            if solution is not None:
                solution = scaled.invert(replace(solution, multipliers=solution.multipliers[:-1]))
                self._offer_point(*reduction.invert(solution.factor, solution.y[:-1], 2 * level))
        if reached():
            return self._unbounded(_UNCONSTRAINED)
        return self.so_far("no inequality bounds the objective, so the worst case seems infinite")

    def _unbounded(self, reason: str) -> Outcome:
        return Outcome("unbounded", Claim(self._statement), reason=reason)


_FLAT = "flat"
_OFF_OPTIMUM = "off"
_UNCONSTRAINED = "unconstrained"
