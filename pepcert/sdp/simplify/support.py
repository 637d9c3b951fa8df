"""Looking for a few inequalities that prove as much as all of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pepcert.arrays import Floats, Indices
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.program.sizes import implied_sizes
from pepcert.sdp.solver_call import Program
from pepcert.sdp.solvers import SOLVERS

_SAME = 4e-7


@dataclass(frozen=True)
class Support:
    """Some inequalities, and floating-point multipliers on them that reach the value."""

    face: Face
    numbers: Indices
    weights: Floats
    #: The weights in units in which they can be compared.
    scaled: Floats


class Supports:
    def __init__(self, inequalities: Inequalities, value: float) -> None:
        self._inequalities, self._value = inequalities, value
        self._chart = Chart(inequalities.statement)
        sizes = implied_sizes(self._chart, inequalities)
        self.sizes = np.where(sizes > 0, sizes, 1)

    def solve(self, numbers: Indices, accuracy: float = 2e-8) -> Support | None:
        """None if these inequalities do not seem to reach the value."""
        basis = self._chart.basis
        reduction = Reduction(self._inequalities.rows(numbers, basis.vectors))
        if reduction.is_unbounded:
            return None
        face = Face(basis, numbers, reduction)
        scaling = Scaling(reduction.apply(), self.sizes[reduction.kept_vectors], abs(self._value))
        solved = Program(self._inequalities, face, scaling).solve(
            SOLVERS["native"].load(), accuracy, 0
        )
        if solved is None:
            return None
        scaled, target = solved.scaled, self._value / scaling.value_unit
        ends = np.array([scaled.y[-1], scaling.rows.constant @ scaled.multipliers])
        if not (abs(ends - target) <= _SAME + accuracy).all():
            return None
        weights = scaling.invert(scaled).multipliers
        return Support(face, numbers[reduction.kept_rows], weights, scaled.multipliers)

    def sparsest_first(self) -> list[Support]:
        near, every = self._inequalities.neighbours(), np.arange(len(self._inequalities))
        if (start := self.solve(every[near]) or self.solve(every)) is None:
            return []
        used = start.numbers[abs(start.scaled) > 1e-6 * abs(start.scaled).max()]
        start = self.solve(used) or start
        by_weight = start.numbers[np.argsort(abs(start.scaled), kind="stable")].tolist()
        orders = by_weight, sorted(by_weight, key=self._usefulness)
        found = [*(self._pruned(start, order) for order in orders), start]
        distinct = {support.numbers.tobytes(): support for support in found}
        return sorted(distinct.values(), key=lambda support: len(support.numbers))

    def _usefulness(self, number: int) -> int:
        """Proofs by hand mostly go from each point to the next, and from the minimizer."""
        if number < len(self._inequalities.forms):
            return 2
        first, *_, last = 2 * self._inequalities.instance(number).samples
        return int(first == 0 or last == first + 1)

    def _pruned(self, support: Support, candidates: list[int]) -> Support:
        """Drop all the candidates; failing that, as many of each half as can go."""
        if not np.isin(candidates, support.numbers).any():
            return support
        rest = np.setdiff1d(support.numbers, candidates)
        if len(rest) and (fewer := self.solve(rest)) is not None:
            return fewer
        if (half := len(candidates) // 2) == 0:
            return support
        return self._pruned(self._pruned(support, candidates[:half]), candidates[half:])
