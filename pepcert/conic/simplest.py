"""The point of a cone that reads best: few numbers, and short fractions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeGuard

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.conic.cone import Block, Cone, Key, Minimizer
from pepcert.conic.faces import MARGIN, interior
from pepcert.conic.rationals import simplest_within
from pepcert.exact.forms import add_linear

_REWEIGHTINGS, _MOST_TRIES = 3, 40
#: What one kind of simplification may spend, counted as in one step of the solver.
_OPERATIONS = 3e8
#: While the point is near the edge of the cone, few numbers can be fixed and each try is slow.
_TRIES_AT_EDGE = 3
_ZERO = 1e-7
Inside = tuple[Cone, Floats]


def sparsest(
    inside: Inside, unit: Key, group: Callable[[Key], Key], price: Callable[[Key], float]
) -> Inside:
    """Without the numbers that a reweighted l1 cost leaves at zero.

    A number's `group` costs about the same however much of it is used.
    """
    cone = inside[0]
    priced = {b.key: group(b.key) for b in cone.blocks if b.size == 1 and price(b.key)}
    opposites = (
        Block(("minus", b.key), {(0, 0): add_linear([(fmpq(-1), b.columns[0, 0])])})
        for b in cone.blocks
        if b.is_free
    )
    signed = Minimizer(Cone(replace(b, is_free=False) for b in (*cone.blocks, *opposites)), unit)
    totals: Mapping[Key, float] = defaultdict(lambda: 1.0)
    unused: list[list[Key]] = []
    for _ in range(_REWEIGHTINGS):
        cost = {key: price(key) / (totals[own] + 0.01) for key, own in priced.items()}
        if (found := signed.least(cost | {("minus", key): c for key, c in cost.items()})) is None:
            break
        sizes, totals = {}, defaultdict(float)
        for key, own in priced.items():
            sizes[key] = abs(found[key] - found.get(("minus", key), 0))
            totals[own] += sizes[key]
        unused.append([key for key, size in sizes.items() if size < _ZERO])
    return next(
        filter(None, (interior(cone.without(keys), unit) for keys in unused[::-1][:2])), inside
    )


def fewest(inside: Inside, unit: Key, groups: list[list[Key]]) -> Inside:
    """Without each of these groups of blocks in turn, where a point is left."""
    tries = 0
    for keys in groups:
        if any(key in inside[0] for key in keys) and (tries := tries + 1) <= _affordable(inside[0]):
            found = interior(inside[0].without(keys), unit)
            inside = found if _is_roomy(found) else inside
    return inside


def is_small(cone: Cone) -> bool:
    return _affordable(cone) == _MOST_TRIES


def _affordable(cone: Cone) -> int:
    return int(min(_MOST_TRIES, max(3, _OPERATIONS / (len(cone.rows) ** 2 * len(cone.columns)))))


def _is_roomy(inside: Inside | None) -> TypeGuard[Inside]:
    """Near the cone's edge a point has long fractions."""
    spectra = (np.linalg.eigvalsh(X) for _, X in inside[0].squares(inside[1])) if inside else ()
    return min((lengths[0] for lengths in spectra), default=0) > 10 * MARGIN


def shortest(inside: Inside, unit: Key, keys: list[Key]) -> Inside:
    """With these numbers fixed in turn, each at the simplest fraction that is left to it."""
    minimizer, choices = Minimizer(inside[0], unit), 0
    for key in keys:
        if key not in inside[0] or minimizer.is_fixed(key):
            continue
        choices += 1
        if choices > (_affordable(inside[0]) if _is_roomy(inside) else _TRIES_AT_EDGE):
            break
        now = inside[1][inside[0].starts[key]] / inside[1][inside[0].starts[unit]]
        ends = (minimizer.least({key: sign}) for sign in (1, -1))
        low, high = (
            now - sign * (1 + abs(now)) if end is None else end[key]
            for sign, end in zip((1, -1), ends, strict=True)
        )
        for room in (_ZERO, (low - high) / 10):
            if value := simplest_within(*sorted((low - room, high + room))):
                cone = inside[0].with_equations([{key: fmpq(1), unit: -value}])
            else:
                cone = inside[0].without([key])
            if _is_roomy(found := interior(cone, unit)):
                inside, minimizer = found, Minimizer(found[0], unit)
                break
    return inside
