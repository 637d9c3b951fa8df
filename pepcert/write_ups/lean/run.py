"""A run of any length: its names, and its hypotheses for every k."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pepcert.exact.forms import Form
from pepcert.exact.ratios import CHOICES, NUMBERS, ROOTS, Ratio
from pepcert.proof.theorems import spelling
from pepcert.proof.theorems.domain import middle_of
from pepcert.proof.theorems.parts import Subject
from pepcert.write_ups.lean.drafts import Draft, drafts
from pepcert.write_ups.lean.members import Member
from pepcert.write_ups.lean.names import Export, Names, words
from pepcert.write_ups.lean.plain import Plain
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.reading import Assume, Reading
from pepcert.write_ups.lean.terms import Scope, Term, argument

#: In a proof, the last step's index and the number of steps.
LAST, HORIZON = "m₀", "m₀ + 1"
#: Proofs that the steps of an induction are among those of the run.
_WITHIN = {
    "0": f"(Nat.succ_pos {LAST})",
    "k": "(Nat.lt_of_succ_lt within₀)",
    "k + 1": "within₀",
    LAST: f"(Nat.lt_succ_self {LAST})",
}


class Run:
    def __init__(self, subject: Subject, *, is_bounded: bool) -> None:
        """If it is bounded, the hypotheses are made only for k < n."""
        self.subject, self.names, self.is_bounded = subject, Names(), is_bounded
        self.plain, step, state = None, subject.step, [*subject.names]
        if (frame := subject.frame) is None:
            self.plain = plain = Plain(subject)
            frame, step, state = plain.frame, plain.step, state + plain.added
        self.frame = frame
        self._symbols, self._typical = self._name_symbols(), self._typical_values()
        functions = zip(step.classes, spelling.Names(subject).functions, strict=True)
        self.members = [Member(cls, name, self.names) for cls, name in functions]
        self.opening, self.step = drafts(step, self.frame, state, self.members, self.names)
        self.names.variables["n"] = "Nat"
        #: For each group of hypotheses: their names in order, and whether each is for every k.
        self._made: dict[str, list[tuple[str, bool]]] = {}

    def printer(self, scope: Scope, now: str, then: str, n: str, at: Mapping[str, Any]) -> Printer:
        indices = {"now": argument(now), "then": argument(then)}
        texts = {symbol: text.format(**indices) for symbol, text in self._symbols.items()}
        return Printer(scope, texts | {"k": cast(now), "n": cast(n)}, at, self._typical)

    def view(self, now: str, then: str = "", n: str = HORIZON, of: Draft | None = None) -> Reading:
        """A step, or the opening, for its texts alone."""
        printer = self.printer(Scope(), now, then := then or f"{now} + 1", n, {})
        return (of or self.step).reading(printer, now, then, lambda *_: "")

    def metric(self, reading: Reading) -> Term:
        return reading.form(self.step.form(self.frame.metric))

    def initial(self, opened: Reading, form: Form | None = None) -> Term:
        return opened.form(self.opening.form(form or self.frame.initial))

    def window(self, reading: Reading) -> tuple[list[Term], list[Term]]:
        """The vectors and the values of a step, as the certificate measures them."""
        if self.plain is None:
            return self.step.window(reading)
        return (
            [reading.linear(self.step.placed(x)) for x in self.plain.vectors],
            [reading.form(self.step.form(value)) for value in self.plain.values],
        )

    def assumer(self, group: str, index: str = "") -> Assume:
        """The first use of a group makes its hypotheses, and each later one cites them in order."""
        is_new, made = group not in self._made, self._made.setdefault(group, [])
        earlier, every = iter(made), "∀ k < n, " if self.is_bounded else "∀ k, "

        def make(label: str, claim: str, defines: str = "") -> str:
            is_general = "k" in words(claim)
            name = self.names.assume(label, every + claim if is_general else claim, defines)
            made.append((name, is_general))
            return name

        def cite(label: str, claim: str, defines: str = "") -> str:
            name, is_general = next(earlier)
            return f"({name} {self.at(index)})" if is_general else name

        return make if is_new else cite

    def at(self, index: str) -> str:
        """The arguments that take a hypothesis for every k at this step."""
        return f"{argument(index)} {self.within(index)}" if self.is_bounded else argument(index)

    def within(self, index: str) -> str:
        return _WITHIN[index]

    def last_step(self) -> str:
        """The line of a proof that names the last step, given the hypothesis that there is one."""
        equal = f"(Nat.sub_add_cancel {self.names.assume('steps', '1 ≤ n')}).symm"
        return f"obtain ⟨{LAST}, rfl⟩ : ∃ {LAST}, n = {HORIZON} := ⟨n - 1, {equal}⟩"

    def export(self, conclusion: str, proof: list[str]) -> Export:
        modules = [name for member in self.members for name in member.modules]
        return self.names.export(conclusion, proof, ["Identities", "Induction", *modules])

    def _name_symbols(self) -> dict[str, str]:
        """A root that is the next value of a number goes by that number's name."""
        subject, new = self.subject, self.names.new
        texts = {s: new(own.name, "K") for s, own in subject.ranges(0).items()}
        for c, choice in zip(CHOICES, subject.choices, strict=False):
            texts[c] = new(choice.name, "Nat → K") + " {now}"
        nexts = {}
        for t, number in zip(NUMBERS, subject.numbers, strict=False):
            nexts[number.following] = name = new(number.name, "Nat → K")
            texts[t] = name + " {now}"
        for u, root in zip(ROOTS, subject.roots, strict=False):
            if u in subject.steady:
                texts[u] = new(root.name, "K")
            else:
                texts[u] = (nexts.get(Ratio.symbol(u)) or new(root.name, "Nat → K")) + " {then}"
        return texts

    def _typical_values(self) -> dict[str, Ratio]:
        point = {"k": Ratio(10), "n": Ratio(100)} | middle_of(self.subject.ranges(1))
        for symbol, floor in self.subject.domain.floors.items():
            point.setdefault(symbol, floor.at(point) + 1)
        return point


def cast(index: str) -> str:
    """An index as a number of the field."""
    return index if index in ("k", "n", LAST) else f"(({index} : Nat) : K)"
