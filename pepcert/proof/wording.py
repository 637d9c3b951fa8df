"""A claim in words, written from the very data that the checker reads."""

from __future__ import annotations

from collections import Counter

from pepcert.classes.auxiliary import Unrestricted
from pepcert.classes.nonsmooth import Indicator
from pepcert.exact.statement import Sample, SampledFunction, Statement
from pepcert.proof.blocks import Block, Routine
from pepcert.proof.claim import Claim
from pepcert.proof.notation import Notation
from pepcert.proof.writer import Writer, introductions


def state_theorem(claim: Claim) -> list[Block]:
    return ["Theorem. In R^d, for any d:", *theorem_blocks(claim, Notation())]


def theorem_blocks(claim: Claim, notation: Notation) -> list[Block]:
    statement, writer = claim.statement, Writer.of(claim.statement, notation)
    blocks: list[Block] = [*introductions(statement, notation)]
    if listed := relations(statement, writer):
        blocks += ["Take any vectors with", listed]
    assumptions = [
        *(writer.relation(form, notation.at_most) for form in statement.constraints),
        *(writer.relation(form, "=") for form in statement.equalities),
        *(writer.semidefinite(matrix) for matrix in statement.matrices),
    ]
    if assumptions:
        blocks += ["Assume", assumptions]
    objectives = [writer.form(form) for form in statement.objectives]
    objective = objectives[0] if len(objectives) == 1 else notation.least(objectives)
    if claim.upper is not None:
        blocks += ["Then", [f"{objective} {notation.at_most} {notation.number(claim.upper)}"]]
    if claim.attained is not None and (claim.witness or claim.example) is not None:
        is_exact = claim.attained == claim.upper
        dimension = claim.witness.dimension if claim.witness else 1
        sign = "=" if is_exact else notation.at_least
        blocks += [
            "The conditions used are only necessary. They allow data, perhaps of no true case, with"
            if statement.is_relaxed
            else f"In dimension {dimension} there is such a case with",
            [f"{objective} {sign} {notation.number(claim.attained)}"],
        ]
    return blocks


def relations(statement: Statement, writer: Writer) -> list[str]:
    """Every definition and every sample, each after the vectors that it mentions."""
    samples = [sample for f in statement.functions for sample in f.samples]
    points, gradients = {s.point for s in samples}, Counter(s.gradient for s in samples)
    values = Counter(sample.value.plain_value for sample in samples)
    solutions = {s.point for s in samples if s.gradient is None}
    solutions |= {k for k, vector in enumerate(statement.vectors) if vector.name.endswith("*")}

    def is_projection(s: Sample) -> bool:
        return s.gradient in (statement.vectors[s.point].definition or ())

    def is_fresh(f: SampledFunction, s: Sample) -> bool:
        if s.gradient is None or s.gradient in points or s.point in solutions:
            return False
        if isinstance(f.function_class, Indicator) and not is_projection(s):
            return False  # That the point lies in the set is then a hypothesis.
        is_new = statement.vectors[s.gradient].definition is None and gradients[s.gradient] == 1
        return is_new and (s.value.plain_value is None or values[s.value.plain_value] == 1)

    placed = []
    for index, vector in enumerate(statement.vectors):
        if (terms := vector.definition) is not None:
            line = f"{writer.names[index]} = {writer.linear(terms)}"
            is_step = terms and index not in gradients and solutions.isdisjoint([index, *terms])
            placed.append(((index, 0), Routine(line) if is_step else line))
    for f in statement.functions:
        cls = f.function_class
        may_lack_values = cls._is_operator or isinstance(cls, Unrestricted | Indicator)
        for sample in f.samples:
            order, line = (max(sample.point, sample.gradient or 0), 1), _sample(f, sample, writer)
            placed.append((order, Routine(line) if is_fresh(f, sample) else line))
            call = writer.notation.call(f.name, writer.names[sample.point])
            value = writer.form(sample.value)
            if value != call and not (may_lack_values and value == "0"):
                placed.append((order, f"{call} = {value}"))
    return [line for _, line in sorted(placed, key=lambda entry: entry[0])]


def _sample(f: SampledFunction, sample: Sample, writer: Writer) -> str:
    cls, notation = f.function_class, writer.notation
    if isinstance(cls, Unrestricted):
        kind = "output"
    elif cls._is_operator:
        kind = "adjoint" if sample.is_adjoint else "image" if cls._differentiable else "element"
    elif isinstance(cls, Indicator):
        kind = "normal"
    elif sample.gradient is None:
        kind = "minimizer"
    else:
        kind = "gradient" if cls._differentiable else "subgradient"
    g = "0" if sample.gradient is None else writer.names[sample.gradient]
    return notation.samples[kind].format(g=g, f=notation.name(f.name), x=writer.names[sample.point])
