"""The statement is the problem that the user wrote: its points, subgradients, draws and sets."""

import json
import random
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_encloses_digits
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods
from pepcert.cli.main import app

ON_A_SET = pc.SmoothConvex() + pc.Indicator()


def returning(method):
    def last(f, x0, n, **params):
        *_, x = method(f, x0, n, **params)
        return x

    return last


def inexact_step(f, x0, n):
    found = f.inexact_prox(x0, 1)
    f.require(found.gap, 0.05, "accuracy")
    yield found.point


@pytest.mark.parametrize("metric", ["min-gap", "min-gradient2"])
@pytest.mark.parametrize(
    ("method", "cls"),
    [
        (methods.gd, pc.LipschitzConvex() + pc.SmoothStronglyConvex(mu=1, L=1)),
        (methods.gd, pc.SmoothStronglyConvex(mu=1, L=1) + pc.SmoothConvex()),
        (inexact_step, pc.SmoothConvex()),
    ],
)
def test_the_least_is_over_the_same_points_whether_a_method_returns_or_yields(method, cls, metric):
    one, other = (pc.certify(m, cls, 2, metric=metric) for m in (method, returning(method)))
    assert float(one.upper) == pytest.approx(float(other.upper), rel=1e-6)


def test_the_least_gap_on_hinge_plus_ridge_is_that_of_a_real_run():
    # f = |x| + x^2/2 from 10: x_3 = 0.9^3 (10 + 1) - 1.
    x = Fraction(9, 10) ** 3 * 11 - 1
    cls = pc.LipschitzConvex() + pc.SmoothStronglyConvex(mu=1, L=1)
    options = {"metric": "min-gap", "initial_bound": 100, "params": {"h": 0.1}}
    result = pc.certify(returning(methods.gd), cls, 3, **options)
    assert result.upper >= x + x**2 / 2
    assert_encloses_digits(result, "36.26375")


@pytest.mark.parametrize("tosses", [0, 1, 2])
def test_a_coin_that_is_ignored_does_not_change_the_points(tosses):
    def good_then_bad(f, x, n):
        for _ in range(tosses):
            f.random(0).choice(2)
        x = x - f.grad(x)
        return x - 10 * f.grad(x)

    assert_encloses(pc.certify(good_then_bad, pc.SmoothConvex(), 2, metric="min-gap"), 1 / 6)


def test_a_start_outside_the_set_cannot_be_the_best_point():
    result = pc.certify(methods.projected_gradient, ON_A_SET, 2, metric="min-gap")
    assert (result.assumptions, result.relaxed) == ((), True)
    assert float(result.upper) == pytest.approx(1 / 8)  # Taylor, Hendrickx and Glineur (2017)


def test_after_a_line_search_the_oracle_may_return_any_subgradient():
    # On (|u| + |v|)/sqrt(2), from (1, 0), the subgradient (1, 1)/sqrt(2) leads nowhere.
    result = pc.certify(methods.greedy, pc.LipschitzConvex(), 5)
    assert float(result.upper) == pytest.approx(0.5**0.5)
    asked = pc.certify(
        methods.greedy, pc.LipschitzConvex(), 3, params={"subgradient": "orthogonal"}
    )
    assert float(asked.upper) == pytest.approx(1 / 2)  # Drori and Taylor (2020)
    assert "orthogonal" in asked.assumptions[0]
    assert "<g_1, g_0> = 0" in pc.verify(asked.certificate).theorem


def test_a_run_checks_that_the_subgradient_is_the_orthogonal_one():
    cone = pc.Objective(
        lambda x: abs(x) @ [0.6, 0.8],
        lambda x: np.where(x >= 0, 1, -1) * [0.6, 0.8],
        [1, 0],
        function_class=pc.LipschitzConvex(),
    )
    run = pc.run(methods.greedy, cone, 1, params={"subgradient": "orthogonal"})
    assert "orthogonal" in run.iterates[1].broken[0]


def test_compare_measures_the_subgradient_that_a_proximal_step_used():
    absolute = pc.Objective(
        lambda x: abs(x).sum(),
        lambda x: np.where(x >= 0, 1.0, -1.0),
        [0.25],
        function_class=pc.Convex(),
        prox=lambda x, step: x - x.clip(-step, step),
        optimum=pc.Optimum([0], 0),
    )
    comparison = pc.compare(methods.proximal_point, absolute, 2, metric="gradient2")
    assert [row.observed for row in comparison.rows] == [1 / 16, 0]
    assert not comparison.violations


PLANE = pc.Objective(
    lambda x: x @ x / 4, lambda x: x / 2, [0.6, 0.8], function_class=pc.SmoothStronglyConvex(0.5)
)


