"""Functions through given points, gradients and values; and operators through given outputs."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import optimize

from pepcert.arrays import Floats
from pepcert.classes.operators import (
    Cocoercive,
    CocoerciveStronglyMonotone,
    Lipschitz,
    LipschitzStronglyMonotone,
    Monotone,
    StronglyMonotone,
)
from pepcert.classes.smooth import Smooth
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import exact, to_float

# A run in floats arrives at a sample only up to rounding.
_AT_A_KINK = 1e-12
_AT_A_SAMPLE = 1e-9
_IN_THE_HULL = 1e-7
_ROUNDING = 1e-16
_NOISE = 1e-14
_CLOSE = 1e-7
_TWO_CONDITIONS = LipschitzStronglyMonotone | CocoerciveStronglyMonotone


class Table:
    """The data alone, for a class whose interpolant is known to exist but is not built."""

    is_global = True

    def __init__(self, function_class: FunctionClass, x: Floats, g: Floats, f: Floats) -> None:
        if not len(x):
            x, g, f = np.zeros((1, x.shape[1])), np.zeros((1, x.shape[1])), np.zeros(1)
        self.is_global &= type(self) is not Table
        self._class, self._x, self._g, self._f = function_class, x, g, f
        least, greatest = function_class._curvatures()
        self._least = to_float(least)
        self._spread = None if greatest is None else to_float(greatest - least)

    @staticmethod
    def of_sum(tables: Sequence[Table]) -> Table:
        """The sum, at the points where every term has a sample."""
        totals = []
        for x in tables[0]._x:
            found = [np.flatnonzero((table._x == x).all(axis=1)) for table in tables]
            if all(map(len, found)):
                samples = [(t._g[k[0]], t._f[k[0]]) for t, k in zip(tables, found, strict=True)]
                totals.append((x, *map(sum, zip(*samples, strict=True))))
        return Table(tables[0]._class, *map(np.array, zip(*totals, strict=True)))

    def at(self, x: Floats) -> tuple[float, Floats]:
        k = self._sample(self._x, x)
        return float(self._f[k]), self._g[k]

    def prox(self, x: Floats, step: float) -> Floats:
        return np.array(self._x[self._sample(self._x + step * self._g, x)])

    def point_with_gradient(self, g: Floats) -> Floats:
        return np.array(self._x[self._sample(self._g, g)])

    def misfit(self) -> float:
        """How far its answers are from its own data: rounding, if they fit the class."""
        lengths = np.linalg.norm(self._g, axis=1)
        if not lengths.any() or not self._x.any():
            return 0.0
        if self._spread is not None:
            errors = np.linalg.norm([self.at(x)[1] for x in self._x] - self._g, axis=1)
            return float((errors / np.where(lengths, lengths, lengths.max())).max())
        step = (reach := abs(self._x).max()) / lengths.max()
        landed = [self.prox(x, step) for x in self._x + step * self._g]
        return float(abs(landed - self._x).max() / reach)

    def _sample(self, keys: Floats, key: Floats) -> int:
        if (k := self._near(keys, key, _AT_A_SAMPLE)) is None:
            raise InputError(
                f"a worst case in the class {self._class.name!r} is known at its own points only"
            )
        return k

    def _near(self, keys: Floats, key: Floats, share: float = _AT_A_KINK) -> int | None:
        distances = np.linalg.norm(keys - key, axis=1)
        is_near = distances.min() <= share * abs(keys).max()
        return len(keys) - 1 - int(distances[::-1].argmin()) if is_near else None


class Interpolant(Table):
    """A function on the whole space, for a class that bounds curvature alone."""

    def lowest(self, x: Floats) -> float:
        """The least value at x of any interpolant. For a smooth class, `at` gives the greatest."""
        if self._spread is None:
            return self.at(x)[0]
        negated = copy.copy(self)
        negated._g, negated._f, negated._least = -self._g, -self._f, -self._least - self._spread
        return -negated.at(x)[0]

    def _seen_from(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Points, gradients and values of the convex h(z) = f(x + z) - least |z|^2 / 2."""
        z = self._x - x
        return z, self._g - self._least * z, self._f - self._least / 2 * (z**2).sum(axis=1)

    def at(self, x: Floats) -> tuple[float, Floats]:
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

    def prox(self, x: Floats, step: float) -> Floats:
        step /= 1 + step * self._least
        return x - step * self._envelope(x, step)[1]

    def _envelope(self, x: Floats, step: float) -> tuple[float, Floats]:
        """The value and the gradient at z = 0 of the Moreau envelope of h with this step."""
        z, g, h = self._seen_from(x)
        # In a sum the terms can have huge slopes that cancel, so take the nearest tangent away.
        k = np.linalg.norm(z + step * g, axis=1).argmin()
        rest = h - h[k] - (z - z[k]) @ g[k]
        value, gradient = self._envelope_of(z + step * g[k], g - g[k], rest, step)
        return float(value + h[k] - g[k] @ (z[k] + step / 2 * g[k])), gradient + g[k]

    def _envelope_of(self, z: Floats, g: Floats, h: Floats, step: float) -> tuple[float, Floats]:
        if not self._spread:  # h is the maximum of its affine minorants.
            minorants = h - (g * z).sum(axis=1)
            weights = _minimize_on_simplex(g * np.sqrt(step), -minorants)
            gradient = weights @ g
            return float(weights @ minorants - step / 2 * gradient @ gradient), gradient
        # h is the convex hull of its quadratic majorants. Unlike the other natural interpolant,
        # this keeps a nonconvex f above its stated minimum.
        curvature = 1 / (1 / self._spread + step)
        centres = z - g / self._spread
        depths = h - (g**2).sum(axis=1) / (2 * self._spread)
        weights = _minimize_on_simplex(centres * np.sqrt(curvature), depths)
        centre = weights @ centres
        return float(weights @ depths + curvature / 2 * centre @ centre), -curvature * centre


