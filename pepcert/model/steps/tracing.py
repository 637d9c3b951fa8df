"""From a step in Python to a recurrence.

The step is called on the `f` that `certify` uses, with formulas in place of k and of the state's
numbers. The recurrence is then read off the problem that those calls have built.
"""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

from flint import fmpq

from pepcert.classes.nonsmooth import Convex, Indicator, LipschitzConvex, Support
from pepcert.classes.smooth import SmoothConvex
from pepcert.classes.structured import SmoothLipschitzConvex
from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import Constraint, Vector, same_vector
from pepcert.exact.forms import Form
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.numbers import exact
from pepcert.exact.ratios import MAX_NUMBERS, NUMBERS, K, N, Ratio
from pepcert.exact.statement import check_name
from pepcert.model.agents import NO_NETWORK, Stack
from pepcert.model.assumptions import ROUNDED
from pepcert.model.draft import Assumption
from pepcert.model.draws import Draws, every_outcome
from pepcert.model.generators import Generators
from pepcert.model.members import Member
from pepcert.model.network import Network
from pepcert.model.oracle import SymbolicOracle, Tape
from pepcert.model.problem import Model
from pepcert.model.question import Question
from pepcert.model.steps.ranges import Ranges
from pepcert.model.steps.reading import Reader
from pepcert.model.steps.resting import with_matched_normals, with_rest
from pepcert.model.steps.symbols import (
    DisagreementError,
    NoFormulaError,
    NotPlainError,
    StepSpace,
    Symbol,
    taking_symbols,
)
from pepcert.model.stepwise import Signature, signature_of
from pepcert.model.tracing import check_call, declare
from pepcert.model.updates import notes_on
from pepcert.model.written_out import Narrowed
from pepcert.proof.steps.recurrence import MAX_BRANCHES, MAX_STEP_VECTORS, Recurrence, check_classes
from pepcert.proof.theorems.domain import Domain

#: A step draws if the generators move each time that it is called.
_WATCHED_CALLS = 3
_NOT_PLAIN = "the step does more than take gradients and proximal steps, with relative errors"


@dataclass(frozen=True)
class TracedStep:
    recurrence: Recurrence
    space: StepSpace
    #: Of the state's vectors; and the name and the start of each of its numbers.
    names: tuple[str, ...]
    starts: tuple[tuple[str, fmpq], ...]
    #: The next value of each number; and its value after a last step.
    numbers: tuple[Ratio, ...]
    last_numbers: tuple[Ratio, ...]
    notes: tuple[str, ...]

    def assumptions(self, domain: Domain) -> tuple[str, ...]:
        """Those that show only over all of the domain."""
        return ()

    def with_coefficients(self, change: Callable[[Any], Any]) -> Self:
        return replace(self, recurrence=self.recurrence.with_coefficients(change))


_Traced = TypeVar("_Traced", bound=TracedStep)


def step_of(question: Question) -> Signature:
    check_class(question.function_class)
    check_call(question.method, question.params)
    if (signature := signature_of(question.method, question.params)) is None:
        raise InputError(
            "this needs a method that is written as one step on its state, with "
            "@pepcert.stationary or @pepcert.stepwise; `pepcert list` shows the catalogue's"
        )
    return signature


def first_state(question: Question, model: Model, function: Any, x0: Vector) -> list[Any]:
    """Its vectors. A loop of the catalogue may begin elsewhere than its step does."""
    if (begin := getattr(question.method, "_first_state", None)) is not None:
        return [*begin(SymbolicOracle(function, Tape(model, None, Draws())), x0, **question.params)]
    signature = step_of(question)
    return [*itertools.compress(signature.first_state(x0), signature.is_vector)]


def watched(question: Question, trace: Callable[[], _Traced]) -> _Traced:
    """The trace, if it is the same each time."""
    generators, traced = Generators([step_of(question).step, question.params]), trace()
    for _ in range(_WATCHED_CALLS):
        again = trace()
        if (again.recurrence, again.numbers) != (traced.recurrence, traced.numbers):
            raise DisagreementError(
                "the step gave another result when it was called again in the same state"
            )
        if not generators.have_moved():
            return traced
    raise DisagreementError("the step draws random numbers that a trace cannot see")


class Outcome(NamedTuple):
    """Of one step, for one way in which its draws fall."""

    probability: fmpq
    vectors: list[Any]
    numbers: tuple[Ratio, ...]


