"""A method's random choices, and every way in which they can fall."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from pepcert.errors import InputError
from pepcert.exact.numbers import Constant, Number, constant

_T = TypeVar("_T")


class TooManyOutcomesError(InputError):
    """The random choices can fall in more ways than can be listed."""


def probabilities(count: int, weights: Iterable[Number] | None) -> list[Constant]:
    if not isinstance(count, int) or count < 1:
        raise InputError(f"a random choice needs a positive whole number of options, got {count!r}")
    shares = [constant(w, "a weight") for w in ([1] * count if weights is None else weights)]
    if len(shares) != count or not any(shares) or any(share < 0 for share in shares):
        raise InputError("there must be one weight an outcome, none negative and not all 0")
    total = sum(shares)
    return [share / total for share in shares]


class Draws:
    """One outcome: it begins with the given choices, and then takes the first option each time."""

    def __init__(self, given: Sequence[int] = ()) -> None:
        self._given = given
        self._taken: list[int] = []
        self.probability = constant(1)
        #: The beginnings of the outcomes that branch off from this one.
        self.branches: list[list[int]] = []

    @property
    def is_retracing(self) -> bool:
        """Whether an earlier outcome has come this way already."""
        return len(self._taken) < len(self._given)

    def choice(self, count: int, weights: Iterable[Number] | None = None) -> int:
        shares = probabilities(count, weights)
        if self.is_retracing:
            chosen = self._given[len(self._taken)]
        else:
            chosen, *others = (k for k, share in enumerate(shares) if share)
            self.branches += [[*self._taken, k] for k in reversed(others)]
        self._taken.append(chosen)
        self.probability *= shares[chosen]
        return chosen


def every_outcome(follow: Callable[[Draws], _T], limit: int) -> Iterator[tuple[Constant, _T]]:
    """What `follow` returns for each way in which its choices can fall, with the probability."""
    waiting: list[list[int]] = [[]]
    done = 0
    while waiting:
        result = follow(draws := Draws(waiting.pop()))
        waiting += draws.branches
        if (done := done + 1) + len(waiting) > limit:
            raise TooManyOutcomesError(
                f"the method's random choices have more than {limit} outcomes; an expectation is "
                "certified over all of them, so take fewer steps or fewer terms"
            )
        yield draws.probability, result


def expectation(outcomes: Iterable[Any], weights: Iterable[Number] | None = None) -> Any:
    """The mean of scalars, vectors or functions. Weights are scaled to sum to 1."""
    values = list(outcomes)
    shares = probabilities(len(values), weights)
    return sum(value * share for value, share in zip(values, shares, strict=True))
