"""The exact checks of a linear rate for every k, and of a cycle.

Three bounds of the usual kind make a rate: V_{k+1} <= rate^2 V_k, |x_k - x*|^2 <= V_k, and
V_0 <= C^2 |x_0 - x*|^2. The checker builds all three from the one step.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

from flint import fmpq

from pepcert.exact.forms import Form, add_forms
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Multipliers, RejectedError, Witness
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.notation import Notation, Writer
from pepcert.proof.rates.recurrence import Recurrence
from pepcert.proof.rates.unrolling import Lyapunov, Unrolled, term_name
from pepcert.proof.theorem import Block, introductions
from pepcert.proof.upper import proved_upper_bound

MAX_WINDOW = 4
MAX_PERIOD = 64
PARTS = ("decrease", "dominance", "start")
_ONE = fmpq(1)


@dataclass(frozen=True)
class RateClaim:
    recurrence: Recurrence
    rate: fmpq
    constant: fmpq
    lyapunov: Lyapunov
    #: One for each of PARTS.
    proofs: tuple[Multipliers, ...]


@dataclass(frozen=True)
class CycleClaim:
    recurrence: Recurrence
    period: int
    witness: Witness


def rate_statements(recurrence: Recurrence, rate: fmpq, V: Lyapunov) -> list[Statement]:
    """One for each of PARTS. The first two must be at most 0, and the last at most C^2."""
    longer, single = Unrolled(recurrence, V.window + 1), Unrolled(recurrence, V.window)
    first = Unrolled(recurrence, V.window, from_start=True)
    decrease = [(_ONE, longer.lyapunov(V, 1)), (-rate * rate, longer.lyapunov(V, 0))]
    dominance = [(_ONE, single.distance2(0)), (-_ONE, single.lyapunov(V, 0))]
    near = add_forms([(_ONE, Form(_ONE)), (-_ONE, first.distance2(0))])
    return [
        longer.statement(add_forms(decrease)),
        single.statement(add_forms(dominance)),
        first.statement(first.lyapunov(V, 0), [near]),
    ]


def check_rate(claim: RateClaim) -> None:
    if not (0 <= claim.rate < 1 and claim.constant > 0):
        raise RejectedError("a rate must lie in [0, 1), and its constant must be positive")
    statements = rate_statements(claim.recurrence, claim.rate, claim.lyapunov)
    bounds = fmpq(0), fmpq(0), claim.constant**2
    for part, statement, proof, bound in zip(PARTS, statements, claim.proofs, bounds, strict=True):
        if proved_upper_bound(statement, proof) > bound:
            raise RejectedError(f"the multipliers do not prove the Lyapunov function's {part}")


def cycle_statement(recurrence: Recurrence, period: int) -> Statement:
    steps = Unrolled(recurrence, period)

    def travel(pairs: Iterable[tuple[int, int]]) -> Form:
        moves = ({last: _ONE, first: -_ONE} for first, last in pairs)
        return Form(products=tuple((_ONE, move, move) for move in moves))

    returns = travel(zip(steps.states[0], steps.states[-1], strict=True))
    statement = steps.statement(steps.distance2(0), equalities=[returns])
    moves = travel(itertools.pairwise(state[0] for state in steps.states))
    return replace(statement, objectives=(*statement.objectives, moves))


def check_cycle(claim: CycleClaim) -> None:
    statement = cycle_statement(claim.recurrence, claim.period)
    if statement.is_relaxed:
        raise RejectedError("the conditions are only necessary, so they show no cycle")
    if proved_lower_bound(statement, claim.witness) <= 0:
        raise RejectedError("the cycle starts at the solution, or does not move")


def state_rate_theorem(claim: RateClaim | CycleClaim) -> list[Block]:
    recurrence, notation = claim.recurrence, Notation()
    state = [f"s{i}" for i in range(len(recurrence.start))]
    gradients = [f"g{j}" for j in range(len(recurrence.queries))]
    writer = Writer(notation, [*state, *gradients], {})
    step = [
        f"{g} the (sub)gradient or output of {term_name(recurrence.classes, term)} at "
        + writer.linear(point)
        for g, (term, point) in zip(gradients, recurrence.queries, strict=True)
    ]
    step.append(
        f"next ({', '.join(state)}) = ({', '.join(map(writer.linear, recurrence.following))})"
    )
    blocks: list[Block] = [
        "Theorem. In R^d, for any d:",
        *introductions(Unrolled(recurrence, 0).statement(Form()), notation),
        "Let x* be a point where their (sub)gradients or outputs sum to zero.",
        f"Let x_k be s0 after k steps on the state ({', '.join(state)}), each with",
        step,
    ]
    if isinstance(claim, CycleClaim):
        ending = (
            f"In dimension {claim.witness.dimension} there are such terms, and a state with "
            f"x_0 != x* that comes back every {claim.period} steps.\n"
            "From it, x_k keeps moving, and so does not converge."
        )
        return [*blocks, ending]
    start = ", ".join(notation.sum([(weight, "x_0")]) for weight in recurrence.start)
    bound = f"|x_k - x*| <= {to_text(claim.constant)} * ({to_text(claim.rate)})^k |x_0 - x*|"
    return [*blocks, f"Then from the state ({start}), for every k,", [bound]]
