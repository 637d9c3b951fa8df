"""PEPit's function classes. An infinite L or M gives the class without that bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from types import MappingProxyType
from typing import Any

import pepcert as pc
from pepcert.compat.pepit.declared import Declared, finite
from pepcert.compat.pepit.expressions import Constraint, Context, Point
from pepcert.compat.pepit.pep import BlockPartition
from pepcert.compat.pepit.samples import Triplet
from pepcert.exact.numbers import exact


def _curved(mu: Any, L: Any) -> pc.FunctionClass:
    if exact(mu, "mu") < 0:
        return pc.WeaklyConvex(-mu) if math.inf == L else pc.Smooth(L, mu)
    return pc.StronglyConvex(mu) if math.inf == L else pc.SmoothStronglyConvex(mu, L)


class ConvexFunction(Declared):
    def __init__(self, **options: Any) -> None:
        super().__init__(pc.Convex(), options)


class StronglyConvexFunction(Declared):
    _names = MappingProxyType({"convexity": "strong_convexity"})

    def __init__(self, mu: Any, **options: Any) -> None:
        super().__init__(_curved(mu, math.inf), options, mu=mu)


class SmoothFunction(Declared):
    _names = MappingProxyType({"interpolation": "smoothness"})

    def __init__(self, L: Any, **options: Any) -> None:
        super().__init__(pc.Smooth(L), options, L=L)


class SmoothStronglyConvexFunction(Declared):
    _names = MappingProxyType(
        dict.fromkeys(["interpolation", "convexity"], "smoothness_strong_convexity")
    )

    def __init__(self, mu: Any, L: Any, **options: Any) -> None:
        super().__init__(_curved(mu, L), options | {"reuse_gradient": True}, mu=mu, L=L)


class SmoothConvexFunction(SmoothStronglyConvexFunction):
    _names = MappingProxyType(dict.fromkeys(["interpolation", "convexity"], "smoothness_convexity"))

    def __init__(self, L: Any, **options: Any) -> None:
        super().__init__(0, L, **options)


class SmoothStronglyConvexQuadraticFunction(Declared):
    def __init__(self, mu: Any, L: Any, **options: Any) -> None:
        super().__init__(pc.Quadratic(mu, L), options, mu=mu, L=L)

    @property
    def list_of_stationary_points(self) -> list[Triplet]:
        """In PEPit a quadratic comes with one stationary point, and never gets a second."""
        if not self._samples.stationary:
            super()._stationary(None)
        return self._samples.stationary

    def _stationary(self, name: str | None) -> Triplet:
        found = self.list_of_stationary_points[0]
        found[0].set_name(name or found[0].name)
        return found


class ConvexLipschitzFunction(Declared):
    _names = MappingProxyType({"lipschitz": "lipschitz_continuity"})

    def __init__(self, M: Any, **options: Any) -> None:
        super().__init__(pc.Convex() if math.inf == M else pc.LipschitzConvex(M), options, M=M)


class SmoothConvexLipschitzFunction(Declared):
    _names = MappingProxyType({"interpolation": "smoothness_convexity"})

    def __init__(self, L: Any, M: Any, **options: Any) -> None:
        cls = pc.SmoothConvex(L) if math.inf == M else pc.SmoothLipschitzConvex(L, M)
        super().__init__(cls, options, L=L, M=M)


class ConvexIndicatorFunction(Declared):
    def __init__(
        self, D: Any = math.inf, R: Any = math.inf, center: Point | None = None, **options: Any
    ) -> None:
        super().__init__(pc.Indicator(finite(D)), options, D=D)
        self.R, self.center = R, Point() if center is None and math.inf > R else center

    def _extra_assumptions(self) -> Iterator[Constraint]:
        for x, _, _ in self.list_of_points if math.inf > self.R else ():
            yield (x - self.center) ** 2 <= self.R**2


class ConvexSupportFunction(Declared):
    _names = MappingProxyType({"value": "fenchel_value", "lipschitz": "lipschitz_continuity"})

    def __init__(self, M: Any = math.inf, **options: Any) -> None:
        super().__init__(pc.Support(finite(M)), options, M=M)


class ConvexQGFunction(Declared):
    _names = MappingProxyType({"growth": "qg_convexity*"})

    def __init__(self, L: Any, **options: Any) -> None:
        super().__init__(pc.QuadraticallyBoundedConvex(L), options, L=L)


class RsiEbFunction(Declared):
    def __init__(self, mu: Any, L: Any, **options: Any) -> None:
        super().__init__(pc.RestrictedSecant(mu, L), options, mu=mu, L=L)


class SmoothQuadraticLojasiewiczFunctionCheap(Declared):
    def __init__(self, L: Any, mu: Any, alpha: Any = None, **options: Any) -> None:
        cls = pc.SmoothLojasiewicz(mu, L, alpha=0)
        if alpha:  # A script computes the end of the range in floats, and may miss it by an ulp.
            widest = pc.SmoothLojasiewicz(mu, L)._widest()
            cls = pc.SmoothLojasiewicz(
                mu, L, str(widest) if math.isclose(alpha, float(widest)) else alpha
            )
        super().__init__(cls, options, L=L, mu=mu, alpha=alpha)


class SmoothQuadraticLojasiewiczFunctionExpensive(Declared):
    def __init__(self, L: Any, mu: Any, **options: Any) -> None:
        super().__init__(pc.SmoothLojasiewicz(mu, L), options, L=L, mu=mu)


class BlockSmoothConvexFunctionCheap(Declared):
    def __init__(self, partition: BlockPartition, L: Any, **options: Any) -> None:
        cls = pc.BlockSmoothConvex(L, partition._partition)
        super().__init__(cls, options, partition=partition, L=tuple(L))


class BlockSmoothConvexFunctionExpensive(BlockSmoothConvexFunctionCheap):
    def _class_in(self, pep: Context) -> pc.FunctionClass:
        return self._class if self._class.tight else pc.WithTriples(self._class)
