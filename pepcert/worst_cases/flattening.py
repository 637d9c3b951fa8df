"""Moving a worst instance into the least dimension that can be found for it.

A solver's instance uses every dimension that it can, and an exact one keeps them as room for
rounding. The flat one is for looking at: it meets the conditions to about 13 digits, in floats.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from pepcert.arrays import Floats, Mask
from pepcert.errors import RejectedError
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.evidence import Witness
from pepcert.proof.example import Example, in_balls
from pepcert.proof.lower import proved_lower_bound
from pepcert.runs.worst_case import Axes, WorstCase
from pepcert.sdp.program.chart import as_floats, rational
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.program.rows import Rows
from pepcert.threads import one_blas_thread

_MOST_UNKNOWNS, _MOST_VARIABLES = 70, 300
_ITERATIONS, _PATIENCE, _MOST_ROWS = 80, 8, 600
# Relative to the size of a condition's terms. With room to spare, a run on the instance is stable.
_ROOM, _TOLERANCE = 1e-11, 1e-13
_CONCESSION, _MISFIT = 1e-10, 1e-11
_TURNS, _FEW_UNKNOWNS = 2, 14
_NEGLIGIBLE = 2e-3


@dataclass(frozen=True)
class _Rounded(Witness):
    """With every named vector given, since steps from rounded gradients would drift."""

    named: tuple[Coordinates, ...] = ()

    def expand(self, statement: Statement) -> list[Coordinates]:
        return list(self.named)


def as_witness(statement: Statement, example: Example) -> Witness:
    """An example's run, rounded to floats."""
    vectors, values = ([rational(float(x)) for x in xs] for xs in in_balls(statement, example))
    named = tuple(Coordinates([x]) for x in vectors)
    return _Rounded(tuple(named[k] for k in statement.unknowns), tuple(values), None, named)


def flattened(claim: Claim) -> Witness | None:
    """An instance that attains the claim's lower bound in fewer dimensions; or else its own."""
    statement, witness = claim.statement, claim.witness
    if claim.example is not None:
        return as_witness(statement, claim.example)
    if witness is None or claim.attained is None or witness.dimension == 1:
        return witness
    lowering, count = Lowering(statement), len(statement.unknowns)
    if count > _MOST_UNKNOWNS or len(lowering.statement.unknowns) > count:
        return witness
    inequalities = Inequalities(lowering.statement, lowering.families)
    named = as_floats(statement.expand_in_unknowns(), count)
    with np.errstate(all="ignore"), one_blas_thread(count):
        vectors = Axes(witness).arrays(witness.vectors)
        value = to_float(claim.attained)
        y = np.array([*map(to_float, witness.values), value - _CONCESSION * abs(value)])
        rows = inequalities.rows(np.arange(len(inequalities)), named)
        points = named[sorted({s.point for f in statement.functions for s in f.samples})] @ vectors
        for start in _projections(vectors, points, witness.dimension):
            # The sizes that the fit goes by are those of its start, so it is done once more.
            found = _Fit(rows, start, y).solve(0)
            if found and (found := _Fit(rows, *found).solve(0)):
                unconceded = _Fit(rows, found[0], np.append(found[1][:-1], value))
                found = unconceded.solve(_ROOM) or _Fit(rows, *found).solve(_ROOM) or found
                flat = tuple(Coordinates(list(map(rational, row))) for row in found[0].tolist())
                candidate = Witness(flat, tuple(map(rational, found[1][:-1].tolist())))
                if _is_sound(statement, candidate):
                    return candidate
    return witness


def _is_sound(statement: Statement, witness: Witness) -> bool:
    """A condition that is broken by 1e-13 can move the interpolant's gradient by its root."""
    with suppress(RejectedError):
        proved_lower_bound(statement, witness)
        return True
    if not statement.functions:
        return True
    tables = WorstCase(statement, witness, statement.functions)._tables
    return all(table.misfit() <= _MISFIT for table in tables)


