"""Reading a Scheme from a .csv, .txt or .npy file."""

from __future__ import annotations

import logging
import os
import re
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.errors import InputError, LimitError, unknown_name
from pepcert.exact.numbers import exact, to_fraction
from pepcert.files.containers import blamed_on, opened
from pepcert.files.delimited import (
    AMBIGUOUS_COMMA,
    Line,
    at,
    counts,
    is_word,
    looks_numeric,
    skipped,
    split_lines,
    with_points,
)
from pepcert.model.scheme import TABLE_FORMAT, Scheme

_FORMS = ("increments", "totals")
_COUNTER = re.compile(r"(?i)|[ijknt#]|index|idx|it|iter(ation)?s?|epoch|no\.?|nr\.?|unnamed: 0")
_STEP = re.compile(r"(?i)(h|lr|alpha|gamma|eta|tau|steps?([ _-]?(size|length)s?)?)(_[ikt])?")
# A step that a person might write, and that must not pass for a name.
_FORMULA = re.compile(
    r"(?i)\d[.,]\d|\w\(\d|sqrt|root ?\d|[\u221a\u03c0\xbc-\xbe]|^\W+\d|^\S*(\d[/*^+]|[/*^+=]\d)\S*$"
    r"|[,;] ?(?!(19|20)\d\d)\d|^(pi|e|phi|one|two|three|half|(log|ln|exp)\d+)$"
)
# A Scheme holds its whole triangle, so its memory grows as the square of the steps.
_MOST_STEPS, _MOST_TITLES, _MAX_CHARACTERS = 5000, 20, 2**26
_Rows = list[list[fmpq]]


def read_steps(
    path: str | os.PathLike[str], form: str | None = None, *, decimal: str | None = None
) -> Scheme:
    """One row or column is a schedule for gradient descent; a triangle is a step matrix.

    `form` is "increments" or "totals", and `decimal` "point" or "comma", where the file leaves
    that open. Whatever is left out is reported through the logger "pepcert".
    """
    scheme, notes = steps_with_notes(path, form, decimal)
    if notes:
        logging.getLogger("pepcert").warning(" ".join(notes))
    return scheme


def steps_with_notes(
    path: str | os.PathLike[str], form: str | None, decimal: str | None
) -> tuple[Scheme, list[str]]:
    if form is not None and form not in _FORMS:
        raise unknown_name("form of a step table", form, _FORMS)
    content = opened(path, notes := list[str]())
    with blamed_on(path):
        if not isinstance(content, str):
            return _scheme(_from_array(content), form), notes
        if os.fspath(path).lower().endswith(".npy"):
            raise InputError("it is not a NumPy array of numbers")
        return _scheme(_from_text(content, decimal, notes), _stated_form(content, form)), notes


def _check_size(steps: int) -> None:
    if steps > _MOST_STEPS:
        raise LimitError(
            f"it is past the limit of {_MOST_STEPS:,} steps for a table. A longer schedule can be "
            "a loop in a method of your own"
        )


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


def _from_array(array: np.ndarray[Any, Any]) -> _Rows:
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise InputError(f"it must hold a real vector or matrix, not {array.dtype} {array.shape}")
    _check_size(max(array.shape))
    rows = list(np.atleast_2d(array)) if array.size else []
    return [[exact(entry, f"row {k}") for entry in row] for k, row in enumerate(rows, 1)]


