"""Updates such as `x -= v`.

They make a new vector, as `x = x - v` does. NumPy changes the array under all of its names. The two
meanings part when a method reads a vector under an old name, and then it is warned.
"""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Callable
from typing import Any

from pepcert.errors import calling_frame
from pepcert.exact.algebra import Space, Vector, same_vector
from pepcert.model.assumptions import new_vector_at
from pepcert.model.stepwise import pass_on


def in_place(method: Callable[..., Any]) -> Callable[..., Any]:
    """The method with NumPy's meaning of `+=`, `-=`, `*=` and `/=`, in certificates and in runs."""

    @functools.wraps(method)
    def changing(f: Any, x0: Any, *others: Any, **params: Any) -> Any:
        if (updates := getattr(x0, "_updates", None)) is not None:
            updates.are_in_place = True
        return method(f, x0, *others, **params)

    pass_on(method, changing)
    if callable(step := getattr(method, "step", None)):
        vars(changing)["step"] = in_place(step)
    return changing


class Array:
    """What NumPy would now hold under every name of a vector that was updated."""

    def __init__(self) -> None:
        self.contents: Any = None

    def write(self, contents: Any) -> None:
        self.contents, frame = contents, calling_frame()
        self.line = (frame.f_code.co_filename, frame.f_lineno) if frame else ("the method", 0)


class Updates:
    """The meaning of the updates in one trace or run, and the notes on where it mattered."""

    def __init__(self) -> None:
        self.are_in_place = False
        self.notes: dict[str, None] = {}

    def report(self, array: Array) -> None:
        """An old name of this array was read, and NumPy would have given other contents."""
        file, line = array.line
        if (note := new_vector_at(f"{os.path.basename(file)}, line {line},")) not in self.notes:
            self.notes[note] = None
            message = (
                "this update makes a new vector, but the old one is used again under another name, "
                "which plain NumPy would have changed too. Decorate the method with "
                "pepcert.in_place for NumPy's meaning, or write `x = x - v` to keep this one"
            )
            warnings.warn_explicit(message, UserWarning, file, line)


class MethodSpace(Space):
    """The unknowns of a method, whose code may also run on arrays."""

    def __init__(self) -> None:
        super().__init__(MethodVector)
        self.updates = Updates()


class MethodVector(Vector):
    _space: MethodSpace
    _array: Array | None = None

    def __iadd__(self, other: Vector | int) -> Any:
        return self._become(self + other)

    def __isub__(self, other: Vector | int) -> Any:
        return self._become(self - other)

    def __imul__(self, factor: Any) -> Any:
        return self._become(self * factor)

    def __itruediv__(self, divisor: Any) -> Any:
        return self._become(self / divisor)

    def copy(self) -> MethodVector:
        """The same vector, which no update of this one reaches."""
        source, twin = self._read(), object.__new__(MethodVector)
        twin._space, twin._serial, twin._terms = self._space, source._serial, source._terms
        twin._weight, twin._fingerprint = source._weight, source._fingerprint
        twin._rounded = source._rounded
        return twin

    @property
    def _updates(self) -> Updates:
        return self._space.updates

    def _become(self, result: Any) -> Any:
        result._array = self._array = self._array or Array()
        self._array.write(result)
        return result

    def _read(self) -> Vector:
        if self._array is None:
            return self
        contents: Vector = self._array.contents
        if self._updates.are_in_place:
            return contents
        if not same_vector(self, contents):
            self._updates.report(self._array)
        return self


def notes_on(space: Space) -> list[str]:
    """Those on the updates that were read differently from NumPy."""
    return [*space.updates.notes] if isinstance(space, MethodSpace) else []
