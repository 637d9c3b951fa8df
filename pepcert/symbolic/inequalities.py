"""`check_inequality` and `find_factor`: proofs with symbols for the constants and the steps."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

from flint import fmpq

from pepcert.clock import LATE, OutOfTimeError, check_time
from pepcert.display.labelled import Labelled
from pepcert.display.searching import searching
from pepcert.errors import RejectedError, unknown_name
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, multiplied_out
from pepcert.exact.ratios import Ratio
from pepcert.potentials.proofs import length, tidy_square
from pepcert.proof.certificate import InequalityCertificate
from pepcert.proof.inequalities import checks
from pepcert.proof.inequalities.checks import InequalityClaim
from pepcert.symbolic.fitting import CounterexampleError, Sampler, Solved, fitted
from pepcert.symbolic.symbols import as_expression
from pepcert.symbolic.tracing import Key, Traced, trace

#: So many points are solved with all inequalities, to choose those for the other points.
_SCOUTS = 4
_BATCHES = (8, 16, 28, 44, 64, 96)
_MAX_MISSES = 12


@dataclass(frozen=True, eq=False, repr=False)
class SymbolicProof(Labelled):
    """It is true in an `if` only when the inequality is proved."""

    #: "proved" over the whole range; "refused", if the given multipliers fail; "refuted" at a
    #: sample point; "conjecture", if it holds exactly at the samples and no more; "undecided".
    status: Literal["proved", "refused", "refuted", "conjecture", "undecided"]
    #: The class and the ranges, in words.
    covers: str
    #: By the pair of points, or by the hypothesis's name.
    multipliers: Mapping[Key, Any]
    #: From `find_factor`: the formula c in small <= c * large.
    factor: Any = None
    reason: str | None = None
    #: If it is proved: what the checker accepted, for `save`, `verify` and `write_proof`.
    certificate: InequalityCertificate | None = None

    notes = assumptions = tuple[str, ...]()

    def __bool__(self) -> bool:
        return self.status == "proved"

    def _lines(self) -> list[tuple[str, str]]:
        rows = [("status", self.status), ("covers", self.covers)]
        rows += [(k, str(v)) for k in ("factor", "reason") if (v := getattr(self, k)) is not None]
        return rows + [("weight", f"{m} on {key!r}") for key, m in self.multipliers.items()]


_OUT_OF_TIME = SymbolicProof("undecided", "nothing", {}, reason=LATE)


@searching(_OUT_OF_TIME)
def check_inequality(
    inequality: Callable[..., Any],
    function_class: Any,
    ranges: Mapping[Any, Any] | None = None,
    *,
    constants: Mapping[str, Any] | None = None,
    multipliers: Mapping[Any, Any] | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> SymbolicProof:
    """Check `small <= large`, as returned by `inequality(f, x_star, x, ...)`, for all f and points.

    Args:
        function_class: a class of functions or operators, or a sum; or a class's type.
        constants: formulas for its constants. In a sum, "2.mu" is the second term's.
        ranges: by SymPy symbol, a `sympy.Interval` or the two ends of an open one. The ends may
            use earlier symbols.
        multipliers: formulas by the names of two points, such as ("x*", "x"), or of a hypothesis.
            In a sum the term's number comes first, as in (2, "x*", "x"), and so does the
            condition's name if a class has two. By default they are guessed from exact solutions at
            sample points, and then checked.
    """
    traced = trace(inequality, function_class, ranges or {}, constants or {})
    if multipliers is None:
        return _proposed(traced, progress, seeks_factor=False)
    return _checked(traced, multipliers)


@searching(_OUT_OF_TIME)
def find_factor(
    inequality: Callable[..., Any],
    function_class: Any,
    ranges: Mapping[Any, Any] | None = None,
    *,
    constants: Mapping[str, Any] | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> SymbolicProof:
    """Guess a formula for the least c with `small <= c * large`, and check that it is a bound.

    That it is the least is shown at the sample points only. The arguments are as in
    `check_inequality`.
    """
    traced = trace(inequality, function_class, ranges or {}, constants or {})
    return _proposed(traced, progress, seeks_factor=True)


def _checked(traced: Traced, multipliers: Mapping[Key, Any], factor: Any = None) -> SymbolicProof:
    """Only this function says "proved"."""
    space, claim, weights = traced.space, traced.claim, defaultdict[Any, Any](fmpq)
    given = MappingProxyType({key: as_expression(m) for key, m in multipliers.items()})
    for key, m in given.items():
        if key not in traced.known:
            raise unknown_name("inequality", key, map(repr, traced.known))
        weights[traced.known[key]] += space.formula(m)
    small, large = claim.statement.objectives
    sides = small, large if factor is None else add_forms([(space.formula(factor), large)])
    used = {fact: weight for fact, weight in weights.items() if weight}
    claim = InequalityClaim(claim.ranges, replace(claim.statement, objectives=sides), used)
    claim = replace(claim, squares=tuple(_squares(claim)))
    try:
        checks.check_inequality(claim)
        _check_as_written(traced)
    except RejectedError as error:
        return SymbolicProof("refused", traced.covers, given, factor, str(error))
    return SymbolicProof("proved", traced.covers, given, factor, None, InequalityCertificate(claim))


def _check_as_written(traced: Traced) -> None:
    """What the user's code needs, and the claim does not show."""
    domain = traced.claim.domain
    if not all(domain.is_defined(1 / divisor) for divisor in traced.divisors):
        raise RejectedError("a coefficient may divide by zero")
    for step in traced.steps:
        if not domain.is_nonnegative(traced.space.formula(step), strictly=True):
            raise RejectedError(f"the step {step} of prox is not shown to be positive")


