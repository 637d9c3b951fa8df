"""The tensor step, the methods built on it, and the adaptive first-order methods."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_encloses_digits, assert_tight
from scipy import optimize

import pepcert as pc
from pepcert import methods, problems

IRIS = problems.dataset("iris", mu=0.01, standardize=True)
ADAPTIVE = {name: e.method for name, e in methods.CATALOGUE.items() if e.kind == "adaptive"}


def tensor_step(objective, x, *arguments):
    steps = []

    def method(f, x0, n):
        steps.append(f.tensor_step(x0, *arguments))
        return x0

    pc.run(method, objective, 1, x0=x)
    return steps[0]


@pytest.mark.parametrize("L", [0, 0.3])
@pytest.mark.parametrize("p", [1, 2, 3])
@pytest.mark.parametrize("kind", ["logistic", "log-sum-exp", "hard", "hard, singular Hessian"])
def test_the_tensor_step_minimizes_its_model_and_meets_the_residual_bound(kind, p, L):
    f = {"logistic": IRIS, "log-sum-exp": problems.log_sum_exp(30, 6)}.get(
        kind
    ) or problems.hard_order(p, 3)
    x = np.random.default_rng(p).normal(size=len(f.x0))
    if "singular" in kind:
        x[2:] = 0
    M = float(f.function_class.L) if p == 1 else (f.M2, f.M3)[p - 2]

    def model(h):
        terms = f.grad(x) @ h, h @ f.hessian(x) @ h / 2, f.third(x, h) @ h / 6
        return (
            sum(terms[:p])
            + L / 2 * h @ h
            + p * M * np.linalg.norm(h) ** (p + 1) / math.factorial(p + 1)
        )

    step = tensor_step(f, x, p, M, L)
    h, rival = step.point - x, optimize.minimize(model, 0 * x + 0.01, jac="3-point", tol=1e-12)
    assert step.solved
    assert step.residual <= 1e-12 * np.linalg.norm(f.grad(x))
    assert np.linalg.norm(h - rival.x) <= 1e-6 * np.linalg.norm(h)
    assert model(h) <= rival.fun + 1e-13 * abs(rival.fun)
    bound = (p + 1) * M * np.linalg.norm(h) ** p / math.factorial(p)
    assert np.linalg.norm(f.grad(step.point) + L * h) <= bound


def test_one_hessian_serves_every_trial_at_a_point():
    run = pc.run(methods.tensor, IRIS, 1, params={"order": 3, "M": 1e6})
    assert run.iterates[1].notes["trials"] > 1
    assert run.calls["hessian"] == 1


def test_the_envelope_with_given_constants():
    def certify(*L):
        return pc.certify(methods.monteiro_svaiter, pc.Convex(), len(L), params={"L": L})

    assert_encloses(certify(1), Fraction(3, 8))
    assert_encloses_digits(certify(1, 1, 1), "0.09266908")
    # PEPit with Clarabel gives 0.01834112 by default, which is above the proved upper bound.
    # With tolerances of 1e-11 it gives the value below.
    assert_encloses_digits(certify(1, 1 / 2, 1 / 4, 1 / 8), "0.018341104")


def test_constants_across_twenty_orders_of_magnitude():
    constants = [100.0**-k for k in range(-3, 8)]
    result = pc.certify(methods.monteiro_svaiter, pc.Convex(), 11, params={"L": constants})
    assert_tight(result)
    assert constants[-1] / 5 < result.upper < constants[-1] / 2


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_optimal_method_follows_its_theorem(p):
    objective = problems.hard_order(p, 10)
    M, R2 = 2 ** (p + 1) * math.factorial(p), sum(i * i for i in range(22))
    curve = pc.compare(methods.tensor, objective, 10, params={"order": p}, horizons=[]).curves[0]
    y = u = objective.x0
    A = 0
    for iterate, row in zip(curve.run.iterates[1:], curve.rows, strict=True):
        L = iterate.notes["L"]
        a = (1 / L + math.sqrt(1 / L**2 + 4 * A / L)) / 2
        x = (A * y + a * u) / (A + a)
        y, u, A = iterate.x, u - a * iterate.gradient, A + a
        ratio = 2 * (p + 1) * M * np.linalg.norm(y - x) ** (p - 1) / (math.factorial(p) * L)
        assert 0.5 - 1e-9 <= ratio <= 1
        assert row.textbook == pytest.approx(R2 / (2 * A))
    # For p = 1, a harder function than this one is known.
    assert row.class_lower is None or row.class_lower <= (row.upper if p == 1 else row.observed)
    assert row.observed <= row.upper <= row.textbook
    assert "not the worst case" in row.result.notes[0]


@pytest.mark.parametrize("M", [None, "adaptive"])
@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    "name", ["tensor", "tensor-plain", "tensor-accelerated", "tensor-restarted"]
)
def test_tensor_methods_converge_with_a_certificate(name, order, M):
    curve = pc.compare(
        ADAPTIVE[name], IRIS, 25, params={"order": order, "M": M}, horizons=[]
    ).curves[0]
    last = curve.rows[-1]
    assert curve.violation is None
    assert last.observed < 1e-5
    assert last.below_accuracy or last.observed <= last.upper <= (last.textbook or 1)


def test_a_long_run_is_certified_below_its_theorem():
    objective = problems.dataset("wine", mu=0.001, standardize=True)
    last = pc.compare(methods.tensor, objective, 60, horizons=[]).rows[-1]
    assert last.observed <= last.upper <= last.textbook


def test_the_restarted_method_finishes_with_newton():
    run = pc.run(methods.tensor_restarted, IRIS, 50)
    assert "newton" not in run.iterates[1].notes
    assert "newton" in run.iterates[-1].notes
    assert np.linalg.norm(run.iterates[-1].gradient) < 1e-14
    assert "rounding" in run.stopped


def test_too_small_an_M_breaks_a_hypothesis_and_leaves_no_bound():
    objective = problems.hard_order(2, 5)
    (curve,) = pc.compare(methods.tensor, objective, 3, params={"M": 1e-3}).curves
    assert "if M is large enough" in curve.violation
    assert [(row.upper, row.textbook) for row in curve.rows] == [(None, None)] * 3


# A step that is divided by a norm has its full length however small the gradient is.
@pytest.mark.parametrize("name", [name for name in ADAPTIVE if "norm" not in name])
@pytest.mark.parametrize("objective", [IRIS, problems.with_spectrum("uniform", 5, mu=0.1)])
def test_a_start_at_the_optimum_stops_cleanly(name, objective):
    comparison = pc.compare(ADAPTIVE[name], objective, 3, x0=objective.optimum.point)
    assert comparison.violations == ()
    assert abs(comparison.rows[-1].observed) < 1e-15


@pytest.mark.parametrize(
    ("method", "params"), [(methods.adaptive_fgm, {}), (methods.tensor, {"order": 1})]
)
def test_a_search_that_cannot_end_stops_cleanly(method, params):
    run = pc.run(method, problems.hard_nonsmooth(5), 3, params=params)
    assert "200 trials" in run.stopped
    assert len(run.iterates) == 1


def test_a_function_with_no_minimum_ends_the_line_search():
    run = pc.run(methods.steepest_descent, pc.Objective(lambda x: x[0], lambda x: [1], [0]), 3)
    assert "range of floats" in run.stopped


def test_a_tensor_step_refuses_a_nonconvex_function():
    assert "convex" in pc.run(methods.cubic_newton, problems.pl_sine(), 3, x0=[1.5]).stopped


def test_adaptive_fgm_meets_its_gap_and_trial_counts():
    objective, L0 = problems.hard_smooth(40, L=64), 1
    run = pc.run(
        methods.adaptive_fgm, replace(objective, function_class=None), 40, params={"L0": L0}
    )
    R2, trials = np.linalg.norm(objective.optimum.point) ** 2, 0
    for k, iterate in enumerate(run.iterates[1:], start=1):
        trials += iterate.notes["trials"]
        assert iterate.value - objective.optimum.value <= 4 * 64 * R2 / k**2
        assert trials <= 2 * k + 2 * math.log2(64 / L0)


@pytest.mark.parametrize("method", [methods.universal_gd, methods.universal_fgm])
def test_universal_methods_reach_eps_on_a_function_with_kinks(method):
    objective = problems.hard_nonsmooth(3)
    run = pc.run(method, objective, 3000, params={"eps": 0.05}, gap_tolerance=0.05)
    assert "gap" in run.stopped


@pytest.mark.parametrize("rule", ["polak-ribiere", "fletcher-reeves"])
def test_conjugate_gradients_end_in_d_steps_on_a_quadratic(rule):
    objective = problems.with_spectrum("random", 6, mu=0.05)
    values = pc.run(methods.conjugate_gradients, objective, 6, params={"rule": rule}).values
    assert values[6] < 1e-20 < 1e-9 < values[5]


def test_steepest_descent_zigzags_at_its_worst_rate():
    objective = problems.quadratic(np.diag([0.1, 1]), [10, 1])
    values = pc.run(methods.steepest_descent, objective, 8).values
    assert values[1:] / values[:-1] == pytest.approx((0.9 / 1.1) ** 2)
