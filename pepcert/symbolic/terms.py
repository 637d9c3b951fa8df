"""The `f` of a symbolic inequality: a function, an operator, or a sum of them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import sympy

from pepcert.classes import nonsmooth, operators, smooth
from pepcert.errors import InputError
from pepcert.exact.conditions import Triple
from pepcert.exact.function_class import FunctionClass, OperatorClass
from pepcert.symbolic.ranges import Expr, as_expression
from pepcert.symbolic.vectors import Space, Vector, checked, same

CLASSES = (
    smooth.SmoothStronglyConvex,
    smooth.SmoothConvex,
    smooth.Smooth,
    smooth.SmoothInRange,
    nonsmooth.StronglyConvex,
    nonsmooth.Convex,
    operators.Monotone,
    operators.StronglyMonotone,
    operators.Cocoercive,
    operators.Lipschitz,
    operators.Nonexpansive,
    operators.LipschitzStronglyMonotone,
    operators.CocoerciveStronglyMonotone,
)


class _Oracle:
    _space: Space
    _constants: Mapping[str, Expr]

    @property
    def mu(self) -> Expr:
        return self._constants.get("mu", sympy.S.Zero)

    @property
    def L(self) -> Expr:
        return self._constant("L")

    @property
    def beta(self) -> Expr:
        return self._constant("beta")

    def require(self, small: Any, large: Any, name: str) -> None:
        """Assume `small <= large`. Its multiplier goes by this name."""
        if not isinstance(name, str) or name in self._space.hypotheses:
            raise InputError(f"each hypothesis needs a name of its own, got {name!r:.40}")
        self._space.hypotheses[name] = as_expression(large) - as_expression(small)

    def _constant(self, name: str) -> Expr:
        if name not in self._constants:
            raise InputError(f"the inequality uses f.{name}, but the class has no {name}")
        return self._constants[name]


class Term(_Oracle):
    def __init__(
        self, space: Space, kind: type[FunctionClass], constants: Mapping[str, Any]
    ) -> None:
        self._space, self._kind, self.parts = space, kind, (self,)
        self._is_operator = issubclass(kind, OperatorClass)
        self._samples: dict[str, Triple] = {}
        self._asked: set[str] = set()
        self._constants = {key: space.coefficient(c) for key, c in constants.items()}
        if kind is not smooth.SmoothInRange:
            space.nonnegative.append(self.mu)
        space.positive += [c for key, c in self._constants.items() if key != "mu"]
        if "L" in self._constants and not self._is_operator:
            space.positive.append(self.L - self.mu)

    def value(self, x: Vector) -> Expr:
        if self._is_operator:
            raise InputError("an operator has no values")
        return (self._at(x) or self._sample(x, self._space.vector())).f

    def __call__(self, x: Vector) -> Any:
        return self.grad(x) if self._is_operator else self.value(x)

    def grad(self, x: Vector) -> Any:
        """At a kink, the subgradient of a step or of the minimizer need not be this one."""
        if known := self._at(x, only_asked=self._constants.keys() <= {"mu"}):
            return known.g
        # With its residual as the unknown, a point's image moves with the origin as it does.
        g = x - self._space.vector() if self._kind._seeks_fixed_point else self._space.vector()
        return self._sample(x, g, is_asked=True).g

    def prox(self, x: Vector, step: Any = 1) -> Vector:
        self._space.positive.append(self._space.coefficient(step))
        g = self._space.vector()
        self._sample(y := checked(x) - g.__mul__(step), g)
        return y

    resolvent = prox

    def _at(self, x: Vector, *, only_asked: bool = False) -> Triple | None:
        known = (s for name, s in self._samples.items() if name in self._asked or not only_asked)
        return next((sample for sample in known if same(sample.x, x)), None)

    def _sample(self, x: Vector, g: Vector, *, is_asked: bool = False) -> Triple:
        name, known = self._space.name_of(checked(x), self._samples), self._at(x)
        value = known.f if known else 0 if self._is_operator else sympy.Dummy(f"f({name})")
        if known is None and not self._is_operator:
            self._space.values.append(value)
        sample: Any = x, g, value
        self._samples[name] = Triple(*sample)
        self._asked |= {name} if is_asked else set()
        return self._samples[name]

    def _slacks(self) -> Iterator[tuple[tuple[str, ...], Expr]]:
        """By the two points; before them, the condition's name if the class has several."""
        conditions = dict(self._conditions())
        choose = itertools.combinations if self._is_operator else itertools.permutations
        for name, slack in conditions.items():
            for (a, i), (b, j) in choose(self._samples.items(), 2):
                yield (name, a, b) if len(conditions) > 1 else (a, b), slack(i, j)

    def _conditions(self) -> Iterator[tuple[str, Callable[[Triple, Triple], Expr]]]:
        known = self._constants
        if self._kind is smooth.Smooth:
            yield "interpolation", partial(smooth.nonconvex_slack, L=self.L)
        elif not self._is_operator and "L" in known:
            yield "interpolation", partial(smooth.interpolation_slack, mu=self.mu, L=self.L)
        elif not self._is_operator:
            yield "convexity", partial(nonsmooth.convexity_slack, mu=self.mu)
        else:
            if "mu" in known or not known:
                yield "monotone", partial(operators.monotone_slack, mu=self.mu)
            if "beta" in known:
                yield "cocoercive", partial(operators.cocoercive_slack, beta=self.beta)
            if "L" in known:
                yield "lipschitz", partial(operators.lipschitz_slack, L=self.L)


class Total(_Oracle):
    def __init__(self, space: Space, parts: Sequence[Term]) -> None:
        self._space, self.parts = space, tuple(parts)
        smooth_parts = [part.L for part in parts if "L" in part._constants]
        whole = {"L": sum(smooth_parts)} if smooth_parts else {}
        self._constants = {"mu": sum(part.mu for part in parts), **whole}

    def value(self, x: Vector) -> Expr:
        return sum(part.value(x) for part in self.parts)

    def grad(self, x: Vector) -> Any:
        return sum(part.grad(x) for part in self.parts)

    def __call__(self, x: Vector) -> Any:
        return self.grad(x) if any(part._is_operator for part in self.parts) else self.value(x)

    def prox(self, x: Vector, step: Any = 1) -> Vector:
        raise InputError("prox needs one term of f.parts")

    resolvent = prox
