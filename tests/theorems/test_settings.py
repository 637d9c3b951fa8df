"""What a theorem means where its step has sets, draws, agents or an opponent."""

import numpy as np
import pytest
from first_course import SMOOTH, STRONG, averaged_extragradient, coordinate_descent, nids, saga

import pepcert as pc
from pepcert import methods

IN_A_SET = SMOOTH + pc.Indicator(D=1)


@pytest.mark.parametrize("over", ["min-", "mean-"])
def test_the_duality_gap_is_that_of_the_last_output(over):
    # Against one point the mean gap of the iterates falls as 1/n, but each has its own opponent.
    with pytest.raises(pc.InputError, match="last output only"):
        pc.theorem(averaged_extragradient, pc.ConvexConcave(), metric=f"{over}duality-gap")


def test_the_distance_of_the_state_keeps_its_weight():
    asked = {"metric": "distance2", "initial": {"state2": 0.25}, "ranges": "0 < h <= 1"}
    # The start may be 2 away, and on a constant function it stays there.
    assert pc.theorem(methods.gd, SMOOTH, claim="4", **asked)
    assert not pc.theorem(methods.gd, SMOOTH, claim="3", time_limit=1, **asked)
    with pytest.raises(pc.InputError, match="state2 cannot be added"):
        pc.theorem(methods.gd, SMOOTH, **asked | {"initial": {"state2": 1, "gap": 1}})


@pc.stepwise
def reflected(F, x, *, h=1):
    inside = F.parts[1].project(x)
    return inside + h * (F.parts[1].linear_minimizer(F.parts[0].grad(inside)) - inside)


@pc.stepwise
def ever_further(F, x, *, k):
    return reflected.step(F, x, h=(k + 1) / 10)


@pc.stepwise
def arriving(F, x, *, k, n):
    return x + (F.parts[1].project(x) - x) / (n - k)


@pc.stepwise
def inside_at_last(F, x, *, last):
    y = x - F.parts[0].grad(x)
    return F.parts[1].member(y) if last else y


@pytest.mark.parametrize(
    ("method", "ranges", "leaves"),
    [
        (reflected, "0 < h <= 1", False),
        (reflected, "0 < h < 2", True),
        (ever_further, "R > 0", True),
        (arriving, "R > 0", True),
        (inside_at_last, "R > 0", True),
    ],
)
def test_a_point_that_may_leave_the_set_is_an_assumption(method, ranges, leaves, no_search):
    found = pc.theorem(method, IN_A_SET, ranges=ranges)
    assert any("lies in the set" in note for note in found.assumptions) == leaves


def test_a_claim_is_not_proved_under_an_assumption_that_it_does_not_make():
    step = pc.stationary(lambda F, x: F.parts[1].project(x - F.parts[0].grad(x) + 0 * F.grad(x)))
    found = pc.theorem(step, IN_A_SET, metric="distance2", initial="state2", claim="2")
    assert (found.status, "need an assumption" in found.reason) == ("undecided", True)


@pytest.mark.parametrize(
    ("method", "cls", "words"),
    [
        (coordinate_descent, STRONG, "no one bregman-gap"),
        (nids, pc.Network(STRONG, spectrum=(0, 0.5)), "no one bregman-gap"),
        (pc.stationary(lambda F, x: x - F.parts[0].grad(x)), SMOOTH + SMOOTH, "calls each term"),
    ],
)
def test_the_bregman_gap_needs_one_last_point_of_each_term(method, cls, words):
    assert words in pc.theorem(method, cls, metric="bregman-gap", ranges="R > 0").reason


@pytest.mark.slow
def test_too_many_outcomes_end_the_search_for_a_counterexample_and_not_the_theorem():
    step = pc.stationary(lambda f, x: x - (f.random(0).choice(7) > 0) * f.grad(x))
    found = pc.theorem(step, SMOOTH, claim="log(n + 9)")
    assert (found.status, "no counterexample up to n = 2" in found.reason) == ("undecided", True)


def test_a_step_that_has_lost_its_clock_is_refused():
    inner = pc.stepwise(lambda f, x, *, n: x - f.grad(x) / n)

    def method(f, x0, n):
        return inner(f, x0, n)

    method.step = inner.step
    with pytest.raises(pc.InputError, match="cannot call the method's step"):
        pc.rate(method, STRONG)


