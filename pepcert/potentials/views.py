"""The terms that a potential may have, and coordinates that suit them.

Each vector is measured from where it rests, and each value from the tangent at its term's first
call. That is an exact change of variables, in which x* and most slopes drop out. A plain step is
stated in that way already.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from flint import fmpq

from pepcert.clock import check_time
from pepcert.conic.cone import pairs
from pepcert.exact.forms import (
    CONSTANT,
    Form,
    Linear,
    add_forms,
    add_linear,
    entries_of,
    map_vectors,
    square,
    with_values,
)
from pepcert.exact.ratios import Ratio, plain
from pepcert.exact.statement import Instance
from pepcert.model.steps.absolute import AbsoluteStep
from pepcert.potentials.posing import Posed
from pepcert.potentials.units import instances, quantity_size, step_basis, symbolic_unit
from pepcert.proof.theorems.checks import inequality
from pepcert.proof.theorems.domain import Domain
from pepcert.proof.theorems.parts import PARTS, Part

_ONE = fmpq(1)
#: By unknown value, or by pair of unknown vectors.
Entries = Mapping[Any, Any]


class Coordinates:
    """A basis for one part: the first independent ones among the vectors that are offered."""

    def __init__(self, part: Part, offered: Iterable[Linear]) -> None:
        self.part, self.basis = part, list[Linear]()
        #: Each unknown vector that has been replaced. The key of basis vector i is ~i.
        self._replaced: dict[int, Linear] = {}
        for vector in offered:
            self.offer(vector)

    def offer(self, vector: Linear) -> bool:
        """Whether it was independent, and so has joined the basis."""
        own = self._rewritten(vector)
        if not (left := _unknowns_in(own, self.part.domain)):
            return False
        pivot = min(left, key=lambda i: len(Ratio(own[i]).symbols))
        zero = add_linear([(1 / own[pivot], own), (-1 / own[pivot], {~len(self.basis): _ONE})])
        self._replaced = {
            i: add_linear([(_ONE, x), (-x[pivot], zero)]) if pivot in x else x
            for i, x in {**self._replaced, pivot: {pivot: _ONE}}.items()
        }
        self.basis.append(vector)
        return True

    def spans(self, vector: Linear) -> bool:
        return not _unknowns_in(self._rewritten(vector), self.part.domain)

    def of(self, vector: Linear) -> Linear:
        return {~i: plain(c) for i, c in self._rewritten(vector).items() if i < 0}

    def entries(self, form: Form) -> Entries:
        values = {i: self._values.get(i, Form(values={i: _ONE})) for i in form.values}
        found = entries_of(map_vectors(with_values(form, values), self.of))
        return {entry: c for entry, c in found.items() if not self.part.domain.is_zero(c)}

    @cached_property
    def _values(self) -> dict[int, Form]:
        found: dict[int, Form] = {}
        for first, *others in filter(None, self.part.steps.samples):
            for sample in others:
                if (i := sample.value.plain_value) not in (None, first.value.plain_value):
                    way = add_linear([(_ONE, {sample.point: _ONE}), (-_ONE, {first.point: _ONE})])
                    rise = Form(products=((_ONE, {first.gradient or 0: _ONE}, way),))
                    found[i or 0] = add_forms((_ONE, f) for f in (sample.value, first.value, rise))
        return found

    def _rewritten(self, vector: Linear) -> Linear:
        unknowns = self.part.steps.expanded(vector).items()
        return add_linear((c, self._replaced.get(i, {i: _ONE})) for i, c in unknowns)


class View:
    """A potential in the state after the step, or before it, and in the step's calls.

    A lean one has only the calls at points of that state, and its proof has one step in it.
    """

    def __init__(self, posed: Posed, *, is_after: bool, is_lean: bool) -> None:
        self.subject, self.is_after, self._is_lean = posed.subject, is_after, is_lean
        self._step, self.unit = self.subject.step, symbolic_unit(self.subject)
        self._size = len(self._step.start)
        symbols = posed.ranges.by_symbol
        #: A point at which the powers of the unit are far apart.
        self._far = posed.ranges.point(
            tuple(_ONE if s in Ratio(self.unit).symbols else fmpq(3, 7) for s in symbols)
        )
        self.parts = [Part(self.subject, name) for name in PARTS]
        self._anchors = self._first_calls()
        self._fixed = range(self._size, self._size)
        if isinstance(traced := posed.traced, AbsoluteStep):
            self._fixed = range(traced.first_fixed, self._size)
            self._offsets = [self._offset(*each) for each in enumerate(traced.rests)]
        else:
            self._offsets = step_basis(self._step, self.unit)
        vectors, self._calls = self._own_vectors()
        self.coordinates = [self._coordinates(part, vectors) for part in self.parts]
        #: By part. The key ~i stands for the square of `squares[i]`.
        self.known: list[dict[Instance | int, Entries]] = []
        self.squares = [_squared_in(part.statement.constraints) for part in self.parts]
        for each, squares in zip(self.coordinates, self.squares, strict=True):
            self.known.append(_known(each, squares))
        self._shown = [i for i in self._fixed if self._is_shown(i)]
        self.vectors = [*vectors, *(self._offsets[i] for i in self._shown)]
        self.terms = [*self._terms()]
        #: By part, term and step of the part.
        self.placed = [
            [[c.entries(c.part.potential(term, j)) for j in _steps(c.part)] for term in self.terms]
            for c in self.coordinates
        ]
        if is_lean:
            self.known[1:] = map(self._within_reach, (1, 2))
        if is_lean and posed.has_last:
            self.known[:2] = map(self._before_output, (0, 1))
        start, _, end = self.coordinates
        self.initial = start.entries(start.part.initial)
        self.metric = end.entries(end.part.metrics[0])
        self.has_constants = any(CONSTANT in e for each in self.known for e in each.values())

    def size_of(self, entries: Entries) -> Ratio:
        """The power of the unit that a form is measured in."""
        if values := [key for key in entries if isinstance(key, int)]:
            is_raw = max(values) >= 0
            return Ratio(self.unit if is_raw else quantity_size(self.subject.metric, self.unit))
        if self.unit == 1 or not entries:
            return Ratio(1)
        unit, *own = (abs(Ratio(c).at(self._far).sample()) for c in (self.unit, *entries.values()))
        power = min(range(3), key=lambda p: max(unit**p / max(own), max(own) / unit**p))
        return Ratio(self.unit) ** power

    def _first_calls(self) -> dict[int, int]:
        """For each call of a term, the first of its kind."""
        step, first = self._step, dict[tuple[int, bool], int]()
        return {
            j: first.setdefault((term, j in step.adjoints), j)
            for j, (term, _) in enumerate(step.queries)
            if term is not None
        }

    def _offset(self, index: int, rest: Linear) -> Linear:
        """A vector less its rest, in the unit of a point."""
        step = self._step
        if index in self._fixed:
            rest = self._rest_of_fixed(index)
            is_slope = any(index in (g or {}) for g in step.gradients.values())
        else:
            is_slope = index - self._size in self._anchors
        size = 1 / self.unit if is_slope else _ONE
        return add_linear([(size, {index: _ONE}), (-size, rest)])

    def _rest_of_fixed(self, index: int) -> Linear:
        """A second fixed sample, such as that of the last point, is measured from the first."""
        step = self._step
        for j, first in self._anchors.items():
            for own, other in (
                (step.queries[j][1], step.queries[first][1]),
                (step.gradients.get(j), step.gradients.get(first) or {}),
            ):
                if own == {index: _ONE} and all(self._fixed[0] <= i < index for i in other):
                    if j != first:
                        return other
                    break
        return {}

    def _own_vectors(self) -> tuple[list[Linear], list[int]]:
        """Independent vectors for the potential, beside the fixed ones; and its calls."""
        step, part, own = self._step, self.parts[1], range(self._fixed.start)
        state = [self._offsets[i] for i in own]
        if self.is_after:
            state = [add_linear((c, step.following[i]) for i, c in v.items()) for v in state]
        placed = partial(part.steps.placed, k=0)
        span = Coordinates(part, (placed({i: _ONE}) for i in self._fixed))
        vectors = [v for v in state if span.offer(placed(v))]
        calls = [j for j in self._anchors if span.spans(placed(step.queries[j][1]))]
        if not self._is_lean:
            calls += [j for j in range(len(step.queries)) if j not in calls]
        others = [self._size + j for j in calls] + ([] if self._is_lean else [*own])
        vectors += [self._offsets[i] for i in others if span.offer(placed(self._offsets[i]))]
        return vectors, calls

    def _coordinates(self, part: Part, vectors: list[Linear]) -> Coordinates:
        steps, offered = part.steps, list[Linear]()
        fixed = [self._offsets[i] for i in self._fixed]
        # Later vectors may coincide in the first step, so the start has coordinates of its own.
        if part.name == "start" and self.subject.frame is None:
            offered += [_placed(part, v, 0) for v in self._offsets]
        elif part.name == "start":
            offered += [steps.placed(v, -1) for v in self._offsets[: self._size]]
            for first, *others in filter(None, steps.samples):
                slope = {first.gradient or 0: 1 / self.unit}
                own = ({s.gradient or 0: 1 / self.unit} for s in others if not s.is_adjoint)
                offered += [add_linear([(_ONE, g), (-_ONE, slope)]) for g in own]
        offered += [_placed(part, v, 0) for v in (*vectors, *fixed)]
        for j in _steps(part):
            offered += [_placed(part, v, j) for v in self._offsets[::-1]]
        return Coordinates(part, [*offered, *({i: _ONE} for i in part.statement.unknowns)])

    def _is_shown(self, index: int) -> bool:
        """Whether this fixed vector is in an inequality or a quantity, in the new coordinates."""
        for each, known in zip(self.coordinates[:2], self.known, strict=False):
            used = _reach([*known.values(), *map(each.entries, each.part.outputs)])
            if each.part.name == "start":
                used |= _reach([each.entries(each.part.initial)])
            if any((i,) in used for i in each.of(_placed(each.part, self._offsets[index], 0))):
                return True
        return False

    def _terms(self) -> Iterator[Form]:
        """The constant comes first."""
        yield Form(_ONE)
        step, part, seen = self._step, self.parts[1], set[int | None]([None])
        for j in sorted(self._calls):
            value = part.steps.calls[0][j].value.plain_value
            if value not in seen and (gap := self._gap(j)) is not None:
                seen.add(value)
                yield add_forms([(1 / self.unit, gap)])
        if self.subject.over != "last":
            size = quantity_size(self.subject.metric, self.unit)
            yield Form(values={len(step.queries): 1 / size})
        for a, b in pairs(len(self.vectors)):
            yield Form(products=((_ONE, self.vectors[a], self.vectors[b]),))

    def _beside(self, call: int) -> int | None:
        """For a value that belongs to no term: the first call that a hypothesis compares it to."""
        compared = (f.values for f in self._step.hypotheses if call in f.values)
        return min((j for values in compared for j in values), default=None)

    def _gap(self, call: int) -> Form | None:
        """A value less the first. If the slope there is in no other term, less the tangent."""
        if self.subject.frame is None:
            return Form(values={call: _ONE})
        if (first := self._anchors.get(call, self._beside(call))) is None or first == call:
            return None
        step, values = self._step, {call: _ONE, first: -_ONE}
        slope = step.gradients.get(first) or {}
        if call not in self._anchors or slope.keys() <= {*self._shown}:
            return Form(values=values)
        way = add_linear([(_ONE, step.queries[call][1]), (-_ONE, step.queries[first][1])])
        return Form(values=values, products=((-_ONE, slope, way),))

    def _within_reach(self, place: int) -> dict[Instance | int, Entries]:
        each, part = self.coordinates[place], self.parts[place]
        forms = [*part.metrics, *part.outputs[self.is_after :]]
        for j in _steps(part)[1:] if self.is_after else [0]:
            forms += [square(_placed(part, v, j)) for v in self._offsets]
            forms += [sample.value for sample in part.steps.calls[j]]
        terms = (entries for term in self.placed[place] for entries in term)
        reach = _reach([*terms, *map(each.entries, forms)])
        return {key: e for key, e in self.known[place].items() if _reach([e]) <= reach}

    def _before_output(self, place: int) -> dict[Instance | int, Entries]:
        """Without the calls that only a last step makes. They follow those that the state needs."""
        own_calls = 1 + max(self._size, *itertools.chain(*self._step.following)) - self._size
        each, calls = self.coordinates[place], self.parts[place].steps.calls
        late = (s for step in calls for s in step[own_calls:] if s not in step[:own_calls])
        kept = {*instances(each.part.statement, {sample.gradient for sample in late})}
        return {k: e for k, e in self.known[place].items() if isinstance(k, int) or k in kept}


def _known(coordinates: Coordinates, squares: Sequence[Linear]) -> dict[Instance | int, Entries]:
    """Each inequality and equality once, but for 1 >= 0."""
    statement, found = coordinates.part.statement, dict[Instance | int, Entries]()
    count = len(statement.constraints) + len(statement.equalities)
    keys: list[Instance | int] = [*range(count), *instances(statement)]
    forms = {key: inequality(statement, key) for key in keys}
    for key, form in (forms | {~i: square(v) for i, v in enumerate(squares)}).items():
        check_time()
        if (entries := coordinates.entries(form)) not in ({}, {CONSTANT: 1}, *found.values()):
            found[key] = entries
    return found


def _squared_in(constraints: Iterable[Form]) -> list[Linear]:
    """What a hypothesis allows, as an error may be so long. A proof often has some of it left."""
    return [u for form in constraints for c, u, v in form.products if u == v and _is_positive(c)]


def _is_positive(coefficient: Any) -> bool:
    return bool((Ratio(coefficient).number or 0) > 0)


def _reach(forms: Iterable[Entries]) -> set[Any]:
    """The values that they have, and as (i,) each vector."""
    keys = {key for entries in forms for key in entries}
    vectors = {(i,) for key in keys if isinstance(key, tuple) for i in key}
    return vectors | {key for key in keys if not isinstance(key, tuple)}


def _unknowns_in(vector: Linear, domain: Domain) -> list[int]:
    return [i for i, c in vector.items() if i >= 0 and not domain.is_zero(c)]


def _steps(part: Part) -> range:
    return range(len(part.symbols))


def _placed(part: Part, vector: Linear, j: int) -> Linear:
    return part.steps.placed({i: plain(part.at(c, j)) for i, c in vector.items()}, j)
