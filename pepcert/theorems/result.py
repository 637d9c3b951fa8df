"""The answer to a question about every n."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

import sympy

from pepcert.claims.verdicts import Case
from pepcert.display.labelled import Labelled
from pepcert.display.ranges import ranges_of
from pepcert.display.weights import Weights
from pepcert.errors import InputError
from pepcert.exact.numbers import to_fraction
from pepcert.exact.ratios import CHOICES, NUMBERS, ROOTS, Ratio
from pepcert.model.assumptions import assumptions_among
from pepcert.model.steps.ranges import Ranges
from pepcert.model.tracing import check_steps
from pepcert.potentials.posing import bound_at, bounds_up_to, upper_value
from pepcert.proof.certificate import TheoremCertificate
from pepcert.proof.notation import WithFractions
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.parts import Subject
from pepcert.proof.theorems.spelling import Speller
from pepcert.proof.theorems.statement import conclusion
from pepcert.theorems.claimed import tidy, to_sympy
from pepcert.write_ups.induction import induction_weights, potential_lines


@dataclass(frozen=True, repr=False)
class Theorem(Labelled):
    """If the status is proved, the metric after n steps is at most `formula`, for every n >= 1."""

    status: Literal["proved", "refuted", "undecided"]
    certificate: TheoremCertificate | None = None
    #: For a claim that is refuted: its n, and an exact instance.
    counterexample: Case | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()
    #: The certificate's parameters, by the user's names.
    _ranges: Ranges = field(default_factory=Ranges, compare=False)

    def __bool__(self) -> bool:
        return self.status == "proved"

    @cached_property
    def formula(self) -> Any:
        """SymPy, in `sympy.Symbol("n")` and plain symbols with the ranged names.

        A number of the state is a function, such as theta(n). A sum over the steps is a symbol
        with a name such as "sum(h_k)"; outside one, h_k is that of the last step.
        """
        if self.certificate is None:
            return None
        claim, n = self.certificate._claim, sympy.Symbol("n")
        subject, used = claim.subject, claim.bound.symbols
        symbols = {"n": n, **self._parameters()}
        for t, number in zip(NUMBERS, subject.numbers, strict=False):
            symbols[t] = _sequence(subject, t, number.name, 1)(n - 1)
            gain = number.following - Ratio.symbol(t)
            if gain.symbols & {*CHOICES} and gain.symbols.isdisjoint((*NUMBERS, *ROOTS)):
                term = to_sympy(gain, symbols | {"k": sympy.Symbol("k")})
                before = sympy.Symbol(f"sum({term})") - term.subs("k", n - 1)
                symbols[t] = sympy.Rational(str(number.start)) + before
        for u, root in zip(ROOTS, subject.roots, strict=False):
            name = root.name.removesuffix("_last") if used - {"n"} == {u} else root.name
            symbols[u] = _sequence(subject, u, name, 0)(n)
            if u in subject.steady:
                radicand = to_sympy(root.linear**2 / 4 + root.constant, symbols)
                symbols[u] = to_sympy(root.linear / 2, symbols) + sympy.sqrt(radicand)
        bound, factor, floor = (
            tidy(to_sympy(Ratio(c), symbols)) for c in (claim.bound, claim.factor, claim.floor)
        )
        return bound * factor**n + floor

    def bound(self, n: int, **values: Any) -> Fraction:
        """The formula at n, and at a value of each ranged name: for h_k, a number or a list.

        If that is irrational, a fraction just above it.
        """
        if self.certificate is None:
            raise InputError(f"this result is {self.status}, so it has no bound")
        check_steps(n)
        if n < 1:
            raise InputError("a theorem holds from n = 1 on")
        claim, setting = self.certificate._claim, self._ranges.setting(values, int(n))
        return to_fraction(bound_at(claim, int(n), setting))

    def _bounds_up_to(self, n: int) -> list[Fraction]:
        assert self.certificate is not None
        return list(map(to_fraction, bounds_up_to(self.certificate._claim, n)))

    def _parameters(self) -> dict[str, Any]:
        symbols: dict[str, Any] = {}
        for symbol, name, multiple in self._ranges.meanings():
            symbols[symbol] = sympy.Symbol(name)
            if multiple is not None:
                symbols[symbol] = sympy.sqrt(symbols[symbol] / to_sympy(multiple, symbols))
        return symbols

    @property
    def potential(self) -> str | None:
        """The quantity that never grows, in the step's own names; below it, how to read those."""
        if self.certificate is None:
            return None
        return "\n".join(potential_lines(self.certificate._claim))

    @property
    def multipliers(self) -> Weights:
        """The proof's weights, as formulas, by part of the induction and pair of points."""
        return Weights() if self.certificate is None else induction_weights(self.certificate._claim)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bound rests on, besides the problem as it was written."""
        return assumptions_among(self.notes)

    def _lines(self) -> list[tuple[str, str]]:
        rows: list[tuple[str, str]] = [("status", self.status)]
        if self.certificate is not None:
            claim = self.certificate._claim
            given, found = conclusion(claim, WithFractions())
            potential, *readings = str(self.potential).splitlines()
            if ranged := ranges_of(claim.subject):
                rows.append(("for", ", ".join(ranged)))
            rows += [
                ("if", given),
                ("then", f"{found}, for every n >= 1"),
                ("since", f"{potential} {_trend(claim)}"),
                *(("where", reading) for reading in readings),
            ]
        rows += [("reason", self.reason)] if self.reason else []
        return rows + [("note", note) for note in self.notes]

    def __reduce__(self) -> tuple[Any, ...]:
        return Theorem, (
            self.status,
            self.certificate,
            self.counterexample,
            self.reason,
            self.notes,
            self._ranges,
        )


def _trend(claim: TheoremClaim) -> str:
    if claim.subject.frame is None:
        return "never grows"
    factor = Speller(claim.subject, WithFractions()).formula(claim.factor)
    trend = "never grows" if claim.factor == 1 else f"is at most {factor} times the one before"
    return trend + " in the mean" * bool(claim.subject.step.branches)


def _sequence(subject: Subject, symbol: str, name: str, ahead: int) -> Any:
    """A SymPy function that turns into a number at a whole argument."""

    def value(_: type, index: Any) -> Any:
        if subject.ranges(1) or not (index.is_Integer and index + ahead >= 1):
            return None
        return sympy.Float(
            sympy.Rational(str(upper_value(subject, Ratio.symbol(symbol), int(index) + ahead))), 30
        )

    return type(name, (sympy.Function,), {"eval": classmethod(value)})
