"""Time pepcert and PEPit on the same problems in one run: python benchmarks/against_pepit.py

pepcert's time covers tracing, solving and the exact check of both bounds. PEPit gets the faster of
SCS and Clarabel. Imports are excluded on both sides. Exits 1 if a target is missed.
"""

import argparse
import contextlib
import io
import math
import multiprocessing
import random
import sys
import time
import warnings
from functools import partial
from types import SimpleNamespace

import cvxpy
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction, SmoothStronglyConvexFunction

import pepcert as pc
from pepcert.methods import fgm, gd, heavy_ball, ogm

SOLVERS = ("SCS", "CLARABEL")


def random_momentum(f, x0, n, *, seed):
    draw, x, previous = random.Random(seed), x0, x0
    for _ in range(n):
        alpha, beta = draw.uniform(0.5, 1.5), draw.uniform(0, 0.6)
        x, previous = x - alpha / f.L * f.grad(x) + beta * (x - previous), x
        yield x


SMOOTH = {"gd": gd, "fgm": fgm, "ogm": ogm}
# The name, the method, mu, n, and the least ratio.
LARGE = (
    *((name, method, 0, 50, 80) for name, method in SMOOTH.items()),
    ("heavy ball", heavy_ball, 0.1, 50, 10),
    *(
        (f"random momentum, seed {seed}", partial(random_momentum, seed=seed), mu, 50, 10)
        for seed, mu in enumerate((0, 0.1, 0.01))
    ),
    ("silver steps", partial(gd, h="silver"), 0, 63, 10),
)


def with_pepit(method, mu, n, solver):
    """The same method function, on PEPit's points."""
    problem = PEP()
    if mu:
        function = problem.declare_function(SmoothStronglyConvexFunction, mu=mu, L=1)
    else:
        function = problem.declare_function(SmoothConvexFunction, L=1)
    x_star, x0 = function.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x0 - x_star) ** 2 <= 1)
    *_, x = method(SimpleNamespace(L=1, mu=mu, grad=function.gradient), x0, n)
    problem.set_performance_metric(function(x) - function(x_star))
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        return problem.solve(solver=solver, verbose=0)


def with_pepcert(method, mu, n):
    result = pc.certify(method, pc.SmoothStronglyConvex(mu), n)
    if not result.tight:
        sys.exit(f"n = {n} is not tight:\n{result}")
    return float(result.upper)


def best_time(repeats, tool, *problem):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = tool(*problem)
        times.append(time.perf_counter() - start)
    return min(times), answer


def fastest_pepit(patience, *problem):
    """Its time, value and solver. A solver is stopped once it is slower than the best so far."""
    best = patience, None, "neither"
    for solver in SOLVERS:
        with multiprocessing.Pool(1) as pool:
            pool.apply(with_pepit, (gd, 0, 1, solver))
            waiting = pool.apply_async(best_time, (1, with_pepit, *problem, solver))
            with contextlib.suppress(multiprocessing.TimeoutError, cvxpy.SolverError):
                best = (*waiting.get(best[0]), solver)
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patience", type=float, default=40, help="seconds that PEPit is given")
    patience, missed = parser.parse_args().patience, False
    print("| method | mu | n | PEPit | solver | pepcert | ratio | PEPit's value | upper |")
    print("|---" * 9 + "|")
    for name, method, mu, n, target in LARGE:
        own, upper = best_time(3, with_pepcert, method, mu, n)
        peer, value, solver = fastest_pepit(patience, method, mu, n)
        missed |= peer / own < target
        over, shown = ("over ", "") if value is None else ("", f"{value:.6e}")
        times = f"{over}{peer:.1f} s | {solver} | {own:.2f} s | {over}{math.floor(peer / own)}x"
        print(f"| {name} | {mu} | {n} | {times} | {shown} | {upper:.6e} |", flush=True)

    print("\n| ratio at n = | 1 | 2 | 3 | 4 | 5 |\n" + "|---" * 6 + "|")
    for name, method in SMOOTH.items():
        ratios = [
            min(best_time(10, with_pepit, method, 0, n, solver)[0] for solver in SOLVERS)
            / best_time(10, with_pepcert, method, 0, n)[0]
            for n in range(1, 6)
        ]
        missed |= min(ratios) < 1
        print(f"| {name} | {' | '.join(f'{ratio:.1f}' for ratio in ratios)} |", flush=True)
    sys.exit(int(missed))


if __name__ == "__main__":
    main()
