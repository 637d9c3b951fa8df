"""Linear rates for every k, and cycles."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods, problems
from pepcert.cli.main import app

CLASS = pc.SmoothStronglyConvex(0.1, 1)


def assert_rate(found, value):
    assert found.status == "certified", found
    assert value <= found.rate <= value + 1e-4
    assert pc.verify(found.certificate).upper == found.rate


@pytest.mark.parametrize(("kappa", "h"), [(10, 0.5), (10, 1.9), (100, 1), (1000, 1.999)])
def test_gradient_descent(kappa, h):
    found = pc.rate(methods.gd, pc.SmoothStronglyConvex(1, kappa), params={"h": h})
    assert_rate(found, max(abs(1 - h / kappa), abs(1 - h)))


@pytest.mark.parametrize("kappa", [10, 100, 1000])
def test_triple_momentum(kappa):
    found = pc.rate(methods.triple_momentum, pc.SmoothStronglyConvex(1, kappa))
    assert_rate(found, 1 - kappa**-0.5)


def test_sums_and_operators():
    assert_rate(pc.rate(methods.proximal_gradient, CLASS + pc.Convex()), 0.9)
    assert_rate(pc.rate(methods.proximal_point, pc.StronglyMonotone(3)), 0.25)


@pc.stationary
def with_velocity(f, x, v=0, *, beta=0.3):
    v = beta * v - f.grad(x) / f.L
    return x + v, v


def test_one_object_is_rated_certified_and_run():
    found = pc.rate(with_velocity, CLASS)
    for n in (1, 20):
        worst = pc.certify(with_velocity, CLASS, n, metric="distance2")
        assert worst.lower <= (found.constant * found.rate**n) ** 2
    problem = problems.with_spectrum("uniform", 5, mu=0.1)
    expected = pc.run(methods.heavy_ball, problem, 9, params={"beta": 0.3}).x
    assert pc.run(with_velocity, problem, 9).x == pytest.approx(expected)


def test_heavy_ball_tuned_for_quadratics_cycles(tmp_path):
    line = "rate heavy-ball --mu 1 --L 25 --param alpha=25/9 --param beta=4/9 --json --out"
    run = CliRunner().invoke(app, [*line.split(), str(tmp_path / "c.json")])
    assert (run.exit_code, json.loads(run.stdout)["status"]) == (0, "cycle")
    assert "every 3 steps" in pc.verify(tmp_path / "c.json").theorem


def test_a_run_goes_round_the_cycle():
    found = pc.rate(methods.heavy_ball, CLASS, params={"beta": 0.9})
    f = found.worst_case
    x, previous = start = f.vectors["s0_0"], f.vectors["s1_0"]
    for _ in range(found.period):
        x, previous = x - f.grad(x) + 0.9 * (x - previous), x
    assert np.array([x, previous]) == pytest.approx(np.array(start), abs=1e-9)
    assert np.linalg.norm(x - f.minimizer) > 0.1


@pytest.mark.slow
def test_without_strong_convexity_there_is_no_linear_rate():
    run = CliRunner().invoke(app, ["rate", "gd", "--json"])
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["rate"], answer["status"]) == (3, None, "sublinear")
    assert "<= 1/(4 n + 2)" in answer["bound"]
    assert pc.rate(methods.gd, pc.SmoothConvex(), sublinear=False).status == "undecided"


@pytest.mark.slow
def test_a_delay_gives_triple_momentum_its_known_constant(tmp_path):
    # The bound of Van Scoy, Freeman and Lynch (2018) has the constant sqrt(kappa).
    for delay, version in ((False, 1), (True, 2)):
        found = pc.rate(methods.triple_momentum, pc.SmoothStronglyConvex(1, 100), delay=delay)
        found.certificate.save(file := tmp_path / "c.json")
        assert json.loads(file.read_text())["format"] == f"pepcert-rate/{version}"
    assert found.constant <= 10.1


@pytest.mark.parametrize(
    ("beta", "path", "value"),
    [
        (0, ["upper"], "0.89"),
        (0, ["constant"], "0.99"),
        (0, ["step", "terms", 0, "constants", "mu"], "0.09"),
        (0, ["step", "next", 0, "g0"], "-2"),
        (0, ["step", "next", 0, "s0"], "0.5"),
        (0, ["step", "terms", 0, "class"], "quadratic"),
        (0.9, ["step", "terms", 0, "constants", "mu"], "0.9"),
        (0.9, ["step", "next", 0, "g0"], "-0.999"),
        (0.9, ["lower"], "2"),
    ],
)
def test_an_altered_certificate_is_invalid(beta, path, value, tmp_path):
    found = pc.rate(methods.heavy_ball, CLASS, params={"beta": beta}, tolerance=1e-3, window=1)
    found.certificate.save(file := tmp_path / "c.json")
    assert pc.verify(file)
    node = document = json.loads(file.read_text())
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    file.write_text(json.dumps(document))
    assert not pc.verify(file)


@pytest.mark.parametrize(
    ("method", "cls", "cause"),
    [
        (methods.fgm, CLASS, "one step on its state"),
        (methods.halpern, pc.Nonexpansive(), "use `theorem`"),
        (pc.stepwise(lambda f, x, *, k: f.prox(x, (k - 5) / (k - 5))), CLASS, "use `theorem`"),
        (pc.stationary(lambda f, x: 0.9 * x - f.grad(x)), CLASS, "does not rest"),
        (pc.stationary(lambda f, x: x - f.parts[0].grad(x)), CLASS + pc.Convex(), "does not rest"),
        (pc.stationary(lambda f, x, y: x - f.grad(y)), CLASS, "whole next state"),
    ],
)
def test_bad_input(method, cls, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.rate(method, cls)
