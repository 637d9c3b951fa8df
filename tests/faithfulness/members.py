"""Random classes, and random members of them: with kinks, flat parts and several minimizers.

A member is built from the definition of its class, and never from pepcert's conditions.
"""

import math
from dataclasses import dataclass

import numpy as np
from profiles import Profile, Unusable, bowl, huber, quadratic, rising, valley

import pepcert as pc

SMOOTH_CONVEX = (pc.SmoothConvex, pc.SmoothStronglyConvex, pc.SmoothLipschitzConvex, pc.Quadratic)
LINEAR = (pc.Linear, pc.Symmetric, pc.SkewSymmetric)


@dataclass(frozen=True)
class Both:
    """`A & B` as it was written. pepcert gives it a name, which members must not rely on."""

    classes: tuple

    def __repr__(self):
        return " & ".join(map(repr, self.classes))


def as_asked(cls):
    return cls.classes[0] & cls.classes[1] if isinstance(cls, Both) else cls


def terms_of(cls):
    return cls.parts if isinstance(cls, pc.Sum) else (cls,)


def curvatures(cls):
    """The least and the greatest, by the definition. The greatest is None if there may be kinks."""
    if hasattr(cls, "classes"):
        least, greatest = zip(*map(curvatures, cls.classes), strict=True)
        return max(least), min(filter(None, greatest), default=None)
    if isinstance(cls, pc.WithTriples):
        return curvatures(cls.base)
    if isinstance(cls, pc.Network):
        return curvatures(cls.agent)
    if isinstance(cls, pc.Smooth | pc.ConvexConcave):
        return float(getattr(cls, "mu", -cls.L)), float(cls.L)
    if isinstance(cls, pc.SmoothLojasiewicz | pc.Lipschitz | pc.Linear):
        return -float(cls.L), float(cls.L)
    if isinstance(cls, pc.WeaklyConvex):
        return -float(cls.rho), None
    mu = float(getattr(cls, "mu", 0))
    if isinstance(cls, pc.Cocoercive | pc.CocoerciveStronglyMonotone):
        return mu, 1 / float(cls.beta)
    if isinstance(cls, (*SMOOTH_CONVEX, *LINEAR, pc.LipschitzStronglyMonotone)):
        return mu, float(cls.L)
    if isinstance(cls, pc.BlockSmoothConvex):
        return 0, float(sum(cls.L))
    return 0 if isinstance(cls, pc.RestrictedSecant | pc.RelativelySmooth) else mu, None


def slope_bound(cls):
    if hasattr(cls, "classes"):
        return min(filter(None, map(slope_bound, cls.classes)), default=None)
    if isinstance(cls, pc.SmoothLipschitzConvex):
        return float(cls.M)
    return float(cls.L) if isinstance(cls, pc.LipschitzConvex | pc.Support) and cls.L else None


def random_class(rng):
    L = rng.choice([0.5, 1, 1, 2])
    mu = L * rng.choice([0.1, 0.5])

    def smooth():
        usual = [pc.SmoothConvex(L), pc.SmoothStronglyConvex(mu, L), pc.SmoothStronglyConvex(L, L)]
        rare = [pc.Smooth(L), pc.Quadratic(rng.choice([0, mu]), L), pc.SmoothLipschitzConvex(L, 1)]
        return rng.choice(2 * usual + rare)

    def simple():
        usual = [pc.LipschitzConvex(L), pc.Indicator(rng.choice([None, 1])), pc.LipschitzConvex(1)]
        rare = [pc.Convex(), pc.StronglyConvex(mu), pc.WeaklyConvex(L), pc.Support(L)]
        return rng.choice(2 * usual + rare)

    def unusual():
        return rng.choice(
            [
                pc.QuadraticallyBoundedConvex(L),
                pc.QuadraticallyBoundedConvex(L) + smooth(),
                pc.RestrictedSecant(mu, L),
                pc.SmoothLojasiewicz(mu, L, alpha=rng.choice([0, 0.05])),
                pc.BlockSmoothConvex([L, 1]),
                pc.RelativelySmooth(rng.choice([0, mu]), L),
                rng.choice([pc.Convex(), smooth()]) + pc.LipschitzComposition(L, 1),
            ]
        )

    def monotone():
        return rng.choice(
            [
                pc.Monotone(),
                pc.StronglyMonotone(mu),
                pc.Cocoercive(1 / L),
                pc.LipschitzStronglyMonotone(rng.choice([0, mu]), L),
                pc.CocoerciveStronglyMonotone(mu, 1 / L),
            ]
        )

    def operator():
        linear = [pc.Linear(L), pc.Symmetric(rng.choice([-mu, mu]), L), pc.SkewSymmetric(L)]
        others = [pc.Lipschitz(L), pc.Nonexpansive(), pc.NegativelyComonotone(0.5)]
        return rng.choice([monotone(), monotone() + monotone(), *linear, *others])

    shapes = {
        smooth: 5,
        lambda: pc.LipschitzConvex(L): 4,
        lambda: rng.choice([pc.Convex(), pc.StronglyConvex(mu), pc.WeaklyConvex(L)]): 1,
        lambda: smooth() + simple(): 6,
        lambda: smooth() + smooth(): 1,
        lambda: simple() + pc.LipschitzConvex(1): 1,
        unusual: 2,
        operator: 3,
    }
    return rng.choices([*shapes], [*shapes.values()])[0]()


