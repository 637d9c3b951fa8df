"""The test problems: derivatives, constants and optima, each against an outside source."""

import itertools
import math

import numpy as np
import pytest
import sympy
from scipy import optimize, sparse
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import Lasso, LogisticRegression

import pepcert as pc
from pepcert import methods, problems
from pepcert.cli.problems import PROBLEMS, choose_objective
from pepcert.problems import constants

A, B = problems.random_data(7, 3)
Y = np.sign(B)
X = sympy.symbols("x:3")


def assert_same_derivatives(one, other):
    rng = np.random.default_rng(0)
    for _ in range(3):
        x, h = rng.normal(size=(2, len(one.x0)))
        for name, arguments in (("value", [x]), ("grad", [x]), ("hessian", [x]), ("third", [x, h])):
            expected = getattr(other, name)(*arguments)
            assert getattr(one, name)(*arguments) == pytest.approx(expected, rel=1e-10, abs=1e-12)


def formulas(lib, x):
    """Objectives beside their formulas, written with SymPy or jax.numpy."""
    t = [sum(a * coordinate for a, coordinate in zip(row, x, strict=True)) for row in A.tolist()]
    ridge, d = sum(c * c for c in x) / 20, [x[0] - x[1], x[1] - x[2], x[2]]
    rng = np.random.default_rng(0)
    rows, offsets = rng.uniform(-1, 1, (4, 3)), rng.uniform(-1, 1, 4)
    rows -= np.exp(-offsets) @ rows / np.exp(-offsets).sum()
    levels = [
        sum(a * c for a, c in zip(row, x, strict=True)) - b
        for row, b in zip(rows.tolist(), offsets.tolist(), strict=True)
    ]
    return {
        "logistic": sum(lib.log(1 + lib.exp(-y * s)) for y, s in zip(Y.tolist(), t, strict=True))
        / 7
        + ridge,
        "least squares": sum((s - b) ** 2 for b, s in zip(B.tolist(), t, strict=True)) / 14 + ridge,
        "log-sum-exp": lib.log(sum(map(lib.exp, levels))) + ridge,
        "order 2": sum((s * s) ** 1.5 for s in d) / 3 - x[0],
        "order 3": sum(s**4 for s in d) / 4 - x[0],
    }


ANALYTIC = {
    "logistic": problems.logistic(sparse.csr_array(A), Y, mu=0.1),
    "least squares": problems.least_squares(A, B, mu=0.1),
    "log-sum-exp": problems.log_sum_exp(4, 3, mu=0.1),
    "order 2": problems.hard_order(2, 1),
    "order 3": problems.hard_order(3, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ANALYTIC if name != "order 2"])
def test_analytic_derivatives_agree_with_sympy(name):
    assert_same_derivatives(
        ANALYTIC[name], pc.Objective.from_sympy(formulas(sympy, X)[name], X, [0, 0, 0])
    )


@pytest.mark.parametrize("name", ANALYTIC)
def test_analytic_derivatives_agree_with_jax(name):
    jnp = pytest.importorskip("jax.numpy")
    assert_same_derivatives(
        ANALYTIC[name], pc.Objective.from_jax(lambda x: formulas(jnp, x)[name], [0, 0, 0])
    )


def test_a_sympy_objective_runs_a_third_order_method():
    x = X[0]
    assert_same_derivatives(
        problems.pl_sine(), pc.Objective.from_sympy(x**2 + 3 * sympy.sin(x) ** 2, [x], [0])
    )
    objective = pc.Objective.from_sympy(sympy.exp(x) - 2 * x, [x], [3])
    assert pc.run(methods.tensor, objective, 20, params={"order": 3}).x == pytest.approx(
        [math.log(2)]
    )
    with pytest.raises(pc.InputError, match="other symbols too: x1"):
        pc.Objective.from_sympy(x + X[1], [x], [0])


OTHER_KINDS = ("rotation", "saddle", "game", "on-simplex")


@pytest.fixture(scope="module", params=[name for name in PROBLEMS if name not in OTHER_KINDS])
def problem(request):
    name, flags = request.param, {}
    if name in ("breast-cancer", "digits", "wine", "hard-strongly-convex", "quadratic-hilbert"):
        flags["mu"] = 0.01
    if name in ("least-squares", "logistic", "lasso"):
        flags["dimension"] = 20
    return choose_objective(name, 4, flags, None)


def nearby_points(problem):
    rng = np.random.default_rng(0)
    for scale in np.geomspace(1e-3, 10, 12):
        yield problem.optimum.point + scale * rng.normal(size=len(problem.x0))


def test_the_constants_are_valid(problem):
    least, greatest = problem.function_class._curvatures()
    for x, y in itertools.permutations(nearby_points(problem), 2):
        h, g, noise = y - x, problem.grad(x), 1e-13 * (1 + abs(problem.value(x)))
        r, rise = np.linalg.norm(h), problem.value(y) - problem.value(x) - g @ h
        assert rise >= float(least) / 2 * r**2 - noise
        assert greatest is None or rise <= float(greatest) / 2 * r**2 + noise
        if isinstance(problem.function_class, pc.LipschitzConvex):
            assert np.linalg.norm(g) <= problem.function_class.L + 1e-15
        if problem.hessian is not None:
            miss = problem.grad(y) - g - problem.hessian(x) @ h
            assert problem.M2 is None or np.linalg.norm(miss) <= problem.M2 * r**2 / 2 + noise
            miss -= problem.third(x, h) / 2
            assert problem.M3 is None or np.linalg.norm(miss) <= problem.M3 * r**3 / 6 + noise


