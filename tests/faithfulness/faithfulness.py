"""Holding the answers to random questions against plain NumPy runs.

    python tests/faithfulness/faithfulness.py COUNT [FIRST_SEED]

tries so many valid questions, and prints each fault, the faults by kind, and a tally.
"""

import collections
import itertools
import math
import random
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from findings import Fault, report
from members import Member, as_asked, is_operator, terms_of, whole
from oracles import MAX_VISITS, Course, OnMember, OnWitness, every_course
from profiles import Unusable
from programs import random_question
from witnesses import Witness, broken_definitions

import pepcert as pc

MEMBERS = 24
SEEDS = 60
MAX_REPLAYS = 3_000
MAX_SIZE = 1e5
MAX_OUTCOMES = 512
#: A case is given up after so many seconds of CPU time. Draws on a network can take minutes.
SECONDS = 10
#: A result that lists one of these among its assumptions does not speak of a plain run.
_NOT_PLAIN = ("`numpy.random`", "Plain NumPy", "the decorator round")


class Inconclusive(Exception):
    """A worst case has too many ways to answer, or is too large for its points to be told apart."""


def examine(seed, question=None):
    """What was checked for this seed's question, and the faults found; None if it is not valid."""
    question, rng = question or random_question(seed), random.Random(seed)
    with warnings.catch_warnings(action="ignore"):
        starts = list(filter(None, (_member_and_start(question, rng) for _ in range(MEMBERS))))
        try:
            question, choices, starts = _with_choices(question, starts)
            result = _certify(question, choices)
            if any("NumPy" in note for note in result.notes):  # These runs are plain NumPy's.
                question = _in_place(question)
                result = _certify(question, choices)
        except pc.InputError:
            return None
        runs = [_observed(question, result, *start) for start in starts]
        observed = [value for value in runs if value is not None]
        checked, faults = [result.status], []
        if observed and result.status == "infeasible":
            faults.append("it is called infeasible, but there is a run")
        if observed and result.upper is not None:
            checked.append("held against runs")
            if is_above(max(observed), result.upper):
                faults.append(f"a run reaches {max(observed):.6g}, above {float(result.upper):.6g}")
        if result.lower is not None:
            try:
                faults += _faults_of_the_witness(question, result, choices, rng)
                checked.append("replayed")
            except Inconclusive:
                checked.append("not replayed")
        if starts and (found := _faults_of_the_draws(question, *starts[0])) is not None:
            checked.append("draws")
            faults += found
        if observed and result.upper is not None:
            checked += _settings(question)
    return checked, [Fault(question, fault) for fault in faults]


def is_above(value, bound):
    return not value <= float(bound) * (1 + 1e-7) + 1e-9


def speaks_of_plain_runs(result):
    return not any(words in note for note in result.notes for words in _NOT_PLAIN)


def _settings(q):
    """The rarer things that a question has, so that the tally shows that they were reached."""
    first = terms_of(q.cls)[0]
    if rare := [word for word in ("step2", "agents' estimates") if word in str(q)]:
        return rare
    if isinstance(first, pc.Network):
        graph = "matrix" if first.spectrum is None else "spectrum"
        return [f"network by {graph}" if first is q.cls else f"network by {graph} in a sum"]
    if "duality-gap" in q.metric:
        return ["saddle gap"]
    return ["A & B"] if hasattr(first, "classes") else []


def _certify(q, choices):
    options = {"metric": q.metric, "initial": q.initial, "initial_bound": q.bound}
    return pc.certify(q.method, as_asked(q.cls), q.n, params=q.params, choices=choices, **options)


def _in_place(q):
    if "method" in q.params:
        return replace(q, params=q.params | {"method": pc.in_place(q.params["method"])})
    return replace(q, method=pc.in_place(q.method))


def _with_choices(q, starts):
    """An adaptive method is certified for the choices of one run, and held against that run."""
    if not any(word in q.words for word in ("universal", "adaptive", "normalized")):
        return q, None, starts
    for member, x0 in starts:
        with suppress(Unusable, pc.StopRun, AttributeError, TypeError):
            _iterates(q, OnMember(q.cls, member.terms, course := Course(), member), course, x0)
            if "noisy" not in q.words and not course.draws:
                return q, course.choices, [(member, x0)]
    raise pc.InputError("no run gives choices")


