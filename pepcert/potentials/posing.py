"""From a question to the subject of a theorem, and the numbers of that subject at a given n."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import arb, ctx, fmpq

from pepcert.errors import InputError, LimitError, RejectedError
from pepcert.exact.ratios import NUMBERS, ROOTS, K, N, Ratio, plain
from pepcert.exact.rounding import round_to_digits
from pepcert.model.question import Question
from pepcert.model.steps.absolute import AbsoluteStep, on_pairs, trace_absolute
from pepcert.model.steps.agreement import Reading, check_agreement
from pepcert.model.steps.ranges import Ranges, value_at
from pepcert.model.steps.stage import Request
from pepcert.model.steps.symbols import NoFormulaError, NotPlainError
from pepcert.model.steps.tracing import TracedStep, trace_step
from pepcert.proof.theorems.checks import TheoremClaim, check_floors, check_subject
from pepcert.proof.theorems.domain import Number, Root, middle_of
from pepcert.proof.theorems.parts import Subject

_BITS = 256
_EXACT_BITS, _LEAST_POWER = 100_000, 1_000_000


@dataclass(frozen=True)
class Posed:
    subject: Subject
    traced: TracedStep
    #: A rational, or a formula in the parameters.
    initial_bound: Any
    #: By name, each number of the state after n steps.
    finals: Mapping[str, Ratio]
    #: Each root that the trace took, in the subject's symbols.
    roots: Mapping[Ratio, Ratio]
    notes: tuple[str, ...]

    @property
    def ranges(self) -> Ranges:
        return self.traced.space.ranges

    @property
    def has_last(self) -> bool:
        """Whether it is a plain step whose output is made by a last step that differs."""
        return self.subject.frame is None and self.subject.step.output is not None


def pose_plain(question: Question, request: Request) -> Posed:
    """Raises NoFormulaError unless the method is shown to be one formula for every k."""
    return _posed(question, request, trace_step(question, request.metric))


def pose_absolute(question: Question, request: Request) -> Posed:
    """As `pose_plain`, for any step that `certify` takes."""
    return _posed(question, request, trace_absolute(question, request))


def _posed(question: Question, request: Request, given: TracedStep) -> Posed:
    roots, symbols = _roots(given, [name for name, _ in given.starts])
    traced = given.with_coefficients(lambda c: plain(Ratio(c).at(symbols)))
    subject, ranges = _subject(traced, request, roots, symbols), traced.space.ranges
    point = ranges.point((fmpq(3, 7),) * len(ranges.by_symbol))
    reading = Reading(
        partial(_steps, subject, traced, point),
        bool(subject.roots) or traced.space.has_rounded_numbers,
        request.initial,
        request.metric,
        request.over != "last",
    )
    assumed = check_agreement(ranges.asked(question, ranges.at(point)), reading)
    notes = (*traced.notes, *assumed, *traced.assumptions(subject.domain))
    lasts = (t.at(symbols).at({"k": N - 1}) for t in traced.last_numbers)
    taken = zip(traced.space.radicands, symbols.values(), strict=True)
    return Posed(
        subject,
        traced,
        plain(ranges.known(question)["initial"]),
        {number.name: t for number, t in zip(subject.numbers, lasts, strict=False)},
        {radicand.at(symbols): root for radicand, root in taken},
        tuple(dict.fromkeys(notes)),
    )


def _subject(
    traced: TracedStep, request: Request, roots: tuple[Root, ...], symbols: Mapping[str, Ratio]
) -> Subject:
    step, space, metric = traced.recurrence, traced.space, request.metric
    frame = traced.frame if isinstance(traced, AbsoluteStep) else None
    if frame is None:
        if request.over != "last" and step.output is not None:
            raise NoFormulaError("a step that takes `last` has a theorem for its last output only")
        step = replace(step, classes=tuple(map(on_pairs, step.classes)))
        # Its file spells the sum of Bregman divergences as that was first called.
        metric = {name.replace("bregman", "duality"): w for name, w in metric.items()}
    used = [*space.divisors, *space.positive]
    traced.with_coefficients(used.append)
    needs_numbers = roots or request.sums or any(Ratio(c).symbols & {*NUMBERS} for c in used)
    numbers = (
        Number(name, start, following.at(symbols), Ratio(0))
        for (name, start), following in zip(traced.starts, traced.numbers, strict=True)
    )
    bare = Subject(
        step,
        traced.names,
        tuple(numbers) if needs_numbers or space.ranges.choices else (),
        roots,
        request.initial,
        metric,
        # The best of random outputs is no step's own, but it is at most their mean.
        "mean" if step.branches and request.over == "best" else request.over,
        frame,
        space.ranges.parameters,
        space.ranges.choices,
    )
    domain = (subject := _with_floors(bare)).domain
    if not all(domain.is_defined(1 / divisor.at(symbols)) for divisor in space.divisors):
        raise NoFormulaError("the step divides by something that is not shown to stay away from 0")
    if not all(domain.is_nonnegative(size.at(symbols), strictly=True) for size in space.positive):
        raise NoFormulaError(
            "the size of a proximal step or of an error is not shown to be positive for every k, "
            "and on a nonconvex function below 1/L"
        )
    try:
        check_subject(subject)
    except (RejectedError, InputError) as error:
        raise NotPlainError(error.args[0]) from None
    return subject


def _roots(traced: TracedStep, names: list[str]) -> tuple[tuple[Root, ...], dict[str, Ratio]]:
    """Where the next t is a + b sqrt(p), that is the symbol. Also each bare root in the symbols."""
    outcomes = [
        *zip(names, traced.numbers, strict=True),
        *((f"{name}_last", t) for name, t in zip(names, traced.last_numbers, strict=True)),
    ]
    roots, symbols = [], dict[str, Ratio]()
    for i, (u, radicand) in enumerate(zip(ROOTS, traced.space.radicands, strict=False)):
        name, a, b = "r" + str(i + 1) * (len(traced.space.radicands) > 1), Ratio(0), Ratio(1)
        for own, outcome in reversed(outcomes):
            rest = outcome.at({u: 0})
            slope = (outcome - rest) / Ratio.symbol(u)
            # A plain step's relations are polynomials. An absolute one may divide by its ranges.
            allowed = (
                {*traced.space.ranges.by_symbol} if isinstance(traced, AbsoluteStep) else set()
            )
            is_steady = (slope.symbols | Ratio(rest.bottom).symbols) <= allowed
            is_rising = is_steady and traced.space.ranges.domain.is_nonnegative(
                slope, strictly=True
            )
            if is_rising and rest.symbols.isdisjoint(ROOTS[i:]):
                name, a, b = own, rest.at(symbols), slope
        roots.append(Root(name, 2 * a, b * b * radicand.at(symbols) - a * a, a))
        symbols[u] = (Ratio.symbol(u) - a) / b
    return tuple(roots), symbols


def _with_floors(bare: Subject) -> Subject:
    """The highest of some simple floors that the checker accepts."""
    for floors in itertools.product(*(_floors(number) for number in bare.numbers)):
        numbers = tuple(
            replace(t, floor=floor) for t, floor in zip(bare.numbers, floors, strict=True)
        )
        subject = replace(bare, numbers=numbers)
        for i, root in enumerate(bare.roots):
            domain, roots = subject.domain, [*subject.roots]
            fitting = (q for q in _root_floors(root) if domain.is_nonnegative(-root.relation(q)))
            roots[i] = replace(root, floor=next(fitting, root.floor))
            subject = replace(subject, roots=tuple(roots))
        with suppress(RejectedError):
            check_floors(subject)
            return subject
    raise NotPlainError("the step's roots and numbers are not shown to stay real and bounded below")


def _floors(number: Number) -> Iterator[Ratio]:
    slopes = fmpq(2), fmpq(1), fmpq(1, 2), fmpq(1, 4)
    for a in slopes[1:]:
        yield from (number.start + a * K * (K + b) for b in (3, 2, 1, 0))
    yield from (number.start + a * K for a in slopes)
    yield from map(Ratio, dict.fromkeys([number.start, min(number.start, fmpq(0))]))


def _root_floors(root: Root) -> Iterator[Any]:
    """The root is middle + sqrt(radicand). These stand in for that square root."""
    middle = root.linear / 2
    radicand = middle * middle + root.constant
    for t in sorted(radicand.symbols & {*NUMBERS, "k"}, reverse=True):
        leading = Ratio(radicand.top.derivative(t).derivative(t)).number
        if leading and leading > 0:
            yield middle + fmpq((leading * 8).floor().isqrt(), 4) * Ratio.symbol(t)
    for a in (fmpq(1), fmpq(1, 2), fmpq(0)):
        yield from (middle + a * K + b for b in (fmpq(1), fmpq(1, 2), fmpq(0)))


#: By symbol, the value of each parameter; and of each choice, or its values step by step.
Setting = Mapping[str, Any]


def last_value(
    subject: Subject, formula: Any, n: int, setting: Setting | None = None
) -> fmpq | arb:
    """In the last of n steps: exact, or a ball if it uses the step's numbers.

    By default each parameter is at the middle of its range.
    """
    given = setting or {s: c.number for s, c in middle_of(subject.ranges(1)).items()}
    fixed = {s: c for s, c in given.items() if isinstance(c, fmpq)}
    if (number := Ratio(formula).at({"n": n, "k": n - 1, **fixed}).number) is not None:
        return number
    with ctx.workprec(_BITS):
        (last,) = deque(_each_symbols(subject, n, given), maxlen=1)
        ball = arb(value_at(Ratio(formula), last))
    if not ball.is_finite():
        raise LimitError(f"the step's numbers lose their digits before n = {n}")
    return ball


def bound_at(claim: TheoremClaim, n: int, setting: Setting) -> fmpq:
    """Exact, or just above."""
    with ctx.workprec(_BITS):
        bound, factor, floor = (
            last_value(claim.subject, c, n, setting)
            for c in (claim.bound, claim.factor, claim.floor)
        )
        if factor == 1 or (isinstance(factor, fmpq) and factor.height_bits() * n <= _EXACT_BITS):
            return _above(bound * factor**n + floor)
        # A term too small to write out is rounded up.
        return _above((arb(bound) * arb(factor) ** n).max(arb(2) ** -_LEAST_POWER) + floor)


def bounds_up_to(claim: TheoremClaim, n: int) -> list[fmpq]:
    """Just above the bound at 1, ..., n. That takes one pass, unless the state's numbers use n."""
    subject, found = claim.subject, []
    own = [t.following for t in subject.numbers] + [
        c for u in subject.roots for c in (u.linear, u.constant)
    ]
    if any("n" in formula.symbols for formula in own):
        return [bound_at(claim, k, {}) for k in range(1, n + 1)]
    with ctx.workprec(_BITS):
        for k, known in enumerate(_each_symbols(subject, n, {}), start=1):
            bound, factor, floor = (
                arb(value_at(c, known | {"n": arb(k)}))
                for c in (claim.bound, claim.factor, claim.floor)
            )
            found.append(bound * factor**k + floor)
    return list(map(_above, found))


