"""Worst cases of optimization methods, enclosed by bounds that are checked exactly.

The public interface is the names in `__all__` here and in `pepcert.methods`.
"""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

# In a checkout, `methods` lies beside this package and is found where it was installed.
__path__ = pkgutil.extend_path(__path__, __name__)

from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.classes.smooth import Smooth, SmoothConvex, SmoothStronglyConvex
from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar, Vector
from pepcert.model.conditions import FunctionClass
from pepcert.model.function import Function
from pepcert.model.scheme import Scheme
from pepcert.model.tracing import Oracle
from pepcert.proof.certificate import Certificate, Verification, verify

if TYPE_CHECKING:
    from pepcert.analysis.result import Result
    from pepcert.analysis.solving import Problem, certify
    from pepcert.numeric.worst_case import WorstCase

__version__ = "0.1.0"

__all__ = [
    "Certificate",
    "Constraint",
    "Convex",
    "Function",
    "FunctionClass",
    "InputError",
    "LipschitzConvex",
    "Oracle",
    "Problem",
    "Result",
    "Scalar",
    "Scheme",
    "Smooth",
    "SmoothConvex",
    "SmoothStronglyConvex",
    "Vector",
    "Verification",
    "WorstCase",
    "certify",
    "verify",
]

# These need floating-point libraries, which checking a certificate must not load.
_LOADED_LATE = {
    "Problem": "analysis.solving",
    "Result": "analysis.result",
    "WorstCase": "numeric.worst_case",
    "certify": "analysis.solving",
}


def __getattr__(name: str) -> Any:
    if name == "methods":
        return importlib.import_module("pepcert.methods")
    if name in _LOADED_LATE:
        return getattr(importlib.import_module(f"pepcert.{_LOADED_LATE[name]}"), name)
    raise AttributeError(f"module 'pepcert' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "methods"]
