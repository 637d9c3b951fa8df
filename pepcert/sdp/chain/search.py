"""Bounds in time proportional to n: multipliers from a chain, and an example from the probes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import fmpq

from pepcert.arrays import Floats
from pepcert.clock import check_time
from pepcert.errors import LimitError
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Multipliers
from pepcert.proof.example import Example
from pepcert.sdp.chain.flows import cancelling
from pepcert.sdp.chain.last_point import LastPoint
from pepcert.sdp.chain.pruning import pruned
from pepcert.sdp.chain.stages import Chain, Guess, LongMemoryError, Stages
from pepcert.sdp.evidence.bounds import Bounds
from pepcert.sdp.evidence.probes import SHRINK, Probes, Survey, slopes
from pepcert.sdp.evidence.rounding import assemble
from pepcert.sdp.program.chart import Chart
from pepcert.sdp.program.inequalities import Inequalities, Terms
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.program.rows import Reserve, Solution
from pepcert.sdp.program.window import Window, times_of
from pepcert.sdp.solvers.interior_point import solve

_WIDER, _LAST_HOPE = (2, 3, 4, 6), 3
# In products for one factorisation: for the first window, in all or for each unknown; for all
# windows together, once there is a bound; and the most for any bound at all.
_USUAL_WORK, _WORK_AN_UNKNOWN, _WIDENING_WORK, _MOST_WORK = 2 * 10**8, 5 * 10**4, 8 * 10**7, 10**9
_WORTHWHILE, _FAR = fmpq(1, 500), 2
_MOST_ORDER, _STEP, _SMALL_ORDER = 28, 2, 8
# A value that is so far from the guess has cost the solver its digits.
_OFF, _MOST_GUESSES = 1e6, 8
_LOOSENING = 1e-11
_ACCURACY = {True: 1e-7, False: 2e-6}


@dataclass(frozen=True)
class Proposal:
    """What a chain's multipliers claim. Each is rounded on demand, and the best comes first."""

    value: float
    #: For each named vector, a size that suits this value.
    sizes: Floats
    candidates: Callable[[], Iterator[Multipliers]]


def offer(bounds: Bounds, proposal: Proposal | None) -> bool:
    """Returns whether the upper bound is now better."""
    before = bounds.claim.upper
    if proposal is None or (before is not None and proposal.value >= to_float(before)):
        return False
    for multipliers in proposal.candidates():
        if bounds.prove(multipliers) or bounds.is_spoilt:
            break
    if is_better := bounds.claim.upper != before:
        bounds.estimate, bounds.solver = proposal.value, "native"
    return is_better


