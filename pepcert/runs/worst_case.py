"""The function that interpolates a witness, on arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pepcert.arrays import Floats
from pepcert.errors import InputError
from pepcert.exact.function_class import Sum
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Coordinates, SampledFunction, Statement, evaluate
from pepcert.model.problem import only_necessary
from pepcert.proof.evidence import Witness
from pepcert.runs.interpolant import Table, through

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Axes:
    """Coordinates in which a witness's inner product is the usual one."""

    def __init__(self, witness: Witness) -> None:
        self._dimension, self._change = witness.dimension, None
        if witness.metric is not None:
            metric = np.array([list(map(to_float, row)) for row in witness.metric])
            norms = np.sqrt(metric.diagonal())
            units = np.where(norms > 0, norms, 1)
            lengths, axes = np.linalg.eigh((metric + metric.T) / 2 / np.outer(units, units))
            self._change = norms, axes * np.sqrt(lengths.clip(0)), axes.T

    def arrays(self, vectors: Sequence[Coordinates]) -> Floats:
        d = self._dimension
        arrays = np.array([[to_float(v[k]) for k in range(d)] for v in vectors]).reshape(-1, d)
        if self._change is None:
            return arrays
        norms, stretched, back = self._change
        return np.asarray((arrays * norms) @ stretched @ back)


class WorstCase:
    """A member of the class that attains the lower bound.

    It is an oracle like any other: `method(worst, worst.x0, n)` runs the method on it.
    """

    def __init__(
        self, statement: Statement, witness: Witness, functions: Sequence[SampledFunction]
    ) -> None:
        self.dimension = witness.dimension
        classes = [function.function_class for function in functions]
        self._class = classes[0] if len(classes) == 1 else Sum(*classes)
        vectors = witness.expand(statement)
        axes = Axes(witness)
        images, arrays = witness.images(vectors), axes.arrays(vectors)
        self._named: dict[str, Floats] = {
            v.name: x for v, x in zip(statement.vectors, arrays, strict=True)
        }
        minimizer = functions[0].minimizer if len(functions) == 1 else None
        self._solution = statement.vectors[minimizer.point].name if minimizer else "x*"
        self._names = [function.name for function in functions]
        sampled = {sample.point for function in functions for sample in function.samples}
        #: The points at which it was asked, in order.
        self._visited = [statement.vectors[k].name for k in sorted(sampled)]
        self._tables = [
            through(
                f.function_class,
                arrays[[s.point for s in samples]],
                axes.arrays([s.pair(vectors)[1] for s in samples]),
                np.array(
                    [to_float(evaluate(s.value, vectors, witness.values, images)) for s in samples]
                ),
            )
            for f in functions
            for samples in [[s for s in f.samples if not s.is_adjoint]]
        ]
        # Conditions that are only necessary are no matter once a member has been built.
        own = {only_necessary(f.function_class) for f in functions if f.function_class._is_operator}
        is_built = self.is_global and len(functions) == len(statement.functions)
        is_built &= all(f.function_class.tight or f.function_class._is_operator for f in functions)
        self._is_member = not statement.is_relaxed or (is_built and own >= {*statement.relaxations})
        #: The terms of a sum.
        self.parts = (
            (self,)
            if len(functions) == 1
            else tuple(WorstCase(statement, witness, [f]) for f in functions)
        )

    @property
    def is_global(self) -> bool:
        """Whether it is defined everywhere. If not, it answers at the witness's points only."""
        return all(table.is_global for table in self._tables)

    @property
    def L(self) -> float:
        return float(self._class._constant("L"))

    @property
    def mu(self) -> float:
        return float(self._class._constant("mu"))

    @property
    def vectors(self) -> Mapping[str, Floats]:
        """The witness's points and gradients, under the names that the theorem gives them."""
        return MappingProxyType({name: vector.copy() for name, vector in self._named.items()})

    @property
    def x0(self) -> Floats:
        """The starting point."""
        if "x_0" not in self._named:
            raise InputError("the problem has no point named x_0; look in `vectors`")
        return self._named["x_0"].copy()

    @property
    def minimizer(self) -> Floats:
        if self._solution not in self._named:
            raise InputError("the problem does not assume that this function has a minimizer")
        return self._named[self._solution].copy()

    @property
    def minimum(self) -> float:
        return float(self.value(self.minimizer))

    def value(self, x: ArrayLike) -> float | Floats:
        """f at a point, or at each point along the last axis."""
        values = self._along(x, lambda point: sum(table.at(point)[0] for table in self._tables))
        return float(values) if values.ndim == 0 else values

    def grad(self, x: ArrayLike) -> Floats:
        """The gradient. At a kink where the witness has a subgradient, it is that one."""
        return self._along(x, lambda point: sum(table.at(point)[1] for table in self._tables))

    def __call__(self, x: ArrayLike) -> float | Floats:
        return self.grad(x) if self._class._is_operator else self.value(x)

    def prox(self, x: ArrayLike, step: float = 1) -> Floats:
        """The minimizer over y of f(y) + |y - x|^2 / (2 step); for an operator, the resolvent."""
        step = float(step)
        if step < 0 or 1 + step * to_float(self._class._curvatures()[0]) <= 0:
            raise InputError("the step of prox must be at least 0, and below 1/L if f is nonconvex")
        if step == 0:
            return self._along(x, np.copy)
        table = self._tables[0] if len(self._tables) == 1 else Table.of_sum(self._tables)
        return self._along(x, lambda point: table.prox(point, step))

    resolvent = project = prox

    def linear_minimizer(self, direction: ArrayLike) -> Floats:
        """The witness's minimizer of <direction, x> over the set."""
        return self._along(direction, lambda d: self._tables[0].point_with_gradient(-d))

    def plot(self) -> Figure:
        """A matplotlib figure of the function or operator, with the method's points on it.

        Past two dimensions it shows the plane that lies nearest to those points.
        """
        from pepcert.runs.drawing import draw

        return draw(self)

    def __repr__(self) -> str:
        return f"<worst case on R^{self.dimension} in {self._class!r}>"

    def _along(self, x: ArrayLike, compute: Callable[[Floats], Any]) -> Floats:
        points = np.atleast_1d(np.asarray(x, float))
        if points.shape[-1] != self.dimension:
            raise InputError(
                f"this function takes points with {self.dimension} coordinates along the last "
                f"axis, got shape {points.shape}"
            )
        return np.apply_along_axis(compute, -1, points)
