"""A norm given by a matrix, as a change of variables that a method does not notice.

A run uses the norm that is asked for, or else the method's own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import LinearOperator

from pepcert.arrays import Floats
from pepcert.classes.nonsmooth import Convex, Indicator
from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import Sum
from pepcert.model.guarantee import attached
from pepcert.model.oracle import StopRun
from pepcert.runs.curvature import Curvature, cholesky, curvature_at, signs
from pepcert.runs.objective import Objective, Optimum, checked_answer
from pepcert.runs.simple_term import split

NORMS = ("euclidean", "hessian")
# This share of its diagonal is added to the Hessian, which may be singular at x0 and nowhere else.
_RIDGE = 1e-6
_ROUNDS, _PROBES = 6, 6


@dataclass(frozen=True, eq=False, repr=False)
class Norm:
    """|h|^2 = <B h, h> for a positive definite B. Gradients are measured in the dual norm."""

    #: Where B comes from, in words.
    name: str
    # The upper triangular R with B = R^T R; or its diagonal, if that is all there is.
    _factor: Floats
    # What it cost to choose, and the Hessian that this took.
    _calls: Counter[str] = field(default_factory=Counter)
    _first_hessian: Floats | None = None
    _seconds: float = 0

    @property
    def matrix(self) -> Any:
        """B. It is a sparse array if it is diagonal."""
        R = self._factor
        return sparse.diags_array(R * R) if R.ndim == 1 else R.T @ R

    def __call__(self, h: Any) -> float:
        return float(np.linalg.norm(self._times(np.asarray(h, float))))

    def __repr__(self) -> str:
        return f"<Norm of {self.name}>"

    def _times(self, v: Floats, *, transposed: bool = False) -> Floats:
        R = self._factor
        return R * v if R.ndim == 1 else np.asarray(blas.dtrmv(R, v, trans=int(transposed)))

    def _divide(self, v: Floats, *, transposed: bool = False) -> Floats:
        R = self._factor
        return v / R if R.ndim == 1 else np.asarray(blas.dtrsv(R, v, trans=int(transposed)))

    def _hessian(self, H: Any) -> Any:
        """R^-T H R^-1, in the form that H has."""
        R = self._factor
        if isinstance(H, LinearOperator):
            return LinearOperator(
                H.shape,
                lambda h: self._divide(H @ self._divide(h.ravel()), transposed=True),
                dtype=float,
            )
        if R.ndim == 1 and sparse.issparse(H):
            return sparse.diags_array(1 / R) @ H @ sparse.diags_array(1 / R)
        H = checked_answer(H, "hessian", (len(R), len(R)))
        if R.ndim == 1:
            return H / R / R[:, None]
        upper = np.triu(lapack.dsygst(H.T, R, overwrite_a=True)[0])
        return upper + np.triu(upper, 1).T


class Variables:
    """z = R x, in which the norm is Euclidean."""

    def __init__(self, norm: Norm, original: Objective) -> None:
        self.norm, self._original, self._z0 = norm, original, norm._times(original.x0)

    def point(self, z: Floats) -> Floats:
        return self._original.x0.copy() if np.array_equal(z, self._z0) else self.norm._divide(z)

    def gradient(self, g: Floats) -> Floats:
        return self.norm._times(g, transposed=True)

    @cached_property
    def objective(self) -> Objective:
        """Its constants were for the Euclidean norm, so of its class only convexity is left."""
        return self._changed(self._original)

    def _changed(self, f: Objective) -> Objective:
        norm, x = self.norm, self.point

        def derivative(name: str) -> Callable[..., Floats] | None:
            if (function := getattr(f, name)) is None:
                return None
            return lambda z, *h: norm._divide(
                checked_answer(function(x(z), *map(norm._divide, h)), name, z.shape),
                transposed=True,
            )

        def prox(z: Floats, step: Any) -> Floats:
            assert f.prox is not None
            return norm._times(checked_answer(f.prox(x(z), step / R**2), "prox", z.shape))

        R, parts, hessian = norm._factor, tuple(map(self._changed, f.parts)), f.hessian
        cls = f.function_class and (
            Sum(*(part.function_class or Convex() for part in parts))
            if parts
            else Indicator()
            if isinstance(f.function_class, Indicator)
            else Convex()
        )
        changed = Objective(
            lambda z: f.value(x(z)),
            derivative("grad"),  # type: ignore[arg-type]
            self._z0,
            function_class=cls,
            optimum=f.optimum and self._optimum(f.optimum),
            hessian=hessian and (lambda z: norm._hessian(hessian(x(z)))),
            hessian_product=derivative("hessian_product"),
            third=derivative("third"),
            name=f.name,
            parts=parts,
        )
        if f.prox is not None and f.separable and R.ndim == 1:
            return replace(changed, prox=prox, separable=True)
        return changed

    def _optimum(self, optimum: Optimum) -> Optimum:
        R = self.norm._factor
        stretch = float(R.max() if R.ndim == 1 else np.linalg.norm(R))
        return replace(
            optimum,
            point=self.norm._times(optimum.point),
            distance_error=stretch * optimum.distance_error,
        )


def choose_norm(asked: Any, method: object, objective: Objective) -> Norm | None:
    """None is the Euclidean norm. A method's own choice gives way to it where it must."""
    is_own = asked is None
    asked = attached(method, "_norm", "euclidean") if is_own else asked
    if isinstance(asked, str) and asked not in NORMS:
        raise unknown_name("norm", asked, NORMS)
    if isinstance(asked, str) and asked == "euclidean":
        return None
    obstacle = _obstacle(objective, needs_hessian=isinstance(asked, str))
    if obstacle is None:
        try:
            return _from_hessian(objective) if isinstance(asked, str) else _given(asked, objective)
        except StopRun as stop:
            obstacle = f"at x0 {stop}"
    if is_own:
        return None
    raise InputError(f"{objective.name!r} cannot be run in that norm: {obstacle}")