def test_the_optimum_is_optimal(problem):
    optimum = problem.optimum
    assert problem.value(optimum.point) == pytest.approx(optimum.value, rel=1e-14)
    assert optimum.value_error <= 1e-12 * abs(optimum.value)
    assert optimum.distance_error < 1e-5
    rival = optimize.minimize(problem.value, problem.x0, jac=problem.grad, method="BFGS")
    assert (
        min(rival.fun, *map(problem.value, nearby_points(problem)))
        >= optimum.value - 1e-14 * abs(optimum.value) - optimum.value_error
    )


def test_optima_agree_with_scikit_learn():
    features, labels = load_breast_cancer(return_X_y=True)
    peer = LogisticRegression(
        C=1 / (0.001 * len(labels)), fit_intercept=False, solver="newton-cholesky", tol=1e-12
    )
    optimum = problems.dataset("breast-cancer", mu=0.001).optimum
    assert optimum.point == pytest.approx(peer.fit(features, labels).coef_[0], abs=1e-8)
    features, targets = problems.random_data(30, 50)
    peer = Lasso(0.2, fit_intercept=False, tol=1e-14, max_iter=10**5).fit(features, targets)
    assert problems.lasso(features, targets, penalty=0.2).optimum.point == pytest.approx(
        peer.coef_, abs=1e-9
    )


@pytest.mark.parametrize(
    "objective", [problems.huber(3, L=4), problems.lasso(A, B), ANALYTIC["logistic"]]
)
@pytest.mark.parametrize("step", [0.05, 30])
def test_proximal_steps_minimize(objective, step):
    x = np.array([1, -0.5, 0.01])
    y = pc.run(methods.proximal_point, objective, 1, params={"step": step}, x0=x).x

    def envelope(z):
        return objective.value(z) + (z - x) @ (z - x) / (2 * step)

    rival = optimize.minimize(envelope, y + 0.01, method="Nelder-Mead", tol=1e-12)
    assert envelope(y) <= rival.fun + 1e-14


def test_separable_data_need_regularization_and_dependent_columns_do_not():
    with pytest.raises(pc.InputError, match="separated"):
        problems.dataset("breast-cancer")
    features, response = problems.random_data(200, 3)
    plain = problems.logistic(features, response > 0).optimum
    doubled = problems.logistic(np.hstack([features, features, 0 * features]), response > 0).optimum
    assert doubled.point == pytest.approx([*plain.point / 2, *plain.point / 2, 0, 0, 0], abs=1e-10)


def test_wide_sparse_data_are_never_made_dense():
    features = sparse.random_array((4000, 200_000), density=5e-5, rng=0, format="csr")
    objective = problems.logistic(features, np.arange(4000) % 2, mu=1e-3)
    assert objective.optimum.distance_error < 1e-10
    true = sparse.linalg.svds(features, 1, return_singular_vectors=False, rng=0)[0] ** 2
    assert true <= constants.gram_extremes(features)[1] <= 1.5 * true


@pytest.mark.parametrize("method", [methods.fgm, methods.heavy_ball])
def test_the_hard_functions_are_hard(method):
    n, q = 7, 9 / 11
    smooth, strong = problems.hard_smooth(n), problems.hard_strongly_convex(n, mu=0.01)
    R2 = smooth.optimum.point @ smooth.optimum.point
    assert pc.run(method, smooth, n).values[-1] - smooth.optimum.value >= 3 * R2 / (
        32 * (n + 1) ** 2
    )
    assert strong.grad(strong.x0) == pytest.approx(-0.99 / 4 * (np.arange(len(strong.x0)) == 0))
    distance = np.linalg.norm(pc.run(method, strong, n).x - strong.optimum.point)
    assert distance >= q**n * np.linalg.norm(strong.optimum.point)
    assert pc.run(method, problems.hard_nonsmooth(n), n).values.min() >= 0


def test_the_saddle_operator_has_its_constants():
    saddle = problems.saddle(6, mu=0.2)
    A = np.array([saddle.grad(e) for e in np.eye(6)])
    assert np.linalg.eigvalsh((A + A.T) / 2) == pytest.approx(0.2)
    assert 0 <= saddle.function_class.L - np.linalg.norm(A, 2) < 1e-6


def test_the_optimum_on_the_simplex_agrees_with_scipy():
    problem = problems.on_simplex(8, mu=0.1)
    smooth, Q = problem.parts
    options = {"bounds": [(0, 1)] * 8, "constraints": optimize.LinearConstraint(np.ones(8), 1, 1)}
    best = optimize.minimize(smooth.value, problem.x0, jac=smooth.grad, tol=1e-15, **options)
    assert best.x == pytest.approx(problem.optimum.point, abs=1e-6)
    far = np.arange(8) / 3
    nearest = optimize.minimize(lambda x: (x - far) @ (x - far), problem.x0, tol=1e-15, **options)
    assert Q.prox(far, 1) == pytest.approx(nearest.x, abs=1e-6)
