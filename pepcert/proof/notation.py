"""Expressions as text. Another notation, such as LaTeX, overrides the small pieces."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar

from flint import fmpq

from pepcert.exact.forms import Form, Linear
from pepcert.exact.numbers import to_text
from pepcert.exact.statement import Statement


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


class Writer:
    """Writes forms, given what their vectors and values are called."""

    def __init__(self, notation: Notation, names: Sequence[str], values: Mapping[int, str]) -> None:
        self.notation, self.names, self._values = notation, names, values

    @classmethod
    def of(cls, statement: Statement, notation: Notation) -> Writer:
        names = [notation.name(vector.name) for vector in statement.vectors]
        values: dict[int, str] = {}
        for function in statement.functions:
            for sample in function.samples:
                if (index := sample.value.plain_value) is not None:
                    values.setdefault(index, notation.call(function.name, names[sample.point]))
        return cls(notation, names, values)

    def linear(self, linear: Linear) -> str:
        return self.notation.sum((factor, self.names[index]) for index, factor in linear.items())

    def form(self, form: Form) -> str:
        return self.notation.sum([*self._terms(form), (form.constant, "")])

    def relation(self, slack: Form, sign: str) -> str:
        terms = [(-factor, text) for factor, text in self._terms(slack)]
        return f"{self.notation.sum(terms)} {sign} {self.notation.number(slack.constant)}"

    def semidefinite(self, rows: Iterable[Iterable[Form]]) -> str:
        return self.notation.semidefinite(map(self.form, row) for row in rows)

    def _terms(self, form: Form) -> list[tuple[fmpq, str]]:
        values = (
            (c, self._values.get(k) or self.notation.value(k)) for k, c in form.values.items()
        )
        products = (
            (c, self.notation.product(self.linear(u), self.linear(v))) for c, u, v in form.products
        )
        return [*values, *products]