def _obstacle(objective: Objective, *, needs_hessian: bool) -> str | None:
    cls, (smooth, simple) = objective.function_class, split(objective)
    if cls is not None and (cls._is_operator or not all(c._is_convex for c in cls._parts)):
        return "only a convex function stays in its class when the norm changes"
    if objective.mirror or objective.network or objective.composition:
        return "its mirror map, network or matrix is tied to the Euclidean norm"
    if needs_hessian and not smooth._has_curvature:
        return "it has neither `hessian` nor `hessian_product`"
    if simple is not None and not simple.separable:
        return "the proximal map of its simple term is not marked `separable`"
    return None


def _given(matrix: Any, objective: Objective) -> Norm:
    size = len(objective.x0)
    try:
        is_diagonal = sparse.issparse(matrix) and matrix.nnz <= np.count_nonzero(matrix.diagonal())
        B = matrix.diagonal() if is_diagonal else matrix
        B = np.array(B.toarray() if sparse.issparse(B) else B, float)
    except (TypeError, ValueError):
        raise InputError(f"a norm is a name or a matrix, got {matrix!r:.40}") from None
    if B.shape not in ((size,), (size, size)) or not np.isfinite(B).all():
        raise InputError(
            f"a norm needs a finite matrix of order {size}, or its diagonal; got shape {B.shape}"
        )
    if B.ndim == 2 and np.count_nonzero(B) == np.count_nonzero(B.diagonal()):
        B = B.diagonal()
    if B.ndim == 1 and (B > 0).all():
        return Norm("the diagonal matrix that was given", np.sqrt(B))
    if B.ndim == 2:
        units = np.sqrt(abs(B.diagonal()))
        factor, failed = lapack.dpotrf(B, clean=True)
        if not failed and (abs(B - B.T) <= 1e-12 * np.outer(units, units)).all():
            if split(objective)[1] is not None:
                raise InputError("with a simple term, the matrix of the norm must be diagonal")
            return Norm("the matrix that was given", factor)
    raise InputError("the matrix of a norm must be symmetric and positive definite")


def _from_hessian(objective: Objective) -> Norm:
    (smooth, simple), x0, calls = split(objective), objective.x0.copy(), Counter[str]()

    def value(x: Floats) -> float:
        calls.update(["value"])
        return float(checked_answer(smooth.value(x), "value", ()))

    H = curvature_at(smooth, x0, lambda kind: calls.update([kind]))
    own = _estimated_diagonal(H, len(x0)) if H.matrix is None else H.matrix.diagonal().clip(0)
    calls.update(["grad"])
    g = checked_answer(smooth.grad(x0.copy()), "grad", x0.shape)
    # Where f is flat at x0, a move that can gain all there is to gain should have length about 1.
    gain = _gain(value, x0, -g / np.where(own > 0, own, own.max() or 1))
    diagonal = np.maximum(own, g * g / gain if gain else 0)
    diagonal[diagonal == 0] = diagonal.max() or 1
    if not np.isfinite(diagonal).all():
        raise StopRun("the gradient is not finite")
    if H.matrix is not None and simple is None:
        factor = cholesky(H.matrix, diagonal * (1 + _RIDGE) - own)
        return Norm("the Hessian at x_0, with its diagonal raised", factor, calls, H.matrix)
    if simple is None:
        return Norm("an estimate of the diagonal of the Hessian at x_0", np.sqrt(diagonal), calls)
    # With powers of 2, a point on the boundary of a box is mapped exactly.
    name = "the diagonal of the Hessian at x_0, rounded to powers of 4"
    return Norm(name, 2 ** np.round(np.log2(diagonal) / 2), calls, H.matrix)


def _gain(value: Callable[[Floats], float], x: Floats, direction: Floats) -> float:
    """About the most that f falls along the direction; 0 if rounding hides that."""
    first = value(x.copy())

    def gain(step: float) -> float:
        y = x + step * direction
        found = first - value(y) if np.isfinite(y).all() else -np.inf
        return found if np.isfinite(found) else -np.inf

    step, best = 1.0, gain(1.0)
    for factor in (4, 1 / 4):
        for _ in range(300):
            if not ((trial := gain(step * factor)) > best or (factor < 1 and best < 0)):
                break
            step, best = step * factor, trial
    return best if best > 1e-12 * abs(first) else 0


def _estimated_diagonal(H: Curvature, size: int) -> Floats:
    """The D for which the rows of D^(-1/2) H D^(-1/2) have length about 1, from random products."""
    units = np.ones(size)
    for turn in range(_ROUNDS):
        probes = (signs(size, turn * _PROBES + k) for k in range(_PROBES))
        rows = np.sqrt(np.mean([(H.times(u / units) / units) ** 2 for u in probes], axis=0))
        units *= np.sqrt(np.where(rows > 0, rows, 1))
    return np.where(rows > 0, units**2, 0)
