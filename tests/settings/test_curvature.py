"""Curvature in [mu, L] with a negative mu, and `A & B`."""

import json
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses

import pepcert as pc
from pepcert import methods

STATIONARITY = {"metric": "min-gradient2", "initial": "gap"}
HYPOCONVEX = pc.Smooth(L=1, mu="-1/2")


@pytest.mark.parametrize("n", [1, 5])
def test_gradient_descent_has_the_rate_of_rotaru_glineur_and_patrinos(n):
    result = pc.certify(methods.gd, HYPOCONVEX, n, **STATIONARITY)
    assert_encloses(result, 2 / (1 + n * Fraction(5, 3)))
    iterates = pc.run(methods.gd, result.worst_case, n).iterates
    assert min(i.gradient @ i.gradient for i in iterates) == pytest.approx(float(result.lower))


def test_the_worst_case_has_its_curvatures_between_the_samples_too():
    f, rng = (
        pc.certify(methods.gd, HYPOCONVEX, 3, **STATIONARITY).worst_case,
        np.random.default_rng(0),
    )
    for x, y in f.x0 + rng.normal(size=(20, 2, len(f.x0))):
        rise, square = f.value(x) - f.value(y) - f.grad(y) @ (x - y), (x - y) @ (x - y)
        assert -square / 4 - 1e-7 <= rise <= square / 2 + 1e-7


@pytest.mark.parametrize(
    ("cls", "least", "greatest"),
    [
        (HYPOCONVEX, -0.5, 1),
        (pc.Cocoercive(0.5) & pc.Lipschitz(1), 0, 1),
        (pc.ConvexConcave(0.25, 2), 0.25, 2),
        (pc.Network(pc.SmoothStronglyConvex(0.25, 2), spectrum=(0, 0.5)), 0.25, 2),
    ],
    ids=repr,
)
def test_two_samples_admit_the_curvatures_of_members_and_no_others(cls, least, greatest):
    for sign, end in ((-1, least), (1, greatest)):
        problem = pc.Problem()
        slope = problem.operator(cls) if cls._is_operator else problem.function(cls).grad
        x, y = problem.point(), problem.point()
        problem.require((x - y) ** 2 == 1)
        problem.maximize(sign * (slope(x) - slope(y)) @ (x - y))
        assert float(problem.solve().upper) == pytest.approx(sign * end, abs=1e-6)


def test_only_a_given_mu_needs_the_newer_format(tmp_path):
    def written(cls):
        pc.certify(methods.gd, cls, 1, **STATIONARITY).certificate.save(tmp_path / "c.json")
        return json.loads((tmp_path / "c.json").read_text())

    assert written(pc.Smooth(1, mu=-1))["format"] == "pepcert-certificate/1"
    assert not hasattr(pc.Smooth(1), "mu")
    document = written(HYPOCONVEX)
    assert document["format"] == "pepcert-certificate/2"
    (tmp_path / "c.json").write_text(json.dumps(document | {"format": "pepcert-certificate/1"}))
    assert not pc.verify(tmp_path / "c.json").valid


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        (pc.WeaklyConvex(0.5), pc.Smooth(1), HYPOCONVEX),
        (pc.Convex(), pc.Smooth(2), pc.SmoothConvex(2)),
        (pc.SmoothConvex(2), pc.StronglyConvex(0.5), pc.SmoothStronglyConvex(0.5, 2)),
        (pc.SmoothConvex(2), pc.LipschitzConvex(3), pc.SmoothLipschitzConvex(2, 3)),
        (pc.Quadratic(0, 4), pc.SmoothStronglyConvex(1, 2), pc.Quadratic(1, 2)),
        (pc.Indicator(2), pc.Indicator(), pc.Indicator(2)),
        (pc.StronglyMonotone(1), pc.Lipschitz(2), pc.LipschitzStronglyMonotone(1, 2)),
        (pc.Cocoercive(0.5), pc.StronglyMonotone(1), pc.CocoerciveStronglyMonotone(1, 0.5)),
    ],
    ids=repr,
)
def test_two_classes_meet_in_a_named_one(first, second, both):
    assert first & second == second & first == both


def test_otherwise_both_sets_of_conditions_hold_and_the_result_is_relaxed():
    """|A(x)|^2 <= L^2 binds the first, and cocoercivity the second."""
    both = pc.Cocoercive(0.5) & pc.Lipschitz(1)
    size = pc.certify(lambda A, x0, n: x0, both, 0)
    step = pc.certify(lambda A, x0, n: x0 - A(x0), both, 1, metric="distance2")
    assert [float(size.upper), float(step.upper)] == pytest.approx([1, 1], rel=1e-6)
    assert (size.relaxed, size.lower, both.tight) == (True, None, False)


def test_a_sum_that_was_meant_as_one_function_gets_a_hint():
    meant = pc.certify(methods.gd, pc.SmoothConvex() + pc.StronglyConvex(0.1), 1)
    assert "SmoothStronglyConvex(mu=0.1, L=1)" in " ".join(meant.notes)
    split = pc.certify(methods.proximal_gradient, pc.SmoothConvex() + pc.StronglyConvex(0.1), 1)
    assert "A & B" not in " ".join(split.notes)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pc.Smooth(1, mu=1), "mu must be below L"),
        (lambda: pc.SmoothStronglyConvex(mu=-0.5), r"use Smooth\(L, mu\)"),
        (lambda: pc.StronglyConvex(2) & pc.SmoothConvex(1), "no function is in both"),
        (lambda: pc.StronglyConvex(1) & pc.LipschitzConvex(1), "no function is in both"),
        (lambda: pc.Convex() & pc.Monotone(), "or two of operators"),
        (lambda: (pc.Convex() + pc.Convex()) & pc.Convex(), "cannot be part"),
    ],
)
def test_bad_classes_are_named(make, words):
    with pytest.raises(pc.InputError, match=words):
        make()
