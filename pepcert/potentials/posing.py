"""From a question to the subject of a theorem, and the numbers of that subject at a given n."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import arb, ctx, fmpq

from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.classes.structured import Quadratic
from pepcert.errors import InputError, LimitError
from pepcert.exact.numbers import exact
from pepcert.exact.ratios import NUMBERS, ROOTS, SYMBOLS, K, N, Ratio, evaluated, plain
from pepcert.exact.rounding import round_to_digits
from pepcert.exact.statement import check_name
from pepcert.model.question import Question
from pepcert.model.steps.agreement import Reading, check_agreement
from pepcert.model.steps.symbols import NoFormulaError
from pepcert.model.steps.tracing import TracedStep, trace_step
from pepcert.proof.evidence import RejectedError
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.checks import check_floors, check_question
from pepcert.proof.theorems.domain import Number, Root
from pepcert.proof.theorems.parts import Subject

_BITS = 256


@dataclass(frozen=True)
class Posed:
    question: Subject
    #: The calls past these serve the output alone.
    own_calls: int
    #: By name, each number of the state after n steps.
    finals: Mapping[str, Ratio]
    notes: tuple[str, ...]


def pose_subject(
    question: Question, initial: Mapping[str, fmpq], metric: Mapping[str, fmpq], over: str
) -> Posed:
    """Raises NoFormulaError unless the method is shown to be one formula for every k."""
    traced = trace_step(question, metric)
    subject, finals = _subject(traced, initial, metric, over)
    is_rounded = bool(subject.roots) or traced.space.has_rounded_numbers
    reading = Reading(partial(_steps, subject), is_rounded, initial, metric, over != "last")
    notes = (*traced.notes, *check_agreement(question, reading))
    return Posed(subject, traced.own_calls, finals, notes)


def _subject(
    traced: TracedStep, initial: Mapping[str, fmpq], metric: Mapping[str, fmpq], over: str
) -> tuple[Subject, dict[str, Ratio]]:
    signature = traced.signature
    state = [*zip(_printable(signature.names), signature.starts, signature.is_vector, strict=True)]
    numbers = [(name, exact(start)) for name, start, is_vector in state if not is_vector]
    roots, symbols = _roots(traced, [name for name, _ in numbers])
    if over != "last" and traced.recurrence.output is not None:
        raise NoFormulaError("a step that takes `last` has a theorem for its last output only")
    classes = (
        SmoothStronglyConvex(cls.mu, cls.L) if isinstance(cls, Quadratic) else cls
        for cls in traced.recurrence.classes
    )
    step = traced.recurrence.with_coefficients(lambda c: plain(Ratio(c).at(symbols)))
    bare = Subject(
        replace(step, classes=tuple(classes)),
        tuple(name for name, _, is_vector in state if is_vector),
        tuple(
            Number(name, start, following.at(symbols), Ratio(0))
            for (name, start), following in zip(numbers, traced.numbers, strict=True)
        ),
        roots,
        initial,
        metric,
        over,
    )
    space, used = traced.space, [*traced.space.divisors, *traced.space.positive]
    step.with_coefficients(used.append)
    if all(Ratio(c).symbols <= {"k", "n"} for c in used) and not roots:
        bare = replace(bare, numbers=())
    question = _with_floors(bare)
    domain = question.domain
    if not all(domain.is_defined(1 / divisor.at(symbols)) for divisor in space.divisors):
        raise NoFormulaError("the step divides by something that is not shown to stay away from 0")
    if not all(domain.is_nonnegative(size.at(symbols), strictly=True) for size in space.positive):
        raise NoFormulaError(
            "the size of a proximal step or of an error is not shown to be positive for every k, "
            "and on a nonconvex function below 1/L"
        )
    try:
        check_question(question)
    except (RejectedError, InputError) as error:
        raise NoFormulaError(error.args[0]) from None
    lasts = (t.at(symbols).at({"k": N - 1}) for t in traced.last_numbers)
    finals = {number.name: t for number, t in zip(question.numbers, lasts, strict=False)}
    return question, finals


def _printable(names: tuple[str, ...]) -> tuple[str, ...]:
    """The step's own names, unless one could be misread in a formula."""
    with suppress(InputError):
        if not any(
            check_name(name) in ("f", "h", "k", "n", "i") or name.endswith("_last")
            for name in names
        ):
            return names
    return ("x", *(f"s{i}" for i in range(1, len(names))))


