"""The command line, as a user's shell would call it."""

import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer
from typer.testing import CliRunner

from pepcert import methods
from pepcert.cli.main import app

OWN_METHODS = """\
print("imported")

def descent(f, x0, n, *, h=1):
    print("running")
    for _ in range(n):
        x0 -= h / f.L * f.grad(x0)
    return x0

def product(f, x0, n):
    return x0 * f.grad(x0)

def typo(f, x0, n):
    return x0 - step * f.grad(x0)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("own.py").write_text(OWN_METHODS)
    Path("broken.py").write_text("def f(:\n")


def pepcert(line, code=0):
    run = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert run.exit_code == code, run.output
    return run


def assert_certifies(line, value):
    answer = json.loads(pepcert(f"certify {line} --json").stdout)
    assert (answer["status"], answer["tight"]) == ("certified", True)
    assert Fraction(answer["lower"]) <= Fraction(value) <= Fraction(answer["upper"])


def test_a_users_own_method_in_a_real_process():
    def run(*words):
        command = [Path(sys.executable).with_name("pepcert"), *words, "--json"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    answer = run("certify", "own.py:descent", "-n", "2", "--param", "h=1/3", "--out", "c.json")
    assert Fraction(answer["lower"]) <= Fraction(3, 14) <= Fraction(answer["upper"])
    checked = run("verify", "c.json")
    assert (checked["valid"], checked["upper"]) == (True, answer["upper"])
    assert "x_1 = x_0 - 1/3 g_0" in checked["theorem"]


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("gd -n 2 --L 1e3 --initial-bound 1/2", "50"),
        ("gd -n 2 --mu 0.1 --metric distance2", "0.6561"),
        ("gd -n 2 --param h=1/2,1", "1/8"),
        ("gd -n 1 --param h=silver --mu 1/3 --metric distance2", "1/4"),
        ("heavy-ball -n 3 --param alpha=1 --param beta=0 --solver SCS", "1/14"),
        ("gd -n 2 --class smooth --mu 0 --initial gap --metric min-gradient2", "1/2"),
        ("subgradient -n 3 --L 4 --metric min-gap", "2"),
        ("proximal-point -n 2 --param step=0.5", "1/4"),
        ("proximal-gradient -n 2 --L 3", "3/8"),
        (
            "proximal-gradient -n 2 --class smooth-convex+support --constant 2.L=9 --L 3",
            "3/8",
        ),
        ("proximal-point -n 1 --class cocoercive --constant beta=1", "1/4"),
        ("halpern -n 3", "1/4"),
    ],
)
def test_flags(line, value):
    assert_certifies(line, value)


@pytest.mark.parametrize("name", methods.CATALOGUE)
def test_every_catalogue_entry_is_listed_and_certifies(name):
    assert name in pepcert("list").stdout
    assert name in [entry["name"] for entry in json.loads(pepcert("list --json").stdout)["methods"]]
    entry = methods.CATALOGUE[name]
    has_mu = "strongly" in entry.function_class or entry.function_class == "quadratic"
    line = f"certify {name} -n 2" + " --mu 0.1" * has_mu
    if entry.kind == "adaptive":
        assert "use compare" in pepcert(line, 2).stderr
    elif entry.kind in ("relaxed", "noisy"):
        assert "(of the relaxation)" in pepcert(line).stdout
    else:
        assert "(tight)" in pepcert(line).stdout


def test_printed_digits_round_outward():
    lines = dict(line.split(maxsplit=1) for line in pepcert("certify gd -n 1").stdout.splitlines())
    assert Fraction(lines["lower"]) < Fraction(1, 6) < Fraction(lines["upper"])


def test_unbounded_is_an_answer_and_uncertified_is_not():
    answer = json.loads(
        pepcert("certify gd -n 2 --initial gap --metric distance2 --out c.json --json").stdout
    )
    assert (answer["status"], answer["lower"], answer["upper"]) == ("unbounded", None, None)
    assert not Path("c.json").exists()
    assert json.loads(pepcert("certify gd -n 9 --param h=1e200 --json", 3).stdout)["upper"] is None


def test_verify_exits_1_on_an_invalid_certificate():
    pepcert("certify gd -n 20 --out c.json")
    assert "more lines" in pepcert("verify c.json").stdout
    assert "x_10 = x_9 - g_9" in pepcert("verify c.json --full").stdout
    Path("c.json").write_text(Path("c.json").read_text()[:-20])
    assert "cut off" in pepcert("verify c.json", 1).stdout
    assert json.loads(pepcert("verify c.json --json", 1).stdout)["valid"] is False


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("certify gd -n 3 --mu 2", "mu must not exceed L"),
        ("certify gd -n -1", "must not be negative"),
        ("certify gd", "-n"),
        ("certify gd -n 3 --L nan", "--L: 'nan' is not a finite number"),
        ("certify gd -n 3 --param h=nan", "not a finite number"),
        ("certify gd -n 3 --param h", "name=value"),
        ("certify gd -n 3 --param h=1 --param h=2", "twice"),
        ("certify gd -n 3 --param h=gold", "must be a number"),
        ("certify heavy-ball -n 3 --param alpha=big", "TypeError"),
        ("certify heavyball -n 3", "Did you mean 'heavy-ball'?"),
        ("certify gd -n 3 --class smoth", "Did you mean 'smooth'?"),
        ("certify gd -n 3 --class convex --L 2", "no constant 'L'"),
        ("certify [bold]x -n 3", "'[bold]x'"),
        ("certify own.py -n 3", "own.py:my_method"),
        ("certify own.py:decent -n 3", "Did you mean 'descent'?"),
        ("certify own.py:product -n 3", "own.py, line 10: return x0 * f.grad(x0)"),
        ("certify own.py:typo -n 3", "own.py, line 13: return x0 - step"),
        ("certify broken.py:f -n 3", "broken.py, line 1"),
        ("certify missing.py:f -n 3", "no file missing.py"),
        ("certify own.py:descent -n 3 --out own.py", "overwrite"),
        ("certify gd -n 3 --out nowhere/c.json", "no folder nowhere"),
        ("certify gd -n 3 --constant 2.L=1", "no term 2"),
        ("certify halpern -n 3 --metric gap", "no gap"),
        ("compare gd --on irs -n 3", "Did you mean 'iris'?"),
        ("compare gd --on missing.csv -n 3", "cannot read missing.csv"),
        ("compare gd --on huber --mu 1 -n 3", "--mu does not apply"),
        ("compare gd --on hard-strongly-convex -n 3", "needs --mu"),
        ("compare gd --on iris --mu -1 -n 3", "must not be negative"),
        ("compare gd --on huber -n 3 --out own.py", "must be a folder"),
        ("compare own.py:typo --on huber -n 3", "own.py, line 13"),
        ("verify missing.json", "cannot read missing.json"),
    ],
)
def test_bad_input_exits_2_with_a_short_message(line, words):
    run = pepcert(line, 2)
    assert words in run.stderr
    assert run.stdout == ""
    assert len(run.stderr.splitlines()) <= 4
    assert words in json.loads(pepcert(f"{line} --json", 2).stdout)["error"]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("0.5\n1\n", ""),
        ("# steps\r\n\r\n1/2; 1\r\n", ""),
        ("0.5 0\n0 1\n", ""),
        ("0.5\n0.5,1\n", "--table totals"),
        ("0.5\n0\t1\n", "--table increments"),
    ],
)
def test_step_tables(text, flags):
    Path("steps.csv").write_text(text, newline="")
    assert_certifies(f"steps.csv {flags}", "1/8")


def test_a_step_table_as_a_numpy_file():
    np.save("steps.npy", [[0.5, 0], [0.5, 1]])
    assert_certifies("steps.npy --table totals", "1/8")
    np.save("steps.npy", np.array([{}], object))
    assert "not a readable NumPy array of numbers" in pepcert("certify steps.npy", 2).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0.5\n0.5,1\n", "--table increments"),
        ("1,5\n", "decimal mark"),
        ("1\n1, x\n", "line 2, column 2"),
        ("1, 1\n1, 1\n", "comes later"),
        ("1\n#DIV/0!\n1\n", "line 2, column 1"),
        ("\n", "no steps"),
    ],
)
def test_step_tables_that_cannot_be_read_safely(text, words):
    Path("steps.csv").write_text(text)
    assert words in pepcert("certify steps.csv", 2).stderr


def test_the_third_order_method_on_a_real_file():
    features, labels = load_breast_cancer(return_X_y=True)
    np.savetxt("cancer.csv", np.column_stack([features, labels]), delimiter=",")
    line = "compare tensor --param order=3 --on cancer.csv --mu 0.001 -n 12 --out out --json"
    answer = json.loads(pepcert(line).stdout)
    assert answer["optimum"] == pytest.approx(0.0974208904)  # As scikit-learn finds it.
    assert [row["n"] for row in answer["rows"]] == list(range(1, 13))
    for row in answer["rows"]:
        assert 0 < row["observed"] <= Fraction(row["upper"]) <= row["textbook"]
    checked = json.loads(pepcert("verify out/certificate-1.json --json").stdout)
    assert checked["upper"] == row["upper"]
    assert sorted(path.name for path in Path("out").iterdir()) == [
        "certificate-1.json",
        "comparison.csv",
        "report.html",
    ]


def test_several_methods_on_a_users_own_objective():
    Path("mine.py").write_text("import pepcert\nf = pepcert.problems.huber(1, radius=1/3)\n")
    line = "compare own.py:descent heavy-ball --on mine.py:f -n 2 --param heavy-ball.beta=0 --json"
    rows = json.loads(pepcert(line).stdout)["rows"]
    assert [row["method"] for row in rows] == ["own.py:descent"] * 2 + ["heavy-ball"] * 2
    assert [row["observed"] for row in rows] == pytest.approx([1 / 6, 1 / 18] * 2)


@pytest.mark.parametrize(
    "line", ["halpern --on rotation", "proximal-gradient --on lasso --dimension 9"]
)
def test_comparing_operator_and_composite_methods(line):
    rows = json.loads(pepcert(f"compare {line} -n 3 --json").stdout)["rows"]
    assert [row["observed"] <= Fraction(row["upper"]) for row in rows] == [True] * 3


def test_a_run_above_its_bound_exits_1():
    run = pepcert("compare gd --on quadratic-uniform --L 0.3 -n 3", 1)
    assert "the L given, 0.3, is too small" in run.stdout


def test_a_time_limit():
    assert_certifies("gd -n 3 --time-limit 1e6", "1/14")
    assert "time limit" in pepcert("certify gd -n 3 --time-limit 1e-9", code=3).stdout
    assert "positive" in pepcert("certify gd -n 3 --time-limit 0", code=2).output
    assert "limit" in pepcert("certify gd -n 3 --time-limit 1e-9 --claim 1/n", code=3).output
