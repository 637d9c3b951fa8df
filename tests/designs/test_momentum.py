"""From a class to a recursion and its theorem, against the methods of the literature."""

import json
import runpy
from fractions import Fraction

import numpy as np
import pytest
from helpers import theta
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods
from pepcert.cli.main import app
from pepcert.designs import momentum
from pepcert.designs.recursion import Recursion, fitted_recursions
from pepcert.designs.search import LocalSearch
from pepcert.model.question import Question

SLOW = pytest.mark.slow


def table(method, cls, n):
    return np.concatenate(pc.Scheme.from_method(method, cls, n).steps).astype(float)


@SLOW
def test_halpern_s_iteration_and_its_theorem_on_the_command_line(tmp_path):
    """Lieder (2021)."""
    path = str(tmp_path / "designed.py")
    line = "design -n 3 --class nonexpansive --family momentum --json --out"
    found = json.loads(CliRunner().invoke(app, [*line.split(), path]).stdout)
    assert (found["formula"], found["optimality"]) == ("4/(n + 1)**2", "optimal")
    method, x0 = runpy.run_path(path)["designed"], np.array([1.0, 2.0])
    ours, theirs = ([*each(np.cos, x0, 30)] for each in (method, methods.halpern))
    assert np.allclose(ours, theirs, rtol=1e-12)


@SLOW
def test_an_accelerated_proximal_point_method():
    """Kim (2021)."""
    found = pc.design(pc.Monotone(), 3, family="momentum")
    assert found.theorem.bound(1000) == Fraction(1, 1000**2)
    assert pc.verify(found.theorem.certificate).valid
    assert float(pc.certify(found.method, pc.Monotone(), 15).lower) == pytest.approx(1 / 15**2)


@SLOW
def test_ogm_with_its_root_and_its_last_step():
    """Kim and Fessler (2016)."""
    found = pc.design(cls := pc.SmoothConvex(3), 8, family="momentum", initial_bound=4)
    assert float(found.theorem.bound(100)) == pytest.approx(12 / (2 * theta(100) ** 2))
    assert table(found.method, cls, 20) == pytest.approx(table(methods.ogm, cls, 20))
    assert table(found.scheme, cls, 8) == pytest.approx(table(methods.ogm, cls, 8))
    assert "conjecture" not in repr(found)


@SLOW
def test_a_formula_in_n_stays_a_conjecture_without_a_proof(monkeypatch):
    """The steps of Zamani and Glineur (2023), whose last point is optimal."""
    monkeypatch.setattr("pepcert.designs.design._PROOF_SECONDS", 1)
    found = pc.design(cls := pc.LipschitzConvex(), 3, family="momentum")
    steps = pc.Scheme.from_method(found.method, cls, 24).schedule
    assert steps == pytest.approx([(24 - k) / 125 for k in range(24)])
    assert found.theorem.status == "undecided"
    assert "a conjecture" in repr(found)


@SLOW
def test_with_no_formula_the_coefficients_are_listed(tmp_path):
    found = pc.design(cls := pc.SmoothConvex(2) + pc.Convex(), 3, family="momentum", starts=0)
    assert (found.method, found.theorem) == (None, None)
    assert found.class_lower < found.upper < pc.certify(methods.fista, cls, 3).lower
    found.save(tmp_path / "designed.py")
    saved = runpy.run_path(str(tmp_path / "designed.py"))["designed"]
    assert float(pc.certify(saved, cls, 3).upper) == pytest.approx(float(found.upper))


@SLOW
def test_a_formula_that_fails_at_a_longer_horizon_is_dropped(monkeypatch):
    """Kim's coefficients, but only for as long as they were fitted."""
    false = Recursion({"a": "k/(k + 2) * (k < 7)", "c": "-a"})
    monkeypatch.setattr(momentum, "fitted_recursions", lambda _: [false])
    assert pc.design(pc.Monotone(), 3, family="momentum").method is None


def test_of_equal_optima_the_one_that_extends_the_shorter_design_is_taken():
    question = Question.of(methods.gd, pc.Monotone())
    search = momentum.MomentumSearch(LocalSearch(question, 0, 0, print))
    kim = Recursion({"b": "k/(k + 2)", "c": "-b"}).coefficients(2)
    assert search._design(3).steps[:2] == pytest.approx(kim, abs=1e-3)


@pytest.mark.parametrize(
    "formulas",
    [
        {"d": "3/(2*k + 5)"},
        pytest.param({"a": "k/(k + 3)", "b": "1/2 if last else k/(k**2 + 1)"}, marks=SLOW),
        pytest.param({"a": "(n - k - 1)/(n - k + 1)", "b": "-1/(n - k + 1)"}, marks=SLOW),
        {"following": "1 + (1 + theta**2)**0.5", "b": "theta/following"},
    ],
)
def test_formulas_are_found_from_noisy_coefficients(formulas):
    given, random = Recursion(formulas), np.random.default_rng(0)
    tables = [given.coefficients(n) * random.normal(1, 1e-6, (n, 4)) for n in momentum.FITTED]
    found = next(fitted_recursions(tables))
    assert found.coefficients(50) == pytest.approx(given.coefficients(50))


def test_three_terms_are_refused():
    cls = pc.SmoothConvex() + pc.SmoothConvex() + pc.Convex()
    with pytest.raises(pc.InputError, match="momentum needs one term"):
        pc.design(cls, 2, family="momentum")
