"""The numbers that a theorem leaves open, each with the range that it may lie in."""

from __future__ import annotations

import ast
import itertools
import operator
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from math import prod
from typing import Any, NamedTuple, NoReturn

from flint import fmpq

from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.numbers import constant, exact
from pepcert.exact.ratios import (
    CHOICES,
    MAX_CHOICES,
    MAX_PARAMETERS,
    PARAMETERS,
    SYMBOLS,
    K,
    Ratio,
    evaluated,
)
from pepcert.exact.statement import check_name
from pepcert.model.class_names import has_constant, with_constants
from pepcert.model.formulas import FUNCTIONS, Formula, square_root, variables
from pepcert.model.question import Question
from pepcert.model.tracing import parameter_names, with_defaults
from pepcert.proof.theorems.domain import Domain, Range

#: After a parameter's name, this lets it be another number at each step.
EACH_STEP = "_k"
_RELATION = re.compile(r"(<=|>=|<|>)")
_MAX_POWER = 12
_HALF = fmpq(1, 2)
_EXAMPLE = 'such as "0 < h <= 1"'


class _Written(NamedTuple):
    """The ends as the user wrote them, each with whether it is included."""

    low: tuple[Formula, bool] | None = None
    high: tuple[Formula, bool] | None = None


class NoRootError(Exception):
    """The root is no rational function of the symbols as they are. The argument is its square."""


