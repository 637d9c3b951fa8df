"""Sweeps: on local cores, on a real Dask cluster on loopback, and through interruptions."""

import csv
import json
import os
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert import methods
from pepcert.cli.main import app

STUDY = """\
method = "own.py:descent"

[grid]
n = {from = 1, to = 6}
L = [1, "5/2"]
h = [0.25, 0.5, 1]
"""
OWN = """\
import time
from helper_of_own import step

def descent(f, x0, n, *, h):
    time.sleep(0.05)
    for _ in range(n):
        x0 = step(f, x0, h)
    return x0
"""
HELPER = "def step(f, x, h):\n    return x - h / f.L * f.grad(x)\n"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "helper_of_own", raising=False)
    (folder := tmp_path / "driver").mkdir()
    for name, text in (("study.toml", STUDY), ("own.py", OWN), ("helper_of_own.py", HELPER)):
        (folder / name).write_text(text)
    return folder / "study.toml"


def sweep(study, *flags, code=0):
    run = CliRunner().invoke(app, ["sweep", str(study), "--json", *flags], catch_exceptions=False)
    assert run.exit_code == code, run.output
    return json.loads(run.stdout)


def assert_is_the_serial_result(answer):
    grid = {"n": range(1, 7), "L": [1, 2.5], "h": [0.25, 0.5, 1]}
    serial = pc.sweep(methods.gd, pc.SmoothStronglyConvex(), grid, jobs=1).table
    for cell, expected in zip(answer["cells"], serial, strict=True):
        n, L, h, lower, upper = (Fraction(cell[k]) for k in ("n", "L", "h", "lower", "upper"))
        assert lower <= L / (4 * n * h + 2) <= upper
        assert (lower, upper) == (expected["lower"], expected["upper"])


def driver(study, *flags):
    command = [sys.executable, "-m", "pepcert", "sweep", study, "--json", *flags]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def finished(study):
    return len(list(study.parent.glob("study-results/cells/*.json")))


