"""What the `f` of a run offers to methods of second and third order."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.runs.array_oracle import ArrayOracle
from pepcert.runs.curvature import Curvature, curvature_at
from pepcert.runs.objective import Objective
from pepcert.runs.points import Point
from pepcert.runs.simple_term import SimpleTerm, split
from pepcert.runs.tensor_step import LazySolver, TaylorModel, TensorStep, check_step, gradient_step


class HigherOrderOracle(ArrayOracle):
    """On a smooth function plus a simple term, a step models the first and keeps the second."""

    def grad(self, x: Any) -> Point:
        """At the end of a step with a simple term, it is the subgradient that the step used."""
        if self._memory["landing"]:
            point = self._point(x)
            if (used := self._memory["landing"].get(point.tobytes())) is not None:
                self._record.step_gradients[self._terms[1]] = point, used
                return self._answer(self._smooth_grad(point) + used)
        return super().grad(x)

    def hessian(self, x: Any) -> Floats:
        x = self._point(x)
        return self._smooth._call("hessian", x.shape * 2, x)

    def hessian_product(self, x: Any, h: Any) -> Point:
        x, h, smooth = self._point(x), self._point(h), self._smooth
        if smooth._objective.hessian_product is not None:
            return self._answer(smooth._call("hessian_product", x.shape, x, h))
        return self._answer(self._remember("curvature", x, self._curvature).times(h))

    def M(self, order: int) -> float | None:
        f = self._objective
        if order == 1:
            return self.L if f.function_class and f.function_class._differentiable else None
        return {2: self._terms[0].M2, 3: self._terms[0].M3}.get(order)

    def tensor_step(
        self, x: Any, order: int, M: float, L: float = 0, *, estimate: bool = False
    ) -> TensorStep:
        check_step(order, M, L)
        x, M, L = self._point(x), float(M), float(L)
        g = np.asarray(self.grad(x)) if order == 1 else self._smooth_grad(x)
        if not np.isfinite(g @ g):
            return self._handed_over(TensorStep(x, math.inf, 0, False, math.inf))
        if order == 1:
            return self._handed_over(gradient_step(x, g, M + L))

        def third(h: Floats) -> Floats:
            return self._smooth._call("third", x.shape, x, h)

        last = next(iter(self._memory["curvature"].values()), None) if estimate else None
        H = last or self._remember("curvature", x, self._curvature)
        cubic = third if order == 3 and not estimate else None
        model = TaylorModel(x, g, H, cubic, order, M, L)
        return self._handed_over(model.step(self._simple, is_rough=estimate))

    def lazy_prox(self, x: Any, L: float) -> TensorStep:
        if not 0 < L < math.inf:
            raise InputError(f"a lazy proximal step needs a finite L > 0, got {L}")
        return self._handed_over(self._lazy.step(self._point(x), float(L)))

    @cached_property
    def _terms(self) -> tuple[Objective, Objective | None]:
        return split(self._objective)

    @cached_property
    def _smooth(self) -> ArrayOracle:
        return self if self._terms[0] is self._objective else self._on(self._terms[0])

    @cached_property
    def _simple(self) -> SimpleTerm | None:
        if (term := self._terms[1]) is None:
            return None
        oracle = self._on(term)
        return SimpleTerm(
            lambda x, step: oracle._call("prox", x.shape, x.copy(), step), term.separable
        )

    @cached_property
    def _lazy(self) -> LazySolver:
        curvature = self._curvature if self._terms[0]._has_curvature else None
        return LazySolver(self._smooth_grad, curvature, self._simple)

    def _smooth_grad(self, x: Floats) -> Floats:
        return np.asarray(self._smooth.grad(x))

    def _curvature(self, x: Floats) -> Curvature:
        first, self._record.first_curvature = self._record.first_curvature, None
        if first is not None and first[0] is self._objective and np.array_equal(x, first[0].x0):
            return first[1]
        return curvature_at(self._terms[0], x, self._count)

    def _handed_over(self, step: TensorStep) -> TensorStep:
        if (used := step._subgradient) is not None:
            self._memory["landing"].pop(step.point.tobytes(), None)
            self._remember("landing", step.point, lambda _: used)
        return replace(step, point=self._answer(step.point))
