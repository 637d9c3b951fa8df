"""The base of PEPit's classes. Each names one of pepcert's, and lists its conditions."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pepcert.classes.auxiliary import Unrestricted
from pepcert.compat.pepit.expressions import (
    Constraint,
    Context,
    Expression,
    PSDMatrix,
    cannot_change,
)
from pepcert.compat.pepit.function import Function
from pepcert.compat.pepit.samples import Table, table
from pepcert.exact.conditions import Condition
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_float
from pepcert.model.problem import DerivedClass
from pepcert.model.written_out import slack

# The methods in which PEPit's classes state their conditions.
_PEPITS_CONDITION = re.compile(
    r"set_((anti)?symmetric_linear|cocoercivity|diagonal_linear|diameter|eb|(fenchel_)?value|rsi"
    r"|infimal_displacement_vector|lipschitz_continuity|nonexpansiveness|radius|symmetry|smoothness"
    r"|(smoothness_|qg_)?(strong_)?convexity|(strong_|negative_co)?monotonicity"
    r"|(smoothness_|upper_)?quadratic_lojasiewicz)(_constraints?)?_i(_j)?"
)
# PEPit's names, where one serves every class. A star says that its table is our transpose.
_NAMES = {
    "normal": "convexity",
    "support": "convexity*",
    "growth": "qg_convexity*",
    "secant": "rsi*",
    "error-bound": "eb*",
    "lipschitz": "lipschitz_continuity",
    "monotone": "monotonicity",
    "cocoercive": "cocoercivity",
    "lojasiewicz": "quadratic_lojasiewicz",
    "skew-symmetry": "antisymmetric_linearity",
}


class Declared(Function):
    #: PEPit's names for conditions, where they are this class's own or come first in its list.
    _names: ClassVar[Mapping[str, str]] = {}
    #: The class's conditions, once a script has asked for them.
    _built_in: BuiltIn | None = None

    def __init__(
        self, function_class: FunctionClass, options: dict[str, Any], **constants: Any
    ) -> None:
        super().__init__(**options)
        self._class, self._constants = function_class, constants
        self._added: list[Any] = []
        vars(self).update(constants)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self).get("_constants", ()) and value != self._constants[name]:
            raise cannot_change(name, "declare a function with the new value")
        super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        if name == "list_of_class_constraints":  # There are n^2, so they are made on request.
            own, matrices = self._written_out().constraints, self._written_out().matrices
            self._made = [*own, *self._made, *matrices]
            self._generated_psd += matrices
            vars(self)["list_of_class_psd"] += matrices
            return vars(self).setdefault(name, [*own, *self._added])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    @property
    def list_of_class_psd(self) -> Any:
        _ = self.list_of_class_constraints
        return vars(self)["list_of_class_psd"]

    @list_of_class_psd.setter
    def list_of_class_psd(self, matrices: Any) -> None:
        vars(self)["list_of_class_psd"] = matrices

    def _written_out(self) -> BuiltIn:
        if self._built_in is None:
            self._built_in = BuiltIn(self, self._problem_of(), self._names)
        return self._built_in

    def _all_tables(self) -> dict[str, Table]:
        if self._basis is None:
            return self._tables
        _ = self.list_of_class_constraints
        return self._written_out().tables | self._tables

    def _listed_conditions(self) -> list[Any]:
        is_hidden = "list_of_class_constraints" not in vars(self)
        return [*(self._added if is_hidden else ()), *super()._listed_conditions()]

    def _class_in(self, pep: Context) -> FunctionClass:
        return self._class

    def add_class_constraints(self) -> None:
        """The checker has them. A subclass may call this, and add conditions of its own."""
        self._has_kept_conditions = True

    def _extra_assumptions(self) -> Iterator[Constraint]:
        """What this class adds to pepcert's."""
        return iter(())

    def _generate(self) -> None:
        self._has_kept_conditions, self._built_in = False, None
        super()._generate()
        is_overridden = any(_PEPITS_CONDITION.fullmatch(name) for name in dir(self))
        if is_overridden or not self._has_kept_conditions:
            inherited = f"the conditions that {type(self).__name__} inherits"
            raise cannot_change(inherited, "subclass Function itself")
        self._added = vars(self).pop("list_of_class_constraints")

    def _class_constraints(self, is_on: Callable[[Any], bool]) -> list[Any]:
        listed, problem = super()._class_constraints(is_on), self._problem_of().problem
        member, present = self._value._only_member, set(listed)
        is_listed = "list_of_class_constraints" in vars(self)  # Perhaps by the script itself.
        own = [*self._written_out().constraints, *self._written_out().matrices] if is_listed else []
        off = [c for c in own if not (c in present and is_on(c))]
        if is_listed:
            self._written_out().prune(off)
        stated = vars(self).setdefault("_stated", member.stated_class)
        # What is left of a pruned class stands in the certificate as assumptions.
        member.stated_class = Unrestricted() if off else stated
        problem._relaxations.pop(reason := f"a script has pruned the class of {member.name}", None)
        if off:
            problem._relax(reason)
        in_class = set(own)
        if added := [c for c in listed if c not in in_class]:
            problem._relax("a script has added conditions to a class")
        return [*(listed if off else added), *self._extra_assumptions()]


def finite(number: Any) -> Any:
    """PEPit writes infinity for a bound that is absent."""
    return None if number == math.inf else number


