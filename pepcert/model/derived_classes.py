"""Classes that the checker does not know. A certificate states them in parts, or by assumptions."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from flint import fmpq

from pepcert.classes.auxiliary import divergence
from pepcert.classes.linear import Linear
from pepcert.classes.nonsmooth import Convex, LipschitzConvex
from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar, Semidefinite, Vector
from pepcert.exact.conditions import Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Constant, Number, constant, exact
from pepcert.model.composition import ComposedMember
from pepcert.model.members import Member
from pepcert.model.partition import Partition
from pepcert.model.problem import DerivedClass, Model


@dataclass(frozen=True)
class RelativelySmooth(DerivedClass):
    """Functions f with f - mu d and L d - f convex, for the mirror map d."""

    name = "relatively-smooth"
    _words = "L-smooth and mu-strongly convex relative to a mirror map"
    _is_relative = True

    mu: Number = 0
    L: Number = 1

    def _as_stated(self) -> FunctionClass:
        return Convex()

    def _new_member(self, model: Model, name: str) -> Member:
        member = super()._new_member(model, name)
        member.is_single_valued = True
        return member

    def _assumptions(self, model: Model, samples: Sequence[Triple]) -> Iterator[Constraint]:
        mu, L = exact(self.mu), exact(self.L)
        both = [(sample, model._mirror._known_at(sample.x)) for sample in samples]
        for (i, mirror_i), (j, mirror_j) in itertools.permutations(both, 2):
            yield divergence(i, j) <= L * divergence(mirror_i, mirror_j)
            if mu:
                yield divergence(i, j) >= mu * divergence(mirror_i, mirror_j)


@dataclass(frozen=True)
class LipschitzComposition(DerivedClass):
    """Functions h(K x), with h convex and M-Lipschitz, and K linear of norm at most L."""

    name = "lipschitz-composition"
    _words = "h(K x), for a convex M-Lipschitz h and a K of norm at most L"
    tight = True

    L: Number = 1
    M: Number = 1

    def _new_member(self, model: Model, name: str) -> Member:
        outer = model.function(LipschitzConvex(self.M), f"h_{name}")
        return ComposedMember(self, name, outer, model.operator(Linear(self.L), f"K_{name}"))


@dataclass(frozen=True)
class BlockSmoothConvex(DerivedClass):
    """Convex functions whose gradient is L[k]-Lipschitz along block k of the partition."""

    name = "block-smooth-convex"

    L: Sequence[Number]
    #: By default, the blocks of `f.block_grad`.
    partition: Partition | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.partition, Partition | None):
            raise InputError("the partition of a block-smooth class comes from problem.partition")
        if isinstance(self.L, str) or not isinstance(self.L, Iterable):
            raise InputError(f"L must list positive numbers, one a block; got {self.L!r:.40}")
        object.__setattr__(self, "L", tuple(constant(L, "L") for L in self.L))
        if min(map(exact, self.L), default=0) <= 0:
            raise InputError("L must list positive numbers, one a block")
        self._block_constants(len(self.partition or self.L))

    def _block_constants(self, count: int) -> tuple[Constant, ...]:
        if count != len(self.L):
            raise InputError(f"L must list {count} positive numbers, one a block")
        return tuple(map(constant, self.L))

    def _constants(self) -> dict[str, fmpq]:
        return {"L": sum(map(exact, self.L), fmpq(0))}

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), self._constants()["L"]

    def _assumptions(self, model: Model, samples: Sequence[Triple]) -> Iterator[Constraint]:
        blocks = self.partition or model._blocks(len(self.L))
        for i, j in itertools.permutations(samples, 2):  # Kamri, Hendrickx and Glineur (2023)
            for k, L in enumerate(map(exact, self.L)):
                change = blocks.block(i.g, k) - blocks.block(j.g, k)
                yield i.f >= j.f + j.g @ (i.x - j.x) + change**2 / (2 * L)

    def _describe(self) -> str:
        return f"convex and smooth by blocks, with L = {list(self.L)}"


@dataclass(frozen=True, eq=False)
class CustomClass(DerivedClass):
    """A class given by `conditions(samples)`, which yields constraints on a list of samples.

    Each sample has `x`, `g` and `f`. In `certify`, the first is the minimizer or the zero.
    """

    name = "custom"
    _bounds_curvature = False

    conditions: Callable[[Sequence[Triple]], Iterable[Constraint | Semidefinite]]
    _: KW_ONLY
    #: What a method sees as `f.L` and `f.mu`.
    constants: Mapping[str, Number] = field(default_factory=dict)
    #: Whether there is one gradient at each point.
    single_valued: bool = False
    operator: bool = False

    def __post_init__(self) -> None:
        if not callable(self.conditions):
            raise InputError("a custom class takes a function from samples to constraints")
        self._constants()

    def _constants(self) -> dict[str, fmpq]:
        return {name: exact(value, name) for name, value in self.constants.items()}

    def _assumptions(
        self, model: Model, samples: Sequence[Triple]
    ) -> Iterable[Constraint | Semidefinite]:
        if (constraints := self.conditions(samples)) is None:
            raise InputError("a custom class's conditions must be returned or yielded")
        return constraints

    def _value_at(self, x: Vector, g: Vector) -> Scalar | None:
        return x._space.constant(0) if self.operator else None

    def _describe(self) -> str:
        return "in a custom class"

    @property
    def _is_operator(self) -> bool:
        return self.operator

    @property
    def _differentiable(self) -> bool:
        return self.single_valued
