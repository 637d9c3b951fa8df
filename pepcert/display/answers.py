"""What all answers have: `status`, `reason`, `notes`, `assumptions` and `certificate`."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from pepcert.model.assumptions import assumptions_among

_NEGATIVE = "refuted undecided unbounded infeasible uncertified cycle diverges failed"


class AlwaysTrue:
    """Released programs rely on the value, so a negative answer can only warn."""

    def __bool__(self) -> bool:
        is_ours = str(sys._getframe(1).f_globals.get("__name__")).startswith("pepcert.")
        if not is_ours and (status := self.status) in _NEGATIVE.split():  # type: ignore[attr-defined]
            message = f"this answer is true in an `if`, though its status is {status!r}"
            warnings.warn(f"{message}; test `status`, or `is not None`", stacklevel=2)
        return True


class Gathered(AlwaysTrue):
    """An answer that is made of others."""

    def _parts(self) -> Iterable[Any]:
        raise NotImplementedError

    @property
    def status(self) -> str:
        """That of its parts, or "mixed" if they differ."""
        first, *others = {part.status for part in self._parts()} or {"undecided"}
        return "mixed" if others else str(first)

    @property
    def reason(self) -> str | None:
        """The first that a part gives."""
        return next((part.reason for part in self._parts() if part.reason), None)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(note for part in self._parts() for note in part.notes))

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the bounds rest on, besides the problem as it was written."""
        return assumptions_among(self.notes)

    @property
    def certificate(self) -> Any:
        """None if there are several parts, since each has its own."""
        return parts[0].certificate if len(parts := [*self._parts()]) == 1 else None
