"""Keeping the BLAS libraries of NumPy and SciPy out of each other's way.

Each brings a thread pool. On matrices of modest size the two spin against each other, which makes
a solve or a run several times slower, and its rounding depend on the core count.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import PurePath

import numpy as np
import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

# BLAS uses one thread for so small a problem anyway, and finding the libraries takes a while.
_TINY = 8
# From here on, a factorisation should gain more from threads than their spinning costs.
_LARGE = 3000


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def cores() -> int:
    """How many threads BLAS was given, as found before any limit of ours."""
    return min((int(library["num_threads"]) for library in _libraries().info()), default=1)


def blas_threads(count: int) -> AbstractContextManager[object]:
    """For a large factorisation. SciPy's library alone gets them, so that NumPy's cannot spin."""
    if count == 1:
        return nullcontext()
    paths = [library["filepath"] for library in _libraries().info()]
    own = [path for path in paths if _comes_with_scipy(PurePath(path))] or paths
    limit: AbstractContextManager[object] = _libraries().select(filepath=own).limit(limits=count)
    return limit


def one_blas_thread(order: float = math.inf) -> AbstractContextManager[object]:
    return nullcontext() if order <= _TINY else _on_one_thread(lambda _: True)


@contextmanager
def in_floats(order: float = math.inf) -> Iterator[None]:
    """For a search, on one thread. Numbers that floats cannot hold end it, and are no error."""
    failures = suppress(ArithmeticError, np.linalg.LinAlgError)
    with np.errstate(all="ignore"), one_blas_thread(order), failures:
        yield


def one_blas_pool(order: int) -> AbstractContextManager[object]:
    """Only SciPy's own library is limited, so that an objective in NumPy keeps its threads."""
    return _on_one_thread(_comes_with_scipy) if _TINY < order < _LARGE else nullcontext()


def _comes_with_scipy(library: PurePath) -> bool:
    return library.parent.name == "scipy.libs" or library.parent.match("scipy/.dylibs")


def _on_one_thread(is_meant: Callable[[PurePath], bool]) -> AbstractContextManager[object]:
    blas, _ = _libraries(), cores()
    # If another call has set a limit, that one must be the one to lift it.
    paths = [library["filepath"] for library in blas.info() if library["num_threads"] != 1]
    meant = [path for path in paths if is_meant(PurePath(path))]
    limit: AbstractContextManager[object] = blas.select(filepath=meant).limit(limits=1)
    return limit
