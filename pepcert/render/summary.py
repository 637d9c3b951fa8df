"""A result as a few labelled lines."""

from __future__ import annotations

import html
import itertools
from decimal import Decimal
from fractions import Fraction
from typing import Protocol

from pepcert.model.numbers import exact, round_to_digits, to_text


class Summarizable(Protocol):
    @property
    def status(self) -> str: ...
    @property
    def lower(self) -> Fraction | None: ...
    @property
    def upper(self) -> Fraction | None: ...
    @property
    def width(self) -> float | None: ...
    @property
    def tight(self) -> bool: ...
    @property
    def estimate(self) -> float | None: ...
    @property
    def reason(self) -> str | None: ...
    @property
    def solver(self) -> str | None: ...
    @property
    def notes(self) -> tuple[str, ...]: ...


def outward(bound: Fraction, *, up: bool) -> str:
    """Nine digits, rounded so that the printed number is still a bound."""
    rounded = round_to_digits(exact(bound), 9, up=up)
    text = to_text(rounded)
    return format(Decimal(int(rounded.p)) / int(rounded.q), "g") if "/" in text else text


def lines(result: Summarizable) -> list[tuple[str, str]]:
    rows = [("status", result.status)]
    if result.lower is not None:
        rows.append(("lower", outward(result.lower, up=False)))
    if result.upper is not None:
        rows.append(("upper", outward(result.upper, up=True)))
    elif result.estimate is not None:
        rows.append(("estimate", f"{result.estimate:.6g} (a solver's float, not proved)"))
    if result.width is not None:
        rows.append(("width", f"{result.width:.1e} ({'tight' if result.tight else 'not tight'})"))
    rows += [(key, text) for key in ("reason", "solver") if (text := getattr(result, key))]
    return rows + [("note", note) for note in result.notes]


def as_text(result: Summarizable) -> str:
    return "\n".join(f"{label:<9}{text}" for label, text in lines(result))


def as_html(result: Summarizable) -> str:
    cells = (
        f'<tr><th>{label}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
        for label, text in lines(result)
    )
    return f"<table>{''.join(cells)}</table>"


def abridged(text: str, hint: str) -> str:
    """Leave out the middle of each long indented block, and say so."""
    kept = []
    for is_indented, group in itertools.groupby(text.splitlines(), lambda line: line[:1] == " "):
        block = list(group)
        if is_indented and len(block) > 24:
            block[8:-5] = [f"    ... {len(block) - 13} more lines; {hint}"]
        kept += block
    return "\n".join(kept)
