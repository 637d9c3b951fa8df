"""A stand-alone SymPy script with which a referee checks a proof.

Nothing of the file's own gets into it but checked names, as strings, and numbers.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.forms import Form
from pepcert.proof.blocks import as_text
from pepcert.proof.claim import Claim
from pepcert.proof.notation import Notation
from pepcert.proof.wording import state_theorem
from pepcert.proof.writer import Writer
from pepcert.write_ups.argument import generic_writer
from pepcert.write_ups.identity import Identity, Term, worst_case_identity

_HEAD = """\
# Checks the upper bound below. It needs SymPy alone. Vectors are treated as numbers, since a
# quadratic form is a sum of squares in every dimension if it is in one.
#
{theorem}

import sys

from sympy import Matrix, Rational, Symbol, hessian

if hasattr(sys, "set_int_max_str_digits"):
    sys.set_int_max_str_digits(0)


def require(holds, what):
    if not holds:
        raise SystemExit(f"FAILED: {{what}}")


def require_semidefinite(S, what):
    require(S == S.T, what)
    for k in range(S.rows):
        require(S[k, k] > 0 or S[k, :].is_zero_matrix, what)
        if S[k, k]:
            S = S - S[:, k] * S[k, :] / S[k, k]

"""
_TAIL = """
require(all(weight >= 0 for weight, _ in objectives + inequalities), "a weight is negative")
require(sum(weight for weight, _ in objectives) == 1, "the objectives' weights must sum to 1")
total = sum(weight * term for weight, term in objectives + inequalities + equalities)
for weights, entries in matrices:
    require_semidefinite(Matrix(weights), "a matrix of weights is not semidefinite")
    total += sum(Matrix(weights).multiply_elementwise(Matrix(entries)))
rest = (bound - total).expand()
constant = rest.subs({symbol: 0 for symbol in rest.free_symbols})
S = hessian(rest, unknowns) / 2
z = Matrix(unknowns)
require((rest - constant - (z.T * S * z)[0]).expand() == 0, "the function values do not cancel")
require(constant >= 0, "the bound is too small")
require_semidefinite(S, "the remainder is not a sum of squares")
print(f"Checked: the objective is at most {bound}.")
"""


class _Python(Notation):
    times = " * "

    def name(self, name: str) -> str:
        return f"v[{name!r}]"

    def number(self, value: fmpq) -> str:
        return f"Rational({str(value)!r})"

    def value(self, index: int) -> str:
        return f"Symbol('value {index}')"

    def product(self, left: str, right: str) -> str:
        return f"({left}) ** 2" if left == right else f"({left}) * ({right})"


class _Arguments(_Python):
    def name(self, name: str) -> str:
        return name

    def call(self, function: str, point: str) -> str:
        return f"f{point[1:]}"


def sympy_script(claim: Claim) -> str:
    statement, m, python = claim.statement, claim.multipliers, _Python()
    assert m is not None
    assert claim.upper is not None
    if m.eigenvalues:
        raise InputError("a proof by eigenvalues has no script; certify with the solver native")
    identity = worst_case_identity(statement, m)
    writer = Writer(python, [python.name(v.name) for v in statement.vectors], {})
    theorem = as_text(state_theorem(replace(claim, attained=None)))
    lines = [
        _HEAD.format(theorem="\n".join(f"# {line}" for line in theorem.splitlines())),
        "v = {}",
    ]
    for vector, name in zip(statement.vectors, writer.names, strict=True):
        is_unknown = vector.definition is None
        made = f"Symbol({vector.name!r})" if is_unknown else writer.linear(vector.definition or {})
        lines.append(f"{name} = {made}")
    lines.append(f"unknowns = [{', '.join(writer.names[k] for k in statement.unknowns)}]")
    lines += [
        "",
        "# Each function's samples: a point, the gradient there, and the value.",
        "s = {}",
    ]
    for position, f in enumerate(statement.functions):
        for k, sample in enumerate(f.samples):
            g = "0" if sample.gradient is None else writer.names[sample.gradient]
            triple = f"{writer.names[sample.point]}, {g}, {writer.form(sample.value)}"
            lines.append(f"s[{position}, {k}] = {triple}")
    for position, name in dict.fromkeys(key[:2] for _, key in identity.conditions):
        condition = statement.functions[position].conditions[name]
        generic = generic_writer(condition, "", _Arguments())
        arguments = ", ".join(f"{x}, g{x[1:]}, f{x[1:]}" for x in generic.names[::2])
        head = f"def {_function(position, name)}({arguments}):"
        lines += ["", "", head, f"    return {generic.form(condition.form)}"]
    lines += ["", "", f"bound = {python.number(claim.upper)}"]
    for name, pairs in _lists(identity, writer).items():
        entries = [f"    ({weight}, {fact})," for weight, fact in pairs]
        lines += [f"{name} = [", *entries, "]"] if entries else [f"{name} = []"]
    return "\n".join([*lines, _TAIL])


def _lists(identity: Identity, writer: Writer) -> dict[str, list[tuple[str, str]]]:
    """The weights and what they multiply, under the names that the script's last lines read."""

    def weight(term: Term) -> str:
        return writer.notation.number(term.weight)

    def fact(term: Term) -> str:
        if isinstance(term.fact, Form):
            return writer.form(term.fact)
        position, name, samples = term.fact
        return f"{_function(position, name)}({', '.join(f'*s[{position}, {k}]' for k in samples)})"

    def nested(write: Callable[[Term], str], rows: Iterable[Iterable[Term]]) -> str:
        return "[" + ", ".join(f"[{', '.join(map(write, row))}]" for row in rows) + "]"

    objectives = (Term(-w, form) for w, form in identity.left[1:] if w)
    return {
        "objectives": [(weight(t), fact(t)) for t in objectives],
        "inequalities": [(weight(t), fact(t)) for t in identity.known if t.kind == "inequality"],
        "equalities": [(weight(t), fact(t)) for t in identity.known if t.kind == "equality"],
        "matrices": [(nested(weight, rows), nested(fact, rows)) for rows in identity.matrices],
    }


def _function(position: int, condition: str) -> str:
    return re.sub(r"\W", "_", f"{condition}_{position}")
