"""Watching the generators of random numbers that a method can reach. A trace cannot see a draw."""

from __future__ import annotations

import pickle
import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType
from typing import Any

#: How many helpers and wrappers lie between a method and a generator, at most.
_DEPTH = 5
_LONGEST_LIST = 100


class Generators:
    """The global ones, and those that some code names or holds."""

    def __init__(self, holders: Iterable[object]) -> None:
        found = {id(each): each for each in holders}
        latest = [*found.values()]
        for _ in range(_DEPTH):
            latest = [
                each for holder in latest for each in _held_by(holder) if id(each) not in found
            ]
            found |= {id(each): each for each in latest}
        self._own = [each for each in found.values() if _is_generator(each)]
        self._states = self._read()

    def have_moved(self) -> bool:
        """Since this was last asked. Another thread may have made the draw."""
        before, self._states = self._states, self._read()
        return before != self._states

    def _read(self) -> bytes:
        numpy = sys.modules.get("numpy.random")
        return pickle.dumps([random.getstate(), numpy and numpy.get_state(legacy=False), self._own])


def _is_generator(value: object) -> bool:
    numpy = sys.modules.get("numpy.random")
    return type(value) in (random.Random, *((numpy.Generator, numpy.RandomState) if numpy else ()))


def _held_by(holder: Any) -> Iterator[object]:
    if isinstance(holder, FunctionType) and not str(holder.__module__).startswith("pepcert."):
        yield from (holder.__globals__.get(name) for name in holder.__code__.co_names)
        yield from (holder.__defaults__, holder.__kwdefaults__)
        for cell in holder.__closure__ or ():
            with suppress(ValueError):  # It has no value yet.
                yield cell.cell_contents
    if isinstance(holder, partial):
        yield from (holder.func, holder.args, holder.keywords)
    elif isinstance(holder, MethodType):
        yield from (holder.__self__, holder.__func__)
    elif isinstance(holder, list | tuple | dict) and len(holder) <= _LONGEST_LIST:
        yield from holder.values() if isinstance(holder, dict) else holder
    elif callable(holder) and not isinstance(holder, type):
        yield from (getattr(holder, "__self__", None), *getattr(holder, "__dict__", {}).values())
