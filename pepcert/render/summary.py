"""A result as a few labelled lines."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import TYPE_CHECKING

from pepcert.model.numbers import exact, round_to_digits
from pepcert.proof.theorem import Block, Routine, as_text

if TYPE_CHECKING:
    from pepcert.analysis.result import Result

ROUNDED = "Some coefficients were computed in floats. The bounds hold for them as rounded."


def outward(bound: Fraction, *, up: bool, digits: int = 9) -> str:
    """The bound to a few digits, rounded so that the printed number is still a bound."""
    rounded = round_to_digits(exact(bound), digits, up=up)
    with localcontext(prec=digits):
        short = (Decimal(int(rounded.p)) / int(rounded.q)).normalize()
    if -4 <= (exponent := short.adjusted()) < digits:
        return f"{short:f}"
    return f"{short:e}".partition("e")[0] + f"e{exponent:+03}"


def lines(result: Result) -> list[tuple[str, str]]:
    rows: list[tuple[str, str]] = [("status", result.status)]
    if result.lower is not None:
        rows.append(("lower", outward(result.lower, up=False)))
    if result.upper is not None:
        rows.append(("upper", outward(result.upper, up=True)))
    elif result.estimate is not None:
        rows.append(("estimate", f"{result.estimate:.6g} (a solver's float, not proved)"))
    if result.width is not None:
        verdict = (
            "of the relaxation" if result.relaxed else "tight" if result.tight else "not tight"
        )
        rows.append(("width", f"{result.width:.1e} ({verdict})"))
    rows += [(key, text) for key in ("reason", "solver") if (text := getattr(result, key))]
    return rows + [("note", note) for note in result.notes]


def labelled_text(rows: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<9}{text}" for label, text in rows)


def labelled_html(rows: Iterable[tuple[str, str]]) -> str:
    cells = (
        f'<tr><th>{label}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
        for label, text in rows
    )
    return f"<table>{''.join(cells)}</table>"


class Labelled:
    """Shows itself as labelled lines, in a terminal and in a notebook."""

    def _lines(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return labelled_text(self._lines())

    def _repr_html_(self) -> str:
        return labelled_html(self._lines())


def abridged(blocks: Iterable[Block], hint: str) -> str:
    """A theorem without the routine lines in the middle of a long list. Every other line stays."""

    def shortened(lines: Sequence[str]) -> Iterator[str]:
        yield from lines[:8]
        for is_routine, group in itertools.groupby(lines[8:-5], lambda x: isinstance(x, Routine)):
            run = list(group)
            is_cut = is_routine and len(run) > 1
            yield from (
                [f"... {len(run)} more lines of steps and gradients; {hint}"] if is_cut else run
            )
        yield from lines[-5:]

    return as_text(b if isinstance(b, str) or len(b) <= 24 else [*shortened(b)] for b in blocks)
