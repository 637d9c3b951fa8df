"""Worst cases against closed forms and published numbers."""

import math
from fractions import Fraction

import pytest
from helpers import assert_encloses, assert_encloses_digits, assert_tight, theta

import pepcert as pc
from pepcert import methods

RHO = 1 + math.sqrt(2)


@pytest.mark.parametrize("n", [1, 2, 5, 10])
@pytest.mark.parametrize("h", ["1/4", "1", "3/2", "19/10", "2"])
@pytest.mark.parametrize("q", ["0", "1/100", "1/10"])
def test_gradient_descent_meets_the_taylor_hendrickx_glineur_formulas(q, h, n):
    q, h, L, R = Fraction(q), Fraction(h), 3, 2

    def factor(k):
        flat = q / (q - 1 + (1 - q * h) ** -k) if q else 1 / (k * h + 1)
        return max(flat, abs(1 - h) ** k)

    def certify(metric):
        cls = pc.SmoothStronglyConvex(q * L, L)
        return pc.certify(methods.gd, cls, n, metric=metric, initial_bound=R**2, params={"h": h})

    assert_encloses(certify("gap"), L * R**2 * factor(2 * n) / 2)
    assert_encloses(certify("gradient2"), (L * R * factor(n)) ** 2)


# AutoLyap's tables: OGM, FGM at the extrapolated iterate, and ITEM for mu = 1, L = 200.
# Their FGM column is solver output. From n = 40 it misses the closed form in the fifth digit
# (0.00102549 for 0.00102553), so those entries are left out.
TABLE = {
    1: ("0.125", 0.1666667, "0.9801985099379"),
    2: ("0.06189418239776", 0.0898714, "0.9492055824916"),
    3: ("0.03769239720788", 0.0576291, "0.9091828029287"),
    4: ("0.02558394204993", 0.0405541, "0.8620548212214"),
    5: ("0.01858813666365", 0.0302726, "0.8096913272074"),
    10: ("0.006286478666502", 0.0110268, "0.5260147689647"),
    20: ("0.001904434435649", 0.00352664, "0.1549461172566"),
    40: ("5.349826014794e-4", None, "8.887386466016e-3"),
    80: ("1.432021922067e-4", None, "2.527608080970e-5"),
    100: ("9.303942724771e-5", None, "1.345093939069e-6"),
}


@pytest.mark.parametrize("n", TABLE)
def test_ogm(n):
    result = pc.certify(methods.ogm, pc.SmoothConvex(), n)
    assert_encloses_digits(result, TABLE[n][0])
    assert_encloses(result, 1 / (2 * theta(n) ** 2))


@pytest.mark.parametrize("n", TABLE)
def test_item(n):
    result = pc.certify(methods.item, pc.SmoothStronglyConvex(1, 200), n, metric="distance2")
    assert_encloses_digits(result, TABLE[n][2])


@pytest.mark.parametrize("n", TABLE)
def test_fgm_at_the_extrapolated_iterate(n):
    # S is the sum of the gradient coefficients: how far a constant unit gradient moves the iterate.
    x = S = 0
    t = 1
    for _ in range(n):
        t, last_t, x, last_x = (1 + math.sqrt(1 + 4 * t * t)) / 2, t, S + 1, x
        S = x + (last_t - 1) / t * (x - last_x)
    result = pc.certify(methods.fgm, pc.SmoothConvex(), n, params={"output": "extrapolated"})
    assert_encloses(result, 1 / (4 * S + 2))
    if TABLE[n][1] is not None:
        assert float(result.upper) == pytest.approx(TABLE[n][1], rel=1e-5)


@pytest.mark.parametrize(("n", "value"), [(40, "1.06963989e-3"), (100, "1.8615376e-4")])
def test_fgm_at_the_gradient_step(n, value):
    assert_encloses_digits(pc.certify(methods.fgm, pc.SmoothConvex(), n), value)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_silver_steps_on_convex_functions(k):
    result = pc.certify(methods.gd, pc.SmoothConvex(10), 2**k - 1, params={"h": "silver"})
    assert_encloses(result, 10 / (4 * RHO**k - 2))
    assert result.upper < 10 / (1 + math.sqrt(4 * RHO ** (2 * k) - 3))


@pytest.mark.parametrize(
    ("mu", "L", "n", "value"), [(0.1, 3.2, 8, "0.22144968332"), (0.1, 1, 2, "0.401032645553526")]
)
def test_silver_steps_on_strongly_convex_functions(mu, L, n, value):
    cls = pc.SmoothStronglyConvex(mu, L)
    result = pc.certify(methods.gd, cls, n, metric="distance2", params={"h": "silver"})
    assert_encloses_digits(result, value)


