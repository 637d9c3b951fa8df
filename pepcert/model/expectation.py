"""Expectations over finitely many samples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pepcert.errors import InputError
from pepcert.model.numbers import Number, constant


def expectation(outcomes: Iterable[Any], weights: Iterable[Number] | None = None) -> Any:
    """The mean of scalars, vectors or functions. Weights are scaled to sum to 1."""
    values = list(outcomes)
    shares = [constant(w, "a weight") for w in ([1] * len(values) if weights is None else weights)]
    if len(shares) != len(values) or not any(shares) or min(shares) < 0:
        raise InputError("an expectation needs one weight an outcome, none negative and not all 0")
    total = sum(shares)
    return sum(value * (share / total) for value, share in zip(values, shares, strict=True))
