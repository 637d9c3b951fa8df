"""`compare` certifies the steps that the run took, on the class that the objective has."""

from dataclasses import replace

import numpy as np
import pytest

import pepcert as pc

BOWL = pc.problems.quadratic(np.diag([1, 0.1, 0.01]), np.ones(3))


def searching(leaks):
    """Backtracking in which these uses of L read a variable that the search has set."""

    def method(f, x, n):
        state = {"L": 0.01}

        def search():
            g = f.grad(x)
            while f.value(x - g / state["L"]) > f.value(x) - g @ g / (2 * state["L"]):
                state["L"] *= 2
            return state["L"]

        for _ in range(n):
            chosen, g = f.choose(search), f.grad(x)
            L = {use: state["L"] if use in leaks else chosen for use in ("trial", "test", "step")}
            f.require(f.value(x - g / L["trial"]), f.value(x) - g @ g / (2 * L["test"]), "descent")
            yield (x := x - g / L["step"])

    return method


@pytest.mark.parametrize(
    ("leak", "where"),
    [("trial", "the call of f.value"), ("test", "the call of f.require"), ("step", "the output")],
)
def test_a_side_effect_of_a_search_leaves_the_row_uncertified(leak, where):
    (curve,) = pc.compare(searching([leak]), BOWL, 2).curves
    assert [row.result.status for row in curve.rows] == ["uncertified"] * 2
    assert f"at {where} in step 1" in curve.warnings[-1]
    assert curve.violation is None


def test_a_search_that_returns_what_it_finds_is_certified():
    assert all(row.observed <= row.upper for row in pc.compare(searching([]), BOWL, 2).rows)


def test_a_method_that_tells_arrays_from_symbols_is_uncertified_from_where_it_does():
    def two_faced(f, x, n):
        for k in range(n):
            yield (x := x - (3 if k and isinstance(x, np.ndarray) else 1) * f.grad(x))

    first, second = pc.compare(two_faced, BOWL, 2).rows
    assert (first.result.status, second.result.status) == ("certified", "uncertified")


def test_a_sum_with_a_lipschitz_kink_keeps_its_class():
    def subgradient(f, x, n):
        for _ in range(n):
            yield (x := x - f.grad(x) / 4)

    bowl = pc.Objective(lambda x: x @ x / 2, lambda x: x, [5.0], function_class=pc.SmoothConvex())
    kink = pc.Objective(lambda x: abs(x[0]), np.sign, [5.0], function_class=pc.LipschitzConvex())
    problem = pc.Objective.from_parts(bowl, kink, optimum=pc.Optimum([0.0], 0))
    assert float(pc.compare(subgradient, problem, 2).rows[-1].upper) == pytest.approx(10.25)


@pytest.mark.parametrize(
    ("method", "mu", "metric", "share"),
    [("ogm", 0, "gap", 1e-6), ("ogm", 1e-4, "gap", 1e-2), ("item", 0.1, "distance2", 1e-6)],
)
def test_an_optimal_method_meets_the_lower_bound_of_its_class(method, mu, metric, share):
    bowl = pc.problems.quadratic(np.diag([1, 0.5, 0.2]), np.ones(3))
    bowl = replace(bowl, function_class=pc.SmoothStronglyConvex(mu))
    row = pc.compare(getattr(pc.methods, method), bowl, 5, metric=metric, horizons=[]).rows[-1]
    assert (1 - share) * row.upper <= row.class_lower <= row.upper
