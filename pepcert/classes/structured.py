"""Smooth functions with more structure than bounds on their curvature."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from flint import fmpq

from pepcert.classes.custom import Unrestricted
from pepcert.classes.nonsmooth import bounded_gradient
from pepcert.classes.smooth import Smooth, SmoothConvex, nonconvex_slack
from pepcert.classes.validation import settle, settle_range
from pepcert.errors import InputError
from pepcert.model.algebra import Constraint, Scalar
from pepcert.model.conditions import Condition, FunctionClass, Triple
from pepcert.model.numbers import Constant, Number, constant, exact
from pepcert.model.partition import Partition

if TYPE_CHECKING:
    from pepcert.model.problem import Model

_STRENGTHENINGS = 32


@dataclass(frozen=True)
class SmoothLipschitzConvex(FunctionClass):
    """Convex functions with an L-Lipschitz gradient whose norm is at most M."""

    name: ClassVar[str] = "smooth-lipschitz-convex"
    tight: ClassVar[bool] = True

    L: Number = 1
    M: Number = 1

    def __post_init__(self) -> None:
        settle(self, "L")
        settle(self, "M")

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        return SmoothConvex(self.L)._conditions() | {"lipschitz": bounded_gradient(self.M)}

    def _describe(self) -> str:
        return f"convex, L-smooth and M-Lipschitz{self._with()}"


@dataclass(frozen=True)
class Quadratic(FunctionClass):
    """Quadratics whose Hessian has its eigenvalues in [mu, L]."""

    name: ClassVar[str] = "quadratic"
    tight: ClassVar[bool] = True

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        settle_range(self)

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return exact(self.mu), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        """Bousselmi, Hendrickx and Glineur (2024), measured from the first sample."""
        mu, L = self._curvatures()

        def value(i: Triple, o: Triple) -> Constraint:
            return i.f - o.f == (i.g + o.g) @ (i.x - o.x) / 2

        def symmetry(i: Triple, j: Triple, o: Triple) -> Constraint:
            return (i.x - o.x) @ (j.g - o.g) == (j.x - o.x) @ (i.g - o.g)

        def spectrum(i: Triple, j: Triple, o: Triple) -> Scalar:
            return (L * (i.x - o.x) - (i.g - o.g)) @ (j.g - o.g - mu * (j.x - o.x))

        return {
            "value": Condition.of(value, "sample", "first"),
            "symmetry": Condition.of(symmetry, "sample", "sample", "first"),
            "spectrum": Condition.of(spectrum, "sample", "sample", "first"),
        }

    def _describe(self) -> str:
        return f"a quadratic with curvatures in [mu, L]{self._with()}"


@dataclass(frozen=True)
class RestrictedSecant(FunctionClass):
    """Functions with <g, x - x*> >= mu |x - x*|^2 and |g| <= L |x - x*|, known as RSI and EB."""

    name: ClassVar[str] = "restricted-secant"
    _bounds_curvature: ClassVar[bool] = False
    _needs_minimizer: ClassVar[bool] = True
    # Guille-Escuret, Ibrahim, Goujaud and Mitliagkas (2022) interpolate the gradients of distinct
    # points, but nothing here ties the values to them.
    tight: ClassVar[bool] = False

    mu: Number = 0
    L: Number = 1

    def __post_init__(self) -> None:
        settle_range(self)

    def _conditions(self) -> dict[str, Condition]:
        mu, L = exact(self.mu), exact(self.L)

        def secant(i: Triple, star: Triple) -> Constraint:
            return i.g @ (i.x - star.x) >= mu * (i.x - star.x) ** 2

        def error_bound(i: Triple, star: Triple) -> Constraint:
            return i.g**2 <= L**2 * (i.x - star.x) ** 2

        return {
            "secant": Condition.of(secant, "sample", "minimizer"),
            "error-bound": Condition.of(error_bound, "sample", "minimizer"),
        }

    def _describe(self) -> str:
        return (
            "such that <g, x - z> >= mu |x - z|^2 and |g| <= L |x - z| for each gradient g at a "
            f"point x and each minimizer z{self._with()}"
        )


@dataclass(frozen=True)
class SmoothLojasiewicz(FunctionClass):
    """L-smooth functions with |grad f|^2 >= 2 mu (f - f*): the Polyak-Lojasiewicz condition.

    The strengthened conditions of Rubbens, Hendrickx and Taylor (2025) have a parameter in
    [0, 2 mu/(2 L + mu)]. `alpha` picks one value, and 0 none. By default 32 values are used.
    """

    name: ClassVar[str] = "smooth-lojasiewicz"
    _needs_minimizer: ClassVar[bool] = True

    mu: Number = 1
    L: Number = 1
    alpha: Number | None = None

    def __post_init__(self) -> None:
        settle(self, "mu")
        settle_range(self)
        if (
            self.alpha is not None
            and exact(settle(self, "alpha", may_be_zero=True)) > self._widest()
        ):
            raise InputError(f"alpha must not exceed 2 mu/(2 L + mu) = {constant(self._widest())}")

    def _widest(self) -> fmpq:
        return 2 * exact(self.mu) / (2 * exact(self.L) + exact(self.mu))

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        mu, L = exact(self.mu), exact(self.L)

        def strengthened(a: fmpq) -> Condition:
            # Smoothness between i, j and one more point, and PL there, add up to this.
            def inequality(i: Triple, j: Triple, star: Triple) -> Constraint:
                high = (L + mu) * (i.f - star.f - i.g**2 / (2 * L))
                low = (L - mu) * (j.f - star.f + j.g**2 / (2 * L))
                weight = a / ((1 - a) * (2 * mu - (L + mu) * a))
                return nonconvex_slack(i, j, L) >= weight * ((1 - a) ** 2 * high - low)

            return Condition.of(inequality, "sample", "sample", "minimizer")

        def lojasiewicz(i: Triple, star: Triple) -> Constraint:
            return i.g**2 >= 2 * mu * (i.f - star.f)

        grid = [self._widest() * k / _STRENGTHENINGS for k in range(1, _STRENGTHENINGS + 1)]
        alphas = grid if self.alpha is None else [exact(self.alpha)] if self.alpha else []
        return (
            Smooth(self.L)._conditions()
            | {"lojasiewicz": Condition.of(lojasiewicz, "sample", "minimizer")}
            | {f"strengthened-{k}": strengthened(a) for k, a in enumerate(alphas, start=1)}
        )

    def _describe(self) -> str:
        return f"L-smooth and such that |grad f|^2 >= 2 mu (f - f*){self._with()}"


@dataclass(frozen=True)
class BlockSmoothConvex(FunctionClass):
    """Convex functions whose gradient is L[k]-Lipschitz along block k of the partition."""

    name: ClassVar[str] = "block-smooth-convex"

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

    def _as_stated(self) -> FunctionClass:
        return Unrestricted()

    def _conditions(self) -> dict[str, Condition]:
        return {}

    def _assumptions(self, model: Model, samples: Sequence[Triple]) -> Iterator[Constraint]:
        blocks = self.partition or model._blocks(len(self.L))
        for i, j in itertools.permutations(samples, 2):  # Kamri, Hendrickx and Glineur (2023)
            for k, L in enumerate(map(exact, self.L)):
                change = blocks.block(i.g, k) - blocks.block(j.g, k)
                yield i.f >= j.f + j.g @ (i.x - j.x) + change**2 / (2 * L)

    def _describe(self) -> str:
        return f"convex and smooth by blocks, with L = {list(self.L)}"
