"""How long each verb takes with `time_limit=2`, on a problem that would take minutes.

Give the names of some cases to run only those. The CPU seconds are this process's own.
"""

import sys
import time

import numpy as np

import pepcert as pc
from pepcert import methods as m

CONVEX, STRONG = pc.SmoothConvex(), pc.SmoothStronglyConvex(mu=0.001)
GRID = {"alpha": np.linspace(0.1, 3, 40), "beta": np.linspace(0, 0.9, 40)}
CASES = {
    "certify-150": (pc.certify, (m.heavy_ball, STRONG, 150), {}),
    "certify-500": (pc.certify, (m.heavy_ball, STRONG, 500), {}),
    "certify-3000": (pc.certify, (m.fgm, CONVEX, 3000), {}),
    "certify-20000": (pc.certify, (m.gd, CONVEX, 20_000), {}),
    "clarabel": (pc.certify, (m.heavy_ball, STRONG, 80), {"solver": "clarabel"}),
    "scs": (pc.certify, (m.heavy_ball, STRONG, 80), {"solver": "scs"}),
    "check_claim": (pc.check_claim, (m.heavy_ball, STRONG, range(40, 200), "1/n"), {}),
    "sweep": (pc.sweep, (m.heavy_ball, STRONG, {"n": range(1, 200)}), {"jobs": 2}),
    "sweep-1": (pc.sweep, (m.heavy_ball, STRONG, {"n": range(60, 200)}), {"jobs": 1}),
    "rate": (pc.rate, (m.heavy_ball, STRONG), {"ranges": "0 < alpha < 1, 0 < beta < 1"}),
    "rate_map": (pc.rate_map, (m.heavy_ball, STRONG, GRID), {"jobs": 2}),
    "theorem": (pc.theorem, (m.heavy_ball, CONVEX), {"ranges": "0 < alpha < 1, 0 < beta < 1"}),
    "guess_formula": (pc.guess_formula, (m.heavy_ball, STRONG), {}),
    "design": (pc.design, (CONVEX, 25), {}),
    "design-memory": (pc.design, (STRONG, 25), {"family": "full-memory"}),
    "design-momentum": (pc.design, (CONVEX, 20), {"family": "momentum"}),
    "tune": (pc.design, (STRONG, 20), {"family": m.heavy_ball, "ranges": "0 < beta < 1"}),
    "compare": (
        pc.compare,
        ([m.gd, m.fgm, m.heavy_ball], pc.problems.huber(), 2000),
        {},
    ),
    "audit": (pc.audit, (), {}),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        verb, given, named = CASES[name]
        wall, cpu = time.monotonic(), time.process_time()
        status = verb(*given, **named, time_limit=2).status
        wall, cpu = time.monotonic() - wall, time.process_time() - cpu
        print(f"{name:16} {wall:5.1f} s, {cpu:4.1f} s of CPU: {status}", flush=True)
