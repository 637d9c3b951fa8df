"""Sums, operators, steps, equalities and matrix inequalities, against known worst cases."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from helpers import assert_encloses, assert_encloses_digits, assert_tight, started, theta

import pepcert as pc
from pepcert import methods, problems

Q = Fraction(1, 10)


def assert_relaxed(result, value):
    assert (result.status, result.relaxed, result.lower, result.tight) == (
        "certified",
        True,
        None,
        False,
    )
    assert result.relaxed_lower <= value <= result.upper
    assert result.width <= 1e-6
    assert "relaxation" in repr(result)


def overlap(one, other):
    assert_tight(one)
    assert_tight(other)
    return max(one.lower, other.lower) <= min(one.upper, other.upper)


@pytest.mark.parametrize("method", [methods.gd, methods.heavy_ball])
def test_a_function_agrees_with_the_sum_of_its_halves(method):
    half = pc.SmoothStronglyConvex(0.1, 1)
    assert overlap(
        pc.certify(method, half + half, 3), pc.certify(method, pc.SmoothStronglyConvex(0.2, 2), 3)
    )


def test_a_multiple_of_a_function_agrees_with_its_class():
    problem, f, x_star, x0 = started(pc.SmoothConvex(1))
    g = 3 * f + f / 2 - f
    problem.maximize(g(x0 - g.grad(x0) / g.L) - g(x_star))
    assert_encloses(problem.solve(), Fraction(5, 2) / 6)


@pytest.mark.parametrize("L", [1e-6, 1, 1e6])
@pytest.mark.parametrize("simple", [pc.Convex(), pc.Indicator()])
def test_proximal_gradient_at_any_scale(L, simple):
    """Taylor, Hendrickx and Glineur (2017, 2018)."""
    result = pc.certify(methods.proximal_gradient, pc.SmoothConvex(L) + simple, 4)
    assert_encloses(result, Fraction(str(L)) / 16)
    cls = pc.SmoothStronglyConvex(L / 10, L) + simple
    assert_encloses(pc.certify(methods.proximal_gradient, cls, 4, metric="distance2"), (1 - Q) ** 8)


@pytest.mark.parametrize(("n", "value"), [(1, "0.2500"), (2, "0.1273"), (5, "0.0501")])
def test_douglas_rachford_against_pesto(n, value):
    problem = pc.Problem()
    total = problem.function(pc.SmoothConvex(1) + pc.Convex())
    smooth, simple = total.parts
    x_star, w = total.minimizer(), problem.point()
    problem.require((smooth.prox(w, 1) - x_star) ** 2 <= 1)
    for _ in range(n):
        x = smooth.prox(w, 1)
        w = w + (y := simple.prox(2 * x - w, 1)) - x
    problem.maximize(total(y) - total(x_star))
    assert_encloses_digits(problem.solve(), value)


def test_frank_wolfe():
    """One step lands on a vertex, at most D away. The second value is PEPit's, for n = 10."""

    def frank_wolfe(f, x0, n):
        smooth, feasible = f.parts
        x = x0
        feasible.value(x0)
        for k in range(n):
            x = (k * x + 2 * feasible.linear_minimizer(smooth.grad(x))) / (k + 2)
        return x

    cls = pc.SmoothConvex(1) + pc.Indicator(D=1)
    assert_encloses(pc.certify(frank_wolfe, cls, 1), Fraction(1, 2))
    assert_encloses_digits(pc.certify(frank_wolfe, cls, 10), "0.0782896")


@pytest.mark.parametrize("n", [1, 2, 9])
def test_operator_methods(n):
    """Gu and Yang (2020), and Lieder (2021)."""
    result = pc.certify(methods.proximal_point, pc.Monotone(), n, params={"step": 2})
    assert_encloses(result, (1 - Fraction(1, n)) ** (n - 1) / n / 4)
    assert_encloses(pc.certify(methods.halpern, pc.Nonexpansive(), n), Fraction(2, n + 1) ** 2)


def forward(A, x0, n, *, step):
    for _ in range(n):
        x0 = x0 - step * A(x0)
        yield x0


