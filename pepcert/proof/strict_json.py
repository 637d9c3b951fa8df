"""Reading JSON strictly: the file may come from a stranger."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from flint import fmpq

from pepcert.errors import InputError, RejectedError, check_limit
from pepcert.exact.algebra import MAX_GRAM_ORDER
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import parse

_T = TypeVar("_T")
# A witness has at most a coordinate for each unknown, those of matrix inequalities included.
_MAX_FREE_LENGTH = 2 * MAX_GRAM_ORDER


class MalformedError(InputError):
    """The text is not a certificate in a known format."""


def decoded(text: str, read: Callable[[Any], _T]) -> _T:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except RecursionError:
        raise MalformedError(
            "the file is nested past the limit, far deeper than any certificate"
        ) from None
    except ValueError as error:
        raise MalformedError(f"the file is cut off or is not JSON ({error})") from None
    try:
        return read(document)
    except InputError as error:
        raise MalformedError(error.message) from None
    except RejectedError as error:
        raise MalformedError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # Otherwise a person and the checker could read different bounds from one file.
    if len(unique := dict(pairs)) < len(pairs):
        raise MalformedError("a JSON object in the file repeats a key")
    return unique


def fields(node: Any, what: str, required: str, optional: str = "") -> list[Any]:
    """The required entries. Any other key is refused: it might change the meaning."""
    keys = required.split()
    for key in typed(node, dict, what).keys() - {*keys, *optional.split()}:
        raise InputError(f"{what} has an unknown key {key!r:.50}")
    for key in keys:
        if key not in node:
            raise InputError(f"{what} lacks the key {key!r}")
    return [node[key] for key in keys]


def typed(node: Any, kind: type[_T], what: str) -> _T:
    if type(node) is not kind:
        raise InputError(f"{what} should be of type {kind.__name__}, not {type(node).__name__}")
    return node


def listed(node: Any, what: str, length: int | None = None) -> list[Any]:
    entries = typed(node, list, what)
    if length is not None and len(entries) != length:
        raise InputError(f"{what} should have {length} entries, not {len(entries)}")
    return entries


def square(
    node: Any, entry: Callable[[Any], _T], size: int | None = None
) -> tuple[tuple[_T, ...], ...]:
    rows = listed(node, "a matrix", size)
    check_limit("the order of a matrix", len(rows), MAX_GRAM_ORDER)
    return tuple(tuple(map(entry, listed(row, "a row of a matrix", len(rows)))) for row in rows)


def number(node: Any) -> fmpq:
    return parse(typed(node, str, "a number"))


def numbers(node: Any, what: str, length: int | None = None) -> tuple[fmpq, ...]:
    entries = listed(node, what, length)
    if length is None:
        check_limit(f"the length of {what}", len(entries), _MAX_FREE_LENGTH)
    return tuple(map(number, entries))


def below(node: Any, count: int, what: str) -> int:
    if not 0 <= typed(node, int, f"the index of {what}") < count:
        raise InputError(f"the index of {what} is out of range")
    return int(node)


def positions(names: Iterable[str]) -> dict[str, int]:
    return {name: position for position, name in enumerate(names)}


def look_up(name: Any, known: Mapping[str, _T], kind: str) -> _T:
    if typed(name, str, f"the name of a {kind}") not in known:
        raise InputError(f"the {kind} {name!r:.50} is used but not declared before")
    return known[name]


def combination(
    node: Any, index: Mapping[str, int], read: Callable[[Any], fmpq] = number
) -> Linear:
    terms = typed(node, dict, "a combination of vectors").items()
    return {look_up(name, index, "vector"): read(factor) for name, factor in terms}
