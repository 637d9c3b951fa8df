"""Function and operator classes as interpolation conditions. Part of the checker."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from pepcert.classes.auxiliary import MirrorMap, Unrestricted
from pepcert.classes.linear import Linear, SkewSymmetric, Symmetric
from pepcert.classes.nonsmooth import (
    Convex,
    Indicator,
    LipschitzConvex,
    QuadraticallyBoundedConvex,
    StronglyConvex,
    Support,
    WeaklyConvex,
)
from pepcert.classes.operators import (
    Cocoercive,
    CocoerciveStronglyMonotone,
    Lipschitz,
    LipschitzStronglyMonotone,
    Monotone,
    NegativelyComonotone,
    Nonexpansive,
    StronglyMonotone,
)
from pepcert.classes.smooth import Smooth, SmoothConvex, SmoothStronglyConvex
from pepcert.classes.structured import (
    Quadratic,
    RestrictedSecant,
    SmoothLipschitzConvex,
    SmoothLojasiewicz,
)
from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import FunctionClass

#: The classes that a certificate can name.
STATED_CLASSES: Mapping[str, type[FunctionClass]] = MappingProxyType(
    {
        kind.name: kind
        for kind in (
            SmoothStronglyConvex,
            SmoothConvex,
            Smooth,
            SmoothLipschitzConvex,
            Quadratic,
            SmoothLojasiewicz,
            RestrictedSecant,
            Convex,
            StronglyConvex,
            WeaklyConvex,
            LipschitzConvex,
            QuadraticallyBoundedConvex,
            Indicator,
            Support,
            Monotone,
            StronglyMonotone,
            Cocoercive,
            NegativelyComonotone,
            Lipschitz,
            Nonexpansive,
            LipschitzStronglyMonotone,
            CocoerciveStronglyMonotone,
            Linear,
            Symmetric,
            SkewSymmetric,
            MirrorMap,
            Unrestricted,
        )
    }
)


def constant_names(kind: type[FunctionClass]) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def accepted_names(kind: type[FunctionClass]) -> list[str]:
    """With those that a class has only if they are given."""
    return list(inspect.signature(kind).parameters)


def class_named(
    name: str, constants: Mapping[str, Any], among: Mapping[str, type[FunctionClass]]
) -> FunctionClass:
    if name not in among:
        raise unknown_name("class", name, among)
    for given in constants:
        if given not in accepted_names(among[name]):
            raise InputError(f"the class {name!r} has no constant {given!r:.40}")
    return among[name](**constants)