@pytest.mark.parametrize(
    ("cls", "factor"),
    [
        (pc.Cocoercive(2), 1),
        (pc.Lipschitz(1), Fraction(9, 4)),
        (pc.Linear(1), Fraction(9, 4)),
        (pc.Symmetric(-0.2, 1), Fraction(121, 100)),
        (pc.SkewSymmetric(1), Fraction(5, 4)),
        (pc.LipschitzStronglyMonotone(0.5, 1), Fraction(3, 4)),
        (pc.CocoerciveStronglyMonotone(0.5, 1), Fraction(5, 8)),
        (pc.SkewSymmetric(1) + pc.Symmetric(1, 1), Fraction(1, 2)),
    ],
    ids=repr,
)
def test_a_forward_step_contracts_by_its_known_factor(cls, factor):
    """|x - A(x)/2|^2 = 1 - <A(x), x> + |A(x)|^2/4, at the extreme that each class allows."""
    if isinstance(cls, pc.Linear | pc.Symmetric | pc.SkewSymmetric | pc.Sum):
        problem = pc.Problem()
        A, x = problem.operator(cls), problem.point()
        problem.require(x**2 <= 1)
        problem.maximize((x - A(x) / 2) ** 2)
        result = problem.solve()
    else:
        result = pc.certify(forward, cls, 1, metric="distance2", params={"step": 0.5})
    assert result.relaxed is not cls.tight
    assert factor <= result.upper <= factor * Fraction(1_000_001, 1_000_000)
    assert pc.verify(result.certificate)


@pytest.mark.parametrize(
    ("cls", "factor"),
    [
        (pc.StronglyMonotone(0.5), Fraction(4, 9)),
        (pc.StronglyConvex(0.5), Fraction(4, 9)),
        (pc.WeaklyConvex(0.5), 4),
        (pc.Support(), 1),
        (pc.NegativelyComonotone(0.75), 9),
    ],
    ids=repr,
)
def test_a_resolvent_has_its_known_lipschitz_constant(cls, factor):
    problem = pc.Problem()
    A, x, y = problem.operator(cls), problem.point(), problem.point()
    problem.require((x - y) ** 2 <= 1)
    problem.maximize((A.resolvent(x) - A.resolvent(y)) ** 2)
    (assert_encloses if cls.tight else assert_relaxed)(problem.solve(), factor)


def test_gradient_descent_on_other_classes():
    def certify(cls, n, h, **options):
        return pc.certify(methods.gd, cls, n, params={"h": h}, **options)

    # The worst curvature is 1/(2n + 1). Then Goujaud et al. and Guille-Escuret et al. (2022).
    assert_encloses(certify(pc.Quadratic(0, 1), 3, 1), Fraction(6, 7) ** 6 / 14)
    assert_encloses(
        certify(pc.QuadraticallyBoundedConvex(1), 4, 0.2), 1 / (2 * (2 * 4 * Q * 2 + 1))
    )
    assert_relaxed(
        certify(pc.RestrictedSecant(0.1, 1), 3, 0.1, metric="distance2"), (1 - Q**2) ** 3
    )
    # The Huber function of slope M starts the steepest, and is flat enough to stay on.
    assert_encloses(certify(pc.SmoothLipschitzConvex(1, 0.1), 2, 1), Q * (1 - 2 * Q) - Q**2 / 2)


def test_strengthening_the_lojasiewicz_condition():
    """Abbaszadehpeivasti et al. (2023) have (2L - 2 mu)/(2L + mu) for the plain one."""
    plain, strengthened = (
        pc.certify(methods.gd, pc.SmoothLojasiewicz(0.2, 1, alpha), 1, initial="gap")
        for alpha in (0, None)
    )
    assert_relaxed(plain, Fraction(16, 22))
    assert 0.8**2 < strengthened.upper < plain.relaxed_lower - 0.01


def test_exact_line_search_and_span_search():
    """De Klerk, Glineur and Taylor (2017); Drori and Taylor (2020)."""

    def steepest(f, x0, n):
        for _ in range(n):
            x0 = f.line_search(x0, f.grad(x0))
        return x0

    def greedy(f, x0, n):
        points = [x0]
        for _ in range(n):
            points.append(f.line_search(x0, *map(f.grad, points), *(x - x0 for x in points)))
        return points[-1]

    assert_relaxed(
        pc.certify(steepest, pc.SmoothStronglyConvex(Q), 2, initial="gap"), ((1 - Q) / (1 + Q)) ** 4
    )
    assert_relaxed(pc.certify(greedy, pc.SmoothConvex(), 3), 1 / (2 * theta(3) ** 2))


def noisy_descent(f, x0, n, *, h=1, **noise):
    for _ in range(n):
        x0 = x0 - h / f.L * f.noisy_grad(x0, **noise)
        yield x0


