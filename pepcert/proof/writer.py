"""The forms of a statement as text, in any notation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from flint import fmpq

from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Statement
from pepcert.proof.notation import Notation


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


def introductions(statement: Statement, notation: Notation) -> list[str]:
    return [
        f"Let {notation.inline(notation.name(f.name))} be "
        f"{notation.prose(f.function_class._describe())}."
        for f in statement.functions
    ]
