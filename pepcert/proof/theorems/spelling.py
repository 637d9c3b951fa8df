"""Formulas in k, and the vectors of a part, under the names that the method gave them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.ratios import CHOICES, MAX_CHOICES, MAX_ROOTS, NUMBERS, ROOTS, K, N, Ratio
from pepcert.proof.notation import Notation
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.domain import middle_of
from pepcert.proof.theorems.formulas import FormulaSpeller
from pepcert.proof.theorems.parts import Subject

_INDICES = {
    "opening": ("-1", "0"),
    "start": ("0", "1"),
    "step": ("k", "k+1", "k+2"),
    "end": ("n-1", "n"),
    "after": ("n", "n+1"),
    "each": ("i-1", "i"),
    "before": ("?", "0"),
}
_RESERVED = "n k i j d E V m grad sqrt min in of at"


def _function_names(step: Recurrence) -> list[str]:
    """For a plain step, whose file has none."""
    kinds = ["ABC" if cls._is_operator else "fh" for cls in step.classes]
    names = [s[j] if len(kinds) <= len(s) else f"{s[0]}{j + 1}" for j, s in enumerate(kinds)]
    return ["T"] if step.seeks_fixed_point else names


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


class Names:
    """Those of a theorem. No two print alike, and none like a word or an index."""

    def __init__(self, subject: Subject) -> None:
        self.taken = {*_RESERVED.split(), *(() if subject.frame else ("x*", "s*", "G"))}
        self.symbols = {s: own.name for s, own in subject.ranges(1).items()}
        self.symbols |= {s: t.name for s, t in zip(NUMBERS, subject.numbers, strict=False)}
        self.symbols |= {s: u.name for s, u in zip(ROOTS, subject.roots, strict=False)}
        # A root that is the next value of a number goes by that number's name.
        nexts = {t.following: s for s, t in zip(NUMBERS, subject.numbers, strict=False)}
        for s, name in self.symbols.items():
            t = nexts.get(Ratio.symbol(s)) if s in ROOTS and s not in subject.steady else None
            self.symbols[s] = self.symbols[t] if t else self.new([name])
        self.vectors = [self.new([name]) for name in subject.names]
        functions = subject.frame.functions if subject.frame else _function_names(subject.step)
        self.functions = [self.new([name, "h", "phi"]) for name in functions]
        numbered = {f for f in self.functions if f[1:].isdigit() and f[0] not in self.taken}
        self.taken |= {f[0] for f in numbered}
        self.functions = [f"{f[0]}_{f[1:]}" if f in numbered else f for f in self.functions]

    def new(self, wanted: Iterable[str]) -> str:
        """The first of these that is free, or else the very first with a number."""
        wanted = [re.sub(r"_+(?=[_*]|$|(\d+|[ijkn])\*?$)", "", name) for name in wanted]
        stem, star, _ = wanted[0].partition("*")
        names = itertools.chain(wanted, (f"{stem}{i}{star}" for i in itertools.count(2)))
        name = next(name for name in names if name.replace("_", "") not in self.taken)
        self.taken.add(name.replace("_", ""))
        return name


class Speller(FormulaSpeller):
    def __init__(self, subject: Subject, notation: Notation, part: str = "step") -> None:
        super().__init__(notation, {"k": {"each": "i", "before": "?"}.get(part, "k"), "n": "n"})
        self.subject, self.indices, self.names = subject, _INDICES[part], Names(subject)
        self._known = {"end": {"k": N - 1}, "each": {"k": K - 1}}.get(part, {})
        for s, name in self.names.symbols.items():
            if s in subject.steady:
                self._symbols[s] = notation.name(name)
            elif s in NUMBERS:
                self._symbols[s] = notation.indexed(name, self.indices[0])
            else:
                own = ROOTS[ROOTS.index(s) :: MAX_ROOTS] if s in ROOTS else ()
                own = own or CHOICES[CHOICES.index(s) :: MAX_CHOICES]
                for symbol, index in zip(own, self.indices[s in ROOTS :], strict=False):
                    self._symbols[symbol] = notation.indexed(name, index)
        typical = dict.fromkeys([*NUMBERS, *ROOTS, "k"], Ratio(10))
        with suppress(ZeroDivisionError):  # The middle of an empty range may be a pole.
            self._inside = typical | {"n": Ratio(100)} | middle_of(subject.ranges(2))

    def is_negative(self, formula: Any) -> bool:
        """At a typical point."""
        formula = Ratio(formula)
        return (Ratio(formula.top * formula.bottom).at(self._inside).number or fmpq(0)) < 0

    def linear(self, linear: Linear, names: Any) -> str:
        """The terms keep their order, but for a positive one in front."""
        terms = [self.sum([(c, names[i])]) for i, c in linear.items() if c] or ["0"]
        first = terms.pop(next((i for i, t in enumerate(terms) if t[0] != "-"), 0))
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms)

    def function(self, term: int) -> str:
        return self.notation.name(self.names.functions[term])

    def image(self, term: int, x: str) -> str:
        """The term's gradient, subgradient or output at x."""
        cls, f = self.subject.step.classes[term], self.function(term)
        if cls._is_operator:
            return f"{f}({x})"
        return self.notation.gradient(f, x, cls._differentiable)

    def introductions(self) -> Iterator[str]:
        for j, cls in enumerate(self.subject.step.classes):
            yield f"Let {self.notation.inline(self.function(j))} be {self._described(cls)}."

    def _described(self, cls: FunctionClass) -> str:
        """A constant stands in the words if it is short, or if its name means something else."""
        notation, pieces, rest = self.notation, re.split(r"(\w+)", cls._words), []
        inserted = {}
        for name, c in cls._constants().items():
            text = self.formula(c)
            is_short = re.fullmatch(r"\\?\w+", text) or "[mu, L]" in cls._words
            if name in pieces and (is_short or name in self.names.taken):
                inserted[name] = notation.inline(text if is_short else f"({text})")
            elif name in self.names.taken:
                rest.append(f"its constant {notation.prose(name)} equal to {notation.inline(text)}")
            else:
                rest.append(notation.inline(f"{notation.name(name)} = {text}"))
        words = "".join(inserted.get(piece) or notation.prose(piece) for piece in pieces)
        words = re.sub(r"(?<!\S)\$?0\$?-strongly ", "", re.sub(r"^an (?=\$?\d)", "a ", words))
        return words + f", with {listed(rest)}" * bool(rest)

    def ranges(self, *, of_choices: bool = False) -> Iterator[str]:
        for symbol, own in self.subject.ranges(1).items():
            if (symbol in CHOICES) == of_choices:
                yield self.range(self._symbols[symbol], own)

    def starts(self) -> Iterator[str]:
        for t, number in zip(NUMBERS, self.subject.numbers, strict=False):
            name = self.notation.indexed(self.names.symbols[t], "0")
            yield f"{name} = {self.notation.number(number.start)}"

    def definitions(self, *, are_steady: bool = False) -> Iterator[str]:
        """Of the roots and the next numbers, or of the roots that are the same at every step."""
        subject, notation = self.subject, self.notation
        for u, root in zip(ROOTS, subject.roots, strict=False):
            half, radicand, c = root.linear / 2, root.linear**2 + 4 * root.constant, fmpq(1, 2)
            if not half:
                radicand, c = root.constant, fmpq(1)
            if (u in subject.steady) == are_steady:
                terms = [(half, ""), (c, notation.root(self.formula(radicand)))]
                yield f"{self._symbols[u]} = {self.sum(terms)}"
        for t, number in zip(NUMBERS, () if are_steady else subject.numbers, strict=False):
            name = notation.indexed(self.names.symbols[t], "k+1")
            if name != self.formula(number.following):
                yield f"{name} = {self.formula(number.following)}"
