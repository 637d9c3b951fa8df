"""One round: solve by a plan, offer the answer to the checker, and say what went wrong."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pepcert.arrays import Floats, Indices
from pepcert.errors import RejectedError
from pepcert.exact.forms import add_forms
from pepcert.exact.numbers import to_float
from pepcert.sdp.evidence.bounds import Bounds
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.evidence.instances import lower_rank
from pepcert.sdp.evidence.rounding import round_multipliers
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.program.scaling import Scaling, SizeLimit, resize
from pepcert.sdp.solver_call import Program, Solved, WorkingSet
from pepcert.sdp.solvers import SOLVERS, Backend

# Where the working set stops growing, by whether the search is thorough.
_MAX_ROWS = {True: 8000, False: 800}
_NEAR = 6e-7


@dataclass(frozen=True)
class Plan:
    solver: str
    #: The expected norm of each unknown vector, and the expected worst case or 0.
    sizes: Floats
    value: float
    accuracy: float
    #: A face that serves the upper bound alone; None for the working set, which may grow.
    face: Face | None = None
    #: Whether the solver goes on even though its point seems to be running off.
    is_patient: bool = False
    #: What is added to each inequality. A proof for looser rows is a proof for these too, and
    #: so is an instance of tighter ones an instance.
    loosening: float = 0
    #: A limit on the size of the instance, which then serves the lower bound alone.
    limit: float = math.inf
    #: The inequalities that are held as equalities.
    binding: Indices = field(default_factory=lambda: np.zeros(0, np.intp))


@dataclass(frozen=True)
class Findings:
    plan: Plan
    #: The same plan, in the units that this answer suggests.
    in_new_units: Plan
    #: Whether a bound is proved that is close to the solver's value.
    is_proved: bool = False
    #: Whether the solver met a strictly feasible primal point, and strictly feasible multipliers.
    has_primal: bool = True
    has_dual: bool = True
    #: The inequalities outside the working set that the solver's point breaks, worst first.
    violated: Indices = field(default_factory=lambda: np.zeros(0, np.intp))
    #: The largest factor by which a vector's unit was too small.
    misfit: float = 1
    #: Whether the limit on size held the value down.
    is_cramped: bool = False
    #: Whether the solver's point was feasible, but no rounding of it was.
    is_rejected: bool = False


@dataclass
class Rounds:
    bounds: Bounds
    chart: Chart
    inequalities: Inequalities
    working: WorkingSet
    progress: Callable[[str], object]
    #: Whether the bounds should meet. If not, a good upper bound will do.
    thorough: bool
    #: Whether the multipliers are to be made a proof, or only to say when an instance is the best.
    wants_proof: bool = True
    count: int = 0

    @property
    def max_rows(self) -> int:
        return _MAX_ROWS[self.thorough]

    @property
    def wants_instance(self) -> bool:
        return self.thorough and not self.bounds.has_best_instance

    def run(self, plan: Plan) -> Findings:
        if (solved := self._solve(plan)) is None:
            return Findings(plan, plan)
        scaling, scaled = solved.scaling, solved.scaled
        is_proved = plan.loosening < 0 or (
            plan.limit == math.inf
            and (self._offer_multipliers(plan, solved) if self.wants_proof else scaled.has_dual)
        )
        violated, tried = np.zeros(0, np.intp), self.bounds.approximate
        before = self.bounds.claim.attained
        if plan.face is None and plan.loosening <= 0:
            violated = self._offer_instance(plan, scaling, scaled)
        bound = float(scaling.rows.constant @ scaled.multipliers)
        attained = self.bounds.claim.attained
        if (
            not self.wants_proof
            and scaled.has_dual
            and attained is not None
            and not solved.is_cramped
        ):
            is_near = bound - to_float(attained) / scaling.value_unit <= _NEAR * abs(bound)
            self.bounds.has_best_instance |= is_near
        sizes = plan.sizes.copy()
        sizes[solved.face.reduction.kept_vectors] *= (change := resize(scaling.rows, scaled))
        # A primal point that ran away says nothing of the value's size.
        ends = abs(scaled.y[-1]), abs(bound)
        value = scaling.value_unit * (ends[1] if ends[0] > 1e3 * ends[1] > 0 else ends[0])
        return Findings(
            plan,
            replace(plan, sizes=sizes, value=value),
            is_proved,
            scaled.has_primal,
            scaled.has_dual,
            violated,
            change.max(initial=1),
            solved.is_cramped,
            scaled.has_primal and self.bounds.approximate is not tried and attained == before,
        )

    def backend(self, plan: Plan) -> Backend:
        return SOLVERS[plan.solver].load(self.bounds.deadline)

    def program(self, plan: Plan) -> Program:
        face = plan.face or self.working.face
        sizes = plan.sizes[face.reduction.kept_vectors]
        scaling = Scaling(face.reduction.apply(), sizes, plan.value)
        limit = (
            SizeLimit(plan.limit, plan.value / scaling.value_unit)
            if plan.limit < math.inf
            else None
        )
        return Program(self.inequalities, face, scaling, limit, plan.binding)

    def _solve(self, plan: Plan) -> Solved | None:
        is_hasty = not plan.is_patient and plan.limit == math.inf
        backend = SOLVERS[plan.solver].load(self.bounds.deadline, is_hasty=is_hasty)

        def call(rows: Rows, accuracy: float, reserve: Reserve | None = None) -> Solution | None:
            self.count += 1
            name = f"{plan.solver}, round {self.count}"
            self.progress(f"{name}: solving with {len(rows):,} inequalities")
            solution = backend(rows, accuracy, reserve)
            self.progress(f"{name}: checking exactly")
            return solution

        if plan.face or plan.loosening:
            return self.program(plan).solve(call, plan.accuracy, plan.loosening)
        lower = self.bounds.claim.attained
        floor = -math.inf if lower is None else to_float(lower)
        growing = self.program(plan).solve_growing
        return growing(call, plan.accuracy, self.working, floor, self.max_rows)

    def _offer_multipliers(self, plan: Plan, solved: Solved) -> bool:
        """Returns whether a bound is now proved that is close to this solution's value."""
        bounds, upper = self.bounds, self.bounds.claim.upper
        face, scaling, scaled = solved.face, solved.scaling, solved.scaled
        solution = scaling.invert(scaled)
        value = float(solution.y[-1])
        bound = scaling.value_unit * float(scaling.rows.constant @ scaled.multipliers)
        is_better = upper is None or bound < to_float(upper) - 1e-7 * abs(bound)
        bounds.seems_infinite &= not scaled.has_dual
        bounds.is_spoilt = False
        if not (scaled.has_dual or plan.is_patient):
            bounds.failure = f"the solver ({plan.solver}) found no multipliers"
        elif is_better:
            room = scaling.rows.room(scaled.multipliers)
            room = scaling.invert(replace(scaled, multipliers=room)).multipliers
            try:
                bounds.offer_multipliers(
                    round_multipliers(face, self.inequalities, solution.multipliers, room)
                )
            except RejectedError as error:
                bounds.reject(error)
        if bounds.claim.attained is not None:  # A solve stops once it is down to what is attained.
            value = max(value, min(bound, to_float(bounds.claim.attained)))
            if bounds.has_best_instance and not scaled.has_primal:
                value = to_float(bounds.claim.attained)
        # A worst case of zero has no digits to match.
        noise = 0 if bound else 1e-9 * scaling.value_unit
        doubt = abs(bound - value) / (abs(value) + 10 * noise or 1e-300)
        # With no bound to go by, a later and rougher solve must not replace a better estimate.
        if bounds.claim.upper != upper or (upper is None and not doubt > bounds.doubt):
            bounds.estimate, bounds.doubt = (value if doubt <= 0.1 else None), doubt
            bounds.solver = plan.solver
        upper = bounds.claim.upper
        return upper is not None and to_float(upper) - value <= 1e-6 * abs(value) + noise

    def _offer_instance(self, plan: Plan, scaling: Scaling, scaled: Solution) -> Indices:
        """Try the solver's point as a witness, or return the inequalities that it violates."""
        bounds, solution, violated = self.bounds, scaling.invert(scaled), np.zeros(0, np.intp)
        value, lower = solution.y[-1], bounds.claim.attained
        is_attained = lower is not None and value - to_float(lower) < 2e-7 * abs(value)
        if bounds.is_done or is_attained or len(violated := self.working.violated(solution)):
            return violated
        if not (scaled.has_dual or plan.is_patient or plan.limit < math.inf):  # It was cut short.
            return violated
        reduction = self.working.face.reduction
        flat = lower_rank(scaling.rows, scaled)
        if flat is not None and not len(self.working.violated(flat := scaling.invert(flat))):
            bounds.offer_witness(next(self.chart.witnesses(reduction, flat.factor, flat.y)))
        implied = [add_forms(self.inequalities.exact_terms(k)) for k in plan.binding.tolist()]
        with_metric = bool(implied or bounds.lowering.true_equalities)
        point = solution.factor, solution.y
        for witness in self.chart.witnesses(reduction, *point, with_metric=with_metric):
            if bounds.is_done:
                break
            bounds.approximate = bounds.lowering.witness(witness)
            if bounds.offer_witness(witness, implied):
                break
        return violated
