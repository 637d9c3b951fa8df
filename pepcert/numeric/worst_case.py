"""The function that interpolates a witness, on arrays."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
from flint import fmpq
from numpy.typing import ArrayLike

from pepcert.errors import InputError
from pepcert.model.numbers import to_float
from pepcert.model.statement import Coordinates, SampledFunction, Statement, evaluate
from pepcert.numeric.simplex import Floats, minimize_on_simplex
from pepcert.proof.evidence import Witness

# A run in floats arrives at a kink only up to rounding.
_AT_A_KINK = 1e-12


class WorstCase:
    """A member of the class, defined on all of R^dimension, that attains the lower bound.

    It is an oracle like any other: `method(worst, worst.x0, n)` runs the method on it.
    """

    def __init__(self, statement: Statement, witness: Witness, function: SampledFunction) -> None:
        self.dimension = witness.dimension
        self._class = function.function_class
        vectors = witness.expand(statement)
        self._named = {
            v.name: self._array(x) for v, x in zip(statement.vectors, vectors, strict=True)
        }
        self._minimizer = function.minimizer
        triples = [
            (
                vectors[s.point],
                Coordinates() if s.gradient is None else vectors[s.gradient],
                evaluate(s.value, vectors, witness.values),
            )
            for s in function.samples
        ] or [(Coordinates(), Coordinates(), fmpq(0))]
        self._x = np.array([self._array(x) for x, _, _ in triples])
        self._g = np.array([self._array(g) for _, g, _ in triples])
        self._f = np.array([to_float(f) for _, _, f in triples])
        least, greatest = self._class._curvatures()
        self._least = to_float(least)
        self._spread = None if greatest is None else to_float(greatest - least)

    @property
    def L(self) -> float:
        return float(self._class._constant("L"))

    @property
    def mu(self) -> float:
        return max(self._least, 0.0)

    @property
    def vectors(self) -> Mapping[str, Floats]:
        """The witness's points and gradients, under the names that the theorem gives them."""
        return MappingProxyType({name: vector.copy() for name, vector in self._named.items()})

    @property
    def x0(self) -> Floats:
        """The starting point."""
        if "x_0" not in self._named:
            raise InputError("the problem has no point named x_0; look in `vectors`")
        return self._named["x_0"].copy()

    @property
    def minimizer(self) -> Floats:
        if self._minimizer is None:
            raise InputError("the problem does not assume that this function has a minimizer")
        return list(self._named.values())[self._minimizer.point].copy()

    @property
    def minimum(self) -> float:
        return float(self.value(self.minimizer))

    def value(self, x: ArrayLike) -> float | Floats:
        """f at a point, or at each point along the last axis."""
        values = np.apply_along_axis(lambda point: self._at(point)[0], -1, self._points(x))
        return float(values) if values.ndim == 0 else values

    __call__ = value

    def grad(self, x: ArrayLike) -> Floats:
        """The gradient. At a kink where the witness has a subgradient, it is that one."""
        return np.apply_along_axis(lambda point: self._at(point)[1], -1, self._points(x))

    def prox(self, x: ArrayLike, step: float) -> Floats:
        """The minimizer over y of f(y) + |y - x|^2 / (2 step)."""
        step = float(step)
        if step < 0 or 1 + step * self._least <= 0:
            raise InputError("the step of prox must be at least 0, and below 1/L if f is nonconvex")
        if step == 0:
            return self._points(x).copy()
        return np.apply_along_axis(lambda point: self._prox(point, step), -1, self._points(x))

    def __repr__(self) -> str:
        return f"<worst-case function on R^{self.dimension} in {self._class!r}>"

    def _array(self, vector: Coordinates) -> Floats:
        return np.array([to_float(vector[k]) for k in range(self.dimension)])

    def _points(self, x: ArrayLike) -> Floats:
        points = np.atleast_1d(np.asarray(x, float))
        if points.shape[-1] != self.dimension:
            raise InputError(
                f"this function takes points with {self.dimension} coordinates along the last "
                f"axis, got shape {points.shape}"
            )
        return points

    def _seen_from(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Points, gradients and values of the convex h(z) = f(x + z) - least |z|^2 / 2."""
        z = self._x - x
        return z, self._g - self._least * z, self._f - self._least / 2 * (z**2).sum(axis=1)

    def _at(self, x: Floats) -> tuple[float, Floats]:
        if self._spread is not None:
            return self._envelope(x, 0)
        z, g, h = self._seen_from(x)
        minorants = h - (g * z).sum(axis=1)
        distances = np.linalg.norm(z, axis=1)
        near = np.flatnonzero(distances <= _AT_A_KINK * np.abs(self._x).max()).tolist()
        # At one point, the subgradient that `grad` gave is the latest, and is seldom zero.
        chosen = min(
            near, key=lambda k: (not g[k].any(), distances[k], -k), default=minorants.argmax()
        )
        return float(minorants.max()), g[chosen]

    def _prox(self, x: Floats, step: float) -> Floats:
        step /= 1 + step * self._least
        return x - step * self._envelope(x, step)[1]

    def _envelope(self, x: Floats, step: float) -> tuple[float, Floats]:
        """The value and the gradient at z = 0 of the Moreau envelope of h with this step."""
        z, g, h = self._seen_from(x)
        if not self._spread:  # h is the maximum of its affine minorants.
            minorants = h - (g * z).sum(axis=1)
            weights = minimize_on_simplex(g * np.sqrt(step), -minorants)
            gradient = weights @ g
            return float(weights @ minorants - step / 2 * gradient @ gradient), gradient
        # h is the convex hull of its quadratic majorants. Unlike the other natural interpolant,
        # this keeps a nonconvex f above its stated minimum.
        curvature = 1 / (1 / self._spread + step)
        centres = z - g / self._spread
        depths = h - (g**2).sum(axis=1) / (2 * self._spread)
        weights = minimize_on_simplex(centres * np.sqrt(curvature), depths)
        centre = weights @ centres
        return float(weights @ depths + curvature / 2 * centre @ centre), -curvature * centre
