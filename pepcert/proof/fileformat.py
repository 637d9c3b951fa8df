"""Certificates as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from flint import fmpq

from pepcert.classes import class_named
from pepcert.errors import InputError
from pepcert.model.forms import Form, Linear
from pepcert.model.numbers import parse, to_text
from pepcert.model.statement import (
    Coordinates,
    Instance,
    NamedVector,
    Sample,
    SampledFunction,
    Statement,
    check_name,
)
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Multipliers, Witness

FORMAT = "pepcert-certificate/1"

_T = TypeVar("_T")


class MalformedError(InputError):
    """The text is not a certificate in a known format."""


def encode(claim: Claim) -> str:
    statement = claim.statement
    names = [vector.name for vector in statement.vectors]
    unknowns = [names[index] for index in statement.unknowns]

    def linear(terms: Linear, keys: Sequence[str] = names) -> dict[str, str]:
        return {keys[index]: to_text(factor) for index, factor in terms.items()}

    def form(expression: Form) -> dict[str, Any]:
        parts = {
            "constant": to_text(expression.constant) if expression.constant else None,
            "values": [[index, to_text(factor)] for index, factor in expression.values.items()],
            "products": [[to_text(c), linear(u), linear(v)] for c, u, v in expression.products],
        }
        return {key: part for key, part in parts.items() if part}

    def function(f: SampledFunction) -> dict[str, Any]:
        return {
            "name": f.name,
            "class": f.function_class.name,
            "constants": {key: to_text(c) for key, c in f.function_class._constants().items()},
            "samples": [
                {"point": names[s.point], "value": form(s.value)}
                | ({"minimizer": True} if s.gradient is None else {"gradient": names[s.gradient]})
                for s in f.samples
            ],
        }

    def multipliers(m: Multipliers) -> dict[str, Any]:
        return {
            "objectives": list(map(to_text, m.objectives)),
            "constraints": list(map(to_text, m.constraints)),
            "conditions": [
                [statement.functions[i.function].name, i.condition, i.samples, to_text(weight)]
                for i, weight in m.conditions.items()
            ],
            "kernel": [linear(direction, unknowns) for direction in m.kernel],
        }

    def witness(w: Witness) -> dict[str, Any]:
        coordinates = ([to_text(vector[k]) for k in range(w.dimension)] for vector in w.vectors)
        return {
            "vectors": dict(zip(unknowns, coordinates, strict=True)),
            "values": list(map(to_text, w.values)),
        }

    document = {
        "format": FORMAT,
        "lower": None if claim.lower is None else to_text(claim.lower),
        "upper": None if claim.upper is None else to_text(claim.upper),
        "notes": list(claim.notes),
        "problem": {
            "vectors": [
                {"name": v.name}
                | ({} if v.definition is None else {"equals": linear(v.definition)})
                for v in statement.vectors
            ],
            "value_count": statement.value_count,
            "functions": list(map(function, statement.functions)),
            "constraints": list(map(form, statement.constraints)),
            "objectives": list(map(form, statement.objectives)),
        },
        "multipliers": claim.multipliers and multipliers(claim.multipliers),
        "witness": claim.witness and witness(claim.witness),
    }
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


def decode(text: str) -> Claim:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise MalformedError(f"the file is cut off or is not JSON ({error})") from None
    try:
        return _claim(document)
    except InputError as error:
        raise MalformedError(error.message) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # Otherwise a person and the checker could read different bounds from one file.
    if len(unique := dict(pairs)) < len(pairs):
        raise MalformedError("a JSON object in the file repeats a key")
    return unique


def _claim(document: Any) -> Claim:
    found = document.get("format") if isinstance(document, dict) else None
    if found != FORMAT:
        raise InputError(f"unknown format {found!r:.60}; this version of pepcert reads {FORMAT!r}")
    lower, upper, problem, multipliers, witness = _fields(
        document, "the file", "format lower upper problem multipliers witness", optional="notes"
    )[1:]
    statement = _statement(problem)
    return Claim(
        statement,
        lower=None if lower is None else _number(lower),
        witness=None if witness is None else _witness(witness, statement),
        upper=None if upper is None else _number(upper),
        multipliers=None if multipliers is None else _multipliers(multipliers, statement),
        notes=tuple(
            _typed(note, str, "a note") for note in _list(document.get("notes", []), "notes")
        ),
    )


def _statement(problem: Any) -> Statement:
    vectors, value_count, functions, constraints, objectives = _fields(
        problem, "the problem", "vectors value_count functions constraints objectives"
    )
    if _typed(value_count, int, "value_count") < 0:
        raise InputError("value_count is negative")
    index: dict[str, int] = {}
    named = []
    for entry in _list(vectors, "vectors"):
        name = check_name(_fields(entry, "a vector", "name", optional="equals")[0])
        named.append(
            NamedVector(name, _linear(entry["equals"], index) if "equals" in entry else None)
        )
        if index.setdefault(name, len(named) - 1) != len(named) - 1:
            raise InputError(f"two vectors are named {name!r}")

    def form(node: Any) -> Form:
        _fields(node, "an expression", "", optional="constant values products")
        values = [
            _list(term, "a value term", 2) for term in _list(node.get("values", []), "values")
        ]
        if len({_below(k, value_count, "a value") for k, _ in values}) < len(values):
            raise InputError("an expression lists a value twice")
        products = (_list(p, "a product", 3) for p in _list(node.get("products", []), "products"))
        return Form(
            _number(node.get("constant", "0")),
            {k: _number(factor) for k, factor in values},
            tuple((_number(c), _linear(u, index), _linear(v, index)) for c, u, v in products),
        )

    def sample(node: Any) -> Sample:
        if isinstance(node, dict) and node.get("minimizer") is True:
            point, value, _ = _fields(node, "a minimizer", "point value minimizer")
            return Sample(_look_up(point, index, "vector"), None, form(value))
        point, value, gradient = _fields(node, "a sample", "point value gradient")
        return Sample(
            _look_up(point, index, "vector"), _look_up(gradient, index, "vector"), form(value)
        )

    def function(node: Any) -> SampledFunction:
        name, kind, constants, samples = _fields(node, "a function", "name class constants samples")
        given = {key: _number(c) for key, c in _typed(constants, dict, "constants").items()}
        function_class = class_named(_typed(kind, str, "a class"), given)
        if function_class._constants() != given:
            raise InputError(f"a constant of the class {kind!r} is missing")
        return SampledFunction(
            check_name(name), function_class, tuple(map(sample, _list(samples, "samples")))
        )

    statement = Statement(
        tuple(named),
        value_count,
        tuple(map(function, _list(functions, "functions"))),
        tuple(map(form, _list(constraints, "constraints"))),
        tuple(map(form, _list(objectives, "objectives"))),
    )
    if len({f.name for f in statement.functions}) < len(statement.functions):
        raise InputError("two functions have the same name")
    if not statement.objectives:
        raise InputError("the problem has no objective")
    return statement


def _multipliers(node: Any, statement: Statement) -> Multipliers:
    objectives, constraints, conditions, kernel = _fields(
        node, "the multipliers", "objectives constraints conditions kernel"
    )
    functions = _positions(function.name for function in statement.functions)
    weights: dict[Instance, fmpq] = {}
    for entry in _list(conditions, "conditions"):
        name, condition, samples, weight = _list(entry, "a multiplier", 4)
        position = _look_up(name, functions, "function")
        function = statement.functions[position]
        arity = len(_look_up(condition, function.conditions, "condition").roles)
        chosen = (
            _below(k, len(function.samples), "a sample") for k in _list(samples, "samples", arity)
        )
        if (instance := Instance(position, condition, tuple(chosen))) in weights:
            raise InputError("an inequality has two multipliers")
        weights[instance] = _number(weight)
    unknowns = _positions(statement.vectors[index].name for index in statement.unknowns)
    return Multipliers(
        _numbers(objectives, "the objectives' weights", len(statement.objectives)),
        _numbers(constraints, "the constraints' multipliers", len(statement.constraints)),
        weights,
        tuple(_linear(direction, unknowns) for direction in _list(kernel, "the kernel")),
    )


def _witness(node: Any, statement: Statement) -> Witness:
    vectors, values = _fields(node, "the witness", "vectors values")
    names = " ".join(statement.vectors[index].name for index in statement.unknowns)
    rows = [_numbers(row, "a vector") for row in _fields(vectors, "the witness's vectors", names)]
    if len(set(map(len, rows))) > 1:
        raise InputError("the witness's vectors differ in length")
    return Witness(
        tuple(Coordinates(list(row)) for row in rows),
        _numbers(values, "the witness's values", statement.value_count),
    )


def _fields(node: Any, what: str, required: str, optional: str = "") -> list[Any]:
    """The required entries. Any other key is refused: it might change the meaning."""
    keys = required.split()
    for key in _typed(node, dict, what).keys() - {*keys, *optional.split()}:
        raise InputError(f"{what} has an unknown key {key!r:.50}")
    for key in keys:
        if key not in node:
            raise InputError(f"{what} lacks the key {key!r}")
    return [node[key] for key in keys]


def _typed(node: Any, kind: type[_T], what: str) -> _T:
    if type(node) is not kind:
        raise InputError(f"{what} should be of type {kind.__name__}, not {type(node).__name__}")
    return node


def _list(node: Any, what: str, length: int | None = None) -> list[Any]:
    entries = _typed(node, list, what)
    if length is not None and len(entries) != length:
        raise InputError(f"{what} should have {length} entries, not {len(entries)}")
    return entries


def _number(node: Any) -> fmpq:
    return parse(_typed(node, str, "a number"))


def _numbers(node: Any, what: str, length: int | None = None) -> tuple[fmpq, ...]:
    return tuple(map(_number, _list(node, what, length)))


def _below(node: Any, count: int, what: str) -> int:
    if not 0 <= _typed(node, int, f"the index of {what}") < count:
        raise InputError(f"the index of {what} is out of range")
    return int(node)


def _positions(names: Iterable[str]) -> dict[str, int]:
    return {name: position for position, name in enumerate(names)}


def _look_up(name: Any, known: Mapping[str, _T], kind: str) -> _T:
    if _typed(name, str, f"the name of a {kind}") not in known:
        raise InputError(f"the {kind} {name!r:.50} is used but not declared before")
    return known[name]


def _linear(node: Any, index: Mapping[str, int]) -> Linear:
    terms = _typed(node, dict, "a combination of vectors").items()
    return {_look_up(name, index, "vector"): _number(factor) for name, factor in terms}
