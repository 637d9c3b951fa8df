"""The search for evidence: solve, round, check, and try again until the two bounds meet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.conic.rationals import with_pivots
from pepcert.exact.forms import Form, add_forms
from pepcert.exact.statement import Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Witness
from pepcert.sdp.evidence import unbounded
from pepcert.sdp.evidence.bounds import Bounds, Goal, zero_instance
from pepcert.sdp.evidence.probes import Probes, Survey, try_eigenvalues
from pepcert.sdp.evidence.rounding import assemble
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.narrowing import narrowed
from pepcert.sdp.program.scaling import implied_sizes
from pepcert.sdp.program.symmetries import symmetries
from pepcert.sdp.remedies import FOR_AN_INSTANCE, REMEDIES, more_inequalities, pursue
from pepcert.sdp.rounds import Plan, Rounds
from pepcert.sdp.solvers import SOLVERS
from pepcert.sdp.working_set import WorkingSet
from pepcert.threads import one_blas_thread

Status = Literal["certified", "unbounded", "infeasible", "uncertified"]
Progress = Callable[[str], object]


@dataclass(frozen=True)
class Options:
    #: The only solver to use; by default the native one, with others as fallbacks.
    solver: str | None = None
    progress: Progress = lambda _: None
    #: Whether to go on until the bounds meet. If not, a good upper one will do.
    thorough: bool = True
    goal: Goal | None = None
    #: When to stop with what is proved so far, by `time.monotonic()`.
    deadline: float = math.inf
    #: Whether coefficients were rounded, so that their last digits may move.
    may_repair: bool = False
    #: Whether an upper bound is wanted at all.
    wants_proof: bool = True


@dataclass(frozen=True)
class Outcome:
    status: Status
    #: About the statement that was given, unless that had to be repaired.
    claim: Claim
    estimate: float | None = None
    reason: str | None = None
    solver: str | None = None
    #: The best instance: the claim's own if that is close to the bound, or else an unchecked one.
    instance: Witness | None = None


def search(statement: Statement, options: Options) -> Outcome:
    bounds = Bounds(statement, options.goal, options.deadline, may_repair=options.may_repair)
    try:
        with np.errstate(all="ignore"), one_blas_thread(len(statement.unknowns)):
            found = _Search(bounds, options).explore()
    except (ArithmeticError, np.linalg.LinAlgError):
        found, bounds.failure = None, "the problem's numbers leave the range of double precision"
    if bounds.repaired is not None:
        return search(bounds.repaired, replace(options, may_repair=False))
    if found is None:
        return _outcome(bounds, options)
    if not statement.is_relaxed:
        return Outcome("unbounded", Claim(statement), reason=found)
    reason = f"the conditions are only necessary, and they give no bound: {found}"
    return Outcome("uncertified", Claim(statement), reason=reason)


def _outcome(bounds: Bounds, options: Options) -> Outcome:
    claim = bounds.claim
    has_answer = claim.attained is not None or (
        bounds.estimate is not None and claim.upper is not None
    )
    if (
        options.wants_proof
        and not (has_answer or bounds.is_late)
        and _is_infeasible(claim.statement, options)
    ):
        reason = "no functions of these classes meet all the constraints"
        return Outcome("infeasible", Claim(claim.statement), reason=reason, solver=bounds.solver)
    instance = claim.witness if claim.is_closed else bounds.approximate or claim.witness
    status: Status = "uncertified" if claim.upper is None else "certified"
    return Outcome(status, claim, bounds.enclosed_estimate, bounds.reason, bounds.solver, instance)


class _Search:
    def __init__(self, bounds: Bounds, options: Options) -> None:
        self._bounds, self._options = bounds, options

    def explore(self) -> str | None:
        """Improve the bounds, or say why the worst case is infinite."""
        bounds, options = self._bounds, self._options
        if options.solver is None:
            try_eigenvalues(bounds)
        if bounds.is_over:
            return None
        statement = bounds.lowering.statement
        chart, inequalities = Chart(statement), Inequalities(statement, bounds.lowering.families)
        probes = Probes(chart, inequalities)
        if probes.apply:
            options.progress("trying quadratics and Huber functions")
        survey = probes.survey() if probes.apply else None
        sizes = _sizes(chart, inequalities, survey)
        found = symmetries(chart.basis, inequalities, sizes)
        if not bounds.admits(found, chart.basis):
            found = replace(found, directions=[])
        if bounds.is_over:
            return None
        if probes.apply and (reason := unbounded.reason_by_ray(bounds, probes)):
            return reason
        self._try_plain_instances(probes, survey)
        if bounds.is_over:
            return None
        basis = chart.basis.without(with_pivots(found.directions, sizes))
        working = WorkingSet(basis, inequalities)
        if options.thorough:
            self._try_narrowed(bounds.claim.statement, chart)
        rounds = Rounds(
            bounds,
            chart,
            inequalities,
            working,
            options.progress,
            options.thorough,
            options.wants_proof,
        )
        return self._solve(rounds, sizes, probes, survey)

    def _try_plain_instances(self, probes: Probes, survey: Survey | None) -> None:
        bounds, statement = self._bounds, self._bounds.lowering.statement
        if survey is not None:
            bounds.offer_witness(probes.witness(survey.best, shrink=1 - fmpq(1, 10**11)))
        if (bounds.claim.attained or 0) <= 0:
            bounds.offer_witness(zero_instance(statement))

    def _try_narrowed(self, statement: Statement, chart: Chart) -> None:
        """Look for an instance among those that meet the forced relations by construction."""
        if (narrow := narrowed(statement, chart.basis.exact)) is None:
            return
        options = replace(self._options, goal=None, may_repair=False, wants_proof=False)
        if (witness := search(narrow, options).claim.witness) is not None:
            vectors = witness.expand(narrow)
            self._bounds.attain(
                replace(witness, vectors=tuple(vectors[k] for k in statement.unknowns))
            )
            self._bounds.has_best_instance = True

    def _solve(
        self, rounds: Rounds, sizes: Floats, probes: Probes, survey: Survey | None
    ) -> str | None:
        bounds, working = self._bounds, rounds.working
        named = self._options.solver
        value = 0 if survey is None else max(survey.value, 0)
        plan = Plan(first := named or "native", sizes, value, SOLVERS[first].accuracies[0])
        bounds.failure = f"the solver ({first}) found no solution"
        if (
            rounds.wants_proof
            and working.is_partial
            and bounds.claim.attained
            and not working.face.reduction.is_unbounded
        ):
            # If a probe is the worst case, a proof from these few inequalities is all that lacks.
            rounds.run(replace(plan, face=working.face))
        if bounds.is_over:
            return None
        working.complete()
        if not working.face.reduction.kept_vectors.any():  # A linear program has no other cure.
            working.remove_growing_values()
        if (reduction := working.face.reduction).is_unbounded:
            bounds.failure = (
                "in floats the worst case seems infinite, but no exact evidence was found"
            )
            backend = SOLVERS[first].load(bounds.deadline)
            return unbounded.reason_by_reduction(
                bounds, rounds.chart, probes, survey, reduction, sizes, backend
            )
        if not rounds.wants_proof:
            pursue(rounds, plan, FOR_AN_INSTANCE)
            return None
        for weights in _evident_proofs(rounds.chart.statement, survey):
            bounds.offer_multipliers(assemble(working.face, rounds.inequalities, weights))
        if not bounds.is_over:
            pursue(rounds, plan, REMEDIES)
        bounds.try_other_digits()
        for name, solver in SOLVERS.items() if not bounds.is_spoilt else ():
            is_wanted = bounds.claim.upper is None and len(sizes) <= solver.largest_unasked
            if is_wanted and not (
                named or name == first or bounds.is_over or bounds.seems_infinite
            ):
                pursue(
                    rounds, Plan(name, sizes, value, solver.accuracies[0]), {more_inequalities: 10}
                )
        if bounds.claim.upper == 0 and self._options.thorough and not bounds.is_over:
            # Only an exact instance attains zero, as when minus a square is the objective.
            original = bounds.claim.statement
            attaining = replace(original, constraints=(*original.constraints, *original.objectives))
            self._try_narrowed(attaining, rounds.chart)
        return None


def _sizes(chart: Chart, inequalities: Inequalities, survey: Survey | None) -> Floats:
    sizes = np.zeros(len(chart.position)) if survey is None else survey.sizes
    if not sizes[1:].all():  # The first unknown is the anchor, which no probe moves.
        sizes = np.where(sizes > 0, sizes, implied_sizes(chart, inequalities))
    return np.where(sizes > 0, sizes, 1)


def _is_infeasible(statement: Statement, options: Options) -> bool:
    """Whether the least slack of the constraints is proved to be negative."""
    opposites = (add_forms([(fmpq(-1), form)]) for form in statement.equalities)
    slacks = (*statement.constraints, *statement.equalities, *opposites)
    if all(slack.constant >= 0 for slack in slacks):
        return False
    least = replace(statement, constraints=(), equalities=(), objectives=(*slacks, Form(fmpq(1))))
    upper = search(least, replace(options, thorough=False, goal=None, may_repair=False)).claim.upper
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
