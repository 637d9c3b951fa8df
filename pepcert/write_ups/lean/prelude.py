"""The Lean files that every export builds on."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path

FOLDER = Path(__file__).with_name("Pepcert")
_IMPORT = re.compile(r"^import Pepcert\.(\w+)\n", re.MULTILINE)
_DECLARED = re.compile(r"\b(?:theorem|def|abbrev|structure|inductive|class) ([A-Za-z]\w*)")
#: What an exported proof names, beside the prelude's declarations.
_OWN = "K E k n Nat True Std Lean List Semiring Evidence Pepcert bound rfl trivial congrArg"


def in_order(modules: Iterable[str]) -> list[str]:
    """With all that they import, each after its own imports."""
    found: list[str] = []
    for module in modules:
        found += [*in_order(_IMPORT.findall(_source(module))), module]
    return list(dict.fromkeys(found))


def copied(modules: Iterable[str]) -> str:
    return "\n".join(_IMPORT.sub("", _source(module)).lstrip() for module in in_order(modules))


def reserved_words() -> set[str]:
    keywords = Path(__file__).with_name("keywords.txt").read_text(encoding="utf-8")
    declared = (
        name for path in FOLDER.glob("*.lean") for name in _DECLARED.findall(_source(path.stem))
    )
    return {*keywords.split(), *_OWN.split(), *declared}


def _source(module: str) -> str:
    return (FOLDER / f"{module}.lean").read_text(encoding="utf-8")
