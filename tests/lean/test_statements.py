"""What an export says and what it refuses. None of this needs Lean."""

import re
import stat
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert.classes import STATED_CLASSES
from pepcert.cli.main import app
from pepcert.write_ups.lean.members import CLASSES
from pepcert.write_ups.lean.prelude import FOLDER

ROOT = Path(__file__).parents[2]
FILES = ROOT / "tests" / "certificates"


def exported(source):
    return pc.write_proof(source, simplify=False).lean()


def statement(source):
    text = exported(source)
    lines = text[text.index("\ntheorem bound") :].partition(" := by\n")[0].splitlines()
    return [line.strip() for line in lines[2:]]


def test_a_worst_case_speaks_of_the_steps_and_of_a_prox_as_a_minimizer():
    def inertial(F, x0, n):
        f, h = F.parts
        x = h.prox(x0 - f.grad(x0) / 2, 0.5)
        y = x + (x - x0) / 4
        return h.prox(y - f.grad(y) / 2, 0.5)

    found = pc.certify(inertial, pc.SmoothConvex(L=2) + pc.Convex(), 1)
    assert statement(found)[1:] == [
        "(class_f1 : SmoothConvex 2 f1 grad_f1)",
        "(class_f2 : ConvexOn dom_f2 f2)",
        "(at_x_star : MinimizerOn dom_f2 (fun y₀ => f1 y₀ + f2 y₀) x_star)",
        "(step_x_1 : Prox (1 / 2 : K) dom_f2 f2 (x_0 - (1 / 2 : K) • grad_f1 x_0) x_1)",
        "(step_x_2 : x_2 = x_1 + (1 / 4 : K) • (x_1 - x_0))",
        "(step_x_3 : Prox (1 / 2 : K) dom_f2 f2 (x_2 - (1 / 2 : K) • grad_f1 x_2) x_3)",
        "(given : ‖x_0 - x_star‖² ≤ 1) :",
        "f1 x_3 + f2 x_3 - f1 x_star - f2 x_star ≤ {} / {}".format(*found.upper.as_integer_ratio()),
    ]


def test_ogm_reads_as_in_the_paper():
    lines = statement(FILES / "theorem-ogm.json")
    assert (
        "(step_x : ∀ k < n, x (k + 1) = y (k + 1) + (theta k / theta (k + 1) : K) • "
        "(y (k + 1) - x k) + ((theta k - 1) / theta (k + 1) : K) • (y (k + 1) - y k))"
    ) in lines
    assert lines[-1] == "f (x_last n) - f x_star ≤ 1 / (2 * theta_last n ^ 2)"


def test_plain_constraints_are_said_to_be_assumed():
    assert "assumed as they stand" in exported(FILES / "theorem-noise.json")
    assert "assumed as they stand" in exported(FILES / "relaxed.json")
    assert "assumed as they stand" not in exported(FILES / "gd.json")


def test_an_export_carries_what_it_needs_and_nothing_that_lean_must_take_on_trust():
    at_one_n, for_all = exported(FILES / "gd.json"), exported(FILES / "theorem-halpern.json")
    assert "theorem smooth_interpolation" in at_one_n
    assert "theorem smooth_interpolation" not in for_all
    assert "Polynomials in" in for_all
    assert "Polynomials in" not in at_one_n
    for text in (at_one_n, for_all):
        assert text.endswith("\n#print axioms bound\n")
    for text in (at_one_n, for_all, *(path.read_text("utf-8") for path in FOLDER.iterdir())):
        assert not re.search(r"\b(sorry|admit|axiom|native\w*|unsafe)\b", text)


def test_every_class_has_its_definition():
    assert CLASSES.keys() == STATED_CLASSES.keys()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cycle", "a cycle"),
        ("divergence", "a divergence"),
        ("eigenvalues", "a proof by eigenvalues"),
        ("inequality", "a symbolic inequality"),
        ("matrix", "a matrix inequality"),
        ("theorem-branches", "a step that draws at random"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(name, cause, tmp_path):
    out = tmp_path / "bound.lean"
    run = CliRunner().invoke(app, ["proof", str(FILES / f"{name}.json"), "--as-is", "--out", out])
    assert run.exit_code == 2
    assert f"does not cover {cause}" in run.stderr
    assert not out.exists()


@pytest.mark.parametrize(
    ("cls", "n", "cause"),
    [
        (pc.SmoothStronglyConvex(1, 1), 1, "a class with mu = L"),
        (pc.Quadratic(1, 1), 1, "a class with mu = L"),
        pytest.param(pc.SmoothConvex(), 300, "more than 300 unknown", marks=pytest.mark.slow),
    ],
)
def test_a_worst_case_that_is_not_covered_is_refused(cls, n, cause):
    with pytest.raises(pc.InputError, match=cause):
        exported(pc.certify(pc.methods.gd, cls, n, params={"h": 0.5}, solver="native"))


def test_notes_stay_out_of_the_file(tmp_path):
    text = (FILES / "gd.json").read_text("utf-8")
    noted = re.sub(r'"notes": \[.*?\]', '"notes": ["-/ axiom cheat : False /-"]', text, flags=re.S)
    assert noted != text
    (path := tmp_path / "noted.json").write_text(noted, encoding="utf-8")
    assert exported(path) == exported(FILES / "gd.json")


def verified(tmp_path, monkeypatch, script=None):
    """With this in place of Lean, or with no Lean."""
    monkeypatch.setenv("PATH", str(tmp_path))
    if script is not None:
        (program := tmp_path / "lean").write_text(f"#!{sys.executable}\n{script}\n")
        program.chmod(stat.S_IRWXU)
    return CliRunner().invoke(app, ["verify", str(FILES / "gd.json"), "--lean"])


def test_without_lean_verify_says_how_to_install_it(tmp_path, monkeypatch):
    run = verified(tmp_path, monkeypatch)
    assert run.exit_code == 2
    assert "micromamba install -c conda-forge lean4" in run.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for Lean is a script")
@pytest.mark.parametrize(
    ("axioms", "code", "is_accepted"),
    [
        ("propext, Classical.choice, Quot.sound", 0, True),
        ("propext, Classical.choice, Quot.sound", 1, False),
        ("propext, sorryAx", 0, False),
        (None, 0, False),
    ],
)
def test_verify_goes_by_the_exit_code_and_the_axioms(
    axioms, code, is_accepted, tmp_path, monkeypatch
):
    printed = f"'bound' depends on axioms: [{axioms}]" if axioms else ""
    run = verified(tmp_path, monkeypatch, f"print({printed!r}); raise SystemExit({code})")
    assert run.exit_code == (0 if is_accepted else 1)
    assert ("(class_f : SmoothConvex 1 f grad_f)" in run.stdout) == is_accepted


def test_the_manual_shows_the_definitions_as_they_are():
    definitions = (FOLDER / "Definitions.lean").read_text("utf-8")
    assert definitions in (ROOT / "docs" / "lean.md").read_text("utf-8")


@pytest.mark.parametrize("name", ["fgm-gap-all-n", "ms-gap-all-n", "ogm-gap-all-n"])
def test_the_reports_have_todays_exports(name):
    stored = (ROOT / "reports" / "lean" / f"{name}.lean").read_text("utf-8")
    assert stored == exported(ROOT / "reports" / "audit" / f"{name}.json")