def _member_and_start(q, rng, huber_width=None):
    """A start that just meets the initial condition, often with a coordinate on a kink."""
    scale = math.sqrt(q.bound) * (huber_width or rng.choice([0.1, 1, 1]))
    try:
        member = Member(q.cls, rng, scale, is_huber=bool(huber_width))
    except Unusable:
        return None
    direction = np.array([rng.gauss(0, 1) for _ in member.solution])
    direction[1:] *= rng.random() < 0.6
    direction /= np.linalg.norm(direction)

    def is_allowed(radius):
        f = OnMember(q.cls, member.terms, Course(), member)
        return _measure(q, q.initial, f, member, member.solution + radius * direction) <= q.bound

    radius, step = 0, 8 * math.sqrt(q.bound)
    for _ in range(14):
        radius += (step := step / 2) * is_allowed(radius + step)
    return (member, member.solution + radius * direction) if is_allowed(radius) else None


def _measure(q, name, f, world, x):
    if name == "distance2":
        return float((x - world.solution) @ (x - world.solution))
    if name == "state2":  # Of a stack, it is the mean over the agents.
        return sum(np.mean((v**2).sum(axis=-1)) for v in q.offsets(f, x, world.solution))
    if name == "divergence":
        d = world.mirror
        return d.value(world.solution) - d.value(x) - d.grad(x) @ (world.solution - x)
    has_values = isinstance(f, OnMember) and not is_operator(q.cls)
    if has_values and math.isinf(sum(term.value(x) for term in world.terms)):
        return math.inf
    if name == "gap":
        return f._value(x) - f._value(world.solution)
    return f.gradient2(x, (lambda g: x - g) if isinstance(q.cls, pc.Nonexpansive) else lambda g: g)


def _iterates(q, f, course, x0):
    """As docs/classes.md defines them."""
    course.most_visits = max(MAX_VISITS, 20 * q.n)
    outcome = q.method(f, x0.copy(), q.n, **q.params)
    if isinstance(outcome, Iterator):
        return [x0, *(x.mean(axis=0) if x.ndim == 2 else x.copy() for x in outcome)]
    if any(name.startswith("mean-") for name in q.metric):  # Its point at step k is its output.
        return [x0, *(q.method(f, x0.copy(), k, **q.params) for k in range(1, q.n)), outcome]
    return [x0, *course.visited, outcome]


def _metric(q, f, world, iterates):
    total = 0
    for name, weight in q.metric.items():
        if name == "duality-gap":
            total += weight * _saddle_gap(world, iterates[0], iterates[-1])
            continue
        over, _, quantity = name.rpartition("-")
        if quantity == "step2":
            values = [(y - x) @ (y - x) for x, y in itertools.pairwise(iterates)]
            values = values if over else values[-1:]
        else:
            points = {"": iterates[-1:], "min": iterates, "mean": iterates[1:]}[over]
            values = [_measure(q, quantity, f, world, x) for x in points]
        total += weight * (sum(values) / len(values) if over == "mean" else min(values))
    return total


def _saddle_gap(member, start, z):
    """From below: the greatest over some points that are no further away than the start."""
    radius = np.linalg.norm(start - member.solution)
    offsets = (r * np.exp(2j * np.pi * k / 48) for r in (0, radius / 2, radius) for k in range(48))
    rivals = (member.solution + np.array([w.real, w.imag]) for w in offsets)
    return max(member.saddle(z[0], v) - member.saddle(u, z[1]) for u, v in rivals)


def _observed(q, result, member, x0):
    """The expected metric on this member; None if the result does not speak of this run."""
    assumed = " ".join(result.notes)
    if not speaks_of_plain_runs(result):
        return None
    if "single-valued" in assumed and hasattr(member.terms[0], "profiles"):
        return None

    def follow(course):
        f = OnMember(q.cls, member.terms, course, member)
        iterates = _iterates(q, f, course, x0)
        if "in the set" in assumed:
            is_of_all = any(name.startswith(("min-", "mean-")) for name in q.metric)
            for x in iterates if is_of_all else iterates[-1:]:
                f._value(x)
            if course.has_left_the_set:
                raise Unusable
        return _metric(q, f, member, iterates)

    total = 0
    for course, value in every_course(follow):
        if value is None or math.prod(count for _, count in course.forks) > MAX_OUTCOMES:
            return None
        total += course.probability * value
    return total


