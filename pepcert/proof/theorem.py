"""A claim in words, written from the very data that the checker reads."""

from __future__ import annotations

from collections.abc import Iterable

from flint import fmpq

from pepcert.classes.custom import Unrestricted
from pepcert.model.forms import Form, Linear
from pepcert.model.numbers import to_text
from pepcert.model.statement import Sample, SampledFunction, Statement
from pepcert.proof.claim import Claim


def state_theorem(claim: Claim) -> str:
    statement = claim.statement
    writer = _Writer(statement)
    lines = ["Theorem. In R^d, for any d:"]
    lines += [f"Let {f.name} be {f.function_class._describe()}." for f in statement.functions]
    if relations := writer.relations():
        lines += ["Take any vectors with", *(f"    {relation}" for relation in relations)]
    assumptions = [
        *(writer.relation(form, "<=") for form in statement.constraints),
        *(writer.relation(form, "=") for form in statement.equalities),
        *(f"{writer.matrix(matrix)} is positive semidefinite" for matrix in statement.matrices),
    ]
    if assumptions:
        lines += ["Assume", *(f"    {assumption}" for assumption in assumptions)]
    objectives = [writer.form(form) for form in statement.objectives]
    objective = objectives[0] if len(objectives) == 1 else f"min({', '.join(objectives)})"
    if claim.upper is not None:
        lines += ["Then", f"    {objective} <= {to_text(claim.upper)}"]
    if claim.attained is not None and claim.witness is not None:
        lines += [
            "The conditions used are only necessary. They allow data, perhaps of no true case, with"
            if statement.is_relaxed
            else f"In dimension {claim.witness.dimension} there is such a case with",
            f"    {objective} >= {to_text(claim.attained)}",
        ]
    return "\n".join(lines)


class _Writer:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._names = [vector.name for vector in statement.vectors]
        self._values: dict[int, str] = {}
        for function in statement.functions:
            for sample in function.samples:
                if (index := sample.value.plain_value) is not None:
                    self._values.setdefault(index, f"{function.name}({self._names[sample.point]})")

    def relations(self) -> list[str]:
        """Every definition and every sample, each after the vectors that it mentions."""
        placed = [
            ((index, 0), f"{vector.name} = {self._linear(vector.definition)}")
            for index, vector in enumerate(self._statement.vectors)
            if vector.definition is not None
        ]
        for f in self._statement.functions:
            for sample in f.samples:
                x, order = self._names[sample.point], (max(sample.point, sample.gradient or 0), 1)
                placed.append((order, self._sample(f, sample)))
                value = self.form(sample.value)
                may_be_operator = f.function_class._is_operator or isinstance(
                    f.function_class, Unrestricted
                )
                if value != f"{f.name}({x})" and not (may_be_operator and value == "0"):
                    placed.append((order, f"{f.name}({x}) = {value}"))
        return [line for _, line in sorted(placed, key=lambda entry: entry[0])]

    def _sample(self, f: SampledFunction, sample: Sample) -> str:
        x, cls = self._names[sample.point], f.function_class
        g = "0" if sample.gradient is None else self._names[sample.gradient]
        if isinstance(cls, Unrestricted):
            return f"{g} the gradient or the output of {f.name} at {x}"
        if cls._is_operator:
            relation = "=" if cls._differentiable else "in"
            return f"{g} {relation} {f.name}{'^T' * sample.is_adjoint}({x})"
        if sample.gradient is None:
            return f"{x} a minimizer of {f.name}"
        return (
            f"{g} = grad {f.name}({x})"
            if cls._differentiable
            else f"{g} a subgradient of {f.name} at {x}"
        )

    def relation(self, slack: Form, sign: str) -> str:
        terms = [(-factor, text) for factor, text in self._terms(slack)]
        return f"{_sum(terms)} {sign} {to_text(slack.constant)}"

    def matrix(self, rows: Iterable[Iterable[Form]]) -> str:
        listed = ", ".join(f"[{', '.join(map(self.form, row))}]" for row in rows)
        return f"the symmetric part of [{listed}]"

    def form(self, form: Form) -> str:
        return _sum([*self._terms(form), (form.constant, "")])

    def _terms(self, form: Form) -> list[tuple[fmpq, str]]:
        terms = [(c, self._values.get(k, f"value[{k}]")) for k, c in form.values.items()]
        for factor, u, v in form.products:
            left, right = self._linear(u), self._linear(v)
            terms.append((factor, f"|{left}|^2" if u == v else f"<{left}, {right}>"))
        return terms

    def _linear(self, linear: Linear) -> str:
        return _sum((factor, self._names[index]) for index, factor in linear.items())


def _sum(terms: Iterable[tuple[fmpq, str]]) -> str:
    text = ""
    for factor, name in sorted(terms, key=lambda term: term[0] < 0):
        if factor:
            size = name if abs(factor) == 1 and name else f"{to_text(abs(factor))} {name}".strip()
            text += f" {'-' if factor < 0 else '+'} {size}"
    return text[3:] if text.startswith(" +") else f"-{text[3:]}" if text else "0"
