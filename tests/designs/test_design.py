"""Designed methods against the best ones known."""

import json
import runpy
from fractions import Fraction

import pytest
from helpers import theta
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app
from pepcert.designs.search import Layout, LocalSearch
from pepcert.model.question import Question

SLOW = pytest.mark.slow
NONCONVEX = {"metric": "min-gradient2", "initial": "gap"}


@pytest.mark.parametrize(("n", "best"), [(2, 0.0659459764), (4, 0.0311697790)])
def test_gradient_steps_reach_the_best_known_schedule(n, best):
    """The values are from the recursion of Zhang and Jiang (2024)."""
    found = pc.design(pc.SmoothConvex(), n)
    assert float(found.upper) == pytest.approx(best, rel=1e-6)
    assert found.optimality == "locally optimal"
    assert len(found.scheme.schedule) == n


@pytest.mark.parametrize("family", ["full-memory", "greedy"])
def test_full_memory_finds_ogm(family):
    found = pc.design(pc.SmoothConvex(3), 4, family=family, starts=0)
    assert float(found.upper) == pytest.approx(3 / (2 * theta(4) ** 2), rel=1e-6)
    assert found.optimality == "optimal"


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"metric": "distance2"}, [1.5466, 0.2038, 2.4961]),
        ({}, [1.5567, 0.1016, 1.7016]),
        ({"initial": "gap"}, [2.0095, 0.4229, 2.0095]),
    ],
)
def test_the_steps_of_taylor_and_drori(options, steps):
    found = pc.design(pc.SmoothStronglyConvex(0.1), 2, family="full-memory", starts=0, **options)
    assert [h for row in found.scheme.steps for h in row] == pytest.approx(steps, abs=3e-4)


def test_a_design_is_saved_certified_again_and_run(tmp_path):
    def pepcert(*words):
        return json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)

    table = str(tmp_path / "steps.csv")
    designed = pepcert("design", "-n", "2", "--family", "full-memory", "--out", table)
    assert pepcert("certify", table)["upper"] == designed["upper"]
    assert [list(map(float, row)) for row in pc.read_steps(table).steps] == designed["steps"]
    last = pepcert("compare", table, "--on", "huber", "-n", "2")["rows"][-1]
    assert last["observed"] <= Fraction(last["upper"])


@pytest.mark.parametrize("n", [2, pytest.param(3, marks=SLOW), pytest.param(5, marks=SLOW)])
def test_the_search_goes_on_where_nothing_limits_the_distance(n):
    """Abbaszadehpeivasti, de Klerk and Zamani (2022): the best step is 2/sqrt(3), not 1."""
    found = pc.design(pc.Smooth(), n, **NONCONVEX, starts=0)
    assert float(found.upper) == pytest.approx(6 * 3**0.5 / (8 * n + 3 * 3**0.5), rel=1e-7)
    assert found.optimality == "locally optimal"


@pytest.mark.parametrize(
    ("cls", "options", "steps", "is_stationary"),
    [
        (pc.Smooth(), NONCONVEX, [1.175, 1.042, 1.067], False),
        (pc.Smooth(), NONCONVEX, [2 / 3**0.5] * 3, True),
        (pc.SmoothConvex(), {}, [2**0.5, 1 + 2**0.5, 1.5], True),  # At a kink.
        (pc.SmoothConvex(), {}, [1.605830] * 2, False),  # At a kink too: the best constant step.
    ],
)
def test_a_kink_is_stationary_only_if_no_way_leads_down(cls, options, steps, is_stationary):
    layout = Layout(cls, len(steps), has_memory=False)
    designer = LocalSearch(Question.of(pc.methods.gd, cls, **options), 0, 0, print).designer(layout)
    at = designer.evaluate(layout.with_schedule(steps), 1e-9)
    assert designer.is_stationary(at) == is_stationary


@SLOW
@pytest.mark.parametrize(
    ("cls", "options"),
    [(pc.Smooth(), NONCONVEX), (pc.SmoothStronglyConvex(0.1), {"metric": "distance2"})],
)
def test_more_starts_never_give_a_worse_design(cls, options):
    uppers = [pc.design(cls, 3, **options, starts=starts).upper for starts in (0, 1, 5)]
    assert uppers == sorted(uppers, reverse=True)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_full_memory_on_a_sum_finds_the_value_of_optista(n):
    cls = pc.SmoothConvex() + pc.Convex()
    found = pc.design(cls, n, family="full-memory", starts=0)
    assert float(found.upper) == pytest.approx(1 / (2 * (theta(n) ** 2 - 1)), rel=1e-6)
    assert found.optimality == "optimal"
    again = pc.certify(found.scheme, cls, n)
    assert again.lower <= found.upper


@pytest.mark.parametrize(
    ("cls", "value"),
    [
        (pc.Nonexpansive(), 4 / 4**2),  # Lieder (2021)
        (pc.Monotone(), 1 / 3**2),  # Kim (2021), whose resolvents have the step 1
        (pc.LipschitzConvex(2), 2 / 4**0.5),  # Drori and Teboulle (2016)
    ],
    ids=repr,
)
def test_operators_and_nonsmooth_functions_reach_their_known_optima(cls, value):
    found = pc.design(cls, 3, family="full-memory", starts=0)
    assert float(found.upper) == pytest.approx(value, rel=1e-5)


def test_a_split_scheme_is_saved_as_a_method_that_runs_and_certifies(tmp_path):
    path, cls = tmp_path / "designed.py", "smooth-convex+convex"
    line = f"design -n 2 --class {cls} --family full-memory --starts 0 --json --out"
    found = json.loads(CliRunner().invoke(app, [*line.split(), str(path)]).stdout)
    method = runpy.run_path(str(path))["designed"]
    again = pc.certify(method, pc.SmoothConvex() + pc.Convex(), 2)
    assert again.lower <= Fraction(found["upper"]) <= again.upper * Fraction(1000001, 10**6)
    lasso = pc.problems.lasso(*pc.problems.random_data(40, 10))
    assert pc.compare(method, lasso, 2).violations == ()
