"""From a program with one weight to a theorem that the checker has accepted."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from flint import fmpq

from pepcert.potentials.brevity import fewest_squares, length, short_potential, shortened
from pepcert.potentials.cones.cone import Block, Cone, Key
from pepcert.potentials.cones.faces import interior
from pepcert.potentials.cones.rounding import exact_points
from pepcert.potentials.cones.simplest import Inside, fewest, shortest, sparsest
from pepcert.potentials.program import SCALE, Found, Program
from pepcert.potentials.units import size_ratio
from pepcert.proof.evidence import RejectedError
from pepcert.proof.theorems.checks import Argument, TheoremClaim, check_theorem

WEIGHT = ("weight", 0)
_SPARE = ("spare",)


def proved(program: Program, least: fmpq, initial_bound: fmpq) -> TheoremClaim | None:
    """With the weight's number at `least` times the scale's, or more."""
    wider = Cone([*program.cone.blocks, Block(_SPARE, {(0, 0): {}})])
    equation = {WEIGHT: fmpq(1), SCALE: -least, _SPARE: -least}
    if WEIGHT not in wider or not (inside := interior(wider.with_equations([equation]), SCALE)):
        return None
    for each in _simplifications(inside):
        for point in exact_points(*each, SCALE):
            with suppress(RejectedError):
                check_theorem(claim := _claim(program, program.read(point), least, initial_bound))
                return claim
    return None


def _simplifications(inside: Inside) -> Iterator[Inside]:
    """The simplest first. Rounding can fail on it, and then the others serve."""
    sparse = sparsest(inside, SCALE, _price)
    groups: dict[Key, list[Key]] = {}
    for key in (block.key for block in sparse[0].blocks if block.key[0] == "known"):
        groups.setdefault(_price(key)[0], []).append(key)
    squares = ([block.key] for block in sparse[0].blocks[::-1] if block.key[0] == "squares")
    sparse = fewest(
        sparse, SCALE, [*sorted(groups.values(), key=lambda keys: _share(sparse, keys)), *squares]
    )
    numbers = sorted(
        (b.key for b in sparse[0].blocks if _price(b.key)[1]), key=lambda key: -_price(key)[1]
    )
    yield shortest(sparse, SCALE, [WEIGHT, *numbers])
    yield sparse
    yield inside


def _share(inside: Inside, keys: list[Key]) -> float:
    return float(sum(inside[1][inside[0].starts[key]] for key in keys))


def _price(key: Any) -> tuple[Key, float]:
    """A high power costs more, and so does a term of the potential that comes late."""
    if key[0] == "V":
        return key[:2], (1 + key[2] / 4) * (1 + key[1] / 100) / 4
    if key[0] == "known":
        return key[:3], (1 + key[3] / 4) * (1 + sum(getattr(key[2], "samples", ())) / 100)
    return key, 0


def _claim(program: Program, found: Found, least: fmpq, initial_bound: fmpq) -> TheoremClaim:
    ansatz = program.ansatz
    promised = ansatz.scale * size_ratio(program.question) / (least * ansatz.weights[0])
    arguments = (
        Argument(
            {key: shortened(w, part.domain) for key, w in weights.items() if w},
            tuple(fewest_squares(squares, part.domain)),
        )
        for part, weights, squares in zip(program.parts, found.weights, found.squares, strict=True)
    )
    return TheoremClaim(
        program.question,
        initial_bound,
        initial_bound * min(found.scale / found.weight, promised, key=lambda c: length(c) // 8),
        program.ansatz.factor,
        short_potential(found.potential, program.question.domain),
        found.scale,
        found.weight,
        tuple(arguments),
    )
