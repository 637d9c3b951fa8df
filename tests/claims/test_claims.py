"""Claims, their formulas, and the audit."""

import json
import math
import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq
from helpers import theta
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods, problems
from pepcert.audits.stated import CLAIMS
from pepcert.cli.main import app
from pepcert.model.formulas import Formula

SMOOTH = pc.SmoothConvex(L=3)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("L*R**2/(2*n)", "proved"),
        ("L*R^2/(4*n + 2)", "tight"),
        ("L*R**2/(4*n + 2.001)", "refuted"),
        ("L*R**2/(n + 1)**2", "refuted"),
        (">= L*R**2/(4*n + 3)", "proved"),
        (">= L*R**2/(4*n + 1)", "refuted"),
        (lambda n, L, R, h: L * R**2 / (2 * n * h), "proved"),
    ],
)
def test_verdicts_on_gradient_descent(claim, verdict):
    check = pc.check_claim(methods.gd, SMOOTH, [1, 2, 5], claim, initial_bound=4)
    assert check.verdict == verdict
    assert "n = 1, 2, 5" in check.covers
    assert "L = 3" in check.covers


def test_a_counterexample_is_the_first_n_that_fails():
    # 1/(4n + 2) > 1/(n + 1)^2 from n = 3 on.
    check = pc.check_claim(methods.gd, pc.SmoothConvex(), range(1, 6), "1/(n + 1)**2")
    assert [case.verdict for case in check.cases] == ["proved"] * 2 + ["refuted"] * 3
    assert pc.verify(check.counterexample.result.certificate).lower > Fraction(1, 16)
    assert check.looseness == pytest.approx((22 / 36, 6 / 4))


def test_an_irrational_claim_is_tight_for_ogm():
    check = pc.check_claim(methods.ogm, pc.SmoothConvex(), 4, lambda n: 1 / (2 * theta(n) ** 2))
    assert check.verdict == "tight"


def test_a_relaxation_refutes_nothing():
    check = pc.check_claim(methods.steepest_descent, pc.SmoothConvex(), 2, "1e-9")
    assert check.verdict == "undecided"
    assert "only necessary" in check.reason


def test_an_infinite_worst_case_refutes_any_claim():
    check = pc.check_claim(methods.gd, SMOOTH, 1, "100", metric="distance2", initial="gap")
    verdict = pc.verify(check.counterexample.result.certificate)
    assert verdict.lower > 100
    assert verdict.upper is None


def test_runs_neither_prove_nor_refute():
    problem = problems.hard_smooth(5)
    assert pc.check_claim(methods.gd, problem, [1, 5], "L*R**2/(2*n)").verdict == "observed"
    assert pc.check_claim(methods.gd, problem, [1, 5], "1e-9").verdict == "undecided"


@pytest.mark.parametrize(
    ("text", "value"),
    [("2^10 - 1/4", 1023.75), ("sqrt(9/4) + 0.1", 1.6), ("min(n, 2, 7) * -1", -2), ("4**1.5", 8)],
)
def test_rational_formulas_are_exact(text, value):
    low, high = Formula(text).evaluate({"n": fmpq(3)})
    assert str(low) == str(high) == str(Fraction(str(value)))


def test_other_formulas_are_enclosed():
    low, high = Formula("sqrt(2)").evaluate({})
    assert low**2 < 2 < high**2 < low**2 + fmpq(1, 10**14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "cannot contain"),
        ("n.real", "not arithmetic"),
        ("open(n)", "unknown function"),
        ("2*m", "unknown name"),
        ("1/(n - 1)", "divides by zero"),
        ("sqrt(-n)", "no finite real value"),
        ("9**9**9**9", "limit|finite"),
        ("2n", "write it as"),
    ],
)
def test_a_bad_formula_names_its_fault(text, cause):
    with pytest.raises(pc.InputError, match=cause):
        pc.check_claim(methods.gd, SMOOTH, 1, text)


def test_the_command_line_exits_by_verdict(tmp_path):
    def certify(claim, *flags):
        words = ["certify", "gd", "-n", "5", "--claim", claim, "--json", *flags]
        run = CliRunner().invoke(app, words)
        return run.exit_code, json.loads(run.stdout).get("verdict")

    assert certify("L/(2*n)", "--horizons", "1,2") == (0, "proved")
    assert certify("1/n**2", "--out", str(tmp_path / "c.json")) == (1, "refuted")
    assert pc.verify(tmp_path / "c.json").lower > Fraction(1, 25)
    assert certify("1/") == (2, None)


