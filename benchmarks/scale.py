"""Sweeps and refusals: python benchmarks/scale.py

Each figure comes from a new process. Exits 1 if a target is missed.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = """\
method = "heavy-ball"
n = 12
constants.mu = 0.1
grid.alpha = {from = 0.1, to = 2, step = 0.1}
grid.beta = {from = 0, to = 0.76, step = 0.04}
"""


def measured(*words, **options):
    """The output, the seconds, the peak megabytes and the exit code of a Python process."""
    start = time.perf_counter()
    command = [sys.executable, *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return output, time.perf_counter() - start, megabytes, os.waitstatus_to_exitcode(status)


def sweeps(folder):
    (study := folder / "study.toml").write_text(STUDY)
    runs = [
        measured("-m", "pepcert", "sweep", study, "--jobs", jobs, "--out", folder / str(jobs))
        for jobs in (1, 2)
    ]
    one, two = (seconds for _, seconds, *_ in runs)
    print(f"\n400 cells: {one:.1f} s on one worker, {two:.1f} s on two; ratio {two / one:.2f}")
    yield two / one <= 0.6 and all("400 certified" in output for output, *_ in runs)


def refusals(folder):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    valid = (Path(__file__).parent.parent / "tests" / "certificates" / "gd.json").read_text()
    (folder / "huge.json").write_text(
        valid.replace('"value_count": ', '"value_count": 99999999999')
    )
    lines = (
        "certify gd -n 1000000",
        "verify huge.json",
        "certify gd -n 1 --L 1e999999999",
        "--help",
    )
    print()
    for line in lines:
        options = {"cwd": folder, "preexec_fn": cap, "stderr": subprocess.DEVNULL}
        _, seconds, _, code = measured("-m", "pepcert", *line.split(), **options)
        print(f"`pepcert {line}` under a 1 GB cap: exit code {code} after {seconds:.2f} s")
        yield seconds < 2 and code in (0, 1, 2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = (sweeps, refusals)
        sys.exit(int(False in [met for part in parts for met in part(Path(scratch))]))
