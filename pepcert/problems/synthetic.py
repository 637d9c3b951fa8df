"""Quadratics and other small functions with a known minimizer, and random data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from pepcert.arrays import Floats
from pepcert.classes.operators import Nonexpansive
from pepcert.classes.smooth import Smooth, SmoothConvex
from pepcert.errors import InputError, unknown_name
from pepcert.problems.constants import (
    above,
    count,
    curvature_class,
    largest_row_norm,
    nonnegative,
    positive,
)
from pepcert.runs.objective import Objective, Optimum, as_vector

SPECTRA = ("random", "clustered", "uniform", "hilbert")


def quadratic(matrix: ArrayLike, minimizer: ArrayLike, *, minimum: float = 0) -> Objective:
    """minimum + <A (x - x*), x - x*>/2 for a symmetric positive semidefinite A, from x0 = 0."""
    A, centre = np.array(matrix, float), as_vector(minimizer, "the minimizer")
    if A.shape != centre.shape * 2 or not np.isfinite(A).all():
        raise InputError(
            f"the matrix must be finite and of shape {centre.shape * 2}, got {A.shape}"
        )
    eigenvalues = linalg.eigvalsh(A)
    if abs(A - A.T).max() > 1e-12 * abs(A).max() or eigenvalues[0] < -1e-12 * abs(eigenvalues[-1]):
        raise InputError("the matrix must be symmetric and positive semidefinite")
    return Objective(
        lambda x: minimum + (x - centre) @ A @ (x - centre) / 2,
        lambda x: A @ (x - centre),
        0 * centre,
        function_class=curvature_class(eigenvalues[0], eigenvalues[-1]),
        optimum=Optimum(centre, minimum),
        hessian=lambda x: A,
        third=lambda x, h: 0 * h,
        M2=0,
        M3=0,
        name="quadratic",
    )


def with_spectrum(
    spectrum: str, dimension: int = 60, *, mu: float = 0, L: float = 1, seed: int = 0
) -> Objective:
    """A quadratic with eigenvalues in [mu, L], whose minimizer is at distance 1 from x0 = 0.

    `spectrum` is "random", "clustered" (in four groups), "uniform" (evenly spaced) or "hilbert"
    (mu I plus a multiple of the Hilbert matrix).
    """
    if spectrum not in SPECTRA:
        raise unknown_name("spectrum", spectrum, SPECTRA)
    mu, L, rng = nonnegative(mu, "mu"), positive(L, "L"), np.random.default_rng(seed)
    if mu > L:
        raise InputError(f"mu must not exceed L, got mu = {mu} and L = {L}")
    if spectrum == "hilbert":
        shape = linalg.hilbert(count(dimension, "dimension", 2))
        shape /= linalg.eigvalsh(shape)[-1]
    else:
        places = np.linspace(0, 1, count(dimension, "dimension", 2))
        inner = places[1:-1]
        if spectrum == "random":
            inner[:] = rng.random(len(inner))
        elif spectrum == "clustered":
            inner[:] = 0.98 * np.round(3 * inner) / 3 + 0.02 * rng.random(len(inner))
        axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
        shape = (axes * places) @ axes.T
    centre = rng.normal(size=dimension)
    objective = quadratic(
        mu * np.eye(dimension) + (L - mu) * shape, centre / np.linalg.norm(centre)
    )
    return replace(objective, name=f"quadratic-{spectrum}")


def random_data(rows: int = 1000, dimension: int = 300, *, seed: int = 0) -> tuple[Floats, Floats]:
    """Gaussian features and a noisy linear response. Its sign serves as a label."""
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(count(rows, "rows"), count(dimension, "dimension")))
    return features, features @ rng.normal(size=dimension) / np.sqrt(dimension) + 2 * rng.normal(
        size=rows
    )


def huber(dimension: int = 2, *, radius: float = 0.1, L: float = 1) -> Objective:
    """(L/2) |x|^2 within `radius` of 0, and linear in |x| beyond it. x0 is at distance 1."""
    r, scale = positive(radius, "radius"), positive(L, "L")

    def value(x: Floats) -> float:
        length = float(np.linalg.norm(x))
        return scale * min(length, r) * (length - min(length, r) / 2)

    def pull(x: Floats, reach: float) -> Floats:
        return x * (scale * r / max(float(np.linalg.norm(x)), reach))

    return Objective(
        value,
        lambda x: pull(x, r),
        np.ones(count(dimension, "dimension")) / np.sqrt(dimension),
        function_class=SmoothConvex(L),
        optimum=Optimum(np.zeros(dimension), 0),
        prox=lambda x, step: x - step * pull(x, r * (1 + step * scale)),
        name="huber",
    )


def log_sum_exp(rows: int = 100, dimension: int = 20, *, mu: float = 0, seed: int = 0) -> Objective:
    """log sum_i exp(<a_i, x> - b_i) + (mu/2) |x|^2, with random a_i centred so that x* = 0."""
    rng, mu = np.random.default_rng(seed), nonnegative(mu, "mu")
    A = rng.uniform(-1, 1, (count(rows, "rows", 2), count(dimension, "dimension")))
    b = rng.uniform(-1, 1, rows)
    A -= special.softmax(-b) @ A
    reach = largest_row_norm(A)

    def centred(x: Floats) -> tuple[Floats, Floats]:
        weights = special.softmax(A @ x - b)
        return weights, A - weights @ A

    def hessian(x: Floats) -> Floats:
        weights, C = centred(x)
        return (C.T * weights) @ C + mu * np.eye(dimension)

    def third(x: Floats, h: Floats) -> Floats:
        weights, C = centred(x)
        return (weights * (C @ h) ** 2) @ C

    # Along a unit vector, the derivatives are the cumulants of a variable within +-reach.
    return Objective(
        lambda x: special.logsumexp(A @ x - b) + mu / 2 * x @ x,
        lambda x: special.softmax(A @ x - b) @ A + mu * x,
        np.ones(dimension),
        function_class=curvature_class(0, reach**2, mu),
        optimum=Optimum(np.zeros(dimension), special.logsumexp(-b), distance_error=1e-12),
        hessian=hessian,
        third=third,
        M2=above(2 * reach**3),
        M3=above(4 * reach**4),
        name="log-sum-exp",
    )


def pl_sine() -> Objective:
    """x^2 + 3 sin^2 x: not convex, yet it meets the Polyak-Lojasiewicz condition."""
    return Objective(
        lambda x: x @ x + 3 * np.sin(x[0]) ** 2,
        lambda x: 2 * x + 3 * np.sin(2 * x),
        [3],
        function_class=Smooth(8),
        optimum=Optimum(np.zeros(1), 0),
        hessian=lambda x: np.diag(2 + 6 * np.cos(2 * x)),
        third=lambda x, h: -12 * np.sin(2 * x) * h**2,
        M2=12,
        M3=24,
        name="pl-sine",
    )


def pl_valley() -> Objective:
    """(y - sin x)^2 / 2, a Polyak-Lojasiewicz function with a curve of minimizers.

    It has no global L, so past |y - sin x| = 3 it is continued linearly. Then L = 2 + 3.
    """

    def slope(z: Floats) -> float:
        return float(np.clip(z[1] - np.sin(z[0]), -3, 3))

    return Objective(
        lambda z: slope(z) * (z[1] - np.sin(z[0]) - slope(z) / 2),
        lambda z: slope(z) * np.array([-np.cos(z[0]), 1]),
        [-1, 1],
        function_class=Smooth(5),
        optimum=Optimum(np.zeros(2), 0),
        name="pl-valley",
    )


def rotation(angle: float = 1) -> Objective:
    """A rotation of the plane: nonexpansive, yet iterating it never nears its fixed point."""
    cos, sin = np.cos(turn := positive(angle, "angle")), np.sin(turn)
    matrix = np.array([[cos, -sin], [sin, cos]])
    return Objective.from_operator(
        lambda x: matrix @ x, [1, 0], Nonexpansive(), solution=[0, 0], name="rotation"
    )
