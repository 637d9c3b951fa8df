"""The search for evidence: solve, round, check, and try again until the two bounds meet.

It also recognises a worst case that is infinite, and says why. No solver's word is taken for that.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.clock import GRACE, until
from pepcert.conic.rationals import with_pivots
from pepcert.errors import RejectedError
from pepcert.exact.algebra import MAX_GRAM_ORDER
from pepcert.exact.forms import Form, add_forms
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Witness
from pepcert.sdp.chain.search import ChainSearch, Proposal, offer
from pepcert.sdp.chain.stages import LongMemoryError
from pepcert.sdp.evidence.bounds import Bounds, Goal, zero_instance
from pepcert.sdp.evidence.growth import escapes, is_ray
from pepcert.sdp.evidence.instances import deepest_point
from pepcert.sdp.evidence.probes import SHRINK, Probe, Probes, Survey, try_eigenvalues
from pepcert.sdp.evidence.rounding import assemble
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.narrowing import narrowed
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.scaling import Scaling, implied_sizes
from pepcert.sdp.program.symmetries import symmetries
from pepcert.sdp.remedies import FOR_AN_INSTANCE, REMEDIES, more_inequalities, pursue
from pepcert.sdp.rounds import Plan, Rounds
from pepcert.sdp.solver_call import WorkingSet
from pepcert.sdp.solvers import SOLVERS, Backend
from pepcert.threads import one_blas_thread

Status = Literal["certified", "unbounded", "infeasible", "uncertified"]
Progress = Callable[[str], object]
_FAR = 1e6
# In unknown vectors. Past the second, by whether the search is thorough, a chain has the last word.
_WORTH_A_CHAIN, _LONG = 64, {True: 320, False: 128}
_FAR_ABOVE, _FALLEN = 30, 1e-4
_CHEAP, _MOST_IN_A_MATRIX = 10**7, 200

_BY_CHAIN = (
    "so long a problem is bounded by few pairs of samples, in a window of width {}, and from "
    "below by functions of one variable. The two do not meet"
)
_IN_FULL = '; with solver="native" the search goes on to all pairs, which can take hours'
_TOO_LONG = (
    "the pairs of samples that are near each other gave no bound, and the problem is too long for "
    "all pairs. A smaller n may show whether the worst case is finite"
)
_NEEDS_NATIVE = "the problem is too long for that solver; name none, or the native one"

_FLAT = (
    "nothing limits how far the start is from the minimizer, because the function can be as flat "
    "as you like between them. Bound the initial distance, or assume strong convexity (mu > 0)"
)
_KINK = (
    "a subgradient can be as large as you like, even at the minimizer, and a step along it goes as "
    "far. Use proximal steps, or a class that limits gradients"
)
_ORIGIN = (
    "the method depends on where the origin is (its weights on points do not sum to 1), and the "
    "minimizer can be as far from the origin as you like"
)
_SLOPE = (
    "the function can keep a gentle slope for as long as you like, so its minimum can be "
    "arbitrarily far below the start. Bound the initial distance or gap, or assume mu > 0"
)
_UNLIMITED = (
    "no inequality of the class limits the objective: the function can be as steep as you like at "
    "a point where it is measured"
)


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
    found, end = None, options.deadline + GRACE
    try:
        with np.errstate(all="ignore"), one_blas_thread(len(statement.unknowns)), until(end):
            found = _Search(bounds, options).explore()
    except (ArithmeticError, np.linalg.LinAlgError):
        bounds.failure = "the problem's numbers leave the range of double precision"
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
        and _may_hold_all(bounds)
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
        #: A chain's bound that did not meet the probes.
        self._proposal: Proposal | None = None

    def explore(self) -> str | None:
        """Improve the bounds, or say why the worst case is infinite."""
        bounds, options = self._bounds, self._options
        if options.solver is None:
            try_eigenvalues(bounds)
        count, may_hold_all = len(bounds.claim.statement.unknowns), _may_hold_all(bounds)
        if not bounds.is_over and options.wants_proof and options.solver in (None, "native"):
            if count > _LONG[options.thorough] or not may_hold_all:
                if self._by_chain() and (options.solver is None or not may_hold_all):
                    return None
            elif count > _WORTH_A_CHAIN:
                self._try_closing_by_chain()
        if bounds.is_over:
            return None
        if not may_hold_all:
            bounds.failure = _TOO_LONG if options.solver in (None, "native") else _NEEDS_NATIVE
            return None
        found = self._with_all_pairs()
        if bounds.repaired is None and (bounds.claim.upper is None or bounds.is_late):
            offer(bounds, self._proposal)
        return found

    def _by_chain(self) -> bool:
        """Returns whether that gave an upper bound."""
        bounds, options = self._bounds, self._options
        chain = ChainSearch(bounds, options.progress, options.thorough)
        if options.thorough and (example := chain.example()) is not None:
            bounds.offer_example(example)
        if (width := None if bounds.is_over else chain.widen()) is not None:
            bounds.shortfall = _BY_CHAIN.format(width) + (_IN_FULL if _may_hold_all(bounds) else "")
        return width is not None

    def _try_closing_by_chain(self) -> None:
        """If a probe is the worst case, the nearest pairs often prove it."""
        bounds = self._bounds
        chain = ChainSearch(bounds, self._options.progress, self._options.thorough)
        if (survey := chain.survey) is None or bounds.claim.statement.equalities:
            return
        with suppress(LongMemoryError, RejectedError, ArithmeticError, np.linalg.LinAlgError):
            found = chain.propose(1, _CHEAP)
            if found is not None and found.value - survey.value < 9e-7 * abs(found.value):
                bounds.attain(chain.probes.witness(survey.best, SHRINK))
                offer(bounds, found)
            self._proposal = found

    def _with_all_pairs(self) -> str | None:
        bounds, options = self._bounds, self._options
        statement = bounds.lowering.statement
        chart, inequalities = Chart(statement), Inequalities(statement, bounds.lowering.families)
        probes = Probes(chart, inequalities)
        if probes.apply:
            options.progress("trying quadratics and Huber functions")
        survey = probes.survey() if probes.apply else None
        if survey is not None and self._proposal is not None:
            survey = _as_the_chain_falls(survey, self._proposal, statement)
        sizes = _sizes(chart, inequalities, survey)
        found = symmetries(chart.basis, inequalities, sizes)
        if not bounds.admits(found, chart.basis):
            found = replace(found, directions=[])
        if bounds.is_over:
            return None
        if probes.apply and (reason := _reason_by_ray(bounds, probes)):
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
            bounds.offer_witness(probes.witness(survey.best, SHRINK))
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
            return _reason_by_reduction(
                bounds, rounds.chart, probes, survey, reduction, sizes, backend
            )
        if not rounds.wants_proof:
            pursue(rounds, plan, FOR_AN_INSTANCE)
            return None
        for weights in _evident_proofs(rounds.chart.statement, survey):
            bounds.offer_multipliers(assemble(rounds.inequalities, weights, working.face.kernel))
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


def _may_hold_all(bounds: Bounds) -> bool:
    """A matrix inequality on all samples takes an equality for each pair of them."""
    statement = bounds.claim.statement
    return len(statement.unknowns) <= MAX_GRAM_ORDER and all(
        len(function.in_role(condition.roles[0])) <= _MOST_IN_A_MATRIX
        for function in statement.functions
        for condition in function.conditions.values()
        if condition.kind == "matrix"
    )


def _as_the_chain_falls(survey: Survey, proposal: Proposal, statement: Statement) -> Survey:
    """Probes that fall at a faster rate than the worst case would leave its units far too small."""
    if not 0 < _FAR_ABOVE * survey.value < proposal.value < _FALLEN * survey.sizes.max() ** 2:
        return survey
    return replace(
        survey, value=proposal.value, sizes=proposal.sizes[statement.unknowns] * (survey.sizes > 0)
    )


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


def _reason_by_ray(bounds: Bounds, probes: Probes) -> str | None:
    """Look for an instance that stays feasible at every scale while the objective grows."""
    candidates = {
        Probe(share=0, cap=0, start=1): _FLAT,
        Probe(share=1, cap=probes.slope, start=0): _KINK,
        Probe(share=1, cap=probes.slope, start=0, centre=1): _ORIGIN,
    }
    for probe, reason in itertools.compress(candidates.items(), probes.seem_rays([*candidates])):
        checked = bounds.check_witness(probes.witness(probe))
        if checked is not None and is_ray(bounds.claim.statement, checked[1]):
            return reason
    return None


def _reason_by_reduction(
    bounds: Bounds,
    chart: Chart,
    probes: Probes,
    survey: Survey | None,
    reduction: Reduction,
    sizes: Floats,
    backend: Backend,
) -> str | None:
    """The reduction, in floats, left no inequality on the objective. Confirm that exactly."""

    def escapes_from(feasible: Witness) -> bool:
        exact = chart.statement.expand(lambda index, _: chart.basis.exact[index])
        return escapes(bounds.claim.statement, feasible, exact, reduction.growing)

    def confirms(witness: Witness) -> bool:
        return (checked := bounds.check_witness(witness)) is not None and escapes_from(checked[1])

    reason = _UNLIMITED
    if survey is not None and 0 < (best := survey.best).cap < np.inf:
        level = _FAR * max(probes.slope, 1 / probes.slope) * _scale(chart.statement)
        far = probes.witness(
            replace(best, start=best.start + 1e3 * level / best.cap), shrink=fmpq(1, 2)
        )
        if (checked := bounds.check_witness(far)) is not None and to_float(checked[0]) > level:
            reason = _SLOPE
    if bounds.claim.witness is not None and escapes_from(bounds.claim.witness):
        return reason
    scaling = Scaling(reduction.apply(), sizes[reduction.kept_vectors], None)
    if (deepest := deepest_point(scaling.rows, backend)) is None:
        return None
    point = scaling.invert(replace(deepest, y=deepest.y[:-1]))
    return reason if any(map(confirms, chart.witnesses(reduction, point.factor, point.y))) else None


def _scale(statement: Statement) -> float:
    forms = (*statement.constraints, *statement.equalities, *statement.objectives)
    return max(1, *(abs(to_float(form.constant)) for form in forms))
