"""An instance that attains a proof's bound exactly, so that there is no gap.

It lies in the remainder's kernel, and every inequality with a positive multiplier is an equality at
it. Those are linear equations in its inner products, and are solved exactly.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats, Indices
from pepcert.conic.rationals import solutions_near
from pepcert.exact.forms import Linear, add_forms
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement, combine, inner
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import RejectedError, Witness
from pepcert.proof.lower import proved_lower_bound
from pepcert.sdp.program.inequalities import Inequalities

COARSE_TO_FINE = (0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10, 1e-13)


def along(statement: Statement, directions: Sequence[Linear]) -> list[Coordinates]:
    """Each named vector, with one coordinate for each direction."""
    position = {index: k for k, index in enumerate(statement.unknowns)}
    return statement.expand(
        lambda index, _: Coordinates([d.get(position[index], 0) for d in directions])
    )


def without_gap(
    proof: Claim, inequalities: Inequalities, support: Indices, sizes: Floats
) -> Claim | None:
    """Find an instance in the remainder's kernel that attains the bound."""
    statement, near = proof.statement, proof.witness
    assert proof.multipliers is not None
    upper = proof.upper or fmpq(0)
    if (
        near is None
        or not proof.is_closed
        or inequalities.statement.vectors[len(statement.vectors) :]
    ):
        return None
    kernel, images = proof.multipliers.kernel, near.images(list(near.vectors))
    pairs = list(itertools.combinations_with_replacement(range(len(kernel)), 2))
    pivots = [min(direction) for direction in kernel]
    guess = np.array(
        [
            *(to_float(inner(near.vectors[pivots[a]], images[pivots[b]])) for a, b in pairs),
            *map(to_float, near.values),
        ]
    )
    sizes = sizes[pivots]
    values = max(abs(guess[len(pairs) :]).max(initial=0), 1e-300)
    units = np.array([*(sizes[a] * sizes[b] for a, b in pairs), *[values] * len(near.values)])
    vectors = along(statement, kernel)

    def equation(number: int) -> Linear:
        form, row = add_forms(inequalities.exact_terms(number)), defaultdict[int, fmpq](fmpq)
        for c, left, right in form.products:
            u, v = combine(left, vectors), combine(right, vectors)
            for k, (a, b) in enumerate(pairs):
                row[k] += c * (u[a] * v[b] + (u[b] * v[a] if a != b else 0))
        row[len(guess)] = form.constant - (upper if number < len(statement.objectives) else 0)
        return row | {len(pairs) + index: c for index, c in form.values.items()}

    def is_active(row: Linear) -> bool:
        terms = [to_float(c) * (guess[k] if k < len(guess) else 1) for k, c in row.items()]
        size = sum(abs(to_float(c)) * units[k] for k, c in row.items() if k < len(guess))
        return abs(sum(terms)) <= 1e-6 * size

    rows = list(map(equation, range(len(inequalities))))
    for chosen in ([rows[r] for r in support], [*filter(is_active, rows)]):
        for x in solutions_near(chosen, guess, units, COARSE_TO_FINE[3:]):
            entries = dict(zip(pairs, x, strict=False))
            used = [a for a in range(len(kernel)) if entries[a, a]]
            witness = Witness(
                tuple(Coordinates([vectors[i][a] for a in used]) for i in statement.unknowns),
                tuple(x[len(pairs) :]),
                [[entries[min(a, b), max(a, b)] for b in used] for a in used] or None,
            )
            with suppress(RejectedError):
                if proved_lower_bound(statement, witness) == proof.upper:
                    return replace(proof, attained=proof.upper, witness=witness)
    return None
