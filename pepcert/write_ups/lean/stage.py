"""Some steps of a run, in a scope that knows their hypotheses and proves inequalities on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

from pepcert.exact.forms import Form, Linear
from pepcert.exact.ratios import CHOICES, MAX_CHOICES, MAX_ROOTS, NUMBERS, ROOTS, K, N, Ratio
from pepcert.exact.statement import Sample
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.theorems.domain import Domain, Range, Root
from pepcert.write_ups.identity import Identity
from pepcert.write_ups.lean.drafts import Draft
from pepcert.write_ups.lean.facts import Fact, facts_of
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.reading import Assume, Reading, Sampled
from pepcert.write_ups.lean.run import HORIZON, LAST, Run, cast
from pepcert.write_ups.lean.signs import DECIDE, Sign, Symbolic
from pepcert.write_ups.lean.terms import ONE, ZERO, Term

#: For each step, what the symbols of the general step stand for.
Meanings = Sequence[Mapping[str, Any]]


class Stage:
    """The steps from the index `first`, with all that is known of their numbers."""

    def __init__(self, run: Run, first: str, at: Meanings, domain: Domain, n: str = HORIZON):
        self.run, self.first, self.scope = run, first, Symbolic(domain)
        self.indices = [first + " + 1" * j for j in range(len(at) + 1)]
        steps = zip(pairwise(self.indices), at, strict=True)
        self.printers = [run.printer(self.scope, *pair, n, own) for pair, own in steps]
        later = [*zip(ROOTS, ROOTS[MAX_ROOTS:], strict=False)]
        later += zip(CHOICES, CHOICES[MAX_CHOICES:], strict=False)
        texts = {then: self.printers[-1].symbols.get(now, "") for now, then in later}
        self.scope.printer = Printer(self.scope, texts | {**self.printers[0].symbols})
        if run.is_bounded:
            self._count_steps()
            self._limit_symbols(self.printers[0], run.assumer("steady"), are_steady=True)
            self._start_numbers(run.assumer("starts"))
            for j, printer in enumerate(self.printers):
                assume = run.assumer("symbols", self.indices[j])
                self._limit_symbols(printer, assume, are_steady=False)
                self._advance_numbers(j, assume)

    def block(self, last: str, indent: int = 2) -> list[str]:
        return [" " * indent + line for line in (*self.scope.opening(), last)]

    def _count_steps(self) -> None:
        scope = self.scope
        ks = [scope.leaf("num", cast(index)) for index in self.indices]
        if self.first == "0":
            scope.equate(ks[0], ZERO, "Semiring.natCast_zero")
        else:
            scope.limit(K, Ratio(0), scope.ordered(ZERO, ks[0], f"(index_nonneg {self.first})"))
        for k, following in pairwise(ks):
            scope.equate(following, k + ONE, "(Semiring.natCast_succ _)")
        if self.first != LAST:
            printer, proof = self.printers[-1], f"(index_below {self.run.within(self.indices[-2])})"
            sign = scope.ordered(ks[-2] + ONE, printer.symbol("n"), proof)
            scope.limit(N, printer.value(K + 1), sign)

    def _start_numbers(self, assume: Assume) -> None:
        """They are given at step 0, and at a later one they are above their floors."""
        scope, printer = self.scope, self.printers[0]
        start = self.run.printer(scope, "0", "1", HORIZON, {})
        for place, (t, number) in enumerate(zip(NUMBERS, self.run.subject.numbers, strict=False)):
            own, value = start.symbol(t), start.formula(number.start)
            proof = assume(f"start_{number.name}", f"{own.text} = {value.text}")
            if self.first == "0":
                scope.equate(own, value, proof)
            else:
                floor, proof = printer.formula(number.floor), f"floors₀{'.2' * place}.1"
                sign = scope.ordered(floor, printer.symbol(t), proof)
                scope.limit(Ratio.symbol(t), number.floor, sign)

    def _advance_numbers(self, j: int, assume: Assume) -> None:
        following = self.run.printer(self.scope, self.indices[j + 1], "", HORIZON, {})
        for t, number in zip(NUMBERS, self.run.subject.numbers, strict=False):
            own, equal = following.symbol(t), self.printers[j].formula(number.following)
            if own != equal:
                proof = assume(f"step_{number.name}", f"{own.text} = {equal.text}")
                self.scope.equate(own, equal, proof)

    def _limit_symbols(self, printer: Printer, assume: Assume, *, are_steady: bool) -> None:
        subject = self.run.subject
        for symbol, own in subject.ranges(1).items():
            if (symbol in subject.steady) == are_steady:
                self._limit_range(printer, assume, symbol, own)
        for symbol, root in zip(ROOTS, subject.roots, strict=False):
            if (symbol in subject.steady) == are_steady:
                self._limit_root(printer, assume, symbol, root)

    def _limit_range(self, printer: Printer, assume: Assume, symbol: str, own: Range) -> None:
        ends = (1, own.low, own.includes_low), (-1, own.high, own.includes_high)
        for side, end, is_included in ends:
            if end is not None:
                low, high = (printer.formula(end), printer.symbol(symbol))[::side]
                claim = f"{low.text} {'≤' if is_included else '<'} {high.text}"
                proof = assume(f"range_{own.name}", claim)
                sign = self.scope.ordered(low, high, proof, is_strict=not is_included)
                self.scope.limit(
                    printer.value(Ratio.symbol(symbol)), printer.value(end), sign, side
                )

    def _limit_root(self, printer: Printer, assume: Assume, symbol: str, root: Root) -> None:
        """The larger root is the one above the two roots' mean."""
        scope, u, mean = self.scope, printer.symbol(symbol), printer.formula(root.linear / 2)
        equal = printer.sum([(root.linear, u), (root.constant, None)])
        claim = f"{(u**2).text} = {equal.text} ∧ {mean.text} ≤ {u.text}"
        proof, low = assume(f"root_{root.name}", claim), printer.formula(root.floor) - mean
        scope.equate(u, equal, f"{proof}.1", power=2)
        larger = scope.ordered(mean, u, f"{proof}.2").proof
        room = scope.sign((u - mean) ** 2 - low**2, printer.value(-root.relation(root.floor)))
        sign = Sign(scope.have(f"{larger}.root {low.tree} {room}"), is_strict=False)
        scope.limit(printer.value(Ratio.symbol(symbol)), printer.value(root.floor), sign)


