"""Reading the ranges that a user wrote, as inequalities or as a dictionary."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.numbers import exact, is_number
from pepcert.exact.ratios import (
    CHOICES,
    MAX_CHOICES,
    MAX_PARAMETERS,
    PARAMETERS,
    Ratio,
)
from pepcert.exact.statement import check_name
from pepcert.model.class_names import has_constant
from pepcert.model.containers import as_lists
from pepcert.model.formulas import Formula
from pepcert.model.question import Question
from pepcert.model.steps.ranges import EACH_STEP, NoRootError, Ranges, is_initial, is_parameter
from pepcert.model.tracing import parameter_names, with_defaults
from pepcert.proof.theorems.domain import Domain, Range

_RELATION = re.compile(r"(<=|>=|<|>)")
_COMMA = re.compile(r",(?![^()]*\))")
_EXAMPLE = 'such as "0 < h <= 1"'


class _Written(NamedTuple):
    """The ends as the user wrote them, each with whether it is included."""

    low: tuple[Formula, bool] | None = None
    high: tuple[Formula, bool] | None = None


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
    if low is None and not (is_choice or is_parameter(question, name)):
        low = Ratio(0)
    includes = (bool(end and end[1]) for end in written)
    own = Range(check_name(name), low, high, *includes)
    if any(not end.symbols <= {*PARAMETERS} for end in own.ends):
        raise InputError(f"the range of {name} cannot depend on a number that changes with k")
    _check_room(own, ranges.domain)
    if is_initial(question, name) and not ranges.domain.is_nonnegative(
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
    if not isinstance(ends := as_lists(ends), tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {name} is an Interval or two ends, got {ends!r:.40}")
    low, high = ("-oo" if ends[0] is None else ends[0]), ("oo" if ends[1] is None else ends[1])
    return f"{low} < {name} < {high}"


def _check_open(question: Question, name: str) -> None:
    cls = question.function_class
    if is_parameter(question, name) and _is_reserved(question, name):
        raise InputError(
            f"{name} names a parameter of the method and a number of the problem, so its range is "
            "ambiguous; rename the parameter"
        )
    is_own = is_parameter(question, name) or _is_choice(question, name)
    own = name if is_parameter(question, name) else name.removesuffix(EACH_STEP)
    value = with_defaults(question.method, question.params).get(own)
    if is_own and (isinstance(value, bool) or not (value is None or is_number(value))):
        raise InputError(f"only a number can have a range, and {own} is {value!r:.40}")
    if is_own or is_initial(question, name) or has_constant(cls, name):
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


def _is_choice(question: Question, name: str) -> bool:
    stem = name.removesuffix(EACH_STEP)
    return is_parameter(question, stem) and not is_parameter(question, name)


def _is_reserved(question: Question, name: str) -> bool:
    """Whether a claim means something other than a parameter by it."""
    cls = question.function_class
    constants = {key for each in (cls, *cls._parts) for key in each._constants()}
    is_constant = has_constant(cls, name) or name in constants
    is_ratio = name == "kappa" and "L" in constants
    return is_constant or is_ratio or name in ("n", "k") or is_initial(question, name)