class StepModel(Model):
    _new_space = StepSpace
    _space: StepSpace


class Stepper:
    """An unknown function, and the user's step to call on it."""

    def __init__(self, question: Question, model: StepModel, ranges: Ranges) -> None:
        signature = step_of(question)
        check_limit("numbers of the state", signature.is_vector.count(False), MAX_NUMBERS)
        try:
            named = dict.fromkeys([*signature.clock, *question.params])
            inspect.signature(signature.step, follow_wrapped=False).bind(
                None, *signature.names, **named
            )
        except TypeError as error:
            raise InputError(f"cannot call the method's step on its state: {error}") from None
        has_symbols = signature.clock or not all(signature.is_vector) or ranges
        self.signature = (
            replace(signature, step=taking_symbols(signature.step)) if has_symbols else signature
        )
        self.model, self.space = model, model._space
        self.space.ranges = ranges
        symbols = {name: Symbol(self.space, value) for name, value in ranges.values.items()}
        self.question = ranges.asked(question, symbols)
        self.function, self.solution = declare(model, self.question.function_class)
        listed = [
            *zip(_printable(signature.names), signature.starts, signature.is_vector, strict=True)
        ]
        #: The name and the start of each vector of the state, and of each number.
        self.vectors = [(name, fmpq(start)) for name, start, is_vector in listed if is_vector]
        self.numbers = tuple((name, exact(t)) for name, t, is_vector in listed if not is_vector)

    def advanced(
        self, vectors: list[Any], *, is_last: bool
    ) -> tuple[list[Outcome], list[Assumption]]:
        """Each outcome of the step from these vectors, and what was assumed on the way."""
        space, kinds, before = self.space, self.signature.is_vector, len(self.model._assumptions)
        given = iter(vectors), (Symbol(space, Ratio.symbol(name)) for name in NUMBERS)
        state = tuple(next(given[not is_vector]) for is_vector in kinds)
        clock = {"k": Symbol(space, K), "n": Symbol(space, N), "last": is_last}

        def follow(draws: Draws) -> Outcome:
            f = SymbolicOracle(self.function, Tape(self.model, None, draws))
            after = self.signature.next_state(f, state, clock, self.question.params)
            if isinstance(draws.probability, Symbol):
                raise NoFormulaError("the weights of a random choice must be plain numbers")
            found = [*zip(after, kinds, strict=True)]
            return Outcome(
                exact(draws.probability),
                [self._vector(value) for value, is_vector in found if is_vector],
                tuple(self._number(value) for value, is_vector in found if not is_vector),
            )

        try:
            outcomes = [outcome for _, outcome in every_outcome(follow, MAX_BRANCHES)]
        except TypeError as error:  # NumPy hides a refusal behind words of its own.
            raise space.refusal or error from None
        if space.refusal is not None:
            raise space.refusal
        if any(outcome.numbers != outcomes[0].numbers for outcome in outcomes):
            raise NoFormulaError("a number of the state cannot depend on a random choice")
        return outcomes, self.model._assumptions[before:]

    def notes(self) -> tuple[str, ...]:
        return *notes_on(self.space), *([ROUNDED] if self.space.has_rounded_numbers else [])

    def _vector(self, value: Any) -> Any:
        if isinstance(value, Stack):
            return Stack(map(self._vector, value._pieces), value._count)
        if not isinstance(value, Vector):
            raise InputError(f"expected a vector built from the state, got {value!r:.40}")
        self.space.claim(value)
        return value.copy()

    def _number(self, value: object) -> Ratio:
        if (formula := self.space.formula(value)) is None:
            raise InputError(f"a number of the state must stay a number, got {value!r:.40}")
        return formula


def check_same_hypotheses(regular: tuple[Form, ...], last: tuple[Form, ...]) -> None:
    if regular != last:
        raise NoFormulaError(
            "a step that takes `last` can have no noise, and only hypotheses that it makes "
            "whether it is the last or not"
        )


