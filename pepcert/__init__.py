"""Worst cases of optimization methods, enclosed by bounds that are checked exactly.

The public interface is the names in `__all__` here, in `pepcert.methods` and in `pepcert.problems`.
"""

from __future__ import annotations

import ast
import importlib
import pkgutil
from pathlib import Path
from typing import Any

# In a checkout, `methods` lies beside this package and is found where it was installed.
__path__ = pkgutil.extend_path(__path__, __name__)

__version__ = "0.1.0"

# The stub beside this file lists the names. Each is imported when it is first used, so that
# checking a certificate loads the checker and nothing else.
_HOMES = {
    alias.name: node.module
    for node in ast.parse(Path(__file__).with_suffix(".pyi").read_text()).body
    if isinstance(node, ast.ImportFrom) and node.module != __name__
    for alias in node.names
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("methods", "problems"):
        return importlib.import_module(f"pepcert.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'pepcert' has no attribute {name!r}")
    globals()[name] = found = getattr(importlib.import_module(_HOMES[name]), name)
    return found


def __dir__() -> list[str]:
    return [*__all__, "methods", "problems"]