def test_gradient_noise():
    """De Klerk, Glineur and Taylor (2017); then the triangle inequality, on a quadratic."""
    cls, low, high = pc.SmoothStronglyConvex(Q), Q * (1 - Q), 1 + Q
    params = {"h": 2 / (low + high), "relative": Q}
    result = pc.certify(noisy_descent, cls, 3, initial="gap", params=params)
    assert_encloses(result, ((high - low) / (high + low)) ** 6)
    result = pc.certify(noisy_descent, cls, 1, metric="distance2", params={"absolute": 0.3})
    assert_encloses(result, (1 - Q + Fraction(3, 10)) ** 2)
    row = pc.compare(
        noisy_descent, problems.with_spectrum("random"), 3, params={"relative": 0.5}
    ).rows[-1]
    assert row.observed <= row.upper


def test_the_delta_l_oracle_adds_its_error():
    """Devolder, Glineur and Nesterov (2014): one step leaves at most L R^2/2 + delta."""

    def method(f, x0, n):
        return x0 - f.inexact_oracle(x0, 0.1, 1)[1]

    assert_relaxed(pc.certify(method, pc.Convex(), 1), Fraction(1, 2) + Q)


@pytest.mark.parametrize("with_subgradient", [False, True])
def test_an_inexact_proximal_step_is_near_the_exact_one(with_subgradient):
    """The proximal objective is 1-strongly convex, so a gap of 1/2 allows a distance of 1."""
    problem = pc.Problem()
    f, x = problem.function(pc.Convex()), problem.point()
    step = f.inexact_prox(x, 3, with_subgradient=with_subgradient)
    problem.require(step.gap <= 0.5)
    problem.maximize((step.point - f.prox(x, 3)) ** 2)
    assert 1 <= problem.solve().upper <= 1 + 1e-6


def test_an_epsilon_subgradient():
    """On an L-smooth function it is within sqrt(2 L epsilon) of the gradient."""
    problem = pc.Problem()
    f, x = problem.function(pc.SmoothConvex(3)), problem.point()
    g, epsilon = f.epsilon_subgradient(x)
    problem.require(epsilon <= 0.5)
    problem.maximize((g - f.grad(x)) ** 2)
    assert_encloses(problem.solve(), 3)


def test_bregman_proximal_steps():
    """Dragomir et al. (2022): D(x*, x_0) / (step n). The proof has no square in it."""
    problem = pc.Problem()
    f, h = problem.function(pc.Convex()), problem.function(pc.Convex(), "h")
    x_star, x = f.minimizer(), problem.point()
    problem.require(h(x_star) - h(x) - h.grad(x) @ (x_star - x) <= 1)
    for _ in range(4):
        x = h.bregman_step(x, 0 * x, term=3 * f)
    problem.maximize(f(x) - f(x_star))
    assert_relaxed(problem.solve(), Fraction(1, 12))


def test_a_random_block_step_in_expectation():
    problem, f, x_star, x0 = started(pc.SmoothStronglyConvex(Q))
    blocks = problem.partition(3)
    outcomes = [(x0 - blocks.block(f.grad(x0), k) - x_star) ** 2 for k in range(3)]
    problem.maximize(pc.expectation(outcomes))
    assert_encloses(problem.solve(), ((1 - Q) ** 2 + 2) / 3)


def test_one_block_is_the_whole_space():
    problem = pc.Problem()
    blocks = problem.partition(1)
    f = problem.function(pc.BlockSmoothConvex([2], blocks))
    x_star, x0 = f.minimizer(), problem.point()
    problem.require((x0 - x_star) ** 2 <= 1)
    problem.maximize(f(x0 - blocks.block(f.grad(x0), 0) / 2) - f(x_star))
    assert_relaxed(problem.solve(), Fraction(2, 6))


def test_a_users_own_class_is_listed_as_assumptions():
    def cocoercive(samples):
        for k, i in enumerate(samples):
            for j in samples[:k]:
                yield (i.g - j.g) @ (i.x - j.x) >= (i.g - j.g) ** 2

    cls = pc.CustomClass(cocoercive, operator=True, single_valued=True)
    result = pc.certify(forward, cls, 1, metric="distance2", params={"step": 3})
    assert_relaxed(result, 4)
    checked = pc.verify(result.certificate)
    assert checked.lower is None
    assert "|g_0|^2 - <g_0, x_0 - x*> <= 0" in checked.theorem


def norm_problem():
    """max t + <x, y> with t^2 <= |x|^2 <= 4 and |y|^2 = 2: the last has no rational root."""
    problem = pc.Problem()
    x, y, t = problem.point(), problem.point(), problem.scalar()
    constraints = x**2 <= 4, y**2 == 2, pc.Semidefinite([[x**2, t], [t, 1]])
    for constraint in constraints:
        problem.require(constraint)
    problem.maximize(t + x @ y)
    return problem, constraints, t


