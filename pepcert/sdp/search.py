"""The search for evidence: solve, round, check, and try again until the two bounds meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flint import fmpq

from pepcert.exact.forms import Form, add_forms
from pepcert.exact.statement import Coordinates, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Witness
from pepcert.sdp.evidence import unbounded
from pepcert.sdp.evidence.bounds import Bounds, Goal
from pepcert.sdp.evidence.eigenvalues import try_eigenvalues
from pepcert.sdp.evidence.probes import Probes, Survey
from pepcert.sdp.evidence.rounding import assemble
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.sizes import implied_sizes
from pepcert.sdp.rounds import Rounds
from pepcert.sdp.solvers import SOLVERS
from pepcert.sdp.solvers.threads import one_blas_thread
from pepcert.sdp.working_set import WorkingSet

Status = Literal["certified", "unbounded", "infeasible", "uncertified"]
Progress = Callable[[str], object]


@dataclass(frozen=True)
class Outcome:
    status: Status
    claim: Claim
    estimate: float | None = None
    reason: str | None = None
    solver: str | None = None
    #: The best instance: the claim's own if that is close to the bound, or else an unchecked one.
    instance: Witness | None = None


def search(
    statement: Statement,
    solver: str | None,
    progress: Progress,
    thorough: bool,
    goal: Goal | None = None,
) -> Outcome:
    """A thorough search goes on until the bounds meet; any other wants a good upper one."""
    bounds = Bounds(statement, goal)
    try:
        with np.errstate(all="ignore"), one_blas_thread(len(statement.unknowns)):
            if reason := _explore(bounds, solver, progress, thorough):
                if not statement.is_relaxed:
                    return Outcome("unbounded", Claim(statement), reason=reason)
                reason = f"the conditions are only necessary, and they give no bound: {reason}"
                return Outcome("uncertified", Claim(statement), reason=reason)
    except (ArithmeticError, np.linalg.LinAlgError):
        bounds.failure = "the problem's numbers leave the range of double precision"
    claim = bounds.claim
    has_answer = claim.attained is not None or (
        bounds.estimate is not None and claim.upper is not None
    )
    if not has_answer and _is_infeasible(statement, solver, progress):
        reason = "no functions of these classes meet all the constraints"
        return Outcome("infeasible", Claim(statement), reason=reason, solver=bounds.solver)
    instance = claim.witness if claim.is_closed else bounds.approximate or claim.witness
    if claim.upper is None:
        return Outcome(
            "uncertified", claim, bounds.estimate, bounds.failure, bounds.solver, instance
        )
    reason = None if claim.is_closed else "no instance was found within 1e-6 of the upper bound"
    return Outcome("certified", claim, bounds.estimate, reason, bounds.solver, instance)


def _explore(bounds: Bounds, named: str | None, progress: Progress, thorough: bool) -> str | None:
    """Improve the bounds, or return the reason why the worst case is infinite."""
    if named is None:
        try_eigenvalues(bounds)
    if bounds.is_done:
        return None
    statement = bounds.lowering.statement
    chart, inequalities = Chart(statement), Inequalities(statement, bounds.lowering.families)
    probes, survey = Probes(chart, inequalities), None
    if probes.apply:
        progress("trying quadratics and Huber functions")
        if reason := unbounded.reason_by_ray(bounds, probes):
            return reason
        survey = probes.survey()
    if survey is not None:
        bounds.offer_witness(probes.witness(survey.best, shrink=1 - fmpq(1, 10**11)))
    if (bounds.claim.attained or 0) <= 0:
        zeros = (Coordinates(),) * len(statement.unknowns)
        bounds.offer_witness(Witness(zeros, (fmpq(0),) * statement.value_count))
    if bounds.is_done:
        return None
    sizes = np.zeros(len(statement.unknowns)) if survey is None else survey.sizes
    if not sizes[1:].all():  # The first unknown is the anchor, which no probe moves.
        sizes = np.where(sizes > 0, sizes, implied_sizes(chart, inequalities))
    sizes = np.where(sizes > 0, sizes, 1)
    working = WorkingSet(chart, inequalities)
    if working.face.reduction.is_unbounded:
        backend = SOLVERS[named or "native"].load()
        bounds.failure = "in floats the worst case seems infinite, but no exact evidence was found"
        return unbounded.reason_by_reduction(
            bounds, chart, probes, survey, working.face.reduction, sizes, backend
        )
    for weights in _evident_proofs(statement, survey):
        bounds.offer_multipliers(assemble(working.face, inequalities, weights))
    for name in [named] if named else SOLVERS:
        # Another solver is tried unasked only for a missing bound, or on a plain, small problem.
        is_wanted = (
            bounds.claim.upper is None or bounds.solver is None or (thorough and survey is not None)
        )
        suits = named or len(statement.unknowns) <= SOLVERS[name].largest_unasked
        if suits and is_wanted and not bounds.is_done:
            value = 0 if survey is None else max(survey.value, 0)
            Rounds(bounds, chart, inequalities, working, name, progress, sizes, value).run(thorough)
    return None


def _is_infeasible(statement: Statement, solver: str | None, progress: Progress) -> bool:
    """Whether the least slack of the constraints is proved to be negative."""
    opposites = (add_forms([(fmpq(-1), form)]) for form in statement.equalities)
    slacks = (*statement.constraints, *statement.equalities, *opposites)
    if all(slack.constant >= 0 for slack in slacks):
        return False
    least = replace(statement, constraints=(), equalities=(), objectives=(*slacks, Form(fmpq(1))))
    upper = search(least, solver, progress, thorough=False).claim.upper
    return upper is not None and upper < 0


def _evident_proofs(statement: Statement, survey: Survey | None) -> Iterator[dict[int, fmpq]]:
    """Proofs that use no inequality of a class, and so leave a solver no margin to round in."""
    count = len(statement.objectives)
    for k, objective in enumerate(statement.objectives):
        if survey is not None and survey.value <= 0:
            yield {k: fmpq(1)}
        opposite = add_forms([(fmpq(-1), objective)])
        for c, constraint in enumerate(statement.constraints):
            if (constraint.values, constraint.products) == (opposite.values, opposite.products):
                yield {k: fmpq(1), count + c: fmpq(1)}
