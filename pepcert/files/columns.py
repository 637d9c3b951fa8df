"""From named columns to features and labels: which is which, and what is left out."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepcert.arrays import Floats
from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.files.delimited import MISSING, TRUTHS, at, counts, is_missing, is_word

#: In the order in which they are believed.
LABEL_NAMES = ("label", "labels", "target", "class", "y")
# A last column of such a name is the label, even if an earlier one is called class or y.
_OUTCOMES = ("outcome", "response", "result", "survived", "diagnosis", "output")
_INDEX = re.compile(r"(?i)|unnamed: \d+(\.\d+)?|\.\.\.1|id|_?row[ ._-]?(names?|ids?|labels?)_?")
_LIKELY_INDEX = re.compile(
    r"(?i:index|idx|row([ ._-]?n(o|r|um|umber))?|no\.?|nr\.?|#|.*[ _.-]id|id[ _].*)|.*[a-z]I[Dd]"
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
# A price, or a measurement with its unit. \x80 is the euro sign of Windows.
_SIGN = r"(?:[A-Z]{0,2}[$\x80\xa2-\xa5\u20a0-\u20c0]|USD|EUR|GBP|CHF|JPY)"
_AMOUNT = re.compile(
    rf"[(+-]?({_SIGN} ?[(+-]?[\d.][\d.,' ]*[kKMB]?|[\d.,' ]+{_SIGN}|[<>]?\d+[.,]\d+ ?[^\d.,]*)\)?"
)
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
        if isinstance(self.cells, list):
            return self.cells
        kinds, codes = np.unique(self.cells, return_inverse=True)  # Each is spelt once.
        return list(np.array(list(map(str, kinds.tolist())), object)[codes])

    def where(self, k: int) -> str:
        return f"row {k + 1}" if self.lines is None else f"line {self.lines[k]}"

    def fault(self, k: int, problem: str) -> InputError:
        return InputError(f"{self.where(k)}, column {self.place}: {problem}")


def as_floats(cells: Any) -> Floats | None:
    """If all are plain and finite numbers."""
    with suppress(ValueError):
        if not isinstance(cells, list) or re.fullmatch(r"[\d.eE+-]*", "".join(cells), re.ASCII):
            return numbers if np.isfinite(numbers := np.asarray(cells, float)).all() else None
    return None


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
        if len(c.cells) > 4 and counts(list(map(str, c.cells[:5]))) and counts(c.texts)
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
    tally = Counter(texts := column.texts)
    is_numeric = sum(n for text, n in tally.items() if _NUMBER.fullmatch(text)) > len(texts) / 2
    values: dict[str, Any] = {}
    seen: dict[Any, str] = {}
    for text in tally:
        if is_missing(text):
            raise column.fault(texts.index(text), f"the label is missing ({text!r})")
        if (value := _as_number(text) if is_numeric else text.casefold()) is None:
            raise column.fault(texts.index(text), _why_not(text))
        if len(seen) == 2 and value not in seen:
            both = " and ".join(f"{name!r:.30}" for name in seen.values())
            problem = f"{text!r:.30} is a third class after {both}; there must be two"
            advice = "If this is not the label, name that with --label"
            raise column.fault(texts.index(text), f"{problem}. {advice}")
        values[text] = value
        seen.setdefault(value, text)
    if len(seen) < 2:
        span = f"{column.where(0)} to {column.where(len(texts) - 1)}, column {column.place}"
        raise InputError(f"{span}: there is only one class, {texts[0]!r:.30}")
    words = f"with {seen[max(seen)]!r:.30} as +1 and {seen[min(seen)]!r:.30} as -1"
    return np.where(np.array(list(map(values.get, texts))) == max(seen), 1.0, -1.0), words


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
    if not name and isinstance(column.cells, list) and not any(column.cells):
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
    if (numbers := as_floats(column.cells)) is not None:
        return numbers
    texts = column.texts
    found = list(map(_as_number, texts))
    if None not in found:
        return np.array(found)
    amounts = [k for k, text in enumerate(texts) if found[k] is None and _AMOUNT.fullmatch(text)]
    if 2 * len(amounts) > found.count(None):
        advice = "remove the currency or the unit, or leave the column out with --drop"
        raise column.fault(amounts[0], f"{_why_not(texts[amounts[0]])}; {advice}")
    words = sum(
        x is None and (is_word(t) or (bool(re.match(r"#?\w", t)) and t.lower() not in MISSING))
        for x, t in zip(found, texts, strict=True)
    )
    is_text = words > len(found) - found.count(None)
    if not (is_text and encode):
        k = found.index(None)
        advice = (
            f". All of {column} seems to be text: leave it out with --drop, or give each of its "
            "values a feature with --encode (in Python, drop= and encode=True)"
        )
        raise column.fault(k, _why_not(texts[k]) + (advice if is_text else ""))
    for text in filter(is_missing, dict.fromkeys(texts)):
        raise column.fault(texts.index(text), f"{_why_not(text)}; fill it in, or rename it")
    kinds, codes = np.unique(texts, return_inverse=True)
    check_limit(f"different values in {column}", len(kinds), _MOST_KINDS)
    notes.append(f"Encoded {column} as {len(kinds)} features, one for each of its values.")
    spellings: dict[str, str] = {}
    for kind in map(str, kinds):
        plainly = unicodedata.normalize("NFKC", kind).casefold().rstrip(".")
        if (other := spellings.setdefault(plainly, kind)) != kind:
            notes.append(f"{other!r:.30} and {kind!r:.30} look alike, but count as two values.")
    if all(re.fullmatch(r"\d+ ?[^\d\s]+", kind) for kind in kinds):
        notes.append("If they are amounts, remove the unit to get one feature.")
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
    if cell.lower() in MISSING or is_missing(cell):
        return f"the value is missing or not finite ({cell!r})"
    return f"{cell!r:.60} is not a number"
