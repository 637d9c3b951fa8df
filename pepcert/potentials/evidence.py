"""From a program with one weight to a theorem that the checker has accepted."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form, Linear, add_forms, add_linear, multiplied_out, square
from pepcert.exact.ratios import Ratio
from pepcert.potentials.cones.cone import Block, Cone, Key
from pepcert.potentials.cones.faces import interior
from pepcert.potentials.cones.rounding import eliminated, exact_points
from pepcert.potentials.cones.simplest import Inside, shortest, sparsest
from pepcert.potentials.program import SCALE, Found, Program
from pepcert.proof.evidence import RejectedError
from pepcert.proof.theorems.checks import Argument, TheoremClaim, check_theorem
from pepcert.proof.theorems.parts import Part

WEIGHT = ("weight", 0)
_SPARE = ("spare",)


def proved(program: Program, cone: Cone, least: fmpq, initial_bound: fmpq) -> TheoremClaim | None:
    """With the weight's number at `least` times the scale's, or more."""
    wider = Cone([*cone.blocks, Block(_SPARE, {(0, 0): {}})])
    equation = {WEIGHT: fmpq(1), SCALE: -least, _SPARE: -least}
    if WEIGHT not in cone or not (inside := interior(wider.with_equations([equation]), SCALE)):
        return None
    for each in _simplifications(inside):
        for point in exact_points(*each, SCALE):
            with suppress(RejectedError):
                check_theorem(claim := _claim(program, program.read(point), initial_bound))
                return claim
    return None


def _simplifications(inside: Inside) -> Iterator[Inside]:
    """The simplest first. Rounding can fail on it, and then the others serve."""
    sparse = sparsest(inside, SCALE, _price)
    numbers = sorted(
        (b.key for b in sparse[0].blocks if _price(b.key)[1]), key=lambda key: -_price(key)[1]
    )
    yield shortest(sparse, SCALE, [WEIGHT, *numbers])
    yield sparse
    yield inside


def _price(key: Any) -> tuple[Key, float]:
    """A high power costs more, and so does a term of the potential that comes late."""
    if key[0] == "V":
        return key[:2], (1 + key[2] / 4) * (1 + key[1] / 100)
    if key[0] == "known":
        return key[:3], (1 + key[3] / 4) * (1 + sum(getattr(key[2], "samples", ())) / 100)
    return key, 0


def _claim(program: Program, found: Found, initial_bound: fmpq) -> TheoremClaim:
    arguments = (
        Argument({key: w for key, w in weights.items() if w}, _fewest(part, squares))
        for part, weights, squares in zip(program.parts, found.weights, found.squares, strict=True)
    )
    return TheoremClaim(
        program.question,
        initial_bound,
        initial_bound * found.scale / found.weight,
        program.ansatz.factor,
        _as_squares(found.potential),
        found.scale,
        found.weight,
        tuple(arguments),
    )


def _as_squares(form: Form) -> Form:
    """The squares of an elimination, unless the plain products are shorter."""
    plain = Form(
        fmpq(0),
        form.values,
        tuple((c, {a: fmpq(1)}, {b: fmpq(1)}) for (a, b), c in multiplied_out(form).items()),
    )
    if (squares := _eliminated(form)) is None:
        return plain
    neat = replace(plain, products=tuple((w, v, v) for w, v in squares))
    return neat if len(str(squares)) < 2 * len(str(plain.products)) else plain


def _fewest(part: Part, squares: list[tuple[Ratio, Linear]]) -> tuple[tuple[Ratio, Linear], ...]:
    """An elimination on the formulas has a square for each vector at most, but longer weights."""
    choices = [[_tidy(*each) for each in squares]]
    total = add_forms((w, square(v)) for w, v in squares)
    for order in (1, -1):
        found = _eliminated(total, order)
        if found is not None and all(
            part.domain.is_nonnegative(w) and all(map(part.domain.is_defined, v.values()))
            for w, v in found
        ):
            choices.append(found)
    return tuple(min(choices, key=lambda each: len(str(each)) + 40 * len(each)))


def _eliminated(form: Form, order: int = 1) -> list[tuple[Any, Linear]] | None:
    entries = multiplied_out(form)
    indices = sorted({i for pair in entries for i in pair})[::order]
    rows: list[dict[int, Any]] = [{} for _ in indices]
    for (a, b), c in entries.items():
        i, j = indices.index(a), indices.index(b)
        rows[i][j] = rows[j][i] = Ratio(c) / (1 + (a != b))
    if (squares := eliminated(rows)) is None:
        return None
    return [_tidy(w, {indices[i]: c for i, c in v.items()}) for w, v in squares]


def _tidy(weight: Any, vector: Linear) -> tuple[Any, Linear]:
    """The same square, of a vector whose coefficients are polynomials with no common factor."""
    first = Ratio(vector[min(vector)])
    unit = add_linear([(1 / first, vector)])
    common = Ratio(1)
    for c in unit.values():
        common *= Ratio(Ratio(c * common).bottom)
    return weight * (first / common) ** 2, dict(sorted(add_linear([(common, unit)]).items()))
