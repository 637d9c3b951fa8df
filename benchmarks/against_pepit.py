"""Time pepcert and PEPit on the same problems in one run: python benchmarks/against_pepit.py

pepcert's time covers tracing, solving and the exact check of both bounds. Imports are excluded on
both sides. Exits 1 if a target is missed.
"""

import argparse
import contextlib
import io
import os
import subprocess
import sys
import time
import warnings
from types import SimpleNamespace

from PEPit import PEP
from PEPit.functions import SmoothConvexFunction, SmoothStronglyConvexFunction

import pepcert as pc
from pepcert.methods import CATALOGUE

SPEED_UP = 5
MEGABYTES = 1000
TARGETS = ("gd", "fgm", "ogm")


def with_pepit(name, mu, n, solver):
    """The same method function, on PEPit's points."""
    problem = PEP()
    if mu:
        function = problem.declare_function(SmoothStronglyConvexFunction, mu=mu, L=1)
    else:
        function = problem.declare_function(SmoothConvexFunction, L=1)
    x_star, x0 = function.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x0 - x_star) ** 2 <= 1)
    *_, x = CATALOGUE[name].method(SimpleNamespace(L=1, mu=mu, grad=function.gradient), x0, n)
    problem.set_performance_metric(function(x) - function(x_star))
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        return problem.solve(solver=solver, verbose=0)


def with_pepcert(name, mu, n, solver):
    result = pc.certify(CATALOGUE[name].method, pc.SmoothStronglyConvex(mu), n, solver=solver)
    if not result.tight:
        sys.exit(f"{name} at n = {n} is not tight:\n{result}")
    return result


def best_time(repeats, tool, *problem):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = tool(*problem)
        times.append(time.perf_counter() - start)
    return min(times), answer


def peak_megabytes(name, n):
    command = [sys.executable, "-m", "pepcert", "certify", name, "-n", str(n)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    if "(tight)" not in output:
        sys.exit(f"{name} at n = {n} is not tight:\n{output}")
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many is reported")
    repeats = parser.parse_args().repeats
    missed = False
    # A child starts from its parent's peak, so memory is measured before this process grows.
    print("| method | n | peak memory of `pepcert certify` |\n|---|---|---|")
    for name in TARGETS:
        megabytes = peak_megabytes(name, 100)
        missed |= megabytes >= MEGABYTES
        print(f"| {name} | 100 | {megabytes:.0f} MB |", flush=True)

    for tool, solver in ((with_pepit, "SCS"), (with_pepcert, None), (with_pepcert, "scs")):
        tool("gd", 0, 2, solver)
    print("\n| method | mu | n | PEPit | pepcert | ratio | SCS | ratio | PEPit's value | upper |")
    print("|---" * 10 + "|")
    for name, mu, n in [*((name, 0, 40) for name in TARGETS), ("heavy-ball", 0.1, 50)]:
        peer, value = best_time(repeats, with_pepit, name, mu, n, "SCS")
        own, result = best_time(repeats, with_pepcert, name, mu, n, None)
        through_scs = "| |"
        if name in TARGETS:
            missed |= peer / own < SPEED_UP
            scs, _ = best_time(repeats, with_pepcert, name, mu, n, "scs")
            through_scs = f"{scs:.2f} s | {peer / scs:.1f}x |"
        times = f"{peer:.1f} s | {own:.2f} s | {peer / own:.0f}x | {through_scs}"
        values = f"{value:.6e} | {float(result.upper):.6e}"
        print(f"| {name} | {mu} | {n} | {times} {values} |", flush=True)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
