"""Known bounds for every n: as claims, with no hint, and against the worst case at each n."""

import re
from fractions import Fraction

import pytest
import sympy
from classics import CLASSICS, SMOOTH, descent, nesterov
from helpers import theta

import pepcert as pc
from pepcert import methods

n = sympy.Symbol("n")
SLOW = set(CLASSICS) - {"proximal point"}


def attained(method, cls, steps, **options):
    result = pc.certify(method, cls, steps, **options)
    return result.relaxed_lower if result.relaxed else result.lower


def order(formula):
    top, bottom = sympy.sympify(formula).as_numer_denom()
    return sympy.degree(bottom, n) - sympy.degree(top, n)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in CLASSICS]
)
def test_a_known_bound_is_proved_and_one_as_good_is_found(name):
    method, cls, known = CLASSICS[name]
    claimed, found = pc.theorem(method, cls, claim=f"1.02*{known}"), pc.theorem(method, cls)
    assert (claimed.status, found.status) == ("proved", "proved")
    assert sympy.simplify(claimed.formula / sympy.nsimplify(known)) == Fraction(51, 50)
    assert order(found.formula) == order(known)
    for steps in range(1, 31):
        worst = attained(method, cls, steps)
        assert worst <= min(claimed.bound(steps), found.bound(steps))
        assert steps != 20 or found.bound(steps) <= 3 * worst


@pytest.mark.parametrize(
    ("method", "cls", "options", "formula"),
    [
        (methods.gd, SMOOTH, {}, "1/(4*n + 2)"),
        (methods.gd, pc.SmoothConvex(7), {"initial_bound": 0.09}, "(63/100)/(4*n + 2)"),
        (methods.gd, SMOOTH, {"metric": "gradient2"}, "1/(n + 1)**2"),
        (methods.proximal_point, pc.Convex(), {}, "1/(4*n)"),
        (methods.projected_gradient, SMOOTH + pc.Indicator(), {}, "1/(4*n)"),
        (methods.halpern, pc.Nonexpansive(), {}, "4/(n + 1)**2"),
        # Abbaszadehpeivasti, de Klerk and Zamani (2022).
        (methods.gd, pc.Smooth(), {"metric": "min-gradient2", "initial": "gap"}, "4/(3*n + 2)"),
    ],
)
def test_the_tight_bound_is_found(method, cls, options, formula):
    assert sympy.cancel(pc.theorem(method, cls, **options).formula - sympy.sympify(formula)) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("step", "total"),
    [(lambda f, x, *, n: f.prox(x, n), 400), (lambda f, x, t=1: (f.prox(x, t), t + 1), 210)],
)
def test_proximal_steps_that_grow_give_the_second_order(step, total):
    # The worst case is 1/(4 total), where the total is that of the 20 steps.
    assert 1 <= 4 * total * pc.theorem(pc.stepwise(step), pc.Convex()).bound(20) <= 3


def test_ogm_has_its_bound_in_theta():
    found = pc.theorem(methods.ogm, SMOOTH)
    assert str(found.formula) == "1/(2*theta(n)**2)"
    for steps in (1, 2, 30, 1000):
        exact = pytest.approx(1 / (2 * theta(steps) ** 2), rel=1e-12)
        assert float(found.bound(steps)) == exact == float(found.formula.subs(n, steps))
    assert attained(methods.ogm, SMOOTH, 30) <= found.bound(30) * Fraction("1.000000000001")
    # Kim and Fessler's weights, times theta_n^2.
    step = [row["weight"] for row in found.multipliers if row["part"] == "step"]
    assert step == ["2 theta_{k+1}", "2 theta_k^2"]
    latex = pc.write_proof(found).latex()
    assert r"\theta_{k}" in latex
    assert max(map(len, re.findall(r"\d+", latex))) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "cls", "claim"),
    [
        (methods.fista, SMOOTH + pc.Convex(), "2*L*R**2/(n + 1)**2"),
        (methods.fgm, SMOOTH, "R**2/(2*A)"),
        (methods.nesterov, SMOOTH, lambda n, L: 2 * L / (n + 1) ** 2),
        (descent(0.123), SMOOTH, "1/(4*0.123*n + 2)"),
        (descent(1), SMOOTH, 1 / n + 1 / n**2),
    ],
)
def test_a_claim_is_proved(method, cls, claim):
    found = pc.theorem(method, cls, claim=claim)
    assert pc.verify(found.certificate)
    assert attained(method, cls, 7) <= found.bound(7)


@pytest.mark.parametrize("claim", ["(1 - mu/L)**(2*n)", "exp(-2*n/kappa)"])
def test_a_linear_rate_as_a_claim(claim):
    found = pc.theorem(methods.gd, pc.SmoothStronglyConvex(0.1), metric="distance2", claim=claim)
    assert Fraction(81, 100) ** 50 <= found.bound(50) <= sympy.exp(-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "claim", "value"),
    [
        (descent(1), "1/(5*n)", lambda n: 1 / (4 * n + 2)),
        (descent(1), "10/n**2", lambda n: 1 / (4 * n + 2)),
        (nesterov(3), "1.9/(n + 2)**2", lambda n: 2 / (n * n + 7 * n + 4)),
    ],
)
def test_a_false_claim_is_refuted_at_some_n(method, claim, value):
    found = pc.theorem(method, SMOOTH, claim=claim)
    assert (found.status, found.formula, bool(found)) == ("refuted", None, False)
    case = found.counterexample
    assert case.claimed < pc.verify(case.certificate).lower <= value(case.n) * (1 + 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "step",
    [
        lambda f, x, *, k: x - (1 + k / 1000) * f.grad(x),
        lambda f, x, *, k: x - (1 if k < 1000 else 3) * f.grad(x),
        lambda f, x, *, k: x - (1 + 1 / ((k - 1000) ** 2 + 0.1)) * f.grad(x),
        lambda f, x, *, k: x - (k - 1000) / (k - 1000) * f.grad(x),
        lambda f, x, h=1: (x - h * f.grad(x), h + 0.001),
    ],
)
@pytest.mark.parametrize("claim", [None, "1/n"])
def test_a_step_that_turns_unstable_at_k_1000_is_not_proved(step, claim):
    found = pc.theorem(pc.stepwise(step), SMOOTH, claim=claim, time_limit=2)
    assert (found.status, found.certificate) == ("undecided", None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "cls", "params", "formula"),
    [
        (methods.gd, SMOOTH, {"h": 0.37}, "1/(4*n*37/100 + 2)"),
        (methods.gd, SMOOTH, {"h": 0.123456789}, "1/(4*n*123456789/10**9 + 2)"),
        (methods.fista, SMOOTH + pc.Convex(), {"momentum": "simple"}, "2/(n**2 + 5*n + 2)"),
    ],
)
def test_the_worst_case_is_guessed(method, cls, params, formula):
    guess = pc.guess_formula(method, cls, params=params, prove=False)
    assert sympy.cancel(guess.formula - sympy.sympify(formula)) == 0
    assert "conjecture" in repr(guess)


def test_a_guess_is_then_tried_as_a_theorem():
    assert pc.guess_formula(methods.proximal_point, pc.Convex()).theorem.formula == 1 / (4 * n)


@pytest.mark.slow
# With h = 1.9 the worst case is 0.81^n/2 until n = 24, and 1/(7.6 n + 2) from then on.
@pytest.mark.parametrize(("method", "params"), [(methods.ogm, {}), (methods.gd, {"h": 1.9})])
def test_no_formula_is_guessed_where_none_fits(method, params):
    assert pc.guess_formula(method, SMOOTH, params=params).formula is None
