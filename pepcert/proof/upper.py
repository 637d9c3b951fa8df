"""The exact check of an upper bound.

With weights w >= 0 that sum to 1 and multipliers m >= 0, write

    sum w * objective + sum m * inequality = bound - remainder.

If the function values cancel and the remainder is a positive semidefinite form in the unknown
vectors, then the least objective is at most `bound` wherever the inequalities hold.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial

from flint import fmpq

from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, multiplied_out
from pepcert.exact.memory import Budget
from pepcert.exact.statement import MAX_MEGABYTES, Coordinates, Statement, combine, unit
from pepcert.proof.evidence import Multipliers
from pepcert.proof.semidefinite import check_in_strips, check_order, is_semidefinite
from pepcert.proof.spectral import proved_by_eigenvalues

# Multiplied out, n steps give a column n entries of about n words. A strip has this many words.
_STRIP_SIZE = 3 * 10**7


def proved_upper_bound(statement: Statement, multipliers: Multipliers) -> fmpq:
    """The bound that the multipliers prove. Raises RejectedError if they prove none."""
    _check_signs(statement, multipliers)
    if sum(multipliers.objectives) != 1:
        raise RejectedError("the weights of the objectives do not sum to 1")
    if multipliers.eigenvalues:
        weighted = _weighted_forms(statement, multipliers)
        return proved_by_eigenvalues(statement, weighted, multipliers.eigenvalues)

    total = weighted_sum(statement, multipliers)
    if any(total.values.values()):
        raise RejectedError("the function values do not cancel in the weighted sum of inequalities")
    every = range(len(statement.unknowns))
    width = 1 + _STRIP_SIZE // (1 + len(every)) ** 2
    strip = lru_cache(maxsize=1)(partial(remainder, statement, total))
    check_in_strips(strip, [every[k : k + width] for k in every[::width]], multipliers.kernel)
    return total.constant


@dataclass
class Total:
    """A sum of forms, multiplied out."""

    constant: fmpq = field(default_factory=fmpq)
    values: dict[int, fmpq] = field(default_factory=lambda: defaultdict(fmpq))
    #: The coefficient of the inner product of each pair of named vectors.
    products: dict[tuple[int, int], fmpq] = field(default_factory=lambda: defaultdict(fmpq))

    def add(self, weight: fmpq, form: Form) -> None:
        for index, factor in form.values.items():
            self.values[index] += weight * factor
        if form.constant or form.products:
            self.constant += weight * form.constant
            for pair, factor in multiplied_out(form).items():
                self.products[pair] += weight * factor


def weighted_sum(statement: Statement, multipliers: Multipliers) -> Total:
    total = Total()
    for weight, form in _written_forms(statement, multipliers):
        total.add(weight, form)
    for (position, name, chosen), weight in multipliers.conditions.items():
        function = statement.functions[position]
        condition, samples = function.conditions[name], [function.samples[k] for k in chosen]
        slots = [index for sample in samples for index in (sample.point, sample.gradient)]
        total.constant += weight * condition.form.constant
        for slot, factor in condition.form.values.items():
            total.add(weight * factor, samples[slot].value)
        for (a, b), factor in condition.entries.items():
            if (i := slots[a]) is not None and (j := slots[b]) is not None:
                total.products[i, j] += weight * factor
    return total


def _check_signs(statement: Statement, multipliers: Multipliers) -> None:
    """An inequality needs a weight >= 0, and a matrix inequality a semidefinite matrix of them."""
    weights = [*multipliers.objectives, *multipliers.constraints]
    entries: dict[object, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for (position, name, samples), weight in multipliers.conditions.items():
        function = statement.functions[position]
        condition = function.conditions[name]
        for role, k in zip(condition.roles, samples, strict=True):
            if not function.has_role(k, role):
                raise RejectedError(f"{name!r} is used at a point that is no {role}")
        if condition.kind == "inequality":
            weights.append(weight)
        elif condition.kind == "matrix":
            entries[position, name, samples[2:]][samples[:2]] = weight
    if any(weight < 0 for weight in weights):
        raise RejectedError("a multiplier is negative")
    matrices = list(multipliers.matrices)
    for given in entries.values():
        used = sorted({k for pair in given for k in pair})
        check_order(len(used))
        matrices.append([[given.get((i, j), fmpq(0)) for j in used] for i in used])
    for matrix in matrices:
        is_symmetric = all(
            list(row) == [other[k] for other in matrix] for k, row in enumerate(matrix)
        )
        if not (is_symmetric and is_semidefinite(matrix)):
            raise RejectedError("a matrix of multipliers is not positive semidefinite")


def _written_forms(statement: Statement, multipliers: Multipliers) -> Iterator[tuple[fmpq, Form]]:
    yield from zip(multipliers.objectives, statement.objectives, strict=True)
    yield from zip(multipliers.constraints, statement.constraints, strict=True)
    yield from zip(multipliers.equalities, statement.equalities, strict=True)
    for weights, matrix in zip(multipliers.matrices, statement.matrices, strict=True):
        for row_weights, row in zip(weights, matrix, strict=True):
            yield from zip(row_weights, row, strict=True)


def _weighted_forms(statement: Statement, multipliers: Multipliers) -> Iterator[tuple[fmpq, Form]]:
    yield from _written_forms(statement, multipliers)
    for instance, weight in multipliers.conditions.items():
        for factor, form in statement.terms(instance):
            yield weight * factor, form


def remainder(
    statement: Statement, total: Total, columns: range | None = None
) -> list[Coordinates]:
    """Minus the sum's products, as the rows of a symmetric matrix over the unknown vectors."""
    matrix: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in statement.vectors]
    for (i, j), factor in total.products.items():
        matrix[i][j] -= (half := factor / 2)
        matrix[j][i] -= half
    # The result is E^T matrix E, where E writes the named vectors in the unknown ones.
    chosen = statement.unknowns if columns is None else [statement.unknowns[k] for k in columns]
    units = {index: unit(place) for place, index in enumerate(chosen)}
    expansion = statement.expand(
        lambda index, _: units.get(index, Coordinates()), Budget(MAX_MEGABYTES)
    )
    budget = Budget()
    rows = [budget.spend(combine(row, expansion)) for row in matrix]
    # Undoing the definitions, last first, multiplies by E^T with short numbers only.
    for index in reversed(range(len(rows))):
        if (definition := statement.vectors[index].definition) is not None:
            row, rows[index] = rows[index], Coordinates()
            for earlier, factor in definition.items():
                rows[earlier] = rows[earlier] + row * factor
            budget.spend(row)
    return [rows[index] for index in statement.unknowns]
