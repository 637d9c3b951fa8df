"""Inexact proximal steps that keep an old Hessian for as long as it helps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

from pepcert.arrays import Floats, length
from pepcert.runs.curvature import Curvature
from pepcert.runs.minimizing import descend, no_pairs
from pepcert.runs.rounding import gradient_scale
from pepcert.runs.simple_term import SimpleTerm
from pepcert.runs.tensor_step import NOISE, TensorStep

# The envelope asks for 1/2. The rest is room for rounding in its own test.
_ACCURACY = 0.45
_STEPS_A_HESSIAN, _NEW_HESSIANS = 15, 2
_NEWTON_STEPS, _STEPS_WITH_NO_HESSIAN = 20, 500

# A point, the proximal problem's subgradient there, and the simple term's share in it.
_Progress = Iterator[tuple[Floats, Floats, Floats | None]]


class LazySolver:
    """Seeks y with |grad f(y) + L (y - x)| <= 0.45 L |y - x|, for one x and L after another."""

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
