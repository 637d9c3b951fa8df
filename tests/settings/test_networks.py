"""Decentralised methods, against problems written by hand and against plain NumPy runs."""

import random
from fractions import Fraction

import numpy as np
import pytest
from members import Member
from scipy import optimize

import pepcert as pc
from pepcert import methods, problems

AGENT = pc.SmoothStronglyConvex("1/10", 1)
PATH = [["2/3", "1/3", 0], ["1/3", "1/3", "1/3"], [0, "1/3", "2/3"]]


def by_hand(W, n):
    problem, agents = pc.Problem(), range(len(W))
    own = [problem.function(AGENT) for _ in agents]
    mean, x0 = sum(own[1:], own[0]) / len(W), problem.point()
    star = mean.minimizer()
    problem.require((x0 - star) ** 2 <= 1)
    problem.require(sum(f.grad(star) ** 2 for f in own) <= len(W))
    X = [x0] * len(W)
    for _ in range(n):
        X = [sum(Fraction(W[i][j]) * X[j] for j in agents) - own[i].grad(X[i]) / 2 for i in agents]
    problem.maximize(mean(sum(X) / len(W)) - mean(star))
    return problem.solve()


@pytest.mark.parametrize("W", [pc.Network.ring(2), PATH])
def test_dgd_agrees_with_the_problem_written_by_hand(W):
    ours = pc.certify(methods.decentralized_gd, pc.Network(AGENT, mixing=W, heterogeneity=1), 3)
    theirs = by_hand(W, 3)
    assert ours.tight
    assert max(ours.lower, theirs.lower) <= min(ours.upper, theirs.upper)


@pytest.mark.parametrize(("agents", "spectrum"), [(2, ("-1/3", "-1/3")), (4, ("-1/3", "1/3"))])
def test_the_spectrum_alone_gives_the_bound_of_a_ring(agents, spectrum):
    given, bounded = (
        pc.certify(methods.decentralized_gd, pc.Network(AGENT, heterogeneity=1, **known), 3)
        for known in ({"mixing": pc.Network.ring(agents)}, {"spectrum": spectrum})
    )
    assert given.lower <= bounded.upper <= given.upper * Fraction(100001, 100000)
    assert bounded.relaxed


def plain_runs(W, G, X):
    """Three steps of each method, from their papers' forms, with the step 1/4."""
    dgd, tracked, S, exact, before = X, X, G(X), W @ X - G(X) / 4, X
    for k in range(3):
        dgd, moved = W @ dgd - G(dgd) / 4, W @ tracked - S / 4
        tracked, S = moved, W @ S + G(moved) - G(tracked)
        if k:
            change = W @ exact - (before + W @ before) / 2 - (G(exact) - G(before)) / 4
            exact, before = exact + change, exact
    return dgd, tracked, exact


def test_no_run_on_random_members_passes_the_bound():
    network, rng = pc.Network(AGENT, spectrum=("-1/3", "3/4"), heterogeneity=1), random.Random(0)
    three = methods.decentralized_gd, methods.gradient_tracking, methods.extra
    bounds = [float(pc.certify(m, network, 3, params={"h": 0.25}).upper) for m in three]
    shares = []
    for agents in [2, 3, 4, 5, 6] * 12:
        members = (Member(AGENT, rng, 1) for _ in range(100))
        own = [
            m.terms[0]
            for m, _ in zip((m for m in members if m.dimension == 1), range(agents), strict=False)
        ]

        def G(X, own=own):
            return np.array([f.grad([x])[0] for f, x in zip(own, X, strict=True)])

        def mean(x, own=own):
            return np.mean([f.value([x]) for f in own])

        star = optimize.brentq(
            lambda x, G=G, agents=agents: G([x] * agents).sum(), -9, 9, xtol=1e-14
        )
        # The class is the same at every scale, so start as far away as the agents differ.
        size = np.sqrt(np.mean(G([star] * agents) ** 2))
        ends = plain_runs(np.array(pc.Network.ring(agents), float), G, np.full(agents, star + size))
        shares += [
            (mean(X.mean()) - mean(star)) / size**2 / b for X, b in zip(ends, bounds, strict=True)
        ]
    assert 0.3 < max(shares) <= 1


def test_a_run_has_the_iterates_of_the_papers():
    ring = problems.ring(5, 3)
    own, W = ring.network
    ends = plain_runs(
        W,
        lambda X: np.array([f.grad(x) for f, x in zip(own, X, strict=True)]),
        np.tile(ring.x0, (5, 1)),
    )
    for method, X in zip(
        (methods.decentralized_gd, methods.gradient_tracking, methods.extra), ends, strict=True
    ):
        assert pc.run(method, ring, 3, params={"h": 0.25}).x == pytest.approx(X.mean(axis=0))


def test_agents_that_may_differ_without_limit_have_no_bound():
    network = pc.Network(AGENT, mixing=pc.Network.ring(2))
    assert pc.certify(methods.decentralized_gd, network, 2).upper is None


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pc.Network(AGENT), "either its mixing matrix or its spectrum"),
        (lambda: pc.Network(AGENT, mixing=[[1, 1], [0, 1]]), "must sum to 1"),
        (lambda: pc.Network(AGENT, mixing=[[1, 0]]), "square"),
        (lambda: pc.Network(AGENT, spectrum=(0, 2)), "low <= high <= 1"),
        (lambda: pc.Network(pc.Smooth(), spectrum=(0, 0.5)), "convex functions"),
        (lambda: pc.certify(methods.extra, AGENT, 1), "needs agents"),
        (lambda: pc.run(methods.extra, problems.huber(), 1), "needs agents"),
        (
            lambda: pc.Objective.from_agents(
                problems.ring(6).network[0],
                pc.Network.ring(6),
                function_class=pc.Network(AGENT, spectrum=("-1/3", "1/2")),
            ),
            "does not cover this mixing matrix",
        ),
    ],
)
def test_bad_networks_are_named(make, words):
    with pytest.raises(pc.InputError, match=words):
        make()


@pytest.mark.parametrize("graph", [{"mixing": pc.Network.ring(2)}, {"spectrum": (0, 0)}])
def test_a_network_keeps_its_heterogeneity_in_a_sum(graph):
    def federated(F, x, n):
        X = F.parts[0].agents.spread(x)
        for _ in range(2):
            X = X - F.parts[0].agents.grad(X) / 2
        return F.parts[1].prox(F.parts[0].agents.mean(X), 1)

    problem = pc.Problem()
    own = [problem.function(pc.SmoothConvex()) for _ in range(2)]
    F = sum(own) / 2 + (h := problem.function(pc.Convex()))
    star, x0 = F.minimizer(), problem.point()
    problem.require((x0 - star) ** 2 <= 1)
    problem.require(sum(f.grad(star) ** 2 for f in own) <= 2)
    ends = [(y := x0 - f.grad(x0) / 2) - f.grad(y) / 2 for f in own]
    problem.maximize(F(h.prox(sum(ends) / 2, 1)) - F(star))
    written_out = float(problem.solve().upper)
    cls = pc.Network(pc.SmoothConvex(), heterogeneity=1, **graph) + pc.Convex()
    assert float(pc.certify(federated, cls, 1).upper) == pytest.approx(written_out)
