"""Problems whose proofs or instances have no margin: rounded identities, equalities and zeros."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_encloses_digits, assert_tight

import pepcert as pc
from pepcert.sdp.evidence import repair
from pepcert.sdp.program import chart
from pepcert.worst_cases import nearness


def pogm(F, x0, n, *, number=float):
    """Taylor, Hendrickx and Glineur's proximal optimized gradient method."""
    (f, h), t = F.parts, [1]
    for k in range(1, n + 1):
        t.append(number((1 + math.sqrt(1 + (8 if k == n else 4) * t[-1] ** 2)) / 2))
    x = y = z = x0
    step = 1
    for old, new in itertools.pairwise(t):
        y, previous = x - f.grad(x), y
        z = y + (old - 1) / new * (y - previous + (z - x) / step) + old / new * (y - x)
        step = (2 * old + new - 1) / new
        x = h.prox(z, step)
    return x


@pytest.mark.parametrize("n", [2, 3, 7])
def test_rounded_steps_get_the_bound_of_nearby_exact_ones(n):
    cls, near = pc.SmoothConvex() + pc.Convex(), lambda t: Fraction(t).limit_denominator(10**8)
    rounded, exact = (pc.certify(pogm, cls, n, params={"number": kind}) for kind in (float, near))
    assert_tight(rounded)
    assert rounded.upper == pytest.approx(exact.upper, rel=1e-6)
    assert "differ from the given ones in their last digits" in rounded.assumptions[0]
    assert not any("hold for them as rounded" in note for note in rounded.notes)
    assert not any("moved" in note for note in exact.notes)
    assert pc.verify(rounded.certificate).upper == rounded.upper


def test_a_claim_and_a_sweep_say_that_the_steps_were_moved(tmp_path):
    cls = pc.SmoothConvex() + pc.Convex()
    (assumed,) = pc.check_claim(pogm, cls, 2, "1/10").assumptions
    assert "last digits" in assumed
    first, again = (pc.sweep(pogm, cls, {"n": [2]}, folder=tmp_path, jobs=1) for _ in range(2))
    assert again.cells[0].reused
    for (cell,) in (first.cells, again.cells, pc.Sweep.load(tmp_path).cells):
        assert cell.assumptions == (assumed,)
        assert pc.verify(cell.certificate).upper == cell.upper


def test_the_repaired_worst_case_is_one_of_the_method_as_written():
    result = pc.certify(pogm, pc.SmoothConvex() + pc.Convex(), 2)
    assert_encloses_digits(result, "0.0720770")
    worst = result.worst_case
    reached = worst.value(pogm(worst, worst.x0, 2)) - worst.minimum
    assert reached == pytest.approx(float(result.upper), rel=1e-5)


def test_a_miss_that_is_no_rounding_error_is_not_repaired():
    def leaky(F, x0, n):
        f, h = F.parts
        return h.prox(x0 - (1 + 1e-9) / math.sqrt(2) * f.grad(x0), 1 / math.sqrt(2))

    assert pc.certify(leaky, pc.SmoothConvex() + pc.Convex(), 1).upper is None


def test_a_coefficient_that_was_rounded_twice_is_read_as_its_fraction():
    """Su, Boyd and Candes: t^2 (f - f*) + 2 |x - x* + t v / 2|^2 does not grow along their flow."""
    problem, t = pc.Problem(), 3.4
    f = problem.function(pc.Convex())
    x_star, x, v = f.minimizer(), problem.point(), problem.point() - problem.point()
    g, z = f.grad(x), x - x_star + t / 2 * v
    slope = 3 / 2 * v + t / 2 * (-3 / t * v - g)
    problem.maximize(2 * t * (f(x) - f(x_star)) + t**2 * (v @ g) + 4 * (z @ slope))
    result = problem.solve()
    assert (result.lower, result.upper) == (0, 0)


