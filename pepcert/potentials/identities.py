"""The three identities of an induction, as the equations of a cone and back.

Each unknown is a known formula times a number. The identities are linear in those numbers, and
matching their monomials gives the equations. A remainder is a sum of squares of polynomial vectors,
each weighted by something that is never negative, such as k.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.conic.cone import Block, Cone, Key, Point
from pepcert.exact.forms import Form, Linear, add_forms, add_linear
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance
from pepcert.potentials.unknowns import Coefficient, Extra, Multiplier, Remainder, Weight
from pepcert.proof.theorems.parts import PARTS

#: By unknown value, or by pair of unknown vectors.
Entries = Mapping[Any, Any]
LARGEST_BLOCK = 64


@dataclass(frozen=True)
class Found:
    potential: Form
    scale: Ratio
    weight: Ratio
    extra: Ratio
    #: For each part, the multipliers and the squares.
    weights: list[dict[Instance | int, Ratio]]
    squares: list[list[tuple[Ratio, Linear]]]


class Identities:
    def __init__(self, terms: Sequence[Form]) -> None:
        """With these terms in the potential."""
        self._terms = terms
        self._rows: dict[tuple[object, ...], int] = {}
        self._columns: dict[Key, dict[int, fmpq]] = {}
        self._blocks: list[Block] = []
        #: The formula that each unknown multiplies, and the vectors of each remainder's matrix.
        self._formulas: dict[Key, Ratio] = {}
        self._vectors: dict[Remainder, list[Linear]] = {}
        #: The multipliers of equalities.
        self._free: set[Key] = set()

    @cached_property
    def cone(self) -> Cone:
        numbers = (
            Block(key, {(0, 0): c}, is_free=isinstance(key, Coefficient) or key in self._free)
            for key, c in self._columns.items()
        )
        return Cone([*numbers, *self._blocks])

    def read(self, point: Point, written: Callable[[Any], Any] = lambda c: c) -> Found:
        """Each formula is `written` anew, if the program has other symbols than the theorem."""
        potential, scale, weight, extra = [], Ratio(0), Ratio(0), Ratio(0)
        weights: list[dict[Instance | int, Ratio]] = [{} for _ in PARTS]
        squares: list[list[tuple[Ratio, Linear]]] = [[] for _ in PARTS]
        for unknown, formula in self._formulas.items():
            for number, vector in point.get(unknown, ()):
                value = number * written(formula)
                match unknown:
                    case Coefficient(term):
                        potential.append((value, self._terms[term]))
                    case Multiplier(part, known):
                        weights[part][known] = weights[part].get(known, 0) + value
                    case Remainder(part):
                        total = add_linear(
                            (c, self._vectors[unknown][i]) for i, c in vector.items()
                        )
                        own = {i: written(c) for i, c in total.items()}
                        squares[part] += [(value, own)] if own else []
                    case Weight():
                        weight += value
                    case Extra():
                        extra += value
                    case _:
                        scale += value
        return Found(add_forms(potential), scale, weight, extra, weights, squares)

    def _add_block(
        self, place: int, weight: Ratio, vectors: list[Linear], columns: Mapping[Any, Linear]
    ) -> Remainder:
        key = Remainder(place, len(self._blocks))
        self._formulas[key], self._vectors[key] = weight, vectors
        self._blocks.append(Block(key, columns, [{i: fmpq(1)} for i in range(len(vectors))]))
        return key

    def _row(self, *key: object) -> int:
        return self._rows.setdefault(key, len(self._rows))
