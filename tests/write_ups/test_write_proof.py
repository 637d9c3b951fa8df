"""Readable proofs, and proofs with no gap."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods
from pepcert.cli.main import app
from pepcert.proof.strict_json import MalformedError


def run_script(text):
    exec(text, {"print": lambda _: None})


@pytest.mark.parametrize("n", range(1, 6))
def test_gradient_descent_with_no_gap(n, tmp_path):
    """Drori and Teboulle's proof has 2n + 1 inequalities too."""
    pc.certify(methods.gd, pc.SmoothConvex(), n).certificate.save(tmp_path / "c.json")
    proof = pc.write_proof(tmp_path / "c.json")
    proof.save(tmp_path / "exact.json")
    verdict = pc.verify(tmp_path / "exact.json")
    assert verdict.lower == verdict.upper == Fraction(1, 4 * n + 2)
    assert proof.inequalities <= 2 * n + 1
    assert rf"\tfrac{{1}}{{{4 * n + 2}}}" in proof.markdown()


@pytest.mark.parametrize(
    ("method", "cls", "options", "value"),
    [
        (methods.gd, pc.SmoothStronglyConvex(0.1), {"metric": "distance2"}, Fraction(9, 10) ** 6),
        (methods.gd, pc.SmoothConvex(), {"metric": "gradient2", "initial": "gap"}, Fraction(2, 7)),
        (methods.halpern, pc.Nonexpansive(), {}, Fraction(1, 4)),
        (methods.proximal_gradient, pc.SmoothConvex(5) + pc.Convex(), {}, Fraction(5, 12)),
        (methods.subgradient, pc.LipschitzConvex(), {"metric": "min-gap"}, Fraction(1, 2)),
    ],
)
def test_other_rational_worst_cases(method, cls, options, value):
    proof = pc.write_proof(pc.certify(method, cls, 3, **options))
    assert proof.lower == proof.upper == value
    run_script(proof.script())


def test_an_irrational_worst_case_keeps_its_gap():
    result = pc.certify(methods.ogm, pc.SmoothConvex(), 2)
    proof = pc.write_proof(result)
    assert result.lower < proof.upper <= result.lower * (1 + Fraction(1, 10**6))
    assert not proof.exact
    assert pc.verify(proof.certificate)


@pytest.mark.parametrize("cls", [pc.SmoothConvex(), pc.Quadratic()])
def test_the_script_needs_no_pepcert_and_can_fail(cls):
    script = pc.write_proof(pc.certify(methods.gd, cls, 1, solver="native")).script()
    alone = f"import sys\nsys.modules['pepcert'] = None\n{script}"
    assert b"Checked" in subprocess.check_output([sys.executable, "-c", alone])
    with pytest.raises(SystemExit, match="too small"):
        run_script(script.replace("\nbound = ", "\nbound = Rational(99, 100) * "))
    with pytest.raises(SystemExit, match="sum of squares"):
        run_script(script.replace("v['x_1'] = v['x_0'] -", "v['x_1'] = v['x_0'] +"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_proof_for_two_steps_fits_one_page(tmp_path):
    pc.write_proof(pc.certify(methods.gd, pc.SmoothConvex(), 2)).save(tmp_path / "p.tex")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "p.tex"], cwd=tmp_path, text=True)
    assert "(1 page" in log
    assert "Overfull" not in log


def test_the_command_refuses_an_invalid_certificate(tmp_path):
    pc.certify(methods.gd, pc.SmoothConvex(), 1).certificate.save(path := tmp_path / "c.json")
    answer = json.loads(CliRunner().invoke(app, ["proof", str(path), "--json"]).stdout)
    assert (answer["upper"], answer["exact"]) == ("1/6", True)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"upper": "1/7"}))
    assert CliRunner().invoke(app, ["proof", str(path)]).exit_code == 1


def test_a_proof_cannot_be_built_from_a_false_certificate():
    true = pc.certify(methods.gd, pc.SmoothConvex(), n=1).certificate
    assert pc.Proof(true).upper >= Fraction(1, 6)
    false = pc.Certificate(replace(true._claim, upper=true._claim.upper / 2))
    with pytest.raises(MalformedError, match="invalid"):
        pc.Proof(false)


def test_the_weights_of_ogm_are_those_of_the_paper():
    # Kim and Fessler (2016): 2 theta_i/theta_n^2 from x*, and 2 theta_i^2/theta_n^2 to the next.
    result, t = pc.certify(pc.methods.ogm, pc.SmoothConvex(), 3), [1]
    for factor in (4, 4, 8):
        t.append((1 + (1 + factor * t[-1] ** 2) ** 0.5) / 2)
    expected = {("x*", f"x_{i}"): 2 * t[i] / t[3] ** 2 for i in range(3)}
    expected |= {(f"x_{i}", f"x_{i + 1}"): 2 * t[i] ** 2 / t[3] ** 2 for i in range(3)}
    expected["x*", "x_3"] = 1 / t[3]
    for table in (result.multipliers, pc.write_proof(result).multipliers):
        found = {(row["first"], row["second"]): row["weight"] for row in table}
        assert found == pytest.approx(expected, rel=1e-3)
    assert result.multiplier(("x*", "x_1")) == pytest.approx(expected["x*", "x_1"], rel=1e-3)
    assert "<td>x_2</td>" in result.multipliers._repr_html_()


def test_the_small_weights_of_a_fast_rate_are_not_taken_for_noise():
    result = pc.certify(pc.methods.gd, pc.SmoothStronglyConvex(0.5), 20, metric="distance2")
    assert {f"x_{k}" for k in range(20)} <= {row["first"] for row in result.multipliers}
