"""A proof as exact data, from which the text, the LaTeX and the script are all printed.

A worst case's proof is one identity, with rational weights. An induction has three, with formulas.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq

from pepcert.exact.conditions import Kind
from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.evidence import Multipliers
from pepcert.proof.theorems.checks import TheoremClaim, inequality, is_equality
from pepcert.proof.theorems.parts import PARTS, Part
from pepcert.proof.upper import Total, remainder, weighted_sum

_MOST_SQUARES = 26
_ONE = fmpq(1)
Squares = Sequence[tuple[Any, Linear]]


class Term(NamedTuple):
    weight: Any
    #: A class's condition at some samples, or an expression in the statement's vectors and values.
    fact: Instance | Form
    #: The fact is not negative, is zero, or is an entry of one of `matrices`.
    kind: Kind = "inequality"


@dataclass(frozen=True)
class Identity:
    """`left` is the sum of the `known` terms and the `squares`, so it is not negative."""

    statement: Statement
    left: Sequence[tuple[Any, Form]]
    known: Sequence[Term]
    #: None if they are too many to be worth writing, or if the proof is by eigenvalues.
    squares: Squares | None
    #: In each, both the weights and the facts are semidefinite. Their entries are among `known`.
    matrices: Sequence[Sequence[Sequence[Term]]] = ()

    @property
    def conditions(self) -> list[tuple[Any, Instance]]:
        return [(weight, fact) for weight, fact, _ in self.known if isinstance(fact, Instance)]


def worst_case_identity(statement: Statement, m: Multipliers) -> Identity:
    """On the left are the bound, before it is rounded up to be stored, and then the objectives."""

    def terms(weights: Sequence[fmpq], forms: Sequence[Form], kind: Kind) -> list[Term]:
        return [Term(w, form, kind) for w, form in zip(weights, forms, strict=True)]

    matrices = [
        [terms(*row, "matrix") for row in zip(*matrix, strict=True)]
        for matrix in zip(m.matrices, statement.matrices, strict=True)
    ]
    assumed = [
        *terms(m.constraints, statement.constraints, "inequality"),
        *terms(m.equalities, statement.equalities, "equality"),
        *(entry for matrix in matrices for row in matrix for entry in row),
    ]
    conditions = [
        Term(w, key, statement.functions[key.function].conditions[key.condition].kind)
        for key, w in sorted(m.conditions.items())
    ]
    total = weighted_sum(statement, m)
    objectives = ((-w, form) for w, form in zip(m.objectives, statement.objectives, strict=True))
    is_written = not m.eigenvalues and len(statement.unknowns) <= _MOST_SQUARES
    return Identity(
        statement,
        [(total.constant, Form(_ONE)), *objectives],
        [*(term for term in assumed if term.weight), *conditions],
        [*_squares(statement, total)] if is_written else None,
        [*matrices, *_matrices(conditions)],
    )


def induction_identity(claim: TheoremClaim, part: Part) -> Identity:
    argument = claim.arguments[PARTS.index(part.name)]
    known = [
        Term(
            w,
            inequality(part.statement, key) if isinstance(key, int) else key,
            "equality" if is_equality(part.statement, key) else "inequality",
        )
        for key, w in argument.weights.items()
    ]
    return Identity(part.statement, claim.left_side(part), known, argument.squares)


def _matrices(conditions: Sequence[Term]) -> Iterator[list[list[Term]]]:
    """The first two samples of a condition number its entry. Those left out have the weight 0."""
    groups: dict[Instance, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for weight, key, kind in conditions:
        if kind == "matrix" and isinstance(key, Instance):
            groups[key._replace(samples=key.samples[2:])][key.samples[:2]] = weight
    for (function, name, rest), weights in groups.items():
        used = sorted({k for pair in weights for k in pair})
        yield [
            [
                Term(
                    weights.get((i, j), fmpq(0)), Instance(function, name, (i, j, *rest)), "matrix"
                )
                for j in used
            ]
            for i in used
        ]


def _squares(statement: Statement, total: Total) -> Iterator[tuple[fmpq, Linear]]:
    """The remainder, by exact elimination."""
    rows, unknowns = remainder(statement, total), statement.unknowns
    # Eliminating x* first would put it, and not x_0, in front of the first square.
    order = sorted(range(len(rows)), key=lambda k: statement.vectors[unknowns[k]].name[-1] == "*")
    for k in order:
        if pivot := rows[k][k]:
            unit = rows[k] / pivot
            yield pivot, {unknowns[j]: unit[j] for j in order if unit[j]}
            rows = [row - unit * row[k] for row in rows]
