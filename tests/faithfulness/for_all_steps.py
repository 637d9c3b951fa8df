"""Holding theorems, rates, cycles and conjectures of random steps against plain NumPy runs.

    python tests/faithfulness/for_all_steps.py COUNT [FIRST_SEED]

tries so many seeds, and prints each fault, the faults by kind, and a tally.
"""

import functools
import itertools
import math
import random
import re
import warnings
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction

import faithfulness
import numpy as np
import sympy
from faithfulness import (
    MAX_REPLAYS,
    Inconclusive,
    _certify,
    _faults_of_the_witness,
    _member_and_start,
    _observed,
    is_above,
    speaks_of_plain_runs,
)
from findings import Fault, GivenUp, renew_limit, report
from members import as_asked, terms_of
from oracles import OnWitness, every_course
from steps import _points, random_step
from witnesses import Witness, _document, broken_definitions

import pepcert as pc

MEMBERS = 10
RUN, FAR_OUT, CERTIFIED = (1, 2, 3, 6, 12), (30, 200), (1, 2, 4)
#: A search is given up after so many stages, where the likely potentials have been tried.
STAGES = 6
#: A case is also given up after so many seconds of CPU time.
SECONDS = 5


def examine(seed):
    """The statuses that this seed's step got and the checks that were made, and the faults."""
    q, checked, faults = random_step(seed), [], []
    with warnings.catch_warnings(action="ignore"), _global_draws_from(seed):
        try:
            faults += _VERBS[q.verb](q, checked)
        except pc.InputError:
            checked.append("refused")
        except GivenUp:
            checked.append("given up")
    if "held against runs" in checked:
        checked += [f"held: {q.classic}"] * bool(q.classic)
        checked += [f"held over a range of {name}" for name in q.ranges]
    return [f"{q.verb}: {c}" for c in checked], [Fault(q, f"{q.verb}: {f}") for f in faults]


@contextmanager
def _global_draws_from(seed):
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _ask(verb, q, stages=STAGES, **options):
    counter = itertools.count()

    def progress(stage):
        if next(counter) == stages and not q.classic:
            raise GivenUp

    (metric,) = q.metric
    if verb is not pc.rate:
        options = {"initial": q.initial, "initial_bound": q.bound} | options
    if q.ranges:
        options["ranges"] = q.ranges_text
    cls = as_asked(q.cls)
    return verb(q.method, cls, metric=metric, params=q.params, progress=progress, **options)


def _start(q):
    """Now and then, the same start in other words: with one term, each vector rests at x* or 0."""
    is_plain = q.initial == "distance2" and len(terms_of(q.cls)) == 1 and not q.ranges
    if is_plain and q.seed % 4 == 0:
        return {"initial": "state2", "initial_bound": q.copies * q.bound}
    return {}


def _theorem(q, checked):
    found = _ask(pc.theorem, q, **_start(q))
    checked.append(found.status)
    if found.status == "refuted":
        yield "it is refuted without a claim"
    if found.status == "proved":
        yield from _breaches(q, found, found.bound, checked)
        yield from _faults_of_the_formula(q, found)
        if q.classic:  # Its proof has used most of the time.
            return
        with suppress(GivenUp):  # The first stages look for a counterexample.
            again = _ask(pc.theorem, q, stages=3, claim=found.formula, **_start(q))
            if again.status == "refuted" and not q.draws_globally:
                yield f"its own formula is refuted\n{found.formula}: {again.reason}"