def test_local_cores_give_the_serial_result_and_its_files(study):
    assert_is_the_serial_result(answer := sweep(study, "--jobs", "2"))
    folder = Path(answer["folder"])
    row = list(csv.DictReader((folder / "table.csv").read_text().splitlines()))[-1]
    assert (row["n"], row["L"], row["h"]) == ("6", "2.5", "1")
    assert pc.verify(folder / row["certificate"]).upper == Fraction(row["upper"])
    assert (folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    uppers = [Fraction(cell["upper"]) for cell in answer["cells"]]
    assert [cell.upper for cell in pc.Sweep.load(folder).cells] == uppers


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, in a folder from which they cannot import the method."""
    from distributed import Client

    def start(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        return subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    try:
        processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with Client(scheduler_file=tmp_path / "scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_outlives_a_worker_and_then_the_driver(study, cluster):
    address, workers = cluster
    with driver(study, "--scheduler", address) as process:
        wait_until(lambda: finished(study) >= 4)
        workers[0].kill()
        assert finished(study) < 36
        assert_is_the_serial_result(json.loads(process.communicate(timeout=120)[0]))

    for file in study.parent.glob("study-results/*/*"):
        file.unlink()
    with driver(study, "--scheduler", address) as process:
        wait_until(lambda: finished(study) >= 4)
        process.kill()
    kept = finished(study)
    assert_is_the_serial_result(answer := sweep(study, "--scheduler", address))
    assert 4 <= kept == answer["reused"] < 36


def test_a_changed_or_damaged_cell_is_computed_again(tmp_path):
    def run(last_step):
        def method(f, x0, n):
            return methods.gd(f, x0, n, h=[1, 1, last_step])

        return pc.sweep(method, pc.SmoothConvex(), {"n": [1, 2, 3]}, folder=tmp_path, jobs=1).cells

    run(1)
    assert [cell.reused for cell in run(1)] == [True, True, True]
    assert [cell.reused for cell in run(0.5)] == [True, True, False]
    one, two, _ = sorted(tmp_path.glob("certificates/*"))
    one.write_text(two.read_text())
    two.write_text(json.dumps(json.loads(two.read_text()) | {"upper": "1/11"}))
    loaded = pc.Sweep.load(tmp_path).cells
    assert [cell.status for cell in loaded] == ["failed", "failed", "certified"]
    cells = run(0.5)
    assert [cell.reused for cell in cells] == [False, False, True]
    assert cells[2].lower <= Fraction(1, 12) <= cells[2].upper


@pytest.mark.slow
def test_a_failing_cell_does_not_stop_the_rest():
    def fragile(f, x0, n):
        if n == 3:
            os._exit(1)
        return x0 - f.grad(x0) * (1 / (n - 2))

    found = pc.sweep(fragile, pc.SmoothStronglyConvex(), {"n": range(1, 6), "mu": [0, 2]}, jobs=2)
    assert [c.setting["n"] for c in found.cells if c.status == "certified"] == [1, 4, 5]
    reasons = [cell.reason for cell in found.cells]
    assert "must not exceed L" in reasons[1]
    assert "ZeroDivisionError" in reasons[2]
    assert "died" in reasons[4]


def test_two_parameters_make_a_heat_map():
    grid = {"alpha": [0.5, 1], "beta": [0, 0.2, 0.4]}
    found = pc.sweep({"$x^$": methods.heavy_ball}, pc.SmoothConvex(), grid, n=1, jobs=1)
    figure = found.plot()
    figure.draw_without_rendering()
    assert figure.axes[0].collections[0].get_array()[2].tolist() == pytest.approx([1 / 4, 1 / 6])
    assert len(found.plot("beta").axes[0].lines) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('method = "gd"', "give n once"),
        ('method = "gd"\nn = 1\ngrid.hh = [1]', "Did you mean 'h'"),
        ('method = "gd"\ngrid.n = [1000000]', "limit"),
        ('method = "gd"\nn = 1\ngrid.h = []', "no values"),
        ('method = "gd"\nn = 1\ngrid.h = {from = 0, to = 1e99}', "at most"),
        ('method = "gd"\nn = 1\nparams.h = 1/2', "in quotes"),
        ('method = "gd"\nn = 1\nmetric = "gaps"', "Did you mean 'gap'"),
        ('methods = "gd"', "Did you mean 'method'"),
        ('method = ["gd", "halpern"]\nn = 1', "different classes"),
    ],
)
def test_a_bad_study_is_refused_before_any_work(text, cause, study):
    study.write_text(text)
    assert cause in sweep(study, code=2)["error"]
    assert not study.with_name("study-results").exists()


def interrupted(*arguments, **options):
    def stop(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pc.sweep(*arguments, **options, jobs=1, progress=stop)


@pytest.mark.parametrize(
    ("change", "first"),
    [
        ({"metric": "gradient2"}, 1 / 4),
        ({"initial_bound": 2}, 2 / 6),
        ({"params": {"h": 0.5}}, 1 / 4),
        ({"function_class": pc.SmoothConvex(3)}, 3 / 6),
        ({"methods": {"gd": lambda f, x0, n: x0}}, 1 / 2),
    ],
)
def test_an_interrupted_sweep_shows_no_bound_of_an_earlier_study(change, first, tmp_path):
    study = {
        "methods": {"gd": pc.methods.gd},
        "function_class": pc.SmoothConvex(),
        "grid": {"n": [1, 2]},
        "folder": tmp_path,
    }
    earlier = pc.sweep(**study, jobs=1)
    interrupted(**study)
    assert [cell.status for cell in pc.Sweep.load(tmp_path).cells] == ["certified"] * 2
    interrupted(**study | change)
    one, two = pc.Sweep.load(tmp_path).cells
    assert (float(one.upper), two.upper) == (pytest.approx(first), None)
    assert not (tmp_path / "table.csv").exists()
    with pytest.raises(pc.InputError, match="another problem"):
        _ = earlier.cells[0].certificate
    assert [cell.reused for cell in pc.sweep(**study, jobs=1).cells] == [False, True]


def test_files_under_another_cells_name_are_not_shown(tmp_path):
    pc.sweep(pc.methods.gd, pc.SmoothConvex(), {"n": [1, 2]}, folder=tmp_path, jobs=1)
    for part in ("cells", "certificates"):
        one, two = sorted((tmp_path / part).iterdir())
        two.write_text(one.read_text())
    assert [cell.status for cell in pc.Sweep.load(tmp_path).cells] == ["certified", "failed"]


@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize(
    "source",
    [
        "from helper import H\ndef mine(f, x, n): return x - H * f.grad(x)",
        "import helper\ndef mine(f, x, n): return x - helper.H * f.grad(x)",
        "def mine(f, x, n):\n    from helper import H\n    yield x - H * f.grad(x)",
    ],
)
def test_two_method_files_keep_their_own_helpers(source, jobs, tmp_path):
    for folder, step in (("a", 1), ("b", 1.5)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "helper.py").write_text(f"H = {step}")
        (tmp_path / folder / "own.py").write_text(source)
    study = tmp_path / "study.toml"
    study.write_text('method = ["a/own.py:mine", "b/own.py:mine"]\nn = 1\n[grid]\nL = [1]')
    cells = sweep(study, "--jobs", jobs)["cells"]
    assert [float(Fraction(cell["upper"])) for cell in cells] == pytest.approx([1 / 6, 1 / 8])
