"""The exact check of small <= large, for all values of some symbols in their ranges.

The difference is a weighted sum of known inequalities, of squares and of a constant, and none of
these is negative.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from flint import fmpq

from pepcert.classes import nonsmooth, operators, smooth
from pepcert.errors import RejectedError, check_limit
from pepcert.exact.forms import (
    CONSTANT,
    Form,
    Linear,
    add_forms,
    add_linear,
    entries_of,
    map_form,
    map_vectors,
    square,
)
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.ratios import PARAMETERS, Ratio
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.theorems.domain import Domain, Range

MAX_UNKNOWNS = 12
#: Their conditions are all inequalities, and hold wherever `signs_of` says.
CLASSES: tuple[type[FunctionClass], ...] = (
    smooth.SmoothStronglyConvex,
    smooth.SmoothConvex,
    smooth.Smooth,
    smooth.SmoothInRange,
    nonsmooth.StronglyConvex,
    nonsmooth.Convex,
    operators.Monotone,
    operators.StronglyMonotone,
    operators.Cocoercive,
    operators.Lipschitz,
    operators.Nonexpansive,
    operators.LipschitzStronglyMonotone,
    operators.CocoerciveStronglyMonotone,
)


@dataclass(frozen=True)
class InequalityClaim:
    #: Of the symbols PARAMETERS, in order.
    ranges: tuple[Range, ...]
    #: Its coefficients are formulas. Its two objectives are the smaller side and the larger.
    statement: Statement
    #: On a condition of a class, or on a constraint by its index.
    weights: Mapping[Instance | int, Any] = field(default_factory=dict)
    squares: tuple[tuple[Any, Linear], ...] = ()

    @cached_property
    def domain(self) -> Domain:
        return domain_of(self.ranges)

    def known(self, key: Instance | int) -> Form:
        """A form that is never negative."""
        if isinstance(key, int):
            return self.statement.constraints[key]
        return add_forms(self.statement.terms(key))

    def entries(self, form: Form) -> dict[Any, Any]:
        """The constant, and the coefficient of each unknown value or product of unknown vectors."""
        return entries_of(map_vectors(form, lambda vector: _expanded(vector, self._expansions)))

    def remainder(self) -> dict[Any, Any]:
        """The entries of large - small, less the known inequalities and the squares."""
        small, large = self.statement.objectives
        used = [(-w, self.known(key)) for key, w in self.weights.items()]
        used += [(-w, square(v)) for w, v in self.squares]
        return self.entries(add_forms([(1, large), (-1, small), *used]))

    @cached_property
    def _expansions(self) -> list[Linear]:
        done: list[Linear] = []
        for index, vector in enumerate(self.statement.vectors):
            own = vector.definition
            done.append({index: fmpq(1)} if own is None else _expanded(own, done))
        return done


def _expanded(vector: Linear, expansions: list[Linear]) -> Linear:
    return add_linear((c, expansions[index]) for index, c in vector.items())


def domain_of(ranges: tuple[Range, ...]) -> Domain:
    return Domain({}, {}, dict(zip(PARAMETERS, ranges, strict=False)))


def with_constants(kind: type[FunctionClass], constants: Mapping[str, Any]) -> FunctionClass:
    """The constructor cannot compare formulas, so `check_setting` answers for their range."""
    return object.__new__(kind)._with_formulas(constants)


def signs_of(cls: FunctionClass) -> Iterator[tuple[str, Any, bool]]:
    """What must not be negative: its name, its formula, and whether it must be positive too."""
    constants = cls._constants()
    for name, formula in constants.items():
        if name != "mu" or not isinstance(cls, smooth.SmoothInRange):
            yield name, formula, name != "mu"
    if {"mu", "L"} <= constants.keys() and not cls._is_operator:
        yield "L - mu", constants["L"] - constants["mu"], True


def check_inequality(claim: InequalityClaim) -> None:
    check_setting(claim)
    for key, weight in claim.weights.items():
        if not isinstance(key, int):
            function = claim.statement.functions[key.function]
            roles = function.conditions[key.condition].roles
            if not all(map(function.has_role, key.samples, roles)):
                raise RejectedError(f"{key.condition!r} is no inequality at the samples given")
        if not (_is_defined(weight, claim.domain) and claim.domain.is_nonnegative(weight)):
            raise RejectedError(
                f"the multiplier {_place(claim, key)} is not shown to be at least 0"
            )
    _check_squares(claim)
    rest = claim.remainder()
    if any(isinstance(key, int) for key in rest):
        raise RejectedError("the function values do not cancel")
    if rest.keys() - {CONSTANT}:
        raise RejectedError("the remainder is not shown to be a sum of squares")
    if not claim.domain.is_nonnegative(rest.get(CONSTANT, 0)):
        raise RejectedError("the remainder's constant is not shown to be at least 0")


def check_setting(claim: InequalityClaim) -> None:
    """All that is stated has a meaning, everywhere in the ranges."""
    statement, domain = claim.statement, claim.domain
    check_limit("unknown vectors", len(statement.unknowns), MAX_UNKNOWNS)
    for k, own in enumerate(claim.ranges):
        if not all(_is_defined(end, domain_of(claim.ranges[:k])) for end in own.ends):
            raise RejectedError(f"an end of {own.name} is not shown to be defined by earlier ones")
    coefficients = [c for v in statement.vectors for c in (v.definition or {}).values()]
    coefficients += [c for f in statement.functions for c in f.function_class._constants().values()]
    values = (sample.value for f in statement.functions for sample in f.samples)
    for form in (*statement.objectives, *statement.constraints, *values):
        map_form(form, coefficients.append)
    if not all(_is_defined(c, domain) for c in set(coefficients)):
        raise RejectedError("a coefficient is not shown to be defined all over the ranges")
    for function in statement.functions:
        for name, formula, strictly in signs_of(function.function_class):
            if not domain.is_nonnegative(formula, strictly=strictly):
                sign = "positive" if strictly else "at least 0"
                raise RejectedError(f"{name} of {function.name} is not shown to be {sign}")


def _check_squares(claim: InequalityClaim) -> None:
    """A square may have poles, as an elimination leaves where a pivot vanishes.

    The sum of the squares has none, since all else in the identity is defined. So it is
    semidefinite at a pole too, if that is a limit of points of the ranges that are no poles.
    """
    domain = claim.domain
    formulas = [Ratio(c) for w, v in claim.squares for c in (w, *v.values())]
    if any(formula.symbols - domain.ranges.keys() for formula in formulas):
        raise RejectedError("a square has a symbol with no range")
    if not (all(map(domain.is_defined, formulas)) or _has_room(claim.ranges)):
        raise RejectedError("a square is not shown to be defined, nor the ranges to have room")
    weights = (Ratio(w) for w, _ in claim.squares)
    if not all(domain.is_nonnegative(w.top * w.bottom) for w in weights):
        raise RejectedError("the weight of a square is not shown to be at least 0")


def _has_room(ranges: tuple[Range, ...]) -> bool:
    """Whether each range's ends are apart inside the earlier ones, so that the inside is dense."""
    inside = tuple(replace(own, includes_low=False, includes_high=False) for own in ranges)
    return all(
        domain_of(inside[:k]).is_nonnegative(own.high - own.low, strictly=True)
        for k, own in enumerate(ranges)
        if own.low is not None and own.high is not None
    )


def _is_defined(formula: Any, domain: Domain) -> bool:
    """A domain takes the step's number k for granted, which an inequality does not have."""
    return "k" not in Ratio(formula).symbols and domain.is_defined(formula)


def _place(claim: InequalityClaim, key: Instance | int) -> str:
    if isinstance(key, int):
        return f"of hypothesis {key + 1}"
    function = claim.statement.functions[key.function]
    points = (claim.statement.vectors[function.samples[k].point].name for k in key.samples)
    return f"of {function.name} at ({', '.join(points)})"
