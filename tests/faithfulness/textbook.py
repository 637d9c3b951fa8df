"""Steps of a first course, in each setting, for `steps.py` to mutate.

A step that is made at random seldom has a theorem, and only a theorem can be false.
"""

from typing import NamedTuple

import pepcert as pc


class Classic(NamedTuple):
    #: From L, mu and a random generator to the class.
    cls: object
    #: The state after x; and the body, in which h is a parameter.
    state: str
    body: str
    #: The upper end of h.
    most: float
    metrics: str
    claim: str | None
    initial: str = "distance2"
    #: From f, x* and h to the state at rest, if the initial quantity is the distance from that.
    rest: object = None
    #: Whether h may be another number at each step.
    is_free: bool = False


def _smooth(L, mu, rng):
    return rng.choice([pc.SmoothConvex(L), pc.SmoothConvex(L), pc.SmoothLipschitzConvex(L, 2)])


def _strong(L, mu, rng):
    return pc.SmoothStronglyConvex(mu, L)


def _lipschitz(L, mu, rng):
    return pc.LipschitzConvex(L)


def _network(L, mu, rng):
    graph = rng.choice([{"spectrum": (-0.25, 0.25)}, {"mixing": [[0.75, 0.25], [0.25, 0.75]]}])
    return pc.Network(pc.SmoothStronglyConvex(L / 2, L), heterogeneity=1, **graph)


def _of(make):
    return lambda L, mu, rng: make(L)


def _against_own_slopes(f, star, h):
    return star, -f.agents.grad(star)


_DESCENT, _SUBGRADIENT = "return x - h / f.L * f.grad(x)", "return x - h * f.grad(x)"
_BEST = "min-gap min-gap mean-gap"

CLASSICS = {
    "descent": Classic(_smooth, "", _DESCENT, 1, "gap mean-gap min-gap", "L*R**2/(n*h)"),
    "short steps": Classic(_smooth, "", _DESCENT, 1, "step2 min-step2", "2*R**2/n"),
    "contraction": Classic(_strong, "", _DESCENT, 1, "distance2", "(1 - h*mu/L)**n*R**2"),
    "nonconvex": Classic(
        _of(pc.Smooth), "", _DESCENT, 1, "min-gradient2", "2*L*initial/(n*h)", "gap"
    ),
    "root": Classic(
        _strong,
        "",
        "return x - h * (f.mu / f.L) ** 0.5 / f.L * f.grad(x)",
        1,
        "distance2",
        "R**2*(1 + sqrt(mu/L))",
    ),
    "subgradient": Classic(_lipschitz, "", _SUBGRADIENT, 3, _BEST, "R**2/(h*n) + 3*h*L**2"),
    "free steps": Classic(
        _lipschitz,
        "",
        _SUBGRADIENT,
        3,
        "min-gap",
        "(R**2 + L**2*sum(h_k**2))/(2*sum(h_k))",
        is_free=True,
    ),
    "horizon": Classic(
        _lipschitz,
        "",
        "return x - h * f.grad(x) / (n + 1) ** 0.5",
        1,
        "min-gap",
        "(R**2/h + h*L**2)/sqrt(n + 1)",
    ),
    "noise": Classic(
        _strong,
        "",
        "return x - h / f.L * f.stochastic_grad(x, variance=0.5)",
        1,
        "distance2 distance2 min-distance2",
        "(1 - h*mu/L)**n*R**2 + h/(L*mu)",
    ),
    "relative noise": Classic(
        _strong,
        "",
        "return x - h / f.L * f.stochastic_grad(x, relative=0.5)",
        0.5,
        "distance2",
        "(1 - h*mu/L)**n*R**2",
    ),
    "draws": Classic(
        _smooth,
        "",
        "return x - f.random(0).choice(2, [1, 3]) * h / f.L * f.grad(x)",
        1,
        "gap mean-gap min-gap",
        "2*L*R**2/(n*h)",
    ),
    "blocks": Classic(
        _strong,
        "",
        "return x - h / f.L * f.block_grad(x, f.random(0).choice(2), 2)",
        1,
        "gap",
        "(1 - h*mu/(2*L))**n*initial",
        "gap",
    ),
    "vertex": Classic(
        _of(lambda L: pc.SmoothConvex(L) + pc.Indicator(D=1)),
        "",
        "g = f.parts[0].grad(f.parts[1].member(x))\n"
        "return x + 2 / (k + 2) * (f.parts[1].linear_minimizer(g) - x)",
        1,
        "gap",
        "2*L*D**2/(n + 2)",
    ),
    "projection": Classic(
        lambda L, mu, rng: pc.SmoothStronglyConvex(mu, L) + pc.Indicator(),
        "",
        "return f.parts[1].project(x - h / f.L * f.parts[0].grad(x))",
        1,
        "distance2",
        "(1 - h*mu/L)**n*R**2",
    ),
    "mirror": Classic(
        _of(lambda L: pc.RelativelySmooth(0, L)),
        "",
        "return f.mirror_step(x, h / f.L * f.grad(x))",
        1,
        "gap mean-gap",
        "L*initial/(n*h)",
        "divergence",
    ),
    "saddle": Classic(
        _of(lambda L: pc.ConvexConcave(0, L)),
        "z",
        "w = z - h / f.L * f(z)\nreturn x + (w - x) / (k + 1), z - h / f.L * f(w)",
        1,
        "duality-gap",
        "2*L*R**2/(n*h)",
    ),
    "linear": Classic(
        _of(pc.Linear),
        "",
        "return x - h / f.L**2 * f.adjoint(f(x))",
        1,
        "mean-gradient2 min-gradient2",
        "L**2*R**2/(n*h)",
    ),
    "counting down": Classic(
        _of(lambda L: pc.Nonexpansive()),
        "before",
        "image = f(x)\nreturn x + (n - k) / (n - k + 1) * (image - before), image",
        1,
        "gradient2",
        "4*R**2/(n + 1)**2",
    ),
    "splitting": Classic(
        _of(lambda L: pc.SmoothConvex(L) + pc.Convex()),
        "",
        "y = f.parts[0].prox(x, h)\nreturn x + f.parts[1].prox(2 * y - x, h) - y",
        2,
        "step2",
        "initial/n",
        "state2",
        lambda f, star, h: [star + h * f.parts[0].grad(star)],
    ),
    "gossip": Classic(
        _network,
        "",
        "return f.agents.mix(x - h / f.L * f.agents.stochastic_grad(x, variance=0.25))",
        1,
        "distance2",
        "R**2 + 40/L**2",
    ),
    "corrected gossip": Classic(
        _network,
        "lag=0",
        "y = x - h / f.L * (f.agents.grad(x) + lag)\n"
        "z = (y + f.agents.mix(y)) / 2\n"
        "return z, lag + f.L / h * (y - z)",
        1,
        "distance2",
        None,
        "state2",
        _against_own_slopes,
    ),
}
