"""Rational functions of a step's number k, the horizon n, and a method's numbers and parameters."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from pepcert.exact.numbers import Symbolic
from pepcert.exact.work import spend_on_power, spend_on_products, spend_on_substitution

MAX_NUMBERS, MAX_ROOTS, MAX_CHOICES, MAX_PARAMETERS = 2, 3, 2, 8
NUMBERS = tuple(f"t{i}" for i in range(MAX_NUMBERS))
#: The roots of one step, and then those of the next.
ROOTS = tuple(f"u{i}" for i in range(2 * MAX_ROOTS))
#: Numbers that may be anything in a range at one step, and then at the next.
CHOICES = tuple(f"c{i}" for i in range(2 * MAX_CHOICES))
#: Numbers that may be anything in a range, and are the same at every step.
PARAMETERS = tuple(f"p{i}" for i in range(MAX_PARAMETERS))
# In this order, dividing by a root's relation removes that root's square.
SYMBOLS = (*ROOTS[::-1], *NUMBERS, "n", "k", *CHOICES, *PARAMETERS)
RING = fmpq_mpoly_ctx.get(SYMBOLS, "lex")
_GENERATORS = RING.gens()
_SAMPLE = tuple(fmpq(1_000_003 + 7 * i * i, 999_983) for i in range(len(SYMBOLS)))


class Ratio(Symbolic):
    """In lowest terms, with a monic denominator. It mixes with `fmpq` and `int`."""

    __slots__ = ("bottom", "top")
    top: fmpq_mpoly
    bottom: fmpq_mpoly

    def __init__(self, top: Any, bottom: Any = None) -> None:
        if isinstance(top, Ratio):
            top, bottom = top.top, top.bottom
        elif bottom is None:
            top, bottom = RING.constant(0) + top, RING.constant(1)
        elif not bottom.is_one():
            if bottom.is_zero():
                raise ZeroDivisionError("a formula divides by zero")
            spend_on_products((top, bottom))
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    @classmethod
    def symbol(cls, name: str) -> Ratio:
        return cls(_GENERATORS[SYMBOLS.index(name)])

    @property
    def coefficient(self) -> Any:
        return plain(self)

    @property
    def symbols(self) -> set[str]:
        degrees = zip(SYMBOLS, self.top.degrees(), self.bottom.degrees(), strict=True)
        return {name for name, above, below in degrees if max(above, below) > 0}

    @property
    def number(self) -> fmpq | None:
        """Its value, if that is a constant."""
        is_constant = self.top.is_constant() and self.bottom.is_one()
        return sum(self.top.coeffs(), fmpq(0)) if is_constant else None

    def at(self, values: Mapping[str, Any]) -> Ratio:
        """With these symbols replaced, all at once."""
        if self.symbols.isdisjoint(values):
            return self
        given = {s: Ratio(values[s]) for s in self.symbols.intersection(values)}
        tops = [
            given[s].top if s in given else x for s, x in zip(SYMBOLS, _GENERATORS, strict=True)
        ]
        if all(value.bottom.is_one() for value in given.values()):
            for polynomial in (self.top, self.bottom):
                spend_on_substitution(polynomial, {s: value.top for s, value in given.items()})
            return Ratio(self.top.compose(*tops), self.bottom.compose(*tops))
        every = [given.get(s, Ratio(x)) for s, x in zip(SYMBOLS, tops, strict=True)]
        return Ratio(evaluated(self.top, every)) / Ratio(evaluated(self.bottom, every))

    def sample(self) -> fmpq:
        """Its value at one arbitrary point."""
        return self.top(*_SAMPLE) / self.bottom(*_SAMPLE)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_terms, (self.top.to_dict(), self.bottom.to_dict())

    def __add__(self, other: Any) -> Ratio:
        if not isinstance(other, Ratio | fmpq | fmpz | int):
            return NotImplemented
        if (other := Ratio(other)).bottom == self.bottom:
            return Ratio(self.top + other.top, self.bottom)
        spend_on_products(
            (self.top, other.bottom), (other.top, self.bottom), (self.bottom, other.bottom)
        )
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: Any) -> Ratio:
        if isinstance(other, Ratio):
            spend_on_products((self.top, other.top), (self.bottom, other.bottom))
            return Ratio(self.top * other.top, self.bottom * other.bottom)
        is_number = isinstance(other, fmpq | fmpz | int)
        return Ratio(self.top * other, self.bottom) if is_number else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Ratio:
        return self * -1

    def __sub__(self, other: Any) -> Ratio:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Ratio:
        return (-self).__add__(other)

    def __truediv__(self, other: Any) -> Ratio:
        return self * Ratio(other) ** -1

    def __rtruediv__(self, other: Any) -> Ratio:
        return (self**-1).__mul__(other)

    def __pow__(self, exponent: int) -> Ratio:
        for polynomial in (self.top, self.bottom):
            spend_on_power(polynomial, abs(exponent))
        pair = self.top ** abs(exponent), self.bottom ** abs(exponent)
        return Ratio(*pair[:: -1 if exponent < 0 else 1])

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio | fmpq | int) and not self - other

    def __repr__(self) -> str:
        return f"({self.top})" if self.bottom.is_one() else f"({self.top})/({self.bottom})"

    def __hash__(self) -> int:
        return hash(repr(self) if self.number is None else self.number)


def evaluated(polynomial: fmpq_mpoly, values: list[Any]) -> Any:
    """At a value for each of SYMBOLS, in any arithmetic."""
    return sum(
        c * prod(value ** int(e) for value, e in zip(values, powers, strict=True) if e)
        for powers, c in polynomial.terms()
    )


def by_powers(polynomial: fmpq_mpoly, symbol: str) -> list[fmpq_mpoly]:
    """Its coefficients as a polynomial in one symbol, from the constant on."""
    coefficients = [polynomial.subs({symbol: 0})]
    for power in range(1, polynomial.degrees()[SYMBOLS.index(symbol)] + 1):
        polynomial = polynomial.derivative(symbol) / power
        coefficients.append(polynomial.subs({symbol: 0}))
    return coefficients


def _from_terms(top: Any, bottom: Any) -> Ratio:
    return Ratio(RING.from_dict(top), RING.from_dict(bottom))


def plain(coefficient: Any) -> Any:
    """An `fmpq` if it is a constant."""
    number = Ratio(coefficient).number
    return coefficient if number is None else number


K, N = Ratio.symbol("k"), Ratio.symbol("n")
