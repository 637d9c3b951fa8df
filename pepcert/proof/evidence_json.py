"""Multipliers, witnesses and examples as JSON."""

from __future__ import annotations

from typing import Any

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import (
    Coordinates,
    Instance,
    Statement,
)
from pepcert.proof.evidence import Matrix, Multipliers, Witness
from pepcert.proof.example import Example, Shape
from pepcert.proof.json_layout import if_any, linear_document
from pepcert.proof.json_pieces import read_instance
from pepcert.proof.strict_json import (
    combination,
    fields,
    listed,
    number,
    numbers,
    positions,
    square,
    typed,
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
        "kernel": [linear_document(direction, unknowns) for direction in m.kernel],
    } | if_any(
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
    } | if_any(metric=_texts(w.metric or ()))


def _texts(matrix: Matrix) -> list[list[str]]:
    return [list(map(to_text, row)) for row in matrix]


def read_multipliers(node: Any, statement: Statement) -> Multipliers:
    objectives, constraints, conditions, kernel = fields(
        node,
        "the multipliers",
        "objectives constraints conditions kernel",
        optional="equalities matrices eigenvalues",
    )
    matrices = listed(
        node.get("matrices", []), "the matrices of multipliers", len(statement.matrices)
    )
    weights: dict[Instance, fmpq] = {}
    for entry in listed(conditions, "conditions"):
        instance, weight = read_instance(entry, statement)
        if instance in weights:
            raise InputError("an inequality has two multipliers")
        weights[instance] = number(weight)
    unknowns = positions(statement.vectors[index].name for index in statement.unknowns)
    return Multipliers(
        numbers(objectives, "the objectives' weights", len(statement.objectives)),
        numbers(constraints, "the constraints' multipliers", len(statement.constraints)),
        weights,
        tuple(combination(direction, unknowns) for direction in listed(kernel, "the kernel")),
        numbers(
            node.get("equalities", []), "the equalities' multipliers", len(statement.equalities)
        ),
        tuple(
            square(m, number, len(of)) for m, of in zip(matrices, statement.matrices, strict=True)
        ),
        numbers(node.get("eigenvalues", []), "the eigenvalues"),
    )


def read_witness(node: Any, statement: Statement) -> Witness:
    vectors, values = fields(node, "the witness", "vectors values", optional="metric")
    names = " ".join(statement.vectors[index].name for index in statement.unknowns)
    rows = [numbers(row, "a vector") for row in fields(vectors, "the witness's vectors", names)]
    if len(set(map(len, rows))) > 1:
        raise InputError("the witness's vectors differ in length")
    return Witness(
        tuple(Coordinates(list(row)) for row in rows),
        numbers(values, "the witness's values", statement.value_count),
        square(node["metric"], number, len(rows[0]) if rows else 0) if "metric" in node else None,
    )


def example_document(statement: Statement, example: Example) -> dict[str, Any]:
    names = [vector.name for vector in statement.vectors]
    shapes = (vars(shape).items() for shape in example.shapes)
    return {
        "shapes": [{key: x if x is None else to_text(x) for key, x in each} for each in shapes],
        "vectors": linear_document(example.given, names),
        "bits": example.bits,
    }


def read_example(node: Any, statement: Statement) -> Example:
    shapes, vectors, bits = fields(node, "the example", "shapes vectors bits")
    if typed(bits, int, "bits") < 2:
        raise InputError("an example needs at least 2 bits")

    def shape(entry: Any) -> Shape:
        slope, *rest = fields(entry, "a shape", "slope extra cap")
        return Shape(number(slope), *(None if x is None else number(x) for x in rest))

    return Example(
        tuple(map(shape, listed(shapes, "the example's shapes", len(statement.functions)))),
        combination(vectors, {statement.vectors[k].name: k for k in statement.unknowns}),
        bits,
    )
