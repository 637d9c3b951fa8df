"""Quadratics and other small functions with a known minimizer, and random data.

The hard functions are those behind the lower bounds: n calls from x0 = 0 reach n coordinates.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse, special

from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.classes.operators import Nonexpansive
from pepcert.classes.smooth import Smooth, SmoothConvex, SmoothStronglyConvex
from pepcert.errors import InputError, unknown_name
from pepcert.model.containers import as_lists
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
    A, centre = np.array(as_lists(matrix), float), as_vector(minimizer, "the minimizer")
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


def hard_smooth(n: int, *, L: float = 1) -> Objective:
    """(L/8) <A x, x> - (L/4) x_1, A tridiagonal (-1, 2, -1) of order 2n + 1 (Nesterov, 2004)."""
    size, scale = 2 * count(n, "n", 0) + 1, positive(L, "L")
    centre = 1 - np.arange(1, size + 1) / (size + 1)
    objective = quadratic(scale / 4 * _chain(size), centre, minimum=-scale / 8 * centre[0])
    return replace(objective, function_class=SmoothConvex(L), name="hard-smooth")


def hard_strongly_convex(n: int, *, mu: float, L: float = 1) -> Objective:
    """((L - mu)/8) (<A x, x> - 2 x_1) + (mu/2) |x|^2 (Nesterov, 2004), in finite dimension.

    The last diagonal entry of A is lowered so that x*_i = q^i, as in infinite dimension.
    """
    function_class = SmoothStronglyConvex(mu, L)
    mu, L = positive(mu, "mu"), positive(L, "L")
    if mu == L:
        raise InputError("the strongly convex hard function needs mu < L")
    q = (math.sqrt(L) - math.sqrt(mu)) / (math.sqrt(L) + math.sqrt(mu))
    size = count(n, "n", 0) + min(math.ceil(-15 / math.log(q)), 1000)
    A = _chain(size)
    A[-1, -1] -= q
    matrix, centre = (L - mu) / 4 * A + mu * np.eye(size), q ** np.arange(1.0, size + 1)
    objective = quadratic(matrix, centre, minimum=-(L - mu) / 8 * q)
    return replace(objective, function_class=function_class, name="hard-strongly-convex")


def hard_nonsmooth(n: int, *, L: float = 1) -> Objective:
    """L max(x_1, ..., x_m, |x| - 1 - 1/sqrt m) with m = n + 1 (Drori and Teboulle, 2016).

    Nesterov's version adds (mu/2) |x|^2 to the maximum instead, and so is not Lipschitz.
    """
    size, scale = count(n, "n", 0) + 1, positive(L, "L")
    depth = 1 / math.sqrt(size)

    def grad(x: Floats) -> Floats:
        length = float(np.linalg.norm(x))
        if length - 1 - depth > x.max():
            return scale * x / length
        return np.where(np.arange(size) == x.argmax(), scale, 0)

    return Objective(
        lambda x: scale * max(x.max(), np.linalg.norm(x) - 1 - depth),
        grad,
        np.zeros(size),
        function_class=LipschitzConvex(L),
        optimum=Optimum(np.full(size, -depth), -scale * depth),
        name="hard-nonsmooth",
    )


def hard_order(order: int, n: int, *, dimension: int | None = None) -> Objective:
    """|A x|_{p+1}^(p+1)/(p+1) - x_1 for p = `order` (Nesterov, 2021).

    A is upper bidiagonal (1, -1) on the first m = 2n + 1 coordinates, and the identity after.
    """
    if order not in (1, 2, 3):
        raise InputError(f"the order is 1, 2 or 3, got {order!r}")
    p, m = order, 2 * count(n, "n", 0) + 1
    size = m if dimension is None else count(dimension, "dimension", m)
    index = np.arange(size)
    A = sparse.csr_array(
        sparse.eye_array(size)
        - sparse.diags_array(1.0 * (index < m - 1)) @ sparse.eye_array(size, k=1)
    )
    M = 2 ** (p + 1) * math.factorial(p)

    def third(x: Floats, h: Floats) -> Floats:
        t = A @ x
        return np.asarray(A.T @ (p * (p - 1) * np.sign(t) * abs(t) ** max(p - 2, 0) * (A @ h) ** 2))

    return Objective(
        lambda x: (abs(A @ x) ** (p + 1)).sum() / (p + 1) - x[0],
        lambda x: A.T @ (np.sign(A @ x) * abs(A @ x) ** p) - (index == 0),
        np.zeros(size),
        function_class=SmoothConvex(M) if p == 1 else Convex(),
        optimum=Optimum((m - index).clip(0), -m * p / (p + 1)),
        hessian=lambda x: (A.T @ sparse.diags_array(p * abs(A @ x) ** (p - 1)) @ A).toarray(),
        third=third,
        M2={1: 0, 2: M}.get(p),
        M3={1: 0, 3: M}.get(p),
        name=f"hard-order-{p}",
    )


def _chain(size: int) -> Floats:
    return np.asarray(linalg.toeplitz([2.0, -1.0, *[0.0] * size][:size]))
