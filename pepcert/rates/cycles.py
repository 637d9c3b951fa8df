"""The search for a cycle.

A cycle can be taken to be symmetric under a shift of its points, so that its Fourier modes are
orthogonal. With one call a step, their squared sizes solve a linear program (Goujaud, Taylor and
Dieuleveut, 2023). With several, each mode has a small semidefinite matrix.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
from flint import fmpq
from scipy import linalg

from pepcert.arrays import Floats
from pepcert.clock import check_time
from pepcert.conic.dense import packed, solve_dense, unpacked
from pepcert.conic.rationals import simplest_near, solutions_near
from pepcert.errors import RejectedError
from pepcert.exact.forms import Linear, add_linear, multiplied_out
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates
from pepcert.potentials.units import step_unit
from pepcert.proof.evidence import Witness
from pepcert.proof.rates.cycles import CycleClaim, check_cycle
from pepcert.proof.steps.recurrence import Recurrence

_TOLERANCES = (1e-3, 1e-6, 1e-12)
#: No slack of a cycle of size 1 is further below zero.
_DEPTH = 10


def can_cycle(step: Recurrence) -> bool:
    """Whether data that meet the conditions, with some room, would show a cycle."""
    conditions = (c for cls in step.classes for c in cls._conditions().values())
    is_by_pairs = all(c.kind == "inequality" and len(c.roles) == 2 for c in conditions)
    return is_by_pairs and all(cls.tight for cls in step.classes)


def find_cycle(step: Recurrence, longest: int) -> CycleClaim | None:
    for period in range(2, longest + 1):
        check_time()
        if (found := _Modes(step, period).best()) is not None:
            for tolerance in _TOLERANCES:
                with suppress(RejectedError):
                    check_cycle(claim := _rounded(step, *found, tolerance))
                    return claim
    return None


class _Modes:
    def __init__(self, step: Recurrence, period: int) -> None:
        self._step, self._period, self._unit = step, period, to_float(step_unit(step))
        size = len(step.start)
        self._sizes = np.r_[np.ones(size), np.full(len(step.queries), self._unit)]
        moves = np.array(list(map(self._floats, step.following))) * self._sizes
        #: For each mode, a basis of its periodic solutions, by member, step and vector.
        self._waves: list[Floats] = []
        self._is_real: list[bool] = []
        for mode in range(1, period // 2 + 1):
            turn = -1 if 2 * mode == period else np.exp(2j * np.pi * mode / period)
            basis = linalg.null_space(turn * np.eye(*moves.shape) - moves).T * self._sizes
            waves = basis[:, None, :] * (turn ** np.arange(period))[:, None]
            self._is_real.append(2 * mode == period)
            self._waves.append(
                waves if 2 * mode == period else np.vstack([waves.real, -waves.imag])
            )

    def best(self) -> tuple[Floats, Floats] | None:
        """Periodic solutions, whose shifts are the cycle's coordinates; and f - f* at each call."""
        slacks, calls = np.array([*self._slacks()]), len(self._step.queries)
        slacks = slacks[(lengths := abs(slacks).max(axis=1)) > 0] / lengths[lengths > 0, None]
        count, orders = len(slacks), [len(waves) for waves in self._waves]
        trace = np.concatenate([packed(np.eye(order)) for order in orders])
        # The unknowns: the margin over the depth, each slack's excess, the values and the matrices.
        rows = np.block(
            [[-np.ones((count, 1)), -np.eye(count), slacks], [np.zeros(1 + count + calls), trace]]
        )
        x, _ = solve_dense(
            rows,
            np.r_[np.full(count, -_DEPTH), 1],
            -np.eye(1, len(rows.T))[0] + 1e-13,
            orders,
            1e-11,
        )
        if x[0] < _DEPTH - 1e-8:
            return None
        values, *matrices = np.split(
            x[1 + count :], np.cumsum([calls, *(n * (n + 1) // 2 for n in orders[:-1])])
        )
        layers = [*map(self._solutions, self._waves, self._is_real, matrices)]
        total = np.zeros((max(map(len, layers)), self._period, len(self._sizes)))
        for layer in layers:
            total[: len(layer)] += layer
        return total, values * self._unit * self._period

    @staticmethod
    def _solutions(waves: Floats, is_real: bool, entries: Floats) -> Floats:
        """A wave and its shift in phase count alike, so a Hermitian matrix needs half as many."""
        matrix = unpacked(entries, len(waves))
        mix = np.eye(len(waves)) if is_real else np.kron([1, 1j], np.eye(len(waves) // 2))
        lengths, axes = np.linalg.eigh(mix @ matrix @ mix.conj().T)
        weights = (axes * np.sqrt(lengths.clip(0))).T[lengths > 1e-9][::-1]
        return np.tensordot(
            weights if is_real else np.hstack([weights.real, weights.imag]), waves, 1
        )

    def _slacks(self) -> Iterator[Floats]:
        """Each inequality that has a sample in step 0, over the values and the matrices."""
        step, size = self._step, len(self._step.start)
        units, star = np.eye(len(self._sizes)), (-1, 0)
        for form in step.hypotheses:
            yield self._row({}, multiplied_out(form), [(unit, 0) for unit in units])
        for term, cls in enumerate(step.classes):
            own = [j for j, (called, _) in enumerate(step.queries) if called == term]
            now, ever = [(j, 0) for j in own], [*itertools.product(own, range(self._period))]
            for condition in cls._conditions().values():
                chosen = [*itertools.product(now, [star])]
                if condition.roles[1] == "sample":
                    chosen += itertools.product([star, *ever], now)
                for pair in (pair for pair in chosen if pair[0] != pair[1]):
                    vectors = [
                        (v * (j >= 0), k)
                        for j, k in pair
                        for v in (self._floats(step.queries[j][1]), units[size + j])
                    ]
                    values = add_linear(
                        (c, {pair[i][0]: fmpq(1)}) for i, c in condition.form.values.items()
                    )
                    yield self._row(values, condition.entries, vectors)

    def _row(
        self,
        values: Linear,
        entries: Mapping[tuple[int, int], fmpq],
        vectors: list[tuple[Floats, int]],
    ) -> Floats:
        """Each vector is a combination of the step's, and the number of its step."""
        parts = [
            np.array(
                [
                    to_float(values.get(j, fmpq(0))) * self._unit
                    for j in range(len(self._step.queries))
                ]
            )
        ]
        for waves in self._waves:
            at = [np.roll(waves @ v, -k, axis=1) for v, k in vectors]
            total = sum(
                (to_float(c) * at[a] @ at[b].T for (a, b), c in entries.items()),
                np.zeros((len(waves),) * 2),
            )
            parts.append(packed(total + total.T) / (2 * self._period))
        return np.concatenate(parts)

    def _floats(self, linear: Linear) -> Floats:
        return np.array([to_float(linear.get(i, fmpq(0))) for i in range(len(self._sizes))])


def _rounded(step: Recurrence, solutions: Floats, values: Floats, tolerance: float) -> CycleClaim:
    (_, period, width), size = solutions.shape, len(step.start)
    scale = abs(solutions[..., :size]).max(initial=1e-100)
    equations = [
        add_linear(
            [
                (fmpq(-1), {(k + 1) % period * width + i: fmpq(1)}),
                (fmpq(1), {k * width + j: c for j, c in linear.items()}),
            ]
        )
        for k in range(period)
        for i, linear in enumerate(step.following)
    ]
    units = np.tile(np.r_[np.ones(size), np.full(width - size, to_float(step_unit(step)))], period)
    exact = [
        next(solutions_near(equations, each.ravel() / scale, units, [tolerance]))
        for each in solutions
    ]

    def vector(k: int, i: int) -> Coordinates:
        """Each coordinate is a periodic solution of its own, some steps later."""
        return Coordinates(
            [x[(k + shift) % period * width + i] for x in exact for shift in range(period)]
        )

    vectors = [vector(0, i) for i in range(size)]
    vectors += [vector(k, i) for k in range(period) for i in range(size, width)]
    has_values = [not cls._is_operator for cls in step.classes]
    heights = [
        simplest_near(value / scale**2, tolerance * units[-1])
        for value, (term, _) in zip(values, step.queries, strict=True)
        if term is not None and has_values[term]
    ]
    return CycleClaim(
        step, period, Witness(tuple(vectors), (*[fmpq(0)] * sum(has_values), *heights * period))
    )
