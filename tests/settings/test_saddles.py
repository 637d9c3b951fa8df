"""The duality gap, against saddle functions whose gap has a closed form."""

import numpy as np
import pytest

import pepcert as pc
from pepcert import methods, problems

MEAN = {"h": 1, "output": "mean"}


def quadratic_game(a, b, c, angle):
    """a x^2/2 + b x y - c y^2/2, from a point of the unit circle."""
    return pc.Objective.from_saddle(
        lambda x, y: (a * x @ x - c * y @ y) / 2 + b * x @ y,
        lambda x, y: (a * x + b * y, b * x - c * y),
        ([np.cos(angle)], [np.sin(angle)]),
        pc.ConvexConcave(),
        solution=([0], [0]),
    )


def gap_on_a_grid(a, b, c, z):
    (x, y), disc = z, np.outer(np.linspace(0, 1, 200), np.exp(2j * np.pi * np.arange(400) / 400))
    u, v = disc.real, disc.imag
    return ((a * x * x - c * v * v - a * u * u + c * y * y) / 2 + b * (x * v - u * y)).max()


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (methods.extragradient, MEAN),
        (methods.descent_ascent, {"h": 0.5}),
        (methods.optimistic_gradient, {}),
        (methods.fast_extragradient, {}),
    ],
)
def test_no_game_has_a_wider_gap_than_the_bound(method, params):
    result = pc.certify(method, pc.ConvexConcave(), 3, metric="duality-gap", params=params)
    rng, gaps = np.random.default_rng(0), []
    for a, b, c in [(0, 1, 0), (0, 0.6, 0), (1, 0, 0), *rng.random((12, 3)) ** [3, 1, 3]]:
        a, b, c = np.array([a, b, c]) / max(1, np.linalg.norm([[a, b], [-b, c]], 2))
        end = pc.run(method, quadratic_game(a, b, c, rng.uniform(0, 6)), 3, params=params).x
        gaps.append(gap_on_a_grid(a, b, c, end))
    assert result.upper / 2 < max(gaps) <= result.upper
    assert result.relaxed


def test_extragradient_has_nemirovskis_bound():
    options = {"metric": "duality-gap", "params": MEAN}
    assert pc.certify(methods.extragradient, pc.ConvexConcave(), 4, **options).upper < 0.500001


def test_a_comparison_measures_the_gap():
    options = {"metric": "duality-gap", "params": MEAN}
    game = quadratic_game(0.3, 0.7, 0.1, 1)
    row = pc.compare(methods.extragradient, game, 2, **options).rows[-1]
    end = pc.run(methods.extragradient, game, 2, params=MEAN).x
    assert row.observed == pytest.approx(gap_on_a_grid(0.3, 0.7, 0.1, end), rel=1e-3)


def test_the_test_problem_is_a_member_and_its_value_has_its_gradients():
    game, rng = problems.game(6, mu=0.2), np.random.default_rng(0)
    (size, value), L = game.saddle, float(game.function_class.L)
    for z, w in rng.normal(size=(20, 2, 6)):
        change, signs = game.grad(z) - game.grad(w), np.where(np.arange(6) < size, 1, -1)
        assert change @ (z - w) >= 0.2 * (z - w) @ (z - w)
        assert np.linalg.norm(change) <= L * np.linalg.norm(z - w)
        slope = (value(z + 1e-6 * w) - value(z - 1e-6 * w)) / 2e-6
        assert slope == pytest.approx(signs * game.grad(z) @ w, abs=1e-7)


def test_a_function_that_is_not_concave_in_y_is_reported():
    comparison = pc.compare(
        methods.descent_ascent, quadratic_game(0, 0, -1, 1), 5, metric="distance2"
    )
    assert comparison.violations


def test_only_a_saddle_function_has_a_duality_gap():
    with pytest.raises(pc.InputError, match="duality-gap"):
        pc.certify(methods.extragradient, pc.LipschitzStronglyMonotone(), 1, metric="duality-gap")
