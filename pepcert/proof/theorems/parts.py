"""What a theorem is about, and the three inequalities of its induction."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_forms, entries_of, map_form, map_vectors
from pepcert.exact.ratios import (
    CHOICES,
    MAX_CHOICES,
    MAX_ROOTS,
    NUMBERS,
    PARAMETERS,
    ROOTS,
    K,
    Ratio,
)
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.theorems.domain import Domain, Number, Range, Root

PARTS = ("start", "step", "end")
#: The metric is that of the last output, the least over the outputs, or their mean.
OVER = ("last", "best", "mean")
_ONE = fmpq(1)


@dataclass(frozen=True)
class Frame:
    """What a theorem on an absolute step states outright, and one on a plain step by names."""

    #: A step from any state to the first one. Its first vector is x0.
    opening: Recurrence
    #: In the vectors and values of the opening; and of a step, as its mean over any branches.
    initial: Form
    metric: Form
    #: Of the terms. They are only printed.
    functions: tuple[str, ...]
    #: In the opening: the metric at x0, if the best output may be that.
    first_metric: Form | None = None
    #: By vector of the state: what it equals in the last step, such as that step's output.
    ends: Mapping[int, Linear] = field(default_factory=dict)


@dataclass(frozen=True)
class Subject:
    step: Recurrence
    #: Of the state's vectors. They are only printed.
    names: tuple[str, ...]
    numbers: tuple[Number, ...]
    roots: tuple[Root, ...]
    #: Positive weights by name. Beside a frame they only guide the search, and are not stored.
    initial: Mapping[str, fmpq]
    metric: Mapping[str, fmpq]
    over: str
    frame: Frame | None = None
    #: With a frame: the numbers that are anything in a range for the whole run, or for one step.
    parameters: tuple[Range, ...] = ()
    choices: tuple[Range, ...] = ()

    @cached_property
    def domain(self) -> Domain:
        """That of any one step: 0 <= k <= n - 1."""
        roots = dict(zip(ROOTS, self.roots, strict=False))
        return Domain({"n": K + 1, **self.floors}, roots, self.ranges(1))

    @property
    def floors(self) -> dict[str, Ratio]:
        return {t: number.floor for t, number in zip(NUMBERS, self.numbers, strict=False)}

    def ranges(self, steps: int) -> dict[str, Range]:
        """Of the parameters, and of the choices in so many steps."""
        found = dict(zip(PARAMETERS, self.parameters, strict=False))
        for j in range(steps):
            found |= zip(CHOICES[j * MAX_CHOICES :], self.choices, strict=False)
        return found

    @cached_property
    def steady(self) -> set[str]:
        """The symbols that are the same at every step."""
        found = {"n", *self.ranges(0)}
        for u, root in zip(ROOTS, self.roots if self.frame else (), strict=False):
            if root.linear.symbols | root.constant.symbols | root.floor.symbols <= found:
                found.add(u)
        return found

    @property
    def counts_x0(self) -> bool:
        """Whether the best output may be x_0: only if the metric is sure to exist there."""
        if self.frame is not None:
            return self.frame.first_metric is not None
        is_smooth = all(cls._differentiable for cls in self.step.classes)
        return is_smooth and "duality-gap" not in self.metric and "state2" not in self.initial


class Part:
    """Step 0 of n >= 1; steps k and k + 1 of n >= k + 2; or step k of n = k + 1.

    If the step has branches, step k + 1 stands once for each.
    """

    def __init__(self, subject: Subject, name: str) -> None:
        self.subject, self.name = subject, name
        numbers = dict(zip(NUMBERS, subject.numbers, strict=False))
        #: For each step, what the symbols of the general step stand for.
        self.symbols: list[dict[str, Any]]
        #: The probability of each step after the first.
        self.shares: list[fmpq] = []
        if name == "start":
            floors = {"n": Ratio(1)}
            self.symbols = [{"k": 0, **{t: number.start for t, number in numbers.items()}}]
        elif name == "step":
            floors = {"n": K + 2, **subject.floors}
            pairs = [*zip(ROOTS, ROOTS[MAX_ROOTS:], strict=False)]
            pairs += zip(CHOICES, CHOICES[MAX_CHOICES:], strict=False)
            later = {s: Ratio.symbol(then) for s, then in pairs if s not in subject.steady}
            later |= {"k": K + 1, **{t: number.following for t, number in numbers.items()}}
            self.shares = [p for p, _ in subject.step.branches] or [_ONE]
            self.symbols = [{}, *[later] * len(self.shares)]
        else:
            floors, self.symbols = subject.floors, [{"n": K + 1}]
        roots = {
            ROOTS[j * MAX_ROOTS + i]: root.at(symbols)
            for j, symbols in enumerate(self.symbols[:2])
            for i, root in enumerate(subject.roots)
            if not (j and ROOTS[i] in subject.steady)
        }
        self.domain = Domain(floors, roots, subject.ranges(len(self.symbols[:2])))
        self._unroll()

    def potential(self, V: Form, j: int) -> Form:
        """V at step j of this part."""
        return self.steps.placed_form(map_form(V, partial(self.at, j=j)), j, self.metrics[j])

    def at(self, coefficient: Any, j: int = 0) -> Any:
        return Ratio(coefficient).at(self.symbols[j])

    def entries(self, form: Form) -> dict[Any, Any]:
        """The constant, and the coefficient of each unknown value or product of unknown vectors."""
        return entries_of(map_vectors(form, self.steps.expanded))

    def _unroll(self) -> None:
        subject, count = self.subject, len(self.symbols)
        each = [subject.step.with_coefficients(partial(self.at, j=j)) for j in range(count)]
        #: The metric of each step's output, and at the start that of x0 if it counts.
        self.outputs: list[Form]
        self.first_output: Form | None = None
        if subject.frame is None:
            self._measure_by_names(each)
        else:
            self._measure_in(subject.frame, each)
        #: The metric so far, after each step; and what is known of it.
        self.metrics, self.facts = self._so_far()
        if subject.frame is not None:
            self.facts.insert(0, Form(_ONE))  # So that a constant may be left over.
        self.statement = self.steps.statement(Form(), self.facts)

    def _measure_by_names(self, each: list[Recurrence]) -> None:
        subject, is_start = self.subject, self.name == "start"
        is_free = "state2" in subject.initial
        self.steps = steps = Unrolled(each, from_start=is_start and not is_free, shares=True)
        self.outputs = [
            add_forms((w, steps.metric(name, j)) for name, w in subject.metric.items())
            for j in range(len(each))
        ]
        if is_start:
            self.initial = add_forms((w, steps.initial(n)) for n, w in subject.initial.items())
        if is_start and subject.over == "best" and subject.counts_x0:
            self.first_output = add_forms((w, steps.initial(n)) for n, w in subject.metric.items())

    def _measure_in(self, frame: Frame, each: list[Recurrence]) -> None:
        opening = frame.opening if self.name == "start" else None
        self.steps = steps = Unrolled(each, from_start=False, shares=True, opening=opening)
        self.outputs = [
            steps.placed_form(map_form(frame.metric, partial(self.at, j=j)), j)
            for j in range(len(each))
        ]
        if self.name == "start":
            self.initial = steps.placed_form(frame.initial, -1)
            self.first_output = frame.first_metric and steps.placed_form(frame.first_metric, -1)
        if self.name == "end":
            ends = {i: {j: self.at(c) for j, c in v.items()} for i, v in frame.ends.items()}
            steps.identify({steps.states[0][i]: steps.placed(v, 0) for i, v in ends.items()})

    def _so_far(self) -> tuple[list[Form], list[Form]]:
        """The best or the mean is an unknown value, numbered -1 or -2."""
        subject, outputs, is_start = self.subject, self.outputs, self.name == "start"
        if subject.over == "last" or (is_start and subject.over == "mean"):
            return outputs, []
        now, then = Form(values={-1: _ONE}), Form(values={-2: _ONE})
        if subject.over == "mean":
            share: Any = 1 / (K + 2)
            so_far = [now, *(add_forms([(1 - share, now), (share, each)]) for each in outputs[1:])]
            return so_far, [] if subject.frame else [now]
        above = [(outputs[0], now), *[(outputs[-1], then), (now, then)] * (len(outputs) - 1)]
        if self.first_output is not None:
            above.append((self.first_output, now))
        least = [now, then][: len(outputs)]
        # A metric that has a name is never negative. One that is stated outright may be.
        signs = [] if subject.frame else [least[-1]]
        return least, [*signs, *(add_forms([(_ONE, a), (-_ONE, b)]) for a, b in above)]
