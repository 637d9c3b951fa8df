"""Thousands of steps, in units of PEPit's time T for gradient descent at n = 50.

    python benchmarks/long_horizons.py [closed] [settings] [compare] [checks]

Each solve runs in a new process, and imports are not timed. AutoLyap is timed if it is installed
(pip install autolyap). `checks` needs this repository's history. Exits 1 if a target is missed.
"""

import importlib.util
import json
import multiprocessing
import os
import random
import resource
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

from against_pepit import fastest_pepit

import pepcert as pc
from pepcert import methods
from pepcert.model import network, noise
from pepcert.sdp import search

SMOOTH, QUARTER = pc.SmoothConvex(), Fraction(1, 4)
AGENTS = {"agent": pc.SmoothStronglyConvex(0.1), "heterogeneity": 1}
CLOSED = {
    "GD": (methods.gd, SMOOTH),
    "FGM": (methods.fgm, SMOOTH),
    "OGM": (methods.ogm, SMOOTH),
    "FISTA": (methods.fista, SMOOTH + pc.Convex()),
    "Halpern": (methods.halpern, pc.Nonexpansive()),
}
SETTINGS = {
    "heavy ball, mu = 0.001": (methods.heavy_ball, pc.SmoothStronglyConvex(0.001)),
    "SGD": (methods.stochastic_gradient, SMOOTH),
    "decentralised, two agents": (
        methods.decentralized_gd,
        pc.Network(mixing=[[1 - QUARTER, QUARTER], [QUARTER, 1 - QUARTER]], **AGENTS),
    ),
    "decentralised, any number": (
        methods.decentralized_gd,
        pc.Network(spectrum=(-2 * QUARTER, 2 * QUARTER), **AGENTS),
    ),
}
#: The last release whose checker multiplied the steps out.
EARLIER = "8ec3cac"
VERDICTS = """
import pathlib, sys, pepcert
print(*(int(pepcert.verify(f).valid) for f in sorted(pathlib.Path(sys.argv[1]).iterdir())))
"""