def narrowed_class(rng):
    """One that is made from another class."""
    L, mu = rng.choice([0.5, 1, 2]), rng.choice([0, 0.1, 0.25])
    hypoconvex = pc.Smooth(L, mu=-L * rng.choice([0.1, 0.5]))
    return rng.choice(
        [
            *[hypoconvex, hypoconvex, hypoconvex + pc.LipschitzConvex(1)],
            pc.WeaklyConvex(L / 4) & pc.Smooth(L),
            pc.Quadratic(0, 2 * L) & pc.StronglyConvex(0.1) & pc.SmoothConvex(L),
            pc.QuadraticallyBoundedConvex(L) & pc.SmoothConvex(L / 2),
            pc.Cocoercive(1 / (2 * L)) & pc.Lipschitz(L),
            pc.ConvexConcave(mu, L),
            pc.WithTriples(pc.LipschitzStronglyMonotone(mu, L)),
            pc.WithTriples(pc.CocoerciveStronglyMonotone(0.1, 1 / L)),
            pc.WithTriples(pc.BlockSmoothConvex([L, 1])),
        ]
    )


def random_intersection(rng):
    def L():
        return rng.choice([0.5, 1, 2])

    mu = rng.choice([0.1, 0.25])
    smooth = [pc.SmoothConvex(L()), pc.Smooth(L()), pc.Smooth(L(), mu=-mu)]
    curved = [pc.StronglyConvex(mu), pc.SmoothStronglyConvex(0.2, L()), pc.Quadratic(0, L())]
    functions = [*smooth, pc.Convex(), pc.WeaklyConvex(L() / 4)]
    operators = [pc.Monotone(), pc.StronglyMonotone(mu), pc.Cocoercive(1 / L()), pc.Lipschitz(L())]
    family = rng.choice(
        [
            [*functions, *curved],
            [*functions, pc.LipschitzConvex(L()), pc.SmoothLipschitzConvex(L(), 1)],
            [*operators, pc.LipschitzStronglyMonotone(0.2, L())],
        ]
    )
    return Both(tuple(rng.sample(family, 2)))


def random_network(rng):
    """Alone, or as the first term of a sum."""
    L = rng.choice([0.5, 1, 2])
    agent = rng.choice([pc.SmoothConvex(L), pc.SmoothStronglyConvex(L / 4, L)])
    matrices = [pc.Network.ring(2), [[0.75, 0.25], [0.25, 0.75]], [[1, 0], [0.5, 0.5]]]
    graph = rng.choice(
        [
            *({"mixing": matrix} for matrix in [*matrices, pc.Network.ring(3)]),
            *({"spectrum": ends} for ends in [(-0.5, 0.5), (0, 0.75), (-0.5, -0.25)]),
        ]
    )
    network = pc.Network(agent, heterogeneity=rng.choice([None, 0.25, 1, 1, 4]), **graph)
    others = [pc.Convex(), pc.LipschitzConvex(2), pc.Indicator(), pc.SmoothConvex(1)]
    return rng.choice([network, network + rng.choice(others)])


