"""Checks on the constants of a class."""

from __future__ import annotations

from pepcert.errors import InputError
from pepcert.model.conditions import FunctionClass
from pepcert.model.numbers import Constant, constant


def settle(function_class: FunctionClass, name: str, *, may_be_zero: bool = False) -> Constant:
    """Replace the field `name` by its exact value, which must be positive, and return that."""
    given = getattr(function_class, name)
    if name == "L" and isinstance(given, float) and given == float("inf"):
        raise InputError("L must be finite; for functions with no L, use the class Convex")
    value = constant(given, name)
    if value < 0 or (value == 0 and not may_be_zero):
        need = "must not be negative" if may_be_zero else "must be positive"
        raise InputError(f"{name} {need}, got {value}")
    object.__setattr__(function_class, name, value)
    return value


def settle_range(function_class: FunctionClass) -> None:
    mu, L = settle(function_class, "mu", may_be_zero=True), settle(function_class, "L")
    if mu > L:
        raise InputError(f"mu must not exceed L, got mu = {mu} and L = {L}")
