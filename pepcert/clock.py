"""A deadline that holds inside the solves of a search, however deep they are."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from math import inf

_DEADLINE = ContextVar("deadline", default=inf)
LATE = "the time limit was reached; a longer one may give a better answer"
#: The seconds past a deadline in which what was found may still be proved.
GRACE = 1.0


class OutOfTimeError(BaseException):
    """`until` catches it, so it never reaches a caller. Nor may a method's own `except`."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """The block is left at the first `check_time` past this value of `time.monotonic`."""
    token = _DEADLINE.set(deadline)
    try:
        with suppress(OutOfTimeError):
            yield
    finally:
        _DEADLINE.reset(token)


def deadline_in(seconds: float = inf) -> float:
    """Never later than the one that holds now."""
    return min(time.monotonic() + seconds, _DEADLINE.get())


def seconds_left() -> float:
    return max(0.0, _DEADLINE.get() - time.monotonic())


def check_time() -> None:
    if not seconds_left():
        raise OutOfTimeError
