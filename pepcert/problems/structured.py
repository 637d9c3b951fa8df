"""Problems with a set, a penalty, a mirror map, a linear map or several terms."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from pepcert.arrays import EPS, Floats, length
from pepcert.classes.nonsmooth import Convex, Indicator, LipschitzConvex
from pepcert.classes.operators import LipschitzStronglyMonotone
from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.errors import InputError
from pepcert.model.derived_classes import LipschitzComposition, RelativelySmooth
from pepcert.model.network import Network
from pepcert.model.saddle import ConvexConcave
from pepcert.problems.constants import above, count, nonnegative, positive
from pepcert.problems.synthetic import quadratic, with_spectrum
from pepcert.runs.objective import Mirror, Objective, Optimum, computed_optimum
from pepcert.runs.run import as_objective, run

_MAX_STEPS = 200


def simplex(dimension: int) -> Objective:
    """The indicator of the probability simplex, from its centre."""
    size = count(dimension, "dimension", 2)

    def project(x: Floats, step: float) -> Floats:
        shifts = (np.cumsum(np.sort(x)[::-1]) - 1) / np.arange(1, size + 1)
        return np.asarray((x - shifts.max()).clip(0))

    return Objective(
        lambda x: 0 if x.min() > -1e-9 and abs(x.sum() - 1) < 1e-9 else np.inf,
        np.zeros_like,
        np.full(size, 1 / size),
        function_class=Indicator(above(2**0.5)),
        prox=project,
        linear_minimizer=lambda direction: np.eye(size)[direction.argmin()],
        name="simplex",
    )


def entropy() -> Mirror:
    """The mirror map sum x_i log x_i on the simplex, whose step multiplies and renormalizes."""
    return Mirror(
        lambda x, direction: special.softmax(np.log(x.clip(1e-300)) - direction),
        lambda y, x: special.kl_div(y, x).sum(),
    )


def on_simplex(dimension: int = 20, *, mu: float = 0, seed: int = 0) -> Objective:
    """A quadratic plus the simplex's indicator, least on a face. Its mirror map is the entropy."""
    Q, rng = simplex(dimension), np.random.default_rng(seed)
    bowl = with_spectrum("random", dimension, mu=mu, seed=seed)
    assert bowl.hessian is not None
    A, is_used = bowl.hessian(Q.x0), np.arange(dimension) % 2 == 0
    x_star = is_used * rng.random(dimension)
    x_star /= x_star.sum()
    slope = ~is_used * rng.random(dimension) / 10
    smooth = Objective(
        lambda x: (x - x_star) @ (A @ (x - x_star) / 2 + slope),
        lambda x: A @ (x - x_star) + slope,
        Q.x0,
        function_class=bowl.function_class,
    )
    return Objective.from_parts(
        smooth, Q, optimum=Optimum(x_star, 0), mirror=entropy(), name="on-simplex"
    )


def quartic(dimension: int = 10, *, seed: int = 0) -> Objective:
    """|A x|^4/4 + |B x|^2/2, which is 3-smooth relative to |x|^4/4 + |x|^2/2 and has no other L.

    A and B have norm 1 (Lu, Freund and Nesterov, 2018).
    """
    rng = np.random.default_rng(seed)
    A, B = (
        m / np.linalg.norm(m, 2)
        for m in rng.normal(size=(2, count(dimension, "dimension"), dimension))
    )

    def mirror(x: Floats) -> float:
        return float((x @ x) ** 2 / 4 + x @ x / 2)

    def step(x: Floats, direction: Floats) -> Floats:
        size = float(np.linalg.norm(target := (1 + x @ x) * x - direction))
        length = optimize.brentq(lambda r: r**3 + r - size, 0, size + 1, xtol=1e-300)
        return np.asarray(target / (1 + length**2))

    return Objective(
        lambda x: np.linalg.norm(A @ x) ** 4 / 4 + np.linalg.norm(B @ x) ** 2 / 2,
        lambda x: np.linalg.norm(A @ x) ** 2 * A.T @ (A @ x) + B.T @ (B @ x),
        np.ones(dimension),
        function_class=RelativelySmooth(L=3),
        optimum=Optimum(np.zeros(dimension), 0),
        mirror=Mirror(step, lambda y, x: mirror(y) - mirror(x) - (1 + x @ x) * x @ (y - x)),
        name="quartic",
    )


