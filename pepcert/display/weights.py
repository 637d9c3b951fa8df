"""A proof's weights as a table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from flint import fmpq

from pepcert.display.tables import aligned, html_table, markdown_table, markdown_text
from pepcert.exact.numbers import to_float
from pepcert.exact.statement import Instance, Statement
from pepcert.proof.claim import Claim

#: A weight is noise if it is this far below the others at its points. From one point to the next,
#: true weights may fall by the second factor, as in a fast linear rate.
_NOISE, _FALL = fmpq(1, 10**4), fmpq(1, 1000)


class Weights(list[dict[str, Any]]):
    """Rows that `pandas.DataFrame` takes: function, condition, first, second and weight."""

    def __repr__(self) -> str:
        return aligned(self._table())

    def _repr_html_(self) -> str:
        return html_table(self._table())

    def _markdown(self) -> str:
        return markdown_table([list(map(markdown_text, row)) for row in self._table()])

    def _table(self) -> list[list[str]]:
        def cell(value: Any) -> str:
            return f"{value:.6g}" if isinstance(value, float) else str(value or "")

        heading = list(self[0]) if self else ["no condition of a class is used"]
        return [heading, *(list(map(cell, row.values())) for row in self)]


def weight_row(function: str, condition: str, points: list[str], weight: Any) -> dict[str, Any]:
    """Of three points the last is left out: it is the minimizer, or the first point."""
    first, second, *_ = *points, None
    return {
        "function": function,
        "condition": condition,
        "first": first,
        "second": second,
        "weight": weight,
    }


def weights_of(claim: Claim | None, *, with_noise: bool = False) -> Weights:
    if claim is None or claim.multipliers is None:
        return Weights()
    statement, weights, rows = claim.statement, claim.multipliers.conditions, Weights()
    for key in sorted(weights if with_noise else _telling(statement, dict(weights))):
        function = statement.functions[key.function]
        points = [statement.vectors[function.samples[k].point].name for k in key.samples]
        rows.append(weight_row(function.name, key.condition, points, to_float(weights[key])))
    return rows


def _telling(statement: Statement, weights: dict[Instance, fmpq]) -> Iterator[Instance]:
    units: dict[tuple[int, str], fmpq] = {}
    for j, function in enumerate(statement.functions):
        slope = function.function_class._curvatures()[1] or fmpq(1)
        for name, condition in function.conditions.items():
            products = (
                abs(c) * slope ** (a % 2 + b % 2) for (a, b), c in condition.entries.items()
            )
            units[j, name] = max(products, default=slope)
    sizes = {key: abs(weight) * units[key[:2]] for key, weight in weights.items()}
    largest: dict[tuple[int, int], fmpq] = defaultdict(fmpq)
    for key, size in sizes.items():
        for k in key.samples[:2]:
            largest[key.function, k] = max(largest[key.function, k], size)
    for j, function in enumerate(statement.functions):
        for step in (1, -1):
            for k in range(1, len(function.samples))[::step]:
                largest[j, k] = max(largest[j, k], _FALL * largest[j, k - step] * int(k > step))
    for key, size in sizes.items():
        if size > _NOISE * min(largest[key.function, k] for k in key.samples[:2]):
            yield key
