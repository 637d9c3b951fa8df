"""A deadline that holds inside the solves of a search, however deep they are."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from math import inf

_DEADLINE = ContextVar("deadline", default=inf)


class OutOfTimeError(Exception):
    """`until` catches it, so it never reaches a caller."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """The block is left at the first `check_time` past this value of `time.monotonic`."""
    token = _DEADLINE.set(deadline)
    try:
        with suppress(OutOfTimeError):
            yield
    finally:
        _DEADLINE.reset(token)


def seconds_left() -> float:
    return max(0.0, _DEADLINE.get() - time.monotonic())


def check_time() -> None:
    if not seconds_left():
        raise OutOfTimeError
