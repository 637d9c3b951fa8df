"""The search for good steps: by descent from several starts, or from the greedy method's proof.

The worst case has a kink at every local optimum. So the proof is linearized in the steps, and one
program finds new multipliers together with the best change of steps within a trust region.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import linalg

import pepcert.methods as methods
from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import LipschitzConvex
from pepcert.clock import GRACE, LATE, check_time, deadline_in, seconds_left, until
from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import constant, to_float
from pepcert.exact.statement import Statement
from pepcert.model.question import Question
from pepcert.model.scheme import Scheme
from pepcert.model.split_scheme import SplitScheme
from pepcert.sdp.program.chart import centering
from pepcert.sdp.program.inequalities import Inequalities
from pepcert.sdp.program.lowering import Lowering
from pepcert.sdp.program.reduction import Reduction
from pepcert.sdp.program.rows import Rows, without_noise
from pepcert.sdp.program.scaling import Scaling
from pepcert.sdp.search import Progress
from pepcert.sdp.solver_call import shortened
from pepcert.sdp.solvers import SOLVERS
from pepcert.worst_cases.certify import OUT_OF_TIME, solve_model

_ROUGH, _FINE = 1e-3, 1e-8
#: Less than this relative gain counts as none. At a stationary design, steps that change by
#: `_NEAR` promise no more.
_GAIN, _NEAR = 1e-6, 1e-3
_KEPT = 2
_NUDGES = 5
_MAX_TRIALS = 150


def calls_of(cls: FunctionClass) -> list[tuple[int, str]]:
    """Explicit calls where a term is single-valued, and then a proximal step on each other one."""
    if isinstance(cls, LipschitzConvex):
        return [(0, "grad")]

    def kind(term: FunctionClass) -> str:
        explicit = (
            "residual" if cls._seeks_fixed_point else "output" if term._is_operator else "grad"
        )
        return explicit if term._differentiable else "prox"

    return sorted(enumerate(map(kind, cls._parts)), key=lambda call: call[1] == "prox")


class Layout:
    """Which calls a designed method makes, and along which directions its points may move.

    Steps are a matrix. Entry (k, j) moves the k-th point that can move along a direction.
    In a sum, each direction is zero when the slopes are those at x*, so the method rests there.
    """

    def __init__(self, cls: FunctionClass, n: int, *, has_memory: bool) -> None:
        self.n, self.step_calls, self.calls = n, calls_of(cls), calls_of(cls) * n
        step = 1 / np.sqrt(n + 1) if isinstance(cls, LipschitzConvex) else 1.0
        #: A schedule with which gradient descent does fairly well.
        self.plain = np.full(n, step / 2 if cls._is_operator else step)
        self.is_plain = self.step_calls == [(0, "grad")]
        #: The calls at x_0. The others' points move, and so does the output after an explicit call.
        self.first = int(self.calls[0][1] != "prox")
        count, terms = len(self.calls), len(self.step_calls)
        self._seen = [k + (kind == "prox") for k, (_, kind) in enumerate(self.calls)][self.first :]
        if self.calls[-1][1] != "prox":
            self._seen.append(count)
        #: The sizes of the slopes: L, or 1 if nothing but proximal steps are taken.
        slopes = [term._curvatures()[1] or term._constants().get("L") for term in cls._parts]
        self.unit = constant(1 if cls._seeks_fixed_point else max(filter(None, slopes), default=1))
        self.directions = np.zeros((len(self._seen), count, count), int)
        self.main = np.zeros((len(self._seen), count), bool)
        for row, seen in enumerate(self._seen):
            latest = {term: j for j, (term, _) in enumerate(self.calls[:seen])}
            for j, (term, _) in enumerate(self.calls[:seen]):
                if terms == 1 or j != latest[term]:
                    self.directions[row, j, latest[term]] -= terms > 1
                    self.directions[row, j, j] = 1
            if len(latest) == terms:
                self.directions[row, seen - 1, [*latest.values()]] = 1
                self.main[row, seen - 1] = seen % terms == 0 and seen not in self._seen[:row]
        self.free = self.directions.any(axis=2) if has_memory else self.main.copy()
        #: With no explicit call to hold them back, longer proximal steps are always better.
        self.has_fixed_steps = not self.first
        self.free &= ~(self.main & self.has_fixed_steps)
        if (not self.free.any() and not (has_memory and terms == 1)) or (
            self.has_fixed_steps and terms > 1
        ):
            raise InputError(
                "a design needs a single-valued term; on one term with proximal steps alone, those "
                "are fixed at 1, so use the family full-memory"
            )

    def with_schedule(self, schedule: Sequence[float] | Floats) -> Floats:
        steps = np.zeros(self.main.shape)
        steps[self.main] = 1 if self.has_fixed_steps else schedule
        return steps

    def derivatives(self, steps: Floats) -> tuple[Floats, Floats]:
        """For each free step: how much it adds to each move, and of which sum of slopes."""
        k, j = np.nonzero(self.free)
        return np.eye(len(steps))[k], self.directions[k, j]

    def increments(self, steps: Floats) -> Floats:
        """For each point, the multiple of each slope that leads to it from the one before."""
        return np.asarray(np.einsum("kj,kji->ki", steps, self.directions) / float(self.unit))

    def is_valid(self, steps: Floats) -> bool:
        rows, own = self.increments(steps), enumerate(self.calls[self.first :])
        return all(
            rows[k, k + self.first] > 1e-6 / self.unit for k, (_, kind) in own if kind == "prox"
        )

    def scheme(self, steps: Floats) -> Scheme | SplitScheme:
        """With ten digits. They are combined exactly, so that the method still rests at x*."""
        short = np.array([[constant(f"{h:.10g}") for h in row] for row in steps], object)
        if self.is_plain:
            return Scheme(short.tolist())
        rows = (
            (row @ directions.astype(object)) / self.unit
            for row, directions in zip(short, self.directions, strict=True)
        )
        moves = (row[:seen].tolist() for row, seen in zip(rows, self._seen, strict=True))
        return SplitScheme(self.step_calls, [*[[]] * self.first, *moves])


class LocalSearch:
    def __init__(self, question: Question, starts: int, seed: int, progress: Progress) -> None:
        """The question's method is what the search replaces."""
        self.question, self._starts, self._seed = question, starts, seed
        self.progress = progress
        #: By n, the best that any designer has met.
        self._records: dict[int, Candidate] = {}

    def so_far(self, layout: Layout) -> Floats:
        """For a search that was cut short: its longest design, and then plain steps."""
        steps = layout.with_schedule(layout.plain)
        if known := [n for n in self._records if n <= layout.n]:
            start = self._records[max(known)].steps
            steps[: len(start), : start.shape[1]] = start
        return steps

    def best(self, n: int, *, has_memory: bool) -> tuple[Floats, bool]:
        """As `finished`, among all step tables or all schedules."""
        kept: list[Candidate] = []
        for k in [n] if has_memory else range(1, n + 1):
            layout = Layout(self.question.function_class, k, has_memory=has_memory)
            moves = np.asarray(layout.main.any(axis=1))
            schedules = (c.steps.sum(axis=1)[moves[: len(c.steps)]] for c in kept)
            longer = [
                layout.with_schedule(np.insert(schedule, place, layout.plain[0]))
                for schedule in schedules
                for place in range(k)
            ]
            kept = self.descents(designer := self.designer(layout), longer)
        return self.finished(designer, min(map(designer.polished, kept), key=lambda c: c.value))

    def designer(self, layout: Layout) -> Designer:
        # Any steps do, so long as they keep the points apart.
        tables = Layout(self.question.function_class, layout.n, has_memory=True)
        steps = tables.main + tables.directions.any(axis=2) / (2 + len(tables.calls)) ** 2
        traced = replace(self.question, method=tables.scheme(steps)).posed(layout.n)
        # The output is a sample, whatever the metric.
        output = traced.function._known_at(traced.paths[0].output).x
        frozen = traced.model._freeze()
        return Designer(frozen.statement, layout, frozen.index[output._serial], self._records)

    def descents(self, designer: Designer, beginnings: list[Floats]) -> list[Candidate]:
        """The best few rough designs, from gradient descent and from these steps."""
        layout, found = designer.layout, []
        for count, steps in enumerate([layout.with_schedule(layout.plain), *beginnings], start=1):
            self.progress(f"n = {layout.n}, start {count}")
            if (end := designer.descent(steps)) is not None:
                found.append(end)
        if not found:
            raise InputError("no steps were found with a finite worst case; see `certify gd`")
        found.sort(key=lambda candidate: candidate.value)
        distinct = {np.round(c.steps, 1).tobytes(): c for c in found[::-1]}.values()
        return sorted(distinct, key=lambda candidate: candidate.value)[:_KEPT]

    def finished(self, designer: Designer, best: Candidate) -> tuple[Floats, bool]:
        """The best steps after the random starts, and whether they seem locally optimal.

        A start changes nothing that came before it, so more of them never give a worse design.
        """
        layout, random = designer.layout, np.random.default_rng(self._seed)
        best, is_settled = self._settled(designer, best)
        for count in range(0 if layout.has_fixed_steps else self._starts):
            self.progress(f"n = {layout.n}, random start {count + 1}")
            schedule = layout.plain * random.uniform(0.5, 2.5, layout.n)
            found = designer.descent(layout.with_schedule(schedule))
            if found is None or found.value > best.value * (1 + _ROUGH):
                continue
            is_new = not np.allclose(found.steps, best.steps, atol=0.05)
            if is_new and (found := designer.polished(found)).beats(best):
                best, is_settled = self._settled(designer, found)
        return best.steps, is_settled and designer.is_stationary(best)

    def _settled(self, designer: Designer, best: Candidate) -> tuple[Candidate, bool]:
        """Where the multipliers are not unique, the linearized proof can miss a way down.

        So nudge the steps until that stops helping, and say whether it did stop.
        """
        random = np.random.default_rng(self._seed)
        for _ in range(_NUDGES):
            signs = random.choice([-1, 1], best.steps.shape) * designer.layout.free
            change = 0.05 * signs * np.maximum(abs(best.steps), designer.layout.plain[0] / 10)
            ends = (designer.descent(best.steps + c, 0.05, _ROUGH / 30) for c in (change, -change))
            if (better := next((end for end in ends if end and end.beats(best)), None)) is None:
                return best, True
            best = designer.polished(better)
        return best, False


