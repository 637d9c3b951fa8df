"""The exact check of a bound for every n.

A potential V_k is a quadratic form in the vectors of step k, plus values. For every n >= 1,

    start:  V_0 <= factor (scale initial + offset),
    step:   V_{k+1} <= factor V_k,  for 0 <= k <= n - 2, in the mean over any branches,
    end:    weight metric <= V_{n-1} + extra.

Each slack is a sum of known inequalities and squares, with weights that are never negative. So
weight metric <= factor^n (scale initial + offset) + extra, from which the stated bound must follow.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, map_form, square
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.ratios import PARAMETERS, ROOTS, K, Ratio
from pepcert.exact.statement import Instance, Statement
from pepcert.exact.work import counting
from pepcert.proof.theorems.domain import Domain, Range
from pepcert.proof.theorems.parts import PARTS, Frame, Part, Subject

_ZERO, _ONE = Ratio(0), fmpq(1)
#: The classes whose mu may be negative.
_WITH_ANY_MU = ("smooth", "symmetric", "mirror-map")


@dataclass(frozen=True)
class Argument:
    #: On a condition of a class; or on the part's constraints, and then its equalities, by index.
    weights: Mapping[Instance | int, Ratio]
    squares: tuple[tuple[Ratio, Linear], ...]


@dataclass(frozen=True)
class TheoremClaim:
    """If the initial quantity is at most `initial_bound`, metric <= bound factor^n + floor."""

    subject: Subject
    #: This and the factor are rationals, or formulas in the parameters.
    initial_bound: Any
    #: In n, and in the numbers and the roots of the last step.
    bound: Ratio
    factor: Any
    #: In a step's vectors. Its values are those at the step's calls, and then the metric so far.
    potential: Form
    scale: Ratio
    weight: Ratio
    #: One for each of PARTS.
    arguments: tuple[Argument, ...]
    notes: tuple[str, ...] = ()
    #: Only a theorem with a frame has these.
    offset: Ratio = _ZERO
    extra: Ratio = _ZERO
    floor: Ratio = _ZERO

    def left_side(self, part: Part) -> list[tuple[Any, Form]]:
        """The terms of the slack of one part."""
        now, one = part.potential(self.potential, 0), Form(_ONE)
        if part.name == "start":
            scale, offset = (self.factor * part.at(c) for c in (self.scale, self.offset))
            terms = [(scale, part.initial), (offset, one), (-_ONE, now)]
        elif part.name == "step":
            later = enumerate(part.shares, start=1)
            terms = [
                (self.factor, now),
                *((-p, part.potential(self.potential, j)) for j, p in later),
            ]
        else:
            terms = [
                (_ONE, now),
                (part.at(self.extra), one),
                (-part.at(self.weight), part.metrics[0]),
            ]
        return [(c, form) for c, form in terms if c or form is not one]


@counting()
def check_theorem(claim: TheoremClaim) -> None:
    check_subject(subject := claim.subject)
    coefficients: list[Any] = []
    map_form(claim.potential, coefficients.append)
    if not all(map(subject.domain.is_defined, coefficients)):
        raise RejectedError("the potential is not shown to be defined at every step")
    at_start, at_end = (
        (claim.scale, claim.offset),
        (claim.weight, claim.extra, claim.bound, claim.floor),
    )
    if any(c.symbols - subject.steady for c in at_start) or any("k" in c.symbols for c in at_end):
        raise RejectedError("the scale, the weight or the bound depends on a step")
    parts = [Part(subject, name) for name in PARTS]
    if subject.frame is None and "gradient2" in subject.metric:
        # Two calls may be at one point in one part only, and have different gradients there.
        measured = {p.steps.multivalued_calls(j) for p in parts for j in range(len(p.symbols))}
        if len(measured) > 1:
            raise RejectedError(
                "the parts of the induction measure the gradients of different calls"
            )
    for part, argument in zip(parts, claim.arguments, strict=True):
        _check_argument(part, add_forms(claim.left_side(part)), argument)
    if not implies_bound(claim):
        raise RejectedError("the stated bound is not shown to follow from the potential")


def implies_bound(claim: TheoremClaim) -> bool:
    end = Part(claim.subject, "end")
    fixed, domain = Domain({}, {}, claim.subject.ranges(0)), end.domain
    bound, floor, scale, offset, weight, extra = formulas = [
        end.at(c)
        for c in (claim.bound, claim.floor, claim.scale, claim.offset, claim.weight, claim.extra)
    ]
    rooms = [bound * weight - scale * claim.initial_bound - offset, floor * weight - extra]
    return (
        all(map(domain.is_defined, formulas))
        and "k" not in Ratio(claim.factor).symbols | Ratio(claim.initial_bound).symbols
        and fixed.is_nonnegative(claim.factor, strictly=claim.subject.frame is None)
        and fixed.is_nonnegative(claim.initial_bound, strictly=True)
        and domain.is_nonnegative(scale)
        and domain.is_nonnegative(weight, strictly=True)
        and all(map(domain.is_nonnegative, [sum(rooms)] if claim.factor == 1 else rooms))
    )


def check_subject(subject: Subject) -> None:
    """The step exists at every k, its numbers keep above their floors, and a plain one rests."""
    _check_ranges(subject)
    check_floors(subject)
    step, domain = subject.step, subject.domain
    coefficients: list[Any] = []
    step.with_coefficients(coefficients.append)
    if not all(map(domain.is_defined, coefficients)):
        raise RejectedError("a coefficient of the step is not shown to be defined for every k")
    if subject.frame is None:
        _check_rest(subject)
    else:
        _check_frame(subject, subject.frame)


def _check_ranges(subject: Subject) -> None:
    known: dict[str, Range] = {}
    for symbol, own in subject.ranges(1).items():
        if not all(map(Domain({}, {}, known).is_defined, own.ends)) or any(
            "k" in end.symbols for end in own.ends
        ):
            raise RejectedError(f"an end of {own.name} is not shown to be defined by earlier ones")
        if (own.includes_low and own.low is None) or (own.includes_high and own.high is None):
            raise RejectedError(f"the range of {own.name} includes an end that it does not have")
        if symbol in PARAMETERS:
            known[symbol] = own


def _check_frame(subject: Subject, frame: Frame) -> None:
    subject.step.check_shape()
    frame.opening.check_shape()
    fixed, early, late = Domain({}, {}, subject.ranges(0)), list[Any](), list[Any]()
    for cls in subject.step.classes:
        _check_constants(cls, fixed)
    frame.opening.with_coefficients(early.append)
    for form in filter(None, (frame.initial, frame.first_metric)):
        map_form(form, early.append)
    map_form(frame.metric, late.append)
    late += [c for linear in frame.ends.values() for c in linear.values()]
    at_start = Domain({"n": Ratio(1)}, {}, subject.ranges(0))
    is_opened = all(at_start.is_defined(c) and "k" not in Ratio(c).symbols for c in early)
    if not (is_opened and all(map(subject.domain.is_defined, late))):
        raise RejectedError("the opening or a quantity is not shown to be defined")
    if frame.opening.branches or (subject.step.branches and (frame.ends or subject.over == "best")):
        raise RejectedError("branches cannot go with an opening, a best output or a last point")


def _check_constants(cls: FunctionClass, fixed: Domain) -> None:
    """A constant that is a formula must stay in the range where the class's conditions hold."""
    constants: dict[str, Any] = cls._constants()
    if not any(isinstance(c, Ratio) for c in constants.values()):
        return
    # The conditions divide by the constants, so they are made only once those are in range.
    if not (
        all(_is_fixed(c, fixed) for c in constants.values())
        and all(fixed.is_nonnegative(c, strictly=strictly) for c, strictly in _signs_in(cls))
        and all(_is_fixed(c, fixed) for c in _coefficients_in(cls))
    ):
        raise RejectedError(f"the constants of the class {cls.name} are not shown to be in range")


