"""The exact check of multipliers that are formulas. It is trusted, and SymPy with it."""

from __future__ import annotations

from collections.abc import Mapping

import sympy

from pepcert.errors import unknown_name
from pepcert.proof.evidence import RejectedError
from pepcert.symbolic.expressions import Key, Traced, split
from pepcert.symbolic.ranges import Cell, Expr, Range, cells, sign


def check(traced: Traced, ranges: list[Range], multipliers: Mapping[Key, Expr]) -> None:
    """Raise RejectedError unless right - left - sum m slack is a sum of squares throughout."""
    for key in multipliers.keys() - traced.slacks.keys() - traced.aliases.keys():
        raise unknown_name("inequality", key, map(repr, traced.slacks))
    slacks = [traced.slacks[traced.aliases.get(key, key)] for key in multipliers]
    for expression in (traced.left, traced.right, *slacks):
        split(traced, expression)
    weights = {key: traced.space.coefficient(m) for key, m in multipliers.items()}
    used = sum(m * slack for m, slack in zip(weights.values(), slacks, strict=True))
    constant, values, products = split(traced, traced.right - traced.left - used)
    if any(sympy.cancel(value) != 0 for value in values):
        raise RejectedError("the function values do not cancel")
    signed = {f"the multiplier of {key!r}": m for key, m in weights.items()}
    signed |= {f"mu = {mu}": mu for mu in traced.space.nonnegative}
    signed["the remainder's constant"] = constant
    for cell in cells(ranges):
        where = f" where {' and '.join(cell.fixed)}" if cell.fixed else " over the range"
        for expression in (*traced.space.coefficients, traced.left, traced.right, *slacks):
            if not cell.is_defined(expression):
                raise RejectedError(f"a coefficient may divide by zero{where}")
        for expression in traced.space.positive:
            if sign(cell.at(expression), strictly=True) != 1:
                raise RejectedError(f"{expression} is not shown to be positive{where}")
        for what, expression in signed.items():
            if sign(cell.at(expression), strictly=False) not in (0, 1):
                raise RejectedError(f"{what} is not shown to be at least 0{where}")
        if not _is_semidefinite(cell, products, traced.space.size):
            raise RejectedError(f"the remainder is not shown to be a sum of squares{where}")


def _is_semidefinite(cell: Cell, products: Mapping[tuple[int, int], Expr], size: int) -> bool:
    """By elimination. Where a pivot happens to vanish, the answer follows by continuity."""
    S = sympy.zeros(size, size)
    for (a, b), coefficient in products.items():
        S[a, b] = S[b, a] = cell.at(coefficient / (1 if a == b else 2))
    for k in range(size):
        if (pivot := sign(S[k, k], strictly=False)) == 1:
            S = (S - S[:, k] * S[k, :] / S[k, k]).applyfunc(sympy.cancel)
        elif pivot != 0 or any(entry != 0 for entry in S[k, :]):
            return False
    return True
