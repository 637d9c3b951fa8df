"""The base of PEPit's classes. Each names one of pepcert's, and lists its conditions."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from pepcert.classes.auxiliary import Unrestricted
from pepcert.compat.pepit.expressions import Constraint, Context, Expression, cannot_change
from pepcert.compat.pepit.function import Function
from pepcert.compat.pepit.samples import Table, table
from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_float
from pepcert.model.problem import DerivedClass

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
            own = self._written_out().constraints
            self._made = [*own, *self._made]
            return vars(self).setdefault(name, [*own, *self._added])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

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
        own = self._built_in.constraints if self._built_in else []
        if self._built_in is None and "list_of_class_constraints" in vars(self):
            own = self._written_out().constraints  # The script has put a list in their place.
        off = [c for c in own if not (c in present and is_on(c))]
        if any(c.equality_or_inequality == "equality" for c in off):
            raise cannot_change("the equalities of a class", "subclass Function itself")
        if self._built_in is not None:
            self._built_in.pruned = set(off)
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
        conditions = cls._conditions()
        if (
            isinstance(cls, DerivedClass)
            or cls._rigid
            or any(c.kind == "matrix" or len(c.roles) > 2 for c in conditions.values())
        ):
            raise InputError(
                f"the conditions of this {type(f).__name__} are not listed, and cannot be switched "
                "off. `problem.result.multipliers` and `write_proof(problem.result)` show those "
                "that the proof uses; to choose others, write a subclass of Function"
            )
        pep._ledger.update()
        self._triples = self._member.triples()
        self._triplets = [f._samples.add(t, pep._ledger, f._value) for t in self._triples]
        self.pruned: set[Constraint] = set()
        self.tables: dict[str, Table] = {}
        for key in dict.fromkeys([*(key for key in own_names if key in conditions), *conditions]):
            condition = conditions[key]
            name = own_names.get(key, _NAMES.get(key, key))
            if (found := self._table(key, condition, name)).constraints or key != "global-minimum":
                self.tables[name.rstrip("*")] = found
        self.constraints = [c for each in self.tables.values() for c in each.constraints]

    def _table(self, key: str, condition: Condition, name: str) -> Table:
        answers, order = self._member.answers, -1 if name.endswith("*") else 1
        first = {id(triplet): k for k, triplet in reversed([*enumerate(self._triplets)])}
        axes = [
            [k for k in sorted(first.values()) if role == "sample" or answers[k].gradient is None]
            for role in condition.roles[::order]
        ]
        is_symmetric = condition.is_symmetric and self._member.function_class._is_operator

        def make(*places: int) -> Constraint:
            samples = [axis[k] for axis, k in zip(axes, places, strict=True)][::order]
            slack = _placed(condition, [self._triples[k] for k in samples])
            made = Constraint(Expression._of(self._pep, -slack), condition.kind)
            made._weight = partial(self._weight, made, key, samples, is_symmetric)
            return made

        samples = [[self._triplets[k] for k in axis] for axis in axes]
        return table(self._f._title, name.rstrip("*"), samples, make, is_symmetric=is_symmetric)

    def _weight(
        self, made: Constraint, key: str, samples: list[int], is_symmetric: bool
    ) -> float | None:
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
        own = [id(self._triplets[k]) for k in samples]
        return sum(
            self._known[1].get((key, *ids), 0.0) for ids in [own, own[::-1]][: 1 + is_symmetric]
        )


def _placed(condition: Condition, triples: Sequence[Triple]) -> Scalar:
    vectors, form = [v for triple in triples for v in triple[:2]], condition.form
    space = vectors[0]._space

    def vector(linear: Mapping[int, Any]) -> Any:
        return sum((vectors[k] * c for k, c in linear.items()), space.zero())

    values = (triples[k].f * c for k, c in form.values.items())
    products = (vector(u) @ vector(v) * c for c, u, v in form.products)
    return sum([*values, *products], space.constant(form.constant))
