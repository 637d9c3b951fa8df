"""Seeded random methods: certified to 1e-6, and held against actual runs."""

import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_tight, measure, replay

import pepcert as pc

INITIALS = ["distance2", "gap", "gradient2"]
METRICS = [*INITIALS, "min-gap", "min-gradient2"]
KINDS = ["strongly convex", "convex", "nonconvex"]


def is_bounded(kind, metric, initial):
    if kind == "strongly convex" or initial == "distance2" or metric.endswith("gradient2"):
        return True
    return initial == "gap" and metric.endswith("gap")


CASES = list(itertools.product(KINDS, METRICS, INITIALS))


def random_method(rng, n):
    steps = [rng.uniform(0.05, 2.2) for _ in range(n)]
    if rng.random() < 0.25:
        return pc.Scheme([rng.uniform(-0.2, 0.5) for _ in range(k)] + [steps[k]] for k in range(n))
    momenta = [rng.uniform(0, 0.9) * (rng.random() < 0.8) for _ in range(n)]
    looks_ahead = rng.random() < 0.5

    def method(f, x0, n):
        x = previous = x0
        for h, beta in zip(steps, momenta, strict=True):
            y = x + beta * (x - previous)
            x, previous = y - h / f.L * f.grad(y if looks_ahead else x), x
            yield x

    return method


def random_class(rng, kind):
    L = rng.choice([1e-6, 1e6, 10 ** rng.uniform(-6, 6)])
    if kind == "nonconvex":
        return pc.Smooth(L)
    return pc.SmoothStronglyConvex(
        0 if kind == "convex" else L * rng.choice([1e-3, 0.1, 0.5, 0.9]), L
    )


def random_quadratic(rng, cls, initial):
    L, mu = float(cls.L), float(getattr(cls, "mu", 0))
    curvatures = np.array([mu, L, *(rng.uniform(mu, L) for _ in range(3))])
    f = SimpleNamespace(L=L, mu=mu, minimum=0, minimizer=np.zeros(5))
    f.value, f.grad = lambda x: curvatures @ x**2 / 2, lambda x: curvatures * x
    x0 = np.array([rng.gauss(0, 1) for _ in curvatures])
    f.x0 = x0 / np.sqrt(measure(f, x0, initial))
    return f


@pytest.mark.parametrize(
    "seed", [*(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 1)), 2, 3]
)
@pytest.mark.parametrize(("kind", "metric", "initial"), [c for c in CASES if is_bounded(*c)])
def test_bounded_cases_are_certified_and_attained(kind, metric, initial, seed):
    rng = random.Random(f"{kind} {metric} {initial} {seed}")
    n = 15 if seed == 0 else rng.randint(1, 14)
    method, cls = random_method(rng, n), random_class(rng, kind)
    result = pc.certify(method, cls, n, metric=metric, initial=initial)
    assert_tight(result)
    assert pc.verify(result.certificate).valid
    worst = result.worst_case
    assert measure(worst, worst.x0, initial) <= 1 + 1e-9
    assert replay(worst, method, n, metric) == pytest.approx(float(result.lower), rel=1e-6, abs=0)
    assert replay(random_quadratic(rng, cls, initial), method, n, metric) <= result.upper


@pytest.mark.parametrize(("kind", "metric", "initial"), [c for c in CASES if not is_bounded(*c)])
def test_the_other_cases_are_unbounded(kind, metric, initial):
    rng = random.Random(f"{kind} {metric} {initial}")
    result = pc.certify(
        random_method(rng, 6), random_class(rng, kind), 6, metric=metric, initial=initial
    )
    assert (result.status, result.lower, result.upper) == ("unbounded", None, None)


@pytest.mark.parametrize("seed", range(12))
def test_random_subgradient_and_proximal_methods(seed):
    rng = random.Random(seed)
    n, L = rng.randint(1, 10), 10 ** rng.uniform(-6, 6)
    steps = [(rng.uniform(0.05, 1), rng.uniform(0, 0.6)) for _ in range(n)]
    cls = [pc.LipschitzConvex(L), pc.Convex(), pc.SmoothStronglyConvex(L / 10, L)][seed % 3]

    def method(f, x0, n):
        x = previous = x0
        for h, beta in steps:
            y = x + beta * (x - previous)
            x, previous = y - h / L * f.grad(y) if seed % 3 == 0 else f.prox(y, h / L), x
            yield x

    metric = rng.choice(["gap", "min-gap", "distance2"])
    result = pc.certify(method, cls, n, metric=metric)
    assert_tight(result)
    assert replay(result.worst_case, method, n, metric) == pytest.approx(
        float(result.lower), rel=1e-6, abs=0
    )
