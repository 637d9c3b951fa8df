"""A recursion with momentum: fitting formulas to its coefficients, and writing it as Python."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from pepcert.arrays import Floats, Mask
from pepcert.designs.search import Layout
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import exact, to_text
from pepcert.model.stepwise import stepwise
from pepcert.model.tracing import Method
from pepcert.theorems.fitting import quotient

#: By its coefficient's name, what may be added to z, the plain step from x, to give the next x.
#: The step before led from `previous` to y, and `anchor` is x_0.
TERMS = {"a": "z - y", "b": "z - x", "c": "y - previous", "d": "anchor - z"}
#: Where the worst case is smooth in a coefficient, the search leaves it only this exact.
_TOLERANCE = 1e-3
_K, _N, _THETA, _NEXT = sympy.symbols("k n theta following")
_IN_K, _IN_THETA = (1, _K, _K**2), (1, _THETA, _NEXT)
_IN_N = (*_IN_K, _N, _K * _N, _N**2), *((1, _K, _N, m**0.5, m**1.5) for m in (_N, _N + 1))


def unrolled(coefficients: Floats) -> list[Floats]:
    """Each step's terms, its z and its next x, from x_0 and in the moves z - x of the steps."""
    x = y = previous = np.zeros(len(coefficients))
    steps = []
    for row, move in zip(coefficients, np.eye(len(x)), strict=True):
        z = x + move
        terms = np.array([z - y, move, y - previous, -z])
        x, y, previous = z + row @ terms, z, x
        steps.append((terms, z, x))
    return [*map(np.array, zip(*steps, strict=True))]


@dataclass(frozen=True)
class Recursion:
    #: Python expressions by name, in order: the next theta if there is one, and the coefficients.
    formulas: Mapping[str, str]
    is_for_every_n: bool = True

    @classmethod
    def listed(cls, steps: Floats) -> Recursion:
        columns = zip(TERMS, (steps.T.round(10) + 0).tolist(), strict=True)
        return cls({name: f"{column}[k]" for name, column in columns if any(column)}, False)

    def coefficients(self, n: int) -> Floats:
        rows, names = [], dict[str, Any](dict.fromkeys(TERMS, 0), following=1, n=n)
        for k in range(n):
            names.update(k=k, last=k == n - 1, theta=names["following"])
            for name, text in self.formulas.items():
                names[name] = eval(text, names)
            rows.append([names[name] for name in TERMS])
        return np.array(rows, float)

    def source(self, cls: FunctionClass, layout: Layout) -> str:
        """A function `designed`, for `stepwise`."""
        output = "y" if layout.calls[-1][1] == "prox" else "x"
        added = [f"{name} * ({term})" for name, term in TERMS.items() if name in self.formulas]
        used = compile(f"({', '.join([*self.formulas.values(), *added])})", "", "eval").co_names
        updates = {"x": " + ".join(["z", *added]), "y": "z", "previous": "x", "anchor": "anchor"}
        state = [name for name in dict.fromkeys([output, *updates]) if name in (output, "x", *used)]
        returned = [updates[name] for name in state]
        if "following" in self.formulas:
            state, returned = [*state, "theta=1"], [*returned, "following"]
        clock = [name for name in ("k", "n", "last") if name in used]
        lines = [
            f"def designed({', '.join(['f', *state, *(['*', *clock] if clock else [])])}):",
            *(f"    {name} = {text}" for name, text in self.formulas.items()),
            f"    z = {_plain_step(cls, layout)}",
            f"    return {', '.join(returned)}",
        ]
        return "\n".join(lines)


def _plain_step(cls: FunctionClass, layout: Layout) -> str:
    (index, kind), *later = layout.step_calls
    f, unit = f"f.parts[{index}]" if later else "f", exact(layout.unit)
    L = f"{f}.L" if cls._parts[index]._constants().get("L") == unit else f"({to_text(unit)})"
    step = {
        "grad": f"x - {f}.grad(x) / {L}",
        "output": f"x - {f}(x) / {L}",
        "residual": "f(x)",
        "prox": f"f.prox(x, 1 / {L})",
    }[kind]
    return (f"f.parts[{1 - index}].prox({step}, 1 / {L})" if later else step).replace(" / (1)", "")


