"""Formulas, ranges and proofs as JSON, written."""

from __future__ import annotations

from typing import Any

from flint import fmpq_mpoly

from pepcert.exact.numbers import to_text
from pepcert.exact.ratios import SYMBOLS, Ratio
from pepcert.exact.statement import Statement
from pepcert.proof.json_layout import linear_document
from pepcert.proof.theorems.domain import Range
from pepcert.proof.theorems.formulas import Squares, Weighted


def write_formula(formula: Any) -> Any:
    def terms(polynomial: fmpq_mpoly) -> dict[str, str]:
        return {
            " ".join(
                s + f"^{e}" * int(e > 1) for s, e in zip(SYMBOLS, powers, strict=True) if e
            ): to_text(c)
            for powers, c in polynomial.terms()
        }

    if (value := (formula := Ratio(formula)).number) is not None:
        return to_text(value)
    return [terms(formula.top), terms(formula.bottom)]


def range_document(own: Range) -> list[Any]:
    low, high = (None if end is None else write_formula(end) for end in (own.low, own.high))
    return [own.name, low, own.includes_low, high, own.includes_high]


def proof_document(statement: Statement, weighted: Weighted, squares: Squares) -> dict[str, Any]:
    names, weights = [vector.name for vector in statement.vectors], weighted.items()
    return {
        "conditions": [
            [statement.functions[key.function].name, key.condition, key.samples, write_formula(w)]
            for key, w in weights
            if not isinstance(key, int)
        ],
        "constraints": [[key, write_formula(w)] for key, w in weights if isinstance(key, int)],
        "squares": [
            [write_formula(w), linear_document(v, names, write_formula)] for w, v in squares
        ],
    }
