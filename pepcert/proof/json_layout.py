"""What the writers of every kind of certificate share: classes, combinations and layout."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from pepcert.exact.forms import Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_text
from pepcert.proof.json_pieces import Convert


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


def linear_document(
    terms: Linear, names: Sequence[str], write: Convert = to_text
) -> dict[str, Any]:
    return {names[k]: write(c) for k, c in terms.items()}
