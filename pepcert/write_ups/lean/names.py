"""The names and the hypotheses of one theorem. A user's name stays a name, and hides no other."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pepcert.write_ups.lean.prelude import reserved_words

_ASSUMED = """\
/-- The hypotheses called `given` are the certificate's plain constraints, such as a bound on the
start or on an error. They are assumed as they stand, and derived from no definition. -/
"""


def words(text: str) -> set[str]:
    return set(re.findall(r"[\w']+", text))


class Export(NamedTuple):
    statement: str
    proof: list[str]
    #: The files of the prelude that it needs, and the definitions that only its proof uses.
    modules: list[str]
    data: Sequence[str]


class Hypothesis(NamedTuple):
    name: str
    claim: str
    #: The variable that it defines. If the statement has no other use for that, both stay out.
    defines: str = ""


class Names:
    def __init__(self) -> None:
        self._taken = reserved_words()
        #: The type of each variable.
        self.variables: dict[str, str] = {}
        self.hypotheses: dict[str, Hypothesis] = {}

    def new(self, wanted: str | Iterable[str], kind: str = "") -> str:
        """The first that is free, or else the very first with primes. With a type, a variable."""
        listed = [wanted] if isinstance(wanted, str) else wanted
        safe = [re.sub(r"\W+", "_", name.replace("*", "_star"), flags=re.ASCII) for name in listed]
        names = itertools.chain(safe, (safe[0] + "'" * k for k in itertools.count(1)))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        if kind:
            self.variables[name] = kind
        return name

    def assume(self, label: str, claim: str, defines: str = "") -> str:
        """The name of the hypothesis that makes this claim."""
        if claim not in self.hypotheses:
            numbered = itertools.chain([label], (f"{label}_{k}" for k in itertools.count(2)))
            free = next(name for name in numbered if name not in self._taken)
            self.hypotheses[claim] = Hypothesis(self.new(free), claim, defines)
        return self.hypotheses[claim].name

    def export(
        self, conclusion: str, proof: list[str], modules: list[str], data: Sequence[str] = ()
    ) -> Export:
        every = [*self.hypotheses.values()]
        shown = words(" ".join([conclusion, *(h.claim for h in every if not h.defines)]))
        hidden = [h for h in every if h.defines and h.defines not in shown]
        stated = [h for h in every if h not in hidden]
        shown = words(" ".join([conclusion, *(h.claim for h in stated)]))
        kinds: dict[str, list[str]] = {}
        for x in (x for x in self.variables if x in shown):
            kinds.setdefault(self.variables[x], []).append(x)
        binders = [" ".join(f"({' '.join(group)} : {kind})" for kind, group in kinds.items())]
        lines = ["theorem bound {K E : Type} [OrderedField K] [InnerSpace K E]", *binders]
        lines += [f"({name} : {claim})" for name, claim, _ in stated]
        idle = words(" ".join(proof)) - shown - {h.defines for h in hidden}
        brought = [
            f"have {x} : {kind} := {'fun _ => 0' if '→' in kind else '0'}"
            for x, kind in self.variables.items()
            if x in idle
        ]
        brought += [
            f"obtain ⟨{x}, {name}⟩ : ∃ {x} : {self.variables[x]}, {claim} := ⟨_, by intros; rfl⟩"
            for name, claim, x in hidden
        ]
        statement = "\n    ".join(lines) + f" :\n    {conclusion}"
        is_assumed = sum(h.name.startswith("given") for h in stated) > bool(data)
        return Export(_ASSUMED * is_assumed + statement, [*brought, *proof], modules, data)
