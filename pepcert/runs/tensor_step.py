"""The tensor step of order 1, 2 or 3, solved to a checked residual."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import optimize

from pepcert.arrays import EPS, Floats, length
from pepcert.errors import InputError
from pepcert.model.oracle import StopRun
from pepcert.runs.curvature import Curvature
from pepcert.runs.minimizing import descend, no_pairs
from pepcert.runs.simple_term import SimpleTerm

# Residuals, relative to the gradient.
_TARGET, _ACCEPTED, _ROUGH = 1e-13, 1e-8, 0.01
_ROUNDS, _STEPS_A_ROUND = 30, 14
#: Times |H| |x|, about how far rounding moves a gradient.
NOISE = 4 * EPS


@dataclass(frozen=True, eq=False)
class TensorStep:
    """The answer of `f.tensor_step` or `f.lazy_prox`."""

    point: Floats
    #: The norm of the model's gradient at the point.
    residual: float
    #: About how far rounding can move a gradient of f here. No test finer than this can pass.
    noise: float
    #: Whether the residual is within 1e-8 of the gradient, or within rounding.
    solved: bool
    #: The norm of the gradient at the start, plus a simple term's subgradient at the point.
    slope: float = 0
    _subgradient: Floats | None = field(default=None, repr=False)


def gradient_step(x: Floats, g: Floats, constant: float) -> TensorStep:
    noise = NOISE * (length(g) + constant * length(x))
    return TensorStep(x - g / constant, 0, noise, True, length(g))


class TaylorModel:
    """Taylor's model at x, plus L |h|^2 / 2 + order M |h|^(order+1) / (order+1)!."""

    def __init__(
        self,
        x: Floats,
        g: Floats,
        curvature: Curvature,
        third: Callable[[Floats], Floats] | None,
        order: int,
        M: float,
        L: float,
    ) -> None:
        """Without `third`, the model is regularized as for its order, but has no cubic term."""
        self._x, self._g, self._curvature, self._third = x, g, curvature, third
        self._L, self._weight, self._power = L, M / math.factorial(order - 1), order - 1

    def step(self, simple: SimpleTerm | None, *, is_rough: bool = False) -> TensorStep:
        x, g, accuracy = self._x, self._g, _ROUGH if is_rough else _TARGET
        if simple is None:
            h, residual = self._minimizer(accuracy * length(g))
            y, subgradient, slope, noise = x + h, None, length(g), 0.0
        else:
            share = _ROUGH if is_rough else _ACCEPTED / 2
            y, subgradient, residual, noise = simple.minimize(
                lambda y: self._gradient(y - x),
                x,
                self._curvature,
                lambda y: self._shift(length(y - x)),
                lambda y: max(share * self._pull(y - x), NOISE * length(g)),
            )
            slope = length(g + subgradient)
        noise += NOISE * (length(g) + length(self._curvature.magnitude(abs(x) + abs(y - x))))
        noise += NOISE * self._shift(length(y - x)) * length(y)
        is_solved = residual <= max(_ACCEPTED * slope, noise)
        return TensorStep(y, residual, noise, is_solved, slope, subgradient)

    def _shift(self, radius: float) -> float:
        return float(self._L + self._weight * np.float64(radius) ** self._power)

    def _pull(self, h: Floats) -> float:
        return self._shift(length(h)) * length(h)

    def _gradient(self, h: Floats) -> Floats:
        slope = self._g + self._curvature.times(h) + self._shift(length(h)) * h
        return slope if self._third is None else slope + self._third(h) / 2

    def _minimizer(self, target: float) -> tuple[Floats, float]:
        """A quasi-Newton method, preconditioned by the factor of H + (the shift at the step) I.

        In the envelope L is most of that shift, so one factor serves a whole search.
        """
        g, H = self._g, self._curvature
        if not g.any():
            return 0 * g, 0.0
        if not (self._L or self._weight) and H.is_singular:
            raise StopRun("the Hessian is singular, and the step has no regularization")
        h, slope, pairs = 0 * g, g, no_pairs()
        best, least, shift = h, length(g), self._shift(self._radius_along(g))
        for _ in range(_ROUNDS):
            before = least
            steps = descend(self._gradient, lambda v, s=shift: H.solve(v, s), h, slope, pairs)  # type: ignore[misc]
            for h, slope in itertools.islice(steps, _STEPS_A_ROUND):
                if length(slope) < least:
                    best, least = h, length(slope)
                if least <= target or not shift / 4 <= self._shift(length(h)) <= 4 * shift:
                    break
            is_at_its_floor = least > before / 2 and least <= _ACCEPTED * length(g)
            if least <= target or is_at_its_floor or not h.any():
                break
            shift, pairs = self._shift(length(h)), no_pairs()
        if best.any():
            H.along(best)
        return best, least

    def _radius_along(self, g: Floats) -> float:
        """The length of the step if it had to follow the gradient."""
        size, curvature = length(g), self._curvature.along(g) + self._L
        if not self._weight:
            return size / (curvature or 1)
        longest = (size / self._weight) ** (1 / (self._power + 1))
        longest = min(longest, size / curvature) if curvature else longest

        def excess(share: float) -> float:
            radius = share * longest
            return (curvature + self._weight * radius**self._power) * radius / size - 1

        return longest * float(optimize.brentq(excess, 0.25, 2, rtol=1e-3))


def check_step(order: object, M: float, L: float) -> None:
    if order not in (1, 2, 3):
        raise InputError(f"the order of a tensor step is 1, 2 or 3, got {order!r}")
    if not (0 <= M < math.inf and 0 <= L < math.inf) or (order == 1 and M + L == 0):
        raise InputError(f"a tensor step needs finite M >= 0 and L >= 0, got M = {M} and L = {L}")
