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
from pepcert.exact.numbers import constant, exact, is_number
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
_COMMA = re.compile(r",(?![^()]*\))")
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
    #: The names that have no range of their own, and yet no one value: the L of a sum, say.
    unfixed: frozenset[str] = frozenset()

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
        parameters, choices = (*map(changed, self.parameters),), (*map(changed, self.choices),)
        return Ranges(parameters, choices, values, self.unfixed)

    def known(self, question: Question) -> dict[str, Ratio]:
        """The rational numbers that a formula may name, with the ranged ones as their symbols."""
        named = with_defaults(question.method, question.params)
        given = variables(
            1, question.function_class, question.initial, question.initial_bound, named
        )
        known = {name: Ratio(c) for name, c in given.items() if isinstance(c, fmpq) and name != "n"}
        known |= self.values
        if "R" in self.values and question.initial == "distance2":
            known["initial"] = known["R"] ** 2
        elif "initial" in self.values and question.initial == "distance2":
            known.pop("R", None)
        if "L" in known and known["mu"]:
            known["kappa"] = known["L"] / known["mu"]
        return {name: c for name, c in known.items() if name not in self.unfixed}

    def check_fixed(self, names: Iterable[str]) -> None:
        """Each must have one value in a whole run, and be known in the ranged names."""
        free = {own.name for own in self.choices}
        for name in sorted(names):
            stem = name.removesuffix(EACH_STEP)
            if stem in free and (name != stem or name in self.unfixed):
                raise InputError(
                    f"{stem} may be another number at each step, so only a claim can use it, and "
                    f"only inside a sum such as sum({stem}{EACH_STEP})"
                )
            if name in self.unfixed:
                raise InputError(
                    f"the {name} of this sum changes with the ranged constants; write it in those"
                )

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

    def probes(self) -> Iterator[dict[str, fmpq]]:
        """The middle, and the corners; with many ranges, one end of one at a time."""
        count, ends = len(self.by_symbol), (fmpq(1), fmpq(0))
        yield self.point((_HALF,) * count)
        if 0 < count <= 2:
            yield from map(self.point, itertools.product(ends, repeat=count))
        elif count:
            for i, end in itertools.product(range(count), ends):
                yield self.point(tuple(end if j == i else _HALF for j in range(count)))

    def asked(self, question: Question, values: Mapping[str, Any]) -> Question:
        """The question with these values, by the user's names, in place of its own."""
        cls, params, bound = question.function_class, dict(question.params), question.initial_bound
        constants = {name: c for name, c in values.items() if has_constant(cls, name)}
        for name in values.keys() - constants.keys():
            if _is_initial(question, name):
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
        if len(values) < len(given):
            raise InputError(f"a step's values are given twice, with and without {EACH_STEP}")
        for name in values.keys() - self.values.keys():
            if not self:
                raise InputError(f"this theorem has no ranges, so {name} cannot be given a value")
            raise unknown_name("ranged name", name, self.values)
        setting, squares = dict[str, Any](), dict[str, Any]()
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
            scale = 1 if multiple is None else _exactly(multiple, setting, squares)
            power = 1 if multiple is None else 2
            ends = [
                None if e is None else _exactly((multiple or 1) * e**power, setting, squares)
                for e in (own.low, own.high)
            ]
            for c in numbers:
                if not _is_within(c, own, *ends):
                    raise InputError(f"{name} = {constant(c)} is outside the theorem's range")
            if multiple is not None:
                squares[symbol] = numbers[0] / scale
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


