"""A theorem as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.numbers import to_text
from pepcert.exact.ratios import MAX_NUMBERS, MAX_ROOTS, RING, SYMBOLS, Ratio
from pepcert.exact.statement import Statement, check_name
from pepcert.proof.json_pieces import lay_out, linear_document, read_instance
from pepcert.proof.steps.json_format import (
    products_document,
    read_products,
    read_step,
    step_document,
    vector_names,
)
from pepcert.proof.strict_json import below, combination, fields, listed, number, positions, typed
from pepcert.proof.theorems.checks import Argument, TheoremClaim, check_question
from pepcert.proof.theorems.domain import Number, Root
from pepcert.proof.theorems.parts import OVER, PARTS, Part, Subject

FORMAT = "pepcert-theorem/1"
MAX_DEGREE = 40
_POWER = re.compile(rf"({'|'.join(SYMBOLS)})(?:\^([1-9][0-9]?))?", re.ASCII)


def encode_theorem(claim: TheoremClaim) -> str:
    q, V = claim.question, claim.potential
    names = vector_names(len(q.step.start), len(q.step.queries))
    statements = (Part(q, name).statement for name in PARTS)
    return lay_out(
        {
            "format": FORMAT,
            "bound": _write(claim.bound),
            "factor": to_text(claim.factor),
            "metric": {name: to_text(w) for name, w in q.metric.items()},
            "over": q.over,
            "initial": {name: to_text(w) for name, w in q.initial.items()},
            "initial_bound": to_text(claim.initial_bound),
            "notes": list(claim.notes),
            "step": step_document(q.step, _write),
            "names": list(q.names),
            "numbers": [
                [t.name, to_text(t.start), _write(t.following), _write(t.floor)] for t in q.numbers
            ],
            "roots": [[u.name, *map(_write, (u.linear, u.constant, u.floor))] for u in q.roots],
            "potential": {
                "values": linear_document(V.values, _value_names(q), _write),
                "products": products_document(V, names, _write),
            },
            "scale": _write(claim.scale),
            "weight": _write(claim.weight),
            **dict(zip(_keys(), map(_argument_document, statements, claim.arguments), strict=True)),
        }
    )


def read_theorem(document: Any) -> TheoremClaim:
    if (found := document.get("format") if isinstance(document, dict) else None) != FORMAT:
        raise InputError(f"unknown format {found!r:.60}; a theorem has the format {FORMAT!r}")
    keys = "format step names numbers roots initial metric over bound factor initial_bound notes"
    fields(document, "the file", f"{keys} potential scale weight {' '.join(_keys())}")
    check_question(q := _question(document))
    values, products = fields(document["potential"], "the potential", "values products")
    V = read_products(products, vector_names(len(q.step.start), len(q.step.queries)), _read)
    parts = zip(_keys(), PARTS, strict=True)
    return TheoremClaim(
        q,
        number(document["initial_bound"]),
        _read(document["bound"]),
        number(document["factor"]),
        replace(V, values=combination(values, positions(_value_names(q)), _read)),
        _read(document["scale"]),
        _read(document["weight"]),
        tuple(_argument(document[key], Part(q, name).statement) for key, name in parts),
        tuple(typed(note, str, "a note") for note in listed(document["notes"], "notes")),
    )


def _keys() -> list[str]:
    return [f"proof_of_{name}" for name in PARTS]


def _value_names(question: Subject) -> list[str]:
    return [*(f"f{j}" for j in range(len(question.step.queries))), "metric"]


def _question(document: Any) -> Subject:
    step = read_step(document["step"], _read)
    numbers, roots = (
        [listed(entry, f"one of the {key}", 4) for entry in listed(document[key], key)]
        for key in ("numbers", "roots")
    )
    check_limit("numbers of the state", len(numbers), MAX_NUMBERS)
    check_limit("roots in a step", len(roots), MAX_ROOTS)
    if (over := typed(document["over"], str, "over")) not in OVER:
        raise unknown_name("value of over", over, OVER)
    return Subject(
        step,
        tuple(map(check_name, listed(document["names"], "names", len(step.start)))),
        tuple(Number(check_name(name), number(t), *map(_read, rest)) for name, t, *rest in numbers),
        tuple(Root(check_name(name), *map(_read, formulas)) for name, *formulas in roots),
        _weights(document["initial"]),
        _weights(document["metric"]),
        over,
    )


def _weights(node: Any) -> Mapping[str, fmpq]:
    weights = {name: number(w) for name, w in typed(node, dict, "a quantity").items()}
    if not weights or min(weights.values()) <= 0:
        raise InputError("a quantity needs weights, and they must be positive")
    return weights


def _argument_document(statement: Statement, argument: Argument) -> dict[str, Any]:
    names, weights = [vector.name for vector in statement.vectors], argument.weights.items()
    return {
        "conditions": [
            [statement.functions[key.function].name, key.condition, key.samples, _write(w)]
            for key, w in weights
            if not isinstance(key, int)
        ],
        "constraints": [[key, _write(w)] for key, w in weights if isinstance(key, int)],
        "squares": [[_write(w), linear_document(v, names, _write)] for w, v in argument.squares],
    }


def _argument(node: Any, statement: Statement) -> Argument:
    conditions, constraints, squares = (
        listed(part, "a proof's list")
        for part in fields(node, "a proof", "conditions constraints squares")
    )
    pairs = (listed(entry, "a weight on a constraint", 2) for entry in constraints)
    weights: list[tuple[Any, Any]] = [read_instance(entry, statement) for entry in conditions]
    weights += [(below(k, len(statement.constraints), "a constraint"), w) for k, w in pairs]
    if len(dict(weights)) < len(weights):
        raise InputError("an inequality has two multipliers")
    index = positions(vector.name for vector in statement.vectors)
    entries = (listed(entry, "a square", 2) for entry in squares)
    return Argument(
        {key: _read(w) for key, w in weights},
        tuple((_read(w), combination(v, index, _read)) for w, v in entries),
    )


def _write(formula: Any) -> Any:
    def terms(polynomial: fmpq_mpoly) -> dict[str, str]:
        return {
            " ".join(
                s + f"^{e}" * int(e > 1) for s, e in zip(SYMBOLS, powers, strict=True) if e
            ): to_text(c)
            for powers, c in polynomial.terms()
        }

    if (value := (formula := Ratio(formula)).number) is not None:
        return to_text(value)
    return [terms(formula.top), terms(formula.bottom)]


def _read(node: Any) -> Any:
    if isinstance(node, str):
        return Ratio(number(node))
    top, bottom = map(_polynomial, listed(node, "a formula", 2))
    if bottom.is_zero():
        raise InputError("a formula divides by zero")
    return Ratio(top, bottom)


def _polynomial(node: Any) -> fmpq_mpoly:
    total = RING.constant(0)
    for monomial, coefficient in typed(node, dict, "a polynomial").items():
        term = RING.constant(number(coefficient))
        for text in monomial.split():
            if (power := _POWER.fullmatch(text)) is None:
                raise InputError(f"{text!r:.40} is no power of a symbol")
            term *= Ratio.symbol(power[1]).top ** int(power[2] or 1)
        check_limit("the degree of a formula", int(term.total_degree()), MAX_DEGREE)
        total += term
    return total