def _from_text(text: str, decimal: str | None, notes: list[str]) -> _Rows:
    if len(text) > _MAX_CHARACTERS:
        raise LimitError("it is past the limit of 64 MB for a table of steps")
    # Roughly, before the slow work.
    _check_size(text.count("\n") // 10)
    _check_size(sum(bool(re.search(r"^[^#\d]*\d", row)) for row in text.split("\n")) - _MOST_TITLES)
    is_own, found = TABLE_FORMAT in text, list[str]()
    text = re.sub(r"\b(?:np|numpy)\.(?:float|int)\d+\(([^()]*)\)", r"\1", text)
    if (listed := _without_brackets(text)) is not None:
        text, decimal = listed, decimal or "point"
    longest = max(text.split("\n"), key=len)
    _check_size(len(re.split(r"[\s,;|]+", longest, maxsplit=4 * _MOST_STEPS)) // 3)
    separators = "\t;| " if decimal == "comma" else "\t;,| "
    lines, separator, comment = split_lines(text, [] if is_own else found, separators)
    widths = {number: len(cells) for number, cells in lines}
    lines, header = _below_header(lines, found, is_own=is_own)
    found += _holes(text, lines, widths)
    header = header or (comment.cells if comment and not is_own else [])
    is_last = len(header) > 1 and header[-1] and _COUNTER.fullmatch(header[-1])
    if is_last and counts([" ".join(cells[len(header) - 1 :]) for _, cells in lines]):
        found.append(f"The column {header.pop()!r} was left out, since it counts the rows.")
        lines = [Line(k, cells[:-1]) for k, cells in lines]
    is_counted = _names_a_counter(header, lines)
    is_whole = all(len(c) <= 2 and re.fullmatch(r"[+-]?\d+(,\d+)?", ",".join(c)) for _, c in lines)
    is_whole = is_whole and any(len(cells) == 2 for _, cells in lines)
    if separator == "," and is_whole and not (decimal or is_counted or re.search(r"\d, +\d", text)):
        # A triangle's third row has three cells, and its first has no later gradient.
        if len(lines) > 2 or (len(lines) == 2 and lines[0].cells[1:] not in ([], ["0"])):
            return _from_text(text, "comma", notes)
        if not is_own:
            raise InputError(f"a comma could be a decimal mark or a separator. {AMBIGUOUS_COMMA}")
    lines = _only_steps(lines, header, found, is_counted=is_counted)
    _check_size(max([len(lines), *(len(line.cells) for line in lines)]))
    notes += found
    return [
        [exact(cell, f"line {number}, column {k}") for k, cell in enumerate(cells, 1)]
        for number, cells in with_points(lines, separator, decimal)
    ]


def _without_brackets(text: str) -> str | None:
    """A list or a matrix as Python, NumPy or MATLAB prints it, with a line for each row."""
    whole = r"((?:\s*#.*\n)*\s*)(?:\w+ *= *)?(?:np\.)?(?:array\()?[\[(]([\s\S]*)[\])][\s;]*"
    if (match := re.fullmatch(whole, text)) is None or not re.match(r'[\s\[("]*[\d+.-]', match[2]):
        return None
    rows = re.split(r"[\])][\s,]*[\[(]|;", match[2])
    return match[1] + "\n".join(" ".join(re.sub(r"[\[\]()]", "", row).split()) for row in rows)


def _below_header(
    lines: list[Line], notes: list[str], *, is_own: bool
) -> tuple[list[Line], list[str]]:
    for _, cells in lines:
        while not cells[-1]:
            cells.pop()
    start = 0
    for k, (_, cells) in enumerate(lines):
        if all(map(looks_numeric, cells)):
            break
        is_rule = start and all(re.fullmatch(r"[:\[]?-+[:\]]?|", cell) for cell in cells)
        if is_rule or _is_heading(cells):  # A line above a header is a title, whatever is in it.
            start = k + 1
    first = lines[start].cells if len(lines) > start + 1 else []
    if first == ["0"] and not start and not is_own:
        problem = (
            "0 could be a step, or a data frame's name for the column. Write 0.0, or remove it"
        )
        raise at(lines[0].number, 1, problem)
    names = first[1:] if first[:1] == [""] else first if len(first) > 2 else []
    start += bool(names) and names == list(map(str, range(len(names))))
    notes += skipped(lines[:start], "a title or header")
    above = [cells for _, cells in lines[:start]]
    named = [cells for cells in above if len(cells) > 1 and _COUNTER.fullmatch(cells[0])]
    return lines[start:], (named or above or [[]])[-1]


def _holes(text: str, lines: list[Line], widths: dict[int, int]) -> list[str]:
    """In a single column an empty cell looks like a blank line, and would shorten the method."""
    if not lines or any(len(cells) > 1 for _, cells in lines):
        return []
    numbers = [number for number, _ in lines]
    if len(lines) > 1 and all(widths[number] == k for k, number in enumerate(numbers, 1)):
        raise at(numbers[1], 2, "the step is missing")  # It is a triangle.
    above = max((number for number in widths if number < numbers[0]), default=0)
    rows = list(enumerate(map(str.strip, text.split("\n")), 1))
    if lost := [number for number, row in rows[above : numbers[-1]] if row == '""']:
        # That is how pandas writes NaN.
        raise at(lost[0], 1, "the step is missing; fill it in, or remove the line")
    inner = rows[numbers[0] : numbers[-1]]
    empty = [number for number, row in inner if not row.strip(',;"\t')]
    empty += [number for number, row in rows[numbers[-1] :] if row == '""']
    return [f"Empty rows among the steps were skipped, from line {empty[0]}."] if empty else []


def _is_heading(cells: list[str]) -> bool:
    """A title may have a year or a count in it, but a row of steps with a word is a mistake."""
    first, *rest = filter(None, cells)
    text = " ".join([first, *rest])
    if looks_numeric(first) or not any(map(is_word, [first, *rest][:2])):
        return bool(re.fullmatch(r"\d{4} [^\W\d]\D*", text))
    if len(text.split()) > 2 and sum(map(is_word, text.split())) > 2:
        return not any(looks_numeric(cell) and "." in cell for cell in rest) or len(rest) > 2
    numbers = [cell for cell in rest if looks_numeric(cell)]
    is_dated = all(re.fullmatch(r"(19|20)\d\d,?", cell) for cell in numbers)
    return not any(map(_FORMULA.search, [first, *rest])) and (
        is_dated or len(numbers) == 1 < len(rest)
    )


def _names_a_counter(header: list[str], lines: list[Line]) -> bool:
    if len(header) < 2 or not counts([cells[0] for _, cells in lines]):
        return False
    is_beside_steps = len(header) == 2 and _STEP.fullmatch(header[1])
    return bool(_COUNTER.fullmatch(header[0]) or is_beside_steps)


def _only_steps(
    lines: list[Line], header: list[str], notes: list[str], *, is_counted: bool
) -> list[Line]:
    """Without a counter, names of rows, or other columns. No triangle is ever cut."""

    def is_too_wide() -> bool:
        return len(lines) > 1 and any(cell.strip("0.,e+-") for cell in lines[0].cells[1:])

    def without_first(role: str) -> list[Line]:
        notes.append(f"The first column was left out, since it {role}.")
        return [Line(number, cells[1:]) for number, cells in lines]

    if is_counted or (is_too_wide() and counts([cells[0] for _, cells in lines])):
        if empty := [number for number, cells in lines if len(cells) == 1]:
            raise at(empty[0], 2, "the step is missing")
        lines, header = without_first("counts the rows"), header[1:]
    elif (
        len(header) == 1
        and len(lines) > 2
        and _COUNTER.fullmatch(header[0])
        and counts([" ".join(c) for _, c in lines])
    ):
        raise InputError(f"its only column, {header[0]!r}, counts the rows and has no steps")
    elif lines and all(
        len(c) > 2 and (_COUNTER.fullmatch(c[0]) or _STEP.fullmatch(c[0].rstrip(":=")))
        for _, c in lines
    ):
        lines = without_first("names the rows")
    if is_too_wide() and len(lines) == 2 and counts(lines[0].cells):
        notes += skipped(lines[:1], "a count of the steps")
        return lines[1:]
    named = [k for k, name in enumerate(header) if _STEP.fullmatch(name)]
    is_narrow = len(lines) > len(header) > 1 and all(len(c) == len(header) for _, c in lines)
    if (
        (is_too_wide() or is_narrow)
        and len(named) == 1
        and all(len(c) > named[0] for _, c in lines)
    ):
        notes.append(f"Only the column {header[named[0]]!r} was read.")
        return [Line(number, [cells[named[0]]]) for number, cells in lines]
    return lines
