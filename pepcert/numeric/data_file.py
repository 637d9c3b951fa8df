"""Reading a two-class data set from a CSV or LIBSVM file."""

from __future__ import annotations

import csv
import io
import math
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.errors import InputError
from pepcert.files import read_text
from pepcert.numeric.simplex import Floats

_MAX_FEATURES = 10**7
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LIBSVM_LINE = re.compile(
    r"^[ \t]*[^\s,;:#]+[ \t]+(qid:\d+[ \t]+)?\d+:[^\s:,;]+(\s|$)", re.MULTILINE
)
_MISSING = ("", "nan", "na", "n/a", "null", "?", "inf", "-inf")

# A label as written, with its line and column.
_Label = tuple[str, int, int]


def read_data(path: str | os.PathLike[str]) -> tuple[Any, Floats]:
    """The features (sparse for LIBSVM) and the labels as -1 and +1, the greater label being +1."""
    text = read_text(path).replace("\N{MINUS SIGN}", "-")
    try:
        features, labels = _libsvm(text) if _LIBSVM_LINE.search(text) else _csv(text)
        return features, _signs(labels)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error.message}") from None


def _at(line: int, column: int, problem: str) -> InputError:
    return InputError(f"line {line}, column {column}: {problem}")


def _number(cell: str, line: int, column: int) -> float:
    if _NUMBER.fullmatch(cell) and math.isfinite(number := float(cell)):
        return number
    if cell.lower() in _MISSING:
        raise _at(line, column, f"the value is missing or not finite ({cell!r})")
    raise _at(line, column, f"{cell!r:.40} is not a number")


def _csv(text: str) -> tuple[Floats, list[_Label]]:
    rows = list(_records(text))
    if not any(cells[-1] for _, cells in rows):  # Every line ends with a separator.
        rows = [(line, cells[:-1]) for line, cells in rows]
    # A header names its columns, so none of its cells but the label's is a number.
    if rows and all(
        cell.lower() not in _MISSING[1:] and not _NUMBER.fullmatch(cell) for cell in rows[0][1][:-1]
    ):
        header_line, header = rows.pop(0)
        if len(header) > 1 and not header[0]:
            raise _at(header_line, 1, "this column has no name; if it numbers the rows, remove it")
    elif rows and rows[0][1] == [str(k) for k in range(len(rows[0][1]))] and len(rows[0][1]) > 2:
        header = rows.pop(0)[1]  # The default names of a data frame's columns.
    else:
        header = rows[0][1] if rows else []
    if not rows or len(header) < 2:
        raise InputError("there are no rows with features and a label")
    features = np.empty((len(rows), len(header) - 1))
    for target, (line, cells) in zip(features, rows, strict=True):
        if len(cells) != len(header):
            column = min(len(cells), len(header)) + 1
            raise _at(
                line, column, f"the row has {len(cells)} columns, but the first has {len(header)}"
            )
        target[:] = [_number(cell, line, column) for column, cell in enumerate(cells[:-1], start=1)]
    return features, [(cells[-1], line, len(cells)) for line, cells in rows]


def _records(text: str) -> Iterator[tuple[int, list[str]]]:
    lines = text.splitlines()
    last = next((line for line in reversed(lines) if line.strip(",; \t")), "")
    separator = next((mark for mark in "\t;," if mark in last.strip()), " ")
    reader = csv.reader(
        (line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=True
    )
    try:
        for record in reader:
            if any(cells := [cell.strip() for cell in record]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise _at(reader.line_num, 1, str(error)) from None


def _libsvm(text: str) -> tuple[Any, list[_Label]]:
    from sklearn.datasets import load_svmlight_file

    # The library's errors name no line, and it takes NaN, so the file is looked through first.
    labels, lines = [], []
    for line, content in enumerate(text.splitlines(), start=1):
        if not (fields := content.partition("#")[0].split()):
            continue
        if ":" in fields[0]:
            raise _at(line, 1, "the label is missing")
        previous = -1
        for column, field in enumerate(fields[1:], start=2):
            index, colon, value = field.partition(":")
            if index == "qid" and column == 2:
                continue
            if not (colon and index.isascii() and index.isdigit() and len(index) < 12):
                raise _at(line, column, f"{field!r:.40} is not index:value")
            if not previous < int(index) <= _MAX_FEATURES:
                raise _at(
                    line, column, f"indices must increase, up to {_MAX_FEATURES:,}; got {index}"
                )
            previous = int(index)
            _number(value, line, column)
        labels.append((fields[0], line, 1))
        lines.append(
            " ".join(["0", *(field for field in fields[1:] if not field.startswith("qid"))])
        )
    return sparse.csr_array(load_svmlight_file(io.BytesIO("\n".join(lines).encode()))[0]), labels


def _signs(labels: list[_Label]) -> Floats:
    is_numeric = sum(bool(_NUMBER.fullmatch(text)) for text, _, _ in labels) > len(labels) / 2
    values: list[Any] = []
    seen: dict[Any, str] = {}
    for text, line, column in labels:
        if text.lower() in _MISSING or text.startswith("#"):
            raise _at(line, column, f"the label is missing ({text!r})")
        values.append(_number(text, line, column) if is_numeric else text.casefold())
        if len(seen) == 2 and values[-1] not in seen:
            both = " and ".join(f"{name!r:.30}" for name in seen.values())
            raise _at(
                line, column, f"{text!r:.30} is a third class after {both}; there must be two"
            )
        seen.setdefault(values[-1], text)
    if len(seen) < 2:
        (text, first, column), last = labels[0], labels[-1][1]
        raise InputError(
            f"line {first} to line {last}, column {column}: there is only one class, {text!r:.30}"
        )
    return np.where(np.array(values) == max(seen), 1.0, -1.0)
