"""From a traced step to the question that a theorem answers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.classes.structured import Quadratic
from pepcert.errors import InputError
from pepcert.exact.numbers import exact
from pepcert.exact.ratios import NUMBERS, ROOTS, K, N, Ratio, plain
from pepcert.exact.statement import check_name
from pepcert.model.step_symbols import NoFormulaError
from pepcert.model.step_tracing import TracedStep
from pepcert.model.stepwise import Signature
from pepcert.proof.evidence import RejectedError
from pepcert.proof.theorems.checks import check_floors, check_question
from pepcert.proof.theorems.domain import Number, Root
from pepcert.proof.theorems.parts import Question


@dataclass(frozen=True)
class Posed:
    question: Question
    #: The calls past these serve the output alone.
    own_calls: int
    #: By name, each number of the state after n steps.
    finals: Mapping[str, Ratio]


def pose_question(
    signature: Signature,
    traced: TracedStep,
    initial: Mapping[str, fmpq],
    metric: Mapping[str, fmpq],
    over: str,
) -> Posed:
    """Raises NoFormulaError if the step is not shown to exist, as one formula, at every k."""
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
    bare = Question(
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
        raise NoFormulaError("the step of a prox is not shown to be positive for every k")
    try:
        check_question(question)
    except (RejectedError, InputError) as error:
        raise NoFormulaError(error.args[0]) from None
    lasts = (t.at(symbols).at({"k": N - 1}) for t in traced.last_numbers)
    finals = {number.name: t for number, t in zip(question.numbers, lasts, strict=False)}
    return Posed(question, traced.own_calls, finals)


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


def _with_floors(bare: Question) -> Question:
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
