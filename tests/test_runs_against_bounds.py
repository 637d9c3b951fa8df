"""Every catalogue entry, run on members of its class and held against its certificates."""

import functools

import numpy as np
import pytest

import pepcert as pc
from pepcert import problems
from pepcert.methods import CATALOGUE

N = 6


@functools.cache
def members(class_name, kind):
    if class_name == "lipschitz-convex":
        worst = pc.certify(CATALOGUE["subgradient"].method, pc.LipschitzConvex(2), 4).worst_case
        return problems.hard_nonsmooth(N, L=3), problems.hard_nonsmooth(2), worst
    if class_name == "nonexpansive":
        return (
            problems.rotation(0.3),
            problems.rotation(2),
            pc.Objective.from_operator(np.tanh, [3, -1], pc.Nonexpansive(), solution=[0, 0]),
        )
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


@pytest.mark.parametrize("name", CATALOGUE)
def test_a_run_stays_below_its_bound_and_attains_it_where_the_analysis_is_tight(name):
    entry = CATALOGUE[name]
    objectives = members(entry.function_class, entry.kind)
    assert len(objectives) >= 3
    for objective in objectives:
        (curve,) = pc.compare(entry.method, objective, N, horizons=[1, 2]).curves
        assert (curve.violation, curve.adaptive) == (None, entry.kind != "fixed")
        certified = [row for row in curve.rows if row.upper is not None]
        assert [row.n for row in certified][:2] == [1, 2]
        assert certified[-1] is curve.rows[-1]
        for row in certified:
            assert row.observed <= row.upper
            assert row.textbook is None or row.result.lower <= row.textbook
        last = certified[-1]
        assert pc.verify(last.result.certificate).upper == last.upper
        if entry.kind == "fixed":
            worst = last.result.worst_case
            end = pc.run(entry.method, worst, N).iterates[-1]
            is_operator = isinstance(curve.function_class, pc.OperatorClass)
            reached = end.gradient @ end.gradient if is_operator else end.value - worst.minimum
            assert reached == pytest.approx(float(last.upper), rel=1e-6, abs=0)
            assert last.class_lower is None or last.class_lower <= last.upper
