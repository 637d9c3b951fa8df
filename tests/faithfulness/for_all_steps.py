"""Holding theorems and rates of random steps against plain NumPy runs, and against `certify`.

    python tests/faithfulness/for_all_steps.py COUNT [FIRST_SEED]

tries so many seeds, and prints each fault and a tally.
"""

import collections
import random
import sys
import warnings
from contextlib import suppress
from dataclasses import replace
from types import SimpleNamespace

from faithfulness import _member_and_start, _observed
from members import is_operator, random_class
from programs import Question, _moves

import pepcert as pc

MEMBERS = 8
RUN, CERTIFIED = (1, 2, 5, 12), (1, 2, 4)


def random_step(seed):
    rng = random.Random(seed)
    moves = _moves(rng, cls := random_class(rng))
    name = rng.choice(sorted(moves.keys() & _IN_ONE_STEP))
    rule = rng.choice(["none", "none", "constant", "growing", "anchor"])
    move = moves[name]

    def varying(f, x, other, *, k):
        if rule == "anchor":
            return (other + (k + 1) * move(f, x)) / (k + 2), other
        return move(f, x + (0.3 if rule == "constant" else k / (k + 3)) * (x - other)), x

    method = pc.stationary(lambda f, x: move(f, x)) if rule == "none" else pc.stepwise(varying)
    names = ["distance2", "gradient2", *["gap"] * 3 * (not is_operator(cls))]
    metric = rng.choice(["", "", "min-"]) + rng.choice(names)
    initial = rng.choice(["distance2", "distance2", *names])
    words = f"{name} with the momentum {rule}"
    return Question(seed, words, method, cls, 1, {}, {metric: 1}, initial, rng.choice([1, 25]))


_IN_ONE_STEP = {
    *("gradient", "gradient, again", "two gradients", "forward-backward", "prox", "prox, gradient"),
    *(
        "noise",
        "compression",
        "project",
        "apply",
        "average",
        "forward",
        "extragradient",
        "resolvent",
    ),
    "backward-forward",
}


def examine(seed):
    """What was proved of this seed's step, and the faults found."""
    q, proved, faults = random_step(seed), [], []
    (metric,) = q.metric
    with warnings.catch_warnings(action="ignore"), suppress(pc.InputError):
        options = {"metric": metric, "initial": q.initial, "initial_bound": q.bound}
        if found := pc.theorem(q.method, q.cls, time_limit=4, **options):
            proved.append("theorem")
            faults += _breaches(q, found.bound)
        q = replace(q, initial=(last := metric.removeprefix("min-")), metric={last: 1})
        rate = pc.rate(q.method, q.cls, metric=last, tolerance=1e-3, window=1, sublinear=False)
        if rate.status == "certified" and "s*" not in rate.bound:
            proved.append("rate")
            faults += _breaches(q, lambda n: q.bound * (rate.constant * rate.rate**n) ** 2)
    return proved, [f"{q}: {fault}" for fault in faults]


def _breaches(q, bound):
    rng, unassuming = random.Random(q.seed), SimpleNamespace(notes=())
    for start in filter(None, (_member_and_start(q, rng) for _ in range(MEMBERS))):
        for n in RUN:
            seen = _observed(replace(q, n=n), unassuming, *start)
            if seen is not None and not seen <= float(bound(n)) * (1 + 1e-7) + 1e-9:
                yield f"at n = {n} a run reaches {seen:.6g}, above {float(bound(n)):.6g}"
    for n in CERTIFIED:
        options = {"metric": q.metric, "initial": q.initial, "initial_bound": q.bound}
        worst = pc.certify(q.method, q.cls, n, **options)
        if worst.status == "unbounded" or (worst.lower or 0) > bound(n):
            yield f"at n = {n} the bound {float(bound(n)):.6g} is below the worst case: {worst}"


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    tally = collections.Counter()
    for proved, faults in map(examine, range(first, first + count)):
        tally.update([*proved, *["FAULTY"] * bool(faults)])
        print(*(f"{fault}\n" for fault in faults[:1]), sep="", end="", flush=True)
    print(dict(tally))
    sys.exit(bool(tally["FAULTY"]))
