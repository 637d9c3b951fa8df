"""What Lean takes to check pepcert's exports, and how many it accepts. `lean` must be on the PATH.

    python benchmarks/lean.py             CPU seconds and memory, with the prelude compiled
    python benchmarks/lean.py --coverage  every certificate in reports/, and the catalogue at n = 5

It exits with 1 if Lean rejects an export.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from typer.testing import CliRunner

import pepcert as pc
from pepcert.cli.main import app
from pepcert.proof.certificate import any_certificate
from pepcert.write_ups.lean.export import exported, lean_file
from pepcert.write_ups.lean.prelude import FOLDER, in_order

REPORTS = Path(__file__).parent.parent / "reports"
SMOOTH = pc.SmoothConvex()
TIMED = {"gd": SMOOTH, "ogm": SMOOTH, "fista": SMOOTH + pc.Convex()}


class Run(NamedTuple):
    code: int
    output: str
    seconds: float
    gigabytes: float


def lean(library, *arguments):
    """One run of Lean, which finds the compiled prelude in the folder `library`."""
    with subprocess.Popen(
        ["lean", *arguments],
        cwd=FOLDER.parent,
        env=os.environ | {"LEAN_PATH": str(library)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    ) as process:
        output, (_, status, used) = process.stdout.read(), os.wait4(process.pid, 0)
    seconds = used.ru_utime + used.ru_stime
    return Run(os.waitstatus_to_exitcode(status), output, seconds, used.ru_maxrss / 2**20)


def compile_prelude(library):
    """Returns the CPU seconds that it took."""
    (library / "Pepcert").mkdir(exist_ok=True)
    seconds = 0
    for module in in_order(sorted(path.stem for path in FOLDER.glob("*.lean"))):
        run = lean(library, f"Pepcert/{module}.lean", "-o", library / f"Pepcert/{module}.olean")
        assert (run.code, run.output) == (0, ""), run.output
        seconds += run.seconds
    return seconds


def check(library, text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "Bound.lean")).write_text(text, encoding="utf-8")
        return lean(library, path)


def checked(library, certificate, *, standalone=False):
    return check(library, lean_file(exported(certificate), standalone=standalone))


def times(library):
    print("| Method | n = 10 | n = 50 | Every n | Every n, as one file |\n|---|---|---|---|---|")
    codes = []
    for name, cls in TIMED.items():
        method = getattr(pc.methods, name)
        found = [*(pc.certify(method, cls, n) for n in (10, 50)), pc.theorem(method, cls)]
        runs = [checked(library, each.certificate) for each in found]
        runs.append(checked(library, found[-1].certificate, standalone=True))
        cells = (f"{run.seconds:.1f} s, {run.gigabytes:.1f} GB" for run in runs)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        codes += [run.code for run in runs]
    return any(codes)


def catalogue(folder):
    """Each entry's usual question, with mu > 0 if it needs that. An adaptive one is run on data."""
    for name, entry in pc.methods.CATALOGUE.items():
        path, questions = folder / f"{name}.json", ([], ["--mu", "0.1"])
        commands = [["certify", name, "--out", str(path), *more] for more in questions]
        if entry.kind == "adaptive":
            path = folder / name / "certificate-1.json"
            run = ["compare", name, "--out", str(path.parent), "--on"]
            commands = [[*run, "iris", "--mu", "0.01"], [*run, "hard-nonsmooth"], [*run, "saddle"]]
        for command in commands:
            if not path.exists():
                CliRunner().invoke(app, [*command, "-n", "5"])
        yield name, path


def outcome(library, path):
    if not path.exists():
        return "no certificate"
    try:
        run = checked(library, any_certificate(path.read_text(encoding="utf-8")))
    except pc.InputError as error:
        return f"refused: {error.message}"
    return "REJECTED" if run.code else "accepted"


def coverage(library):
    is_rejected = False
    reports = ((path.stem, path) for path in sorted(REPORTS.rglob("*.json")))
    for title, files in {"reports": reports, "catalogue": catalogue(library)}.items():
        tally = Counter()
        for name, path in files:
            tally[found := outcome(library, path)] += 1
            if found != "accepted":
                print(f"  {name}: {found}", flush=True)
        print(f"{title}: {dict(tally)}", flush=True)
        is_rejected |= "REJECTED" in tally
    return is_rejected


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--coverage", action="store_true")
    measure = coverage if parser.parse_args().coverage else times
    with tempfile.TemporaryDirectory() as folder:
        print(f"The prelude compiles in {compile_prelude(Path(folder)):.0f} s.", flush=True)
        sys.exit(int(measure(Path(folder))))


if __name__ == "__main__":
    main()
