"""Tensor methods of order p = 1, 2 or 3, for convex f whose p-th derivative is M-Lipschitz.

T(x) minimizes the order-p Taylor model plus p M |y - x|^(p+1)/(p+1)!. The parameter `M` is a
number or "adaptive". By default it is the objective's own, and adaptive where there is none.

The searches inside the methods follow them below. They run on arrays only.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from pepcert import AdaptiveOracle, InputError, Setting, Stalled, StopRun, guarantee

MAX_TRIALS = 200
LOST = "the next step is lost in rounding errors"
# An adaptive M moves towards the constant that the last step showed, by this factor at most.
_FASTEST, _BOLDER = 16, 1e4
# Estimates aim this high in the window from 1/2 to 1, for a longer step.
_AIM, _NEAR, _ESTIMATES = 0.8, 1.12, 8
# Beyond this, the squares that the tests compare leave the range of floats.
_SMALLEST = 1e-140


def _step(f: AdaptiveOracle, stepper: Stepper, x: Any, L: float) -> tuple[Any, Any]:
    """The step that `stepper` has just found from x, and the gradient at its end."""
    if stepper.order > 1:
        y = f.inner_point(lambda: stepper.point)
        return y, require_small_error(f, x, y, L)
    y = x - f.grad(x) / L
    change = f.grad(y) - f.grad(x)
    f.require(change @ change, f.grad(x) @ f.grad(x), "the gradient is M-Lipschitz along the step")
    return y, f.grad(y)


def tensor_plain(
    f: AdaptiveOracle, x0: Any, n: int, *, order: int = 2, M: Any = None
) -> Iterator[Any]:
    """The plain tensor method: x_{k+1} = T(x_k).

    Guarantee: f(x_n) - f* = O(M D^(p+1) / n^p), with D the radius of the first sublevel set.
    Source: Nesterov (2021), Implementable tensor methods in unconstrained convex optimization.
    """
    stepper, x = Stepper(f, order, M), x0
    for _ in range(n):
        x, _ = _step(f, stepper, x, f.choose(lambda x=x: stepper.plain(lambda: x)))  # type: ignore[misc]
        yield x


def cubic_newton(f: AdaptiveOracle, x0: Any, n: int, *, M: Any = None) -> Iterator[Any]:
    """Newton's method with cubic regularization: the plain tensor method of order 2.

    Guarantee: f(x_n) - f* = O(M D^3 / n^2).
    Source: Nesterov and Polyak (2006).
    """
    return tensor_plain(f, x0, n, order=2, M=M)


def _accelerated_bound(s: Setting) -> float:
    p = s.params["order"]
    return float(s.initial_bound ** ((p + 1) / 2) / ((p + 1) * s.notes["A"]))


@guarantee(_accelerated_bound)
def tensor_accelerated(
    f: AdaptiveOracle, x0: Any, n: int, *, order: int = 2, M: Any = None
) -> Iterator[Any]:
    """Nesterov's accelerated tensor method, from A_0 = 0.

    v_k minimizes |v - x_0|^(p+1)/(p+1) + sum_{i <= k} a_i <grad f(x_i), v>, and
    x_{k+1} = T((A_k x_k + a v_k)/(A_k + a)). Here a is as large as the estimate sequence allows:
    a^(p+1) = K (A_k + a)^p, with K = 2^(1-p) p! (p+1)^(p-1) / (p^p M).

    Guarantee: f(x_n) - f* <= R^(p+1) / ((p+1) A_n), with A_n >= K (n/(p+1))^(p+1).
    Source: Nesterov (2021), Implementable tensor methods in unconstrained convex optimization.
    """
    stepper = Stepper(f, order, M)
    p, x, v, s, A = stepper.order, x0, x0, 0 * x0, 0.0

    def weight() -> float:
        K = 2 ** (1 - p) * math.factorial(p) * (p + 1) ** (p - 1) / (p**p * stepper.M)
        a: float = K
        for _ in range(200):
            a = float((K * (A + a) ** p) ** (1 / (p + 1)))
        return a

    def place(a: float) -> Any:
        return x + a / (A + a) * (v - x)

    for _ in range(n):
        L, a = f.choose(lambda: (stepper.plain(lambda: place(weight())), weight()))
        x, g = _step(f, stepper, place(a), L)
        s, A = s + a * g, A + a
        f.note(A=A)
        yield x
        v = x0 - f.choose(lambda s=s: (norm(s) or 1) ** (1 / p - 1)) * s  # type: ignore[misc]


def norm(vector: Any) -> float:
    return math.sqrt(vector @ vector)


def passes(f: AdaptiveOracle, x: Any, y: Any, L: float, share: float = 1 / 2) -> bool:
    """Whether y is near enough to the proximal point from x with the step 1/L."""
    return norm(f.grad(y) + L * (y - x)) <= share * L * norm(y - x) < math.inf


def require_small_error(f: AdaptiveOracle, x: Any, y: Any, L: float) -> Any:
    """All that a certificate knows of a step from x to y. Returns the gradient at y."""
    g, move = f.grad(y), L * (y - x)
    name = "|grad f(y) + L (y - x)|^2 <= |L (y - x)|^2 / 4, which holds if M is large enough"
    f.require((g + move) @ (g + move), move @ move / 4, name)
    return g


def check_not_lost(step: Any, noise: float = 0) -> None:
    if step.slope <= 4 * max(step.noise, noise, _SMALLEST):
        raise Stalled(LOST)


class Stepper:
    """Tensor steps with a known M, or with one that follows what the steps show."""

    def __init__(self, f: AdaptiveOracle, order: int, M: Any, *, is_newton: bool = False) -> None:
        if order not in (1, 2, 3):
            raise InputError(f"order must be 1, 2 or 3, got {order!r}")
        if M not in (None, "adaptive") and (isinstance(M, str) or not 0 < M < math.inf):
            raise InputError(f'M must be a positive number or "adaptive", got {M!r}')
        self.f, self.order, self._given, self._is_newton = f, int(order), M, is_newton
        self.M = self._next_M = self._slope = self._steepest = self._noise = 0.0
        self.is_adaptive = self._has_failed = self._was_timid = False
        #: The last accepted point.
        self.point: Any = None

    def plain(self, place: Callable[[], Any]) -> float:
        """Step from `place()`, which may depend on M. Returns the step's proximal constant L."""
        p = self.order
        self._begin_step()
        for _ in range(MAX_TRIALS):
            x, extra = place(), 0.0
            y, r, noise = self._step(x, 0)
            if r == math.inf:
                raise StopRun("the gradient is out of range where the next step would start")
            if r and noise > 1e-3 * self.M * r**p:  # Rounding would drown the test, so pull in.
                if self.is_adaptive and self._slope > 1e5 * noise:  # M has fallen too far.
                    self.M, self._has_failed = _FASTEST * self.M, True
                    continue
                extra = 8 * noise / r
                y, r, noise = self._step(x, extra)
            L = extra + self.M * r ** (p - 1) / math.factorial(p - 1)
            if r and self._accepts(x, y, L, extra, share=1 / p):
                self.f.note(L=L, M=self.M)
                return L
        raise Stalled(f"no M made the tensor step accurate within {MAX_TRIALS} trials")

    def monteiro_svaiter(self, place: Callable[[float], Any], L: float) -> float:
        """Find L with 1/4 <= (the bound on |grad F(y)|) / (L |y - x|) <= 1/2; x = place(L)."""
        self._begin_step()
        too_small, too_large, L = 0.0, math.inf, self._estimated(place, L)
        for trials in range(1, MAX_TRIALS + 1):
            x = place(L)
            y, r, noise = self._step(x, L)
            ratio = self._ratio(r, noise, L) if r else 0
            if r and not 0.5 <= ratio <= 1:
                too_small, too_large = (L, too_large) if ratio > 1 else (too_small, L)
                is_between = too_small and too_large < math.inf
                L = math.sqrt(too_small * too_large) if is_between else self._aimed(L, ratio)
            elif r and self._accepts(x, y, L, L, share=1 / 2):
                self.f.note(L=L, M=self.M, trials=trials)
                return L
            elif self._was_timid:
                L, self._was_timid = L / _BOLDER, False
            else:
                too_small, too_large, L = 0.0, math.inf, self._estimated(place, L)
        raise Stalled(f"the search for L did not end within {MAX_TRIALS} trials")

    def _begin_step(self) -> None:
        if not self.M:
            known = None if self._given == "adaptive" else self._given or self.f.M(self.order)
            self._next_M, self.is_adaptive = float(known or 1), not known
        self.M, self._has_failed = self._next_M, False

    def _ratio(self, r: float, noise: float, L: float) -> float:
        p = self.order
        factor = (1 if self._is_newton else p + 1) / math.factorial(p)
        return 2 * (factor * self.M * r ** (p - 1) + noise / r) / L

    def _aimed(self, L: float, ratio: float) -> float:
        """The ratio falls like 1/L for long steps, and like 1/L^p for short ones."""
        return float(L * ((ratio / _AIM) ** (2 / (self.order + 1)) if ratio < math.inf else 16))

    def _estimated(self, place: Callable[[float], Any], L: float) -> float:
        """The search on the last Hessian and its factor. Its answer is mostly the first trial."""
        for _ in range(_ESTIMATES if self.order > 1 and self.point is not None else 0):
            x = place(L)
            step = self.f.tensor_step(x, self.order, self._model_M, L, estimate=True)
            if not (r := norm(step.point - x)) or step.slope <= 16 * step.noise:
                break
            ratio = self._ratio(r, max(step.noise, self._noise), L)
            if _AIM / _NEAR <= ratio <= _AIM * _NEAR:
                break
            L = self._aimed(L, ratio)
        return L

    @property
    def _model_M(self) -> float:
        return 0 if self._is_newton else self.M

    def _step(self, x: Any, L: float) -> tuple[Any, float, float]:
        """The step's end, its length, and the error in a gradient there that rounding can cause.

        The length is 0 if M had to be changed, so that the step must be placed and taken again.
        """
        step = self.f.tensor_step(x, self.order, self._model_M, L)
        if step.slope == math.inf:
            return x, math.inf, 0
        r, self._slope = norm(step.point - x), step.slope
        self._steepest = max(self._steepest, step.slope)
        # The first constants are guesses, and may be too large for a step to leave x at all.
        is_timid = self.point is None and not self._has_failed and r <= 1e-10 * norm(x)
        if is_timid and step.slope and max(L, self.M * self.is_adaptive) > _SMALLEST:
            self.M /= _BOLDER if self.is_adaptive else 1
            self._was_timid = True
            return x, 0, 0
        check_not_lost(step, self._noise)
        if not r:
            raise Stalled(LOST)
        if not step.solved:
            if not self.is_adaptive:
                raise StopRun("the tensor step could not be solved; M may be too small")
            self.M, self._has_failed, r = _FASTEST * self.M, True, 0
        return step.point, r, max(step.noise, self._noise) + step.residual

    def _accepts(self, x: Any, y: Any, L: float, own_L: float, share: float) -> bool:
        """Test the step, whose model had the constant `own_L`, and learn from it."""
        f, p, r = self.f, self.order, norm(y - x)
        is_passed = passes(f, x, y, L, share)
        if not self.is_adaptive:
            # With a valid M only rounding fails a step. Any larger miss is for `require` to report.
            miss = 0 if is_passed else norm(f.grad(y) + L * (y - x))
            if 0 < miss <= 1e-13 * self._steepest:
                self._noise = 2 * max(miss, self._noise)
                return False
            self.point = y
            return True
        pull = own_L + self._model_M * r ** (p - 1) / math.factorial(p - 1)
        shown = math.factorial(p) * norm(f.grad(y) + pull * (y - x)) / r / r ** (p - 1)
        if not is_passed:
            self.M = max(shown, 2 * self.M) if shown < _FASTEST * self.M else _FASTEST * self.M
            self._has_failed = True
            return False
        self.point, self._next_M = y, min(max(shown, self.M / _FASTEST), self.M)
        return True
