"""From a program with one weight to a theorem that the checker has accepted."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from flint import fmpq

from pepcert.conic.cone import Block, Cone, Key, exact_points
from pepcert.conic.faces import interior
from pepcert.conic.simplest import Inside, fewest, is_small, shortest, sparsest
from pepcert.potentials.brevity import (
    fewest_squares,
    length,
    proof_length,
    short_potential,
    shortened,
)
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
    found: list[TheoremClaim] = []
    for each, is_rival in _simplifications(inside):
        if found and not is_rival:
            break
        for point in exact_points(*each(), SCALE):
            with suppress(RejectedError):
                check_theorem(claim := _claim(program, program.read(point), least, initial_bound))
                found.append(claim)
                break
    return min(found, key=proof_length, default=None)


def _simplifications(inside: Inside) -> Iterator[tuple[Callable[[], Inside], bool]]:
    """Rivals for the shortest proof, if the program is small; then others, should rounding fail."""
    sparse = sparsest(inside, SCALE, partial(_price, share=1 / 4))
    yield (lambda: _shortest(_with_fewest(sparse))), True
    if is_small(inside[0]):
        yield (lambda: _shortest(sparse)), True
        yield (lambda: _shortest(sparsest(inside, SCALE, _price))), True
    yield (lambda: sparse), False
    yield (lambda: inside), False


def _with_fewest(inside: Inside) -> Inside:
    groups: dict[Key, list[Key]] = {}
    for key in (block.key for block in inside[0].blocks if block.key[0] == "known"):
        groups.setdefault(_price(key)[0], []).append(key)
    inequalities = sorted(groups.values(), key=lambda keys: _share(inside, keys))
    squares = ([block.key] for block in inside[0].blocks[::-1] if block.key[0] == "squares")
    return fewest(inside, SCALE, [*inequalities, *squares])


def _shortest(inside: Inside) -> Inside:
    numbers = (block.key for block in inside[0].blocks if _price(block.key)[1])
    return shortest(inside, SCALE, [WEIGHT, *sorted(numbers, key=lambda key: -_price(key)[1])])


def _share(inside: Inside, keys: list[Key]) -> float:
    return float(sum(inside[1][inside[0].starts[key]] for key in keys))


def _price(key: Key, share: float = 1) -> tuple[Key, float]:
    """A high power costs more, and so does a term of the potential that comes late.

    `share` is the price of the potential's terms against that of the inequalities.
    """
    if key[0] == "V":
        return key[:2], (1 + key[2] / 4) * (1 + key[1] / 100) * share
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
