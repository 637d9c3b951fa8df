"""The points that are known to lie in a convex set."""

from __future__ import annotations

from collections.abc import Iterator

from flint import fmpq

from pepcert.exact.algebra import Vector, same_vector, unfolded


class Hull:
    """Some points, and all that the method computes as a convex combination of them."""

    def __init__(self) -> None:
        self._by_fingerprint: dict[int, list[Vector]] = {}

    def add(self, x: Vector) -> None:
        self._by_fingerprint.setdefault(x._fingerprint, []).append(x)

    def __contains__(self, x: Vector) -> bool:
        total = fmpq(0)
        for weight, part in self.parts(x):
            if weight < 0 or not self.was_added(part):
                return False
            total += weight
        return bool(total == 1)

    def parts(self, x: Vector) -> Iterator[tuple[fmpq, Vector]]:
        """x as it was computed, from the added points and from unknowns."""
        return unfolded([(fmpq(1), x)], self.was_added)

    def was_added(self, x: Vector) -> bool:
        return any(same_vector(x, known) for known in self._by_fingerprint.get(x._fingerprint, ()))
