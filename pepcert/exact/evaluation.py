"""The value of a form at vectors that are given in coordinates."""

from __future__ import annotations

from flint import fmpq

from pepcert.exact.forms import Form
from pepcert.exact.statement import Coordinates, combine


def inner(left: Coordinates, right: Coordinates) -> fmpq:
    pairs = zip(left.numer().coeffs(), right.numer().coeffs(), strict=False)
    return fmpq(sum(a * b for a, b in pairs), left.denom() * right.denom())


def evaluate(
    form: Form,
    vectors: list[Coordinates],
    values: tuple[fmpq, ...],
    images: list[Coordinates] | None = None,
) -> fmpq:
    """For the inner product u^T W v, `images` has each vector times W."""
    total = sum((factor * values[index] for index, factor in form.values.items()), form.constant)
    return sum(
        (
            c * inner(combine(u, vectors), combine(v, images or vectors))
            for c, u, v in form.products
        ),
        total,
    )
