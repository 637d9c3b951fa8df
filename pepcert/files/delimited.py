"""A table as people save it: any separator and decimal mark, and lines of text above it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pepcert.errors import InputError, unknown_name

MISSING = ("", "nan", "na", "n/a", "null", "none", "?", "inf", "-inf")
MARKS = ("point", "comma")
_SEPARATORS = "\t;,| "
_SAMPLE = 30
_SPACES = str.maketrans({"\u2212": "-", "\u2013": "-", "\x96": "-", "\xa0": " ", "\u202f": " "})
_COMMENT = re.compile(
    r"(^|\s)#(?!N/A|[A-Z/0]+[!?]|#*([,;\t]|$)).*|^#$"
)  # Not a spreadsheet's error.
_LOOKS_NUMERIC = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?\d+/\d+", re.ASCII)
_NUMBERS = {
    name: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"
        r"|[+-]?\d+/\d+",
        re.ASCII,
    )
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
AMBIGUOUS_COMMA = "Say --decimal comma or --decimal point (in Python, decimal=...)"


class Line(NamedTuple):
    number: int
    cells: list[str]


def at(line: int, column: int, problem: str) -> InputError:
    return InputError(f"line {line}, column {column}: {problem}")


def plain(text: str) -> str:
    """With typographic minus signs and spaces as ASCII ones."""
    return text.translate(_SPACES)


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether it can be a name or a title, and not a number that was lost or mistyped."""
    is_mistyped = re.match(r"[\d+.,#=-]|[A-Za-z][.,]\d|\w+\(\d|(pi|e)$", cell)
    return not is_mistyped and cell.lower() not in MISSING


def split_lines(text: str, separators: str = _SEPARATORS) -> tuple[list[Line], str]:
    """The lines that have cells, and the separator under which most cells are numbers."""
    lines = {
        k: _COMMENT.sub("", line).strip(" ") for k, line in enumerate(plain(text).split("\n"), 1)
    }
    lines = {k: line for k, line in lines.items() if line.strip(_SEPARATORS + '"')}
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[first := min(lines)])):
        separators = declared[1] if declared[1] in _SEPARATORS else separators
        del lines[first]
    sample = [(k, line) for k, line in lines.items() if re.match(r'[\s"]*[\d+.,;-]', line)][
        -_SAMPLE:
    ]

    def share_of_numbers(separator: str) -> float:
        cells = [cell for line in _split(sample, separator) for cell in line.cells if cell]
        return sum(map(looks_numeric, cells)) / max(len(cells), 1)

    used = [s for s in separators if any(s in line for _, line in sample)]
    separator = max(used, key=share_of_numbers, default=separators[0])
    return _split(lines.items(), separator), separator


def _split(lines: Iterable[tuple[int, str]], separator: str) -> list[Line]:
    found = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise at(number, 1, str(error)) from None
        if any(stripped := [cell.strip() for cell in cells]):
            found.append(Line(number, stripped))
    return found


def with_points(rows: Sequence[Line], separator: str, decimal: str | None) -> list[Line]:
    """The rows with every number written with a decimal point, and no thousands marks."""
    if decimal is not None and decimal not in MARKS:
        raise unknown_name("decimal mark", decimal, MARKS)
    if decimal != "comma" and not any("," in cell for row in rows for cell in row.cells):
        return list(rows)
    mark = decimal or _decimal_mark(rows, separator)

    def rewritten(cell: str) -> str:
        if not _NUMBERS[mark].fullmatch(cell):
            return f"{cell} (with the decimal {mark})" if looks_numeric(cell) else cell
        return cell.replace(",", "") if mark == "point" else cell.replace(".", "").replace(",", ".")

    return [Line(row.number, list(map(rewritten, row.cells))) for row in rows]


def _decimal_mark(rows: Sequence[Line], separator: str) -> str:
    numbers = [
        (row.number, column, cell)
        for row in rows
        for column, cell in enumerate(row.cells, 1)
        if looks_numeric(cell)
    ]
    if not (commas := [entry for entry in numbers if "," in entry[2]]):
        return "point"
    possible = [m for m in MARKS if all(_NUMBERS[m].fullmatch(cell) for *_, cell in numbers)]
    has_points = any("." in cell for *_, cell in numbers)
    if len(possible) == 1 and (not has_points or any("." in cell for *_, cell in commas)):
        return possible[0]
    if separator == ";" and not has_points and "comma" in possible:
        return "comma"  # That is why the file has semicolons.
    line, column, cell = commas[0]
    problem = f"the comma in {cell!r:.40} could be a decimal mark or a thousands mark"
    raise at(line, column, f"{problem}. {AMBIGUOUS_COMMA}")
