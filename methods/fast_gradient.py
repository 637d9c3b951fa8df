"""Nesterov's acceleration for smooth convex functions, in its usual forms.

One is the linear coupling of a gradient step and a mirror step. From y_0 = z_0 = x_0:
x_{k+1} = tau_k z_k + (1 - tau_k) y_k, y_{k+1} = x_{k+1} - g_{k+1}/L, and
z_{k+1} = z_k - (h_k / L) g_{k+1}.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from pepcert import AdaptiveOracle, Oracle, Setting, Stalled, guarantee, stepwise

from ._guarantees import estimate_sequence_bound, if_smooth_convex
from ._parameters import check_choice, positive
from ._sequences import momenta, weights
from ._steps import next_momentum, only, same_as


def _bound(s: Setting, L: float) -> float:
    return 2 * L * s.initial_bound / (s.n + 1) ** 2


def _momentum_bound(s: Setting, L: float) -> float | None:
    return _bound(s, L) if s.params["t0"] == 1 else None


@stepwise
def _nesterov_step(
    f: Oracle,
    x: Any,
    y: Any,
    t: Any = 1,
    *,
    k: Any,
    output: str = "gradient-step",
    momentum: str = "nesterov",
    t0: Any = 1,
) -> Any:
    only(output=(output, "gradient-step"), t0=(t0, 1))
    beta, t = next_momentum(momentum, k, t)
    following = y - f.grad(y) / f.L
    return following, following + beta * (following - x), t


@guarantee(if_smooth_convex(_momentum_bound))
@same_as(_nesterov_step)
def nesterov(
    f: Oracle,
    x0: Any,
    n: int,
    *,
    output: str = "gradient-step",
    momentum: str = "nesterov",
    t0: Any = 1,
) -> Iterator[Any]:
    """Nesterov's method in momentum form, with t_{k+1} = (1 + sqrt(1 + 4 t_k^2))/2 from `t0`.

    x_{k+1} = y_k - grad f(y_k)/L, y_{k+1} = x_{k+1} + ((t_k - 1)/t_{k+1}) (x_{k+1} - x_k).
    With `momentum` "simple", the coefficient is k/(k + 3). `output` is "gradient-step" for x_k or
    "extrapolated" for y_k.

    Guarantee, for t_0 = 1: f(x_n) - f* <= 2 L R^2 / (n + 1)^2.
    Source: Nesterov (1983).
    """
    check_choice("output", output, "gradient-step", "extrapolated")
    x = y = x0
    for beta in momenta(momentum, n, float(t0)):
        x, previous = y - f.grad(y) / f.L, x
        y = x + beta * (x - previous)
        yield x if output == "gradient-step" else y


@stepwise
def _fgm_step(f: Oracle, x: Any, v: Any, A: float = 0, *, output: str = "gradient-step") -> Any:
    only(output=(output, "gradient-step"))
    a = (1 + (1 + 4 * A) ** 0.5) / 2
    y = x + a / (A + a) * (v - x)
    return y - f.grad(y) / f.L, v - a / f.L * f.grad(y), A + a


@guarantee(if_smooth_convex(_bound))
@same_as(_fgm_step)
def fgm(f: Oracle, x0: Any, n: int, *, output: str = "gradient-step") -> Iterator[Any]:
    """The fast gradient method in estimate-sequence form. Its iterates are those of `nesterov`.

    From A_0 = 0 and v_0 = x_0, with a_k = (1 + sqrt(1 + 4 A_k))/2 and A_{k+1} = A_k + a_k:
    y_k = (A_k x_k + a_k v_k)/A_{k+1}, v_{k+1} = v_k - (a_k / L) grad f(y_k), and
    x_{k+1} = (A_k x_k + a_k v_{k+1})/A_{k+1}, which is y_k - grad f(y_k)/L.
    `output` is "gradient-step" for x_k or "extrapolated" for y_k.

    Guarantee: f(x_n) - f* <= L R^2 / (2 A_n) <= 2 L R^2 / (n + 1)^2.
    Source: Nesterov (2005).
    """
    check_choice("output", output, "gradient-step", "extrapolated")
    y = v = x0
    a = A = 1.0
    for _ in range(n):
        g = f.grad(y) / f.L
        x, v = y - g, v - a * g
        a = (1 + math.sqrt(1 + 4 * A)) / 2
        A += a
        y = x + a / A * (v - x)
        yield x if output == "gradient-step" else y


def _strongly_convex_bound(s: Setting, L: float) -> float:
    linear = L * s.initial_bound / 2 * (1 + math.sqrt(s.mu / L) / 2) ** (2 - 2 * s.n)
    return min(_bound(s, L), linear)


@guarantee(if_smooth_convex(_strongly_convex_bound))
def fgm_strongly_convex(f: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """`fgm` with mu in its estimate function; for mu = 0 it is `fgm`.

    L a_k^2 = A_{k+1} (1 + mu A_k), y_k and x_{k+1} are the same averages, and
    v_{k+1} = ((1 + mu A_k) v_k + a_k (mu y_k - grad f(y_k))) / (1 + mu A_{k+1}).

    Guarantee: f(x_n) - f* <= R^2 / (2 A_n) <= (L R^2/2) (1 + sqrt(mu/L)/2)^(2 - 2n).
    Source: Gasnikov and Nesterov (2018).
    """
    # A_k would overflow, so the recurrence is on 1/(L A_k) and the share a_k/A_{k+1}.
    q, x, v, share, inverse = float(f.mu / f.L), x0, x0, 1.0, 1.0
    for _ in range(n):
        y = x + share * (v - x)
        v = v + share / (q + inverse) * (q * (y - v) - f.grad(y) / f.L)
        x = x + share * (v - x)
        share = 2 / (1 + math.sqrt(1 + 4 / (q + inverse)))
        inverse *= 1 - share
        yield x


def _coupling_bound(s: Setting, L: float) -> float | None:
    return None if s.params["rule"] == "constant" else _bound(s, L)


@guarantee(if_smooth_convex(_coupling_bound))
def linear_coupling(
    f: Oracle, x0: Any, n: int, *, rule: str = "varying", h: Any = 1
) -> Iterator[Any]:
    """Linear coupling: x = tau z + (1 - tau) y, then y = x - g/L and z = z - (h_k / L) g.

    `rule` is "varying" (h_k = a_k and tau_k = a_k/A_{k+1}, as in `fgm`), "explicit" (h_k =
    (k + 2)/2 and tau_k = 1/h_k) or "constant" (the given h, and tau = 1/(h + 1)). The output is
    y_k, but for "constant" the mean of x_1, ..., x_k.

    Guarantee: f(y_n) - f* <= 2 L R^2 / (n + 1)^2. For "constant", with the gap at most D at x_0
    and h = R sqrt(L/(2 D)): f(mean) - f* <= sqrt(2 L R^2 D) / n.
    Source: Allen-Zhu and Orecchia (2017).
    """
    check_choice("rule", rule, "varying", "explicit", "constant")
    y = z = mean = x0
    for k, (a, A) in enumerate(weights(n)):
        step, tau = {
            "varying": (a, a / A),
            "explicit": ((k + 2) / 2, 2 / (k + 2)),
            "constant": (h, 1 / (positive("h", h) + 1)),
        }[rule]
        x = y + tau * (z - y)
        g = f.grad(x) / f.L
        y, z, mean = x - g, z - step * g, mean + (x - mean) / (k + 1)
        yield mean if rule == "constant" else y


@guarantee(estimate_sequence_bound)
def linear_coupling_line_search(f: AdaptiveOracle, x0: Any, n: int) -> Iterator[Any]:
    """Linear coupling with two line searches, which needs no L.

    x minimizes f on the segment [y_k, z_k], and y_{k+1} along its gradient g. The weight a solves
    a^2 |g|^2 = 2 (A_k + a) (f(x) - f(y_{k+1})), and z_{k+1} = z_k - a g.

    Guarantee: f(y_n) - f* <= R^2 / (2 A_n), and A_n >= n^2 / (4 L).
    Source: Nesterov, Gasnikov, Guminov and Dvurechensky (2021).
    """
    y, z, A = x0, x0, 0.0
    for _ in range(n):
        tau, step, a = f.choose(partial(_searches, f, y, z, A))
        x = y + tau * (z - y)
        g = f.grad(x)
        following = x - step * g
        loss = A * (f.value(x) - f.value(y)) + a * (g @ (x - z)) + a * a / 2 * (g @ g)
        gain = (A + a) * (f.value(x) - f.value(following))
        f.require(loss, gain, "the two searches lower the potential")
        y, z, A = following, z - a * g, A + a
        f.note(A=A)
        yield y


def _searches(f: Any, y: Any, z: Any, A: float) -> tuple[float, float, float]:
    def share(x: Any, direction: Any) -> float:
        return float((f.line_search(x, direction) - x) @ direction / (direction @ direction))

    tau = min(max(share(y, z - y), 0), 1) if A and (z - y).any() else 0
    g = f.grad(x := y + tau * (z - y))
    step = share(x, -g) if g.any() else 0
    if not (decrease := f.value(x) - f.value(x - step * g)) > 1e-10 * abs(f.value(x)):
        raise Stalled("the next decrease is under 1e-10 of f, too near rounding to set a weight")
    ratio = decrease / (g @ g) * (1 - 1e-4)  # The margin pays for the rounding in the searches.
    return tau, step, float(ratio + math.sqrt(ratio**2 + 2 * ratio * A))
