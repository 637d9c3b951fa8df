"""A worst-case problem under construction."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

from flint import fmpq

from pepcert.classes.auxiliary import MirrorMap, Unrestricted
from pepcert.classes.structured import SmoothLojasiewicz
from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar, Vector
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.statement import check_name
from pepcert.model.draft import Assumption, Draft
from pepcert.model.families import for_every_alpha
from pepcert.model.freezing import Frozen, freeze
from pepcert.model.function import Function
from pepcert.model.members import Member
from pepcert.model.noise import orthogonality
from pepcert.model.operator import Operator
from pepcert.model.updates import notes_on


@dataclass(frozen=True)
class DerivedClass(FunctionClass):
    """A class that the checker does not know, and that a statement has to put in other terms."""

    #: Whether the constants are measured against the mirror map, and not against the norm.
    _is_relative: ClassVar[bool] = False

    def _conditions(self) -> dict[str, Condition]:
        return {}

    def _as_stated(self) -> FunctionClass:
        """The class that a certificate names, beside the assumptions."""
        return Unrestricted()

    def _assumptions(self, model: Model, samples: Sequence[Triple]) -> Iterable[Assumption]:
        return ()

    def _new_member(self, model: Model, name: str) -> Member:
        return model._sampled(self, name, self._as_stated())


def only_necessary(cls: FunctionClass) -> str:
    return f"the conditions of the class {cls.name} are only necessary"


def _is_relative(cls: FunctionClass) -> bool:
    return isinstance(cls, DerivedClass) and cls._is_relative


class Model(Draft):
    """Functions, points, constraints and an objective. `pepcert.Problem` adds the solving."""

    _objectives: tuple[Scalar, ...] = ()

    def function(self, function_class: FunctionClass, name: str | None = None) -> Function:
        """Add an unknown function of the class."""
        check_class(function_class)
        if function_class._is_operator:
            raise InputError(f"{function_class!r} is a class of operators: use problem.operator")
        return Function(self, self._add(function_class, name))

    def operator(self, operator_class: FunctionClass, name: str | None = None) -> Operator:
        """Add an unknown operator of the class. A class of functions gives a subdifferential."""
        check_class(operator_class)
        return Operator(self, self._add(operator_class, name))

    def point(self, name: str | None = None) -> Vector:
        """Add an unknown point."""
        if name is not None and check_name(name) in self._points.names.values():
            raise InputError(f"this problem already has a point named {name!r}")
        return self._points.new(name)

    def direction(self) -> Vector:
        """Add an unknown vector that does not move with the origin, such as a velocity."""
        return self._space.vector(is_point=False)

    def scalar(self) -> Scalar:
        """Add an unknown number."""
        return self._space.value()

    def maximize(self, objective: Scalar, *others: Scalar) -> None:
        """Ask for the worst case of `objective`, or of the least among several."""
        for scalar in (objective, *others):
            if not isinstance(scalar, Scalar):
                raise InputError(
                    f"an objective is a scalar in the problem's unknowns, got {scalar!r:.40}"
                )
            self._space.claim(scalar)
        self._objectives = (objective, *others)

    def _add(self, cls: FunctionClass, name: str | None) -> dict[Member, fmpq]:
        if any(map(_is_relative, cls._parts)) and self._has_strongly_convex_mirror:
            raise InputError("add a relatively smooth function before the first mirror step")
        members = []
        for k, part in enumerate(cls._parts, start=1):
            taken = {member.name for member in self._members}
            stem = name or ("A" if part._is_operator else "f")
            own = f"{stem}{k}" if len(cls._parts) > 1 else stem
            if name is None:
                own = next(
                    n
                    for j in range(len(taken) + 1)
                    if (n := f"{stem}{j}" if j else own) not in taken
                )
            if check_name(own) in taken:
                raise InputError(f"this problem already has a function named {own!r}")
            if isinstance(part, DerivedClass):
                members.append(part._new_member(self, own))
            else:
                members.append(self._sampled(part, own, part))
        return dict.fromkeys(members, fmpq(1))

    def _sampled(self, cls: FunctionClass, name: str, stated: FunctionClass) -> Member:
        self._members.append(member := Member(self._points, cls, name, stated))
        if isinstance(stated, SmoothLojasiewicz) and stated.alpha is None:
            self._families.append(partial(for_every_alpha, stated, member))
        return member

    @cached_property
    def _mirror(self) -> Function:
        is_relative = any(_is_relative(member.function_class) for member in self._members)
        return self.function(MirrorMap(mu=0 if is_relative else 1), "d")

    @property
    def _has_strongly_convex_mirror(self) -> bool:
        return "_mirror" in vars(self) and self._mirror.mu > 0

    def _wrap(self, terms: Mapping[Member, fmpq]) -> Any:
        is_operator = any(member.function_class._is_operator for member in terms)
        return (Operator if is_operator else Function)(self, terms)

    def _notes(self) -> list[str]:
        """The remarks and assumptions on the problem as it was last frozen."""
        assumed = (note for member in self._members for note in member.assumptions())
        return list(dict.fromkeys([*self._remarks, *assumed, *notes_on(self._space)]))

    def _freeze(self) -> Frozen:
        if not self._objectives:
            raise InputError("the problem has no objective: call maximize first")
        assumptions, classes = self._assumed(), [m.function_class for m in self._members]
        relaxations = [only_necessary(cls) for cls in classes if not cls.tight]
        if sum(partition._has_cut for partition in self._partitions) > 1:
            relaxations.append("two partitions are not known to split the same coordinates")
        relaxed = tuple(dict.fromkeys([*self._relaxations, *relaxations]))
        return freeze(self._points, self._members, assumptions, self._objectives, relaxed)

    def _assumed(self) -> list[Assumption]:
        """What was required, and then what the samples so far must meet besides their classes."""
        assumptions = list(self._assumptions)
        for member in self._members:
            cls = member.function_class
            if cls._needs_minimizer and all(a.gradient is not None for a in member.answers):
                member.optimum()
            if isinstance(cls, DerivedClass):
                assumptions += map(self._checked, cls._assumptions(self, member.triples()))
        for source in (*self._deferred, *(p._orthogonality for p in self._partitions)):
            assumptions += map(self._checked, source())
        kept = [*self._points.in_order, *(g for member in self._members for g in member.vectors())]
        slacks = (c.slack for c in assumptions if isinstance(c, Constraint))
        return [*assumptions, *orthogonality(self._noises, kept, [*slacks, *self._objectives])]
