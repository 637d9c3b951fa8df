"""Methods for a monotone operator A, alone or on a set, and for a nonexpansive one.

A saddle function is met through its operator A = (grad_x, -grad_y).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from pepcert import (
    AdaptiveOracle,
    Nonexpansive,
    Oracle,
    Setting,
    StopRun,
    guarantee,
    stationary,
    stepwise,
)

from ._guarantees import if_monotone
from ._parameters import check_choice, inverse_condition_number, positive, two_terms, with_prox
from ._steps import only, same_as
from .wrappers import restarted

_MAX_TRIALS = 200


def _contraction(s: Setting, L: float) -> float:
    h = float(s.params["h"])
    return s.initial_bound * (1 - 2 * h * s.mu / L + h * h) ** s.n if h >= 0 else float("inf")


@guarantee(if_monotone(_contraction), metric="distance2")
@stationary
def descent_ascent(A: Oracle, z: Any, *, h: Any = 0.1) -> Any:
    """Simultaneous gradient descent-ascent: z_{k+1} = z_k - (h/L) A(z_k).

    Guarantee: |z_n - z*|^2 <= (1 - 2 h mu/L + h^2)^n R^2. For mu = 0 it can diverge.
    Source: Arrow, Hurwicz and Uzawa (1958).
    """
    return z - h / A.L * A(z)


@stationary
def optimistic_gradient(A: Oracle, z: Any, previous: Any, *, h: Any = 0.25) -> Any:
    """Optimistic descent-ascent: z_{k+1} = z_k - (h/L) (2 A(z_k) - A(z_{k-1})), z_{-1} = z_0.

    Guarantee, for h < 1/2: it converges, with one new call of A a step.
    Source: Popov (1980); Daskalakis, Ilyas, Syrgkanis and Zeng (2018).
    """
    return z - h / A.L * (2 * A(z) - A(previous)), z


@stepwise
def extra_anchored_gradient(A: Oracle, z: Any, anchor: Any, *, k: Any, h: Any = 0.125) -> Any:
    """Extragradient from the point z_k + (z_0 - z_k)/(k + 2), which is pulled towards the start.

    Guarantee, for h = 1/8: |A(z_n)|^2 <= 260 L^2 R^2 / (n + 1)^2.
    Source: Yoon and Ryu (2021).
    """
    pulled = z + (anchor - z) / (k + 2)
    return pulled - h / A.L * A(pulled - h / A.L * A(z)), anchor


@guarantee(if_monotone(lambda s, L: 4 * L * L * s.initial_bound / s.n**2), metric="gradient2")
@stepwise
def fast_extragradient(A: Oracle, z: Any, anchor: Any, *, k: Any) -> Any:
    """With p_k = z_k + (z_0 - z_k)/(k + 1): z_{k+1} = p_k - A(p_k - (k/(k + 1)) A(z_k)/L)/L.

    Guarantee: |A(z_n)|^2 <= 4 L^2 R^2 / n^2.
    Source: Lee and Kim (2021).
    """
    pulled = z + (anchor - z) / (k + 1)
    return pulled - A(pulled - k / (k + 1) / A.L * A(z)) / A.L, anchor


def forward_backward_forward(f: Any, x0: Any, n: int, *, h: Any = 0.5) -> Iterator[Any]:
    """Tseng's splitting for a Lipschitz monotone A plus a monotone B, with the step t = h/L.

    The output y_k is the resolvent of t B at z_k - t A(z_k), and
    z_{k+1} = y_k - t (A(y_k) - A(z_k)).

    Guarantee, for h < 1: the least |(A + B)(y_k)|^2 falls as 1/n.
    Source: Tseng (2000).
    """
    A, B = two_terms(f, "a Lipschitz operator", "one with a resolvent")
    z, step = x0, h / A.L
    for _ in range(n):
        y = B.resolvent(z - step * A(z), step)
        z = y - step * (A(y) - A(z))
        yield y


def _operator(f: Any) -> tuple[Any, Any]:
    """The operator, which for a function is its gradient, and the projection."""
    first, project = with_prox(f)
    return getattr(first, "grad", first), project


@stationary
def _mirror_prox_step(
    f: Any, x: Any, *, h: Any = 1, geometry: str = "euclidean", output: str = "mean"
) -> Any:
    only(geometry=(geometry, "euclidean"), output=(output, "last"))
    (A, project), size = _operator(f), h / f.parts[0].L
    return project(x - size * A(project(x - size * A(x), 1)), 1)


@same_as(_mirror_prox_step)
def mirror_prox(
    f: Any, x0: Any, n: int, *, h: Any = 1, geometry: str = "euclidean", output: str = "mean"
) -> Iterator[Any]:
    """Mirror-prox: two steps of size h/L from x_k, along A(x_k) to y and along A(y) to x_{k+1}.

    `geometry` is "euclidean", for the extragradient method, or "mirror" for `f.mirror_step`.
    `output` is "mean" for the mean of y_1, ..., y_k, or "last" for x_k.

    Guarantee, for h <= 1: the mean of <A(y_k), y_k - x> is at most L V(x, x_0) / (h n), for all x
    in the set.
    Source: Korpelevich (1976); Nemirovski (2004).
    """
    check_choice("geometry", geometry, "euclidean", "mirror")
    check_choice("output", output, "mean", "last")
    A, project = _operator(f)
    step = f.mirror_step if geometry == "mirror" else lambda x, move: project(x - move, 1)
    x, mean, size = x0, x0, h / f.parts[0].L
    for k in range(1, n + 1):
        y = step(x, size * A(x))
        x, mean = step(x, size * A(y)), mean + (y - mean) / k
        f.note(x=x, y=y)
        yield mean if output == "mean" else x


def universal_mirror_prox(
    f: AdaptiveOracle, x0: Any, n: int, *, eps: Any = 1e-3, L0: Any = 1
) -> Iterator[Any]:
    """Euclidean `mirror_prox` with a trial constant L_k: half the last, doubled until it passes.

    The test is <A(y) - A(x), y - x_+> <= (L_k/2) (|y - x|^2 + |y - x_+|^2) + eps/2. The output is
    the mean of y_1, ..., y_k with weights 1/L_i, whose sum is S_k.

    Guarantee: the weighted mean of <A(y_k), y_k - x> is at most |x - x_0|^2 / (2 S_n) + eps/2.
    Source: Dvurechensky, Gasnikov, Stonyakin and Titov (2018).
    """
    A, project = _operator(f)

    def trial(x: Any, L: float) -> tuple[Any, Any, Any, Any]:
        y = project(x - A(x) / L, 1)
        z = project(x - A(y) / L, 1)
        allowed = L / 2 * ((y - x) @ (y - x) + (y - z) @ (y - z)) + eps / 2
        return y, z, (A(y) - A(x)) @ (y - z), allowed

    def search(x: Any, L: float) -> float:
        for _ in range(_MAX_TRIALS):
            error, allowed = trial(x, L)[2:]
            if error <= allowed:
                return L
            L *= 2
        raise StopRun(f"no constant passed the test within {_MAX_TRIALS} trials")

    x, mean, S, first = x0, x0, 0.0, float(positive("L0", L0))
    for _ in range(n):
        L = f.choose(partial(search, x, first))
        y, x, error, allowed = trial(x, L)
        f.require(error, allowed, "the operator changes little along the step")
        mean, S, first = mean + (y - mean) / (S * L + 1), S + 1 / L, L / 2
        f.note(x=x, y=y, L=L, S=S)
        yield mean


def mirror_prox_restarted(f: Any, x0: Any, n: int, *, period: Any = None) -> Iterator[Any]:
    """Euclidean `mirror_prox`, restarted from its mean every `period` steps; by default L/mu.

    Guarantee, for a mu-strongly monotone operator: an epoch of N steps multiplies |x - x*|^2 by at
    most L/(2 mu N), so the default halves it.
    Source: Gasnikov's textbook, Exercise 5.4.
    """
    if period is None:
        period = math.ceil(1 / inverse_condition_number(f.parts[0], "a restart with no period"))
    return restarted(f, x0, n, method=mirror_prox, period=period)


@stationary
def _extragradient_step(A: Oracle, z: Any, *, h: Any = 0.5, output: str = "last") -> Any:
    only(output=(output, "last"))
    return z - h / A.L * A(z - h / A.L * A(z))


def _gap_bound(s: Setting, L: float) -> float | None:
    h = float(s.params["h"])
    return (
        2 * L * s.initial_bound / (h * s.n) if s.params["output"] == "mean" and 0 < h <= 1 else None
    )


@stepwise
def _averaging_step(A: Oracle, mean: Any, z: Any, *, k: Any, h: Any = 0.5, **_: Any) -> Any:
    w = z - h / A.L * A(z)
    return mean + (w - mean) / (k + 1), z - h / A.L * A(w)


@guarantee(if_monotone(_gap_bound), metric="duality-gap")
@same_as(_extragradient_step, others=[("output", "mean", _averaging_step)])
def extragradient(
    A: Oracle, x0: Any, n: int, *, h: Any = 0.5, output: str = "last"
) -> Iterator[Any]:
    """Extragradient: w_k = z_k - (h/L) A(z_k), and z_{k+1} = z_k - (h/L) A(w_k).

    `output` is "last" for z_k, or "mean" for that of the w_k. `mirror_prox` takes a set too.

    Guarantee, for h <= 1: the duality gap at the mean is at most 2 L R^2 / (h n).
    Source: Korpelevich (1976); the bound, Nemirovski (2004).
    """
    check_choice("output", output, "last", "mean")
    z = mean = x0
    for k in range(1, n + 1):
        w = z - h / A.L * A(z)
        z, mean = z - h / A.L * A(w), mean + (w - mean) / k
        yield z if output == "last" else mean


def _halpern_bound(s: Setting) -> float | None:
    return (
        4 * s.initial_bound / (s.n + 1) ** 2 if isinstance(s.function_class, Nonexpansive) else None
    )


@stepwise
def _halpern_step(T: Oracle, x: Any, anchor: Any, *, k: Any) -> Any:
    return (anchor + (k + 1) * T(x)) / (k + 2), anchor


@guarantee(_halpern_bound, metric="gradient2")
@same_as(_halpern_step)
def halpern(T: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """Halpern's iteration: x_{k+1} = (x_0 + (k + 1) T(x_k)) / (k + 2).

    Guarantee: |x_n - T(x_n)|^2 <= 4 R^2 / (n + 1)^2.
    Source: Halpern (1967); the bound, Lieder (2021).
    """
    x = x0
    for k in range(n):
        x = (x0 + (k + 1) * T(x)) / (k + 2)
        yield x
