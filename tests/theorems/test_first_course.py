"""The theorems of a first course: as claims, with none, and against the worst case at each n."""

import random
import time
from fractions import Fraction
from functools import cache

import pytest
import sympy
from first_course import ROWS, SMOOTH, prove

import pepcert as pc
from pepcert import methods

QUICK = {"gd", "nolips", "subgradient", "envelope", "dual-halpern", "douglas-rachford"}
#: `certify` has no such quantities.
UNCERTIFIED = {"douglas-rachford", "chambolle-pock", "tracking", "nids", "nids-ring", "saga"}
#: By row, the ends of each ranged name.
ENDS = {
    **{name: {"h": (0, 1)} for name in ("gd", "proximal", "nesterov", "extragradient", "sgd")},
    **{name: {"mu": (0, 1)} for name in ("nesterov-strong", "triple-momentum", "item")},
    **{name: {"h": (0, 3)} for name in ("subgradient", "subgradient-projected")},
    "gd-strong": {"h": (0, 1), "mu": (0, 1)},
    "gd-nonconvex": {"h": (0, 2)},
    "averaging": {"a": (0, 1)},
    "subgradient-free": {"h": (0, 3)},
    "envelope": {"L": (0, 3)},
}
#: With each random step the outcomes double, so `certify` is asked for two steps at most.
BRANCHING = {"coordinate"}
proved = cache(prove)


def rows(names):
    return [pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow]) for name in names]


def worst_case(name, steps, values):
    method, cls, _, _, options = ROWS[name]
    params = dict(values)
    if "mu" in params:
        cls = pc.SmoothStronglyConvex(params.pop("mu"))
    result = pc.certify(method, cls, steps, params=params, **options)
    return result.relaxed_lower if result.relaxed else result.lower


def check_above_worst_cases(name, horizons):
    """Near each end of the range in turn, and anywhere in it."""
    draws, found = random.Random(name), proved(name)
    shares = [(1, 5), (95, 99), (1, 99)]
    for i, steps in enumerate(horizons):
        values = {
            key: low + (high - low) * Fraction(draws.randint(*shares[(i + j) % 3]), 100)
            for j, (key, (low, high)) in enumerate(ENDS.get(name, {}).items())
        }
        assert worst_case(name, steps, values) <= found.bound(steps, **values), (steps, values)


@pytest.mark.parametrize("name", rows(ROWS))
def test_a_row_is_proved_and_its_file_verifies(name, tmp_path):
    found = proved(name)
    assert found.status == "proved"
    found.certificate.save(tmp_path / "theorem.json")
    assert pc.verify(tmp_path / "theorem.json").valid
    if name not in UNCERTIFIED:
        check_above_worst_cases(name, (1, 2) if name in BRANCHING else (1, 2, 3))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(ROWS.keys() - UNCERTIFIED - BRANCHING))
def test_a_row_stays_above_the_worst_case(name):
    draws = random.Random(name)
    check_above_worst_cases(
        name, (draws.randint(4, 8), draws.randint(9, 14), draws.randint(15, 20))
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gd", "gd-strong", "subgradient", "averaging"])
def test_a_row_stays_above_the_worst_case_at_each_n(name):
    check_above_worst_cases(name, range(1, 21))


def test_the_tight_bound_is_refuted_on_a_wider_range():
    found = pc.theorem(methods.gd, SMOOTH, ranges="0 < h < 2", claim="1/(4*n*h + 2)")
    assert found.status == "refuted"


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        pytest.param(name, formula, marks=[] if name == "nolips" else [pytest.mark.slow])
        for name, formula in {
            "nolips": "1/n",
            "gd": "1/(n*h)",
            "proximal": "1/(n*h)",
            "gd-strong": "(1 - h*mu)**(2*n)",
            "gd-nonconvex": "1/(n*h*(2 - h))",
            "subgradient": "1/(n*h) + h",
            "frank-wolfe": "1/n",
        }.items()
    ],
)
def test_with_no_claim_a_bound_of_the_same_order_is_found(name, formula):
    ratio = prove(name, with_claim=False).formula / sympy.sympify(formula)
    for n, h in ((1, "1/2"), (1000, "1/1000"), (1000, "9/10")):
        at = {"n": n, "h": sympy.Rational(h), "mu": sympy.Rational(1, 10)}
        assert ratio.subs(at) <= 2


@pytest.mark.slow
def test_with_no_claim_noise_leaves_a_floor():
    method, cls, _, _, options = ROWS["sgd"]
    found = pc.theorem(method, cls, **options)
    assert 2.5 <= found.bound(1000) <= 10


@pytest.mark.parametrize(
    "ask",
    [
        lambda **limit: pc.theorem(methods.gd, SMOOTH, params={"h": 0.001}, **limit),
        lambda **limit: prove("triple-momentum", with_claim=False, **limit),
    ],
    ids=["plain", "absolute"],
)
def test_the_time_limit_holds_inside_the_search(ask):
    start = time.process_time()
    ask(time_limit=1)
    assert time.process_time() - start < 4


@pytest.mark.slow
def test_a_tiny_step_gets_its_bound():
    found = pc.theorem(methods.gd, SMOOTH, params={"h": 0.001})
    assert found.bound(1000) <= 1.02 / 6
