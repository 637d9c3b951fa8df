"""The exact check of a bound for every n.

A potential V_k is a quadratic form in the vectors of step k, plus values. For every n >= 1,

    start:  V_0 <= factor scale(n) initial,
    step:   V_{k+1} <= factor V_k,  for 0 <= k <= n - 2,
    end:    weight metric <= V_{n-1}.

Each slack is a sum of known inequalities and squares, with weights that are never negative. So
metric <= factor^n (scale/weight) initial, which must not exceed the stated bound.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_forms, add_linear, map_form, square
from pepcert.exact.ratios import ROOTS, K, Ratio
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.evidence import RejectedError
from pepcert.proof.theorems.parts import PARTS, Part, Subject


@dataclass(frozen=True)
class Argument:
    #: On a condition of a class, or on the part's constraint of that index.
    weights: Mapping[Instance | int, Ratio]
    squares: tuple[tuple[Ratio, Linear], ...]


@dataclass(frozen=True)
class TheoremClaim:
    """If the initial quantity is at most `initial_bound`, the metric is at most bound factor^n."""

    question: Subject
    initial_bound: fmpq
    #: In n, and in the numbers and the roots of the last step.
    bound: Ratio
    factor: fmpq
    potential: Form
    scale: Ratio
    weight: Ratio
    #: One for each of PARTS.
    arguments: tuple[Argument, ...]
    notes: tuple[str, ...] = ()


def check_theorem(claim: TheoremClaim) -> None:
    check_question(question := claim.question)
    coefficients: list[Any] = []
    map_form(claim.potential, coefficients.append)
    if not all(map(question.domain.is_defined, coefficients)):
        raise RejectedError("the potential is not shown to be defined at every step")
    if not (claim.scale.symbols <= {"n"} and "k" not in claim.weight.symbols | claim.bound.symbols):
        raise RejectedError("the scale, the weight or the bound depends on a step")
    parts = [Part(question, name) for name in PARTS]
    # Two calls may be at one point in one part only, and have different gradients there.
    measured = {p.steps.multivalued_calls(j) for p in parts for j in range(len(p.symbols))}
    if "gradient2" in question.metric and len(measured) > 1:
        raise RejectedError("the parts of the induction measure the gradients of different calls")
    for part, argument in zip(parts, claim.arguments, strict=True):
        slack = part.slack(claim.potential, claim.factor, claim.scale, claim.weight)
        _check_argument(part, slack, argument)
    if not implies_bound(claim):
        raise RejectedError("the stated bound is not shown to follow from the potential")


def implies_bound(claim: TheoremClaim) -> bool:
    end = Part(claim.question, "end")
    bound, scale, weight = map(end.at, (claim.bound, claim.scale, claim.weight))
    return (
        claim.factor > 0
        and claim.initial_bound > 0
        and end.domain.is_defined(bound)
        and end.domain.is_nonnegative(scale)
        and end.domain.is_nonnegative(weight, strictly=True)
        and end.domain.is_nonnegative(bound * weight - scale * claim.initial_bound)
    )


def check_question(question: Subject) -> None:
    """The step exists at every k, its numbers keep above their floors, and it rests."""
    check_floors(question)
    step, domain = question.step, question.domain
    coefficients: list[Any] = []
    step.with_coefficients(coefficients.append)
    if not all(map(domain.is_defined, coefficients)):
        raise RejectedError("a coefficient of the step is not shown to be defined for every k")
    step.check(domain.is_zero)
    if not (step.rests_as_it_starts or set(question.initial) == {"state2"}):
        raise RejectedError("x0 does not tell how far the state is from rest; measure state2")
    if "state2" in question.initial and len(question.initial) > 1:
        raise RejectedError("state2 cannot be added to another initial quantity")
    rests = step.resting_vectors()
    miss = add_linear(
        [(fmpq(-1), {0: fmpq(1)}), *((c, rests[k]) for k, c in step.measured.items())]
    )
    if set(question.metric) != {"duality-gap"} and not all(map(domain.is_zero, miss.values())):
        raise RejectedError("the output does not rest at x*")


def check_floors(question: Subject) -> None:
    """By induction over the steps, and within a step over its roots."""
    domain, known = question.domain, {"k", "n", *question.floors}
    for number in question.numbers:
        if not (number.floor.symbols <= {"k"} and number.floor.bottom.is_one()):
            raise RejectedError(f"the floor of {number.name} must be a polynomial in k")
        if question.roots and not number.following.bottom.is_one():
            raise RejectedError(f"beside a root, the next {number.name} must be a polynomial")
    for u, root in zip(ROOTS, question.roots, strict=False):
        formulas = root.linear, root.constant, root.floor
        if not all(c.symbols <= known and c.bottom.is_one() for c in formulas):
            raise RejectedError("a root must be given by polynomials in the symbols before it")
        # A point where the relation is not positive lies between its two roots, which are real.
        if not domain.is_nonnegative(-root.relation(root.floor)):
            raise RejectedError(f"the root {root.name} is not shown to be real and above its floor")
        known.add(u)
    for number in question.numbers:
        gain = number.following - number.floor.at({"k": K + 1})
        if not all(map(domain.is_nonnegative, (number.start - number.floor.at({"k": 0}), gain))):
            raise RejectedError(f"{number.name} is not shown to stay above its floor")


def inequality(statement: Statement, key: Instance | int) -> Form:
    """A form that is never negative."""
    if isinstance(key, int):
        return statement.constraints[key]
    function = statement.functions[key.function]
    condition = function.conditions[key.condition]
    is_fit = all(map(function.has_role, key.samples, condition.roles))
    if condition.kind != "inequality" or not is_fit:
        raise RejectedError(f"{key.condition!r} is no inequality at the samples given")
    return add_forms(statement.terms(key))


def _check_argument(part: Part, slack: Form, argument: Argument) -> None:
    used: list[tuple[Any, Form]] = [
        *((w, inequality(part.statement, key)) for key, w in argument.weights.items()),
        *((w, square(v)) for w, v in argument.squares),
    ]
    if not all(part.domain.is_nonnegative(weight) for weight, _ in used):
        raise RejectedError(f"a weight at the {part.name} is not shown to be nonnegative")
    if not all(part.domain.is_defined(c) for _, v in argument.squares for c in v.values()):
        raise RejectedError(f"a square at the {part.name} is not shown to be defined")
    rest = add_forms([(fmpq(-1), slack), *used])
    if rest.constant or not all(map(part.domain.is_zero, part.entries(rest).values())):
        raise RejectedError(f"the identity at the {part.name} of the induction does not hold")
