"""What the `f` of a run offers to methods of second and third order.

The tensor step of order 1, 2 or 3 and the lazy proximal step are each solved to a checked residual.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize

from pepcert.arrays import EPS, Floats, length
from pepcert.errors import InputError
from pepcert.model.oracle import StopRun
from pepcert.runs.array_oracle import ArrayOracle
from pepcert.runs.curvature import Curvature, curvature_at, gradient_scale
from pepcert.runs.minimizing import descend, no_pairs
from pepcert.runs.objective import Objective
from pepcert.runs.points import Point
from pepcert.runs.simple_term import SimpleTerm, split

# Residuals, relative to the gradient.
_TARGET, _ACCEPTED, _ROUGH = 1e-13, 1e-8, 0.01
_ROUNDS, _STEPS_A_ROUND = 30, 14
#: Times |H| |x|, about how far rounding moves a gradient.
NOISE = 4 * EPS
# The envelope asks for 1/2. The rest is room for rounding in its own test.
_ACCURACY = 0.45
_STEPS_A_HESSIAN, _NEW_HESSIANS = 15, 2
_NEWTON_STEPS, _STEPS_WITH_NO_HESSIAN = 20, 500

# A point, the proximal problem's subgradient there, and the simple term's share in it.
_Progress = Iterator[tuple[Floats, Floats, Floats | None]]


class HigherOrderOracle(ArrayOracle):
    """On a smooth function plus a simple term, a step models the first and keeps the second."""

    def grad(self, x: Any) -> Point:
        """At the end of a step with a simple term, it is the subgradient that the step used."""
        if self._memory["landing"]:
            point = self._point(x)
            if (used := self._memory["landing"].get(point.tobytes())) is not None:
                self._record.step_gradients[self._terms[1]] = point, used
                return self._answer(self._smooth_grad(point) + used)
        return super().grad(x)

    def hessian(self, x: Any) -> Floats:
        x = self._point(x)
        return self._smooth._call("hessian", x.shape * 2, x)

    def hessian_product(self, x: Any, h: Any) -> Point:
        x, h, smooth = self._point(x), self._point(h), self._smooth
        if smooth._objective.hessian_product is not None:
            return self._answer(smooth._call("hessian_product", x.shape, x, h))
        return self._answer(self._remember("curvature", x, self._curvature).times(h))

    def M(self, order: int) -> float | None:
        f = self._objective
        if order == 1:
            return self.L if f.function_class and f.function_class._differentiable else None
        return {2: self._terms[0].M2, 3: self._terms[0].M3}.get(order)

    def tensor_step(
        self, x: Any, order: int, M: float, L: float = 0, *, estimate: bool = False
    ) -> TensorStep:
        _check_step(order, M, L)
        x, M, L = self._point(x), float(M), float(L)
        g = np.asarray(self.grad(x)) if order == 1 else self._smooth_grad(x)
        if not np.isfinite(g @ g):
            return self._handed_over(TensorStep(x, math.inf, 0, False, math.inf))
        if order == 1:
            return self._handed_over(_gradient_step(x, g, M + L))

        def third(h: Floats) -> Floats:
            return self._smooth._call("third", x.shape, x, h)

        last = next(iter(self._memory["curvature"].values()), None) if estimate else None
        H = last or self._remember("curvature", x, self._curvature)
        cubic = third if order == 3 and not estimate else None
        model = TaylorModel(x, g, H, cubic, order, M, L)
        return self._handed_over(model.step(self._simple, is_rough=estimate))

    def lazy_prox(self, x: Any, L: float) -> TensorStep:
        if not 0 < L < math.inf:
            raise InputError(f"a lazy proximal step needs a finite L > 0, got {L}")
        return self._handed_over(self._lazy.step(self._point(x), float(L)))

    @cached_property
    def _terms(self) -> tuple[Objective, Objective | None]:
        return split(self._objective)

    @cached_property
    def _smooth(self) -> ArrayOracle:
        return self if self._terms[0] is self._objective else self._on(self._terms[0])

    @cached_property
    def _simple(self) -> SimpleTerm | None:
        if (term := self._terms[1]) is None:
            return None
        oracle = self._on(term)
        return SimpleTerm(
            lambda x, step: oracle._call("prox", x.shape, x.copy(), step), term.separable
        )

    @cached_property
    def _lazy(self) -> LazySolver:
        curvature = self._curvature if self._terms[0]._has_curvature else None
        return LazySolver(self._smooth_grad, curvature, self._simple)

    def _smooth_grad(self, x: Floats) -> Floats:
        return np.asarray(self._smooth.grad(x))

    def _curvature(self, x: Floats) -> Curvature:
        first, self._record.first_curvature = self._record.first_curvature, None
        if first is not None and first[0] is self._objective and np.array_equal(x, first[0].x0):
            return first[1]
        return curvature_at(self._terms[0], x, self._count)

    def _handed_over(self, step: TensorStep) -> TensorStep:
        if (used := step._subgradient) is not None:
            self._memory["landing"].pop(step.point.tobytes(), None)
            self._remember("landing", step.point, lambda _: used)
        return replace(step, point=self._answer(step.point))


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


def _gradient_step(x: Floats, g: Floats, constant: float) -> TensorStep:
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


def _check_step(order: object, M: float, L: float) -> None:
    if order not in (1, 2, 3):
        raise InputError(f"the order of a tensor step is 1, 2 or 3, got {order!r}")
    if not (0 <= M < math.inf and 0 <= L < math.inf) or (order == 1 and M + L == 0):
        raise InputError(f"a tensor step needs finite M >= 0 and L >= 0, got M = {M} and L = {L}")


class LazySolver:
    """Seeks y with |grad f(y) + L (y - x)| <= 0.45 L |y - x|, for one x and L after another.

    It keeps an old Hessian for as long as that helps.
    """

    def __init__(
        self,
        grad: Callable[[Floats], Floats],
        curvature: Callable[[Floats], Curvature] | None,
        simple: SimpleTerm | None,
    ) -> None:
        self._grad, self._curvature, self._simple = grad, curvature, simple
        self._old: Curvature | None = None
        self._last: tuple[Floats, Floats] | None = None
        # Of f alone, so that they outlive a change of L.
        self._pairs = no_pairs()

    def step(self, x: Floats, L: float) -> TensorStep:
        y, g = x, self._grad(x)
        # The envelope may throw x far out, and the last answer is then the better start.
        if self._last is not None and not length(g) <= length(
            self._last[1] + L * (self._last[0] - x)
        ):
            y, g = self._last
        noise = NOISE * (length(g) + length(gradient_scale(self._grad, y, g)))
        best = TensorStep(y, length(g), noise, self._simple is None and not g.any(), length(g))
        for attempt in range(_NEW_HESSIANS + 1):
            if self._curvature is not None and (attempt or self._old is None):
                self._old, self._pairs = self._curvature(best.point), no_pairs()
            for y, slope, subgradient in self._progress(x, best.point, L):
                residual, first = length(slope), g if subgradient is None else g + subgradient
                is_solved = residual <= _ACCURACY * L * length(y - x)
                best = TensorStep(y, residual, noise, is_solved, length(first), subgradient)
                if is_solved:
                    self._last = y, self._grad(y)
                if is_solved or residual <= noise / 8:
                    return best
            if best.residual <= 8 * noise or self._old is None or self._old.matrix is None:
                break
        return best

    def _progress(self, x: Floats, y: Floats, L: float) -> _Progress:
        def gradient(point: Floats) -> Floats:
            return self._grad(point) + L * (point - x)

        if self._simple is not None:
            return self._proximal_newton(gradient, x, y, L)
        if self._old is not None and self._old.matrix is None:
            return self._newton(gradient, y, L)
        return self._quasi_newton(gradient, y, L)

    def _quasi_newton(self, gradient: Callable[[Floats], Floats], y: Floats, L: float) -> _Progress:
        old, pairs = self._old, no_pairs()
        pairs.extend((move, change + L * move) for move, change in self._pairs)
        precondition = (lambda v: v / L) if old is None else (lambda v: old.solve(v, L))
        g = gradient(y)
        steps = descend(gradient, precondition, y, g, pairs)
        for point, slope in itertools.islice(
            steps, _STEPS_A_HESSIAN if old else _STEPS_WITH_NO_HESSIAN
        ):
            if (move := point - y) @ (change := slope - g - L * move) > 0:
                self._pairs.append((move, change))
            y, g = point, slope
            yield y, g, None

    def _newton(self, gradient: Callable[[Floats], Floats], y: Floats, L: float) -> _Progress:
        """A product with a new Hessian costs no more than one with an old one."""
        assert self._curvature is not None
        g = gradient(y)
        for _ in range(_NEWTON_STEPS):
            H = self._curvature(y)
            steps = descend(gradient, lambda v, H=H: H.solve(v, L), y, g, no_pairs())  # type: ignore[misc]
            if (found := next(steps, None)) is None:
                return
            y, g = found
            yield y, g, None

    def _proximal_newton(
        self, gradient: Callable[[Floats], Floats], x: Floats, y: Floats, L: float
    ) -> _Progress:
        assert self._simple is not None
        assert self._curvature is not None
        assert self._old is not None
        g, residual = gradient(y), float("inf")
        for _ in range(_STEPS_A_HESSIAN):
            H = self._curvature(y) if self._old.matrix is None else self._old
            point, subgradient, *_ = self._simple.minimize(
                lambda z, y=y, g=g, H=H: g + H.times(z - y) + L * (z - y),  # type: ignore[misc]
                y,
                H,
                lambda _: L,
                lambda z: _ACCURACY / 4 * L * length(z - x),
            )
            slope = (g := gradient(point)) + subgradient
            if not length(slope) < 0.8 * residual:
                return
            y, residual = point, length(slope)
            yield y, slope, subgradient
