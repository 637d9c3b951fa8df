"""A scope with symbols: what is known of them, and proofs that formulas in them are not negative.

Such a proof writes the formula as sums and products of things whose signs are known.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from flint import fmpq_mpoly

from pepcert.exact.ratios import Ratio, by_powers
from pepcert.proof.theorems.domain import Domain, Range
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.terms import Scope, Term, refuse

#: On a range, the degree of a polynomial is raised by each of these in turn.
_RAISED = (0, 1, 2, 4, 8, 16)
DECIDE = "(by decide +kernel)"


class Sign(NamedTuple):
    proof: str
    is_strict: bool

    def plus(self, other: Sign) -> Sign:
        return Sign(f"({self.proof}.add {other.proof})", self.is_strict or other.is_strict)

    def times(self, other: Sign) -> Sign:
        return Sign(f"({self.proof}.mul {other.proof})", self.is_strict and other.is_strict)


class Symbolic(Scope):
    def __init__(self, domain: Domain) -> None:
        super().__init__()
        self.printer, self._domain = Printer(self), domain
        self.lines = ["have known₀ := Known.nothing env₀"]
        #: By symbol, in order: its lower and its upper end, each with the sign of the way to it.
        self._ends: dict[str, dict[int, tuple[Ratio, Sign]]] = {}
        self._signs: dict[Ratio, Sign | None] = {}
        self._divisors: set[str] = set()
        self._proved: dict[tuple[str, bool], str] = {}

    def leaf(self, kind: str, text: str, level: int | None = None) -> Term:
        """Values are numbers here, so that two of them can be equated."""
        return (
            super().leaf("num", text, level).scalar
            if kind == "val"
            else super().leaf(kind, text, level)
        )

    def opening(self) -> list[str]:
        tables = " ".join(map(self.table, self.leaves))
        return [f"let env₀ : Env K E := Env.mk {tables}", *self.lines]

    def have(self, proof: str) -> str:
        self.lines.append(f"have {(name := f'fact₀{len(self.lines)}')} := {proof}")
        return name

    def learn(self, fact: str) -> None:
        self.lines.append(f"have known₀ := known₀.{fact}")

    def define(self, vector: Term, equal: Term, proof: str) -> None:
        super().define(vector, equal, proof)
        self.learn(f"vector {self.leaves['vec'][vector.text]} {equal.tree} {proof}")

    def equate(self, number: Term, equal: Term, proof: str, power: int = 1) -> None:
        index = self.leaves["num"][number.text]
        rule = f"number {index}" if power == 1 else f"power {index} {power}"
        self.learn(f"{rule} {equal.tree} {proof}")

    def ordered(self, low: Term, high: Term, proof: str, is_strict: bool = False) -> Sign:
        kind = "lt" if is_strict else "le"
        return Sign(self.have(f"Sign.{kind} (e := env₀) {low.tree} {high.tree} {proof}"), is_strict)

    def limit(self, symbol: Ratio, end: Ratio, sign: Sign, side: int = 1) -> None:
        """The sign is that of side (symbol - end)."""
        (name,) = symbol.symbols
        self._ends.setdefault(name, {})[side] = end, sign

    def divisor(self, term: Term, value: Any) -> Term:
        leaf = self.leaf("num", term.text, term.level)
        if leaf.text not in self._divisors:
            if leaf != term:
                self.equate(leaf, term, "rfl")
            if (sign := self._sign(value)) and sign.is_strict:
                proof = f".inl {self.sign(leaf, value, strictly=True)}.strict"
            else:
                proof = f".inr {self.sign(-leaf, -value, strictly=True)}.strict"
            self.learn(f"divisor {self.leaves['num'][leaf.text]} ({proof})")
            self._divisors.add(leaf.text)
        return leaf

    def inverse(self, inverse: Term, term: Term, value: Any) -> str:
        if (key := (f"{inverse.tree} {term.tree}", True)) not in self._proved:
            sign = self._checked(inverse, value, True)
            self._proved[key] = self.have(f"known₀.inverse {key[0]} {sign}.strict {DECIDE}")
        return self._proved[key]

    def sign(self, term: Term, value: Any, *, strictly: bool = False) -> str:
        """A proof that the term, which has this value, is at least or above 0."""
        if (term.tree, strictly) not in self._proved:
            self._proved[term.tree, strictly] = self._checked(term, value, strictly)
        return self._proved[term.tree, strictly]

    def _checked(self, term: Term, value: Any, strictly: bool) -> str:
        for formula in (Ratio(value), self._domain.simplified(value)):
            if (sign := self._sign(formula)) and sign.is_strict >= strictly:
                return self.have(f"known₀.sign {term.tree} {sign.proof} {DECIDE}")
        refuse(f"the sign of {term.text:.80}, which needs an argument by cases")

    def _sign(self, formula: Ratio) -> Sign | None:
        if formula not in self._signs:
            self._signs[formula] = self._by_factors(formula) or self._by_expansion(formula)
        return self._signs[formula]

    def _by_factors(self, formula: Ratio) -> Sign | None:
        (number, above), (c, below) = formula.top.factor(), formula.bottom.factor()
        number, signs, divisors = number / c, list[Sign](), list[str]()
        for p, e in above:
            if turned := self._turned(p):
                number, signs = number * turned[0] ** e, signs + [turned[1]] * int(e)
            elif e % 2 == 0:
                square = Sign(f"(Sign.sq (e := env₀) {self.printer.polynomial(p).tree})", False)
                signs += [square] * int(e // 2)
            else:
                return None
        for p, e in below:
            if not ((turned := self._turned(p)) and turned[1].is_strict):
                return None
            number, value = number * turned[0] ** e, Ratio(p * turned[0])
            leaf = self.divisor(self.printer.polynomial(value.top), value)
            divisors += [f"{leaf.tree} {self.sign(leaf, value, strictly=True)}"] * int(e)
        if number < 0:
            return None
        if number.q != 1:
            divisors.append(f"(.nat {number.q}) (Sign.nat (e := env₀) {number.q})")
        if number.p != 1 or not signs:
            signs.insert(0, Sign(f"(Sign.nat (e := env₀) {number.p})", number > 0))
        proof, is_strict = reduce(Sign.times, signs)
        return Sign(reduce(lambda a, b: f"({a}.div {b}.strict)", divisors, proof), is_strict)

    def _turned(self, factor: fmpq_mpoly) -> tuple[int, Sign] | None:
        signs = ((side, self._by_expansion(Ratio(factor * side))) for side in (1, -1))
        return next(((side, sign) for side, sign in signs if sign), None)

    def _by_expansion(self, formula: Ratio) -> Sign | None:
        """In the distances of the last symbol from its ends. A strict sign is preferred."""
        symbol = next((s for s in reversed(self._ends) if s in formula.symbols), None)
        if symbol is None or symbol in Ratio(formula.bottom).symbols:
            return None
        found = None
        for total in filter(None, map(self._total, self._expansions(formula, symbol))):
            if total.is_strict:
                return total
            found = found or total
        return found

    def _total(self, terms: list[tuple[Ratio, list[Sign]]]) -> Sign | None:
        signs = []
        for c, powers in (term for term in terms if term[0]):
            if (sign := self._sign(c)) is None:
                return None
            signs.append(reduce(Sign.times, powers if c == 1 and powers else [sign, *powers]))
        return reduce(Sign.plus, signs)

    def _expansions(self, formula: Ratio, symbol: str) -> Iterator[list[tuple[Ratio, list[Sign]]]]:
        ends, x, bottom = self._ends[symbol], Ratio.symbol(symbol), Ratio(formula.bottom)
        for side, (end, sign) in ends.items():
            moved = formula.at({symbol: end + side * x})
            powers = enumerate(by_powers(moved.top, symbol))
            yield [(Ratio(c, moved.bottom), [sign] * i) for i, c in powers]
        if len(ends) == 2 and ends[1][0] != ends[-1][0]:
            (low, up), (high, down) = ends[1], ends[-1]
            terms = Range(symbol, low, high).expansion(formula.top, symbol)
            for raised in range(_RAISED[-1] + 1):
                d = len(terms) - 1
                if raised in _RAISED:
                    share = 1 / (bottom * (high - low) ** d)
                    yield [(c * share, [up] * i + [down] * (d - i)) for i, c in enumerate(terms)]
                terms = [a + b for a, b in pairwise([Ratio(0), *terms, Ratio(0)])]
