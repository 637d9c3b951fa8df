"""`theorem` on methods with a known bound: the time, and the bound over the worst case at n = 20.

    python benchmarks/theorems.py

The exit code is 1 if a bound is missing, or is more than 3 times the worst case.
"""

import runpy
import sys
import time
from pathlib import Path

import pepcert as pc

CLASSICS = runpy.run_path(str(Path(__file__).parents[1] / "tests/theorems/classics.py"))["CLASSICS"]


def main() -> bool:
    print("| method | claim, plus 2% | time | found with no hint | time | over the worst case |")
    print("|---|---|---|---|---|---|")
    is_met = True
    for name, (method, cls, known) in CLASSICS.items():
        cells = [name]
        for claim in (f"1.02*{known}", None):
            start = time.perf_counter()
            if not (found := pc.theorem(method, cls, claim=claim)):
                return False
            cells += [
                f"`{known if claim else found.formula}`",
                f"{time.perf_counter() - start:.1f} s",
            ]
        worst = pc.certify(method, cls, 20)
        ratio = found.bound(20) / (worst.lower or worst.relaxed_lower or 0)
        is_met &= ratio <= 3
        print(f"| {' | '.join(cells)} | {float(ratio):.2f} |", flush=True)
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
