"""The catalogue's entries against values from elsewhere, and against each other."""

import json
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_encloses_digits, theta

import pepcert as pc
from pepcert import methods, problems

COMPOSITE = pc.SmoothConvex() + pc.Convex()


@pytest.mark.parametrize(("n", "value"), [(1, "0.2500"), (2, "0.1273"), (3, "0.0838")])
def test_douglas_rachford_has_the_values_of_pesto(n, value):
    assert_encloses_digits(pc.certify(methods.douglas_rachford, COMPOSITE, n), value)


@pytest.mark.parametrize("n", [1, 3, 5])
def test_fista_with_simple_momentum(n):
    result = pc.certify(methods.fista, COMPOSITE, n, params={"momentum": "simple"})
    assert_encloses(result, Fraction(2, n * n + 5 * n + 2))


@pytest.mark.parametrize("n", [1, 4, 30])
def test_chebyshev_attains_its_polynomials_bound(n):
    result = pc.certify(methods.chebyshev, pc.Quadratic(0.01, 1), n, metric="distance2")
    assert_encloses(result, np.cosh(n * np.arccosh(101 / 99)) ** -2)


@pytest.mark.parametrize("method", [methods.heavy_ball, methods.fgm])
@pytest.mark.parametrize("metric", ["gap", "gradient2"])
def test_eigenvalues_and_the_program_agree(method, metric):
    one, other = (
        pc.certify(method, pc.Quadratic(0.1, 2), 3, metric=metric, solver=solver)
        for solver in (None, "native")
    )
    assert one.solver is None
    assert one.tight
    assert max(one.lower, other.lower) <= min(one.upper, other.upper)


@pytest.mark.parametrize("change", ["weight", "class"])
def test_a_proof_by_eigenvalues_cannot_be_stretched(change, tmp_path):
    pc.certify(methods.fgm, pc.Quadratic(0, 1), 5).certificate.save(path := tmp_path / "c.json")
    document = json.loads(path.read_text()) | {"lower": None, "witness": None}
    if change == "weight":
        weights = document["multipliers"]["constraints"]
        weights[0] = str(Fraction(weights[0]) * Fraction(999_999, 10**6))
    else:
        document["problem"]["functions"][0]["class"] = "smooth-strongly-convex"
    path.write_text(json.dumps(document))
    assert "eigenvalue" in pc.verify(path).reason


@pytest.mark.parametrize("method", [methods.greedy, methods.ogm_line_search])
def test_searching_methods_have_the_bound_of_ogm(method):
    result = pc.certify(method, pc.SmoothConvex(), 3)
    assert float(result.upper) == pytest.approx(1 / (2 * theta(3) ** 2), rel=1e-6)


@pytest.mark.parametrize(
    "method",
    [methods.fgm_strongly_convex, methods.linear_coupling, methods.similar_triangles],
)
def test_the_forms_of_acceleration_have_the_same_iterates(method):
    problem = problems.hard_smooth(8)
    assert pc.run(method, problem, 8).x == pytest.approx(pc.run(methods.fgm, problem, 8).x)


def test_the_dual_method_recovers_the_least_norm_solution():
    A, b = np.random.default_rng(0).normal(size=(3, 6)), np.ones(3)
    dual = pc.Objective(
        lambda x: x @ b + (A.T @ x) @ (A.T @ x) / 2,
        lambda x: b + A @ A.T @ x,
        np.zeros(3),
        function_class=pc.SmoothConvex(np.linalg.norm(A, 2) ** 2),
    )
    params = {"primal": lambda x: -A.T @ x, "accelerated": True}
    notes = pc.run(methods.dual_gradient, dual, 500, params=params).iterates[-1].notes
    assert notes["primal"] == pytest.approx(np.linalg.pinv(A) @ b, abs=1e-3)
    assert notes["residual"] == pytest.approx(b - A @ notes["primal"], abs=1e-12)


def test_mirror_descent_on_the_simplex_multiplies_weights():
    problem = problems.on_simplex(4)
    weights = problem.x0 * np.exp(-problem.grad(problem.x0))
    x = pc.run(lambda f, x0, n: f.mirror_step(x0, f.parts[0].grad(x0)), problem, 1).x
    assert x == pytest.approx(weights / weights.sum())


def test_an_expectation_weighs_every_outcome():
    def one_or_none(f, x0, n):
        return x0 - f.random(0).choice(2, [1, 3]) * f.grad(x0)

    # A step of 1/L leaves at most (1 - mu/L)^2 of the squared distance.
    result = pc.certify(one_or_none, pc.SmoothStronglyConvex(0.5), 1, metric="distance2")
    assert_encloses(result, Fraction(1, 4) + Fraction(3, 4) / 4)


def test_a_restart_repeats_its_epoch():
    problem, params = problems.hard_smooth(8), {"method": methods.ogm, "period": 3}
    halfway = pc.run(methods.ogm, problem, 3).x
    expected = pc.run(methods.ogm, problem, 3, x0=halfway).x
    assert pc.run(methods.restarted, problem, 6, params=params).x == pytest.approx(expected)
