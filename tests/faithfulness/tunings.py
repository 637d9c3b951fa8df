"""Holding the bound of a tuned random method against plain runs with the tuned parameter.

    python tests/faithfulness/tunings.py COUNT [FIRST_SEED]

tries so many valid cases, and prints each fault, the faults by kind, and a tally.
"""

import random
import warnings
from collections.abc import Iterator
from dataclasses import replace

from faithfulness import (
    MEMBERS,
    _certify,
    _member_and_start,
    _observed,
    _settings,
    _with_choices,
    is_above,
)
from findings import Fault, report
from members import as_asked
from programs import random_question

import pepcert as pc

SECONDS = 30


def examine(seed):
    """What was checked for this seed, and the faults found; None if it is not valid."""
    q, rng = _with_a_parameter(random_question(seed)), random.Random(seed)
    with warnings.catch_warnings(action="ignore"):
        starts = list(filter(None, (_member_and_start(q, rng) for _ in range(MEMBERS))))
        try:
            q, choices, starts = _with_choices(q, starts)
            untuned = _certify(q, choices)
        except pc.InputError:
            return None
        if untuned.upper is None or any("NumPy" in note for note in untuned.notes):
            return None
        options = {"metric": q.metric, "initial": q.initial, "initial_bound": q.bound}
        options |= {"params": q.params, "choices": choices, "ranges": "0 <= share <= 1"}
        found = pc.design(as_asked(q.cls), q.n, family=q.method, **options)
        q = replace(q, params=found.params | {"share": float(found.params["share"])})
        runs = (_observed(q, found.result, *start) for start in starts)
        observed = [value for value in runs if value is not None]
    faults = []
    if found.upper is None or found.upper > untuned.upper * (1 + 1e-5) + 1e-9:
        faults.append(f"tuning is worse than the middle of its range, {float(untuned.upper):.6g}")
    elif observed and is_above(max(observed), found.upper):
        faults.append(f"a run reaches {max(observed):.6g}, above {float(found.upper):.6g}")
    checked = ["held against runs", *_settings(q)] if observed else ["no run applies"]
    return checked, [Fault(q, fault) for fault in faults]


def _with_a_parameter(q):
    """The output is moved a share of the way from the start to the method's own."""

    def shortened(f, x0, n, *, share, **params):
        start = x0 + 0 * x0  # The method may change x0 in place.
        outcome = q.method(f, x0, n, **params)
        *_, x = outcome if isinstance(outcome, Iterator) else [outcome]
        return (1 - share) * start + share * x

    params = q.params | {"share": 0.5}
    return replace(q, words=f"a share of {q.words}", method=shortened, params=params)


if __name__ == "__main__":
    report(examine, SECONDS)