def _claim(q, checked):
    """A claim near the worst case of the first step, so that it may go either way."""
    if q.claim:
        yield from _classic_claim(q, checked)
        return
    rng, start = random.Random(q.seed), _start(q)
    size = Fraction(np.clip(float(_enclosure(q, 1)[0]), 0.01, 100)).limit_denominator(100)
    size *= rng.choice([Fraction(9, 10), 2, 4, 16])
    shape, fall = rng.choice(_SHAPES)
    claim = f"{size}*{shape}"
    if q.parameter:  # A factor of 1, if the name is read rightly: the question's names come first.
        name, value = q.parameter
        asked = {"initial": start.get("initial_bound", q.bound)}
        if start.get("initial", q.initial) == "distance2":
            asked["R"] = math.isqrt(q.bound)
        claim = f"{claim}*({name}/{asked.get(name, value)})**2"

    def claimed(n):
        return size * fall(n)

    found = _ask(pc.theorem, q, stages=STAGES + 2, claim=claim, **start)
    checked.append(found.status)
    if found.status == "proved":
        yield from _breaches(q, found, claimed, checked)
        if any(is_above(found.bound(n), claimed(n)) for n in RUN):
            yield f"a weaker formula is proved\n{found.formula} for {claim}"
    if found.status == "refuted":
        yield from _faults_of_a_counterexample(q, found.counterexample, claimed, checked)


def _classic_claim(q, checked):
    def claimed(n, **values):
        """By Python's own arithmetic."""
        there = q.at(values)
        names = {"n": n, "initial": there.bound, "R": there.bound**0.5, **there.params}
        for term in terms_of(there.cls):
            own = getattr(term, "agent", term)
            names |= {key: float(c) for key in ("L", "mu", "D") if (c := getattr(own, key, 0))}
        steps = {"h_k": np.array(values.get("h_k", [])[:n]), "sqrt": math.sqrt}
        return eval(q.claim, names | steps)

    found = _ask(pc.theorem, q, claim=q.claim)
    checked.append(found.status)
    if found.status == "proved":
        yield from _breaches(q, found, claimed, checked)
        yield from _faults_of_the_formula(q, found)
        for values, n in itertools.product(_settings(q), RUN):
            if is_above(found.bound(n, **values), claimed(n, **values)):
                yield f"a weaker formula is proved\n{found.formula}"
    if found.status == "refuted":
        case = found.counterexample
        values = {name: float(Fraction(text)) for name, text in case.setting.items()}
        if not all(low < values[name] <= high for name, (low, high) in q.ranges.items()):
            yield f"the counterexample is outside the ranges\n{values}"
        values |= {"h_k": [values["h_k"]] * case.n} if "h_k" in values else {}
        there = functools.partial(claimed, **values)
        yield from _faults_of_a_counterexample(q.at(values), case, there, checked)


def _settings(q):
    """Points of the ranges: one near the upper ends, and others at random."""
    rng = random.Random(q.seed)

    def value(name, share=None):
        low, high = q.ranges[name]
        if share is None or name[0] != "h":
            share = rng.choice([0.02, rng.uniform(0.1, 0.9), 0.98])
        return round(low + share * (high - low), 3)

    for share in (1, None, None) if q.ranges else (None,):
        yield {
            name: [value(name) for _ in range(max(FAR_OUT))] if "_k" in name else value(name, share)
            for name in q.ranges
        }


def _faults_of_the_formula(q, found):
    """It must give what `bound` gives, unless it has a number of the state in it."""
    for values in _settings(q) if q.ranges or q.classic else ():
        names = {"n": 5, **values, "h_k": np.array(values.get("h_k", [0] * 5)[:5])}
        with suppress(NameError):
            seen = eval(str(found.formula), names | {"sqrt": math.sqrt})
            if np.ndim(seen) == 0 and not math.isclose(seen, found.bound(5, **values)):
                yield f"its formula is not its bound\n{found.formula} at {values}"


_SHAPES = [
    ("1/n", lambda n: Fraction(1, n)),
    ("2/(n + 1)", lambda n: Fraction(2, n + 1)),
    ("4/(n + 1)**2", lambda n: Fraction(4, (n + 1) ** 2)),
    ("(9/10)**n", lambda n: Fraction(9, 10) ** n),
]