def _exactly(formula: Ratio, setting: Mapping[str, Any], squares: Mapping[str, Any]) -> Any:
    """No ball where the formula has only the squares of the roots."""
    places = [SYMBOLS.index(symbol) for symbol in squares]
    steps = [2 if i in places else 1 for i in range(len(SYMBOLS))]
    sides = formula.top, formula.bottom
    if any(powers[i] % 2 for side in sides for powers in side.monoms() for i in places):
        return _at(formula, setting)
    return _at(Ratio(*(side.deflate(steps) for side in sides)), {**setting, **squares})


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
    stems = {name.removesuffix(EACH_STEP) for name in order if _is_choice(question, name)}
    for name in sorted(stems & written.keys()):
        raise InputError(f"give a range to {name} or to {name}{EACH_STEP}, but not to both")
    if {"R", "initial"} <= written.keys() and question.initial == "distance2":
        raise InputError("initial is R**2, so give a range to only one of them")
    ranges = Ranges()
    for name in order:
        ranges = _with_range(ranges, question, name, written[name])
    unfixed = {stem for stem in stems if not _is_reserved(question, stem)}
    ranges = replace(ranges, unfixed=frozenset(unfixed | _moved_constants(ranges, question)))
    ranges.check_fixed(n for own in written.values() for end in own if end for n in end[0].names)
    return ranges


def _moved_constants(ranges: Ranges, question: Question) -> set[str]:
    """Those of a sum that change with its terms'. The class must exist at each probe."""
    cls, moved = question.function_class, set[str]()
    for values in map(ranges.at, ranges.probes() if ranges else ()):
        try:
            there = ranges.asked(question, values).function_class
        except InputError as error:
            place = ", ".join(f"{n} = {c}" for n, c in values.items() if has_constant(cls, n))
            raise InputError(f"the ranges reach {place}, but {error.message}") from None
        if len(cls._parts) == 1:
            continue
        now, before = (c._constants() | {"mu": c._curvatures()[0]} for c in (there, cls))
        for name in now:
            if name in values and now[name] != exact(values[name]):
                raise InputError(
                    f"{name} cannot have a range, since the {name} of this sum is not that of its "
                    f"first term with one"
                )
            if name not in values and now[name] != before[name]:
                moved |= {name, "kappa"}
    return moved


def _with_range(ranges: Ranges, question: Question, name: str, written: _Written) -> Ranges:
    try:
        known = ranges.known(question)
        low, high = (None if end is None else ranges.value(end[0], known) for end in written)
    except NoRootError as error:
        if (other := ranges.with_root_of(error.args[0])) is None:
            raise InputError(f"an end of the range of {name} is irrational") from None
        return _with_range(other, question, name, written)
    is_choice = _is_choice(question, name)
    if low is None and not (is_choice or _is_parameter(question, name)):
        low = Ratio(0)
    includes = (bool(end and end[1]) for end in written)
    own = Range(check_name(name), low, high, *includes)
    if any(not end.symbols <= {*PARAMETERS} for end in own.ends):
        raise InputError(f"the range of {name} cannot depend on a number that changes with k")
    _check_room(own, ranges.domain)
    if _is_initial(question, name) and not ranges.domain.is_nonnegative(
        low, strictly=own.includes_low
    ):
        raise InputError(f"{name} must be positive all over its range")
    if is_choice:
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


def _check_room(own: Range, domain: Domain) -> None:
    """Otherwise a point between the ends need not be in the range."""
    if not all(map(domain.is_defined, own.ends)):
        raise InputError(f"an end of the range of {own.name} divides by something that may be 0")
    if own.low is None or own.high is None:
        return
    if domain.is_nonnegative(own.low - own.high):
        raise InputError(f"the range of {own.name} has no room between its ends")
    is_closed = own.includes_low and own.includes_high
    if not domain.is_nonnegative(own.high - own.low, strictly=not is_closed):
        raise InputError(
            f"the range of {own.name} may be empty for some values of the names in its ends; "
            "narrow their ranges"
        )


