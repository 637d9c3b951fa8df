"""The one way in which a file is written, and the checks that come before the work."""

from __future__ import annotations

import os
import secrets
import stat
from collections.abc import Iterable
from pathlib import Path

from pepcert.errors import InputError


def check_destination(path: str | os.PathLike[str], *inputs: Path | None) -> None:
    """Refuse before the work is done, and not after."""
    target = _replaceable(path)
    if not target.parent.is_dir():
        raise InputError(f"cannot write {os.fspath(path)}: there is no folder {Path(path).parent}")
    for source in filter(None, inputs):
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"writing {os.fspath(path)} would overwrite the input itself")
    try:
        (draft := _draft(target)).touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None


def check_folder(
    folder: str | os.PathLike[str], names: Iterable[str], *inputs: Path | None
) -> None:
    """The same for these files in a folder, which need not exist yet."""
    chain = [path := Path(folder).absolute(), *path.parents]
    there = next(k for k, each in enumerate(chain) if os.path.lexists(each))
    if not chain[there].is_dir():
        raise InputError(f"{os.fspath(folder)} must be a folder")
    for file in [chain[there - 1]] if there else (Path(folder, name) for name in names):
        check_destination(file, *inputs)


def _replaceable(path: str | os.PathLike[str]) -> Path:
    try:
        mode = (target := Path(os.path.realpath(path))).stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return target
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "not a regular file"
        raise InputError(f"cannot write {os.fspath(path)}: it is {kind}")
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {os.fspath(path)}: it is read-only")
    return target


def _draft(target: Path) -> Path:
    return target.with_name(f".pepcert-{secrets.token_hex(8)}.tmp")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target and rename, so that a failure leaves any older file as it was."""
    target = _replaceable(path)
    draft = _draft(target)
    try:
        with open(draft, "xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot write {os.fspath(path)}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def make_folder(path: str | os.PathLike[str]) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {os.fspath(path)}: {error.strerror}") from None
    return Path(path)
