"""One call of a back end: on the rows in their short form, with the others in reserve.

The working set is the inequalities that are handed to the solver: a few at first, and more as they
are violated. A few inequalities leave more directions unbounded than all of them do. So what is
removed is decided on all, and the few are made just enough to pin down the variables that remain.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from pepcert.arrays import Floats, Indices, Mask
from pepcert.conic.rationals import unit_rows
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import SampledFunction
from pepcert.sdp.evidence.faces import Face
from pepcert.sdp.program.chart import Basis
from pepcert.sdp.program.inequalities import Family, Inequalities
from pepcert.sdp.program.rows import Reserve, Rows, Solution, without_noise
from pepcert.sdp.program.scaling import Scaling, SizeLimit
from pepcert.sdp.solvers import Backend

# Up to this many inequalities, one solve with all of them is cheaper than several rounds.
_ALL_AT_ONCE = 260
# All inequalities are held as rows only while their number times the unknowns stays below this.
_MOST_ENTRIES = 10**7
_CHUNK_ENTRIES = 2**19


class WorkingSet:
    def __init__(self, basis: Basis, inequalities: Inequalities) -> None:
        self._basis, self._inequalities = basis, inequalities
        self._chosen = inequalities.neighbours() | (len(inequalities) <= _ALL_AT_ONCE)
        self.can_hold_all = len(inequalities) * basis.vectors.shape[1] <= _MOST_ENTRIES
        #: The reduction of all inequalities, where it may differ from that of the chosen ones.
        self._whole: Face | None = None
        self._reduce()
        #: Whether the others may forbid the reduction, so that it serves an upper bound alone.
        self.is_partial = bool(self._needed().any())

    def complete(self) -> None:
        """Reduce as all inequalities allow."""
        if self.is_partial and self.can_hold_all:
            every = np.arange(len(self._inequalities))
            self._adopt(Face.of(self._inequalities, self._basis, every))
        while self._whole is None and self.face.reduction.is_unbounded and self._needed().any():
            self.add(np.flatnonzero(self._needed()))
        self.is_partial = False

    @property
    def size(self) -> int:
        return int(self.face.reduction.kept_rows.sum())

    @property
    def others(self) -> Indices:
        return np.flatnonzero(~self._chosen)

    def add(self, numbers: Indices) -> None:
        self._chosen[numbers] = True
        self._reduce()

    def remove_growing_values(self) -> bool:
        """Reduce further, by a linear program. Returns whether that removed anything."""
        if not self.can_hold_all or self.face.reduction.deeper() is None:
            return False
        every = np.arange(len(self._inequalities))
        whole = self._whole or Face.of(self._inequalities, self._basis, every)
        if (deeper := whole.reduction.deeper()) is None or deeper.is_unbounded:
            return False
        self._adopt(replace(whole, reduction=deeper))
        return True

    def violated(self, point: Solution) -> Indices:
        """What a point of the reduced program breaks outside the set, worst first."""
        if self._chosen.all():
            return np.zeros(0, np.intp)
        if self._whole is None:
            full, columns = self.face.reduction.embed(point.factor, point.y)
            y = columns[: self.face.reduction.objective_column + 1]
            slacks = self._inequalities.relative_slacks(self._basis.vectors @ full, y)[self.others]
        else:
            rows = self._whole.reduction.only(~self._chosen).apply().in_basis(point.factor)
            sizes = rows.product_norms() + abs(rows.linear) @ abs(point.y)
            slacks = rows.slack(np.eye(rows.size), point.y) / sizes.clip(1e-300)
        return self.others[np.argsort(slacks, kind="stable")[: np.count_nonzero(slacks < 0)]]

    def _adopt(self, whole: Face) -> None:
        self._whole, kept = whole, whole.reduction.kept_rows
        if not whole.reduction.is_unbounded:
            self._chosen[kept] |= _pinning(whole.reduction.apply(), self._chosen[kept])
        self._chosen |= ~kept | whole.reduction.is_unbounded
        self._reduce()

    def _reduce(self) -> None:
        if (whole := self._whole) is None:
            self.face = Face.of(self._inequalities, self._basis, np.flatnonzero(self._chosen))
        else:
            self.face = Face(whole.basis, whole.numbers, whole.reduction.only(self._chosen))

    def _needed(self) -> Mask:
        """The other inequalities that could forbid the reduction of the chosen ones."""
        if self._chosen.all():
            return ~self._chosen
        reduction = self.face.reduction
        removed = self._basis.vectors[:, ~reduction.kept_vectors]
        touching = self._inequalities.touching(removed, reduction.lifted_values)
        return (touching | (reduction.is_unbounded and not touching.any())) & ~self._chosen


def _pinning(rows: Rows, chosen: Mask) -> Mask:
    """The rows that limit a variable, or a mix of free ones, which the chosen leave open."""
    values = rows.linear[:, :-1]
    variables = np.hstack([rows.summed(rows.left * rows.right), values, -values])
    limits = (variables < 0) | ((variables != 0) & rows.is_equality[:, None])
    chosen = chosen | limits[:, ~limits[chosen].any(axis=0)].any(axis=1)
    linear: Floats = unit_rows(unit_rows(rows.linear.T).T)
    open_directions = linalg.null_space(np.linalg.qr(linear[chosen], mode="r"), 1e-10)
    return np.asarray(chosen | (abs(linear @ open_directions) > 1e-9).any(axis=1))


@dataclass(frozen=True)
class Program:
    """A face's reduced rows in some units."""

    inequalities: Inequalities
    face: Face
    scaling: Scaling
    limit: SizeLimit | None = None
    #: The inequalities that are held as equalities.
    binding: Indices = field(default_factory=lambda: np.zeros(0, np.intp))

    @cached_property
    def rows(self) -> Rows:
        """What the back end is given."""
        rows = self._short_rows
        if self.limit is None:
            return rows
        return self.limit.apply(
            rows, rows.is_equality | np.isin(self.face.kept_numbers, self.binding)
        )

    def solve(self, backend: Backend, accuracy: float, loosening: float) -> Solved | None:
        found = backend(self.rows.loosened(loosening), accuracy)
        return None if found is None else self._solved(found)

    def solve_growing(
        self, backend: Backend, accuracy: float, working: WorkingSet, floor: float, most: int
    ) -> Solved | None:
        """The back end may add to the working set. `floor` is a value that is attained."""
        others, size = working.others, self.scaling.rows.size
        chunks = np.array_split(others, 1 + len(others) * size // _CHUNK_ENTRIES)
        floor /= self.scaling.value_unit
        reserve = Reserve(
            lambda: Rows.stack([self._further(chunk) for chunk in chunks]),
            floor,
            most if len(others) and working.can_hold_all else 0,
        )
        if (found := backend(self.rows, accuracy, reserve)) is None:
            return None
        is_cramped = False
        if self.limit is not None:
            found, is_cramped = self.limit.invert(found, len(self._short_rows))
        if not len(found.added):
            return self._solved(found, is_cramped)
        before, numbers = self.face, np.concatenate([self.face.kept_numbers, others[found.added]])
        working.add(others[found.added])
        after = working.face
        if not (
            np.array_equal(np.sort(numbers), after.kept_numbers)
            and np.array_equal(before.reduction.kept_columns, after.reduction.kept_columns)
            and np.array_equal(before.reduction.kept_vectors, after.reduction.kept_vectors)
        ):
            return None
        wider = replace(self, face=after, scaling=self.scaling.for_rows(after.reduction.apply()))
        found = replace(found, multipliers=found.multipliers[numbers.argsort()])
        return wider._solved(found, is_cramped)

    @cached_property
    def _short_rows(self) -> Rows:
        reduction = self.face.reduction
        rows = reduction.rows.take(reduction.kept_rows)
        short = shortened(self.inequalities, self.face.kept_numbers, self.face.basis.vectors, rows)
        return self.scaling.apply(reduction.restrict(rows, short))

    def _further(self, numbers: Indices) -> Rows:
        vectors, restrict = self.face.basis.vectors, self.face.reduction.restrict
        rows = self.inequalities.rows(numbers, vectors)
        short = shortened(self.inequalities, numbers, vectors, rows)
        scaled = self.scaling.for_rows(restrict(rows)).apply(restrict(rows, short))
        return scaled if self.limit is None else self.limit.widened(scaled)

    def _solved(self, found: Solution, is_cramped: bool = False) -> Solved:
        y = self.scaling.rows.values_like(self._short_rows, found)
        return Solved(self.face, self.scaling, replace(found, y=y), is_cramped)


@dataclass(frozen=True)
class Solved:
    face: Face
    scaling: Scaling
    #: In the units of `scaling`.
    scaled: Solution
    #: Whether the limit on size held the value down.
    is_cramped: bool


def shortened(inequalities: Inequalities, numbers: Indices, vectors: Floats, rows: Rows) -> Rows:
    """`rows`, which are these inequalities in these vectors, with phi in the place of f.

    Then each is one product, which makes a solver's step nine times cheaper. Measure x and g from
    a reference sample, and put g~ = g - mu x, x+ = x - g~/(L - mu) and
    phi = f - <g_ref, x> - (mu/2)|x|^2 - |g~|^2/(2 (L - mu)). Then the interpolation condition is
    phi_i - phi_j >= <g~_j, x+_i - x+_j>. The values are free, so no multiplier changes.
    """
    padded = np.vstack([vectors, np.zeros(vectors.shape[1])])
    is_long = np.ones(len(rows), bool)
    products: list[tuple[Floats, Floats, Indices]] = []
    offsets: list[tuple[Floats, Floats, Indices]] = []
    for family, places, samples in inequalities.by_family(numbers):
        function = inequalities.statement.functions[family.function]
        if _can_be_tilted(family):
            slopes, ends, terms = _tilted(function, *padded[family.vectors.T])
            i, j = samples.T
            products.append((slopes[j], _difference(ends[j], ends[i]), places))
            offsets += [(left, right, family.values) for left, right in terms]
        elif _is_difference_of_squares(family):
            u, v = (
                np.sqrt(abs(to_float(c))) * family.mixed(factor, samples, padded)
                for c, factor, _ in sorted(family.form.products, key=lambda product: -product[0])
            )
            products.append((_difference(u, v), _difference(u, -v), places))
        else:
            continue
        is_long[places] = False
    for left, right, values in offsets:
        row, sample = np.nonzero(rows.linear[:, values] * is_long[:, None])
        products.append((rows.linear[row, values[sample], None] * left[sample], right[sample], row))
    kept = is_long[rows.owner]
    products.append((rows.left[kept], rows.right[kept], rows.owner[kept]))
    left, right, owner = map(np.concatenate, zip(*products, strict=True))
    return replace(rows, left=left, right=right, owner=owner)


def _can_be_tilted(family: Family) -> bool:
    return (
        family.is_by_curvature
        and len(family.form.products) > 1
        and len(set(family.values.tolist())) == len(family.values) > 0
    )


def _is_difference_of_squares(family: Family) -> bool:
    squares = [c for c, u, v in family.form.products if u == v]
    return (
        not family.form.values
        and len(squares) == len(family.form.products) == 2
        and squares[0] * squares[1] < 0
    )


def _tilted(
    function: SampledFunction, x: Floats, g: Floats
) -> tuple[Floats, Floats, list[tuple[Floats, Floats]]]:
    """g~, x+, and the products that make up f - phi."""
    mu, L = function.function_class._curvatures()
    reference = function.samples.index(function.minimizer or function.samples[0])
    x = _difference(x, x[reference])
    slopes = _difference(_difference(g, g[reference]), to_float(mu) * x)
    moves = slopes * (0 if L is None else to_float(1 / (L - mu)))
    terms = [(g[reference] + to_float(mu) / 2 * x, x), (slopes / 2, moves)]
    return slopes, _difference(x, moves), terms


def _difference(a: Floats, b: Floats) -> Floats:
    return without_noise(a - b, abs(a) + abs(b))
