"""Reading a two-class data set from a file, a data frame or an array."""

from __future__ import annotations

import logging
import os
import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.files.blocks import Block, without_blocks
from pepcert.files.columns import (
    LABEL_NAMES,
    Column,
    Key,
    as_floats,
    features_and_labels,
    number,
    signs,
    summary,
)
from pepcert.files.containers import blamed_on, opened
from pepcert.files.delimited import (
    MISSING,
    TRUTHS,
    Line,
    at,
    counts,
    is_word,
    looks_numeric,
    plain,
    skipped,
    split_lines,
    with_points,
)

_MAX_FEATURES = 10**7
_ENTRY = re.compile(r"(qid|\d+):[^:,;]+")
_TAIL = 2**20
_SAMPLE, _MOST_ABOVE = 50, 1000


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
            columns = _columns_of_text(content, decimal, notes, *without_blocks(content, decimal))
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
        texts = ("" if c is None else str(c).strip() for c in array)
        kept = array if array.dtype.kind in "biuf" else list(texts)
        columns.append(Column(None if name is None else str(name), place, kept))
    return columns


def _is_libsvm(text: str) -> bool:
    """Judged by the last lines, for a title may have a time of day in it."""
    if ":" not in (tail := text[-_TAIL:]):
        return False
    rows = [cells for _, cells in _rows(tail)[-30:] if re.search(r"[ ,;]", " ".join(cells))]
    fitting = sum(len(cells) > 1 and all(map(_ENTRY.fullmatch, cells[1:])) for cells in rows)
    return 2 * fitting >= len(rows) > 0


def _read_libsvm(text: str, notes: list[str]) -> tuple[Any, Floats]:
    """Sparse data in the LIBSVM format: `label index:value ...`."""
    labels: dict[int, str] = {}
    starts, indices, values, titles, rows = [0], [], [], [], _rows(plain(text))
    has_words = is_word(rows[-1].cells[0])
    for line, fields in rows:
        is_row = has_words and all(map(_ENTRY.fullmatch, fields[1:]))
        if not (labels or is_row or looks_numeric(fields[0]) or _ENTRY.fullmatch(fields[0])):
            titles.append(Line(line, fields))
            continue
        if ":" in fields[0]:
            raise at(line, 1, "the label is missing")
        previous = -1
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
            indices.append(previous := int(index))
            values.append(number(value, line, column))
        labels[line] = fields[0]
        starts.append(len(values))
    columns = np.array(indices, int) - (0 not in indices)  # They count from 1, unless 0 occurs.
    features = sparse.csr_array(
        (values, columns, starts), (len(labels), columns.max(initial=0) + 1)
    )
    found, classes = signs(Column(None, 1, list(labels.values()), list(labels)))
    notes[:] = [summary(features, f"first in each line, {classes}"), *notes]
    notes += skipped(titles, "a title")
    return features, found


def _rows(text: str) -> list[Line]:
    lines = (Line(k, line.partition("#")[0].split()) for k, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.cells]


