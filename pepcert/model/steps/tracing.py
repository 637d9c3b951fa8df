"""From a step in Python to a recurrence.

The step is called on the `f` that `certify` uses, with formulas in place of k and of the state's
numbers. The recurrence is then read off the problem that those calls have built.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq

from pepcert.classes.nonsmooth import Convex, Indicator, LipschitzConvex, Support
from pepcert.classes.smooth import SmoothConvex
from pepcert.classes.structured import SmoothLipschitzConvex
from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import Constraint, Vector, same_vector
from pepcert.exact.forms import Form, Linear, to_form, to_linear
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.ratios import MAX_NUMBERS, NUMBERS, K, N, Ratio, plain
from pepcert.model.assumptions import ROUNDED
from pepcert.model.draws import Draws
from pepcert.model.generators import Generators
from pepcert.model.members import Member
from pepcert.model.network import Network
from pepcert.model.oracle import SymbolicOracle, Tape
from pepcert.model.problem import Model
from pepcert.model.question import Question
from pepcert.model.steps.resting import with_matched_normals, with_rest
from pepcert.model.steps.symbols import (
    DisagreementError,
    NoFormulaError,
    StepSpace,
    Symbol,
    taking_symbols,
)
from pepcert.model.stepwise import Signature, signature_of
from pepcert.model.tracing import check_call, declare
from pepcert.model.updates import notes_on
from pepcert.model.written_out import Narrowed
from pepcert.proof.steps.recurrence import Recurrence, check_classes

#: A step draws if the generators move each time that it is called.
_WATCHED_CALLS = 3


@dataclass(frozen=True)
class TracedStep:
    signature: Signature
    recurrence: Recurrence
    space: StepSpace
    #: The next value of each number of the state; and its value after a last step.
    numbers: tuple[Ratio, ...]
    last_numbers: tuple[Ratio, ...]
    notes: tuple[str, ...]
    #: The calls past these serve the output alone.
    own_calls: int


def step_of(question: Question) -> Signature:
    check_class(question.function_class)
    check_call(question.method, question.params)
    if (signature := signature_of(question.method)) is None:
        raise InputError(
            "this needs a method that is written as one step on its state, with "
            "@pepcert.stationary or @pepcert.stepwise; `pepcert list` shows the catalogue's"
        )
    return signature


def trace_step(question: Question, measured: Collection[str]) -> TracedStep:
    """With the calls that these quantities of the output need. The rest is not yet checked."""
    signature = step_of(question)
    check_classes([*map(widened, question.function_class._parts)])
    generators = Generators([signature.step, question.params])
    if signature.clock or not all(signature.is_vector):
        signature = replace(signature, step=taking_symbols(signature.step))
    traced = _Tracer(question, signature).traced(measured)
    for _ in range(_WATCHED_CALLS):
        again = _Tracer(question, signature).traced(measured)
        if (again.recurrence, again.numbers) != (traced.recurrence, traced.numbers):
            raise DisagreementError(
                "the step gave another result when it was called again in the same state"
            )
        if not generators.have_moved():
            return traced
    raise DisagreementError("the step draws random numbers that a trace cannot see")


class _StepModel(Model):
    _new_space = StepSpace
    _space: StepSpace

    def _sampled(self, cls: FunctionClass, name: str, stated: FunctionClass) -> Member:
        member = super()._sampled(cls, name, stated)
        member.is_rigid = False  # Its gradients would be written in x*, which a step cannot name.
        return member


class _Tracer:
    def __init__(self, question: Question, signature: Signature) -> None:
        check_limit("numbers of the state", signature.is_vector.count(False), MAX_NUMBERS)
        self._signature, self._params = signature, question.params
        self._parts = question.function_class._parts
        self._model = _StepModel()
        self._space = self._model._space
        terms = [part.agent if isinstance(part, Network) else part for part in self._parts]
        self._function, self._solution = declare(self._model, sum(terms[1:], terms[0]))
        self._tape = Tape(self._model, None, Draws())
        self._f = SymbolicOracle(self._function, self._tape)
        self._fixed_count = len(self._space.unknown_vectors)
        symbols = (Symbol(self._space, Ratio.symbol(name)) for name in NUMBERS)
        self._state = tuple(
            self._space.vector(is_point=bool(start)) if is_vector else next(symbols)
            for start, is_vector in zip(signature.starts, signature.is_vector, strict=True)
        )

    def traced(self, measured: Collection[str]) -> TracedStep:
        signature, space = self._signature, self._space
        following, numbers, assumed = self._advanced(is_last=False)
        own_calls = len(self._unknowns) - len(following)
        (output, *_), last_numbers, assumed_last = (
            self._advanced(is_last=True)
            if "last" in signature.clock
            else (following, numbers, assumed)
        )
        if space.refusal is not None:
            raise space.refusal
        _check_same_hypotheses(assumed, assumed_last)
        if {"gap", "gradient2"} & {*measured}:
            self._function._known_at(output)
        starts = zip(signature.starts, signature.is_vector, strict=True)
        step = Recurrence(
            tuple(map(widened, self._parts)),
            tuple(fmpq(start) for start, is_vector in starts if is_vector),
            tuple(self._queries(len(following))),
            tuple(map(self._linear, following)),
            assumed,
            None if same_vector(output, following[0]) else self._linear(output),
        ).with_coefficients(lambda c: plain(c) if isinstance(c, Ratio) else c)
        step.check_shape()
        # The size of a normal vector shows in the gradient alone.
        if "gradient2" not in measured and any(step.misses()):
            sets = [j for j, part in enumerate(self._parts) if isinstance(part, Indicator)]
            matched, multiples = with_matched_normals(step, sets)
            if not any(matched.misses()):
                step, space.positive = matched, [*space.positive, *multiples]
        notes = (*notes_on(space), *([ROUNDED] if space.has_rounded_numbers else []))
        notes += tuple(
            f"The bound is sought for the wider class {wide.name}, in place of {part.name}."
            for part, wide in zip(self._parts, step.classes, strict=True)
            if wide is not part
        )
        step = with_rest(step)
        return TracedStep(signature, step, space, numbers, last_numbers, notes, own_calls)

    def _advanced(
        self, *, is_last: bool
    ) -> tuple[list[Vector], tuple[Ratio, ...], tuple[Form, ...]]:
        """The next vectors and numbers, and the hypotheses that were made on the way."""
        model, space = self._model, self._space
        clock = {"k": Symbol(space, K), "n": Symbol(space, N), "last": is_last}
        before = len(model._assumptions), len(model._deferred), len(model._members)
        state = self._signature.next_state(self._f, self._state, clock, self._params)
        made = model._assumptions[before[0] :]
        slacks = [c.slack for c in made if isinstance(c, Constraint) and not c.is_equality]
        is_plain = before[1:] == (len(model._deferred), len(model._members))
        if not is_plain or len(slacks) < len(made) or model._noises or model._partitions:
            raise self._out_of_reach()
        if self._tape.draws.branches:
            raise NoFormulaError("a bound for all steps cannot use f.random")
        found = [*zip(state, self._signature.is_vector, strict=True)]
        return (
            [self._vector(value) for value, is_vector in found if is_vector],
            tuple(self._number(value) for value, is_vector in found if not is_vector),
            tuple(to_form(slack, self._index) for slack in slacks),
        )

    def _queries(self, size: int) -> Iterator[tuple[int | None, Linear]]:
        """For each new vector, the term that it is a gradient of, and where."""
        samples: dict[int, tuple[int | None, Linear]] = {}
        for term, member in enumerate(self._function._terms):
            for answer in member.answers[1:]:
                if answer.gradient is None or answer.gradient._serial not in self._index:
                    raise self._out_of_reach()
                samples[answer.gradient._serial] = term, self._linear(answer.point)
        return (samples.get(vector._serial, (None, {})) for vector in self._unknowns[size:])

    def _out_of_reach(self) -> NoFormulaError:
        used = ", ".join(f"f.{name}" for name in self._tape.used)
        return NoFormulaError(
            f"a bound for all steps cannot state this use of {used}. It takes gradients, relative "
            "noise, and a prox on one term of f.parts"
        )

    @property
    def _unknowns(self) -> list[Vector]:
        """The state's vectors, and then the step's new ones."""
        return self._space.unknown_vectors[self._fixed_count :]

    @property
    def _index(self) -> Mapping[int, int]:
        return {vector._serial: k for k, vector in enumerate(self._unknowns)}

    def _linear(self, vector: Vector) -> Linear:
        return to_linear(vector, self._index)

    def _vector(self, value: Any) -> Vector:
        if not isinstance(value, Vector):
            raise InputError(f"expected a vector built from the state, got {value!r:.40}")
        self._space.claim(value)
        return value.copy()

    def _number(self, value: object) -> Ratio:
        if (formula := self._space.formula(value)) is None:
            raise InputError(f"a number of the state must stay a number, got {value!r:.40}")
        return formula


def _check_same_hypotheses(regular: tuple[Form, ...], last: tuple[Form, ...]) -> None:
    if regular != last:
        raise NoFormulaError(
            "a step that takes `last` can have no noise, and only hypotheses that it makes "
            "whether it is the last or not"
        )


def widened(cls: FunctionClass) -> FunctionClass:
    """Bounds on size, and values that are fixed, do not survive a shift of the gradients."""
    if isinstance(cls, Narrowed):
        return widened(cls._as_stated())
    if isinstance(cls, SmoothLipschitzConvex):
        return SmoothConvex(cls.L)
    return Convex() if isinstance(cls, Indicator | LipschitzConvex | Support) else cls
