"""Formulas in k, and the vectors of a part, under the names that the method gave them."""

from __future__ import annotations

from pepcert.exact.ratios import MAX_ROOTS, NUMBERS, ROOTS, N
from pepcert.proof.notation import Notation
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.formulas import FormulaSpeller
from pepcert.proof.theorems.parts import Subject

_INDICES = {"start": ("0", "1"), "step": ("k", "k+1", "k+2"), "end": ("n-1", "n")}


def function_name(step: Recurrence, term: int) -> str:
    letters = "T" if step.seeks_fixed_point else "ABC" if step.classes[term]._is_operator else "fh"
    return letters[term] if len(step.classes) <= len(letters) else f"{letters[0]}_{term + 1}"


class Speller(FormulaSpeller):
    def __init__(self, question: Subject, notation: Notation, part: str = "step") -> None:
        super().__init__(notation, {"k": "k", "n": "n"})
        self.question, self.indices = question, _INDICES[part]
        self._known = {"k": N - 1} if part == "end" else {}
        for t, number in zip(NUMBERS, question.numbers, strict=False):
            self._symbols[t] = notation.indexed(number.name, self.indices[0])
        for j, index in enumerate(self.indices[1:]):
            for u, root in zip(ROOTS[j * MAX_ROOTS :], question.roots, strict=False):
                self._symbols[u] = notation.indexed(root.name, index)

    def function(self, term: int) -> str:
        return self.notation.name(function_name(self.question.step, term))