@pytest.mark.parametrize("solver", ["native", "clarabel", "scs"])
def test_equalities_and_matrix_inequalities(solver):
    problem, (ball, sphere, matrix), t = norm_problem()
    result = problem.solve(solver=solver)
    assert_encloses(result, 2 + 2 * math.sqrt(2))
    assert result.evaluate(t) == pytest.approx(2, rel=1e-3)
    assert result.evaluate(matrix) == pytest.approx(np.array([[4, 2], [2, 1]]), rel=1e-3)
    assert result.multiplier(ball) == pytest.approx((1 + math.sqrt(2)) / 4, rel=1e-3)
    assert result.multiplier(sphere) == pytest.approx(-1 / math.sqrt(2), rel=1e-3)
    assert result.multiplier(matrix) == pytest.approx(np.array([[0.25, -0.5], [-0.5, 1]]), rel=1e-3)
    assert problem.to_cvxpy().solve(solver="CLARABEL") == pytest.approx(
        float(result.upper), rel=1e-6
    )


def shrink(metric):
    """By so little that only an equality can notice."""
    for row in metric:
        row[:] = [str(Fraction(entry) * (1 - Fraction(1, 10**15))) for entry in row]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (
            lambda d: d["multipliers"]["matrices"][0][1].__setitem__(1, "1/2"),
            "not positive semidefinite",
        ),
        (
            lambda d: d["multipliers"]["matrices"][0][1].__setitem__(0, "0"),
            "not positive semidefinite",
        ),
        (lambda d: d["multipliers"]["equalities"].__setitem__(0, "0"), "sum of squares"),
        (lambda d: shrink(d["witness"]["metric"]), "breaks an equality"),
        (lambda d: d["witness"]["metric"][1].__setitem__(1, "-1"), "inner product"),
        (lambda d: d["witness"]["values"].__setitem__(0, "2.001"), "matrix inequality"),
        (lambda d: d["problem"].__setitem__("relaxations", ["some"]), "only necessary"),
    ],
)
def test_tampering_with_them_is_rejected(tmp_path, edit, words):
    norm_problem()[0].solve().certificate.save(path := tmp_path / "c.json")
    assert pc.verify(path)
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    assert words in pc.verify(path).reason


def test_a_relaxed_certificate_cannot_claim_a_lower_bound(tmp_path):
    cls = pc.LipschitzStronglyMonotone(0.5, 1)
    pc.certify(forward, cls, 1, params={"step": 0.5}).certificate.save(path := tmp_path / "c.json")
    document = json.loads(path.read_text())
    document["lower"] = document.pop("relaxed_lower")
    del document["problem"]["relaxations"]
    path.write_text(json.dumps(document))
    assert "only necessary" in pc.verify(path).reason


def test_a_class_matrix_needs_semidefinite_multipliers(tmp_path):
    result = pc.certify(methods.gd, pc.Quadratic(0, 1), 2, solver="native")
    result.certificate.save(path := tmp_path / "c.json")
    document = json.loads(path.read_text())
    entry = next(c for c in document["multipliers"]["conditions"] if c[1] == "spectrum")
    entry[3] = "-1"
    path.write_text(json.dumps(document))
    assert "not positive semidefinite" in pc.verify(path).reason


@pytest.mark.parametrize("k", [0, 1, 10])
def test_a_worst_case_of_exactly_zero(k):
    """Gradient descent's potential, k (f - f*) + |x - x*|^2/2, never grows."""
    problem = pc.Problem()
    f = problem.function(pc.SmoothConvex(1))
    x_star, x = f.minimizer(), problem.point()

    def potential(k, x):
        return k * (f(x) - f(x_star)) + (x - x_star) ** 2 / 2

    problem.maximize(potential(k + 1, x - f.grad(x)) - potential(k, x))
    result = problem.solve()
    assert (result.lower, result.upper, result.tight, result.width) == (0, 0, True, 0)
    problem.maximize(potential(k + 3, x - f.grad(x)) - potential(k, x))
    assert problem.solve().upper is None


def test_a_constraint_added_after_a_solve_counts_in_the_next():
    problem, f, x_star, x0 = started(pc.SmoothConvex(1))
    problem.maximize(f(x0) - f(x_star))
    first = problem.solve()
    problem.require(f.grad(x0) ** 2 <= 0.25)
    assert_encloses(problem.solve(), Fraction(3, 8))
    assert_encloses(first, Fraction(1, 2))
    with pytest.raises(pc.InputError, match="after the solve"):
        first.evaluate(f.grad(x0 / 2))


