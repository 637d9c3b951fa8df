"""The `f` that a method gets on plain arrays: on a random member, or on a certificate's witness."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from members import curvatures, is_operator, plain, terms_of, whole
from profiles import Unusable

import pepcert as pc

#: The most that the random methods let the error of an inexact step be.
TOLERANCE = 0.05
#: An inner solver that needs more is taken not to end. A long run may make more.
MAX_VISITS = 200


class Course:
    """One pass through a method. Each fork, random or an adversary's, takes a listed option."""

    def __init__(self, script=()):
        self._script, self.forks = script, []
        self.draws, self.probability, self.choices = (), 1.0, []
        #: The points at which f was called, and those that its steps gave.
        self.visited, self.stepped = [], []
        self.has_left_the_set, self.most_visits = False, MAX_VISITS

    def fork(self, options):
        if not len(options):
            raise Unusable
        k = len(self.forks)
        self.forks.append((self._script[k] if k < len(self._script) else 0, len(options)))
        return options[self.forks[-1][0]]

    def choice(self, count, weights=None):
        shares = np.array([1] * count if weights is None else weights, float)
        chosen = self.fork(np.flatnonzero(shares).tolist())
        self.draws += (chosen,)
        self.probability *= shares[chosen] / shares.sum()
        return chosen


def every_course(follow):
    """Each course with what `follow` returns on it, or with None if it is unusable."""
    script = []
    while True:
        try:
            found = follow(course := Course(script))
        except (Unusable, pc.StopRun, pc.InputError):
            found = None
        yield course, found
        left = [k for k, (taken, count) in enumerate(course.forks) if taken + 1 < count]
        if not left:
            return
        script = [taken for taken, _ in course.forks[: left[-1] + 1]]
        script[-1] += 1


class Oracle:
    """The steps by their definitions, given a few answers that a subclass finds."""

    def __init__(self, cls, terms, course, world, is_own=True):
        cls = plain(cls)
        self._class, self._terms, self._course, self._world = cls, terms, course, world
        self._is_own = is_own
        classes = terms_of(cls)
        least, greatest = zip(*map(curvatures, classes), strict=True)
        self.mu = max(sum(least), 0) if len(classes) > 1 else float(getattr(cls, "mu", 0))
        self.rho = max(-sum(least), 0)
        L = getattr(cls, "L", None)
        self.L = sum(filter(None, greatest)) if L is None else float(np.sum(np.array(L, float)))

    @property
    def parts(self):
        pairs = zip(terms_of(self._class), self._terms, strict=True)
        return [type(self)(cls, [term], self._course, self._world) for cls, term in pairs]

    @property
    def outer(self):
        cls = pc.LipschitzConvex(self._class.M)
        return type(self)(cls, [self._terms[0].outer], self._course, self._world, False)

    @property
    def operator(self):
        cls = pc.Linear(self._class.L)
        return type(self)(cls, [self._terms[0].operator], self._course, self._world, False)

    @property
    def agents(self):
        """A stack is an array with a row for each agent."""
        (network,) = self._terms
        own = [
            type(self)(self._class.agent, [term], self._course, self._world, False)
            for term in network.agents
        ]

        def spread(x):
            return x * np.ones((len(own), 1))

        def each(step):
            def on_stack(stack, **sizes):
                pairs = zip(own, spread(stack), strict=True)
                return np.array([getattr(f, step)(x, **sizes) for f, x in pairs])

            return on_stack

        return SimpleNamespace(
            spread=spread,
            grad=each("grad"),
            stochastic_grad=each("stochastic_grad"),
            mix=lambda stack: network.mixing @ spread(stack),
            mean=lambda stack: spread(stack).mean(axis=0),
        )

    def __call__(self, x):
        return self.grad(x) if is_operator(self._class) else self.value(x)

    def value(self, x):
        return self._value(self._visit(x))

    def grad(self, x):
        return self._grad(self._visit(x))

    def prox(self, x, step=1):
        return self._step_to(self._prox(x, float(step)))

    project = resolvent = prox

    def member(self, x):
        if math.isinf(self._value(self._visit(x))):
            raise Unusable
        return x.copy()

    def point_with_gradient(self, g):
        return self._step_to(self._point_with_gradient(g))

    def linear_minimizer(self, direction):
        return self.point_with_gradient(-direction)

    def noisy_grad(self, x, *, absolute=0, relative=0):
        g = self.grad(x)
        return g + self._error(absolute) + self._error(relative * np.linalg.norm(g))

    def compressed(self, vector, error):
        return vector - self._error(math.sqrt(error) * np.linalg.norm(vector))

    @property
    def minimum(self):
        return self._value(self._world.solution)

    def block_grad(self, x, k, count):
        first = self._first_block(g := self.grad(x))
        return [first, g - first][k]

    def block_L(self, count):
        is_by_blocks = isinstance(self._class, pc.BlockSmoothConvex)
        return list(map(float, self._class.L)) if is_by_blocks else [self.L] * count

    def epsilon_subgradient(self, x):
        g = self._slope_near(self._visit(x))
        return g, self._fenchel_gap(x, g)

    def inexact_prox(self, x, step, *, with_subgradient=False):
        point, dual = self._primal_and_dual(x, step, with_subgradient)
        error = point - x + step * dual
        gap = error @ error / 2 + step * self._fenchel_gap(point, dual)
        return SimpleNamespace(point=self._step_to(point), dual=dual, gap=gap)

    def random(self, seed):
        return self._course

    def require(self, small, large, name):
        if not small <= large + 2e-9 * abs(large) + 1e-15:
            raise Unusable

    def note(self, **notes):
        pass

    def _fenchel_gap(self, x, g):
        there = self._point_with_gradient(g)
        return self._value(x) - self._value(there) - g @ (x - there)

    def _visit(self, x):
        if not abs(x).max() < 1e100 or len(self._course.visited) > self._course.most_visits:
            raise Unusable
        self._course.visited += [x.copy()] * self._is_own
        return x

    def _step_to(self, x):
        self._course.stepped += [x.copy()] * self._is_own
        return self._visit(x)


