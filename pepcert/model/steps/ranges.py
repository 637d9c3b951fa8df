"""The numbers that a theorem leaves open, each with the range that it may lie in."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Any, NoReturn

from flint import fmpq

from pepcert.errors import InputError, unknown_name
from pepcert.exact.numbers import constant, exact
from pepcert.exact.ratios import (
    CHOICES,
    PARAMETERS,
    SYMBOLS,
    K,
    Ratio,
    evaluated,
)
from pepcert.model.class_names import has_constant, with_constants
from pepcert.model.formulas import FUNCTIONS, Formula, square_root, variables
from pepcert.model.question import Question
from pepcert.model.tracing import parameter_names, with_defaults
from pepcert.proof.theorems.domain import Domain, Range

#: After a parameter's name, this lets it be another number at each step.
EACH_STEP = "_k"
_MAX_POWER = 12
_HALF, _MARGIN = fmpq(1, 2), fmpq(1, 20)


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
            return Ratio(formula.fold(known.__getitem__, Ratio, power, functions, Ratio))
        except ZeroDivisionError:
            raise InputError(f"{formula.text!r:.60} divides by zero") from None

    def point(self, shares: tuple[fmpq, ...], margin: fmpq = _MARGIN) -> dict[str, fmpq]:
        """By symbol, so far along each range. An end that is not included is kept away from."""
        point: dict[str, Any] = {}
        for (symbol, own), share in zip(self.by_symbol.items(), shares, strict=False):
            ends = [value_at(end, point) for end in own.ends]
            if len(ends) < 2 or not (own.includes_low if share < _HALF else own.includes_high):
                share = min(max(share, margin), 1 - margin)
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
            if is_initial(question, name):
                bound = values[name] ** (2 if name == "R" else 1)
            else:
                params[name if is_parameter(question, name) else name.removesuffix(EACH_STEP)] = (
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


def value_at(formula: Any, setting: Mapping[str, Any]) -> Any:
    """With a fraction or a ball for each of its symbols."""
    formula, values = Ratio(formula), [setting.get(symbol) for symbol in SYMBOLS]
    return (fmpq(0) + evaluated(formula.top, values)) / evaluated(formula.bottom, values)


def _exactly(formula: Ratio, setting: Mapping[str, Any], squares: Mapping[str, Any]) -> Any:
    """No ball where the formula has only the squares of the roots."""
    places = [SYMBOLS.index(symbol) for symbol in squares]
    steps = [2 if i in places else 1 for i in range(len(SYMBOLS))]
    sides = formula.top, formula.bottom
    if any(powers[i] % 2 for side in sides for powers in side.monoms() for i in places):
        return value_at(formula, setting)
    return value_at(Ratio(*(side.deflate(steps) for side in sides)), {**setting, **squares})


def _is_within(value: fmpq, own: Range, low: Any, high: Any) -> bool:
    """Beside an end that is a ball, only a value that surely is."""
    is_above = low is None or (value >= low if own.includes_low else value > low)
    return is_above and (high is None or (value <= high if own.includes_high else value < high))


def is_parameter(question: Question, name: str) -> bool:
    names = parameter_names(question.method)
    return name in (with_defaults(question.method, question.params) if names is None else names)


def is_initial(question: Question, name: str) -> bool:
    return name == "initial" or (name == "R" and question.initial == "distance2")
