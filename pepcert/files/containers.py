"""What holds a table: a compressed file, a workbook, or a NumPy array."""

from __future__ import annotations

import bz2
import csv
import gzip
import io
import lzma
import os
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from pepcert.disk import MAX_FILE_BYTES, as_text, read_bytes
from pepcert.errors import InputError, check_limit

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "a workbook in the old .xls format",
    b"PAR1": "a Parquet file",
    b"ARROW1": "a Feather file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB 5.0": "a MATLAB file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"X\n\x00": "an R object",
    b"%PDF": "a PDF",
}
_MAX_CELLS = 10**7


def opened(path: str | os.PathLike[str], notes: list[str]) -> str | np.ndarray[Any, Any]:
    """The file's text or array. Its kind is told by its content, and not by its name."""
    content = read_bytes(path)
    with blamed_on(path):
        for mark, module in _COMPRESSED.items():
            if content.startswith(mark):
                with _reading("compressed file"):
                    content = _limited(module.open(io.BytesIO(content)))
        if content.startswith(b"PK\x03\x04"):
            with _reading("archive or workbook"):
                content = _from_archive(content, notes)
        if content.startswith(b"\x93NUMPY"):
            with _reading("NumPy array of numbers"):
                return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        for mark, kind in _UNREAD.items():
            if content.startswith(mark):
                raise InputError(f"it is {kind}; save it as CSV")
        return as_text(content)


@contextmanager
def blamed_on(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error.message}") from None


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged file raises whatever its parser does.
        raise InputError(f"it is not a readable {kind}: {error}") from None


def _limited(stream: IO[bytes]) -> bytes:
    with stream:
        content = stream.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"unpacked, it is past the limit of {MAX_FILE_BYTES >> 20} MB")
    return content


def _from_archive(content: bytes, notes: list[str]) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_limit("unpacked bytes", sum(m.file_size for m in archive.infolist()), MAX_FILE_BYTES)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if "xl/workbook.xml" in names:
        return _from_workbook(content, notes).encode()
    if "content.xml" in names:
        raise InputError("it is an OpenDocument file; save it as CSV or .xlsx")
    if len(names := [name for name in names if not name.startswith("__MACOSX/")]) != 1:
        raise InputError(f"the archive must hold one table, but it has {', '.join(names):.200}")
    return _limited(archive.open(names[0]))


def _from_workbook(content: bytes, notes: list[str]) -> str:
    """The first sheet that has anything in it, as text whose lines are its rows."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # They are about styles.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        text, count = io.StringIO(), 0
        for row in sheet.iter_rows(values_only=True):
            check_limit("cells in a sheet", count := count + len(row) + 1, _MAX_CELLS)
            cells = ["" if cell is None else " ".join(str(cell).split()) for cell in row]
            is_text = "#" in "".join(cells)[1:]  # Between quotes it starts no comment.
            quoting: Any = csv.QUOTE_ALL if is_text else csv.QUOTE_MINIMAL
            writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=quoting)
            writer.writerow(cells if any(cells) else [])
        if text.getvalue().strip('\t\n"'):
            if len(book.worksheets) > 1:
                notes.append(f"Of {len(book.worksheets)} sheets, only {sheet.title!r} was read.")
            return text.getvalue()
    return ""
