"""Reading, pruning, exporting and drawing a proof, in the ways that PEPit's tutorials teach."""

import importlib

import cvxpy
import numpy as np
import pytest

import pepcert as pc
from pepcert.compat.pepit import PEP, Expression, Function, Point, functions, operators
from pepcert.compat.pepit.primitive_steps import proximal_step
from pepcert.compat.pepit.tools.expressions_to_matrices import (
    expression_to_matrices,
    expression_to_sparse_matrices,
)


def descent(n=1, kind=functions.SmoothConvexFunction):
    problem = PEP()
    f = problem.declare_function(kind, L=1)
    best, x = f.stationary_point(name="xs"), problem.set_initial_point(name="x0")
    problem.set_initial_condition((x - best) ** 2 <= 1)
    for k in range(n):
        x = x - f.gradient(x)
        x.set_name(f"x{k + 1}")
    problem.set_performance_metric(f(x) - f(best))
    return problem, f


def test_the_duals_of_a_contraction_are_its_textbook_weights():
    problem = PEP()
    f = problem.declare_function(functions.SmoothStronglyConvexFunction, mu=0.1, L=1)
    x, y = problem.set_initial_point(name="x"), problem.set_initial_point(name="y")
    problem.set_initial_condition(start := (x - y) ** 2 <= 1)
    problem.set_performance_metric((x - f.gradient(x) - y + f.gradient(y)) ** 2)
    assert start._dual_variable_value is None
    assert problem.solve(verbose=0) == pytest.approx(0.81)
    (table,) = f.get_class_constraints_duals().values()
    assert table.to_numpy() == pytest.approx(np.array([[0, 1.8], [1.8, 0]]), abs=1e-3)
    assert [c.name for c in f.list_of_class_constraints] == [
        f"IC_Function_0_smoothness_strong_convexity({pair})" for pair in ("x, y", "y, x")
    ]
    assert start._dual_variable_value == pytest.approx(0.81)


@pytest.mark.parametrize("how", ["deactivate", "prepared list", "class list"])
def test_a_proof_survives_pruning_to_what_it_needs_and_no_further(how):
    def solve_with(kept):
        names = tuple(f"({pair})" for pair in kept)
        off = [c for c in conditions if not c.name.endswith(names)]
        if how == "deactivate":
            for c in conditions:
                c.deactivate() if c in off else c.activate()
        elif how == "prepared list":
            problem._list_of_prepared_constraints = [c for c in prepared if c not in off]
        else:
            f.list_of_class_constraints = [c for c in conditions if c not in off]
        return problem.solve(verbose=0, safe_mode=False)

    problem, f = descent(2)
    problem._prepare_constraints(verbose=0)
    prepared, conditions = [*problem._list_of_prepared_constraints], [*f.list_of_class_constraints]
    assert (len(prepared), len(conditions)) == (14, 12)
    drori_teboulle = ["xs, x0", "xs, x1", "xs, x2", "x0, x1", "x1, x2"]
    assert solve_with(drori_teboulle) == pytest.approx(1 / 10)
    assert problem.result.lower is None  # An instance need no longer be in the class.
    assert pc.verify(problem.result.certificate)
    assert np.count_nonzero(f.get_class_constraints_duals()["smoothness_convexity"]) == 5
    with pytest.warns(UserWarning, match="infinite"):
        assert solve_with(drori_teboulle[:3]) is None
    assert solve_with([c.name.partition("(")[2][:-1] for c in conditions]) == pytest.approx(0.1)
    assert problem.result.tight


def resolvents():
    problem = PEP()
    A = problem.declare_function(operators.MonotoneOperator)
    zero, path = A.stationary_point(), [problem.set_initial_point()]
    problem.set_initial_condition((path[0] - zero) ** 2 <= 1)
    for _ in range(4):
        path.append(proximal_step(path[-1], A, 1)[0])
    problem.set_performance_metric((path[-1] - path[-2]) ** 2)
    return problem, path


def projections():
    problem, f = descent(0)
    h = problem.declare_function(functions.ConvexIndicatorFunction, D=1)
    x, y = (proximal_step(Point(), h, 1)[0] for _ in range(2))
    problem.list_of_performance_metrics = [(x - y) ** 2, 3 * problem.list_of_performance_metrics[0]]
    return problem, f


