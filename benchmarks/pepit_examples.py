"""Run the examples of the installed PEPit through pepcert.compat.pepit.

    python benchmarks/pepit_examples.py            all; writes reports/pepit-examples.md
    python benchmarks/pepit_examples.py --quick    the small ones; writes nothing

Each example is read from PEPit's package, and run with only its imports changed. Exits 1 if one
fails to run, if too few are certified, or if one disagrees for no known reason.
"""

import argparse
import ast
import contextlib
import io
import pickle
import statistics
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import PEPit

import pepcert as pc
from pepcert.compat import pepit as layer

EXAMPLES = Path(PEPit.__file__).parent / "examples"
REPORT = Path(__file__).parent.parent / "reports" / "pepit-examples.md"
AGREEMENT = 1e-4
LEAST_CERTIFIED = 93
QUICK = ("adaptive", "continuous", "nonconvex", "online", "potential", "stochastic", "tutorial")


class Rewrite(ast.NodeTransformer):
    def __init__(self, package):
        self.package = package

    def visit_ImportFrom(self, node):
        if node.module.split(".")[0] == "PEPit":
            node.module = node.module.replace("PEPit", self.package, 1)
        return node


def execute(path, package, solve, change_n=None):
    """Run the example as a script, with `solve` in the place of its package's PEP.solve."""
    *definitions, main = Rewrite(package.__name__).visit(ast.parse(path.read_text("utf-8"))).body
    scope = {"__name__": "__main__"}

    def run(statements):
        exec(compile(ast.Module(statements, []), path.name, "exec"), scope)

    with (
        mock.patch.object(package.PEP, "solve", solve),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        run(definitions)
        for name in [name for name in scope if name.startswith("wc_") and change_n]:
            scope[name] = with_other_n(scope[name], change_n)
        run([main])


def with_other_n(example, change):
    def changed(**arguments):
        if "n" in arguments:
            arguments["n"] = change(arguments["n"])
        if "gammas" in arguments:
            arguments["gammas"] = (arguments["n"] * arguments["gammas"])[: arguments["n"]]
        return example(**arguments)

    return changed


def with_pepit(path, solve=PEPit.PEP.solve):
    found = []

    def timed(problem, **_):
        start = time.perf_counter()
        value = solve(problem, solver="CLARABEL", verbose=0)
        found.append((value, time.perf_counter() - start))
        return value

    execute(path, PEPit, timed)
    return found[-1]


def with_pepcert(path, change_n=None, solve=layer.PEP.solve):
    found = []

    def timed(problem, **options):
        start = time.perf_counter()
        value = solve(problem, **options)
        found.append((problem.result, value, time.perf_counter() - start))
        return value or 0.0

    execute(path, layer, timed, change_n)
    result = found[-1][0]
    # Pickling takes a certificate through its file format.
    if result.certificate and not pc.verify(pickle.loads(pickle.dumps(result.certificate))):
        sys.exit(f"{path.name}: the certificate does not verify")
    return found[-1]


@dataclass
class Line:
    name: str
    peer: float
    peer_time: float
    result: pc.Result
    value: float
    time: float
    others: list

    @property
    def agreement(self):
        if self.value is None:
            return "no value"
        if abs(self.value - self.peer) <= AGREEMENT * max(abs(self.peer), 1e-2):
            return "agree"
        if self.result.upper is not None and self.peer > self.result.upper:
            return "PEPit is above the proved upper bound"
        if self.result.lower is not None and self.peer < self.result.lower:
            return "PEPit is below the proved lower bound"
        return "disagree"

    def cells(self):
        result = self.result
        width = (
            "" if result.width is None else f"{result.width:.0e}" + " (relaxed)" * result.relaxed
        )
        certified = sum(other.status == "certified" for other in self.others)
        return (
            self.name,
            f"{self.peer:.7g}",
            "" if self.value is None else f"{self.value:.7g}",
            result.status,
            width,
            f"{certified}/{len(self.others)}",
            f"{self.peer_time:.2f}",
            f"{self.time:.2f}",
        )


def median_ratio(lines):
    return statistics.median(line.time / line.peer_time for line in lines)


def report(lines):
    certified = [line for line in lines if line.result.status == "certified"]
    everywhere = [line for line in certified if all(r.status == "certified" for r in line.others)]
    closed = [
        line for line in certified if line.result.width is not None and line.result.width <= 1e-6
    ]
    remarks = []
    for line in lines:
        if line.agreement != "agree":
            remarks.append(f"- `{line.name}`: {line.agreement}.")
        results = (("", line.result), *((" at another n", other) for other in line.others))
        for where, result in [entry for entry in results if entry[1].status != "certified"][:1]:
            rounded = any("computed in floats" in note for note in result.notes)
            cause = " Its coefficients are rounded floats." * rounded
            remarks.append(f"- `{line.name}` is {result.status}{where}: {result.reason}.{cause}")
    header = ("example", "PEPit", "pepcert", "status", "width", "other n", "PEPit, s", "pepcert, s")
    table = (header, ["---"] * len(header), *(line.cells() for line in lines))
    return "\n".join([
        "# PEPit's examples through pepcert",
        "",
        "`python benchmarks/pepit_examples.py` writes this page, from PEPit 0.5.1's own examples.",
        "PEPit runs with Clarabel and without dimension reduction. Values agree if they are within",
        "a relative 1e-4, or within 1e-6 near zero. Each example is also run with n - 1 (n + 2 if",
        "n = 1) and with n + 1; one with no n is simply repeated.",
        "",
        f"Of {len(lines)} examples, {sum(line.agreement == 'agree' for line in lines)} agree.",
        f"{len(certified)} are certified, and {len(everywhere)} at the other n as well.",
        f"For {len(closed)} an exact instance is within 1e-6 of the bound.",
        f"In the median pepcert takes {median_ratio(lines):.2f} times as long as PEPit.",
        "",
        *remarks,
        "",
        "Where a proof must be singular, its zeros have to be exact, and rounded coefficients can",
        "spoil them. pepcert then tries to move those coefficients in their last digits.",
        "",
        *(f"| {' | '.join(row)} |" for row in table),
        "",
    ])  # fmt: skip


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    paths = [path for path in sorted(EXAMPLES.glob("*/*.py")) if path.stem != "__init__"]
    changes = () if quick else (lambda n: n - 1 or 3, lambda n: n + 1)
    lines = []
    for path in [path for path in paths if not quick or path.parent.name.startswith(QUICK)]:
        others = [with_pepcert(path, change)[0] for change in changes]
        name = f"{path.parent.name.split('_')[0]}/{path.stem}"
        lines.append(Line(name, *with_pepit(path), *with_pepcert(path), others))
        print(*lines[-1].cells(), lines[-1].agreement, flush=True)
    if not quick:
        REPORT.write_text(report(lines), "utf-8")
    certified = sum(
        all(r.status == "certified" for r in (line.result, *line.others)) for line in lines
    )
    is_met = certified >= len(lines) * LEAST_CERTIFIED / len(paths)
    is_met &= quick or median_ratio(lines) <= 1
    sys.exit(int(not is_met or any(line.agreement == "disagree" for line in lines)))


if __name__ == "__main__":
    main()
