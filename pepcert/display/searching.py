"""What every verb that searches does with its `time_limit` and its `progress`."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

from pepcert.clock import deadline_in, until
from pepcert.errors import InputError, LimitError
from pepcert.exact.numbers import is_number

Progress = Callable[[str], object]
Verb = TypeVar("Verb", bound=Callable[..., Any])
_QUIET_SECONDS, _PAUSE = 2, 0.2


def searching(late: object = None) -> Callable[[Verb], Verb]:
    """The verb runs under its deadline. `late` is its answer if that passes before it has any."""

    def decorate(verb: Verb) -> Verb:
        @wraps(verb)
        def limited(*given: Any, **named: Any) -> Any:
            with until(deadline_in(_seconds(named.get("time_limit")))), _in_notebook() as shown:
                return verb(*given, **named | {"progress": named.get("progress") or shown})
            if late is None:
                raise LimitError("the time limit was reached before there was any answer")
            return late

        return cast(Verb, limited)

    return decorate


def _seconds(time_limit: float | None) -> float:
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, bool) or not is_number(time_limit) or not time_limit > 0:
        raise InputError(f"time_limit is a positive number of seconds, got {time_limit!r:.40}")
    return float(time_limit)


@contextmanager
def _in_notebook() -> Iterator[Progress]:
    """One line that appears once the work is long, and is gone when it ends."""
    ipython, start, line = sys.modules.get("IPython"), time.monotonic(), None
    due = _QUIET_SECONDS if ipython and hasattr(ipython.get_ipython(), "kernel") else math.inf

    def show(stage: str) -> None:
        nonlocal due, line
        if ipython and (spent := time.monotonic() - start) > due:
            line = line or ipython.display.display({"text/plain": ""}, raw=True, display_id=True)
            due = spent + _PAUSE
            line.update({"text/plain": f"{spent:.0f} s: {stage}"}, raw=True)

    try:
        yield show
    finally:
        if line is not None:
            line.update({"text/plain": ""}, raw=True)
