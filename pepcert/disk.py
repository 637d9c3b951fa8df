"""The one way in which a file is read."""

from __future__ import annotations

import codecs
import os

from pepcert.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, got {path!r:.40}")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
            content = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{os.fspath(path)} is past the limit of {MAX_FILE_BYTES >> 20} MB")
    return content


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of any file that pepcert reads."""
    if (content := read_bytes(path)).startswith(b"PK\x03\x04"):
        raise InputError(f"{os.fspath(path)} is a spreadsheet or an archive, and not text")
    return as_text(content)


def as_text(content: bytes) -> str:
    """With \\n between its lines.

    A file that is not Unicode is read as Latin-1. Numbers and names are ASCII in every code page,
    and other words stay distinct, though they may look wrong in a message.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and 4 * content[:200].count(0) > len(content[:200]):
        is_big_endian = content[:200:2].count(0) > content[1:200:2].count(0)
        encoding = "utf-16-be" if is_big_endian else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
    return text.lstrip("\ufeff").rstrip("\x1a")
