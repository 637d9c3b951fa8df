"""Divergence on a linear map, replayed in plain NumPy through the very callable."""

import functools
import json
import random
from fractions import Fraction

import numpy as np
import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods
from pepcert.cli.main import app

QUADRATIC, CONVEX = pc.Quadratic(0.1, 1), pc.Convex()


@pytest.fixture(autouse=True)
def _no_search_for_a_rate(monkeypatch):
    """It would take nearly all the time."""
    monkeypatch.setattr("pepcert.rates.rate.find_rate", lambda *_: None)


def rate(method, cls, **params):
    return pc.rate(method, cls, params=params, longest_cycle=0, sublinear=False)


class Linear:
    """An oracle on matrices, which shares nothing with pepcert."""

    def __init__(self, matrices):
        self.matrix, self.L, self.mu = sum(matrices), 1, 0.1
        self.parts = [Linear([m]) for m in matrices] if len(matrices) > 1 else [self]

    def grad(self, x):
        return self.matrix @ x

    def prox(self, x, step):
        return np.linalg.solve(np.eye(len(x)) + float(step) * self.matrix, x)

    __call__ = grad

    def noisy_grad(self, x, relative):
        return self.grad(x)


def assert_replays(found, method, **params):
    f, growth = Linear([np.array(m, float) for m in found.maps]), float(found.growth)
    n = int(min(4000, 200 / np.log(growth)))
    points = method(f, np.ones(len(f.matrix)), n, **params)
    sizes = np.log([np.linalg.norm(np.array(x, float)) + 1e-300 for x in points])
    rise = sizes[-n // 4 :].max() - sizes[: n // 2][-n // 4 :].max()
    assert rise / (n - n // 2) == pytest.approx(np.log(growth), rel=0.05, abs=1e-3)
    assert pc.verify(found.certificate).lower == found.growth


def test_gradient_descent_with_too_long_a_step():
    found = rate(methods.gd, QUADRATIC, h=2.5)
    assert (found.status, found.growth, found.maps) == ("diverges", Fraction(3, 2), (((1,),),))
    assert "growth   1.5 a step\nmap      f(x) = 0.5 |x|^2" in repr(found)


def test_optimistic_descent_ascent_on_a_saddle_function():
    found = rate(methods.optimistic_gradient, pc.ConvexConcave(mu=0.1), h=0.7)
    value = 0.1 + 0.99**0.5 * 1j
    expected = abs(np.roots([1, 1.4 * value - 1, -0.7 * value])).max()
    assert float(found.growth) == pytest.approx(expected, abs=1e-4)
    assert_replays(found, methods.optimistic_gradient, h=0.7)


def test_a_method_that_begins_with_a_gradient():
    found = rate(methods.douglas_rachford, QUADRATIC + CONVEX, theta=3)
    assert "from the state (x_0, x_0 + f1'(x_0))" in pc.verify(found.certificate).theorem


def random_method(rng, terms, is_operator):
    a, b, c, h, step = (rng.randint(lo, 20) / 8 for lo in (-4, -4, -4, 1, 1))
    is_proximal = rng.random() < 0.5

    def one_step(F, x, previous, v=0):
        y, f, g = x + a * (x - previous), F.parts[0], F.parts[-1]
        z = y - h * (f(y) if is_operator else f.grad(y)) + c * v / 4
        if terms > 1 or is_proximal:
            z = g.prox(z, h if terms > 1 else step / 3)
        return z + b * (z - x), x, z - x

    return pc.stationary(one_step)


def lies_in(name, M):
    low, size = np.linalg.eigvalsh(M + M.T).min() / 2, np.linalg.norm(M, 2)
    return {
        "quadratic": 0.1 <= low <= 1 and len(M) == 1,
        "convex": low >= 0 and len(M) == 1,
        "lipschitz-convex": size == 0,
        "convex-concave": low >= 0.1 and size <= 1 + 1e-12,
        "cocoercive": low >= size**2 - 1e-12,
        "lipschitz": size <= 1 + 1e-12,
        "monotone": low >= 0,
    }[name]


@pytest.mark.parametrize("count", [20, pytest.param(200, marks=pytest.mark.slow)])
def test_the_maps_of_random_steps_replay(count):
    classes = [QUADRATIC, pc.ConvexConcave(0.1), pc.Cocoercive(1), pc.Lipschitz(1)]
    classes += [QUADRATIC + CONVEX, QUADRATIC + pc.LipschitzConvex()]
    classes += [pc.Cocoercive(1) + pc.Monotone()]
    replayed = 0
    for seed in range(count):
        rng = random.Random(seed)
        cls = rng.choice(classes)
        method = random_method(rng, len(cls._parts), cls._is_operator)
        if (found := rate(method, cls)).status == "diverges":
            for part, matrix in zip(cls._parts, found.maps, strict=True):
                assert lies_in(part.name, np.array(matrix, float)), seed
            assert_replays(found, method)
            replayed += 1
    assert replayed > count / 2


@pytest.mark.parametrize(
    "step",
    [
        pytest.param(lambda f, x, v=0: (x - f.grad(x) + v, 2 * v), id="not excited"),
        pytest.param(lambda f, x, v=0: (x - f.grad(x), 2 * v + f.grad(x)), id="not seen"),
        pytest.param(lambda f, x: x - 2 * f.grad(x), id="bounded"),
    ],
)
def test_an_unstable_mode_alone_is_no_divergence(step):
    assert rate(pc.stationary(step), QUADRATIC).status == "undecided"


@pytest.mark.parametrize(
    ("method", "cls", "status"),
    [
        (methods.gd, pc.SmoothLipschitzConvex(), "undecided"),
        (methods.gd, pc.SmoothConvex() & pc.QuadraticallyBoundedConvex(0.5), "undecided"),
        (methods.gd, pc.SmoothConvex() & pc.QuadraticallyBoundedConvex(0.9), "diverges"),
        (methods.projected_gradient, QUADRATIC + pc.Indicator(1), "undecided"),
        (methods.projected_gradient, QUADRATIC + pc.Indicator(), "diverges"),
    ],
)
def test_the_map_is_in_the_class_that_was_asked_for(method, cls, status):
    assert rate(method, cls, h=3).status == status


def test_errors_are_zero_and_hypotheses_must_hold():
    noisy = pc.stationary(lambda f, x: x - 3 * f.noisy_grad(x, relative=0.1))
    assert_replays(rate(noisy, QUADRATIC), noisy)

    @pc.stationary
    def rounding(f, x):
        g = f.grad(x)
        m = f.inner_point(lambda: g)
        f.require((g - m) @ (g - m), g @ g / 4, "near")
        return x - 3 * m

    assert rate(rounding, QUADRATIC).growth == 2

    @pc.stationary
    def careful(f, x):
        y = x - 3 * f.grad(x)
        f.require(f.grad(y) ** 2, f.grad(x) ** 2, "the gradient falls")
        return y

    assert rate(careful, QUADRATIC).status == "undecided"


def test_divergence_needs_every_hypothesis_of_the_method():
    plain = pc.stationary(lambda f, x: x - 3 * f.grad(x))

    @functools.wraps(plain)
    def guarded(f, x0, n):
        f.require(f.grad(x0 - 3 * f.grad(x0)) ** 2, f.grad(x0) ** 2, "the gradient falls")
        return plain(f, x0, n)

    assert [rate(m, QUADRATIC).status for m in (plain, guarded)] == ["diverges", "undecided"]


def test_the_command_and_the_map(tmp_path):
    line = "rate gd --class quadratic --mu 0.1 --param h=2.5 --json --out"
    run = CliRunner().invoke(app, [*line.split(), str(tmp_path / "c.json")])
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["growth"], answer["maps"]) == (0, "1.5", [[["1"]]])
    assert pc.verify(tmp_path / "c.json").lower == 1.5
    found = pc.rate_map(methods.gd, QUADRATIC, {"h": [3, 4], "mu": [0.1, 0.2]}, jobs=1)
    assert "4 diverges" in repr(found)
    assert [row["growth"] for row in found.table] == [2, 2, 3, 3]
    assert found.plot().legends[0].texts[0].get_text() == "divergence is proved"