def test_a_potential_that_holds_is_proved_to_be_zero():
    problem = pc.Problem()
    f = problem.function(pc.SmoothConvex())
    x_star, x = f.minimizer(), problem.point()

    def potential(k, point):
        return k * (f(point) - f(x_star)) + (point - x_star) ** 2 / 2

    problem.maximize(potential(8, x - f.grad(x)) - potential(7, x))
    result = problem.solve()
    assert (result.lower, result.upper, result.estimate or 0) == (0, 0, 0)


def test_a_cycle_that_exists_is_proved_to_close():
    """Goujaud, Taylor and Dieuleveut's question, for heavy ball with a long step."""
    problem = pc.Problem()
    f = problem.function(pc.SmoothStronglyConvex(0.01))
    x = [problem.point(), problem.point()]
    problem.require((x[1] - x[0]) ** 2 >= 1)
    for _ in range(3):
        x.append(x[-1] - 3.3 * f.grad(x[-1]) + 0.8 * (x[-1] - x[-2]))
    problem.maximize(-((x[3] - x[0]) ** 2) - (x[4] - x[1]) ** 2)
    result = problem.solve()
    assert (result.lower, result.upper) == (0, 0)
    assert np.allclose(result.evaluate(x[3]), result.evaluate(x[0]))


def test_steps_too_long_to_multiply_out_are_certified_all_the_same(monkeypatch):
    exact = pc.certify(pc.methods.ogm, pc.SmoothConvex(), 12)
    monkeypatch.setattr(chart, "_EXACT_BITS", 0)
    assert_encloses(
        pc.certify(pc.methods.ogm, pc.SmoothConvex(), 12), (exact.lower + exact.upper) / 2
    )


def accelerated_potential(weight, excess=0):
    """A_k (f - f*) + |z - x*|^2 / 2 over one step, where the weights a solve a^2 = A + a."""
    problem = pc.Problem()
    f = problem.function(pc.SmoothConvex())
    x_star, x, z = f.minimizer(), problem.point(), problem.point()
    a = (1 + math.sqrt(1 + 4 * weight)) / 2
    y = x + (1 + excess) * a / (weight + a) * (z - x)
    x_next, z_next = y - f.grad(y), z - a * f.grad(y)
    before = weight * (f(x) - f(x_star)) + (z - x_star) ** 2 / 2
    problem.maximize((weight + a) * (f(x_next) - f(x_star)) + (z_next - x_star) ** 2 / 2 - before)
    return problem.solve()


@pytest.mark.parametrize("weight", [3, 7, 10, 100, 1234.5])
def test_rounded_steps_are_fitted_to_a_proof_that_needs_their_identity(weight):
    result = accelerated_potential(weight)
    assert (result.lower, result.upper) == (0, 0)
    assert pc.verify(result.certificate).upper == 0
    assert accelerated_potential(weight, excess=1e-10).upper is None


def test_a_repair_that_goes_too_far_is_not_believed(monkeypatch):
    def leaky(F, x0, n):
        f, h = F.parts
        return h.prox(x0 - (1 + 1e-11) / math.sqrt(2) * f.grad(x0), 1 / math.sqrt(2))

    monkeypatch.setattr(repair, "_LARGEST_CHANGE", 1e-3)
    cls = pc.SmoothConvex() + pc.Convex()
    assert pc.certify(leaky, cls, 1).upper is None
    monkeypatch.setattr(nearness, "_MOST", 1)
    assert pc.certify(leaky, cls, 1).upper is not None


def test_a_linear_operator_gets_both_bounds():
    """One gradient step on g(M x), which is any smooth convex function."""
    problem = pc.Problem()
    g, M = problem.function(pc.SmoothConvex()), problem.operator(pc.Linear(1))
    x_star, x0 = problem.point(), problem.point()
    problem.require(M.adjoint(g.grad(M(x_star))) ** 2 == 0)
    problem.require((x0 - x_star) ** 2 <= 1)
    x1 = x0 - M.adjoint(g.grad(M(x0)))
    problem.maximize(g(M(x1)) - g(M(x_star)))
    assert_encloses(problem.solve(), Fraction(1, 6))
