"""`check_inequality` and `find_factor`: proofs with symbols for the constants and the steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

from flint import fmpq

from pepcert.display.labelled import Labelled
from pepcert.proof.evidence import RejectedError
from pepcert.symbolic.expressions import Key, Traced, trace
from pepcert.symbolic.fitting import CounterexampleError, Point, Sampler, Solved, fitted
from pepcert.symbolic.ranges import Range, as_expression, read_ranges, sample_points
from pepcert.symbolic.sum_of_squares import check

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

    def __bool__(self) -> bool:
        return self.status == "proved"

    def _lines(self) -> list[tuple[str, str]]:
        rows = [("status", self.status), ("covers", self.covers)]
        rows += [(k, str(v)) for k in ("factor", "reason") if (v := getattr(self, k)) is not None]
        return rows + [("weight", f"{m} on {key!r}") for key, m in self.multipliers.items()]


def check_inequality(
    inequality: Callable[..., Any],
    function_class: Any,
    ranges: Mapping[Any, Any] | None = None,
    *,
    constants: Mapping[str, Any] | None = None,
    multipliers: Mapping[Any, Any] | None = None,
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
    traced, listed, blank = _posed(inequality, function_class, ranges, constants)
    if multipliers is None:
        return _proposed(traced, listed, blank, seeks_factor=False)
    return _checked(traced, listed, replace(blank, status="refused"), multipliers)


def find_factor(
    inequality: Callable[..., Any],
    function_class: Any,
    ranges: Mapping[Any, Any] | None = None,
    *,
    constants: Mapping[str, Any] | None = None,
) -> SymbolicProof:
    """Guess a formula for the least c with `small <= c * large`, and check that it is a bound.

    That it is the least is shown at the sample points only. The arguments are as in
    `check_inequality`.
    """
    return _proposed(*_posed(inequality, function_class, ranges, constants), seeks_factor=True)


def _posed(
    inequality: Callable[..., Any],
    function_class: Any,
    ranges: Mapping[Any, Any] | None,
    constants: Mapping[str, Any] | None,
) -> tuple[Traced, list[Range], SymbolicProof]:
    listed = read_ranges(ranges or {})
    traced = trace(inequality, function_class, constants or {}, listed)
    covers = "; ".join([traced.description, *map(str, listed)])
    return traced, listed, SymbolicProof("undecided", covers, {})


def _checked(
    traced: Traced, ranges: list[Range], failing: SymbolicProof, multipliers: Mapping[Key, Any]
) -> SymbolicProof:
    weights = MappingProxyType({key: as_expression(m) for key, m in multipliers.items()})
    try:
        check(traced, ranges, weights)
    except RejectedError as error:
        return replace(failing, multipliers=weights, reason=str(error))
    return replace(failing, status="proved", multipliers=weights, reason=None)


def _proposed(
    traced: Traced, ranges: list[Range], blank: SymbolicProof, *, seeks_factor: bool
) -> SymbolicProof:
    sampler, best, misses = Sampler(traced, seeks_factor=seeks_factor), blank, 0
    solved: dict[tuple[Any, ...], tuple[Point, Solved]] = {}
    support: list[Key] | None = None
    for point in itertools.islice(sample_points(ranges), 4 * _BATCHES[-1]):
        if (place := tuple(point.values())) in solved:
            continue
        try:
            # Staying with the first proof's inequalities keeps the samples on one formula.
            found = (support and sampler.solve(point, support)) or sampler.solve(point)
        except CounterexampleError:
            where = f" at {point}" if point else ""
            return replace(blank, status="refuted", reason=f"an exact instance breaks it{where}")
        if found is None:
            if (misses := misses + 1) > _MAX_MISSES + len(solved) or not ranges:
                return replace(blank, reason=f"no exact solution was found at {point or 'all'}")
            continue
        support, solved[place] = support or list(found.multipliers), (point, found)
        if not ranges or len(solved) in _BATCHES:
            best = _fit(traced, ranges, blank, [*solved.values()], seeks_factor)
            if best or not ranges or len(solved) == _BATCHES[-1]:
                break
    return best


def _fit(
    traced: Traced,
    ranges: list[Range],
    blank: SymbolicProof,
    solved: list[tuple[Point, Solved]],
    seeks_factor: bool,
) -> SymbolicProof:
    def formula(read: Callable[[Solved], Any]) -> Any:
        samples = [(point, read(found)) for point, found in solved]
        return fitted(samples) if ranges else as_expression(samples[0][1])

    holds = f"it holds exactly at {len(solved)} sample points, but "
    guess = replace(blank, status="conjecture")
    if seeks_factor:
        if (factor := formula(lambda found: found.factor)) is None:
            return replace(blank, reason="no one formula fits the samples; try a smaller range")
        traced, guess = replace(traced, right=factor * traced.right), replace(guess, factor=factor)
    multipliers = {}
    for key in dict.fromkeys(key for _, found in solved for key in found.multipliers):
        multipliers[key] = formula(lambda found, key=key: found.multipliers.get(key, fmpq(0)))  # type: ignore[misc]
        if multipliers[key] is None:
            return replace(guess, reason=f"{holds}no formula fits its multipliers")
    checked = _checked(traced, ranges, guess, multipliers)
    return checked or replace(checked, reason=f"{holds}{checked.reason}")
