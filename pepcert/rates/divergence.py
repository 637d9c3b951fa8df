"""The search for linear maps of the class on which a method's output grows geometrically."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.classes.nonsmooth import Indicator
from pepcert.errors import InputError, RejectedError
from pepcert.exact.forms import Linear, to_linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import exact, to_float
from pepcert.exact.rounding import round_to_digits
from pepcert.model.intersection import Intersection
from pepcert.model.question import Question
from pepcert.model.saddle import ConvexConcave
from pepcert.model.steps.tracing import first_state, widened
from pepcert.model.written_out import Narrowed
from pepcert.potentials.units import step_unit
from pepcert.proof.rates.divergence import (
    DivergenceClaim,
    check_divergence,
    is_member,
    output_polynomial,
)
from pepcert.proof.steps.recurrence import Recurrence, check_classes

_ZERO, _ONE = fmpq(0), fmpq(1)
#: In the step's unit. Where a class has no greatest map, a modest one is the easier to read.
_SIZES = (
    [fmpq(k, 20) for k in range(21)],
    [fmpq(k, 2) for k in range(21)],
    [_ZERO, *(m * fmpq(10) ** e for e in range(-4, 6) for m in (1, 3))],
)
_MOST_TRIALS, _MOST_CHECKS = 1500, 8
#: Less growth than this may come from the rounding of an irrational step.
_LEAST_GROWTH = 1 + 1e-9


def find_divergence(question: Question, step: Recurrence) -> DivergenceClaim | None:
    blank = DivergenceClaim(step, (), _first_state(question, step), [*_without_errors(step)], _ONE)
    for sizes in _SIZES:
        sizes = [size * step_unit(step) for size in sizes]
        members = [_members(cls, sizes) for cls in question.function_class._parts]
        for maps in _promising(blank, members) if all(members) else ():
            with suppress(RejectedError):
                return _checked(replace(blank, maps=maps))
    return None


def _contains(cls: FunctionClass, a: fmpq, b: fmpq) -> bool:
    """Whether the map is in the class that was asked for, which the step may have widened."""
    if isinstance(cls, Intersection):
        return all(_contains(each, a, b) for each in cls.classes)
    if isinstance(cls, ConvexConcave):  # Of the saddle function a u^2 / 2 - b u v - a v^2 / 2.
        return is_member(cls._as_stated(), a, b)
    if isinstance(cls, Narrowed):
        return False
    if widened(cls) is not cls:  # 0 is Lipschitz, a support function and the space's indicator.
        return not (a or b or (isinstance(cls, Indicator) and cls.D is not None))
    with suppress(InputError):
        check_classes([cls])
        return is_member(cls, a, b)
    return False


def _members(cls: FunctionClass, sizes: list[fmpq]) -> list[tuple[fmpq, fmpq]]:
    """A grid, and points on the class's edge, where the growth is mostly greatest."""
    c = cls._constants()
    #: The centre and the radius of each circle that bounds the class.
    circles = [(_ZERO, c["L"])] if "L" in c else []
    circles += [(s / c[key] / 2,) * 2 for key, s in (("beta", 1), ("rho", -1)) if key in c]
    reals = {*sizes, *(-size for size in sizes), c.get("mu", _ZERO)}
    reals |= {centre + radius * fmpq(k, 10) for centre, radius in circles for k in range(-10, 11)}
    found = []
    for a in sorted(reals, key=lambda a: (abs(a), -a)):
        heights = {_ZERO}
        if cls._is_operator:
            heights |= {*sizes[:: 1 if a in (0, c.get("mu")) else 4]}
            for centre, radius in circles:
                edge = exact(math.sqrt(max(to_float(radius**2 - (a - centre) ** 2), 0)))
                heights |= {round_to_digits(edge, 5, up=up) for up in (False, True)}
        found += [(a, b) for b in sorted(heights) if _contains(cls, a, b)]
    return found + [(a, -b) for a, b in found if b]


