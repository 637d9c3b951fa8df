"""Writing a certificate as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

import json
from collections.abc import Sequence
from functools import partial
from typing import Any

from pepcert.exact.forms import Form, Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import SampledFunction, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Matrix, Multipliers, Witness

FORMAT = "pepcert-certificate/1"


def encode(claim: Claim) -> str:
    statement = claim.statement

    document = {
        "format": FORMAT,
        "lower": None if claim.lower is None else to_text(claim.lower),
        "upper": None if claim.upper is None else to_text(claim.upper),
        **_if_any(relaxed_lower=claim.relaxed_lower is not None and to_text(claim.relaxed_lower)),
        "notes": list(claim.notes),
        "problem": problem_document(statement),
        "multipliers": claim.multipliers and multipliers_document(statement, claim.multipliers),
        "witness": claim.witness and witness_document(statement, claim.witness),
    }
    return lay_out(document)


def problem_document(statement: Statement) -> dict[str, Any]:
    names = [vector.name for vector in statement.vectors]
    linear = partial(_linear, keys=names)

    def form(expression: Form) -> dict[str, Any]:
        return _if_any(
            constant=expression.constant and to_text(expression.constant),
            values=[[index, to_text(factor)] for index, factor in expression.values.items()],
            products=[[to_text(c), linear(u), linear(v)] for c, u, v in expression.products],
        )

    def function(f: SampledFunction) -> dict[str, Any]:
        return {
            "name": f.name,
            **class_document(f.function_class),
            "samples": [
                {"point": names[s.point], "value": form(s.value)}
                | ({"minimizer": True} if s.gradient is None else {"gradient": names[s.gradient]})
                | _if_any(adjoint=s.is_adjoint)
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
    } | _if_any(
        equalities=list(map(form, statement.equalities)),
        matrices=[[list(map(form, row)) for row in matrix] for matrix in statement.matrices],
        relaxations=list(statement.relaxations),
    )


def multipliers_document(statement: Statement, m: Multipliers) -> dict[str, Any]:
    unknowns = [statement.vectors[index].name for index in statement.unknowns]
    return {
        "objectives": list(map(to_text, m.objectives)),
        "constraints": list(map(to_text, m.constraints)),
        "conditions": [
            [statement.functions[i.function].name, i.condition, i.samples, to_text(weight)]
            for i, weight in m.conditions.items()
        ],
        "kernel": [_linear(direction, unknowns) for direction in m.kernel],
    } | _if_any(
        equalities=list(map(to_text, m.equalities)),
        matrices=list(map(_texts, m.matrices)),
        eigenvalues=list(map(to_text, m.eigenvalues)),
    )


def witness_document(statement: Statement, w: Witness) -> dict[str, Any]:
    unknowns = [statement.vectors[index].name for index in statement.unknowns]
    coordinates = ([to_text(vector[k]) for k in range(w.dimension)] for vector in w.vectors)
    return {
        "vectors": dict(zip(unknowns, coordinates, strict=True)),
        "values": list(map(to_text, w.values)),
    } | _if_any(metric=_texts(w.metric or ()))


def class_document(cls: FunctionClass) -> dict[str, Any]:
    return {"class": cls.name, "constants": {k: to_text(c) for k, c in cls._constants().items()}}


def _linear(terms: Linear, keys: Sequence[str]) -> dict[str, str]:
    return {keys[index]: to_text(factor) for index, factor in terms.items()}


def _if_any(**entries: Any) -> dict[str, Any]:
    return {key: entry for key, entry in entries.items() if entry}


def _texts(matrix: Matrix) -> list[list[str]]:
    return [list(map(to_text, row)) for row in matrix]


def lay_out(document: dict[str, Any]) -> str:
    return _lay_out(document, 0) + "\n"


def _lay_out(node: Any, depth: int) -> str:
    """JSON with one step, sample or multiplier a line."""
    if isinstance(node, dict) and (depth < 3 or "samples" in node):
        lines = [f"{json.dumps(key)}: {_lay_out(part, depth + 1)}" for key, part in node.items()]
    elif isinstance(node, list) and (depth < 3 or all(isinstance(part, dict) for part in node)):
        lines = [_lay_out(part, depth + 1) for part in node]
    else:
        return json.dumps(node)
    opening, closing = "{}" if isinstance(node, dict) else "[]"
    body = ",".join(f"\n{' ' * (depth + 1)}{line}" for line in lines)
    return f"{opening}{body}\n{' ' * depth}{closing}" if lines else opening + closing
