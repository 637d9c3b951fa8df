"""Input past a limit is refused, in a real process with little memory."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import pytest

resource = pytest.importorskip("resource")
VALID = (Path(__file__).parents[1] / "certificates" / "gd.json").read_text()


def changed(**problem):
    document = json.loads(VALID)
    for key, value in problem.items():
        old = document["problem"][key]
        document["problem"][key] = old + value if isinstance(old, list) else value
    return json.dumps(document)


def growing():
    names = ["x_0", *(f"w{k}" for k in range(5000))]
    return [{"name": b, "equals": {a: "1e9999"}} for a, b in itertools.pairwise(names)]


FILES = {
    "dimension": lambda: changed(value_count=10**12),
    "gram": lambda: changed(vectors=[{"name": f"w{k}"} for k in range(200_001)]),
    "growth": lambda: changed(vectors=growing()),
    "exponent": lambda: json.dumps(json.loads(VALID) | {"upper": "1e999999999"}),
    "digits": lambda: json.dumps(json.loads(VALID) | {"upper": "9" * 10**7}),
    "nesting": lambda: "[" * 10**6,
}
WIDE = "def wide(f, x, n):\n    while True:\n        x = x - f.grad(x)\n"


def refusal(folder, *words):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    command = [sys.executable, "-m", "pepcert", *words]
    run = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, preexec_fn=cap, timeout=120
    )
    assert "past the limit" in run.stdout + run.stderr or "the limit is" in run.stdout + run.stderr
    assert "Traceback" not in run.stderr
    return run.returncode


@pytest.mark.parametrize("name", FILES)
def test_a_certificate(name, tmp_path):
    (tmp_path / "c.json").write_text(FILES[name]())
    assert refusal(tmp_path, "verify", "c.json") == 1


@pytest.mark.parametrize(
    "line",
    [
        "certify gd -n 1000000",
        "compare gd --on huber -n 1000000",
        "design -n 1000000",
        "certify gd -n 1 --L 1e999999999",
        "certify gd -n 1 --claim 1e999999999",
        pytest.param("certify own.py:wide -n 1", marks=pytest.mark.slow),
        "certify steps.csv",
        "verify large.json",
    ],
)
def test_a_command(line, tmp_path):
    (tmp_path / "own.py").write_text(WIDE)
    (tmp_path / "steps.csv").write_text("1\n" * 10**6)
    with open(tmp_path / "large.json", "wb") as file:
        file.truncate(2**31)
    assert refusal(tmp_path, *line.split()) == 2


@pytest.mark.parametrize("line", ["--help", "verify c.json", "verify r.json"])
def test_light_commands_load_no_heavy_library(line, tmp_path):
    (tmp_path / "c.json").write_text(VALID)
    (tmp_path / "r.json").write_text(
        (Path(__file__).parents[1] / "certificates/rate.json").read_text()
    )
    command = [sys.executable, "-X", "importtime", "-m", "pepcert", *line.split()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {entry.split("|")[-1].strip() for entry in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"cvxpy", "sympy", "matplotlib", "numpy", "scipy"}
