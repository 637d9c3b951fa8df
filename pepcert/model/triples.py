"""A relaxed class, with its stronger conditions on three samples."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from pepcert.classes.operators import CocoerciveStronglyMonotone, LipschitzStronglyMonotone
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.model.derived_classes import BlockSmoothConvex
from pepcert.model.draft import Family
from pepcert.model.families import by_blocks, of_operator
from pepcert.model.members import Member
from pepcert.model.problem import Model
from pepcert.model.written_out import Narrowed

_KINDS = (LipschitzStronglyMonotone, CocoerciveStronglyMonotone, BlockSmoothConvex)


@dataclass(frozen=True)
class WithTriples(Narrowed):
    """The same members. Its bound is never higher, and takes several solves."""

    base: FunctionClass

    def __post_init__(self) -> None:
        if not isinstance(self.base, _KINDS):
            names = ", ".join(kind.__name__ for kind in _KINDS)
            raise InputError(f"conditions on triples are known for {names}; got {self.base!r:.60}")
        super().__post_init__()

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.base.name

    def _as_stated(self) -> FunctionClass:
        return self.base

    def _new_member(self, model: Model, name: str) -> Member:
        (member,), base = model._add(self.base, name), self.base

        def families() -> Iterable[Family]:
            if isinstance(base, BlockSmoothConvex):
                return by_blocks(
                    base.L, base.partition or model._blocks(len(base.L)), member.triples()
                )
            return of_operator(base, member.triples())

        model._families.append(families)
        return member

    def _describe(self) -> str:
        return self.base._describe()
