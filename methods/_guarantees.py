"""What the stated bounds of several methods share."""

from __future__ import annotations

from collections.abc import Callable

from pepcert import (
    FunctionClass,
    Quadratic,
    RestrictedSecant,
    Setting,
    Smooth,
    SmoothConvex,
    SmoothLojasiewicz,
    SmoothStronglyConvex,
    Sum,
    WeaklyConvex,
)

NONCONVEX = (Smooth, SmoothLojasiewicz, WeaklyConvex, RestrictedSecant)


def if_smooth_convex(
    formula: Callable[[Setting, float], float | None], *, composite: bool = False
) -> Callable[[Setting], float | None]:
    """A formula in the setting and L, for smooth convex functions, perhaps plus a convex term."""

    def bound(s: Setting) -> float | None:
        cls = s.function_class
        first, *rest = cls.parts if composite and isinstance(cls, Sum) else [cls]
        applies = isinstance(first, SmoothConvex | SmoothStronglyConvex | Quadratic)
        return formula(s, s.L) if applies and s.L and all(map(is_convex, rest)) else None

    return bound


def is_convex(cls: FunctionClass) -> bool:
    terms = cls.parts if isinstance(cls, Sum) else [cls]
    return not any(isinstance(term, NONCONVEX) for term in terms)


def estimate_sequence_bound(s: Setting) -> float | None:
    """R^2 / (2 A) + eps / 2, for a convex function and the A that the method noted."""
    if not is_convex(s.function_class):
        return None
    return s.initial_bound / (2 * float(s.notes["A"])) + float(s.params.get("eps", 0)) / 2


_MONOTONE = ("convex-concave", "lipschitz-strongly-monotone")


def if_monotone(
    formula: Callable[[Setting, float], float | None],
) -> Callable[[Setting], float | None]:
    return lambda s: formula(s, s.L) if s.L and s.function_class.name in _MONOTONE else None
