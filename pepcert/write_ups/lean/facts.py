"""The known terms of an identity, each as a weight and a proof in Lean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq, fmpq_poly

from pepcert.exact.statement import Instance
from pepcert.write_ups.identity import Identity
from pepcert.write_ups.lean.members import Member
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.reading import Sampled
from pepcert.write_ups.lean.terms import refuse


class Fact(NamedTuple):
    weight: Any
    proof: str
    is_equality: bool = False


def facts_of(
    identity: Identity,
    members: Sequence[Member],
    samples: Mapping[tuple[int, int], Sampled],
    assumed: Sequence[str],
    printer: Printer,
) -> Iterator[Fact]:
    """`assumed` has a proof of each constraint of the statement, and then of each equality."""
    statement = identity.statement
    forms = (*statement.constraints, *statement.equalities)
    proofs = {id(form): proof for form, proof in zip(forms, assumed, strict=True)}

    def placed(key: Instance, k: int, role: str) -> tuple[str, str]:
        """A quadratic's matrices are of samples less its first one."""
        member, p = members[key.function], samples[key.function, k]
        if member.cls.name != "quadratic" or key.condition == "value":
            return p.tree, p.proof(role)
        o = samples[key.function, key.samples[-1]]
        proof = f"({member.proofs[0]}.less {p.tree} {o.tree} {p.proof(role)} {o.proof(role)})"
        return f"(Sample.less {p.tree} {o.tree})", proof

    def along(key: Instance, row: Mapping[int, fmpq]) -> str:
        member = members[key.function]
        closed, meets = member.closed(key.condition), member.meets(key.condition, printer)
        terms = (
            f"{closed}.axpy {printer.formula(c).tree} {' '.join(placed(key, k, 'sample'))} <|\n    "
            for k, c in row.items()
        )
        return f"({meets}.along <| {''.join(terms)}{closed}.zero)"

    def condition(key: Instance) -> str:
        own = statement.functions[key.function].conditions[key.condition]
        if own.kind == "matrix":  # In a theorem: along a difference, or a sample named twice.
            return along(key, {key.samples[1]: fmpq(-1), key.samples[0]: fmpq(1)})
        pairs = [placed(key, *each) for each in zip(key.samples, own.roles, strict=True)]
        (p, hp), (q, hq) = pairs[0], pairs[:2][-1]
        return f"({members[key.function].meets(key.condition, printer)}.at {p} {q} {hp} {hq})"

    for weight, key, kind in identity.known:
        if not weight or kind == "matrix":
            continue
        proof = condition(key) if isinstance(key, Instance) else proofs[id(key)]
        proof = proof or refuse("a proof that uses the sign of a best or a mean")
        yield Fact(weight, proof, kind == "equality")
    for matrix in identity.matrices:
        keys = [term.fact for term in matrix[0] if isinstance(term.fact, Instance)]
        rows = [fmpq_poly([term.weight for term in row]) for row in matrix]
        for k in range(len(rows)):
            if pivot := rows[k][k]:
                unit = rows[k] / pivot
                row = {key.samples[1]: unit[j] for j, key in enumerate(keys) if unit[j]}
                yield Fact(pivot, along(keys[0], row))
                rows = [other - unit * other[k] for other in rows]
