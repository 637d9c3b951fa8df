"""A linear rate: the three inequalities on its Lyapunov function, and the bound that follows."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from pepcert.exact.forms import Form
from pepcert.proof.rates.checks import RateClaim, RateParts
from pepcert.proof.theorems.domain import Domain
from pepcert.proof.theorems.parts import Subject
from pepcert.write_ups.identity import worst_case_identity
from pepcert.write_ups.lean.names import Export
from pepcert.write_ups.lean.reading import Reading
from pepcert.write_ups.lean.run import LAST, Run
from pepcert.write_ups.lean.stage import Steps, make_hypotheses
from pepcert.write_ups.lean.terms import Term, refuse

_ONE = fmpq(1)


def rate(claim: RateClaim) -> Export:
    step, (metric, delay), V = claim.recurrence, claim.measure, claim.lyapunov
    parts = RateParts(step, V.window, claim.measure)
    identities = [*map(worst_case_identity, parts.statements(claim.rate, V), claim.proofs)]
    if any(identity.squares is None for identity in identities):
        refuse("a rate that is proved by eigenvalues, or in more than 26 unknown vectors")
    initial = metric if step.rests_as_it_starts else "state2"
    state = ("x", *(f"s{i}" for i in range(1, len(step.start))))
    subject = Subject(step, state, (), (), {initial: _ONE}, {metric: _ONE}, "last")
    make_hypotheses(run := Run(subject, is_bounded=False))
    first, longer, single = (
        Steps(run, index, [{}] * len(steps.steps), Domain({}, {}), steps)
        for index, steps in (("0", parts.first), ("k", parts.longer), (LAST, parts.single))
    )
    entries = ((i, j, c) for i, row in enumerate(V.matrix) for j, c in enumerate(row))
    products = tuple((c, {i: _ONE}, {j: _ONE}) for i, j, c in entries)
    form = Form(values=dict(enumerate(V.values)), products=products)

    def potential(readings: list[Reading]) -> Term:
        (vectors, values), *later = map(run.window, readings[: V.window])
        vectors += [x for own, _ in later for x in own[len(state) :]]
        return readings[0].printer.form(
            form, vectors, values + [f for _, own in later for f in own]
        )

    def measured(reading: Reading) -> Term:
        x = run.window(reading)[0][0]
        return run.metric(reading) if delay else x @ x

    # The weight on "initial <= 1" is the sigma of V_0 <= sigma initial.
    decrease, dominance, start = identities
    scale, near = claim.proofs[2].constraints[0], start.statement.constraints[0]
    start = replace(start, known=[term for term in start.known if term.fact is not near])
    rho, constant, sigma = map(single.scope.printer.formula, (claim.rate, claim.constant, scale))
    size, now = run.initial(first.opened), rho**2 * potential(longer.readings)
    started = first.inequality(start, potential(first.readings), sigma * size, [""])
    decreased = longer.inequality(decrease, potential(longer.readings[1:]), now, [])
    low, high = measured(single.readings[0]), potential(single.readings)
    finished = single.inequality(dominance, low, high, [])
    room = (constant * rho if delay else constant) ** 2 - sigma
    value = (claim.constant * claim.rate**delay) ** 2 - scale
    signs = f"{single.scope.sign(sigma, scale)}.nonneg {single.scope.sign(room, value)}.nonneg"

    radius = run.names.new("R", "K")
    given = run.names.assume("initial", f"{size.text} ≤ {radius} ^ 2")
    general = potential([run.view("k" + " + 1" * j) for j in range(V.window)])
    last = f"exact by_lyapunov (m := {LAST}) start₀ decrease₀ ({finished}) {given} {signs}"
    proof = [
        run.last_step() if delay else f"obtain ⟨{LAST}, rfl⟩ : ∃ {LAST}, {LAST} = n := ⟨n, rfl⟩",
        f"let V₀ (k : Nat) : K := {general.text}",
        f"have start₀ : V₀ 0 ≤ {(sigma * size).text} := by",
        *first.block(f"exact {started}"),
        f"have decrease₀ (k : Nat) : V₀ (k + 1) ≤ {rho.typed} ^ 2 * V₀ k := by",
        *longer.block(f"exact {decreased}"),
        "apply one_step_later" if delay else "skip",
        *single.block(last, 0),
    ]
    left = measured(run.view("n - 1", "n") if delay else run.view("n"))
    return run.export(f"{left.text} ≤ ({constant.text} * {rho.typed} ^ n * {radius}) ^ 2", proof)
