"""A theorem for every n: the three inequalities of its induction, and the bound that follows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pepcert.exact.ratios import NUMBERS, K, Ratio
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.parts import PARTS, Part
from pepcert.write_ups.identity import induction_identity
from pepcert.write_ups.lean.names import Export
from pepcert.write_ups.lean.reading import Reading
from pepcert.write_ups.lean.run import HORIZON, LAST, Run, cast
from pepcert.write_ups.lean.stage import Stage, Steps, make_hypotheses
from pepcert.write_ups.lean.terms import ONE, ZERO, Term, relation

_FIRST = dict(zip(PARTS, ("0", "k", LAST), strict=True))


class Induction:
    def __init__(self, claim: TheoremClaim) -> None:
        self.claim, self.subject, self.over = claim, claim.subject, claim.subject.over
        self.parts = {name: Part(claim.subject, name) for name in PARTS}
        self.run = run = Run(claim.subject, is_bounded=True)
        make_hypotheses(run)
        last, opened = run.view("n - 1", "n", "n"), run.view("0", n="n", of=run.opening)
        ends = (f"{x.text} = {equal.text}" for x, equal in self._ends(last))
        self.ends = [run.names.assume("last_step", end) for end in ends]
        radius = last.printer.formula(claim.initial_bound)
        self.near = run.names.assume("initial", relation(run.initial(opened), "≤", radius))
        self.conclusion = self._conclusion(last, opened)
        #: The bound, but for the power of the factor and what stands beside that.
        self.bound = claim.bound + claim.floor if claim.factor == 1 else claim.bound

    def export(self) -> Export:
        proof = [self.run.last_step()]
        if self.over == "best" and self.run.frame.first_metric:
            proof.append("refine exists_output_below fun least₀ first₀ below₀ => ?_")
        elif self.over == "best":
            proof.append("refine exists_step_below fun least₀ below₀ => ?_")
        proof += self._floors() if self.subject.numbers else []
        proof.append(f"let V₀ (k : Nat) : K := {self._potential([self.run.view('k')], 'k').text}")
        proof += [*self._start(), *self._decrease(), *self._end()]
        return self.run.export(self.conclusion, proof)

    def _conclusion(self, last: Reading, opened: Reading) -> str:
        claim, run, formula = self.claim, self.run, last.printer.formula
        bound = formula(claim.bound + claim.floor)
        if claim.factor != 1:
            bound = formula(claim.bound) * replace(ONE, text=f"{formula(claim.factor).typed} ^ n")
            bound = bound + formula(claim.floor) if claim.floor else bound
        each, first = run.metric(run.view("k", n="n")).text, run.frame.first_metric
        if self.over == "last":
            return relation(run.metric(last), "≤", bound)
        if self.over == "mean":
            return f"1 / n * sum (fun k => {each}) n ≤ {bound.text}"
        at_start = f"{run.initial(opened, first).text} ≤ {bound.text} ∨ " if first else ""
        return f"{at_start}∃ k < n, {each} ≤ {bound.text}"

    def _ends(self, reading: Reading) -> list[tuple[Term, Term]]:
        ends = self.run.frame.ends.items()
        return [(reading.vectors[i], reading.linear(self.run.step.linear(x))) for i, x in ends]

    def _so_far(self, readings: list[Reading], first: str) -> Term:
        """The metric after these steps. The best is taken at once over the whole run."""
        run, printer = self.run, readings[-1].printer
        if self.over == "last":
            return run.metric(readings[-1])
        if self.over == "best":
            return printer.scope.leaf("val", "least₀")
        summed = f"sum (fun k => {run.metric(run.view('k')).text}) {first}"
        earlier = ZERO.scalar if first == "0" else printer.scope.leaf("val", summed)
        count = printer.scope.leaf("num", cast(first + " + 1" * len(readings)))
        share = ONE / printer.scope.divisor(count, printer.value(K + 1))
        return share * sum(map(run.metric, readings), earlier)

    def _potential(self, readings: list[Reading], first: str) -> Term:
        """At the last of these steps."""
        vectors, values = self.run.window(readings[-1])
        if len(values) in self.claim.potential.values:
            values.append(self._so_far(readings, first))
        return readings[-1].printer.form(self.claim.potential, vectors, values)

    def _floors(self) -> list[str]:
        """That the numbers of the state stay above their floors."""
        numbers, view = [*zip(NUMBERS, self.subject.numbers, strict=False)], self.run.view("k")
        formula, symbol = view.printer.formula, view.printer.symbol
        floors = " ∧ ".join(f"{formula(x.floor).text} ≤ {symbol(t).text}" for t, x in numbers)
        lines = [f"have allFloors₀ : ∀ k < {HORIZON}, {floors} ∧ True := by", "  apply by_steps"]
        for name, opening in (("start", "skip"), ("step", "intro k within₀ floors₀")):
            stage = Stage(self.run, _FIRST[name], self.parts[name].symbols, self.parts[name].domain)
            printer, proofs = stage.printers[-1], []
            for t, number in numbers:
                room = printer.symbol(t) - printer.formula(number.floor)
                sign = stage.scope.sign(room, printer.value(Ratio.symbol(t) - number.floor))
                proofs.append(f"le_of_slack {sign}.nonneg rfl")
            lines += [f"  · {opening}", *stage.block(f"exact ⟨{', '.join(proofs)}, trivial⟩", 4)]
        return lines

    def _steps(self, name: str) -> Steps:
        part, steps = self.parts[name], self.parts[name].steps
        if name == "end":  # The part's own steps have the last step's equations in them already.
            steps = Unrolled(steps.steps, from_start=False, shares=True)
        stage = Steps(self.run, _FIRST[name], part.symbols, part.domain, steps)
        if self.subject.numbers and name != "start":
            stage.scope.lines.insert(0, f"have floors₀ := allFloors₀ {self.run.at(stage.first)}")
        return stage

    def _inequality(self, stage: Steps, name: str, low: Term, high: Term) -> str:
        """The part's facts are that 1, or else the metric, is not negative; and then the best's."""
        part, run = self.parts[name], self.run
        known = ["(Holds.nat env₀ 1)" if self.subject.frame else ""] if part.facts else []
        if self.over == "best":
            least = stage.scope.leaf("val", "least₀")
            steps = zip(stage.readings, stage.indices, strict=False)
            above = [(run.metric(reading), f"(below₀ {run.at(k)})") for reading, k in steps]
            if name == "step":
                above.append((least, "(Std.le_refl _)"))
            if name == "start" and run.frame.first_metric:
                above.append((run.initial(stage.opened, run.frame.first_metric), "first₀"))
            known += [f"(Holds.le env₀ {least.tree} {x.tree} {proof})" for x, proof in above]
        return stage.inequality(induction_identity(self.claim, part), low, high, known)

    def _start(self) -> list[str]:
        claim, stage = self.claim, self._steps("start")
        formula, initial = stage.printers[0].formula, self.run.initial(stage.opened)
        high = formula(claim.scale) * initial + formula(claim.offset).scalar
        high = formula(claim.factor) * high
        proof = self._inequality(stage, "start", self._potential(stage.readings, "0"), high)
        return [f"have start₀ : V₀ 0 ≤ {high.text} := by", *stage.block(f"exact {proof}")]

    def _decrease(self) -> list[str]:
        stage = self._steps("step")
        factor = stage.printers[0].formula(self.claim.factor)
        now, then = (self._potential(stage.readings[:count], "k") for count in (1, 2))
        proof = self._inequality(stage, "step", then, factor * now)
        claim = f"(k : Nat) (within₀ : k + 1 < {HORIZON}) : V₀ (k + 1) ≤ {factor.argument} * V₀ k"
        return [f"have decrease₀ {claim} := by", *stage.block(f"exact {proof}")]

    def _end(self) -> list[str]:
        claim, stage = self.claim, self._steps("end")
        scope, (printer,) = stage.scope, stage.printers
        definitions = [*scope.definitions] if self.ends else []
        for (x, equal), proof in zip(self._ends(stage.readings[0]), self.ends, strict=True):
            scope.define(x, equal, proof)
        for definition in definitions:  # Learnt again, they are read with those equations.
            scope.define(*definition)

        def sign(term: Term, formula: Any, kind: str = "nonneg") -> str:
            return f"{scope.sign(term, printer.value(formula), strictly=kind == 'strict')}.{kind}"

        factor, scale, weight = map(printer.formula, (claim.factor, claim.scale, claim.weight))
        offset, extra, floor = map(printer.formula, (claim.offset, claim.extra, claim.floor))
        low = weight * self._so_far(stage.readings, LAST)
        high = self._potential(stage.readings, LAST) + extra.scalar
        finish = self._inequality(stage, "end", low, high)
        scope.lines.append(f"have finish₀ : {low.text} ≤ V₀ {LAST} + {extra.argument} := {finish}")
        signs = sign(factor, claim.factor), sign(scale, claim.scale)
        proof = f"start₀ decrease₀ finish₀ {' '.join(signs)} {sign(weight, claim.weight, 'strict')}"

        start = scale * printer.formula(claim.initial_bound) + offset
        room = printer.formula(self.bound) * weight - start
        value = self.bound * claim.weight - claim.scale * claim.initial_bound - claim.offset
        if claim.factor == 1:
            lemma, rooms = "sublinear", sign(room - extra, value - claim.extra)
        else:
            rest = sign(floor * weight - extra, claim.floor * claim.weight - claim.extra)
            lemma, rooms = "with_floor" if claim.floor else "linear", f"{sign(room, value)} {rest}"
        return stage.block(f"exact (Potential.mk {proof}).{lemma} {self.near} {rooms}", 0)