class ChainSearch:
    def __init__(self, bounds: Bounds, progress: Callable[[str], object], thorough: bool) -> None:
        self._bounds, self._progress, self._thorough = bounds, progress, thorough
        self._statement = statement = bounds.claim.statement
        self._last = LastPoint(statement)
        self._work = 0
        #: How far the sizes go from those that do not fall to those on the probes.
        self._share = 1.0

    @cached_property
    def probes(self) -> Probes:
        alone = [
            (number, name)
            for number, function in enumerate(self._statement.functions)
            for name, condition in function.conditions.items()
            if len(condition.roles) == 1 and not condition.form.values
        ]
        plain = replace(self._statement, equalities=())  # The checker holds an example to those.
        return Probes(Chart(plain), Inequalities(plain, alone))

    @cached_property
    def survey(self) -> Survey | None:
        return self.probes.survey() if self.probes.are_members else None

    def example(self) -> Example | None:
        """The best probe. At a solution, zero is the one subgradient that suits every term."""
        if self.survey is None:
            return None
        example, vectors = self.probes.example(self.survey.best, SHRINK), self._statement.vectors
        at_rest = {
            g: fmpq(0)
            for g, query in self.probes.queries.items()
            if all(vectors[k].name.endswith("*") for k in query.base)
        }
        return replace(example, given={**example.given, **at_rest})

    def widen(self) -> int | None:
        """Prove bounds from wider windows while that helps. Returns the width of the best."""
        bounds, with_last = self._bounds, False
        usual = max(_USUAL_WORK, _WORK_AN_UNKNOWN * len(self._statement.unknowns))
        if (is_better := self._attempt(1, usual)) is None:
            # Pairs with a solution alone keep far fewer vectors in use.
            return 0 if self._attempt(0, _MOST_WORK) else None
        best, before = 1 if is_better else None, bounds.claim.upper
        if self._last.statement is not None and self._is_far() and not bounds.is_over:
            best = 1 if self._attempt(1, usual, with_last=True) else best
            with_last = best is not None and (before is None or self._gains(before))
        for width in _WIDER:
            before = bounds.claim.upper
            if bounds.is_over or (width > _LAST_HOPE if before is None else not self._thorough):
                break
            most_work = _MOST_WORK if before is None else _WIDENING_WORK
            is_better = self._attempt(width, most_work, with_last=with_last)
            best = width if is_better else best
            if is_better is None or (before is not None and not self._gains(before)):
                break
        return best

    def _attempt(self, width: int, most_work: float, *, with_last: bool = False) -> bool | None:
        """Whether this window gives a better bound; None if it is too dear, or out of range."""
        with suppress(LongMemoryError, LimitError, np.linalg.LinAlgError):
            return offer(self._bounds, self.propose(width, most_work, with_last=with_last))
        return None

    def _is_far(self) -> bool:
        upper, survey = self._bounds.claim.upper, self.survey
        return upper is None or survey is None or to_float(upper) > _FAR * survey.value

    def _gains(self, before: fmpq) -> bool:
        upper, lower = self._bounds.claim.upper or before, self._bounds.claim.attained or 0
        return bool(min(before - upper, upper - lower) > abs(upper) * _WORTHWHILE)

    def propose(self, width: int, most_work: float, *, with_last: bool = False) -> Proposal | None:
        """None if the solver finds no multipliers. Raises LongMemoryError if it is too dear."""
        given = (with_last and self._last.statement) or self._statement
        lowering = Lowering(given, window := Window(given, times_of(given), width))
        if len((statement := lowering.statement).vectors) > len(window.times):
            window = Window(statement, times_of(statement), width)
        inequalities = Inequalities(statement, lowering.families, window)
        check_time()
        kept = pruned(statement, inequalities.terms(np.arange(len(inequalities))))
        if not (kept.rows[: len(statement.objectives)].any() and len(kept.terms.owner)):
            return None
        terms, same = kept.terms, self._last.pair if with_last else None

        def chain_for(guess: Guess) -> Chain:
            stages = Stages(statement, terms, window.times, kept.idle, _STEP, same)
            chain = stages.chain(guess, _MOST_ORDER)
            if (order := chain.blocks.shape[1]) > _SMALL_ORDER:  # Fewer overlaps are then cheaper.
                with suppress(LongMemoryError):
                    stages = Stages(statement, terms, window.times, kept.idle, order // 2, same)
                    chain = stages.chain(guess, _MOST_ORDER)
            if self._work + chain.blocks.band.work > most_work:
                raise LongMemoryError
            self._progress(f"native, window {width}: solving a chain of {chain.blocks.shape[0]:,}")
            return chain

        flat, falling = self._guesses(statement, terms)
        if (solved := self._solve(chain_for, flat, falling)) is None:
            return None
        value, chain, found = solved
        self._work += chain.blocks.band.work
        position = {index: k for k, index in enumerate(statement.unknowns)}
        kernel = [{position[k]: c for k, c in z.items()} for z in kept.idle.values()]

        def candidates() -> Iterator[Multipliers]:
            self._progress(f"native, window {width}: checking exactly")
            for dual in _with_more_room(found):
                check_time()
                floats = dual[chain.places] * chain.units
                weights = cancelling(inequalities, kept, floats)
                multipliers = lowering.multipliers(assemble(inequalities, weights, kernel))
                yield self._last.multipliers(multipliers) if with_last else multipliers

        fall = math.log(falling.value) - math.log(flat.value)
        share = math.log(value / flat.value) / fall if fall < 0 < value else 1
        return Proposal(value, flat.towards(falling, min(max(share, 0), 1)).sizes, candidates)

    def _solve(
        self, chain_for: Callable[[Guess], Chain], flat: Guess, falling: Guess
    ) -> tuple[float, Chain, Solution] | None:
        """A bound that falls by a factor in each step needs sizes that fall about as fast.

        None is below the probes, so the right share of their fall is found by bisection.
        """
        low, high, best = 0.0, 1.0, None
        for _ in range(_MOST_GUESSES):
            chain = chain_for(guess := flat.towards(falling, self._share))
            floor = self.survey.value / guess.value if self.survey else -math.inf
            reserve, accuracy = Reserve(None, floor, 0), _ACCURACY[self._thorough]
            found = solve(chain.blocks, accuracy, reserve, self._bounds.deadline)
            relative = float(chain.blocks.constant @ found.multipliers)
            if found.has_dual and (best is None or relative * guess.value < best[0]):
                best = relative * guess.value, chain, found
            if not found.has_dual or relative > _OFF:
                high = self._share
            elif 0 < relative < 1 / _OFF:
                low = self._share
            else:
                break
            is_narrow = (flat.value / falling.value) ** (high - low) < _OFF
            if (
                self._bounds.is_late
                or falling.sizes is flat.sizes
                or (is_narrow and (best or self._share == low))
            ):
                break
            self._share = low if is_narrow else (low + high) / 2
        return best

    def _guesses(self, statement: Statement, terms: Terms) -> tuple[Guess, Guess]:
        """Sizes that do not fall, and those on the probes."""
        is_point = np.array([vector.is_point for vector in statement.vectors])
        limits, slope = _limits(terms), self.probes.slope
        radius = limits[is_point].max(initial=0) or 1.0
        flat = np.where(limits > 0, limits, np.where(is_point, radius, slope * radius))
        parts = {}
        for g, (function, base, step) in self.probes.queries.items():
            if mu := slopes(function)[0]:
                parts[g] = {k: to_float(c * mu / (1 + mu * step)) for k, c in base.items()}
        plain = Guess(slope * radius**2, parts, flat, _LOOSENING)
        if (survey := self.survey) is None or survey.value <= 0:
            return plain, plain
        sizes = np.zeros(len(is_point))
        sizes[self._statement.unknowns] = survey.sizes
        # What no probe moves, such as noise, goes on disturbing the gradients.
        floor = limits[(sizes == 0) & ~is_point].max(initial=0)
        sizes = np.where(sizes > 0, np.maximum(sizes, floor * ~is_point), flat)
        return plain, Guess(
            max(survey.value, floor**2 / slope), parts, sizes, _LOOSENING if floor else 0
        )


def _limits(terms: Terms) -> Floats:
    """For each vector, how long a row with a constant lets it be; 0 if there is no such row."""
    rows = terms.take(terms.constant > 0)
    squares = (rows.by_owner @ rows.left.multiply(rows.right)).tocoo()
    limits, is_limit = np.full(squares.shape[1], np.inf), squares.data < 0
    found = np.sqrt(rows.constant[squares.row[is_limit]] / -squares.data[is_limit])
    np.minimum.at(limits, squares.col[is_limit], found)
    return np.where(np.isinf(limits), 0, limits)


def _with_more_room(found: Solution) -> Iterator[Floats]:
    """The errors of floats add up along a chain, and may use up the last iterate's margin."""
    yield found.multipliers
    yield from found.safer[:3]
    yield from found.safer[4:10:2]
