"""What the stated bounds of several methods share."""

from __future__ import annotations

from collections.abc import Callable

from pepcert import (
    RestrictedSecant,
    Setting,
    Smooth,
    SmoothConvex,
    SmoothLojasiewicz,
    SmoothStronglyConvex,
    WeaklyConvex,
)

NONCONVEX = (Smooth, SmoothLojasiewicz, WeaklyConvex, RestrictedSecant)


def if_smooth_convex(
    formula: Callable[[Setting, float], float | None],
) -> Callable[[Setting], float | None]:
    """A formula in the setting and L, which applies to smooth convex functions only."""

    def bound(s: Setting) -> float | None:
        applies = isinstance(s.function_class, SmoothConvex | SmoothStronglyConvex)
        return formula(s, s.L) if applies and s.L else None

    return bound


def estimate_sequence_bound(s: Setting) -> float | None:
    """R^2 / (2 A) + eps / 2, for a convex function and the A that the method noted."""
    if isinstance(s.function_class, NONCONVEX):
        return None
    return s.initial_bound / (2 * s.notes["A"]) + float(s.params.get("eps", 0)) / 2
