"""The exact checks for a gradient method on quadratics, one eigenvalue at a time.

With Hessian H, every vector of the method is p(H) (x_0 - x*) for a polynomial p. So every
expression is its constant plus the sum, over the eigenvalues t of H, of w_t q(t), where q is a
polynomial and w_t >= 0 is the squared length of x_0 - x* along that eigenspace. A weighted sum of
expressions is therefore at most its constant if its q is nowhere positive on [mu, L].
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flint import fmpq, fmpq_poly, fmpz_poly

from pepcert.classes.structured import Quadratic
from pepcert.errors import RejectedError
from pepcert.exact.forms import Form, Linear
from pepcert.exact.statement import Coordinates, Statement, check_length

_SPARE_HALVINGS = 400


class Spectrum:
    """The polynomials of a statement at `t`: the variable itself, or numbers of any kind."""

    def __init__(self, statement: Statement, t: Any, number: Callable[[fmpq], Any] = fmpq) -> None:
        functions = statement.functions
        if len(functions) != 1 or not isinstance(functions[0].function_class, Quadratic):
            raise RejectedError("a proof by eigenvalues needs one quadratic function")
        if (minimizer := functions[0].minimizer) is None:
            raise RejectedError("a proof by eigenvalues needs a minimizer")
        self._number, self._zero = number, 0 * t
        point_of = {sample.gradient: sample.point for sample in functions[0].samples}
        others = [k for k in statement.unknowns if k != minimizer.point and k not in point_of]
        if len(others) != 1 or minimizer.point not in statement.unknowns:
            raise RejectedError(
                "a proof by eigenvalues needs x*, x_0 and gradients as the unknowns"
            )
        #: Each named vector is `weight x* + p(H) (x_0 - x*)`.
        self.weights: list[fmpq] = []
        self.vectors: list[Any] = []
        for index, vector in enumerate(statement.vectors):
            if vector.definition is not None:
                weight, p = self._combined(vector.definition)
            elif index in (minimizer.point, *others):
                weight, p = fmpq(1), self._zero + int(index != minimizer.point)
            elif point_of[index] < index:
                weight, p = fmpq(0), t * self._from_minimizer(point_of[index])
            else:
                raise RejectedError("a proof by eigenvalues cannot follow a proximal step")
            if isinstance(p, fmpq_poly | fmpq):
                check_length(Coordinates(p))
            self.weights.append(weight)
            self.vectors.append(p)
        self._t = t
        self._points = {sample.value.plain_value: sample.point for sample in functions[0].samples}

    def value(self, index: int) -> Any:
        """An unknown value, less f*."""
        if index not in self._points:
            raise RejectedError("a proof by eigenvalues needs every value to be the function's")
        return self._t * self._from_minimizer(self._points[index]) ** 2 / 2

    def of(self, form: Form) -> Any:
        """The polynomial q of an expression, which must depend on neither x* nor f*."""
        total = sum((self._number(c) * self.value(k) for k, c in form.values.items()), self._zero)
        misses = [sum(form.values.values())]
        for c, *sides in form.products:
            (left_weight, left), (right_weight, right) = map(self._combined, sides)
            total = total + self._number(c) * left * right
            misses += [left_weight, right_weight]
        if any(misses):
            raise RejectedError("a proof by eigenvalues needs expressions that ignore the origin")
        return total

    def _combined(self, linear: Linear) -> tuple[fmpq, Any]:
        weight = sum((c * self.weights[k] for k, c in linear.items()), fmpq(0))
        terms = (self._number(c) * self.vectors[k] for k, c in linear.items())
        return weight, sum(terms, self._zero)

    def _from_minimizer(self, point: int) -> Any:
        if self.weights[point] != 1:
            raise RejectedError("a proof by eigenvalues needs points that are affine combinations")
        return self.vectors[point]


def proved_by_eigenvalues(
    statement: Statement, weighted: Iterable[tuple[fmpq, Form]], breaks: Sequence[fmpq]
) -> fmpq:
    """The bound on a weighted sum. `breaks` only say where to split [mu, L] first."""
    spectrum = Spectrum(statement, fmpq_poly([0, 1]))
    bound, remainder = fmpq(0), fmpq_poly()
    for weight, form in weighted:
        bound += weight * form.constant
        remainder -= weight * spectrum.of(form)
    mu, L = statement.functions[0].function_class._curvatures()
    assert L is not None
    pieces = list(itertools.pairwise([mu, *sorted(t for t in breaks if mu < t < L), L]))
    for _ in range(len(pieces) + _SPARE_HALVINGS):
        low, high = pieces.pop()
        if not _is_plainly_nonnegative(remainder, low, high):
            pieces += [(low, (low + high) / 2), ((low + high) / 2, high)]
        if not pieces:
            return bound
    raise RejectedError("the remainder is not shown to be nonnegative at every eigenvalue")


def _is_plainly_nonnegative(polynomial: fmpq_poly, low: fmpq, high: fmpq) -> bool:
    """Whether no coefficient is negative once [low, high] is mapped to [0, infinity]."""
    on_unit_interval = polynomial(fmpq_poly([low, high - low])).numer()
    on_half_line = fmpz_poly(on_unit_interval.coeffs()[::-1])(fmpz_poly([1, 1]))
    return all(coefficient >= 0 for coefficient in on_half_line.coeffs())


def has_diagonal_hessian(cls: Quadratic, samples: Sequence[Sequence[Coordinates]]) -> bool:
    """Whether the gradients change as the points do, times a curvature for each coordinate."""
    mu, L = cls._curvatures()
    changes = [(x - samples[0][0], g - samples[0][1]) for x, g in samples]
    for k in range(max((v.length() for pair in changes for v in pair), default=0)):
        t = next((dg[k] / dx[k] for dx, dg in changes if dx[k]), mu)
        if not mu <= t <= L or any(dg[k] != t * dx[k] for dx, dg in changes):
            return False
    return True
