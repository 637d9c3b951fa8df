"""Several methods by label, and the parameters that go to each."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

from pepcert.errors import InputError, unknown_name
from pepcert.model.containers import as_lists
from pepcert.model.tracing import Method, parameter_names


def labelled(methods: Method | Sequence[Method] | Mapping[str, Method]) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        by_label = {str(label): method for label, method in methods.items()}
    else:
        by_label = {}
        listed = as_lists(methods)
        for method in listed if isinstance(listed, list | tuple) else [listed]:
            name = getattr(getattr(method, "func", method), "__name__", type(method).__name__)
            candidates = itertools.chain([name], (f"{name} {k}" for k in itertools.count(2)))
            by_label[next(label for label in candidates if label not in by_label)] = method
    if not by_label:
        raise InputError("there is no method in the list")
    return by_label


def share_out(
    params: Mapping[str, Any], methods: Mapping[str, Method]
) -> dict[str, dict[str, Any]]:
    shares: dict[str, dict[str, Any]] = {label: {} for label in methods}
    names = {label: parameter_names(method) for label, method in methods.items()}
    for key in sorted(params, key=lambda key: "." in key):  # One with a label has the last word.
        label, _, name = key.rpartition(".")
        if label and label not in methods:
            raise unknown_name("method label", label, methods)
        takers = (
            [label]
            if label
            else [each for each, known in names.items() if known is None or name in known]
        )
        if not takers:
            raise unknown_name(
                "parameter", name, {name for known in names.values() for name in known or ()}
            )
        for taker in takers:
            shares[taker][name] = params[key]
    return shares


def checked_grid(grid: Mapping[str, Any], limit: int, copies: int = 1) -> dict[str, list[Any]]:
    """Each axis as a list. Too many cells are refused before any axis is written out."""
    sized: dict[str, Any] = {}
    for key, values in grid.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"the axis {key!r} must be a list of values, got {values!r:.40}")
        is_sized = isinstance(values, Sized) and not isinstance(values, range)
        sized[key] = values if is_sized else [*itertools.islice(values, limit + 1)]
        if not len(sized[key]):
            raise InputError(f"the axis {key!r} has no values")
    if (count := copies * math.prod(map(len, sized.values()))) > limit:
        raise InputError(f"the grid has {count:,} cells or more; the limit is {limit:,}")
    return {key: [*values] for key, values in sized.items()}