class Quadric(Table):
    """A quadratic through the data, whose Hessian stays within the class's curvatures."""

    def __init__(self, function_class: FunctionClass, x: Floats, g: Floats, f: Floats) -> None:
        super().__init__(function_class, x, g, f)
        moves = self._x - self._x[0]
        changes = self._g - self._g[0] - self._least * moves
        units = np.linalg.norm(moves, axis=1, keepdims=True).clip(1e-300)
        moves, changes = moves / units, changes / units
        # Of all semidefinite matrices that map the moves to the changes, this is the least.
        products = moves @ changes.T
        overlaps, mixtures = np.linalg.eigh((products + products.T) / 2)
        noise = _ROUNDING * overlaps.max() + abs(products - products.T).max() + 1e-300
        roots = changes.T @ mixtures
        # No root is longer than its overlap allows. That tames the overlaps that are only rounding.
        floor = (roots**2).sum(axis=0) / (self._spread or 1) + noise
        lengths, axes = np.linalg.eigh(roots / np.maximum(overlaps, floor) @ roots.T)
        self._hessian = (axes * (self._least + lengths.clip(0, self._spread))) @ axes.T

    def at(self, x: Floats) -> tuple[float, Floats]:
        g = self._g[0] + self._hessian @ (x - self._x[0])
        return float(self._f[0] + (self._g[0] + g) @ (x - self._x[0]) / 2), g

    def prox(self, x: Floats, step: float) -> Floats:
        return x - step * np.linalg.solve(np.eye(len(x)) + step * self._hessian, self.at(x)[1])


class Hull(Table):
    """The indicator of the convex hull of the points."""

    def at(self, x: Floats) -> tuple[float, Floats]:
        with suppress(InputError):
            return super().at(x)
        is_inside = np.linalg.norm(self.prox(x, 1) - x) <= _IN_THE_HULL * abs(self._x).max()
        return 0.0 if is_inside else np.inf, 0 * x

    def prox(self, x: Floats, step: float) -> Floats:
        # Seen from a far x the points would all look alike, so look from the nearest of them.
        nearest = self._x[np.linalg.norm(self._x - x, axis=1).argmin()]
        moves = self._x - nearest
        return np.asarray(_minimize_on_simplex(moves, moves @ (nearest - x)) @ self._x)

    def point_with_gradient(self, g: Floats) -> Floats:
        with suppress(InputError):  # A worst case is full of ties, which its own samples break.
            return super().point_with_gradient(g)
        return np.array(self._x[(self._x @ g).argmax()])


def _minimize_on_simplex(points: Floats, costs: Floats) -> Floats:
    """The weights a >= 0 with sum 1 that minimize |a @ points|^2 / 2 + a @ costs.

    By an active-set method, to rounding error. A solver library's fixed tolerance is too coarse
    where a worst-case function is evaluated 1e-12 from its minimizer.
    """
    weights = np.zeros(len(points))
    weights[np.argmin((points**2).sum(axis=1) / 2 + costs)] = 1
    for _ in range(50 * len(points)):
        mean = weights @ points
        slopes = points @ mean + costs
        noise = _NOISE * (abs(points) @ (weights @ abs(points)) + abs(costs))
        descent = np.where(weights > 0, 0, slopes + noise - weights @ (slopes - noise))
        entering = int(descent.argmin())
        if descent[entering] >= 0:
            break
        better = _minimize_on_face(points, costs, weights.copy(), entering)
        if np.array_equal(better, weights):
            break
        weights = better
    return weights


def _minimize_on_face(points: Floats, costs: Floats, weights: Floats, entering: int) -> Floats:
    face = [*np.flatnonzero(weights).tolist(), entering]
    while len(face) > 1:
        face.sort(key=lambda k: -weights[k])
        base, others = face[0], face[1:]
        edges = points[others] - points[base]
        lengths = np.linalg.norm(edges, axis=1)
        lengths[lengths == 0] = 1
        slopes = (edges @ (weights @ points) + costs[others] - costs[base]) / lengths
        axes, singular, _ = np.linalg.svd(edges / lengths[:, None])
        is_flat = len(singular) < len(others) or singular[-1] <= 1e-13
        if is_flat:  # The cost is linear along this axis, so follow it downhill to the boundary.
            move = axes[:, -1] * (-1 if axes[:, -1] @ slopes > 0 else 1) / lengths
        else:
            move = -axes @ (axes.T @ slopes / singular**2) / lengths
        move = np.concatenate([[-move.sum()], move])
        room = np.divide(weights[face], -move, out=np.full(len(face), np.inf), where=move < 0)
        blocking = int(room.argmin())
        if not is_flat and room[blocking] > 1:
            weights[face] += move
            break
        weights[face] = (weights[face] + room[blocking] * move).clip(0)
        weights[face.pop(blocking)] = 0
    return weights


