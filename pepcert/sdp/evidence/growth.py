"""Exact evidence that a worst case is infinite: a feasible instance, and a way for it to grow.

The search only proposes these. Every sign that the argument needs is taken here, in rationals.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from flint import fmpq

from pepcert.conic.rationals import as_matrix, null_space
from pepcert.exact.evaluation import evaluate, inner
from pepcert.exact.forms import Form, Linear, add_forms
from pepcert.exact.statement import Coordinates, Instance, Statement, combine
from pepcert.proof.evidence import Witness

#: An unknown value, or the inner product of two vectors of a basis.
Variable = int | tuple[int, int]
_Kind = Literal["objective", "inequality", "fixed"]


def is_ray(statement: Statement, feasible: Witness) -> bool:
    """Whether the instance stays feasible as it is scaled up, while each objective grows."""
    vectors = feasible.expand(statement)
    images = feasible.images(vectors)
    for kind, form in _rows(statement, feasible, with_homogeneous=False):
        growth = evaluate(form, vectors, feasible.values, images) - form.constant
        if growth < 0 or (growth == 0 if kind == "objective" else growth > 0 and kind == "fixed"):
            return False
    return True


def escapes(
    statement: Statement,
    feasible: Witness,
    basis: Sequence[Coordinates],
    growing: Iterable[Variable],
) -> bool:
    """Whether the objectives can be raised without end, starting from the instance.

    Each of `growing` in turn must hurt no row that is left, so the rows that it helps can be met
    later, and are set aside. A vector whose square grows can have any products with the others,
    within the range of their Gram matrix. At last, some direction must raise the objectives and
    change no other row that is left. `basis` has the named vectors in the vectors that are meant.
    """
    rows = list(_rows(statement, feasible, with_homogeneous=True))
    left, kept = set(range(len(rows))), list(range(len(statement.unknowns)))
    columns: dict[Variable, dict[int, fmpq]] = defaultdict(dict)
    for r, (_, form) in enumerate(rows):
        for index, factor in form.values.items():
            columns[index][r] = factor
    products = [
        [(c, combine(u, [*basis]), combine(v, [*basis])) for c, u, v in f.products] for _, f in rows
    ]
    moved = []
    for variable in growing:
        is_square = isinstance(variable, tuple) and variable[0] == variable[1]
        if isinstance(variable, tuple) and is_square and (v := variable[0]) in kept:
            for r in left:
                terms = (a * (c * b[v]) + b * (c * a[v]) for c, a, b in products[r])
                for w, factor in enumerate(sum(terms, Coordinates()).coeffs()):
                    if factor and w in kept:
                        columns[min(v, w), max(v, w)][r] = factor
            kept.remove(v)
        helped = {r: factor > 0 for r, factor in columns.pop(variable, {}).items() if r in left}
        signs = {*helped.values(), True} if is_square else {*helped.values()}
        if len(signs) > 1 or any(rows[r][0] == "fixed" for r in helped):
            return False
        left -= helped.keys()
        if helped:
            moved.append(variable)
    kernel = _kernel(statement, feasible, basis, kept)
    if any(k in z for z in kernel for pair in moved if isinstance(pair, tuple) for k in pair):
        return False
    return _has_direction(columns, {r: rows[r][0] for r in left}, kernel)


def _has_direction(
    columns: dict[Variable, dict[int, fmpq]], rows: dict[int, _Kind], kernel: list[Linear]
) -> bool:
    """Whether some change raises each objective by 1, and changes no other row."""
    variables = [variable for variable, column in columns.items() if rows.keys() & column.keys()]
    equations: dict[object, dict[int, fmpq]] = defaultdict(dict)
    for r in (r for r, kind in rows.items() if kind == "objective"):
        equations[r][len(variables)] = fmpq(-1)
    for j, variable in enumerate(variables):
        for r in rows.keys() & columns[variable].keys():
            equations[r][j] = columns[variable][r]
        for v, w in itertools.permutations(variable) if isinstance(variable, tuple) else ():
            for number, z in enumerate(kernel):
                if w in z:
                    equations[v, number][j] = z[w]
    solutions = null_space([*equations.values()], len(variables) + 1)
    return any(len(variables) in solution for solution in solutions)


def _kernel(
    statement: Statement, witness: Witness, basis: Sequence[Coordinates], kept: list[int]
) -> list[Linear]:
    """The combinations of these vectors of the basis that are zero in the instance."""
    if not kept:
        return []
    change = [dict(enumerate(basis[index].coeffs())) for index in statement.unknowns]
    given = [dict(enumerate(vector.coeffs())) for vector in witness.vectors]
    found = as_matrix(change, len(change)).solve(as_matrix(given, witness.dimension)).tolist()
    vectors = [Coordinates(found[k]) for k in kept]
    gram = [dict(enumerate(inner(u, v) for u in vectors)) for v in witness.images(vectors)]
    return [{kept[k]: c for k, c in z.items()} for z in null_space(gram, len(kept))]


def _rows(
    statement: Statement, witness: Witness, *, with_homogeneous: bool
) -> Iterator[tuple[_Kind, Form]]:
    """All that an instance must meet. An entry of a matrix is held fixed, like an equality."""
    entries = (entry for matrix in statement.matrices for row in matrix for entry in row)
    yield from (("objective", form) for form in statement.objectives)
    yield from (("inequality", form) for form in statement.constraints)
    yield from (("fixed", form) for form in (*statement.equalities, *entries))
    vectors = witness.expand(statement)
    images = witness.images(vectors)
    for number, function in enumerate(statement.functions):
        values = [evaluate(s.value, vectors, witness.values, images) for s in function.samples]
        for name, condition in function.conditions.items():
            if with_homogeneous or condition.form.constant:
                kind: _Kind = "inequality" if condition.kind == "inequality" else "fixed"
                choices = (function.in_role(role, values) for role in condition.roles)
                for samples in itertools.product(*choices):
                    yield kind, add_forms(statement.terms(Instance(number, name, samples)))
