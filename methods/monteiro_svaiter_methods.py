"""The Monteiro-Svaiter envelope, and the second-order and tensor methods inside it.

From A_0 = 0 and u_0 = y_0 = x_0, with a constant L_k at each step:

    a = (1/L_k + sqrt(1/L_k^2 + 4 A_k/L_k))/2,    A_{k+1} = A_k + a,
    x_k = (A_k y_k + a u_k)/A_{k+1},              u_{k+1} = u_k - a grad f(y_{k+1}),

where y_{k+1} is any point with |grad f(y_{k+1}) + L_k (y_{k+1} - x_k)| <= (L_k/2) |y_{k+1} - x_k|.
For convex f, f(y_n) - f* <= R^2 / (2 A_n). The parameter `M` is as in `tensor_methods`.

The adaptive and the lazy method need no constant of f and no search for a window of L. They work
in the norm of the first Hessian, so the units of the variables do not matter. For them, R is the
distance from x_0 to x* in that norm.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pepcert import (
    AdaptiveOracle,
    InputError,
    Stalled,
    guarantee,
    in_hessian_norm,
    stepwise,
)

from ._guarantees import estimate_sequence_bound
from ._parameters import positive, schedule
from ._steps import one, same_as
from .tensor_methods import (
    LOST,
    MAX_TRIALS,
    Stepper,
    check_not_lost,
    norm,
    passes,
    require_small_error,
)

_STEEPER = 1e6
_NO_CONSTANT = f"no constant passed the test within {MAX_TRIALS} trials"


class Envelope:
    def __init__(self, f: AdaptiveOracle, x0: Any, L: float = 1) -> None:
        self.f, self.y, self.u, self.A, self.L = f, x0, x0, 0.0, L

    def weight(self, L: float) -> float:
        return (1 + math.sqrt(1 + 4 * self.A * L)) / (2 * L)

    def place(self, L: float) -> Any:
        a = self.weight(L)
        return self.y + a / (self.A + a) * (self.u - self.y)

    def step(self, L: float, solve: Callable[[], Any]) -> Any:
        x, a, y = self.place(L), self.weight(L), self.f.inner_point(solve)
        self.advance(y, require_small_error(self.f, x, y, L), a, L, x)
        return y

    def advance(self, y: Any, g: Any, a: float, L: float, x: Any) -> None:
        self.y, self.u, self.A, self.L = y, self.u - a * g, self.A + a, L
        self.f.note(A=self.A, a=a, L=L, x=x, u=self.u)

    def searched_step(self, stepper: Stepper) -> Any:
        L = self.f.choose(lambda: stepper.monteiro_svaiter(self.place, self.L))
        return self.step(L, lambda: stepper.point)


@stepwise
def _envelope_step(f: AdaptiveOracle, y: Any, u: Any, A: float = 0, *, L: Any = 1) -> Any:
    a = (1 + (1 + 4 * A * positive("L", one("L", L))) ** 0.5) / (2 * L)
    x = y + a / (A + a) * (u - y)
    y = f.inner_point(lambda: f.prox(x, 1 / L))
    return y, u - a * require_small_error(f, x, y, L), A + a


@guarantee(estimate_sequence_bound)
@same_as(_envelope_step)
def monteiro_svaiter(f: AdaptiveOracle, x0: Any, n: int, *, L: Any = 1) -> Iterator[Any]:
    """The envelope with given constants: `L` is one number or a list. A run takes exact proximal
    steps, and so needs a differentiable f. A certificate covers every admissible y_{k+1}.

    Guarantee: f(y_n) - f* <= R^2 / (2 A_n), with A_n >= (sum L_k^(-1/2))^2 / 4.
    Source: Monteiro and Svaiter (2013).
    """
    envelope = Envelope(f, x0)

    def proximal_point(L: float) -> Any:
        x = envelope.place(L)
        y = f.prox(x, 1 / L)
        if not passes(f, x, y, L):
            raise Stalled("the computed proximal point fails the envelope's test")
        return y

    for constant in schedule("L", L, n):
        if not constant > 0:
            raise InputError(f"L must be positive, got {constant}")
        yield envelope.step(constant, lambda L=constant: proximal_point(L))  # type: ignore[misc]


@guarantee(estimate_sequence_bound)
def monteiro_svaiter_newton(f: AdaptiveOracle, x0: Any, n: int, *, M: Any = None) -> Iterator[Any]:
    """The envelope with one Newton step on f + (L_k/2) |. - x_k|^2, and 1/2 <= M |y - x|/L_k <= 1.

    Guarantee: f(y_n) - f* <= R^2 / (2 A_n) = O(M R^3 / n^(7/2)).
    Source: Monteiro and Svaiter (2013).
    """
    envelope, stepper = Envelope(f, x0), Stepper(f, 2, M, is_newton=True)
    for _ in range(n):
        yield envelope.searched_step(stepper)


@guarantee(estimate_sequence_bound)
def tensor(f: AdaptiveOracle, x0: Any, n: int, *, order: int = 2, M: Any = None) -> Iterator[Any]:
    """The optimal tensor method: the envelope with a tensor step on f + (L_k/2) |. - x_k|^2.

    L_k is searched until 1/2 <= 2 (p+1) M |y_{k+1} - x_k|^(p-1) / (p! L_k) <= 1. The quadratic
    term stays in the model for p = 1 too, where a Taylor model of the sum would lose it.

    Guarantee: f(y_n) - f* <= R^2 / (2 A_n) = O(M R^(p+1) / n^((3p+1)/2)).
    Source: Gasnikov and others (2018), The global rate of convergence for optimal tensor methods
    in smooth convex optimization.
    """
    envelope, stepper = Envelope(f, x0), Stepper(f, order, M)
    for _ in range(n):
        yield envelope.searched_step(stepper)


def tensor_restarted(
    f: AdaptiveOracle, x0: Any, n: int, *, order: int = 2, M: Any = None
) -> Iterator[Any]:
    """`tensor` for mu > 0, restarted once A_k >= 4/mu, when the distance to x* has halved.

    It ends with Newton's method, from where M_2 |grad f| <= mu^2 / 2. If M_2 is not known or M is
    adaptive, a Newton step is tried after each restart. One is kept if it halves the gradient.

    Guarantee: O((M R^(p-1)/mu)^(2/(3p+1))) steps, and then quadratic convergence.
    Source: Gasnikov, Modern numerical optimization methods.
    """
    if not f.mu > 0:
        raise InputError("tensor-restarted needs a strongly convex function: give mu > 0")
    envelope, stepper, mu = Envelope(f, x0), Stepper(f, order, M), float(f.mu)

    def newton_contraction() -> float:
        """A power of 2 by which a Newton step shrinks the gradient; 0 if none is to be taken."""
        y, M2 = envelope.y, f.M(2)
        slope = norm(f.grad(y))
        is_near = not envelope.A if M2 is None or M == "adaptive" else M2 * slope <= mu**2 / 2
        if not is_near or not slope:
            return 0
        step = f.tensor_step(y, 2, 0)
        stepper.point, ratio = step.point, norm(f.grad(step.point)) / slope
        check_not_lost(step)
        return 0 if ratio > 0.5 else float(2.0 ** math.ceil(math.log2(max(ratio, 1e-6))))

    for k in range(n):
        # The first step is never Newton's, so that a certificate has a bound on the gradient.
        if k and (contraction := f.choose(newton_contraction)):
            x, y = envelope.y, f.inner_point(lambda: stepper.point)
            g, h, limit = f.grad(y), mu / 2 * (y - x), f.grad(x) @ f.grad(x)
            f.require(h @ h, limit, "a Newton step is at most 2 |grad f|/mu long")
            f.require(g @ g, contraction**2 * limit, "a Newton step shrinks the gradient")
            f.note(newton=1)
        else:
            y = envelope.searched_step(stepper)
        if y is not envelope.y or 4 / mu <= envelope.A:
            envelope = Envelope(f, y, envelope.L)
        yield y


@in_hessian_norm
@guarantee(estimate_sequence_bound)
def monteiro_svaiter_adaptive(
    f: AdaptiveOracle, x0: Any, n: int, *, alpha: Any = 2
) -> Iterator[Any]:
    """The envelope with one Hessian a step. It guesses a constant L', and damps a wrong guess.

    With a' and x_k as in the envelope for L', y is a Newton step on f + (L/2) |. - x_k|^2, for the
    first of L = L', 2 L', 4 L', ... that passes the envelope's test. Then, with gamma = L'/L,

        a = gamma a',   A_{k+1} = A_k + a,   u_{k+1} = u_k - a grad f(y),
        y_{k+1} = ((1 - gamma) A_k y_k + gamma (A_k + a') y)/A_{k+1}.

    L' is divided by `alpha` if it passed, and multiplied by it if not. Unlike in the paper, it is
    also raised while the gradient at x_k is a million times that at y_k, and above the first.

    Guarantee: f(y_n) - f* <= R^2 / (2 A_n), which is O(M R^3 / n^(7/2)) for a Lipschitz Hessian.
    Source: Carmon, Hausler, Jambulapati, Jin and Sidford (2022), Optimal and adaptive
    Monteiro-Svaiter acceleration.
    """
    if not alpha > 1:
        raise InputError(f"alpha must be above 1, got {alpha}")
    envelope, newton = Envelope(f, x0), _Newton(f)
    first_slope = f.choose(lambda: norm(f.grad(x0)))
    guess = f.choose(partial(newton.least_constant, x0))
    for _ in range(n):
        guess = f.choose(partial(_tamed, f, envelope, guess, first_slope))
        x, weight, A = envelope.place(guess), envelope.weight(guess), envelope.A
        L = f.choose(partial(newton.constant_from, x, guess))
        y = f.inner_point(lambda: newton.point)
        g, a = require_small_error(f, x, y, L), guess / L * weight
        if guess < L and A:
            y = y + (1 - guess / L) * A / (A + a) * (envelope.y - y)
        envelope.advance(y, g, a, L, x)
        guess = guess * alpha if guess < L else guess / alpha
        yield y


def _tamed(f: AdaptiveOracle, envelope: Envelope, guess: float, first: float) -> float:
    """A low guess can throw x_k so far up a steep f that many steps would be damped to nothing."""
    for _ in range(MAX_TRIALS if envelope.A else 0):
        x, y = envelope.place(guess), envelope.y
        if norm(f.grad(x)) <= max(first, _STEEPER * max(norm(f.grad(y)), guess * norm(x - y))):
            break
        guess *= 2
    return guess


class _Newton:
    """Regularized Newton steps. Those from one point share its Hessian."""

    def __init__(self, f: AdaptiveOracle) -> None:
        self._f = f
        self.point: Any = None

    def least_constant(self, x: Any) -> float:
        """Within a factor of 16, or as low as rounding lets the test pass."""
        L = 1.0
        for _ in range(MAX_TRIALS // 4):
            step = self._f.tensor_step(x, 2, 0, L / 16)
            if step.slope <= 1e3 * step.noise:
                break
            if norm(step.point - x) > 1e-8 * norm(x) and not passes(self._f, x, step.point, L / 16):
                break
            L /= 16
        return self.constant_from(x, L)

    def constant_from(self, x: Any, L: float) -> float:
        for trials in range(1, MAX_TRIALS + 1):
            check_not_lost(step := self._f.tensor_step(x, 2, 0, L))
            if step.solved and not norm(step.point - x):
                raise Stalled(LOST)
            if passes(self._f, x, step.point, L):
                self.point = step.point
                self._f.note(trials=trials)
                return L
            L *= 2
        raise Stalled(_NO_CONSTANT)


@in_hessian_norm
@guarantee(estimate_sequence_bound)
def monteiro_svaiter_lazy(f: AdaptiveOracle, x0: Any, n: int, *, shrink: Any = 8) -> Iterator[Any]:
    """The envelope with proximal problems that are solved on an old Hessian, while that works.

    L_k is L_{k-1}/`shrink`, or is raised until `f.lazy_prox` succeeds. A Hessian that is too large
    to form is used by its products with vectors, and an objective without one by its gradients.

    Guarantee: f(y_n) - f* <= R^2 / (2 A_n). No rate of growth is proved for A_n.
    Source: the envelope of Monteiro and Svaiter (2013).
    """
    if not shrink > 1:
        raise InputError(f"shrink must be above 1, got {shrink}")
    envelope, found = Envelope(f, x0), [x0]

    def search() -> float:
        L, may_fall = envelope.L / shrink, not envelope.A
        for trials in range(1, MAX_TRIALS + 1):
            x = envelope.place(L)
            check_not_lost(step := f.lazy_prox(x, L))
            r = norm(step.point - x)
            # The first L is a guess. If the step is nearly one of gradient descent, it is too high.
            if (
                may_fall
                and trials < 20
                and (step.solved or not r)
                and not 0 < L * r < 0.99 * step.slope
            ):
                L /= 1e4
            elif step.solved and r and passes(f, x, step.point, L):
                found[0] = step.point
                f.note(trials=trials)
                return float(L)
            elif not r and step.slope <= 1e-15 * L * norm(x):
                raise Stalled(LOST)
            else:
                L, may_fall = L * 2 * shrink, False
        raise Stalled(_NO_CONSTANT)

    for _ in range(n):
        yield envelope.step(f.choose(search), lambda: found[0])
