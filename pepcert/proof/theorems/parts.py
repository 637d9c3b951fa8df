"""What a theorem is about, and the three inequalities of its induction."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, add_forms, map_form, multiplied_out
from pepcert.exact.ratios import MAX_ROOTS, NUMBERS, ROOTS, K, Ratio
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.theorems.domain import Domain, Number, Root

PARTS = ("start", "step", "end")
#: The metric is that of the last output, the least over the outputs, or their mean.
OVER = ("last", "best", "mean")
_ONE = fmpq(1)


@dataclass(frozen=True)
class Subject:
    step: Recurrence
    #: Of the state's vectors. They are only printed.
    names: tuple[str, ...]
    numbers: tuple[Number, ...]
    roots: tuple[Root, ...]
    #: Positive weights by name.
    initial: Mapping[str, fmpq]
    metric: Mapping[str, fmpq]
    over: str

    @cached_property
    def domain(self) -> Domain:
        """That of any one step: 0 <= k <= n - 1."""
        return Domain({"n": K + 1, **self.floors}, dict(zip(ROOTS, self.roots, strict=False)))

    @property
    def floors(self) -> dict[str, Ratio]:
        return {t: number.floor for t, number in zip(NUMBERS, self.numbers, strict=False)}

    @property
    def counts_x0(self) -> bool:
        """Whether the best output may be x_0: only if the metric is sure to exist there."""
        is_smooth = all(cls._differentiable for cls in self.step.classes)
        return is_smooth and "duality-gap" not in self.metric and "state2" not in self.initial


class Part:
    """Step 0 of n >= 1; steps k and k + 1 of n >= k + 2; or step k of n = k + 1."""

    def __init__(self, question: Subject, name: str) -> None:
        self.question, self.name = question, name
        numbers = dict(zip(NUMBERS, question.numbers, strict=False))
        #: For each step, what the symbols of the general step stand for.
        self.symbols: list[dict[str, Any]]
        if name == "start":
            floors = {"n": Ratio(1)}
            self.symbols = [{"k": 0, **{t: number.start for t, number in numbers.items()}}]
        elif name == "step":
            floors = {"n": K + 2, **question.floors}
            later = dict(zip(ROOTS, map(Ratio.symbol, ROOTS[MAX_ROOTS:]), strict=False))
            self.symbols = [{}, {"k": K + 1, **later, **{t: numbers[t].following for t in numbers}}]
        else:
            floors, self.symbols = question.floors, [{"n": K + 1}]
        roots = {
            ROOTS[j * MAX_ROOTS + i]: root.at(symbols)
            for j, symbols in enumerate(self.symbols)
            for i, root in enumerate(question.roots)
        }
        self.domain = Domain(floors, roots)
        self._unroll()

    def potential(self, V: Form, j: int) -> Form:
        """V at step j of this part. Its values are f - f* at the calls, then the metric."""
        V = map_form(V, lambda c: self.at(c, j))
        values, placed = [*self.steps.window(j)[1], self.metrics[j]], self.steps.placed
        products = tuple((c, placed(u, j), placed(v, j)) for c, u, v in V.products)
        total = add_forms((c, values[index]) for index, c in V.values.items())
        return Form(fmpq(0), total.values, products + total.products)

    def slack(self, V: Form, factor: fmpq, scale: Any, weight: Any) -> Form:
        """What must not be negative. Together: weight metric <= scale factor^n initial."""
        now = self.potential(V, 0)
        if self.name == "start":
            return add_forms([(factor * self.at(scale), self.initial), (-_ONE, now)])
        if self.name == "step":
            return add_forms([(factor, now), (-_ONE, self.potential(V, 1))])
        return add_forms([(_ONE, now), (-self.at(weight), self.metrics[0])])

    def at(self, coefficient: Any, j: int = 0) -> Any:
        return Ratio(coefficient).at(self.symbols[j])

    def entries(self, form: Form) -> dict[Any, Any]:
        """The coefficient of each unknown value, and of each product of two unknown vectors."""
        expanded = self.steps.expanded
        products = tuple((c, expanded(u), expanded(v)) for c, u, v in form.products)
        return {**multiplied_out(Form(products=products)), **form.values}

    def _unroll(self) -> None:
        question, is_start = self.question, self.name == "start"
        count, is_free = len(self.symbols), "state2" in question.initial
        each = [question.step.with_coefficients(partial(self.at, j=j)) for j in range(count)]
        self.steps = steps = Unrolled(each, from_start=is_start and not is_free, shares=True)
        #: The metric of each step's output.
        self.outputs = [
            add_forms((w, steps.metric(name, j)) for name, w in question.metric.items())
            for j in range(count)
        ]
        if is_start:
            self.initial = add_forms(
                (w, steps.initial(name)) for name, w in question.initial.items()
            )
        #: The metric so far, after each step; and what is known of it.
        self.metrics, self.facts = self._so_far()
        self.statement = steps.statement(Form(), self.facts)

    def _so_far(self) -> tuple[list[Form], list[Form]]:
        """The best or the mean is an unknown value, numbered -1 or -2."""
        question, outputs, is_start = self.question, self.outputs, self.name == "start"
        if question.over == "last" or (is_start and question.over == "mean"):
            return outputs, []
        now, then = Form(values={-1: _ONE}), Form(values={-2: _ONE})
        if question.over == "mean":
            share: Any = 1 / (K + 2)
            return [now, add_forms([(1 - share, now), (share, outputs[-1])])], [now]
        above = [(outputs[0], now), *[(outputs[-1], then), (now, then)] * (len(outputs) - 1)]
        if is_start and question.counts_x0:
            at_x0 = add_forms((w, self.steps.initial(name)) for name, w in question.metric.items())
            above.append((at_x0, now))
        least = [now, then][: len(outputs)]
        return least, [least[-1], *(add_forms([(_ONE, a), (-_ONE, b)]) for a, b in above)]
