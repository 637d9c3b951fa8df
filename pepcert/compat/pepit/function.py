"""PEPit's `Function`, which stands for operators too, and its interpolator."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pepcert.compat.pepit.expressions import (
    Constrained,
    Constraint,
    Context,
    Deferred,
    Expression,
    Linear,
    Point,
    PSDMatrix,
    cannot_change,
    newest_problem,
    owner,
)
from pepcert.compat.pepit.samples import Samples, Table, Triplet, duals, table
from pepcert.errors import InputError, unknown_name
from pepcert.exact.algebra import Vector, same_vector
from pepcert.exact.conditions import Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import is_number
from pepcert.model.derived_classes import CustomClass
from pepcert.model.members import Answer
from pepcert.model.operator import Operator
from pepcert.runs.interpolant import Interpolant

_NO_CONSTANTS = ("counter", "_has_kept_conditions")
_OPTIONS = ("lowest", "highest")


class Function(Linear, Constrained):
    """A subclass of the user's states its conditions in `add_class_constraints`."""

    _is_leaf = False

    def __init__(
        self,
        is_leaf: bool = True,
        decomposition_dict: Any = None,
        reuse_gradient: bool = False,
        name: str | None = None,
    ) -> None:
        if not is_leaf:
            raise InputError("build a sum of functions with +, not from a decomposition_dict")
        self.reuse_gradient, self.name, self._is_leaf = reuse_gradient, name, True
        self.list_of_class_constraints: list[Any] = []
        self.list_of_class_psd: list[PSDMatrix] = []
        self._generated_psd: list[PSDMatrix] = []
        self._tables: dict[str, Table] = {}
        self._frames: dict[str, Any] = {}
        #: The class's constraints as they were made, and what they were made from.
        self._made: list[Any] = []
        self._basis: object = None
        self._build = self._declare

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("list_of_points", "list_of_stationary_points"):
            raise cannot_change(name, "add a sample with add_point")
        if name == "reuse_gradient" and self._pep and value != vars(self).get(name):
            raise cannot_change(name, "give it to declare_function")
        super().__setattr__(name, value)

    def _class_in(self, pep: Context) -> FunctionClass:
        return CustomClass(lambda _: ())  # Its conditions join the script's other constraints.

    def _declare(self, pep: Context) -> Any:
        cls, problem = self._class_in(pep), pep.problem
        declared = problem.operator(cls) if cls._is_operator else problem.function(cls)
        for member in declared._terms:
            is_implied = member.is_single_valued and not member.single_value_assumption
            member.is_single_valued = is_implied or self.reuse_gradient
        pep._ledger.declare(declared, self._samples)
        return declared

    def _in(self, pep: Context) -> Any:
        if self._pep is None:
            pep._functions.append(self)
        return super()._in(pep)

    def _kind(self) -> type[Deferred]:
        return Function

    def _problem_of(self, *operands: Any) -> Context:
        return self._with(*operands)[0]

    def _with(self, *operands: Any) -> tuple[Context, Any]:
        """The problem, and this function in it."""
        if (pep := owner(self, *operands)) is None:
            raise InputError("declare the function with problem.declare_function before using it")
        return pep, self._in(pep)

    @cached_property
    def counter(self) -> int | None:
        """Its number among the leaf functions of its problem."""
        leaves = [f for f in (self._pep or newest_problem())._functions if f._is_leaf]
        found = (k for k, f in enumerate(leaves) if f is self)
        return next(found, len(leaves)) if self._is_leaf else None

    def get_is_leaf(self) -> bool:
        return self._is_leaf

    @property
    def _title(self) -> str:
        return f"IC_{self.name or f'Function_{self.counter}'}"

    @property
    def tables_of_constraints(self) -> dict[str, Any]:
        """A data frame for each condition, by name. A class of the script's own may add to it."""
        for name, found in self._all_tables().items():
            if name not in self._frames:
                self._frames[name] = found.frame()
        return self._frames

    @tables_of_constraints.setter
    def tables_of_constraints(self, frames: dict[str, Any]) -> None:
        self._frames = frames

    def _all_tables(self) -> dict[str, Table]:
        return self._tables

    def get_class_constraints_duals(self) -> dict[str, Any]:
        self._solved()
        return duals(self.tables_of_constraints)

    def get_interpolator(self, options: str = "lowest") -> Interpolator:
        return Interpolator(self, options)

    def set_class_constraints(self) -> None:
        self._refresh()

    def _listed_conditions(self) -> list[Any]:
        return [*vars(self).get("list_of_class_constraints", ()), *vars(self)["list_of_class_psd"]]

    def _is_edited(self) -> bool:
        return {c for c in self._listed_conditions() if c.activated} != set(self._made)

    def _refresh(self) -> None:
        """They are made again only if they would differ, so that a script's edits of them last."""

        def basis() -> object:
            own = {key: c for key, c in vars(self).items() if key not in _NO_CONSTANTS}
            return len(self.list_of_points), {key: c for key, c in own.items() if is_number(c)}

        self._problem_of()._ledger.update()
        if self._basis != basis():
            if self._basis is not None and self._is_edited():
                raise cannot_change("a class's conditions, since its function has changed too")
            self._generate()
            self._basis = basis()
            self._made = [c for c in self._listed_conditions() if c.activated]

    def _class_constraints(self, is_on: Callable[[Any], bool]) -> list[Any]:
        """Those that the problem has to be given."""
        self._refresh()
        return self._listed_conditions()

    def _generate(self) -> None:
        """As in PEPit, the matrices that a script has put into the list stay."""
        own = [m for m in vars(self)["list_of_class_psd"] if m not in self._generated_psd]
        self.list_of_class_constraints, self.list_of_class_psd = [], [*own]
        self._tables, self._frames = {}, {}
        self.add_class_constraints()
        self._generated_psd = [matrix for matrix in self.list_of_class_psd if matrix not in own]

    def add_class_constraints(self) -> None:
        raise InputError(f"{type(self).__name__} must define add_class_constraints")

    @cached_property
    def _samples(self) -> Samples:
        return Samples()

    def _listed(self, sample: Triple, name: str | None = None) -> Triplet:
        """The triplet of a sample that was just taken. `name` is for its point."""
        pep, f = self._with()
        pep._ledger.update()
        found = self._samples.add(sample, pep._ledger, f)
        found[0].set_name(name or found[0].name)
        return found

    def _imposed(self, x: Vector, gradient: Vector, name: str | None = None) -> Triplet:
        _, f = self._with()
        is_minimal = all(member.function_class._stationary_is_minimal for member in f._terms)
        is_zero = same_vector(gradient, gradient._space.zero())
        return self._listed(f._impose(x, None if is_minimal and is_zero else gradient), name)

    @property
    def list_of_points(self) -> list[Triplet]:
        return self._samples.all

    @property
    def list_of_stationary_points(self) -> list[Triplet]:
        return self._samples.stationary

    def add_constraints_from_one_list_of_points(
        self,
        list_of_points: list[Triplet],
        constraint_name: str,
        set_class_constraint_i: Callable[..., Constraint],
    ) -> None:
        self._add_table(
            constraint_name, [list_of_points], lambda i: set_class_constraint_i(*list_of_points[i])
        )

    def add_constraints_from_two_lists_of_points(
        self,
        list_of_points_1: list[Triplet],
        list_of_points_2: list[Triplet],
        constraint_name: str,
        set_class_constraint_i_j: Callable[..., Constraint],
        symmetry: bool = False,
    ) -> None:
        """For each pair of different samples; with `symmetry`, in one order only."""
        self._add_table(
            constraint_name,
            [list_of_points_1, list_of_points_2],
            lambda i, j: set_class_constraint_i_j(*list_of_points_1[i], *list_of_points_2[j]),
            is_symmetric=symmetry,
        )

    def _add_table(self, name: str, *given: Any, **options: Any) -> None:
        self._tables[name] = made = table(self._title, name, *given, **options)
        self.list_of_class_constraints += made.constraints

    def add_point(self, triplet: Triplet) -> None:
        pep, f = self._with(*triplet)
        x, g, value = pep._ledger.sampled(triplet[0]), triplet[1]._in(pep), triplet[2]._in(pep)
        member = f._only_member if self._is_leaf else None
        if member is None or member.is_rigid:
            found = self._imposed(x, g)
        elif member.is_known_at(x) and not member.function_class._differentiable:
            found = self._listed(member.record(f._admit(x), g).triple)
        elif member.is_known_at(x) or not (value._values or member.answers):
            found = self._imposed(x, g)  # A first value that is known would pass for the class's.
        else:  # The script's value serves, so that no leaf is made.
            cls = member.function_class
            if cls._is_operator:
                pep._ledger.operator_values[member, x._serial] = value
            is_minimizer = cls._stationary_is_minimal and same_vector(g, g._space.zero())
            own = value if (fixed := cls._value_at(x, g)) is None else fixed
            answer = member._keep(Answer(f._admit(x), None if is_minimizer else g, own))
            found = self._listed(answer.triple)
            if fixed is None or cls._is_operator:
                return
        pep.problem.require(found[2]._in(pep) == value)

    def oracle(self, point: Point) -> tuple[Point, Expression]:
        pep, f = self._with(point)
        return self._listed(f._ask(pep._ledger.sampled(point), afresh=True))[1:]

    def gradient(self, point: Point, name: str | None = None) -> Point:
        g = self.oracle(point)[0]
        g.set_name(name or g.name)
        return g

    subgradient = gradient

    def value(self, point: Point, name: str | None = None) -> Expression:
        pep, f = self._with(point)
        value = self._listed(f._known_at(pep._ledger.sampled(point)))[2]
        value.set_name(name or value.name)
        return value

    __call__ = value

    def stationary_point(
        self, return_gradient_and_function_value: bool = False, name: str | None = None
    ) -> Any:
        found = self._stationary(name)
        return found if return_gradient_and_function_value else found[0]

    def _stationary(self, name: str | None) -> Triplet:
        problem = self._with()[0].problem
        return self._imposed(problem._points.new_solution(), problem._space.zero(), name)

    def fixed_point(self, name: str | None = None) -> Triplet:
        pep, f = self._with()
        return self._listed(f._known_at(Operator(pep.problem, f._terms).fixed_point()), name)


class Interpolator:
    """The least or the greatest function of the class through the worst case's samples."""

    def __init__(self, func: Any, options: str) -> None:
        if options not in _OPTIONS:
            raise unknown_name("option", options, _OPTIONS)
        self.func, self.options = func, options

    @property
    def d(self) -> int:
        return len(self.func.list_of_points[0][0].eval())

    def evaluate(self, x: ArrayLike) -> float:
        """The value at x. Coordinates that are left out are zero."""
        cls = self.func._value._only_member.function_class if self.func._is_leaf else None
        is_smooth = cls is not None and cls._curvatures()[1] is not None
        if cls is None or not cls._by_curvature or not (is_smooth or self.options == "lowest"):
            raise InputError("this interpolator is not built; use problem.result.worst_case")
        if (point := np.ravel(np.asarray(x, float))).size > self.d:
            raise InputError(f"a point has at most {self.d} coordinates, got {point.size}")
        columns = zip(*self.func.list_of_points, strict=True)
        found = Interpolant(
            cls, *(np.array([each.eval() for each in column]) for column in columns)
        )
        point = np.pad(point, (0, self.d - point.size))
        return found.lowest(point) if self.options == "lowest" else found.at(point)[0]

    __call__ = evaluate
