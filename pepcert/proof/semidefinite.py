"""Proving in integer arithmetic that a quadratic form in some vectors is never negative.

The vectors are taken out one at a time: a defined one by its definition, an unknown by completing
its square. No step is multiplied out, so a form that links only neighbouring steps takes time and
memory in proportion to their number. Each entry is rounded by less than one unit, and each such
unit is taken from the two diagonal entries beside it. So rounding only ever lowers the form.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from fractions import Fraction
from math import lcm

from flint import fmpq

from pepcert.errors import check_limit
from pepcert.exact.forms import Linear
from pepcert.exact.statement import Coordinates
from pepcert.proof.evidence import Matrix, symmetric_rows

MAX_ORDER = 600
MAX_LINKED = 2500
# Bits below the smallest entry. One that is far smaller than the largest does not count.
_PRECISIONS, _MOST_RANGE = (96, 640, 2304), 16
FAILURE = "the remainder of the weighted sum of inequalities is not shown to be a sum of squares"

#: The coefficient of the inner product of each pair of vectors.
Products = Mapping[tuple[int, int], fmpq]


def check_order(order: int) -> None:
    check_limit("rows of a matrix inequality", order, MAX_ORDER)


def is_semidefinite(matrix: Matrix) -> bool:
    """Whether the symmetric part of a small matrix is, singular or not."""
    check_order(len(matrix))
    products = {(i, j): c for i, row in enumerate(matrix) for j, c in enumerate(row) if c}
    return is_definite(products, [None] * len(matrix)) or _survives_elimination(
        symmetric_rows(matrix)
    )


def _survives_elimination(rows: list[Coordinates]) -> bool:
    for k in range(len(rows)):
        row, pivot = rows[k], rows[k][k]
        if pivot < 0 or (pivot == 0 and not row.is_zero()):
            return False
        if pivot:
            rows[k + 1 :] = [later - row * (later[k] / pivot) for later in rows[k + 1 :]]
    return True


def is_definite(
    products: Products,
    definitions: Sequence[Linear | None],
    zero: Container[int] = (),
    is_idle: Callable[[int], bool] = lambda _: False,
) -> bool:
    """Whether the form is shown to be positive definite in the unknowns that it depends on.

    The unknowns in `zero` are taken as zero. `is_idle` may vouch that the form ignores another.
    """
    kept = {(a, b): c for (a, b), c in products.items() if c and a not in zero and b not in zero}
    sizes = [c.p.bit_length() - c.q.bit_length() for c in kept.values()] or [0]
    earlier = None
    for bits in _PRECISIONS:
        shift = bits - max(min(sizes), max(sizes) - _MOST_RANGE * bits)
        form = _Form(kept, len(definitions), shift)
        if (pivot := form.first_bad_pivot(definitions, zero, is_idle)) is None:
            return True
        if earlier is not None and abs(pivot - earlier) <= -pivot / 2:
            return False  # It is not rounding that makes it negative.
        earlier = pivot
    return False


class _Form:
    """A symmetric matrix of integers. With the debts off its diagonal, it is below the true one."""

    def __init__(self, products: Products, count: int, shift: int) -> None:
        self._rows: list[dict[int, int]] = [{} for _ in range(count)]
        self._debts = [0] * count
        self._unit = Fraction(2) ** -shift
        up, down = max(shift, 0), max(-shift, 0)
        for (a, b), c in products.items():
            self._add(a, b, (int(c.p) << up) // (int(c.q) << (down + (a != b))))

    def _add(self, a: int, b: int, rounded_down: int) -> None:
        self._rows[a][b] = self._rows[b][a] = self._rows[a].get(b, 0) + rounded_down
        self._debts[a] += 1
        self._debts[b] += 1

    def first_bad_pivot(
        self,
        definitions: Sequence[Linear | None],
        zero: Container[int],
        is_idle: Callable[[int], bool],
    ) -> Fraction | None:
        """Take every vector out. None if each unknown left a square with a positive weight."""
        for v in self._least_linked_first(definitions):
            if not (column := self._rows[v]) and not self._debts[v]:
                continue
            check_limit("vectors that the remainder links to one", len(column), MAX_LINKED)
            pivot, self._rows[v] = column.pop(v, 0) - self._debts[v], {}
            for a in column:
                del self._rows[a][v]
            if (definition := definitions[v]) is not None:
                terms = {a: c for a, c in definition.items() if c and a not in zero}
                self._substitute(pivot, column, terms)
            elif pivot > 0:
                self._complete_square(pivot, column)
            elif not is_idle(v):
                return pivot * self._unit
        return None

    def _least_linked_first(self, definitions: Sequence[Linear | None]) -> Iterator[int]:
        """Each vector once, and only after all those that are defined by it."""
        users = Counter(a for definition in definitions for a in definition or ())
        ready = [(len(row), -v) for v, row in enumerate(self._rows) if not users[v]]
        heapq.heapify(ready)
        while ready:
            links, v = ready[0][0], -heapq.heappop(ready)[1]
            if len(self._rows[v]) > links:
                heapq.heappush(ready, (len(self._rows[v]), -v))
                continue
            yield v
            for a in definitions[v] or ():
                users[a] -= 1
                if not users[a]:
                    heapq.heappush(ready, (len(self._rows[a]), -a))

    def _substitute(self, pivot: int, column: dict[int, int], definition: Linear) -> None:
        """With v = sum p_a a, entry (a, b) gains p_a c_b + c_a p_b + pivot p_a p_b."""
        common = lcm(*(int(c.q) for c in definition.values()))
        p = {a: int(c.p) * (common // int(c.q)) for a, c in definition.items()}
        for a, p_a in p.items():
            for b, c_b in column.items():
                if b not in p:
                    self._add(a, b, p_a * c_b // common)
            for b, p_b in p.items():
                if b <= a:
                    cross = p_a * column.get(b, 0) + column.get(a, 0) * p_b
                    self._add(a, b, (cross * common + pivot * p_a * p_b) // common**2)

    def _complete_square(self, pivot: int, column: dict[int, int]) -> None:
        """Entry (a, b) loses c_a c_b / pivot."""
        rows, done = self._rows, []
        for a, c_a in column.items():
            done.append((a, -c_a))
            row = rows[a]
            for b, minus_c_b in done:
                row[b] = rows[b][a] = row.get(b, 0) + c_a * minus_c_b // pivot
            self._debts[a] += len(column)
