"""Smooth functions with more structure than bounds on their curvature."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from flint import fmpq

from pepcert.classes.nonsmooth import bounded_gradient
from pepcert.classes.smooth import Smooth, SmoothConvex, nonconvex_slack
from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Scalar
from pepcert.exact.conditions import Condition, Triple
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Number, constant, exact

_STRENGTHENINGS = 32


@dataclass(frozen=True)
class SmoothLipschitzConvex(FunctionClass):
    """Convex functions with an L-Lipschitz gradient whose norm is at most M."""

    name = "smooth-lipschitz-convex"
    _words = "convex, L-smooth and M-Lipschitz"
    tight = True

    L: Number = 1
    M: Number = 1

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return fmpq(0), exact(self.L)

    def _conditions(self) -> dict[str, Condition]:
        smooth = SmoothConvex()._with_formulas({"L": self.L})
        return smooth._conditions() | {"lipschitz": bounded_gradient(self.M)}


@dataclass(frozen=True)
class Quadratic(FunctionClass):
    """Quadratics whose Hessian has its eigenvalues in [mu, L]."""

    name = "quadratic"
    _words = "a quadratic with curvatures in [mu, L]"
    tight = True

    mu: Number = 0
    L: Number = 1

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


@dataclass(frozen=True)
class RestrictedSecant(FunctionClass):
    """Functions with <g, x - x*> >= mu |x - x*|^2 and |g| <= L |x - x*|, known as RSI and EB."""

    name = "restricted-secant"
    _words = (
        "such that <g, x - z> >= mu |x - z|^2 and |g| <= L |x - z| for each gradient g at a point "
        "x and each minimizer z"
    )
    _bounds_curvature = False
    _needs_minimizer = True
    # Guille-Escuret, Ibrahim, Goujaud and Mitliagkas (2022) interpolate the gradients of distinct
    # points, but nothing here ties the values to them.
    tight = False

    mu: Number = 0
    L: Number = 1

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


@dataclass(frozen=True)
class SmoothLojasiewicz(FunctionClass):
    """L-smooth functions with |grad f|^2 >= 2 mu (f - f*): the Polyak-Lojasiewicz condition.

    The strengthened conditions of Rubbens, Hendrickx and Taylor (2025) have a parameter in
    [0, 2 mu/(2 L + mu)]. `alpha` picks one value, and 0 none. By default the class has 32 values,
    and a solve adds any other that it needs.
    """

    name = "smooth-lojasiewicz"
    _may_be_zero = ("alpha",)
    _words = "L-smooth and such that |grad f|^2 >= 2 mu (f - f*)"
    _needs_minimizer = True

    mu: Number = 1
    L: Number = 1
    alpha: Number | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha is not None and exact(self.alpha) > self._widest():
            raise InputError(f"alpha must not exceed 2 mu/(2 L + mu) = {constant(self._widest())}")

    def _widest(self) -> fmpq:
        return 2 * exact(self.mu) / (2 * exact(self.L) + exact(self.mu))

    def _curvatures(self) -> tuple[fmpq, fmpq]:
        return -exact(self.L), exact(self.L)

    def _strengthening(self, i: Triple, j: Triple, star: Triple) -> tuple[Scalar, Scalar, Scalar]:
        """Smoothness between i, j and one more point, and PL there, join these three."""
        mu, L = exact(self.mu), exact(self.L)
        high = (L + mu) * (i.f - star.f - i.g**2 / (2 * L))
        return nonconvex_slack(i, j, L), high, (L - mu) * (j.f - star.f + j.g**2 / (2 * L))

    @staticmethod
    def _weight(a: Any, mu: Any, L: Any) -> Any:
        return a / ((1 - a) * (2 * mu - (L + mu) * a))

    def _conditions(self) -> dict[str, Condition]:
        mu, L = exact(self.mu), exact(self.L)

        def strengthened(a: fmpq) -> Condition:
            def inequality(i: Triple, j: Triple, star: Triple) -> Any:
                slack, high, low = self._strengthening(i, j, star)
                return slack >= self._weight(a, mu, L) * ((1 - a) ** 2 * high - low)

            return Condition.of(inequality, "sample", "sample", "minimizer")

        def lojasiewicz(i: Triple, star: Triple) -> Constraint:
            return i.g**2 >= 2 * mu * (i.f - star.f)

        grid = [self._widest() * k / _STRENGTHENINGS for k in range(1, _STRENGTHENINGS + 1)]
        alphas = grid if self.alpha is None else [exact(self.alpha)] if self.alpha else []
        return (
            Smooth()._with_formulas({"L": self.L})._conditions()
            | {"lojasiewicz": Condition.of(lojasiewicz, "sample", "minimizer")}
            | {f"strengthened-{k}": strengthened(a) for k, a in enumerate(alphas, start=1)}
        )
