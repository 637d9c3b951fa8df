"""Scripts in PEPit's spelling, and the cases that its users reported."""

import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses

import pepcert as pc
from pepcert.compat.pepit import (
    PEP,
    Expression,
    Function,
    Point,
    functions as fn,
    null_point,
    operators as op,
    primitive_steps as steps,
)
from pepcert.sdp.solvers import through_cvxpy


def solved(problem, **options):
    value = problem.solve(verbose=0, **options)
    assert type(value) is float
    assert problem.result.upper <= value <= float(problem.result.upper) + 1e-15 * abs(value)
    assert pc.verify(problem.result.certificate)
    return value


def descent(function_class, n, step=1, **constants):
    problem = PEP()
    f = problem.declare_function(function_class, **constants)
    x_star = f.stationary_point()
    x = x0 = problem.set_initial_point()
    problem.set_initial_condition(near := (x0 - x_star) ** 2 <= 1)
    for _ in range(n):
        x = x - step * f.gradient(x)
    problem.set_performance_metric(f(x) - f(x_star))
    return problem, f, x0 - x_star, near


def test_the_layer_needs_no_pepit_and_has_its_module_names():
    script = (
        "import sys; sys.modules['PEPit'] = None\n"
        "from pepcert.compat.pepit.point import Point\n"
        "from pepcert.compat.pepit.functions.convex_qg_function import ConvexQGFunction\n"
        "from pepcert.compat.pepit.operators.lipschitz import LipschitzOperator\n"
        "from pepcert.compat.pepit.primitive_steps.proximal_step import proximal_step\n"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_points_expressions_and_duals_are_evaluated():
    problem, f, offset, near = descent(fn.SmoothConvexFunction, 2, L=1)
    assert solved(problem) == pytest.approx(1 / 10)
    assert np.linalg.norm(offset.eval()) == pytest.approx(1)
    assert (offset * f.list_of_points[1][1]).eval() == pytest.approx(1 / 5)
    assert near.eval() == pytest.approx(0, abs=1e-9)
    assert near.eval_dual() == pytest.approx(1 / 10)


def test_constraints_can_be_switched_off_and_added():
    problem, _, offset, near = descent(fn.SmoothConvexFunction, 1, L=1)
    problem.add_constraint(offset**2 <= 6)
    assert solved(problem) == pytest.approx(1 / 6)
    near.deactivate()
    assert solved(problem) == pytest.approx(1)
    problem.add_constraint(offset**2 >= 7)
    assert (problem.solve(verbose=0), problem.result.status) == (None, "infeasible")


def test_a_matrix_of_expressions():
    problem, t = PEP(), Expression()
    x = problem.set_initial_point() + null_point
    problem.add_constraint(x**2 == 9)
    matrix = problem.add_psd_matrix([[x**2, t], [t, 1]])
    problem.set_performance_metric(t)
    assert solved(problem) == pytest.approx(3)
    assert matrix.eval() == pytest.approx(np.array([[9, 3], [3, 1]]))


def test_a_users_subclass_of_function():
    class Cocoercive(Function):
        def add_class_constraints(self):
            def condition(xi, gi, fi, xj, gj, fj):
                return fi >= fj + gj * (xi - xj) + (gi - gj) ** 2 / 2

            points = self.list_of_points
            self.add_constraints_from_two_lists_of_points(points, points, "smooth", condition)

    assert solved(descent(Cocoercive, 2, reuse_gradient=True)[0]) == pytest.approx(1 / 10)


def test_an_unproved_value_comes_with_a_warning():
    problem = descent(fn.SmoothConvexFunction, 3, step=1e200, L=1)[0]
    with pytest.warns(UserWarning, match="not proved"):
        problem.solve(verbose=0)


@pytest.mark.parametrize("n", [1, 2, 4])
def test_a_quadratic_in_a_sum_has_no_hidden_minimizer(n):
    """The first step is at most (2 - mu/L) R long, and later ones contract by 1 - mu/L."""
    problem = PEP()
    h = problem.declare_function(fn.ConvexFunction)
    f = problem.declare_function(fn.SmoothStronglyConvexQuadraticFunction, mu=0.1, L=1)
    x_star, x = (h + f).stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - x_star) ** 2 <= 4)
    for _ in range(n):
        previous, x = x, steps.proximal_step(x - f.gradient(x), h, 1)[0]
    problem.set_performance_metric((x - previous) ** 2)
    assert 4 * (0.1 * 0.9 ** (n - 1)) ** 2 < solved(problem) <= 4 * (1.9 * 0.9 ** (n - 1)) ** 2
    assert problem.result.tight
    assert len(f.list_of_points) == n + 1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_skew_symmetric_operator_at_a_single_point(sign):
    problem = PEP()
    A, x = problem.declare_function(op.SkewSymmetricLinearOperator, L=1), Point()
    problem.set_initial_condition(x**2 <= 1)
    problem.set_performance_metric(sign * x * A.gradient(x))
    assert 0 <= solved(problem) <= 1e-8


