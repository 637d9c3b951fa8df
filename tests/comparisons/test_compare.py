"""`compare` in Python."""

import csv
import math
import re
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from helpers import theta

import pepcert as pc
from pepcert import methods, problems

BOWL = problems.quadratic(np.diag([1.0, 0.5]), [3, 4])


def test_bounds_are_scaled_to_the_start():
    comparison = pc.compare(methods.gd, problems.huber(1, radius=2 / 11, L=3), 5, x0=[2])
    for row in comparison.rows:
        assert float(row.upper) == pytest.approx(3 * 4 / (4 * row.n + 2), rel=1e-6)
        assert row.textbook == pytest.approx(3 * 4 / (2 * row.n))
        assert row.class_lower == pytest.approx(3 * 4 / (2 * theta(row.n) ** 2))
    assert comparison.rows[-1].observed == pytest.approx(12 / 22)
    assert comparison.violations == ()


def test_a_long_run_is_certified_on_a_grid_and_at_its_end():
    rows = pc.compare(methods.ogm, problems.hard_smooth(33), 33).rows
    assert [row.n for row in rows] == list(range(1, 34))
    assert [row.n for row in rows if row.upper is not None] == [1, 2, 3, 5, 8, 12, 20, 33]
    assert [row.n for row in rows if row.textbook] == [33]
    R2 = sum((1 - i / 68) ** 2 for i in range(1, 68))
    assert float(rows[-1].upper) == pytest.approx(R2 / (2 * theta(33) ** 2), rel=1e-6)
    assert rows[-1].class_lower == pytest.approx(R2 / (2 * theta(33) ** 2))
    assert rows[-1].observed >= 3 * R2 / (32 * 34**2)  # Nesterov's bound, on his function


def test_a_method_that_returns_is_run_once_for_each_horizon():
    def returning(f, x0, n):
        *_, x = methods.ogm(f, x0, n)
        return x

    for row in pc.compare(returning, problems.huber(), 4).rows:
        assert float(row.upper) == pytest.approx(1 / (2 * theta(row.n) ** 2), rel=1e-6)


def test_a_method_that_yields_its_start_keeps_its_numbering():
    def with_start(f, x0, n):
        yield x0
        yield from methods.gd(f, x0, n)

    one, other = pc.compare([with_start, methods.gd], BOWL, 3).curves
    assert [(r.n, r.observed, r.upper) for r in one.rows] == [
        (r.n, r.observed, r.upper) for r in other.rows
    ]


@pytest.mark.parametrize(
    ("method", "objective", "metric", "initial"),
    [
        (methods.item, problems.hard_strongly_convex(5, mu=0.1), "distance2", "distance2"),
        (methods.ogm_g, problems.log_sum_exp(), "gradient2", "gap"),
        (methods.subgradient, problems.hard_nonsmooth(5), "min-gap", "distance2"),
    ],
)
def test_other_metrics_meet_their_tight_textbook_bounds(method, objective, metric, initial):
    last = pc.compare(method, objective, 5, metric=metric, initial=initial, horizons=[]).rows[-1]
    assert last.observed <= last.upper
    assert float(last.upper) == pytest.approx(last.textbook, rel=1e-6)


@pytest.mark.parametrize("objective", [problems.pl_sine(), problems.pl_valley()])
def test_nonconvex_problems(objective):
    comparison = pc.compare(methods.gd, objective, 4, metric="min-gradient2", initial="gap")
    scale = objective.function_class.L * objective.value(objective.x0)
    for row in comparison.rows:
        assert row.observed <= row.upper
        assert float(row.upper) == pytest.approx(4 * scale / (3 * row.n + 2), rel=1e-6)
    assert comparison.curves[0].warnings == ()


def test_a_method_with_fixed_parameters_keeps_its_name_and_its_textbook_bound():
    row = pc.compare(partial(methods.gd, h=0.5), problems.huber(), 4).rows[-1]
    assert (row.method, row.textbook) == ("gd", pytest.approx(1 / (2 * 4 * 0.5)))


def test_parameters_go_to_the_methods_that_take_them():
    both = {"a": methods.heavy_ball, "b": methods.heavy_ball, "c": methods.gd}
    params = {"b.beta": 0.3, "beta": 0, "h": Fraction(1)}
    a, b, c = (curve.run.values[-1] for curve in pc.compare(both, BOWL, 3, params=params).curves)
    assert a == c != b
    with pytest.raises(pc.InputError, match="Did you mean 'beta'"):
        pc.compare(both, BOWL, 3, params={"bet": 0})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"function_class": pc.SmoothConvex(0.3)}, "L given, 0.3, is too small"),
        ({"function_class": pc.SmoothStronglyConvex(0.9, 1)}, "mu given, 0.9, is too large"),
        ({"grad": lambda x: -BOWL.grad(x)}, "not convex"),
        ({"optimum": pc.Optimum([3, 4], -100)}, "optimum given"),
    ],
)
def test_a_run_above_its_bound_names_the_broken_assumption(changes, words):
    comparison = pc.compare(methods.gd, replace(BOWL, **changes), 6)
    assert comparison.rows[-1].exceeds
    assert words in comparison.violations[0]