def make_hypotheses(run: Run) -> None:
    """Those of the statement, from one general step."""
    (printer,) = Stage(run, "k", [{}], run.subject.domain, n="n").printers
    for member in run.members:
        member.introduce(printer, run.names)
    list(run.opening.reading(printer, "", "", run.assumer("opening")).read())
    list(run.step.reading(printer, "k", "k + 1", run.assumer("step")).read())


class Steps(Stage):
    """With the vectors too, among which are found those of the certificate's own `steps`."""

    def __init__(self, run: Run, first: str, at: Meanings, domain: Domain, steps: Unrolled):
        super().__init__(run, first, at, domain)
        self._steps, self._every = steps, list[Reading]()
        #: For each of the certificate's samples, by its identity, and each unknown vector.
        self._sampled, self._unknowns = dict[int, Sampled](), dict[int, Term]()
        #: For each term and its adjoint: where it was called, in unknowns and as written.
        self._called: dict[tuple[int, bool], dict[str, tuple[Linear | None, Term]]] = {}
        stars = [samples[0] for samples in steps.samples] if run.plain else []
        if first == "0":
            at_x0 = [Sample(steps.states[0][0], None, Form())] * len(stars)
            calls = [*stars, *at_x0] if run.plain else steps.calls[-1]
            self.opened = self._read(run.opening, 0, run.assumer("opening"), calls)
        self.readings = [
            self._read(run.step, j, run.assumer("step", self.indices[j]), [*stars, *steps.calls[j]])
            for j in range(len(at))
        ]
        if first == "0":
            self._find_start()
        for j, reading in enumerate(self.readings):
            self._find(j, run.window(reading)[0])

    def inequality(self, identity: Identity, low: Term, high: Term, assumed: Iterable[str]) -> str:
        """A proof of low <= high. `assumed` proves the constraints that are not the steps' own."""
        scope, printer, steps = self.scope, self.scope.printer, self._steps
        proofs = [*assumed, *(proof for own in self._every for proof in own.inequalities)]
        proofs += [proof for own in self._every for proof in own.equalities]
        samples = {
            (t, k): self._sampled[id(sample)]
            for t, own in enumerate(steps.samples)
            for k, sample in enumerate(own)
        }
        facts = [*facts_of(identity, self.run.members, samples, proofs, printer)]
        for weight, x in identity.squares or ():
            root = printer.linear(steps.expanded(x), self._unknowns)
            facts.append(Fact(weight, f"(Holds.sq env₀ {root.tree})"))
        total = "(Holds.nat env₀ 0)"
        for weight, proof, is_equality in facts:
            w = printer.formula(weight)
            sign = "" if is_equality else f"{scope.sign(w, weight)}.nonneg"
            used = scope.have(f"{proof}.{'times' if is_equality else 'weigh'} {w.tree} {sign}")
            total = f"({used}.add {total})"
        return f"known₀.le {low.tree} {high.tree} {total} {DECIDE}"

    def _read(self, draft: Draft, j: int, assume: Assume, calls: list[Sample]) -> Reading:
        reading = draft.reading(self.printers[j], self.indices[j], self.indices[j + 1], assume)
        for t, k in reading.read():
            sample, sampled = calls[draft.calls[t, k]], reading.samples[t, k]
            self._sampled.setdefault(id(sample), sampled)
            # A plain step's x* is 0, but a call at 0 is not taken for that at x*.
            place = None if self.run.plain and k == 0 else self._steps.expansions[sample.point]
            self._share(t, sampled, sample.is_adjoint, place)
        self._every.append(reading)
        return reading

    def _share(self, t: int, sampled: Sampled, is_adjoint: bool, place: Linear | None) -> None:
        """Two calls at one point, however it is written, have one value and one image."""
        member, scope, x = self.run.members[t], self.scope, sampled.x
        if x.text in (earlier := self._called.setdefault((t, is_adjoint), {})):
            return
        y = next((y for other, y in earlier.values() if other == place), None)
        earlier[x.text], image = (place, x), member.image(x.text, is_adjoint)
        same = y and scope.have(f"known₀.same {x.tree} {y.tree} {DECIDE}")
        if y and member.has_values:
            value, other = (scope.leaf("num", f"{member.f} {p.argument}") for p in (x, y))
            scope.equate(value, other, f"(congrArg {member.f} {same})")
        if image and image != sampled.g.text:
            scope.define(scope.leaf("vec", image), sampled.g, sampled.image)
        elif image and y:
            other = scope.leaf("vec", member.image(y.text, is_adjoint))
            scope.define(sampled.g, other, f"(congrArg {image.split()[0]} {same})")

    def _find(self, j: int, vectors: list[Term]) -> None:
        for index, vector in zip(self._steps.window(j)[0], vectors, strict=True):
            self._unknowns.setdefault(index, vector)

    def _find_start(self) -> None:
        steps, opened = self._steps, self.opened
        if self.run.plain is None:
            return self._find(-1, self.run.opening.window(opened)[0])
        (x0,) = steps.expansions[steps.states[0][0]]
        self._unknowns[x0] = self.run.window(self.readings[0])[0][0]
        for t, samples in enumerate(steps.samples):
            for sample in samples:
                if id(sample) not in self._sampled:  # It is called for the initial quantity.
                    self._sampled[id(sample)] = start = opened.samples[t, 1]
                    self._unknowns[sample.gradient or 0] = start.g - opened.samples[t, 0].g
