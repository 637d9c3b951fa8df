"""Methods with a known bound for every n, for L = 1 and |x_0 - x*| <= 1.

The bounds were found and checked by a separate program with potentials of degree 1 or 2.
"""

import pepcert as pc

SMOOTH, LIPSCHITZ_MONOTONE = pc.SmoothConvex(), pc.LipschitzStronglyMonotone(0, 1)


def descent(h):
    return pc.stepwise(lambda f, x: x - h / f.L * f.grad(x))


def nesterov(lag):
    @pc.stepwise
    def step(f, x, previous, *, k):
        y = x + k / (k + lag) * (x - previous)
        return y - f.grad(y) / f.L, x

    return step


def heavy_ball(h, beta):
    return pc.stepwise(lambda f, x, old: (x - h * f.grad(x) + beta * (x - old), x))


def forward_backward(F, x):
    f, h = F.parts
    return h.prox(x - f.grad(x) / f.L, 1 / f.L)


@pc.stepwise
def fista(F, x, previous, *, k):
    return forward_backward(F, x + k / (k + 3) * (x - previous)), x


@pc.stepwise
def slowing_ball(f, x, old, *, k):
    return x - f.grad(x) / (k + 2) + k / (k + 2) * (x - old), x


@pc.stepwise
def halpern(T, x, anchor, *, k):
    return (anchor + (k + 1) * T(x)) / (k + 2), anchor


@pc.stepwise
def fast_extragradient(A, x, anchor, *, k):
    pulled = x + (anchor - x) / (k + 1)
    return pulled - A(pulled - k / (k + 1) * A(x)), anchor


CLASSICS = {
    "gradient descent": (descent(1), SMOOTH, "2/(4*n + 2)"),
    "long steps": (descent(1.5), SMOOTH, "2/(6*n + 2)"),
    "proximal point": (pc.stationary(lambda f, x: f.prox(x, 1)), pc.Convex(), "1/(2*n)"),
    "proximal gradient": (pc.stepwise(forward_backward), SMOOTH + pc.Convex(), "1/(2*n)"),
    "Nesterov": (nesterov(3), SMOOTH, "2/(n + 2)**2"),
    "Nesterov, damped": (nesterov(5), SMOOTH, "(25/6)/(n + 4)**2"),
    "FISTA": (fista, SMOOTH + pc.Convex(), "(9/4)/(n + 2)**2"),
    "heavy ball": (heavy_ball(0.5, 0.5), SMOOTH, "0.5/(n + 1)"),
    "heavy ball, long": (heavy_ball(1, 0.5), SMOOTH, "0.5368/(n + 1)"),
    "heavy ball, slowing": (slowing_ball, SMOOTH, "0.5/(n + 1)"),
    "Halpern": (halpern, pc.Nonexpansive(), "4/(n + 1)**2"),
    "Krasnoselskii-Mann": (
        pc.stepwise(lambda T, x: (x + T(x)) / 2),
        pc.Nonexpansive(),
        "4/(n + 1)",
    ),
    "extragradient": (
        pc.stepwise(lambda A, x: x - A(x - A(x) / 2) / 2),
        LIPSCHITZ_MONOTONE,
        "4/(n + 1)",
    ),
    "fast extragradient": (fast_extragradient, LIPSCHITZ_MONOTONE, "4/n**2"),
}
