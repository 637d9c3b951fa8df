"""Function classes as interpolation conditions. Part of the trusted base."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.classes.smooth import Smooth, SmoothConvex, SmoothStronglyConvex
from pepcert.errors import InputError, unknown_name
from pepcert.model.conditions import FunctionClass

CLASSES: Mapping[str, type[FunctionClass]] = MappingProxyType(
    {
        kind.name: kind
        for kind in (SmoothStronglyConvex, SmoothConvex, Smooth, Convex, LipschitzConvex)
    }
)


def constant_names(kind: type[FunctionClass]) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def class_named(name: str, constants: Mapping[str, Any]) -> FunctionClass:
    if name not in CLASSES:
        raise unknown_name("class", name, CLASSES)
    for given in constants:
        if given not in constant_names(CLASSES[name]):
            raise InputError(f"the class {name!r} has no constant {given!r:.40}")
    return CLASSES[name](**constants)
