"""One solver's attempts at a problem, each in better units or with more inequalities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pepcert.arrays import Floats, Indices
from pepcert.exact.forms import Form, add_forms
from pepcert.exact.numbers import to_float
from pepcert.proof.evidence import RejectedError
from pepcert.sdp.evidence.bounds import Bounds
from pepcert.sdp.evidence.faces import Face, smallest_face
from pepcert.sdp.evidence.interior import implied_equalities
from pepcert.sdp.evidence.low_rank import lower_rank
from pepcert.sdp.evidence.rounding import round_multipliers
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import Reserve, Rows, Solution
from pepcert.sdp.program.scaling import Scaling, resize
from pepcert.sdp.solver_call import Program, Solved
from pepcert.sdp.solvers import SOLVERS
from pepcert.sdp.working_set import WorkingSet

_MAX_ROUNDS = 40
# Where the working set stops growing, by whether the search is thorough.
_MAX_ROWS = {True: 8000, False: 800}
_SIZE_LIMITS = (3e1, 1e2, 1e4, 1e6)


class Rounds:
    def __init__(
        self,
        bounds: Bounds,
        chart: Chart,
        inequalities: Inequalities,
        working: WorkingSet,
        solver: str,
        progress: Callable[[str], object],
        sizes: Floats,
        value: float,
    ) -> None:
        self._bounds, self._chart, self._inequalities = bounds, chart, inequalities
        self._working, self._name, self._progress = working, solver, progress
        self._backend = SOLVERS[solver].load()
        self._sizes, self._value = sizes, value
        self._count = 0
        if bounds.solver is None:
            bounds.failure = f"the solver ({solver}) found no solution"

    def run(self, thorough: bool) -> None:
        accuracies = SOLVERS[self._name].accuracies
        if self._solve(None, accuracies[:1], thorough):
            return
        # Most often a first failure means that the dual has no interior.
        self._progress(f"{self._name}: looking for directions in which every proof is singular")
        self._working.widen()
        plain = self._working.face
        face = smallest_face(plain, self._inequalities, self._sizes, self._backend)
        is_useful = face is not plain and not face.reduction.is_unbounded
        is_solved = is_useful and self._solve(face, accuracies, thorough=False)
        if not is_solved and self._solve(None, accuracies[1:], thorough):
            return
        if face.reduction.is_unbounded and self._bounds.claim.upper is None:
            if self._bounds.doubt > 1e-6:
                self._bounds.failure = (
                    "no inequality seems to limit the objective: it may be infinite"
                )
            return
        for limit in _SIZE_LIMITS if thorough else ():
            if not self._bounds.is_done:
                self._find_instance(limit * (1 + int(plain.reduction.kept_vectors.sum())))

    def _solve(self, fixed: Face | None, accuracies: tuple[float, ...], thorough: bool) -> bool:
        """Work on a fixed face, or on the growing working set. Returns whether that sufficed."""
        sizes, value, loosening = self._sizes.copy(), self._value, 0.0
        for _ in range(_MAX_ROUNDS):
            solved = self._solve_once(fixed, sizes, value, accuracies[0], loosening, thorough)
            if solved is None:
                if accuracies := accuracies[1:]:
                    continue
                break
            face, scaling, scaled = solved.face, solved.scaling, solved.scaled
            kept, rows = face.reduction.kept_vectors, scaling.rows
            is_solved = self._offer_multipliers(face, scaling, scaled)
            violated = np.zeros(0, np.intp) if fixed else self._offer_instance(scaling, scaled)
            if self._bounds.is_done:
                return True
            sizes[kept] *= (change := resize(scaling.rows, scaled))
            # A primal point that ran away says nothing of the value's size.
            ends = abs(scaled.y[-1]), abs(float(rows.constant @ scaled.multipliers))
            value = scaling.value_unit * (ends[1] if ends[0] > 1e3 * ends[1] > 0 else ends[0])
            if is_solved:
                self._sizes, self._value = sizes.copy(), value
            has_more_tries = len(accuracies) > 1
            if len(violated) and len(rows) < _MAX_ROWS[thorough] and (is_solved or has_more_tries):
                self._working.add(violated[: max(200, len(face.numbers))])
            elif is_solved and (len(violated) or not thorough):
                return True
            elif not has_more_tries or (is_solved and accuracies[1] > 1e-6):
                break
            elif change.max(initial=1) < 1e3:  # Otherwise the units were wrong, not the accuracy.
                accuracies = accuracies[1:]
                # A primal with no interior sends the multipliers to infinity. A proof for looser
                # rows is a proof for these too.
                loosening = 0 if is_solved or loosening else accuracies[0] / 100
        return False

    def _solve_once(
        self,
        fixed: Face | None,
        sizes: Floats,
        value: float,
        accuracy: float,
        loosening: float,
        thorough: bool,
    ) -> Solved | None:
        face, lower = fixed or self._working.face, self._bounds.claim.attained
        scaling = Scaling(face.reduction.apply(), sizes[face.reduction.kept_vectors], value)
        program = Program(self._inequalities, face, scaling)
        if fixed or loosening:
            return program.solve(self._call, accuracy, loosening)
        floor, limit = -1e300 if lower is None else to_float(lower), _MAX_ROWS[thorough]
        return program.solve_growing(self._call, accuracy, self._working, floor, limit)

    def _call(self, rows: Rows, accuracy: float, reserve: Reserve | None = None) -> Solution | None:
        self._count += 1
        self._progress(
            f"{self._name}, round {self._count}: solving with {len(rows):,} inequalities"
        )
        solution = self._backend(rows, accuracy, reserve)
        self._progress(f"{self._name}, round {self._count}: checking exactly")
        return solution

    def _offer_multipliers(self, face: Face, scaling: Scaling, scaled: Solution) -> bool:
        """Returns whether a bound is now proved that is close to this solution's value."""
        bounds, upper = self._bounds, self._bounds.claim.upper
        solution = scaling.invert(scaled)
        value = float(solution.y[-1])
        bound = scaling.value_unit * float(scaling.rows.constant @ scaled.multipliers)
        if upper is None or bound < to_float(upper) - 1e-7 * abs(bound):
            room = scaling.rows.room(scaled.multipliers)
            room = scaling.invert(replace(scaled, multipliers=room)).multipliers
            try:
                bounds.offer_multipliers(
                    round_multipliers(face, self._inequalities, solution.multipliers, room)
                )
            except RejectedError as error:
                bounds.reject(error)
        # A worst case of zero has no digits to match.
        noise = 1e-9 * scaling.value_unit * (not bound)
        doubt = abs(bound - value) / (abs(value) + 10 * noise or 1e-300)
        # With no bound to go by, a later and rougher solve must not replace a better estimate.
        if bounds.claim.upper != upper or (upper is None and not doubt > bounds.doubt):
            bounds.estimate, bounds.doubt = (value if doubt <= 0.1 else None), doubt
            bounds.solver = self._name
        upper = bounds.claim.upper
        return upper is not None and to_float(upper) - value <= 1e-6 * abs(value) + noise

    def _offer_instance(
        self, scaling: Scaling, scaled: Solution, equalities: Sequence[Form] = ()
    ) -> Indices:
        """Try the solver's point as a witness, or return the inequalities that it violates."""
        bounds, solution, violated = self._bounds, scaling.invert(scaled), np.zeros(0, np.intp)
        value, lower = solution.y[-1], bounds.claim.attained
        is_attained = lower is not None and value - to_float(lower) < 2e-7 * abs(value)
        if bounds.is_done or is_attained or len(violated := self._working.violated(solution)):
            return violated
        reduction = self._working.face.reduction
        if (smaller := lower_rank(scaling.rows, scaled)) is not None:
            smaller = scaling.invert(smaller)
            bounds.offer_witness(next(self._chart.witnesses(reduction, smaller.factor, smaller.y)))
        for witness in self._chart.witnesses(reduction, solution.factor, solution.y):
            if bounds.is_done:
                break
            bounds.approximate = bounds.lowering.witness(witness)
            if bounds.offer_witness(witness, equalities):
                break
        return violated

    def _find_instance(self, limit: float) -> None:
        """Solve within a limit on size, since without one the iterates would recede for ever."""
        reduction, upper = self._working.face.reduction, self._bounds.claim.upper
        value = abs(to_float(upper)) if upper else None
        scaling = Scaling(reduction.apply(), self._sizes[reduction.kept_vectors], value)
        rows = Rows.stack([scaling.rows, scaling.rows.size_row(limit)])
        implied = implied_equalities(rows, self._backend)
        numbers = self._working.face.numbers[reduction.kept_rows][implied[:-1]].tolist()
        forms = [add_forms(self._inequalities.exact_terms(number)) for number in numbers]
        rows = replace(rows, is_equality=rows.is_equality | implied)
        if (scaled := self._call(rows, SOLVERS[self._name].accuracies[0])) is not None:
            self._offer_instance(
                scaling, replace(scaled, multipliers=scaled.multipliers[:-1]), forms
            )
