"""Rewriting a statement with one Gram matrix, inequalities and equalities, and nothing else.

A matrix is semidefinite when its entries are the inner products of new vectors. So each matrix
inequality becomes a further diagonal block of the Gram matrix, and an equality for each entry.
On the diagonal an inequality will do. It shows the reduction that an entry there may grow freely.
"""

from __future__ import annotations

import itertools
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from flint import fmpq

from pepcert.conic.rationals import echelon
from pepcert.exact.conditions import Role
from pepcert.exact.evaluation import evaluate
from pepcert.exact.forms import Form, Linear, add_forms
from pepcert.exact.statement import (
    Coordinates,
    Instance,
    NamedVector,
    SampledFunction,
    Statement,
    check_whole,
)
from pepcert.proof.evidence import Multipliers, Witness
from pepcert.sdp.program.window import Window

# Where a multiplier belongs: an instance of a condition, or (matrix, row, column) of the user's.
_Place = Instance | tuple[int, int, int]
# A form, and the weights with which it is a sum of the forms at some places.
_Entry = tuple[Form, list[tuple[_Place, fmpq]]]
_ONE = fmpq(1)


class Lowering:
    def __init__(self, original: Statement, window: Window | None = None) -> None:
        """With a window, a condition is lowered only on samples that are near each other."""
        if window is None:
            check_whole(original)
        self._original, self._window = original, window
        self._vectors = list(original.vectors)
        self._constraints: list[_Entry] = []
        self._equalities: list[_Entry] = []
        self._seen: set[fmpq] = set()
        #: The conditions that stay whole, as (function, name).
        self.families: list[tuple[int, str]] = []
        self._kept = [k for k, form in enumerate(original.equalities) if self._is_new(form)]
        kept, matrices = [original.equalities[k] for k in self._kept], self._lower_conditions()
        #: The equalities that a witness must meet, as opposed to those that define a block.
        self.true_equalities = [*kept, *(form for form, _ in self._equalities)]
        for number, rows in enumerate(original.matrices):
            size = range(len(rows))
            matrices.append([[(rows[i][j], [((number, i, j), _ONE)]) for j in size] for i in size])
        for matrix in matrices:
            self._add_block(matrix)
        self.statement = replace(
            original,
            vectors=tuple(self._vectors),
            constraints=(*original.constraints, *(form for form, _ in self._constraints)),
            equalities=(*kept, *(form for form, _ in self._equalities)),
            matrices=(),
        )

    def multipliers(self, lowered: Multipliers) -> Multipliers:
        original = self._original
        count, unknowns = len(original.constraints), len(original.unknowns)
        conditions = defaultdict(fmpq, lowered.conditions)
        equalities = [fmpq(0)] * len(original.equalities)
        for k, weight in zip(self._kept, lowered.equalities, strict=False):
            equalities[k] = weight
        matrices = [[[fmpq(0)] * len(rows) for _ in rows] for rows in original.matrices]
        weights = (*lowered.constraints[count:], *lowered.equalities[len(self._kept) :])
        for (_, places), weight in zip(
            (*self._constraints, *self._equalities), weights, strict=True
        ):
            for place, share in places:
                if isinstance(place, Instance):
                    conditions[place] += weight * share
                else:
                    matrices[place[0]][place[1]][place[2]] += weight * share
        kernel = [
            {k: c for k, c in direction.items() if k < unknowns} for direction in lowered.kernel
        ]
        return Multipliers(
            lowered.objectives,
            lowered.constraints[:count],
            {instance: weight for instance, weight in conditions.items() if weight},
            echelon(kernel, unknowns) if self._window is None else tuple(kernel),
            tuple(equalities),
            tuple(matrices),
        )

    def witness(self, lowered: Witness) -> Witness:
        return replace(lowered, vectors=lowered.vectors[: len(self._original.unknowns)])

    def is_original(self, form: Form) -> bool:
        """Whether it has none of the vectors that were added for blocks."""
        return all(k < len(self._original.vectors) for _, u, v in form.products for k in (*u, *v))

    def _lower_conditions(self) -> list[list[list[_Entry]]]:
        matrices: list[list[list[_Entry]]] = []
        for number, function in enumerate(self._original.functions):
            has_plain_values = all(s.value.plain_value is not None for s in function.samples)
            for name, condition in function.conditions.items():
                is_whole = not function.function_class._rigid and (
                    has_plain_values or not condition.form.values
                )
                if condition.kind == "inequality" and is_whole:
                    self.families.append((number, name))
                elif condition.kind != "inequality" or not self._is_determined(number):
                    for choices in self._choices(function, condition.roles):
                        matrices += self._lower(number, name, choices)
        return matrices

    def _choices(self, function: SampledFunction, roles: Sequence[Role]) -> list[list[list[int]]]:
        """The samples for each role: all of them at once, or one window at a time."""
        every = [function.in_role(role) for role in roles]
        if self._window is None or len(roles) == 1:
            return [every]
        first, second = map(set, every[:2])
        return [
            [[k for k in group if k in first], [k for k in group if k in second], *every[2:]]
            for group in self._window.groups(function, first | second)
        ]

    def _lower(self, number: int, name: str, choices: list[list[int]]) -> list[list[list[_Entry]]]:
        """Keep the condition's equalities or inequalities, or return its matrices."""
        condition = self._original.functions[number].conditions[name]
        instances = (Instance(number, name, k) for k in itertools.product(*choices))
        forms = ((add_forms(self._original.terms(each)), each) for each in instances)
        if condition.kind == "matrix":
            return [*self._differenced(number, name, choices)]
        if condition.kind == "inequality":
            self._constraints += ((f, [(at, _ONE)]) for f, at in forms if self._fingerprint(f))
        elif len(choices) > 1 and not condition.form.values and self._window is None:
            for table in self._differenced(number, name, choices):
                self._equalities += (e for row in table for e in row if self._is_new(e[0]))
        else:
            self._equalities += ((f, [(at, _ONE)]) for f, at in forms if self._is_new(f))
        return []

    def _differenced(
        self, number: int, name: str, choices: list[list[int]]
    ) -> Iterator[list[list[_Entry]]]:
        """A bilinear condition's table, at the difference of each sample from the one before.

        It says the same. But a method's points are nearly dependent, and its steps are not.
        """
        function = self._original.functions[number]
        form, samples = function.conditions[name].form, function.samples
        first, second = (
            [{k: _ONE} | dict.fromkeys(some[:place][-1:], -_ONE) for place, k in enumerate(some)]
            for some in choices[:2]
        )

        def placed(linear: Linear, slots: list[Linear]) -> Linear:
            total: dict[int, fmpq] = defaultdict(fmpq)
            # The later slots belong with the sample beside them, and drop out of a difference.
            share = sum(slots[min(linear) // 2].values())
            for slot, factor in linear.items():
                for k, weight in slots[slot // 2].items():
                    if (index := (samples[k].point, samples[k].gradient)[slot % 2]) is not None:
                        total[index] += factor * weight * (share if slot >= 4 else 1)
            return {index: factor for index, factor in total.items() if factor}

        def entry(one: Linear, other: Linear, rest: tuple[int, ...]) -> _Entry:
            slots = [one, other, *({k: _ONE} for k in rest)]
            products = tuple((c, placed(u, slots), placed(v, slots)) for c, u, v in form.products)
            pairs = itertools.product(one.items(), other.items())
            places = [(Instance(number, name, (i, j, *rest)), a * b) for (i, a), (j, b) in pairs]
            return Form(products=products), [*places]

        for rest in itertools.product(*choices[2:]):
            yield [[entry(one, other, rest) for other in second] for one in first]

    def _is_determined(self, number: int) -> bool:
        """Whether the samples after the first are defined so that the conditions hold."""
        function = self._original.functions[number]
        later = function.samples[1:]
        return function.function_class._rigid and all(
            s.value.plain_value is None or s.value == function.samples[0].value for s in later
        )

    def _add_block(self, matrix: Sequence[Sequence[_Entry]]) -> None:
        roots = {}
        for i, row in enumerate(matrix):
            if self._fingerprint(row[i][0]):  # A zero on the diagonal would leave no interior.
                roots[i] = {len(self._vectors): fmpq(1)}
                self._vectors.append(NamedVector(f"root_{len(self._vectors)}", None))
        for i, j in itertools.combinations_with_replacement(roots, 2):
            entries = [matrix[i][j]] if i == j else [matrix[i][j], matrix[j][i]]
            forms = [form for form, _ in entries]
            if forms[0] == replace(
                forms[-1], products=tuple((c, v, u) for c, u, v in forms[-1].products)
            ):
                del forms[1:]
            terms = [(fmpq(1, len(forms)), form) for form in forms]
            terms.append((fmpq(-1), Form(products=((fmpq(1), roots[i], roots[j]),))))
            places = [(at, share / len(entries)) for _, own in entries for at, share in own]
            (self._constraints if i == j else self._equalities).append((add_forms(terms), places))

    def _is_new(self, equality: Form) -> bool:
        """Whether it says something, and has not been said before."""
        mark = abs(self._fingerprint(equality))
        is_new = bool(mark) and mark not in self._seen
        self._seen.add(mark)
        return is_new

    def _fingerprint(self, form: Form) -> fmpq:
        """The form at a random point: as good as zero only if the form is."""
        return evaluate(form, *self._generic)

    @cached_property
    def _generic(self) -> tuple[list[Coordinates], tuple[fmpq, ...]]:
        draw = random.Random(0).getrandbits
        vectors = self._original.expand(lambda *_: Coordinates([draw(64)]))
        return vectors, tuple(fmpq(draw(64)) for _ in range(self._original.value_count))
