"""Conditions on triples, and the Lojasiewicz condition for every alpha."""

import itertools
import random

import numpy as np
import pytest
from flint import fmpq
from members import Member

import pepcert as pc
from pepcert import methods
from pepcert.compat import pepit
from pepcert.exact.conditions import Triple
from pepcert.exact.numbers import exact
from pepcert.model.families import by_blocks, of_operator

OPERATORS = [
    pc.LipschitzStronglyMonotone("3/10", 1),
    pc.LipschitzStronglyMonotone("3/2", 5),
    pc.CocoerciveStronglyMonotone("1/5", 2),
]


class Plane:
    """A vector of two rationals, with the algebra that conditions are written in."""

    def __init__(self, entries):
        self.entries = [c if isinstance(c, fmpq) else exact(float(c)) for c in entries]

    def __sub__(self, other):
        return Plane(a - b for a, b in zip(self.entries, other.entries, strict=True))

    def __matmul__(self, other):
        return sum(a * b for a, b in zip(self.entries, other.entries, strict=True))

    def __pow__(self, two):
        return self @ self

    def block(self, vector, m):
        return Plane(c * (k == m) for k, c in enumerate(vector.entries))


def least_slack(families):
    (family,) = families
    grid = np.array([*itertools.product(np.linspace(0, 1, 41), repeat=family.dimension)])
    rows = np.array([[float(piece) for piece in row] for row in family.rows])
    return (rows @ np.array(family.weights(*grid.T))).min()


def sampled(term, rng, has_values=False):
    points = np.array([rng.gauss(0, 2) for _ in range(8)]).reshape(4, 2)
    values = (exact(float(term.value(x))) if has_values else None for x in points)
    return [Triple._make([Plane(x), Plane(term.grad(x)), next(values)]) for x in points]


@pytest.mark.parametrize("cls", OPERATORS, ids=repr)
def test_samples_of_operators_meet_every_condition(cls):
    rng = random.Random(1)
    for _ in range(30):
        assert least_slack(of_operator(cls, sampled(Member(cls, rng, 1).terms[0], rng))) > -1e-10


def test_samples_of_block_smooth_functions_meet_every_condition():
    rng, cls = random.Random(1), pc.BlockSmoothConvex([1, 3])
    for _ in range(30):
        samples = sampled(Member(cls, rng, 1).terms[0], rng, has_values=True)
        assert least_slack(by_blocks([1, 3], Plane([]), samples)) > -1e-10


def test_samples_that_no_member_has_break_one():
    """Each pair is monotone and 1-Lipschitz. The example is of Ryu et al. (2020)."""
    pairs = [((0, 0), (0, 0)), ((1, 0), (0, 0)), ((0.5, 0), (0, 0.5))]
    samples = [Triple._make([Plane(x), Plane(g), None]) for x, g in pairs]
    assert least_slack(of_operator(pc.LipschitzStronglyMonotone(0, 1), samples)) < -1e-3


def test_the_bound_is_lower_and_does_not_depend_on_the_scale():
    def bound(cls):
        return (
            float(pc.certify(methods.extragradient, cls, 1).upper) / float(cls._constant("L")) ** 2
        )

    unit, fivefold = (bound(pc.WithTriples(cls)) for cls in OPERATORS[:2])
    assert fivefold == pytest.approx(unit, rel=1e-4)
    z = np.outer(np.linspace(0.3, 1, 200), np.exp(1j * np.linspace(0, 2, 200)))
    rotations = abs(z * (1 - z / 2 + z * z / 4))[z.real >= 0.3].max() ** 2
    assert rotations <= unit < 0.99 * bound(OPERATORS[0])


@pytest.mark.parametrize(("kind", "value"), [("Cheap", 0.2251498), ("Expensive", 0.2227407)])
def test_cyclic_block_descent_has_the_values_of_pepit(kind, value):
    problem = pepit.PEP()
    blocks = problem.declare_block_partition(d=2)
    cls = getattr(pepit.functions, f"BlockSmoothConvexFunction{kind}")
    f, x = problem.declare_function(cls, partition=blocks, L=[1, 1]), problem.set_initial_point()
    star = f.stationary_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    for k in range(2):
        x = x - blocks.get_block(f.gradient(x), k)
    problem.set_performance_metric(f(x) - f(star))
    assert problem.solve(verbose=0) == pytest.approx(value, rel=1e-5)


def test_the_lojasiewicz_condition_for_every_alpha_has_the_value_of_pepit():
    result = pc.certify(methods.gd, pc.SmoothLojasiewicz("1/5", 1), 1, initial="gap")
    assert float(result.upper) == pytest.approx(0.6832669, rel=1e-6)


def test_a_class_without_such_conditions_is_refused():
    with pytest.raises(pc.InputError, match="conditions on triples are known for"):
        pc.WithTriples(pc.SmoothConvex())
