"""The exact check of an upper bound.

With weights w >= 0 that sum to 1 and multipliers m >= 0, write

    sum w * objective + sum m * inequality = bound - remainder.

If the function values cancel and the remainder is a positive semidefinite form in the unknown
vectors, then the least objective is at most `bound` wherever the inequalities hold.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from flint import fmpq

from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, Linear, add_linear, multiplied_out
from pepcert.exact.memory import Budget
from pepcert.exact.statement import MAX_MEGABYTES, Coordinates, Statement, check_whole, combine
from pepcert.proof.evidence import Multipliers
from pepcert.proof.semidefinite import FAILURE, MAX_ORDER, is_definite, is_semidefinite
from pepcert.proof.spectral import proved_by_eigenvalues

#: In products with other vectors.
_HUB = 100


class NotSingularError(RejectedError):
    """The remainder is not zero in a direction that was stated as null."""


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
    _check_remainder(statement, total, multipliers.kernel)
    return total.constant


def _check_remainder(statement: Statement, total: Total, kernel: Sequence[Linear]) -> None:
    """Accept a remainder that is zero on `kernel` and positive definite beside it."""
    dropped: set[int] = set()
    for direction in kernel:
        # Adding multiples of the direction clears one more unknown, and changes no value.
        support = [statement.unknowns[k] for k, factor in direction.items() if factor]
        if not support or not dropped.isdisjoint(support):
            raise RejectedError("the stated null directions are not in echelon form")
        dropped.add(min(support))
    if kernel and any(remainder(statement, total, kernel)):
        raise NotSingularError(f"{FAILURE}: it is not zero in a stated direction")

    def is_idle(index: int) -> bool:
        return not any(remainder(statement, total, [{statement.unknowns.index(index): fmpq(1)}]))

    products = {pair: -factor for pair, factor in total.products.items()}
    given = [vector.definition for vector in statement.vectors]
    changed = _with_hub_as_unknown(given, products, dropped)
    if not (
        is_definite(products, changed, dropped)
        if changed
        else is_definite(products, given, dropped, is_idle)
    ):
        raise RejectedError(FAILURE)


def _with_hub_as_unknown(
    definitions: list[Linear | None], products: Iterable[tuple[int, int]], zero: set[int]
) -> list[Linear | None] | None:
    """If one defined vector is linked to a whole run, it trades places with its newest unknown.

    That change of variables can be undone. Without it, the links would spread to every vector.
    """
    links = Counter(index for pair in products for index in pair)
    hubs = [v for v, count in links.items() if count > _HUB and definitions[v] is not None]
    if len(hubs) != 1:
        return None
    terms = {hubs[0]: fmpq(1)}
    while terms and (definitions[newest := max(terms)] is not None or newest in zero):
        factor = terms.pop(newest)
        terms = dict(add_linear([(1, terms), (factor, definitions[newest] or {})]))
    if not terms:
        return None
    changed, factor = list(definitions), terms.pop(newest)
    changed[hubs[0]] = None
    changed[newest] = add_linear([(1 / factor, {hubs[0]: fmpq(1)}), (-1 / factor, terms)])
    return changed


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
    for matrix in multipliers.matrices:
        entries[len(entries)] = {(i, j): w for i, r in enumerate(matrix) for j, w in enumerate(r)}
    if not all(map(_is_semidefinite, entries.values())):
        raise RejectedError("a matrix of multipliers is not positive semidefinite")


def _is_semidefinite(entries: Mapping[tuple[int, ...], fmpq]) -> bool:
    """Of a matrix that must be symmetric too. A large one can pass only as definite."""
    if any(weight != entries.get((j, i), 0) for (i, j), weight in entries.items()):
        return False
    used = sorted({k for pair in entries for k in pair})
    if len(used) > MAX_ORDER:
        return is_definite({(i, j): w for (i, j), w in entries.items()}, [None] * (used[-1] + 1))
    return is_semidefinite([[entries.get((i, j), fmpq(0)) for j in used] for i in used])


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
    statement: Statement, total: Total, directions: Sequence[Linear] | None = None
) -> list[Coordinates]:
    """Minus the sum's products, as the rows of a symmetric matrix over the unknown vectors.

    With `directions` over the unknowns, it is that matrix times each of them.
    """
    if directions is None:
        check_whole(statement)
    matrix: list[dict[int, fmpq]] = [defaultdict(fmpq) for _ in statement.vectors]
    for (i, j), factor in total.products.items():
        matrix[i][j] -= (half := factor / 2)
        matrix[j][i] -= half
    # The result is E^T matrix E, where E writes the named vectors in the unknown ones.
    moves: dict[int, Coordinates] = defaultdict(Coordinates)
    every = ({k: fmpq(1)} for k in range(len(statement.unknowns)))
    for place, direction in enumerate(every if directions is None else directions):
        for k, factor in direction.items():
            moves[statement.unknowns[k]][place] = factor
    expansion = statement.expand(lambda index, _: moves[index], Budget(MAX_MEGABYTES))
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
