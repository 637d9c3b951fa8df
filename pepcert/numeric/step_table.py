"""Reading a Scheme from a .csv, .txt or .npy file."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

import numpy as np
from flint import fmpq

from pepcert.errors import InputError, unknown_name
from pepcert.files import read_bytes, read_text
from pepcert.model.numbers import exact, to_fraction
from pepcert.model.scheme import Scheme
from pepcert.model.tracing import check_horizon

_COMMENT = re.compile(r"#(\s.*)?$")  # With its space, so that a spreadsheet's #N/A is not one.
_FORMS = ("increments", "totals")


def read_step_table(path: Path, form: str | None) -> Scheme:
    """One row or column is a schedule for gradient descent; a triangle is a step matrix."""
    if form is not None and form not in _FORMS:
        raise unknown_name("form of a step table", form, _FORMS)
    rows = _from_array(path) if path.suffix.lower() == ".npy" else _from_text(path)
    if not rows:
        raise InputError(f"{path} has no steps")
    if len(rows) == 1 or all(len(row) == 1 for row in rows):
        steps = [to_fraction(step) for row in rows for step in row]
        check_horizon(len(steps))
        if form == "totals" and len(steps) > 1:
            raise InputError(f"{path} is one list of steps, but --table totals needs a triangle")
        return Scheme([0] * k + [step] for k, step in enumerate(steps))
    check_horizon(len(rows))
    matrix = [list(map(to_fraction, row)) for row in rows]
    try:
        scheme = Scheme.from_totals(matrix) if form == "totals" else Scheme(matrix)
    except InputError as error:
        raise InputError(f"{path}: {error.message}") from None
    if form is None and any(any(row[:-1]) for row in scheme.steps):
        raise InputError(
            f"{path} can be read in two ways. Say --table increments if row k leads from x_(k-1) "
            "to x_k, or --table totals if it leads from x_0 to x_k"
        )
    return scheme


def _from_array(path: Path) -> list[list[fmpq]]:
    content = io.BytesIO(read_bytes(path))
    try:
        array = np.lib.format.read_array(content, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{path} is not a NumPy array of numbers: {error}") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf":
        raise InputError(
            f"{path} must hold a real vector or matrix, not {array.dtype} {array.shape}"
        )
    rows = list(np.atleast_2d(array)) if array.size else []
    return [[exact(entry, f"{path}, row {k}") for entry in row] for k, row in enumerate(rows, 1)]


def _from_text(path: Path) -> list[list[fmpq]]:
    text = read_text(path).replace("\N{MINUS SIGN}", "-")
    lines = {k: _COMMENT.sub("", line).strip() for k, line in enumerate(text.splitlines(), 1)}
    lines = {k: line for k, line in lines.items() if line.strip(",; \t")}
    separator = next((s for s in ";,\t" if any(s in line for line in lines.values())), " ")
    rows = []
    for number, line in lines.items():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(
            [exact(c, f"{path}, line {number}, column {k}") for k, c in enumerate(cells, 1)]
        )
    if separator == "," and _could_be_decimal_commas(list(lines.values())):
        raise InputError(
            f"{path}: a comma could be a decimal mark or a separator. Write decimal points (1.5), "
            "or put a space after each separating comma"
        )
    return rows


def _could_be_decimal_commas(lines: list[str]) -> bool:
    cells = [line.lstrip("+-").split(",") for line in lines]
    return all(len(parts) <= 2 and all(part.isdigit() for part in parts) for parts in cells)
