"""Methods for a saddle function, through its operator A = (grad_x, -grad_y); or any monotone A."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import Oracle, Setting, guarantee, stationary, stepwise

from ._guarantees import if_monotone
from ._terms import two_terms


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
