"""Test problems that know their optimum and valid constants."""

from pepcert.files.data_file import read_data
from pepcert.problems.hard import hard_nonsmooth, hard_order, hard_smooth, hard_strongly_convex
from pepcert.problems.penalties import penalized
from pepcert.problems.regression import dataset, from_file, lasso, least_squares, logistic
from pepcert.problems.structured import (
    entropy,
    finite_sum,
    game,
    on_simplex,
    quartic,
    ring,
    saddle,
    simplex,
    total_variation,
)
from pepcert.problems.synthetic import (
    huber,
    log_sum_exp,
    pl_sine,
    pl_valley,
    quadratic,
    random_data,
    rotation,
    with_spectrum,
)

__all__ = [
    "dataset",
    "entropy",
    "finite_sum",
    "from_file",
    "game",
    "hard_nonsmooth",
    "hard_order",
    "hard_smooth",
    "hard_strongly_convex",
    "huber",
    "lasso",
    "least_squares",
    "log_sum_exp",
    "logistic",
    "on_simplex",
    "penalized",
    "pl_sine",
    "pl_valley",
    "quadratic",
    "quartic",
    "random_data",
    "read_data",
    "ring",
    "rotation",
    "saddle",
    "simplex",
    "total_variation",
    "with_spectrum",
]
