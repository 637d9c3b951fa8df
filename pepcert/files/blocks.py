"""The regular stretches of a long table, which are read in bulk. The rest stays text."""

from __future__ import annotations

import io
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.io import mmread

from pepcert.files.delimited import NUMBERS, bare, looks_numeric, plain, split_lines

# In characters.
_END, _BLOCK = 2**14, 2**20


class Block(NamedTuple):
    #: The number of its first line.
    number: int
    separator: str
    #: Each is an array of numbers, or a list of texts.
    columns: list[Any]


def without_blocks(text: str, decimal: str | None) -> tuple[str, list[Block]]:
    """Blank lines take their place. Both ends stay, and the lower one shows what is regular."""
    start, end = text.find("\n", _END) + 1, text.rfind("\n", 0, -_END) + 1
    rows, separator, _ = split_lines(text[end:] if 0 < start < end else "", [])
    if not rows:
        return text, []
    width = len(rows[len(rows) // 2].cells)
    sample = list(zip(*(cells for _, cells in rows if len(cells) == width), strict=True))
    kinds = [float if all(map(_is_float, cells)) else object for cells in sample]
    numbers = set(filter(looks_numeric, set().union(*sample)))
    marks = [mark for mark, form in NUMBERS.items() if all(map(form.fullmatch, numbers))]
    mark = decimal or (marks[0] if len(marks) == 1 else None)
    rest, blocks, number = [text[:start]], [], text.count("\n", 0, start) + 1
    while start < end:
        piece = text[start : text.find("\n", min(start + _BLOCK, end - 1)) + 1]
        count = piece.count("\n")
        columns = _read(piece, count, separator, mark, kinds) if float in kinds else []
        blocks += [Block(number, separator, columns)] if columns else []
        rest.append("\n" * count if columns else piece)
        start, number = start + len(piece), number + count
    return "".join([*rest, text[end:]]), blocks


def _is_float(cell: str) -> bool:
    """A long row number is not, for it would lose digits."""
    return looks_numeric(cell) and not (len(cell) > 15 and cell.isdecimal())


def _read(text: str, count: int, separator: str, mark: str | None, kinds: list[Any]) -> list[Any]:
    """No columns, unless they are what reading line by line would give."""
    if text.isspace() or "#" in text or (mark != "point" and "." in text):
        return []
    if is_rewritten := mark == "comma" and separator != ",":
        text = text.replace(",", ".")
    if object not in kinds and (found := _numbers(text, count, separator, len(kinds))):
        return found
    options: Any = {"delimiter": separator.strip(" ") or None, "quotechar": '"', "ndmin": 1}
    try:
        table = np.loadtxt(plain(text).split("\n"), [("", kind) for kind in kinds], **options)
    except ValueError:
        return []
    columns: list[Any] = [table[name] for name in table.dtype.names or ()]
    for k, cells in enumerate(columns):
        if kinds[k] is object:
            texts = {cell: bare(cell.strip()) for cell in set(cells)}
            columns[k] = [texts[cell] for cell in cells]
            if any(
                '"' in t or (is_rewritten and "." in t) or ("," in t and looks_numeric(t))
                for t in texts.values()
            ):
                return []
        elif not np.isfinite(cells).all():
            return []
    return columns if len(table) == count else []


def _numbers(text: str, count: int, separator: str, width: int) -> list[Any]:
    """SciPy's reader of matrices is four times as fast as NumPy's, and rounds as `float` does.

    But it ignores whatever follows a number, as in 1.2.3 or 1-2, so the text is checked first.
    """
    data, by = text.encode(), separator.encode()
    marks, cells = data.translate(None, b"0123456789+-"), data.replace(by, b"\n")
    codes, kept = np.frombuffer(cells, np.uint8), np.frombuffer(marks, np.uint8)
    before, is_sign = codes[:-1], (codes[1:] == ord("-")) | (codes[1:] == ord("+"))
    if (
        marks.translate(None, b".e") != (by * (width - 1) + b"\n") * count
        or ((kept[1:] == ord(".")) & ((kept[:-1] == ord(".")) | (kept[:-1] == ord("e")))).any()
        or ((kept[1:] == ord("e")) & (kept[:-1] == ord("e"))).any()
        or (is_sign & (before != ord("\n")) & (before != ord("e"))).any()
        or ((codes[1:] == ord("\n")) & (before != ord(".")) & (before - ord("0") > 9)).any()
    ):
        return []
    head = f"%%MatrixMarket matrix array real general\n{width} {count}\n".encode()
    with suppress(ValueError, OverflowError):
        if np.isfinite(table := mmread(io.BytesIO(head + cells))).all():
            return list(table)
    return []