class OnMember(Oracle):
    """The world is a `Member`. Errors are of the largest size, in random directions."""

    def adjoint(self, y):
        return self._terms[0].adjoint(y)

    def line_search(self, x, *directions, orthogonal=False):
        assert not orthogonal
        return self._visit(whole(self._terms).line_search(x, directions))

    def mirror_step(self, x, direction):
        mirror, total = self._world.mirror, self._world.mirror
        for cls, term in zip(terms_of(self._class), self._terms, strict=True):
            total = total.plus(term.profiles) if isinstance(cls, pc.Indicator) else total
        return self._step_to(total.point_with_gradient(mirror.grad(x) - direction))

    def stochastic_grad(self, x, *, variance=0, relative=0):
        """The noise has two outcomes, one of them rare, on a line that turns with the point."""
        g, line = self.grad(x), np.cos(7 * x + np.arange(len(x)))
        chance, size = self._course.fork([(0.2, 2), (0.8, -0.5)])
        self._course.probability *= chance
        return g + size * math.sqrt((variance + relative * g @ g) / (line @ line)) * line

    def inexact_oracle(self, x, delta, L):
        return self.value(x) - delta * self._world.rng.random(), self.grad(x)

    def inner_point(self, procedure):
        return self._visit(self._inside(procedure))

    def choose(self, procedure):
        self._course.choices.append(self._inside(procedure))
        return self._course.choices[-1]

    def gradient2(self, x, residual):
        """After a step it is of the step's own subgradient, so the least one is no larger."""
        if any(np.allclose(x, y, 0, 1e-9) for y in self._course.stepped):
            if not all(hasattr(term, "profiles") for term in self._terms):
                return 0 if len(self._terms) > 1 else _square(residual(self._grad(x)))
            return _square(residual(whole(self._terms).least_subgradient(x)))
        return _square(residual(self._grad(x)))

    def _inside(self, procedure):
        count = len(self._course.visited)
        found = procedure()
        del self._course.visited[count:]
        return found

    def _value(self, x):
        value = sum(term.value(x) for term in self._terms)
        self._course.has_left_the_set |= math.isinf(value)
        return value

    def _grad(self, x):
        if not is_operator(self._class):
            self._value(x)
        return sum(term.grad(x) for term in self._terms)

    def _prox(self, x, step):
        return whole(self._terms).prox(x, step)

    def _point_with_gradient(self, g):
        return whole(self._terms).point_with_gradient(g)

    def _error(self, size):
        direction = np.array([self._world.rng.gauss(0, 1) for _ in range(self._world.dimension)])
        return size * direction / np.linalg.norm(direction)

    def _first_block(self, g):
        return g * (np.arange(len(g)) == 0)

    def _slope_near(self, x):
        return sum(term.grad(x + self._error(self._world.rng.random() / 4)) for term in self._terms)

    def _primal_and_dual(self, x, step, with_subgradient):
        size = math.sqrt(2 * TOLERANCE) * (1 if with_subgradient else self._world.rng.random())
        y = self._prox(moved := x + self._error(size), step)
        return y if with_subgradient else y + self._error(0.05), (moved - y) / step


