"""An identity in words, and a worst case's proof: named inequalities, weights and squares."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from flint import fmpq

from pepcert.exact.conditions import Condition, Kind
from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_text
from pepcert.exact.rounding import round_to_digits
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.blocks import Block
from pepcert.proof.claim import Claim
from pepcert.proof.notation import Notation
from pepcert.proof.writer import Writer
from pepcert.write_ups.identity import Identity, Squares, worst_case_identity

_LONGEST_EXACT = 24
_SLIGHT = fmpq(1, 10**6)
LETTERS = "IJKMNPQSTUW"
_INDICES = "ijkl"
ROLES = {
    "minimizer": "a minimizer",
    "first": "the first point",
    "adjoint": "a point of the adjoint",
}


class Legend:
    """A letter for each condition that these identities use. `functions` are the names to print."""

    def __init__(
        self, identities: Iterable[Identity], functions: Sequence[str], notation: Notation
    ) -> None:
        self._notation, self._letters = notation, dict[tuple[int, str], str]()
        #: What the letters mean.
        self.blocks: list[Block] = []
        for identity in identities:
            for _, key in identity.conditions:
                if key[:2] not in self._letters:
                    self._add(key, identity.statement, functions[key.function])

    def call(self, key: Instance, points: Sequence[str]) -> str:
        return f"{self._letters[key[:2]]}({', '.join(points)})"

    def _add(self, key: Instance, statement: Statement, name: str) -> None:
        notation, math, count = self._notation, self._notation.inline, len(self._letters)
        letter = LETTERS[count] if count < len(LETTERS) else f"I_{count}"
        self._letters[key[:2]] = notation.name(letter)
        function = statement.functions[key.function]
        condition = function.conditions[key.condition]
        writer = generic_writer(condition, name, notation)
        points, form = writer.names[::2], writer.form(condition.form)
        output = "output" if function.function_class._is_operator else "(sub)gradient"
        self.blocks += [
            f"Write {math(writer.names[1])} for the {output} of {math(notation.name(name))} at "
            f"{math(points[0])}. Its class has the {notation.prose(key.condition)} condition",
            [f"{self.call(key, points)} = {form}{relation(condition.kind, notation)}"],
        ]
        if condition.kind == "matrix":
            self.blocks.append("These entries form a semidefinite matrix, and so do their weights.")
        roles = zip(points, condition.roles, strict=True)
        self.blocks += [f"Here {math(x)} is {ROLES[role]}." for x, role in roles if role in ROLES]


def proof_blocks(claim: Claim, notation: Notation) -> list[Block]:
    statement, m = claim.statement, claim.multipliers
    assert m is not None
    identity, writer = worst_case_identity(statement, m), Writer.of(statement, notation)
    legend = Legend([identity], [f.name for f in statement.functions], notation)
    blocks, rest = legend.blocks, notation.name("R")
    known, assumed = weighted_facts(identity, legend, writer)
    if assumed:
        blocks += ["The assumptions give", assumed]
    if any(m.matrices):
        blocks.append("The weights on the entries of each matrix form a semidefinite matrix.")
    (bound, _), *objectives = identity.left
    left = notation.sum([(bound, ""), *((w, f"({writer.form(form)})") for w, form in objectives)])
    right = notation.sum([*known, (fmpq(1), rest)])
    blocks += ["Multiplying out shows that", [f"{left} = {right}"]]
    if m.eigenvalues:
        blocks.append(
            f"Along an eigenvector of the Hessian, {notation.inline(rest)} is a square times a "
            "polynomial in the eigenvalue. The checker shows that polynomial to be nonnegative "
            "over the range of curvatures."
        )
    else:
        blocks += squares_text(identity, rest, writer)
    if len(objectives) > 1:
        blocks.append("The least of the objectives is at most their weighted mean.")
    return [*blocks, "So the right side is not negative, which proves the bound."]


def weighted_facts(
    identity: Identity, legend: Legend, writer: Writer
) -> tuple[list[tuple[fmpq, str]], list[str]]:
    """The known terms by name, and the definitions of those that are assumptions."""
    statement, notation = identity.statement, writer.notation
    known, assumed = list[tuple[fmpq, str]](), list[str]()
    for weight, fact, kind in identity.known:
        if isinstance(fact, Form):
            known.append((weight, label := notation.name(f"H_{len(assumed) + 1}")))
            assumed.append(f"{label} = {writer.form(fact)}{relation(kind, notation)}")
        else:
            known.append((weight, legend.call(fact, _points(statement, fact, writer))))
    return known, assumed


def squares_text(identity: Identity, rest: str, writer: Writer) -> list[Block]:
    notation, count = writer.notation, len(identity.statement.unknowns)
    if identity.squares is None:
        return [
            f"Here {notation.inline(rest)} is a quadratic form in {count} "
            "vectors, which the checker shows to be a sum of squares."
        ]
    opening, squares = _readable(identity.squares)
    vectors = ((w, writer.linear(v)) for w, v in squares)
    total = notation.sum((w, notation.product(v, v)) for w, v in vectors)
    return [opening, [f"{rest} = {total}"]]


def generic_writer(condition: Condition, function: str, notation: Notation) -> Writer:
    """For a condition on the samples i, j and so on."""
    indices = _INDICES[: len(condition.roles)]
    names = [notation.name(f"{letter}_{index}") for index in indices for letter in "xg"]
    return Writer(
        notation, names, {k: notation.call(function, x) for k, x in enumerate(names[::2])}
    )


def relation(kind: Kind, notation: Notation) -> str:
    return {"inequality": f" {notation.at_least} 0", "equality": " = 0", "matrix": ""}[kind]


def _points(statement: Statement, instance: Instance, writer: Writer) -> list[str]:
    """With the gradient too, where a point has several."""
    function, shown = statement.functions[instance.function], []
    for sample in (function.samples[k] for k in instance.samples):
        text = writer.names[sample.point]
        if sum(other.point == sample.point for other in function.samples) > 1:
            text += f"; {'0' if sample.gradient is None else writer.names[sample.gradient]}"
        shown.append(text)
    return shown


def _readable(squares: Squares) -> tuple[str, Squares]:
    """The words that introduce the squares, and the squares as they are shown."""
    if not any(is_long(c) for w, v in squares for c in (w, *v.values())):
        return "with the sum of squares", squares
    sizes = [w * max(c * c for c in v.values()) for w, v in squares]
    kept = [s for s, size in zip(squares, sizes, strict=True) if size > _SLIGHT * max(sizes)]
    without = ", and without those a million times smaller," if len(kept) < len(squares) else ""
    opening = (
        "with a sum of squares. Its exact coefficients are long, and the checker has them; "
        f"to five digits{without} it is"
    )
    return opening, [(shortened(w), {k: shortened(c) for k, c in v.items()}) for w, v in kept]


def is_long(value: fmpq) -> bool:
    return len(to_text(value)) > _LONGEST_EXACT


def shortened(value: fmpq) -> fmpq:
    ends = (round_to_digits(value, 5, up=up) for up in (False, True))
    return min(ends, key=lambda end: abs(end - value))
