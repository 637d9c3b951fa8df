"""A table as people save it: any separator and decimal mark, and lines of text above it."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from pepcert.errors import InputError, unknown_name

MISSING = ("", "nan", "na", "n/a", "<na>", "null", "none", "?", "inf", "-inf")
TRUTHS = {"true": 1.0, "false": 0.0}
MARKS = ("point", "comma")
_SEPARATORS = "\t;,| "
_SAMPLE, _LINES_OF_A_CELL = 30, 5
_ASCII = str.maketrans(
    dict.fromkeys("\u2212\u2013\x96", "-")
    | dict.fromkeys("\xa0\u202f\u2009", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict.fromkeys("\u2019\x92", "'")
    | {chr(0xFEE0 + ord(c)): c for c in "0123456789.+-"}  # Their full-width forms.
)
_SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#*([,;\t]|$))")
_REMARK = re.compile(rf"\s(?!{_SHEET_ERROR.pattern})#")
_MARKED = re.compile(r"[ '=(]|-$")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(([ '])\d{3})(\2\d{3})*([.,]\d*)?", re.ASCII)
_LOOKS_NUMERIC = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?\d+/\d+", re.ASCII)
NUMBERS = {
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


class Cells(NamedTuple):
    lines: list[Line]
    separator: str
    #: A comment just above the first line, which is where NumPy writes a header.
    comment: Line | None


def at(line: int, column: int, problem: str) -> InputError:
    return InputError(f"line {line}, column {column}: {problem}")


def plain(text: str) -> str:
    """With typographic minus signs and spaces as ASCII ones."""
    return text.translate(_ASCII)


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Among words, where "none" is one like any other."""
    return (cell.lower() in MISSING and cell.lower() != "none") or bool(_SHEET_ERROR.match(cell))


def is_word(cell: str) -> bool:
    """Whether it can be a name or a title, and not a number that was lost or mistyped."""
    is_mistyped = re.match(r"[\d+.,#=-]|[A-Za-z][.,]\d", cell)
    return not is_mistyped and cell.lower() not in (*MISSING, *TRUTHS)


def counts(cells: Sequence[str]) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..., however these are written."""
    try:
        numbers = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))


def skipped(lines: Sequence[Line], role: str, verb: str = "skipped") -> list[str]:
    """The note for lines that were left out, if there are any."""
    if not lines:
        return []
    text = " ".join(filter(None, lines[0].cells))
    text = repr(text if len(text) <= 50 else f"{text[:47]}...")
    if len(lines) == 1:
        return [f"Line {lines[0].number} was {verb} as {role}: {text}."]
    return [f"{len(lines)} lines were {verb} as {role}, from line {lines[0].number}: {text}."]


def split_lines(text: str, notes: list[str], separators: str = _SEPARATORS) -> Cells:
    """The lines that have cells, and the separator under which most cells are numbers."""
    lines, comments = _without_comments(plain(text))
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[first := min(lines)])):
        separators = declared[1] if declared[1] in _SEPARATORS else separators
        del lines[first]
    bodies = {k: _body(line) for k, line in lines.items()}
    separator = _separator(bodies, separators)
    listed, top = list(bodies.items()), min(lines, default=0)
    usual = _split(listed[len(listed) // 2 :][:_SAMPLE], separator)
    model = max((cells for _, cells in usual), key=len, default=[])
    widths = {sum(map(bool, c)) for _, c in [*_split(listed[:_SAMPLE], separator), *usual]}
    cuts = {k: cut for k, line in lines.items() if (cut := _remark(line, separator, widths))}
    lines |= {k: lines[k].removesuffix(cut) for k, cut in cuts.items()}
    rows = [row for row in _split(comments.items(), separator) if _is_row(row, model, top)]
    lines |= {k: comments.pop(k) for k, _ in rows}
    found = _split(sorted(lines.items()), separator)
    notes += skipped([Line(k, [line]) for k, line in comments.items()], "a comment")
    notes += skipped([Line(k, [cut.strip()]) for k, cut in cuts.items()], "a comment", "cut at #,")
    notes += skipped(rows, "data, in spite of the #", "read")
    above = [(k, line.lstrip("#% ")) for k, line in comments.items() if k < top and line[0] == "#"]
    margin = min((next(k for k, c in enumerate(cells) if c) for _, cells in found), default=0)
    found = [Line(number, cells[margin:]) for number, cells in found] if margin else found
    return Cells(found, separator, next(iter(_split(above[-1:], separator)), None))


def _without_comments(text: str) -> tuple[dict[int, str], dict[int, str]]:
    lines, comments, raw = {}, {}, text.split("\n")
    for k, line in filter(itemgetter(1), enumerate(raw)):
        if line.count('"') % 2:  # A spreadsheet's cell may have line breaks in it.
            rest = range(k + 1, min(k + _LINES_OF_A_CELL, len(raw)))
            end = next((j for j in rest if raw[j].count('"') % 2), None)
            if end is not None and re.search(r'(^|[,;\t])"[^"]*$', line):
                line, raw[k + 1 : end + 1] = " ".join(raw[k : end + 1]), [""] * (end - k)
        line = line.strip(" ")
        if line.startswith(("#", "```")) and not (line.strip("#") and _SHEET_ERROR.match(line)):
            comments[k + 1] = line
        elif line.strip(_SEPARATORS + '"'):
            lines[k + 1] = line
    return lines, comments


def _body(line: str) -> str:
    """Without what may be a comment, for as long as the separator is unknown."""
    before = _REMARK.split(line)[0] if "#" in line else line
    return line if before != line and re.search(r"[^\W\d] +\d+$", before) else before


def _remark(line: str, separator: str, widths: set[int]) -> str:
    """The comment that ends the line. In `Ward #4`, or between quotes, the # is part of a cell."""
    by = separator.strip(" ") or None
    for mark in _REMARK.finditer(line) if "#" in line else ():
        before, after = line[: mark.start() + 1], line[mark.end() :]
        cells = before.rstrip(f" {separator}").split(by) or [""]
        follows_number = looks_numeric(cells[-1].strip()) or not cells[-1]
        is_needed = len(cells) < len(line.split(by)) in widths
        if follows_number and by and not before.rstrip(" ").endswith(by):
            is_needed = False
        is_remark = follows_number or re.match(r"#* +[^\W\d]", after)
        if is_remark and not (is_needed or before.count('"') % 2):
            return line[mark.start() :]
    return ""