@dataclass(frozen=True)
class Candidate:
    #: As a Layout has them.
    steps: Floats
    value: float
    #: The derivative of the weighted inequalities in each free step is <left, G right>.
    left: Floats
    right: Floats

    def beats(self, other: Candidate) -> bool:
        return self.value < other.value * (1 - _GAIN)


class Designer:
    def __init__(
        self,
        statement: Statement,
        layout: Layout,
        output: int,
        records: dict[int, Candidate] | None = None,
    ) -> None:
        """`statement` is for any method of the layout with distinct points, and this output."""
        lowering, self._records = Lowering(statement), {} if records is None else records
        self._statement = statement = lowering.statement
        inequalities = Inequalities(statement, lowering.families)
        named = np.eye(len(statement.vectors))
        every = np.arange(len(inequalities))
        self._long = inequalities.rows(every, named)
        self._short = shortened(inequalities, every, named, self._long)
        own = [iter(f.samples[1:]) for f in statement.functions]
        samples = [next(own[term]) for term, _ in layout.calls]
        start = [vector.name for vector in statement.vectors].index("x_0")
        points = [start, *(sample.point for sample in samples[layout.first :])]
        #: x_0, and then the points that move.
        self._points = [*points, output] if len(points) == len(layout.main) else points
        self._gradients = [sample.gradient or 0 for sample in samples]
        self.layout, self._unit = layout, float(layout.unit)
        self._resting = {
            i for f in statement.functions for i in (f.samples[0].point, f.samples[0].gradient)
        }

    def evaluate(
        self, steps: Floats, accuracy: float, guess: float | None = None
    ) -> Candidate | None:
        if not self.layout.is_valid(steps):
            return None
        vectors, slopes = self._vectors(steps)
        solved = self._solve(
            self._long.in_basis(vectors), self._short.in_basis(vectors), accuracy, guess
        )
        if solved is None:
            return None
        value, weights = solved
        # Rounding noise along a vector that nothing limits, such as x_0 - x* when only the gap is
        # bounded, would let the program cancel any derivative, and so hide the way down.
        sizes = replace(self._short, left=abs(self._short.left), right=abs(self._short.right))
        later = without_noise(
            self._pulls(self._short.adjoint(weights) @ vectors),
            self._pulls(sizes.adjoint(abs(weights)) @ abs(vectors)),
        )
        shares, directions = self.layout.derivatives(steps)
        found = Candidate(steps, value, -directions @ slopes / self._unit, shares @ later)
        if found.beats(self._records.setdefault(self.layout.n, found)):
            self._records[self.layout.n] = found
        return found

    def _pulls(self, halves: Floats) -> Floats:
        """The proof's derivative in each move, from half of that in each named vector."""
        if self.layout.calls[0][1] == "residual":  # An image moves with its point.
            for sample in self._statement.functions[0].samples[1:]:
                halves[sample.point] += halves[sample.gradient]
        # A move takes every later point with it.
        return 2 * np.cumsum(halves[self._points[:0:-1]], axis=0)[::-1]

    def descent(
        self, steps: Floats, radius: float = 0.5, tolerance: float = _ROUGH
    ) -> Candidate | None:
        start = self.evaluate(steps, _ROUGH)
        return None if start is None else self._improved(start, radius, tolerance)

    def precisely(self, steps: Floats) -> Candidate | None:
        rough = self.evaluate(steps, _ROUGH)
        return rough and self.evaluate(steps, _FINE / 10, rough.value)

    def polished(self, rough: Candidate) -> Candidate:
        return self._improved(rough, 0.01, _FINE)

    def is_stationary(self, at: Candidate) -> bool:
        """Whether no direction leads down, with the multipliers free to follow across a kink.

        A descent's end shows less: its radius may have shrunk until any slope promised nothing.
        """
        proposal = self._propose(at, _NEAR, _FINE) if self.layout.free.any() else None
        return proposal is not None and proposal[0] >= at.value * (1 - _GAIN)

    def _improved(self, best: Candidate, radius: float, tolerance: float) -> Candidate:
        """Descend until the gain that is in sight is a relative `tolerance`."""
        accuracy = max(tolerance / 10, 1e-9)
        best = self.evaluate(best.steps, accuracy, best.value) or best
        for _ in range(_MAX_TRIALS if self.layout.free.any() else 0):
            proposal = self._propose(best, radius, accuracy)
            if proposal is not None and best.value - proposal[0] <= tolerance * best.value:
                break
            tried = proposal and self.evaluate(proposal[1], accuracy, best.value)
            gain = (
                (best.value - tried.value) / (best.value - proposal[0]) if proposal and tried else 0
            )
            if tried and gain > 0:
                best = tried
            radius *= 1.6 if gain > 0.7 else 1 if gain > 0.25 else 0.35
            if radius < 1e-10:
                break
        return best

    def _propose(
        self, at: Candidate, radius: float, accuracy: float
    ) -> tuple[float, Floats] | None:
        """The value that the linearized proof promises, and the steps that it asks for."""
        count, vectors = len(at.left), self._vectors(at.steps)[0]
        width, unit = self._long.linear.shape[1], np.eye(count)
        # t >= |derivative| for each step, and the objective pays radius * t.
        limits = Rows(
            np.zeros(2 * count),
            np.hstack([np.vstack([unit, unit]), np.zeros((2 * count, width))]),
            np.vstack([at.left, -at.left]),
            np.vstack([at.right, at.right]),
            np.arange(2 * count),
            np.zeros(2 * count, bool),
        )
        linear = np.hstack([radius * self._long.linear[:, -1:] * np.ones(count), self._long.linear])
        both = (
            Rows.stack([replace(rows.in_basis(vectors), linear=linear), limits])
            for rows in (self._long, self._short)
        )
        if (solved := self._solve(next(both), next(both), accuracy, at.value)) is None:
            return None
        steps = at.steps.copy()
        steps[self.layout.free] += solved[1][-2 * count : -count] - solved[1][-count:]
        return solved[0], steps

    def _vectors(self, steps: Floats) -> tuple[Floats, Floats]:
        """The named vectors in the unknowns, with x* = 0 and g = mu x + w, and the slopes."""
        statement, x, g = self._statement, self._points, self._gradients
        unknowns = [k for k in statement.unknowns if k not in self._resting]
        own = np.eye(len(statement.vectors))[:, unknowns]
        increments = self.layout.increments(steps)
        vectors, is_residual = own.copy(), self.layout.calls[0][1] == "residual"
        proximal = [i for i, (_, kind) in zip(g, self.layout.calls, strict=True) if kind == "prox"]
        vectors[proximal] *= self._unit / 2
        for k in range(len(x)):
            if k:
                slopes = own[g] if is_residual else vectors[g]
                vectors[x[k]] = vectors[x[k - 1]] - increments[k - 1] @ slopes
            for f in statement.functions:
                here = (
                    s.gradient
                    for s in f.samples[1:]
                    if s.point == x[k] and s.gradient not in proximal
                )
                mu = to_float(centering(f))
                size = min(float(np.linalg.norm(vectors[x[k]])), 1) if mu else 1
                for i in here:
                    centred = mu * vectors[x[k]] + size * (self._unit - mu) / 2 * own[i]
                    vectors[i] = vectors[x[k]] - own[i] if is_residual else centred
        return vectors, own[g] if is_residual else vectors[g]

    def _solve(
        self, long: Rows, short: Rows, accuracy: float, guess: float | None
    ) -> tuple[float, Floats] | None:
        """The value and every row's multiplier."""
        reduction = Reduction(long)
        if reduction.is_unbounded:
            return None
        scaling = Scaling(reduction.apply(), np.ones(reduction.kept_vectors.sum()), guess)
        rows = scaling.apply(reduction.restrict(reduction.rows, short).take(reduction.kept_rows))
        found = SOLVERS["native"].load(deadline_in())(rows, accuracy)
        check_time()
        if found is None:
            return None
        value = float(rows.constant @ found.multipliers)
        if not abs(value - found.y[-1]) <= max(100 * accuracy, 1e-6) * abs(value):
            return None
        weights = np.zeros(len(long))
        weights[reduction.kept_rows] = scaling.invert(found).multipliers
        return value * scaling.value_unit, weights


