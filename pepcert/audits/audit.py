"""`audit`: the bounds that the textbooks state, each held against the exact worst case."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from pepcert.audits.stated import CLAIMS
from pepcert.claims.verdicts import Case, ClaimCheck
from pepcert.display.answers import Gathered
from pepcert.display.searching import searching
from pepcert.display.tables import aligned, html_table, markdown_table, markdown_text
from pepcert.errors import check_jobs, unknown_name
from pepcert.processes import Lost, each
from pepcert.saving import make_folder, write_atomically

# A proof for a longer horizon is a large file, and says no more about how the proof goes.
_LONGEST_KEPT = 5

_PAGE = """\
# Audit of stated bounds

`pepcert audit` writes this page. {counts}.

A verdict covers what is listed beside it. That is all n only where a theorem or a
Lyapunov function was checked. The claims are restated from lecture notes, slides and
A. Gasnikov's *Modern numerical optimization methods*, all in Russian. So a
refuted one is refuted as it is stated here; that is no erratum of its author. Throughout,
`R = |x_0 - x*|`, `D0 = f(x_0) - f*`, `kappa = L/mu` and `q = (sqrt(kappa) - 1)/(sqrt(kappa) + 1)`.

| Verdict | Meaning |
| --- | --- |
| proved | In every case the exact checker accepted a bound at least as good as the claim. |
| tight | No case is refuted, and in some the claim lies in an exact enclosure of width 1e-6. |
| refuted | The checker accepted an instance that breaks the claim. |
| observed | Runs in floats agree with it. Nothing is proved. |
| undecided | None of these; the reason is given. |

Looseness is the claim over the proved bound, least and greatest over the cases. For a refuted case
it is the claim over what the counterexample attains, and for an observed one, over what the run
reached. Past n = 10 a search stops once its case is decided, so a claim may be looser, or more
wrong, than is shown. Each link is to the certificate of one case, or to the theorem at one setting.

{sections}
"""


@dataclass(frozen=True, eq=False, repr=False)
class Audit(Gathered):
    """What `audit` found. Index it by a claim's id."""

    #: Each keeps the full result of one case: its counterexample, or a short proof.
    claims: tuple[ClaimCheck, ...]

    def __getitem__(self, id: str) -> ClaimCheck:
        by_id = {str(check.id): check for check in self.claims}
        if id not in by_id:
            raise unknown_name("claim", id, by_id)
        return by_id[id]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write audit.md, and in audit/ one certificate for each claim that has any."""
        certificates, sections = make_folder(make_folder(folder) / "audit"), []
        for title in dict.fromkeys(CLAIMS[str(check.id)].topic for check in self.claims):
            rows = [["id", "claim", "verdict", "looseness", "covers"]]
            for check in (c for c in self.claims if CLAIMS[str(c.id)].topic == title):
                verdict: str = check.verdict
                for case in check.cases:
                    if case.certificate is not None:
                        case.certificate.save(certificates / f"{check.id}.json")
                        verdict = f"[{verdict}](audit/{check.id}.json)"
                if check.for_all_n and (theorem := check.cases[0].theorem):
                    theorem.save(certificates / f"{check.id}-all-n.json")
                    verdict += f", [for all n](audit/{check.id}-all-n.json)"
                verdict += f": {markdown_text(check.reason)}" if check.reason else ""
                claim = markdown_text(f"{check.claim} ({check.source})")
                rows.append(
                    [
                        f"`{check.id}`",
                        claim,
                        verdict,
                        _looseness(check),
                        markdown_text(". ".join([check.covers, *check.assumptions])),
                    ]
                )
            sections.append(f"## {title}\n\n{markdown_table(rows)}")
        page = _PAGE.format(counts=self._counts(), sections="\n\n".join(sections))
        write_atomically(certificates.parent / "audit.md", page)

    def _parts(self) -> Iterable[Any]:
        return self.claims

    def _counts(self) -> str:
        counts = Counter(check.verdict for check in self.claims).most_common()
        return f"Of {len(self.claims)} claims: {', '.join(f'{k} {name}' for name, k in counts)}"

    def _table(self) -> list[list[str]]:
        def horizons(check: ClaimCheck) -> str:
            ns = sorted({case.n for case in check.cases})
            if check.for_all_n or all(case.rate for case in check.cases):
                return f"{len(check.cases)}, all n"
            return f"{len(check.cases)}, " + (f"n = {ns[0]}" if len(ns) == 1 else f"n <= {ns[-1]}")

        rows = [[str(c.id), c.verdict, _looseness(c), horizons(c)] for c in self.claims]
        return [["id", "verdict", "looseness", "cases"], *rows]

    def __repr__(self) -> str:
        return f"{aligned(self._table())}\n\n{self._counts()}. Each verdict covers its cases only."

    def _repr_html_(self) -> str:
        return html_table(self._table())


@searching()
def audit(
    ids: Iterable[str] | str | None = None,
    *,
    jobs: int = 1,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Audit:
    """Check the stated bounds with these ids, or all, in `jobs` processes (-1 for all cores)."""
    chosen = list(dict.fromkeys(CLAIMS if ids is None else [ids] if isinstance(ids, str) else ids))
    for id in chosen:
        if id not in CLAIMS:
            raise unknown_name("claim", id, CLAIMS)
    check_jobs(jobs)
    checks = {}
    for k, check in each(_check, chosen.__getitem__, len(chosen), jobs):
        if isinstance(check, Lost):
            case, stated = Case(0, {}, "undecided", math.nan, reason=check.value), CLAIMS[chosen[k]]
            check = ClaimCheck(stated.text, (case,), chosen[k], stated.source)
        checks[k] = check
        if progress is not None:
            progress(f"{len(checks)} of {len(chosen)}: {check.id} is {check.verdict}")
    return Audit(tuple(checks[k] for k in range(len(chosen))))


def _check(id: str) -> ClaimCheck:
    stated = CLAIMS[id]
    check = ClaimCheck(stated.text, tuple(stated.cases()), id, stated.source)
    if check.verdict not in ("refuted", "undecided") and all(case.theorem for case in check.cases):
        check = replace(check, for_all_n="the checker accepted a theorem at each setting")
    short = (case for case in check.cases if case.n <= _LONGEST_KEPT and case.upper is not None)
    kept: Case | None = check.counterexample or max(
        short, key=lambda case: (case.verdict == check.verdict, case.n), default=None
    )
    cases = (case if case is kept else replace(case, result=None) for case in check.cases)
    return replace(check, cases=tuple(cases))


def _looseness(check: ClaimCheck) -> str:
    return " to ".join(dict.fromkeys(f"{factor:.3g}" for factor in check.looseness or ()))
