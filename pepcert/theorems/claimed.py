"""A claimed bound as exact data: a rational function, times a factor to the power n."""

from __future__ import annotations

import ast
import inspect
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy
from flint import arb, fmpq

from pepcert.errors import InputError
from pepcert.exact.numbers import constant, exact, is_number
from pepcert.exact.ratios import RING, SYMBOLS, N, Ratio
from pepcert.exact.rounding import simplest_between
from pepcert.model.formulas import FUNCTIONS, Bound, Formula, Real
from pepcert.model.steps.symbols import NoFormulaError, StepSpace, Symbol

_MAX_DEGREE = 8
_OPERATORS: Mapping[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def as_bound(claim: Any) -> Bound:
    bound = Bound(str(claim) if isinstance(claim, sympy.Expr) or is_number(claim) else claim)
    if bound.at_least:
        raise InputError("a theorem is an upper bound; check a lower one with check_claim")
    return bound


def to_sympy(formula: Ratio, symbols: Mapping[str, Any]) -> Any:
    def value(polynomial: Any) -> Any:
        terms = (
            sympy.Rational(str(c))
            * sympy.Mul(*(symbols[s] ** int(e) for s, e in zip(SYMBOLS, powers, strict=True) if e))
            for powers, c in polynomial.terms()
        )
        return sympy.Add(*terms)

    return value(formula.top) / value(formula.bottom)


def exact_claim(
    bound: Bound, values: Mapping[str, Real], numbers: Mapping[str, Ratio]
) -> tuple[Ratio, fmpq] | None:
    """None if it is not of that form, or not positive."""
    unknown = {"n": N, **numbers}
    if isinstance(formula := bound._claim, Formula):
        found = _from_text(formula, values, unknown)
    else:
        found = _from_function(formula, values, unknown)
    is_small = (
        found and max(p.total_degree() for p in (found[0].top, found[0].bottom)) <= _MAX_DEGREE
    )
    return found if found and is_small and found[0] and 0 < found[1] <= 1 else None


def _from_function(
    function: Callable[..., Any], values: Mapping[str, Real], unknown: Mapping[str, Ratio]
) -> tuple[Ratio, fmpq] | None:
    space = StepSpace()
    known = {name: constant(value) for name, value in values.items() if isinstance(value, fmpq)}
    given: dict[str, Any] = known | {name: Symbol(space, c) for name, c in unknown.items()}
    declared = inspect.signature(function).parameters
    if any(name in values and name not in given for name in declared):
        return None
    try:
        formula = space.formula(
            function(**{name: given[name] for name in declared if name in given})
        )
    except NoFormulaError:
        return None
    return None if formula is None or space.radicands or space.refusal else (formula, fmpq(1))


def _from_text(
    formula: Formula, values: Mapping[str, Real], unknown: Mapping[str, Ratio]
) -> tuple[Ratio, fmpq] | None:
    symbols = {name: sympy.Symbol(name, positive=name == "n" or None) for name in SYMBOLS}
    known = {name: sympy.Rational(str(c)) for name, c in values.items() if isinstance(c, fmpq)}
    if isinstance(values.get("R"), arb):  # Only the root of the initial bound can be irrational.
        known["R"] = sympy.sqrt(known["initial"])
    known |= {name: to_sympy(c, symbols) for name, c in unknown.items()}
    if not formula.names <= known.keys():
        return None
    functions = {name: sympy.Function(name) for name in FUNCTIONS} | {
        "sqrt": sympy.sqrt,
        "exp": sympy.exp,
    }
    whole = formula.fold(
        known.__getitem__, lambda c: sympy.Rational(str(c)), _OPERATORS, functions, lambda x: x
    )
    factor, rest = sympy.S.One, sympy.S.One
    for base, power in (each.as_base_exp() for each in sympy.Mul.make_args(whole)):
        slope = power.diff(symbols["n"])
        factor, rest = (
            factor * base**slope,
            rest * base ** sympy.expand(power - slope * symbols["n"]),
        )
    powers = (abs(each.exp) for each in rest.atoms(sympy.Pow) if each.exp.is_Rational)
    if not (factor.is_number and factor.is_positive) or max(powers, default=0) > _MAX_DEGREE:
        return None
    size, rest = rest.as_independent(*symbols.values(), as_Add=False)
    if not (size.is_number and size.is_positive):
        return None
    factor, rest = _just_below(factor), _just_below(size) * rest
    try:
        parts = [sympy.Poly(part, *symbols.values(), domain="QQ") for part in rest.as_numer_denom()]
    except (sympy.PolynomialError, sympy.CoercionFailed):
        return None
    top, bottom = (Ratio(RING.from_dict({e: fmpq(c.p, c.q) for e, c in p.terms()})) for p in parts)
    return top / bottom, fmpq(factor.p, factor.q)


def _just_below(number: Any) -> Any:
    """For an irrational number in a claim, a slightly stronger claim is what is proved."""
    if number.is_Rational:
        return number
    near = exact(sympy.Rational(number.evalf(50)))
    room = max(min(near, abs(1 - near)) / 10**6, near / 10**30)
    return sympy.Rational(str(simplest_between(near - 2 * room, near - room)))


def tidy(formula: Any) -> Any:
    """In lowest terms and factored, as in 1/(4*n + 2) and 2/(n + 2)**2."""
    top, bottom = sympy.cancel(formula).as_numer_denom()
    is_linear = sympy.total_degree(bottom) < 2 if bottom.is_polynomial() else False
    return sympy.factor(top) / (bottom if is_linear else sympy.factor(bottom))
