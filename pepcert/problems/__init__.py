"""Test problems that know their optimum and valid constants. Each function returns an Objective."""

from pepcert.problems.data import dataset, from_file, read_data
from pepcert.problems.hard import hard_nonsmooth, hard_order, hard_smooth, hard_strongly_convex
from pepcert.problems.quadratics import quadratic, with_spectrum
from pepcert.problems.regression import lasso, least_squares, logistic
from pepcert.problems.synthetic import huber, log_sum_exp, pl_sine, pl_valley, random_data, rotation

__all__ = [
    "dataset",
    "from_file",
    "hard_nonsmooth",
    "hard_order",
    "hard_smooth",
    "hard_strongly_convex",
    "huber",
    "lasso",
    "least_squares",
    "log_sum_exp",
    "logistic",
    "pl_sine",
    "pl_valley",
    "quadratic",
    "random_data",
    "read_data",
    "rotation",
    "with_spectrum",
]
