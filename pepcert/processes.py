"""Work in other processes, which may die, are stopped at the deadline, and end with this one."""

from __future__ import annotations

import inspect
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from enum import Enum
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

from pepcert.clock import LATE, OutOfTimeError, seconds_left
from pepcert.errors import InputError

Found = TypeVar("Found")


class Lost(Enum):
    """Why a task has no answer."""

    DIED = "its worker process died, perhaps for lack of memory"
    LATE = LATE


def each(
    work: Callable[[Any], Found],
    task: Callable[[int], Any],
    count: int,
    jobs: int,
    methods: Iterable[Any] = (),
    *,
    apart: bool = False,
) -> Iterator[tuple[int, Found | Lost]]:
    """Each k below the count, with `work(task(k))`, in the order in which they finish.

    One job stays in this process, unless it is to be `apart`. `methods` are those in the work.
    """
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.externals.loky import BrokenProcessPool

    jobs, waiting = max(min(effective_n_jobs(jobs), count), 1 + apart), dict.fromkeys(range(count))
    sent = partial(_unpack_and_work, packed(work, methods)) if jobs > 1 else None

    def answers(numbers: list[int]) -> Iterator[tuple[int, Found | Lost]]:
        in_time = takewhile(lambda _: seconds_left(), numbers)
        if sent is None:
            yield from ((k, work(task(k))) for k in in_time)
            return
        options = {"batch_size": 1, "initializer": _serve, "initargs": (os.getpid(),)}
        pool = Parallel(jobs, "loky", "generator_unordered", timeout=seconds_left(), **options)
        try:
            for answer in pool(delayed(sent)(k, task(k)) for k in in_time):
                yield answer
                pool.timeout = seconds_left()
        except BrokenProcessPool:
            if len(numbers) == 1:
                yield numbers[0], Lost.DIED
                return
            for k in [*waiting][: 3 * jobs]:  # One of those under way is to blame: try each alone.
                yield from answers([k])

    with suppress(OutOfTimeError, multiprocessing.TimeoutError):
        while waiting and seconds_left():
            for k, answer in answers([*waiting]):
                del waiting[k]
                yield k, answer
    yield from ((k, Lost.LATE) for k in waiting)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C, and the report of its death, to its parent. It ends with that."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("PYTHONFAULTHANDLER", "")
    if os.name == "posix":  # Windows does not tell a process that its parent is gone.
        threading.Thread(target=watch, daemon=True).start()


def _unpack_and_work(work: bytes, number: int, task: Any) -> tuple[int, Any]:
    return number, pickle.loads(work)(task)


def packed(work: object, methods: Iterable[Any]) -> bytes:
    """The work with the code of the user's own modules, which a worker cannot import."""
    import cloudpickle

    known = cloudpickle.list_registry_pickle_by_value()
    own = [module for module in _own_modules(methods) if module.__name__ not in known]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"the method cannot go to other processes ({error}); use one job"
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _own_modules(methods: Iterable[Any]) -> Iterator[Any]:
    """The modules in and below the methods' folders, apart from installed ones."""

    def place(module: Any) -> Path | None:
        file = vars(module).get("__file__")
        if not file or module.__name__.partition(".")[0] == "pepcert":
            return None
        is_installed = Path(file).is_relative_to(Path(inspect.__file__).parent)
        return None if is_installed or "-packages" in file else Path(file)

    homes = (inspect.getmodule(getattr(m, "func", m)) for m in methods)
    folders = {file.parent for home in homes if home and (file := place(home))}
    for name, module in list(sys.modules.items()) if folders else ():
        is_plain = inspect.ismodule(module) and vars(module).get("__name__") == name
        if is_plain and (file := place(module)) and not folders.isdisjoint(file.parents):
            yield module
