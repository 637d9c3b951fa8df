"""From named columns to features and labels: which is which, and what is left out."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepcert.arrays import Floats
from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.files.delimited import MISSING, TRUTHS, at, counts, is_word

#: In the order in which they are believed.
LABEL_NAMES = ("label", "labels", "target", "class", "y")
# A last column of such a name is the label, even if an earlier one is called class or y.
_OUTCOMES = ("outcome", "response", "result", "survived", "diagnosis", "output")
_INDEX = re.compile(r"(?i)|unnamed: \d+(\.\d+)?|\.\.\.1|id|row ?_?(names?|id)")
_LIKELY_INDEX = re.compile(r"(?i:index|idx|row|no\.?|nr\.?|#|.*[ _.-]id|id[ _].*)|.*[a-z]I[Dd]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MOST_KINDS = 1000
Key = str | int


@dataclass(frozen=True, eq=False)
class Column:
    name: str | None
    #: Counted from 1.
    place: int
    #: Text, or an array of numbers.
    cells: Any
    #: The line of each cell; None where rows are not lines.
    lines: Sequence[int] | None = None

    def __str__(self) -> str:
        return f"column {self.place}" + (f" ({self.name!r:.40})" if self.name else "")

    @property
    def texts(self) -> list[str]:
        return self.cells if isinstance(self.cells, list) else list(map(str, self.cells.tolist()))

    def where(self, k: int) -> str:
        return f"row {k + 1}" if self.lines is None else f"line {self.lines[k]}"

    def fault(self, k: int, problem: str) -> InputError:
        return InputError(f"{self.where(k)}, column {self.place}: {problem}")


def features_and_labels(
    columns: list[Column], label: Key | None, drop: Sequence[Key], encode: bool, notes: list[str]
) -> tuple[Floats, Floats]:
    names = {column.name for column in columns}
    listed = (
        [key] if key in names or isinstance(key, int) else str(key).split(",") for key in drop
    )
    unwanted = [_named(columns, key) for keys in listed for key in keys]
    chosen = None if label is None else _named(columns, label)
    if chosen in unwanted:
        raise InputError(f"{chosen} cannot be both the label and dropped")
    kept = []
    for column in columns:
        if why := "as asked" if column in unwanted else column is not chosen and _idle(column):
            notes.append(f"Left out {column}, {why}.")
        else:
            kept.append(column)
    if len(kept) < 2:
        raise InputError("there are no rows of numbers with both a feature and a label")
    target = chosen or _label_among(kept)
    labels, classes = signs(target)
    empty = [c for c in kept if isinstance(c.cells, list) and not any(c.cells)]
    notes += [f"Left out {column}, which is empty." for column in empty]
    if not (kept := [column for column in kept if column not in (target, *empty)]):
        raise InputError("there are no features beside the label")
    features = np.column_stack([_feature(column, encode, notes) for column in kept])
    notes += [
        f"Column {c.place} counts the rows, but is used as a feature; --drop {c.place} omits it."
        for c in kept[:1]
        if len(c.cells) > 4 and counts(c.texts)
    ]
    notes.insert(0, summary(features, f"{target}, {classes}"))
    return features, labels


def summary(features: Any, label: str) -> str:
    rows, count = features.shape
    noun = "feature" if count == 1 else "features"
    return f"Read {rows:,} rows and {count:,} {noun}. The label is {label}."


def number(cell: str, line: int, column: int) -> float:
    if (found := _as_number(cell)) is None:
        raise at(line, column, _why_not(cell))
    return found


def signs(column: Column) -> tuple[Floats, str]:
    """-1 and +1, the greater label being +1; and that in words."""
    texts = column.texts
    is_numeric = sum(bool(_NUMBER.fullmatch(text)) for text in texts) > len(texts) / 2
    values: list[Any] = []
    seen: dict[Any, str] = {}
    for k, text in enumerate(texts):
        if (text.lower() in MISSING and text.lower() != "none") or text.startswith("#"):
            raise column.fault(k, f"the label is missing ({text!r})")
        values.append(_as_number(text) if is_numeric else text.casefold())
        if values[-1] is None:
            raise column.fault(k, _why_not(text))
        if len(seen) == 2 and values[-1] not in seen:
            both = " and ".join(f"{name!r:.30}" for name in seen.values())
            problem = f"{text!r:.30} is a third class after {both}; there must be two"
            raise column.fault(k, f"{problem}. If this is not the label, name that with --label")
        seen.setdefault(values[-1], text)
    if len(seen) < 2:
        span = f"{column.where(0)} to {column.where(len(texts) - 1)}, column {column.place}"
        raise InputError(f"{span}: there is only one class, {texts[0]!r:.30}")
    words = f"with {seen[max(seen)]!r:.30} as +1 and {seen[min(seen)]!r:.30} as -1"
    return np.where(np.array(values) == max(seen), 1.0, -1.0), words


def _named(columns: list[Column], key: Key) -> Column:
    text = str(key).strip()
    for spelt in (str, str.casefold) if isinstance(key, str) else ():
        found = [c for c in columns if c.name is not None and spelt(c.name) == spelt(text)]
        if len(found) > 1:
            raise InputError(f"several columns are called {text!r}; give a number instead")
        if found:
            return found[0]
    if not re.fullmatch(r"-?\d{1,9}", text):
        raise unknown_name("column", text, [c.name for c in columns if c.name][:50])
    if not 0 < abs(place := int(text)) <= len(columns):
        raise InputError(f"columns are numbered from 1 to {len(columns)}, got {place}")
    return columns[place - (place > 0)]


def _idle(column: Column) -> str | None:
    """Why the column is no feature, if it is none."""
    name = column.name
    if not name and not any(column.texts):
        return "which is empty"
    is_index = name is not None and bool(_INDEX.fullmatch(name))
    is_index = is_index and bool(
        name or column.place == 1 or (len(column.cells) > 3 and counts(column.texts))
    )
    if not (is_index or (name and (_LIKELY_INDEX.fullmatch(name) or name == "X"))):
        return None
    texts = [text.removesuffix(".0") for text in column.texts]
    is_key = all(text.isdecimal() or _as_number(text) is None for text in texts)
    if name == "X":  # What R calls the row names that it wrote itself.
        is_key = column.place == 1 and len(texts) > 4 and counts(texts)
    is_distinct = is_index or len(set(texts)) == len(texts) > 2
    return "which names the rows" if is_key and is_distinct else None


def _label_among(columns: list[Column]) -> Column:
    def name(column: Column) -> str:
        return (column.name or "").casefold()

    last, names = columns[-1], set(map(name, columns))
    for usual in LABEL_NAMES:
        for column in reversed([c for c in columns if name(c) == usual]):
            kinds = {text.casefold() for text in column.texts}
            is_measured = len(kinds) > 2 and any((_as_number(text) or 0) % 1 for text in kinds)
            is_coordinate = usual == "y" and "x" in names and len(kinds) > 2
            is_outranked = name(last) in _OUTCOMES and (usual in ("class", "y") or len(kinds) > 2)
            if not (is_measured or is_coordinate or is_outranked):
                return column
    return last


def _feature(column: Column, encode: bool, notes: list[str]) -> Floats:
    with suppress(ValueError):
        is_plain = not isinstance(column.cells, list) or re.fullmatch(
            r"[\d.eE+-]*", "".join(column.cells), re.ASCII
        )
        if is_plain and np.isfinite(numbers := np.array(column.cells, float)).all():
            return numbers
    texts = column.texts
    found = list(map(_as_number, texts))
    if None not in found:
        return np.array(found)
    words = sum(
        x is None and (is_word(t) or t[:1].isdigit()) for x, t in zip(found, texts, strict=True)
    )
    is_text = words > len(found) - found.count(None)
    if not (is_text and encode):
        k = found.index(None)
        advice = (
            f". All of {column} seems to be text: leave it out with --drop, or give each of its "
            "values a feature with --encode (in Python, drop= and encode=True)"
        )
        raise column.fault(k, _why_not(texts[k]) + (advice if is_text else ""))
    if "" in texts:
        raise column.fault(texts.index(""), _why_not(""))
    kinds, codes = np.unique(texts, return_inverse=True)
    check_limit(f"different values in {column}", len(kinds), _MOST_KINDS)
    notes.append(f"Encoded {column} as {len(kinds)} features, one for each of its values.")
    return np.asarray(np.eye(len(kinds))[codes])


def _as_number(cell: str) -> float | None:
    top, slash, bottom = (
        (cell[:-1].strip(), "/", "100") if cell[-1:] == "%" else cell.partition("/")
    )
    if _NUMBER.fullmatch(top) and (not slash or (bottom.isascii() and bottom.isdigit())):
        with suppress(ZeroDivisionError):
            if math.isfinite(found := float(top) / float(bottom or 1)):
                return found
    return TRUTHS.get(cell.lower())


def _why_not(cell: str) -> str:
    if cell.lower() in MISSING:
        return f"the value is missing or not finite ({cell!r})"
    return f"{cell!r:.60} is not a number"
