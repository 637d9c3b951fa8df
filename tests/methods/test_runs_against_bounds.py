"""Every catalogue entry, run on members of its class and held against its certificates."""

import functools

import numpy as np
import pytest

import pepcert as pc
from pepcert import problems
from pepcert.methods import CATALOGUE

N = 6
# Their programs have several unknowns a step, or a point for every outcome.
SHORTER = {"sgd": 2, "svrg": 3, "coordinate-descent": 2, "coordinate-accelerated": 2}
SHORTER |= {"chambolle-pock": 3, "mirror-prox": 3, "universal-mirror-prox": 3, "admm": 4}
NEEDS = {"smoothing": "with a proximal map", "mirror-prox-restarted": "strongly monotone"}
NEEDS |= {name: "network" for name, entry in CATALOGUE.items() if "spectrum" in entry.constants}
SHORTER |= {
    name: 3 for name, entry in CATALOGUE.items() if entry.kind == "relaxed" and name in NEEDS
}
SHORTER |= {"sliding": 3, "forward-backward-forward": 3}
PARAMS = {"sgd": {"variance": 100}, "subgradient-strongly-convex": {"M": 100}}


def absolute_value_plus_square(centre, mu):
    return pc.Objective(
        lambda x: abs(x).sum() + mu * x @ x / 2,
        lambda x: np.sign(x) + mu * x,
        centre,
        function_class=pc.StronglyConvex(mu),
        optimum=pc.Optimum(np.zeros(len(centre)), 0),
    )


def capped_square(start):
    """|x^2 - 1| is 2-weakly convex, and its proximal map has a closed form."""

    def prox(x, step):
        inside, outside = abs(x) / (1 - 2 * step), abs(x) / (1 + 2 * step)
        return np.sign(x) * np.where(inside < 1, inside, np.maximum(outside, 1))

    return pc.Objective(
        lambda x: abs(x * x - 1).sum(),
        lambda x: 2 * x * np.sign((x * x - 1).round(12)),
        [start],
        function_class=pc.WeaklyConvex(2),
        optimum=pc.Optimum([1], 0),
        prox=prox,
    )


def absolute_value(centre, L):
    """The Euclidean norm times L."""
    return pc.Objective(
        lambda x: L * np.linalg.norm(x),
        lambda x: L * x / (np.linalg.norm(x) or 1),
        centre,
        function_class=pc.LipschitzConvex(L),
        optimum=pc.Optimum(np.zeros(len(centre)), 0),
        prox=lambda x, step: x * (1 - step * L / max(np.linalg.norm(x), step * L)),
    )


def normal_cone(start):
    """Of a box that holds the start."""
    size = abs(start).max()
    return pc.Objective.from_operator(
        np.zeros_like,
        start,
        pc.Monotone(),
        resolvent=lambda x, _: x.clip(-size, size),
        solution=0 * start,
    )


def with_a_second_term(first, second):
    """Both are least, or zero, at the origin."""
    return pc.Objective.from_parts(first, second, optimum=second.optimum)