def _faults_of_a_counterexample(q, case, claimed, checked):
    if q.draws_globally:  # It speaks of one sequence of draws.
        return
    if case.lower is not None and case.lower <= claimed(case.n):
        yield f"the counterexample at n = {case.n} is within the claim"
    if is_above(case.lower or claimed(case.n), upper := _enclosure(q, case.n)[1]):
        yield f"the counterexample at n = {case.n} is above the certified {float(upper):.6g}"
    if case.result.lower is not None and case.n <= max(CERTIFIED):  # Longer replays fork too much.
        with suppress(Inconclusive):
            asked, rng = replace(q, n=case.n), random.Random(q.seed)
            yield from _faults_of_the_witness(asked, case.result, None, rng)
            checked.append("replayed")


def _rate(q, checked):
    options = {"tolerance": 1e-2, "window": 1, "longest_cycle": 4, "sublinear": q.seed % 4 == 0}
    found = _ask(pc.rate, q, stages=None, **options)
    checked.append(found.status)
    if isinstance(found.certificate, pc.TheoremCertificate) and found.status == "certified":
        yield from _faults_of_a_stated_rate(q, found, checked)
    elif found.status == "certified" and "s*" not in found.bound:  # Else it is of another start.
        yield from _breaches(
            q, found, lambda n: q.bound * (found.constant * found.rate**n) ** 2, checked
        )
    if found.status == "sublinear":
        yield from _faults_of_a_sublinear_bound(q, found, checked)
    if found.status == "cycle" and speaks_of_plain_runs(found):
        with suppress(Inconclusive):
            yield from _faults_of_a_cycle(q, found)
            checked.append("replayed")


def _faults_of_a_stated_rate(q, found, checked):
    """With noise, draws, agents or ranges, the claim is the line that `bound` prints."""
    stated, given = found.bound.split(", if ")[:2]
    if not (q.rest or re.match(r"(\|x_0 - x\*\|\^2|f\(x_0\) - f\(x\*\)) <=", given)):
        return

    def printed(text, n, values):
        """Such as 2 (1 - h/8)^n, with a space for a product."""
        code = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", text.split(" <= ")[1].split(",")[0])
        return eval(code.replace("^", "**"), {"n": n, "sqrt": math.sqrt, **values})

    def bound(n, **values):
        if found.rate is not None and found.constant is not None:
            return q.at(values).bound * (found.constant * found.rate**n) ** 2
        return q.at(values).bound * printed(stated, n, values) / printed(given, n, values)

    with suppress(NameError):  # It is stated in a root.
        yield from _breaches(q, found, bound, checked)


def _faults_of_a_sublinear_bound(q, found, checked):
    """`rate` chooses the question itself, so that is read from the certificate's file."""
    if "opening" in (stated := _document(found.certificate)):
        yield from _faults_of_a_stated_rate(q, found, checked)
        return
    (metric,), (initial,) = stated["metric"], stated["initial"]
    if {metric, initial} <= {"distance2", "gap", "gradient2"}:
        over = {"last": "", "best": "min-", "mean": "mean-"}[stated["over"]]
        bound = float(Fraction(stated["initial_bound"]))
        asked = replace(q, metric={over + metric: 1}, initial=initial, bound=bound)
        yield from _breaches(asked, found, pc.Theorem("proved", found.certificate).bound, checked)


def _faults_of_a_cycle(q, found):
    witness, period = Witness(found.certificate, q.cls, None), found.period
    yield from broken_definitions(None, witness, None)

    def comes_back(course):
        f = OnWitness(q.cls, witness.terms, course, witness)
        method = q.method if len(witness.state) == 1 else _from_state(q, witness.state)
        points = [
            x.copy() for x in _points(method(f, witness.start.copy(), 2 * period, **q.params))
        ]
        if len(points) == 1:  # The method returns its last point.
            return witness.same(points[0], witness.start)
        moves = not all(witness.same(x, points[0]) for x in points)
        return moves and all(map(witness.same, points, points[period:]))

    for count, (_, has_come_back) in enumerate(every_course(comes_back)):
        if has_come_back:
            return
        if count == MAX_REPLAYS:
            raise Inconclusive
    yield f"a plain run does not follow the cycle of period {period}"


