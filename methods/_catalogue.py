"""The methods by their command-line names."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .fast_gradient import fgm, nesterov
from .gradient_descent import gd
from .momentum import heavy_ball, nesterov_strongly_convex, triple_momentum
from .nonsmooth import proximal_point, subgradient
from .optimized import item, ogm, ogm_g


@dataclass(frozen=True)
class Entry:
    method: Callable[..., Any]
    summary: str
    #: The name of the class that the command line uses unless told otherwise.
    function_class: str = "smooth-strongly-convex"


CATALOGUE: Mapping[str, Entry] = MappingProxyType(
    {
        "gd": Entry(gd, "Gradient descent: a constant step, a schedule or silver steps"),
        "heavy-ball": Entry(heavy_ball, "Polyak's heavy ball"),
        "nesterov": Entry(nesterov, "Nesterov's method in momentum form"),
        "nesterov-strongly-convex": Entry(
            nesterov_strongly_convex, "Nesterov's method with constant momentum; needs mu > 0"
        ),
        "fgm": Entry(fgm, "Fast gradient method in estimate-sequence form"),
        "ogm": Entry(ogm, "Optimized gradient method, optimal for the gap"),
        "ogm-g": Entry(ogm_g, "Makes gradient2 small from an initial gap"),
        "triple-momentum": Entry(triple_momentum, "Triple momentum; needs mu > 0"),
        "item": Entry(item, "Information-theoretic exact method, optimal for distance2"),
        "subgradient": Entry(subgradient, "Subgradient method", "lipschitz-convex"),
        "proximal-point": Entry(proximal_point, "Proximal point method", "convex"),
    }
)
