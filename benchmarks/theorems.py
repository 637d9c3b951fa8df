"""`theorem` on methods with a known bound: the time, and the bound over the worst case at n = 20.

    python benchmarks/theorems.py

The exit code is 1 if a bound is missing, is more than 3 times the worst case, or is below the worst
case at some n up to 30.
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
        cells, proved = [name], []
        for claim in (f"1.02*{known}", None):
            start = time.perf_counter()
            if not (found := pc.theorem(method, cls, claim=claim)):
                return False
            cells += [
                f"`{known if claim else found.formula}`",
                f"{time.perf_counter() - start:.1f} s",
            ]
            proved.append(found)
        results = {n: pc.certify(method, cls, n) for n in range(1, 31)}
        worst = {n: result.lower or result.relaxed_lower or 0 for n, result in results.items()}
        ratio = found.bound(20) / worst[20]
        is_met &= ratio <= 3 and all(
            0 < worst[n] <= each.bound(n) for n in worst for each in proved
        )
        print(f"| {' | '.join(cells)} | {float(ratio):.2f} |", flush=True)
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
