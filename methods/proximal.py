"""Proximal point methods, and splitting methods, which take such a step on each term of s + r."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import (
    InputError,
    LipschitzComposition,
    Oracle,
    Setting,
    Smooth,
    Sum,
    WeaklyConvex,
    guarantee,
    stationary,
)

from ._guarantees import is_convex
from ._parameters import check_choice, positive, schedule, two_terms
from ._steps import same_as


def _proximal_bound(s: Setting) -> float | None:
    total = float(sum(schedule("step", s.params["step"], s.n)))
    return s.initial_bound / (4 * total) if total and is_convex(s.function_class) else None


@stationary
def _proximal_step(f: Oracle, x: Any, *, step: Any = 1) -> Any:
    return f.prox(x, step)


@guarantee(_proximal_bound)
@same_as(_proximal_step)
def proximal_point(f: Oracle, x0: Any, n: int, *, step: Any = 1) -> Iterator[Any]:
    """The proximal point method: x_{k+1} = argmin f(x) + |x - x_k|^2 / (2 step_k).

    `step` is one number or a list. It is not divided by L, since a convex function has none.

    Guarantee: f(x_n) - f* <= R^2 / (4 sum step_k).
    Source: Martinet (1970); the bound, Taylor, Hendrickx and Glineur (2017).
    """
    x = x0
    for size in schedule("step", step, n):
        x = f.prox(x, size)
        yield x


def _weakly_convex_bound(s: Setting) -> float | None:
    cls, h = s.function_class, float(s.params["h"])
    if not isinstance(cls, WeaklyConvex | Smooth):
        return None
    rho = float(cls.rho if isinstance(cls, WeaklyConvex) else cls.L)
    return rho * s.initial_bound / (s.n * h * (1 - h / 2))


@guarantee(_weakly_convex_bound, metric="min-gradient2", initial="gap")
def proximal_weakly_convex(f: Any, x0: Any, n: int, *, h: Any = 0.5) -> Iterator[Any]:
    """Proximal steps of size h/rho on a rho-weakly convex function, for h < 1.

    The subgradient that a step uses is the gradient of the Moreau envelope at its start.

    Guarantee: the least squared norm of these is at most rho (f(x_0) - f*) / (n h (1 - h/2)).
    Source: Drusvyatskiy (2017); Davis and Drusvyatskiy (2019).
    """
    if not f.rho > 0:
        raise InputError("this function is convex, so rho is 0: use proximal-point")
    return proximal_point(f, x0, n, step=h / f.rho)


# The loops start w and u from a gradient. These states do not rest where they start, so a bound on
# them holds from any state, and so from that one.
@stationary
def _reflections(f: Oracle, y: Any, w: Any, *, alpha: Any = 1, theta: Any = 1) -> Any:
    smooth, simple = two_terms(f)
    x = smooth.prox(w, step := positive("alpha", alpha) / smooth.L)
    y = simple.prox(2 * x - w, step)
    return y, w + theta * (y - x)


def _first_reflection(f: Oracle, x0: Any, *, alpha: Any = 1, **_: Any) -> Any:
    smooth = two_terms(f)[0]
    return x0, x0 + positive("alpha", alpha) / smooth.L * smooth.grad(x0)


@same_as(_reflections, _first_reflection)
def douglas_rachford(
    f: Oracle, x0: Any, n: int, *, alpha: Any = 1, theta: Any = 1
) -> Iterator[Any]:
    """Douglas-Rachford, with the step t = alpha/L and w_0 = x_0 + t grad s(x_0).

    x_k = prox_{t s}(w_k), the output y_k = prox_{t r}(2 x_k - w_k), and
    w_{k+1} = w_k + theta (y_k - x_k). That w_0 is the one whose proximal point is x_0.

    Guarantee, for alpha = theta = 1: the gap falls as 1/n; its worst case is near L R^2 / (4 n).
    Source: Douglas and Rachford (1956); Lions and Mercier (1979); Patrinos, Stella and Bemporad
    (2014).
    """
    smooth, simple = two_terms(f)
    step = positive("alpha", alpha) / smooth.L
    _, w = _first_reflection(f, x0, alpha=alpha)
    for k in range(n):
        x = smooth.prox(w, step) if k else x0
        y = simple.prox(2 * x - w, step)
        w = w + theta * (y - x)
        yield y


@stationary
def _alternation(f: Oracle, z: Any, u: Any = 0, *, rho: Any = 1) -> Any:
    smooth, simple = two_terms(f)
    x = smooth.prox(z - u, step := 1 / (positive("rho", rho) * smooth.L))
    z = simple.prox(x + u, step)
    return z, u + x - z


def _first_alternation(f: Oracle, x0: Any, *, rho: Any = 1) -> Any:
    smooth = two_terms(f)[0]
    return x0, -1 / (positive("rho", rho) * smooth.L) * smooth.grad(x0)


@same_as(_alternation, _first_alternation)
def admm(f: Oracle, x0: Any, n: int, *, rho: Any = 1) -> Iterator[Any]:
    """ADMM for s(x) + r(z) subject to x = z, with the penalty rho L and the step t = 1/(rho L).

    x_{k+1} = prox_{t s}(z_k - u_k), the output z_{k+1} = prox_{t r}(x_{k+1} + u_k), and
    u_{k+1} = u_k + x_{k+1} - z_{k+1}. From z_0 = x_0 and u_0 = -t grad s(x_0), x_1 is x_0.

    Guarantee: a gap that falls as 1/n. It is `douglas_rachford` with the terms in the other order.
    Source: Glowinski and Marroco (1975); Gabay and Mercier (1976); the rate, He and Yuan (2012).
    """
    smooth, simple = two_terms(f)
    step = 1 / (positive("rho", rho) * smooth.L)
    z, u = _first_alternation(f, x0, rho=rho)
    for k in range(n):
        x = smooth.prox(z - u, step) if k else x0
        z = simple.prox(x + u, step)
        u = u + x - z
        yield z


def _primal_dual_bound(s: Setting) -> float | None:
    term = s.function_class.parts[-1] if isinstance(s.function_class, Sum) else None
    tau, sigma = float(s.params["tau"]), float(s.params["sigma"])
    if not isinstance(term, LipschitzComposition) or not is_convex(s.function_class):
        return None
    if tau * sigma > 1 or s.params["output"] != "mean":
        return None
    return float(term.L) * (s.initial_bound / tau + float(term.M) ** 2 / sigma) / s.n


@guarantee(_primal_dual_bound)
def chambolle_pock(
    f: Oracle, x0: Any, n: int, *, tau: Any = 1, sigma: Any = 1, output: str = "mean"
) -> Iterator[Any]:
    """Chambolle-Pock on g(x) + h(K x), from y_0 = 0. The steps are tau/|K| and sigma/|K|.

    x_{k+1} = prox_{tau g}(x_k - tau K^T y_k), y_{k+1} = prox_{sigma h*}(y_k + sigma K (2 x_{k+1} -
    x_k)). The second step is taken by Moreau's identity. `output` is "mean" or "last".

    Guarantee, for tau sigma <= 1 and M-Lipschitz h: f(mean) - f* <= |K| (R^2/tau + M^2/sigma) / n.
    Source: Chambolle and Pock (2011); the bound, Chambolle and Pock (2016).
    """
    check_choice("output", output, "mean", "last")
    g, composition = two_terms(f, "a simple one", "h(K x)")
    h, K = composition.outer, composition.operator
    tau, sigma = positive("tau", tau) / K.L, positive("sigma", sigma) / K.L
    x, mean, y = x0, x0, 0 * K(x0)
    for k in range(1, n + 1):
        x, previous = g.prox(x - tau * K.adjoint(y) if k > 1 else x, tau), x
        mean = mean + (x - mean) / k
        if k < n:
            v = y / sigma + 2 * K(x) - K(previous)
            y = sigma * (v - h.prox(v, 1 / sigma))
        yield mean if output == "mean" else x
