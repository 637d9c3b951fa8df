"""The symbols that a step sees in place of k, n and the numbers of its state."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from types import FunctionType, SimpleNamespace
from typing import Any, NoReturn

from pepcert.errors import InputError
from pepcert.exact.numbers import Symbolic, is_number, read
from pepcert.exact.ratios import MAX_ROOTS, ROOTS, Ratio, plain
from pepcert.model.steps.ranges import Ranges
from pepcert.model.updates import MethodSpace

_MAX_POWER = 12


class NoFormulaError(InputError):
    """The step is a fair method, but it is not one formula in k."""


class NotPlainError(NoFormulaError):
    """Only an absolute recurrence can state the step."""


class DisagreementError(NoFormulaError):
    """The step, as it was traced, is not what the method does."""


class StepSpace(MethodSpace):
    """Unknown vectors, and what the step's arithmetic takes for granted of its symbols."""

    def __init__(self) -> None:
        super().__init__()
        self.ranges = Ranges()
        #: Ranges in which a root that the step took would be a rational function.
        self.better_ranges: Ranges | None = None
        #: The root of the i-th is the symbol ROOTS[i].
        self.radicands: list[Ratio] = []
        self.divisors: list[Ratio] = []
        self.positive: list[Ratio] = []
        #: A step that catches this and goes on takes a path that no run takes.
        self.refusal: NoFormulaError | None = None

    def refuse(self, reason: str) -> NoReturn:
        self.refusal = NoFormulaError(reason)
        raise self.refusal

    def takes_as_positive(self, coefficient: Any) -> bool:
        """Of a formula, that is shown later, once the range of its symbols is known."""
        if not isinstance(coefficient := self.exact(coefficient, "a size"), Ratio):
            return super().takes_as_positive(coefficient)
        self.positive.append(coefficient)
        return True

    def formula(self, value: object) -> Ratio | None:
        if (found := self.coefficient(value)) is None:
            return None
        self.has_rounded_numbers |= found[1]
        return Ratio(found[0])

    def root(self, radicand: Ratio) -> Ratio:
        if (root := self.ranges.root(radicand)) is not None:
            return root
        self.better_ranges = self.better_ranges or self.ranges.with_root_of(radicand)
        bottom = Ratio(radicand.bottom)
        if bottom != 1 and self.ranges.domain.is_nonnegative(bottom, strictly=True):
            return self.root(radicand * bottom**2) / bottom
        if radicand not in self.radicands:
            if len(self.radicands) == MAX_ROOTS or not radicand.bottom.is_one():
                self.refuse(f"a step may take up to {MAX_ROOTS} roots, each of a polynomial")
            self.radicands.append(radicand)
        return Ratio.symbol(ROOTS[self.radicands.index(radicand)])


def _arithmetic(apply: Callable[[Ratio, Ratio], Ratio], order: int = 1) -> Any:
    def method(self: Symbol, other: Any) -> Any:
        if (formula := self._space.formula(other)) is None:
            return NotImplemented
        left, right = (self.formula, formula)[::order]
        if apply is operator.truediv:
            if not right:
                raise InputError("the step divides by zero")
            self._space.divisors.append(right)
        return Symbol(self._space, apply(left, right))

    return method


def _relation(holds: Callable[[int, int], bool]) -> Any:
    def method(self: Symbol, other: Any) -> Any:
        if isinstance(other, float) and abs(other) == float("inf"):
            return holds(0, 1 if other > 0 else -1)
        if (formula := self._space.formula(other)) is None:
            return NotImplemented
        difference, steps = self.formula - formula, self._space.ranges.domain
        signs = {s for s in (-1, 1) if not steps.is_nonnegative(-s * difference)}
        if not any(steps.is_nonnegative(s * difference, strictly=True) for s in (-1, 1)):
            signs.add(0)
        if len(answers := {holds(sign, 0) for sign in signs}) > 1:
            if difference.symbols <= steps.ranges.keys():
                self._space.refuse(
                    f"{self!r} is compared with {other}, and the answer is not the same all over "
                    "the ranges. Narrow them, or leave an end open, as in mu < L"
                )
            self._space.refuse(
                "the step branches on k or on a number of its state, so it is not "
                "one formula. For a last step that differs, take the parameter `last`"
            )
        return answers.pop()

    return method


def _no_number(symbol: Symbol, *_: object) -> NoReturn:
    symbol._space.refuse(
        "the step needs k, a number of its state or a ranged one as a plain number. For all values "
        "at once it can only add, multiply, divide and take square roots; in a helper, write a "
        "root as `** 0.5`"
    )


class Symbol(Symbolic):
    """Unlike SymPy's, it refuses any comparison that depends on its value."""

    def __init__(self, space: StepSpace, formula: Ratio) -> None:
        self._space, self.formula = space, formula

    @property
    def coefficient(self) -> Any:
        return plain(self.formula)

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, -1)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, -1)
    __eq__, __ne__ = _relation(operator.eq), _relation(operator.ne)
    __lt__, __le__ = _relation(operator.lt), _relation(operator.le)
    __gt__, __ge__ = _relation(operator.gt), _relation(operator.ge)
    __float__ = __int__ = __index__ = __hash__ = __round__ = __floor__ = __ceil__ = _no_number
    __mod__ = __rmod__ = __floordiv__ = __rfloordiv__ = __rpow__ = __divmod__ = _no_number

    def __neg__(self) -> Symbol:
        return Symbol(self._space, -self.formula)

    def __pos__(self) -> Symbol:
        return self

    __copy__ = __pos__

    def __abs__(self) -> Symbol:
        return self if self >= 0 else -self

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __pow__(self, exponent: Any) -> Any:
        power = read(exponent)[0] if is_number(exponent) else _no_number(self)
        if power.q > 2 or abs(power) > _MAX_POWER:
            _no_number(self)
        base = self._space.root(self.formula) if power.q == 2 else self.formula
        found = Symbol(self._space, base ** abs(int(power.p)))
        return found if power >= 0 else 1 / found

    def sqrt(self) -> Any:
        """NumPy's calls this."""
        return self**0.5

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or name == "shape":
            raise AttributeError(name)
        _no_number(self)

    def __repr__(self) -> str:
        names = (name for name, c in self._space.ranges.values.items() if c == self.formula)
        is_ranged = self.formula.symbols <= self._space.ranges.by_symbol.keys()
        return next(names, "<a formula in the ranges>" if is_ranged else "<a formula in k>")


def taking_symbols(step: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of the step in which the names of `math.sqrt` and `Fraction` accept a symbol too."""
    if not isinstance(step, FunctionType):
        return step

    def sqrt(x: Any) -> Any:
        return x.sqrt() if isinstance(x, Symbol) else math.sqrt(x)

    def fraction(*parts: Any) -> Any:
        if any(isinstance(part, Symbol) for part in parts):
            return functools.reduce(operator.truediv, parts)
        return Fraction(*parts)

    others = [
        (math, SimpleNamespace(**vars(math) | {"sqrt": sqrt})),
        (math.sqrt, sqrt),
        (Fraction, fraction),
    ]
    names = step.__globals__
    changed = {
        name: new
        for name in step.__code__.co_names
        for old, new in others
        if names.get(name) is old
    }
    copy = FunctionType(
        step.__code__, names | changed, step.__name__, step.__defaults__, step.__closure__
    )
    copy.__kwdefaults__ = step.__kwdefaults__
    return copy if changed else step
