"""The parts of a file that every kind of certificate shares: classes, conditions and layout."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from typing import Any

from pepcert.classes import STATED_CLASSES, class_named
from pepcert.errors import InputError
from pepcert.exact.forms import Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.strict_json import below, listed, look_up, number, positions, typed

Convert = Callable[[Any], Any]


def class_document(cls: FunctionClass, write: Convert = to_text) -> dict[str, Any]:
    return {"class": cls.name, "constants": {k: write(c) for k, c in cls._constants().items()}}


def if_any(**entries: Any) -> dict[str, Any]:
    return {key: entry for key, entry in entries.items() if entry}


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


def read_class(kind: Any, constants: Any) -> FunctionClass:
    given = {key: number(c) for key, c in typed(constants, dict, "constants").items()}
    function_class = class_named(typed(kind, str, "a class"), given, STATED_CLASSES)
    if function_class._constants() != given:
        raise InputError(f"a constant of the class {kind!r} is missing")
    return function_class


def read_instance(entry: Any, statement: Statement) -> tuple[Instance, Any]:
    """A condition at some samples, and its weight as the file has it."""
    name, condition, samples, weight = listed(entry, "a multiplier", 4)
    position = look_up(name, positions(f.name for f in statement.functions), "function")
    function = statement.functions[position]
    arity = len(look_up(condition, function.conditions, "condition").roles)
    chosen = (
        below(k, len(function.samples), "a sample") for k in listed(samples, "samples", arity)
    )
    return Instance(position, condition, tuple(chosen)), weight


def linear_document(
    terms: Linear, names: Sequence[str], write: Convert = to_text
) -> dict[str, Any]:
    return {names[k]: write(c) for k, c in terms.items()}
