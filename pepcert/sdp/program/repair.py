"""Moving rounded coefficients in their last digits, so that a symmetry holds exactly.

The weights of POGM let a slope move from one term of the sum to the other. In floats they miss
that by an ulp, and since the slope can be as large as one likes, no bound is left at all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from flint import fmpq, fmpq_mat

from pepcert.exact.forms import Form, Linear
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine
from pepcert.sdp.program.rational_matrices import first_independent, unit_rows

_LARGEST_CHANGE = 2.0**-42


class _TooFarError(Exception):
    """The miss is no rounding error."""


def repaired(
    statement: Statement, directions: Sequence[Sequence[fmpq]], invariants: Sequence[Linear]
) -> Statement | None:
    """The statement in which no invariant moves; a direction has each named vector's motion."""
    count, points = (
        len(directions),
        [k for k in statement.unknowns if statement.vectors[k].is_point],
    )
    by_newest = {max(linear): linear for linear in reversed(invariants) if linear}
    # After the directions come the weights on each unknown point, which must stay as they are.
    motions: list[Coordinates] = []
    vectors = list(statement.vectors)

    def steady(linear: Linear) -> Linear:
        is_invariant = linear in invariants
        return (
            _moved(linear, -combine(linear, motions).truncate(count), motions)
            if is_invariant
            else linear
        )

    def forms(given: Sequence[Form]) -> tuple[Form, ...]:
        return tuple(
            replace(form, products=tuple((c, steady(u), steady(v)) for c, u, v in form.products))
            for form in given
        )

    try:
        for index, vector in enumerate(statement.vectors):
            if (definition := vector.definition) is None:
                own = [*(z[index] for z in directions), *(fmpq(int(k == index)) for k in points)]
                motions.append(Coordinates(own))
                continue
            motions.append(combine(definition, motions))
            if (linear := by_newest.get(index)) is not None and linear[index]:
                change = -combine(linear, motions).truncate(count) / linear[index]
                vectors[index] = replace(vector, definition=_moved(definition, change, motions))
                motions[index] = motions[index] + change
        return replace(
            statement,
            vectors=tuple(vectors),
            constraints=forms(statement.constraints),
            objectives=forms(statement.objectives),
            equalities=forms(statement.equalities),
        )
    except _TooFarError:
        return None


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
