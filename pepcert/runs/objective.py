"""An actual function to minimize, with what is known about it.

SymPy or JAX can give its derivatives up to order 3. The third is only ever applied to a direction.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from pepcert.arrays import Floats
from pepcert.errors import InputError, missing_extra
from pepcert.exact.function_class import FunctionClass, Sum, check_class
from pepcert.exact.numbers import to_float
from pepcert.model.network import Network
from pepcert.runs.minimizing import minimize

_ROUNDING = 1e-12


def as_vector(x: ArrayLike, name: str) -> Floats:
    try:
        vector = np.array(x, float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a vector of numbers, got {x!r:.40}") from None
    if vector.ndim != 1 or not vector.size or not np.isfinite(vector).all():
        raise InputError(f"{name} must be a vector of finite numbers, got {x!r:.40}")
    vector.flags.writeable = False
    return vector


def checked_answer(answer: Any, kind: str, shape: tuple[int, ...]) -> Floats:
    if isinstance(answer, LinearOperator):
        answer = answer @ np.eye(answer.shape[1])
    array = np.array(answer.toarray() if sparse.issparse(answer) else answer, float)
    if array.shape != shape and not array.size == np.prod(shape) == 1:
        raise InputError(f"the objective's `{kind}` returned shape {array.shape}, not {shape}")
    return array.reshape(shape)


@dataclass(frozen=True, eq=False)
class Optimum:
    """A minimizer and the least value, each known up to the error that is stated for it."""

    point: Floats
    value: float
    distance_error: float = 0
    value_error: float = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "point", as_vector(self.point, "the minimizer"))
        for name in ("value", "distance_error", "value_error"):
            object.__setattr__(self, name, float(getattr(self, name)))
        errors = self.distance_error, self.value_error
        if not (math.isfinite(self.value + sum(errors)) and min(errors) >= 0):
            raise InputError(
                "an optimum needs a finite value, and finite errors that are not negative"
            )


def computed_optimum(x: Floats, value: float, slope: float, curvature: float) -> Optimum:
    """For a gradient of norm `slope` at x, and at least this curvature from there to x*."""
    rounding = 4 * np.finfo(float).eps * abs(value)
    return Optimum(x, value, slope / curvature, slope**2 / curvature + float(rounding))


@dataclass(frozen=True, eq=False)
class Mirror:
    """A mirror map with divergence V. Bounds take it to be 1-strongly convex on the set."""

    #: (x, direction) -> the minimizer of <direction, y> + V(y, x) over the objective's set.
    step: Callable[[Floats, Floats], Any]
    #: (y, x) -> V(y, x).
    divergence: Callable[[Floats, Floats], Any]


@dataclass(frozen=True, eq=False, repr=False)
class Objective:
    """A function on R^d, a starting point, and the class that the function is said to be in."""

    value: Callable[[Floats], Any]
    grad: Callable[[Floats], Any]
    x0: Any
    _: KW_ONLY
    #: It gives a method its `f.L` and `f.mu`, and `compare` its bounds.
    function_class: FunctionClass | None = None
    #: If None, `compare` computes it, which needs mu > 0.
    optimum: Optimum | None = None
    #: x -> a dense or a sparse matrix, or a SciPy LinearOperator.
    hessian: Callable[[Floats], Any] | None = None
    #: (x, h) -> the Hessian at x times h, for a Hessian that is too large to form.
    hessian_product: Callable[[Floats, Floats], Any] | None = None
    #: (x, h) -> the vector D^3 f(x)[h, h].
    third: Callable[[Floats, Floats], Any] | None = None
    #: (x, step) -> the proximal point. For a smooth class it is computed if not given.
    prox: Callable[[Floats, Any], Any] | None = None
    #: Whether this is a sum over the coordinates, and `prox` takes a vector with a step for each.
    separable: bool = False
    #: Lipschitz constants of the second and the third derivative.
    M2: float | None = None
    M3: float | None = None
    name: str = "objective"
    #: direction -> a minimizer of <direction, x> over the set, for an indicator.
    linear_minimizer: Callable[[Floats], Any] | None = None
    #: The terms, for a sum.
    parts: tuple[Objective, ...] = ()
    #: The geometry of `f.mirror_step`; by default V(y, x) = |y - x|^2 / 2.
    mirror: Mirror | None = None
    #: h and K, for a function h(K x).
    composition: tuple[Objective, Any] | None = None
    #: (x, generator) -> an unbiased estimate of the gradient, for `f.stochastic_grad`.
    stochastic_grad: Callable[[Floats, np.random.Generator], Any] | None = None
    #: The agents' own functions and the mixing matrix, for the mean over a network.
    network: tuple[tuple[Objective, ...], Floats] | None = None
    #: For a saddle function: the length of its first block, and its value at a whole point.
    saddle: tuple[int, Callable[[Floats], Any]] | None = None
    #: Remarks for a report, such as how the data were read.
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "x0", as_vector(self.x0, "x0"))
        if not (callable(self.value) and callable(self.grad)):
            raise InputError(
                "an objective takes two functions, its value and its gradient, then x0"
            )
        if self.function_class is not None:
            check_class(self.function_class)
        if self.optimum is not None and not isinstance(self.optimum, Optimum):
            raise InputError("give the optimum as pepcert.Optimum(point, value)")
        if self.optimum is not None and self.optimum.point.shape != self.x0.shape:
            raise InputError("the minimizer and x0 differ in length")
        for name in ("M2", "M3"):
            if (M := getattr(self, name)) is not None and not 0 <= M < math.inf:
                raise InputError(f"{name} must be finite and not negative, got {M}")

    @classmethod
    def from_sympy(
        cls, expression: Any, symbols: Sequence[Any], x0: ArrayLike, **known: Any
    ) -> Objective:
        """Differentiate a SymPy expression. `known` takes the keyword arguments of Objective."""
        return cls(x0=x0, **_by_sympy(expression, symbols, as_vector(x0, "x0")) | known)

    @classmethod
    def from_jax(cls, function: Callable[[Any], Any], x0: ArrayLike, **known: Any) -> Objective:
        """Differentiate a function written with jax.numpy, in double precision."""
        return cls(x0=x0, **_by_jax(function) | known)

    @classmethod
    def from_operator(
        cls,
        apply: Callable[[Floats], Any],
        x0: ArrayLike,
        operator_class: FunctionClass,
        *,
        solution: ArrayLike | None = None,
        resolvent: Callable[[Floats, float], Any] | None = None,
        name: str = "operator",
    ) -> Objective:
        """An operator. `solution` is a zero of it, or for Nonexpansive a fixed point."""
        optimum = None if solution is None else Optimum(as_vector(solution, "the solution"), 0)
        return cls(
            lambda x: 0,
            apply,
            x0,
            function_class=operator_class,
            optimum=optimum,
            prox=resolvent,
            name=name,
        )

    @classmethod
    def from_parts(cls, *parts: Objective, **known: Any) -> Objective:
        """The sum, from the first term's x0. To compare on it, give its optimum in `known`."""
        if len(parts) < 2 or any(
            not isinstance(p, Objective) or p.x0.shape != parts[0].x0.shape for p in parts
        ):
            raise InputError("a sum needs two objectives or more, of the same dimension")
        classes = [part.function_class for part in parts if part.function_class is not None]
        whole: dict[str, Any] = {
            "function_class": Sum(*classes) if len(classes) == len(parts) else None,
            "parts": tuple(term for part in parts for term in part.parts or (part,)),
            "name": " + ".join(part.name for part in parts),
            "notes": tuple(note for part in parts for note in part.notes),
        }
        return cls(
            lambda x: sum(part.value(x) for part in parts),
            lambda x: sum(np.asarray(part.grad(x), float) for part in parts),
            parts[0].x0,
            **whole | known,
        )

    @classmethod
    def from_composition(
        cls, outer: Objective, matrix: Any, x0: ArrayLike, **known: Any
    ) -> Objective:
        """h(K x), for h = `outer` with its `prox`, and a dense or sparse matrix K."""
        K = matrix if sparse.issparse(matrix) else np.array(matrix, float)
        if not isinstance(outer, Objective) or K.shape != (len(outer.x0), np.size(x0)):
            raise InputError(
                "h(K x) needs an objective h, and a matrix from x0's space to that of h"
            )
        own: dict[str, Any] = {"composition": (outer, K), "name": f"{outer.name}(K x)"}
        return cls(
            lambda x: outer.value(K @ x),
            lambda x: K.T @ np.asarray(outer.grad(K @ x), float),
            x0,
            **own | known,
        )

    @classmethod
    def from_agents(cls, agents: Sequence[Objective], mixing: ArrayLike, **known: Any) -> Objective:
        """The mean of the agents' functions. Give its `Network` as `function_class` in `known`."""
        W, own = np.array(mixing, float), tuple(agents)
        if W.shape != (len(own),) * 2:
            raise InputError("the mixing matrix needs a row and a column for each agent")
        total = cls.from_parts(*own)
        if isinstance(network := known.get("function_class"), Network):
            _check_mixing(network, W)
        whole: dict[str, Any] = {"network": (own, W), "name": f"{len(own)} agents"}
        return cls(
            lambda x: total.value(x) / len(own),
            lambda x: total.grad(x) / len(own),
            total.x0,
            **whole | known,
        )

    @classmethod
    def from_saddle(
        cls,
        value: Callable[[Floats, Floats], Any],
        grad: Callable[[Floats, Floats], Any],
        start: tuple[ArrayLike, ArrayLike],
        function_class: FunctionClass,
        *,
        solution: tuple[ArrayLike, ArrayLike] | None = None,
        name: str = "saddle",
    ) -> Objective:
        """min over x, max over y of value(x, y). `grad` gives its gradients in x and in y.

        A method sees the point (x, y) as one vector, and the operator (grad_x, -grad_y).
        """
        size = len(as_vector(start[0], "the start's x"))

        def apply(z: Floats) -> Floats:
            down, up = grad(z[:size], z[size:])
            return np.hstack([down, np.negative(up)])

        star = solution and np.hstack(solution)
        operator = cls.from_operator(
            apply, np.hstack(start), function_class, solution=star, name=name
        )
        return replace(operator, saddle=(size, lambda z: value(z[:size], z[size:])))

    def divergence(self, y: Floats, x: Floats) -> float:
        """V(y, x), for the mirror map."""
        return float(self.mirror.divergence(y, x) if self.mirror else (y - x) @ (y - x) / 2)

    def with_optimum(self) -> Objective:
        """This objective with its optimum, computed if it was not given."""
        if self.optimum is not None:
            return self
        mu = 0 if self.function_class is None else to_float(self.function_class._curvatures()[0])
        if self.function_class is not None and self.function_class._is_operator:
            raise InputError(f"the solution of {self.name!r} must be given")
        if mu <= 0:
            raise InputError(
                f"the optimum of {self.name!r} is not given, and without mu > 0 the accuracy of a "
                "computed one is unknown: pass optimum=pepcert.Optimum(point, value)"
            )
        x = minimize(self.value, self.grad, self.hessian or self._hessian_operator, self.x0)
        slope = float(np.linalg.norm(self.grad(x)))
        return replace(self, optimum=computed_optimum(x, self.value(x), slope, mu))

    @property
    def _has_curvature(self) -> bool:
        return self.hessian is not None or self.hessian_product is not None

    @property
    def _hessian_operator(self) -> Callable[[Floats], LinearOperator] | None:
        if (product := self.hessian_product) is None:
            return None
        return lambda x: LinearOperator(x.shape * 2, lambda h: product(x, h), dtype=float)

    def __repr__(self) -> str:
        return f"<Objective {self.name!r} on R^{len(self.x0)} in {self.function_class!r}>"


