"""Conditions on three samples that hold for every value of a parameter.

They are those of Rubbens, Hendrickx and Taylor (2025). Each value gives a plain inequality.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from flint import fmpq

from pepcert.classes.operators import (
    LipschitzStronglyMonotone,
    cocoercive_slack,
    lipschitz_slack,
    monotone_slack,
)
from pepcert.classes.structured import SmoothLojasiewicz
from pepcert.exact.algebra import Scalar
from pepcert.exact.conditions import Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import constant, to_float
from pepcert.model.draft import Family
from pepcert.model.members import Member
from pepcert.model.partition import Partition


def for_every_alpha(cls: SmoothLojasiewicz, member: Member) -> Iterator[Family]:
    def weights(share: Any) -> Sequence[Any]:
        numbers = *cls._constants().values(), cls._widest()
        mu, L, widest = numbers if isinstance(share, fmpq) else map(to_float, numbers)
        weight = cls._weight(a := share * widest, mu, L)
        return 1 + 0 * a, -weight * (1 - a) ** 2, weight

    star = next(answer.triple for answer in member.answers if answer.gradient is None)
    pairs = itertools.permutations(member.triples(), 2)
    yield Family(1, weights, [cls._strengthening(i, j, star) for i, j in pairs])


def of_operator(cls: FunctionClass, samples: Sequence[Triple]) -> Iterator[Family]:
    """With a and b the slacks of the class's two conditions, in either order, and s, t >= 0:

    (1 + t) b_ij + s (1 + t) (a_jk + t a_ik) + s^2 t (b_jk + t b_ik) >= s t (a_ij + c b_ij).
    """
    known, mu = cls._constants(), cls._constants()["mu"]
    is_lipschitz = isinstance(cls, LipschitzStronglyMonotone)
    c = 2 * mu / known["L"] if is_lipschitz else -2 * (1 - 2 * known["beta"] * mu)

    @cache
    def slacks(i: int, j: int) -> tuple[Scalar, Scalar]:
        monotone = monotone_slack(*(pair := (samples[i], samples[j])), mu)
        if is_lipschitz:
            return lipschitz_slack(*pair, known["L"]), 2 * known["L"] * monotone
        return cocoercive_slack(*pair, known["beta"]), monotone

    def weights(u: Any, v: Any) -> Sequence[Any]:
        """For s = u/(1 - u) and t = v/(1 - v), with the denominators cleared."""
        cross, factor = u * (1 - u) * v * (1 - v), c if isinstance(u, fmpq) else to_float(c)
        on_a = -cross, u * (1 - u) * (1 - v), u * (1 - u) * v
        return *on_a, (1 - u) ** 2 * (1 - v) - factor * cross, u * u * v * (1 - v), u * u * v * v

    triples = itertools.permutations(range(len(samples)), 3)
    pairs = [[slacks(*sorted(pair)) for pair in ((i, j), (j, k), (i, k))] for i, j, k in triples]
    rows = [
        [each[side] for side in order for each in three]
        for three in pairs
        for order in ((0, 1), (1, 0))
    ]
    yield Family(2, weights, rows)


def by_blocks(L: Sequence[Any], blocks: Partition, samples: Sequence[Triple]) -> Iterator[Family]:
    """w S_ik + (1 - w) S_ij >= w (1 - w) (N_jk^l - N_jk^m), where S is the slack along block m."""

    @cache
    def change(i: int, j: int, m: int) -> Any:
        return (blocks.block(samples[i].g, m) - blocks.block(samples[j].g, m)) ** 2 / (
            2 * constant(L[m])
        )

    @cache
    def slack(i: int, j: int, m: int) -> Any:
        one, other = samples[i], samples[j]
        return one.f - other.f - other.g @ (one.x - other.x) - change(i, j, m)

    every = range(len(samples))
    choices = itertools.product(
        every, itertools.combinations(every, 2), itertools.permutations(range(len(L)), 2)
    )
    rows = [
        (slack(i, k, m), slack(i, j, m), change(j, k, m), change(j, k, other))
        for i, (j, k), (m, other) in choices
    ]
    yield Family(1, lambda w: (w, 1 - w, w * (1 - w), -w * (1 - w)), rows)
