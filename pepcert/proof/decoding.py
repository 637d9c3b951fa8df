"""Reading a certificate of a worst case."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import MAX_UNKNOWNS
from pepcert.exact.forms import Form
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.statement import (
    MAX_NAMED,
    NamedVector,
    Sample,
    SampledFunction,
    Statement,
    check_name,
)
from pepcert.proof.claim import Claim
from pepcert.proof.encoding import FORMATS, format_of
from pepcert.proof.evidence_json import read_example, read_multipliers, read_witness
from pepcert.proof.json_pieces import Convert, read_class
from pepcert.proof.strict_json import (
    below,
    combination,
    decoded,
    fields,
    listed,
    look_up,
    number,
    square,
    typed,
)


def decode(text: str) -> Claim:
    return decoded(text, read_claim)


def read_claim(document: Any) -> Claim:
    found = document.get("format") if isinstance(document, dict) else None
    if found not in FORMATS:
        raise InputError(
            f"unknown format {found!r:.60}; a worst case has the format {FORMATS[0]!r}"
        )
    lower, upper, problem, multipliers, witness = fields(
        document,
        "the file",
        "format lower upper problem multipliers witness",
        optional="notes relaxed_lower example",
    )[1:]
    statement, has_example = read_statement(problem), "example" in document
    if found != (right := format_of(statement, has_example=has_example)):
        raise InputError(f"this problem is written in the format {right!r}")
    if has_example and witness is not None:
        raise InputError("the file has both a witness and an example")
    if statement.is_relaxed:
        if lower is not None:
            raise InputError("the conditions are only necessary, so they prove no lower bound")
        lower = document.get("relaxed_lower")
    elif "relaxed_lower" in document:
        raise InputError("the problem is not a relaxation, but the file has relaxed_lower")
    return Claim(
        statement,
        attained=None if lower is None else number(lower),
        witness=None if witness is None else read_witness(witness, statement),
        upper=None if upper is None else number(upper),
        multipliers=None if multipliers is None else read_multipliers(multipliers, statement),
        notes=tuple(
            typed(note, str, "a note") for note in listed(document.get("notes", []), "notes")
        ),
        example=read_example(document["example"], statement) if has_example else None,
    )


def read_statement(
    problem: Any,
    read: Convert = number,
    read_class: Callable[[Any, Any], FunctionClass] = read_class,
) -> Statement:
    vectors, value_count, functions, constraints, objectives = fields(
        problem,
        "the problem",
        "vectors value_count functions constraints objectives",
        optional="equalities matrices relaxations",
    )
    if typed(value_count, int, "value_count") < 0:
        raise InputError("value_count is negative")
    check_limit("named vectors", len(listed(vectors, "vectors")), MAX_NAMED)
    index: dict[str, int] = {}
    named = []
    for entry in listed(vectors, "vectors"):
        name = check_name(fields(entry, "a vector", "name", optional="equals")[0])
        named.append(
            NamedVector(
                name, combination(entry["equals"], index, read) if "equals" in entry else None
            )
        )
        if index.setdefault(name, len(named) - 1) != len(named) - 1:
            raise InputError(f"two vectors are named {name!r}")

    def form(node: Any) -> Form:
        fields(node, "an expression", "", optional="constant values products")
        values = [
            listed(term, "a value term", 2) for term in listed(node.get("values", []), "values")
        ]
        if len({below(k, value_count, "a value") for k, _ in values}) < len(values):
            raise InputError("an expression lists a value twice")
        products = (listed(p, "a product", 3) for p in listed(node.get("products", []), "products"))
        return Form(
            read(node.get("constant", "0")),
            {k: read(factor) for k, factor in values},
            tuple(
                (read(c), combination(u, index, read), combination(v, index, read))
                for c, u, v in products
            ),
        )

    def sample(node: Any) -> Sample:
        if isinstance(node, dict) and node.get("minimizer") is True:
            point, value, _ = fields(node, "a minimizer", "point value minimizer")
            return Sample(look_up(point, index, "vector"), None, form(value))
        point, value, gradient = fields(
            node, "a sample", "point value gradient", optional="adjoint"
        )
        return Sample(
            look_up(point, index, "vector"),
            look_up(gradient, index, "vector"),
            form(value),
            typed(node.get("adjoint", False), bool, "adjoint"),
        )

    def function(node: Any) -> SampledFunction:
        name, kind, constants, samples = fields(node, "a function", "name class constants samples")
        function_class = read_class(kind, constants)
        sampled = tuple(map(sample, listed(samples, "samples")))
        if kind != "linear" and any(s.is_adjoint for s in sampled):
            raise InputError(f"the class {kind!r} has no adjoint")
        if function_class._is_operator and any(s.value != Form() for s in sampled):
            raise InputError("an operator has no values")
        if function_class._needs_minimizer and all(s.gradient is not None for s in sampled):
            raise InputError(f"the class {kind!r} needs a minimizer among its samples")
        return SampledFunction(check_name(name), function_class, sampled)

    statement = Statement(
        tuple(named),
        value_count,
        tuple(map(function, listed(functions, "functions"))),
        tuple(map(form, listed(constraints, "constraints"))),
        tuple(map(form, listed(objectives, "objectives"))),
        tuple(map(form, listed(problem.get("equalities", []), "equalities"))),
        tuple(square(matrix, form) for matrix in listed(problem.get("matrices", []), "matrices")),
        tuple(
            typed(r, str, "a reason") for r in listed(problem.get("relaxations", []), "relaxations")
        ),
    )
    if len({f.name for f in statement.functions}) < len(statement.functions):
        raise InputError("two functions have the same name")
    check_limit("unknown vectors", len(statement.unknowns), MAX_UNKNOWNS)
    if not statement.objectives:
        raise InputError("the problem has no objective")
    return statement
