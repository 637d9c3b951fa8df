"""Recursions with a few coefficients a step: the best at each n, and then one formula for all."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pepcert.arrays import Floats
from pepcert.designs.recursion import TERMS, Recursion, fitted_recursions, unrolled
from pepcert.designs.search import Candidate, Designer, Layout, LocalSearch
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.model.scheme import Scheme
from pepcert.model.split_scheme import SplitScheme

FITTED, TESTED = range(1, 8), (9, 12)


class Momentum(Layout):
    """Steps are a row of coefficients for each k, as `unrolled` reads them."""

    def __init__(self, cls: FunctionClass, n: int) -> None:
        super().__init__(cls, n, has_memory=True)
        proximal = [kind == "prox" for _, kind in self.step_calls]
        if proximal not in ([False], [True], [False, True]):
            raise InputError("momentum needs one term, or a single-valued and a proximal one")
        #: The steps whose coefficients matter. After a proximal step, the output is z.
        self.used = n - proximal[-1]
        self._slopes = np.repeat(np.eye(n, dtype=int), len(proximal), axis=1)
        self.directions = np.broadcast_to(self._slopes, (len(self.main), *self._slopes.shape))
        # The other terms would add no method, and so leave the coefficients undetermined.
        self.free = np.zeros((n, len(TERMS)), bool)
        self.free[: self.used, 1] = self.free[1 : self.used, 2] = True
        self.free[2 : self.used, 0] = True

    def with_schedule(self, schedule: Sequence[float] | Floats) -> Floats:
        steps = np.zeros(self.free.shape)
        steps[:, 1] = 0 if self.has_fixed_steps else np.asarray(schedule) - 1
        return np.asarray(steps * self.free)

    def derivatives(self, steps: Floats) -> tuple[Floats, Floats]:
        terms, table = unrolled(steps)[0][self.free], self._table(steps)
        # The table is linear in each coefficient, which adds multiples of its own term only.
        units = np.eye(steps.size)[self.free.ravel()].reshape(-1, *steps.shape)
        shares = [
            (self._table(steps + unit) - table) @ term / (term @ term)
            for unit, term in zip(units, terms, strict=True)
        ]
        return np.reshape(shares, (-1, len(table))), terms @ self._slopes

    def increments(self, steps: Floats) -> Floats:
        return super().increments(self._table(steps))

    def scheme(self, steps: Floats) -> Scheme | SplitScheme:
        return super().scheme(self._table(steps))

    def _table(self, steps: Floats) -> Floats:
        _, z, x = unrolled(steps)
        if len(self.step_calls) == 2:
            points = np.stack([z, x], axis=1).reshape(-1, self.n)[:-1]
        else:
            points = z if self.has_fixed_steps else x
        return np.diff(points, axis=0, prepend=0)


class MomentumSearch:
    def __init__(self, search: LocalSearch) -> None:
        self._class, self._search = search.question.function_class, search
        #: The best design that was found for each n.
        self._designs: dict[int, Candidate] = {}

    def best(self, n: int) -> tuple[Floats, bool, Recursion]:
        """As `LocalSearch.finished`, with formulas for the steps if some pass their tests."""
        tables = [self._design(m).steps[: Momentum(self._class, m).used] for m in FITTED]
        self._search.progress("fitting formulas")
        horizons = (*FITTED, *TESTED, n)
        fits = (f for f in fitted_recursions(tables) if all(self._as_good(f, m) for m in horizons))
        start = ((fit := next(fits, None)) and self._as_good(fit, n)) or self._design(n)
        steps, is_stationary = self._search.finished(self._designer(n), start)
        return (
            steps,
            is_stationary,
            fit if fit and steps is start.steps else Recursion.listed(steps),
        )

    def _designer(self, n: int, may_change: Any = True) -> Designer:
        layout = Momentum(self._class, n)
        layout.free &= may_change
        return self._search.designer(layout)

    def _as_good(self, recursion: Recursion, n: int) -> Candidate | None:
        """Its n steps, unless the search finds better ones."""
        with suppress(ArithmeticError, TypeError):  # A pole, or the root of a negative number.
            found = self._designer(n).precisely(recursion.coefficients(n))
            return None if found is None or self._design(n).beats(found) else found
        return None

    def _design(self, n: int) -> Candidate:
        if n not in self._designs:
            designer, beginnings = self._designer(n), []
            if earlier := [m for m in self._designs if 2 < m < n]:
                rows = self._designs[max(earlier)].steps[:-1]
                longer = np.pad(rows, ((0, n - len(rows)), (0, 0)), "edge")
                beginnings.append(longer * designer.layout.free)
            best = designer.polished(self._search.descents(designer, beginnings)[0])
            simpler = self._simpler(designer, best) if n in FITTED[1:] else ()
            self._designs[n] = next((c for c in simpler if c and not best.beats(c)), best)
        return self._designs[n]

    def _simpler(self, designer: Designer, best: Candidate) -> Iterator[Candidate | None]:
        """The best with no momentum; that extends the design before; or all but its last step."""
        layout, n = designer.layout, designer.layout.n
        restrictions = [(layout.with_schedule(layout.plain), np.equal([*TERMS], "b"))]
        for kept in range(Momentum(self._class, n - 1).used, 0, -1)[:2]:
            steps = np.vstack([self._design(n - 1).steps[:kept], best.steps[kept:]])
            restrictions.append((steps, np.arange(n)[:, None] >= kept))
        for steps, may_change in restrictions:
            found = (restricted := self._designer(n, may_change)).descent(steps)
            if found is not None and found.value < 1.01 * best.value:
                yield designer.precisely(restricted.polished(found).steps)