def _faults_of_the_witness(q, result, choices, rng):
    witness = Witness(result.certificate, q.cls, choices)
    yield from broken_definitions(result, witness, rng)
    f = OnWitness(q.cls, witness.terms, Course(), witness)
    room = 1e-6 * abs(float(result.lower)) + 10 * witness.room * (1 + witness.size)
    if (
        not is_operator(q.cls)
        and min(s.f for s in f._samples()) < f._value(witness.solution) - room
    ):
        yield "x* is no minimizer of the worst case"
    if (
        q.initial != "gradient2"
        and _measure(q, q.initial, f, witness, witness.start) > q.bound + room
    ):
        yield "the worst case starts too far away"
    if q.draws_globally or not speaks_of_plain_runs(result):
        raise Inconclusive

    def follow(course):
        f = OnWitness(q.cls, witness.terms, course, witness)
        return _metric(q, f, witness, _iterates(q, f, course, witness.start))

    best, reached = {}, -math.inf
    for count, (course, value) in enumerate(every_course(follow)):
        if count == MAX_REPLAYS:
            raise Inconclusive
        if value is not None:
            share = course.probability * value
            best[course.draws] = max(best.get(course.draws, share), share)
            if (reached := sum(best.values())) >= float(result.lower) - room:
                return
    if witness.size > MAX_SIZE:
        raise Inconclusive
    yield f"the worst case reaches {reached:.6g}, below {float(result.lower):.6g}"


def _faults_of_the_draws(q, member, x0):
    """The draws of `pc.run`, over its seeds, must fall as a certificate counts them."""
    if is_operator(q.cls) or "regularized" in q.words or hasattr(member.terms[0], "agents"):
        return None
    chances = {}
    for course, found in every_course(
        lambda c: _iterates(q, OnMember(q.cls, member.terms, c, member), c, x0)
    ):
        if found is None or not course.draws:
            return None
        chances[course.draws] = course.probability
    objective, counts = as_objective(q.cls, member, x0), collections.Counter()
    for seed in range(SEEDS):
        spy = _Spy(q.method)
        try:
            pc.run(spy.method, objective, q.n, params=q.params | {"seed": seed})
        except (pc.InputError, Unusable):
            return None
        counts[spy.draws] += 1
    if counts.keys() - chances.keys():  # A run stopped early.
        return None
    misses = sum((counts[k] - SEEDS * p) ** 2 / (SEEDS * p) for k, p in chances.items())
    # This is Pearson's statistic. Honest draws pass the limit less than once in a million times.
    is_off = misses > 30 + 3 * len(chances)
    return [f"pc.run draws {dict(counts)}, where the chances are {chances}"] * bool(is_off)


def as_objective(cls, member, x0):
    """A member of a class of functions, for `run` and `compare`."""
    parts = [
        pc.Objective(term.value, term.grad, x0, function_class=as_asked(own), prox=term.prox)
        for own, term in zip(terms_of(cls), member.terms, strict=True)
    ]
    objective = parts[0] if len(parts) == 1 else pc.Objective.from_parts(*parts)
    optimum = pc.Optimum(member.solution, objective.value(member.solution))
    return replace(objective, prox=whole(member.terms).prox, optimum=optimum)


class _Spy:
    """Stands between a method and its f, and keeps the draws."""

    def __init__(self, method):
        self._method, self.draws = method, ()

    def method(self, f, x0, n, **params):
        self._f = f
        return self._method(self, x0, n, **params)

    def random(self, seed):
        self._source = self._f.random(seed)
        return self

    def choice(self, count, weights=None):
        self.draws += (self._source.choice(count, weights),)
        return self.draws[-1]

    def __getattr__(self, name):
        return getattr(self._f, name)


if __name__ == "__main__":
    report(examine, SECONDS)
