"""Functions of one variable that are quadratic between their knots, with exact minimization."""

import bisect
import itertools
import math

NEAR = 1e-10


class Unusable(Exception):
    """This run cannot be made, or breaks a hypothesis of its method. It shows nothing."""


class Profile:
    """Piece k is a t^2/2 + b t + c, up to knot k. Outside [low, high] the value is infinite."""

    def __init__(self, knots, pieces, low=-math.inf, high=math.inf):
        self.knots, self.pieces, self.low, self.high = knots, pieces, low, high

    def holds(self, t):
        return self.low - NEAR <= t <= self.high + NEAR

    def value(self, t):
        a, b, c = self.pieces[bisect.bisect(self.knots, t)]
        return (a * t / 2 + b) * t + c if self.holds(t) else math.inf

    def slopes(self, t):
        """From the left and from the right, as if there were no bounds."""
        pieces = (self.pieces[bisect.bisect(self.knots, t + side)] for side in (-NEAR, NEAR))
        return [a * t + b for a, b, _ in pieces]

    def subdifferential(self, t):
        left, right = self.slopes(t)
        at_low, at_high = t <= self.low + NEAR, t >= self.high - NEAR
        return -math.inf if at_low else left, math.inf if at_high else right

    def __add__(self, other):
        knots = sorted({*self.knots, *other.knots})
        pairs = (
            [p.pieces[bisect.bisect(p.knots, t)] for p in (self, other)]
            for t in [-math.inf, *knots]
        )
        pieces = [tuple(map(sum, zip(*pair, strict=True))) for pair in pairs]
        return Profile(knots, pieces, max(self.low, other.low), min(self.high, other.high))

    def __rmul__(self, k):
        pieces = [(k * a, k * b, k * c) for a, b, c in self.pieces]
        return Profile(self.knots, pieces, self.low, self.high)

    def along(self, start, speed):
        """The function s -> self(start + speed s)."""
        if abs(speed) < 1e-13:
            if not self.holds(start):
                raise Unusable
            return quadratic(0, 0, self.value(start))
        order = 1 if speed > 0 else -1
        pieces = [
            (a * speed**2, (a * start + b) * speed, (a * start / 2 + b) * start + c)
            for a, b, c in self.pieces
        ]
        knots = [(t - start) / speed for t in self.knots]
        ends = [(t - start) / speed for t in (self.low, self.high)]
        return Profile(knots[::order], pieces[::order], *ends[::order])

    def minimizer(self, rng):
        """A global one, at random where there are several."""
        candidates = []
        ends = itertools.pairwise([-math.inf, *self.knots, math.inf])
        for (a, b, _), (low, high) in zip(self.pieces, ends, strict=True):
            low, high = max(low, self.low), min(high, self.high)
            if low > high:
                continue
            if a > 1e-13:
                candidates.append(min(max(-b / a, low), high))
                continue
            falls_left, falls_right = (a < -1e-13 or side * b > 1e-13 for side in (1, -1))
            if (falls_left and math.isinf(low)) or (falls_right and math.isinf(high)):
                raise Unusable
            candidates += [t for t in (low, high) if math.isfinite(t)] or [0.0]
        stationary = [t for t in candidates if self._is_stationary(t)]
        if not stationary:
            raise Unusable
        least = min(map(self.value, stationary))
        return rng.choice([t for t in stationary if self.value(t) <= least + 1e-12])

    def _is_stationary(self, t):
        left, right = self.subdifferential(t)
        return left <= 1e-8 and right >= -1e-8


def quadratic(a, b=0.0, c=0.0):
    return Profile([], [(a, b, c)])


def bowl(curvature, centre):
    return quadratic(curvature).along(-centre, 1)


def huber(curvature, width, centre):
    slope, drop = curvature * width, curvature * width**2 / 2
    pieces = [(0, -slope, -drop), (curvature, 0, 0), (0, slope, -drop)]
    return Profile([-width, width], pieces).along(-centre, 1)


def rising(rng, scale, curvature, restart):
    """Zero up to 0, and then a few pieces.

    A piece that begins at t takes the slope `restart(t, slope so far)`, and then the curvature
    `curvature(slope, length)`. The last piece has an infinite length.
    """
    knots, pieces, t, slope, value = [], [(0.0, 0.0, 0.0)], 0.0, 0.0, 0.0
    for length in [*(scale * rng.uniform(0.05, 0.8) for _ in range(rng.randrange(3))), math.inf]:
        slope = restart(t, slope)
        a = curvature(slope, length)
        knots.append(t)
        pieces.append((a, slope - a * t, value - slope * t + a * t * t / 2))
        t, slope, value = t + length, slope + a * length, value + (slope + a * length / 2) * length
    return Profile(knots, pieces)


def valley(left, right, low, high):
    """Flat on [low, high], and rising as `left` and `right` do on either side."""
    return left.along(low, -1) + right.along(-high, 1)
