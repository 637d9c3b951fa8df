"""Samples as PEPit's scripts know them: lists of triplets of the script's own objects.

A class's conditions are named constraints, in tables by sample.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.compat.pepit.expressions import Constraint, Context, Expression, Point, refusing
from pepcert.errors import InputError
from pepcert.exact.algebra import Scalar, Vector, same_vector
from pepcert.exact.conditions import Triple
from pepcert.model.combination import Combination
from pepcert.model.members import Member

Triplet = tuple[Point, Point, Expression]


class Triplets(list[Triplet]):
    """A list that grows as the function is sampled, and that a script can only read."""

    _refuse = refusing("a function's list of points", "add a sample with add_point")
    append = extend = insert = remove = pop = clear = sort = reverse = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse


class Samples:
    """Those of one function."""

    def __init__(self) -> None:
        self.all, self.stationary = Triplets(), Triplets()
        self._by_vectors: dict[tuple[int, int], Triplet] = {}

    def add(self, sample: Triple, ledger: Ledger, f: Combination) -> Triplet:
        if (key := (sample.x._serial, sample.g._fingerprint)) not in self._by_vectors:
            found = ledger.point(sample.x), ledger.point(sample.g), ledger.value(f, sample)
            self._by_vectors[key] = found
            list.append(self.all, found)
            if same_vector(sample.g, sample.g._space.zero()):
                list.append(self.stationary, found)
        return self._by_vectors[key]


class Ledger:
    """In one problem, the script's object for each vector, and the declared functions' samples."""

    def __init__(self, pep: Context) -> None:
        self._pep = pep
        self._points: dict[int, Point] = {}
        self._values: dict[int, Expression] = {}
        self.operator_values: dict[tuple[Member, int], Scalar] = {}
        #: With the number of the member's answers that are listed so far.
        self._declared: dict[Member, tuple[Samples, Combination, int]] = {}

    def declare(self, f: Combination, samples: Samples) -> None:
        self._declared |= dict.fromkeys(f._terms, (samples, f, 0))

    def update(self) -> None:
        for member, (samples, f, count) in self._declared.items():
            for answer in (a for a in member.answers[count:] if not a.is_adjoint):
                samples.add(answer.triple, self, f)
            self._declared[member] = samples, f, len(member.answers)

    def meet(self, made: Any) -> None:
        """The first object for an unknown is its leaf."""
        value = made._value
        if isinstance(made, Point) and value._terms is None:
            self._points.setdefault(value._serial, made)
        elif isinstance(made, Expression) and (k := _unknown_value(value)) is not None:
            self._values.setdefault(k, made)

    def leaf_value(self, k: int) -> Expression:
        if k not in self._values:
            Expression._of(self._pep, Scalar(self._pep.problem._space, fmpq(0), {k: fmpq(1)}, ()))
        return self._values[k]

    def sampled(self, point: Point) -> Vector:
        """The vector of a point at which a function is about to be sampled."""
        x = self._pep.problem._points.register(point._in(self._pep))
        if not point._is_shared:
            self._points.setdefault(x._serial, point)
        return x

    def point(self, vector: Vector) -> Point:
        if vector._serial not in self._points:
            self._points[vector._serial] = Point._of(self._pep, vector)
        return self._points[vector._serial]

    def value(self, f: Combination, sample: Triple) -> Expression:
        """In PEPit an operator has values too, of which nothing is known."""
        total = sample.f
        for member, weight in f._terms.items():
            if member.function_class._is_operator:
                if (key := (member, sample.x._serial)) not in self.operator_values:
                    self.operator_values[key] = self._pep.problem.scalar()
                total = total + weight * self.operator_values[key]
        k = _unknown_value(total)
        return Expression._of(self._pep, total) if k is None else self.leaf_value(k)


def _unknown_value(scalar: Scalar) -> int | None:
    is_plain = not (scalar._constant or scalar._products) and [*scalar._values.values()] == [1]
    return next(iter(scalar._values)) if is_plain else None


@dataclass(frozen=True)
class Table:
    """Its cells are constraints, or 0 where there is none."""

    cells: list[list[Any]]
    rows: list[str]
    columns: list[str]
    title: str

    @property
    def constraints(self) -> list[Constraint]:
        return [c for c in itertools.chain(*self.cells) if isinstance(c, Constraint)]

    def frame(self) -> Any:
        try:
            import pandas
        except ImportError:
            raise InputError(
                "as in PEPit, these tables are data frames: run pip install pandas, or read "
                "problem.result.multipliers"
            ) from None
        frame = pandas.DataFrame(self.cells, self.rows, self.columns, dtype=object)
        frame.columns.name = self.title
        return frame


def table(
    title: str,
    name: str,
    axes: Sequence[Sequence[Triplet]],
    make: Callable[..., Constraint],
    *,
    is_symmetric: bool = False,
) -> Table:
    """`make` takes a sample's place on each axis. Two axes pair different samples only."""
    names = [[x.name or f"Point_{k}" for k, (x, _, _) in enumerate(axis)] for axis in axes]

    def cell(*places: int) -> Any:
        if len(places) == 2:
            (i, j), (first, second) = places, axes
            if first[i][:2] == second[j][:2] or (is_symmetric and i > j):
                return 0
        constraint = make(*places)
        where = ", ".join(axis[k] for axis, k in zip(names, places, strict=True))
        constraint.set_name(f"{title}_{name}({where})")
        return constraint

    if len(axes) == 1:
        return Table([[cell(k) for k in range(len(axes[0]))]], [name], names[0], title)
    cells = [[cell(i, j) for j in range(len(axes[1]))] for i in range(len(axes[0]))]
    return Table(cells, names[0], names[1], title)


def duals(frames: Mapping[str, Any]) -> dict[str, Any]:
    def dual(cell: Any) -> float:
        return float(cell.eval_dual()) if isinstance(cell, Constraint) else 0.0

    return {name: frame.map(dual).astype(float) for name, frame in frames.items()}
