"""The errors that pepcert raises, each pointing at the user's line where there is one."""

from __future__ import annotations

import difflib
import inspect
import linecache
from collections.abc import Iterable
from types import FrameType

_LIBRARIES = {"pepcert", "numpy", "sympy"}
_LIBRARIES |= {"contextlib", "copy", "dataclasses", "fractions", "functools"}


class InputError(ValueError):
    """Input that pepcert cannot accept. The message names the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message
        frame = calling_frame()
        self.location = frame and describe_line(frame.f_code.co_filename, frame.f_lineno)

    def __str__(self) -> str:
        return f"{self.message}\n{self.location}" if self.location else self.message


class LimitError(InputError):
    """Input past one of the limits in docs/limits.md."""


def check_limit(what: str, count: int, limit: int) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**18 else "over 1e18"
        raise LimitError(f"{what}: {shown} is past the limit of {limit:,}")


def describe_line(filename: str, number: int) -> str:
    source = linecache.getline(filename, number).strip()
    return f"  at {filename}, line {number}" + (f": {source}" if source else "")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    choices = sorted(known)
    close = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Known: {', '.join(choices) or 'none'}.")


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(f'{purpose} needs an extra. In the checkout, run: pip install ".[{extra}]"')


def check_jobs(jobs: object) -> None:
    if not isinstance(jobs, int) or jobs == 0:
        raise InputError(f"jobs is a number of processes, or -1 for all cores; got {jobs!r}")


def calling_frame() -> FrameType | None:
    """The user's innermost frame; None if the input came from a flag, and not from Python."""
    frame = inspect.currentframe()
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith("pepcert.cli"):
            return None
        if module.partition(".")[0] not in _LIBRARIES:
            return frame
        frame = frame.f_back
    return None


class RejectedError(Exception):
    """The evidence does not prove what is claimed. The message says where it fails."""
