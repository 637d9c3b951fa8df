"""Running an inequality on symbolic vectors, to get its two sides and what is known."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from pepcert.classes import constant_names
from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import Sum
from pepcert.symbolic.guard import guarded
from pepcert.symbolic.ranges import Expr, Range, as_expression
from pepcert.symbolic.terms import CLASSES, Term, Total
from pepcert.symbolic.vectors import Space

#: The name of a hypothesis, or two points' names for their condition. Before those come the term's
#: number in a sum, and the condition's name if the class has several.
Key = tuple[Any, ...] | str


@dataclass(frozen=True)
class Traced:
    """left <= right is claimed wherever every slack is at least 0."""

    space: Space
    left: Expr
    right: Expr
    slacks: Mapping[Key, Expr]
    #: The class and its constants, in words.
    description: str
    #: How many of the first vectors are points.
    points: int
    #: Whether data that meet the slacks come from a true member, with its solution at x*.
    is_tight: bool
    #: For a condition that reads the same both ways, the key of its other order.
    aliases: Mapping[Key, Key]


def trace(
    inequality: Callable[..., Any],
    function_class: Any,
    constants: Mapping[str, Any],
    ranges: list[Range],
) -> Traced:
    space = Space({r.symbol for r in ranges})
    terms = _terms(space, function_class, constants)
    parameters = list(inspect.signature(inequality).parameters.values())
    if len(parameters) < 3:
        raise InputError(
            "an inequality is a function (f, x_star, x, ...) that returns its two sides"
        )
    names = ["x*", *(p.name for p in parameters[2:] if p.default is p.empty)]
    star, *points = (space.vector() for _ in names)
    space.names += zip([star, *points], names, strict=True)
    slopes = [space.vector() for _ in terms[1:]]
    first = star if terms[0]._kind._seeks_fixed_point and not slopes else -sum(slopes, 0 * star)
    for term, slope in zip(terms, [first, *slopes], strict=True):
        term._sample(star, slope)
    with guarded(ranges):
        sides = inequality(Total(space, terms) if slopes else terms[0], star, *points)
    if not isinstance(sides, tuple) or len(sides) != 2:
        raise InputError("the inequality must return its two sides: (small, large)")
    slacks: dict[Key, Expr] = {}
    aliases: dict[Key, Key] = {}
    for number, term in enumerate(terms, start=1):
        for (*name, a, b), slack in term._slacks():
            head = (number, *name) if slopes else name
            slacks[*head, a, b] = slack
            aliases |= {(*head, b, a): (*head, a, b)} if term._is_operator else {}
    words = (
        ", ".join([t._kind.name, *(f"{k} = {c}" for k, c in t._constants.items())]) for t in terms
    )
    is_tight = all(t._kind.tight and t._kind._stationary_is_minimal for t in terms)
    left, right = map(as_expression, sides)
    return Traced(
        space,
        left,
        right,
        dict([*slacks.items(), *space.hypotheses.items()]),
        " plus ".join(words),
        len(names),
        is_tight,
        aliases,
    )


def _terms(space: Space, function_class: Any, constants: Mapping[str, Any]) -> list[Term]:
    """In a sum, a constant goes by its term's number, as 2.mu; or bare, if only one has it."""
    parts = function_class.parts if isinstance(function_class, Sum) else [function_class]
    kinds: list[Any] = [part if isinstance(part, type) else type(part) for part in parts]
    if any(kind not in CLASSES for kind in kinds):
        names = ", ".join(each.__name__ for each in CLASSES)
        raise InputError(
            f"a symbolic inequality needs one of the classes {names}, or a sum of them"
        )
    if len(kinds) > 1 and any(kind._seeks_fixed_point for kind in kinds):
        raise InputError("a nonexpansive operator cannot be a term of a symbolic sum")
    own = [(j, name) for j, kind in enumerate(kinds) for name in constant_names(kind)]
    places = {name: (j, name) for j, name in own if [n for _, n in own].count(name) == 1}
    places |= {f"{j + 1}.{name}": (j, name) for j, name in own if len(kinds) > 1}
    known = [(part() if isinstance(part, type) else part)._constants() for part in parts]
    for key, formula in constants.items():
        if key not in places:
            raise unknown_name("constant", key, places)
        known[places[key][0]][places[key][1]] = formula
    return [Term(space, *each) for each in zip(kinds, known, strict=True)]


def split(traced: Traced, expression: Expr) -> tuple[Expr, list[Expr], dict[tuple[int, int], Expr]]:
    """The constant, the values' coefficients and those of the products of vectors a <= b."""
    space = traced.space
    unknowns = [*space.gram.values(), *space.values]
    try:
        polynomial = sympy.Poly(expression, *unknowns)
    except sympy.PolynomialError:
        polynomial = None
    if polynomial is None or polynomial.total_degree() > 1:
        raise InputError("an inequality must be linear in values and inner products")
    for symbol in expression.free_symbols - {*unknowns, *space.symbols}:
        raise InputError(f"the symbol {symbol} has no range")
    products = {
        pair: c for pair, g in space.gram.items() if (c := polynomial.coeff_monomial(g)) != 0
    }
    return (
        polynomial.coeff_monomial(1),
        list(map(polynomial.coeff_monomial, space.values)),
        products,
    )
