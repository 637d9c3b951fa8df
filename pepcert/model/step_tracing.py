"""From a step in Python to a recurrence."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import fmpq, fmpq_mat

from pepcert.classes.nonsmooth import Convex, Indicator, LipschitzConvex, Support
from pepcert.classes.smooth import SmoothConvex
from pepcert.classes.structured import SmoothLipschitzConvex
from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import Vector, same_vector
from pepcert.exact.forms import Linear, to_form, to_linear
from pepcert.exact.function_class import FunctionClass, check_class
from pepcert.exact.ratios import MAX_NUMBERS, NUMBERS, K, N, Ratio, plain
from pepcert.model.assumptions import ROUNDED
from pepcert.model.step_oracle import Calls, StepOracle
from pepcert.model.step_symbols import NoFormulaError, StepSpace, Symbol, taking_symbols
from pepcert.model.stepwise import Signature, signature_of
from pepcert.model.tracing import Method, check_call
from pepcert.model.updates import notes_on
from pepcert.model.written_out import Narrowed
from pepcert.proof.steps.recurrence import Recurrence

_COMPARED_STEPS = 6


@dataclass(frozen=True)
class TracedStep:
    recurrence: Recurrence
    space: StepSpace
    #: The next value of each number of the state; and its value after a last step.
    numbers: tuple[Ratio, ...]
    last_numbers: tuple[Ratio, ...]
    notes: tuple[str, ...]
    #: The calls past these serve the output alone.
    own_calls: int


def step_of(method: Method, cls: FunctionClass, params: Mapping[str, Any]) -> Signature:
    check_class(cls)
    check_call(method, params)
    if (signature := signature_of(method)) is None:
        raise InputError(
            "this needs a method that is written as one step on its state, with "
            "@pepcert.stationary or @pepcert.stepwise; `pepcert list` shows the catalogue's"
        )
    return signature


def is_wrapped(method: Method) -> bool:
    """Whether `functools.wraps` copied the step to a method that may do something else."""
    inner = getattr(method, "__wrapped__", None)
    return getattr(inner, "step", None) is getattr(method, "step", method)


def begins_as_its_step(
    method: Method, signature: Signature, cls: FunctionClass, params: Mapping[str, Any]
) -> bool:
    def beginning(each: Method) -> list[Any]:
        calls = Calls(space := StepSpace(), matches_projections=False)
        f = StepOracle(calls, cls, range(len(cls._parts)))
        found = each(f, space.vector(is_point=True), _COMPARED_STEPS, **params)
        last = found if isinstance(found, Vector) else [*found][-1]
        named = {vector._serial: k for k, vector in enumerate(space.unknown_vectors)}
        return [(term, to_linear(x, named)) for term, x, _ in [*calls.made, (None, last, last)]]

    return beginning(method) == beginning(signature.method())


def trace_step(
    signature: Signature, cls: FunctionClass, params: Mapping[str, Any], *, measures: bool
) -> TracedStep:
    """With `measures`, each term is called at the output too. The rest is not yet checked."""
    if signature.clock or not all(signature.is_vector):
        signature = replace(signature, step=taking_symbols(signature.step))
    trace = partial(_trace, signature, cls, params, measures)
    has_set = any(isinstance(part, Indicator) for part in cls._parts)
    matches = has_set and not any(trace(True).recurrence.misses())
    # A counter or a random number in the step would make the next call another step.
    traced, again = trace(matches), trace(matches)
    if (again.recurrence, again.numbers) != (traced.recurrence, traced.numbers):
        raise NoFormulaError(
            "the step gave another result when it was called again in the same state"
        )
    return replace(traced, recurrence=_with_rest(traced.recurrence))


def _trace(
    signature: Signature,
    cls: FunctionClass,
    params: Mapping[str, Any],
    measures: bool,
    matches_projections: bool,
) -> TracedStep:
    space, kinds = StepSpace(), signature.is_vector
    check_limit("numbers of the state", kinds.count(False), MAX_NUMBERS)
    calls, symbols = Calls(space, matches_projections), iter(NUMBERS)
    f = StepOracle(calls, cls, range(len(cls._parts)))
    state = tuple(
        space.vector(is_point=bool(start))
        if is_vector
        else Symbol(space, Ratio.symbol(next(symbols)))
        for start, is_vector in zip(signature.starts, kinds, strict=True)
    )

    def advanced(is_last: bool) -> tuple[list[Vector], tuple[Ratio, ...]]:
        clock = {"k": Symbol(space, K), "n": Symbol(space, N), "last": is_last}
        found = [*zip(signature.next_state(f, state, clock, params), kinds, strict=True)]
        numbers = tuple(_number(space, value) for value, is_vector in found if not is_vector)
        return [f._checked(value) for value, is_vector in found if is_vector], numbers

    following, numbers = advanced(False)
    assumed, own_calls = len(calls.hypotheses), len(calls.made)
    (output, *_), last_numbers = (
        advanced(True) if "last" in signature.clock else (following, numbers)
    )
    if space.refusal is not None:
        raise space.refusal
    if assumed < len(calls.hypotheses):
        raise NoFormulaError("a step that takes `last` cannot have hypotheses or noise")
    if measures:
        f._measure(output)
    named = {vector._serial: k for k, vector in enumerate(space.unknown_vectors)}
    recurrence = Recurrence(
        tuple(map(widened, cls._parts)),
        tuple(fmpq(s) for s, is_vector in zip(signature.starts, kinds, strict=True) if is_vector),
        tuple((term, to_linear(point, named)) for term, point, _ in calls.made),
        tuple(to_linear(vector, named) for vector in following),
        tuple(to_form(slack, named) for slack in calls.hypotheses),
        None if same_vector(output, following[0]) else to_linear(output, named),
    ).with_coefficients(lambda c: plain(c) if isinstance(c, Ratio) else c)
    recurrence.check_shape()
    notes = [*notes_on(space), *[ROUNDED] * space.has_rounded_numbers]
    notes += [
        f"The bound is proved for the wider class {wide.name}, in place of {part.name}."
        for part, wide in zip(cls._parts, recurrence.classes, strict=True)
        if wide is not part
    ]
    return TracedStep(recurrence, space, numbers, last_numbers, tuple(notes), own_calls)


def _number(space: StepSpace, value: object) -> Ratio:
    if (formula := space.formula(value)) is None:
        raise InputError(f"a number of the state must stay a number, got {value!r:.40}")
    return formula


def widened(cls: FunctionClass) -> FunctionClass:
    """Bounds on size, and values that are fixed, do not survive a shift of the gradients."""
    if isinstance(cls, Narrowed):
        return widened(cls._as_stated())
    if isinstance(cls, SmoothLipschitzConvex):
        return SmoothConvex(cls.L)
    return Convex() if isinstance(cls, Indicator | LipschitzConvex | Support) else cls


def _with_rest(step: Recurrence) -> Recurrence:
    """With a resting place for its free vectors and, only if it needs one, for its state."""
    size = len(step.start)
    free = [size + j for j, (term, _) in enumerate(step.queries) if term is None]
    for unknowns in ([], free, [*free, *range(size)]):
        if not any((found := _resting(step, unknowns)).misses()):
            return found
    return step


def _resting(step: Recurrence, unknowns: list[int]) -> Recurrence:
    """The misses are affine in where these vectors rest, and alike for x* and for each slope."""
    if not unknowns:
        return step
    usual, keys = step.resting_vectors(), range(len(step.classes))
    sampled = step.with_coefficients(lambda c: Ratio(c).sample())
    base = [*sampled.misses()]
    columns = [
        [miss.get(-1, fmpq(0)) for miss in replace(sampled, rest={i: {-1: fmpq(1)}}).misses()]
        for i in unknowns
    ]
    columns += [[-miss.get(key, fmpq(0)) for miss in base] for key in keys]
    reduced, rank = fmpq_mat(columns).transpose().rref()
    rest: dict[int, Linear] = {}
    for row in reduced.tolist()[:rank]:
        pivot, change = next(i for i, c in enumerate(row) if c), row[len(unknowns) :]
        if pivot < len(unknowns) and any(change):
            own = usual[unknowns[pivot]]
            rest[unknowns[pivot]] = {k: c for k in keys if (c := own.get(k, 0) + change[k])}
    return replace(step, rest=rest)