def trace_step(question: Question, measured: Collection[str]) -> TracedStep:
    """As a plain recurrence, with the calls that these quantities of the output need.

    Raises NotPlainError if the step needs more. That it rests is not yet checked.
    """
    parts = question.function_class._parts
    terms = [part.agent if isinstance(part, Network) else part for part in parts]
    try:
        check_classes([*map(widened, parts)])
    except InputError as error:
        raise NotPlainError(error.message) from None
    try:
        asked = replace(question, function_class=sum(terms[1:], terms[0]))
        return watched(asked, lambda: _plain(asked, parts, measured))
    except InputError as error:
        if error.message == NO_NETWORK and terms != [*parts]:
            raise NotPlainError("the step uses the agents of a network") from None
        raise


class _PlainModel(StepModel):
    def _sampled(self, cls: FunctionClass, name: str, stated: FunctionClass) -> Member:
        member = super()._sampled(cls, name, stated)
        member.is_rigid = (
            False  # Its gradients would be written in x*, which this step cannot name.
        )
        return member


def _plain(
    question: Question, parts: tuple[FunctionClass, ...], measured: Collection[str]
) -> TracedStep:
    stepper = Stepper(question, model := _PlainModel(), Ranges())
    space, deferred = model._space, len(model._deferred)
    at_solution = [answer for member in model._members for answer in member.answers]
    state = [space.vector(is_point=bool(start)) for _, start in stepper.vectors]
    outcomes, assumed = stepper.advanced(state, is_last=False)
    is_special = "last" in stepper.signature.clock
    lasts, assumed_last = (
        stepper.advanced(state, is_last=True) if is_special else (outcomes, assumed)
    )
    following, output = outcomes[0].vectors, lasts[0].vectors[0]
    if {"gap", "gradient2"} & {*measured}:
        stepper.function._known_at(output)
    has_more = model._noises or model._partitions or len(outcomes + lasts) > 2
    has_more = has_more or (len(model._deferred), len(model._members)) != (deferred, len(parts))
    if has_more or not all(map(_compares_products, [*assumed, *assumed_last])):
        raise NotPlainError(_NOT_PLAIN)
    reader = Reader(model, state, at_solution)
    hypotheses, last_hypotheses = (
        tuple(reader.form(c.slack) for c in each if isinstance(c, Constraint))
        for each in (assumed, assumed_last)
    )
    check_same_hypotheses(hypotheses, last_hypotheses)
    step = reader.recurrence(
        following,
        hypotheses=hypotheses,
        output=None if same_vector(output, following[0]) else reader.linear(output),
    )
    if step.gradients or len(state) + len(step.queries) > MAX_STEP_VECTORS:
        raise NotPlainError(_NOT_PLAIN)
    start = tuple(start for _, start in stepper.vectors)
    step = replace(step, classes=tuple(map(widened, parts)), start=start, is_absolute=False)
    step.check_shape()
    # The size of a normal vector shows in the gradient alone.
    if "gradient2" not in measured and any(step.misses()):
        sets = [j for j, part in enumerate(parts) if isinstance(part, Indicator)]
        matched, multiples = with_matched_normals(step, sets)
        if not any(matched.misses()):
            step, space.positive = matched, [*space.positive, *multiples.values()]
    wider = (
        f"The bound is sought for the wider class {wide.name}, in place of {part.name}."
        for part, wide in zip(parts, step.classes, strict=True)
        if wide is not part
    )
    return TracedStep(
        with_rest(step),
        space,
        tuple(name for name, _ in stepper.vectors),
        stepper.numbers,
        outcomes[0].numbers,
        lasts[0].numbers,
        (*stepper.notes(), *wider),
    )


def _compares_products(assumption: Assumption) -> bool:
    if not isinstance(assumption, Constraint) or assumption.is_equality:
        return False
    return not (assumption.slack._constant or assumption.slack._values)


def _printable(names: tuple[str, ...]) -> tuple[str, ...]:
    """The step's own names, unless one could be misread in a formula."""
    with suppress(InputError):
        if not any(
            check_name(name) in ("f", "h", "k", "n", "i") or name.endswith("_last")
            for name in names
        ):
            return names
    return ("x", *(f"s{i}" for i in range(1, len(names))))


def widened(cls: FunctionClass) -> FunctionClass:
    """Bounds on size, and values that are fixed, do not survive a shift of the gradients."""
    if isinstance(cls, Narrowed):
        return widened(cls._as_stated())
    if isinstance(cls, SmoothLipschitzConvex):
        return SmoothConvex(cls.L)
    return Convex() if isinstance(cls, Indicator | LipschitzConvex | Support) else cls
