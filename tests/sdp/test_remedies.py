"""Each remedy, on a problem or with a solver that has the failure which it serves."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import pytest
from helpers import assert_encloses, assert_encloses_digits, assert_tight

import pepcert as pc
from pepcert import methods
from pepcert.sdp import remedies, search
from pepcert.sdp.rounds import Rounds
from pepcert.sdp.solvers import interior_point


@pytest.fixture
def followed(monkeypatch):
    """The names of the remedies that have given a plan."""
    names = []

    def watched(remedy):
        def watching(course):
            plan = remedy(course)
            names.extend([remedy.__name__] * (plan is not None))
            return plan

        return watching

    for table in ("REMEDIES", "FOR_AN_INSTANCE"):
        limits = {watched(remedy): most for remedy, most in getattr(remedies, table).items()}
        monkeypatch.setattr(search, table, limits)
    return names


def spoil_the_multipliers(monkeypatch, when):
    honest = interior_point.solve

    def solve(rows, accuracy, reserve=None, **options):
        found = honest(rows, accuracy, reserve, **options)
        is_spoilt = when(accuracy=accuracy, **options) & (rows.constant > 0)
        return replace(found, multipliers=found.multipliers * (1 - 0.01 * is_spoilt))

    monkeypatch.setattr(interior_point, "solve", solve)


def test_every_remedy_has_a_test():
    assert [r.__name__ for r in remedies.REMEDIES if f"test_{r.__name__}" not in globals()] == []


def test_more_inequalities(followed):
    cls = pc.SmoothStronglyConvex(0.1)
    result = pc.certify(methods.heavy_ball, cls, 20, solver="clarabel")
    assert_encloses_digits(result, "7.5770235e-5")
    assert "more_inequalities" in followed


def test_fewer_free_variables(followed):
    """Frank-Wolfe stays in the set, and can end a diameter away from a minimizer."""
    cls = pc.SmoothConvex() + pc.Indicator(D=1)
    assert_encloses(pc.certify(methods.frank_wolfe, cls, 2, metric="distance2"), 1)
    assert "fewer_free_variables" in followed


def two_runs():
    """Two runs of proximal gradient, whose common part can be anywhere and have any slope."""
    problem = pc.Problem()
    f, h = problem.function(pc.SmoothStronglyConvex(0.1)), problem.function(pc.Convex())
    x, y = problem.point(), problem.point()
    problem.require((x - y) ** 2 == 1)
    for _ in range(2):
        x, y = (h.prox(point - f.grad(point), 1) for point in (x, y))
    problem.maximize((x - y) ** 2)
    return problem.solve()


def test_limited_size(followed):
    assert_encloses(two_runs(), Fraction(9, 10) ** 4)
    assert "limited_size" in followed


def test_smaller_face(followed):
    assert_encloses(two_runs(), Fraction(9, 10) ** 4)
    assert "smaller_face" in followed


def test_patience(followed, monkeypatch):
    """On some machines a smaller face gives the proof first, so here none may."""
    honest = Rounds._offer_multipliers

    def offer(self, plan, solved):
        return plan.face is None and honest(self, plan, solved)

    monkeypatch.setattr(Rounds, "_offer_multipliers", offer)
    constants = [100.0**-k for k in range(-3, 8)]
    assert_tight(pc.certify(methods.monteiro_svaiter, pc.Convex(), 11, params={"L": constants}))
    assert "patience" in followed


def test_better_units(followed, monkeypatch):
    guess, calls = search._sizes, itertools.count()
    monkeypatch.setattr(search, "_sizes", lambda *given: guess(*given) * [1, 1e-4, 1, 1, 1])
    spoil_the_multipliers(monkeypatch, lambda **_: next(calls) < 3)
    result = pc.certify(methods.gd, pc.SmoothConvex(), 2, solver="native")
    assert_encloses(result, Fraction(1, 10))
    assert followed[-1] == "better_units"


def test_tighter_rows(followed, monkeypatch):
    """The solver's instance overshoots, until the rows ask for room."""
    honest = interior_point.solve

    def solve(rows, *given, **options):
        found = honest(rows, *given, **options)
        return replace(found, factor=found.factor * (1 + 1e-4 * (rows.constant >= 0).all()))

    monkeypatch.setattr(interior_point, "solve", solve)
    result = pc.certify(methods.halpern, pc.Nonexpansive(), 3, solver="native")
    assert_encloses(result, Fraction(1, 4))
    assert followed == ["tighter_rows"]


