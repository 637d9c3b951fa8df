"""A worst-case problem under construction."""

from __future__ import annotations

from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar, Space, Vector
from pepcert.model.conditions import FunctionClass, check_class
from pepcert.model.freezing import freeze
from pepcert.model.function import Function, Points
from pepcert.model.statement import Statement, check_name


class Model:
    """Functions, points, constraints and an objective. `pepcert.Problem` adds the solving."""

    def __init__(self) -> None:
        self._space = Space()
        self._points = Points(self._space)
        self._functions: list[Function] = []
        self._constraints: list[Scalar] = []
        self._objectives: tuple[Scalar, ...] = ()

    def function(self, function_class: FunctionClass, name: str | None = None) -> Function:
        """Add an unknown function of the class."""
        check_class(function_class)
        taken = {function._name for function in self._functions}
        if name is None:
            name = next(n for k in range(len(taken) + 1) if (n := f"f{k or ''}") not in taken)
        if check_name(name) in taken:
            raise InputError(f"this problem already has a function named {name!r}")
        self._functions.append(Function(self._points, function_class, name))
        return self._functions[-1]

    def point(self, name: str | None = None) -> Vector:
        """Add an unknown point."""
        if name is not None and check_name(name) in self._points.names.values():
            raise InputError(f"this problem already has a point named {name!r}")
        return self._points.new(name)

    def require(self, constraint: Constraint) -> None:
        """Assume an inequality, such as `(x0 - x_star) ** 2 <= 1`."""
        if not isinstance(constraint, Constraint):
            raise InputError(
                f"expected an inequality in the problem's unknowns, got {constraint!r:.40}"
            )
        self._space.claim(constraint.slack)
        self._constraints.append(constraint.slack)

    def maximize(self, objective: Scalar, *others: Scalar) -> None:
        """Ask for the worst case of `objective`, or of the least among several."""
        for scalar in (objective, *others):
            if not isinstance(scalar, Scalar):
                raise InputError(
                    f"an objective is a scalar in the problem's unknowns, got {scalar!r:.40}"
                )
            self._space.claim(scalar)
        self._objectives = (objective, *others)

    def _statement(self) -> Statement:
        if not self._objectives:
            raise InputError("the problem has no objective: call maximize first")
        return freeze(self._points, self._functions, self._constraints, self._objectives)
