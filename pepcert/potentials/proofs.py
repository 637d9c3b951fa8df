"""Making a proof short: few inequalities, short fractions, and tidy squares."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any

from flint import fmpq, fmpq_mpoly

from pepcert.clock import OutOfTimeError, seconds_left
from pepcert.conic.cone import Key, Point, exact_points
from pepcert.conic.simplest import Inside, fewest, is_small, shortest, sparsest
from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, multiplied_out, square
from pepcert.exact.ratios import RING, Ratio
from pepcert.exact.statement import Instance
from pepcert.potentials.unknowns import (
    Coefficient,
    Extra,
    Multiplier,
    Remainder,
    Scale,
    Weight,
    formula_of,
)
from pepcert.proof.theorems.checks import TheoremClaim, check_theorem
from pepcert.proof.theorems.domain import Domain

Squares = list[tuple[Any, Linear]]
_ONE = fmpq(1)
#: What a vector's name, and a square's brackets, add to a formula's length.
_NAME, _BRACKETS = 6, 8


def short_proof(
    inside: Inside, unit: Key, claim_at: Callable[[Point], TheoremClaim]
) -> TheoremClaim | None:
    """The shortest that there is time for."""
    found: list[TheoremClaim] = []

    def add(own: Inside) -> None:
        for point in exact_points(*own, unit):
            with suppress(RejectedError, ZeroDivisionError):
                check_theorem(claim := claim_at(point))
                found.append(claim)
                return

    try:
        for each, is_rival in _simplifications(inside, unit):
            if found and not is_rival:
                break
            add(each())
    except OutOfTimeError:
        if not found:
            add(inside)
    return min(found, key=proof_length, default=None)


def _simplifications(inside: Inside, unit: Key) -> Iterator[tuple[Callable[[], Inside], bool]]:
    """Rivals for the shortest proof, if the program is small; then others, should rounding fail."""
    sparse = sparsest(inside, unit, formula_of, partial(_price, share=1 / 4))
    yield (lambda: _shortest(_with_fewest(sparse, unit), unit)), True
    if is_small(inside[0]):
        yield (lambda: _shortest(sparse, unit)), True
        yield (lambda: _shortest(sparsest(inside, unit, formula_of, _price), unit)), True
    yield (lambda: sparse), False
    yield (lambda: inside), False


def with_least_support(inside: Inside, unit: Key, kept: Container[Key]) -> Inside:
    """With few inequalities and terms of the potential, beside those that are kept anyway."""

    def price(key: Key) -> float:
        return 0 if formula_of(key) in kept else _price(key, share=1 / 4)

    sparse = sparsest(inside, unit, formula_of, price)
    groups = (*_groups(sparse, Multiplier), *_groups(sparse, Coefficient))
    return fewest(sparse, unit, [keys for keys in groups if price(keys[0])])


def _with_fewest(inside: Inside, unit: Key) -> Inside:
    squares: list[list[Key]] = [[key] for key in inside[0].starts if isinstance(key, Remainder)]
    return fewest(inside, unit, [*_groups(inside, Multiplier), *reversed(squares)])


def _groups(inside: Inside, kind: type) -> list[list[Key]]:
    """The numbers of each formula of this kind. The least used come first."""
    groups: dict[Key, list[Key]] = {}
    for key in inside[0].starts:
        if isinstance(key, kind):
            groups.setdefault(formula_of(key), []).append(key)
    return sorted(groups.values(), key=lambda keys: _share(inside, keys))


def _shortest(inside: Inside, unit: Key) -> Inside:
    stated = [key for key in inside[0].starts if isinstance(key, Weight | Scale | Extra)]
    numbers = sorted(filter(_price, inside[0].starts), key=lambda key: -_price(key))
    return shortest(inside, unit, [*stated, *numbers])


def _share(inside: Inside, keys: list[Key]) -> float:
    return float(sum(abs(inside[1][inside[0].starts[key]]) for key in keys))


def _price(key: Key, share: float = 1) -> float:
    """A high power costs more, and so does a term of the potential that comes late.

    `share` is the price of the potential's terms against that of the inequalities.
    """
    if isinstance(key, Coefficient):
        return (1 + key.monomial / 4) * (1 + key.term / 100) * share
    if isinstance(key, Multiplier):
        samples = key.inequality.samples if isinstance(key.inequality, Instance) else ()
        return (1 + key.monomial / 4) * (1 + sum(samples) / 100)
    return 0


def length(formula: Any) -> int:
    """About that of its text, once factored."""
    (a, above), (b, below) = Ratio(formula).top.factor(), Ratio(formula).bottom.factor()
    return len(str(abs(a / b))) + sum(len(str(p).replace(" ", "")) for p, _ in (*above, *below))


def proof_length(claim: TheoremClaim) -> int:
    V, parts = claim.potential, claim.arguments
    weights = [*V.values.values(), *(w for part in parts for w in part.weights.values())]
    products = [*V.products, *((w, v, v) for part in parts for w, v in part.squares)]
    return sum(2 * _NAME + length(w) for w in weights) + _total_length(products)


def shortened(formula: Any, domain: Domain) -> Ratio:
    """An equal formula, by the relations of the roots."""
    formula = Ratio(formula)
    relations = (root.relation(Ratio.symbol(u)) for u, root in domain.roots.items())
    if not (polynomials := [relation.top for relation in relations if relation.bottom.is_one()]):
        return Ratio(formula)
    choices = [formula.top, reduce(operator.mod, reversed(polynomials), formula.top)]
    for _ in range(3):
        choices += _exchanges(min(choices, key=length), polynomials)
    return Ratio(min(choices, key=length), formula.bottom)


def _exchanges(polynomial: fmpq_mpoly, relations: list[fmpq_mpoly]) -> Iterator[fmpq_mpoly]:
    for relation, (powers, c) in itertools.product(relations, polynomial.terms()):
        for own, d in relation.terms():
            if min(rest := tuple(a - b for a, b in zip(powers, own, strict=True))) >= 0:
                yield polynomial - RING.from_dict({rest: c / d}) * relation


def short_potential(V: Form, domain: Domain) -> Form:
    """Squares are split off for as long as that shortens it. Its vectors must be independent."""
    vectors = [*{str(u): u for _, *pair in V.products for u in pair}.values()]
    products = ((c, {vectors.index(u): _ONE}, {vectors.index(v): _ONE}) for c, u, v in V.products)
    rest, squares = _cleaned(Form(products=tuple(products)), domain), Squares()
    best = [*_products(rest)]
    while rest and seconds_left() and (found := _split(rest, domain, is_signed=False)):
        squares, rest = [*squares, found[0]], found[1]
        best = min(best, [*((w, v, v) for w, v in squares), *_products(rest)], key=_total_length)

    def placed(linear: Linear) -> Linear:
        return dict(sorted(add_linear((c, vectors[i]) for i, c in linear.items()).items()))

    values: dict[int, Any] = {k: shortened(c, domain) for k, c in V.values.items()}
    return replace(V, values=values, products=tuple((c, placed(u), placed(v)) for c, u, v in best))


def fewest_squares(squares: Squares, domain: Domain) -> Squares:
    """An elimination on the formulas has a square for each vector at most, but longer weights."""
    given = [tidy_square(w, v, domain) for w, v in squares]
    most = _total_length([(w, v, v) for w, v in given])
    rest, found = _cleaned(add_forms((w, square(v)) for w, v in squares), domain), Squares()
    while rest:
        if not seconds_left() or (split := _split(rest, domain, is_signed=True)) is None:
            return given
        found, rest = [*found, split[0]], split[1]
        if _total_length([(w, v, v) for w, v in found]) > most:
            return given
    return found


def tidy_square(weight: Any, vector: Linear, domain: Domain) -> tuple[Any, Linear]:
    """The same square, of a vector whose coefficients are polynomials with no common factor."""
    first = Ratio(vector[min(vector)])
    unit, common = add_linear([(1 / first, vector)]), Ratio(1)
    for c in unit.values():
        common *= Ratio(Ratio(c * common).bottom)
    if not domain.is_defined(scale := first / common):
        return weight, vector
    tidy: dict[int, Any] = {i: shortened(common * c, domain) for i, c in sorted(unit.items())}
    own = shortened(weight * scale**2, domain)
    # The checker's test may miss the sign of a square such as (k - 500)^2.
    is_lost = scale.symbols and not domain.is_nonnegative(own) and domain.is_nonnegative(weight)
    return (weight, vector) if is_lost else (own, tidy)


_Entries = dict[tuple[int, int], Any]


def _cleaned(form: Form, domain: Domain) -> _Entries:
    entries = multiplied_out(form).items()
    return {pair: shortened(c, domain) for pair, c in entries if not domain.is_zero(c)}


def _products(entries: _Entries) -> Iterator[tuple[Any, Linear, Linear]]:
    return ((c, {a: _ONE}, {b: _ONE}) for (a, b), c in entries.items())


def _total_length(products: list[tuple[Any, Linear, Linear]]) -> int:
    sides = (side for _, u, v in products for side in ([u] if u == v else [u, v]))
    inside = sum(_NAME + length(c) for side in sides for c in side.values())
    return inside + sum(_BRACKETS + length(c) for c, *_ in products)


def _split(
    entries: _Entries, domain: Domain, *, is_signed: bool
) -> tuple[tuple[Any, Linear], _Entries] | None:
    """The square that takes up one vector and leaves the shortest rest, and that rest."""
    choices = []
    for i in (a for a, b in entries if a == b):
        row = {a + b - i: c / (1 + (a != b)) for (a, b), c in entries.items() if i in (a, b)}
        w, v = tidy_square(1 / row[i], row, domain)
        if all(map(domain.is_defined, (w, *v.values()))) and (
            not is_signed or domain.is_nonnegative(w)
        ):
            rest = _cleaned(Form(products=(*_products(entries), (-w, v, v))), domain)
            choices.append((_total_length([(w, v, v), *_products(rest)]), (w, v), rest))
    return min(choices, key=lambda choice: choice[0])[1:] if choices else None
