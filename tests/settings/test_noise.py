"""Unbiased noise and compression."""

from fractions import Fraction

import numpy as np
import pytest

import pepcert as pc
from pepcert import methods, problems

CLASS = pc.SmoothStronglyConvex("1/10", 1)


def on_the_flattest_quadratic(n, beta=0):
    """E |x_n|^2 on x^2/20, from the covariance of (x_k, x_{k-1})."""
    step, moments = np.array([[0.95 + beta, -beta], [1, 0]]), np.ones((2, 2))
    for _ in range(n):
        moments = step @ moments @ step.T + [[0.0025, 0], [0, 0]]
    return moments[0, 0]


@pytest.mark.parametrize("n", [10, 50])
def test_sgd_meets_the_usual_recursion(n):
    result = pc.certify(methods.stochastic_gradient, CLASS, n, metric="distance2")
    exact = Fraction(19, 20) ** (2 * n) + sum(Fraction(19, 20) ** (2 * k) for k in range(n)) / 400
    assert exact <= result.upper <= exact * (1 + Fraction(1, 10**6))
    assert n != 10 or round(float(result.upper), 6) == 0.374935
    assert (result.relaxed, result.lower) == (True, None)
    assert "expectation" in " ".join(result.notes)


def test_momentum_certifies_at_fifty_steps():
    options = {"metric": "distance2", "params": {"beta": 0.5}}
    result = pc.certify(methods.stochastic_gradient, CLASS, 50, **options)
    assert on_the_flattest_quadratic(50, 0.5) <= result.upper < 0.1


def test_the_problem_grows_like_the_horizon():
    def size(n):
        result = pc.certify(methods.stochastic_gradient, CLASS, n, metric="distance2")
        return len(result.certificate._claim.statement.constraints)

    assert size(48) <= 2.1 * size(24)


def test_a_later_point_may_depend_on_the_noise():
    """On x^2/2, the gradient at the noisy point is as large as the noise, and along it."""
    problem = pc.Problem()
    f = problem.function(pc.SmoothConvex())
    star = f.minimizer()
    noise = f.stochastic_grad(star, variance=4)
    problem.maximize(f.grad(star + noise) @ noise)
    assert float(problem.solve().upper) == pytest.approx(4, rel=1e-6)


def test_two_calls_at_one_point_halve_the_variance():
    problem = pc.Problem()
    f = problem.function(pc.SmoothConvex())
    star = f.minimizer()
    problem.maximize((sum(f.stochastic_grad(star, variance=4) for _ in range(2)) / 2) ** 2)
    assert float(problem.solve().upper) == pytest.approx(2, rel=1e-6)


def test_a_run_follows_its_seed_and_has_the_stated_variance():
    bowl = pc.Objective(lambda x: x @ x / 20, lambda x: x / 10, [0.6, 0.8], function_class=CLASS)
    ends = [
        pc.run(methods.stochastic_gradient, bowl, 10, params={"seed": seed, "variance": 1}).x
        for seed in [0, *range(300)]
    ]
    assert (ends[0] == ends[1]).all()
    expected = 0.95**20 + sum(0.95 ** (2 * k) for k in range(10)) / 4
    assert np.mean(np.sum(np.square(ends), axis=1)) == pytest.approx(expected, rel=0.2)


def test_a_compression_keeps_the_largest_entries():
    def once(f, x0, n):
        return f.compressed(x0, 0.1)

    assert pc.run(once, pc.Objective(np.sum, np.ones_like, [1, -4, 2, 3]), 1).x.tolist() == [
        0,
        -4,
        2,
        3,
    ]
    worst = pc.certify(
        lambda f, x0, n: x0 - f.compressed(f.grad(x0), 0.25),
        pc.SmoothStronglyConvex(1, 1),
        1,
        metric="distance2",
    )
    assert worst.lower <= Fraction(1, 4) <= worst.upper


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda f, x: f.stochastic_grad(x, variance=-1), "variance must not be negative"),
        (lambda f, x: f.compressed(f.grad(x), 1), "must be below 1"),
    ],
)
def test_bad_sizes_are_named(step, words):
    for attempt in (lambda m: pc.certify(m, CLASS, 1), lambda m: pc.run(m, problems.huber(), 1)):
        with pytest.raises(pc.InputError, match=words):
            attempt(lambda f, x0, n: x0 - step(f, x0))
