"""Outputs are checked first, Ctrl-C stops, and what costs too much is refused."""

import _thread
import json
import subprocess
import sys
import threading
from pathlib import Path

import cvxpy
import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app
from pepcert.exact import memory
from pepcert.sweeps.worker import helpers_of, importable

DATA = "a,label\n1,1\n-2,0\n3,0\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pepcert(line, **options):
    return CliRunner(**options).invoke(app, line.split())


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("comparison.csv", DATA, "compare gd --on comparison.csv --mu 1 -n 1 --out ."),
        ("comparison.csv", "1.5\n", "compare comparison.csv --on huber -n 1 --out ."),
        ("table.csv", "1.5\n", "sweep study.toml --out ."),
        ("steps.csv", "1.5\n", "certify steps.csv --out ./steps.csv"),
    ],
)
def test_an_input_is_never_replaced(name, text, line):
    Path(name).write_text(text)
    Path("study.toml").write_text('method = "table.csv"\nn = 1\n')
    answer = pepcert(line)
    assert (answer.exit_code, Path(name).read_text()) == (2, text)
    assert "overwrite the input" in answer.stderr


@pytest.mark.parametrize(
    "line",
    [
        "certify gd -n 1 --out kept.json",
        "certify gd -n 1 --plot kept.json/worst.png",
        "certify gd -n 1 --plot worst.doc",
        "design -n 1 --certificate kept.json",
        "compare gd --on huber -n 1 --out kept.json/report",
        "rate gd --mu 0.1 --out kept.json",
    ],
)
def test_a_bad_output_is_found_before_the_work(line, monkeypatch):
    for verb in ("certify", "design", "compare", "rate"):
        monkeypatch.setattr(pc, verb, lambda *_, **__: pytest.fail("the work was begun"))
    Path("kept.json").write_text("kept")
    Path("kept.json").chmod(0o444)
    assert (pepcert(line).exit_code, Path("kept.json").read_text()) == (2, "kept")


def test_a_replaced_file_keeps_its_mode():
    Path("own.json").touch(0o600)
    assert pepcert("certify gd -n 1 --out own.json").exit_code == 0
    assert Path("own.json").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_ctrl_c_stops_a_solver_that_does_not_return(solver, monkeypatch):
    def deaf(*_, **__):
        if solver == "scs":  # It takes the signal, and reports it.
            return {"info": {"status_val": -5}}
        _thread.interrupt_main()
        released.wait(20)

    released = threading.Event()
    monkeypatch.setattr(cvxpy.reductions.solvers.solving_chain.SolvingChain, "solve_via_data", deaf)
    assert pepcert(f"certify gd -n 2 --solver {solver}").exit_code == 130
    released.set()


def test_odd_input_ends_in_a_message():
    assert pepcert("certify gd -n 1 --claim 1e400").exit_code == 2
    Path("\u03bb.csv").write_text("1.5")
    assert "\\u03bb.csv" in pepcert("certify \u03bb.csv", charset="cp1252").stdout
    Path("s.toml").write_text(
        'method = "gd"\nn = 1\n[grid]\nL = {from = 1, to = 999999}\nh = {from = 1, to = 999999}'
    )
    assert "999,998,000,001 cells" in pepcert("sweep s.toml").stderr
    with pytest.raises(pc.InputError, match="the limit is 1,000,000"):
        pc.sweep(pc.methods.gd, pc.SmoothConvex(), {"h": range(10**20)}, n=1)


def certificate(vectors, samples=0):
    sampled = [{"point": "u", "value": {}, "minimizer": True}] * samples
    constants = {"mu": "1", "L": "1"}
    functions = [{"name": "f", "class": "quadratic", "constants": constants, "samples": sampled}]
    problem = {"vectors": [{"name": "u"}, *vectors], "value_count": 0, "constraints": []}
    problem |= {"functions": functions[: bool(samples)], "objectives": [{}]}
    witness = {"vectors": {"u": ["1"] * (1 if samples else 50)}, "values": []}
    witness |= {"metric": [["1"]]} if samples else {}
    document = {"format": "pepcert-certificate/1", "lower": "0", "upper": None, "problem": problem}
    Path("c.json").write_text(json.dumps(document | {"multipliers": None, "witness": witness}))
    return "c.json"


def test_a_small_certificate_with_a_huge_cost_is_refused(monkeypatch):
    assert pc.verify(certificate([], samples=3))
    assert "past the limit of 600" in pc.verify(certificate([], samples=700)).reason
    file = certificate([{"name": f"v{k}", "equals": {"u": "1e9999"}} for k in range(200)])
    assert pc.verify(file)
    monkeypatch.setattr("pepcert.proof.evidence.MAX_MEGABYTES", 20)
    assert "megabytes" in pc.verify(file).reason
    monkeypatch.setattr(memory, "_free_bytes", lambda: 0)
    assert "not enough memory" in pepcert(f"verify {file}").stderr


def test_a_check_script_runs_with_numbers_of_any_length():
    pepcert("certify gd -n 1 --initial-bound 1e-5000 --out c.json")
    pepcert("proof c.json --as-is --out check.py")
    assert subprocess.check_output([sys.executable, "check.py"]).startswith(b"Checked")


def test_a_helper_that_is_imported_late_travels_with_its_method(tmp_path):
    from pepcert.cli.user_code import load_method

    Path("late_helper.py").write_text("from deeper import H")
    Path("deeper.py").write_text("H = 1")
    Path("own.py").write_text("def mine(f, x, n):\n    from late_helper import H\n    return H")
    helpers = helpers_of(method := load_method(Path("own.py"), "mine"))
    for name in helpers:
        Path(name).unlink()
    for step in (1, 2):
        with importable(helpers | {"deeper.py": b"H = %d" % step}):
            assert method(None, None, 1) == step