def plain(cls):
    return cls.base if isinstance(cls, pc.WithTriples) else cls


def is_operator(cls):
    first = plain(terms_of(cls)[0])
    return isinstance(getattr(first, "classes", [first])[0], pc.OperatorClass | pc.ConvexConcave)


class Separable:
    """A sum of one profile a coordinate. At a kink it answers with a subgradient of its own."""

    def __init__(self, profiles, rng):
        self.profiles, self._rng = profiles, rng
        self._sides = [rng.choice([0, 1, 1, 0, 0.5]) for _ in profiles]

    def value(self, x):
        return sum(p.value(t) for p, t in zip(self.profiles, x, strict=True))

    def grad(self, x):
        left, right = np.array([p.slopes(t) for p, t in zip(self.profiles, x, strict=True)]).T
        return left + self._sides * (right - left)

    def least_subgradient(self, x):
        ends = (sorted(p.subdifferential(t)) for p, t in zip(self.profiles, x, strict=True))
        return np.array([min(max(low, 0), high) for low, high in ends])

    def plus(self, profiles):
        return Separable([p + q for p, q in zip(self.profiles, profiles, strict=True)], self._rng)

    def minimizer(self):
        return np.array([p.minimizer(self._rng) for p in self.profiles])

    def prox(self, x, step):
        return self.plus([bowl(1 / step, t) for t in x]).minimizer()

    def point_with_gradient(self, g):
        return self.plus([quadratic(0, -slope) for slope in g]).minimizer()

    def line_search(self, x, directions):
        _, lengths, axes = np.linalg.svd(np.array(directions))
        if ((lengths > 1e-13) & (lengths < 1e-6)).any():
            raise Unusable
        rank = (lengths > 1e-13).sum()
        if rank in (0, len(x)):
            return self.minimizer() if rank else x.copy()
        direction = np.where(abs(axes[0]) > 1e-12, axes[0], 0)
        parts = (p.along(*line) for p, *line in zip(self.profiles, x, direction, strict=True))
        return x + sum(parts, quadratic(0)).minimizer(self._rng) * direction


class Composition(Separable):
    """h(K x), for a diagonal K."""

    def __init__(self, outer, diagonal, rng):
        profiles = [p.along(0, k) for p, k in zip(outer.profiles, diagonal, strict=True)]
        super().__init__(profiles, rng)
        self.outer, self.operator = outer, Affine(np.diag(diagonal), np.zeros(len(diagonal)))


class Mean(Separable):
    """The mean over some agents, who mix by a matrix."""

    def __init__(self, agents, mixing, rng):
        super().__init__([1 / len(agents) * p for p in whole(agents).profiles], rng)
        self.agents, self.mixing = agents, mixing


def heterogeneity(gradients):
    return np.mean([g @ g for g in gradients])


class Affine:
    def __init__(self, matrix, offset):
        self.matrix, self.offset = matrix, offset

    def grad(self, x):
        return self.matrix @ x + self.offset

    least_subgradient = grad

    def adjoint(self, y):
        return self.matrix.T @ y

    def prox(self, x, step):
        return np.linalg.solve(np.eye(len(x)) + step * self.matrix, x - step * self.offset)


def whole(terms):
    total = terms[0]
    for term in terms[1:]:
        total = total.plus(term.profiles)
    return total