def _inequalities(
    given: Any, question: Question
) -> Iterator[tuple[str, str, tuple[Formula, bool] | None]]:
    """A name, which of its ends is meant, and that end."""
    if isinstance(given, Mapping):
        given = ", ".join(_as_text(str(name), ends) for name, ends in given.items())
    if not isinstance(given, str | None):
        raise InputError(f"ranges are inequalities between commas, {_EXAMPLE}; got {given!r:.40}")
    text = (given or "").replace("\N{LESS-THAN OR EQUAL TO}", "<=")
    text = text.replace("\N{GREATER-THAN OR EQUAL TO}", ">=")
    for chain in filter(str.strip, _COMMA.split(text)):
        pieces = [piece.strip() for piece in _RELATION.split(chain)]
        sides, relations = pieces[::2], pieces[1::2]
        place = 0 if len(sides) == 2 and sides[0].isidentifier() else 1
        is_chain = len(sides) in (2, 3) and len({relation[0] for relation in relations}) == 1
        if not (is_chain and all(sides) and sides[place].isidentifier()):
            raise InputError(
                f"{chain.strip()!r:.60} is not a range of one name, {_EXAMPLE}; put a comma "
                "between two ranges"
            )
        _check_open(question, name := sides[place])
        for other in (i for i in (place - 1, place + 1) if i in range(len(sides))):
            relation = relations[min(place, other)]
            is_low = (other < place) == (relation[0] == "<")
            if sides[other].removeprefix("-") in ("oo", "inf"):
                if sides[other].startswith("-") != is_low:
                    raise InputError(f"the range of {name} has no room between its ends")
                end = None
            else:
                end = Formula(sides[other]), "=" in relation
            yield name, "low" if is_low else "high", end


def _as_text(name: str, ends: Any) -> str:
    """From a `sympy.Interval`, or from the two ends of an open one."""
    if hasattr(ends, "left_open"):
        low, high = ("<" if is_open else "<=" for is_open in (ends.left_open, ends.right_open))
        return f"{ends.start} {low} {name} {high} {ends.end}"
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {name} is an Interval or two ends, got {ends!r:.40}")
    low, high = ("-oo" if ends[0] is None else ends[0]), ("oo" if ends[1] is None else ends[1])
    return f"{low} < {name} < {high}"


def _check_open(question: Question, name: str) -> None:
    cls = question.function_class
    if _is_parameter(question, name) and _is_reserved(question, name):
        raise InputError(
            f"{name} names a parameter of the method and a number of the problem, so its range is "
            "ambiguous; rename the parameter"
        )
    is_own = _is_parameter(question, name) or _is_choice(question, name)
    own = name if _is_parameter(question, name) else name.removesuffix(EACH_STEP)
    value = with_defaults(question.method, question.params).get(own)
    if is_own and (isinstance(value, bool) or not (value is None or is_number(value))):
        raise InputError(f"only a number can have a range, and {own} is {value!r:.40}")
    if is_own or _is_initial(question, name) or has_constant(cls, name):
        return
    if name == "R":
        raise InputError("R is the distance of x0 from x*; for this initial quantity, use initial")
    if name in ("n", "k", "kappa"):
        hint = "give one to mu or L" if name == "kappa" else "a theorem holds for every n >= 1"
        raise InputError(f"{name} cannot have a range: {hint}")
    if has_constant(cls, name.removesuffix(EACH_STEP)):
        raise InputError(f"{name}: a constant of the class is the same at each step")
    for part in (part for part in cls._parts if name in part._constants()):
        raise InputError(f"{name} cannot have a range in the class {part.name}")
    constants = (key for part in cls._parts for key in part._constants())
    known = {*(parameter_names(question.method) or question.params), *constants}
    raise unknown_name("parameter or constant in the ranges:", name, known)


def _is_parameter(question: Question, name: str) -> bool:
    names = parameter_names(question.method)
    return name in (with_defaults(question.method, question.params) if names is None else names)


def _is_choice(question: Question, name: str) -> bool:
    stem = name.removesuffix(EACH_STEP)
    return _is_parameter(question, stem) and not _is_parameter(question, name)


def _is_initial(question: Question, name: str) -> bool:
    return name == "initial" or (name == "R" and question.initial == "distance2")


def _is_reserved(question: Question, name: str) -> bool:
    """Whether a claim means something other than a parameter by it."""
    cls = question.function_class
    constants = {key for each in (cls, *cls._parts) for key in each._constants()}
    is_constant = has_constant(cls, name) or name in constants
    is_ratio = name == "kappa" and "L" in constants
    return is_constant or is_ratio or name in ("n", "k") or _is_initial(question, name)
