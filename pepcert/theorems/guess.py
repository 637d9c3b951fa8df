"""`guess_formula`: the exact worst case as a formula in n."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy
from flint import fmpq

from pepcert.claims.formula import Interval
from pepcert.display.labelled import Labelled
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, exact, simplest_between, to_float
from pepcert.model.quantities import Quantity, default_metric
from pepcert.model.stepwise import signature_of
from pepcert.model.tracing import Method
from pepcert.theorems.claimed import tidy
from pepcert.theorems.refuting import Horizons
from pepcert.theorems.result import Theorem
from pepcert.theorems.theorem import THEOREM_METRICS, theorem
from pepcert.worst_cases.certify import solve_model

_FITTED, _TESTED = range(1, 10), (11, 14, 20)
#: The degrees above and below the line. A fit needs fewer numbers than it has enclosures.
_DEGREES = sorted(itertools.product(range(3), range(5)), key=sum)
_ROOM, _WIDEST = fmpq(1, 10**9), fmpq(1, 10**5)
_PROOF_SECONDS = 20


@dataclass(frozen=True, repr=False)
class Guess(Labelled):
    """A formula for the worst case. It is a conjecture: it lies in each enclosure that was made."""

    #: SymPy, in `sympy.Symbol("n")`; None if no formula fits.
    formula: Any
    #: The n that it was fitted to, and the further ones at which it was then tested.
    fitted: tuple[int, ...] = ()
    tested: tuple[int, ...] = ()
    #: The attempt to prove it as an upper bound for every n, if the method is written as one step.
    theorem: Theorem | None = None
    reason: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """ "conjecture", or "undecided" if there is no formula."""
        return "undecided" if self.formula is None else "conjecture"

    def _lines(self) -> list[tuple[str, str]]:
        rows = [("status", self.status)]
        if self.formula is not None:
            tested = ", ".join(map(str, self.tested))
            rows += [
                ("formula", str(self.formula)),
                ("covers", f"fitted to n = 1 to {self.fitted[-1]}, and tested at n = {tested}"),
            ]
        if self.theorem:
            rows.append(("theorem", "as an upper bound, it is proved for every n >= 1"))
        elif self.theorem is not None:
            rows.append(("theorem", f"{self.theorem.status}: {self.theorem.reason}"))
        rows += [("reason", self.reason)] if self.reason else []
        return rows + [("note", note) for note in self.notes]


class _NoEnclosureError(Exception):
    """The worst case is not known well enough at some n."""


def guess_formula(
    method: Method,
    function_class: FunctionClass,
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | None = None,
    prove: bool = True,
    progress: Callable[[str], object] | None = None,
) -> Guess:
    """Fit a rational function of n, or c q**n, to the worst cases of any method.

    With `prove`, `theorem` then tries it as a claim. The other arguments are as in `certify`.
    """
    metric = default_metric(function_class) if metric is None else metric
    horizons = Horizons(method, function_class, metric, initial, initial_bound, dict(params or {}))
    notes: dict[str, None] = {}

    @cache
    def enclosure(n: int) -> Interval:
        if progress is not None:
            progress(f"certifying n = {n}")
        result = solve_model(horizons.model(n), None, None)
        notes.update(dict.fromkeys(result.notes))
        ends = [exact(end) for end in (result.lower or result.relaxed_lower, result.upper) if end]
        if len(ends) < 2 or not 0 <= ends[1] - ends[0] <= _WIDEST * ends[0]:
            why = result.reason or result.status
            raise _NoEnclosureError(f"at n = {n} the worst case is not enclosed above 0: {why}")
        return Interval(ends[0] * (1 - _ROOM), ends[1] * (1 + _ROOM))

    try:
        fits = (
            f
            for f in _candidates([*map(enclosure, _FITTED)])
            if all(_lies_in(f, n, enclosure(n)) for n in (*_FITTED, *_TESTED))
        )
        formula = next(fits, None)
    except _NoEnclosureError as error:
        return Guess(None, reason=str(error), notes=tuple(notes))
    if formula is None:
        reason = "no power, and no rational function of low degree with short coefficients, fits"
        return Guess(None, reason=reason, notes=tuple(notes))
    attempt = None
    if prove and signature_of(method) and initial != "divergence" and metric in THEOREM_METRICS:
        attempt = theorem(
            method,
            function_class,
            metric=metric,
            initial=initial,
            initial_bound=initial_bound,
            params=params,
            claim=formula,
            progress=progress,
            time_limit=_PROOF_SECONDS,
        )
    if attempt is not None and attempt.status == "refuted":
        return Guess(
            None, reason=f"{formula} fits at first, but {attempt.reason}", notes=tuple(notes)
        )
    return Guess(formula, tuple(_FITTED), _TESTED, attempt, None, tuple(notes))


def _lies_in(formula: Any, n: int, enclosure: Interval) -> bool:
    value = formula.subs(sympy.Symbol("n"), n)
    return bool(value.is_Rational) and enclosure.low <= fmpq(value.p, value.q) <= enclosure.high


def _candidates(enclosures: list[Interval]) -> Iterator[Any]:
    """The simplest first. The ends that instances give are often right to many more digits."""
    n, points = sympy.Symbol("n"), np.array(_FITTED, float)
    for ends in (
        [e.low / (1 - _ROOM) for e in enclosures],
        [(e.low + e.high) / 2 for e in enclosures],
    ):
        values = np.array(list(map(to_float, ends)))
        for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8, 1e-10):
            ratio = (values[-1] / values[0]) ** (1 / (len(values) - 1))
            yield _short(values[0] / ratio, tolerance) * _short(ratio, tolerance) ** n
            for above, below in _DEGREES:
                columns = [points**d * values[0] / values for d in range(above + 1)]
                columns += [-(points**d) for d in range(below + 1)]
                system = np.transpose(columns) / points[:, None] ** below
                weights = np.linalg.svd(system)[2][-1]
                top, bottom = weights[: above + 1] * values[0], weights[above + 1 :]
                if top[-1] and bottom[-1]:
                    p, q = (
                        sum(_short(c / w[-1], tolerance, 1) * n**d for d, c in enumerate(w))
                        for w in (top, bottom)
                    )
                    yield tidy(_short(top[-1] / bottom[-1], tolerance) * p / q)


def _short(number: float, tolerance: float, least_size: float = 0) -> Any:
    room = tolerance * max(abs(number), least_size)
    ends = (fmpq(*float(end).as_integer_ratio()) for end in (number - room, number + room))
    return sympy.Rational(str(simplest_between(*ends)))
