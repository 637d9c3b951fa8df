"""Reading a two-class data set from a CSV or LIBSVM file."""

from __future__ import annotations

import io
import math
import os
import re
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.arrays import Floats
from pepcert.disk import read_text
from pepcert.errors import InputError
from pepcert.files.delimited import MISSING, Line, at, is_word, plain, split_lines, with_points

_MAX_FEATURES = 10**7
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LIBSVM_LINE = re.compile(
    r"^[ \t]*[^\s,;:#]+[ \t]+(qid:\d+[ \t]+)?\d+:[^\s:,;]+(\s|$)", re.MULTILINE
)

# A label as written, with its line and column.
_Label = tuple[str, int, int]


def read_data(path: str | os.PathLike[str], *, decimal: str | None = None) -> tuple[Any, Floats]:
    """The features (sparse for LIBSVM) and the labels as -1 and +1, the greater label being +1.

    `decimal` is "point" or "comma", for a file that leaves its decimal mark open.
    """
    text = read_text(path)
    try:
        is_libsvm = _LIBSVM_LINE.search(text)
        features, labels = _libsvm(plain(text)) if is_libsvm else _csv(text, decimal)
        return features, _signs(labels)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error.message}") from None


def _number(cell: str, line: int, column: int) -> float:
    top, slash, bottom = cell.partition("/")
    if _NUMBER.fullmatch(top) and (not slash or (bottom.isascii() and bottom.isdigit())):
        with suppress(ZeroDivisionError):
            if math.isfinite(number := float(top) / float(bottom or 1)):
                return number
    if cell.lower() in MISSING:
        raise at(line, column, f"the value is missing or not finite ({cell!r})")
    raise at(line, column, f"{cell!r:.60} is not a number")


def _csv(text: str, decimal: str | None) -> tuple[Floats, list[_Label]]:
    rows, separator = split_lines(text)
    width = _width(rows)
    rows = [Line(k, cells if any(cells[width:]) else cells[:width]) for k, cells in rows]
    header = None
    while rows and _is_heading(rows[0].cells, width):
        header = rows.pop(0)
    if header and len(header.cells) == width > 1 and not header.cells[0] and header.cells[1]:
        raise at(header.number, 1, "this column has no name; if it numbers the rows, remove it")
    if rows and width > 2 and rows[0].cells == list(map(str, range(width))):
        rows.pop(0)  # The default names of a data frame's columns.
    if not rows or (width := len(rows[0].cells)) < 2:
        raise InputError("there are no rows of numbers that end with a label")
    if header and separator == "," and all(header.cells) and _is_split_at_marks(header, rows):
        raise at(
            rows[0].number,
            1,
            "the rows are wider than the header. With decimal commas, use semicolons",
        )
    rows = with_points(rows, separator, decimal)
    features = np.empty((len(rows), width - 1))
    for target, (line, cells) in zip(features, rows, strict=True):
        if len(cells) != width:
            problem = f"the row has {len(cells)} columns, but the first has {width}"
            raise at(line, min(len(cells), width) + 1, problem)
        target[:] = [_number(cell, line, column) for column, cell in enumerate(cells[:-1], start=1)]
    return features, [(cells[-1], line, len(cells)) for line, cells in rows]


def _width(rows: list[Line]) -> int:
    """The columns that the rows of numbers use. A spreadsheet may pad them with empty ones."""
    numeric = (cells for _, cells in rows if not is_word(cells[0]))
    return max((max(k for k, c in enumerate(cells, 1) if c) for cells in numeric), default=0)


def _is_heading(cells: list[str], width: int) -> bool:
    """A header has no number but perhaps in the label's column; a title has fewer cells."""
    filled = [cell for cell in cells if cell]
    if all(not cell or is_word(cell) for cell in cells[: width - 1]) and is_word(filled[0]):
        return any(cells[: max(width - 1, 1)])
    return is_word(cells[0]) and len(filled) != width


def _is_split_at_marks(header: Line, rows: list[Line]) -> bool:
    has_points = any("." in cell for row in rows for cell in row.cells)
    return 2 < len(header.cells) < len(rows[0].cells) and not has_points


def _libsvm(text: str) -> tuple[Any, list[_Label]]:
    from sklearn.datasets import load_svmlight_file

    # The library's errors name no line, and it takes NaN, so the file is looked through first.
    labels: list[_Label] = []
    lines = []
    for line, content in enumerate(text.split("\n"), start=1):
        if not (fields := content.partition("#")[0].split()):
            continue
        if not labels and is_word(fields[0]) and fields[1:] and not _LIBSVM_LINE.match(content):
            continue  # A title.
        if ":" in fields[0]:
            raise at(line, 1, "the label is missing")
        previous, entries = -1, ["0"]
        for column, field in enumerate(fields[1:], start=2):
            index, colon, value = field.partition(":")
            if index == "qid" and column == 2:
                continue
            if not (colon and index.isascii() and index.isdigit() and len(index) < 12):
                raise at(line, column, f"{field!r:.40} is not index:value")
            if not previous < int(index) <= _MAX_FEATURES:
                raise at(
                    line, column, f"indices must increase, up to {_MAX_FEATURES:,}; got {index}"
                )
            previous = int(index)
            entries.append(f"{index}:{_number(value, line, column)!r}")
        labels.append((fields[0], line, 1))
        lines.append(" ".join(entries))
    return sparse.csr_array(load_svmlight_file(io.BytesIO("\n".join(lines).encode()))[0]), labels


def _signs(labels: list[_Label]) -> Floats:
    is_numeric = sum(bool(_NUMBER.fullmatch(text)) for text, _, _ in labels) > len(labels) / 2
    values: list[Any] = []
    seen: dict[Any, str] = {}
    for text, line, column in labels:
        if (text.lower() in MISSING and text.lower() != "none") or text.startswith("#"):
            raise at(line, column, f"the label is missing ({text!r})")
        values.append(_number(text, line, column) if is_numeric else text.casefold())
        if len(seen) == 2 and values[-1] not in seen:
            both = " and ".join(f"{name!r:.30}" for name in seen.values())
            raise at(line, column, f"{text!r:.30} is a third class after {both}; there must be two")
        seen.setdefault(values[-1], text)
    if len(seen) < 2:
        (text, first, column), last = labels[0], labels[-1][1]
        raise InputError(
            f"line {first} to line {last}, column {column}: there is only one class, {text!r:.30}"
        )
    return np.where(np.array(values) == max(seen), 1.0, -1.0)
