"""The exact check of a linear rate for every k.

Three bounds of the usual kind make a rate: V_{k+1} <= rate^2 V_k, metric <= V_k, and
V_0 <= C^2 initial. The checker builds all three from the one step.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, add_forms
from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Multipliers
from pepcert.proof.rates.stationary import Measure, is_plain
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.upper import proved_upper_bound

MAX_WINDOW = 4
PARTS = ("decrease", "dominance", "start")
RATE_METRICS = ("distance2", "gap", "gradient2")
_ONE = fmpq(1)


@dataclass(frozen=True)
class Lyapunov:
    """V = z^T matrix z + values . (f - f*), over a state and the next `window` steps from it.

    z has the state's vectors, then those steps' gradients; the values are at the same calls.
    """

    window: int
    matrix: Sequence[Sequence[fmpq]]
    values: Sequence[fmpq]

    def at(self, steps: Unrolled, k: int) -> Form:
        z, values = steps.window(k, self.window)
        products = (
            (c, {i: _ONE}, {j: _ONE})
            for i, row in zip(z, self.matrix, strict=True)
            for j, c in zip(z, row, strict=True)
        )
        linear = add_forms(zip(self.values, values, strict=True)).values
        return Form(fmpq(0), linear, tuple(product for product in products if product[0]))


@dataclass(frozen=True)
class RateClaim:
    recurrence: Recurrence
    rate: fmpq
    constant: fmpq
    lyapunov: Lyapunov
    #: One for each of PARTS.
    proofs: tuple[Multipliers, ...]
    measure: Measure


class RateParts:
    """The steps on which each of PARTS is stated, and the two quantities that V lies between."""

    def __init__(self, step: Recurrence, window: int, measure: Measure) -> None:
        metric, self.delay = measure
        if not (step.rests_as_it_starts or metric == "distance2"):
            raise RejectedError("a state that does not rest at x* has a rate for its distance only")
        if not (self.delay or metric == "distance2"):
            raise RejectedError("a gap or a gradient is measured after the step, where it exists")
        shares = not is_plain(step, measure)
        self.longer = Unrolled([step] * (window + 1), from_start=False, shares=shares)
        self.single = Unrolled([step] * window, from_start=False, shares=shares)
        self.first = Unrolled([step] * window, from_start=step.rests_as_it_starts, shares=shares)
        self.metric = self.single.metric(metric, 0) if self.delay else self.single.initial(metric)
        self.initial = self.first.initial(metric if step.rests_as_it_starts else "state2")

    def statements(self, rate: fmpq, V: Lyapunov) -> list[Statement]:
        """The first two must be at most 0, and the last at most (C rate^delay)^2."""
        decrease = [(_ONE, V.at(self.longer, 1)), (-rate * rate, V.at(self.longer, 0))]
        dominance = [(_ONE, self.metric), (-_ONE, V.at(self.single, 0))]
        near = add_forms([(_ONE, Form(_ONE)), (-_ONE, self.initial)])
        return [
            self.longer.statement(add_forms(decrease)),
            self.single.statement(add_forms(dominance)),
            self.first.statement(V.at(self.first, 0), [near]),
        ]


def check_rate(claim: RateClaim) -> None:
    if not (0 <= claim.rate < 1 and claim.constant > 0):
        raise RejectedError("a rate must lie in [0, 1), and its constant must be positive")
    if claim.measure.delay and claim.constant < 1:
        raise RejectedError("the bound fails at k = 0, since its constant is below 1")
    parts = RateParts(claim.recurrence, claim.lyapunov.window, claim.measure)
    statements = parts.statements(claim.rate, claim.lyapunov)
    bounds = fmpq(0), fmpq(0), (claim.constant * claim.rate**parts.delay) ** 2
    for part, statement, proof, bound in zip(PARTS, statements, claim.proofs, bounds, strict=True):
        if proved_upper_bound(statement, proof) > bound:
            raise RejectedError(f"the multipliers do not prove the Lyapunov function's {part}")
