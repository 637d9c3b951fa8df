"""Signs of formulas on ranges, against their values at many points."""

import itertools
import random

import pytest
from flint import fmpq

from pepcert.exact.ratios import K, Ratio
from pepcert.proof.theorems.domain import Domain, Range, Root

P, Q, U = map(Ratio.symbol, ("p0", "p1", "u0"))
ZERO, ONE = Ratio(0), Ratio(1)


def on(*ranges):
    return Domain({}, {}, {f"p{i}": Range("p", *ends) for i, ends in enumerate(ranges)})


@pytest.mark.parametrize(
    ("domain", "formula", "weakly", "strictly"),
    [
        (on((ZERO, ONE)), P * (1 - P), True, True),
        (on((ZERO, ONE, False, True)), P * (1 - P), True, False),
        (on((ZERO, ONE, True, False)), P * (1 - P), True, False),
        (on((ZERO, ONE, True, True)), 1 - 3 * P + 3 * P * P, True, True),
        (on((ZERO, ONE)), (1 - 3 * P) ** 2, True, False),
        (on((ZERO, Ratio(2))), 1 - P, False, False),
        (on((ZERO, ONE, False, True)), 1 / (1 - P), False, False),
        (on((ZERO, None)), P * P - P + 1, True, True),
        (on((None, ONE, False, True)), 1 - P, True, False),
        (on((None, None)), P * P + P + 1, True, True),
        (on((None, None)), P + 1, False, False),
        (on((ZERO, ONE), (ZERO, 2 / (1 + P), False, True)), 2 - Q - P * Q, True, False),
        (on((ZERO, ONE), (ZERO, 2 / (1 + P), False, True)), 2 - Q, True, True),
        (on((ZERO, None)), (P - 10) ** 2 + 1, True, True),
        (on((ZERO, None)), (P - 10) ** 2 - fmpq(2, 10**6), False, False),
        (on((None, None)), (P + 10) ** 4 - P, True, True),
        (on((None, None)), (P + 10) ** 4 + P, False, False),
        (on((ZERO, ONE)), (3 * P - 1) ** 2 + fmpq(1, 10**9), True, True),
        (on((ZERO, ONE)), (2 * P * P - 1) ** 2, True, False),
        (on((ZERO, ONE)), K + 1 - P, True, True),
        (on((ZERO, ONE)), K - P, False, False),
    ],
)
def test_a_known_sign(domain, formula, weakly, strictly):
    found = [domain.is_nonnegative(formula, strictly=each) for each in (False, True)]
    assert found == [weakly, strictly]


@pytest.mark.slow
def test_a_sign_that_is_shown_holds_at_every_point_tried():
    rng, shown = random.Random(0), 0
    for _ in range(300):
        closed = [rng.random() < 0.5 for _ in range(4)]
        domain = on((ZERO, ONE, *closed[:2]), (-P, 2 - P, *closed[2:]))
        formula = sum(
            rng.randint(-1, 3) * P ** rng.randint(0, 2) * Q ** rng.randint(0, 2) * K ** (i % 2)
            for i in range(4)
        )
        strictly = rng.random() < 0.5
        if domain.is_nonnegative(formula, strictly=strictly):
            shown += 1
            shares = [range(1 - low, 6 + high) for low, high in (closed[:2], closed[2:])]
            for a, b, k in itertools.product(*shares, (0, 1, 7)):
                value = formula.at({"p0": fmpq(a, 6), "p1": fmpq(2 * b - a, 6), "k": k}).number
                assert value > 0 if strictly else value >= 0
    assert shown >= 20


def test_a_root_with_a_denominator_is_reduced():
    root = Root("a", 1 / P, K / P, ZERO)
    domain = Domain({}, {"u0": root}, {"p0": Range("L", ZERO, None)})
    assert domain.is_zero(P * U**3 - U * U - K * U)
    assert not domain.is_zero(P * U**3 - U * U)
