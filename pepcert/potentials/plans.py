"""What one program of the search is to prove, and what its proof may use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from pepcert.conic.cone import Key
from pepcert.exact.ratios import Ratio
from pepcert.potentials.views import View

_ONE = Ratio(1)


@dataclass(frozen=True)
class Support:
    """What a proof may use."""

    #: The terms of the potential and the inequalities, each with the monomial 0.
    formulas: frozenset[Key] = frozenset()
    #: By part and vector, the highest order in k of its square in a remainder.
    orders: Mapping[tuple[int, int], int] = field(default_factory=dict)


@dataclass(frozen=True)
class Goal:
    """weight metric <= factor^n (scale initial + offset) + extra.

    Each of the three is a combination of its shapes, times polynomials in the parameters.
    """

    initial_bound: Any
    factor: Any
    weights: tuple[Ratio, ...]
    scales: tuple[Ratio, ...] = (_ONE,)
    extras: tuple[Ratio, ...] = ()
    #: A claim. The offset and the extra then follow from it.
    bound: Ratio | None = None
    floor: Ratio = field(default_factory=lambda: Ratio(0))
    #: One of the weights from this one on must be used.
    leading: int = 0


@dataclass(frozen=True)
class Plan:
    view: View
    goal: Goal
    #: A coefficient of the potential is a combination of these, and its constant also of those.
    shapes: tuple[Ratio, ...]
    constants: tuple[Ratio, ...] = ()
    #: Whether the squares, and the multipliers, may have the step's denominators.
    divides_squares: bool = True
    divides_multipliers: bool = False
    #: Of every unknown formula, in each parameter that is not held at the point.
    degrees: Mapping[str, int] = field(default_factory=dict)
    point: Mapping[str, fmpq] = field(default_factory=dict)
    #: If the weight has a lower degree and the scale has none, which keeps a bound short.
    stated_degree: int | None = None
    support: Support | None = None