def lazy(f, x, n, *, seed=0):
    for _ in range(n):
        x = x - f.random(seed).choice(2) * f.grad(x)
        yield x


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (lazy, {}),
        (methods.restarted, {"method": "coordinate-descent", "period": 1}),
        (methods.noisy, {"method": lazy, "relative": 0}),
    ],
)
def test_the_mean_over_seeds_is_the_certified_expectation(method, params):
    expected = Fraction(5, 8) ** 3  # Each step takes a squared coordinate to 1/4 of it, or not.
    cls = PLANE.function_class
    assert_encloses(pc.certify(method, cls, 3, metric="distance2", params=params), expected)
    ends = [pc.run(method, PLANE, 3, params=params | {"seed": seed}).x for seed in range(400)]
    squares = [x @ x for x in ends]
    assert abs(np.mean(squares) - expected) < 4 * np.std(squares) / 20


def test_noise_reaches_every_term_of_a_sum():
    def difference(f, x0, n):
        return x0 + f.parts[1].grad(x0) - f.parts[1].grad(x0)

    cls = pc.SmoothConvex() + pc.SmoothConvex()
    params = {"method": difference, "absolute": 1, "relative": 0}
    assert_encloses(pc.certify(methods.noisy, cls, 1, metric="distance2", params=params), 3**2)


def test_choices_that_depend_on_draws_get_no_bound():
    def adaptive(f, x, n):
        for _ in range(n):
            x = x - f.random(0).choice(2) * f.grad(x)
            x = x - f.choose(lambda x=x: float(x @ x)) * f.grad(x)
            yield x

    (curve,) = pc.compare(adaptive, PLANE, 1).curves
    assert curve.rows[-1].upper is None
    assert "depends on its random draws" in curve.warnings[0]


@pytest.mark.parametrize("draw", [random.random, np.random.random])
def test_a_draw_from_a_global_generator_is_an_assumption(draw):
    check = pc.check_claim(lambda f, x, n: x - draw() * f.grad(x), pc.SmoothConvex(), 1, "1")
    assert check.verdict == "undecided"
    assert "f.random" in check.assumptions[0]


def never_projects(f, x, n):
    for _ in range(n):
        x = x - f.parts[0].grad(x)
        f.value(x)
        yield x


def overshoots(f, x, n):
    first, second = methods.projected_gradient(f, x, 2)
    return 1.01 * second - 0.01 * first


@pytest.mark.parametrize("method", [never_projects, overshoots])
def test_that_the_output_lies_in_the_set_travels_with_the_number(method, tmp_path):
    (assumption,) = pc.certify(method, ON_A_SET, 2).assumptions
    assert "lies in the set" in assumption
    check = pc.check_claim(method, ON_A_SET, 2, "10")
    assert (check.verdict, check.assumptions) == ("undecided", (assumption,))
    assert pc.check_claim(method, ON_A_SET, 2, "1e-3").verdict == "refuted"
    found = pc.sweep(method, ON_A_SET, {"n": [2]}, jobs=1, folder=tmp_path)
    assert pc.Sweep.load(tmp_path).table[0]["assumptions"] == (assumption,)
    comparison = pc.compare(method, pc.problems.on_simplex(), 2, horizons=[])
    comparison.save(tmp_path)
    tables = [(tmp_path / name).read_text() for name in ("table.csv", "comparison.csv")]
    assert all(assumption in text for text in [*map(repr, (check, found, comparison)), *tables])


@pytest.mark.parametrize(
    ("method", "params"),
    [
        (methods.frank_wolfe, {}),
        (methods.fgm_projected, {}),
        (methods.projected_gradient, {"output": "mean"}),
    ],
)
def test_a_convex_combination_of_points_of_the_set_needs_no_assumption(method, params):
    check = pc.check_claim(method, pc.SmoothConvex() + pc.Indicator(D=1), 3, "1", params=params)
    assert (check.verdict, check.assumptions) == ("proved", ())


def test_single_valued_is_said_where_it_is_used(tmp_path):
    (tmp_path / "own.py").write_text(
        "def back(A, x, n): return A.resolvent(x, 3)\n"
        "def back_and_forth(A, x, n): return (y := back(A, x, n)) - A(y)\n"
    )

    def claim(name):
        flags = ["--class", "negatively-comonotone", "--metric", "distance2", "--claim", "100"]
        words = ["certify", f"{tmp_path}/own.py:{name}", "-n", "1", "--json", *flags]
        answer = json.loads(CliRunner().invoke(app, words).stdout)
        return answer["verdict"], ["single-valued" in text for text in answer["assumptions"]]

    assert claim("back") == ("proved", [])
    assert claim("back_and_forth") == ("undecided", [True])


def test_covers_names_every_constant():
    cls = pc.SmoothConvex(L=1) + pc.LipschitzConvex(L=0.01)
    check = pc.check_claim(methods.similar_triangles, cls, 1, "9", params={"L": 2})
    assert {"1.L = 1", "2.L = 0.01", "param.L = 2", "initial = 1"} <= set(check.covers.split("; "))
    by_blocks = pc.BlockSmoothConvex([1, 2, 3, 4, 5])
    assert "[1, 2, 3, 4, 5]" in pc.check_claim(methods.gd, by_blocks, 0, "9").covers


