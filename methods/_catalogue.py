"""The methods by their command-line names."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from .composite import proximal_gradient
from .fast_gradient import fgm, nesterov
from .fixed_point import halpern
from .gradient_descent import gd
from .line_search import conjugate_gradients, steepest_descent
from .momentum import heavy_ball, nesterov_strongly_convex, triple_momentum
from .monteiro_svaiter_methods import (
    monteiro_svaiter,
    monteiro_svaiter_newton,
    tensor,
    tensor_restarted,
)
from .nonsmooth import proximal_point, subgradient
from .optimized import item, ogm, ogm_g
from .tensor_methods import cubic_newton, tensor_accelerated, tensor_plain
from .universal import adaptive_fgm, universal_fgm, universal_gd


@dataclass(frozen=True)
class Entry:
    method: Callable[..., Any]
    summary: str
    #: The name of the class that the command line uses unless told otherwise.
    function_class: str = "smooth-strongly-convex"
    #: "fixed": its steps are known in advance, and a run attains its worst case.
    #: "inexact": the same, but the worst case is over all admissible inner points too.
    #: "adaptive": its steps depend on the function, so only its runs are certified.
    kind: str = "fixed"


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
        "proximal-gradient": Entry(
            proximal_gradient, "Proximal gradient method", "smooth-strongly-convex+convex"
        ),
        "halpern": Entry(halpern, "Halpern's fixed-point iteration", "nonexpansive"),
        "monteiro-svaiter": Entry(
            monteiro_svaiter,
            "The accelerated proximal envelope, for given L_k",
            "convex",
            "inexact",
        ),
        "adaptive-fgm": Entry(
            adaptive_fgm, "Fast gradient method with backtracking", kind="adaptive"
        ),
        "universal-gd": Entry(universal_gd, "Universal gradient descent", "convex", "adaptive"),
        "universal-fgm": Entry(
            universal_fgm, "Universal fast gradient method", "convex", "adaptive"
        ),
        "steepest-descent": Entry(steepest_descent, "Exact line search", kind="adaptive"),
        "conjugate-gradients": Entry(
            conjugate_gradients, "Nonlinear conjugate gradients", kind="adaptive"
        ),
        "cubic-newton": Entry(cubic_newton, "Newton with cubic regularization", kind="adaptive"),
        "tensor-plain": Entry(tensor_plain, "Plain tensor method", kind="adaptive"),
        "tensor-accelerated": Entry(
            tensor_accelerated, "Nesterov's accelerated tensor method", kind="adaptive"
        ),
        "monteiro-svaiter-newton": Entry(
            monteiro_svaiter_newton, "The envelope with Newton steps", kind="adaptive"
        ),
        "tensor": Entry(tensor, "Optimal tensor method", kind="adaptive"),
        "tensor-restarted": Entry(
            tensor_restarted, "Restarts and a Newton finish; needs mu > 0", kind="adaptive"
        ),
    }
)