def _is_fixed(formula: Any, fixed: Domain) -> bool:
    return "k" not in Ratio(formula).symbols and fixed.is_defined(formula)


def _signs_in(cls: FunctionClass) -> Iterator[tuple[Any, bool]]:
    """What must be at least 0 for the constants to be the class's, and whether strictly so."""
    constants = cls._constants()
    for name, c in constants.items():
        if name != "mu" or cls.name not in _WITH_ANY_MU:
            yield c, name not in cls._may_be_zero
    if {"mu", "L"} <= constants.keys():
        yield constants["L"] - constants["mu"], cls.name == "smooth"
    if {"mu", "beta"} <= constants.keys():
        yield 1 - constants["mu"] * constants["beta"], False
    if cls.name == "nonexpansive":
        yield 1 - constants["L"], False
    if "alpha" in constants:  # Beside a formula, it can only be 0.
        yield -constants["alpha"], False


def _coefficients_in(cls: FunctionClass) -> set[Any]:
    coefficients: list[Any] = []
    for condition in cls._conditions().values():
        map_form(condition.form, coefficients.append)
    return set(coefficients)


def _check_rest(subject: Subject) -> None:
    step, domain = subject.step, subject.domain
    step.check(domain.is_zero)
    if not (step.rests_as_it_starts or set(subject.initial) == {"state2"}):
        raise RejectedError("x0 does not tell how far the state is from rest; measure state2")
    if "state2" in subject.initial and len(subject.initial) > 1:
        raise RejectedError("state2 cannot be added to another initial quantity")
    rests = step.resting_vectors()
    miss = add_linear(
        [(fmpq(-1), {0: fmpq(1)}), *((c, rests[k]) for k, c in step.measured.items())]
    )
    if set(subject.metric) != {"duality-gap"} and not all(map(domain.is_zero, miss.values())):
        raise RejectedError("the output does not rest at x*")


