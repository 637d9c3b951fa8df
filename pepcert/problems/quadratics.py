"""Convex quadratics."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from pepcert.errors import InputError, unknown_name
from pepcert.problems.constants import count, curvature_class, nonnegative, positive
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
