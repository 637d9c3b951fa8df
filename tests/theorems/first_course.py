"""Theorems as a first course states them: each step, with its class, its ranges and its bound."""

from typing import Any, NamedTuple

import pepcert as pc
from pepcert import methods

SMOOTH, STRONG, LIPSCHITZ = pc.SmoothConvex(), pc.SmoothStronglyConvex(0.1), pc.LipschitzConvex()


class Row(NamedTuple):
    method: Any
    function_class: Any
    ranges: str | None
    claim: str | None
    options: dict = {}  # noqa: RUF012


@pc.stepwise
def nesterov(f, x, previous, *, k, h=1):
    y = x + k / (k + 3) * (x - previous)
    return y - h / f.L * f.grad(y), x


@pc.stepwise
def nesterov_strong(f, x, previous):
    q = (f.mu / f.L) ** 0.5
    y = x + (1 - q) / (1 + q) * (x - previous)
    return y - f.grad(y) / f.L, x


@pc.stepwise
def triple_momentum(f, z, y):
    q = (f.mu / f.L) ** 0.5
    g = f.grad(y) / f.L
    z = q * (y - g / q**2) + (1 - q) * z
    return z, ((1 - q) * (y - g) + 2 * q * z) / (1 + q)


@pc.stepwise
def item(f, z, x, A: float = 0):
    q = f.mu / f.L
    B = ((1 + q) * A + 2 * (1 + ((1 + A) * (1 + q * A)) ** 0.5)) / (1 - q) ** 2
    b, d = A / ((1 - q) * B), ((1 - q) ** 2 * B - (1 + q) * A) / (2 * (1 + q + q * A))
    y = (1 - b) * z + b * x
    return (1 - q * d) * z + q * d * y - d / f.L * f.grad(y), y - f.grad(y) / f.L, B


@pc.stepwise
def proximal_gradient(F, x, *, h=1):
    f, g = F.parts
    return g.prox(x - h / f.L * f.grad(x), h / f.L)


@pc.stepwise
def averaging(T, x, *, a=0.5):
    return (1 - a) * x + a * T(x)


@pc.stepwise
def extragradient(A, z, *, h=0.5):
    return z - h / A.L * A(z - h / A.L * A(z))


@pc.stepwise
def averaged_extragradient(A, mean, z, *, k, h=1):
    w = z - h / A.L * A(z)
    return mean + (w - mean) / (k + 1), z - h / A.L * A(w)


@pc.stepwise
def subgradient(f, x, *, h=0.1):
    return x - h * f.grad(x)


@pc.stepwise
def tuned_subgradient(f, x, *, n):
    return x - f.grad(x) / (f.L * (n + 1) ** 0.5)


@pc.stepwise
def projected_subgradient(F, x, *, h=0.1):
    f, allowed = F.parts
    return allowed.project(allowed.member(x) - h * f.grad(x))


@pc.stepwise
def envelope(f, y, u, A: float = 0, *, L=1):
    a = (1 + (1 + 4 * A * L) ** 0.5) / (2 * L)
    x, new = (A * y + a * u) / (A + a), f.inner_point(None)
    g = f.grad(new)
    f.require((g + L * (new - x)) ** 2, (L * (new - x)) ** 2 / 4, "accuracy")
    return new, u - a * g, A + a


@pc.stepwise
def sgd(f, x, *, h=0.5, variance=1):
    return x - h / f.L * f.stochastic_grad(x, variance=variance)


@pc.stepwise
def slowing_sgd(f, x, *, k):
    return x - 20 / (k + 40) * f.stochastic_grad(x, variance=1)


@pc.stepwise
def frank_wolfe(F, x, *, k):
    f, allowed = F.parts
    return x + 2 / (k + 2) * (allowed.linear_minimizer(f.grad(allowed.member(x))) - x)


@pc.stepwise
def nolips(f, x):
    return f.mirror_step(x, f.grad(x) / f.L)


@pc.stepwise
def douglas_rachford(F, z, *, step=1):
    A, B = F.parts
    x = A.resolvent(z, step)
    return z + B.resolvent(2 * x - z, step) - x


@pc.stepwise
def chambolle_pock(F, x, y=0):
    g, term = F.parts
    new = g.prox(x - term.operator.adjoint(y), 1)
    w = y + term.operator(2 * new - x)
    return new, w - term.outer.prox(w, 1)


@pc.stepwise
def dual_halpern(T, x, before, *, k, n):
    image = T(x)
    return x + (n - k) / (n - k + 1) * (image - before), image


@pc.stepwise
def small_gradient(f, x, v=0, *, k, n):
    m = n - k
    v = v + 12 / ((m + 1) * (m + 2) * (m + 3)) * f.grad(x)
    return x - f.grad(x) - m * (m + 1) * (m + 2) / 6 * v, v


@pc.stepwise
def coordinate_descent(f, x):
    return x - f.block_grad(x, f.random(0).choice(2), 2) / f.L


@pc.stationary
def tracking(f, X, lag=0, *, h=0.05):
    G = f.agents.grad(X)
    return f.agents.mix(X) - h * (lag + G), f.agents.mix(lag + G) - G


@pc.stationary
def nids(f, X, U=0):
    Y = X - f.agents.grad(X) - U
    Z = (Y + f.agents.mix(Y)) / 2
    return Z, U + Y - Z


