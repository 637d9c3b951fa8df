"""Proofs with symbols."""

import pytest
import sympy
from sympy import Interval, Rational, cancel, oo, sqrt, symbols

import pepcert as pc
from pepcert.symbolic.potentials import _weights_grow

L, mu, h, k = symbols("L mu h k", real=True)
WEIGHTS = dict.fromkeys([("x*", "x"), ("x", "x*")], 2 * h * (1 - h * mu))


def contraction(factor=(1 - h * mu) ** 2, longest=2 / (L + mu), prove=pc.check_inequality, **given):
    def step(f, star, x):
        return (x - h * f.grad(x) - star) ** 2, factor * (x - star) ** 2

    ranges = {L: (0, oo), mu: Interval.Ropen(0, L), h: Interval.Lopen(0, longest)}
    return prove(step, pc.SmoothStronglyConvex, ranges, constants={"mu": mu, "L": L}, **given)


def test_one_gradient_step_contracts():
    proof = contraction(multipliers=WEIGHTS)
    assert proof.status == "proved"
    assert "0 < h <= 2/(L + mu)" in proof.covers


@pytest.mark.parametrize(
    "wrong",
    [
        {"factor": (1 - h * mu) ** 3},
        {"factor": (1 - h * mu) ** 2 - Rational(1, 10**30)},
        {"longest": 2 / L},
        {"multipliers": {("x*", "x"): 2 * h * (1 - h * mu)}},
        {"multipliers": {key: -weight for key, weight in WEIGHTS.items()}},
    ],
)
def test_a_wrong_formula_is_refused(wrong):
    assert contraction(**{"multipliers": WEIGHTS} | wrong).status == "refused"


def test_a_false_inequality_is_refuted():
    assert contraction(factor=(1 - h * mu) ** 3).status == "refuted"


def test_the_contraction_is_found_from_samples():
    proof = contraction(factor=1, prove=pc.find_factor)
    assert proof
    assert cancel(proof.factor - (1 - h * mu) ** 2) == 0


@pytest.mark.slow
def test_a_formula_that_only_fits_the_samples_is_a_conjecture():
    # Past h = 3/2 the worst case is another formula, but no sample lies that near the end.
    def step(f, star, x):
        return f(x - h * f.grad(x)) - f(star), (x - star) ** 2

    guess = pc.find_factor(step, pc.SmoothConvex(), {h: (0, Rational(1501, 1000))})
    assert (guess.status, bool(guess)) == ("conjecture", False)
    assert cancel(guess.factor - 1 / (4 * h + 2)) == 0


@pytest.mark.parametrize(("growth", "status"), [(1, "proved"), (4, "refuted")])
def test_a_users_potential(growth, status):
    def step(f, star, x):
        def V(k, x):
            return growth * k * (f(x) - f(star)) + (x - star) ** 2 / 2

        return V(k + 1, x - f.grad(x)), V(k, x)

    assert pc.check_inequality(step, pc.SmoothConvex(), {k: Interval(0, oo)}).status == status


@pytest.mark.parametrize("name", ["gd", "fgm", "monteiro-svaiter"])
def test_the_shipped_potentials(name):
    assert pc.potential(name).status == "proved"


