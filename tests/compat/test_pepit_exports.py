"""The listed rows are the whole program, and the listed weights are a proof."""

import numpy as np
import pytest

from pepcert.compat.pepit import PEP, Expression, Point, functions as fn, operators as op
from pepcert.compat.pepit.tools import expression_to_matrices


def one_step(kind, constants):
    problem = PEP()
    if "Block" in kind.__name__:
        constants = constants | {"partition": problem.declare_block_partition(2)}
    f = problem.declare_function(kind, **constants)
    best, start = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((start - best) ** 2 <= 1)
    end = start - f.gradient(start) / 2
    g = f.T.gradient(end) if kind is op.LinearOperator else f.gradient(end)
    problem.set_performance_metric(
        (end - g / 2 - best) ** 2 if kind is not op.LinearOperator else g * (start - best) - end**2
    )
    return problem, f


@pytest.mark.parametrize(
    ("kind", "constants"),
    [
        (fn.SmoothStronglyConvexQuadraticFunction, {"mu": 0.1, "L": 1}),
        (fn.SmoothStronglyConvexFunction, {"mu": -0.5, "L": 1}),
        (fn.SmoothStronglyConvexFunction, {"mu": 1, "L": 1}),
        (fn.SmoothQuadraticLojasiewiczFunctionCheap, {"mu": 0.1, "L": 1, "alpha": 0.05}),
        (fn.BlockSmoothConvexFunctionCheap, {"L": [1, 4]}),
        (op.SymmetricLinearOperator, {"mu": -0.5, "L": 1}),
        (op.SkewSymmetricLinearOperator, {"L": 1}),
        (op.LinearOperator, {"L": 1}),
    ],
)
def test_every_class_exports_its_program_and_its_proof(kind, constants):
    problem, f = one_step(kind, constants)
    value = problem.solve(verbose=0, solver="native")
    program = problem.wrapper.prob
    assert program.solve(solver="CLARABEL") == pytest.approx(value, rel=1e-3)
    weighted = sum(
        c.eval_dual() * c.expression for c in problem._list_of_constraints_sent_to_wrapper
    )
    for matrix in problem._list_of_psd_sent_to_wrapper:
        weighted -= np.sum(matrix.eval_dual() * matrix.matrix_of_expressions)
    A, b, c = expression_to_matrices(weighted - problem.objective)
    assert [b.shape, A.shape] == [variable.shape for variable in program.variables()[:2]]
    scale = 1e-7 * max(1, abs(A).max())
    assert np.linalg.eigvalsh(A)[0] > -scale
    assert (abs(b).max(), -c) == pytest.approx((0, value), abs=scale)
    assert problem.solve(verbose=0) == pytest.approx(value, rel=1e-5)
    if f.list_of_class_psd:
        f.list_of_class_psd[0].deactivate()
        with pytest.raises(ValueError, match="cannot honour"):
            problem.solve(verbose=0)


def test_add_point_takes_the_scripts_own_leaves():
    """f(x) - f* <= L R^2 / 2, whichever value the minimum has."""
    problem = PEP()
    f = problem.declare_function(fn.SmoothConvexFunction, L=1)
    best, least, (x, g, value) = Point(), Expression(), (Point(), Point(), Expression())
    f.add_point((best, 0 * best, least))
    f.add_point((x, g, value))
    assert (Point.counter, Expression.counter) == (3, 2)
    assert f(x) is value
    problem.add_constraint((x - best) ** 2 <= 1)
    problem.add_constraint(least <= 3)
    problem.set_performance_metric(value)
    assert problem.solve(verbose=0) == pytest.approx(3.5)


def test_negative_curvature_gives_the_value_of_pepit():
    problem = PEP()
    f = problem.declare_function(fn.SmoothStronglyConvexFunction, mu=-0.5, L=1)
    start = point = problem.set_initial_point()
    for _ in range(6):
        problem.set_performance_metric(f.gradient(point) ** 2)
        last, point = point, point - f.gradient(point)
    problem.set_initial_condition(f(start) - f(last) + f.gradient(last) ** 2 / 2 <= 1)
    assert problem.solve(verbose=0) == pytest.approx(0.214286, abs=1e-6)


def test_a_value_that_the_class_rules_out_is_infeasible():
    problem = PEP()
    f, x = problem.declare_function(fn.ConvexIndicatorFunction), problem.set_initial_point()
    f.add_point((x, Point(), f(f.stationary_point()) + 1))
    problem.set_initial_condition(x**2 <= 1)
    problem.set_performance_metric(x**2)
    assert (problem.solve(verbose=0), problem.result.status) == (None, "infeasible")
