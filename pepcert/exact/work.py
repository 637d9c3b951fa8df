"""Counting the work on formulas while a file is checked.

Short formulas can multiply out to fill any memory, so each operation is priced before it is done.
The unit is one product of two terms with short coefficients.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from math import comb, prod

from flint import fmpq_mpoly

from pepcert.errors import check_limit

MAX_WORK, MAX_WORK_AT_ONCE, MAX_DEGREE_REACHED = 10**9, 2 * 10**6, 1000
#: The price of any operation, however small, and of reading a term; and a short coefficient's bits.
_OVERHEAD, _READING, _BITS = 300, 20, 256

_SPENT: ContextVar[list[int] | None] = ContextVar("spent", default=None)


@contextmanager
def counting() -> Iterator[None]:
    """Outside of this nothing is counted, and there is no limit."""
    token = _SPENT.set([0])
    try:
        yield
    finally:
        _SPENT.reset(token)


def spend(work: int) -> None:
    if (spent := _SPENT.get()) is not None:
        spent[0] += work + _OVERHEAD
        check_limit("the work of one operation on formulas", work, MAX_WORK_AT_ONCE)
        check_limit("the work on formulas", spent[0], MAX_WORK)


def spend_on_products(*pairs: tuple[fmpq_mpoly, fmpq_mpoly]) -> None:
    if _SPENT.get() is not None:
        _check_degree(max(a.total_degree() + b.total_degree() for a, b in pairs))
        spend(sum(size(a) * size(b) + _READING * (len(a) + len(b)) for a, b in pairs))


def spend_on_power(polynomial: fmpq_mpoly, exponent: int) -> None:
    if _SPENT.get() is not None:
        ring = polynomial.context()
        spend_on_substitution(ring.gen(0) ** exponent, {ring.names()[0]: polynomial})


def spend_on_substitution(polynomial: fmpq_mpoly, values: Mapping[str, fmpq_mpoly]) -> None:
    """The price is a bound on the size of the result."""
    if _SPENT.get() is None or polynomial.is_constant():
        return
    names = polynomial.context().names()
    degrees = dict(zip(names, map(int, polynomial.degrees()), strict=True))
    powers = [(value, degrees[name]) for name, value in values.items() if value and degrees[name]]
    reached = [0 if name in values else degrees[name] for name in names]
    for value, power in powers:
        reached = [d + power * int(e) for d, e in zip(reached, value.degrees(), strict=True)]
    _check_degree(max(reached))
    sparse = len(polynomial) * prod(comb(e + len(value) - 1, e) for value, e in powers)
    bits = _height(polynomial) + sum(e * _height(value) for value, e in powers)
    spend(min(sparse, prod(d + 1 for d in reached)) * (1 + bits // _BITS))


def size(polynomial: fmpq_mpoly) -> int:
    return len(polynomial) * (1 + _height(polynomial) // _BITS)


def _height(polynomial: fmpq_mpoly) -> int:
    return max((c.height_bits() for c in polynomial.coeffs()), default=0)


def _check_degree(degree: int) -> None:
    check_limit("the degree of a multiplied-out formula", int(degree), MAX_DEGREE_REACHED)