def loaded(source: str) -> Method:
    """For a source that `Recursion` wrote, and so has no text of a user's in it."""
    exec(source, names := dict[str, Any]())
    return stepwise(names["designed"])


def fitted_recursions(tables: Sequence[Floats]) -> Iterator[Recursion]:
    """Formulas that might give these coefficients for n = 1, 2, ...; the fewest terms first."""
    k = np.concatenate([np.arange(len(table)) for table in tables])
    n = np.concatenate([np.full(len(table), m) for m, table in enumerate(tables, start=1)])
    steps = [step for t in tables if len(t) for step in zip(unrolled(t)[0], t, strict=True)]
    for names in (each for size in (1, 2, 3) for each in itertools.combinations(TERMS, size)):
        rows = [_rewritten(row @ terms, terms[np.isin([*TERMS], names)]) for terms, row in steps]
        if any(row is None for row in rows):
            continue
        # The first steps have too few gradients to tell several terms apart.
        is_fitted, is_last = k >= max(len(names) - 1, 1), k == n - 1
        parts = is_fitted, is_fitted & is_last, is_fitted & ~is_last
        for points, wanted in _forms(dict(zip(names, np.transpose(rows), strict=True)), k, n):
            formulas = {name: _formula(name, each, points, parts) for name, each in wanted.items()}
            if all(formulas.values()):
                yield Recursion({name: text for name, text in formulas.items() if text != "0"})


def _rewritten(move: Floats, terms: Floats) -> Any:
    """The move's coefficients in these terms alone, or None."""
    # Where two terms are the same, as z - y and z - x are in the first step, the later one is used.
    terms = terms * ~np.triu((terms[:, None] == terms).all(axis=2), 1).any(axis=1)[:, None]
    row = np.linalg.lstsq(terms.T, move, rcond=None)[0]
    return row if abs(row @ terms - move).max() < _TOLERANCE else None


def _forms(columns: Mapping[str, Floats], k: Any, n: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    """The symbols' values; and by name, the values to fit with the terms above and below a line."""

    def in_terms(terms: Sequence[Any]) -> dict[str, Any]:
        return {name: (values, terms, terms) for name, values in columns.items()}

    yield {_K: k}, in_terms(_IN_K)
    # Take a coefficient to be theta_k/theta_{k+1}, and seek a quadratic for theta_{k+1}.
    for ratios in (column for column in columns.values() if (column > _TOLERANCE).all()):
        designs = np.split(ratios, np.flatnonzero(k == 0)[1:])
        following = 1 / np.concatenate([*map(np.cumprod, designs)])
        square = following**2, (*_IN_THETA, _THETA**2), [1]
        points = {_THETA: following * ratios, _NEXT: following}
        yield points, {"following": square, **in_terms(_IN_THETA)}
    for terms in _IN_N:
        yield {_K: k, _N: n}, in_terms(terms)


def _formula(name: str, wanted: Any, points: Mapping[Any, Floats], parts: Sequence[Mask]) -> str:
    """One for all steps, or else one for the last step and another for the rest; or no text."""

    def among(steps: Mask) -> str:
        values, tops, bottoms = wanted
        there = {symbol: each[steps] for symbol, each in points.items()}
        if (
            not steps.any()
            or (found := quotient(values[steps], tops, bottoms, there, _TOLERANCE)) is None
        ):
            return ""
        if name != "following":
            return str(found)
        linear = found.diff(_NEXT)
        return f"({linear} + ({sympy.expand(linear**2 + 4 * found.subs(_NEXT, 0))})**0.5)/2"

    if every := among(parts[0]):
        return every
    return (last := among(parts[1])) and (rest := among(parts[2])) and f"{last} if last else {rest}"
