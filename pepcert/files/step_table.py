"""Reading a Scheme from a .csv, .txt or .npy file."""

from __future__ import annotations

import io
import os
import re
from pathlib import Path

import numpy as np
from flint import fmpq

from pepcert.disk import read_bytes, read_text
from pepcert.errors import InputError, unknown_name
from pepcert.exact.numbers import exact, to_fraction
from pepcert.files.delimited import (
    AMBIGUOUS_COMMA,
    Line,
    at,
    is_word,
    looks_numeric,
    split_lines,
    with_points,
)
from pepcert.model.scheme import TABLE_FORMAT, Scheme
from pepcert.model.tracing import MAX_HORIZON, check_horizon

_FORMS = ("increments", "totals")
_COUNTERS = ("", "k", "i", "n", "t", "index", "iteration")
_MAX_CHARACTERS = 2**26
_Rows = list[list[fmpq]]


def read_steps(
    path: str | os.PathLike[str], form: str | None = None, *, decimal: str | None = None
) -> Scheme:
    """One row or column is a schedule for gradient descent; a triangle is a step matrix.

    `form` is "increments" or "totals", and `decimal` "point" or "comma", where the file leaves
    that open.
    """
    if form is not None and form not in _FORMS:
        raise unknown_name("form of a step table", form, _FORMS)
    is_array = isinstance(path, str | os.PathLike) and Path(path).suffix.lower() == ".npy"
    content = read_bytes(path) if is_array else read_text(path)
    try:
        if isinstance(content, bytes):
            return _scheme(_from_array(content), form)
        return _scheme(_from_text(content, decimal), _stated_form(content, form))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error.message}") from None


def _stated_form(text: str, given: str | None) -> str | None:
    if (mark := re.search(r"# (pepcert-steps/\d+) (increments|totals)", text)) is None:
        return given
    if mark[1] != TABLE_FORMAT:
        raise InputError(f"unknown format {mark[1]!r}; this version reads {TABLE_FORMAT!r}")
    if given not in (None, mark[2]):
        raise InputError(f"the file says that it has {mark[2]}, not {given}")
    return mark[2]


def _scheme(rows: _Rows, form: str | None) -> Scheme:
    if not any(rows):
        raise InputError("there are no steps")
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        steps = [to_fraction(step) for row in rows for step in row]
        check_horizon(len(steps))
        if form == "totals" and len(steps) > 1:
            raise InputError("this is one list of steps, but --table totals needs a triangle")
        return Scheme([0] * k + [step] for k, step in enumerate(steps))
    matrix = [list(map(to_fraction, row)) for row in rows]
    scheme = Scheme.from_totals(matrix) if form == "totals" else Scheme(matrix)
    if form is None and scheme.schedule is None:
        raise InputError(
            "it can be read in two ways. Say --table increments if row k leads from x_(k-1) "
            "to x_k, or --table totals if it leads from x_0 to x_k"
        )
    return scheme


def _from_array(content: bytes) -> _Rows:
    try:
        array = np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header raises whatever its parser does.
        raise InputError(f"it is not a NumPy array of numbers: {error}") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise InputError(f"it must hold a real vector or matrix, not {array.dtype} {array.shape}")
    check_horizon(max(array.shape))
    rows = list(np.atleast_2d(array)) if array.size else []
    return [[exact(entry, f"row {k}") for entry in row] for k, row in enumerate(rows, 1)]


def _from_text(text: str, decimal: str | None) -> _Rows:
    if text.count("\n") > 10 * MAX_HORIZON or len(text) > _MAX_CHARACTERS:
        raise InputError(f"it is past the limit of {MAX_HORIZON:,} steps, or of 64 MB")
    lines, separator = split_lines(text, "\t;| " if decimal == "comma" else "\t;,| ")
    lines, is_counted = _below_header(lines, is_own=TABLE_FORMAT in text)
    is_whole = all(len(c) <= 2 and re.fullmatch(r"[+-]?\d+(,\d+)?", ",".join(c)) for _, c in lines)
    if separator == "," and is_whole and not (decimal or is_counted or re.search(r"\d, +\d", text)):
        # A triangle's third row has three cells, and its first has no later gradient.
        if len(lines) > 2 or (len(lines) == 2 and lines[0].cells[1:] not in ([], ["0"])):
            return _from_text(text, "comma")
        if any(len(cells) == 2 for _, cells in lines) and TABLE_FORMAT not in text:
            raise InputError(f"a comma could be a decimal mark or a separator. {AMBIGUOUS_COMMA}")
    check_horizon(max([len(lines), *(len(line.cells) for line in lines)]))
    return [
        [exact(cell, f"line {number}, column {k}") for k, cell in enumerate(cells, 1)]
        for number, cells in with_points(lines, separator, decimal)
    ]


def _below_header(lines: list[Line], *, is_own: bool) -> tuple[list[Line], bool]:
    """The rows of numbers, and whether a column that counts them was left out."""
    for _, cells in lines:
        while not cells[-1]:
            cells.pop()
    header: list[str] = []
    while lines and _is_heading(lines):
        header, lines = lines[0].cells, lines[1:]
    names = lines[0].cells if len(lines) > 1 else []
    if names == ["0"] and not header and not is_own:
        problem = (
            "0 could be a step, or a data frame's name for the column. Write 0.0, or remove it"
        )
        raise at(lines[0].number, 1, problem)
    if len(names) > 2 and names == list(map(str, range(len(names)))):
        lines = lines[1:]
    counts = [cells[0] for _, cells in lines]
    is_counted = any(counts == [str(k + first) for k in range(len(lines))] for first in (0, 1))
    if len(header) > 1 and header[0].lower() in _COUNTERS and is_counted:
        return [Line(number, cells[1:]) for number, cells in lines], True
    return lines, False


def _is_heading(lines: list[Line]) -> bool:
    """A title may have a year in it, but a row of steps with a word in it is a mistake."""
    first, *rest = filter(None, lines[0].cells)
    if re.fullmatch(r"[^\s=]+ [+-]?\d*[.,/]\d+", " ".join([first, *rest])):
        return False
    return is_word(first) and (len(rest) < 2 or not all(map(looks_numeric, rest)))
