"""PEPit's primitive steps, with its arguments and its returned tuples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pepcert.compat.pepit.expressions import Expression, Point
from pepcert.compat.pepit.function import Function
from pepcert.compat.pepit.samples import Triplet
from pepcert.errors import unknown_name
from pepcert.exact.numbers import constant, exact
from pepcert.model.function import LINE_SEARCH, NOT_CONVEX
from pepcert.model.operator import Operator


def _is_known_by_stationarity(f: Function, step: Any = None) -> None:
    """PEPit knows a minimizer as a stationary point, which is all of it in a convex problem."""
    pep, inner = f._with()
    least = inner._known_curvature()
    is_convex = inner._is_convex or (step and least is not None and 1 + exact(step) * least >= 0)
    if not (is_convex or isinstance(inner, Operator)):
        pep.problem._relax(NOT_CONVEX)


def proximal_step(x0: Point, f: Function, gamma: Any) -> Triplet:
    pep, inner = f._with(x0)
    if not gamma:
        return x0, *f.oracle(x0)
    _is_known_by_stationarity(f, gamma)
    return f._listed(inner._backward_afresh(x0._in(pep), gamma))


def shifted_optimization_step(dir: Point, f: Function) -> Triplet:
    pep, _ = f._with(dir)
    _is_known_by_stationarity(f)
    return f._imposed(pep.problem.point(), dir._in(pep))


def linear_optimization_step(dir: Point, ind: Function) -> Triplet:
    return shifted_optimization_step(-dir, ind)


def bregman_gradient_step(gx0: Point, sx0: Point, mirror_map: Function, gamma: Any) -> Triplet:
    return shifted_optimization_step(sx0 - gamma * gx0, mirror_map)


def bregman_proximal_step(
    sx0: Point, mirror_map: Function, min_function: Function, gamma: Any
) -> tuple[Point, Point, Expression, Point, Expression]:
    pep, _ = mirror_map._with(sx0)
    _is_known_by_stationarity(mirror_map + gamma * min_function)
    gx, fx = min_function.oracle(x := _new_point(min_function))
    return *mirror_map._imposed(x._in(pep), (sx0 - gamma * gx)._in(pep)), gx, fx


def _new_point(f: Function, name: str | None = None) -> Point:
    """One in the domain of f."""
    pep, inner = f._with()
    return Point._of(pep, inner._admit(pep.problem.point()), name)


def exact_linesearch_step(
    x0: Point, f: Function, directions: Iterable[Point], name: str = "new_x"
) -> Triplet:
    f._problem_of(x0).problem._relax(LINE_SEARCH)
    g, value = f.oracle(x := _new_point(f, name))
    for direction in (x - x0, *directions):
        f.add_constraint(g * direction == 0)
    return x, g, value


def inexact_gradient_step(
    x0: Point, f: Function, gamma: Any, epsilon: Any, notion: str = "absolute"
) -> Triplet:
    if notion not in ("absolute", "relative"):
        raise unknown_name("notion", notion, ("absolute", "relative"))
    pep, (g, value), size = f._problem_of(x0), f.oracle(x0), constant(epsilon, "epsilon")
    if size:
        error = Point._of(pep, pep.problem.direction())
        f.add_constraint(error**2 <= size**2 * (1 if notion == "absolute" else g**2))
        g = g + error
    return x0 - gamma * g, g, value


def epsilon_subgradient_step(
    x0: Point, f: Function, gamma: Any
) -> tuple[Point, Point, Expression, Expression]:
    pep = f._problem_of(x0)
    g, epsilon = Point._of(pep, pep.problem.direction()), Expression()
    y, _, there = shifted_optimization_step(g, f)
    f.add_constraint(f(x0) - there - g * (x0 - y) <= epsilon)
    return x0 - gamma * g, g, f(x0), epsilon


def inexact_proximal_step(
    x0: Point, f: Function, gamma: Any, opt: str = "PD_gapII"
) -> tuple[Any, ...]:
    """Returns (x, gx, fx, w, v, fw, epsilon), where v is a subgradient at w."""
    if opt not in (known := ("PD_gapI", "PD_gapII", "PD_gapIII")):
        raise unknown_name("option", opt, known)
    pep, inner = f._with(x0)
    space, start = pep.problem._space, x0._in(pep)
    dual = space.vector(is_point=False)
    error = space.zero() if opt == "PD_gapIII" else space.vector(is_point=False)
    point = start - gamma * dual + error
    _is_known_by_stationarity(f)
    w, v, fw = f._imposed(point if opt == "PD_gapII" else pep.problem.point(), dual)
    x, gx, fx = (
        (w, v, fw) if opt == "PD_gapII" else f._listed(inner._ask(inner._admit(point), afresh=True))
    )
    gap, epsilon = Expression._of(pep, error**2 / 2), Expression()
    if opt != "PD_gapII":
        gap += gamma * (fx - fw - v * (x - w))
    f.add_constraint(gap <= epsilon)
    return x, gx, fx, w, v, fw, epsilon
