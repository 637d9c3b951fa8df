"""The verdict on a claim: case by case, and for all its cases together."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from pepcert.display.answers import AlwaysTrue
from pepcert.display.labelled import labelled_text, outward
from pepcert.display.tables import aligned, html_table
from pepcert.model.assumptions import assumptions_among
from pepcert.proof.certificate import AnyCertificate, TheoremCertificate
from pepcert.rates.rate import Rate
from pepcert.worst_cases.result import Result

Verdict = Literal["proved", "refuted", "tight", "observed", "undecided"]

# The verdict on several cases is the first of these that one of them has.
_PRECEDENCE: tuple[Verdict, ...] = ("refuted", "undecided", "observed", "tight", "proved")


@dataclass(frozen=True, eq=False)
class Case:
    """A claim at one n and one choice of the constants and parameters."""

    n: int
    #: The constants and the parameters, as text.
    setting: Mapping[str, str]
    verdict: Verdict
    #: The claim's value, to double precision.
    claimed: float
    #: The proved ends of the worst case, where there are any.
    lower: Fraction | None = None
    upper: Fraction | None = None
    #: What a run reached, for a claim that is checked by runs.
    observed: float | None = None
    #: Why the case is undecided.
    reason: str | None = None
    result: Result | None = None
    #: Whether the claim is that the quantity is at least this, and not at most.
    at_least: bool = False
    #: For a claim of linear convergence. The case then covers every n, and its own n is 0.
    rate: Rate | None = None
    #: What `upper` rests on, besides the problem as it was written.
    assumptions: tuple[str, ...] = ()
    #: In the audit: the same claim at this setting, proved for every n.
    theorem: TheoremCertificate | None = None

    @property
    def certificate(self) -> AnyCertificate | None:
        found = self.result or self.rate
        return None if found is None else found.certificate

    @property
    def status(self) -> Verdict:
        return self.verdict

    @property
    def notes(self) -> tuple[str, ...]:
        return found.notes if (found := self.result or self.rate) else self.assumptions

    @property
    def looseness(self) -> float | None:
        """The factor by which the claim is known to be safe; below 1, by which it is wrong."""
        bound = self.lower if (self.verdict == "refuted") != self.at_least else self.upper
        if (
            self.rate
            or not (known := float(bound or self.observed or 0)) > 0
            or not self.claimed > 0
        ):
            return None
        return known / self.claimed if self.at_least else self.claimed / known

    @property
    def place(self) -> str:
        return ", ".join([f"n = {self.n}", *(f"{k} = {v}" for k, v in self.setting.items())])


@dataclass(frozen=True, eq=False, repr=False)
class ClaimCheck(AlwaysTrue):
    """A claim and its verdict. That holds for what `covers` lists, and for no other n."""

    claim: str
    cases: tuple[Case, ...]
    #: For a claim of the audit: its name, and where it is stated.
    id: str | None = None
    source: str | None = None
    #: Why it holds for all n, if the checker accepted a proof of that.
    for_all_n: str | None = None

    @property
    def verdict(self) -> Verdict:
        """One of proved, refuted, tight, observed and undecided."""
        verdict = min((case.verdict for case in self.cases), key=_PRECEDENCE.index)
        return "proved" if self.for_all_n and verdict in ("tight", "observed") else verdict

    status = verdict

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for case in self.cases for note in case.notes))

    @property
    def certificate(self) -> AnyCertificate | None:
        """That of the counterexample, or else of the last case."""
        return (self.counterexample or self.cases[-1]).certificate

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(note for case in self.cases for note in case.assumptions)

    @property
    def counterexample(self) -> Case | None:
        """The refuted case with the least n."""
        refuted = (case for case in self.cases if case.verdict == "refuted")
        return min(refuted, key=lambda case: case.n, default=None)

    @property
    def looseness(self) -> tuple[float, float] | None:
        """The least and the greatest over the cases."""
        factors = [factor for case in self.cases if (factor := case.looseness) is not None]
        return (min(factors), max(factors)) if factors else None

    @property
    def covers(self) -> str:
        """Every n and every setting that was checked, in words."""
        horizons: dict[tuple[tuple[str, str], ...], list[int]] = {}
        for case in self.cases:
            horizons.setdefault(tuple(case.setting.items()), []).append(case.n)
        shared = [item for item in next(iter(horizons)) if all(item in key for key in horizons)]
        groups: dict[str, list[str]] = {}
        for setting, ns in horizons.items():
            own = ", ".join(f"{k} = {v}" for k, v in setting if (k, v) not in shared)
            groups.setdefault(_listed(ns), []).extend([f"({own})"] if own else [])
        parts = [f"n = {ns}" + f" for {', '.join(own)}" * bool(own) for ns, own in groups.items()]
        if all(case.rate for case in self.cases):
            parts = [part.replace("n = 0", "all n", 1) for part in parts]
        elif self.for_all_n and self.verdict == "proved":
            parts[0] = f"all n, since {self.for_all_n}; and case by case, {parts[0]}"
        return "; ".join([*parts, *(f"{k} = {v}" for k, v in shared)])

    @property
    def reason(self) -> str | None:
        """The counterexample, or why there is no verdict."""
        if (case := self.counterexample) is not None:
            bound, side = (case.upper, "at most") if case.at_least else (case.lower, "at least")
            assert bound is not None
            gap = abs(float(bound) - case.claimed) / max(abs(float(bound)), 1e-300)
            digits = next(d for d in (6, 9, 12, 15) if gap > 10.0 ** (2 - d) or d == 15)
            found, claimed = outward(bound, up=case.at_least, digits=digits), case.claimed
            return f"at {case.place} the worst case is {side} {found}, against {claimed:.{digits}g}"
        if len(self.cases) > 1 and len(reasons := {case.reason for case in self.cases}) == 1:
            return reasons.pop()
        return next((f"at {c.place}, {c.reason}" for c in self.cases if c.reason), None)

    def _summary(self) -> list[tuple[str, str]]:
        rows = [("claim", self.claim), ("verdict", self.verdict), ("covers", self.covers)]
        rows += [("reason", self.reason)] if self.reason else []
        return rows + [("note", assumption) for assumption in self.assumptions]

    def _table(self) -> list[list[str]]:
        varied = [
            key
            for key in self.cases[0].setting
            if len({c.setting.get(key) for c in self.cases}) > 1
        ]
        is_observed = all(case.observed is not None for case in self.cases)
        found = ["observed"] if is_observed else ["lower", "upper"]
        rows = [["n", *varied, "claimed", *found, "looseness", "verdict"]]
        for c in self.cases:
            ends = ((c.lower, False), (c.upper, True))
            cells = ["" if end is None else outward(end, up=up, digits=7) for end, up in ends]
            rows.append(
                [
                    str(c.n),
                    *(c.setting.get(key, "") for key in varied),
                    f"{c.claimed:.7g}",
                    *([f"{c.observed:.7g}"] if is_observed else cells),
                    "" if c.looseness is None else f"{c.looseness:.4g}",
                    c.verdict,
                ]
            )
        return rows

    def __repr__(self) -> str:
        return f"{labelled_text(self._summary())}\n\n{aligned(self._table())}"

    def _repr_html_(self) -> str:
        lines = (f"<b>{label}</b> {html.escape(text)}" for label, text in self._summary())
        return f"<p>{'<br>'.join(lines)}</p>{html_table(self._table())}"


def _listed(horizons: list[int]) -> str:
    is_range = len(horizons) > 3 and horizons == list(range(horizons[0], horizons[-1] + 1))
    return f"{horizons[0]} to {horizons[-1]}" if is_range else ", ".join(map(str, horizons))
