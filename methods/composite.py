"""Methods for a sum of a smooth function and a simple one, found in `f.parts`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import InputError, Oracle


def _smooth_and_simple(f: Oracle) -> tuple[Any, Any]:
    if len(f.parts) != 2:
        raise InputError("this method needs a sum of two terms: a smooth one, then a simple one")
    return f.parts[0], f.parts[1]


def proximal_gradient(f: Oracle, x0: Any, n: int, *, h: Any = 1) -> Iterator[Any]:
    """Proximal gradient on s + r: x_{k+1} = prox_{(h/L) r}(x_k - (h/L) grad s(x_k)).

    Guarantee, for h = 1: f(x_n) - f* <= L R^2 / (4 n).
    Source: Lions and Mercier (1979); the bound, Taylor, Hendrickx and Glineur (2017).
    """
    smooth, simple = _smooth_and_simple(f)
    x, step = x0, h / smooth.L
    for _ in range(n):
        x = simple.prox(x - step * smooth.grad(x), step)
        yield x
