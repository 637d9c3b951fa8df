"""An unknown function of a class: it answers each oracle call with new unknowns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.errors import InputError
from pepcert.model.algebra import Scalar, Space, Vector, same_vector
from pepcert.model.conditions import FunctionClass
from pepcert.model.numbers import Constant, Number, exact, is_number


class Points:
    """The distinct points of a problem, in order of first use."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.names: dict[int, str] = {}
        self.in_order: list[Vector] = []
        self._by_fingerprint: dict[int, list[Vector]] = {}

    def new(self, name: str | None) -> Vector:
        point = self.register(self.space.vector(is_point=True))
        if name is not None:
            self.names[point._serial] = name
        return point

    def register(self, x: object) -> Vector:
        """The one object that stands for the point `x`, however `x` was computed."""
        if is_number(x) and x == 0:
            x = self.space.zero()
        if not isinstance(x, Vector):
            raise InputError(
                f"expected a point built from the starting point and gradients, "
                f"got {type(x).__name__} {x!r:.40}"
            )
        self.space.claim(x)
        candidates = self._by_fingerprint.setdefault(x._fingerprint, [])
        known = next((known for known in candidates if same_vector(known, x)), None)
        if known is not None:
            return known
        candidates.append(x)
        self.in_order.append(x)
        return x


@dataclass(frozen=True, eq=False)
class Answer:
    """What is known of the function at one point. No gradient marks the minimizer."""

    point: Vector
    gradient: Vector | None
    value: Scalar


class Function:
    """An unknown member of a function class. `Problem.function` makes one."""

    def __init__(self, points: Points, function_class: FunctionClass, name: str) -> None:
        self._points = points
        self._space = points.space
        self._class = function_class
        self._name = name
        self._answers: list[Answer] = []
        self._first_answer: dict[int, Answer] = {}
        self._gradient_answer: dict[int, Answer] = {}
        self._proximal_steps: dict[tuple[int, fmpq], list[tuple[Vector, Vector]]] = {}
        self._minimizer: Answer | None = None

    @property
    def L(self) -> Constant:
        """The class's Lipschitz constant."""
        return self._class._constant("L")

    @property
    def mu(self) -> Constant:
        """The class's modulus of strong convexity: 0 where it has none."""
        return self._class._constant("mu")

    def minimizer(self) -> Vector:
        """A global minimizer. Asking for it assumes that there is one."""
        return self._optimum().point

    def value(self, x: Vector) -> Scalar:
        """f(x)."""
        return self._known_at(x).value

    def grad(self, x: Vector) -> Vector:
        """The gradient at x, or any one subgradient: the same at each call with that point."""
        x = self._points.register(x)
        answer = self._gradient_answer.get(x._serial) or self._ask(x)
        return self._space.zero() if answer.gradient is None else answer.gradient

    def prox(self, x: Vector, step: Number) -> Vector:
        """The minimizer over y of f(y) + |y - x|^2 / (2 step)."""
        size = self._proximal_size(step)
        if not isinstance(x, Vector) or size == 0:
            return self._points.register(x)
        self._space.claim(x)
        curvature = self._class._curvatures()[0]
        if self._class._rigid:
            pull = size * curvature
            return self._known_at((x + pull * self.minimizer()) / (1 + pull)).point
        earlier = self._proximal_steps.setdefault((x._fingerprint, size), [])
        for start, end in earlier:
            if same_vector(start, x):
                return end
        gradient = self._space.vector(is_point=False)
        point = self._points.register(x - step * gradient)
        self._record(Answer(point, gradient, self._space.value()), is_oracle_gradient=False)
        earlier.append((x, point))
        return point

    def __repr__(self) -> str:
        return f"<function {self._name} in {self._class!r}>"

    def _proximal_size(self, step: Any) -> fmpq:
        if not is_number(step):
            raise InputError(f"the step of prox must be a known number, got {step!r:.40}")
        size = exact(step, "the step of prox")
        if size < 0:
            raise InputError(f"the step of prox must not be negative, got {step}")
        if 1 + size * self._class._curvatures()[0] <= 0:
            raise InputError(
                f"on a nonconvex function the step of prox must be below 1/L, got {step}"
            )
        return size

    def _optimum(self) -> Answer:
        if self._minimizer is None:
            name = "x*" if "x*" not in self._points.names.values() else f"x_{self._name}"[:40] + "*"
            self._minimizer = Answer(self._points.new(name), None, self._space.value())
            self._record(self._minimizer, is_oracle_gradient=False)
        return self._minimizer

    def _known_at(self, x: Vector) -> Answer:
        """The first answer at x. After a proximal step, its gradient is the one that step used."""
        x = self._points.register(x)
        return self._first_answer.get(x._serial) or self._ask(x)

    def _ask(self, x: Vector) -> Answer:
        if self._class._rigid:
            optimum, L = self._optimum(), self._class._curvatures()[0]
            offset = x - optimum.point
            answer = Answer(x, L * offset, optimum.value + L / 2 * offset**2)
        else:
            known = self._first_answer.get(x._serial)
            gradient = self._space.vector(is_point=False)
            answer = Answer(x, gradient, known.value if known else self._space.value())
        self._record(answer, is_oracle_gradient=True)
        return answer

    def _record(self, answer: Answer, *, is_oracle_gradient: bool) -> None:
        self._answers.append(answer)
        self._first_answer.setdefault(answer.point._serial, answer)
        # At a kink, `grad` need not return the subgradient that makes the point optimal.
        if is_oracle_gradient or self._class._differentiable:
            self._gradient_answer[answer.point._serial] = answer