def test_an_operator_and_its_adjoint_at_equal_positions_in_their_lists():
    problem = PEP()
    A, x, y = problem.declare_function(op.LinearOperator, L=2), Point(), Point()
    problem.add_constraint(x**2 + y**2 <= 1)
    problem.set_performance_metric(A.gradient(x) * y - x * A.T.gradient(y) + x**2)
    assert solved(problem) == pytest.approx(1)


def test_a_problem_with_over_a_thousand_inequalities():
    assert solved(descent(fn.SmoothConvexFunction, 35, L=1)[0]) == pytest.approx(1 / 142)


def test_a_direction_that_belongs_to_no_function_is_evaluated():
    problem = PEP()
    f = problem.declare_function(fn.SmoothStronglyConvexFunction, mu=0.1, L=1)
    best, x0 = f(f.stationary_point()), problem.set_initial_point()
    problem.set_initial_condition(f(x0) - best <= 1)
    _, direction, _ = steps.inexact_gradient_step(x0, f, gamma=0, epsilon=0.1)
    _, g1, f1 = steps.exact_linesearch_step(x0, f, [direction])
    problem.set_performance_metric(f1 - best)
    assert (0.9 / 1.1) ** 2 < solved(problem) < 1
    assert np.linalg.norm(direction.eval() - f.gradient(x0).eval()) == pytest.approx(0.1, rel=1e-5)
    assert direction.eval() @ g1.eval() == pytest.approx(0, abs=1e-12)


def test_a_worst_case_of_zero_has_no_relative_gap():
    problem, t = PEP(), 2.5
    f = problem.declare_function(fn.ConvexFunction)
    x_star, x = f.stationary_point(), problem.set_initial_point()
    g, value = f.oracle(x)
    problem.set_performance_metric(value - f(x_star) - t * g**2 - (x - x_star) * g)
    assert solved(problem) == 0
    assert (problem.result.lower, problem.result.tight) == (0, True)


def test_an_instance_of_low_rank_is_checked_again():
    problem, n, low, high = PEP(), 6, Fraction(9, 100), Fraction(11, 10)
    f = problem.declare_function(fn.SmoothStronglyConvexFunction, mu=0.1, L=1)
    best, x = f(f.stationary_point()), problem.set_initial_point()
    problem.set_initial_condition(f(x) - best <= 1)
    for _ in range(n):
        x = steps.inexact_gradient_step(x, f, 2 / (low + high), 0.1, "relative")[0]
    problem.set_performance_metric(f(x) - best)
    solved(problem, dimension_reduction_heuristic="logdet10")
    assert_encloses(problem.result, ((high - low) / (high + low)) ** (2 * n))
    assert problem.result.lower <= (f(x) - best).eval() <= problem.result.upper


def test_mu_equal_to_zero_is_the_convex_class_and_other_constants_are_checked():
    assert solved(descent(fn.SmoothStronglyConvexFunction, 1, mu=0, L=1)[0]) == pytest.approx(1 / 6)
    for mu in (2, math.nan):
        with pytest.raises(ValueError, match="mu"):
            fn.SmoothStronglyConvexFunction(mu=mu, L=1)


