"""The `f` of an actual run: it counts calls, and records what an adaptive method chose."""

from __future__ import annotations

import numbers
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, to_float
from pepcert.model.agents import NO_NETWORK, Agents
from pepcert.model.draws import Draws, probabilities
from pepcert.model.noise import compression_error, nonnegative
from pepcert.model.oracle import NO_COMPOSITION, StopRun, missing_attribute
from pepcert.model.updates import Updates
from pepcert.runs.curvature import Curvature
from pepcert.runs.minimizing import minimize, minimize_in_span
from pepcert.runs.objective import Objective, checked_answer
from pepcert.runs.points import Point, as_point, read

CALLS = ("value", "grad", "prox", "hessian", "third")
_T = TypeVar("_T")
_REMEMBERED = {"value": 8, "grad": 8, "curvature": 1, "landing": 8}
_ORTHOGONAL = 1e-6


class Record:
    """What a run has done so far."""

    def __init__(self, draws: Draws | None = None, repeat: int = 0) -> None:
        """With `draws`, the random choices are those of one outcome among all, not the seed's.

        Each `repeat` gives every seed another stream of numbers.
        """
        self.calls = Counter(dict.fromkeys(CALLS, 0))
        self.choices: list[Any] = []
        self.notes: dict[str, Any] = {}
        self.broken: list[str] = []
        self.has_inner_points = False
        self.has_hypotheses = False
        self.has_used_parts = False
        self.has_random_choices = False
        self.has_noise = False
        self.updates = Updates()
        #: By term with kinks: its last proximal point, and the subgradient that the step used.
        self.step_gradients: dict[object, tuple[Floats, Floats]] = {}
        #: An objective with its Hessian at x0, if choosing the norm has already paid for that.
        self.first_curvature: tuple[Objective, Curvature] | None = None
        self._repeat, self._generators = repeat, dict[int, np.random.Generator]()
        self.seed(0)
        self.depth = 0
        self._draws = draws

    def seed(self, seed: int) -> None:
        """A seed that is named again goes on, for a certificate takes draws to be independent."""
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"a seed is a whole number that is not negative, got {seed!r}")
        if seed not in self._generators:
            self._generators[seed] = np.random.default_rng(
                [seed, self._repeat] if self._repeat else seed
            )
        self.random = self._generators[seed]

    def choice(self, count: int, weights: Iterable[Number] | None = None) -> int:
        self.has_random_choices = True
        if self._draws is not None:
            return self._draws.choice(count, weights)
        if weights is None and isinstance(count, int) and count > 0:
            return int(self.random.integers(count))
        return int(self.random.choice(count, p=list(map(float, probabilities(count, weights)))))


class MatrixOracle:
    """The K of a term h(K x)."""

    def __init__(self, matrix: Any, term: ArrayOracle) -> None:
        self._matrix, self._term = matrix, term

    @property
    def L(self) -> float:
        return self._term.L

    def __call__(self, x: Any) -> Point:
        return self._term._answer(self._matrix @ np.asarray(read(x)))

    def adjoint(self, y: Any) -> Point:
        return self._term._answer(self._matrix.T @ np.asarray(read(y)))


