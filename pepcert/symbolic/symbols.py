"""From SymPy's symbols, ranges and formulas to the checker's."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import sympy
from flint import fmpq

from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import Space
from pepcert.exact.numbers import exact, is_number
from pepcert.exact.ratios import MAX_PARAMETERS, PARAMETERS, Ratio, plain
from pepcert.exact.statement import check_name
from pepcert.proof.theorems.domain import Range

Expr = Any


def as_expression(value: Any) -> Expr:
    """Floats are read as everywhere else, and text is never evaluated."""
    if isinstance(value, sympy.Expr):
        return value.xreplace({x: as_expression(float(x)) for x in value.atoms(sympy.Float)})
    if not is_number(value):
        raise InputError(f"expected a number or a SymPy expression, got {value!r:.40}")
    number = exact(value)
    return sympy.Rational(int(number.p), int(number.q))


def printable(name: str) -> str | None:
    """The name, if a certificate can have it."""
    try:
        return check_name(name)
    except InputError:
        return None


class SymbolSpace(Space):
    """Unknown vectors whose coefficients may be SymPy's formulas in the ranged symbols."""

    def __init__(self, ranges: Mapping[Expr, Any]) -> None:
        super().__init__()
        check_limit("symbols", len(ranges), MAX_PARAMETERS)
        #: The checker's symbol for each of the user's.
        self.symbols: dict[Expr, str] = {}
        self.ranges: tuple[Range, ...] = ()
        self.ranges_in_words: list[str] = []
        #: A formula in lowest terms may hide that the user's own divides by these.
        self.divisors: set[Ratio] = set()
        for symbol, interval in ranges.items():
            self._add_range(symbol, interval)

    def formula(self, value: Any) -> Any:
        """A rational, or a Ratio."""
        return plain(self._converted(as_expression(value)))

    def coefficient(self, value: object) -> tuple[Any, bool] | None:
        """No number counts as rounded, since the inequality must stay as it was written."""
        if isinstance(value, sympy.Expr):
            return self.formula(value), False
        found = super().coefficient(value)
        return found and (found[0], False)

    def exact(self, value: Any, name: str) -> Any:
        return self.formula(value) if isinstance(value, sympy.Expr) else super().exact(value, name)

    def divides_by(self, coefficient: Any) -> None:
        self.divisors.add(Ratio(coefficient))

    def _converted(self, node: Expr) -> Ratio:
        if node.is_Rational:
            return Ratio(fmpq(node.p, node.q))
        if node.is_Symbol:
            if node not in self.symbols:
                raise InputError(f"the symbol {node} has no range")
            return Ratio.symbol(self.symbols[node])
        if node.is_Add or node.is_Mul:
            return Ratio((sum if node.is_Add else math.prod)(map(self._converted, node.args)))
        if not (node.is_Pow and node.exp.is_Integer):
            raise InputError(f"{node} is not a rational function; give a root a symbol of its own")
        base = self._converted(node.base)
        if node.exp.p < 0:
            if not base:
                raise InputError(f"{node} divides by zero")
            self.divides_by(base)
        return base ** int(node.exp)

    def _add_range(self, symbol: Expr, interval: Any) -> None:
        ends, includes = interval, (False, False)
        if isinstance(interval, sympy.Interval):
            ends, includes = interval.args[:2], (not interval.left_open, not interval.right_open)
        if not isinstance(symbol, sympy.Symbol) or not isinstance(ends, tuple) or len(ends) != 2:
            raise InputError("give each symbol a sympy.Interval, or a pair of ends for an open one")
        low, high = (
            None if end == infinity else as_expression(end)
            for end, infinity in zip(ends, (-sympy.oo, sympy.oo), strict=True)
        )
        if any(end is not None and end.free_symbols - self.symbols.keys() for end in (low, high)):
            raise InputError(f"the range of {symbol} may use only the symbols listed before it")
        below, above = ("<=" if is_included else "<" for is_included in includes)
        left, right = f"{low} {below} ", f" {above} {high}"
        self.ranges_in_words.append(
            f"{'' if low is None else left}{symbol}{'' if high is None else right}"
        )
        name = printable(symbol.name) or PARAMETERS[len(self.ranges)]
        while any(name == earlier.name for earlier in self.ranges):
            name += "_1"
        first, last = (None if end is None else self._converted(end) for end in (low, high))
        self.symbols[symbol] = PARAMETERS[len(self.ranges)]
        self.ranges += (Range(name, first, last, *includes),)
