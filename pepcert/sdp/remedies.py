"""What to do when a round leaves the bounds apart. Each remedy serves one failure.

A remedy gives the next plan, or None if the failure is not its own. The first that gives one is
followed, and each may be followed only so often, so a hopeless search ends after a few solves.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType

from pepcert.exact.numbers import to_float
from pepcert.sdp.evidence.faces import smaller
from pepcert.sdp.evidence.instances import implied_equalities
from pepcert.sdp.rounds import Findings, Plan, Rounds
from pepcert.sdp.solvers import SOLVERS

_MISFIT = 1e3
_NEAR, _FAR = 1e-5, 1e-4
_FIRST_LIMIT, _LIMIT_GROWTH = 1e2, 1e2


@dataclass
class Course:
    """How a search has gone so far."""

    rounds: Rounds
    #: The latest round that could give a proof, and the latest one under a limit on size.
    proof: Findings
    limited: Findings | None = None
    #: The latest round of all.
    last: Findings = field(init=False)
    first: Plan = field(init=False)
    #: How large the working set was when a face was last sought in it.
    searched: int = 0
    #: Whether a linear program has looked for free variables that grow together.
    has_free_variables_checked: bool = False

    def __post_init__(self) -> None:
        self.last, self.first = self.proof, self.proof.plan

    @property
    def lacks_proof(self) -> bool:
        """Or has one from fewer inequalities than have since turned out to matter."""
        is_stale = self.proof.plan.face is not None and self.rounds.working.size > self.searched
        return is_stale or not self.proof.is_proved

    @property
    def is_nearly_closed(self) -> bool:
        """Then digits are missing, and nothing is wrong with the program."""
        claim = self.rounds.bounds.claim
        return bool(
            claim.upper
            and claim.attained
            and abs(to_float(1 - claim.attained / claim.upper)) < _NEAR
        )


Remedy = Callable[[Course], Plan | None]


def more_inequalities(course: Course) -> Plan | None:
    """The solver's point breaks inequalities that it was not given."""
    found, working = course.last, course.rounds.working
    if not (len(found.violated) and found.has_dual and working.size < course.rounds.max_rows):
        return None
    working.add(found.violated[: max(200, working.size)])
    return found.plan if found is course.limited else found.in_new_units


def fewer_free_variables(course: Course) -> Plan | None:
    """No proof, because some function values can grow together without hurting anything."""
    if course.proof.is_proved or course.is_nearly_closed or course.has_free_variables_checked:
        return None
    course.has_free_variables_checked = True
    return course.proof.plan if course.rounds.working.remove_growing_values() else None


def limited_size(course: Course) -> Plan | None:
    """No instance, and no knowing which inequalities matter, because the solver's point ran off."""
    rounds, found = course.rounds, course.proof
    if course.limited or (rounds.bounds.claim.attained and not course.searched):
        return None  # That instance may be the worst case, so a proof comes first.
    is_needed = rounds.wants_instance and (found.plan.face or not found.has_dual)
    return (
        _limited(course)
        if is_needed or (not found.has_dual and len(rounds.working.others))
        else None
    )


def binding_rows(course: Course) -> Plan | None:
    """No instance, because some inequalities hold with equality at every feasible point."""
    rounds, found = course.rounds, course.limited
    if (
        found is None
        or not rounds.wants_instance
        or (found.has_primal and found.plan.solver == "native")
    ):
        return None
    program = rounds.program(found.plan)
    binds = implied_equalities(program.rows, rounds.backend(found.plan))[:-2]
    return replace(found.plan, binding=program.face.kept_numbers[binds]) if binds.any() else None


def smaller_face(course: Course) -> Plan | None:
    """No proof, because every proof is singular in directions that no single unknown shows."""
    rounds, plan = course.rounds, course.proof.plan
    is_new = rounds.working.size > course.searched
    if (
        not course.lacks_proof
        or course.is_nearly_closed
        or plan.is_patient
        or not (is_new or plan.face)
    ):
        return None
    rounds.progress(f"{plan.solver}: looking for directions in which every proof is singular")
    course.searched, start = rounds.working.size, rounds.working.face if is_new else plan.face
    assert start is not None
    if (
        face := smaller(start, rounds.inequalities, plan.sizes, rounds.backend(plan), rounds.bounds)
    ) is None:
        return None
    if face.reduction.is_unbounded:
        rounds.bounds.seems_infinite = True
        return None
    return replace(plan, face=face)


def patience(course: Course) -> Plan | None:
    """No smaller face gave a proof. The first point was merely large, and not running off."""
    found, bounds = course.proof, course.rounds.bounds
    if bounds.claim.upper is not None or found.plan.face is None or bounds.is_spoilt:
        return None
    if not (found.has_primal or found.plan.loosening):  # Looser rows come first.
        return None
    return replace(course.first, is_patient=True)


