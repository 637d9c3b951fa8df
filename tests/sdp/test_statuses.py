"""What is said when there is no tight bound, and which solver is used."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_encloses_digits, started, theta

import pepcert as pc
from pepcert import methods
from pepcert.sdp.solvers import SOLVERS, interior_point, through_cvxpy


def weight_decay(f, x0, n):
    x = x0
    for _ in range(n):
        x = 0.999 * x - f.grad(x) / f.L
    return x


def overshoot(f, x0, n):
    return 2 * f.prox(x0, 1) - x0


@pytest.mark.parametrize(
    ("method", "cls", "options", "words"),
    [
        (methods.gd, pc.SmoothConvex(), {"initial": "gap", "metric": "distance2"}, "flat"),
        (methods.gd, pc.SmoothConvex(), {"initial": "gradient2"}, "gentle slope"),
        (lambda f, x0, n: x0 - f.grad(x0), pc.Convex(), {}, "subgradient"),
        (weight_decay, pc.SmoothStronglyConvex(0.1), {}, "origin"),
        (overshoot, pc.Convex(), {}, "steep"),
    ],
)
@pytest.mark.parametrize("n", [3, 40])
def test_an_infinite_worst_case_is_explained(method, cls, options, words, n):
    result = pc.certify(method, cls, n, **options)
    assert (result.status, result.lower, result.upper) == ("unbounded", None, None)
    assert words in result.reason
    assert result.certificate is None


def test_contradictory_constraints_are_infeasible():
    problem, f, x_star, x0 = started(pc.SmoothConvex(1))
    problem.maximize(f.value(x0) - f.value(x_star))
    problem.require(f.grad(x0) ** 2 >= 0.25)
    assert_encloses(problem.solve(), Fraction(1, 2))
    problem.require(f.grad(x0) ** 2 >= 2)
    assert problem.solve().status == "infeasible"


def test_a_worst_case_beyond_floats_is_uncertified():
    result = pc.certify(methods.gd, pc.SmoothConvex(), 10, params={"h": 1e200})
    assert (result.status, result.upper) == ("uncertified", None)
    assert "double precision" in result.reason


@pytest.fixture
def lying_native_solver(monkeypatch):
    honest = interior_point.solve

    def solve(rows, accuracy, reserve=None, **options):
        solution = honest(rows, accuracy, reserve, **options)
        too_good = np.where(rows.constant > 0, 0.999, 1) * solution.multipliers
        return replace(
            solution, multipliers=too_good, factor=1.01 * solution.factor, y=1.0201 * solution.y
        )

    monkeypatch.setattr(interior_point, "solve", solve)


def test_a_wrong_solver_gives_no_certificate_and_is_not_replaced(lying_native_solver):
    result = pc.certify(methods.gd, pc.SmoothConvex(), 3, solver="native")
    assert (result.status, result.upper, result.solver) == ("uncertified", None, "native")
    assert result.lower <= Fraction(1, 14) < result.estimate
    assert not result.tight
    assert "could not be rounded" in result.reason
    assert "not proved" in repr(result)


def test_the_default_retries_with_another_solver(lying_native_solver):
    result = pc.certify(methods.gd, pc.SmoothConvex(), 3)
    assert_encloses(result, Fraction(1, 14))
    assert result.solver == "clarabel"


def test_a_named_solver_that_fails_is_reported(monkeypatch):
    monkeypatch.setattr(through_cvxpy, "solve_with_scs", lambda *_, **__: None)
    result = pc.certify(methods.gd, pc.SmoothConvex(), 3, solver="scs")
    assert (result.status, result.upper, result.estimate) == ("uncertified", None, None)
    assert "scs" in result.reason


@pytest.mark.parametrize("solver", SOLVERS)
class TestEverySolver:
    def test_a_degenerate_worst_case(self, solver):
        result = pc.certify(methods.ogm, pc.SmoothConvex(1e6), 10, solver=solver)
        assert_encloses(result, 1e6 / (2 * theta(10) ** 2))
        assert result.solver == solver

    def test_a_working_set_that_grows(self, solver):
        result = pc.certify(methods.heavy_ball, pc.SmoothStronglyConvex(0.1), 20, solver=solver)
        assert_encloses_digits(result, "7.5770235e-5")

    def test_a_singular_slack(self, solver):
        result = pc.certify(
            methods.gd, pc.Smooth(), 5, metric="min-gradient2", initial="gap", solver=solver
        )
        assert_encloses(result, Fraction(4, 17))

    def test_a_tiny_worst_case(self, solver):
        result = pc.certify(
            methods.gd, pc.SmoothStronglyConvex(0.9), 6, metric="distance2", solver=solver
        )
        assert_encloses(result, Fraction(1, 10**12))

    def test_an_unbounded_problem(self, solver):
        assert pc.certify(overshoot, pc.Convex(), 1, solver=solver).status == "unbounded"

    def test_equalities(self, solver):
        result = pc.certify(methods.greedy, pc.SmoothConvex(), 2, solver=solver)
        assert float(result.upper) == pytest.approx(1 / (2 * theta(2) ** 2), rel=1e-6)

    def test_several_semidefinite_blocks(self, solver):
        problem = pc.Problem()
        a, b, x = problem.scalar(), problem.scalar(), problem.point()
        problem.require(x**2 <= 16)
        problem.require(pc.Semidefinite([[x**2, a], [a, 1]]))
        problem.require(pc.Semidefinite([[a, b], [b, 1]]))
        problem.maximize(b)
        assert_encloses(problem.solve(solver=solver), 2)

    def test_an_infeasible_problem(self, solver):
        problem = pc.Problem()
        f = problem.function(pc.SmoothConvex())
        x_star, x = f.minimizer(), problem.point()
        problem.require((x - x_star) ** 2 <= 1)
        problem.require(f.grad(x) ** 2 >= 2)
        problem.maximize(f(x) - f(x_star))
        assert problem.solve(solver=solver).status == "infeasible"


def test_multipliers_are_found_where_the_solver_closes_its_gap_in_a_few_steps():
    # The flow x'' + 2 sqrt(mu) x' + grad f(x) = 0 (Moucer, Taylor and Bach, 2023).
    root = (mu := 1.930697728883249559e-02) ** 0.5
    problem = pc.Problem()
    f = problem.function(pc.StronglyConvex(mu=mu))
    best, x, v = f.minimizer(), problem.point(), problem.direction()
    d, push, a, b = x - best, -2 * root * v - f.grad(x), 4 * mu / 9, 2 * root / 3
    problem.require(f(x) - f(best) + a * d**2 + 2 * b * (d @ v) + v**2 / 2 == 1)
    problem.maximize(f.grad(x) @ v + 2 * a * (d @ v) + 2 * b * (v @ v + d @ push) + v @ push)
    result = problem.solve()
    assert result.tight
    assert result.lower <= -4 / 3 * root <= result.upper
