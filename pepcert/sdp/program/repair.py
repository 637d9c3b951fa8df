"""Moving rounded coefficients in their last digits, so that an identity holds exactly.

The weights of POGM let a slope move from one term of the sum to the other. In floats they miss
that by an ulp, and since the slope can be as large as one likes, no bound is left at all.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat

from pepcert.conic.rationals import first_independent, unit_rows
from pepcert.exact.forms import Form, Linear, map_form
from pepcert.exact.numbers import to_float, to_fraction
from pepcert.exact.statement import Coordinates, NamedVector, Statement, combine

LARGEST_CHANGE, _FEW_ULPS = 2.0**-42, 2.0**-49
_SHORT_BITS, _LARGEST_DENOMINATOR = 40, 10**5


class _TooFarError(Exception):
    """The miss is no rounding error."""


def is_long(coefficient: fmpq) -> bool:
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
        if not is_long(x):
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
    if any(to_float(abs(x) / largest) > LARGEST_CHANGE for x in changes.values()):
        raise _TooFarError
    return {k: factor + changes.get(k, 0) for k, factor in linear.items()}
