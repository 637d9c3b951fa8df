"""The same inequalities with one product a row, which makes a solver's step nine times cheaper.

Measure x and g from a reference sample, and put g~ = g - mu x, x+ = x - g~/(L - mu) and
phi = f - <g_ref, x> - (mu/2)|x|^2 - |g~|^2/(2 (L - mu)). Then the interpolation condition is
phi_i - phi_j >= <g~_j, x+_i - x+_j>. The values are free, so no multiplier changes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pepcert.arrays import Floats, Indices
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import SampledFunction
from pepcert.sdp.program.inequalities import Family, Inequalities
from pepcert.sdp.program.rows import Rows, without_noise


def shortened(inequalities: Inequalities, numbers: Indices, vectors: Floats, rows: Rows) -> Rows:
    """`rows`, which are these inequalities in these vectors, with phi in the place of f."""
    padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
    is_long = np.ones(len(rows), bool)
    products: list[tuple[Floats, Floats, Indices]] = []
    offsets: list[tuple[Floats, Floats, Indices]] = []
    for family, places, samples in inequalities.by_family(numbers):
        function = inequalities.statement.functions[family.function]
        if _can_be_tilted(family):
            slopes, ends, terms = _tilted(function, *padded[family.vectors.T])
            i, j = samples.T
            products.append((slopes[j], _difference(ends[j], ends[i]), places))
            offsets += [(left, right, family.values) for left, right in terms]
        elif _is_difference_of_squares(family):
            u, v = (
                np.sqrt(abs(to_float(c))) * family.mixed(factor, samples, padded)
                for c, factor, _ in sorted(family.form.products, key=lambda product: -product[0])
            )
            products.append((_difference(u, v), _difference(u, -v), places))
        else:
            continue
        is_long[places] = False
    for left, right, values in offsets:
        row, sample = np.nonzero(rows.linear[:, values] * is_long[:, None])
        products.append((rows.linear[row, values[sample], None] * left[sample], right[sample], row))
    kept = is_long[rows.owner]
    products.append((rows.left[kept], rows.right[kept], rows.owner[kept]))
    left, right, owner = map(np.concatenate, zip(*products, strict=True))
    return replace(rows, left=left, right=right, owner=owner)


def _can_be_tilted(family: Family) -> bool:
    return (
        family.is_by_curvature
        and len(family.form.products) > 1
        and len(set(family.values.tolist())) == len(family.values) > 0
    )


def _is_difference_of_squares(family: Family) -> bool:
    squares = [c for c, u, v in family.form.products if u == v]
    return (
        not family.form.values
        and len(squares) == len(family.form.products) == 2
        and squares[0] * squares[1] < 0
    )


def _tilted(
    function: SampledFunction, x: Floats, g: Floats
) -> tuple[Floats, Floats, list[tuple[Floats, Floats]]]:
    """g~, x+, and the products that make up f - phi."""
    mu, L = function.function_class._curvatures()
    reference = function.samples.index(function.minimizer or function.samples[0])
    x = _difference(x, x[reference])
    slopes = _difference(_difference(g, g[reference]), to_float(mu) * x)
    moves = slopes * (0 if L is None else to_float(1 / (L - mu)))
    terms = [(g[reference] + to_float(mu) / 2 * x, x), (slopes / 2, moves)]
    return slopes, _difference(x, moves), terms


def _difference(a: Floats, b: Floats) -> Floats:
    return without_noise(a - b, abs(a) + abs(b))