@pytest.mark.parametrize(
    ("posed", "value"), [(descent, 1 / 6), (resolvents, 27 / 256), (projections, 1)]
)
def test_the_exported_program_has_the_same_value_and_the_duals_prove_it(posed, value):
    problem, _ = posed()
    assert problem.solve(verbose=0) == pytest.approx(value)
    rows = [
        (c, *expression_to_matrices(c.expression))
        for c in problem._list_of_constraints_sent_to_wrapper
    ]
    G, F = cvxpy.Variable((Point.counter,) * 2, PSD=True), cvxpy.Variable(Expression.counter)
    constraints = [cvxpy.trace(A @ G) + b @ F + c <= 0 for _, A, b, c in rows]
    exported = cvxpy.Problem(cvxpy.Maximize(F[problem.objective.counter]), constraints)
    assert exported.solve(solver="CLARABEL") == pytest.approx(value, rel=1e-5)
    for constraint, A, b, c in rows:
        at_the_worst = np.sum(A * problem.G_value) + b @ problem.F_value + c
        assert at_the_worst == pytest.approx(constraint.eval(), abs=1e-5)
        assert at_the_worst < 1e-5
    A, b, c = (sum(row[0].eval_dual() * row[k] for row in rows) for k in (1, 2, 3))
    assert problem.residual == pytest.approx(A, abs=1e-9)
    assert np.linalg.eigvalsh(A)[0] > -1e-9
    assert b == pytest.approx(np.eye(len(b))[problem.objective.counter], abs=1e-9)
    assert -c == pytest.approx(value)
    assert problem.wrapper.prob.status == "optimal"


def test_leaves_and_decompositions():
    problem, f = descent()
    (best, _, least), (x0, g0, _), (x1, g1, last) = f.list_of_points
    assert Point.list_of_leaf_points == [best, x0, g0, g1]
    assert (g0.counter, x1.counter, f.counter, last.counter) == (2, None, 0, 2)
    assert x1.decomposition_dict == {x0: 1, g0: -1}
    assert (2 * f).decomposition_dict == {f: 2}
    expression = last - least + x1 * g1 + 3
    assert expression.decomposition_dict == {last: 1, least: -1, (x0, g1): 1, (g0, g1): -1, 1: 3}
    found = [np.array(part).tolist() for part in expression_to_sparse_matrices(expression)]
    assert found == [[3, 3], [1, 2], [0.5, -0.5], [0, 2], [-1, 1], 3]
    assert problem.G_value is None


def test_eval_has_a_coordinate_for_each_leaf():
    problem, path = resolvents()
    problem.solve(verbose=0)
    assert path[1].eval().shape == (6,)
    assert not path[1].eval()[2:].any()  # The worst case is a rotation of the plane.


def test_the_interpolators_enclose_the_huber_function():
    problem, f = descent()
    problem.solve(verbose=0)
    (best, _, least), (x0, _, _), _ = f.list_of_points
    lowest, highest = f.get_interpolator(), f.get_interpolator(options="highest")
    for t, low, high in ((0.2, 0.02, 0.02), (0.8, 19 / 90, 19 / 90), (2, 11 / 18, 10 / 9)):
        x = best.eval() + t * (x0 - best).eval()
        assert lowest.evaluate(x) - least.eval() == pytest.approx(low, abs=1e-4)
        assert highest.evaluate(x[:1]) - least.eval() == pytest.approx(high, abs=1e-4)


def test_a_class_of_ones_own_has_its_counter_and_tables():
    class Cocoercive(Function):
        def __init__(self, L):
            super().__init__(reuse_gradient=True)
            self.L = L

        def add_class_constraints(self):
            self.tables_of_constraints[f"own {self.counter}"] = "anything"
            self.add_constraints_from_two_lists_of_points(
                self.list_of_points,
                self.list_of_points,
                "mine",
                lambda xi, gi, fi, xj, gj, fj: fi >= fj + gj * (xi - xj) + (gi - gj) ** 2 / 2,
            )

    problem, f = descent(kind=Cocoercive)
    assert problem.solve(verbose=0) == pytest.approx(1 / 6)
    assert list(f.tables_of_constraints) == ["own 0", "mine"]
    weights = f.tables_of_constraints["mine"].map(lambda c: c and c.eval_dual())
    assert weights.loc["xs"].sum() - weights["xs"].sum() == pytest.approx(1)  # So that f* cancels.


def test_what_is_not_there_names_our_way():
    with pytest.raises(ImportError, match="pepcert list"):
        importlib.import_module("pepcert.compat.pepit.examples.unconstrained_convex_minimization")
