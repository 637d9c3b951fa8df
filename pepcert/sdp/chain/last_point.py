"""Pairing every sample with the one that is measured, as the proofs for an average or OGM-G do.

That point is known only at the end. So a copy of it is carried from the start, like x*, and takes
the place of the last unknown that the point depends on.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from flint import fmpq

from pepcert.exact.forms import Form
from pepcert.exact.statement import Instance, NamedVector, Statement
from pepcert.proof.evidence import Multipliers


class LastPoint:
    def __init__(self, original: Statement) -> None:
        self._original, vectors = original, original.vectors
        (objective, *others), copy = original.objectives, len(vectors)
        sides = {k for _, u, v in objective.products for k in (*u, *v)}
        #: For each function, its last sample that the objective speaks of.
        self._measured = {
            number: k
            for number, function in enumerate(original.functions)
            for k, sample in enumerate(function.samples)
            if sample.gradient in sides or sample.value.plain_value in objective.values
            if vectors[sample.point].definition is not None
        }
        points = {original.functions[n].samples[k].point for n, k in self._measured.items()}
        #: None if no one point is measured.
        self.statement: Statement | None = None
        #: The copy and the point.
        self.pair: tuple[int, int] | None = None
        if len(points) == 1 and not others:
            functions = list(original.functions)
            for number, k in self._measured.items():
                samples = functions[number].samples
                with_copy = (*samples, replace(samples[k], point=copy))
                functions[number] = replace(functions[number], samples=with_copy)
            self.pair = copy, points.pop()
            # This row says nothing once the two are one, but keeps the copy in use until then.
            apart = dict(zip(self.pair, (fmpq(1), fmpq(-1)), strict=True))
            self.statement = replace(
                original,
                vectors=(*vectors, NamedVector("last*", None, is_point=True)),
                functions=tuple(functions),
                constraints=(*original.constraints, Form(fmpq(1), {}, ((fmpq(-1), apart, apart),))),
            )

    def multipliers(self, found: Multipliers) -> Multipliers:
        original, conditions = self._original, defaultdict[Instance, fmpq](fmpq)
        for instance, weight in found.conditions.items():
            count = len(original.functions[instance.function].samples)
            own = (k if k < count else self._measured[instance.function] for k in instance.samples)
            conditions[instance._replace(samples=tuple(own))] += weight
        unknowns = len(original.unknowns)
        kernel = tuple({k: c for k, c in z.items() if k < unknowns} for z in found.kernel)
        return replace(
            found, constraints=found.constraints[:-1], conditions=dict(conditions), kernel=kernel
        )