def better_units(course: Course) -> Plan | None:
    """The answer is a thousand times larger than was expected, which costs the solver digits."""
    found = course.proof
    # A point that outgrows its units a second time, with no multipliers, is going to infinity.
    is_first = found.plan.sizes is course.first.sizes
    is_telling = found.has_dual or (is_first and found.plan.is_patient and found.plan.face is None)
    is_off = found.misfit >= _MISFIT and is_telling and not found.is_proved
    return replace(found.in_new_units, is_patient=True) if is_off else None


def tighter_rows(course: Course) -> Plan | None:
    """The solver's instance had too little room in some inequalities to survive rounding."""
    found = course.proof
    if not (found.is_proved and found.is_rejected and course.rounds.wants_instance):
        return None
    return replace(found.plan, loosening=-found.plan.accuracy / 10)


def second_try(course: Course) -> Plan | None:
    """The last digits are missing. They come with patience, in the units of the first answer."""
    found, plan = course.proof, course.proof.plan
    could_attain = course.rounds.wants_instance and found.has_primal and plan.face is None
    if (found.is_proved or course.rounds.bounds.is_spoilt) and not could_attain:
        return None
    if plan.is_patient and not found.has_dual:  # It would be the same solve again.
        return None
    plan = found.in_new_units if found.has_dual else plan
    return replace(plan, accuracy=SOLVERS[plan.solver].accuracies[1], is_patient=True, loosening=0)


def looser_rows(course: Course) -> Plan | None:
    """No proof, because the primal has no interior, which sends the multipliers to infinity."""
    found, plan = course.proof, course.proof.plan
    if found.is_proved or plan.loosening or (found.has_primal and plan.solver == "native"):
        return None
    return replace(plan, loosening=plan.accuracy / 100)


def other_accuracy(course: Course) -> Plan | None:
    """No proof at this accuracy. The solver's next one leaves more room for rounding."""
    found, plan = course.proof, course.proof.plan
    accuracies, bounds = SOLVERS[plan.solver].accuracies, course.rounds.bounds
    later = accuracies[len(accuracies) - accuracies[::-1].index(plan.accuracy) :]
    is_pointless = bounds.claim.upper is not None and later and later[0] > 1e-6
    if found.is_proved or not later or is_pointless or bounds.seems_infinite or bounds.is_spoilt:
        return None
    return replace(found.in_new_units if found.has_dual else plan, accuracy=later[0], loosening=0)


def larger_limit(course: Course) -> Plan | None:
    """The instance is held down by the limit on size, or was never sought under one."""
    if not course.rounds.wants_instance or course.rounds.bounds.seems_infinite:
        return None
    if (found := course.limited) is None:
        return _limited(course)
    plan, claim = replace(found.plan, value=found.in_new_units.value), course.rounds.bounds.claim
    if not found.is_cramped:
        return None
    # A value that is approached only at infinity would need more digits than floats have.
    is_far = claim.upper and claim.attained and to_float(1 - claim.attained / claim.upper) > _FAR
    return (
        None
        if is_far and plan.limit > _FIRST_LIMIT
        else replace(plan, limit=plan.limit * _LIMIT_GROWTH)
    )


#: In order, with how often each may be followed.
REMEDIES: Mapping[Remedy, int] = MappingProxyType(
    {
        more_inequalities: 30,
        fewer_free_variables: 1,
        limited_size: 1,
        smaller_face: 6,
        patience: 1,
        better_units: 2,
        tighter_rows: 1,
        second_try: 1,
        looser_rows: 2,
        other_accuracy: 3,
        binding_rows: 1,
        larger_limit: 3,
    }
)


#: Those that serve the lower bound.
FOR_AN_INSTANCE: Mapping[Remedy, int] = MappingProxyType(
    {
        remedy: REMEDIES[remedy]
        for remedy in (more_inequalities, fewer_free_variables, binding_rows, larger_limit)
    }
)


def pursue(rounds: Rounds, plan: Plan, remedies: Mapping[Remedy, int] = REMEDIES) -> None:
    """Follow the plan, and then remedies, until the bounds meet or no remedy is left."""
    course, uses = Course(rounds, rounds.run(plan)), Counter[Remedy]()
    while not rounds.bounds.is_over and (rounds.wants_proof or rounds.wants_instance):
        if not (rounds.thorough or course.lacks_proof or len(course.last.violated)):
            return
        allowed = (remedy for remedy, most in remedies.items() if uses[remedy] < most)
        offers = ((remedy, new) for remedy in allowed if (new := remedy(course)) is not None)
        if (offer := next(offers, None)) is None or rounds.bounds.is_over:
            return
        uses[offer[0]] += 1
        course.last = found = rounds.run(offer[1])
        if found.plan.limit < math.inf:
            course.limited = found
        else:
            course.proof = found


def _limited(course: Course) -> Plan:
    rounds, found = course.rounds, course.proof
    upper, solver = rounds.bounds.claim.upper, found.plan.solver
    plan = found.in_new_units if found.is_proved else found.plan
    value = found.in_new_units.value if found.has_primal else plan.value
    value = abs(to_float(upper)) if upper and found.is_proved else value
    return Plan(solver, plan.sizes, value, SOLVERS[solver].accuracies[0], limit=_FIRST_LIMIT)
