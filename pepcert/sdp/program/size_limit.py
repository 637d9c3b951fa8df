"""Keeping an instance small where it could recede for ever at no loss.

A solver's iterates go to the centre of the optimal set, so they would fill any limit, and large
entries cost the digits that rounding needs. So size also has a price, too small to move the value.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pepcert.arrays import Mask
from pepcert.sdp.program.rows import Rows, Solution

# What using all of the limit costs, as a share of the value.
_PRICE = 1e-6


@dataclass(frozen=True)
class SizeLimit:
    """Adds a first variable, the share of the limit that is used, and two last rows that say so."""

    #: For each unknown vector.
    limit: float
    #: The expected value, in the rows' units.
    value: float

    def apply(self, rows: Rows, is_equality: Mask) -> Rows:
        size = self.widened(rows.size_row(self.limit * (1 + rows.size)))
        share = np.eye(1, size.linear.shape[1])
        at_most = replace(
            size.take(np.zeros(1, bool)),
            constant=np.ones(1),
            linear=-share,
            is_equality=size.is_equality,
        )
        at_least = replace(size, constant=np.zeros(1), linear=size.linear + share)
        return Rows.stack([self.widened(replace(rows, is_equality=is_equality)), at_least, at_most])

    def widened(self, rows: Rows) -> Rows:
        price = rows.linear[:, -1:] * (_PRICE * self.value)
        return replace(rows, linear=np.hstack([price, rows.linear]))

    def invert(self, found: Solution, count: int) -> tuple[Solution, bool]:
        """The solution of the `count` rows that were given, and whether the limit held it down."""
        y = found.y[1:].copy()
        y[-1] += _PRICE * self.value * found.y[0]
        multipliers = np.delete(found.multipliers, [count, count + 1])
        return replace(found, y=y, multipliers=multipliers), bool(found.y[0] > 0.5)
