"""Read a table of 47 MB with pepcert and with pandas, each three times in a process of its own."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

READERS = {
    "pandas": ("from pandas import read_csv", "read_csv(sys.argv[1], header=None)"),
    "pepcert": ("from pepcert.problems import read_data", "read_data(sys.argv[1])"),
}
# Linux only: ru_maxrss would include the peak of this parent.
SCRIPT = """import re, sys, time
{}
start = time.process_time()
{}
print(time.process_time() - start, re.search(r"VmHWM:(.*)kB", open("/proc/self/status").read())[1])
"""


def measured(reader: str, path: Path) -> np.ndarray:
    """CPU seconds after the imports, and the peak megabytes of the whole process."""
    command = [sys.executable, "-c", SCRIPT.format(*READERS[reader]), path]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    return np.array(output.split(), float) / [1, 1024]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        X, path = np.random.default_rng(0).normal(size=(200_000, 30)), Path(folder, "large.csv")
        np.savetxt(path, np.c_[X, X[:, 0] > 0], fmt="%.5g", delimiter=",")
        found = np.median([[measured(name, path) for name in READERS] for _ in range(3)], axis=0)
    for name, (seconds, megabytes) in zip(READERS, found, strict=True):
        print(f"{name:8} {seconds:.2f} s  {megabytes:.0f} MB")
    print("ratios   {:.1f} in time, {:.1f} in memory".format(*found[1] / found[0]))
