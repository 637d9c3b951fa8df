"""A theorem, a rate or a cycle is about the very callable that was passed."""

import functools
import random

import numpy as np
import pytest

import pepcert as pc
from pepcert.model.steps import tracing

SMOOTH, STRONG = pc.SmoothConvex(), pc.SmoothStronglyConvex(mu=0.1)


class Relaxed:
    def __init__(self, factor):
        self.factor = factor

    def step(self, f, x):
        return x - f.grad(x) / f.L

    def __call__(self, f, x, n):
        for _ in range(n):
            x = x + self.factor * (self.step(f, x) - x)
            yield x


def extrapolated(method):
    @functools.wraps(method)
    def wrapper(f, x0, n):
        return (x0 + 3 * (x - x0) for x in method(f, x0, n))

    return wrapper


@pc.stepwise
def updating(f, x):
    x -= f.grad(x) / f.L
    return x


@pc.stepwise
def guarded_unless_last(f, x, *, last, h=3):
    y = x - h * f.grad(x)
    if not last:
        change = f.grad(y) - f.grad(x)
        f.require(h * (change @ change), change @ (y - x), "the step is short enough")
    return y


HIDDEN = pc.in_place(extrapolated(updating))


@pytest.mark.parametrize(
    ("method", "cause"),
    [
        (Relaxed(2.5), "a `step` of its own"),
        (HIDDEN, "a decorator has wrapped"),
        (guarded_unless_last, "whether it is the last or not"),
    ],
)
def test_each_known_cause_is_named(method, cause):
    found = pc.theorem(method, SMOOTH)
    assert (found.status, cause in found.reason) == ("undecided", True), found


@pytest.mark.parametrize(
    ("method", "where"),
    [
        (Relaxed(2.5), "at n = 1, the output of step 1 is another point"),
        (HIDDEN, "at n = 1, the output of step 1 is another point"),
        (guarded_unless_last, "at n = 1, the step has a hypothesis that the method does not make"),
    ],
)
def test_the_comparison_alone_stops_them(method, where, monkeypatch):
    monkeypatch.setattr("pepcert.theorems.theorem.is_its_step", lambda _: True)
    monkeypatch.setattr(tracing, "check_same_hypotheses", lambda *_: None)
    found = pc.theorem(method, SMOOTH)
    assert (found.status, where in found.reason) == ("undecided", True), found
    monkeypatch.setattr("pepcert.potentials.posing.check_agreement", lambda *_: ())
    assert pc.theorem(method, SMOOTH).status == "proved"


def test_in_place_alone_hides_nothing_and_costs_nothing():
    assert pc.theorem(pc.in_place(updating), SMOOTH, claim="1/(2*n)")


def test_an_object_has_a_rate_only_if_it_repeats_its_step():
    assert pc.rate(Relaxed(2.5), STRONG).status == "undecided"
    found = pc.rate(Relaxed(1), STRONG)
    assert float(found.rate) == pytest.approx(0.9, abs=1e-4)
    assert "object" in found.assumptions[0]


def test_a_wrapper_that_differs_only_later_is_caught_there():
    @functools.wraps(updating)
    def late(f, x0, n):
        return (x0 if k == 4 else x for k, x in enumerate(updating(f, x0, n - 1 + (n < 6))))

    assert "at n = 6" in pc.rate(late, STRONG).reason


def test_a_cycle_needs_every_hypothesis_of_the_method():
    ball = pc.stationary(lambda f, x: x - 2 * f.grad(x))

    @functools.wraps(ball)
    def guarded(f, x0, n):
        f.require(f.grad(x0) ** 2, (f.grad(x0) - f.grad(x0 - f.grad(x0))) ** 2 / 4, "flat")
        return ball(f, x0, n)

    assert pc.rate(ball, STRONG).status == "cycle"
    assert "the method has a hypothesis" in pc.rate(guarded, STRONG).reason


@pytest.mark.slow
def test_a_hypothesis_of_both_branches_is_kept():
    @pc.stepwise
    def always(f, x, *, last):
        y = x - 3 * f.grad(x)
        change = f.grad(y) - f.grad(x)
        f.require(3 * (change @ change), change @ (y - x), "the step is short enough")
        return y

    assert pc.theorem(always, SMOOTH).bound(2) >= pc.certify(always, SMOOTH, 2).lower


