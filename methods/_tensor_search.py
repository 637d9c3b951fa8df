"""The searches inside the tensor methods. They run on arrays only."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from pepcert import AdaptiveOracle, InputError, StopRun

_MAX_TRIALS = 200
_MAX_DOUBLINGS = 200


def norm(vector: Any) -> float:
    return math.sqrt(vector @ vector)


def require_small_error(f: AdaptiveOracle, x: Any, y: Any, L: float) -> Any:
    """All that a certificate knows of a step from x to y. Returns the gradient at y."""
    g, move = f.grad(y), L * (y - x)
    name = "|grad f(y) + L (y - x)|^2 <= |L (y - x)|^2 / 4, which holds if M is large enough"
    f.require((g + move) @ (g + move), move @ move / 4, name)
    return g


class Stepper:
    """Tensor steps with a known M, or with one that is halved each step and doubled on failure."""

    def __init__(self, f: AdaptiveOracle, order: int, M: Any, *, is_newton: bool = False) -> None:
        if order not in (1, 2, 3):
            raise InputError(f"order must be 1, 2 or 3, got {order!r}")
        if M not in (None, "adaptive") and (isinstance(M, str) or not 0 < M < math.inf):
            raise InputError(f'M must be a positive number or "adaptive", got {M!r}')
        self.f, self.order, self._given, self._is_newton = f, int(order), M, is_newton
        self.M = self._first_gradient = 0.0
        self.is_adaptive = False
        #: The last accepted point.
        self.point: Any = None

    def begin_step(self) -> None:
        if not self.M:
            known = None if self._given == "adaptive" else self._given or self.f.M(self.order)
            self.M, self.is_adaptive = float(known or 1), not known
        elif self.is_adaptive:
            self.M /= 2

    def plain(self, place: Callable[[], Any]) -> float:
        """Step from `place()`, which may depend on M. Returns the step's proximal constant L."""
        f, p = self.f, self.order
        self.begin_step()
        for _ in range(_MAX_DOUBLINGS):
            x, extra, M = place(), 0.0, self.M
            y, r, noise = self._step(x, 0)
            if noise > 1e-3 * self.M * r**p:  # Rounding would drown the test, so pull towards x.
                extra = 8 * noise / r
                y, r, noise = self._step(x, extra)
            if M != self.M:  # The step raised M, so its start must be placed again.
                continue
            L = extra + self.M * r ** (p - 1) / math.factorial(p - 1)
            if not self.is_adaptive or norm(f.grad(y) + L * (y - x)) <= L * r / p:
                self.point = y
                f.note(L=L, M=self.M)
                return L
            self.M *= 2
        raise StopRun("no M makes the tensor step accurate; is the function smooth?")

    def monteiro_svaiter(self, place: Callable[[float], Any], L: float) -> float:
        """Find L with 1/4 <= (the bound on |grad F(y)|) / (L |y - x|) <= 1/2; x = place(L)."""
        f, p = self.f, self.order
        self.begin_step()
        too_small, too_large = 0.0, math.inf
        for trials in range(1, _MAX_TRIALS + 1):
            x = place(L)
            y, r, noise = self._step(x, L)
            error = self.M * r**p * (1 if self._is_newton else p + 1) / math.factorial(p)
            ratio = 2 * (error + noise) / (L * r)
            if 0.5 <= ratio <= 1:
                if not self.is_adaptive or norm(f.grad(y) + L * (y - x)) <= L * r / 2:
                    self.point = y
                    f.note(L=L, M=self.M, trials=trials)
                    return L
                self.M, too_small, too_large = 2 * self.M, 0.0, math.inf
                L *= 2
                continue
            too_small, too_large = (L, too_large) if ratio > 1 else (too_small, L)
            if too_small and too_large < math.inf:
                L = math.sqrt(too_small * too_large)
            else:  # Double or halve, several times at once if the miss is wide.
                L *= 2.0 ** math.copysign(max(1, abs(math.log2(ratio / 0.7)) // 1.5), ratio - 1)
        raise StopRun(f"the search for L did not end within {_MAX_TRIALS} trials")

    def _step(self, x: Any, L: float) -> tuple[Any, float, float]:
        """The step's end, its length, and the error in a gradient there that rounding can cause."""
        slope = norm(self.f.grad(x))
        self._first_gradient = self._first_gradient or slope
        for _ in range(_MAX_DOUBLINGS if slope else 0):
            step = self.f.tensor_step(x, self.order, 0 if self._is_newton else self.M, L)
            rounding = step.noise + 4e-15 * self._first_gradient
            if slope <= 16 * rounding or not (length := norm(step.point - x)):
                break
            if step.solved:
                return step.point, length, rounding + step.residual
            if not self.is_adaptive:
                raise StopRun("the tensor step could not be solved; M may be too small")
            self.M *= 2
        raise StopRun("the gradient is zero, up to rounding")
