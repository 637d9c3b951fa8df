"""The functions behind the lower bounds: n oracle calls from x0 = 0 reach n coordinates."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.classes.smooth import SmoothConvex, SmoothStronglyConvex
from pepcert.errors import InputError
from pepcert.problems.constants import count, positive
from pepcert.problems.synthetic import quadratic
from pepcert.runs.objective import Objective, Optimum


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