@pc.stationary
def saga(F, x, a=0, b=0):
    i = F.random(0).choice(2)
    g = F.parts[i].grad(x)
    return x - (2 * (g - (a, b)[i]) + a + b) / 6, (g, a)[i], (b, g)[i]


DISTANCE, BEST = {"metric": "distance2"}, {"metric": "min-gap"}
RESTING = {"metric": "distance2", "initial": "state2"}
SPECTRUM = pc.Network(STRONG, spectrum=(-0.5, 0.5), heterogeneity=1)

ROWS = {
    "gd": Row(methods.gd, SMOOTH, "0 < h <= 1", "L*R**2/(4*n*h + 2)"),
    "proximal": Row(proximal_gradient, SMOOTH + pc.Convex(), "0 < h <= 1", "L*R**2/(4*n*h)"),
    "gd-strong": Row(
        methods.gd, STRONG, "0 < h <= 1, 0 < mu < L", "(1 - h*mu/L)**(2*n)*R**2", DISTANCE
    ),
    "gd-nonconvex": Row(
        methods.gd,
        pc.Smooth(),
        "0 < h < 2",
        "2*L*initial/(n*h*(2 - h))",
        {"metric": "min-gradient2", "initial": "gap"},
    ),
    "nesterov": Row(nesterov, SMOOTH, "0 < h <= 1", "2*L*R**2/(h*(n + 1)**2)"),
    "nesterov-strong": Row(
        nesterov_strong, STRONG, "0 < mu < L", "(1 - sqrt(mu/L))**n*(L + mu)*R**2/2"
    ),
    "triple-momentum": Row(
        triple_momentum, STRONG, "0 < mu < L", "(1 - sqrt(mu/L))**(2*n - 2)*4*L/mu*R**2", DISTANCE
    ),
    "item": Row(item, STRONG, "0 < mu < L", "R**2/(1 + A*mu/L)", DISTANCE),
    "averaging": Row(averaging, pc.Nonexpansive(), "0 < a < 1", "R**2/(a*(1 - a)*(n + 1))"),
    "extragradient": Row(
        extragradient,
        pc.LipschitzStronglyMonotone(),
        "0 < h < 1",
        "L**2*R**2/(h**2*(1 - h**2)*(n + 1))",
    ),
    "subgradient": Row(subgradient, LIPSCHITZ, "h > 0", "R**2/(2*h*n) + h*L**2/2", BEST),
    "subgradient-tuned": Row(tuned_subgradient, LIPSCHITZ, None, "L*R/sqrt(n + 1)", BEST),
    "subgradient-free": Row(
        subgradient, LIPSCHITZ, "h_k > 0", "(R**2 + L**2*sum(h_k**2))/(2*sum(h_k))", BEST
    ),
    "envelope": Row(envelope, pc.Convex(), "L_k > 0", "R**2/(2*A)"),
    "sgd": Row(sgd, STRONG, "0 < h <= 1", "(1 - h*mu/L)**n*R**2 + h*variance/(L*mu)", DISTANCE),
    "sgd-slowing": Row(slowing_sgd, STRONG, None, "400/(n + 40)", DISTANCE),
    "frank-wolfe": Row(frank_wolfe, SMOOTH + pc.Indicator(D=1), None, "2*L*D**2/(n + 2)"),
    "nolips": Row(nolips, pc.RelativelySmooth(), None, "L*initial/n", {"initial": "divergence"}),
    "douglas-rachford": Row(
        douglas_rachford,
        pc.Monotone() + pc.Monotone(),
        "step > 0",
        "initial/n",
        {"metric": "step2", "initial": "state2"},
    ),
    "extragradient-averaged": Row(
        averaged_extragradient, pc.ConvexConcave(), None, "2*L*R**2/n", {"metric": "duality-gap"}
    ),
    "chambolle-pock": Row(
        chambolle_pock,
        pc.Convex() + pc.LipschitzComposition(),
        None,
        "2*initial/n",
        {"metric": "mean-bregman-gap", "initial": "state2"},
    ),
    "dual-halpern": Row(dual_halpern, pc.Nonexpansive(), None, "4*R**2/(n + 1)**2"),
    "small-gradient": Row(
        small_gradient,
        SMOOTH,
        None,
        "12*L*initial/((n + 2)*(n + 3))",
        {"metric": "gradient2", "initial": "gap"},
    ),
    "subgradient-projected": Row(
        projected_subgradient,
        LIPSCHITZ + pc.Indicator(),
        "h > 0",
        "R**2/(2*h*n) + 2*h*L**2",
        {"metric": "mean-gap"},
    ),
    "coordinate": Row(coordinate_descent, STRONG, None, "(1 - mu/(2*L))**n*L*R**2/2"),
    "tracking": Row(tracking, SPECTRUM, None, None, RESTING),
    "nids": Row(nids, SPECTRUM, None, None, RESTING),
    "nids-ring": Row(nids, pc.Network(STRONG, mixing=pc.Network.ring(2)), None, None, RESTING),
    "saga": Row(saga, STRONG + STRONG, None, None, RESTING),
}


def prove(name, *, with_claim=True, **more):
    method, cls, ranges, claim, options = ROWS[name]
    return pc.theorem(
        method, cls, ranges=ranges, claim=claim if with_claim else None, **options, **more
    )