def _projections(vectors: Floats, points: Floats, dimension: int) -> Iterator[Floats]:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    if not np.isfinite(lengths).all() or not lengths.any():
        return
    _, spreads, axes = np.linalg.svd(vectors / lengths.clip(1e-3 * lengths.max()), False)
    turned, rank = vectors @ axes.T, int((spreads > _NEGLIGIBLE * spreads[0]).sum())
    for size in sorted({1, 2, rank}):
        if size < dimension and size <= rank and size * len(vectors) <= _MOST_VARIABLES:
            if lengths.max() > 1e3 * np.ptp(points, axis=0).max() and size < rank:
                yield turned[:, 1 : size + 1]  # Two terms of a sum have huge slopes that cancel.
            yield (start := turned[:, :size])
            if size < min(len(points), 3):  # Gradients often have parts that the points never feel.
                yield vectors @ np.linalg.svd(points - points[0], False)[2][:size].T
            if size < rank:  # Where worst cases mix, each keeps its length when it is turned flat.
                signs = np.random.default_rng(0).normal(size=(_TURNS, rank, size))
                tries = turned[:, :rank] @ signs if len(vectors) <= _FEW_UNKNOWNS else []
                for flat in (start, *tries):
                    yield flat * lengths / np.linalg.norm(flat, axis=1, keepdims=True).clip(1e-300)


class _Fit:
    """Levenberg and Marquardt's method on what the conditions lack, with the objective held."""

    def __init__(self, rows: Rows, vectors: Floats, y: Floats) -> None:
        self._rows, self._start = rows, (vectors, y)
        lengths = np.linalg.norm(vectors, axis=1)
        usual = np.median(lengths[lengths > 0]) if lengths.any() else 1
        self._lengths, lengths = lengths.clip(usual / 3), lengths.clip(1e-3 * usual)
        self._values = abs(y[:-1]).clip(abs(y[-1]) or 1)
        products = (abs(rows.left) @ lengths) * (abs(rows.right) @ lengths)
        sizes = abs(rows.constant) + abs(rows.linear) @ [*self._values, abs(y[-1])]
        self._sizes = (sizes + rows.total(products)).clip(1e-300)

    def solve(self, room: float) -> tuple[Floats, Floats] | None:
        vectors, y = self._start
        lack, damping, history = self._lack(vectors, y, room), 1.0, list[float]()
        for _ in range(_ITERATIONS):
            if abs(lack).max() <= max(_TOLERANCE, room / 2):
                return vectors, y
            history.append(size := float(np.linalg.norm(lack)))
            if not size < 0.7 * (history[-_PATIENCE] if len(history) > _PATIENCE else np.inf):
                break
            slack = self._rows.slack(vectors, y) / self._sizes - room * ~self._rows.is_equality
            near = self._rows.is_equality | (slack <= np.sort(slack)[:_MOST_ROWS][-1])
            slopes = self._slopes(vectors, near)
            for _ in range(8):
                move = _linear_fit(
                    slopes, slack[near], self._rows.is_equality[near], damping * size
                )
                shifts = move[: vectors.size].reshape(vectors.shape) * self._lengths[:, None]
                trial = vectors + shifts, y + np.append(move[vectors.size :] * self._values, 0)
                if np.linalg.norm(new := self._lack(*trial, room)) < size:
                    (vectors, y), lack, damping = trial, new, damping / 8
                    break
                damping *= 8
        return None

    def _lack(self, vectors: Floats, y: Floats, room: float) -> Floats:
        slack = self._rows.slack(vectors, y) / self._sizes
        return np.asarray(np.where(self._rows.is_equality, slack, np.minimum(slack - room, 0)))

    def _slopes(self, vectors: Floats, chosen: Mask) -> Floats:
        rows = self._rows.take(chosen)
        left, right = rows.left @ vectors, rows.right @ vectors
        each = rows.left[:, :, None] * right[:, None] + rows.right[:, :, None] * left[:, None]
        by_vectors = rows.by_owner @ (each * self._lengths[:, None]).reshape(-1, vectors.size)
        whole = np.hstack([by_vectors, rows.linear[:, :-1] * self._values])
        return np.asarray(whole / self._sizes[chosen, None])


def _linear_fit(slopes: Floats, slack: Floats, is_equality: Mask, damping: float) -> Floats:
    """The move that leaves the linearized conditions least broken, by Newton steps on that."""

    def cost(move: Floats) -> float:
        after = slack + slopes @ move
        return float((after[is_equality | (after < 0)] ** 2).sum() + damping * move @ move)

    move, pull = np.zeros(count := slopes.shape[1]), np.sqrt(damping) * np.eye(count)
    for _ in range(15):
        active = is_equality | (slack + slopes @ move < 0)
        system = np.vstack([slopes[active], pull]), np.append(-slack[active], np.zeros(count))
        way = linalg.lstsq(*system, lapack_driver="gelsy", check_finite=False)[0] - move
        best = min((move + way / 3**k for k in range(8)), key=cost)
        if not cost(best) < 0.999 * cost(move):
            break
        move = best
    return move
