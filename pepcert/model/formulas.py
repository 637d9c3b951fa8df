"""A formula in named numbers, read without running it and evaluated with rigorous error bounds.

`Bound` is the right side of a claim: such a formula, or a Python function.
"""

from __future__ import annotations

import ast
import inspect
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from flint import arb, fmpq

from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import MAX_EXPONENT, constant, exact, is_number, parse, read

MAX_LENGTH = 1000
_MAX_DEPTH = 100
# Past this size an exact number is replaced by a ball round it.
_EXACT_BITS = 50_000

#: An exact number, or a ball that contains it.
Real = fmpq | arb
# A float that a Python formula computed is trusted to this relative error.
_FLOAT_ERROR = fmpq(1, 10**13)


class Interval(NamedTuple):
    low: fmpq
    high: fmpq


def square_root(x: Real) -> Real:
    if isinstance(x, fmpq) and x.p.is_square() and x.q.is_square():
        return fmpq(x.p.isqrt(), x.q.isqrt())
    return arb(x).sqrt()


def _power(base: Real, exponent: Real) -> Real:
    if isinstance(exponent, fmpq) and exponent.q == 2:
        return _power(square_root(base), 2 * exponent)
    if (
        isinstance(base, fmpq)
        and isinstance(exponent, fmpq)
        and exponent.q == 1
        and base.height_bits() * abs(exponent.p) <= _EXACT_BITS
    ):
        return base ** int(exponent.p)
    return arb(base) ** arb(exponent)


def _extreme(name: str) -> Callable[..., Real]:
    def pick(first: Real, *others: Real) -> Real:
        for other in others:
            if first <= other or first >= other:  # Balls that overlap are neither.
                first = first if (first <= other) == (name == "min") else other
            else:
                first = getattr(arb(first), name)(arb(other))
        return first

    return pick


def _on_balls(name: str) -> Callable[[Real], Real]:
    return lambda x: getattr(arb(x), name)()


