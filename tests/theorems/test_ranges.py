"""Ranges: how they are read, what a claim's names mean, and what is refused."""

import json
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from first_course import LIPSCHITZ, SMOOTH, SPECTRUM, STRONG, nesterov_strong, subgradient
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app
from pepcert.methods import gd
from pepcert.model.question import Question
from pepcert.model.steps.range_text import read_ranges

CLAIM = "L*R**2/(4*n*h + 2)"
n, h, mu = sympy.symbols("n h mu")


@pytest.fixture(scope="module")
def descent():
    return pc.theorem(gd, pc.SmoothConvex(L=3), ranges="0 < h <= 1", claim=CLAIM, initial_bound=4)


def test_the_bound_and_the_formula_are_the_claim(descent):
    assert descent.bound(10, h=0.25) == Fraction(3 * 4, 4 * 10 // 4 + 2)
    assert descent.bound(1, h="1/3") == Fraction(18, 5)
    assert sympy.simplify(descent.formula - 12 / (4 * n * h + 2)) == 0
    copy = pickle.loads(pickle.dumps(descent))
    assert (copy.bound(7, h=1), copy.formula) == (Fraction(12, 30), descent.formula)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "give it a value"),
        ({"h": 0}, "h = 0 is outside"),
        ({"h": 1.001}, "h = 1.001 is outside"),
        ({"h": 1, "L": 2}, "unknown ranged name"),
        ({"h": [0.5, 0.5]}, "h: expected a real number"),
        ({"h": math.nan}, "h: expected a finite number"),
    ],
)
def test_a_bound_needs_a_point_of_the_range(descent, values, words):
    with pytest.raises(pc.InputError, match=words):
        descent.bound(2, **values)


@pytest.mark.parametrize(
    "ranges",
    [
        "1 >= h > 0",
        "h > 0, h \N{LESS-THAN OR EQUAL TO} L/L",
        "h <= 1, 0 < h",
        {h: sympy.Interval.Lopen(0, 1)},
    ],
)
def test_the_spellings_of_one_range(ranges):
    (own,) = read_ranges(ranges, Question.of(gd, SMOOTH)).parameters
    assert (own.low, own.includes_low, own.high, own.includes_high) == (0, False, 1, True)


@pytest.mark.parametrize(
    ("cls", "ranges", "words"),
    [
        (SMOOTH, "h = 1", "not a range of one name"),
        (SMOOTH, "0 < h < 1 and L > 0", "put a comma"),
        (SMOOTH, "0 < 2*h < 1", "not a range of one name"),
        (SMOOTH, ["0 < h < 1"], "inequalities between commas"),
        (SMOOTH, {"h": 1}, "an Interval or two ends"),
        (SMOOTH, "H > 0", "Did you mean 'h'"),
        (SMOOTH, "1 < h < 1", "no room"),
        (SMOOTH, "h < -oo", "no room"),
        (SMOOTH, "0 < L < 2, L < h < 1", "may be empty"),
        (SMOOTH, "L > 0, 0 < h < 1/(L - 1)", "may be 0"),
        (SMOOTH, "0 < h < 1, h < 2", "two high ends"),
        (SMOOTH, "0 < h < L, 0 < L < h", "depends on itself"),
        (SMOOTH, "0 < h < sqrt(2)", "irrational"),
        (SMOOTH, "0 < h < min(1, L)", "may only add"),
        (SMOOTH, "n > 5", "every n >= 1"),
        (SMOOTH, "L_k > 0", "the same at each step"),
        (SMOOTH, "h > 0, h_k > 0", "not to both"),
        (SMOOTH, "R > 0, initial > 0", "only one of them"),
        (SMOOTH, "-2 < R < -1", "R must be positive"),
        (STRONG, "mu < 2", "reach mu = 1.9, but mu must not exceed L"),
        (STRONG + STRONG, "0 < mu < 1", "the mu of this sum"),
        (LIPSCHITZ + SMOOTH, "L > 0", "the L of this sum"),
        (SPECTRUM, "L > 1", "L cannot have a range in the class network"),
        (pc.Cocoercive() + pc.Monotone(), "beta > 0, 0 < h < L", "L of this sum changes"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(cls, ranges, words):
    for verb in (pc.theorem, pc.rate):
        with pytest.raises(pc.InputError, match=words):
            verb(gd, cls, ranges=ranges)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        *((name, "rename the parameter") for name in ("L", "R", "initial", "kappa")),
        ("steps", "only a number"),
    ],
)
def test_a_parameter_that_cannot_have_a_range(name, words):
    @pc.stationary
    def step(f, x, *, L=1, R=1, initial=1, kappa=1, steps=(1, 2)):
        return x - steps[0] * f.grad(x) / (L * R * initial * kappa)

    with pytest.raises(pc.InputError, match=words):
        pc.theorem(step, STRONG, ranges=f"1 < {name} < 2")


@pytest.mark.parametrize(
    ("ranges", "claim", "words"),
    [
        ("h_k > 0", "1/(n*h) + h", "only inside a sum"),
        ("h_k > 0", "1/(n*h_k)", "only inside a sum"),
        ("h_k > 0", "1/sum(sqrt(h_k))", "cannot have a root"),
        (None, "1/sum(h)", "a step that is left free"),
        ("0 <= h <= 1", "1/(n*h) + 1", "at h = 0: .* divides by zero"),
    ],
)
def test_a_claim_that_has_no_meaning(ranges, claim, words):
    with pytest.raises(pc.InputError, match=words):
        pc.theorem(subgradient, LIPSCHITZ, ranges=ranges, claim=claim, metric="min-gap")


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda f, x, *, h=1: x - np.exp(-h) * f.grad(x), "as a plain number"),
        (lambda f, x, *, h=1: x - min(h, 0.5) * f.grad(x), "h is compared with 0.5"),
        (lambda f, x, *, h=1: x - f.random(0).choice(2, [h, 1]) * f.grad(x), "weights of a random"),
        (
            lambda f, x, *, h=1: x - f.random(0).choice(2) * f.noisy_grad(x, relative=h),
            "f.random cannot go with a step that has an error",
        ),
    ],
)
def test_a_step_that_is_out_of_reach_is_named(step, words):
    found = pc.theorem(pc.stepwise(step), SMOOTH, ranges="0 < h < 1")
    assert (found.status, words in found.reason) == ("undecided", True)