def _from_state(q, state):
    """A method can be given only x0. So this is the same one, with its first state exchanged."""
    waiting = [[vector.copy() for vector in state]]

    @functools.wraps(q.step)
    def step(f, *given, **named):
        return q.step(f, *(waiting.pop() if waiting else given), **named)

    return q.dressed(step)


def _guess(q, checked):
    found = _ask(pc.guess_formula, q, stages=None, prove=False)
    checked.append(found.status)
    if found.formula is None:
        return

    def conjectured(n):
        return Fraction(str(found.formula.subs(sympy.Symbol("n"), n)))

    yield from _breaches(q, found, conjectured, checked)
    if q.draws_globally:
        return
    for n in CERTIFIED:  # A conjecture is of the worst case itself, and not just a bound on it.
        if is_above(conjectured(n), upper := _enclosure(q, n)[1]):
            yield f"at n = {n} it is above the certified {float(upper):.6g}\n{found.formula}"


def _at_one_horizon(q, checked):
    if (case := faithfulness.examine(q.seed, q)) is None:
        raise pc.InputError("certify refuses it")
    checked += case[0]
    return [fault.text for fault in case[1]]


def _breaches(q, found, bound, checked):
    """Where a bound for every n is below a plain run, or below what `certify` attains."""
    if not speaks_of_plain_runs(found):
        checked.append("under an assumption")
        return
    renew_limit()
    for values in _settings(q):
        yield from _breaches_at(q.at(values), found, functools.partial(bound, **values), checked)


def _breaches_at(q, found, bound, checked):
    if (runs := [*_runs(q, found)]) and "held against runs" not in checked:
        checked.append("held against runs")
    for n, seen in runs:
        if is_above(seen, bound(n)):
            yield f"at n = {n} a run reaches {seen:.6g}, above {float(bound(n)):.6g}"
    for n in CERTIFIED[: 2 if q.classic else None]:
        if is_above(lower := _enclosure(q, n)[0], bound(n)):
            yield f"at n = {n} certify attains {float(lower):.6g}, above {float(bound(n)):.6g}"


def _runs(q, found):
    """Short runs on any members, and long ones on Huber functions that keep them slow."""
    rng = random.Random(q.seed)
    plans = [(RUN, None)] * MEMBERS + [((n,), c / n) for n in FAR_OUT for c in (0.1, 0.25, 1)]
    if re.search(r"stochastic|f\.random", q.words):  # Each outcome is run.
        plans = [((1, 2, 3), None)] * MEMBERS
    for horizons, huber_width in plans:
        if start := _member_and_start(q, rng, huber_width):
            for n in horizons:
                if (seen := _observed(replace(q, n=n), found, *start)) is not None:
                    yield n, seen


def _enclosure(q, n):
    """What `certify` proves of the worst case, from below and from above."""
    (metric,) = q.metric
    if metric.startswith("mean-"):  # The worst mean lies between these.
        each = {metric.removeprefix("mean-"): 1}
        steps = (replace(q, method=_up_to(q.method, k), metric=each) for k in range(1, n + 1))
        lowers, uppers = zip(*(_enclosure(step, n) for step in steps), strict=True)
        return max(lowers) / n, sum(uppers) / n
    with suppress(pc.InputError):
        if speaks_of_plain_runs(worst := _certify(replace(q, n=n), None)):
            lower = math.inf if worst.status == "unbounded" else worst.lower or 0
            return lower, math.inf if worst.upper is None else worst.upper
    return 0, math.inf


def _up_to(method, k):
    def shorter(f, x0, n, **params):
        outcome = method(f, x0.copy(), n, **params)
        if not hasattr(outcome, "__next__"):
            return method(f, x0, k, **params)
        return [x.copy() for x in outcome][:k][-1]

    return shorter


_VERBS = {
    "theorem": _theorem,
    "claim": _claim,
    "rate": _rate,
    "guess": _guess,
    "certify": _at_one_horizon,
}

if __name__ == "__main__":
    report(examine, SECONDS)
