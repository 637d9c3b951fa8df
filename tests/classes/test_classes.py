"""Each class's conditions on real members and on non-members, and the interpolants."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq, fmpq_poly

import pepcert as pc
from pepcert import methods
from pepcert.errors import RejectedError
from pepcert.exact.forms import Form
from pepcert.exact.statement import NamedVector, Sample, SampledFunction, Statement
from pepcert.proof.evidence import Witness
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
    values = [value(*point) for point in [(0, 0), *grid]] if value else []
    forms = [Form(values={k: fmpq(1)}) if value else Form() for k in range(len(grid) + 1)]
    samples = [Sample(max(2 * k - 1, 0), 2 * k or None, form) for k, form in enumerate(forms)]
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


def matrix(a, b, c, d):
    return None, lambda x, y: (a * x + b * y, c * x + d * y)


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
BOX = separable(lambda x: 0, lambda x: (x > 1) - (x < -2))  # Outward normals at the grid's ends.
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
        (pc.StronglyConvex(1), quadratic(1, 30), True),
        (pc.StronglyConvex(1), KINKED, False),
        (pc.WeaklyConvex(0.5), BUMP, True),
        (pc.WeaklyConvex(0.1), BUMP, False),
        (pc.WeaklyConvex(2), quadratic(1, -1), False),
        (pc.SmoothLipschitzConvex(1, 1.42), HUBER, True),
        (pc.SmoothLipschitzConvex(1, 1.41), HUBER, False),
        (pc.Quadratic(1, 3), quadratic(1, 3), True),
        (pc.Quadratic(1, 3), quadratic(NEARLY, 3), False),
        (pc.Quadratic(0, 1), HUBER, False),
        (pc.Quadratic(1, 3), WRONG_VALUES, False),
        (pc.QuadraticallyBoundedConvex(1), HUBER, True),
        (pc.QuadraticallyBoundedConvex(NEARLY), HUBER, False),
        (pc.QuadraticallyBoundedConvex(10), KINKED, False),
        (pc.RestrictedSecant(0.04, 2), BUMP, True),
        (pc.RestrictedSecant(0.05, 2), BUMP, False),
        (pc.RestrictedSecant(0, 1), BUMP, False),
        (pc.SmoothLojasiewicz(1, 3, 0.25), quadratic(1, 3), True),
        (pc.SmoothLojasiewicz(1, 3, 0.25), quadratic(NEARLY, 3), False),
        (pc.Support(5), KINKED, True),
        (pc.Support(5 * NEARLY), KINKED, False),
        (pc.Support(), HUBER, False),
        (pc.Indicator(6), BOX, True),
        (pc.Indicator(5), BOX, False),
        (pc.Indicator(), (BOX[0], HUBER[1]), False),
        (pc.Indicator(), (HUBER[0], BOX[1]), False),
        (pc.Monotone(), matrix(0, 5, -5, 0), True),
        (pc.Monotone(), matrix(1, 3, 0, 1), False),
        (pc.StronglyMonotone(1), matrix(1, 5, -5, 1), True),
        (pc.StronglyMonotone(1), matrix(NEARLY, 5, -5, 1), False),
        (pc.Cocoercive(0.5), matrix(1, 1, -1, 1), True),
        (pc.Cocoercive(0.5), matrix(NEARLY, 1, -1, 1), False),
        (pc.NegativelyComonotone(0.5), matrix(-1, 1, -1, -1), True),
        (pc.NegativelyComonotone(0.49), matrix(-1, 1, -1, -1), False),
        (pc.Lipschitz(5), matrix(3, 4, -4, 3), True),
        (pc.Lipschitz(5 * NEARLY), matrix(3, 4, -4, 3), False),
        (pc.Nonexpansive(), (None, HUBER[1]), True),
        (pc.Nonexpansive(), (None, BUMP[1]), False),
        (pc.LipschitzStronglyMonotone(3, 5), matrix(3, 4, -4, 3), True),
        (pc.LipschitzStronglyMonotone(3.1, 5), matrix(3, 4, -4, 3), False),
        (pc.LipschitzStronglyMonotone(3, 4.9), matrix(3, 4, -4, 3), False),
        (pc.CocoerciveStronglyMonotone(1, 0.5), matrix(1, 1, -1, 1), True),
        (pc.CocoerciveStronglyMonotone(1.1, 0.5), matrix(1, 1, -1, 1), False),
        (pc.CocoerciveStronglyMonotone(1, 0.6), matrix(1, 1, -1, 1), False),
        (pc.Linear(5), matrix(3, 4, -4, 3), True),
        (pc.Linear(5), (None, HUBER[1]), False),
        (pc.Symmetric(-1, 3), matrix(1, 2, 2, 1), True),
        (pc.Symmetric(-NEARLY, 3), matrix(1, 2, 2, 1), False),
        (pc.Symmetric(-9, 9), matrix(1, 2, 1, 1), False),
        (pc.SkewSymmetric(2), matrix(0, 2, -2, 0), True),
        (pc.SkewSymmetric(2 * NEARLY), matrix(0, 2, -2, 0), False),
        (pc.SkewSymmetric(9), matrix(1, 2, -2, 1), False),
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


def test_a_worst_case_says_whether_it_answers_away_from_the_witness():
    function = pc.certify(methods.gd, pc.SmoothConvex(), 2).worst_case
    assert function.is_global
    assert np.isfinite(function.grad(function.x0 + 7)).all()
    operator = pc.certify(methods.halpern, pc.Nonexpansive(), 2).worst_case
    far = operator.x0 + 7
    assert operator.is_global
    assert np.linalg.norm(operator(far) - operator(operator.x0)) <= 7 * (1 + 1e-9)
    lipschitz = pc.certify(methods.subgradient, pc.LipschitzConvex(), 2).worst_case
    assert lipschitz.is_global
    support = pc.certify(methods.proximal_point, pc.Support(1), 2).worst_case
    assert not support.is_global
    with pytest.raises(pc.InputError, match="known at its own points only"):
        support(support.x0 + 7)


def test_the_witness_has_few_dimensions_where_few_suffice():
    assert (
        pc.certify(methods.heavy_ball, pc.SmoothStronglyConvex(0.1), 20).worst_case.dimension <= 5
    )


def test_the_strengthened_lojasiewicz_condition_follows_from_the_plain_ones():
    """Some extra point z makes it a weighted sum of two smoothness conditions and PL at z."""
    L, mu, a = 1, sympy.Rational(1, 5), sympy.Rational(1, 10)
    xi, gi, xj, gj, z, g, fi, fj, fz = sympy.symbols("xi gi xj gj z g fi fj fz")
    form = pc.SmoothLojasiewicz(0.2, L, 0.1)._conditions()["strengthened-1"].form

    def mixed(linear, parts):
        return sum(sympy.Rational(str(c)) * parts[k] for k, c in linear.items())

    def slack(x, gx, fx, y, gy, fy):
        return fx - fy - (gx + gy) * (x - y) / 2 - (gx - gy) ** 2 / (4 * L) + L * (x - y) ** 2 / 4

    vectors = (xi, gi, xj, gj, 0, 0)
    stated = mixed(form.values, (fi, fj, 0)) + sum(
        sympy.Rational(str(c)) * mixed(u, vectors) * mixed(v, vectors) for c, u, v in form.products
    )
    weight = ((L + mu) * a * (a - 2) + 2 * mu) / (2 * mu - (L + mu) * a)
    plain = slack(xi, gi, fi, z, g, fz) + (
        slack(z, g, fz, xj, gj, fj) + a * (g**2 / (2 * mu) - fz)
    ) / (1 - a)
    rest = sympy.expand(stated - weight * plain)
    assert weight > 0
    assert rest.coeff(g, 2) > 0
    (least_g,) = sympy.solve(rest.diff(g), g)
    (best_z,) = sympy.solve(rest.subs(g, least_g).diff(z), z)
    assert sympy.expand(rest.subs(g, least_g).subs(z, best_z)) == 0
