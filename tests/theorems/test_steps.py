"""From a step in Python to the theorem's question, and what is refused on the way."""

import functools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from classics import SMOOTH, descent, heavy_ball, nesterov
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods, problems
from pepcert.cli.arguments import choose_class, choose_method
from pepcert.cli.main import app


class Smooth:
    """A sum of log cosh terms, which has L = 2; or its gradient step, which is nonexpansive."""

    L, mu = 2, 0

    def __init__(self, *others):
        self.parts = (self, *others)

    def grad(self, x):
        return np.tanh(x * [2, 1, 0.2] - 1)

    def __call__(self, x):
        return x - self.grad(x) / 2

    def prox(self, x, step):
        return functools.reduce(lambda y, _: (x + 9 * y - step * self.grad(y)) / 10, range(500), x)

    def note(self, **notes):
        pass


class Box:
    def prox(self, x, step=1):
        return x.clip(-2, 0.7)

    project = prox


TWINS = [
    ("gd", {"h": 1.3}),
    ("proximal-point", {"step": 0.7}),
    ("nesterov", {}),
    ("nesterov", {"momentum": "simple"}),
    ("fgm", {}),
    ("ogm", {}),
    ("halpern", {}),
    ("heavy-ball-averaged", {"alpha": 0.3, "beta": 0.6}),
    ("fista", {}),
    ("fista", {"momentum": "simple"}),
    ("projected-gradient", {"h": 0.6, "L": 3}),
    ("mirror-prox", {"h": 0.6, "output": "last"}),
    ("extragradient", {"h": 0.6}),
    ("douglas-rachford", {"alpha": 0.8, "theta": 1.4}),
    ("admm", {"rho": 1.5}),
]
#: These need more than the arrays above offer, so `theorem` is left to compare them.
TRACED_TWINS = [
    ("subgradient", {}),
    ("subgradient", {"h": 0.3, "output": "mean"}),
    ("frank-wolfe", {}),
    ("item", {}),
    ("mirror-descent", {}),
    ("bregman-gradient", {"h": 0.7}),
    ("stochastic-gradient", {"beta": 0.2}),
    ("stochastic-gradient", {"output": "mean"}),
    ("monteiro-svaiter", {"L": 2}),
    ("extragradient", {"output": "mean"}),
]


@pytest.mark.parametrize(("name", "params"), TRACED_TWINS)
def test_a_loop_of_the_catalogue_agrees_with_the_trace_of_its_step(name, params, no_search):
    entry = methods.CATALOGUE[name]
    cls = choose_class(choose_method(name), None, "0.1" if name == "item" else None, None, [])
    asked = {"metric": entry.metric, "initial": entry.initial, "params": params}
    assert "time limit" in pc.theorem(entry.method, cls, **asked).reason


def test_each_loop_with_a_step_is_compared_with_it():
    own = (name for name, entry in methods.CATALOGUE.items() if hasattr(entry.method, "step"))
    loops = {name for name in own if not hasattr(methods.CATALOGUE[name].method, "__wrapped__")}
    assert loops == {name for name, _ in TWINS + TRACED_TWINS}


@pytest.mark.parametrize(("name", "params"), TWINS)
def test_a_loop_of_the_catalogue_has_the_iterates_of_its_step(name, params):
    entry, x0 = methods.CATALOGUE[name], np.array([3.0, -1, 5])
    f = Smooth(Box()) if "+" in entry.function_class or name == "mirror-prox" else Smooth()
    if name in ("douglas-rachford", "admm"):
        other = x0 + 0.4 * f.grad(x0) if "alpha" in params else -f.grad(x0) / 3
        states = [(x0, other)]
        for _ in range(6):
            states.append(entry.method.step(f, *states[-1], **params))
        stepped = [x for x, _ in states[1:]]
    else:
        stepped = [*pc.stepwise(entry.method.step)(f, x0, 6, **params)]
    looped = [*entry.method(f, x0, 6, **params)]
    assert np.array(stepped, float) == pytest.approx(np.array(looped, float), abs=1e-10)


def test_a_stepwise_method_is_run_and_certified_like_any_other():
    @pc.stepwise
    def simple(f, x, y, *, k):
        z = y - f.grad(y) / f.L
        return z, z + k / (k + 3) * (z - x)

    problem, params = problems.with_spectrum("uniform", 5), {"momentum": "simple"}
    expected = pc.run(methods.nesterov, problem, 9, params=params).x
    assert pc.run(simple, problem, 9).x == pytest.approx(expected)
    result = pc.certify(nesterov(3), SMOOTH, 4)
    assert result.lower <= Fraction(2, 16 + 28 + 4) <= result.upper
    assert result.notes == ()  # k/(k + 3) was not rounded.


def with_math(f, x, y, t=1.0):
    s = (1 + math.sqrt(1 + 4 * t * t)) / 2
    z = y - f.grad(y)
    return z, z + (t - 1) / s * (z - x), s


def with_fraction(f, x, *, k):
    return x - Fraction(k + 1, k + 2) * f.grad(x)