def test_rounding_noise_is_marked_and_is_no_violation():
    objective = problems.dataset("iris", mu=10, standardize=True)
    comparison = pc.compare(methods.gd, objective, 30)
    first, *_, last = comparison.rows
    assert (first.below_accuracy, last.below_accuracy) == (False, True)
    assert last.upper < 1e-40
    assert (comparison.violations, comparison.curves[0].warnings) == ((), ())


def test_an_optimum_is_computed_only_where_its_accuracy_is_known():
    def objective(cls):
        return pc.Objective(
            lambda x: np.cosh(x - 1).sum(), lambda x: np.sinh(x - 1), [0, 0], function_class=cls
        )

    optimum = objective(pc.SmoothStronglyConvex(1, 2)).with_optimum().optimum
    assert np.linalg.norm(optimum.point - 1) <= optimum.distance_error < 1e-7
    assert abs(optimum.value - 2) <= optimum.value_error
    with pytest.raises(pc.InputError, match="pass optimum="):
        pc.compare(methods.gd, objective(pc.SmoothConvex(2)), 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pc.run(methods.gd, lambda x: x, 1), "Objective"),
        (lambda: pc.run(methods.gd, BOWL, 1, x0=[1, math.nan]), "finite"),
        (lambda: pc.run(methods.gd, BOWL, 1, x0=[1, 2, 3]), "differ in length"),
        (lambda: pc.run(methods.gd, replace(BOWL, grad=lambda x: [1]), 1), "shape"),
        (
            lambda: pc.run(methods.gd, replace(BOWL, value=lambda x: math.inf), 1),
            "not finite at x0",
        ),
        (lambda: pc.run(methods.gd, replace(BOWL, function_class=None), 1), "function_class"),
        (lambda: pc.run(methods.tensor, problems.huber(), 1), "needs `hessian`"),
        (lambda: pc.run(methods.tensor, BOWL, 1, params={"order": 4}), "1, 2 or 3"),
        (lambda: pc.run(lambda f, x0, n: None, BOWL, 1), "returned nothing"),
        (lambda: pc.compare([], BOWL, 1), "no method"),
        (lambda: pc.certify(methods.tensor, pc.Convex(), 1), "use compare"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(pc.InputError, match=words):
        call()


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    label = "=1+1<script>$\\nonsense{$"
    comparison = pc.compare({label: methods.gd}, replace(BOWL, name="<b>{x}$^$"), 3)
    comparison.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|<b>\{|href=|src=\"(?!data:)", page)
    with open(tmp_path / "out" / "comparison.csv", newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["method"] for row in table] == [f"'{label}"] * 3
    assert [Fraction(row["upper"]) for row in table] == [row.upper for row in comparison.rows]
    assert pc.verify(tmp_path / "out" / "certificate-1.json").upper == comparison.rows[-1].upper
    observed = comparison.plot().axes[0].lines[0]
    assert list(observed.get_ydata()) == [row.observed for row in comparison.rows]


def test_a_theorem_bounds_every_step_of_a_run():
    problem = pc.problems.hard_smooth(12)
    curve, varying = pc.compare(
        [pc.methods.gd, pc.methods.ogm], problem, 12, horizons=[], theorems=True
    ).curves
    scale = problem.function_class.L * curve.initial_bound
    for row in curve.rows:  # Drori and Teboulle (2014)
        assert float(row.theorem) == pytest.approx(float(scale / (4 * row.n + 2)), rel=1e-12)
        assert row.observed <= row.theorem
    # OGM's last step differs, so a theorem on it says nothing of a longer run's earlier points.
    assert varying.theorem is None
    assert [row.theorem for row in varying.rows] == [None] * 12
    assert "not those at which shorter runs end" in varying.warnings[-1]


@pytest.mark.slow
def test_a_theorem_that_ignores_mu_is_used_only_if_the_steps_do_too():
    @pc.stationary
    def by_both(f, x):
        return x - f.grad(x) / (f.L + 20 * f.mu)

    problem = pc.problems.quadratic(np.diag([1 / 64, 1]), np.ones(2))
    plain, shorter = pc.compare([pc.methods.gd, by_both], problem, 8, theorems=True).curves
    assert plain.rows[-1].theorem <= plain.initial_bound * problem.function_class.L / 33
    assert all(row.theorem is None or row.theorem >= row.upper for row in shorter.rows)
    assert shorter.rows[-1].upper > plain.rows[-1].theorem
