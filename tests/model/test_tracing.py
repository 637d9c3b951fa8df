"""Tracing, exact coefficients, Scheme and Problem."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_tight, started

import pepcert as pc
from pepcert import methods


def steps_of(method, n=1, L=1):
    return pc.Scheme.from_method(method, pc.SmoothConvex(L), n).steps


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (0.1, "1/10"),
        (1 / 3, "1/3"),
        (1e-7, "1e-7"),
        (np.float64(0.3), "3/10"),
        (np.float32(0.5), "1/2"),
        (np.int64(2), "2"),
        (np.array(0.7), "7/10"),
        (Fraction(10**20 + 1, 10**20 + 3), Fraction(10**20 + 1, 10**20 + 3)),
        (math.sqrt(2), "1.4142135623730951"),
    ],
)
def test_a_coefficient_means_what_was_typed(typed, meant):
    assert steps_of(lambda f, x0, n: x0 - typed * f.grad(x0)) == ((Fraction(meant),),)


@pytest.mark.parametrize("L", [3, 0.7, 1e-6, Fraction(22, 7)])
def test_dividing_by_L_stays_exact(L):
    assert steps_of(lambda f, x0, n: x0 - 1.1 / f.L * f.grad(x0), L=L) == ((Fraction(11, 10),),)


def test_everyday_python_works_in_a_method():
    def method(f, x0, n):
        x, velocity, gradients = x0.copy(), 0 * x0, []
        for _ in range(n):
            gradients.append(f.grad(x))
            velocity += np.zeros_like(x0) + sum(gradients[-1:]) / math.sqrt(f.L)
            x -= np.dot([0.5, 0.5], [velocity, velocity]) / np.sqrt(f.L)
            velocity *= np.linspace(f.mu, f.L, 9)[0]
        assert f"{f.L:.2f}" == "4.00"
        return +x

    assert_encloses(pc.certify(method, pc.SmoothConvex(4), 3), Fraction(4, 14))


def test_a_nonlinear_recurrence_on_the_constants_does_not_blow_up():
    def method(f, x0, n):
        h = f.L / 3
        for _ in range(60):
            h = (h + 1 / h) / 2
        return x0 - h * f.grad(x0)

    assert_encloses(pc.certify(method, pc.SmoothConvex(), 1), Fraction(1, 6))


def test_returning_and_yielding_agree():
    def returning(f, x0, n):
        *_, x = methods.heavy_ball(f, x0, n)
        return x

    for metric in ("gap", "min-gradient2"):
        one, other = (
            pc.certify(m, pc.SmoothConvex(), 4, metric=metric)
            for m in (returning, methods.heavy_ball)
        )
        assert max(one.lower, other.lower) <= min(one.upper, other.upper)


def test_the_same_point_computed_twice_has_one_gradient():
    def method(f, x0, n):
        g = f.grad(x0)
        assert f.grad((x0 - g) / 3 + (2 * x0 + g) / 3) is g
        assert f.grad(x0 + g / 10**40) is not g
        return x0

    assert steps_of(method)[0] == (Fraction(-1, 10**40),)


def test_weights_that_miss_1_by_an_ulp_are_repaired_and_recorded():
    def method(f, x0, n):
        a = 1 / math.sqrt(3)
        assert Fraction(repr(a)) + Fraction(repr(1 - a)) != 1
        return (1 - a) * x0 + a * (x0 - f.grad(x0))

    result = pc.certify(method, pc.SmoothConvex(), 1)
    assert_encloses(result, 1 / (4 / math.sqrt(3) + 2))
    assert any("repaired" in note for note in result.notes)
    assert pc.certify(methods.heavy_ball, pc.SmoothConvex(), 2).notes == ()


def test_a_subgradient_after_a_proximal_step_need_not_be_the_one_it_used():
    def method(f, x0, n):
        x = f.prox(x0, 2)
        return x - f.grad(x)

    # From the minimizer the proximal step stays put, yet the oracle may return any subgradient.
    result = pc.certify(method, pc.LipschitzConvex(1), 1, metric="distance2", initial_bound=1e-4)
    assert result.lower >= 0.999


def test_an_averaged_proximal_method_on_a_function_with_kinks():
    def method(f, x0, n):
        return sum(methods.proximal_point(f, x0, n)) / n

    result = pc.certify(method, pc.Convex(), 4)
    assert_tight(result)
    assert Fraction(1, 10) <= result.upper <= Fraction(1, 8)  # On c|x|; by Jensen's inequality.


def test_scheme_of_heavy_ball():
    scheme = pc.Scheme.from_method(methods.heavy_ball, pc.SmoothStronglyConvex(1, 7), 3)
    assert scheme == pc.Scheme([[1], [0.5, 1], [0.25, 0.5, 1]])
    assert scheme.totals == ((1,), (1.5, 1), (1.75, 1.5, 1))
    assert pc.Scheme.from_totals(scheme.totals) == scheme
    assert pc.Scheme(np.array([[1, 0, 0], [0.5, 1, 0], [0.25, 0.5, 1]])) == scheme


@pytest.mark.parametrize(
    "method", [methods.ogm, methods.item, methods.triple_momentum, methods.fgm]
)
def test_a_method_converts_to_a_scheme_and_back(method):
    cls = pc.SmoothStronglyConvex(0.3, 3)
    scheme = pc.Scheme.from_method(method, cls, 5)
    assert pc.Scheme.from_method(scheme, cls, 5) == scheme
    direct, through = pc.certify(method, cls, 5), pc.certify(scheme, cls, 5)
    assert_tight(through)
    assert max(direct.lower, through.lower) <= min(direct.upper, through.upper)


def one_gradient_step(L):
    problem, f, x_star, x0 = started(pc.SmoothConvex(L))
    problem.maximize(f.value(x0 - f.grad(x0) / L) - f.value(x_star))
    return problem


def test_a_problem_written_by_hand():
    assert_encloses(one_gradient_step(3).solve(), Fraction(1, 2))


def test_to_cvxpy():
    assert one_gradient_step(3).to_cvxpy().solve(solver="CLARABEL") == pytest.approx(0.5, rel=1e-6)


def test_problems_in_threads_do_not_interfere():
    with ThreadPoolExecutor(4) as pool:
        for L, result in enumerate(
            pool.map(lambda L: one_gradient_step(L).solve(), range(1, 9)), 1
        ):
            assert_encloses(result, Fraction(L, 6))


def test_two_functions_and_no_minimizer():
    """A gradient step contracts by 1 - mu/L, and a proximal step does not expand."""
    problem = pc.Problem()
    f, h = problem.function(pc.SmoothStronglyConvex(0.25, 1)), problem.function(pc.Convex(), "h")
    x, y = problem.point("x"), problem.point("y")
    problem.require((x - y) ** 2 <= 1)
    problem.maximize((h.prox(x - f.grad(x), 1) - h.prox(y - f.grad(y), 1)) ** 2)
    result = problem.solve()
    assert_encloses(result, Fraction(9, 16))
    f, h = result.worst_case_of("f"), result.worst_case_of("h")
    x, y = (h.prox(f.vectors[name] - f.grad(f.vectors[name]), 1) for name in "xy")
    assert (x - y) @ (x - y) == pytest.approx(9 / 16, rel=1e-6)
