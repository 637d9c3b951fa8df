"""Writing out the linear relations that a statement forces on its vectors.

A constraint |v|^2 = 0, or a linear operator at dependent points, leaves the instances no interior,
so no rounded one is feasible. Once some unknowns are defined by the others there is room again.
The narrowed statement serves the search for an instance only.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from pepcert.conic.rationals import echelon, null_space
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, multiplied_out
from pepcert.exact.statement import Coordinates, Instance, SampledFunction, Statement, combine
from pepcert.proof.semidefinite import is_semidefinite

_MOST_VECTORS = 12


def narrowed(statement: Statement, exact: list[Coordinates]) -> Statement | None:
    """None if nothing is forced. `exact` has the named vectors in any coordinates."""
    changed = None
    while True:
        zeros, values = list(_zero_vectors(statement)), list[Form]()
        functions = [
            _without_repeats(statement, number, exact, zeros, values)
            for number in range(len(statement.functions))
        ]
        zeros = [linear for linear in zeros if not combine(linear, exact).is_zero()]
        if not zeros and functions == list(statement.functions):
            return changed
        equalities = (*statement.equalities, *values)
        statement = replace(statement, functions=tuple(functions), equalities=equalities)
        changed = statement = _with_zeros(statement, zeros)
        exact = statement.expand_in_unknowns()


def _zero_vectors(statement: Statement) -> Iterator[Linear]:
    """Those of the forms that must not be negative, and cannot be positive."""
    opposites = (add_forms([(fmpq(-1), form)]) for form in statement.equalities)
    diagonals = (row[k] for matrix in statement.matrices for k, row in enumerate(matrix))
    forms = [*statement.constraints, *statement.equalities, *opposites, *diagonals]
    for number, function in enumerate(statement.functions):
        for name, condition in function.conditions.items():
            if condition.kind == "matrix":
                choices = map(function.in_role, (condition.roles[0], *condition.roles[2:]))
                keys = (Instance(number, name, (k[0], *k)) for k in itertools.product(*choices))
                forms += (add_forms(statement.terms(key)) for key in keys)
    for form in forms:
        if form.constant or form.values or any(c > 0 and u == v for c, u, v in form.products):
            continue
        entries = multiplied_out(form)
        used = sorted({index for pair in entries for index in pair})
        if len(used) <= _MOST_VECTORS and all(entries.get((k, k), 0) < 0 for k in used):
            rows = [
                [-entries.get((min(a, b), max(a, b)), fmpq(0)) * (1 + (a == b)) for b in used]
                for a in used
            ]
            if is_semidefinite(rows):
                yield from (dict(zip(used, row, strict=True)) for row in rows)
        elif all(c < 0 and u == v for c, u, v in form.products):
            yield from (u for _, u, _ in form.products)


def _without_repeats(
    statement: Statement,
    number: int,
    exact: list[Coordinates],
    zeros: list[Linear],
    values: list[Form],
) -> SampledFunction:
    """The function without the samples that earlier ones fix. What they say joins the lists."""
    function = statement.functions[number]
    samples, dropped = function.samples, set[int]()
    for relation in _relations(function, exact):
        dropped.add(last := max(relation))
        gradients = ((samples[k].gradient, c) for k, c in relation.items())
        zeros.append(add_linear((c, {g: fmpq(1)}) for g, c in gradients if g is not None))
        if "value" in function.conditions and len(function.conditions["value"].roles) == 2:
            values.append(add_forms(statement.terms(Instance(number, "value", (last, 0)))))
        elif not function.function_class._is_operator:
            values.append(add_forms((c, samples[k].value) for k, c in relation.items()))
    if not dropped:
        return function
    return replace(function, samples=tuple(s for k, s in enumerate(samples) if k not in dropped))


def _relations(function: SampledFunction, exact: list[Coordinates]) -> Iterator[Linear]:
    """Weights on samples under which the points cancel, and so the gradients must."""
    samples, conditions = function.samples, function.conditions.values()
    if matrices := [condition for condition in conditions if condition.kind == "matrix"]:
        for condition in matrices:
            chosen = function.in_role(condition.roles[0])
            points = [exact[samples[k].point] for k in chosen]
            length = max((point.length() for point in points), default=0)
            rows = [dict(enumerate(point[j] for point in points)) for j in range(length)]
            if "first" in condition.roles:  # It is measured from a sample, so it is affine.
                rows.append(dict.fromkeys(range(len(chosen)), fmpq(1)))
            for weights in null_space(rows, len(chosen)):
                yield {chosen[k]: c for k, c in weights.items()}
    elif function.function_class._differentiable and not function.function_class._rigid:
        seen: dict[tuple[int, fmpq], list[int]] = {}
        for k, sample in enumerate(samples):
            point = exact[sample.point]
            alike = seen.setdefault((point.length(), point[max(point.degree(), 0)]), [])
            same = next((j for j in alike if exact[samples[j].point] == point), None)
            if same is None:
                alike.append(k)
            else:
                yield {same: fmpq(1), k: fmpq(-1)}


def _with_zeros(statement: Statement, zeros: list[Linear]) -> Statement:
    """Define the newest unknown of each relation by the earlier ones."""
    unknowns, expansion = statement.unknowns[::-1], statement.expand_in_unknowns()
    last, vectors = len(unknowns) - 1, list(statement.vectors)
    rows = [{last - k: x for k, x in enumerate(combine(z, expansion).coeffs())} for z in zeros]
    for row in echelon(rows, len(unknowns)):
        index = unknowns[pivot := min(row)]
        definition = {unknowns[k]: -x for k, x in sorted(row.items(), reverse=True) if k != pivot}
        vectors[index] = replace(vectors[index], definition=definition)
    return replace(statement, vectors=tuple(vectors))
