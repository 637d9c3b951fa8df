"""PEPit's `Function`, which stands for operators too."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pepcert.classes.custom import CustomClass
from pepcert.compat.pepit.expressions import (
    Constraint,
    Deferred,
    Expression,
    Linear,
    Point,
    PSDMatrix,
    owner,
)
from pepcert.errors import InputError
from pepcert.model.conditions import FunctionClass, Triple
from pepcert.model.function import Function as ModelFunction
from pepcert.model.operator import Operator

if TYPE_CHECKING:
    from pepcert.compat.pepit.pep import PEP

Triplet = tuple[Point, Point, Expression]


class Function(Linear):
    """A subclass of the user's states its conditions in `add_class_constraints`."""

    def __init__(
        self,
        is_leaf: bool = True,
        decomposition_dict: Any = None,
        reuse_gradient: bool = False,
        name: str | None = None,
    ) -> None:
        if not is_leaf:
            raise InputError("build a sum of functions with +, not from a decomposition_dict")
        self.reuse_gradient, self.name = reuse_gradient, name
        self.list_of_class_constraints: list[Any] = []
        self.list_of_class_psd: list[PSDMatrix] = []
        self._build = self._declare

    def _class_in(self, pep: PEP) -> FunctionClass:
        def conditions(_: Sequence[Triple]) -> Iterator[Any]:
            self.list_of_class_constraints, self.list_of_class_psd = [], []
            self.add_class_constraints()
            return (c._in(pep) for c in (*self.list_of_class_constraints, *self.list_of_class_psd))

        return CustomClass(conditions)

    def _extra_assumptions(self, pep: PEP) -> Iterator[Constraint]:
        """What this class adds to pepcert's, made at each solve."""
        return iter(())

    def _declare(self, pep: PEP) -> Any:
        cls, problem = self._class_in(pep), pep.problem
        declared = problem.operator(cls) if cls._is_operator else problem.function(cls)
        for member in declared._terms:
            member.is_single_valued |= self.reuse_gradient
        problem._deferred.append(lambda: (c._in(pep) for c in self._extra_assumptions(pep)))
        return declared

    def _kind(self) -> type[Deferred]:
        return Function

    def _with(self, *operands: Any) -> tuple[PEP, Any]:
        """The problem, and this function in it."""
        if (pep := owner(self, *operands)) is None:
            raise InputError("declare the function with problem.declare_function before using it")
        return pep, self._in(pep)

    def _as_function(self, *operands: Any) -> tuple[PEP, ModelFunction]:
        """PEPit lets every step take an operator as well."""
        pep, combination = self._with(*operands)
        return pep, ModelFunction(pep.problem, combination._terms)

    def add_class_constraints(self) -> None:
        raise InputError(f"{type(self).__name__} must define add_class_constraints")

    @property
    def list_of_points(self) -> list[Triplet]:
        pep, f = self._with()
        return [triplet(pep, sample) for member in f._terms for sample in member.triples()]

    @property
    def list_of_stationary_points(self) -> list[Triplet]:
        pep, f = self._with()
        return [triplet(pep, a.triple) for m in f._terms for a in m.answers if a.gradient is None]

    def add_constraints_from_one_list_of_points(
        self,
        list_of_points: list[Triplet],
        constraint_name: str,
        set_class_constraint_i: Callable[..., Constraint],
    ) -> None:
        self.list_of_class_constraints += [set_class_constraint_i(*i) for i in list_of_points]

    def add_constraints_from_two_lists_of_points(
        self,
        list_of_points_1: list[Triplet],
        list_of_points_2: list[Triplet],
        constraint_name: str,
        set_class_constraint_i_j: Callable[..., Constraint],
        symmetry: bool = False,
    ) -> None:
        self.list_of_class_constraints += [
            set_class_constraint_i_j(*i, *j) for i in list_of_points_1 for j in list_of_points_2
        ]

    def add_constraint(self, constraint: Constraint, name: str | None = None) -> None:
        self._with()[0].add_constraint(constraint, name)

    def add_psd_matrix(self, matrix_of_expressions: Any, name: str | None = None) -> PSDMatrix:
        return self._with()[0].add_psd_matrix(matrix_of_expressions, name)

    def add_point(self, triplet: Triplet) -> None:
        pep, f = self._with(*triplet)
        x, g, value = (part._in(pep) for part in triplet)
        known = f._impose(x, g).f
        if not any(member.function_class._is_operator for member in f._terms):
            pep.add_constraint(Expression._of(pep, known - value) == 0)

    def oracle(self, point: Point) -> tuple[Point, Expression]:
        pep, f = self._with(point)
        return triplet(pep, f._ask(point._in(pep), afresh=True))[1:]

    def gradient(self, point: Point, name: str | None = None) -> Point:
        g = self.oracle(point)[0]
        g.set_name(name)
        return g

    subgradient = gradient

    def value(self, point: Point, name: str | None = None) -> Expression:
        pep, f = self._with(point)
        return Expression._of(pep, f._known_at(point._in(pep)).f, name)

    __call__ = value

    def stationary_point(
        self, return_gradient_and_function_value: bool = False, name: str | None = None
    ) -> Any:
        pep, f = self._with()
        is_minimal = all(member.function_class._stationary_is_minimal for member in f._terms)
        zero = None if is_minimal else pep.problem._space.zero()
        found = triplet(pep, f._impose(pep.problem._points.new_solution(), zero), name)
        return found if return_gradient_and_function_value else found[0]

    def fixed_point(self, name: str | None = None) -> Triplet:
        pep, f = self._with()
        x = Operator(pep.problem, f._terms).fixed_point()
        return triplet(pep, f._known_at(x), name)


def triplet(pep: PEP, sample: Triple, name: str | None = None) -> Triplet:
    return Point._of(pep, sample.x, name), Point._of(pep, sample.g), Expression._of(pep, sample.f)