def check_floors(subject: Subject) -> None:
    """By induction over the steps, and within a step over its roots."""
    domain, fixed = subject.domain, {"k", *subject.ranges(0)}

    def is_fit(formula: Ratio, symbols: set[str]) -> bool:
        """Without a frame, it must be a polynomial."""
        if not formula.symbols <= symbols:
            return False
        return domain.is_defined(formula) if subject.frame else formula.bottom.is_one()

    for number in subject.numbers:
        if not is_fit(number.floor, fixed):
            raise RejectedError(f"the floor of {number.name} must be a polynomial in k")
        if subject.roots and not (subject.frame or number.following.bottom.is_one()):
            raise RejectedError(f"beside a root, the next {number.name} must be a polynomial")
    known = {"k", "n", *subject.floors, *subject.ranges(1)}
    for u, root in zip(ROOTS, subject.roots, strict=False):
        if not all(is_fit(c, known) for c in (root.linear, root.constant, root.floor)):
            raise RejectedError("a root must be given by polynomials in the symbols before it")
        # A point where the relation is not positive lies between its two roots, which are real.
        if not domain.is_nonnegative(-root.relation(root.floor)):
            raise RejectedError(f"the root {root.name} is not shown to be real and above its floor")
        known.add(u)
    for number in subject.numbers:
        gain = number.following - number.floor.at({"k": K + 1})
        if not all(map(domain.is_nonnegative, (number.start - number.floor.at({"k": 0}), gain))):
            raise RejectedError(f"{number.name} is not shown to stay above its floor")


def inequality(statement: Statement, key: Instance | int) -> Form:
    """A form that is never negative, or for an equality is zero.

    A matrix is taken along the difference of two samples, or along one that is named twice.
    """
    if isinstance(key, int):
        return (*statement.constraints, *statement.equalities)[key]
    if statement.functions[key.function].conditions[key.condition].kind != "matrix":
        return add_forms(statement.terms(key))
    i, j, *rest = key.samples
    along = [(i, 1)] if i == j else [(i, 1), (j, -1)]
    entries = ((s * t, key._replace(samples=(a, b, *rest))) for a, s in along for b, t in along)
    return add_forms((sign * c, form) for sign, at in entries for c, form in statement.terms(at))


def is_equality(statement: Statement, key: Instance | int) -> bool:
    if isinstance(key, int):
        return key >= len(statement.constraints)
    return statement.functions[key.function].conditions[key.condition].kind == "equality"


def _check_fit(part: Part, key: Instance) -> None:
    function = part.statement.functions[key.function]
    condition = function.conditions[key.condition]
    is_allowed = condition.kind == "inequality" or part.subject.frame is not None
    if not (is_allowed and all(map(function.has_role, key.samples, condition.roles))):
        raise RejectedError(f"{key.condition!r} is no inequality at the samples given")


def _check_argument(part: Part, slack: Form, argument: Argument) -> None:
    statement, domain = part.statement, part.domain
    for key in argument.weights:
        if not isinstance(key, int):
            _check_fit(part, key)
    used: list[tuple[Any, Form]] = [
        *((w, inequality(statement, key)) for key, w in argument.weights.items()),
        *((w, square(v)) for w, v in argument.squares),
    ]
    are_signed = (
        domain.is_defined(w) if is_equality(statement, key) else domain.is_nonnegative(w)
        for key, w in argument.weights.items()
    )
    if not (all(are_signed) and all(domain.is_nonnegative(w) for w, _ in argument.squares)):
        raise RejectedError(f"a weight at the {part.name} is not shown to be nonnegative")
    if not all(part.domain.is_defined(c) for _, v in argument.squares for c in v.values()):
        raise RejectedError(f"a square at the {part.name} is not shown to be defined")
    rest = add_forms([(fmpq(-1), slack), *used])
    if not all(map(part.domain.is_zero, part.entries(rest).values())):
        raise RejectedError(f"the identity at the {part.name} of the induction does not hold")
