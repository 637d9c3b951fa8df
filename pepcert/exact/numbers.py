"""Reading users' numbers as rationals, and writing rationals as text."""

from __future__ import annotations

import math
import numbers
import operator
import re
import struct
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, cast

from flint import fmpq, fmpz

from pepcert.errors import InputError

Number = int | float | Fraction | Decimal | str

MAX_DIGITS = 200_000
MAX_EXPONENT = 10_000

# A float with more digits than this, and no small fraction behind it, was computed, not typed.
_TYPED_DIGITS = 13
_TYPED_DENOMINATOR = 10**6
_CONSTANT_BITS = 1024

_DECIMAL = re.compile(r"([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
_RATIO = re.compile(r"([+-]?)(\d+)/(\d+)", re.ASCII)


class Symbolic:
    """A number that is a formula. `exact` and `constant` leave it as it is."""

    __slots__ = ()

    @property
    def coefficient(self) -> Any:
        """What a vector keeps of it."""
        raise NotImplementedError


def parse(text: str) -> fmpq:
    """Read `0.1`, `1/3` or `1e-3` exactly."""
    if len(text) > MAX_DIGITS:
        raise InputError(f"a number has {len(text):,} characters; the limit is {MAX_DIGITS:,}")
    text = text.replace("\N{MINUS SIGN}", "-")
    if ratio := _RATIO.fullmatch(text):
        sign, top, bottom = ratio.groups()
        if not bottom.strip("0"):
            raise InputError(f"{text[:40]!r} divides by zero")
        size = fmpq(fmpz(top), fmpz(bottom))
    elif (decimal := _DECIMAL.fullmatch(text)) and (decimal[2] or decimal[3]):
        sign, whole, tail, exponent = decimal.groups("")
        if abs(fmpz(exponent.lstrip("+") or "0")) > MAX_EXPONENT:
            raise InputError(f"the exponent of {text[:40]!r} is past the limit of {MAX_EXPONENT:,}")
        size = fmpz(whole + tail) * fmpq(10) ** (int(fmpz(exponent.lstrip("+") or "0")) - len(tail))
    else:
        raise InputError(f"{text[:40]!r} is not a finite number; write it as 0.1, 1/3 or 1e-3")
    return -size if sign == "-" else size


def is_number(value: object) -> bool:
    """Whether `value` can be a coefficient. NumPy scalars, 0-d arrays and SymPy's numbers can."""
    return (
        isinstance(value, numbers.Real | Decimal | fmpq | fmpz)
        or (getattr(value, "shape", None) == () and is_number(value.item()))  # type: ignore[attr-defined]
        or is_from_sympy(value)
    )


def is_from_sympy(value: Any) -> bool:
    """Whether it is a real number of SymPy's, such as sqrt(2)."""
    return hasattr(type(value), "_eval_evalf") and bool(value.is_number and value.is_real)


def read(value: Any) -> tuple[fmpq, bool]:
    """The rational that `value` stands for, and whether it looks like a rounded result.

    A float stands for the decimal that Python prints, so 0.1 is 1/10, or for the small fraction
    that rounds to it, so 1/3 is 1/3.
    """
    if isinstance(value, fmpq | fmpz):
        return fmpq(value), False
    if isinstance(value, numbers.Rational):
        return fmpq(int(value.numerator), int(value.denominator)), False
    if isinstance(value, str | Decimal):
        return parse(str(value).strip()), False
    if not is_number(value):
        raise InputError(f"expected a real number, got {type(value).__name__} {value!r:.40}")
    if is_from_sympy(value):
        number, is_rounded = read(float(value))
        return number, is_rounded or not value.is_Float
    if not isinstance(value, numbers.Real):
        return read(value.item())
    if not math.isfinite(value):
        raise InputError(f"expected a finite number, got {value}")
    text = repr(float(value))
    if len(text.partition("e")[0].replace(".", "").strip("-0")) <= _TYPED_DIGITS:
        return parse(text), False
    simple = _small_fraction(float(value))
    return (parse(text), True) if simple is None else (simple, False)


def _small_fraction(value: float) -> fmpq | None:
    """The small fraction that rounds to the float. If there is one, it is a convergent."""
    top, bottom = value.as_integer_ratio()
    p, q, earlier_p, earlier_q = 1, 0, 0, 1
    while bottom:
        whole, top, bottom = top // bottom, bottom, top % bottom
        p, q, earlier_p, earlier_q = whole * p + earlier_p, whole * q + earlier_q, p, q
        if max(abs(p), q) > _TYPED_DENOMINATOR:
            break
        if p / q == value:
            return fmpq(p, q)
    return None


def exact(value: Any, name: str | None = None) -> fmpq:
    """The rational that `value` stands for; an error calls it `name`."""
    if isinstance(value, Symbolic):
        return cast(fmpq, value)
    try:
        return read(value)[0]
    except InputError as error:
        raise InputError(f"{name}: {error.message}" if name else error.message) from None


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def to_float(value: fmpq) -> float:
    """The nearest float, however long the numerator and the denominator are."""
    return int(value.p) / int(value.q)


def to_text(value: fmpq) -> str:
    """The shorter of a fraction and a terminating decimal; `parse` and `Fraction` read both."""
    ratio = str(value)
    places = value.q.bit_length()
    if value == 0 or places > 4 * MAX_EXPONENT // 5 or fmpz(10) ** places % value.q:
        return ratio
    digits = str(abs(value.p) * (fmpz(10) ** places // value.q))
    significant = digits.rstrip("0")
    point = len(digits) - places
    if not -4 < point <= 16:
        decimal = f"{significant[0]}.{significant[1:]}".rstrip(".") + f"e{point - 1}"
    elif point <= 0:
        decimal = "0." + "0" * -point + significant
    else:
        decimal = f"{digits[:point]}.{significant[point:]}".rstrip(".")
    decimal = f"-{decimal}" if value < 0 else decimal
    return decimal if len(decimal) <= len(ratio) else ratio


def _arithmetic(apply: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: Constant, other: Any) -> Any:
        if not is_number(other):
            return NotImplemented
        order = -1 if reflected else 1
        if isinstance(other, numbers.Rational) or math.isfinite(other):
            value, rounded = read(other)
            if not rounded:
                return _keep_short(apply(*(Fraction(self), to_fraction(value))[::order]))
        return apply(*(float(self), float(other))[::order])

    return method


def _keep_short(result: Any) -> Any:
    if not isinstance(result, Fraction):
        return result
    # A nonlinear recurrence on rationals doubles their length at every step.
    length = max(result.numerator.bit_length(), result.denominator.bit_length())
    return Constant(result) if length <= _CONSTANT_BITS else float(result)


class Constant(Fraction):
    """A fraction that stays exact beside typed floats, so that `1.1 / f.L` is not rounded.

    NumPy and format strings see it as a float.
    """

    __slots__ = ()

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(operator.sub, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)
    __pow__ = _arithmetic(operator.pow)
    __eq__ = _arithmetic(operator.eq)
    __lt__ = _arithmetic(operator.lt)
    __le__ = _arithmetic(operator.le)
    __gt__ = _arithmetic(operator.gt)
    __ge__ = _arithmetic(operator.ge)
    __hash__ = Fraction.__hash__

    def __neg__(self) -> Constant:
        return Constant(-self.numerator, self.denominator)

    def __repr__(self) -> str:
        return to_text(exact(self))

    def __format__(self, specification: str) -> str:
        return format(float(self), specification) if specification else repr(self)

    @property
    def __array_interface__(self) -> dict[str, Any]:
        data = bytearray(struct.pack("<d", float(self)))
        return {"version": 3, "shape": (), "typestr": "<f8", "data": data}


def constant(value: Any, name: str | None = None) -> Constant:
    if isinstance(value, Symbolic):
        return cast(Constant, value)
    return Constant(to_fraction(exact(value, name)))
