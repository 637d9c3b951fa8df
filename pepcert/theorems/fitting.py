"""Formulas in n that might pass through some enclosures. Nothing here is trusted."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.conic.rationals import simplest_near
from pepcert.exact.numbers import to_float
from pepcert.theorems.claimed import tidy

#: The degrees above and below the line. A fit needs fewer numbers than it has enclosures.
_DEGREES = sorted(itertools.product(range(3), range(5)), key=sum)
_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10)
#: With longer coefficients, a formula could follow any smooth curve to within an enclosure.
_MOST_BITS = 28
#: Of a `quotient`: the most terms, and the largest coefficient.
_MOST_TERMS, _LARGEST = 6, 40


class _TooLongError(Exception):
    """No short fraction is that near."""


def candidates(values: Floats, params: Iterable[fmpq], scales: Iterable[fmpq]) -> Iterator[Any]:
    """For the values at n = 1, 2, ...; the simplest first.

    A coefficient may be a short fraction times a parameter or its inverse, and times a scale.
    """
    factors = [fmpq(1), *(c**e for c in params if c for e in (1, -1))]
    units = [*dict.fromkeys(a * b for b in (fmpq(1), *scales) for a in factors)]
    n, fits = sympy.Symbol("n"), [_fit(values, *degrees) for degrees in _DEGREES]
    ratio = (values[-1] / values[0]) ** (1 / (len(values) - 1))
    for tolerance in _TOLERANCES:
        with suppress(_TooLongError):
            yield _short(values[0] / ratio, tolerance, units) * _short(ratio, tolerance, units) ** n
        for top, bottom in (fit for fit in fits if fit[0][-1] and fit[1][-1]):
            with suppress(_TooLongError):
                p, q = (
                    sum(_short(c / w[-1], tolerance, units, 1) * n**d for d, c in enumerate(w))
                    for w in (top, bottom)
                )
                yield tidy(_short(top[-1] / bottom[-1], tolerance, units) * p / q)


def _fit(values: Floats, above: int, below: int) -> tuple[Floats, Floats]:
    points = np.arange(1.0, len(values) + 1)
    columns = [points**d * values[0] / values for d in range(above + 1)]
    columns += [-(points**d) for d in range(below + 1)]
    weights = np.linalg.svd(np.transpose(columns) / points[:, None] ** below)[2][-1]
    return weights[: above + 1] * values[0], weights[above + 1 :]


def _short(number: float, tolerance: float, units: Sequence[fmpq], least_size: float = 0) -> Any:
    def bits(fraction: fmpq) -> int:
        return int(fraction.p.bit_length() + fraction.q.bit_length())

    room = tolerance * max(abs(number), least_size)
    found = [simplest_near(number / unit, room / abs(unit)) for unit in map(to_float, units)]
    if bits(best := min(found, key=bits)) > _MOST_BITS:
        raise _TooLongError
    return sympy.Rational(str(best * units[found.index(best)]))


def quotient(
    values: Floats,
    tops: Sequence[Any],
    bottoms: Sequence[Any],
    points: Mapping[Any, Floats],
    tolerance: float,
) -> Any:
    """A quotient that is near the values, of the fewest of these terms; or None.

    Its coefficients are small whole numbers. `points` has each symbol's value at each place.
    """
    if abs(values).max() < tolerance:
        return sympy.Integer(0)
    terms = np.array([*tops, *bottoms], object)
    is_top = np.arange(len(terms)) < len(tops)
    evaluated = sympy.lambdify([*points], [*terms])(*points.values())
    columns = np.transpose([np.broadcast_to(column, values.shape) for column in evaluated])
    misses = np.where(is_top, -columns, columns * values[:, None])
    for size in range(2, _MOST_TERMS + 1):
        for chosen in map(list, itertools.combinations(range(len(terms)), size)):
            weights = np.linalg.svd(misses[:, chosen])[2][-1]
            whole = np.outer(weights / abs(weights).max(), range(1, _LARGEST + 1)).round()
            top = is_top[chosen]
            bottom = columns[:, chosen][:, ~top] @ whole[~top]
            is_near = (abs(misses[:, chosen] @ whole) < tolerance * abs(bottom)).all(axis=0)
            if is_near.any():
                summands = terms[chosen] * [sympy.Integer(w) for w in whole[:, is_near.argmax()]]
                return sympy.factor(sum(summands[top]) / sum(summands[~top]))
    return None
