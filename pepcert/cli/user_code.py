"""Loading a user's Python file, and telling them where it failed."""

from __future__ import annotations

import inspect
import linecache
import os
import sys
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from pepcert.disk import read_text
from pepcert.errors import InputError, describe_line, unknown_name
from pepcert.model.stepwise import pass_on

_PASTED = str.maketrans({"\u2212": "-", "\xa0": " "})


@contextmanager
def blaming(*sources: Path | None) -> Iterator[None]:
    """Turn a failure in a method, the user's or the catalogue's, into a short error."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except SyntaxError as error:
        where = describe_line(error.filename or "", error.lineno or 0)
        raise InputError(f"{type(error).__name__}: {error.msg}\n{where}") from None
    except (Exception, SystemExit) as error:
        frames = list(traceback.walk_tb(error.__traceback__))
        own = [
            describe_line(frame.f_code.co_filename, line)
            for frame, line in frames
            if frame.f_code.co_filename in [str(source.absolute()) for source in sources if source]
        ]
        modules = (str(frame.f_globals.get("__name__")) for frame, _ in frames)
        if not own and not any(name.startswith("pepcert.methods") for name in modules):
            raise
        message = f"the method raised {type(error).__name__}: {error}"
        raise InputError("\n".join([message, *own[-1:]])) from None


class _Folder(str):
    """The entry of sys.path for the folder of a user's file."""


def _import_from(folder: _Folder) -> None:
    """Find modules as `python file.py` would: in this folder, and in no other file's."""
    others = {entry for entry in sys.path if isinstance(entry, _Folder) and entry != folder}
    for name, module in list(sys.modules.items()) if others else ():
        top, file = name.partition(".")[0], str(getattr(module, "__dict__", {}).get("__file__"))
        homes = (os.path.join(other, top) for other in others)
        if top != "pepcert" and any(
            file == f"{h}.py" or file.startswith(h + os.sep) for h in homes
        ):
            del sys.modules[name]
    sys.path[:] = [folder, *(entry for entry in sys.path if not isinstance(entry, _Folder))]


class _FromFile(partial[Any]):
    """A method that finds its own helper modules, even if it imports them as it runs."""

    folder: _Folder

    def __call__(self, /, *given: Any, **named: Any) -> Any:
        _import_from(self.folder)
        return super().__call__(*given, **named)


def load_method(path: Path, name: str) -> Any:
    if not callable(found := _load(path, name)):
        return found
    method = _FromFile(found)
    method.folder = _Folder(path.absolute().parent)
    pass_on(found, method)
    return method


def load_objective(path: Path, name: str) -> Any:
    sys.path.append(str(path.absolute().parent))  # It is called in turn with the methods.
    return _load(path, name)


def _load(path: Path, name: str) -> Any:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    file, source = str(path.absolute()), read_text(path)
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    # Each file has a module of its own, so that a sweep can send several to its workers.
    module = ModuleType(f"__method_{zlib.crc32(file.encode(errors='replace')):x}__")
    module.__file__, sys.modules[module.__name__] = file, module
    _import_from(_Folder(path.absolute().parent))
    with blaming(path):
        try:
            code = compile(source, file, "exec", dont_inherit=True)
        except SyntaxError:  # Perhaps a formula was pasted from a paper.
            code = compile(source.translate(_PASTED), file, "exec", dont_inherit=True)
        except ValueError:
            raise InputError(f"{path} is not a Python file") from None
        exec(code, vars(module))
    if not hasattr(module, name):
        items = vars(module).items()
        known = (key for key, value in items if key[0] != "_" and not inspect.ismodule(value))
        raise unknown_name(f"name in {path}", name, known)
    return getattr(module, name)
