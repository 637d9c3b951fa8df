"""Extragradient and mirror-prox, for a monotone operator A, alone or on a set."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

from pepcert import AdaptiveOracle, Oracle, Setting, StopRun, guarantee, stationary

from ._guarantees import if_monotone
from ._parameters import check_choice, inverse_condition_number, positive
from ._steps import only, same_as
from ._terms import with_prox
from .wrappers import restarted

_MAX_TRIALS = 200


def _operator(f: Any) -> tuple[Any, Any]:
    """The operator, which for a function is its gradient, and the projection."""
    first, project = with_prox(f)
    return getattr(first, "grad", first), project


@stationary
def _step(f: Any, x: Any, *, h: Any = 1, geometry: str = "euclidean", output: str = "mean") -> Any:
    only(geometry=(geometry, "euclidean"), output=(output, "last"))
    (A, project), size = _operator(f), h / f.parts[0].L
    return project(x - size * A(project(x - size * A(x), 1)), 1)


@same_as(_step)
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


@guarantee(if_monotone(_gap_bound), metric="duality-gap")
@same_as(_extragradient_step)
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
