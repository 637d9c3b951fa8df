"""The catalogue. Each method is an ordinary function of (f, x0, n), as a user's own would be."""

from ._catalogue import CATALOGUE, Entry
from .composite import proximal_gradient
from .fast_gradient import fgm, nesterov
from .fixed_point import halpern
from .gradient_descent import gd, silver_steps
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

__all__ = [
    "CATALOGUE",
    "Entry",
    "adaptive_fgm",
    "conjugate_gradients",
    "cubic_newton",
    "fgm",
    "gd",
    "halpern",
    "heavy_ball",
    "item",
    "monteiro_svaiter",
    "monteiro_svaiter_newton",
    "nesterov",
    "nesterov_strongly_convex",
    "ogm",
    "ogm_g",
    "proximal_gradient",
    "proximal_point",
    "silver_steps",
    "steepest_descent",
    "subgradient",
    "tensor",
    "tensor_accelerated",
    "tensor_plain",
    "tensor_restarted",
    "triple_momentum",
    "universal_fgm",
    "universal_gd",
]