@functools.cache
def members(class_name, kind):
    seeds = range(3)
    if class_name == "network":
        return [problems.ring(3 + seed, mu=seed / 10, seed=seed) for seed in seeds]
    if class_name == "with a proximal map":
        return [absolute_value([k + 0.5, -0.3], 1 + k) for k in seeds]
    if class_name == "convex-concave":
        return [problems.game(mu=seed / 10, seed=seed) for seed in seeds]
    if class_name == "strongly monotone":
        return [problems.saddle(mu=0.3 + seed / 3, seed=seed) for seed in seeds]
    if class_name.endswith("+monotone"):
        return [
            with_a_second_term(A := problems.saddle(seed=seed), normal_cone(A.x0)) for seed in seeds
        ]
    if class_name.endswith("+lipschitz-convex"):
        bowl = pc.Objective(
            lambda x: x @ x, lambda x: 2 * x, [1, 2], function_class=pc.SmoothConvex(2)
        )
        return [with_a_second_term(bowl, absolute_value([1, 2], 0.1 + k)) for k in seeds]
    if class_name == "lipschitz-convex":
        worst = pc.certify(CATALOGUE["subgradient"].method, pc.LipschitzConvex(2), 4).worst_case
        return problems.hard_nonsmooth(N, L=3), problems.hard_nonsmooth(2), worst
    if class_name == "nonexpansive":
        return (
            problems.rotation(0.3),
            problems.rotation(2),
            pc.Objective.from_operator(np.tanh, [3, -1], pc.Nonexpansive(), solution=[0, 0]),
        )
    if class_name == "quadratic":
        return [problems.with_spectrum(s, 20, mu=0.05) for s in ("random", "uniform", "clustered")]
    if class_name == "strongly-convex":
        return [absolute_value_plus_square([k + 1, -0.3], 0.5 + k) for k in seeds]
    if class_name == "weakly-convex":
        return [capped_square(start) for start in (0.01, 4, 30)]
    if class_name == "relatively-smooth":
        return [problems.quartic(seed=seed) for seed in seeds]
    if class_name == "lipschitz-strongly-monotone":
        return [problems.saddle(mu=seed / 10, seed=seed) for seed in seeds]
    if class_name.endswith("+indicator"):
        return [problems.on_simplex(mu=seed / 10, seed=seed) for seed in seeds]
    if class_name.endswith("+lipschitz-composition"):
        return [problems.total_variation(8, seed=seed) for seed in seeds]
    if class_name.endswith("+smooth-convex"):
        return [problems.finite_sum(mu=seed / 10, seed=seed) for seed in seeds]
    if "+" in class_name:
        return [problems.lasso(*problems.random_data(rows, 10)) for rows in (8, 40, 200)]
    smooth = (
        problems.dataset("wine", mu=0.01, standardize=True),
        problems.log_sum_exp(mu=0.05),
        problems.with_spectrum("clustered", mu=0.02, L=5),
    )
    if class_name == "convex" and kind != "inexact":
        return *smooth, problems.lasso(*problems.random_data(40, 10))
    return smooth


def attained(entry, worst, n, metric):
    iterates = pc.run(entry.method, worst, n).iterates
    if metric == "gap":
        return iterates[-1].value - worst.minimum
    among = iterates if metric.startswith("min-") else iterates[-1:]
    return min(iterate.gradient @ iterate.gradient for iterate in among)


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_run_stays_below_its_bound_and_attains_it_where_the_analysis_is_tight(name):
    entry, n = CATALOGUE[name], SHORTER.get(name, N)
    objectives = members(NEEDS.get(name, entry.function_class), entry.kind)
    assert len(objectives) >= 3
    for objective in objectives:
        options = {"metric": entry.metric, "initial": entry.initial, "params": PARAMS.get(name)}
        comparison = pc.compare(entry.method, objective, n, horizons=[1, 2], **options)
        (curve,) = comparison.curves
        assert curve.violation is None
        assert curve.stochastic == (entry.kind in ("stochastic", "noisy"))
        assert curve.adaptive or entry.kind != "adaptive"
        certified = [row for row in curve.rows if row.upper is not None]
        assert [row.n for row in certified][:2] == [1, 2]
        assert certified[-1] is curve.rows[-1]
        for row in certified:
            assert row.observed <= row.upper
            assert row.textbook is None or (row.result.lower or row.observed) <= row.textbook
        last = certified[-1]
        assert pc.verify(last.result.certificate).upper == last.upper
        # A composition's worst case is known in its parts only, which make no objective.
        if entry.kind == "fixed" and "composition" not in entry.function_class:
            assert not curve.adaptive
            result = last.result
            if not result.tight:  # A comparison does not insist on the lower bound.
                options["initial_bound"] = comparison.initial_bound
                result = pc.certify(entry.method, curve.function_class, n, **options)
            reached = attained(entry, result.worst_case, n, comparison.metric)
            assert reached == pytest.approx(float(last.upper), rel=1e-6, abs=0)
            assert last.class_lower is None or last.class_lower <= last.upper


@pytest.mark.parametrize("name", [k for k, e in CATALOGUE.items() if e.kind == "stochastic"])
def test_a_stochastic_run_follows_its_seed(name):
    def end(seed):
        return pc.run(CATALOGUE[name].method, problems.finite_sum(), 12, params={"seed": seed}).x

    assert (end(1) == end(1)).all()
    assert (end(1) != end(2)).any()
