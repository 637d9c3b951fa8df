"""Guessing formulas from exact solutions at sample points. Nothing here is trusted."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy
from flint import fmpq

from pepcert.conic.rationals import null_space
from pepcert.errors import InputError
from pepcert.exact.forms import Form, add_forms
from pepcert.exact.numbers import exact
from pepcert.exact.statement import NamedVector, Statement
from pepcert.proof.claim import Claim
from pepcert.sdp.search import Options, search
from pepcert.sdp.simplify import simplified
from pepcert.symbolic.expressions import Key, Traced, split
from pepcert.symbolic.ranges import Expr, as_expression

_SPARE_SAMPLES = 4
_ONE = fmpq(1)

Point = Mapping[Expr, Expr]
_Products = Mapping[tuple[int, int], Expr]


@dataclass(frozen=True)
class Solved:
    """At one point: the factor on the right side, and the multipliers that are not zero."""

    factor: fmpq
    multipliers: Mapping[Key, fmpq]


class CounterexampleError(Exception):
    """The checker accepted an instance that breaks the inequality at the point."""


class Sampler:
    def __init__(self, traced: Traced, *, seeks_factor: bool) -> None:
        self._seeks_factor, self._traced = seeks_factor, traced
        self._sides = split(traced, traced.left), split(traced, traced.right)
        self._slacks = {key: split(traced, slack) for key, slack in traced.slacks.items()}
        points, parts = traced.points, (*self._sides, *self._slacks.values())
        #: 1 if x*, the first vector, may be put at the origin.
        self._skipped = int(all(_ignores_origin(products, points) for *_, products in parts))

    def solve(self, point: Point, among: Sequence[Key] | None = None) -> Solved | None:
        """An exact solution that uses the fewest inequalities, if one is found."""
        keys = list(self._slacks if among is None else among)
        left, right = (self._form(side, point) for side in self._sides)
        space, unit = self._traced.space, Form(_ONE)
        is_negative = any(mu.xreplace(point) < 0 for mu in space.nonnegative)
        if is_negative or any(c.xreplace(point) <= 0 for c in space.positive):
            raise InputError(f"the ranges must keep 0 <= mu < L and steps of prox above 0: {point}")
        if self._seeks_factor:
            objective, size = left, right
        else:  # The least margin on a ball, plus 1 so that it has digits to match.
            objective = add_forms([(_ONE, left), (-_ONE, right), (_ONE, unit)])
            size = Form(
                products=tuple(
                    (_ONE, {k: _ONE}, {k: _ONE}) for k in range(space.size - self._skipped)
                )
            )
        statement = Statement(
            tuple(NamedVector(f"v{k}", None) for k in range(space.size - self._skipped)),
            len(space.values),
            (),
            (
                add_forms([(_ONE, unit), (-_ONE, size)]),
                *(self._form(self._slacks[k], point) for k in keys),
            ),
            (objective,),
        )
        claim = search(statement, Options("native")).claim
        if (
            not self._seeks_factor
            and among is None
            and self._traced.is_tight
            and (claim.lower or 0) > 1
        ):
            raise CounterexampleError
        return self._read(simplified(claim, None if self._seeks_factor else _ONE), keys)

    def _read(self, claim: Claim, keys: Sequence[Key]) -> Solved | None:
        if claim.multipliers is None or claim.upper is None:
            return None
        if claim.upper != (claim.lower if self._seeks_factor else 1):
            return None
        weights = zip(keys, claim.multipliers.constraints[1:], strict=True)
        return Solved(claim.upper, {key: weight for key, weight in weights if weight})

    def _form(self, parts: tuple[Expr, list[Expr], _Products], point: Point) -> Form:
        (constant, values, products), first = parts, self._skipped

        def at(expression: Expr) -> fmpq:
            return exact(expression.xreplace(point))

        kept = ((at(c), a - first, b - first) for (a, b), c in products.items() if a >= first)
        return Form(
            at(constant),
            {k: c for k, value in enumerate(values) if (c := at(value))},
            tuple((c, {a: _ONE}, {b: _ONE}) for c, a, b in kept),
        )


def _ignores_origin(products: _Products, points: int) -> bool:
    """Whether the form stays the same when the first so many vectors are shifted alike."""
    change: dict[int, Expr] = defaultdict(int)
    for (a, b), coefficient in products.items():
        change[a] += coefficient * int(b < points)
        change[b] += coefficient * int(a < points)
    return all(sympy.cancel(coefficient) == 0 for coefficient in change.values())


def fitted(samples: Sequence[tuple[Point, fmpq]]) -> Expr | None:
    """The simplest rational function through the samples, if some are left to confirm it."""
    symbols = list(samples[0][0])
    coordinates = [[exact(point[symbol]) for symbol in symbols] for point, _ in samples]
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