def _squares(claim: InequalityClaim) -> Iterator[tuple[Any, Linear]]:
    """As much of the remainder as an elimination takes up. The checker judges what is left."""
    domain, one = claim.domain, fmpq(1)
    entries = claim.remainder()
    if any(isinstance(key, int) for key in entries):  # No square takes up a function value.
        return
    rest = {pair: c for pair, c in entries.items() if isinstance(pair, tuple)}

    def square_at(i: int) -> tuple[Any, Linear]:
        row = {a + b - i: c if a == b else c / 2 for (a, b), c in rest.items() if i in (a, b)}
        weight, vector = tidy_square(1 / row[i], row, domain)
        return Ratio(weight), add_linear([(-1 if 0 in vector else 1, vector)])  # So x - x*.

    def cost(square: tuple[Any, Linear]) -> tuple[bool, int]:
        formulas = square[0], *square[1].values()
        return not all(map(domain.is_defined, formulas)), sum(map(length, formulas))

    while True:
        choices = sorted((square_at(a) for a, b in rest if a == b), key=cost)
        signed = ((w, v) for w, v in choices if domain.is_nonnegative(w.top * w.bottom))
        if (best := next(signed, None)) is None:
            return
        yield best
        weight, vector = best
        products = ((c, {a: one}, {b: one}) for (a, b), c in rest.items())
        rest = multiplied_out(Form(products=(*products, (-weight, vector, vector))))


def _proposed(traced: Traced, progress: Any, *, seeks_factor: bool) -> SymbolicProof:
    best = blank = SymbolicProof("undecided", traced.covers, {})
    solved, batches = list[Solved](), _BATCHES if traced.claim.ranges else (1,)
    try:
        for found in _solutions(Sampler(traced, seeks_factor=seeks_factor)):
            solved.append(found)
            progress(f"solved at {len(solved)} sample points")
            check_time()
            if len(solved) in batches:
                best = _fit(traced, solved, seeks_factor)
                if best or len(solved) == batches[-1]:
                    return best
        check_time()
    except OutOfTimeError:
        return replace(best, reason=LATE)
    except CounterexampleError as error:
        where = f" at {error}" if traced.claim.ranges else ""
        return replace(blank, status="refuted", reason=f"an exact instance breaks it{where}")
    too_few = replace(blank, reason="no exact solution was found at enough sample points")
    return too_few if best is blank else best


def _solutions(sampler: Sampler) -> Iterator[Solved]:
    """Staying with one proof's inequalities keeps the samples on one formula."""
    drawn = itertools.islice(sampler.points(), 4 * _BATCHES[-1])
    points = iter({tuple(point.values()): point for point in drawn}.values())
    first = itertools.islice(points, _MAX_MISSES)
    scouts = list(itertools.islice(filter(None, map(sampler.solve, first)), _SCOUTS))
    if not scouts:
        return
    for support in sorted((list(scout.multipliers) for scout in scouts), key=len):
        again = [
            s if s.multipliers.keys() <= set(support) else sampler.solve(s.point, support)
            for s in scouts
        ]
        if all(again):
            scouts = list(filter(None, again))
            break
    yield from scouts
    spare = _MAX_MISSES
    for point in points:
        if found := sampler.solve(point, support) or sampler.solve(point):
            yield found
        if (spare := spare + (1 if found else -1)) < 0:
            return


def _fit(traced: Traced, solved: list[Solved], seeks_factor: bool) -> SymbolicProof:
    factor = fitted([(s.point, s.factor) for s in solved]) if seeks_factor else None
    if seeks_factor and factor is None:
        reason = "no one formula fits the samples; try a smaller range"
        return SymbolicProof("undecided", traced.covers, {}, reason=reason)
    holds, multipliers = f"it holds exactly at {len(solved)} sample points, but ", {}
    for key in dict.fromkeys(key for s in solved for key in s.multipliers):
        multipliers[key] = fitted([(s.point, s.multipliers.get(key, fmpq(0))) for s in solved])
        if multipliers[key] is None:
            reason = f"{holds}no formula fits its multipliers"
            return SymbolicProof("conjecture", traced.covers, {}, factor, reason)
    checked = _checked(traced, multipliers, factor)
    return checked or replace(checked, status="conjecture", reason=f"{holds}{checked.reason}")
