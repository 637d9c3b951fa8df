"""Moving rounded coefficients in their last digits, so that a singular proof holds exactly.

A proof may need an identity between a method's weights, which floats miss by an ulp. Take the
steps multiplied out, and move only vectors of which no two meet in a product of the proof. The
remainder is then linear in the moves, and one exact solve makes it zero where it must be. What no
move reaches is cleared beforehand, by the multipliers and the objective's weights on values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

from flint import fmpq, fmpq_mat
from scipy import sparse

from pepcert.conic.rationals import as_matrix
from pepcert.exact.forms import Linear, add_forms
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine
from pepcert.proof.evidence import Multipliers
from pepcert.proof.upper import remainder, weighted_sum
from pepcert.sdp.evidence.instances import square_systems
from pepcert.sdp.program.repair import LARGEST_CHANGE, is_long

_MOST_UNKNOWNS = 3000
#: A named vector, and the position of an unknown in it.
_Move = tuple[int, int]
#: For each equation, the slope in each number that may change. An entry of the remainder times a
#: null direction is keyed by both their positions, and a function value by its index.
_Slopes = dict[Hashable, dict[int, fmpq]]


class _NoFitError(Exception):
    """No changes of the size of rounding errors will do."""


def fitted(statement: Statement, multipliers: Multipliers) -> tuple[Statement, Multipliers] | None:
    """A nearby statement and proof, in which the remainder is zero in the null directions."""
    exact = statement.expand_in_unknowns()
    try:
        moves, slopes = _moves(statement, multipliers, exact)
        if not _misses(statement, multipliers).keys() <= slopes.keys():
            statement, multipliers = _reweighted(statement, multipliers, exact, slopes)
            moves, slopes = _moves(statement, multipliers, exact)
        numbers = [exact[v][a] for v, a in moves]
        changes = _solved(slopes, _misses(statement, multipliers), numbers)
    except (_NoFitError, ZeroDivisionError):
        return None
    for k, change in changes.items():
        v, a = moves[k]
        exact[v] = Coordinates(exact[v])
        exact[v][a] += change
    return _multiplied_out(statement, exact, {moves[k][0] for k in changes}), multipliers


def _misses(statement: Statement, multipliers: Multipliers) -> dict[Hashable, fmpq]:
    rows = remainder(statement, weighted_sum(statement, multipliers))
    images = enumerate(combine(z, rows) for z in multipliers.kernel)
    return {(k, a): x for k, image in images for a, x in _entries(image)}


def _moves(
    statement: Statement, multipliers: Multipliers, exact: list[Coordinates]
) -> tuple[list[_Move], _Slopes]:
    beside: dict[int, dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for (i, j), factor in weighted_sum(statement, multipliers).products.items():
        beside[i][j] -= factor / 2
        beside[j][i] -= factor / 2
    moved, moves, slopes = list[int](), list[_Move](), _no_slopes()
    for v in sorted(beside, key=lambda k: (not statement.vectors[k].is_point, k)):
        if any(map(is_long, exact[v].coeffs())) and not any(map(beside[v].get, (v, *moved))):
            moved.append(v)
            partner = dict(_entries(combine(beside[v], exact)))
            for a, _ in _entries(exact[v]):
                _add_product(slopes, len(moves), {a: fmpq(1)}, partner, multipliers)
                if statement.vectors[statement.unknowns[a]].is_point:
                    slopes["sum of the weights on points", v][len(moves)] = fmpq(1)
                moves.append((v, a))
    return moves, slopes


def _reweighted(
    statement: Statement, multipliers: Multipliers, exact: list[Coordinates], reached: _Slopes
) -> tuple[Statement, Multipliers]:
    """Clear the entries that are not `reached`, and keep the values cancelled."""
    weights, slopes = dict(multipliers.conditions), _no_slopes()
    for k, instance in enumerate(instances := list(weights)):
        form = add_forms(statement.terms(instance))
        for index, factor in form.values.items():
            slopes[index][k] += factor
        for c, left, right in form.products:
            u, v = combine(left, exact) * (-c / 2), combine(right, exact)
            _add_product(slopes, k, dict(_entries(u)), dict(_entries(v)), multipliers)
    values = [dict(form.values) for form in statement.objectives]
    places = [(r, index) for r, own in enumerate(values) for index in own if is_long(own[index])]
    for k, (r, index) in enumerate(places, start=len(instances)):
        slopes[index][k] += multipliers.objectives[r]
    misses = {key: x for key, x in _misses(statement, multipliers).items() if key not in reached}
    numbers = [*weights.values(), *(values[r][index] for r, index in places)]
    unreached = {key: row for key, row in slopes.items() if key not in reached}
    for k, change in _solved(unreached, misses, numbers).items():
        if k < len(instances):
            weights[instances[k]] += change
        else:
            r, index = places[k - len(instances)]
            values[r][index] += change
    objectives = (replace(f, values=v) for f, v in zip(statement.objectives, values, strict=True))
    return replace(statement, objectives=tuple(objectives)), replace(
        multipliers, conditions=weights
    )


def _no_slopes() -> _Slopes:
    return defaultdict(lambda: defaultdict(fmpq))


def _entries(vector: Coordinates) -> Iterator[tuple[int, fmpq]]:
    return ((a, x) for a, x in enumerate(vector.coeffs()) if x)


def _add_product(slopes: _Slopes, number: int, u: Linear, v: Linear, proof: Multipliers) -> None:
    """That number changes the remainder by u v^T + v u^T."""
    for k, z in enumerate(proof.kernel):
        for one, other in ((u, v), (v, u)):
            if along := sum(x * other[a] for a, x in z.items() if a in other):
                for a, x in one.items():
                    slopes[k, a][number] += x * along


def _solved(slopes: _Slopes, misses: Mapping[Hashable, fmpq], numbers: list[fmpq]) -> Linear:
    """Changes of the numbers. The checker will see if an equation that they skip is broken."""
    keys = [key for key, row in slopes.items() if any(row.values())]
    if len(numbers) > _MOST_UNKNOWNS or not misses.keys() <= set(keys):
        raise _NoFitError
    # A short coefficient was probably typed, so it is the last to move.
    units = [abs(to_float(x)) / (1 if is_long(x) else 1e3) for x in numbers]
    floats = sparse.lil_array((len(keys), len(numbers)))
    for r, row in enumerate(slopes[key] for key in keys):
        floats[r, list(row)] = [to_float(x) * units[k] for k, x in row.items()]
    changes: dict[int, fmpq] = {}
    for rows, pivots in square_systems(floats.tocsr()) if misses else ():
        place = {k: column for column, k in enumerate(pivots)}
        lefts = [{place[k]: x for k, x in slopes[keys[r]].items() if k in place} for r in rows]
        wanted = fmpq_mat([[-misses.get(keys[r], fmpq(0))] for r in rows])
        found = as_matrix(lefts, len(pivots)).solve(wanted).entries()
        changes |= {k: x for k, x in zip(pivots, found, strict=True) if x}
    if any(to_float(abs(x / numbers[k])) > LARGEST_CHANGE for k, x in changes.items()):
        raise _NoFitError
    return changes


def _multiplied_out(statement: Statement, exact: list[Coordinates], moved: set[int]) -> Statement:
    """Define by the unknowns each vector that has moved, or whose definition has one that did."""
    vectors = list(statement.vectors)
    for index, vector in enumerate(vectors):
        if index in moved or not moved.isdisjoint(vector.definition or ()):
            weights = {statement.unknowns[a]: x for a, x in _entries(exact[index])}
            vectors[index] = replace(vector, definition=weights)
    return replace(statement, vectors=tuple(vectors))
