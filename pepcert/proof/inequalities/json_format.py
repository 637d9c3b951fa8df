"""A symbolic inequality as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

from typing import Any

from pepcert.classes import constant_names
from pepcert.errors import InputError, check_limit
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.ratios import MAX_PARAMETERS, plain
from pepcert.proof.decoding import read_statement
from pepcert.proof.encoding import problem_document
from pepcert.proof.inequalities.checks import (
    CLASSES,
    InequalityClaim,
    check_setting,
    with_constants,
)
from pepcert.proof.json_layout import lay_out
from pepcert.proof.strict_json import fields, listed, typed
from pepcert.proof.theorems.formula_encoding import proof_document, range_document, write_formula
from pepcert.proof.theorems.formulas import read_formula, read_proof, read_range

FORMAT = "pepcert-inequality/1"


def encode_inequality(claim: InequalityClaim) -> str:
    statement = claim.statement
    proof = proof_document(statement, claim.weights, claim.squares)
    ranges, problem = map(range_document, claim.ranges), problem_document(statement, write_formula)
    return lay_out({"format": FORMAT, "ranges": [*ranges], "problem": problem, "proof": proof})


def read_inequality(document: Any) -> InequalityClaim:
    if (found := document.get("format") if isinstance(document, dict) else None) != FORMAT:
        raise InputError(f"unknown format {found!r:.60}; an inequality has the format {FORMAT!r}")
    _, spans, problem, proof = fields(document, "the file", "format ranges problem proof")
    check_limit("symbols", len(listed(spans, "ranges")), MAX_PARAMETERS)
    ranges = tuple(map(read_range, spans))
    if len({own.name for own in ranges}) < len(ranges):
        raise InputError("two symbols have the same name")
    fields(problem, "the problem", "vectors value_count functions constraints objectives")
    listed(problem["objectives"], "the sides of an inequality", 2)
    statement = read_statement(problem, _read, _class)
    # The proof names conditions, which only constants in their range have.
    check_setting(InequalityClaim(ranges, statement))
    return InequalityClaim(ranges, statement, *read_proof(proof, statement))


def _read(node: Any) -> Any:
    return plain(read_formula(node))


def _class(name: Any, constants: Any) -> FunctionClass:
    formulas = {key: _read(c) for key, c in typed(constants, dict, "constants").items()}
    for kind in CLASSES:
        if kind.name == name and set(constant_names(kind)) == formulas.keys():
            return with_constants(kind, formulas)
    raise InputError(f"an inequality cannot have the class {name!r:.50} with these constants")
