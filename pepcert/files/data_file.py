"""Reading a two-class data set from a file, a data frame or an array."""

from __future__ import annotations

import io
import logging
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.files.columns import Column, Key, features_and_labels, number, signs, summary
from pepcert.files.containers import blamed_on, opened
from pepcert.files.delimited import Line, at, is_word, looks_numeric, plain, skipped
from pepcert.files.layout import columns_of_text

_MAX_FEATURES = 10**7
_ENTRY = re.compile(r"(qid|\d+):[^:,;]+")
_TAIL = 2**20


def read_data(
    path: str | os.PathLike[str] | Any,
    *,
    decimal: str | None = None,
    label: str | int | None = None,
    drop: str | int | Sequence[str | int] = (),
    encode: bool = False,
) -> tuple[Any, Floats]:
    """The features (sparse for LIBSVM) and the labels as -1 and +1, the greater label being +1.

    What was read, and whatever was left out, is reported through the logger "pepcert".

    Args:
        path: a text table, a LIBSVM file, a workbook or a .npy file, perhaps compressed; or a
            pandas DataFrame or a NumPy array.
        decimal: "point" or "comma", for a file that leaves its decimal mark open.
        label: the label's column, by name or by number from 1. By default it is the one called
            label, target, class or y, and otherwise the last.
        drop: columns to leave out, given in the same way.
        encode: whether to give each value of a text column a feature of its own.
    """
    features, labels, notes = data_with_notes(path, decimal, label, drop, encode)
    logging.getLogger("pepcert").warning(" ".join(notes))
    return features, labels


def data_with_notes(
    source: Any, decimal: str | None, label: Key | None, drop: Key | Sequence[Key], encode: bool
) -> tuple[Any, Floats, list[str]]:
    notes: list[str] = []
    drop = [drop] if isinstance(drop, str | int) else drop
    if isinstance(source, np.ndarray) or hasattr(source, "columns"):
        return *features_and_labels(_columns(source), label, drop, encode, notes), notes
    content = opened(source, notes)
    with blamed_on(source):
        if not isinstance(content, str):
            columns = _columns(content)
        elif not _is_libsvm(content):
            columns = columns_of_text(content, decimal, notes)
        elif label is not None or drop:
            raise InputError("a LIBSVM file has no columns for --label or --drop to choose from")
        else:
            return *_read_libsvm(content, notes), notes
        return *features_and_labels(columns, label, drop, encode, notes), notes


def _columns(table: Any) -> list[Column]:
    named: list[tuple[Any, Any]]
    if not isinstance(table, np.ndarray):
        named = list(table.items() if hasattr(table, "items") else table.to_dict().items())
    elif table.dtype.names and table.ndim == 1:
        named = [(name, table[name]) for name in table.dtype.names]
    elif table.ndim == 2 and not table.dtype.names:
        named = [(None, cells) for cells in table.T]
    else:
        raise InputError(f"data need rows and columns, but this array has the shape {table.shape}")
    columns = []
    for place, (name, cells) in enumerate(named, 1):
        if (array := np.asarray(cells)).ndim != 1 or not len(array):
            raise InputError("there are no rows of numbers")
        kept = array if array.dtype.kind in "biuf" else [str(c).strip() for c in array.tolist()]
        columns.append(Column(None if name is None else str(name), place, kept))
    return columns


def _is_libsvm(text: str) -> bool:
    """Judged by the last lines, for a title may have a time of day in it."""
    rows = [
        cells for _, cells in _rows(text[-_TAIL:])[-30:] if re.search(r"[ ,;]", " ".join(cells))
    ]
    fitting = sum(len(cells) > 1 and all(map(_ENTRY.fullmatch, cells[1:])) for cells in rows)
    return 2 * fitting >= len(rows) > 0


def _read_libsvm(text: str, notes: list[str]) -> tuple[Any, Floats]:
    """Sparse data in the LIBSVM format: `label index:value ...`."""
    from sklearn.datasets import load_svmlight_file

    # The library's errors name no line, and it takes NaN, so the file is looked through first.
    labels: dict[int, str] = {}
    lines, titles, rows = [], [], _rows(plain(text))
    has_words = is_word(rows[-1].cells[0])
    for line, fields in rows:
        is_row = has_words and all(map(_ENTRY.fullmatch, fields[1:]))
        if not (labels or is_row or looks_numeric(fields[0]) or _ENTRY.fullmatch(fields[0])):
            titles.append(Line(line, fields))
            continue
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
            entries.append(f"{index}:{number(value, line, column)!r}")
        labels[line] = fields[0]
        lines.append(" ".join(entries))
    features = sparse.csr_array(load_svmlight_file(io.BytesIO("\n".join(lines).encode()))[0])
    found, classes = signs(Column(None, 1, list(labels.values()), list(labels)))
    notes[:] = [summary(features, f"first in each line, {classes}"), *notes]
    notes += skipped(titles, "a title")
    return features, found


def _rows(text: str) -> list[Line]:
    lines = (Line(k, line.partition("#")[0].split()) for k, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.cells]
