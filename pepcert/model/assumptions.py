"""What a bound rests on besides the problem as it was written.

An assumption is a note that begins with "The bounds assume", so it is stored with the certificate.
"""

from __future__ import annotations

from collections.abc import Iterable

_OPENING = "The bounds assume"

IN_THE_SET = (
    f"{_OPENING} that each point where f is called or measured lies in the set. A convex "
    "combination of points of the set does; a gradient step need not."
)
SINGLE_VALUED = (
    f"{_OPENING} that the operator is single-valued: at the end of a resolvent step, a call "
    "returns the output that the step used."
)
ONE_SEQUENCE = (
    f"{_OPENING} the one sequence of numbers that the method drew from `random` or `numpy.random` "
    "as it was traced. For the expectation, draw with f.random(seed).choice."
)
ONLY_WRAPPED = (
    f"{_OPENING} that the decorator or the object round this step leaves every step as it is. The "
    "first steps were compared, and agree."
)
#: Those that pepcert makes on its own. A claim that needs one is not proved.
UNASKED = (IN_THE_SET, SINGLE_VALUED, ONE_SEQUENCE)

DIFFERENTIABLE_MIRROR = (
    f"{_OPENING} that the function used as a mirror map has a single-valued gradient."
)
ORTHOGONAL = (
    f"{_OPENING} that after a line search f.grad returns the subgradient that is orthogonal to the "
    "directions searched, as the method asks."
)
ROUNDED = "Some coefficients were computed in floats. The bounds hold for them as rounded."
MOVED = (
    f"{_OPENING} steps that differ from the given ones in their last digits. Some coefficients "
    "were computed in floats and missed an identity by a rounding error, so the steps were moved "
    "to meet it. The theorem lists the moved steps."
)


def new_vector_at(place: str) -> str:
    return (
        f"{_OPENING} that the update at {place} makes a new vector. Plain NumPy changes the array, "
        "and so runs another method; for that one, use pepcert.in_place."
    )


def in_the_norm_of(matrix: str) -> str:
    return (
        f"{_OPENING} the norm |h|^2 = <B h, h>, where B is {matrix}. Distances are measured in "
        "that norm, and gradients in its dual."
    )


def assumptions_among(notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for note in notes if note.startswith(_OPENING)))