def _first_state(question: Question, step: Recurrence) -> list[Linear]:
    if getattr(question.method, "_first_state", None) is None:
        return [{0: weight} if weight else {} for weight in step.start]
    trace = question.traced(1)
    state = first_state(question, trace.model, trace.function, trace.start)
    slopes = (member.known_at(trace.start).triple.g for member in trace.function._terms)
    named = {vector._serial: k for k, vector in enumerate([trace.start, *slopes])}
    return [to_linear(vector, named) for vector in state]


def _without_errors(step: Recurrence) -> Iterator[Linear]:
    """Each free vector is 0, unless a hypothesis bounds its distance from earlier vectors."""
    errors = [u for form in step.hypotheses for c, u, v in form.products if c < 0 and u == v]
    for index, (term, _) in enumerate(step.queries, start=len(step.start)):
        if term is None:
            error = next((u for u in errors if max(u, default=0) == index), {index: _ONE})
            yield {i: -c / error[index] for i, c in error.items() if i != index}


def _promising(blank: DivergenceClaim, members: list[list[Any]]) -> list[list[Any]]:
    """One member for each term, the fastest growth first. Too many choices are sampled."""
    counts = [len(each) for each in members]
    values = [np.array([complex(*map(to_float, m)) for m in each]) for each in members]

    def ranked(choices: Any) -> Any:
        growth = _growths(blank, [v[i] for v, i in zip(values, choices.T, strict=True)])
        order = np.argsort(-growth.round(12), kind="stable")
        return choices[order], growth[order]

    if math.prod(counts) <= _MOST_TRIALS:
        choices, growth = ranked(np.array([*itertools.product(*map(range, counts))]))
    else:
        rng = np.random.default_rng(0)
        choices, growth = ranked(rng.integers(counts, size=(_MOST_TRIALS, len(counts))))
        for term in [*range(len(counts))] * 2:
            varied = np.tile(choices[0], (counts[term], 1))
            varied[:, term] = range(counts[term])
            choices, growth = ranked(np.vstack([varied, choices[:_MOST_CHECKS]]))
    best = choices[growth > _LEAST_GROWTH][:_MOST_CHECKS]
    return [[each[i] for each, i in zip(members, choice, strict=True)] for choice in best]


def _growths(blank: DivergenceClaim, maps: Sequence[Any]) -> Any:
    """For each choice, the largest mode that the start excites and the output sees."""
    step, free, size = blank.recurrence, iter(blank.free), len(blank.first)

    def combined(linear: Linear, vectors: list[Any]) -> Any:
        terms = (v * to_float(linear[i]) for i, v in enumerate(vectors) if i in linear)
        return sum(terms, 0j * vectors[0])

    ones = np.ones(len(maps[0]))
    vectors = [np.outer(ones, unit) for unit in np.eye(size)]
    with np.errstate(all="ignore"):
        for term, point in step.queries:
            if term is None:
                vectors.append(combined(next(free), vectors))
            else:
                gain = maps[term] / (1 - maps[term] * to_float(point.get(len(vectors), _ZERO)))
                vectors.append(gain[:, None] * combined(point, vectors))
        moves = np.stack([combined(each, vectors) for each in step.following], axis=1)
        moves[~(abs(moves).max(axis=(1, 2)) < 1e100)] = 0
        first = np.stack([combined(each, [ones, *maps]) for each in blank.first], axis=1)
        roots, modes = np.linalg.eig(moves)
        shares = modes[:, 0] * (np.linalg.pinv(modes, 1e-30) @ first[..., None])[..., 0]
        return np.where(abs(shares) > 1e-10, abs(roots), 0).max(axis=1)


def _checked(claim: DivergenceClaim) -> DivergenceClaim:
    """With its growth to six digits past 1. Raises RejectedError if there is none."""
    roots: Any = output_polynomial(claim).numer().complex_roots()
    excess = max([_LEAST_GROWTH, *(float(abs(root)) for root, _ in roots)]) - 1
    nearest = exact(f"{excess:.5e}")
    with suppress(RejectedError):
        check_divergence(claim := replace(claim, growth=1 + nearest))
        return claim
    lesser = round_to_digits(nearest * (1 - fmpq(1, 10**7)), 6, up=False)
    check_divergence(claim := replace(claim, growth=1 + lesser))
    return claim
