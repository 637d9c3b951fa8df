"""Moving rounded coefficients in their last digits, so that an identity holds exactly.

The weights of POGM let a slope move from one term of the sum to the other. In floats they miss
that by an ulp, and since the slope can be as large as one likes, no bound is left at all. They are
`repaired`.

A singular proof may need such an identity too, and is then `fitted`. Take the steps multiplied
out, and move only vectors of which no two meet in a product of the proof. The remainder is then
linear in the moves, and one exact solve makes it zero where it must be. What no move reaches is
cleared beforehand, by the multipliers and the objective's weights on values.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse

from pepcert.conic.rationals import as_matrix, first_independent, unit_rows
from pepcert.exact.forms import Form, Linear, add_forms, map_form
from pepcert.exact.numbers import to_float, to_fraction
from pepcert.exact.statement import Coordinates, NamedVector, Statement, combine
from pepcert.proof.evidence import Multipliers
from pepcert.proof.upper import remainder, weighted_sum
from pepcert.sdp.evidence.instances import square_systems

_LARGEST_CHANGE, _FEW_ULPS = 2.0**-42, 2.0**-49
_SHORT_BITS, _LARGEST_DENOMINATOR = 40, 10**5
_MOST_UNKNOWNS = 3000
#: A named vector, and the position of an unknown in it.
_Move = tuple[int, int]
#: For each equation, the slope in each number that may change. An entry of the remainder times a
#: null direction is keyed by both their positions, and a function value by its index.
_Slopes = dict[Hashable, dict[int, fmpq]]


class _TooFarError(Exception):
    """No changes of the size of rounding errors will do."""


def _is_long(coefficient: fmpq) -> bool:
    """Whether it was probably rounded, and not typed."""
    return bool(coefficient.height_bits() > _SHORT_BITS)


def repaired(
    statement: Statement, directions: Sequence[Sequence[fmpq]], invariants: Sequence[Linear]
) -> Statement | None:
    """The statement in which no invariant moves; a direction has each named vector's motion."""
    count = len(directions)
    by_newest = {max(linear): linear for linear in reversed(invariants) if linear}
    # After the directions comes the sum of the weights on points, which must stay as it is.
    motions: list[Coordinates] = []
    vectors = list(statement.vectors)

    def steady(linear: Linear) -> Linear:
        if linear not in invariants:
            return linear
        return _moved(linear, -combine(linear, motions).truncate(count), motions)

    def forms(given: Sequence[Form]) -> tuple[Form, ...]:
        return tuple(
            replace(form, products=tuple((c, steady(u), steady(v)) for c, u, v in form.products))
            for form in given
        )

    try:
        for index, vector in enumerate(statement.vectors):
            if (definition := vector.definition) is None:
                own = [*(z[index] for z in directions), fmpq(int(vector.is_point))]
                motions.append(Coordinates(own))
                continue
            motions.append(combine(definition, motions))
            if (linear := by_newest.get(index)) is not None and linear[index]:
                change = -combine(linear, motions).truncate(count) / linear[index]
                vectors[index] = replace(vector, definition=_moved(definition, change, motions))
                motions[index] = motions[index] + change
        return _with(statement, tuple(vectors), forms)
    except _TooFarError:
        return None


def in_small_fractions(statement: Statement) -> Statement | None:
    """Each long coefficient as the small fraction that it nearly is, if every one is.

    A float such as 3 / 3.4 has been rounded twice, and so is not the float of 15/17.
    """

    def number(x: fmpq) -> fmpq:
        if not _is_long(x):
            return x
        near = fmpq(*to_fraction(x).limit_denominator(_LARGEST_DENOMINATOR).as_integer_ratio())
        if to_float(abs(near / x - 1)) > _FEW_ULPS:
            raise _TooFarError
        return near

    def linear(given: Linear) -> Linear:
        return {k: number(x) for k, x in given.items()}

    def forms(given: Sequence[Form]) -> tuple[Form, ...]:
        return tuple(map_form(form, number) for form in given)

    try:
        vectors = (
            replace(v, definition=v.definition and linear(v.definition)) for v in statement.vectors
        )
        changed = _with(statement, tuple(vectors), forms)
    except _TooFarError:
        return None
    return None if changed == statement else changed


def _with(
    statement: Statement,
    vectors: tuple[NamedVector, ...],
    forms: Callable[[Sequence[Form]], tuple[Form, ...]],
) -> Statement:
    return replace(
        statement,
        vectors=vectors,
        constraints=forms(statement.constraints),
        objectives=forms(statement.objectives),
        equalities=forms(statement.equalities),
    )


def _moved(linear: Linear, change: Coordinates, motions: list[Coordinates]) -> Linear:
    """Nearly the same combination, with its motion changed by that much."""
    if change.is_zero():
        return linear
    # A long coefficient was rounded, so it is the first to move; a short one was probably typed.
    terms = sorted(linear, key=lambda k: (motions[k].length(), -linear[k].height_bits()))
    width = max(change.length(), *(motions[k].length() for k in terms))
    floats = np.array([[to_float(motions[k][j]) for j in range(width)] for k in terms])
    terms = [terms[k] for k in first_independent(unit_rows(floats), 1e-6)]
    rows = [[*(motions[k][j] for k in terms), change[j]] for j in range(width)]
    solved, rank = fmpq_mat(rows).rref()
    if rank > len(terms):
        raise _TooFarError
    changes = {k: solved[place, len(terms)] for place, k in enumerate(terms)}
    largest = max(map(abs, linear.values()))
    if any(to_float(abs(x) / largest) > _LARGEST_CHANGE for x in changes.values()):
        raise _TooFarError
    return {k: factor + changes.get(k, 0) for k, factor in linear.items()}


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
    except (_TooFarError, ZeroDivisionError):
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
        if any(map(_is_long, exact[v].coeffs())) and not any(map(beside[v].get, (v, *moved))):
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
    places = [(r, index) for r, own in enumerate(values) for index in own if _is_long(own[index])]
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
        raise _TooFarError
    # A short coefficient was probably typed, so it is the last to move.
    units = [abs(to_float(x)) / (1 if _is_long(x) else 1e3) for x in numbers]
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
    if any(to_float(abs(x / numbers[k])) > _LARGEST_CHANGE for k, x in changes.items()):
        raise _TooFarError
    return changes


def _multiplied_out(statement: Statement, exact: list[Coordinates], moved: set[int]) -> Statement:
    """Define by the unknowns each vector that has moved, or whose definition has one that did."""
    vectors = list(statement.vectors)
    for index, vector in enumerate(vectors):
        if index in moved or not moved.isdisjoint(vector.definition or ()):
            weights = {statement.unknowns[a]: x for a, x in _entries(exact[index])}
            vectors[index] = replace(vector, definition=weights)
    return replace(statement, vectors=tuple(vectors))