def test_a_refutation_is_at_a_point_of_the_range():
    found = pc.theorem(gd, SMOOTH, ranges="0 < h < 2", claim=CLAIM)
    case = found.counterexample
    step = Fraction(case.setting["h"])
    assert 1.5 < step < 2
    # That is the gap on x^2/2.
    assert case.lower >= 0.999 * (1 - step) ** (2 * case.n) / 2 > 1 / (4 * case.n * step + 2)


def test_a_function_of_r_is_not_read_at_the_given_r():
    # With R = 1 in its place, a weaker claim would be proved.
    found = pc.theorem(gd, SMOOTH, ranges="0.99 < initial < 1", claim=lambda n, R: R**2 / n)
    assert (found.status, "can be proved only if" in found.reason) == ("undecided", True)


@pytest.mark.slow
def test_a_root_is_given_by_its_square():
    claim = "(1 - sqrt(mu/L))**n*(L + mu)*R**2/2"
    found = pc.theorem(nesterov_strong, STRONG, ranges="0 < mu < L", claim=claim)
    assert found.bound(3, mu=0.25) == Fraction(5, 64)
    expected = (1 - 0.3**0.5) ** 5 * 0.65
    assert float(found.bound(5, mu=0.3)) == pytest.approx(expected, rel=1e-12)
    assert float(found.formula.subs({n: 5, mu: 0.3})) == pytest.approx(expected, rel=1e-12)


def test_a_closed_end_beside_a_root_is_in_the_range():
    ranges = read_ranges("0 < mu < L, sqrt(mu)/2 < h <= 1/(1 + mu)", Question.of(gd, STRONG))
    root, step = ranges.setting({"mu": 0.5, "h": "2/3"}, 1).values()
    assert (float(root), float(step)) == pytest.approx((0.5**0.5, 2 / 3))


@pytest.mark.slow
def test_free_steps_have_a_list_and_a_sum():
    claim, steps = "(R**2 + L**2*sum(h_k**2))/(2*sum(h_k))", [1, 0.5, 0.25]
    found = pc.theorem(subgradient, LIPSCHITZ, ranges="h_k > 0", claim=claim, metric="min-gap")
    assert float(found.bound(3, h=steps)) == pytest.approx((1 + 1.3125) / 3.5, rel=1e-12)
    assert float(found.bound(4, h_k=0.5)) == pytest.approx(0.5, rel=1e-12)
    squares, total = sympy.Symbol("sum(h_k**2)"), sympy.Symbol("sum(h_k)")
    assert sympy.simplify(found.formula - (1 + squares) / (2 * total)) == 0
    for values, words in [({"h": steps}, "lists 3 values"), ({"h": [1, 1, -1, 1]}, "h_k = -1")]:
        with pytest.raises(pc.InputError, match=words):
            found.bound(4, **values)


@pytest.mark.slow
def test_a_rate_states_its_range():
    found = pc.rate(gd, STRONG, ranges="0 < h <= 1")
    assert (found.status, found.rate) == ("certified", None)
    assert found.bound.endswith(", for 0 < h <= 1")


def test_the_command_line_takes_ranges():
    asked = ["theorem", "gd", "--claim", CLAIM, "--json", "--ranges"]
    wide, bad = (CliRunner().invoke(app, [*asked, ranges]) for ranges in ("0 < h < 2", "h = 1"))
    assert json.loads(wide.stdout)["status"] == "refuted"  # At the given h it is true.
    assert (bad.exit_code, "not a range" in bad.output) == (2, True)


def test_a_constant_claim_is_an_answer_and_no_error():
    found = pc.theorem(pc.methods.gd, pc.SmoothConvex(), ranges="0 < h <= 1", claim="100")
    assert (found.status, found.bound(7, h=1)) == ("proved", 100)
