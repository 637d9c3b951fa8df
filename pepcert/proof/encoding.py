"""Writing a certificate as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

from functools import partial
from typing import Any

from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import SampledFunction, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence_json import example_document, multipliers_document, witness_document
from pepcert.proof.json_layout import class_document, if_any, lay_out, linear_document
from pepcert.proof.json_pieces import Convert

FORMATS = ("pepcert-certificate/1", "pepcert-certificate/2", "pepcert-certificate/3")


def format_of(statement: Statement, *, has_example: bool) -> str:
    if has_example:
        return FORMATS[2]
    return FORMATS[max((f.function_class._version for f in statement.functions), default=1) - 1]


def encode(claim: Claim) -> str:
    statement = claim.statement

    document = {
        "format": format_of(statement, has_example=claim.example is not None),
        "lower": None if claim.lower is None else to_text(claim.lower),
        "upper": None if claim.upper is None else to_text(claim.upper),
        **if_any(relaxed_lower=claim.relaxed_lower is not None and to_text(claim.relaxed_lower)),
        "notes": list(claim.notes),
        "problem": problem_document(statement),
        "multipliers": claim.multipliers and multipliers_document(statement, claim.multipliers),
        "witness": claim.witness and witness_document(statement, claim.witness),
        **if_any(example=claim.example and example_document(statement, claim.example)),
    }
    return lay_out(document)


def problem_document(statement: Statement, write: Convert = to_text) -> dict[str, Any]:
    names = [vector.name for vector in statement.vectors]
    linear = partial(linear_document, names=names, write=write)

    def form(expression: Form) -> dict[str, Any]:
        return if_any(
            constant=expression.constant and write(expression.constant),
            values=[[index, write(factor)] for index, factor in expression.values.items()],
            products=[[write(c), linear(u), linear(v)] for c, u, v in expression.products],
        )

    def function(f: SampledFunction) -> dict[str, Any]:
        return {
            "name": f.name,
            **class_document(f.function_class, write),
            "samples": [
                {"point": names[s.point], "value": form(s.value)}
                | ({"minimizer": True} if s.gradient is None else {"gradient": names[s.gradient]})
                | if_any(adjoint=s.is_adjoint)
                for s in f.samples
            ],
        }

    return {
        "vectors": [
            {"name": v.name} | ({} if v.definition is None else {"equals": linear(v.definition)})
            for v in statement.vectors
        ],
        "value_count": statement.value_count,
        "functions": list(map(function, statement.functions)),
        "constraints": list(map(form, statement.constraints)),
        "objectives": list(map(form, statement.objectives)),
    } | if_any(
        equalities=list(map(form, statement.equalities)),
        matrices=[[list(map(form, row)) for row in matrix] for matrix in statement.matrices],
        relaxations=list(statement.relaxations),
    )
