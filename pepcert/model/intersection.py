"""`A & B`: the members of two classes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.classes import nonsmooth, operators, smooth, structured
from pepcert.classes.linear import Linear
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass, Sum
from pepcert.exact.numbers import constant
from pepcert.model.draft import Assumption
from pepcert.model.members import Member
from pepcert.model.problem import DerivedClass, Model
from pepcert.model.written_out import Narrowed, conditions_on

#: Each is told in full by its curvatures, a bound on its gradients, and whether it is quadratic.
_BY_BOUNDS = (
    *(
        nonsmooth.Convex,
        nonsmooth.StronglyConvex,
        nonsmooth.WeaklyConvex,
        nonsmooth.LipschitzConvex,
    ),
    *(smooth.Smooth, smooth.SmoothInRange, smooth.SmoothConvex, smooth.SmoothStronglyConvex),
    *(structured.SmoothLipschitzConvex, structured.Quadratic),
)
#: Each is told in full by mu, L and beta. All but the last are monotone.
_OPERATORS = (
    *(operators.Monotone, operators.StronglyMonotone, operators.Cocoercive),
    *(operators.LipschitzStronglyMonotone, operators.CocoerciveStronglyMonotone),
    operators.Lipschitz,
)


@dataclass(frozen=True, repr=False)
class Intersection(Narrowed):
    """It has the conditions of each class. Together they are only necessary."""

    classes: tuple[FunctionClass, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "_needs_minimizer", any(c._needs_minimizer for c in self.classes))

    @property
    def name(self) -> str:  # type: ignore[override]
        return "&".join(cls.name for cls in self.classes)

    def _as_stated(self) -> FunctionClass:
        return max(self.classes, key=lambda cls: (cls._seeks_fixed_point, cls._differentiable))

    def _new_member(self, model: Model, name: str) -> Member:
        member = super()._new_member(model, name)

        def others() -> Iterator[Assumption]:
            minimizers = [k for k, answer in enumerate(member.answers) if answer.gradient is None]
            for cls in (cls for cls in self.classes if cls is not self._as_stated()):
                yield from conditions_on(cls, member.triples(), minimizers)

        model._deferred.append(others)
        return member

    def _constants(self) -> dict[str, fmpq]:
        """Of two with one name, the first class's; but the greatest mu."""
        named = {k: c for cls in self.classes[::-1] for k, c in cls._constants().items()}
        return named | {"mu": max(cls._constants().get("mu", fmpq(0)) for cls in self.classes)}

    def _describe(self) -> str:
        return " and ".join(f"({cls._describe()})" for cls in self.classes)

    def __repr__(self) -> str:
        return " & ".join(map(repr, self.classes))


def intersection(first: FunctionClass, second: FunctionClass) -> FunctionClass:
    listed = (c.classes if isinstance(c, Intersection) else (c,) for c in (first, second))
    classes = tuple(dict.fromkeys(cls for each in listed for cls in each))
    for cls in classes:
        if isinstance(cls, Sum | DerivedClass | Linear):
            raise InputError(f"the class {cls.name} cannot be part of `A & B`")
        if cls._is_operator != first._is_operator:
            raise InputError("`A & B` needs two classes of functions, or two of operators")
    return classes[0] if len(classes) == 1 else _named(classes) or Intersection(classes)


def hint_on(cls: FunctionClass) -> list[str]:
    """For a sum whose terms a method never tells apart."""
    with suppress(InputError):
        if len(cls._parts) == 2 and (both := _named(cls._parts)) and both not in cls._parts:
            return [
                "The class is a sum of two terms, one from each class. For one member of both, "
                f"write `A & B`, which is {both!r}."
            ]
    return []


def _named(classes: tuple[FunctionClass, ...]) -> FunctionClass | None:
    if all(type(cls) in _BY_BOUNDS for cls in classes):
        return _function(classes)
    if all(type(cls) in _OPERATORS for cls in classes):
        return _operator(classes)
    if all(isinstance(cls, nonsmooth.Indicator) for cls in classes):
        return nonsmooth.Indicator(_extreme(min, (cls._constants().get("D") for cls in classes)))
    return None


def _function(classes: tuple[FunctionClass, ...]) -> FunctionClass | None:
    mu = _extreme(max, (cls._curvatures()[0] for cls in classes))
    L = _extreme(min, (cls._curvatures()[1] for cls in classes))
    slopes = (
        c._constants().get("L" if isinstance(c, nonsmooth.LipschitzConvex) else "M")
        for c in classes
    )
    M, is_quadratic = (
        _extreme(min, slopes),
        any(isinstance(c, structured.Quadratic) for c in classes),
    )
    if (L is not None and mu > L) or (M is not None and mu > 0):
        raise InputError(f"no function is in both {' and '.join(map(repr, classes))}")
    if M is not None:
        smoothly = None if is_quadratic else L and structured.SmoothLipschitzConvex(L, M)
        return nonsmooth.LipschitzConvex(M) if L is None else smoothly
    if L is None:
        return (
            nonsmooth.WeaklyConvex(-mu)
            if mu < 0
            else nonsmooth.StronglyConvex(mu)
            if mu
            else nonsmooth.Convex()
        )
    if mu < 0:
        return smooth.Smooth(L, mu)
    if is_quadratic:
        return structured.Quadratic(mu, L)
    return smooth.SmoothStronglyConvex(mu, L) if mu else smooth.SmoothConvex(L)


def _operator(classes: tuple[FunctionClass, ...]) -> FunctionClass | None:
    mu, L, beta = (
        _extreme(best, (cls._constants().get(name) for cls in classes))
        for best, name in ((max, "mu"), (min, "L"), (max, "beta"))
    )
    if all(type(cls) is operators.Lipschitz for cls in classes):
        return operators.Lipschitz(L)
    if beta is None and L is None:
        return operators.StronglyMonotone(mu) if mu else operators.Monotone()
    if beta is None:
        return operators.LipschitzStronglyMonotone(mu or 0, L)
    if L is not None and L * beta < 1:
        return None
    return operators.CocoerciveStronglyMonotone(mu, beta) if mu else operators.Cocoercive(beta)


def _extreme(best: Any, bounds: Iterator[fmpq | None]) -> Any:
    found = best((bound for bound in bounds if bound is not None), default=None)
    return None if found is None else constant(found)
