"""An upper bound at one n. Its proof is one run of the prelude's checker for rational numbers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isqrt, lcm

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_linear
from pepcert.exact.statement import Coordinates, Instance, Statement
from pepcert.proof.claim import Claim
from pepcert.proof.upper import remainder, weighted_sum
from pepcert.write_ups.identity import worst_case_identity
from pepcert.write_ups.lean.facts import Fact, facts_of
from pepcert.write_ups.lean.members import Member
from pepcert.write_ups.lean.names import Export, Names
from pepcert.write_ups.lean.printer import Printer
from pepcert.write_ups.lean.reading import Reading
from pepcert.write_ups.lean.terms import Scope, refuse, relation

_MOST_BITS = 5000
#: Lean takes gigabytes for a third as many.
_MOST_UNKNOWNS = 300


def worst_case(claim: Claim) -> Export:
    statement, m = claim.statement, claim.multipliers
    if m is None or claim.upper is None:
        refuse("a certificate with no upper bound")
    if m.eigenvalues:
        refuse("a proof by eigenvalues")
    if statement.matrices:
        refuse("a matrix inequality among the assumptions")
    if len(statement.unknowns) > _MOST_UNKNOWNS:
        refuse(f"a worst case in more than {_MOST_UNKNOWNS} unknown vectors; export a theorem")
    names, printer = Names(), Printer(scope := Scope())
    members = [Member(f.function_class, f.name, names) for f in statement.functions]
    for member in members:
        member.introduce(printer, names)
    texts, values = _texts(statement, members, names)
    dropped = _choose_basis([texts[i] for i in statement.unknowns], m.kernel, printer)
    reading = Reading(statement, texts, values, members, printer, names.assume)
    list(reading.read())

    identity = worst_case_identity(statement, m)
    batches: dict[tuple[int, str], list[tuple[fmpq, Instance]]] = defaultdict(list)
    for weight, key, kind in identity.known:
        if isinstance(key, Instance) and kind == "inequality":
            batches[key.function, key.condition].append((weight, key))
    assumed = [*reading.inequalities, *reading.equalities]
    single = [t for t in identity.known if t.kind != "inequality" or isinstance(t.fact, Form)]
    facts = [*facts_of(replace(identity, known=single), members, reading.samples, assumed, printer)]

    right, proof = printer.formula(claim.upper), []
    objectives = [reading.form(form) for form in statement.objectives]
    left, conclusion = objectives[0], relation(objectives[0], "≤", right)
    if len(objectives) > 1:
        left, listed = scope.leaf("val", "least₀"), ", ".join(term.text for term in objectives)
        conclusion = f"∃ q₀ ∈ [{listed}], q₀ ≤ {right.text}"
        proof.append("refine exists_below (List.cons_ne_nil _ _) fun least₀ below₀ => ?_")
        for k, (weight, term) in enumerate(zip(m.objectives, objectives, strict=True)):
            below = f"(below₀ _ (List.mem_of_getElem? (i := {k}) rfl))"
            facts.append(Fact(weight, f"(Holds.le env₀ {left.tree} {term.tree} {below})"))

    weights = [fact.weight for fact in facts] + [w for batch in batches.values() for w, _ in batch]
    den = lcm(*(int(weight.q) for weight in weights))
    data: list[str] = []
    used = [
        f"{fact}.times {printer.formula(w * den).tree}"
        if is_equality
        else f"{fact}.whole {w * den}"
        for w, fact, is_equality in facts
    ]
    used += [
        _batch(reading, [(w * den, key) for w, key in batch], data) for batch in batches.values()
    ]
    rows = remainder(statement, weighted_sum(statement, m))
    squares, square_den = _rounded_squares(rows, dropped)
    steps, index = scope.definitions[::-1], scope.leaves["vec"]
    data.append(
        f"def certificate : Certificate where\n  unknowns := {len(rows)}\n"
        f"  steps := {_listed(f'({index[x.text]}, {y.tree})' for x, y, _ in steps)}\n"
        f"  den := {den:#x}\n"
        f"  squares := {_listed(map(_packed, squares))}\n  squareDen := {square_den:#x}"
    )
    proof += [
        f"let env₀ : Env K E := .rational {scope.table('vec')} {scope.table('val')}",
        f"exact Evidence.certificate.sound env₀.vec env₀.val {left.tree} {right.scalar.tree}",
        f"  ⟨{', '.join([*(step[2] for step in steps), 'trivial'])}⟩ (" if steps else "  trivial (",
        *(f"  Holds.add (e := env₀) ({fact}) <|" for fact in used),
        "  Holds.nat env₀ 0) (by decide +kernel)",
    ]
    modules = ["WorstCase", *(module for member in members for module in member.modules)]
    return names.export(conclusion, proof, modules, data)


def _texts(
    statement: Statement, members: list[Member], names: Names
) -> tuple[list[str], list[str]]:
    """Of the vectors and the values. A new gradient or value goes by the call that gives it."""
    texts, values = [names.new(vector.name, "E") for vector in statement.vectors], dict[int, str]()
    points = {sample.point for function in statement.functions for sample in function.samples}
    free = set(statement.unknowns) - points
    for member, function in zip(members, statement.functions, strict=True):
        for sample in function.samples:
            image = member.image(x := texts[sample.point], sample.is_adjoint)
            if image and sample.gradient in free and image not in texts:
                free.remove(sample.gradient)
                texts[sample.gradient] = image
            index, call = sample.value.plain_value, f"{member.f} {x}"
            if member.has_values and index is not None and call not in values.values():
                values.setdefault(index, call)
    for index in sorted({*range(statement.value_count)} - values.keys()):
        values[index] = names.new(f"value_{index}", "K")
    return texts, [values[index] for index in range(statement.value_count)]


def _choose_basis(unknowns: list[str], kernel: Sequence[Linear], printer: Printer) -> set[int]:
    """Take from each unknown its part along the kernel, as x* from x_0. Returns what drops out."""
    directions: dict[int, Linear] = {}
    for direction in kernel:
        pivot = min(k for k, c in direction.items() if c)
        unit = add_linear([(1 / direction[pivot], direction)])
        directions = {
            p: add_linear([(1, d), (-d.get(pivot, 0), unit)]) for p, d in directions.items()
        }
        directions[pivot] = unit
    scope, apart = printer.scope, Printer(Scope())
    plain = [apart.scope.leaf("vec", text) for text in unknowns]
    shifts = [
        {p: d[k] for p, d in directions.items() if k in d and k != p} for k in range(len(plain))
    ]
    basis = [
        scope.leaf("vec", (x - apart.linear(shift, plain)).text if shift else x.text)
        for x, shift in zip(plain, shifts, strict=True)
    ]
    for text, shifted, shift in zip(unknowns, basis, shifts, strict=True):
        if shift:
            scope.define(
                scope.leaf("vec", text), shifted + printer.linear(shift, basis), "shift _ _"
            )
    return set(directions)


def _batch(reading: Reading, batch: list[tuple[fmpq, Instance]], data: list[str]) -> str:
    """One condition on many pairs. The lists go into `data`, outside the theorem."""
    t, name, _ = batch[0][1]
    roles = reading.statement.functions[t].conditions[name].roles
    stem, proofs, places = f"{name.replace('-', '_')}_{len(data)}", [], []
    for side in (0, -1):
        chosen = sorted({key.samples[side] for _, key in batch})
        samples = [reading.samples[t, k] for k in chosen]
        data.append(f"def {stem}_{-side} : List Sample := {_listed(s.tree for s in samples)}")
        proofs.append(f"⟨{', '.join(s.proof(roles[side]) for s in samples)}, trivial⟩")
        places.append({k: place for place, k in enumerate(chosen)})
    entries = (f"({places[0][k.samples[0]]}, {places[1][k.samples[-1]]}, {w})" for w, k in batch)
    data.append(f"def {stem} : List (Nat × Nat × Nat) := {_listed(entries)}")
    meets, full = reading.members[t].meets(name, reading.printer), f"Evidence.{stem}"
    return f"{meets}.all {full}_0 {full}_1 {full} {' '.join(proofs)}"


def _rounded_squares(matrix: list[Coordinates], dropped: set[int]) -> tuple[list[list[int]], int]:
    """Whole rows r and a number D, such that matrix - sum(r r^T)/D is diagonally dominant."""
    order = [k for k, row in enumerate(matrix) if k not in dropped and row[k]][::-1]
    entries, bits = [[matrix[i][j] for j in order[: a + 1]] for a, i in enumerate(order)], 24
    while bits < _MOST_BITS:
        rest = [[int((entry * 4**bits).floor()) for entry in row] for row in entries]
        if len(columns := [*_cholesky(rest)]) == len(order):
            placed = [dict(zip(order[a:], c, strict=True)) for a, c in enumerate(columns)]
            return [[row.get(j, 0) for j in range(max(row) + 1)] for row in placed], 4**bits
        bits += max(8, bits // 4)
    refuse("a remainder that is so close to singular")


def _cholesky(rest: list[list[int]]) -> Iterator[list[int]]:
    """The columns of a factor that leaves, on the diagonal, a margin for all of its rounding."""
    margin = len(rest) * (isqrt(max((abs(row[-1]) for row in rest), default=0)) + 4)
    for a, row in enumerate(rest):
        if row[a] <= margin:
            return
        root = isqrt(row[a] - margin)
        below = [later[a] // root for later in rest[a + 1 :]]
        for b, left in enumerate(below):
            for c, right in enumerate(below[: b + 1]):
                rest[a + 1 + b][a + 1 + c] -= left * right
        yield [root, *below]


def _packed(row: list[int]) -> str:
    """A row as the digits of one number. Lean is slow to read thousands of literals."""
    width = max(map(abs, row)).bit_length() + 2
    number = sum(entry << width * i for i, entry in enumerate(row))
    return f"digits (2 ^ {width}) {len(row)} ({number:#x})"


def _listed(items: Iterable[str]) -> str:
    return "[" + ",\n    ".join(items) + "]"