def last_proof(prove: Callable[[], Any]) -> Any:
    """A search that used up its time leaves a moment to certify what it has."""
    is_late = not seconds_left()
    with until(max(deadline_in(), time.monotonic() + GRACE)):
        return replace(prove(), reason=LATE) if is_late else prove()
    return OUT_OF_TIME


def from_greedy(question: Question, n: int) -> Floats:
    """Set to zero what the greedy proof multiplies each gradient by (Drori and Taylor, 2020)."""
    searches: list[list[Constraint]] = []

    def greedy(f: Any, x0: Any, n: int) -> Iterator[Any]:
        def line_search(_: Any, *directions: Any) -> Any:
            """With the orthogonality kept, so that its multipliers can be looked up."""
            g = f.grad(x := f.inner_point(None))
            searches.append([g @ d == 0 for d in (*directions, x - x0)])
            return x

        yield from methods.greedy(SimpleNamespace(grad=f.grad, line_search=line_search), x0, n)

    model = replace(question, method=greedy).posed(n).model
    for constraint in itertools.chain(*searches):
        model.require(constraint)
    result = solve_model(model, None, None, thorough=False)
    check_time()
    if result.upper is None:
        raise InputError(f"the greedy method's worst case is {result.status}: {result.reason}")
    theta, tau = np.zeros((2, n, n))
    for i, search in enumerate(searches):  # Each is along the gradients, and then the moves.
        theta[i, : i + 1], tau[i, : i + 1] = np.split(
            np.array([*map(result.multiplier, search)]), 2
        )
    if not tau.diagonal().all():
        raise InputError("the greedy method's multipliers do not fix every step")
    L = float(question.function_class._constant("L"))
    totals = L * linalg.solve_triangular(tau, theta, lower=True)
    return np.asarray(np.diff(totals, axis=0, prepend=0))
