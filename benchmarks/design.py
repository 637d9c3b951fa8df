"""Designed methods against the best ones known: python benchmarks/design.py [PART ...]

The parts are schedules, nonconvex, tuning and momentum; by default all. Times are CPU seconds.
Exits 1 if a design falls short.
"""

import itertools
import math
import sys
import time
from fractions import Fraction

import pepcert as pc

# Taylor and Drori's optimal methods for mu = 0.1, to the four decimals that they print.
TAYLOR_DRORI = {
    ("distance2", "distance2"): (0.6694, 0.3769, 0.1932, 0.0944, 0.0451),
    ("gap", "distance2"): (0.1061, 0.0418, 0.0189, 0.0089, 0.0042),
    ("gap", "gap"): (0.6694, 0.3554),
}
# The h that solves 1/(2 n h + 1) = (1 - h)^(2n), and its worst case.
CONSTANT_STEPS = (2, 1.605830, 0.06735532), (5, 1.747054, 0.02707013), (10, 1.834053, 0.01326926)
STRONG, PLANE = pc.SmoothStronglyConvex(0.1), "0 < alpha <= 4, 0 <= beta < 1"
GRID = {
    "alpha": [Fraction(4 * k, 30) for k in range(1, 31)],
    "beta": [Fraction(k, 30) for k in range(30)],
}
THEOREMS = (
    (pc.Nonexpansive(), "4/(n + 1)**2"),
    (pc.Monotone(), "n**(-2)"),
    (pc.SmoothConvex(), "1/(2*theta(n)**2)"),
)


def best_schedule(n):
    """The bound of Zhang and Jiang's concatenated schedules."""
    S, T = [0.0], [0.0]
    for _ in range(n):
        pairs = list(zip(S, S[::-1], T[::-1], strict=True))
        S.append(
            max(
                (x + y + math.sqrt((x + y + 2) ** 2 + 4 * (x + 1) * (y + 1))) / 2
                for x, y, _ in pairs
            )
        )
        T.append(
            max(
                x + t + (3 - 2 * t + math.sqrt((2 * t + 1) * (2 * t + 8 * x + 9))) / 4
                for x, _, t in pairs
            )
        )
    return 1 / (4 * T[-1] + 2)


def timed(*arguments, **options):
    start = time.process_time()
    return pc.design(*arguments, **options), time.process_time() - start


def schedules():
    print("| n | gradient steps | over the best known | time | full memory | over OGM | time |")
    print("|---" * 7 + "|")
    for n in range(1, 11):
        plain, plain_time = timed(pc.SmoothConvex(), n)
        full, full_time = timed(pc.SmoothConvex(), n, family="full-memory")
        excess = plain.upper / best_schedule(n) - 1, full.upper / full.class_lower - 1
        left = f"{float(plain.upper):.9f} | {excess[0]:.0e} | {plain_time:.0f} s"
        right = f"{float(full.upper):.9f} | {excess[1]:.0e} | {full_time:.0f} s"
        print(f"| {n} | {left} | {right} |", flush=True)
        yield excess[0] <= (1e-4 if n <= 5 else 1e-2) and excess[1] <= 1e-4
    for (metric, initial), values in TAYLOR_DRORI.items():
        options = {"family": "full-memory", "metric": metric, "initial": initial}
        for n, value in enumerate(values, start=1):
            upper = float(pc.design(pc.SmoothStronglyConvex(0.1), n, **options).upper)
            print(f"mu = 0.1, {metric} from {initial}, n = {n}: {upper:.6f} against {value}")
            yield abs(upper - value) < 1e-4


def nonconvex():
    """Against the constant step 2/sqrt(3) of Abbaszadehpeivasti, de Klerk and Zamani."""
    for n in range(1, 9):
        found, seconds = timed(pc.Smooth(), n, metric="min-gradient2", initial="gap")
        excess = found.upper * (8 * n + 3 * math.sqrt(3)) / (6 * math.sqrt(3)) - 1
        print(f"nonconvex, n = {n}: {excess:.0e} over, {found.optimality}, {seconds:.0f} s")
        yield excess <= 1e-7


def tuning():
    for n, h, value in CONSTANT_STEPS:
        found, seconds = timed(pc.SmoothConvex(), n, family=pc.methods.gd, ranges="0 < h < 2")
        tuned, upper = float(found.params["h"]), float(found.upper)
        print(f"gradient descent, n = {n}: h = {tuned:.6f}, {upper:.8f}, {seconds:.1f} s")
        yield abs(tuned - h) < 1e-6 and abs(upper - value) < 1e-8
    for n in (5, 10):
        found, seconds = timed(STRONG, n, family=pc.methods.heavy_ball, ranges=PLANE)
        start = time.process_time()
        cells = (
            pc.certify(pc.methods.heavy_ball, STRONG, n, params={"alpha": alpha, "beta": beta})
            for alpha, beta in itertools.product(*GRID.values())
        )
        best = min(cell.upper or math.inf for cell in cells)
        share = seconds / (time.process_time() - start)
        values = f"{float(found.upper):.6g} against the grid's {float(best):.6g}"
        print(f"heavy ball, n = {n}: {values}, in {seconds:.1f} s, {share:.3f} of its cost")
        yield found.upper <= best and share <= 0.1


def momentum():
    for cls, formula in THEOREMS:
        found, seconds = timed(cls, 5, family="momentum")
        proved = str(found.theorem.formula) if found.theorem else None
        print(f"{cls}: {proved} in {seconds:.0f} s\n{found.recursion}")
        yield proved == formula


if __name__ == "__main__":
    parts = {part.__name__: part for part in (schedules, nonconvex, tuning, momentum)}
    pc.design(pc.SmoothConvex(), 1, family=pc.methods.gd, ranges="1 < h < 2")  # For the imports.
    met = [each for name in sys.argv[1:] or parts for each in parts[name]()]
    sys.exit(not all(met))
