"""Expressions as text. Another notation, such as LaTeX, overrides the small pieces."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

from flint import fmpq

from pepcert.exact.numbers import to_text


class Notation:
    at_most, at_least, times = "<=", ">=", " "
    #: Whether a sum above or below a fraction's line needs brackets.
    brackets_fractions = True
    samples: ClassVar[Mapping[str, str]] = {
        "output": "{g} the gradient or the output of {f} at {x}",
        "adjoint": "{g} = {f}^T({x})",
        "image": "{g} = {f}({x})",
        "element": "{g} in {f}({x})",
        "minimizer": "{x} a minimizer of {f}",
        "normal": "{x} in the set of {f}, and {g} a normal to it there",
        "gradient": "{g} = grad {f}({x})",
        "subgradient": "{g} a subgradient of {f} at {x}",
    }

    def name(self, name: str) -> str:
        return name

    def number(self, value: fmpq) -> str:
        return to_text(value)

    def indexed(self, name: str, index: str) -> str:
        """A name that ends in _last is the variant that a method's last step uses."""
        stem = name.removesuffix("_last") + "'" * name.endswith("_last")
        return f"{stem}_{index}" if index.isalnum() else f"{stem}_{{{index}}}"

    def power(self, base: str, exponent: object) -> str:
        text = f"({exponent})" if exponent == "2n" else exponent
        return base if exponent == 1 else f"{base}^{text}"

    def fraction(self, top: str, bottom: str) -> str:
        is_one_factor = " " not in bottom or (bottom.rfind("(") == 0)
        return f"{top}/{bottom}" if is_one_factor else f"{top}/({bottom})"

    def root(self, radicand: str) -> str:
        return f"sqrt({radicand})"

    def gradient(self, function: str, point: str, is_unique: bool) -> str:
        return f"grad {function}({point})" if is_unique else f"{function}'({point})"

    def over(self, kind: str, first: int, last: str, each: str) -> str:
        return f"the {kind} over i = {first}, ..., {last} of {each}"

    def expected(self, quantity: str) -> str:
        return f"E[{quantity}]"

    def real(self, name: str) -> str:
        return f"{name} any real number"

    def call(self, function: str, point: str) -> str:
        return f"{self.name(function)}({point})"

    def value(self, index: int) -> str:
        return f"value[{index}]"

    def product(self, left: str, right: str) -> str:
        return f"|{left}|^2" if left == right else f"<{left}, {right}>"

    def least(self, terms: Sequence[str]) -> str:
        return f"min({', '.join(terms)})"

    def semidefinite(self, rows: Iterable[Iterable[str]]) -> str:
        listed = ", ".join(f"[{', '.join(row)}]" for row in rows)
        return f"the symmetric part of [{listed}] is positive semidefinite"

    def inline(self, formula: str) -> str:
        return formula

    def prose(self, text: str) -> str:
        return text

    def sum(self, terms: Iterable[tuple[fmpq, str]]) -> str:
        text = ""
        for factor, name in sorted(terms, key=lambda term: term[0] < 0):
            if factor:
                size = "" if abs(factor) == 1 and name else self.number(abs(factor))
                text += (
                    f" {'-' if factor < 0 else '+'} {self.times.join(filter(None, (size, name)))}"
                )
        return text[3:] if text.startswith(" +") else f"-{text[3:]}" if text else "0"


class WithFractions(Notation):
    def number(self, value: fmpq) -> str:
        return str(value) if value.q <= 100 and abs(value.p) < 10**4 else to_text(value)