def apart(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def timed(work):
    start, answer = time.perf_counter(), work()
    return time.perf_counter() - start, answer


def certified(name, n):
    """The seconds to certify and to verify, the bound, the width, and megabytes of both kinds."""
    method, cls = (CLOSED | SETTINGS)[name]
    pc.certify(method, cls, 2)
    seconds, result = timed(lambda: pc.certify(method, cls, n))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    with tempfile.TemporaryDirectory() as folder:
        result.certificate.save(file := Path(folder) / "long.json")
        verifying, verdict = timed(lambda: pc.verify(file))
        assert verdict.upper == result.upper
        sizes = peak / (2**20 if sys.platform == "darwin" else 2**10), file.stat().st_size / 1e6
    return seconds, verifying, float(result.upper), result.width, *sizes


def with_autolyap(n):
    from autolyap import IterationDependent, SolverOptions
    from autolyap.algorithms import OptimizedGradientMethod
    from autolyap.problemclass import InclusionProblem, SmoothConvex

    def bound(n):
        method = OptimizedGradientMethod(L=1, K=n)
        Q_0, q_0 = IterationDependent.get_parameters_distance_to_solution(method, 0)
        Q_n, q_n = IterationDependent.get_parameters_function_value_suboptimality(method, n)
        options = SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL")
        problem = InclusionProblem([SmoothConvex(1)])
        search = IterationDependent.search_lyapunov
        return search(problem, method, n, Q_0, Q_n, q_0, q_n, options, verbosity=0)["c_K"]

    bound(2)
    return timed(lambda: bound(n))


def closed(T):
    print("| method | n | certify | in T | verify | width | peak memory | file |")
    print("|---" * 8 + "|")
    first = {}
    for name in CLOSED:
        for n, most_width in ((1000, 1e-5), (10_000, 1e-4)):
            seconds, verifying, upper, width, peak, size = apart(certified, name, n)
            times = f"{seconds:.1f} s | {seconds / T:.2f} | {verifying:.1f} s"
            print(f"| {name} | {n:,} | {times} | {width:.0e} | {peak:,.0f} MB | {size:.1f} MB |")
            limit = 15 * first[name][0] if name in first else T
            first.setdefault(name, (seconds, upper))
            yield seconds <= limit and width <= most_width and peak < 1500
    if importlib.util.find_spec("autolyap"):
        (seconds, value), (own, upper) = apart(with_autolyap, 1000), first["OGM"]
        print(f"\nAutoLyap, OGM at n = 1,000: {seconds:.1f} s, {seconds / own:.1f} times ours.")
        print(f"Its value is {value:.4e}, and ours {upper:.4e}.")
        yield seconds >= 3 * own


def over_all_pairs(name, n):
    whole = pc.certify(*SETTINGS[name], n, time_limit=60)
    # The statement is then written and solved as a long one is.
    search._LONG, search._may_hold_all = {True: 0}, lambda _: False
    noise._FEW = network._ALL_PAIRS = 0
    return float(pc.certify(*SETTINGS[name], n).upper / whole.upper), whole.width


def settings(T):
    print(
        "| method | certify, n = 1,000 | in T | bound | at n = 20, over the bound from all pairs |"
    )
    print("|---" * 5 + "|")
    for name in SETTINGS:
        seconds, _, upper, *_ = apart(certified, name, 1000)
        ratio, width = apart(over_all_pairs, name, 20)
        note = "" if width is not None and width <= 1e-6 else ", which did not close"
        print(f"| {name} | {seconds:.1f} s | {seconds / T:.1f} | {upper:.4g} | {ratio:.4f}{note} |")
        yield seconds <= 5 * T


def compare(T):
    problem = pc.problems.dataset("breast-cancer", mu=1e-3, standardize=True)
    three = [methods.gd, methods.fgm, methods.heavy_ball]
    seconds, found = timed(lambda: pc.compare(three, problem, 2000))
    least = min(sum(row.upper is not None for row in curve.rows) for curve in found.curves)
    print(f"compare: {seconds:.0f} s, or {seconds / T:.1f} T, with {least} bounds for each method")
    yield seconds <= 10 * T and least >= 30


def spoilt(document, draw):
    """With one multiplier or one step moved by 1e-14 to 0.1 of itself. The values still cancel."""
    document, factor = (
        json.loads(json.dumps(document)),
        1 + Fraction(draw.choice((-1, 1)), 10 ** draw.randint(1, 14)),
    )
    weights, kind = document["multipliers"], draw.randrange(3)
    if kind == 0:
        weights["constraints"][-1] = str(Fraction(weights["constraints"][-1]) * factor)
    elif kind == 1:
        step = draw.choice([v["equals"] for v in document["problem"]["vectors"] if "equals" in v])
        step[name] = str(Fraction(step[name := draw.choice(list(step))]) * factor)
    else:
        *place, (i, j, *_), weight = draw.choice([c for c in weights["conditions"] if c[2][1:]])
        for entry in weights["conditions"]:
            if entry[:2] == place and entry[2] in ([i, j], [j, i]):
                entry[3] = str(Fraction(entry[3]) + Fraction(weight) * abs(factor - 1))
    return document | {"upper": "1e9", "lower": None, "witness": None}


def checks(_):
    draw, root = random.Random(0), Path(__file__).parent.parent
    questions = [*CLOSED.values(), *list(SETTINGS.values())[:3]]
    questions += [(methods.subgradient, pc.LipschitzConvex()), (methods.gd, pc.Quadratic())]
    with tempfile.TemporaryDirectory() as scratch:
        files, earlier = Path(scratch) / "files", Path(scratch) / "earlier"
        files.mkdir(), earlier.mkdir()
        for number, (question, n) in enumerate((q, n) for q in questions for n in (2, 4, 7)):
            pc.certify(*question, n, solver="native").certificate.save(
                good := files / f"{number}.json"
            )
            document = json.loads(good.read_text())
            for k in range(100):
                (files / f"{number}-{k}.json").write_text(json.dumps(spoilt(document, draw)))
        archive = subprocess.check_output(["git", "archive", EARLIER, "pepcert"], cwd=root)
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        new, old = (
            subprocess.check_output(
                [sys.executable, "-c", VERDICTS, files], cwd=at, env=os.environ | {"PYTHONPATH": at}
            ).split()
            for at in (str(root), str(earlier))
        )
    differ = sum(a != b for a, b in zip(new, old, strict=True))
    print(f"Of {len(new):,} proofs, {new.count(b'1'):,} are accepted. {differ} verdicts differ.")
    yield not differ


if __name__ == "__main__":
    parts = [
        p for p in (closed, settings, compare, checks) if p.__name__ in sys.argv or not sys.argv[1:]
    ]
    T = fastest_pepit(120, methods.gd, 0, 50)[0] if parts != [checks] else 0
    print(f"T = {T:.1f} s\n")
    sys.exit(int(False in [met for part in parts for met in part(T)]))
