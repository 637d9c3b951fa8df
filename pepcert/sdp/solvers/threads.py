"""Keeping BLAS on one thread during a solve.

NumPy and SciPy each bring a thread pool. On matrices of this size the two spin against each
other, which makes a solve several times slower and its rounding depend on the core count.
"""

from __future__ import annotations

import math
from contextlib import AbstractContextManager, nullcontext
from functools import cache

import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
from threadpoolctl import ThreadpoolController

# BLAS uses one thread for so small a problem anyway, and finding the libraries takes a while.
_TINY = 8


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def one_blas_thread(order: float = math.inf) -> AbstractContextManager[object]:
    if order <= _TINY:
        return nullcontext()
    blas = _libraries()
    # If another solve has set the limit, that one must be the one to lift it.
    if all(library["num_threads"] == 1 for library in blas.info()):
        return nullcontext()
    limit: AbstractContextManager[object] = blas.limit(limits=1)
    return limit
