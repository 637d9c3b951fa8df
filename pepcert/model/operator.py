"""An unknown operator."""

from __future__ import annotations

from pepcert.errors import InputError
from pepcert.exact.algebra import Vector
from pepcert.exact.numbers import Constant, Number
from pepcert.model.combination import Combination


class Operator(Combination):
    """An unknown operator, called as A(x). `Problem.operator` makes one.

    Operators add and scale. A function in such a sum stands for its subdifferential.
    """

    @property
    def beta(self) -> Constant:
        """The class's modulus of cocoercivity."""
        return self._constant("beta")

    def __call__(self, x: Vector) -> Vector:
        """A(x), or any one element of it: the same at each call with that point."""
        return self._ask(x).g

    def adjoint(self, y: Vector) -> Vector:
        """The adjoint of a linear operator, applied to y."""
        signs = {"linear": None, "symmetric": 1, "skew-symmetric": -1}
        total = self._space.zero()
        for member, weight in self._terms.items():
            if (kind := member.function_class.name) not in signs:
                raise InputError(f"an operator of the class {kind!r} has no adjoint")
            answer = member.ask(self._points.register(y), adjoint=signs[kind] is None)
            total = total + weight * (signs[kind] or 1) * answer.triple.g
        return total

    def resolvent(self, x: Vector, step: Number = 1) -> Vector:
        """(I + step A)^-1 (x)."""
        return self._backward(x, step)

    prox = resolvent

    def zero(self) -> Vector:
        """A point where A is zero. Asking for it assumes that there is one."""
        is_minimal = all(m.function_class._stationary_is_minimal for m in self._terms)
        return self._solve(None if is_minimal else self._space.zero())

    def fixed_point(self) -> Vector:
        """A new point with A(x) = x. Asking for it assumes that there is one."""
        if list(self._terms.values()) == [1]:
            next(iter(self._terms)).maps_to_points = True
        x = self._points.new_solution()
        return self._impose(x, x).x