@pytest.mark.parametrize("cls", [pc.Smooth(), pc.WeaklyConvex()])
@pytest.mark.parametrize("has_slope", [False, True])
def test_a_point_with_a_gradient_is_a_global_minimizer(cls, has_slope):
    problem = pc.Problem()
    f, x = problem.function(cls), problem.point()
    g = problem.direction() if has_slope else 0 * x
    y = f.point_with_gradient(g)
    problem.require((x - y) ** 2 <= 1)
    problem.maximize(f(y) - f(x) - g @ (y - x) + 1)
    result = problem.solve()
    assert (float(result.upper), result.relaxed) == (pytest.approx(1), has_slope)


def test_the_difference_of_convex_algorithm_needs_no_inequality_by_hand():
    problem = pc.Problem()
    f1 = problem.function(pc.SmoothStronglyConvex(mu=0.2, L=2))
    f2 = problem.function(pc.SmoothStronglyConvex(mu=0.1, L=3))
    F, x = f1 - f2, [problem.point()]
    problem.require(F(x[0]) - F(F.minimizer()) <= 1)
    for _ in range(5):
        x.append(f1.point_with_gradient(f2.grad(x[-1])))
    problem.maximize(*(F.grad(point) ** 2 for point in x))
    # Abbaszadehpeivasti, de Klerk and Zamani's formula, as PEPit's example evaluates it.
    assert float(problem.solve().upper) == pytest.approx(0.42486747)


def test_two_partitions_are_relaxed():
    problem = pc.Problem()
    v, P, Q = problem.direction(), problem.partition(2), problem.partition(3)
    problem.require(v**2 <= 1)
    problem.maximize(P.block(v, 0) ** 2)
    assert_encloses(problem.solve(), 1)
    problem.maximize(-(P.block(v, 0) @ Q.block(v, 0)))  # On coordinates it is at most 0.
    assert problem.solve().lower is None


@pytest.mark.parametrize("is_by_gradient", [True, False])
def test_growth_is_measured_from_every_minimizer(is_by_gradient):
    problem = pc.Problem()
    f = problem.function(pc.QuadraticallyBoundedConvex(L=1))
    star, x = f.minimizer(), problem.point()
    z = f.point_with_gradient(0) if is_by_gradient else problem.point()
    if not is_by_gradient:
        problem.require(f(z) <= f(star))
    problem.require((x - z) ** 2 <= 1)
    problem.require((z - star) ** 2 <= 100)
    problem.maximize(f(x) - f(star))
    result = problem.solve()
    assert (result.lower or 0) <= Fraction(1, 2) <= result.upper
    assert result.tight == is_by_gradient


def test_a_class_is_relaxed_unless_it_says_otherwise():
    assert not pc.FunctionClass.tight
    assert not pc.OperatorClass.tight


@pytest.mark.parametrize("digits", [9, 12, 15, 30])
def test_a_huge_worst_case_is_not_called_unbounded(digits):
    e = Fraction(1, 10**digits)
    scalars = pc.Problem()
    s, t = scalars.scalar(), scalars.scalar()
    scalars.require(s <= t + 1)
    scalars.require((1 + e) * t <= s)
    scalars.maximize(t)
    vectors = pc.Problem()
    f, x = vectors.function(pc.SmoothConvex()), vectors.point()
    vectors.require((1 + e) * (x - f.minimizer()) ** 2 - (x - f.minimizer()) ** 2 <= 1)
    vectors.maximize(f(x) - f(f.minimizer()))
    for problem, value in ((scalars, 1 / e), (vectors, 1 / (2 * e))):
        result = problem.solve()
        assert result.status == "uncertified" or result.upper >= value


def test_an_unbounded_relaxation_shows_nothing():
    result = pc.certify(methods.steepest_descent, pc.SmoothConvex(), 1, initial="gradient2")
    assert (result.status, result.upper) == ("uncertified", None)


def test_a_zero_on_the_diagonal_makes_its_row_zero():
    problem = pc.Problem()
    f, old, new = problem.function(pc.SmoothStronglyConvex(0.1)), problem.point(), problem.point()
    overlap = f.grad(new) @ f.grad(old)
    problem.require(f(old) - f(f.minimizer()) <= 1)
    problem.require(f.grad(new) @ (new - old) == 0)
    problem.require(pc.Semidefinite([[0, overlap], [overlap, 0]]))
    problem.maximize(f(new) - f(f.minimizer()))
    assert_encloses(problem.solve(), Fraction(9, 11) ** 2)


def test_an_infinite_value_breaks_a_hypothesis():
    def leaves_the_set(f, x, n):
        f.require(f.value(x + 1), 1e9, "a finite value")
        return x

    assert pc.run(leaves_the_set, pc.problems.on_simplex(), 1).iterates[1].broken