def inexact_prox(f, x):
    found = f.inexact_prox(x, 1)
    f.require(found.gap, 0.01, "the gap is small")
    return found.point


def search_then_gradient(f, x):
    y = f.line_search(x, f.grad(x))
    return y - f.grad(y) / 10


@pytest.mark.parametrize(
    "step", [inexact_prox, search_then_gradient, lambda f, x: x - f.epsilon_subgradient(x)[0]]
)
def test_a_step_with_a_free_vector_agrees_with_its_method(step, no_search):
    found = pc.theorem(pc.stationary(step), pc.LipschitzConvex(), ranges="R > 0")
    assert "is not its step" not in (found.reason or "")


def test_a_projection_rests_when_its_distance_is_measured():
    step = pc.stationary(lambda F, x, *, h=1: F.parts[1].project(x - h * F.parts[0].grad(x)))
    asked = {"metric": "distance2", "initial": "state2", "ranges": "0 < h <= 1"}
    assert pc.theorem(step, STRONG + pc.Indicator(), claim="(1 - h*mu)**(2*n)", **asked)


def test_an_irrational_number_is_not_rounded_in_the_claims_favour():
    # With a smaller number for the root, this would be a weaker claim at n = 1.
    found = pc.theorem(methods.gd, SMOOTH, initial="state2", claim="9*0.5**n + sqrt(2)*(n - 2)")
    assert (found.status, "can be proved only if" in found.reason) == ("undecided", True)


class Quadratics:
    """The terms c_i (x - a_i)^2 / 2 on a line, as two agents that mix or as a sum of two."""

    def __init__(self, curvatures, centres, mixing=None, draws=()):
        self.c, self.a, self.mixing = np.array(curvatures), np.array(centres), mixing
        self.L, self.agents, self._draws = 1, self, iter(draws)
        self.solution = self.c @ self.a / self.c.sum()
        self.slopes = self.grad(self.solution)

    @property
    def parts(self):
        return [Quadratics([c], [a]) for c, a in zip(self.c, self.a, strict=True)]

    def grad(self, x):
        return self.c * (x - self.a)

    def spread(self, x):
        return x * np.ones(2)

    def mix(self, stack):
        return self.mixing @ self.spread(stack)

    def mean(self, stack):
        return stack.mean(keepdims=True)

    def random(self, seed):
        return self

    def choice(self, count):
        return next(self._draws)


CURVATURES = [(0.1, 0.1), (0.1, 1), (1, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("method", [methods.gradient_tracking, nids])
def test_the_rate_of_a_network_stays_above_plain_runs(method):
    params = {} if method is nids else {"h": 0.05}
    found = pc.rate(method, pc.Network(STRONG, spectrum=(-0.5, 0.5)), params=params)
    assert (found.status, found.rate < 1) == ("certified", True)
    for curvatures in CURVATURES:
        for other in (-0.5, 0.5):
            mixing = (1 + other * np.array([[1, -1], [-1, 1]])) / 2
            f = Quadratics(curvatures, (1, -2), mixing)
            # At rest, the second vector of the state cancels the agents' own gradients.
            start = (3 - f.solution) ** 2 + np.mean(f.slopes**2)
            for n, x in enumerate(method(f, np.array([3.0]), 150, **params), start=1):
                bound = start * float(found.constant * found.rate**n) ** 2
                assert (x.mean() - f.solution) ** 2 <= bound + 1e-20


@pytest.mark.slow
def test_the_rate_of_saga_stays_above_the_mean_of_plain_runs():
    found = pc.rate(saga, STRONG + STRONG)
    assert (found.status, found.rate < 1) == ("certified", True)
    for curvatures, n in ((each, n) for each in CURVATURES for n in (1, 4, 8)):
        runs = [Quadratics(curvatures, (1, -2), draws=draws) for draws in np.ndindex(*[2] * n)]
        misses = [([*saga(f, np.array([30.0]), n)][-1] - f.solution) ** 2 for f in runs]
        start = (30 - runs[0].solution) ** 2 + sum(runs[0].slopes ** 2)
        assert np.mean(misses) <= start * float(found.constant * found.rate**n) ** 2
