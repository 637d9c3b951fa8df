"""What a decentralised method works with: a vector for each agent, and the steps on those."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import Any

from pepcert.errors import InputError
from pepcert.exact.algebra import Vector
from pepcert.exact.numbers import is_number

NO_NETWORK = "the method needs agents: a function of the class Network, or Objective.from_agents"


class Stack:
    """The agents' vectors together. They add and scale, and `u @ v` is the mean over the agents.

    An ordinary vector beside a stack stands for every agent at that vector.
    An update such as `X -= G` makes a new stack, in certificates and in runs alike.
    """

    __array_ufunc__ = None

    def __init__(self, pieces: Iterable[Any], count: int) -> None:
        """The inner product is the sum over the pieces, divided by `count`.

        With a count of 1, the pieces are the agents' mean and their deviation from it.
        """
        self._pieces, self._count = tuple(pieces), count

    def __add__(self, other: Any) -> Stack:
        if is_number(other) and other == 0:  # `sum` starts from 0.
            return self
        return Stack(
            (u + v for u, v in zip(self._pieces, self._like(other)._pieces, strict=True)),
            self._count,
        )

    __radd__ = __add__

    def __sub__(self, other: Any) -> Stack:
        return self.__add__(-other)

    def __rsub__(self, other: Any) -> Stack:
        return (-self).__add__(other)

    def __neg__(self) -> Stack:
        return self * -1

    def __mul__(self, factor: Any) -> Stack:
        return Stack((piece * factor for piece in self._pieces), self._count)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Stack:
        return Stack((piece / divisor for piece in self._pieces), self._count)

    def __matmul__(self, other: Any) -> Any:
        return sum(u @ v for u, v in zip(self._pieces, pieces_of(other), strict=True)) / self._count

    def __repr__(self) -> str:
        return "<a vector for each agent>"

    def _like(self, other: Any) -> Stack:
        if not is_vector(other):
            return Stack(pieces_of(other), self._count)
        return Stack([other, 0 * other] if self._count == 1 else [other] * self._count, self._count)

    def _mean(self) -> Any:
        return copy.copy(self._pieces[0]) if self._count == 1 else sum(self._pieces) / self._count


def is_vector(value: object) -> bool:
    return isinstance(value, Vector) or getattr(value, "ndim", None) == 1


def pieces_of(stack: object) -> tuple[Any, ...]:
    if not isinstance(stack, Stack):
        raise InputError(
            f"expected a vector for each agent, as from agents.spread(x), got {stack!r:.40}"
        )
    return stack._pieces


class Agents:
    """Those of a given mixing matrix. Each has an oracle of its own."""

    def __init__(self, functions: Sequence[Any], mixing: Sequence[Sequence[Any]]) -> None:
        self._functions, self._mixing = functions, mixing

    def spread(self, x: Any) -> Stack:
        """Every agent at the point x."""
        return self._stack(copy.copy(x) for _ in self._functions)

    def grad(self, points: Any) -> Stack:
        """Each agent's own gradient at its own point."""
        pairs = zip(self._functions, self._pieces(points), strict=True)
        return self._stack(f.grad(x) for f, x in pairs)

    def stochastic_grad(self, points: Any, **sizes: Any) -> Stack:
        """Each agent's own unbiased estimate, as `f.stochastic_grad` gives it."""
        pairs = zip(self._functions, self._pieces(points), strict=True)
        return self._stack(f.stochastic_grad(x, **sizes) for f, x in pairs)

    def mix(self, stack: Stack) -> Stack:
        """One exchange with the neighbours: the mixing matrix times the stack."""
        pieces = self._pieces(stack)
        return self._stack(
            sum((v * w for w, v in zip(row, pieces, strict=True) if w), 0 * pieces[0])
            for row in self._mixing
        )

    def mean(self, stack: Stack) -> Any:
        """The mean over the agents, as an ordinary vector."""
        return sum(self._pieces(stack)) / len(self._functions)

    def _pieces(self, stack: Any) -> tuple[Any, ...]:
        return pieces_of(self.spread(stack) if is_vector(stack) else stack)

    def _stack(self, pieces: Iterable[Any]) -> Stack:
        return Stack(pieces, len(self._functions))
