"""The catalogue. Each method is an ordinary function of (f, x0, n), as a user's own would be."""

from ._catalogue import CATALOGUE, Entry
from .fast_gradient import fgm, nesterov
from .gradient_descent import gd, silver_steps
from .momentum import heavy_ball, nesterov_strongly_convex, triple_momentum
from .nonsmooth import proximal_point, subgradient
from .optimized import item, ogm, ogm_g

__all__ = [
    "CATALOGUE",
    "Entry",
    "fgm",
    "gd",
    "heavy_ball",
    "item",
    "nesterov",
    "nesterov_strongly_convex",
    "ogm",
    "ogm_g",
    "proximal_point",
    "silver_steps",
    "subgradient",
    "triple_momentum",
]
