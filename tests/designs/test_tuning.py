"""Tuned parameters against closed forms and grids."""

import itertools
import json
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods
from pepcert.cli.main import app

SLOW = pytest.mark.slow
SMOOTH, STRONG = pc.SmoothConvex(), pc.SmoothStronglyConvex(0.1)


@pytest.mark.parametrize(
    ("n", "ranges"),
    [
        (2, "0 < h < 2"),
        pytest.param(5, "h > 0", marks=SLOW),
        pytest.param(10, "0 < h < 1.85", marks=SLOW),  # Near an open end.
    ],
)
def test_the_best_constant_step(n, ranges):
    """The two worst cases of Taylor, Hendrickx and Glineur (2017) are equal there."""
    h = brentq(lambda h: 1 / (2 * n * h + 1) - (1 - h) ** (2 * n), 1, 2)
    found = pc.design(SMOOTH, n, family=methods.gd, ranges=ranges)
    assert float(found.params["h"]) == pytest.approx(h, abs=1e-6)
    assert float(found.upper) == pytest.approx(1 / (4 * n * h + 2), rel=1e-6)
    assert found.upper == pc.certify(methods.gd, SMOOTH, n, params=found.params).upper
    assert (found.scheme, found.method, found.optimality) == (None, None, "not shown")


@SLOW
def test_heavy_ball_is_no_worse_than_a_grid_and_the_plot_shows_a_minimum():
    ranges = "0 <= beta < 1, 0 < alpha < 2*(1 + beta)"
    found = pc.design(STRONG, 3, family=methods.heavy_ball, ranges=ranges)
    for alpha, beta in itertools.product(np.arange(12, 21) / 10, np.arange(5) / 20):
        cell = pc.certify(methods.heavy_ball, STRONG, 3, params={"alpha": alpha, "beta": beta})
        assert found.upper <= cell.upper
    for name, panel in zip(("alpha", "beta"), found.plot().axes, strict=True):
        curve, star = panel.lines
        assert panel.get_xlabel() == name
        assert star.get_xydata()[0] == pytest.approx([found.params[name], found.upper])
        assert min(curve.get_ydata()) == pytest.approx(float(found.upper))


@SLOW
def test_the_best_rate_of_gradient_descent():
    found = pc.design(STRONG, family=methods.gd, ranges="1.7 < h < 2.1", starts=0)
    assert float(found.params["h"]) == pytest.approx(2 / 1.1, abs=1e-3)
    assert Fraction(9, 11) <= found.upper <= Fraction(9, 11) + Fraction(5, 10**5)
    assert pc.verify(found.result.certificate).upper == found.upper


def noisy_step(f, x, n, *, h, variance):
    return x - h * f.stochastic_grad(x, variance=variance)


@SLOW
def test_with_noise_and_a_parameter_that_is_given():
    """The worst case is (1 - h mu)^2 + h^2 variance, for so short a step."""
    options = {"metric": "distance2", "params": {"variance": 0.24}}
    found = pc.design(STRONG, 1, family=noisy_step, ranges="0 < h <= 1", **options)
    assert found.params == pytest.approx({"h": 0.4, "variance": 0.24}, abs=3e-3)
    assert float(found.upper) == pytest.approx(0.96, rel=1e-6)


@SLOW
def test_values_that_the_method_refuses_are_passed_over():
    def fussy(f, x, n, *, h):
        if h > 1:
            raise pc.InputError("too long")
        return x - h * f.grad(x)

    found = pc.design(SMOOTH, 1, family=fussy, ranges="0 < h < 8")
    assert float(found.upper) == pytest.approx(1 / 6, rel=1e-5)
    with pytest.raises(pc.InputError, match="too long"):
        pc.design(SMOOTH, 1, family=fussy, ranges="2 < h < 8")


@SLOW
def test_the_command_line(tmp_path):
    files = [str(tmp_path / name) for name in ("own.py", "proof.json", "round.png")]
    (tmp_path / "own.py").write_text("def own(f, x, n, *, t):\n    return x - t * f.grad(x)\n")
    words = ["--family", f"{files[0]}:own", "--certificate", files[1], "--plot", files[2]]
    answer = CliRunner().invoke(app, ["design", "-n", "1", "--ranges", "1<t<2", "--json", *words])
    found = json.loads(answer.stdout)
    assert float(found["params"]["t"]) == pytest.approx(1.5, abs=1e-6)
    assert pc.verify(files[1]).upper == Fraction(found["upper"]) == pytest.approx(1 / 8)
    assert (tmp_path / "round.png").read_bytes().startswith(b"\x89PNG")


@SLOW
def test_a_tuned_method_can_be_pickled():
    found = pc.design(SMOOTH, 1, family=methods.gd, ranges="1 <= h <= 1.25")
    assert pickle.loads(pickle.dumps(found)).params == {"h": pytest.approx(1.25)}


@pytest.mark.parametrize(
    ("n", "options", "words"),
    [
        (2, {"family": methods.gd}, "give ranges to parameters"),
        (2, {"family": methods.gd, "ranges": "L > 1"}, "give ranges to parameters"),
        (2, {"family": methods.gd, "ranges": "0 < step < 1"}, "unknown parameter"),
        (2, {"family": "gd", "ranges": "0 < h < 1"}, "To tune a method"),
        (2, {"ranges": "0 < h < 1"}, "takes no ranges"),
        (None, {}, "needs n"),
        (None, {"family": methods.gd, "ranges": "h > 0", "initial": "gap"}, "give n too"),
        (None, {"family": noisy_step, "ranges": "h > 0", "params": {"variance": 1}}, "one step"),
    ],
)
def test_a_question_that_is_not_whole_is_refused(n, options, words):
    with pytest.raises(pc.InputError, match=words):
        pc.design(SMOOTH, n, **options)