class BuiltIn:
    """The conditions of one of pepcert's classes, written out for a script to read or prune."""

    def __init__(self, f: Function, pep: Context, own_names: Mapping[str, str]) -> None:
        self._f, self._pep, self._member = f, pep, f._value._only_member
        cls, self._known = self._member.function_class, (None, dict[Any, float]())
        # With mu = L the leaves themselves meet the conditions.
        conditions = {} if isinstance(cls, DerivedClass) or cls._rigid else cls._conditions()
        pep._ledger.update()
        self._triples = self._member.triples()
        self._triplets: list[Any] = [
            (*map(pep._ledger.point, t[:2]), None)
            if answer.is_adjoint
            else f._samples.add(t, pep._ledger, f._value)
            for answer, t in zip(self._member.answers, self._triples, strict=True)
        ]
        self.pruned: set[Constraint] = set()
        self.tables: dict[str, Table] = {}
        self.matrices: list[PSDMatrix] = []
        for key in dict.fromkeys([*(key for key in own_names if key in conditions), *conditions]):
            self._write(key, conditions[key], own_names.get(key, _NAMES.get(key, key)))
        self.constraints = [c for each in self.tables.values() for c in each.constraints]
        if isinstance(cls, DerivedClass):
            self.constraints += map(
                pep._program.wrapped, cls._assumptions(pep.problem, self._triples)
            )

    def prune(self, off: list[Any]) -> None:
        is_whole = self.matrices or isinstance(self._member.function_class, DerivedClass)
        if off and (is_whole or any(c.equality_or_inequality == "equality" for c in off)):
            what = "the equalities of a class, or the conditions of a linear or block class"
            raise cannot_change(what, "subclass Function itself")
        self.pruned = set(off)

    def _in_role(self, role: str) -> list[int]:
        first = {id(triplet): k for k, triplet in reversed([*enumerate(self._triplets)])}
        answers = self._member.answers
        found = [k for k in sorted(first.values()) if answers[k].is_adjoint == (role == "adjoint")]
        found = [k for k in found if role != "minimizer" or answers[k].gradient is None]
        return found[:1] if role == "first" else found

    def _write(self, key: str, condition: Condition, name: str) -> None:
        """The first two samples give the rows and columns, and each choice of the rest a table."""
        roles, order = condition.roles, -1 if name.endswith("*") else 1
        axes = [self._in_role(role) for role in roles[:2] if role != "first"][::order]
        is_equality = condition.kind == "equality" and roles[:2] == ("sample", "sample")
        # The sign with which the condition on (j, i) repeats that on (i, j), or 0 if it does not.
        is_even = condition.is_symmetric and self._member.function_class._is_operator
        sign = 1 if is_even else -is_equality

        def at(*samples: int) -> Any:
            return slack(condition, [self._triples[k] for k in samples])

        def add(name: str, axes: list[list[int]], chosen: Callable[..., list[int]]) -> None:
            def make(*places: int) -> Constraint:
                samples = chosen(*(axis[k] for axis, k in zip(axes, places, strict=True)))
                made = Constraint(Expression._of(self._pep, -at(*samples)), condition.kind)
                made._weight = partial(self._weight, made, key, samples, sign * (len(axes) - 1))
                return made

            triplets = [[self._triplets[k] for k in axis] for axis in axes]
            found = table(self._f._title, name, triplets, make, is_symmetric=bool(sign))
            if found.constraints or key != "global-minimum":
                self.tables[name] = found

        for count, rest in enumerate(itertools.product(*map(self._in_role, roles[len(axes) :]))):
            if condition.kind != "matrix":
                title = name.rstrip("*") + f"_{count}" * bool(count)
                add(title, axes, lambda *pair, rest=rest: [*pair[::order], *rest])
            elif rows := axes[0]:
                entries = [[(at(i, j, *rest) + at(j, i, *rest)) / 2 for j in rows] for i in rows]
                made = PSDMatrix([Expression._of(self._pep, e) for e in row] for row in entries)
                made._weight = partial(self._weights, made, key, rows, rest)
                self.matrices.append(made)
        if is_equality and is_even:
            add("diagonal_linearity", axes[:1], lambda k: [k, k])

    def _weights(self, made: Any, key: str, rows: list[int], rest: tuple[int, ...]) -> Any:
        return (
            np.array([[self._weight(made, key, [i, j, *rest], 1) for j in rows] for i in rows]) / 2
        )

    def _weight(self, made: Constraint, key: str, samples: list[int], sign: int) -> float | None:
        """None for what is left of a pruned class, which is constraints like any others."""
        statement, multipliers = self._pep._program.proof()
        number = self._pep.problem._members.index(self._member)
        if isinstance(statement.functions[number].function_class, Unrestricted):
            return 0.0 if made in self.pruned else None
        if self._known[0] is not multipliers:
            weights: dict[Any, float] = defaultdict(float)
            for (function, name, places), weight in multipliers.conditions.items():
                if function == number and max(places) < len(self._triplets):
                    weights[name, *(id(self._triplets[k]) for k in places)] += to_float(weight)
            self._known = multipliers, weights
        own, known = [id(self._triplets[k]) for k in samples], self._known[1]
        return known.get((key, *own), 0.0) + sign * known.get((key, *own[1::-1], *own[2:]), 0.0)