def _is_row(line: Line, model: list[str], top: int) -> bool:
    """Whether a line that starts with # fits in, as `#ff0000,61,1` does among colours."""
    first, *rest = line.cells
    if not re.match(r"#\w", first) or len(line.cells) != len(model) or looks_numeric(model[0]):
        return False
    return any(map(looks_numeric, rest)) or (bool(rest) and line.number > top)


def _separator(lines: dict[int, str], separators: str) -> str:
    last = list(lines.items())[-10 * _SAMPLE :]
    sample = [pair for pair in last if re.match(r'[\s"]*[\d+.,;-]', pair[1])]
    if 2 * len(sample) < len(last):
        sample = [p for p in last if re.search(r"(?i)\b(\d|true|false)", p[1])] or last
    sample = sample[-_SAMPLE:]

    def merit(separator: str) -> tuple[bool, float]:
        rows = [line.cells for line in _split(sample, separator)]
        cells = [cell for row in rows for cell in row if cell]
        numbers = sum(looks_numeric(cell) or cell.lower() in TRUTHS for cell in cells)
        # Spaces and commas also occur inside cells; another mark that is in every line does not.
        is_sure = separator in "\t;|" and all(sum(map(bool, row)) > 1 for row in rows)
        return is_sure and numbers > 0, numbers / max(len(cells), 1)

    used = [s for s in separators if any(s in line for _, line in sample)]
    return max(used, key=merit, default=separators[0])


def _split(lines: Iterable[tuple[int, str]], separator: str) -> list[Line]:
    found = []
    for number, line in lines:
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise at(number, 1, str(error)) from None
        if any(stripped := [bare(cell.strip()) for cell in cells]):
            found.append(Line(number, stripped))
    return found


def bare(cell: str) -> str:
    """Without a spreadsheet's marks: between thousands, for negatives, or to keep text as it is."""
    if not _MARKED.search(cell):
        return cell
    if negative := re.fullmatch(r"\((\d[\d.,' ]*)\)|(\d[\d.,' ]*)-", cell):
        cell = f"-{negative[1] or negative[2]}"
    if (quoted := re.fullmatch(r"'([^']*)'?|=\"(.*)\"", cell)) is not None:
        cell = quoted[1] or quoted[2] or ""
    return re.sub("[ ']", "", cell) if _GROUPED.fullmatch(cell) else cell


def with_points(rows: Sequence[Line], separator: str, decimal: str | None) -> list[Line]:
    """The rows with every number written with a decimal point, and no thousands marks."""
    if decimal is not None and decimal not in MARKS:
        raise unknown_name("decimal mark", decimal, MARKS)
    if decimal != "comma" and not any("," in cell for row in rows for cell in row.cells):
        return list(rows)
    mark = decimal or _decimal_mark(rows, separator)

    def rewritten(cell: str) -> str:
        if not NUMBERS[mark].fullmatch(cell):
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
    possible = [m for m in MARKS if all(NUMBERS[m].fullmatch(cell) for *_, cell in numbers)]
    has_points = any("." in cell for *_, cell in numbers)
    if len(possible) == 1 and (not has_points or any("." in cell for *_, cell in commas)):
        return possible[0]
    if separator == ";" and not has_points and "comma" in possible:
        return "comma"  # That is why the file has semicolons.
    line, column, cell = commas[0]
    problem = f"the comma in {cell!r:.40} could be a decimal mark or a thousands mark"
    raise at(line, column, f"{problem}. {AMBIGUOUS_COMMA}")