def saddle(dimension: int = 10, *, mu: float = 0, seed: int = 0) -> Objective:
    """The operator (mu u + B v, mu v - B^T u) of a bilinear game, with |B| = 1; its zero is 0."""
    mu, size = nonnegative(mu, "mu"), count(dimension, "dimension", 2)
    rng = np.random.default_rng(seed)
    B = np.zeros((size, size))
    B[: size // 2, size // 2 :] = rng.normal(size=(size // 2, size - size // 2))
    A = mu * np.eye(size) + (B - B.T) / np.linalg.norm(B, 2)
    return Objective.from_operator(
        lambda x: A @ x,
        np.ones(size) / np.sqrt(size),
        LipschitzStronglyMonotone(mu, above(np.hypot(1, mu))),
        solution=np.zeros(size),
        resolvent=lambda x, step: np.linalg.solve(np.eye(size) + step * A, x),
        name="saddle",
    )


def game(dimension: int = 10, *, mu: float = 0, seed: int = 0) -> Objective:
    """The saddle function of `saddle`, plus log cosh(x) - log cosh(y), which makes it nonlinear."""
    bilinear, half = saddle(dimension, mu=mu, seed=seed), dimension // 2
    assert bilinear.function_class is not None

    def grad(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        linear = bilinear.grad(np.r_[x, y])
        return linear[:half] + np.tanh(x) / 4, -linear[half:] - np.tanh(y) / 4

    def value(x: Floats, y: Floats) -> float:
        linear, bend = bilinear.grad(np.r_[x, y]), np.logaddexp(np.r_[x, y], -np.r_[x, y]) / 4
        return float(
            (x @ linear[:half] - y @ linear[half:]) / 2 + bend[:half].sum() - bend[half:].sum()
        )

    cls = ConvexConcave(mu, above(np.hypot(1, mu) + 1 / 4))
    start, star = (tuple(np.split(z, [half])) for z in (bilinear.x0, 0 * bilinear.x0))
    return Objective.from_saddle(
        value, grad, (start[0], start[1]), cls, solution=(star[0], star[1]), name="game"
    )


def ring(agents: int = 6, dimension: int = 10, *, mu: float = 0, seed: int = 0) -> Objective:
    """Agents on a ring, each with a random quadratic. Its class has the ring's spectrum."""
    W = np.array(Network.ring(agents), float)
    own = finite_sum(agents, dimension, mu=mu, seed=seed)
    scaled = [
        Objective(lambda x, f=f: agents * f.value(x), lambda x, f=f: agents * f.grad(x), f.x0)  # type: ignore[misc]
        for f in own.parts
    ]
    assert own.optimum is not None
    spread = np.mean([np.sum(f.grad(own.optimum.point) ** 2) for f in scaled])
    others = np.linalg.eigvalsh(W)[:-1]
    low, high = (
        Fraction(int(end), 10**4)
        for end in (np.floor(others[0] * 10**4 - 1e-6), np.ceil(others[-1] * 10**4 + 1e-6))
    )
    cls = Network(
        SmoothStronglyConvex(mu, 1), spectrum=(low, high), heterogeneity=above(spread * 1.0001)
    )
    return Objective.from_agents(scaled, W, function_class=cls, optimum=own.optimum, name="ring")


def finite_sum(terms: int = 2, dimension: int = 10, *, mu: float = 0, seed: int = 0) -> Objective:
    """A sum of random quadratics with different minimizers, whose mu and L add up to mu and 1."""
    m = count(terms, "terms", 2)
    parts = [
        with_spectrum("random", dimension, mu=nonnegative(mu, "mu") / m, L=1 / m, seed=seed * m + k)
        for k in range(m)
    ]
    total = Objective.from_parts(*parts, name="finite-sum")
    hessian = sum(part.hessian(total.x0) for part in parts if part.hessian)
    x_star = np.linalg.lstsq(hessian, -total.grad(total.x0))[0]
    return replace(total, optimum=Optimum(x_star, total.value(x_star), 1e-10, 1e-14))


def total_variation(dimension: int = 50, *, penalty: float = 0.3, seed: int = 0) -> Objective:
    """|x - b|^2/2 + penalty |K x|_1, for a noisy step b and the differences K x of neighbours."""
    size, weight = count(dimension, "dimension", 2), positive(penalty, "penalty")
    b = (np.arange(size) >= size / 2) + np.random.default_rng(seed).normal(size=size) / 5
    K = np.diff(np.eye(size), axis=0)
    M = above(weight * np.sqrt(size - 1))
    norm = Objective(
        lambda u: weight * abs(u).sum(),
        lambda u: weight * np.sign(u),
        np.zeros(size - 1),
        function_class=LipschitzConvex(M),
        prox=lambda u, step: u - u.clip(-step * weight, step * weight),
    )
    fit = replace(quadratic(np.eye(size), b), prox=lambda x, step: (x + step * b) / (1 + step))
    rough = Objective.from_composition(norm, K, fit.x0, function_class=LipschitzComposition(2, M))
    total = Objective.from_parts(fit, rough, name="total-variation")
    y = optimize.lsq_linear(K.T, b, bounds=(-weight, weight), method="bvls", tol=1e-15).x
    x_star = b - K.T @ y
    gap = abs(total.value(x_star) - (b @ b - x_star @ x_star) / 2) + 1e-14
    return replace(total, optimum=Optimum(x_star, total.value(x_star), np.sqrt(2 * gap), gap))


def penalized(
    smooth: Objective, *, l1: float = 0, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
) -> Objective:
    """`smooth` plus l1 |x|_1, on the box from `lower` to `upper`, as a sum of two terms.

    The start is moved into the box. The optimum is computed if `smooth` has mu > 0 and a Hessian.
    """
    smooth, weight = as_objective(smooth), nonnegative(l1, "l1")
    try:
        low, high = (
            np.broadcast_to(np.array(end, float), smooth.x0.shape) for end in (lower, upper)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"each end of the box is a number, or a vector of {len(smooth.x0)} numbers"
        ) from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise InputError("the box is empty: `lower` must not be above `upper`")
    terms = {f"{weight:g} |x|_1": weight, "box": np.isfinite([low, high]).any()}
    simple = Objective(
        lambda x: weight * abs(x).sum() if ((low <= x) & (x <= high)).all() else np.inf,
        lambda x: weight * np.sign(x),
        smooth.x0.clip(low, high),
        function_class=Convex() if weight else Indicator(),
        prox=lambda x, step: (x - np.clip(x, -step * weight, step * weight)).clip(low, high),
        separable=True,
        name=" + ".join(name for name, is_used in terms.items() if is_used) or "0",
    )
    whole = Objective.from_parts(replace(smooth, x0=simple.x0, optimum=None), simple)
    mu = float(smooth.function_class._constant("mu")) if smooth.function_class else 0
    if not (mu > 0 and smooth._has_curvature):
        return whole
    x = _minimizer(whole)
    g = np.asarray(smooth.grad(x), float)
    # The subdifferential is a box too, so its least element is read off.
    least = np.where(x == low, -np.inf, g + np.where(x > 0, weight, -weight))
    greatest = np.where(x == high, np.inf, g + np.where(x < 0, -weight, weight))
    slope = length(np.clip(0, least, greatest)) + 8 * EPS * length(abs(g) + weight)
    return replace(whole, optimum=computed_optimum(x, whole.value(x), slope, mu))


def _minimizer(whole: Objective) -> Floats:
    def proximal_points(f: Any, x: Any, n: int) -> Iterator[Any]:
        L = 1.0
        for _ in range(n):
            step = f.lazy_prox(x, L)
            if step.solved or step.residual <= 8 * step.noise:
                yield (x := step.point)
            if step.slope <= 4 * step.noise:
                return
            L = L / 16 if step.solved else min(4 * L, math.sqrt(np.finfo(float).max))

    return run(proximal_points, whole, _MAX_STEPS, norm="hessian").x
