"""Holding what `compare` says of random methods, adaptive ones above all, against plain runs.

    python tests/faithfulness/comparisons.py COUNT [FIRST_SEED]

tries so many valid cases, and prints each fault, the faults by kind, and a tally.
"""

import random
import warnings
from contextlib import suppress
from dataclasses import replace

from faithfulness import _certify, _iterates, _member_and_start, _observed, as_objective, is_above
from findings import Fault, report
from members import is_operator, random_class, terms_of
from oracles import Course, OnMember
from profiles import Unusable
from programs import Question, random_question

import pepcert as pc


def examine(seed):
    """What was checked for this seed, and the faults found; None if it is not valid."""
    rng = random.Random(seed)
    q = _adaptive_question(seed, rng) if seed % 2 else random_question(seed)
    q = replace(q, metric={next(iter(q.metric)): 1}, initial="distance2")
    if is_operator(q.cls) or "divergence" in q.metric or not (start := _member_and_start(q, rng)):
        return None
    with warnings.catch_warnings(action="ignore"):
        try:
            (metric,), objective = q.metric, as_objective(q.cls, *start)
            options = {"metric": metric, "params": q.params, "horizons": []}
            (curve,) = pc.compare(q.method, objective, q.n, **options).curves
        except (pc.InputError, Unusable):
            return None
        row, checked = curve.rows[-1], []
        if row.result is None or row.n != q.n:
            return ["no bound applies"], []
        q = replace(q, bound=curve.initial_bound)
        faults = [Fault(q, text) for text in _faults(q, curve, *start, checked)]
    return [f"{'adaptive' if curve.adaptive else 'fixed'}: {c}" for c in checked], faults


def _faults(q, curve, member, x0, checked):
    row, choices = curve.rows[-1], None
    checked.append(row.result.status)
    if curve.adaptive:
        try:
            _iterates(q, OnMember(q.cls, member.terms, course := Course(), member), course, x0)
        except (Unusable, pc.StopRun):
            return
        choices = course.choices
    # With noise, a plain run makes other choices than those that the bound is for.
    is_same_run = not (curve.adaptive and "noisy" in q.words)
    if is_same_run and (seen := _observed(q, row.result, member, x0)) is not None:
        if row.result.status == "infeasible":
            yield "it is called infeasible, but there is a run"
        if row.upper is not None:
            checked += ["held against a run", *["step2"] * ("step2" in q.metric)]
            if is_above(seen, row.upper):
                yield f"a run reaches {seen:.6g}, above {float(row.upper):.6g}"
    if row.result.status == "unbounded":
        with suppress(pc.InputError):
            if (upper := _certify(q, choices).upper) is not None:
                yield f"it is called unbounded, but certify proves {float(upper):.6g}"
    # The bound of an adaptive run holds on a part of the class only.
    if row.class_lower is not None and row.upper is not None and not curve.adaptive:
        checked.append("class_lower")
        if is_above(row.class_lower, row.upper):
            yield f"class_lower is {row.class_lower:.6g}, above {float(row.upper):.6g}"


def _adaptive_question(seed, rng):
    cls = random_class(rng)
    rule, way = rng.choice(sorted(_SEARCHES)), rng.choice([*["returned"] * 2, *_SIDE_EFFECTS])
    first, momentum = rng.choice([0.25, 2, 16]), rng.choice([0, 0, 0.25])
    is_tested, splits = rng.random() < 0.8, len(terms_of(cls)) > 1 and rng.random() < 0.6

    def iterates(F, x0, n):
        f, x, previous, kept = F.parts[0] if splits else F, x0, x0, {"h": first, "searches": 0}

        def search():
            h = _SEARCHES[rule](f, y, kept["h"])
            kept["searches"] += 1
            if way != "returned":
                kept["h"] = h
            if way == "moves the point":
                kept["y"] = y - h * f.grad(y)
            return kept["searches"] if way == "only kept" else h

        for _ in range(n):
            kept["y"] = y = x + momentum * (x - previous)
            chosen = F.choose(search)
            h, y = kept["h"] if way == "only kept" else chosen, kept["y"]
            g = f.grad(y)
            if is_tested and rule == "backtracking":
                F.require(f.value(y - h * g), f.value(y) - h / 2 * (g @ g), "sufficient decrease")
            x, previous = F.parts[1].prox(y - h * g, h) if splits else y - h * g, x
            yield x

    def last(F, x0, n):
        *_, x = x0, *iterates(F, x0, n)
        return x

    method = rng.choice([iterates, iterates, last])
    words = f"{method.__name__} of {rule} from {first}, {way}, with the momentum {momentum}"
    words += f", {is_tested=}, {splits=}"
    metric = {rng.choice(["gap", "gap", "distance2", "gradient2"]): 1}
    n, bound = rng.choice([1, 2, 3]), rng.choice([1, 25])
    return Question(seed, words, method, cls, n, {}, metric, "distance2", bound)


def _backtracking(f, x, h):
    g = f.grad(x)
    for _ in range(12):
        if f.value(x - h * g) <= f.value(x) - h / 2 * (g @ g):
            return h
        h /= 2
    raise pc.StopRun("no step is short enough")


def _normalizing(f, x, h):
    g = f.grad(x)
    return round(h / (1 + float(g @ g) ** 0.5), 3) + 0.001


def _best_of_three(f, x, h):
    g = f.grad(x)
    return min([h / 4, h, 2 * h], key=lambda each: f.value(x - each * g))


#: From f, a point and a first guess to a step size.
_SEARCHES = {"backtracking": _backtracking, "normalizing": _normalizing, "trials": _best_of_three}
#: What a search may do besides returning its step size. The first changes later searches only.
_SIDE_EFFECTS = ("returned and kept", "only kept", "moves the point")

if __name__ == "__main__":
    report(examine)