def test_two_silver_steps_are_the_known_optimal_pair():
    mu, s = 0.1, math.sqrt(2 - 2 * 0.1 + 0.1**2)
    expected = [(s - mu) / (1 - mu), (2 + mu + s) / (1 + 3 * mu)]
    assert methods.silver_steps(2, mu) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("method", "mu", "n", "value"),
    [
        (methods.gd, 0.1, 100, "3.52753955e-11"),
        (methods.gd, 0.5, 40, "2.06795153e-25"),
        (methods.heavy_ball, 0.1, 20, "7.5770235e-5"),
        (methods.heavy_ball, 0.1, 50, "2.2544204e-10"),
    ],
)
def test_worst_cases_far_below_a_solvers_tolerance(method, mu, n, value):
    result = pc.certify(method, pc.SmoothStronglyConvex(mu, 1), n)
    assert_tight(result)
    # The figures are printed to eight or nine digits, some of them cut off and not rounded.
    last_digit = Fraction(value) / Fraction(value.partition("e")[0].replace(".", ""))
    assert result.lower < Fraction(value) + last_digit
    assert result.upper > Fraction(value) - last_digit / 2


@pytest.mark.parametrize("n", [1, 4, 10])
def test_ogm_g(n):
    result = pc.certify(methods.ogm_g, pc.SmoothConvex(3), n, metric="gradient2", initial="gap")
    assert_encloses(result, 2 * 3 / theta(n) ** 2)


@pytest.mark.parametrize("n", [1, 5, 30])
def test_gradient_descent_from_an_initial_gap(n):
    """Kim and Fessler (2021) for convex functions; Drori and Shamir (2020) for nonconvex ones."""
    convex = pc.certify(methods.gd, pc.SmoothConvex(5), n, metric="gradient2", initial="gap")
    assert_encloses(convex, Fraction(2 * 5, 2 * n + 1))
    nonconvex = pc.certify(methods.gd, pc.Smooth(5), n, metric="min-gradient2", initial="gap")
    assert_encloses(nonconvex, Fraction(4 * 5, 3 * n + 2))


@pytest.mark.parametrize("n", [1, 3, 8])
def test_subgradient_method(n):
    result = pc.certify(methods.subgradient, pc.LipschitzConvex(7), n, metric="min-gap")
    assert_encloses(result, 7 / math.sqrt(n + 1))


@pytest.mark.parametrize("steps", [[1], [1, 2, 3], [0.5] * 25])
def test_proximal_point(steps):
    def certify(metric):
        params = {"step": steps}
        return pc.certify(
            methods.proximal_point, pc.Convex(), len(steps), metric=metric, params=params
        )

    assert_encloses(certify("gap"), 1 / (4 * Fraction(sum(steps))))
    assert_encloses(certify("gradient2"), 1 / Fraction(sum(steps)) ** 2)


def test_constant_momentum_stays_below_its_guarantee_and_above_the_lower_bound():
    q, n = 0.01, 12
    result = pc.certify(methods.nesterov_strongly_convex, pc.SmoothStronglyConvex(q), n)
    assert_tight(result)
    assert q / 2 * (0.9 / 1.1) ** (2 * n) < result.lower
    assert result.upper < (1 + q) / 2 * 0.9**n


def test_triple_momentum_contracts_at_its_rate():
    short, long = (
        pc.certify(methods.triple_momentum, pc.SmoothStronglyConvex(0.1), n, metric="distance2")
        for n in (10, 20)
    )
    assert float(long.upper / short.upper) == pytest.approx((1 - math.sqrt(0.1)) ** 20, rel=1e-6)


def test_nesterov_and_fgm_have_the_same_steps():
    first, second = (
        pc.Scheme.from_method(m, pc.SmoothConvex(), 8) for m in (methods.nesterov, methods.fgm)
    )
    for one, other in zip(first.steps, second.steps, strict=True):
        assert list(map(float, one)) == pytest.approx(list(map(float, other)), abs=1e-14)


@pytest.mark.parametrize("h", [0, Fraction(1, 2), 1, 3])
@pytest.mark.parametrize("metric", ["gap", "distance2", "gradient2"])
def test_mu_equal_to_L(h, metric):
    result = pc.certify(
        methods.gd, pc.SmoothStronglyConvex(4, 4), 5, metric=metric, params={"h": h}
    )
    assert_encloses(result, {"gap": 2, "distance2": 1, "gradient2": 16}[metric] * (1 - h) ** 10)


def test_no_steps():
    assert_encloses(pc.certify(methods.ogm, pc.SmoothConvex(3), 0), Fraction(3, 2))


@pytest.mark.parametrize(("h", "n"), [(3, 15), (2.5, 60), (1000, 10)])
def test_a_diverging_method_gets_its_large_bound(h, n):
    result = pc.certify(methods.gd, pc.SmoothConvex(), n, params={"h": h})
    assert_encloses(result, (1 - Fraction(h)) ** (2 * n) / 2)


def test_weighted_sums():
    """Each quantity contracts by (1 - mu)^2 a step, as on the quadratic of curvature mu."""
    weights, mu = {"gap": 2, "distance2": 0.5, "gradient2": 3}, Fraction(1, 5)
    result = pc.certify(methods.gd, pc.SmoothStronglyConvex(mu), 4, metric=weights, initial=weights)
    assert_encloses(result, (1 - mu) ** 8)
