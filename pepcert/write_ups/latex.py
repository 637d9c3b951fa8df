"""LaTeX notation, and blocks of text and formulas as a LaTeX or Markdown page."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import ClassVar

from flint import fmpq

from pepcert.display.tables import markdown_text
from pepcert.proof.blocks import Block
from pepcert.proof.notation import WithFractions

_WIDTH = 78
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa nu xi rho sigma tau phi psi omega"
_ESCAPES = {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"} | {
    c: f"\\{c}" for c in "&%$#_{}"
}
_ESCAPES |= {"<": "$<$", ">": "$>$", "|": "$|$"}
_DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\usepackage[margin=2.5cm]{geometry}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\begin{document}
%s
\end{document}
"""


class Latex(WithFractions):
    at_most, at_least, times = r"\le", r"\ge", r"\,"
    brackets_fractions = False
    samples: ClassVar[Mapping[str, str]] = {
        "output": r"{g} \text{{ the gradient or the output of }} {f} \text{{ at }} {x}",
        "adjoint": r"{g} = {{{f}}}^\top({x})",
        "image": "{g} = {f}({x})",
        "element": r"{g} \in {f}({x})",
        "minimizer": r"{x} \in \operatorname{{argmin}} {f}",
        "normal": r"{x} \in \operatorname{{dom}} {f}, \quad {g} \in \partial {f}({x})",
        "gradient": r"{g} = \nabla {f}({x})",
        "subgradient": r"{g} \in \partial {f}({x})",
    }

    def name(self, name: str) -> str:
        stem, *parts = name.removesuffix("*").split("_")
        below = [rf"\mathrm{{{p}}}" if len(p) > 1 and not p.isdigit() else p for p in parts]
        head = stem if len(stem) == 1 else rf"\mathit{{{stem}}}"
        if stem in (*_GREEK.split(), "lambda", "mu", "Delta"):
            head = f"\\{stem}"
        if name.endswith("*"):
            head += "^{*}"
        return f"{head}_{{{','.join(below)}}}" if parts else head

    def indexed(self, name: str, index: str) -> str:
        stem = name.removesuffix("_last")
        escaped = stem.replace("_", r"\_")
        head = (
            f"\\{stem}"
            if stem in _GREEK.split()
            else stem
            if len(stem) == 1
            else rf"\mathit{{{escaped}}}"
        )
        return (head if stem == name else rf"\tilde{{{head}}}") + f"_{{{index}}}"

    def power(self, base: str, exponent: object) -> str:
        return base if exponent == 1 else f"{base}^{{{exponent}}}"

    def fraction(self, top: str, bottom: str) -> str:
        # With no spaces in it, no line is broken inside.
        return rf"\tfrac{{{top}}}{{{bottom}}}".replace(" ", "")

    def root(self, radicand: str) -> str:
        return rf"\sqrt{{{radicand}}}".replace(" ", "")

    def gradient(self, function: str, point: str, is_unique: bool) -> str:
        return rf"\nabla {function}({point})" if is_unique else f"{function}'({point})"

    def over(self, kind: str, first: int, last: str, each: str) -> str:
        if kind == "min":
            return rf"\min_{{{first} \le i \le {last}}} {each}"
        return rf"\tfrac{{1}}{{{last}}} \sum_{{i={first}}}^{{{last}}} ({each})"

    def expected(self, quantity: str) -> str:
        return rf"\mathbb{{E}}[{quantity}]"

    def real(self, name: str) -> str:
        return rf"{name} \in \mathbb{{R}}"

    def number(self, value: fmpq) -> str:
        text = super().number(value)
        if "/" in text:
            return ("-" if value < 0 else "") + self.fraction(str(abs(value.p)), str(value.q))
        return re.sub(r"e(-?\d+)", r"\\cdot10^{\1}", text)

    def value(self, index: int) -> str:
        return rf"\xi_{{{index}}}"

    def product(self, left: str, right: str) -> str:
        return rf"\lVert {left}\rVert^2" if left == right else rf"\langle {left}, {right}\rangle"

    def least(self, terms: Sequence[str]) -> str:
        return rf"\min({', '.join(terms)})"

    def semidefinite(self, rows: Iterable[Iterable[str]]) -> str:
        body = r"\\".join("&".join(row) for row in rows).replace(" + ", "+").replace(" - ", "-")
        return rf"\operatorname{{sym}}\begin{{pmatrix}}{body}\end{{pmatrix}} \succeq 0"

    def inline(self, formula: str) -> str:
        return f"${formula}$"

    def prose(self, text: str) -> str:
        return _with_symbols("".join(_ESCAPES.get(c, c) for c in text))


