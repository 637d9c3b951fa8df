"""Each class's conditions on real members and on non-members, and the interpolants."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_poly

import pepcert as pc
from pepcert import methods
from pepcert.model.forms import Form
from pepcert.model.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.proof.evidence import RejectedError, Witness
from pepcert.proof.lower import proved_lower_bound

HALF = Fraction(1, 2)


def meets_conditions(cls, value, gradient):
    """Sample a function that is stationary at 0 on a grid of the plane, in exact arithmetic."""
    grid = [
        p
        for p in itertools.product([Fraction(k, 3) for k in (-7, -2, 0, 1, 5)], repeat=2)
        if any(p)
    ]
    vectors = [(0, 0), *(vector for point in grid for vector in (point, gradient(*point)))]
    values = [value(*point) for point in [(0, 0), *grid]]
    samples = [
        Sample(max(2 * k - 1, 0), 2 * k or None, Form(values={k: fmpq(1)}))
        for k in range(len(values))
    ]
    statement = Statement(
        tuple(NamedVector(f"v{k}", None) for k in range(len(vectors))),
        len(values),
        (SampledFunction("f", cls, tuple(samples)),),
        (),
        (Form(),),
    )

    def rational(x):
        return fmpq(x.numerator, x.denominator)

    witness = Witness(
        tuple(fmpq_poly(list(map(rational, v))) for v in vectors), tuple(map(rational, values))
    )
    try:
        proved_lower_bound(statement, witness)
    except RejectedError:
        return False
    return True


def quadratic(a, b):
    return lambda x, y: HALF * (a * x * x + b * y * y), lambda x, y: (a * x, b * y)


def separable(value, slope):
    return lambda x, y: value(x) + value(y), lambda x, y: (slope(x), slope(y))


def sign(x):
    return (x > 0) - (x < 0)


HUBER = separable(
    lambda x: HALF * x * x if abs(x) < 1 else abs(x) - HALF, lambda x: max(-1, min(1, x))
)
BUMP = separable(
    lambda x: Fraction(x * x) / (1 + x * x), lambda x: 2 * x / (1 + x * x) ** 2
)  # |f''| <= 2
QUARTIC = separable(lambda x: x**4, lambda x: 4 * x**3)
KINKED = lambda x, y: 3 * abs(x) + 4 * abs(y), lambda x, y: (3 * sign(x), 4 * sign(y))
WRONG_VALUES = quadratic(1, 1)[0], quadratic(3, 3)[1]
NEARLY = 1 - Fraction(1, 10**12)


@pytest.mark.parametrize(
    ("cls", "function", "is_member"),
    [
        (pc.SmoothStronglyConvex(1, 3), quadratic(1, 3), True),
        (pc.SmoothStronglyConvex(1, 3), quadratic(2, 2), True),
        (pc.SmoothStronglyConvex(1, 3), quadratic(NEARLY, 3), False),
        (pc.SmoothStronglyConvex(1, 3), quadratic(1, 3 / NEARLY), False),
        (pc.SmoothStronglyConvex(1, 3), WRONG_VALUES, False),
        (pc.SmoothStronglyConvex(0.1, 1), HUBER, False),
        (pc.SmoothStronglyConvex(0, 1), HUBER, True),
        (pc.SmoothStronglyConvex(2, 2), quadratic(2, 2), True),
        (pc.SmoothStronglyConvex(2, 2), quadratic(2, 2 / NEARLY), False),
        (pc.SmoothStronglyConvex(3, 3), WRONG_VALUES, False),
        (pc.SmoothConvex(1), HUBER, True),
        (pc.SmoothConvex(NEARLY), HUBER, False),
        (pc.SmoothConvex(2), BUMP, False),
        (pc.SmoothConvex(5), KINKED, False),
        (pc.Smooth(2), BUMP, True),
        (pc.Smooth(1), BUMP, False),
        (pc.Smooth(1), HUBER, True),
        (pc.Smooth(2), QUARTIC, False),
        (pc.Smooth(2), quadratic(1, -1), False),  # Its stationary point is no minimizer.
        (pc.Convex(), QUARTIC, True),
        (pc.Convex(), KINKED, True),
        (pc.Convex(), BUMP, False),
        (pc.Convex(), WRONG_VALUES, False),
        (pc.LipschitzConvex(5), KINKED, True),
        (pc.LipschitzConvex(5 * NEARLY), KINKED, False),
        (pc.LipschitzConvex(5), BUMP, False),
    ],
)
def test_membership(cls, function, is_member):
    assert meets_conditions(cls, *function) is is_member


@pytest.fixture(
    scope="module",
    params=[
        (methods.heavy_ball, pc.SmoothStronglyConvex(0.2, 2), 0.2, 2, {}),
        (methods.heavy_ball, pc.SmoothConvex(2), 0, 2, {}),
        (methods.gd, pc.SmoothConvex(2), 0, 2, {}),
        (methods.heavy_ball, pc.SmoothStronglyConvex(2, 2), 2, 2, {}),
        (methods.gd, pc.Smooth(2), -2, 2, {"metric": "min-gradient2"}),
        (methods.subgradient, pc.LipschitzConvex(2), 0, None, {"metric": "min-gap"}),
    ],
    ids=lambda case: f"{case[0].__name__}-{case[1].name}",
)
def interpolant(request):
    method, cls, least, greatest, options = request.param
    f = pc.certify(method, cls, 7, **options).worst_case
    rng = np.random.default_rng(0)
    near = np.array([x for name, x in f.vectors.items() if name.startswith("x")])
    spread = 10 ** rng.uniform(-3, 0.5, (60, 1))
    return f, least, greatest, rng.choice(near, 60) + spread * rng.normal(size=(60, f.dimension))


def test_the_worst_case_function_is_in_its_class_away_from_the_witness(interpolant):
    f, least, greatest, points = interpolant
    values, gradients = f(points), f.grad(points)
    offsets = points[:, None] - points
    above_tangent = values[:, None] - values - (offsets * gradients).sum(axis=2)
    squares = (offsets**2).sum(axis=2)
    assert (above_tangent >= least / 2 * squares - 1e-11).all()
    assert (values >= f.minimum - 1e-12).all()
    if greatest is None:
        assert np.linalg.norm(gradients, axis=1).max() <= f.L
    else:
        assert (above_tangent <= greatest / 2 * squares + 1e-11).all()


def test_the_worst_case_functions_prox_minimizes(interpolant):
    f, _, _, points = interpolant
    rng, step = np.random.default_rng(1), 0.3
    for x in points[:10]:
        y = f.prox(x, step)
        rivals = y + 10 ** rng.uniform(-4, 0, (20, 1)) * rng.normal(size=(20, f.dimension))
        best = f(y) + (y - x) @ (y - x) / (2 * step)
        assert (f(rivals) + ((rivals - x) ** 2).sum(axis=1) / (2 * step) >= best - 1e-12).all()


def test_the_worst_case_of_gradient_descent_is_a_huber_function():
    f = pc.certify(methods.gd, pc.SmoothConvex(), 4).worst_case
    x = np.linspace(0, 1, 50)
    assert f.dimension == 1
    assert f(x[:, None]) == pytest.approx(np.where(x < 1 / 9, x**2 / 2, x / 9 - 1 / 162), abs=1e-8)
    with pytest.raises(pc.InputError, match="coordinates"):
        f(x)


def test_the_witness_has_few_dimensions_where_few_suffice():
    assert (
        pc.certify(methods.heavy_ball, pc.SmoothStronglyConvex(0.1), 20).worst_case.dimension <= 5
    )
