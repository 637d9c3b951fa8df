"""An unknown member of one class: it answers each question with new unknowns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pepcert.classes.operators import NegativelyComonotone
from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar, Space, Vector, array_advice, same_vector
from pepcert.exact.conditions import Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import is_number
from pepcert.model.assumptions import IN_THE_SET, SINGLE_VALUED
from pepcert.model.hull import Hull


class Derived(NamedTuple):
    """Vectors that some others determine, though they are no sample: a vector's blocks, say."""

    label: str
    given: tuple[Vector, ...]
    found: tuple[Vector, ...]


class Points:
    """The distinct points of a problem, in order of first use."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.names: dict[int, str] = {}
        self.in_order: list[Vector] = []
        self.derived: list[Derived] = []
        self._by_fingerprint: dict[int, list[Vector]] = {}

    def new(self, name: str | None = None) -> Vector:
        point = self.register(self.space.vector(is_point=True))
        if name is not None:
            self.names[point._serial] = name
        return point

    def new_solution(self) -> Vector:
        taken = set(self.names.values())
        return self.new(
            next(
                n for k in range(1, len(taken) + 2) if (n := f"x{k if k > 1 else ''}*") not in taken
            )
        )

    def checked(self, x: object) -> Vector:
        if is_number(x) and x == 0:
            return self.space.zero()
        if not isinstance(x, Vector):
            raise InputError(
                f"expected a point built from the starting point and gradients, "
                f"got {type(x).__name__} {x!r:.40}{array_advice(x)}"
            )
        self.space.claim(x)
        return x

    def register(self, given: object) -> Vector:
        """The one object that stands for this point, however it was computed."""
        x = self.checked(given)
        candidates = self._by_fingerprint.setdefault(x._fingerprint, [])
        known = next((known for known in candidates if same_vector(known, x)), None)
        if known is not None:
            return known
        candidates.append(x)
        self.in_order.append(x)
        return x


@dataclass(frozen=True, eq=False)
class Answer:
    """What is known at one point. No gradient marks a minimizer, or an operator's zero."""

    point: Vector
    gradient: Vector | None
    value: Scalar
    is_adjoint: bool = False

    @property
    def triple(self) -> Triple:
        g = self.point._space.zero() if self.gradient is None else self.gradient
        return Triple(self.point, g, self.value)


class Member:
    #: Whether `record` can take any gradient without adding an equality to the problem.
    has_free_gradients = True
    #: For the mean of a network's functions.
    agents: object = None

    def __init__(
        self, points: Points, function_class: FunctionClass, name: str, stated: FunctionClass
    ) -> None:
        self.points = points
        self.function_class = function_class
        self.name = name
        #: The class that the statement names.
        self.stated_class = stated
        #: Whether all answers at one point have the same gradient.
        self.is_single_valued = function_class._differentiable
        #: The assumption behind that, if it does not follow from the class's inequalities.
        is_assumed = isinstance(function_class, NegativelyComonotone)
        self.single_value_assumption = SINGLE_VALUED if is_assumed else None
        #: Whether outputs are points, so that they move with the origin.
        self.maps_to_points = function_class._seeks_fixed_point
        #: Whether one sample fixes all others, so that they need no unknowns.
        self.is_rigid = function_class._rigid
        self.answers: list[Answer] = []
        #: Where the value is finite, because a step led there or the user said so.
        self.domain = Hull()
        #: Where it, or a sum that it is a term of, is least or zero.
        self.solutions: list[Vector] = []
        self._minimizer: Answer | None = None
        self._first: dict[tuple[int, bool], Answer] = {}
        self._asked: dict[tuple[int, bool], Answer] = {}
        self._searched: set[Answer] = set()
        self._has_used_single_value = False

    @property
    def is_set(self) -> bool:
        return self.function_class.name == "indicator"

    def assumptions(self) -> Iterator[str]:
        """What the answers so far take for granted."""
        if self._has_used_single_value and self.single_value_assumption:
            yield self.single_value_assumption
        if self.is_set and any(answer.point not in self.domain for answer in self.answers):
            yield IN_THE_SET

    def triples(self) -> list[Triple]:
        return [answer.triple for answer in self.answers]

    def is_known_at(self, x: Vector) -> bool:
        return (x._serial, False) in self._first

    def known_at(self, x: Vector) -> Answer:
        """The first answer at x. After a proximal step, its gradient is the one that step used."""
        return self._first.get((x._serial, False)) or self.ask(x)

    def measured_at(self, x: Vector) -> Answer:
        """As `known_at`, but a line search does not tell anyone which subgradient it used."""
        return self.ask(x) if (known := self.known_at(x)) in self._searched else known

    def ask(self, x: Vector, *, afresh: bool = False, adjoint: bool = False) -> Answer:
        """What an oracle says at x, each time the same; with `afresh`, any subgradient there."""
        key = x._serial, adjoint
        if not afresh and key in self._asked:
            return self._asked[key]
        if self.is_single_valued and key in self._first:
            self._has_used_single_value = True
            answer = self._first[key]
        else:
            answer = self._new_answer(x, adjoint)
        return answer if afresh else self._asked.setdefault(key, answer)

    def searched_at(self, x: Vector) -> Answer:
        """The subgradient that shows x to be the end of a line search."""
        self._searched.add(answer := self.ask(x, afresh=True))
        self.points.derived.append(Derived(f"search on {self.name}", (x,), (answer.triple.g,)))
        return answer

    def optimum(self) -> Answer:
        if self._minimizer is None:
            self._minimizer = self.record(self.points.new_solution(), None)
            self.domain.add(self._minimizer.point)
        return self._minimizer

    def record(self, x: Vector, gradient: Vector | None, *, adjoint: bool = False) -> Answer:
        """Take `gradient` to be a (sub)gradient at x."""
        space = self.points.space
        if (known := self._first.get((x._serial, adjoint))) is not None and self._has_free_values:
            value = known.value
        else:
            fixed = self.function_class._value_at(x, space.zero() if gradient is None else gradient)
            value = space.value() if fixed is None else fixed
        return self._keep(Answer(x, gradient, value, adjoint))

    @property
    def _has_free_values(self) -> bool:
        return bool(self.answers[0].value._values)

    def _new_answer(self, x: Vector, adjoint: bool) -> Answer:
        if not self.is_rigid:
            gradient = self.points.space.vector(is_point=self.maps_to_points)
            return self.record(x, gradient, adjoint=adjoint)
        start = (self.answers[0] if self.answers else self.optimum()).triple
        L, offset = self.function_class._curvatures()[0], x - start.x
        value = start.f + start.g @ offset + L / 2 * offset**2
        return self._keep(Answer(x, start.g + L * offset, value))

    def _keep(self, answer: Answer) -> Answer:
        self.answers.append(answer)
        self._first.setdefault((answer.point._serial, answer.is_adjoint), answer)
        return answer

    def vectors(self) -> Iterator[Vector]:
        return (answer.gradient for answer in self.answers if answer.gradient is not None)
