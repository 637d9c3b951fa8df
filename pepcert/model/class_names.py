"""Classes and their constants by name, as the command line and sweeps give them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

from pepcert.classes import STATED_CLASSES, constant_names
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.model.derived_classes import LipschitzComposition, RelativelySmooth
from pepcert.model.saddle import ConvexConcave

CLASSES: Mapping[str, type[FunctionClass]] = MappingProxyType(
    {
        **STATED_CLASSES,
        **{kind.name: kind for kind in (RelativelySmooth, LipschitzComposition, ConvexConcave)},
    }
)


def share_constants(
    kinds: Sequence[type[FunctionClass]], given: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """A constant goes to the first term that has it, or written as 2.L, to term 2."""
    shares: list[dict[str, Any]] = [{} for _ in kinds]
    for key, value in given.items():
        number, _, name = key.rpartition(".")
        if number and number not in map(str, range(1, len(kinds) + 1)):
            raise InputError(f"the class has no term {number}, for the constant {key}")
        having = (k for k, kind in enumerate(kinds) if name in constant_names(kind))
        shares[int(number) - 1 if number else next(having, 0)][name] = value
    return shares


def has_constant(cls: FunctionClass, key: str) -> bool:
    number, _, name = key.rpartition(".")
    parts = (part for k, part in enumerate(cls._parts, start=1) if number in ("", str(k)))
    return any(name in constant_names(type(part)) for part in parts)


def with_constants(cls: FunctionClass, given: Mapping[str, Any]) -> FunctionClass:
    shares = share_constants([type(part) for part in cls._parts], given)
    first, *rest = (dataclasses.replace(p, **s) for p, s in zip(cls._parts, shares, strict=True))
    return sum(rest, first)