class Member:
    """The terms of a function or an operator, a solution, and a mirror map.

    With `is_huber`, a smooth convex term curves most within `scale` of its minimizer, and least
    elsewhere. Long runs are slowest on those.
    """

    def __init__(self, cls, rng, scale, is_huber=False):
        self._is_huber = is_huber
        self.rng, self.scale, classes = rng, scale, [*map(plain, terms_of(cls))]
        # Worst cases tend to be extreme: one kink or one curvature, as sharp as the class allows.
        self._is_extreme = rng.random() < 0.4
        needs_plane = is_operator(cls) or isinstance(classes[0], pc.BlockSmoothConvex)
        self.dimension = d = 2 if needs_plane else rng.choice([1, 2, 2])
        # These classes tell the origin from other points.
        is_pinned = any(isinstance(c, (*LINEAR, pc.Support)) for c in classes)
        self._centre = np.array([0 if is_pinned else rng.uniform(-3, 3) for _ in range(d)])
        least = 0.2 if isinstance(cls, pc.RelativelySmooth) else 1
        self.mirror = Separable([self._by_curvature(least, 3, None, t) for t in self._centre], rng)
        if is_operator(cls):
            shift = np.array([rng.gauss(0, scale) for _ in range(d)]) * (len(classes) - 1)
            outputs = [self._centre] if isinstance(cls, pc.Nonexpansive) else [shift, -shift]
            self.terms = [self._operator(*pair) for pair in zip(classes, outputs, strict=False)]
            self.solution = self._centre
        else:
            spread = rng.choice([0, 0.3, 1]) * scale * (len(classes) - 1)
            self.terms = [self._function(c, spread) for c in classes]
            self.solution = whole(self.terms).minimizer()
            if (bound := getattr(classes[0], "heterogeneity", None)) is not None:
                own = [agent.grad(self.solution) for agent in self.terms[0].agents]
                if heterogeneity(own) > bound:
                    raise Unusable

    def saddle(self, x, y):
        """The function whose operator this is, for the class ConvexConcave."""
        (term,) = self.terms
        if isinstance(term, Separable):
            return term.profiles[0].value(x) - term.profiles[1].value(y)
        (a, b), x, y = term.matrix[0], x - self.solution[0], y - self.solution[1]
        return a / 2 * (x * x - y * y) + b * x * y

    def _network(self, cls):
        rng, mixing = self.rng, cls.mixing
        if mixing is None:
            count, ends = rng.choice([2, 3, 4]), [*map(float, cls.spectrum)]
            others = [[rng.gauss(0, 1) for _ in range(count)] for _ in range(count - 1)]
            axes, _ = np.linalg.qr(np.array([np.ones(count), *others]).T)
            mixing = axes * [1, *(rng.choice(ends) for _ in others)] @ axes.T
        spread = 1.5 * math.sqrt(cls.heterogeneity or 9) / curvatures(cls)[1]
        agents = [self._function(cls.agent, spread) for _ in mixing]
        return Mean(agents, np.array(mixing, float), rng)

    def _function(self, cls, spread):
        if isinstance(cls, pc.Network):
            return self._network(cls)
        rng, d = self.rng, self.dimension
        centre = [t + rng.uniform(-spread, spread) for t in self._centre]
        angle = rng.uniform(0, math.pi / 2)
        shares = [1] if d == 1 else [math.cos(angle), math.sin(angle)]
        if isinstance(cls, pc.LipschitzComposition):
            diagonal = [float(cls.L) * rng.choice([1, -1, 0.5]) for _ in range(d)]
            outer = [
                self._by_curvature(0, None, float(cls.M) * share, k * t)
                for share, k, t in zip(shares, diagonal, centre, strict=True)
            ]
            return Composition(Separable(outer, rng), diagonal, rng)
        return Separable([self._profile(cls, k, centre[k], shares[k]) for k in range(d)], rng)

    def _profile(self, cls, k, centre, share):
        rng, (least, greatest), cap = self.rng, curvatures(cls), slope_bound(cls)
        if isinstance(cls, pc.Indicator):
            width = float(cls.D) * share if cls.D else self.scale * rng.choice([0, 0.3, 3, 1e3])
            low = centre - width * rng.choice([0, 0.5, 1])
            return Profile([], [(0, 0, 0)], low, low + width)
        if isinstance(cls, pc.Support):
            slopes = sorted(cap * share * rng.choice([-1, -0.3, 0, 1]) for _ in range(2))
            return Profile([0.0], [(0, slope, 0) for slope in slopes])
        if any(isinstance(each, pc.Quadratic) for each in getattr(cls, "classes", [cls])):
            return bowl(rng.choice([least, greatest, rng.uniform(least, greatest)]), centre)
        if isinstance(cls, pc.BlockSmoothConvex):
            return self._by_curvature(0, float(cls.L[k]), None, centre)
        if isinstance(cls, pc.RelativelySmooth):
            multiple = rng.choice([max(float(cls.mu), 0.1 * float(cls.L)), float(cls.L)])
            return multiple * self.mirror.profiles[k] + quadratic(0, rng.gauss(0, 0.2))
        if isinstance(
            cls, pc.QuadraticallyBoundedConvex
        ):  # No slope is above L times the distance.
            L = float(cls.L)
            return self._valley(
                lambda slope, _: L * rng.choice([0, 1] if slope else [0.1, 1]),
                lambda t, slope: rng.choice([slope, L * t]),
                centre,
            )
        if isinstance(cls, pc.RestrictedSecant):
            ends = float(cls.mu), float(cls.L)
            return self._valley(
                lambda *_: rng.choice(ends), lambda t, _: t * rng.choice(ends), centre, flat=False
            )
        if isinstance(cls, pc.SmoothLojasiewicz):
            ends = float(cls.mu), float(cls.L)
            return self._valley(lambda *_: rng.choice(ends), lambda _, slope: slope, centre)
        return self._by_curvature(least, greatest, cap and cap * share, centre)

    def _by_curvature(self, least, greatest, cap, centre):
        rng, top = self.rng, least + 3 if greatest is None else greatest
        if self._is_huber and greatest is not None and least >= 0 and not cap:
            return huber(greatest - least, self.scale, centre) + bowl(least, centre)
        if self._is_extreme and greatest is None and cap:
            return Profile([centre], [(0, -cap, cap * centre), (0, cap, -cap * centre)])
        if self._is_extreme and not cap:
            return bowl(rng.choice([max(least, 0), top]), centre)

        def curvature(slope, length):
            if math.isinf(length) and (least < 0 or cap):  # Bounded below, or within the cap.
                return 0 if cap else top
            a = rng.choice([least, least, top, rng.uniform(least, top)])
            return min(a, (cap - slope) / length) if cap else a

        def restart(_, slope):
            if greatest is not None or rng.random() < 0.2:
                return slope
            return rng.choice([cap, rng.uniform(slope, cap)]) if cap else slope + rng.expovariate(1)

        return self._valley(curvature, restart, centre, flat=least <= 0)

    def _valley(self, curvature, restart, centre, flat=True):
        left, right = (rising(self.rng, self.scale, curvature, restart) for _ in range(2))
        width = flat * self.rng.choice([0, 0, self.scale / 2])
        return valley(left, right, centre - width, centre)

    def _operator(self, cls, output):
        """One with this output at the centre: a gradient field, or a rotation times a number."""
        rng, (least, greatest) = self.rng, curvatures(cls)
        if isinstance(cls, pc.Symmetric | pc.Linear):
            eigenvalues = [rng.choice([least, greatest, (least + greatest) / 2]) for _ in range(2)]
            turn = _rotation(np.exp(1j * rng.uniform(0, 6)) if type(cls) is pc.Linear else 1)
            return Affine(turn @ np.diag(eigenvalues), output)
        if isinstance(cls, pc.SkewSymmetric):
            return Affine(_rotation(1j * greatest * rng.choice([1, rng.random()])), output)
        if rng.random() < 0.5:
            profiles = [self._by_curvature(least, greatest, None, t) for t in self._centre]
            return Separable(profiles, rng).plus([quadratic(0, slope) for slope in output])
        while not _has_eigenvalue(cls, z := complex(rng.uniform(-2, 2), rng.uniform(-2, 2))):
            pass
        return Affine(_rotation(z), output - _rotation(z) @ self._centre)


def _rotation(z):
    return np.array([[z.real, -z.imag], [z.imag, z.real]])


def _has_eigenvalue(cls, z):
    if hasattr(cls, "classes"):
        return all(_has_eigenvalue(each, z) for each in cls.classes)
    if isinstance(cls, pc.NegativelyComonotone):
        return z.real >= -float(cls.rho) * abs(z) ** 2
    least, greatest = curvatures(cls)
    is_cocoercive = z.real >= float(getattr(cls, "beta", 0)) * abs(z) ** 2
    return z.real >= least and abs(z) <= (greatest or math.inf) and (least < 0 or is_cocoercive)