_OPERATORS: Mapping[type, Callable[..., Real]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
FUNCTIONS: Mapping[str, Callable[..., Real]] = {
    "sqrt": square_root,
    "abs": abs,
    "min": _extreme("min"),
    "max": _extreme("max"),
    "log2": lambda x: arb(x).log() / arb(2).log(),
    **{name: _on_balls(name) for name in ("exp", "log", "cosh", "acosh", "floor", "ceil")},
}


class Formula:
    """Numbers, names, + - * / ** (or ^), brackets and a few functions. Nothing else is accepted."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(f"a formula has {len(text):,} characters; the limit is {MAX_LENGTH:,}")
        self.text = text.strip()
        self._source = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
        if strange := re.search(r"[^\w +\-*/().,]", self._source, re.ASCII):
            raise self._error(f"it cannot contain {strange[0]!r}")
        try:
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(self._source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self._error("write it as in 2*L*R**2/(n + 1)**2") from None
        self.names: set[str] = set()
        self._check(self.tree, 0)

    def evaluate(self, values: Mapping[str, Real]) -> Interval:
        """An interval that contains the value. Its ends are equal where that is rational."""
        known = {"pi": arb.pi(), **values}
        for name in sorted(self.names - known.keys()):
            raise unknown_name(f"name in the formula {self.text!r:.60}:", name, values)
        try:
            value = self.fold(known.__getitem__, lambda x: x, _power, FUNCTIONS, self._bounded)
        except ZeroDivisionError:
            raise self._error("it divides by zero") from None
        if isinstance(value, fmpq):
            return Interval(value, value)
        middle, radius = (
            m * fmpq(2) ** int(e) for m, e in (value.mid().man_exp(), value.rad().man_exp())
        )
        return Interval(middle - radius, middle + radius)

    def fold(
        self,
        name: Callable[[str], Any],
        number: Callable[[fmpq], Any],
        power: Callable[[Any, Any], Any],
        functions: Mapping[str, Callable[..., Any]],
        checked: Callable[[Any], Any],
    ) -> Any:
        """The value in any arithmetic. Each intermediate result passes through `checked`."""
        operators = {**_OPERATORS, ast.Pow: power}

        def value(node: Any) -> Any:
            if isinstance(node, ast.Constant):
                return checked(number(self._number(node)))
            if isinstance(node, ast.Name):
                return name(node.id)
            if isinstance(node, ast.Call):
                return checked(functions[node.func.id](*map(value, node.args)))  # type: ignore[attr-defined]
            sides = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
            return checked(operators[type(node.op)](*map(value, sides)))

        return value(self.tree)

    def _check(self, node: ast.AST, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise self._error(f"it is nested more than {_MAX_DEPTH} deep")
        children: list[ast.expr] = []
        if isinstance(node, ast.Constant):
            self._number(node)
        elif isinstance(node, ast.Name):
            self.names.add(node.id)
        elif isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in _OPERATORS:
            children = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
            if (function := node.func.id) not in FUNCTIONS:
                raise unknown_name("function in a formula", function, FUNCTIONS)
            if not node.args or (len(node.args) > 1 and function not in ("min", "max")):
                raise self._error(f"{function} has the wrong number of arguments")
            children = node.args
        else:
            raise self._error(
                f"{ast.get_source_segment(self._source, node)!r:.40} is not arithmetic"
            )
        for child in children:
            self._check(child, depth + 1)

    def _number(self, node: ast.Constant) -> fmpq:
        return parse(self._source[node.col_offset : node.end_col_offset])

    def _bounded(self, value: Real) -> Real:
        if isinstance(value, fmpq) and value.height_bits() <= _EXACT_BITS:
            return value
        ball = arb(value)
        if not ball.is_finite():
            raise self._error("it has no finite real value here")
        if any(abs(part.man_exp()[1]) > 4 * MAX_EXPONENT for part in (ball.mid(), ball.rad())):
            raise self._error(f"a number in it is past the limit of 1e±{MAX_EXPONENT:,}")
        return ball

    def _error(self, problem: str) -> InputError:
        return InputError(f"cannot use the formula {self.text!r:.60}: {problem}")


class Bound:
    def __init__(self, claim: Any) -> None:
        self._claim: Formula | Callable[..., Any]
        if is_number(claim) or hasattr(claim, "free_symbols"):  # SymPy's
            claim = str(claim)
        self.at_least = False
        if isinstance(claim, str):
            self.at_least = claim.lstrip().startswith(">=")
            self._claim = Formula(claim.lstrip().removeprefix(">=" if self.at_least else "<="))
            self.text = f"{'>=' if self.at_least else '<='} {self._claim.text}"
        elif callable(claim):
            self._claim = claim
            name = getattr(claim, "__name__", "bound").replace("<lambda>", "bound")
            self.text = f"<= {name}({', '.join(inspect.signature(claim).parameters)})"
        else:
            raise InputError(
                f'a claim is a formula such as "2*L/n**2", or a function; got {claim!r:.40}'
            )

    def at(self, values: Mapping[str, Real]) -> Interval:
        if isinstance(self._claim, Formula):
            return self._claim.evaluate(values)
        given = {}
        for name, parameter in inspect.signature(self._claim).parameters.items():
            if name in values:
                given[name] = _plain(name, values[name])
            elif parameter.default is parameter.empty:
                raise unknown_name("argument of the claim", name, values)
        try:
            answer = self._claim(**given)
        except ZeroDivisionError:
            raise InputError(f"the claim divides by zero at n = {values['n']}") from None
        value, is_rounded = read(answer)
        error = abs(value) * _FLOAT_ERROR if is_rounded else fmpq(0)
        return Interval(value - error, value + error)


def _plain(name: str, value: Real) -> Any:
    return (
        float(value) if isinstance(value, arb) else int(value.p) if name == "n" else constant(value)
    )


def variables(
    n: int, cls: FunctionClass, initial: object, initial_bound: Any, *others: Mapping[str, Any]
) -> dict[str, Real]:
    """The names that a claim may use. Of two with the same name, the class's constant is meant."""
    values: dict[str, Real] = {"mu": fmpq(0)}
    for named in (*others, *(part._constants() for part in cls._parts[::-1]), cls._constants()):
        values |= {name: exact(value) for name, value in named.items() if is_number(value)}
    if "L" in values and values["mu"] != 0:
        values["kappa"] = values["L"] / values["mu"]
    values |= {"n": fmpq(int(n)), "initial": exact(initial_bound)}
    return values | ({"R": square_root(values["initial"])} if initial == "distance2" else {})