def test_two_problems_built_in_turns_and_in_threads():
    def build(L):
        problem = pc.Problem()
        yield (f := problem.function(pc.SmoothConvex(L) + pc.Convex()))
        yield (x0 := problem.point())
        yield problem.require((x0 - f.minimizer()) ** 2 <= 1)
        yield (x := next(methods.proximal_gradient(f, x0, 1)))
        problem.maximize(f(x) - f(f.minimizer()))
        yield problem.solve()

    *_, in_turns = zip(build(1), build(2), strict=True)
    with ThreadPoolExecutor(2) as pool:
        in_threads = list(pool.map(lambda L: list(build(L))[-1], (1, 2)))
    for L, result in zip((1, 2, 1, 2), (*in_turns, *in_threads), strict=True):
        assert_encloses(result, Fraction(L, 4))


def test_a_zero_of_a_nonconvex_gradient_need_not_be_a_minimizer():
    problem = pc.Problem()
    gradient = problem.operator(pc.Smooth(1))
    (f,) = gradient.parts
    zero, x = gradient.zero(), problem.point()
    problem.require((x - zero) ** 2 <= 1)
    problem.maximize(f(zero) - f(x))
    assert_encloses(problem.solve(), Fraction(1, 2))


def test_a_stored_gradient_as_a_direction():
    """|x - s (grad f(x) + d) - x*| is at most (1 - s mu) + s for |d| <= 1, whatever s rounds to."""
    problem, f, x_star, x0 = started(pc.SmoothStronglyConvex(Q))
    d, s = problem.direction(), 1 / math.sqrt(3)
    problem.require(d**2 <= 1)
    problem.maximize((x0 - s * (f.grad(x0) + d) - x_star) ** 2)
    assert_encloses(problem.solve(), (1 - s / 10 + s) ** 2)


def test_a_bound_says_when_it_assumes_that_the_output_is_feasible():
    def leaves_the_set(f, x0, n):
        x = f.parts[1].project(x0)
        return x - f.parts[0].grad(x)

    cls = pc.SmoothConvex() + pc.Indicator()
    assert "assume that" in pc.certify(leaves_the_set, cls, 1).notes[0]
    assert pc.certify(methods.proximal_gradient, cls, 1).notes == ()


def test_an_operator_and_a_sum_on_arrays():
    rows = pc.compare(methods.halpern, problems.rotation(math.pi / 5), 4).rows
    assert rows[-1].observed == pytest.approx(
        4 / 25
    )  # The rotation by pi/(n + 1) is the worst case.
    assert float(rows[-1].upper) == pytest.approx(4 / 25, rel=1e-6)
    too_long = pc.Objective.from_operator(lambda x: -3 * x, [1], pc.Nonexpansive(), solution=[0])
    assert "L given, 1, is too small" in pc.compare(methods.halpern, too_long, 4).violations[0]
    lasso = problems.lasso(*problems.random_data(50, 8))
    assert pc.run(methods.proximal_gradient, lasso, 200).x == pytest.approx(lasso.optimum.point)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: pc.certify(methods.halpern, pc.Nonexpansive(), 1, metric="gap"), "no values"),
        (lambda: pc.certify(methods.gd, pc.Cocoercive(), 1), "unknown attribute of f 'grad'"),
        (lambda: pc.certify(methods.proximal_gradient, pc.SmoothConvex(), 1), "sum of two"),
        (lambda: pc.certify(lambda f, x, n: f.project(x), pc.Convex(), 1), "Indicator"),
        (lambda: pc.certify(lambda A, x, n: A.adjoint(x), pc.Monotone(), 1), "no adjoint"),
        (lambda: pc.certify(lambda A, x, n: A.zero(), pc.Monotone(), 1), "unknown attribute"),
        (lambda: pc.Problem().function(pc.Monotone()), "problem.operator"),
        (lambda: started(pc.Convex())[1] + started(pc.Convex())[1], "two different problems"),
        (lambda: pc.Semidefinite([[1, 2]]), "square"),
        (lambda: pc.Nonexpansive(2), "L <= 1"),
        (lambda: pc.SmoothLojasiewicz(0.1, 1, alpha=0.5), "alpha must not exceed"),
        (lambda: pc.expectation([1, 2], [1]), "one weight an outcome"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(pc.InputError, match=words):
        call()