OWN = np.random.default_rng(0)


@pytest.mark.parametrize(
    "draw", [random.random, np.random.random, OWN.random, lambda: OWN.random()]
)
def test_a_step_that_draws_unseen_gets_no_bound(draw):
    method = pc.stationary(lambda f, x: x - (30 if draw() < 1e-9 else 1) * f.grad(x))
    for found in (pc.theorem(method, SMOOTH), pc.rate(method, STRONG)):
        assert (found.status, "random" in found.reason) == ("undecided", True)


def test_a_step_has_the_guards_of_certify():
    for verb in (pc.rate, pc.theorem, functools.partial(pc.certify, n=1)):
        with pytest.raises(pc.InputError, match="below 1/L"):
            verb(pc.methods.proximal_point, pc.Smooth(), params={"step": 20})
    growing = pc.stepwise(lambda f, x, *, k: f.prox(x, (k + 1) / 10))
    assert "below 1/L" in pc.theorem(growing, pc.Smooth(), metric="min-gradient2").reason


@pytest.mark.slow
def test_the_gradient_after_a_projection_is_one_quantity():
    cls, asked = pc.SmoothConvex(L=2) + pc.Indicator(), {"metric": "gradient2"}
    scaled = pc.theorem(pc.methods.projected_gradient, cls, **asked)
    assert pc.certify(pc.methods.projected_gradient, cls, 3, **asked).lower <= scaled.bound(3)
    # `project` takes its normal vector at size 1, which is not that of the gradient step.
    plain = pc.stationary(lambda F, x: F.parts[1].project(x - F.parts[0].grad(x) / 2))
    assert pc.certify(plain, cls, 3, **asked).status == "unbounded"
    assert pc.theorem(plain, cls, **asked).status == "undecided"
    assert pc.theorem(plain, cls, claim="1/(2*n)")


@pytest.mark.slow
def test_a_parameter_named_r_is_that_parameter():
    method = pc.stationary(lambda f, x, *, R=0.1: x - 10 * R * f.grad(x))
    assert not pc.theorem(method, SMOOTH, initial="state2", claim="R**2/n")
    assert pc.theorem(method, SMOOTH, initial="state2", claim="100*R**2/n").bound(4) == 0.25


@pytest.mark.slow
def test_the_sum_of_bregman_divergences_has_two_spellings():
    cls = SMOOTH + pc.Convex()
    new, old = (
        pc.theorem(pc.methods.douglas_rachford, cls, initial="state2", metric=f"mean-{name}")
        for name in ("bregman-gap", "duality-gap")
    )
    assert new.status == old.status == "proved"
    assert new.formula == old.formula


@pytest.mark.slow
def test_a_printed_potential_says_how_it_is_measured():
    cls = pc.SmoothStronglyConvex(mu=0.5) + pc.Convex()
    found = pc.theorem(pc.methods.douglas_rachford, cls, initial="state2", metric="distance2")
    for text in (repr(found), found.potential):
        assert "difference from where it rests" in text


def test_a_mean_is_over_the_yielded_points_and_every_outcome():
    def returning(f, x, n):
        return x - f.grad(x)

    def drawing(f, x, n):
        for _ in range(n):
            yield (x := x - f.random(0).choice(2) * f.grad(x))

    rigid = pc.SmoothStronglyConvex(mu=1, L=1)
    with pytest.raises(pc.InputError, match="must yield"):
        pc.guess_formula(returning, rigid, metric="mean-gap")
    # The gap stays 1/2 with the probability 2^-k, and is 0 otherwise.
    found = pc.certify(drawing, rigid, 2, metric="mean-gap")
    assert float(found.upper) == pytest.approx((1 / 4 + 1 / 8) / 2)


def test_a_conjecture_is_probed_far_out():
    guess = pc.guess_formula(pc.methods.gd, SMOOTH, params={"h": 1.95})
    assert (guess.status, "Huber" in guess.reason) == ("undecided", True)
