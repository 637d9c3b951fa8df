"""What functions and operators share: they are weighted sums of members of classes."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from flint import fmpq

from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar, Vector, same_vector
from pepcert.exact.conditions import Triple
from pepcert.exact.numbers import Constant, Number, constant, exact, is_number
from pepcert.model.draft import Draft
from pepcert.model.members import Answer, Member
from pepcert.model.noise import BY_MOMENTS, IN_EXPECTATION, compression_error


class Combination:
    def __init__(self, model: Draft, terms: Mapping[Member, fmpq]) -> None:
        self._model = model
        self._points = model._points
        self._space = model._space
        self._terms = {member: weight for member, weight in terms.items() if weight}
        self._solution: Vector | None = None
        self._backward_steps: dict[tuple[int, Any], list[tuple[Vector, Vector]]] = {}

    @property
    def L(self) -> Constant:
        """The class's Lipschitz constant. For a sum, that of its smooth terms."""
        return self._constant("L")

    @property
    def mu(self) -> Constant:
        """The class's modulus of strong convexity or monotonicity: 0 where it has none."""
        return self._constant("mu")

    @property
    def rho(self) -> Constant:
        """The modulus of weak convexity: 0 for a convex function, and L for a smooth one."""
        return self._constant("rho")

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        """The terms of a sum, each with its weight."""
        return tuple(self._model._wrap({member: weight}) for member, weight in self._terms.items())

    def mirror_step(self, x: Vector, direction: Vector) -> Vector:
        """The minimizer of <direction, y> + V(y, x) over the set, if a term is an indicator.

        V is the divergence of any mirror map that is 1-strongly convex; with a relatively smooth
        function, of the map to which it is relative.
        """
        sets = {m: fmpq(1) for m in self._terms if m.is_set}
        end: Vector = self._model._mirror.bregman_step(x, direction, self._model._wrap(sets))
        return end

    def stochastic_grad(self, x: Vector, *, variance: Number = 0, relative: Number = 0) -> Vector:
        """An unbiased estimate d of the gradient g, with E |d - g|^2 <= variance + relative |g|^2.

        Each call draws afresh. For an operator, g is its output.
        """
        g = self._ask(x).g
        return sum(self._noise(variance, relative, g**2), g)

    def _noise(self, variance: Any, relative: Any, size: Scalar, count: int = 1) -> list[Vector]:
        """So many pieces of one unbiased error, or none if it is zero."""
        fixed, share = self._level(variance, "variance"), self._level(relative, "relative")
        if not (fixed or share):
            return []
        first, *others = pieces = [self._space.vector(is_point=False) for _ in range(count)]
        self._model._noises += pieces
        self._model.require(sum((e**2 for e in others), first**2) <= fixed + share * size)
        self._model._relax(BY_MOMENTS)
        self._model._remarks[IN_EXPECTATION] = None
        return pieces

    def compressed(self, vector: Vector, error: Number) -> Vector:
        """Any c with |c - vector|^2 <= error |vector|^2, as keeping the largest entries gives."""
        share, vector = compression_error(error), self._points.checked(vector)
        if not share:
            return vector
        lost = self._space.vector(is_point=False)
        self._model.require(lost**2 <= share * vector**2)
        return vector - lost

    def __add__(self, other: Any) -> Any:
        if is_number(other) and other == 0:  # `sum` starts from 0.
            return self
        if not isinstance(other, Combination):
            raise InputError(f"cannot add {self!r} and {other!r:.40}")
        if other._model is not self._model:
            raise InputError("these functions belong to two different problems")
        terms = dict(self._terms)
        for member, weight in other._terms.items():
            terms[member] = terms.get(member, 0) + weight
        return self._model._wrap(terms)

    __radd__ = __add__

    def __mul__(self, factor: Any) -> Self:
        k = exact(factor, "the multiple of a function")
        return type(self)(
            self._model, {member: k * weight for member, weight in self._terms.items()}
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Self:
        if (k := exact(divisor, "the divisor of a function")) == 0:
            raise InputError("cannot divide a function by zero")
        return self * (1 / k)

    def __neg__(self) -> Self:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __repr__(self) -> str:
        names = " + ".join(member.name for member in self._terms)
        return f"<{type(self).__name__.lower()} {names or 0}>"

    def _constant(self, name: str) -> Constant:
        terms = [(member.function_class, weight) for member, weight in self._terms.items()]
        if len(terms) == 1 and terms[0][1] == 1:
            return terms[0][0]._constant(name)
        if name == "mu":
            least = self._least_curvature()
            return constant(0 if least is None else max(least, fmpq(0)))
        if name == "rho" and (least := self._least_curvature()) is not None:
            return constant(max(fmpq(0), -least))
        smooth = [abs(w) * L for cls, w in terms if (L := cls._curvatures()[1]) is not None]
        if name != "L" or not smooth:
            raise InputError(f"the method uses f.{name}, but this sum has no {name}")
        return constant(sum(smooth))

    def _least_curvature(self) -> fmpq | None:
        total = fmpq(0)
        for member, weight in self._terms.items():
            if (curvature := member.function_class._curvatures()[weight < 0]) is None:
                return None
            total += weight * curvature
        return total

    def _known_curvature(self) -> fmpq | None:
        """The least, if the classes bound it."""
        is_known = all(member.function_class._bounds_curvature for member in self._terms)
        return self._least_curvature() if is_known else None

    @property
    def _is_convex(self) -> bool:
        return (least := self._known_curvature()) is not None and least >= 0

    @property
    def _only_member(self) -> Member | None:
        """The member, if this is a positive multiple of one."""
        if len(self._terms) != 1:
            return None
        ((member, weight),) = self._terms.items()
        return member if weight > 0 else None

    def _admit(self, x: Vector) -> Vector:
        """Take it as given that every term is finite at x."""
        x = self._points.register(x)
        for member in self._terms:
            member.domain.add(x)
        return x

    def _is_in_the_sets(self, x: Vector) -> bool:
        return all(x in member.domain for member in self._terms if member.is_set)

    def _total(self, x: Vector, answers: list[Answer]) -> Triple:
        g, f = self._space.zero(), self._space.constant(0)
        if list(self._terms.values()) == [1]:
            return answers[0].triple
        for weight, answer in zip(self._terms.values(), answers, strict=True):
            g, f = g + weight * answer.triple.g, f + weight * answer.value
        return Triple(x, g, f)

    def _known_at(self, x: Vector) -> Triple:
        x = self._points.register(x)
        return self._total(x, [member.known_at(x) for member in self._terms])

    def _measured_at(self, x: Vector) -> Triple:
        x = self._points.register(x)
        return self._total(x, [member.measured_at(x) for member in self._terms])

    def _ask(self, x: Vector, *, afresh: bool = False, adjoint: bool = False) -> Triple:
        x = self._points.register(x)
        return self._total(
            x, [member.ask(x, afresh=afresh, adjoint=adjoint) for member in self._terms]
        )

    def _impose(self, x: Vector, gradient: Vector | None) -> Triple:
        """Take `gradient` to be a (sub)gradient at x; None, to be zero at a minimizer.

        One term's gradient is defined as the rest, so that the problem needs no equality.
        """
        x = self._admit(x)
        free = [m for m in self._terms if not (m.is_single_valued and m.is_known_at(x))]
        if not free:
            total = self._ask(x, afresh=True)
            self._model.require((total.g if gradient is None else total.g - gradient) ** 2 <= 0)
            return total
        last = max(
            reversed(free),
            key=lambda m: (
                m.has_free_gradients,
                not m.is_rigid,
                not m.is_single_valued,
            ),
        )
        answers = {m: m.ask(x, afresh=True) for m in self._terms if m is not last}
        if gradient is None and (answers or self._terms[last] < 0):
            gradient = self._space.zero()
        if gradient is not None and (answers or self._terms[last] != 1):
            others = sum(self._terms[m] * answer.triple.g for m, answer in answers.items())
            gradient = (gradient - others) / self._terms[last]
        answers[last] = last.record(x, gradient)
        return self._total(x, [answers[member] for member in self._terms])

    def _solve(self, gradient: Vector | None = None) -> Vector:
        """A point with a zero (sub)gradient. Asking for it assumes that there is one.

        With `gradient`, which is zero, the point is not marked as a minimizer.
        """
        if self._solution is None:
            if gradient is None and (member := self._only_member) is not None:
                self._solution = member.optimum().point
            else:
                self._solution = self._impose(self._points.new_solution(), gradient).x
            for member in self._terms:
                member.solutions.append(self._solution)
        return self._solution

    def _backward(self, x: Vector, step: Any) -> Vector:
        """The y with y + step * g = x for a (sub)gradient g at y."""
        size, x = self._step_size(step), self._points.checked(x)
        if size == 0 or not self._terms:
            return self._points.register(x)
        earlier = self._backward_steps.setdefault((x._fingerprint, size), [])
        if (end := next((end for start, end in earlier if same_vector(start, x)), None)) is None:
            end = self._backward_afresh(x, step).x
            earlier.append((x, end))
        return end

    def _backward_afresh(self, x: Vector, step: Any) -> Triple:
        (first, weight), *others = self._terms.items()
        if not others and first.is_rigid:
            start = (first.answers[0] if first.answers else first.optimum()).triple
            size, L = exact(step) * weight, first.function_class._curvatures()[0]
            return self._ask((x - size * (start.g - L * start.x)) / (1 + size * L))
        g = self._space.vector(is_point=False)
        return self._impose(x - step * g, g)

    def _step_size(self, step: Any) -> Any:
        """A rational, or in a step for every k a formula."""
        if self._space.coefficient(step) is None:
            raise InputError(f"the step of prox must be a known number, got {step!r:.40}")
        size = self._space.exact(step, "the step of prox")
        if size and not self._space.takes_as_positive(size):
            raise InputError(f"the step of prox must not be negative, got {step}")
        least = self._least_curvature()
        if least is None or (least < 0 and not self._space.takes_as_positive(1 + size * least)):
            raise InputError(
                f"on a nonconvex function the step of prox must be below 1/L (1/rho if it is "
                f"weakly convex), got {step}"
            )
        return size

    def _level(self, value: Any, name: str) -> Any:
        """The size of an error, which is not negative."""
        if (level := self._space.exact(value, name)) and not self._space.takes_as_positive(level):
            raise InputError(f"{name} must not be negative, got {value}")
        return level
