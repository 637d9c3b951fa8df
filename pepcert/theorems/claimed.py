"""A claimed bound as exact data: a formula times a factor to the power n, plus a floor."""

from __future__ import annotations

import ast
import inspect
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from math import prod
from typing import Any

import sympy
from flint import arb, fmpq

from pepcert.errors import InputError
from pepcert.exact.numbers import constant, exact
from pepcert.exact.ratios import PARAMETERS, RING, SYMBOLS, N, Ratio, plain
from pepcert.exact.rounding import simplest_between
from pepcert.model.formulas import FUNCTIONS, Bound, Formula, Real
from pepcert.model.steps.ranges import NoRootError, Ranges
from pepcert.model.steps.symbols import NoFormulaError, StepSpace, Symbol
from pepcert.potentials.posing import Posed
from pepcert.potentials.search import Target

MAX_DEGREE = 8
_SUM = re.compile(r"\bsum\(((?:[^()]|\([^()]*\))*)\)")


def as_bound(claim: Any) -> Bound:
    bound = Bound(claim)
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


def with_sums_named(claim: Any) -> tuple[Any, dict[str, Formula]]:
    """The claim with a name in place of each `sum(...)` over the steps; and by name, its terms."""
    sums: dict[str, Formula] = {}

    def named(match: re.Match[str]) -> str:
        term = Formula(match[1])
        name = next((name for name, known in sums.items() if known.text == term.text), None)
        unused = (f"S{i}" for i in itertools.count(1) if f"S{i}" not in (*sums, *taken))
        sums[name := name or next(unused)] = term
        return name

    claim = str(claim) if isinstance(claim, sympy.Expr) else claim
    taken = re.findall(r"\w+", claim) if isinstance(claim, str) else []
    return (_SUM.sub(named, claim) if isinstance(claim, str) else claim), sums


def names_in(bound: Bound) -> set[str]:
    claim = bound._claim
    return claim.names if isinstance(claim, Formula) else {*inspect.signature(claim).parameters}


def radicands_in(bound: Bound, ranges: Ranges, known: Mapping[str, Ratio]) -> Iterator[Ratio]:
    """Those of the claim's roots that are in n and the parameters."""
    for node in ast.walk(bound._claim.tree) if isinstance(bound._claim, Formula) else ():
        match node:
            case ast.Call(ast.Name("sqrt"), [inside]) | ast.BinOp(inside, ast.Pow(), _):
                is_root = isinstance(node, ast.Call) or ast.unparse(node.right) in (
                    "0.5",
                    "-0.5",
                    "1 / 2",
                )
                with suppress(InputError, NoRootError):
                    radicand = ranges.value(Formula(ast.unparse(inside)), {**known, "n": N})
                    if is_root and radicand.symbols:
                        yield radicand


def exact_claim(
    bound: Bound, values: Mapping[str, Real], unknown: Mapping[str, Ratio], posed: Posed
) -> Target | None:
    """None if it is not of the form of a target, or not positive."""
    if isinstance(formula := bound._claim, Formula):
        found = _from_text(formula, values, unknown, posed)
    else:
        found = _from_function(formula, values, unknown, posed)
    if found is None or not (found.bound or found.floor):
        return None
    degree = max(p.total_degree() for c in found for p in (Ratio(c).top, Ratio(c).bottom))
    is_falling = not isinstance(found.factor, fmpq) or 0 < found.factor <= 1
    return found if is_falling and degree <= MAX_DEGREE + 4 * len(posed.ranges.values) else None


def _from_function(
    function: Callable[..., Any],
    values: Mapping[str, Real],
    unknown: Mapping[str, Ratio],
    posed: Posed,
) -> Target | None:
    space = StepSpace()
    space.ranges = posed.ranges
    known = {name: constant(value) for name, value in values.items() if isinstance(value, fmpq)}
    if "initial" in unknown and "R" not in unknown:
        known.pop("R", None)
    given: dict[str, Any] = known | {name: Symbol(space, c) for name, c in unknown.items()}
    declared = inspect.signature(function).parameters
    if any(name in values and name not in given for name in declared):
        return None
    try:
        formula = space.formula(
            function(**{name: given[name] for name in declared if name in given})
        )
    except (NoFormulaError, TypeError):  # NumPy makes the one of the other.
        if space.refusal is None:
            raise
        return None
    is_rational = formula is not None and not (space.radicands or space.refusal)
    return Target(Ratio(formula), fmpq(1), Ratio(0)) if is_rational else None


