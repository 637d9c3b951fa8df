"""The search for a cycle of a method with one gradient a step.

A cycle can be taken to be symmetric under a shift of its points, so that its Fourier modes are
orthogonal and their squared sizes solve a linear program (Goujaud, Taylor and Dieuleveut, 2023).
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from flint import fmpq
from scipy import optimize

from pepcert.arrays import Floats
from pepcert.exact.numbers import round_to_digits, to_float
from pepcert.exact.statement import Coordinates
from pepcert.proof.evidence import RejectedError, Witness
from pepcert.proof.rates.checks import CycleClaim, check_cycle
from pepcert.proof.rates.recurrence import Recurrence
from pepcert.sdp.program.chart import rational
from pepcert.sdp.program.rational_matrices import as_matrix, solutions_near


def find_cycle(recurrence: Recurrence, longest: int) -> CycleClaim | None:
    if len(recurrence.queries) > 1 or len(recurrence.classes) > 1:
        return None
    for period in range(2, longest + 1):
        if (found := _gradient(recurrence, period)) is not None:
            for digits in (3, 12):
                with suppress(RejectedError, ZeroDivisionError):
                    return _rounded(recurrence, *found, digits)
    return None


def _gradient(recurrence: Recurrence, period: int) -> tuple[Floats, float] | None:
    """A first gradient in R^period, whose shifts are the later ones; and f - f* on the cycle."""
    size, (cls,) = len(recurrence.start), recurrence.classes
    rows = as_matrix([*recurrence.following, recurrence.queries[0][1]], size + 1).tolist()
    step = np.array([list(map(to_float, row)) for row in rows])
    angles = 2 * np.pi * np.arange(1, period // 2 + 1) / period
    systems = np.exp(1j * angles)[:, None, None] * np.eye(size) - step[:size, :size]
    gains = np.linalg.pinv(systems) @ step[:size, size] @ step[size, :size] + step[size, size]
    if not (abs(gains) > 0).all():
        return None
    x, g, unit = gains / abs(gains), 1 / abs(gains), to_float(cls._constants().get("L", fmpq(1)))
    turns = np.exp(1j * np.outer(np.arange(1, period), angles))
    pairs = [((x * t, g * t, x, g), (1, 1)) for t in turns]
    pairs += [((x, g, 0 * x, 0 * g), (1, 0)), ((0 * x, 0 * g, x, g), (0, 1))]
    slacks = []
    for condition in cls._conditions().values():
        for vectors, has_value in pairs:
            terms = [
                to_float(c) * vectors[a] * np.conj(vectors[b])
                for (a, b), c in condition.entries.items()
            ]
            value = sum(to_float(c) * has_value[k] for k, c in condition.form.values.items())
            slacks.append([*np.sum(terms, axis=0).real / unit, value, -1])
    count = len(angles)
    best = optimize.linprog(
        -np.eye(count + 2)[-1],
        -np.array(slacks),
        np.zeros(len(slacks)),
        [[1] * count + [0, 0]],
        [1],
        [(0, None)] * count + [(None, None)] * 2,
    )
    if not best.success or best.x[-1] < -1e-12:
        return None
    waves = np.cos(np.outer(np.arange(period), angles))
    waves /= np.linalg.norm(waves, axis=0)
    return waves @ (g * np.sqrt(best.x[:count].clip(0))), best.x[count] * unit


def _rounded(recurrence: Recurrence, gradient: Floats, value: float, digits: int) -> CycleClaim:
    period, size = len(gradient), len(recurrence.start)
    scale = abs(gradient).max()
    first = [fmpq(round(entry / scale * 10**digits), 10**digits) for entry in gradient[:-1]]
    first.append(-sum(first, fmpq(0)))
    # Coordinate j of every vector is a cycle of its own: coordinate 0, j steps later.
    equations = [
        {((k + 1) % period) * size + i: fmpq(-1), period * size: linear.get(size, 0) * first[k]}
        | {k * size + j: c for j, c in linear.items() if j < size}
        for k in range(period)
        for i, linear in enumerate(recurrence.following)
    ]
    equations += [{k * size + i: fmpq(1) for k in range(period)} for i in range(size)]
    zeros = np.zeros(period * size)
    if (states := next(solutions_near(equations, zeros, zeros + 1, [1]), None)) is None:
        raise RejectedError("the gradients have no periodic state")
    vectors = [
        *(states[i::size] for i in range(size)),
        *(first[k:] + first[:k] for k in range(period)),
    ]
    height = round_to_digits(rational(value / scale**2), digits + 1, up=True)
    values = () if recurrence.classes[0]._is_operator else (fmpq(0), *[height] * period)
    claim = CycleClaim(recurrence, period, Witness(tuple(map(Coordinates, vectors)), values))
    check_cycle(claim)
    return claim
