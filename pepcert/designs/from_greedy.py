"""The fixed-step method that the greedy method's proof gives."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import linalg

import pepcert.methods as methods
from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint
from pepcert.exact.function_class import FunctionClass
from pepcert.worst_cases.certify import posed, solve_model


def from_greedy(cls: FunctionClass, n: int, options: dict[str, Any]) -> Floats:
    """Set to zero what the greedy proof multiplies each gradient by (Drori and Taylor, 2020)."""
    searches: list[list[Constraint]] = []

    def greedy(f: Any, x0: Any, n: int) -> Iterator[Any]:
        def line_search(_: Any, *directions: Any) -> Any:
            """With the orthogonality kept, so that its multipliers can be looked up."""
            g = f.grad(x := f.inner_point(None))
            searches.append([g @ d == 0 for d in (*directions, x - x0)])
            return x

        yield from methods.greedy(SimpleNamespace(grad=f.grad, line_search=line_search), x0, n)

    model = posed(greedy, cls, n, params=None, choices=None, **options).model
    for constraint in itertools.chain(*searches):
        model.require(constraint)
    result = solve_model(model, None, None, thorough=False)
    if result.upper is None:
        raise InputError(f"the greedy method's worst case is {result.status}: {result.reason}")
    theta, tau = np.zeros((2, n, n))
    for i, search in enumerate(searches):  # Each is along the gradients, and then the moves.
        theta[i, : i + 1], tau[i, : i + 1] = np.split(
            np.array([*map(result.multiplier, search)]), 2
        )
    if not tau.diagonal().all():
        raise InputError("the greedy method's multipliers do not fix every step")
    totals = float(cls._constant("L")) * linalg.solve_triangular(tau, theta, lower=True)
    return np.asarray(np.diff(totals, axis=0, prepend=0))