def _from_text(
    formula: Formula, values: Mapping[str, Real], unknown: Mapping[str, Ratio], posed: Posed
) -> Target | None:
    symbols = {name: sympy.Symbol(name, positive=name == "n" or None) for name in SYMBOLS}
    known = {name: sympy.Rational(str(c)) for name, c in values.items() if isinstance(c, fmpq)}
    if isinstance(values.get("R"), arb):  # Only the root of the initial bound can be irrational.
        known["R"] = sympy.sqrt(known["initial"])
    known |= {name: to_sympy(c, symbols) for name, c in unknown.items()}
    if "R" in values and "R" not in unknown and unknown.get("initial"):
        known["R"] = sympy.sqrt(known["initial"])
    if not formula.names <= known.keys():
        return None

    def power(base: Any, exponent: Any) -> Any:
        """SymPy would split a root of a formula, or leave it; here it is the step's own."""
        if not (base.free_symbols and exponent.is_Rational and exponent.q == 2):
            return base**exponent
        radicand = _as_ratio(base, symbols)
        root = radicand and (posed.ranges.root(radicand) or _root_among(radicand, posed))
        return to_sympy(root, symbols) ** exponent.p if root else base**exponent

    functions = {name: sympy.Function(name) for name in FUNCTIONS}
    functions |= {"sqrt": lambda x: power(x, sympy.S.Half), "exp": sympy.exp}
    whole = formula.fold(
        known.__getitem__, lambda c: sympy.Rational(str(c)), power, functions, lambda x: x
    )
    terms, domain = defaultdict[Ratio, Ratio](lambda: Ratio(0)), posed.subject.domain
    for power_of, multiple in _by_factor(whole, symbols["n"]).items():
        factor, rest = (_rounded(each, symbols) for each in (power_of, multiple))
        if factor is None or rest is None:
            return None
        # A smaller number makes the claim stronger only in a term that is not negative.
        is_rounded = any(_as_ratio(each, symbols) is None for each in (power_of, multiple))
        if is_rounded and not all(map(domain.is_nonnegative, (factor, rest))):
            return None
        terms[factor] += rest
    floor = terms.pop(Ratio(1), Ratio(0))
    if len(terms) != 1:
        return None if terms else Target(floor, fmpq(1), Ratio(0))
    ((factor, bound),) = terms.items()
    return Target(bound, plain(factor), floor) if factor.symbols <= {*PARAMETERS} else None


def _root_among(radicand: Ratio, posed: Posed) -> Ratio | None:
    """As a multiple of one of the step's roots."""
    multiples = ((posed.ranges.root(radicand / own), root) for own, root in posed.roots.items())
    return next((c * root for c, root in multiples if c), None)


def _by_factor(whole: Any, n: Any) -> dict[Any, Any]:
    """A sum of terms c factor^n, by the factor."""
    if not any(each.as_base_exp()[1].has(n) for each in whole.atoms(sympy.Pow, sympy.exp)):
        return {sympy.S.One: whole}
    if whole.is_Add or whole.is_Mul:
        parts, found = [_by_factor(each, n) for each in whole.args], defaultdict[Any, Any](int)
        if whole.is_Add:
            terms = [term for part in parts for term in part.items()]
        else:
            choices = itertools.product(*(part.items() for part in parts))
            terms = [(prod(a for a, _ in each), prod(c for _, c in each)) for each in choices]
        for factor, rest in terms:
            found[factor] += rest
        return found
    base, power = whole.as_base_exp()
    slope = power.diff(n)
    return {base**slope: base ** sympy.expand(power - slope * n)}


def _rounded(formula: Any, symbols: Mapping[str, Any]) -> Ratio | None:
    size, rest = formula.as_independent(*symbols.values(), as_Add=False)
    if size.is_Rational or not (size.is_number and size.is_positive):
        return _as_ratio(formula, symbols)
    return _as_ratio(_just_below(size) * rest, symbols)


def _as_ratio(formula: Any, symbols: Mapping[str, Any]) -> Ratio | None:
    powers = (abs(each.exp) for each in formula.atoms(sympy.Pow) if each.exp.is_Rational)
    if max(powers, default=0) > MAX_DEGREE:
        return None
    try:
        parts = [
            sympy.Poly(part, *symbols.values(), domain="QQ") for part in formula.as_numer_denom()
        ]
    except (sympy.PolynomialError, sympy.CoercionFailed):
        return None
    top, bottom = (Ratio(RING.from_dict({e: fmpq(c.p, c.q) for e, c in p.terms()})) for p in parts)
    return top / bottom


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