def _roots(traced: TracedStep, names: list[str]) -> tuple[tuple[Root, ...], dict[str, Ratio]]:
    """Where the next t is a + b sqrt(p), that is the symbol. Also each bare root in the symbols."""
    outcomes = [
        *zip(names, traced.numbers, strict=True),
        *((f"{name}_last", t) for name, t in zip(names, traced.last_numbers, strict=True)),
    ]
    roots, symbols = [], dict[str, Ratio]()
    for i, (u, radicand) in enumerate(zip(ROOTS, traced.space.radicands, strict=False)):
        name, a, b = "r" + str(i + 1) * (len(traced.space.radicands) > 1), Ratio(0), fmpq(1)
        for own, outcome in reversed(outcomes):
            rest = outcome.at({u: 0})
            slope = ((outcome - rest) / Ratio.symbol(u)).number
            if slope and slope > 0 and rest.bottom.is_one() and rest.symbols.isdisjoint(ROOTS[i:]):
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
        question = replace(bare, numbers=numbers)
        for i, root in enumerate(bare.roots):
            domain, roots = question.domain, [*question.roots]
            fitting = (q for q in _root_floors(root) if domain.is_nonnegative(-root.relation(q)))
            roots[i] = replace(root, floor=next(fitting, root.floor))
            question = replace(question, roots=tuple(roots))
        with suppress(RejectedError):
            check_floors(question)
            return question
    raise NoFormulaError(
        "the step's roots and numbers are not shown to stay real and bounded below"
    )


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


def last_value(question: Subject, formula: Ratio, n: int) -> fmpq | arb:
    """In the last of n steps: exact, or a ball if it uses the step's numbers."""
    if (number := formula.at({"n": n, "k": n - 1}).number) is not None:
        return number
    with ctx.workprec(_BITS):
        ball = arb(_value(formula, _last_symbols(question, n)))
    if not ball.is_finite():
        raise LimitError(f"the step's numbers lose their digits before n = {n}")
    return ball


def upper_value(question: Subject, formula: Ratio, n: int) -> fmpq:
    if isinstance(value := last_value(question, formula, n), fmpq):
        return value
    with ctx.workprec(_BITS):
        ends = [part.man_exp() for part in (value.mid(), value.rad())]
    return round_to_digits(sum((m * fmpq(2) ** int(e) for m, e in ends), fmpq(0)), 40, up=True)


def _last_symbols(question: Subject, n: int) -> dict[str, arb]:
    """Balls round the numbers and the roots of the last step."""
    known = {t: arb(number.start) for t, number in zip(NUMBERS, question.numbers, strict=False)}
    roots = [(u.linear / 2, u.linear**2 / 4 + u.constant) for u in question.roots]
    for k in range(n):
        if k:
            known = dict(
                zip(NUMBERS, [_value(t.following, known) for t in question.numbers], strict=False)
            )
        known |= {"k": arb(k), "n": arb(n)}
        for u, (middle, radicand) in zip(ROOTS, roots, strict=False):
            known[u] = _value(middle, known) + _value(radicand, known).nonnegative_part().sqrt()
    return known


def _value(formula: Ratio, known: dict[str, arb]) -> Any:
    values = [known.get(symbol) for symbol in SYMBOLS]
    return arb(evaluated(formula.top, values)) / evaluated(formula.bottom, values)


def _steps(question: Subject, n: int) -> list[Recurrence]:
    """With numbers as their coefficients. A root is rounded, far below a float's precision."""
    known = {t: number.start for t, number in zip(NUMBERS, question.numbers, strict=False)}
    steps = []
    for k in range(n):
        known |= {"k": fmpq(k), "n": fmpq(n)}
        for u, root in zip(ROOTS, question.roots, strict=False):
            radicand = _exactly(known, root.linear**2 / 4 + root.constant) * 4**_BITS
            known[u] = _exactly(known, root.linear / 2) + fmpq(radicand.floor().isqrt(), 2**_BITS)
        steps.append(question.step.with_coefficients(partial(_exactly, known)))
        following = [_exactly(known, number.following) for number in question.numbers]
        known = dict(zip(NUMBERS, following, strict=False))
    return steps


def _exactly(known: Mapping[str, fmpq], formula: Any) -> fmpq:
    values, formula = [known.get(symbol) for symbol in SYMBOLS], Ratio(formula)
    return fmpq(evaluated(formula.top, values)) / fmpq(evaluated(formula.bottom, values))
