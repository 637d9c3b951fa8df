"""`certify` for a method, and `Problem` for anything else."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import fmpq

from pepcert.clock import LATE, deadline_in, until
from pepcert.display.searching import searching
from pepcert.errors import unknown_name
from pepcert.exact.algebra import Constraint, Scalar
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number
from pepcert.exact.statement import Statement
from pepcert.model.assumptions import MOVED, ROUNDED
from pepcert.model.draft import Family
from pepcert.model.problem import Model
from pepcert.model.quantities import Quantity
from pepcert.model.question import Question
from pepcert.model.tracing import Method
from pepcert.proof.certificate import Certificate
from pepcert.sdp.evidence.bounds import Goal
from pepcert.sdp.program.chart import as_floats
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.search import Options, search
from pepcert.sdp.solvers import SOLVERS
from pepcert.worst_cases.nearness import differs_in_last_digits
from pepcert.worst_cases.result import Evaluation, Result

if TYPE_CHECKING:
    import cvxpy

_MOST_ROUNDS, _MOST_STALLS, _SLIGHT = 30, 2, Fraction(1, 10**7)
_GRID, _ZOOMS, _KEPT_GRIDS = 20, 3, 256
_MOST_CUTS, _CLEARLY = 60, 1e-8
OUT_OF_TIME = Result("uncertified", None, None, LATE, None, (), False, None)


@searching(OUT_OF_TIME)
def certify(
    method: Method,
    function_class: FunctionClass,
    n: int,
    *,
    metric: Quantity | None = None,
    initial: Quantity = "distance2",
    initial_bound: Number = 1,
    params: Mapping[str, Any] | None = None,
    choices: Iterable[Any] | None = None,
    solver: str | None = None,
    progress: Callable[[str], object] | None = None,
    time_limit: float | None = None,
) -> Result:
    """Enclose the worst case of `method(f, x0, n, **params)` over all f of the class.

    Args:
        metric: "gap", "distance2" or "gradient2". With "min-" before it, the best over the steps;
            with "mean-", their mean. Or weights by name. By default "gap", and for an operator
            "gradient2".
        initial: "gap", "distance2", "gradient2", or weights by name: a quantity at x0.
        initial_bound: the most that the initial quantity can be.
        choices: for an adaptive method, what each `f.choose` returns, in order.
        solver: "native", "clarabel" or "scs". One that is named is the only one used. By
            default "native", with the others as fallbacks on small problems.
        progress: called with a line of text at each stage.
        time_limit: seconds after which the search stops, with the best bounds proved so far.
    """
    question = Question.of(method, function_class, metric, initial, initial_bound, params, choices)
    return solve_model(question.posed(n).model, solver, progress)


class Problem(Model):
    """A worst-case problem with any functions, points, inequalities and objective."""

    @searching(OUT_OF_TIME)
    def solve(
        self,
        *,
        solver: str | None = None,
        progress: Callable[[str], object] | None = None,
        time_limit: float | None = None,
    ) -> Result:
        """Enclose the worst case of the problem as it stands. The options are as in `certify`."""
        return solve_model(self, solver, progress)

    def to_cvxpy(self) -> cvxpy.Problem:
        """The whole semidefinite program, unscaled.

        Its variable "G" is the Gram matrix of the unknown points and then the gradients, each in
        order of creation, and last the roots of any matrix inequality. "y" has the function values
        and, last, the objective.
        """
        from pepcert.sdp.solvers.through_cvxpy import formulate

        lowering = Lowering(self._freeze().statement)
        inequalities = Inequalities(statement := lowering.statement, lowering.families)
        vectors = as_floats(statement.expand_in_unknowns(), len(statement.unknowns))
        return formulate(inequalities.rows(np.arange(len(inequalities)), vectors))


def solve_model(
    model: Model,
    solver: str | None,
    progress: Callable[[str], object] | None,
    *,
    thorough: bool = True,
    goal: Goal | None = None,
    time_limit: float = math.inf,
) -> Result:
    deadline = deadline_in(time_limit)
    progress, is_rounded = progress or (lambda _: None), model._space.has_rounded_numbers
    options = Options(
        checked_solver(solver), progress, thorough, goal, deadline, may_repair=is_rounded
    )
    result = _solved(model, options)
    return _with_cuts(model, options, result) if model._families and thorough else result


def _with_cuts(model: Model, options: Options, best: Result) -> Result:
    """Add what the worst case breaks of the conditions with a parameter, until the bound stays."""
    families, latest = [family for source in model._families for family in source()], best
    stalls, count = 0, len(model._assumptions)
    for _ in range(_MOST_ROUNDS):
        if stalls == _MOST_STALLS or time.monotonic() > options.deadline:
            break
        evaluation = latest._evaluator()
        if best.certificate is None or best.upper is None or evaluation._instance is None:
            break
        if options.goal is not None and options.goal(best.certificate._claim):
            break
        cuts = [cut for family in families for cut in _broken(family, evaluation.at_instance)]
        if not cuts:
            break
        model._assumptions += cuts
        options.progress(f"{len(model._assumptions) - count} conditions on triples")
        with until(options.deadline):
            latest = _solved(model, options)
        gain = -1 if latest.upper is None else best.upper - latest.upper
        stalls = 0 if gain > _SLIGHT * abs(best.upper) else stalls + 1
        best = latest if gain > 0 else best
    del model._assumptions[count:]
    return best


def _solved(model: Model, options: Options) -> Result:
    frozen = model._freeze()
    outcome = search(frozen.statement, options)
    notes, proved = tuple(_notes(model, frozen.statement)), outcome.claim.statement
    if proved is not frozen.statement and not differs_in_last_digits(frozen.statement, proved):
        outcome = search(frozen.statement, replace(options, may_repair=False))
    if outcome.claim.statement is not frozen.statement:
        frozen = replace(frozen, statement=outcome.claim.statement)
        notes = tuple(MOVED if note == ROUNDED else note for note in notes)
    claim = replace(outcome.claim, notes=notes)
    certificate = None if claim.attained is None and claim.upper is None else Certificate(claim)
    return Result(
        outcome.status,
        certificate,
        outcome.estimate,
        outcome.reason,
        outcome.solver,
        claim.notes,
        frozen.statement.is_relaxed,
        Evaluation(model._space, frozen, outcome.instance, claim.multipliers),
    )


def checked_solver(name: str | None) -> str | None:
    if name is not None and (name := str(name).lower()) not in SOLVERS:
        raise unknown_name("solver", name, SOLVERS)
    return name


def _notes(model: Model, statement: Statement) -> Iterator[str]:
    yield from model._notes()
    for reason in statement.relaxations:
        yield f"This is a relaxation: {reason}."
    if model._space.has_rounded_numbers:
        yield ROUNDED
    if model._space.has_repairs:
        yield "Weights that missed a sum of 1 by a rounding error were repaired."


def _broken(family: Family, value_of: Callable[[Scalar], float]) -> Iterator[Constraint]:
    """From a family of valid inequalities, the ones that an instance breaks the most.

    Floats only choose the parameter. For any choice, the inequality is exact and valid.
    """
    known = {id(piece): piece for row in family.rows for piece in row}
    value = cache(lambda key: value_of(known[key]))
    if not (table := np.array([[value(id(piece)) for piece in row] for row in family.rows])).size:
        return
    offsets = np.array([*itertools.product(range(-_GRID, _GRID + 1), repeat=family.dimension)])
    places = 2 * _GRID**_ZOOMS

    def weights(points: np.ndarray) -> np.ndarray:
        """Of length 1, since where they all vanish every slack would seem to be the least."""
        found = np.array(family.weights(*(points.T.clip(1, places - 1) / places)))
        return np.asarray(found / np.linalg.norm(found, axis=0))

    @lru_cache(_KEPT_GRIDS)
    def around(centre: tuple[int, ...], zoom: int) -> tuple[np.ndarray, np.ndarray]:
        tried = (centre + offsets * _GRID**zoom).clip(1, places - 1)
        return tried, weights(tried)

    coarse = places // 2 + offsets * _GRID ** (_ZOOMS - 1)
    slacks = table @ weights(coarse)
    # Between the grid's points a slack can dip below zero, so those near zero are refined too.
    near = np.flatnonzero(slacks.min(axis=1) < 1e-3 * abs(table).max())
    starts, found = slacks.argmin(axis=1), []
    for row in sorted(near.tolist(), key=starts.__getitem__):  # Neighbours share their grids.
        best = coarse[starts[row]].tolist()
        for zoom in reversed(range(_ZOOMS - 1)):
            tried, finer = around(tuple(best), zoom)
            best = tried[(fine := table[row] @ finer).argmin()].tolist()
        found.append((fine.min(), row, best))
    for least, row, best in sorted(found)[:_MOST_CUTS]:
        if least < -_CLEARLY * abs(table).max():
            exact = family.weights(*(fmpq(p, places) for p in best))
            unit = fmpq(round(1 / float(max(map(abs, exact)))) or 1)
            first, *rest = (
                piece * (w * unit) for piece, w in zip(family.rows[row], exact, strict=True)
            )
            yield sum(rest, first) >= 0