class OnWitness(Oracle):
    """The world is a `Witness`. An adversary answers with any of its data that fit the step."""

    def adjoint(self, y):
        found = [s.g for s in self._terms[0].adjoints if self._world.same(s.x, y)]
        if not isinstance(self._class, pc.Linear):
            return self._grad(y) * (-1 if isinstance(self._class, pc.SkewSymmetric) else 1)
        return self._course.fork(found).copy()

    def inner_point(self, procedure):
        return self._visit(self._course.fork(self._terms[0].samples).x.copy())

    def choose(self, procedure):
        self._course.choices.append(self._world.choices[len(self._course.choices)])
        return self._course.choices[-1]

    def gradient2(self, x, residual):
        return max((_square(residual(s.g)) for s in self._at(x)), default=-math.inf)

    def _at(self, x):
        each = [[s for s in t.samples if self._world.same(s.x, x)] for t in self._terms]
        return [
            SimpleNamespace(x=x, g=sum(s.g for s in chosen), f=sum(s.f for s in chosen))
            for chosen in itertools.product(*each)
        ]

    def _samples(self):
        return [sample for known in self._terms[0].samples for sample in self._at(known.x)]

    def _pick(self, vectors):
        distinct = []
        for vector in vectors:
            distinct += [vector] * (not any(self._world.same(vector, v) for v in distinct))
        return self._course.fork(distinct).copy()

    def _value(self, x):
        return self._course.fork(self._at(x)[:1]).f

    def _grad(self, x):
        return self._pick(sample.g for sample in reversed(self._at(x)))

    def _prox(self, x, step):
        found = [s for s in self._samples() if self._world.same(s.x + step * s.g, x)]
        if step * self.rho >= 1 and not is_operator(self._class):
            # The proximal problem is not convex, so a stationary point need not solve it.
            def cost(sample):
                return sample.f + _square(sample.x - x) / (2 * step)

            limit = min(map(cost, self._samples())) + self._world.room * (1 + self._world.size)
            found = [sample for sample in found if cost(sample) <= limit]
        return self._pick(sample.x for sample in found)

    def _point_with_gradient(self, g):
        least = min(s.f - g @ s.x for s in self._samples())
        room = self._world.room * (1 + np.linalg.norm(g) + self._world.size)
        return self._pick(
            s.x
            for s in self._samples()
            if self._world.same(s.g, g) and s.f - g @ s.x <= least + room
        )

    def _error(self, size):
        if not size:
            return 0
        limit = size * (1 + 1e-9) + self._world.room
        # Errors that are nearly alike are all tried, since later steps magnify their difference.
        small = {v.tobytes(): v for v in self._world.unknowns if np.linalg.norm(v) <= limit}
        return self._course.fork(list(small.values())).copy()

    def _first_block(self, g):
        room = self._world.room * (1 + self._world.size)
        return self._pick(v for v in [*self._world.unknowns, 0 * g] if abs(v @ (g - v)) <= room)

    def _slope_near(self, x):
        return self._pick(sample.g for sample in self._samples())

    def _primal_and_dual(self, x, step, with_subgradient):
        sample = self._course.fork(self._samples())
        return sample.x.copy(), sample.g if with_subgradient else self._slope_near(x)


def _square(vector):
    return float(vector @ vector)