def test_second_try(followed, monkeypatch):
    spoil_the_multipliers(monkeypatch, lambda is_hasty, **_: is_hasty)
    result = pc.certify(methods.gd, pc.SmoothConvex(), 3, solver="native")
    assert_encloses(result, Fraction(1, 14))
    assert followed == ["second_try"]


def test_looser_rows(followed, monkeypatch):
    """The solver finds no interior, and no multipliers to round, until every row has room."""
    honest = interior_point.solve

    def solve(rows, *given, **options):
        found = honest(rows, *given, **options)
        if rows.constant.all():
            return found
        return replace(
            found, multipliers=0.99 * found.multipliers * (rows.constant > 0), has_primal=False
        )

    monkeypatch.setattr(interior_point, "solve", solve)
    result = pc.certify(methods.gd, pc.SmoothConvex(), 3, solver="native")
    assert_encloses(result, Fraction(1, 14))
    assert followed[-1] == "looser_rows"


def test_other_accuracy(followed, monkeypatch):
    spoil_the_multipliers(monkeypatch, lambda accuracy, **_: accuracy < 1e-7)
    result = pc.certify(methods.gd, pc.SmoothConvex(), 3, solver="native")
    assert_encloses(result, Fraction(1, 14))
    assert followed[-1] == "other_accuracy"


def test_binding_rows(followed):
    """At the midpoint of two points of a set, a normal is orthogonal to the segment."""
    problem = pc.Problem()
    C = problem.function(pc.Indicator(D=1))
    a, b = (C.prox(problem.point(), 1) for _ in range(2))
    normal = C.grad((a + b) / 2)
    problem.require(normal**2 <= 1)
    problem.maximize((a - b + normal) ** 2)
    assert problem.solve().lower == pytest.approx(2, rel=1e-6)
    assert "binding_rows" in followed


def test_larger_limit(followed):
    """The value 1 is approached only as v grows without end."""
    problem = pc.Problem()
    x, y, z = (problem.point() for _ in range(3))
    u, v = (x - z) + 2 * (y - z), (x - z) - 3 * (y - z)
    problem.require(u @ v >= 1)
    problem.maximize(1 - u**2)
    result = problem.solve()
    assert 0.999 < result.lower < 1 <= result.upper < 1.000001
    assert "larger_limit" in followed


def test_a_hopeless_search_ends_after_a_few_solves(monkeypatch):
    spoil_the_multipliers(monkeypatch, lambda **_: True)
    lines = []
    result = pc.certify(methods.gd, pc.SmoothConvex(), 20, solver="native", progress=lines.append)
    assert result.status == "uncertified"
    assert "Try " in result.reason
    assert sum("solving" in line for line in lines) <= 7


class TestTimeLimit:
    def test_it_keeps_what_is_proved_by_then(self, monkeypatch):
        run = Rounds.run

        def late(rounds, plan):
            rounds.bounds.deadline = -math.inf
            return run(rounds, plan)

        monkeypatch.setattr(Rounds, "run", late)
        result = pc.certify(methods.gd, pc.SmoothConvex(), 5, time_limit=60)
        assert (result.status, result.upper) == ("uncertified", None)
        assert result.lower == pytest.approx(Fraction(1, 22), rel=1e-6)
        assert "time limit" in result.reason
        assert pc.verify(result.certificate).lower == result.lower

    def test_a_tiny_one_is_reached_and_a_long_one_is_not(self):
        short, long = (
            pc.certify(methods.gd, pc.SmoothConvex(), 5, time_limit=t) for t in (1e-9, 1e9)
        )
        assert "time limit" in short.reason
        assert_encloses(long, Fraction(1, 22))

    @pytest.mark.parametrize("bad", [0, -1, math.nan, "5", True])
    def test_it_is_a_positive_number(self, bad):
        with pytest.raises(pc.InputError, match="time_limit"):
            pc.certify(methods.gd, pc.SmoothConvex(), 1, time_limit=bad)