@pytest.mark.parametrize("name", ["heavy-ball-quadratic", "nag-minus-sign"])
def test_a_refuted_claim_has_a_witness_that_a_run_reproduces(name, tmp_path):
    audit = pc.audit(name)
    audit.save(tmp_path)
    case = audit[name].counterexample
    assert pc.verify(tmp_path / "audit" / f"{name}.json").lower > case.claimed
    assert f"[refuted](audit/{name}.json)" in (tmp_path / "audit.md").read_text()

    f = case.result.worst_case
    x = previous = y = f.x0
    if name == "heavy-ball-quadratic":
        roots = math.sqrt(f.L), math.sqrt(f.mu)
        alpha, q = 4 / sum(roots) ** 2, (roots[0] - roots[1]) / sum(roots)
        for _ in range(case.n):
            x, previous = x - alpha * f.grad(x) + q**2 * (x - previous), x
        reached = np.sum((x - f.minimizer) ** 2)
    else:
        q = (math.sqrt(f.L) - math.sqrt(f.mu)) / (math.sqrt(f.L) + math.sqrt(f.mu))
        for _ in range(case.n):
            x, previous = y - f.grad(y) / f.L, x
            y = x - q * (x - previous)
        reached = f.value(x) - f.minimum
    assert reached == pytest.approx(float(case.lower), rel=1e-6)


@pytest.mark.slow
def test_the_audit_on_the_command_line():
    run = CliRunner().invoke(app, ["audit", "gd-distance", "gd-gradient", "--json", "--jobs", "1"])
    verdicts = {claim["id"]: claim["verdict"] for claim in json.loads(run.stdout)["claims"]}
    assert verdicts == {"gd-distance": "proved", "gd-gradient": "proved"}
    assert all(claim["covers"].startswith("all n") for claim in json.loads(run.stdout)["claims"])
    assert "gd-convex" in CliRunner().invoke(app, ["audit", "gd-convx"]).stderr


def test_the_stored_audit_has_every_claim_and_valid_certificates():
    reports = Path(__file__).parents[2] / "reports"
    page = (reports / "audit.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(.+?)` \|", page, re.MULTILINE)) == set(CLAIMS)
    links = {reports / file for file in re.findall(r"\((audit/.+?)\)", page)}
    assert links == set(reports.glob("audit/*"))
    assert all(map(pc.verify, links))


def test_a_potential_does_not_overrule_a_case_that_disagrees():
    cases = pc.Case(1, {}, "tight", 1), pc.Case(2, {}, "undecided", 1, reason="a run breaks it")
    agreed, disputed = (pc.ClaimCheck("c", cases[:k], for_all_n="V falls") for k in (1, 2))
    assert (agreed.verdict, agreed.covers[:5]) == ("proved", "all n")
    assert (disputed.verdict, disputed.covers) == ("undecided", "n = 1, 2")


def test_the_audit_tests_the_books_own_ogm():
    case = pc.audit("ogm-theta-as-printed")["ogm-theta-as-printed"].counterexample
    theta = (1 + math.sqrt(1 + 8 * 2**2)) / 2
    t, f = [1, (1 + math.sqrt(5)) / 2, theta], case.result.worst_case
    x, total = f.x0, 0
    for k in range(2):
        total = total + t[k] * f.grad(x)
        x = x + (f.x0 - x - (t[k + 1] - 1) * f.grad(x) - 2 * total) / t[k + 1]
    assert (case.n, case.claimed) == (2, pytest.approx(1 / (2 * theta**2)))
    assert f.value(x) - f.minimum == pytest.approx(float(case.lower))


@pytest.mark.slow
def test_the_audit_has_all_n_from_theorems(tmp_path):
    found = pc.audit(["gd-convex", "ogm-gap"])
    assert [(c.verdict, c.covers[:5]) for c in found.claims] == [("proved", "all n")] * 2
    found.save(tmp_path)
    assert "<= 1/(2 n)" in pc.verify(tmp_path / "audit" / "gd-convex-all-n.json").theorem