def through(cls: FunctionClass, x: Floats, g: Floats, f: Floats) -> Table:
    """A member of the class through the data; or the data alone, where none can be built."""
    if len(x):
        if isinstance(cls, Lipschitz | Cocoercive):
            return _Extended(cls, x, g, f)
        if isinstance(cls, _TWO_CONDITIONS) and x.shape[1] == 1:  # On a line, the two are one.
            return _Extended(cls, x, g, f)
        if isinstance(cls, _TWO_CONDITIONS) and (affine := _Affine(cls, x, g, f)).is_member:
            return affine
        if isinstance(cls, Monotone | StronglyMonotone):
            return _SetValued(cls, x, g, f)
    if cls._by_curvature:
        return Interpolant(cls, x, g, f)
    return {"quadratic": Quadric, "indicator": Hull}.get(cls.name, Table)(cls, x, g, f)


class _Nonexpansive:
    """Kirszbraun's extension, as the gradient of a 1-smooth function of twice the dimension.

    Such a function has the value 0 and the gradient (0, N(x)) at each (x, 0).
    """

    def __init__(self, x: Floats, images: Floats) -> None:
        points, gradients = np.hstack([x, 0 * x]), np.hstack([0 * x, images])
        self._lifted = Interpolant(Smooth(1), points, gradients, np.zeros(len(x)))

    def __call__(self, x: Floats) -> Floats:
        return self._lifted.at(np.concatenate([x, 0 * x]))[1][len(x) :]


class _Extended(Table):
    """Less the middle of its range of slopes, the operator is Lipschitz."""

    def __init__(self, function_class: FunctionClass, x: Floats, g: Floats, f: Floats) -> None:
        super().__init__(function_class, x, g, f)
        self._radius = (self._spread or 0) / 2
        self._middle = self._least + self._radius
        self._rest = _Nonexpansive(x, (g - self._middle * x) / (self._radius or 1))

    def at(self, x: Floats) -> tuple[float, Floats]:
        if (k := self._near(self._x, x)) is not None:
            return 0.0, self._g[k]
        return 0.0, self._middle * x + self._radius * self._rest(x)

    def prox(self, x: Floats, step: float) -> Floats:
        if (k := self._near(self._x + step * self._g, x)) is not None:
            return np.array(self._x[k])
        return _resolved(self, x, step)


class _SetValued(Table):
    """A monotone operator is known by its resolvents: x + g -> x - g is nonexpansive (Minty)."""

    is_global = False

    def prox(self, x: Floats, step: float) -> Floats:
        if (k := self._near(self._x + step * self._g, x)) is not None:
            return np.array(self._x[k])
        scale = 1 + step * self._least
        moves = step / scale * (self._g - self._least * self._x)
        return (x / scale + _Nonexpansive(self._x + moves, self._x - moves)(x / scale)) / 2


class _Affine(Table):
    def __init__(self, cls: _TWO_CONDITIONS, x: Floats, g: Floats, f: Floats) -> None:
        super().__init__(cls, x, g, f)
        moves, one = x - x[0], np.eye(x.shape[1])
        changes = g - g[0] - self._least * moves
        self._matrix = M = np.linalg.lstsq(moves, changes, rcond=None)[0].T + self._least * one
        greatest = self._least + (self._spread or 0)
        beta = to_float(exact(getattr(cls, "beta", 0)))
        bounded = (M + M.T) / 2 - beta * M.T @ M if beta else greatest * one - M.T @ M / greatest
        slack = min(np.linalg.eigvalsh(S)[0] for S in (bounded, (M + M.T) / 2 - self._least * one))
        miss = abs(moves @ M.T - (g - g[0])).max()
        self.is_member = slack >= -_CLOSE * greatest and miss <= _CLOSE * abs(g).max()

    def at(self, x: Floats) -> tuple[float, Floats]:
        return 0.0, self._g[0] + self._matrix @ (x - self._x[0])

    def prox(self, x: Floats, step: float) -> Floats:
        return x - step * np.linalg.solve(np.eye(len(x)) + step * self._matrix, self.at(x)[1])


def _resolved(table: Table, x: Floats, step: float) -> Floats:
    found = optimize.root(lambda y: y + step * table.at(y)[1] - x, x, tol=1e-13)
    if np.linalg.norm(found.fun) > _CLOSE * np.linalg.norm(x):
        return Table.prox(table, x, step)
    return np.asarray(found.x)
