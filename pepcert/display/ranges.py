"""The ranges on which a theorem or a rate holds, as text."""

from __future__ import annotations

from pepcert.exact.ratios import Ratio
from pepcert.proof.notation import WithFractions
from pepcert.proof.theorems.parts import Subject
from pepcert.proof.theorems.spelling import Speller


def ranges_of(question: Subject) -> list[str]:
    """With what the symbols of the bound stand for."""
    if question.frame is None:
        return []
    speller = Speller(question, WithFractions())
    found = [*speller.ranges(), *speller.ranges(of_choices=True)]
    found += [
        f"{name} = {speller.formula(c)}"
        for cls in question.step.classes
        for name, c in cls._constants().items()
        if Ratio(c).symbols and name != speller.formula(c)
    ]
    found += [*speller.definitions(are_steady=True), *speller.starts(), *speller.definitions()]
    return [*dict.fromkeys(found)]
