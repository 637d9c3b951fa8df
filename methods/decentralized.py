"""Methods in which each agent knows its own function, and exchanges vectors with its neighbours.

X has a point for each agent, G(X) their own gradients, and W mixes. Each starts with all agents at
x_0, and its output is their mean.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any


def decentralized_gd(f: Any, x0: Any, n: int, *, h: Any = 0.5) -> Iterator[Any]:
    """Decentralised gradient descent: X_{k+1} = W X_k - (h/L) G(X_k).

    Guarantee: it comes within a distance of order h of x*, which grows with the heterogeneity.
    Source: Nedić and Ozdaglar (2009).
    """
    X = (agents := f.agents).spread(x0)
    for _ in range(n):
        X = agents.mix(X) - h / f.L * agents.grad(X)
        yield agents.mean(X)


def gradient_tracking(f: Any, x0: Any, n: int, *, h: Any = 0.25) -> Iterator[Any]:
    """Gradient tracking, or DIGing, in which S follows the mean gradient from S_0 = G(X_0).

    X_{k+1} = W X_k - (h/L) S_k, and S_{k+1} = W S_k + G(X_{k+1}) - G(X_k).

    Guarantee, for mu > 0 and a small h: a linear rate to x* itself.
    Source: Nedić, Olshevsky and Shi (2017); Qu and Li (2018).
    """
    X = (agents := f.agents).spread(x0)
    S = G = 0 * X
    for _ in range(n):
        G, previous = agents.grad(X), G
        S = agents.mix(S) + G - previous
        X = agents.mix(X) - h / f.L * S
        yield agents.mean(X)


def extra(f: Any, x0: Any, n: int, *, h: Any = 0.5) -> Iterator[Any]:
    """EXTRA: X_{k+1} = W X_k - (h/L) G(X_k) + the sum over j < k of (W X_j - X_j)/2.

    Guarantee, for mu > 0 and a small h: a linear rate to x* itself.
    Source: Shi, Ling, Wu and Yin (2015).
    """
    X = (agents := f.agents).spread(x0)
    correction = 0 * X
    for _ in range(n):
        mixed = agents.mix(X)
        X, correction = mixed - h / f.L * agents.grad(X) + correction, correction + (mixed - X) / 2
        yield agents.mean(X)
