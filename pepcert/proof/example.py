"""The check of a lower bound by an example: the steps are run on named functions of one variable.

Each is a member of its class, so no pair of samples needs a check. The run is in ball arithmetic,
which encloses the true one, since the exact numbers of n steps have about n digits each.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import arb, ctx, fmpq

from pepcert.classes import operators
from pepcert.classes.nonsmooth import Indicator, LipschitzConvex
from pepcert.errors import RejectedError, check_limit
from pepcert.exact.forms import Form, Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.statement import MAX_MEGABYTES, SampledFunction, Statement

# In one variable, these classes ask only that the slopes lie in their range.
_BY_SLOPE = (
    operators.Monotone,
    operators.StronglyMonotone,
    operators.Cocoercive,
    operators.Lipschitz,
    operators.LipschitzStronglyMonotone,
    operators.CocoerciveStronglyMonotone,
)


class TooWideError(RejectedError):
    """More bits might make the balls small enough."""


def has_shapes(cls: FunctionClass) -> bool:
    return cls._by_curvature or isinstance(cls, _BY_SLOPE) or cls == Indicator()


@dataclass(frozen=True)
class Shape:
    """The gradient or operator slope x + w, where w is extra x, cut off at plus and minus cap.

    With no `extra`, w jumps at 0 from -cap to cap. With no `cap`, it is not cut off.
    """

    slope: fmpq
    extra: fmpq | None
    cap: fmpq | None

    def is_in(self, cls: FunctionClass) -> bool:
        least, most = cls._curvatures()
        if not cls._is_operator:
            least = max(least, fmpq(0))  # So that 0 is a global minimizer.
        has_cap = self.cap is not None
        if not has_shapes(cls) or (self.cap or 0) < 0:
            return False
        if isinstance(cls, Indicator):  # That of the whole line.
            return self.slope == self.extra == 0
        if isinstance(cls, LipschitzConvex):
            greatest = self.cap if has_cap else None if self.extra else 0
            if self.slope or greatest is None or greatest > cls._constants()["L"]:
                return False
        if self.extra is None:
            return has_cap and most is None and least <= self.slope
        slopes = self.slope, self.slope + self.extra
        return least <= min(slopes) and (most is None or max(slopes) <= most)

    def gradient(self, y: Any, step: fmpq, number: Callable[[fmpq], Any]) -> Any:
        """The g that it has at the point y - step g."""
        if min(1 + step * self.slope, 1 + step * (self.slope + (self.extra or 0))) <= 0:
            raise RejectedError("an implicit step is too long for the example's negative slope")
        if self.extra is not None:
            w = y * (self.extra / (1 + step * (self.slope + self.extra)))
        elif step:
            w = y / step
        elif y >= 0 or y < 0:
            w = number((self.cap or fmpq(0)) * (1 if y >= 0 else -1))
        else:
            raise TooWideError("the example's run is not shown to be on one side of a kink")
        if self.cap is not None:
            cap = number(self.cap)
            w = w.min(cap).max(-cap) if isinstance(w, arb) else max(-cap, min(cap, w))
        return (y * self.slope + w) / (1 + step * self.slope) if self.slope else w

    def value(self, x: Any, g: Any) -> Any:
        w = g - x * self.slope
        return (x * self.slope / 2 + w) * x - (w * w / (2 * self.extra) if self.extra else 0)


@dataclass(frozen=True)
class Example:
    #: For each function of the statement.
    shapes: tuple[Shape, ...]
    #: The unknown vectors that are not found as gradients, by index.
    given: Mapping[int, fmpq]
    #: The precision of the run.
    bits: int = 128


class Query(NamedTuple):
    """How an unknown gradient g of a function arises: it is taken at `base - step * g`."""

    function: SampledFunction
    base: Linear
    step: fmpq


def queries(statement: Statement) -> dict[int, Query]:
    found = {}
    for function in statement.functions:
        for sample in function.samples:
            g = sample.gradient
            if g is None or g in found or statement.vectors[g].definition is not None:
                continue
            base = dict(statement.vectors[sample.point].definition or {})
            if sample.point < g and not sample.is_adjoint:
                found[g] = Query(function, {sample.point: fmpq(1)}, fmpq(0))
            elif base and max(base) == g and base[g] < 0 and not sample.is_adjoint:
                found[g] = Query(function, base, -base.pop(g))
    return found


def run(
    statement: Statement, example: Example, number: Callable[[fmpq], Any] = fmpq, centre: Any = 0
) -> tuple[list[Any], list[Any]]:
    """The named vectors and the unknown values, with every shape moved to the centre."""
    shapes = {f.name: shape for f, shape in zip(statement.functions, example.shapes, strict=True)}
    asked, zero = queries(statement), number(fmpq(0))
    vectors: list[Any] = []
    for index, vector in enumerate(statement.vectors):
        if vector.definition is not None:
            vectors.append(_sum(vector.definition, vectors, zero))
        elif index in example.given:
            vectors.append(number(example.given[index]))
        elif index in asked:
            function, base, step = asked[index]
            y = _sum(base, vectors, zero) - centre
            vectors.append(shapes[function.name].gradient(y, step, number))
        else:
            raise RejectedError(f"the example does not give {vector.name}")
    values = [zero] * statement.value_count
    with ctx.workprec(128):  # No step is taken from a value, so its error does not grow.
        for function in statement.functions:
            for sample in function.samples:
                if sample.gradient is not None and (k := sample.value.plain_value) is not None:
                    x, g = vectors[sample.point] - centre, vectors[sample.gradient]
                    values[k] = shapes[function.name].value(x, g)
    return vectors, values


def _sum(linear: Linear, numbers: list[Any], zero: Any) -> Any:
    # Two short integers are far cheaper than their quotient at full precision.
    return sum((numbers[k] * factor.p / factor.q for k, factor in linear.items()), zero)


def in_balls(statement: Statement, example: Example) -> tuple[list[arb], list[arb]]:
    megabytes = max(len(statement.vectors), 1000) * example.bits >> 23
    check_limit("megabytes of an example's run", megabytes, MAX_MEGABYTES)
    with ctx.workprec(example.bits):
        return run(statement, example, arb)


def proved_by_example(statement: Statement, example: Example) -> fmpq:
    """A number below each objective in the example. Raises RejectedError if it is not feasible."""
    for function, shape in zip(statement.functions, example.shapes, strict=True):
        if not shape.is_in(function.function_class):
            raise RejectedError(f"the example's {function.name} is not in its class")
    vectors, values = in_balls(statement, example)
    _check_samples(statement, example, vectors)
    zero = arb(0)

    def at(form: Form) -> Any:
        products = (
            _sum(u, vectors, zero) * _sum(v, vectors, zero) * c for c, u, v in form.products
        )
        return sum(products, _sum(form.values, values, zero) + form.constant)

    with ctx.workprec(128):
        if statement.matrices or not all(at(form).is_zero() for form in statement.equalities):
            raise RejectedError("the example is not shown to meet an equality or a matrix")
        for number, slack in enumerate(map(at, statement.constraints), start=1):
            if not slack >= 0:
                kind = RejectedError if slack < 0 else TooWideError
                raise kind(f"the example is not shown to meet assumption {number}")
        objectives = list(map(at, statement.objectives))
        if not all(ball.is_zero() or ball.rel_accuracy_bits() > 40 for ball in objectives):
            raise TooWideError("the example's run is too rough to show its value")
        return fmpq(min(ball.lower().fmpq() for ball in objectives))


def _check_samples(statement: Statement, example: Example, vectors: list[arb]) -> None:
    """Each sample must be the one from which its gradient was found, or else be zero at zero."""
    asked, owners = queries(statement), dict[int | None, tuple[str, int]]()
    for function in statement.functions:
        for sample in function.samples:
            g, place = sample.gradient, (function.name, sample.point)
            query = None if g is None or g in example.given else asked.get(g)
            if g is not None and query is not None and query.function is function:
                point = {**query.base, g: -query.step}
                is_found = (
                    point == statement.vectors[sample.point].definition
                    if query.step
                    else sample.point in query.base
                )
            else:
                is_found = False
            is_at_rest = vectors[sample.point].is_zero() and (g is None or vectors[g].is_zero())
            if not (is_found or is_at_rest):
                name = statement.vectors[sample.point].name
                raise RejectedError(f"the example does not fix {function.name} at {name}")
            k, cls = sample.value.plain_value, function.function_class
            if (cls._is_operator or isinstance(cls, Indicator)) and sample.value == Form():
                continue
            if k is None or owners.setdefault(k, place) != place:
                raise RejectedError("an example needs an unknown value for each function and point")
