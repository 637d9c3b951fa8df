"""PEPit's operator classes. As there, A(x) is written `A.gradient(x)`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import pepcert as pc
from pepcert.compat.pepit.declared import Declared
from pepcert.compat.pepit.expressions import Constraint, Context, Point


class MonotoneOperator(Declared):
    def __init__(self, **options: Any) -> None:
        super().__init__(pc.Monotone(), options)


class StronglyMonotoneOperator(Declared):
    _names = MappingProxyType({"monotone": "strong_monotonicity"})

    def __init__(self, mu: Any, **options: Any) -> None:
        super().__init__(pc.StronglyMonotone(mu), options, mu=mu)


class CocoerciveOperator(Declared):
    def __init__(self, beta: Any, **options: Any) -> None:
        cls = pc.Cocoercive(beta) if beta else pc.Monotone()
        super().__init__(cls, options | {"reuse_gradient": True}, beta=beta)


class NegativelyComonotoneOperator(Declared):
    _names = MappingProxyType({"cocoercive": "negative_comonotonicity"})

    def __init__(self, rho: Any, **options: Any) -> None:
        super().__init__(pc.NegativelyComonotone(rho), {"reuse_gradient": True} | options, rho=rho)


class LipschitzOperator(Declared):
    def __init__(self, L: Any, **options: Any) -> None:
        super().__init__(pc.Lipschitz(L), options, L=L)


class NonexpansiveOperator(Declared):
    """Setting `v` declares it the infimal displacement vector (Park and Ryu, 2023)."""

    _names = MappingProxyType({"lipschitz": "nonexpansiveness"})

    def __init__(self, **options: Any) -> None:
        super().__init__(pc.Nonexpansive(), options)
        self.v: Point | None = None

    def _extra_assumptions(self) -> Iterator[Constraint]:
        for x, image, _ in self.list_of_points if self.v is not None else ():
            yield (x - image - self.v) * self.v >= 0


class LipschitzStronglyMonotoneOperatorCheap(Declared):
    _names = MappingProxyType({"monotone": "strong_monotonicity"})

    def __init__(self, mu: Any, L: Any, **options: Any) -> None:
        cls = pc.StronglyMonotone(mu) if math.inf == L else pc.LipschitzStronglyMonotone(mu, L)
        super().__init__(cls, options | {"reuse_gradient": True}, mu=mu, L=L)


class LipschitzStronglyMonotoneOperatorExpensive(LipschitzStronglyMonotoneOperatorCheap):
    def _class_in(self, pep: Context) -> pc.FunctionClass:
        return self._class if self._class.tight else pc.WithTriples(self._class)


class CocoerciveStronglyMonotoneOperatorCheap(Declared):
    _names = MappingProxyType({"cocoercive": "cocoercivity", "monotone": "strong_monotonicity"})

    def __init__(self, mu: Any, beta: Any, **options: Any) -> None:
        super().__init__(pc.CocoerciveStronglyMonotone(mu, beta), options, mu=mu, beta=beta)


class CocoerciveStronglyMonotoneOperatorExpensive(CocoerciveStronglyMonotoneOperatorCheap):
    def _class_in(self, pep: Context) -> pc.FunctionClass:
        return self._class if self._class.tight else pc.WithTriples(self._class)


class _Transpose:
    def __init__(self, operator: LinearOperator) -> None:
        self.T = operator

    def gradient(self, point: Point, name: str | None = None) -> Point:
        pep, A = self.T._with(point)
        return Point._of(pep, A.adjoint(point._in(pep)), name)


class LinearOperator(Declared):
    def __init__(self, L: Any, **options: Any) -> None:
        super().__init__(pc.Linear(L), options, L=L, T=_Transpose(self))


class SymmetricLinearOperator(Declared):
    _names = MappingProxyType({"symmetry": "symmetric_linearity"})

    def __init__(self, mu: Any, L: Any, **options: Any) -> None:
        super().__init__(pc.Symmetric(mu, L), options, mu=mu, L=L)


class SkewSymmetricLinearOperator(Declared):
    def __init__(self, L: Any, **options: Any) -> None:
        super().__init__(pc.SkewSymmetric(L), options, L=L)