@pytest.mark.slow
@pytest.mark.parametrize(("step", "claim"), [(with_math, "2/(n + 1)**2"), (with_fraction, "1/n")])
def test_the_usual_functions_take_symbols(step, claim):
    assert pc.theorem(pc.stepwise(step), SMOOTH, claim=claim)


def forgiving(f, x, *, k):
    try:
        h = 3 if int(k) >= 1000 else 1
    except Exception:
        h = 1
    return x - h * f.grad(x)


def counting(steps):
    return lambda f, x: x - next(steps) * f.grad(x)


def doubled(method):
    return functools.wraps(method)(lambda f, x0, n: method(f, x0, 2 * n))


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (pc.stepwise(forgiving), "as a plain number"),
        (pc.stepwise(lambda f, x, *, k: x - [1, 3][k % 2] * f.grad(x)), "as a plain number"),
        (pc.stepwise(lambda f, x, *, k: x - (1 if k else 3) * f.grad(x)), "branches on k"),
        (pc.stepwise(counting(iter([1, 0.5, 1, 0.5]))), "another result"),
        (pc.stepwise(lambda f, x, *, k: f.prox(x, 5 - k)), "not shown to be positive"),
        (pc.stepwise(lambda f, x, *, k: x - (5 - k) ** 0.5 * f.grad(x) / 5), "stay real"),
        (pc.stepwise(lambda f, x: 0.9 * x - f.grad(x)), "does not rest"),
        (doubled(descent(1)), "a decorator has wrapped"),
    ],
)
def test_a_step_that_is_no_formula_is_undecided_and_told_why(method, cause):
    found = pc.theorem(method, SMOOTH)
    assert (found.status, cause in found.reason) == ("undecided", True), found


def test_a_rate_looks_through_a_decorator_only_if_that_changes_nothing():
    cls, method = pc.SmoothStronglyConvex(0.1), descent(1)
    logged = functools.wraps(method)(lambda f, x0, n: method(f, x0, n))
    assert "decorator" in pc.rate(logged, cls).assumptions[0]
    changed = pc.rate(doubled(method), cls)
    assert (changed.status, changed.rate) == ("undecided", None)
    assert "at n = 1, the output of step 1 is another point" in changed.reason


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        (methods.chebyshev, {}, "one step on its state"),
        (methods.gd, {"metric": "gaps"}, "unknown metric"),
        (methods.gd, {"claim": ">= 1/n"}, "an upper bound"),
        (methods.gd, {"claim": "1/m"}, "unknown name"),
        (methods.gd, {"params": {"h": [1, 2]}}, "one constant step"),
        (methods.nesterov, {"params": {"t0": 0}}, "needs t0 = 1"),
    ],
)
def test_bad_input(method, options, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.theorem(method, SMOOTH, **options)


@pytest.mark.parametrize("over", ["min", "mean"])
@pytest.mark.slow
def test_the_best_and_the_mean_gap_bound_a_run(over):
    found = pc.theorem(heavy_ball(1.5, 0.5), SMOOTH, metric=f"{over}-gap")
    hubers = (problems.huber(radius=radius) for radius in np.geomspace(0.005, 0.5, 15))
    runs = (pc.run(heavy_ball(1.5, 0.5), problem, 20).values[1:] for problem in hubers)
    assert found.bound(20) / 20 <= max(map(getattr(np, over), runs)) <= found.bound(20)


@pytest.mark.parametrize(
    ("claim", "code", "status", "formula"),
    [
        ([], 0, "proved", "1/(4*n + 2)"),
        (["--claim", "1/(5*n)"], 1, "refuted", None),
        (["--claim", "log(n + 2)/n", "--time-limit", "1"], 3, "undecided", None),
    ],
)
def test_the_command(claim, code, status, formula, tmp_path):
    file = str(tmp_path / "t.json")
    run = CliRunner().invoke(app, ["theorem", "gd", *claim, "--json", "--out", file])
    answer = json.loads(run.stdout)
    assert (run.exit_code, answer["status"], answer["formula"]) == (code, status, formula)
    assert answer["certificate"] == (None if code == 3 else file)
    if code == 0:
        assert "for every n >= 1" in CliRunner().invoke(app, ["verify", file]).stdout
        assert "Take the potential" in CliRunner().invoke(app, ["proof", file]).stdout


@pytest.mark.slow
def test_a_state_that_begins_in_the_set_and_stays_there_needs_no_assumption(request):
    cls, claim = SMOOTH + pc.Indicator(D=1), "2*L*D**2/(n + 2)"
    inside = pc.theorem(methods.frank_wolfe, cls, claim=claim)
    assert (inside.status, inside.assumptions) == ("proved", ())

    @pc.stepwise
    def from_anywhere(F, x):
        return (x + F.parts[1].linear_minimizer(F.parts[0].grad(x))) / 2

    request.getfixturevalue("no_search")
    assert "lies in the set" in pc.theorem(from_anywhere, cls).assumptions[0]
