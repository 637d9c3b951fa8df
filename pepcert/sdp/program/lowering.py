"""Rewriting a statement with one Gram matrix, inequalities and equalities, and nothing else.

A matrix is semidefinite when its entries are the inner products of new vectors. So each matrix
inequality becomes a further diagonal block of the Gram matrix, and an equality for each entry.
"""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Sequence
from dataclasses import replace

from flint import fmpq

from pepcert.exact.forms import Form, add_forms
from pepcert.exact.statement import Coordinates, Instance, NamedVector, Statement, evaluate
from pepcert.proof.evidence import Multipliers, Witness
from pepcert.sdp.program.rational_matrices import echelon

# Where a multiplier belongs: an instance of a condition, or (matrix, row, column) of the user's.
_Place = Instance | tuple[int, int, int]


class Lowering:
    def __init__(self, original: Statement) -> None:
        self._original = original
        self._vectors = list(original.vectors)
        self._constraints: list[tuple[Form, Instance]] = []
        self._equalities: list[tuple[Form, Sequence[_Place]]] = []
        self._seen: set[fmpq] = set()
        #: The conditions that stay whole, as (function, name).
        self.families: list[tuple[int, str]] = []
        self._generic: tuple[list[Coordinates], tuple[fmpq, ...]] | None = None
        self._kept = [k for k, form in enumerate(original.equalities) if self._is_new(form)]
        matrices = self._lower_conditions()
        #: The equalities that a witness must meet, as opposed to those that define a block.
        self.true_equalities = [
            *(original.equalities[k] for k in self._kept),
            *(form for form, _ in self._equalities),
        ]
        for number, rows in enumerate(original.matrices):
            size = range(len(rows))
            matrices.append([[(rows[i][j], (number, i, j)) for j in size] for i in size])
        for matrix in matrices:
            self._add_block(matrix)
        self.statement = replace(
            original,
            vectors=tuple(self._vectors),
            constraints=(*original.constraints, *(form for form, _ in self._constraints)),
            equalities=(
                *(original.equalities[k] for k in self._kept),
                *(form for form, _ in self._equalities),
            ),
            matrices=(),
        )

    def multipliers(self, lowered: Multipliers) -> Multipliers:
        original = self._original
        count, unknowns = len(original.constraints), len(original.unknowns)
        conditions = dict(lowered.conditions)
        for (_, instance), weight in zip(
            self._constraints, lowered.constraints[count:], strict=True
        ):
            conditions[instance] = weight
        equalities = [fmpq(0)] * len(original.equalities)
        for k, weight in zip(self._kept, lowered.equalities, strict=False):
            equalities[k] = weight
        matrices = [[[fmpq(0)] * len(rows) for _ in rows] for rows in original.matrices]
        for (_, places), weight in zip(
            self._equalities, lowered.equalities[len(self._kept) :], strict=True
        ):
            for place in places:
                if isinstance(place, Instance):
                    conditions[place] = weight / len(places)
                else:
                    matrices[place[0]][place[1]][place[2]] = weight / len(places)
        kernel = [
            {k: c for k, c in direction.items() if k < unknowns} for direction in lowered.kernel
        ]
        return Multipliers(
            lowered.objectives,
            lowered.constraints[:count],
            {instance: weight for instance, weight in conditions.items() if weight},
            echelon(kernel, unknowns),
            tuple(equalities),
            tuple(matrices),
        )

    def witness(self, lowered: Witness) -> Witness:
        return replace(lowered, vectors=lowered.vectors[: len(self._original.unknowns)])

    def _lower_conditions(self) -> list[list[list[tuple[Form, _Place]]]]:
        matrices: list[list[list[tuple[Form, _Place]]]] = []
        for number, function in enumerate(self._original.functions):
            has_plain_values = all(s.value.plain_value is not None for s in function.samples)
            for name, condition in function.conditions.items():
                choices = [function.in_role(role) for role in condition.roles]

                def entry(
                    samples: Iterable[int], key: tuple[int, str] = (number, name)
                ) -> tuple[Form, Instance]:
                    instance = Instance(*key, tuple(samples))
                    return add_forms(self._original.terms(instance)), instance

                if condition.kind == "matrix":
                    for rest in itertools.product(*choices[2:]):
                        matrices.append(
                            [[entry((i, j, *rest)) for j in choices[1]] for i in choices[0]]
                        )
                elif condition.kind == "equality":
                    entries = map(entry, itertools.product(*choices))
                    self._equalities += [
                        (form, [place]) for form, place in entries if self._is_new(form)
                    ]
                elif not function.function_class._rigid and (
                    has_plain_values or not condition.form.values
                ):
                    self.families.append((number, name))
                elif not self._is_determined(number):
                    entries = map(entry, itertools.product(*choices))
                    self._constraints += [pair for pair in entries if self._fingerprint(pair[0])]
        return matrices

    def _is_determined(self, number: int) -> bool:
        """Whether the samples after the first are defined so that the conditions hold."""
        function = self._original.functions[number]
        later = function.samples[1:]
        return function.function_class._rigid and all(
            s.value.plain_value is None or s.value == function.samples[0].value for s in later
        )

    def _add_block(self, matrix: Sequence[Sequence[tuple[Form, _Place]]]) -> None:
        roots = {}
        for i, row in enumerate(matrix):
            if self._fingerprint(row[i][0]):  # A zero on the diagonal would leave no interior.
                roots[i] = {len(self._vectors): fmpq(1)}
                self._vectors.append(NamedVector(f"root_{len(self._vectors)}", None))
        for i, j in itertools.combinations_with_replacement(roots, 2):
            entries = [matrix[i][j]] if i == j else [matrix[i][j], matrix[j][i]]
            terms = [(fmpq(1, len(entries)), form) for form, _ in entries]
            terms.append((fmpq(-1), Form(products=((fmpq(1), roots[i], roots[j]),))))
            self._equalities.append((add_forms(terms), [place for _, place in entries]))

    def _is_new(self, equality: Form) -> bool:
        """Whether it says something, and has not been said before."""
        mark = abs(self._fingerprint(equality))
        is_new = bool(mark) and mark not in self._seen
        self._seen.add(mark)
        return is_new

    def _fingerprint(self, form: Form) -> fmpq:
        """The form at a random point: as good as zero only if the form is."""
        if self._generic is None:
            draw = random.Random(0).getrandbits
            vectors = self._original.expand(lambda *_: Coordinates([draw(64)]))
            self._generic = (
                vectors,
                tuple(fmpq(draw(64)) for _ in range(self._original.value_count)),
            )
        return evaluate(form, *self._generic)
