"""Work in other processes: a worker may die, and none outlives its parent."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app
from pepcert.clock import deadline_in, until
from pepcert.processes import Lost, each

pytestmark = pytest.mark.slow
STRONG = pc.SmoothStronglyConvex(mu=0.1)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /proc and RLIMIT_AS")


def test_a_map_of_a_method_file(tmp_path):
    file = tmp_path / "own.py"
    file.write_text(
        "import pepcert\n@pepcert.stationary\n"
        "def step(f, x, *, h=1, c=1):\n    return x - c * h * f.grad(x)\n"
    )
    line = ["rate", f"{file}:step", "--mu=0.1", "--grid=h=0.5:1:2", "--grid=c=0.5:1:2", "--jobs=2"]
    assert "4 certified" in CliRunner().invoke(app, line).stdout


def test_a_dead_worker_costs_a_map_one_cell():
    @pc.stationary
    def step(f, x, *, h=1):
        if h == 1.5:
            os._exit(9)
        return x - h * f.grad(x)

    dead, alive = pc.rate_map(step, STRONG, {"h": [1, 1.5], "L": [1]}, jobs=2).table[::-1]
    assert "died" in dead["reason"]
    assert 0.9 <= alive["rate"] < 0.91


def test_work_that_never_ends_is_stopped_at_the_deadline():
    with until(deadline_in(1)):
        assert dict(each(time.sleep, lambda _: 1e6, 3, 2)) == dict.fromkeys(range(3), Lost.LATE)


@on_linux
def test_workers_end_with_a_killed_parent():
    script = (
        "import os, time; from pepcert.processes import each\n"
        "def work(_): os.write(1, b'%d\\n' % os.getpid()); time.sleep(200)\n"
        "list(each(work, int, 2, 2))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        workers = [Path("/proc", parent.stdout.readline().decode().strip()) for _ in range(2)]
        assert all((worker / "stat").exists() for worker in workers)
        parent.kill()
        parent.communicate(timeout=100)  # The pipe closes when its last writer has ended.


@on_linux
def test_clarabel_without_memory_is_an_error():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)\n"
        "from pepcert.cli.main import main; main()"
    )
    line = [sys.executable, "-c", script, "certify", "gd", "-n150", "--solver=clarabel"]
    run = subprocess.run(line, capture_output=True, text=True)
    assert (run.returncode, "not enough memory" in run.stderr) == (2, True)


def test_a_large_solve_comes_back_from_its_process():
    result = pc.certify(pc.methods.gd, pc.SmoothConvex(), 32, solver="clarabel")
    assert (result.solver, float(result.upper)) == ("clarabel", pytest.approx(1 / 130, rel=1e-4))
