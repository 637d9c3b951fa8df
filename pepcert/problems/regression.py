"""Losses on data: on arrays, on the sets that ship inside scikit-learn, or on the user's file.

They start from x0 = 0, with no intercept unless one is asked for. A sparse matrix stays sparse.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse, special

from pepcert.arrays import EPS, Floats
from pepcert.classes.nonsmooth import Convex
from pepcert.errors import InputError, unknown_name
from pepcert.files.data_file import data_with_notes
from pepcert.problems.constants import (
    above,
    curvature_class,
    dense,
    gram_extremes,
    largest_row_norm,
    nonnegative,
    positive,
)
from pepcert.runs.curvature import DENSE_ORDER
from pepcert.runs.minimizing import minimize
from pepcert.runs.objective import Objective, Optimum, as_vector, computed_optimum

# A loss of the prediction, and its derivatives: (order, predictions) -> one number a row.
_Loss = Callable[[int, Floats], Floats]
DATASETS = ("breast-cancer", "diabetes", "digits", "iris", "wine")


def least_squares(features: Any, targets: ArrayLike, *, mu: float = 0) -> Objective:
    """The mean of (<a_i, x> - b_i)^2 / 2, plus (mu/2) |x|^2."""
    A, b = _checked(features, targets)

    def loss(order: int, t: Floats) -> Floats:
        return ((t - b) ** 2 / 2, t - b, np.ones_like(t), 0 * t)[order]

    least, greatest = (eigenvalue / len(b) for eigenvalue in gram_extremes(A))
    mu = nonnegative(mu, "mu")
    known = {"function_class": curvature_class(least, greatest, mu), "M2": 0, "M3": 0}
    return _mean_loss(A, loss, mu, 0, name="least-squares", **known)


def logistic(features: Any, labels: ArrayLike, *, mu: float = 0) -> Objective:
    """The mean of log(1 + exp(-y_i <a_i, x>)), plus (mu/2) |x|^2. The greater label is y = +1."""
    kinds, codes = np.unique(np.asarray(labels), return_inverse=True)
    if len(kinds) != 2 or (kinds != kinds).any():
        raise InputError(f"logistic regression needs two classes, but the labels are {kinds!s:.60}")
    A, y = _checked(features, 2.0 * codes - 1)

    def loss(order: int, t: Floats) -> Floats:
        if order == 0:
            return np.asarray(np.logaddexp(0, -y * t))
        if order == 1:
            return np.asarray(-y * special.expit(-y * t))
        variance = special.expit(t) * special.expit(-t)
        return np.asarray(variance if order == 2 else -variance * np.tanh(t / 2))

    # The loss's second, third and fourth derivatives are at most 1/4, 1/(6 sqrt 3) and 1/8.
    spread, reach, mu = gram_extremes(A)[1] / len(y), largest_row_norm(A), nonnegative(mu, "mu")
    known = {
        "function_class": curvature_class(0, spread / 4, mu),
        "M2": above(reach * spread / (6 * math.sqrt(3))),
        "M3": above(reach**2 * spread / 8),
    }
    return _mean_loss(A, loss, mu, reach, name="logistic", **known)


def lasso(features: Any, targets: ArrayLike, *, penalty: float = 0.1) -> Objective:
    """The mean of (<a_i, x> - b_i)^2 / 2, plus penalty |x|_1, as a sum of those two terms."""
    A, b = _checked(features, targets)
    rows, weight = len(b), positive(penalty, "penalty")
    if A.shape[1] > DENSE_ORDER:
        raise InputError(f"lasso is limited to {DENSE_ORDER:,} features, got {A.shape[1]:,}")
    gram, correlations = dense(A.T @ A) / rows, A.T @ b / rows

    def value(x: Floats) -> float:
        return float(((A @ x - b) ** 2).mean() / 2 + weight * abs(x).sum())

    def solve(centre: Floats, pull: float) -> Floats:
        from sklearn.linear_model import lars_path_gram

        system = correlations + pull * centre, gram + pull * np.eye(len(gram))
        # LARS has absolute tolerances, so the problem is scaled to a unit diagonal and penalty.
        unit = system[1].diagonal().max()
        options = {"method": "lasso", "return_path": False, "max_iter": 20 * len(gram) + 500}
        path = lars_path_gram(
            system[0] / weight, system[1] / unit, n_samples=1, alpha_min=1, **options
        )
        return np.asarray(path[2] * weight / unit)

    x = solve(np.zeros(len(gram)), 0)
    residual = b - A @ x
    dual = residual * min(1, weight * rows / max(abs(A.T @ residual).max(), 1e-300))
    gap = abs(value(x) - float((dual * (b - dual / 2)).mean())) + 8 * EPS * value(x)
    curvatures = curvature_class(*(bound / rows for bound in gram_extremes(A)))
    mu = float(curvatures._constant("mu"))
    anywhere = float(np.linalg.norm(x)) + value(x) / weight  # Since penalty |x*|_1 <= f(x).
    smooth = Objective(
        lambda x: ((A @ x - b) ** 2).mean() / 2,
        lambda x: A.T @ (A @ x - b) / rows,
        np.zeros(len(gram)),
        function_class=curvatures,
        hessian=lambda x: gram,
        third=lambda x, h: 0 * h,
    )
    sparsifying = Objective(
        lambda x: weight * abs(x).sum(),
        lambda x: weight * np.sign(x),
        smooth.x0,
        function_class=Convex(),
        prox=lambda x, step: x - np.clip(x, -step * weight, step * weight),
        separable=True,
    )
    optimum = Optimum(x, value(x), min(anywhere, math.sqrt(2 * gap / mu) if mu else np.inf), gap)
    return Objective.from_parts(
        smooth, sparsifying, optimum=optimum, prox=lambda x, step: solve(x, 1 / step), name="lasso"
    )


def _mean_loss(A: Any, loss: _Loss, mu: float, reach: float, **known: Any) -> Objective:
    """The mean loss plus (mu/2) |x|^2. Its Hessian changes by at most exp(reach |h|) along h."""
    rows, size = A.shape

    def hessian(x: Floats) -> Floats:
        weighted = A * np.sqrt(loss(2, A @ x) / rows)[:, None]
        matrix = dense(weighted.T @ weighted)
        matrix[np.diag_indices(size)] += mu
        return np.asarray(matrix)

    @lru_cache(maxsize=1)  # Products come in long series at one point.
    def weights_at(x: bytes) -> Floats:
        return np.asarray(loss(2, A @ np.frombuffer(x)) / rows)

    def hessian_product(x: Floats, h: Floats) -> Floats:
        return np.asarray(A.T @ (weights_at(np.asarray(x, float).tobytes()) * (A @ h)) + mu * h)

    objective = Objective(
        lambda x: float(loss(0, A @ x).mean() + mu / 2 * x @ x),
        lambda x: A.T @ loss(1, A @ x) / rows + mu * x,
        np.zeros(size),
        hessian=hessian if size <= 5 * DENSE_ORDER else None,
        hessian_product=hessian_product,
        third=lambda x, h: A.T @ (loss(3, A @ x) * (A @ h) ** 2) / rows,
        **known,
    )
    if size > DENSE_ORDER and not mu:
        raise InputError(
            f"with over {DENSE_ORDER:,} features, an optimum of known accuracy needs mu > 0"
        )
    newton = hessian if size <= DENSE_ORDER else objective._hessian_operator
    x = minimize(objective.value, objective.grad, newton, objective.x0)
    if mu:
        rounding = EPS * np.linalg.norm(abs(A).T @ abs(loss(1, A @ x))) / rows
        slope, curvature = float(np.linalg.norm(objective.grad(x)) + rounding), mu
    else:
        x, slope, curvature = _in_row_space(A, x, objective, reach)
    return replace(objective, optimum=computed_optimum(x, objective.value(x), slope, curvature))


def _in_row_space(
    A: Any, x: Floats, objective: Objective, reach: float
) -> tuple[Floats, float, float]:
    """Without mu: x less its idle part, and a slope and a curvature that bound its errors."""
    assert objective.hessian is not None
    gram = dense(A.T @ A)
    units = np.sqrt(gram.diagonal())
    units[units == 0] = 1
    eigenvalues, axes = linalg.eigh(gram / np.outer(units, units))
    if (is_seen := eigenvalues > 1e-13 * eigenvalues[-1]).all():
        # In units that give each column length 1, the scale of the features does not matter.
        span, unit, size = np.diag(1 / units), units.min(), np.linalg.norm(units * x)
        reach = reach and largest_row_norm(A @ sparse.diags_array(1 / units))
    else:
        span, unit = np.linalg.qr(axes[:, is_seen] * units[:, None])[0], 1
        size = np.linalg.norm(x := span @ (x @ span))
    local = linalg.eigvalsh(span.T @ objective.hessian(x) @ span)
    slope = float(np.linalg.norm(objective.grad(x) @ span) + EPS * local[-1] * size)
    # Within 2 slope / least of x the curvature stays above least / 2, so x* lies in that ball.
    least = float(local[0] - 16 * EPS * local[-1])
    if not least > 4 * reach * slope:
        raise InputError(
            "no minimizer could be located: the classes can be separated, wholly or in part, or "
            "the features are nearly dependent. Add regularization, as with mu = 0.001"
        )
    return x, slope * unit, least / 2 * unit**2


def _checked(features: Any, targets: ArrayLike) -> tuple[Any, Floats]:
    A = (
        sparse.csr_array(features, dtype=float)
        if sparse.issparse(features)
        else np.array(features, float)
    )
    b = as_vector(targets, "the targets")
    if A.ndim != 2 or A.shape[0] != len(b) or not A.shape[1]:
        raise InputError(
            f"the features need one row for each of {len(b)} targets, got shape {A.shape}"
        )
    if not np.isfinite(A.data if sparse.issparse(A) else A).all():
        entries = sparse.coo_array(A)
        k = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise InputError(
            f"the feature in row {entries.row[k] + 1}, column {entries.col[k] + 1} is not finite"
        )
    return A, b


def dataset(
    name: str, *, mu: float = 0, standardize: bool = False, intercept: bool = False
) -> Objective:
    """Least squares on "diabetes", or logistic regression on another of scikit-learn's own sets.

    The classes are the odd-numbered against the even-numbered: odd digits, versicolor for "iris",
    the second cultivar for "wine", and benign for "breast-cancer".
    """
    if name not in DATASETS:
        raise unknown_name("data set", name, DATASETS)
    from sklearn import datasets

    features, targets = getattr(datasets, f"load_{name.replace('-', '_')}")(return_X_y=True)
    features = _prepared(features, standardize, intercept)
    if name == "diabetes":
        return replace(least_squares(features, targets, mu=mu), name=name)
    return replace(logistic(features, targets % 2, mu=mu), name=name)


def from_file(
    path: str | os.PathLike[str] | Any,
    *,
    mu: float = 0,
    standardize: bool = False,
    intercept: bool = False,
    decimal: str | None = None,
    label: str | int | None = None,
    drop: str | int | Sequence[str | int] = (),
    encode: bool = False,
) -> Objective:
    """Logistic regression on a file, a DataFrame or an array, read as by `read_data`.

    `standardize` gives each column variance 1, and mean 0 unless the data are sparse.
    `intercept` adds a column of ones. The objective's `notes` say what was read and what was left
    out, and a comparison prints them.
    """
    features, labels, notes = data_with_notes(path, decimal, label, drop, encode)
    objective = logistic(_prepared(features, standardize, intercept), labels, mu=mu)
    name = Path(path).name if isinstance(path, str | os.PathLike) else "data"
    return replace(objective, name=name, notes=tuple(notes))


def _prepared(features: Any, standardize: bool, intercept: bool) -> Any:
    is_sparse = sparse.issparse(features)
    if standardize:
        from sklearn.preprocessing import StandardScaler

        features = StandardScaler(with_mean=not is_sparse).fit_transform(features)
    if intercept:
        features = (sparse if is_sparse else np).hstack([features, np.ones((features.shape[0], 1))])
    return features
