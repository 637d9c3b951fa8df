"""Assertions and plain-NumPy measurements that several test files share."""

import math
from decimal import Decimal
from fractions import Fraction

import pepcert as pc


def assert_tight(result):
    assert result.status == "certified", result
    assert result.lower <= result.upper
    assert result.upper - result.lower <= result.upper / 10**6, result


def assert_encloses(result, value):
    assert_tight(result)
    assert result.lower <= value <= result.upper, (result, value)


def assert_encloses_digits(result, text):
    """Some number of the enclosure rounds to the digits given."""
    assert_tight(result)
    half_unit = Fraction(10) ** Decimal(text).as_tuple().exponent / 2
    assert result.lower - half_unit <= Fraction(text) <= result.upper + half_unit, (result, text)


def theta(n):
    """OGM's theta_n, from Kim and Fessler's recursion."""
    t = 1
    for k in range(1, n + 1):
        t = (1 + math.sqrt(1 + (8 if k == n else 4) * t * t)) / 2
    return t


def measure(f, x, quantity):
    if quantity == "gap":
        return f.value(x) - f.minimum
    vector = x - f.minimizer if quantity == "distance2" else f.grad(x)
    return float(vector @ vector)


def replay(f, method, n, metric="gap", **params):
    """The metric that a yielding method reaches on arrays, from f's own starting point."""
    points = [f.x0, *method(f, f.x0, n, **params)]
    points = points if metric.startswith("min-") else points[-1:]
    return min(measure(f, x, metric.removeprefix("min-")) for x in points)


def started(function_class):
    """A problem with one function and |x0 - x*|^2 <= 1."""
    problem = pc.Problem()
    f = problem.function(function_class)
    x_star, x0 = f.minimizer(), problem.point()
    problem.require((x0 - x_star) ** 2 <= 1)
    return problem, f, x_star, x0
