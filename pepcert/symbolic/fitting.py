"""Guessing formulas from exact solutions at sample points. Nothing here is trusted."""

from __future__ import annotations

import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpq

from pepcert.conic.rationals import null_space
from pepcert.errors import InputError
from pepcert.exact.forms import CONSTANT, Form, add_forms, square
from pepcert.exact.ratios import Ratio, plain
from pepcert.exact.rounding import simplest_between
from pepcert.exact.statement import NamedVector, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.inequalities.checks import signs_of
from pepcert.sdp.search import Options, search
from pepcert.sdp.simplify import simplified
from pepcert.symbolic.symbols import Expr, as_expression
from pepcert.symbolic.tracing import Key, Traced

_SPARE_SAMPLES = 4
_ONE = fmpq(1)
#: The least square of the unit in a counterexample.
_LEAST_UNIT = fmpq(1, 1000)

#: A value for each of the user's symbols.
Point = Mapping[Expr, fmpq]


@dataclass(frozen=True)
class Solved:
    """At one point: the factor on the right side, and the multipliers that are not zero."""

    point: Point
    factor: fmpq
    multipliers: Mapping[Key, fmpq]


class CounterexampleError(Exception):
    """The checker accepted an instance that breaks the inequality at the point."""


class Sampler:
    """Programs at points of the ranges.

    A constant is stated as a multiple of the square of one more vector, the unit. An inequality
    then holds everywhere if it holds on a ball.
    """

    def __init__(self, traced: Traced, *, seeks_factor: bool) -> None:
        self._seeks_factor, self._traced = seeks_factor, traced
        claim, statement = traced.claim, traced.claim.statement
        first_keys = {fact: key for key, fact in reversed([*traced.known.items()])}
        self._known = {
            key: claim.entries(claim.known(fact))
            for key, fact in traced.known.items()
            if first_keys[fact] == key
        }
        self._sides = [claim.entries(side) for side in statement.objectives]
        every = [*self._sides, *self._known.values()]
        points = {k for k in statement.unknowns if statement.vectors[k].is_point}
        # x*, the first vector, is put at the origin if nothing notices.
        kept: list[Any] = statement.unknowns[all(_ignores_origin(e, points) for e in every) :]
        kept += [CONSTANT] if any(CONSTANT in entries for entries in every) else []
        self._vectors = {index: {k: _ONE} for k, index in enumerate(kept)}
        classes = [function.function_class for function in statement.functions]
        #: Whether data that meet the conditions come from a true member, with its solution at x*.
        self._is_tight = all(cls.tight and cls._stationary_is_minimal for cls in classes)
        self._signs = [(c, strictly) for cls in classes for _, c, strictly in signs_of(cls)]
        self._signs += [(traced.space.formula(step), True) for step in traced.steps]

    def points(self) -> Iterator[Point]:
        """Points with short coordinates inside the ranges, seeded, and with repeats."""
        draw, space = random.Random(0), self._traced.space
        for count in itertools.count():
            point, parts = dict[Expr, fmpq](), 5 + count // 6
            for symbol, own in zip(space.symbols, space.ranges, strict=True):
                low, high = (e if e is None else self._at(e, point) for e in (own.low, own.high))
                if low is None or high is None:
                    offset = fmpq(draw.randint(1, parts), 2)
                    point[symbol] = low + offset if low is not None else (high or 0) - offset
                    continue
                if not low < high:
                    raise InputError(f"the range of {symbol} is empty at {point or 'every point'}")
                room = (high - low) / (4 * parts)
                middle = low + room * draw.randint(2, 4 * parts - 2)
                point[symbol] = simplest_between(middle - room, middle + room)
            yield point

    def solve(self, point: Point, among: Sequence[Key] | None = None) -> Solved | None:
        """An exact solution that uses the fewest inequalities, if one is found."""
        if not all(self._at(divisor, point) for divisor in self._traced.divisors):
            raise InputError(f"a coefficient divides by zero at {point}")
        signs = ((self._at(formula, point), strictly) for formula, strictly in self._signs)
        if any(value < 0 or (strictly and value == 0) for value, strictly in signs):
            raise InputError(f"the ranges must keep 0 <= mu < L and steps of prox above 0: {point}")
        keys = list(self._known if among is None else among)
        known = [self._form(self._known[key], point) for key in keys]
        left, right = (self._form(side, point) for side in self._sides)
        if self._seeks_factor:
            claim = simplified(self._search(left, right, known))
        else:  # The least margin on a ball, plus 1 so that it has digits to match.
            excess = add_forms([(1, left), (-1, right), (1, Form(_ONE))])
            ball = add_forms((1, square(vector)) for vector in self._vectors.values())
            claim = self._search(excess, ball, known)
            if (claim.lower or 0) > 1:
                if among is None and self._is_tight and self._has_unit(excess, ball, known):
                    raise CounterexampleError(point)
                return None
            claim = simplified(claim, _ONE)
        if claim.multipliers is None or claim.upper is None:
            return None
        if claim.upper != (claim.lower if self._seeks_factor else 1):
            return None
        weights = zip(keys, claim.multipliers.constraints[1:], strict=True)
        return Solved(point, claim.upper, {key: weight for key, weight in weights if weight})

    def _has_unit(self, excess: Form, ball: Form, known: list[Form]) -> bool:
        """Whether there is a counterexample whose unit is not zero, and so can be scaled to 1."""
        if CONSTANT not in self._vectors:
            return True
        unit = Form(-_LEAST_UNIT, {}, square(self._vectors[CONSTANT]).products)
        return bool((self._search(excess, ball, [*known, unit]).lower or 0) > 1)

    def _search(self, objective: Form, size: Form, known: list[Form]) -> Claim:
        statement = Statement(
            tuple(NamedVector(f"v{k}", None) for k in range(len(self._vectors))),
            self._traced.claim.statement.value_count,
            (),
            (add_forms([(1, Form(_ONE)), (-1, size)]), *known),
            (objective,),
        )
        return search(statement, Options("native")).claim

    def _at(self, formula: Any, point: Point) -> fmpq:
        values = {self._traced.space.symbols[symbol]: value for symbol, value in point.items()}
        try:
            return fmpq(plain(Ratio(formula).at(values)))
        except ZeroDivisionError:
            raise InputError(f"a coefficient divides by zero at {point}") from None

    def _form(self, entries: Mapping[Any, Any], point: Point) -> Form:
        values, products = {}, []
        for key, formula in entries.items():
            if not (c := self._at(formula, point)):
                continue
            if isinstance(key, int):
                values[key] = c
                continue
            a, b = (key, key) if key == CONSTANT else key
            if a in self._vectors:
                products.append((c, self._vectors[a], self._vectors[b]))
        return Form(fmpq(0), values, tuple(products))