def _check_mixing(network: Network, W: Floats) -> None:
    if network.spectrum is None:
        given = np.array(network.mixing, float)
        is_covered = given.shape == W.shape and np.allclose(given, W, 0, _ROUNDING)
    else:
        low, high = map(float, network.spectrum)
        others = np.linalg.eigvalsh(W + ((low + high) / 2 - 1) / len(W))
        is_mean_kept = np.allclose(W, W.T, 0, _ROUNDING) and np.allclose(
            W.sum(axis=0), 1, 0, _ROUNDING
        )
        is_covered = is_mean_kept and low - _ROUNDING <= others[0] <= others[-1] <= high + _ROUNDING
    if not is_covered:
        raise InputError(f"the class {network!r} does not cover this mixing matrix")


def _by_sympy(expression: Any, symbols: Sequence[Any], x0: Floats) -> dict[str, Any]:
    import sympy

    given = [symbols] if isinstance(symbols, sympy.Symbol) else list(symbols)
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"expected a SymPy expression, got {type(expression).__name__}")
    if unknown := expression.free_symbols - set(given):
        raise InputError(
            f"the expression has other symbols too: {', '.join(sorted(map(str, unknown)))}"
        )
    if len(set(given)) != len(given) or len(given) != len(x0):
        raise InputError(f"x0 has {len(x0)} coordinates, so it needs as many distinct symbols")
    x, h = ([sympy.Dummy(real=True) for _ in given] for _ in range(2))
    f = expression.xreplace(dict(zip(given, x, strict=True)))

    def gradient(scalar: Any) -> list[Any]:
        return [scalar.diff(coordinate) for coordinate in x]

    def along(scalar: Any) -> Any:
        return sum(part * length for part, length in zip(gradient(scalar), h, strict=True))

    def compiled(build: Callable[[], Any], *arguments: list[Any]) -> Callable[..., Any]:
        # High derivatives are slow to form, so each waits for its first use.
        function = functools.cache(lambda: sympy.lambdify(arguments, build(), cse=True))
        return lambda *vectors: np.array(function()(*vectors), float)

    return {
        "value": compiled(lambda: f, x),
        "grad": compiled(lambda: gradient(f), x),
        "hessian": compiled(lambda: sympy.hessian(f, x), x),
        "third": compiled(lambda: gradient(along(along(f))), x, h),
    }


def _by_jax(function: Callable[[Any], Any]) -> dict[str, Any]:
    try:
        import jax
    except ImportError:
        raise missing_extra("an objective written with JAX", "jax") from None

    def product(x: Any, h: Any) -> Any:
        return jax.jvp(jax.grad(function), (x,), (h,))[1]

    def third(x: Any, h: Any) -> Any:
        return jax.jvp(lambda y: product(y, h), (x,), (h,))[1]

    def compiled(derivative: Callable[..., Any]) -> Callable[..., Any]:
        fast = jax.jit(derivative)

        def call(*vectors: Floats) -> Any:
            with jax.enable_x64(True):
                return np.array(fast(*vectors), float)

        return call

    return {
        "value": compiled(function),
        "grad": compiled(jax.grad(function)),
        "hessian": compiled(jax.hessian(function)),
        "hessian_product": compiled(product),
        "third": compiled(third),
    }
