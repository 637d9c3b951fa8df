"""The search for a quadratic Lyapunov function, by bisection on the rate.

For a given rate, V and the multipliers enter two remainders linearly. The program maximizes their
least eigenvalue, and that margin pays for the rounding. After Taylor, Van Scoy and Lessard (2018).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from flint import fmpq
from scipy import linalg

from pepcert.arrays import Floats
from pepcert.exact.forms import Form
from pepcert.exact.numbers import round_to_digits, to_float
from pepcert.exact.statement import Statement
from pepcert.proof.evidence import Multipliers, RejectedError
from pepcert.proof.rates.checks import RateClaim, check_rate, rate_statements
from pepcert.proof.rates.recurrence import Recurrence
from pepcert.proof.rates.unrolling import Lyapunov, Unrolled
from pepcert.proof.upper import weighted_sum
from pepcert.sdp.program.chart import Chart, rational, slope
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.rows import Rows
from pepcert.sdp.search import Options, search
from pepcert.sdp.solvers import SOLVERS

_PLACES = 10**9


def find_rate(
    recurrence: Recurrence,
    window: int,
    tolerance: float,
    below: fmpq,
    progress: Callable[[str], object],
) -> RateClaim | None:
    """The least rate that is found and checked, if it is below the given one."""
    program = _Program(recurrence, window)
    found: list[tuple[fmpq, Floats]] = []
    low, high = 0.0, to_float(below)
    trial = high - tolerance / 200
    while high - low > tolerance * min(1, max(100 * (1 - high), 0.01)) or not found:
        progress(f"trying the rate {trial:.7f}")
        rate = fmpq(round(trial * _PLACES), _PLACES)
        if rate > 0 and (solution := program.solve(to_float(rate))) is not None:
            found.append((rate, solution))
            high = trial
        elif not found:
            return None
        else:
            low = trial
        trial = (low + high) / 2
    for rate, solution in reversed(found):
        with suppress(RejectedError):
            return program.rounded(rate, solution)
    return None


class _Part:
    """The interpolation conditions on some steps, as matrices and value vectors in good units."""

    def __init__(self, recurrence: Recurrence, steps: int) -> None:
        self.steps = Unrolled(recurrence, steps)
        self.statement = statement = self.steps.statement(Form())
        families = [(k, name) for k, f in enumerate(statement.functions) for name in f.conditions]
        self.inequalities = Inequalities(statement, families)
        self.unit = slope(statement)
        is_gradient = [statement.vectors[k].name[0] == "g" for k in statement.unknowns]
        self.vectors = Chart(statement).basis.vectors * np.where(is_gradient, self.unit, 1)
        rows = self.inequalities.rows(np.arange(1, len(self.inequalities)), self.vectors)
        self.norms = np.maximum(rows.product_norms(), self.unit * abs(rows.linear).max(axis=1))
        self.norms = np.where(self.norms > 0, self.norms, 1)
        self.axes = np.eye(rows.size)
        self.matrices = np.array([rows.adjoint(w) for w in np.diag(1 / self.norms)])
        self.values = rows.linear[:, :-1] * self.unit / self.norms[:, None]


class _Program:
    def __init__(self, recurrence: Recurrence, window: int) -> None:
        self._recurrence, self._window = recurrence, window
        self._parts = _Part(recurrence, window + 1), _Part(recurrence, window)
        single = self._parts[1]
        z, values = single.steps.window(0, window)
        #: From the window's vectors to coordinates in which V is sought.
        self._whiten = np.linalg.inv(single.vectors[z])
        self._pairs = list(itertools.combinations_with_replacement(range(len(z)), 2))
        self._valued = [k for k, value in enumerate(values) if value.values]

    def _terms(self, part: _Part, k: int) -> tuple[Floats, Floats]:
        """The matrix and the values that each coefficient of V multiplies at step k."""
        z, values = part.steps.window(k, self._window)
        u = self._whiten @ part.vectors[z]
        matrices = [(np.outer(u[a], u[b]) + np.outer(u[b], u[a])) / 2 for a, b in self._pairs]
        matrices += [0 * matrices[0]] * len(self._valued)
        weights = np.zeros((len(matrices), part.statement.value_count))
        for row, j in enumerate(self._valued, start=len(self._pairs)):
            weights[row, [*values[j].values]] = [*map(to_float, values[j].values.values())]
        return np.array(matrices), weights

    def solve(self, rate: float) -> Floats | None:
        """V's coefficients, then each part's multipliers, if they leave a margin.

        The plain margin gives the smaller constant. Near the best rate the remainders can be too
        thin for it, and then the margin is measured against the last ones that were found.
        """
        y = self._solve(rate, [np.eye(len(part.axes)) for part in self._parts])
        return self._solve(rate, [part.axes for part in self._parts]) if y is None else y

    def _solve(self, rate: float, bases: list[Floats]) -> Floats | None:
        longer, single = self._parts
        now, then = self._terms(longer, 0), self._terms(longer, 1)
        in_V = [rate**2 * a - b for a, b in zip(now, then, strict=True)], self._terms(single, 0)
        starts = np.cumsum([0, len(now[0]), len(longer.norms), len(single.norms)])
        remainders = []
        for k, (part, terms) in enumerate(zip(self._parts, in_V, strict=True), start=1):
            matrices, values = (np.zeros((starts[-1], *term.shape[1:])) for term in terms)
            matrices[: starts[1]], values[: starts[1]] = terms
            own = slice(starts[k], starts[k + 1])
            matrices[own], values[own] = -part.matrices, -part.values
            remainders.append((bases[k - 1].T @ matrices @ bases[k - 1], values))
        solution = SOLVERS["native"].load()(_with_margin(remainders, starts[1]), 0.1)
        if solution is None or not solution.y[-1] > 1e-13:
            return None
        found = [np.linalg.eigh(np.tensordot(solution.y[:-1], m, 1)) for m, _ in remainders]
        if min(lengths[0] for lengths, _ in found) <= 0:
            return None
        for part, basis, (lengths, axes) in zip(self._parts, bases, found, strict=True):
            part.axes = basis @ axes * (lengths[-1] / lengths) ** 0.35
        return solution.y

    def rounded(self, rate: fmpq, y: Floats) -> RateClaim:
        longer, single = self._parts
        count = len(self._pairs) + len(self._valued)
        weights = np.split(y[count:-1].clip(0), [len(longer.norms)])
        # Scale V down as far as it still dominates |x - x*|^2.
        rest = np.tensordot(y[:count], self._terms(single, 0)[0], 1)
        rest -= np.tensordot(weights[1], single.matrices, 1)
        output = single.vectors[single.steps.states[0][0]]
        scale = 1.001 * float(output @ linalg.lstsq(rest, output)[0])
        P, values = (
            np.zeros(self._whiten.shape),
            np.zeros(self._window * len(self._recurrence.queries)),
        )
        P[tuple(np.transpose(self._pairs))] = y[: len(self._pairs)] / 2
        values[self._valued] = y[len(self._pairs) : count] / single.unit
        P = self._whiten.T @ (P + P.T) @ self._whiten * scale
        matrix = [list(map(rational, row)) for row in (P + P.T) / 2]
        V = Lyapunov(self._window, matrix, list(map(rational, values * scale)))
        *homogeneous, start = rate_statements(self._recurrence, rate, V)
        proofs = [
            _balanced(statement, part.inequalities, w * scale / part.norms)
            for statement, part, w in zip(homogeneous, self._parts, weights, strict=True)
        ]
        first = search(start, Options(thorough=False)).claim
        if first.upper is None or first.multipliers is None:
            raise RejectedError("V has no bound at the start")
        constant = round_to_digits(
            rational(np.sqrt(to_float(first.upper)) * (1 + 1e-9)), 4, up=True
        )
        claim = RateClaim(self._recurrence, rate, constant, V, (*proofs, first.multipliers))
        check_rate(claim)
        return claim


def _with_margin(remainders: list[tuple[Floats, Floats]], free: int) -> Rows:
    """Maximize t, with each sum of matrices at least t I and each sum of values zero.

    The weights past the first `free` are not negative, and a normalization bounds them all.
    """
    size, count = sum(len(matrices[0]) for matrices, _ in remainders), len(remainders[0][0])
    blocks, offset, axes = [], 0, np.eye(size)
    for matrices, values in remainders:
        a, b = np.triu_indices(len(matrices[0]))
        margin = np.pad(-1.0 * (a == b), (0, values.shape[1]))
        linear = np.column_stack([np.hstack([matrices[:, a, b], values]).T, margin])
        entries = -axes[offset + a], axes[offset + b], np.arange(len(a))
        blocks.append(Rows(np.zeros(len(linear)), linear, *entries, np.ones(len(linear), bool)))
        offset += len(matrices[0])
    signs = np.eye(count + 1)[free:-1]
    linear, is_last = (
        np.vstack([signs, -signs.sum(axis=0)]),
        np.arange(len(signs) + 1) == len(signs),
    )
    total = np.where(is_last, size + len(signs), 0.0)
    return Rows.stack(
        [*blocks, Rows(total, linear, -axes, axes, np.full(size, len(signs)), is_last)]
    )


def _balanced(statement: Statement, inequalities: Inequalities, weights: Floats) -> Multipliers:
    """Make each value cancel exactly, by adding to one of its two inequalities with x*."""
    conditions = {inequalities.instance(k): rational(w) for k, w in enumerate(weights, start=1)}
    multipliers = Multipliers((fmpq(1),), (), conditions, ())
    misses = dict(weighted_sum(statement, multipliers).values)
    for instance in conditions:
        if 0 in instance.samples:
            point = statement.functions[instance.function].samples[max(instance.samples)]
            for factor, form in statement.terms(instance):
                k = form.plain_value
                if k is not None and form is point.value and misses[k] * factor < 0:
                    conditions[instance] -= misses[k] / factor
                    misses[k] = fmpq(0)
    return replace(multipliers, conditions=conditions)