def _ignores_origin(entries: Mapping[Any, Any], points: set[int]) -> bool:
    """Whether the form stays the same when these vectors are shifted alike."""
    change: dict[int, Any] = defaultdict(int)
    for (a, b), c in ((key, c) for key, c in entries.items() if isinstance(key, tuple)):
        change[a] += c if b in points else 0
        change[b] += c if a in points else 0
    return not any(change.values())


def fitted(samples: Sequence[tuple[Point, fmpq]]) -> Expr | None:
    """The simplest rational function through the samples, if some are left to confirm it."""
    if not (symbols := list(samples[0][0])):
        return as_expression(samples[0][1])
    coordinates = [list(point.values()) for point, _ in samples]
    for top, bottom in _shapes(len(symbols), len(samples) - _SPARE_SAMPLES):
        rows = [
            dict(enumerate([*_powers(x, top), *(-value * m for m in _powers(x, bottom))]))
            for x, (_, value) in zip(coordinates, samples, strict=True)
        ]
        for solution in null_space(rows, len(top) + len(bottom))[:1]:
            monomials = _powers(symbols, [*top, *bottom])
            terms = [as_expression(solution.get(k, 0)) * m for k, m in enumerate(monomials)]
            if (denominator := sum(terms[len(top) :])) != 0:
                return sympy.factor(sum(terms[: len(top)]) / denominator)
    return None


def _powers(x: Sequence[Expr], exponents: Sequence[Sequence[int]]) -> list[Expr]:
    return [math.prod((x[k] for k in monomial), start=x[0] ** 0) for monomial in exponents]


def _shapes(count: int, room: int) -> Iterator[tuple[list[tuple[int, ...]], list[tuple[int, ...]]]]:
    """The monomials of a numerator and a denominator, fewest first."""

    def up_to(degree: int) -> list[tuple[int, ...]]:
        each = (itertools.combinations_with_replacement(range(count), d) for d in range(degree + 1))
        return list(itertools.chain(*each))

    shapes = ((up_to(a), up_to(b)) for a in range(7) for b in range(7))
    fitting = (shape for shape in shapes if sum(map(len, shape)) <= room)
    yield from sorted(fitting, key=lambda shape: sum(map(len, shape)))
