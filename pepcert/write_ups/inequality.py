"""A symbolic inequality's proof in words: one identity, whose weights are formulas."""

from __future__ import annotations

from flint import fmpq

from pepcert.display.weights import Weights, weight_row
from pepcert.exact.forms import CONSTANT, Form
from pepcert.proof.blocks import Block
from pepcert.proof.inequalities.checks import InequalityClaim
from pepcert.proof.inequalities.statement import inequality_blocks, with_symbols
from pepcert.proof.notation import Notation, WithFractions
from pepcert.proof.writer import Writer
from pepcert.write_ups.argument import Legend, weighted_facts
from pepcert.write_ups.identity import Identity, Term


def _identity(claim: InequalityClaim) -> Identity:
    small, large = claim.statement.objectives
    known = [Term(w, claim.known(k) if isinstance(k, int) else k) for k, w in claim.weights.items()]
    return Identity(claim.statement, [(fmpq(1), large), (fmpq(-1), small)], known, claim.squares)


def inequality_weights(claim: InequalityClaim) -> Weights:
    """Each weight is a formula as text."""
    statement, notation = claim.statement, with_symbols(claim, WithFractions())
    rows = Weights()
    for weight, key in _identity(claim).conditions:
        function = statement.functions[key.function]
        points = [statement.vectors[function.samples[k].point].name for k in key.samples]
        rows.append(weight_row(function.name, key.condition, points, notation.number(weight)))
    return rows


def inequality_sections(claim: InequalityClaim, plain: Notation) -> tuple[list[Block], list[Block]]:
    """The statement and the proof."""
    identity, notation = _identity(claim), with_symbols(claim, plain)
    statement, writer = identity.statement, Writer.of(identity.statement, notation)
    legend = Legend([identity], [function.name for function in statement.functions], notation)
    known, assumed = weighted_facts(identity, legend, writer)
    blocks = [*legend.blocks, "The assumptions give", assumed] if assumed else legend.blocks
    constant, name = claim.remainder().get(CONSTANT, fmpq(0)), notation.name("rest")
    rest = Form(constant, {}, tuple((w, v, v) for w, v in claim.squares))
    blocks.append("Multiplying out shows that the larger side less the smaller is")
    if constant or claim.squares:
        blocks += [[notation.sum([*known, (fmpq(1), name)])], "where"]
        blocks.append([f"{name} = {writer.form(rest)}"])
    else:
        blocks.append([notation.sum(known)])
    blocks.append("No term is negative, which proves the inequality.")
    if not all(claim.domain.is_defined(c) for w, v in claim.squares for c in (w, *v.values())):
        where = notation.inline(name)
        blocks.append(f"Where a square divides by zero, {where} is not negative by continuity.")
    return inequality_blocks(claim, plain), blocks