def _columns_of_text(
    whole: str, decimal: str | None, notes: list[str], text: str, blocks: list[Block]
) -> list[Column]:
    """The data may lie below titles and a header, and beside row names. `text` lacks the blocks."""
    earlier = len(notes)
    rows, separator, comment = split_lines(text, notes)
    if not rows:
        raise InputError("there are no rows of numbers")
    footers: list[Line] = []
    while (
        len(rows) > 2 and _is_remark(rows[-1].cells) and not _is_remark(rows[len(rows) // 2].cells)
    ):
        footers.insert(0, rows.pop())
    body = _Body(rows)
    above = rows[: body.start(rows)]
    if not (rows := rows[len(above) :]):
        raise InputError("there are no rows of numbers")
    headers = [line for line in above if body.is_header(line.cells)]
    header = max(reversed(headers), key=lambda line: _merit(line.cells), default=None)
    if header is None and comment and len(comment.cells) == body.width:
        header = comment if _names_a_label(comment.cells) or separator != " " else None
    notes += skipped([line for line in above if line is not header], "a title")
    notes += skipped(footers, "a remark below the table")
    names = _trimmed(header.cells) if header else []
    if header is not None:
        notes.append(f"Line {header.number} has the names of the columns.")
    elif counts(rows[0].cells):
        notes.append(f"Line {rows[0].number} was read as data. If it has names, remove it.")
    top = [row for row in rows if not blocks or row.number < blocks[0].number]
    if top and len(names) == body.width - 1 and _has_row_names(top, names, text):
        names = ["", *names]
    last = names or (_trimmed(above[-1].cells) if above else [])
    if separator == "," and 2 < len(last) < body.width and all(last) and _is_whole(rows):
        problem = "the rows are wider than the header. With decimal commas, use semicolons"
        raise at(rows[0].number, 1, problem)
    width = max(body.width, len(names))
    if not top or any(
        mark != separator or len(columns) < width or any(map(any, columns[width:]))
        for _, mark, columns in blocks
    ):
        del notes[earlier:]
        return _columns_of_text(whole, decimal, notes, whole, [])
    if header is None and len(rows[0].cells) > width:
        notes.append("Left out the empty cells that end each row.")
    rows = with_points([_fitted(row, width) for row in rows], separator, decimal)
    pieces: list[Any] = [(range(k, k + len(columns[0])), columns) for k, _, columns in blocks]
    starts = [block.number for block in blocks]
    for _, run in groupby(rows, lambda row: bisect(starts, row.number)):
        numbers, cells = zip(*run, strict=True)
        pieces.append((numbers, list(map(list, zip(*cells, strict=True)))))
    pieces.sort(key=lambda piece: piece[0][0])
    lines = list(chain.from_iterable(numbers for numbers, _ in pieces))
    return [
        Column(name, k + 1, _joined([columns[k] for _, columns in pieces]), lines)
        for k, name in enumerate([*names, *[None] * (width - len(names))])
    ]


def _joined(pieces: list[Any]) -> Any:
    if not all(isinstance(piece, list) for piece in pieces):
        numbers: list[Any] = [as_floats(p) if isinstance(p, list) else p for p in pieces]
        if not any(piece is None for piece in numbers):
            return np.concatenate(numbers)
    return [c if type(c) is str else str(c).removesuffix(".0") for piece in pieces for c in piece]


class _Body:
    """What the rows of data look like, judged from the lower part of the table."""

    def __init__(self, rows: list[Line]) -> None:
        with_values = [cells for _, cells in rows if any(map(_is_value, cells))]
        every = with_values or [cells for _, cells in rows]
        sample = every[max(len(every) > 2, len(every) - _SAMPLE) :]
        widths = Counter(len(_trimmed(cells)) for cells in sample)
        # A last cell may be missing, but a longer row is likelier a mistake than the first is.
        usual = [width for width, count in widths.items() if count == max(widths.values())]
        first = len(_trimmed(every[0]))
        is_padded = len({len(cells) for cells in sample}) == 1
        self.width = max(widths) if is_padded else first if first in usual else max(usual)
        self._room = max(self.width + 1, *map(len, sample))
        self._columns = [[c[k] for c in sample if len(c) > k and c[k]] for k in range(self.width)]
        self._is_numeric = [2 * sum(map(_is_value, c)) > len(c) for c in self._columns]
        self._rest = [cells for _, cells in rows[1:]]

    def start(self, rows: list[Line]) -> int:
        """The first row that could be data and has no header below it."""
        if self._has_default_names(rows[0].cells):
            return 1
        start, is_doubtful, is_named = 0, False, False
        for k, (_, cells) in enumerate(rows[:_MOST_ABOVE]):
            # Below the names, a row that fits is data, even if one of its words is "target".
            is_row = is_named and self._is_data(cells) and not self._has_default_names(cells)
            if self.is_header(cells) and not is_row:
                start, is_doubtful, is_named = k + 1, False, len(_trimmed(cells)) == self.width
            elif self._is_data(cells):
                break
            elif self._is_title(cells) and not is_doubtful:
                start = k + 1
            else:
                is_doubtful = True
        return start

    def is_header(self, cells: list[str]) -> bool:
        if not self.width - 1 <= len(names := _trimmed(cells)) <= self._room:
            return False
        if self._has_default_names(cells):
            return True
        telling = [c for c, is_numeric in zip(names, self._is_numeric, strict=False) if is_numeric]
        words, values = [c for c in telling if is_word(c)], sum(map(_is_value, telling))
        if _names_a_label(names) and all(
            name not in column[1:] or not is_word(name)
            for name, column in zip(names, self._columns, strict=False)
        ):
            return True
        if not any(self._is_numeric):  # Among words, a name is one that does not come again.
            return all(n not in c for n, c in zip(names, self._columns, strict=False))
        if len(names) < self.width and (values or (len(names) == 1 and " " in names[0])):
            return False
        is_varied = len(set(words)) == len(words) or not values
        return is_varied and (len(words) > values or len(words) == values > 1)

    def _has_default_names(self, cells: list[str]) -> bool:
        """0, 1, 2, ... as a data frame calls its columns, where a row of data would not fit in."""
        cells = _trimmed(cells)
        is_indexed, is_named = not cells[0], is_word(cells[-1])
        numbers = cells[is_indexed : len(cells) - is_named]
        if len(cells) != self.width or not all(map(str.isdecimal, numbers)) or not numbers:
            return False
        if not counts(numbers) or not (
            rest := [r for r in self._rest if r is not cells][-_SAMPLE:]
        ):
            return False
        rest = [row for row in rest if len(row) >= self.width and row[: self.width] != cells]
        classes = {row[self.width - 1].removesuffix(".0") for row in rest}
        has_floats = any(all("." in row[k] for row in rest) for k in range(self.width - 1))
        is_odd = cells[-1] not in classes and len(classes) > 1
        return is_indexed or is_odd or (has_floats and self.width > 2 and numbers[0] == "0")

    def _is_data(self, cells: list[str]) -> bool:
        pairs = zip(cells, self._is_numeric, strict=False)
        return len(_trimmed(cells)) >= self.width and all(_is_value(c) for c, n in pairs if n)

    def _is_title(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if cell]
        if not any(_is_value(cell) or cell.lower() in MISSING for cell in filled):
            has_digits = any(c.isdigit() or c == "#" for c in "".join(filled))
            return len(filled) < self.width or any(map(is_word, filled)) or not has_digits
        if len(_trimmed(cells)) == self.width or not any(map(is_word, filled[:2])):
            return False
        return len(cells) != self.width or " " in filled[0] or filled[0].endswith(":")


def _is_value(cell: str) -> bool:
    return looks_numeric(cell.removesuffix("%")) or cell.lower() in TRUTHS


def _is_remark(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and " " in filled[0] and is_word(filled[0]) and filled[0] == cells[0]


def _is_whole(rows: list[Line]) -> bool:
    return not any("." in cell for row in rows for cell in row.cells)


def _trimmed(cells: list[str]) -> list[str]:
    return cells if cells[-1] else cells[: max(k for k, cell in enumerate(cells, 1) if cell)]


def _names_a_label(cells: list[str]) -> bool:
    return any(cell.casefold() in LABEL_NAMES for cell in cells)


def _merit(cells: list[str]) -> tuple[bool, int]:
    """Of a row of names and one of units or groups, the names are the fuller and more varied."""
    return _names_a_label(cells), len({cell for cell in cells if cell[:1].isalnum()})


def _has_row_names(rows: list[Line], names: list[str], text: str) -> bool:
    """R writes no name above them."""
    first = [row.cells[0] for row in rows]
    line = text.split("\n", rows[0].number)[rows[0].number - 1]
    is_quoted = bool(re.match(r'\s*"[^"]*"[\s,;][^"]', line))
    is_whole = all(map(str.isdecimal, first))
    is_named = all(map(is_word, first)) or (is_whole and _names_a_label(names))
    return len(set(first)) == len(first) and (counts(first) or is_quoted or is_named)


def _fitted(row: Line, width: int) -> Line:
    number, cells = row
    if len(cells) < width or any(cells[width:]):
        found = len(cells) if len(cells) < width else len(_trimmed(cells))
        problem = f"the row has {found} columns, but the table has {width}"
        raise at(number, min(found, width) + 1, problem)
    return Line(number, cells[:width])
