"""Polynomials whose sign is plain to see, from which the unknown formulas are made."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from math import comb, prod
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.exact.ratios import NUMBERS, PARAMETERS, ROOTS, SYMBOLS, K, N, Ratio
from pepcert.proof.theorems.domain import Domain, Range

_ONE = Ratio(1)
#: The parameters are the last symbols.
_CHANGING = len(SYMBOLS) - len(PARAMETERS)


class Box:
    """The parameters, each rescaled to lie between 0 and 1, or above 0; or else held at a point."""

    def __init__(
        self, ranges: Mapping[str, Range], varying: Collection[str], point: Mapping[str, fmpq]
    ) -> None:
        #: For each symbol that varies, whether it has two ends.
        self.is_bounded = {s: len(own.ends) == 2 for s, own in ranges.items() if s in varying}
        self._into: dict[str, Ratio] = {}
        self._back: dict[str, Ratio] = {}
        for symbol, own in ranges.items():
            p, start = Ratio.symbol(symbol), own.ends[0] if own.ends else Ratio(0)
            width = -_ONE if own.low is None else _ONE if own.high is None else own.high - own.low
            self._back[symbol] = way = (p - start) / width
            share = p if symbol in varying else way.at(point)
            if (value := start.at(self._into) + width.at(self._into) * share) != p:
                self._into[symbol] = value

    def into(self, formula: Any) -> Ratio:
        return Ratio(formula).at(self._into) if self._into else Ratio(formula)

    def back(self, formula: Any) -> Ratio:
        return Ratio(formula).at(self._back)

    def powers(self, degrees: Mapping[str, int]) -> list[Ratio]:
        return _products([Ratio.symbol(s) ** i for i in range(degrees[s] + 1)] for s in self)

    def positive(self, degrees: Mapping[str, int]) -> list[Ratio]:
        """A basis that is never negative: Bernstein's between two ends, or else the powers."""

        def basis(symbol: str) -> list[Ratio]:
            p, d = Ratio.symbol(symbol), max(degrees[symbol], 0)
            if self.is_bounded[symbol]:
                return [comb(d, i) * p**i * (1 - p) ** (d - i) for i in range(d + 1)]
            return [p**i for i in range(d + 1)]

        return _products(map(basis, self))

    def squares(self, degrees: Mapping[str, int]) -> Iterator[tuple[Ratio, list[Ratio]]]:
        """Each sign, and the basis whose squares it weights, as in Markov and Lukacs's theorem."""

        def signs(symbol: str) -> list[Ratio]:
            p, d = Ratio.symbol(symbol), degrees[symbol]
            if not self.is_bounded[symbol]:
                return [_ONE, p][: d + 1]
            return [p, 1 - p] if d % 2 else [_ONE, p * (1 - p)][: d + 1]

        for sign in _products(map(signs, self)):
            own = self.degrees([sign.top])
            yield sign, self.positive({s: (degrees[s] - own[s]) // 2 for s in self})

    def degrees(self, polynomials: Iterable[fmpq_mpoly]) -> dict[str, int]:
        each = [p.degrees() for p in polynomials] if self.is_bounded else []
        return {s: max([0, *(int(d[SYMBOLS.index(s)]) for d in each)]) for s in self}

    def __iter__(self) -> Iterator[str]:
        return iter(self.is_bounded)


def atoms_of(formulas: Iterable[Ratio], domain: Domain) -> list[Ratio]:
    """What is never negative, among the symbols of these formulas that change with k or n."""
    formulas = [c for c in formulas if c.symbols - {*PARAMETERS}]
    symbols = {s for c in formulas for s in c.symbols} - {*PARAMETERS}
    if "n" in symbols and counts_down(formulas):
        symbols.discard("k")
    return [atom for s in sorted(symbols) for atom in _excesses(s, symbols, domain)]


def counts_down(formulas: Iterable[Ratio]) -> bool:
    """Whether they have k and n in n - k alone."""
    return all(c.at({"k": K + 1, "n": N + 1}) == c for c in formulas)


def _excesses(symbol: str, used: Collection[str], domain: Domain) -> list[Ratio]:
    x = Ratio.symbol(symbol)
    if (own := domain.ranges.get(symbol)) is not None:
        return [s * (x - end) for s, end in ((1, own.low), (-1, own.high)) if end is not None]
    if symbol in ("k", "n"):
        return [x - domain.floors.get(symbol, 0)]
    # As for a sum A + a of weights, it is the gain a that the multipliers need.
    earlier = [s for s in (*ROOTS[::-1], *NUMBERS) if s in used and s != symbol]
    least = domain.floors[symbol]
    while least.symbols & {"k", *NUMBERS, *ROOTS}:
        least = least.at({"k": 0, **domain.floors})
    floors = [*map(Ratio.symbol, earlier if symbol in ROOTS else ()), least.number or 0, 0]
    return [x - c for c in floors if domain.is_nonnegative(x - c)][:1]


def independent(atoms: Sequence[Ratio]) -> list[Ratio]:
    """Of the distances from the two ends of a range, the first."""
    sums = itertools.combinations(atoms, 2)
    second = [b for a, b in sums if not degree_of((a + b).top)]
    return [atom for atom in atoms if atom not in second]


def monomials(atoms: Sequence[Ratio], degree: int) -> list[Ratio]:
    choices = (itertools.combinations_with_replacement(atoms, d) for d in range(degree + 1))
    return [prod(chosen, start=_ONE) for chosen in itertools.chain(*choices)]


def order_of(formula: Ratio) -> int:
    """The total degree in the symbols that are no parameters."""
    return degree_of(formula.top) - degree_of(formula.bottom)


def degree_of(polynomial: fmpq_mpoly) -> int:
    return int(max((sum(powers[:_CHANGING]) for powers in polynomial.monoms()), default=0))


def common_bottom(formulas: Iterable[Ratio]) -> fmpq_mpoly:
    common = _ONE.top
    for bottom in (formula.bottom for formula in formulas if not formula.bottom.is_one()):
        common *= bottom / common.gcd(bottom)
    return common


def _products(choices: Iterable[Sequence[Ratio]]) -> list[Ratio]:
    return [prod(chosen, start=_ONE) for chosen in itertools.product(*choices)]
