"""The search may move rounded coefficients in their last digits. This sees that it did no more."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Statement

#: As a share of the largest coefficient beside it.
_MOST = fmpq(1, 10**12)


def differs_in_last_digits(given: Statement, moved: Statement) -> bool:
    """Each step is as it was up to that, either as it is written or multiplied out."""
    fields = {name: getattr(given, name) for name in ("constraints", "objectives", "equalities")}
    if replace(moved, vectors=given.vectors, **fields) != given or moved.unknowns != given.unknowns:
        return False
    forms = (
        pair for name, own in fields.items() for pair in zip(own, getattr(moved, name), strict=True)
    )
    if not all(_is_near_form(*pair) for pair in forms):
        return False
    steps = zip(given.vectors, moved.vectors, strict=True)
    if all(_is_near(old.definition or {}, new.definition or {}) for old, new in steps):
        return True
    whole = zip(given.expand_in_unknowns(), moved.expand_in_unknowns(), strict=True)
    return all(_is_near(*(dict(enumerate(v.coeffs())) for v in pair)) for pair in whole)


def _is_near_form(old: Form, new: Form) -> bool:
    if old.constant != new.constant or not _is_near(old.values, new.values):
        return False
    return all(
        _is_near({0: a}, {0: b}) and _is_near(u, p) and _is_near(v, q)
        for (a, u, v), (b, p, q) in zip(old.products, new.products, strict=True)
    )


def _is_near(old: Linear, new: Linear) -> bool:
    room = _MOST * max(map(abs, old.values()), default=fmpq(0))
    return all(abs(old.get(k, fmpq(0)) - new.get(k, 0)) <= room for k in {*old, *new})