class Markdown(Latex):
    def prose(self, text: str) -> str:
        # A piece of a sentence keeps the spaces at its ends.
        words = text.strip(" ")
        return text.replace(words, _with_symbols(markdown_text(words)), 1)


def _with_symbols(text: str) -> str:
    return re.sub(
        r"\b(?:(mu|rho|beta)|([LMD]))\b", lambda m: f"$\\{m[1]}$" if m[1] else f"${m[2]}$", text
    )


def latex_page(sections: Mapping[str, Sequence[Block]]) -> str:
    display = "\\begin{align*}\n%s\n\\end{align*}"
    return _DOCUMENT % _page(sections, r"\paragraph{%s.}", display)


def markdown_page(sections: Mapping[str, Sequence[Block]]) -> str:
    display = "\n$$\n\\begin{aligned}\n%s\n\\end{aligned}\n$$\n"
    return _page(sections, "**%s.**", display) + "\n"


def _page(sections: Mapping[str, Sequence[Block]], heading: str, display: str) -> str:
    def text(block: Block, following: Block) -> str:
        if isinstance(block, str):
            return block.replace(", ..., ", r", \dots, ")
        ends_sentence = isinstance(following, str) and not following[:1].islower()
        return display % (" \\\\\n".join(_lines(block)) + "." * ends_sentence)

    parts = (
        [heading % title, *map(text, blocks, [*blocks[1:], ""])]
        for title, blocks in sections.items()
    )
    return "\n\n".join(map("\n".join, parts))


def _lines(formulas: Sequence[str]) -> list[str]:
    """Short formulas share a line, and a long one is broken before a sign."""
    lines: list[str] = []
    is_open = False
    for formula in formulas:
        if is_open and _width(lines[-1]) + _width(formula) + 5 <= _WIDTH:
            lines[-1] += rf", \qquad {formula}"
            continue
        first, *pieces = _pieces(formula)
        lines.append(f"&{first}")
        for piece in pieces:
            if _width(lines[-1]) + _width(piece) > _WIDTH:
                lines.append(r"&\qquad")
            lines[-1] += f" {piece}"
        is_open = _width(formula) <= _WIDTH
    return lines


def _pieces(formula: str) -> Iterator[str]:
    """The terms of a sum. One that is too long for a line is split inside its brackets too."""
    term: list[str] = []
    depth = 0
    for piece in re.split(r" (?=[-+] )", formula):
        term.append(piece)
        depth += len(re.findall(r"\(|\\l[Va]", piece)) - len(re.findall(r"\)|\\r[Va]", piece))
        if not depth:
            yield from [" ".join(term)] if _width(" ".join(term)) < _WIDTH - 8 else _split(term)
            term = []


def _split(pieces: Sequence[str]) -> Iterator[str]:
    """A short bracket, such as (1 - q), stays whole."""
    text = ""
    for piece in pieces:
        text = f"{text} {piece}" if text else piece
        if text.count("(") <= text.count(")") or _width(text) > _WIDTH // 2:
            yield text
            text = ""
    yield from filter(None, [text])


def _width(formula: str) -> int:
    """About how many digits wide it is when set."""
    flat = re.sub(r"\\tfrac\{(\d+)\}\{(\d+)\}", lambda m: max(m[1], m[2], key=len), formula)
    return len(re.sub(r"[{}_^&]|\\,", "", re.sub(r"\\[A-Za-z]+ ?", "x", flat)))
