"""Where a step's symbols range, and exact tests of a formula's sign there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.exact.ratios import RING, SYMBOLS, Ratio

#: So many of the first values of k, and of n, may be tested one by one.
_MOST_SINGLE_VALUES = 48


@dataclass(frozen=True)
class Number:
    """A number of the state, such as FISTA's t_k. Its floor is a polynomial in k."""

    name: str
    start: fmpq
    following: Ratio
    floor: Ratio


@dataclass(frozen=True)
class Root:
    """The larger u with u^2 = linear u + constant. All three are in the symbols before u."""

    name: str
    linear: Ratio
    constant: Ratio
    floor: Ratio

    def relation(self, u: Ratio) -> Ratio:
        return u * u - self.linear * u - self.constant

    def at(self, values: Mapping[str, Any]) -> Root:
        return Root(self.name, *(c.at(values) for c in (self.linear, self.constant, self.floor)))


class Domain:
    """Whole k >= 0, and other symbols that are at least their floors; n is whole too."""

    def __init__(self, floors: Mapping[str, Ratio], roots: Mapping[str, Root]) -> None:
        """A floor or a root may use the symbols that are listed before it."""
        self.floors = {**floors, **{symbol: root.floor for symbol, root in roots.items()}}
        self.roots = roots
        self.relations = [root.relation(Ratio.symbol(u)).top for u, root in roots.items()]

    def reduced(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        """An equal one with no square of a root."""
        for relation in reversed(self.relations):
            polynomial %= relation
        return polynomial

    def is_zero(self, formula: Any) -> bool:
        """Wherever it is defined."""
        return self.reduced(Ratio(formula).top).is_zero()

    def is_defined(self, formula: Any) -> bool:
        formula = Ratio(formula)
        is_known = formula.symbols <= {"k", *self.floors}
        return is_known and self._has_sign(formula.bottom**2, strictly=True)

    def is_nonnegative(self, formula: Any, *, strictly: bool = False) -> bool:
        """The test is sufficient, not necessary."""
        formula = Ratio(formula)
        product = formula.top * formula.bottom
        return self.is_defined(formula) and any(
            self._has_sign(form, strictly=strictly) for form in (product, self.reduced(product))
        )

    def _has_sign(self, polynomial: fmpq_mpoly, *, strictly: bool) -> bool:
        excess = Ratio(polynomial)
        for symbol, floor in reversed(self.floors.items()):
            excess = excess.at({symbol: floor + Ratio.symbol(symbol)})
        return _is_positive(excess.top, ("k", "n"), strictly=strictly)


def _is_positive(polynomial: fmpq_mpoly, whole: Sequence[str], *, strictly: bool) -> bool:
    """For symbols >= 0. It has no negative coefficient, once past a few values of a whole one."""
    for _ in range(_MOST_SINGLE_VALUES):
        at_zero = polynomial[(0,) * len(SYMBOLS)]
        if at_zero < 0 or (strictly and at_zero == 0):
            return False
        if all(c > 0 for c in polynomial.coeffs()):
            return True
        if not whole or not _is_positive(
            polynomial.subs({whole[0]: 0}), whole[1:], strictly=strictly
        ):
            return False
        shifted = (x + int(name == whole[0]) for name, x in zip(SYMBOLS, RING.gens(), strict=True))
        polynomial = polynomial.compose(*shifted)
    return False