def test_an_infinite_L_is_dispatched_here_and_refused_by_pepcert():
    problem = descent(fn.SmoothConvexFunction, 1, L=math.inf)[0]
    assert (problem.solve(verbose=0), problem.result.status) == (None, "unbounded")
    with pytest.raises(pc.InputError, match="use the class Convex"):
        pc.SmoothConvex(math.inf)


@pytest.mark.parametrize("opt", ["PD_gapI", "PD_gapII", "PD_gapIII"])
def test_inexact_proximal_steps(opt):
    problem = PEP()
    f, x0 = problem.declare_function(fn.ConvexFunction), problem.set_initial_point()
    x, *_, epsilon = steps.inexact_proximal_step(x0, f, 2, opt=opt)
    f.add_constraint(epsilon <= 0.5)
    problem.set_performance_metric((x - steps.proximal_step(x0, f, 2)[0]) ** 2)
    # The primal and the dual problem are both 1-strongly convex; the last option pays in both.
    assert solved(problem) == pytest.approx(0.5 if opt == "PD_gapIII" else 1, rel=1e-6)


def test_an_indicator_within_a_ball():
    problem = PEP()
    ball = problem.declare_function(fn.ConvexIndicatorFunction, R=3)
    x, y = (steps.proximal_step(Point(), ball, 1)[0] for _ in range(2))
    problem.set_performance_metric((x - y) ** 2)
    assert solved(problem) == pytest.approx(36)


def test_a_bound_that_is_not_tight_warns(by_chain):
    problem = PEP()
    f = problem.declare_function(fn.ConvexLipschitzFunction, M=1)
    x_star, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - x_star) ** 2 <= 1)
    for _ in range(12):
        x = x - f.gradient(x) / 4
    problem.set_performance_metric(f(x) - f(x_star))
    with pytest.warns(UserWarning, match="proved, but may not be tight"):
        problem.solve(verbose=0)


@pytest.mark.parametrize(
    ("mu", "L", "other_L", "peer"),  # The last is from PEPit 0.5.1 with Clarabel.
    [(0.2, 2, 3, 0.39999998), (0.1, 1, 5, 0.27777777), (0.5, 4, 1, 0.21212117)],
)
def test_the_difference_of_convex_algorithm_from_a_decrease(mu, L, other_L, peer):
    problem = PEP()
    f = problem.declare_function(fn.SmoothStronglyConvexFunction, mu=mu, L=L)
    g = problem.declare_function(fn.SmoothStronglyConvexFunction, mu=0, L=other_L)
    path = [problem.set_initial_point()]
    for _ in range(6):
        path.append(steps.shifted_optimization_step(g.gradient(path[-1]), f)[0])
    for point in path:
        problem.set_performance_metric((f.gradient(point) - g.gradient(point)) ** 2)
    first, last = path[0], path[-1]
    problem.set_initial_condition(f(first) - g(first) - f(last) + g(last) <= 1)
    assert solved(problem) == pytest.approx(peer, rel=1e-6)


def test_a_named_solver_that_gives_no_proof_is_followed_by_ours(monkeypatch):
    problem = PEP()
    f = problem.declare_function(fn.SmoothConvexFunction, L=1)
    x_star, x0 = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x0 - x_star) ** 2 <= 1)
    problem.set_performance_metric(f(x0 - f.gradient(x0)) - f(x_star))
    assert solved(problem, solver="CLARABEL") == pytest.approx(1 / 6, rel=1e-6)
    assert problem.wrapper.solver_name == "clarabel"
    monkeypatch.setattr(through_cvxpy, "solve_with_clarabel", lambda *_, **__: None)
    with pytest.warns(UserWarning, match="CLARABEL gave no proof, so pepcert's own solver"):
        assert solved(problem, solver="CLARABEL") == pytest.approx(1 / 6, rel=1e-6)
    assert problem.wrapper.solver_name == "native"
