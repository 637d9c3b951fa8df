"""Methods in which each agent knows its own function, and exchanges vectors with its neighbours.

X has a point for each agent, G(X) their own gradients, and W mixes. Each starts with all agents at
x_0, and its output is their mean.
"""

from __future__ import annotations

from typing import Any

from pepcert import stationary


@stationary
def decentralized_gd(f: Any, X: Any, *, h: Any = 0.5) -> Any:
    """Decentralised gradient descent: X_{k+1} = W X_k - (h/L) G(X_k).

    Guarantee: it comes within a distance of order h of x*, which grows with the heterogeneity.
    Source: Nedić and Ozdaglar (2009).
    """
    return f.agents.mix(X) - h / f.L * f.agents.grad(X)


@stationary
def gradient_tracking(f: Any, X: Any, lag: Any = 0, *, h: Any = 0.25) -> Any:
    """Gradient tracking, or DIGing, in which S follows the mean gradient from S_0 = G(X_0).

    X_{k+1} = W X_k - (h/L) S_k, and S_{k+1} = W S_k + G(X_{k+1}) - G(X_k). The state keeps the lag
    S_k - G(X_k).

    Guarantee, for mu > 0 and a small h: a linear rate to x* itself.
    Source: Nedić, Olshevsky and Shi (2017); Qu and Li (2018).
    """
    S = lag + (G := f.agents.grad(X))
    return f.agents.mix(X) - h / f.L * S, f.agents.mix(S) - G


@stationary
def extra(f: Any, X: Any, correction: Any = 0, *, h: Any = 0.5) -> Any:
    """EXTRA: X_{k+1} = W X_k - (h/L) G(X_k) + the sum over j < k of (W X_j - X_j)/2.

    Guarantee, for mu > 0 and a small h: a linear rate to x* itself.
    Source: Shi, Ling, Wu and Yin (2015).
    """
    mixed = f.agents.mix(X)
    return mixed - h / f.L * f.agents.grad(X) + correction, correction + (mixed - X) / 2