@dataclass(frozen=True)
class Ranges:
    parameters: tuple[Range, ...] = ()
    choices: tuple[Range, ...] = ()
    #: By the user's name. Where a root of it is taken, it is a multiple of a symbol's square.
    values: Mapping[str, Ratio] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.values)

    @property
    def by_symbol(self) -> dict[str, Range]:
        pairs = (zip(PARAMETERS, self.parameters), zip(CHOICES, self.choices))  # noqa: B905
        return dict(itertools.chain(*pairs))

    @cached_property
    def domain(self) -> Domain:
        return Domain({"n": K + 1}, {}, self.by_symbol)

    def root(self, radicand: Ratio) -> Ratio | None:
        """The square root, if it is a rational function whose sign is known."""
        number, factors = (radicand.top * radicand.bottom).factor()
        if not (number.p.is_square() and number.q.is_square()) or any(e % 2 for _, e in factors):
            return None
        top = prod((Ratio(p) ** int(e // 2) for p, e in factors), start=Ratio(1))
        root = top * fmpq(number.p.isqrt(), number.q.isqrt()) / Ratio(radicand.bottom)
        return next((r for r in (root, -root) if self.domain.is_nonnegative(r)), None)

    def with_root_of(self, radicand: Ratio) -> Ranges | None:
        """For c p or c/p: the same ranges, with that root or its inverse as the symbol for p."""
        if not radicand.symbols or not radicand.symbols <= {*PARAMETERS}:
            return None
        p = Ratio.symbol(symbol := max(radicand.symbols))
        multiples = (c for c in (p / radicand, p * radicand) if symbol not in c.symbols)
        if (c := next(multiples, None)) is None or not self.domain.is_nonnegative(c, strictly=True):
            return None
        own, square = self.by_symbol[symbol], {symbol: c * p * p}
        low, high = (None if end is None else self.root(end / c) for end in (own.low, own.high))
        if self.values.get(own.name) != p or low is None or (high is None) != (own.high is None):
            return None
        taken = {*self.values, *(each.name for each in self.parameters)}
        name = next(n for n in ("q", *(f"q{i}" for i in range(2, 11))) if n not in taken)

        def changed(each: Range) -> Range:
            if each is own:
                return replace(own, name=name, low=low, high=high)
            a, b = (None if end is None else end.at(square) for end in (each.low, each.high))
            return replace(each, low=a, high=b)

        values = {key: value.at(square) for key, value in self.values.items()}
        return Ranges((*map(changed, self.parameters),), (*map(changed, self.choices),), values)

    def known(self, question: Question) -> dict[str, Ratio]:
        """The rational numbers that a formula may name, with the ranged ones as their symbols."""
        named = with_defaults(question.method, question.params)
        given = variables(
            1, question.function_class, question.initial, question.initial_bound, named
        )
        known = {name: Ratio(c) for name, c in given.items() if isinstance(c, fmpq) and name != "n"}
        known |= self.values
        if "R" in self.values and _is_distance(question, "R"):
            known["initial"] = known["R"] ** 2
        elif "initial" in self.values and question.initial == "distance2":
            del known["R"]
        if "L" in known and known["mu"]:
            known["kappa"] = known["L"] / known["mu"]
        return known

    def value(self, formula: Formula, known: Mapping[str, Ratio]) -> Ratio:
        def power(base: Ratio, exponent: Ratio) -> Ratio:
            if (e := exponent.number) is None or e.q > 2 or abs(e) > _MAX_POWER:
                refuse()
            return (root(base) if e.q == 2 else base) ** int(e.p)

        def root(radicand: Ratio) -> Ratio:
            if (found := self.root(radicand)) is None:
                raise NoRootError(radicand)
            return found

        def refuse(*_: object) -> NoReturn:
            raise InputError(f"{formula.text!r:.60} may only add, multiply, divide and take roots")

        for name in sorted(formula.names - known.keys()):
            raise unknown_name(f"name in {formula.text!r:.60}:", name, known)
        functions = dict.fromkeys(FUNCTIONS, refuse) | {"sqrt": root}
        try:
            return Ratio(
                formula.fold(
                    known.__getitem__, Ratio, _OPERATORS | {ast.Pow: power}, functions, Ratio
                )
            )
        except ZeroDivisionError:
            raise InputError(f"{formula.text!r:.60} divides by zero") from None

    def point(self, shares: tuple[fmpq, ...]) -> dict[str, fmpq]:
        """By symbol, so far along each range. An end that is not included is kept away from."""
        point: dict[str, Any] = {}
        for (symbol, own), share in zip(self.by_symbol.items(), shares, strict=False):
            ends = [_at(end, point) for end in own.ends]
            if len(ends) < 2 or not (own.includes_low if share < _HALF else own.includes_high):
                share = min(max(share, fmpq(1, 20)), fmpq(19, 20))
            if len(ends) == 2:
                point[symbol] = ends[0] + share * (ends[1] - ends[0])
            else:
                way = share / (1 - share) if ends else 20 * (share - _HALF)
                point[symbol] = sum(ends, fmpq(0)) + (way if own.high is None else -way)
        return point

    def asked(self, question: Question, values: Mapping[str, Any]) -> Question:
        """The question with these values, by the user's names, in place of its own."""
        cls, params, bound = question.function_class, dict(question.params), question.initial_bound
        constants = {name: c for name, c in values.items() if has_constant(cls, name)}
        for name in values.keys() - constants.keys():
            if _is_distance(question, name) or name == "initial":
                bound = values[name] ** (2 if name == "R" else 1)
            else:
                params[name if _is_parameter(question, name) else name.removesuffix(EACH_STEP)] = (
                    values[name]
                )
        cls = with_constants(cls, constants) if constants else cls
        return replace(question, function_class=cls, params=params, initial_bound=bound)

    def meanings(self) -> Iterator[tuple[str, str, Ratio | None]]:
        """Each symbol and the user's name for it; or for c times its square, with that c."""
        for symbol, (name, value) in zip(self._in_order, self.values.items(), strict=True):
            own = Ratio.symbol(symbol)
            yield symbol, name, None if value == own else value / own**2

    def setting(self, given: Mapping[str, Any], n: int) -> dict[str, Any]:
        """By symbol, from a value for each ranged name. A root is a ball, and a choice a list."""
        spellings = {name.removesuffix(EACH_STEP): name for name in self.values}
        values = {spellings.get(name, name): value for name, value in given.items()}
        for name in values.keys() - self.values.keys():
            raise unknown_name("ranged name", name, self.values)
        setting: dict[str, Any] = {}
        for symbol, name, multiple in self.meanings():
            if name not in values:
                raise InputError(f"the bound holds on a range of {name}, so give it a value")
            is_list = (
                symbol in CHOICES
                and isinstance(values[name], Iterable)
                and not isinstance(values[name], str)
            )
            numbers = [exact(c, name) for c in (values[name] if is_list else [values[name]])]
            if is_list and len(numbers) < n:
                raise InputError(f"{name} lists {len(numbers)} values, but n = {n}")
            own = self.by_symbol[symbol]
            scale = 1 if multiple is None else _at(multiple, setting)
            power = 1 if multiple is None else 2
            ends = [
                None if e is None else scale * _at(e**power, setting) for e in (own.low, own.high)
            ]
            if not all(_is_within(c, own, *ends) for c in numbers):
                raise InputError(
                    f"{name} = {given.get(name, values[name])!r:.40} is outside the theorem's range"
                )
            found = [c if multiple is None else square_root(c / scale) for c in numbers]
            setting[symbol] = found if is_list else found[0]
        return setting

    @property
    def _in_order(self) -> list[str]:
        """The symbols, in the order of the names."""
        symbols = iter(PARAMETERS), iter(CHOICES)
        return [next(symbols[bool(value.symbols & {*CHOICES})]) for value in self.values.values()]

    def at(self, point: Mapping[str, fmpq]) -> dict[str, Any]:
        """By the user's names."""
        return {name: constant(value.at(point).number) for name, value in self.values.items()}


def _at(formula: Ratio, setting: Mapping[str, Any]) -> Any:
    values = [setting.get(symbol) for symbol in SYMBOLS]
    return (fmpq(0) + evaluated(formula.top, values)) / evaluated(formula.bottom, values)


def _is_within(value: fmpq, own: Range, low: Any, high: Any) -> bool:
    """Beside an end that is a ball, only a value that surely is."""
    is_above = low is None or (value >= low if own.includes_low else value > low)
    return is_above and (high is None or (value <= high if own.includes_high else value < high))


_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def read_ranges(given: Any, question: Question) -> Ranges:
    written: dict[str, _Written] = {}
    for name, side, end in _inequalities(given, question):
        if getattr(own := written.get(name, _Written()), side) is not None:
            raise InputError(f"the ranges give {name} two {side} ends")
        written[name] = own._replace(**{side: end})
    uses = {
        name: [other for end in own if end for other in written if other in end[0].names]
        for name, own in written.items()
    }
    try:
        order = [*TopologicalSorter(uses).static_order()]
    except CycleError as error:
        raise InputError(f"the range of {error.args[1][0]} depends on itself") from None
    ranges = Ranges()
    for name in order:
        ranges = _with_range(ranges, question, name, written[name])
    return ranges


def _with_range(ranges: Ranges, question: Question, name: str, written: _Written) -> Ranges:
    try:
        known = ranges.known(question)
        low, high = (None if end is None else ranges.value(end[0], known) for end in written)
    except NoRootError as error:
        if (other := ranges.with_root_of(error.args[0])) is None:
            raise InputError(f"an end of the range of {name} is irrational") from None
        return _with_range(other, question, name, written)
    if low is None and not _is_parameter(question, name.removesuffix(EACH_STEP)):
        low = Ratio(0)
    includes = (bool(end and end[1]) for end in written)
    own = Range(check_name(name), low, high, *includes)
    if any(not end.symbols <= {*PARAMETERS} for end in own.ends):
        raise InputError(f"the range of {name} cannot depend on a number that changes with k")
    if low is not None and high is not None and ranges.domain.is_nonnegative(low - high):
        raise InputError(f"the range of {name} has no room between its ends")
    if name.endswith(EACH_STEP) and not _is_parameter(question, name):
        check_limit("numbers that change with k", len(ranges.choices) + 1, MAX_CHOICES)
        symbol = CHOICES[len(ranges.choices)]
        ranges = replace(
            ranges, choices=(*ranges.choices, replace(own, name=name.removesuffix(EACH_STEP)))
        )
    else:
        # Two are kept for L and R, in the written proof.
        check_limit("ranges", len(ranges.parameters) + 1, MAX_PARAMETERS - 2)
        symbol = PARAMETERS[len(ranges.parameters)]
        ranges = replace(ranges, parameters=(*ranges.parameters, own))
    return replace(ranges, values={**ranges.values, name: Ratio.symbol(symbol)})


def _inequalities(
    given: Any, question: Question
) -> Iterator[tuple[str, str, tuple[Formula, bool]]]:
    """A name, which of its ends is meant, and that end."""
    if isinstance(given, Mapping):
        given = ", ".join(_as_text(str(name), ends) for name, ends in given.items())
    if not isinstance(given, str | None):
        raise InputError(f"ranges are inequalities between commas, {_EXAMPLE}; got {given!r:.40}")
    text = (given or "").replace("\N{LESS-THAN OR EQUAL TO}", "<=")
    for chain in filter(str.strip, text.replace("\N{GREATER-THAN OR EQUAL TO}", ">=").split(",")):
        pieces = [piece.strip() for piece in _RELATION.split(chain)]
        sides, relations = pieces[::2], pieces[1::2]
        if len(sides) not in (2, 3) or len({relation[0] for relation in relations}) > 1:
            raise InputError(f"{chain.strip()!r:.60} is not a range, {_EXAMPLE}")
        place = 0 if len(sides) == 2 and sides[0].isidentifier() else 1
        _check_open(question, name := sides[place])
        for other in (i for i in (place - 1, place + 1) if i in range(len(sides))):
            relation = relations[min(place, other)]
            is_low = (other < place) == (relation[0] == "<")
            if sides[other].lstrip("-") not in ("oo", "inf"):
                yield name, "low" if is_low else "high", (Formula(sides[other]), "=" in relation)


def _as_text(name: str, ends: Any) -> str:
    """From a `sympy.Interval`, or from the two ends of an open one."""
    if hasattr(ends, "left_open"):
        low, high = ("<" if is_open else "<=" for is_open in (ends.left_open, ends.right_open))
        return f"{ends.start} {low} {name} {high} {ends.end}"
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {name} is an Interval or two ends, got {ends!r:.40}")
    return f"{ends[0]} < {name} < {ends[1]}"


def _check_open(question: Question, name: str) -> None:
    is_own = any(_is_parameter(question, each) for each in (name, name.removesuffix(EACH_STEP)))
    is_bound = _is_distance(question, name) or name == "initial"
    if not (is_own or is_bound or has_constant(question.function_class, name)):
        constants = (key for part in question.function_class._parts for key in part._constants())
        known = [*(parameter_names(question.method) or ()), *constants]
        raise unknown_name("parameter or constant in the ranges:", name, known)


def _is_parameter(question: Question, name: str) -> bool:
    names = parameter_names(question.method)
    is_named = name in (question.params if names is None else names)
    return is_named and not has_constant(question.function_class, name)


def _is_distance(question: Question, name: str) -> bool:
    return name == "R" and question.initial == "distance2" and not _is_parameter(question, name)
