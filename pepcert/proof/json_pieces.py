"""The parts of a file that the readers of every kind of certificate share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pepcert.classes import STATED_CLASSES, class_named
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.strict_json import below, listed, look_up, number, positions, typed

Convert = Callable[[Any], Any]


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
