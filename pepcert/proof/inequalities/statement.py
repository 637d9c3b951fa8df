"""A symbolic inequality in words, written from the very data that the checker reads."""

from __future__ import annotations

import copy

from pepcert.exact.ratios import PARAMETERS
from pepcert.exact.statement import SampledFunction
from pepcert.proof.blocks import Block
from pepcert.proof.inequalities.checks import InequalityClaim
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.theorems.domain import middle_of
from pepcert.proof.theorems.formulas import FormulaSpeller
from pepcert.proof.wording import relations
from pepcert.proof.writer import Writer


def state_inequality(claim: InequalityClaim) -> list[Block]:
    return ["Theorem. In R^d, for any d:", *inequality_blocks(claim, WithFractions())]


def _speller(claim: InequalityClaim, notation: Notation) -> FormulaSpeller:
    names = (notation.name(own.name) for own in claim.ranges)
    try:
        inside = middle_of(claim.domain.ranges)
    except ZeroDivisionError:  # A range is empty, so its middle may be a pole of a later end.
        inside = {}
    return FormulaSpeller(notation, dict(zip(PARAMETERS, names, strict=False)), inside)


def with_symbols(claim: InequalityClaim, notation: Notation) -> Notation:
    """The same notation, for coefficients that are formulas in the claim's symbols."""
    speller = _speller(claim, notation)
    vars(twin := copy.copy(notation)).update(sum=speller.sum, number=speller.formula)
    return twin


def inequality_blocks(claim: InequalityClaim, notation: Notation) -> list[Block]:
    ranges = [_speller(claim, notation).range(notation.name(own.name), own) for own in claim.ranges]
    statement, notation = claim.statement, with_symbols(claim, notation)
    writer, blocks = Writer.of(statement, notation), list[Block]()
    if ranges:
        blocks += ["Take any numbers with", ranges]
    blocks += [_introduction(function, notation) for function in statement.functions]
    if listed := relations(statement, writer):
        blocks += ["Take any vectors with", listed]
    if statement.constraints:
        blocks += ["Assume", [writer.relation(c, notation.at_most) for c in statement.constraints]]
    return [*blocks, "Then", [f" {notation.at_most} ".join(map(writer.form, statement.objectives))]]


def _introduction(function: SampledFunction, notation: Notation) -> str:
    cls, math = function.function_class, notation.inline
    pairs = ((notation.name(name), notation.number(c)) for name, c in cls._constants().items())
    given = " and ".join(math(f"{name} = {text}") for name, text in pairs if name != text)
    words = notation.prose(cls._words) + (f", with {given}" if given else "")
    return f"Let {math(notation.name(function.name))} be {words}."