def upper_value(subject: Subject, formula: Any, n: int, setting: Setting | None = None) -> fmpq:
    return _above(last_value(subject, formula, n, setting))


def _above(value: fmpq | arb) -> fmpq:
    if isinstance(value, fmpq):
        return value
    with ctx.workprec(_BITS):
        ends = [part.man_exp() for part in (value.mid(), value.rad())]
    return round_to_digits(sum((m * fmpq(2) ** int(e) for m, e in ends), fmpq(0)), 40, up=True)


def _each_symbols(subject: Subject, n: int, setting: Mapping[str, Any]) -> Iterator[dict[str, arb]]:
    """Balls round the numbers and the roots of each step."""
    known = {t: arb(number.start) for t, number in zip(NUMBERS, subject.numbers, strict=False)}
    roots = [(u.linear / 2, u.linear**2 / 4 + u.constant) for u in subject.roots]
    for k in range(n):
        if k:
            known = dict(
                zip(
                    NUMBERS,
                    [arb(value_at(t.following, known)) for t in subject.numbers],
                    strict=False,
                )
            )
        known |= {"k": arb(k), "n": arb(n)}
        known |= {s: arb(c[k] if isinstance(c, Sequence) else c) for s, c in setting.items()}
        for u, (middle, radicand) in zip(ROOTS, roots, strict=False):
            known[u] = (
                value_at(middle, known) + arb(value_at(radicand, known)).nonnegative_part().sqrt()
            )
        yield known


def _steps(subject: Subject, traced: TracedStep, point: Mapping[str, fmpq], n: int) -> list[Any]:
    """With numbers as their coefficients. A root is rounded, far below a float's precision."""
    known = {t: number.start for t, number in zip(NUMBERS, subject.numbers, strict=False)}
    steps, traced = [], replace(traced, recurrence=subject.step)
    for k in range(n):
        known |= {"k": fmpq(k), "n": fmpq(n), **point}
        for u, root in zip(ROOTS, subject.roots, strict=False):
            radicand = value_at(root.linear**2 / 4 + root.constant, known) * 4**_BITS
            known[u] = value_at(root.linear / 2, known) + fmpq(radicand.floor().isqrt(), 2**_BITS)
        step = traced.with_coefficients(partial(value_at, setting=known))
        steps.append(step if subject.frame else step.recurrence)
        following = [value_at(number.following, known) for number in subject.numbers]
        known = dict(zip(NUMBERS, following, strict=False))
    return steps