class ArrayOracle:
    def __init__(self, objective: Objective, record: Record, max_calls: int | None = None) -> None:
        self._objective = objective
        self._record = record
        self._max_calls = max_calls
        self._memory: dict[str, OrderedDict[bytes, Any]] = {
            key: OrderedDict() for key in _REMEMBERED
        }

    @property
    def L(self) -> float:
        return float(self._class("f.L")._constant("L"))

    @property
    def mu(self) -> float:
        return float(self._class("f.mu")._constant("mu"))

    @property
    def rho(self) -> float:
        return float(self._class("f.rho")._constant("rho"))

    @property
    def minimum(self) -> float:
        if self._objective.optimum is None:
            raise InputError("the method uses f.minimum, so the objective needs its optimum")
        return self._objective.optimum.value

    def value(self, x: Any) -> float:
        return float(self._remember("value", x, lambda x: self._call("value", (), x)))

    def __call__(self, x: Any) -> Any:
        cls = self._objective.function_class
        return self.grad(x) if cls is not None and cls._is_operator else self.value(x)

    @property
    def beta(self) -> float:
        return float(self._class("A.beta")._constant("beta"))

    @cached_property
    def parts(self) -> tuple[ArrayOracle, ...]:
        self._record.has_used_parts = True
        terms = self._objective.parts
        return tuple(self._on(term) for term in terms) or (self,)

    @cached_property
    def outer(self) -> ArrayOracle:
        return self._on(self._composition()[0])

    @property
    def operator(self) -> MatrixOracle:
        return MatrixOracle(self._composition()[1], self)

    def block_grad(self, x: Any, k: int, count: int) -> Point:
        """The blocks are runs of consecutive coordinates, as equal in length as they can be."""
        g = self.grad(x)
        if k not in range(count):
            raise InputError(f"the blocks are numbered 0 to {count - 1}, got {k!r}")
        return self._answer(np.where(np.arange(len(g)) * count // len(g) == k, g, 0))

    def block_L(self, count: int) -> tuple[float, ...]:
        return tuple(map(float, self._class("f.block_L")._block_constants(count)))

    def inexact_oracle(self, x: Any, delta: Any, L: Any) -> tuple[float, Point]:
        """The exact answer. It is the caller's word that it makes a (delta, L) model of f."""
        return self.value(x), self.grad(x)

    def line_search(self, x: Any, *directions: Any, orthogonal: bool = False) -> Point:
        start = self._point(x)
        span = np.reshape([self._point(d) for d in directions], (-1, len(start)))
        end = minimize_in_span(lambda y: np.asarray(self.grad(y)), start, span)
        cls = self._objective.function_class
        if orthogonal and cls is not None and not cls._differentiable:
            g = np.asarray(self.grad(end))
            if (
                abs(span @ g) > _ORTHOGONAL * np.linalg.norm(span, axis=1) * np.linalg.norm(g)
            ).any():
                self._record.broken.append("the subgradient is orthogonal to the line search")
        return self._answer(end)

    def member(self, x: Any) -> Point:
        if self._objective.value(point := self._point(x)) != 0:
            raise InputError("the method must start inside the set, but x0 lies outside it")
        return self._answer(point)

    def mirror_step(self, x: Any, direction: Any) -> Point:
        x, direction = self._point(x), self._point(direction)
        if (mirror := self._objective.mirror) is not None:
            self._count("prox")
            return self._answer(checked_answer(mirror.step(x, direction), "mirror step", x.shape))
        sets = [term for term in self.parts if term._class("f.mirror_step").name == "indicator"]
        if len(sets) > 1:
            raise InputError("a step onto several sets at once needs the objective's own `mirror`")
        return sets[0].project(x - direction) if sets else self._answer(x - direction)

    def random(self, seed: int) -> Record:
        self._record.seed(seed)
        return self._record

    def noisy_grad(self, x: Any, *, absolute: float = 0, relative: float = 0) -> Point:
        """The gradient, with an error of the largest size allowed in a seeded random direction."""
        g, direction = self.grad(x), self._record.random.normal(size=len(self._objective.x0))
        size = float(absolute) + float(relative) * np.linalg.norm(g)
        return self._answer(g + size * direction / np.linalg.norm(direction))

    def stochastic_grad(self, x: Any, *, variance: float = 0, relative: float = 0) -> Point:
        """The objective's own estimate; or noise of the largest size, in a random direction."""
        sizes = [
            to_float(nonnegative(*each))
            for each in ((variance, "variance"), (relative, "relative"))
        ]
        x, random = self._point(x), self._record.random
        self._record.has_noise |= any(sizes)
        if any(sizes) and self._objective.stochastic_grad is not None:
            return self._answer(self._call("stochastic_grad", x.shape, x, random, counted="grad"))
        g, direction = np.asarray(self.grad(x)), random.normal(size=len(x))
        return self._answer(
            g + direction * np.sqrt(sizes @ np.array([1, g @ g]) / (direction @ direction))
        )

    def compressed(self, vector: Any, error: float) -> Point:
        """As few of the largest entries as keep the error within its bound."""
        vector = self._point(vector)
        order = np.argsort(abs(vector))
        allowed = to_float(compression_error(error)) * (vector @ vector)
        vector[order[np.cumsum(vector[order] ** 2) <= allowed]] = 0
        return self._answer(vector)

    @cached_property
    def agents(self) -> Agents:
        if self._objective.network is None:
            raise InputError(NO_NETWORK)
        own, mixing = self._objective.network
        return Agents([self._on(each) for each in own], mixing.tolist())

    def linear_minimizer(self, direction: Any) -> Point:
        direction = self._point(direction)
        return self._answer(self._call("linear_minimizer", direction.shape, direction))

    def grad(self, x: Any) -> Point:
        gradient = self._remember("grad", x, lambda x: self._call("grad", x.shape, x))
        return self._answer(gradient)

    def prox(self, x: Any, step: Any = 1) -> Point:
        x, step, f = self._point(x), float(step), self._objective
        if not step >= 0:
            raise InputError(f"the step of prox must not be negative, got {step}")
        if step == 0:
            return self._answer(x)
        cls = f.function_class
        if f.prox is not None or cls is None or cls._is_operator or not cls._differentiable:
            y = self._call("prox", x.shape, x.copy(), step)
            if cls is not None and not cls._differentiable:
                self._record.step_gradients[f] = y, (x - y) / step
            return self._answer(y)
        self._count("prox")
        hessian = f.hessian and (
            lambda y: checked_answer(f.hessian(y), "hessian", x.shape * 2) + np.eye(len(x)) / step  # type: ignore[misc]
        )
        end = minimize(
            lambda y: f.value(y) + (y - x) @ (y - x) / (2 * step),
            lambda y: f.grad(y) + (y - x) / step,
            hessian,
            x.copy(),
        )
        return self._answer(end)

    resolvent = prox

    def project(self, x: Any) -> Point:
        if (cls := self._objective.function_class) is not None and cls.name != "indicator":
            raise InputError("project needs the indicator of a set, of the class Indicator")
        return self.prox(x, 1)

    def choose(self, procedure: Callable[[], Any]) -> Any:
        chosen = self._inside(procedure)
        parts = chosen if isinstance(chosen, tuple) else (chosen,)
        if not all(isinstance(part, numbers.Real) for part in parts):
            raise InputError("f.choose takes a procedure that returns a number or a tuple of them")
        if not np.isfinite(np.array(parts, float)).all():
            raise StopRun("the method chose a number that is not finite")
        if not self._record.depth:
            self._record.choices.append(chosen)
        return chosen

    def inner_point(self, procedure: Callable[[], Any]) -> Point:
        self._record.has_inner_points = True
        return self._answer(self._point(self._inside(procedure)))

    def require(self, small: Any, large: Any, name: str) -> None:
        if np.ndim(small) or np.ndim(large):
            raise InputError("f.require compares two numbers; write a squared norm as `v @ v`")
        self._record.has_hypotheses = True
        room = 1e-12 * (abs(small) + abs(large))
        if not small <= large + (room if np.isfinite(room) else 0):
            self._record.broken.append(f"{name} ({small:.3g} > {large:.3g})")

    def note(self, **notes: Any) -> None:
        for key, note in notes.items():
            array = np.array(self._inside(note) if callable(note) else note, float)
            self._record.notes[key] = array if array.ndim else float(array)

    def __getattr__(self, name: str) -> Any:
        raise missing_attribute(name, dir(type(self)))

    def _on(self, objective: Objective) -> ArrayOracle:
        return type(self)(objective, self._record, self._max_calls)

    def _class(self, use: str) -> FunctionClass:
        if self._objective.function_class is None:
            raise InputError(f"the method uses {use}, so the objective needs a function_class")
        return self._objective.function_class

    def _composition(self) -> tuple[Objective, Any]:
        if self._objective.composition is None:
            raise InputError(NO_COMPOSITION)
        return self._objective.composition

    def _inside(self, procedure: Callable[[], _T]) -> _T:
        """A trace never enters a procedure, so choices made within one are not replayed."""
        self._record.depth += 1
        try:
            return procedure()
        finally:
            self._record.depth -= 1

    def _answer(self, array: Floats) -> Point:
        return as_point(array, self._record.updates)

    def _point(self, x: Any) -> Floats:
        point = np.array(read(x), float)
        if point.shape != self._objective.x0.shape:
            raise InputError(
                f"expected a point of shape {self._objective.x0.shape}, got {point.shape}"
            )
        if not np.isfinite(point).all():
            raise StopRun("the iterates left the range of floats")
        return point

    def _remember(self, kind: str, x: Any, compute: Callable[[Floats], _T]) -> _T:
        """Asking again at a recent point costs nothing, and is not counted."""
        memory, point = self._memory[kind], self._point(x)
        if (key := point.tobytes()) not in memory:
            if len(memory) == _REMEMBERED[kind]:
                memory.popitem(last=False)
            memory[key] = compute(point)
        answer: _T = memory[key]
        return answer

    def _count(self, kind: str) -> None:
        if self._max_calls is not None and self._record.calls.total() >= self._max_calls:
            raise StopRun(f"{self._max_calls:,} oracle calls were made")
        self._record.calls[kind] += 1

    def _call(
        self, kind: str, shape: tuple[int, ...], *arguments: Any, counted: str = ""
    ) -> Floats:
        if (function := getattr(self._objective, kind)) is None:
            raise InputError(
                f"the method needs `{kind}`, which {self._objective.name!r} does not have"
            )
        self._count(counted or kind)
        return checked_answer(function(*arguments), kind, shape)
