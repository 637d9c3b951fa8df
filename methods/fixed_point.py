"""Methods that seek a fixed point of a nonexpansive operator."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pepcert import Nonexpansive, Oracle, Setting, guarantee, stepwise

from ._steps import same_as


def _bound(s: Setting) -> float | None:
    return (
        4 * s.initial_bound / (s.n + 1) ** 2 if isinstance(s.function_class, Nonexpansive) else None
    )


@stepwise
def _step(T: Oracle, x: Any, anchor: Any, *, k: Any) -> Any:
    return (anchor + (k + 1) * T(x)) / (k + 2), anchor


@guarantee(_bound, metric="gradient2")
@same_as(_step)
def halpern(T: Oracle, x0: Any, n: int) -> Iterator[Any]:
    """Halpern's iteration: x_{k+1} = (x_0 + (k + 1) T(x_k)) / (k + 2).

    Guarantee: |x_n - T(x_n)|^2 <= 4 R^2 / (n + 1)^2.
    Source: Halpern (1967); the bound, Lieder (2021).
    """
    x = x0
    for k in range(n):
        x = (x0 + (k + 1) * T(x)) / (k + 2)
        yield x