@pytest.mark.parametrize(
    ("sides", "cause"),
    [
        # True in one dimension, and false in two.
        (lambda f, s, x: (s**2, (s @ x) ** 2 / x**2), "must be linear"),
        (lambda f, s, x: (0, sqrt(h) * x**2), "not a rational function"),
        (lambda f, s, x: (0, k * x**2), "k has no range"),
        (lambda f, s, x: x**2, "two sides"),
    ],
)
def test_a_bad_inequality_names_its_fault(sides, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.check_inequality(sides, pc.Convex(), {h: (0, 1)}, multipliers={})


def test_a_pole_inside_the_range_is_noticed():
    def sides(f, star, x):
        return 0, x**2 / (h - 1) ** 2

    assert pc.check_inequality(sides, pc.Convex(), {h: (0, 1)}, multipliers={})
    for wider in ((0, 2), Interval(0, 1)):
        assert not pc.check_inequality(sides, pc.Convex(), {h: wider}, multipliers={})


def test_the_root_of_the_fast_gradient_weights_grows_by_a_half_and_no_more():
    # (a - c)^2 - (a^2 - a) = c^2 - (2c - 1) a, which stays nonnegative only for c <= 1/2.
    assert _weights_grow(Rational(1, 2))
    assert not _weights_grow(Rational(51, 100))


def gradient_step_with(h):
    def descent(f, star, x):
        return (x - h() * f.grad(x) - star) ** 2, (x - star) ** 2

    return descent


K = sympy.Symbol("k", real=True)
BRANCHES = [
    lambda: 5 if K == 0 else 1,
    lambda: 1 if K != 0 else 5,
    lambda: 1 if K else 5,
    lambda: 5 if K in (0, -1) else 1,
    lambda: 5 if sympy.Integer(1) == K + 1 else 1,
    lambda: 1 if K > 0 else 5,
]


@pytest.mark.parametrize("h", BRANCHES)
def test_a_branch_on_a_symbol_is_refused_unless_the_range_decides_it(h):
    with pytest.raises(pc.InputError, match="branches on a symbol"):
        pc.check_inequality(gradient_step_with(h), pc.SmoothConvex(), {K: sympy.Interval(0, 9)})
    weights = {("x*", "x"): 2, ("x", "x*"): 2}
    ranges = {K: (0, 9)}
    assert pc.check_inequality(
        gradient_step_with(h), pc.SmoothConvex(), ranges, multipliers=weights
    )
    assert (K == 0, bool(K), str(0.5 * K)) == (False, True, "0.5*k")  # SymPy is as it was.


@pytest.mark.parametrize("tiny", [1e-17, sympy.Float(1e-17)])
def test_a_tiny_float_is_not_swallowed(tiny):
    def longer(f, star, x):
        return (x - star) ** 2 + tiny * (x - star) ** 2, (x - star) ** 2

    assert pc.check_inequality(longer, pc.Convex(), multipliers={}).status == "refused"


def test_an_inequality_that_depends_on_the_origin_is_refuted():
    def halving(f, star, x):
        return (x / 2 - star) ** 2, (x - star) ** 2

    assert pc.check_inequality(halving, pc.Convex()).status == "refuted"


@pytest.mark.parametrize(("growth", "status"), [(1, "proved"), (3, "refuted")])
def test_the_potential_of_halperns_iteration(growth, status):
    def step(T, star, x0, x):
        def V(k, x):
            return growth * k * (k + 1) / 2 * (x - T(x)) ** 2 + (k + 1) * ((x - T(x)) @ (x - x0))

        return V(k + 1, (x0 + (k + 1) * T(x)) / (k + 2)), V(k, x)

    assert pc.check_inequality(step, pc.Nonexpansive(), {k: Interval(0, oo)}).status == status


def test_the_potential_of_proximal_gradient_for_every_constant():
    def step(F, star, x):
        def V(k, x):
            return k * (F(x) - F(star)) + L / 2 * (x - star) ** 2

        f, r = F.parts
        return V(k + 1, r.prox(x - f.grad(x) / L, 1 / L)), V(k, x)

    weights = {(1, "x*", "x"): 1, (1, "x", "x_1"): k + 1, (2, "x*", "x_1"): 1, (2, "x", "x_1"): k}
    cls, ranges = pc.SmoothConvex() + pc.Convex(), {L: (0, oo), k: Interval(0, oo)}
    assert pc.check_inequality(step, cls, ranges, constants={"L": L}, multipliers=weights)
    assert not pc.check_inequality(step, cls, ranges, constants={"L": 2 * L}, multipliers=weights)


def test_a_term_of_a_sum_need_not_rest_at_the_solution():
    def one_term(F, star, x):
        return (F.parts[1].prox(x, 1) - star) ** 2, (x - star) ** 2

    assert pc.check_inequality(one_term, pc.SmoothConvex() + pc.Convex()).status == "refuted"


def test_a_forward_step_of_an_operator_with_two_conditions():
    def step(A, star, x):
        return (x - h * A(x) - star) ** 2, (1 - 2 * h * mu + h**2) * (x - star) ** 2

    weights = {("monotone", "x", "x*"): 2 * h, ("lipschitz", "x*", "x"): h**2}
    ranges, kind = {mu: (0, 1), h: (0, oo)}, pc.LipschitzStronglyMonotone
    assert pc.check_inequality(step, kind, ranges, constants={"mu": mu}, multipliers=weights)


M, s = symbols("M s", real=True)


def subgradient_step(allowance):
    def step(f, star, x):
        f.require((g := f.grad(x)) ** 2, M**2, "bounded")
        return 2 * h * (f(x) - f(star)) + (x - h * g - star) ** 2, (x - star) ** 2 + allowance

    return step


def test_a_hypothesis_with_a_constant_gets_its_weight():
    def step(f, star, x):
        f.require((g := f.grad(x)) ** 2, 9, "bounded")
        return 2 * (f(x) - f(star)) + (x - g - star) ** 2, (x - star) ** 2 + 9

    assert pc.check_inequality(step, pc.Convex).multipliers == {("x*", "x"): 2, "bounded": 1}


@pytest.mark.slow
def test_the_weights_of_the_subgradient_step_are_found():
    proof = pc.check_inequality(subgradient_step(h**2 * M**2), pc.Convex, {h: (0, oo), M: (0, oo)})
    assert (proof.status, proof.multipliers) == ("proved", {("x*", "x"): 2 * h, "bounded": h**2})


def test_too_small_a_constant_is_refuted_far_from_the_origin():
    ranges = {h: (0, 1), M: (5, 6)}
    proof = pc.check_inequality(subgradient_step(h**2 * M**2 / 2), pc.Convex, ranges)
    assert (proof.status, proof.certificate) == ("refuted", None)


def test_hypotheses_that_nothing_meets_refute_nothing():
    def sides(f, star, x):
        f.require(1, 0, "impossible")
        return (x - star) ** 2, 0

    assert pc.check_inequality(sides, pc.Convex).status != "refuted"


def test_the_weights_of_nesterovs_step_are_found_for_every_condition_number():
    def step(f, star, x, z):
        def V(x, z):
            return f(x) - f(star) + s**2 / 2 * (z - star) ** 2

        g = f.grad(y := (x + s * z) / (1 + s))
        return V(y - g, (1 - s) * z + s * y - g / s), (1 - s) * V(x, z)

    proof = pc.check_inequality(step, pc.SmoothStronglyConvex, {s: (0, 1)}, constants={"mu": s**2})
    assert proof
    assert proof.multipliers == {("x*", "x_1"): s, ("x", "x_1"): 1 - s, ("x_1", "x_2"): 1}


@pytest.mark.parametrize(
    "sides",
    [
        lambda f, star, x: (0, (x / h * h) ** 2),
        lambda f, star, x: (0, x**2 / h * h),
        lambda f, star, x: (0, (h**2 + h) / h * x**2),
        lambda f, star, x: (0, f.prox(x, h) ** 2),
    ],
)
def test_code_that_fails_at_an_end_is_not_proved_there(sides):
    assert pc.check_inequality(sides, pc.Convex, {h: (0, 1)}, multipliers={})
    assert not pc.check_inequality(sides, pc.Convex, {h: Interval(0, 1)}, multipliers={})


def test_a_square_may_have_a_pole_where_its_pivot_vanishes():
    def sides(f, star, x, y):
        return 0, (h * x + k * y) ** 2 + (k * x + h * y) ** 2

    proof = pc.check_inequality(
        sides, pc.Convex, dict.fromkeys((h, k), Interval(0, 1)), multipliers={}
    )
    assert "by continuity" in repr(pc.write_proof(proof))


def test_a_subgradient_asked_after_a_value_has_a_name_of_its_own():
    def sides(f, star, x):
        return f(x) - f(star), f.grad(x) @ (x - star)

    assert pc.check_inequality(sides, pc.Convex, multipliers={("x*", "x_1"): 1})
    assert not pc.check_inequality(sides, pc.Convex, multipliers={("x*", "x"): 1})


def test_a_catalogue_method_takes_the_symbols():
    def descent(f, star, x):
        *_, last = pc.methods.gd(f, x, 1)
        return f(last), f(x)

    given = {"constants": {"L": L}, "multipliers": {("x", "x_1"): 1}}
    assert pc.check_inequality(descent, pc.SmoothConvex, {L: (0, oo)}, **given)


def test_names_that_a_file_cannot_have_are_replaced(tmp_path):
    odd, twin = sympy.Symbol("h_{0}"), sympy.Symbol("h")

    def sides(f, star, _x):
        return f(star), f(_x) + odd + twin + h

    ranges = dict.fromkeys((odd, h, twin), (0, 1))
    proof = pc.check_inequality(sides, pc.Convex, ranges, multipliers={("_x", "x*"): 1})
    proof.certificate.save(tmp_path / "c.json")
    assert "0 < p0 < 1\n    0 < h < 1\n    0 < h_1 < 1" in pc.verify(tmp_path / "c.json").theorem


def test_a_proof_is_saved_verified_and_written_up(tmp_path):
    proof = contraction(multipliers=WEIGHTS)
    proof.certificate.save(path := tmp_path / "c.json")
    theorem = pc.verify(path).theorem
    assert "0 <= mu < L\n    0 < h <= 2/(L + mu)" in theorem
    assert theorem.endswith("|x - x* - h g_x|^2 <= (1 - mu h)^2 |x - x*|^2")
    written = pc.write_proof(proof)
    assert repr(written) == repr(pc.write_proof(path))
    assert "2 h (1 - mu h) I(x*, x) + 2 h (1 - mu h) I(x, x*) + rest" in repr(written)
    assert r"0 \le \mu < L" in written.latex()
    assert [row["weight"] for row in written.multipliers] == ["2 h (1 - mu h)"] * 2


def test_a_constant_that_is_zero_is_named():
    with pytest.raises(pc.InputError, match="beta must be positive"):
        pc.check_inequality(lambda A, star, x: (0, A(x) ** 2), pc.Cocoercive, constants={"beta": 0})


def test_only_a_proved_inequality_is_written_up():
    with pytest.raises(pc.InputError, match="refused, so it has no proof"):
        pc.write_proof(contraction(multipliers={}))
