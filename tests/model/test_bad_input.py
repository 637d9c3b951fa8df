"""Bad input gets an InputError that names the cause and the user's line."""

import itertools
import math

import numpy as np
import pytest
from helpers import started

import pepcert as pc
from pepcert import methods

CLASS = pc.SmoothConvex()
_, OTHER_F, _, OTHER_POINT = started(CLASS)


def assert_blames(call, culprit, words):
    with pytest.raises(pc.InputError) as caught:
        call()
    assert words in str(caught.value)
    assert f"{__file__}, line {culprit.__code__.co_firstlineno}:" in str(caught.value)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pc.SmoothStronglyConvex(mu=2, L=1), "mu must not exceed L"),
        (lambda: pc.SmoothStronglyConvex(mu=-1), "mu must not be negative"),
        (lambda: pc.SmoothStronglyConvex(mu=math.nan), "mu: expected a finite number"),
        (lambda: pc.SmoothConvex(0), "L must be positive"),
        (lambda: pc.SmoothConvex(math.inf), "use the class Convex"),
        (lambda: pc.LipschitzConvex(None), "L: expected a real number"),
        (lambda: pc.certify(methods.gd, CLASS, -1), "must not be negative"),
        (lambda: pc.certify(methods.gd, CLASS, 2.5), "whole number"),
        (lambda: pc.certify(methods.gd, CLASS, 10**6), "limit"),
        (lambda: pc.certify(methods.gd, pc.SmoothConvex, 1), "with its constants"),
        (lambda: pc.certify("gd", CLASS, 1), "pepcert.methods"),
        (lambda: pc.certify(methods.gd, CLASS, 1, metric="gapp"), "Did you mean 'gap'?"),
        (lambda: pc.certify(methods.gd, CLASS, 1, initial="min-gap"), "unknown initial"),
        (lambda: pc.certify(methods.gd, CLASS, 1, metric={"gap": -1}), "negative"),
        (lambda: pc.certify(methods.gd, CLASS, 1, metric={}), "positive weight"),
        (lambda: pc.certify(methods.gd, CLASS, 1, initial_bound=0), "must be positive"),
        (lambda: pc.certify(methods.gd, CLASS, 1, solver="clarabell"), "mean 'clarabel'?"),
        (lambda: pc.certify(methods.heavy_ball, CLASS, 1, params={"bta": 1}), "mean 'beta'?"),
        (lambda: pc.certify(methods.gd, CLASS, 1, params={"h": math.nan}), "finite"),
        (lambda: pc.certify(methods.gd, CLASS, 3, params={"h": [1]}), "lists 1 steps"),
        (lambda: pc.certify(methods.gd, pc.Convex(), 1), "has no L"),
        (lambda: pc.certify(methods.triple_momentum, CLASS, 1), "mu > 0"),
        (lambda: pc.certify(methods.proximal_point, pc.Smooth(), 1), "below 1/L"),
        (lambda: pc.certify(lambda f, x0: x0, CLASS, 1), "method(f, x0, n"),
        (lambda: pc.certify(lambda f, x0, n: None, CLASS, 1), "returned nothing"),
        (lambda: pc.certify(lambda f, x0, n: (x0, x0), CLASS, 1), "returned a tuple"),
        (lambda: pc.certify(lambda f, x0, n: itertools.repeat(x0), CLASS, 1), "must stop"),
        (lambda: pc.certify(pc.Scheme([[1]]), CLASS, 2), "only 1 steps"),
        (lambda: pc.Scheme([[1, 2], [1, 1]]), "comes later"),
        (lambda: pc.Scheme([[1], [1]]), "needs 2 entries"),
        (lambda: pc.Scheme.from_method(methods.proximal_point, CLASS, 1), "proximal"),
        (lambda: pc.Scheme.from_method(lambda f, x0, n: x0 / 2, CLASS, 1), "origin"),
        (lambda: pc.Problem().solve(), "no objective"),
        (lambda: pc.Problem().require(True), "expected an inequality"),
        (lambda: pc.Problem().require(OTHER_POINT**2 <= 1), "two different problems"),
        (lambda: pc.Problem().point("x + 1"), "cannot be a name"),
        (lambda: pc.verify("no-such-file.json"), "cannot read"),
    ],
)
def test_bad_arguments(call, words):
    assert_blames(call, call, words)


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (lambda f, x, n: x - f.grad(x) * f.grad(x), "cannot multiply two vectors"),
        (lambda f, x, n: x - (x @ x) * f.grad(x), "depends on the function"),
        (lambda f, x, n: x - f.grad(x) / f.value(x), "depends on the function"),
        (lambda f, x, n: x - f.grad(x) / np.linalg.norm(x), "norm"),
        (lambda f, x, n: x - f.grad(x) / math.sqrt(x @ x), "not a number"),
        (lambda f, x, n: x if f.value(x) > 1 else -x, "branch"),
        (lambda f, x, n: x if f.value(x) <= f.value(-x) else -x, "branch"),
        (lambda f, x, n: min(x, -x, key=f.value), "branch"),
        (lambda f, x, n: x if f.grad(x) else -x, "branch"),
        (lambda f, x, n: x + OTHER_POINT, "two different problems"),
        (lambda f, x, n: x - OTHER_F.grad(x), "two different problems"),
        (lambda f, x, n: x + 1, "cannot add a vector and the number 1"),
        (lambda f, x, n: x - math.nan * f.grad(x), "finite"),
        (lambda f, x, n: x - f.grad(x) / f.mu, "by zero"),
        (lambda f, x, n: x - np.eye(2) @ f.grad(x), "matrix"),
        (lambda f, x, n: x - np.sign(f.grad(x)), "sign"),
        (lambda f, x, n: x - x[0] * f.grad(x), "coordinates"),
        (lambda f, x, n: x - f.gradient(x), "Did you mean 'grad'?"),
        (lambda f, x, n: f.minimizer(), "unknown attribute"),
        (lambda f, x, n: f.prox(x, -1), "negative"),
        (lambda f, x, n: f.grad(np.zeros(3)), "expected a point"),
    ],
)
def test_methods_that_have_no_step_matrix(method, words):
    assert_blames(lambda: pc.certify(method, CLASS, 1), method, words)
