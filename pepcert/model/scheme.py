"""A fixed-step gradient method as its step matrix."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Constant, Number, exact, to_fraction, to_text
from pepcert.model.containers import as_lists
from pepcert.model.oracle import Oracle
from pepcert.model.tracing import Method, trace
from pepcert.saving import write_atomically

_ZERO = Fraction(0)
TABLE_FORMAT = "pepcert-steps/1"
Matrix = tuple[tuple[Fraction, ...], ...]


@dataclass(frozen=True, init=False, repr=False)
class Scheme:
    """The method x_{k+1} = x_k - (1/L) sum_{j <= k} steps[k][j] grad f(x_j).

    Row k of `steps` has k + 1 entries; a square matrix with zeros above the diagonal will do too.
    A Scheme is itself a method, to be certified or run.
    """

    steps: Matrix

    def __init__(self, steps: Iterable[Iterable[Number]]) -> None:
        object.__setattr__(self, "steps", _lower_triangle(as_lists(steps)))

    @classmethod
    def from_totals(cls, totals: Iterable[Iterable[Number]]) -> Scheme:
        """The method x_{k+1} = x_0 - (1/L) sum_{j <= k} totals[k][j] grad f(x_j)."""
        rows = _lower_triangle(as_lists(totals))
        return cls(
            [now - before for now, before in zip(row, (*previous, Fraction(0)), strict=True)]
            for row, previous in zip(rows, ((), *rows), strict=False)
        )

    @classmethod
    def from_method(
        cls,
        method: Method,
        function_class: FunctionClass,
        n: int,
        *,
        params: Mapping[str, Any] | None = None,
    ) -> Scheme:
        """The step matrix of a gradient method: x_k are the points where it takes gradients.

        The last row gives the method's output.
        """
        if isinstance(function_class, FunctionClass) and function_class._rigid:
            raise InputError("with mu = L the gradients are dependent, so steps are not unique")
        traced = trace(method, function_class, n, params)
        f = traced.function
        if len(function_class._parts) > 1 or function_class._is_operator:
            raise InputError("a step matrix is for one function, not a sum or an operator")
        if f._backward_steps:
            raise InputError("a method with proximal steps has no step matrix")
        if len(traced.paths) > 1:
            raise InputError("a method with random choices has no step matrix")
        output = f._known_at(traced.paths[0].output)
        (member,) = f._terms
        if traced.model._assumptions or len(f._space.unknown_vectors) != len(member.answers) + 1:
            raise InputError("a method with inner points, noise or hypotheses has no step matrix")
        traced.model.maximize(output.f)
        statement = traced.model._freeze().statement
        vectors = statement.expand_in_unknowns()
        samples = statement.functions[0].samples
        last = samples[member.answers.index(member.known_at(output.x))]
        # The unknowns are x*, x_0 and then the gradients in order of use.
        points = [vectors[sample.point] for sample in samples[1:]]
        if last is not samples[-1]:
            points.append(vectors[last.point])
        if any(point[1] != 1 for point in points):
            raise InputError("the method depends on where the origin is, so it has no step matrix")
        L = exact(f.L)
        return cls.from_totals(
            [to_fraction(-L * point[2 + j]) for j in range(k)]
            for k, point in enumerate(points[1:], start=1)
        )

    @property
    def totals(self) -> Matrix:
        """The steps summed from x_0, as `from_totals` takes them."""
        rows: list[tuple[Fraction, ...]] = [()]
        for row in self.steps:
            rows.append(
                tuple(h + before for h, before in zip(row, (*rows[-1], Fraction(0)), strict=True))
            )
        return tuple(rows[1:])

    @property
    def schedule(self) -> tuple[Fraction, ...] | None:
        """The diagonal, if each step is along the newest gradient alone."""
        return None if any(any(r[:-1]) for r in self.steps) else tuple(r[-1] for r in self.steps)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a step table, in text. Its first line says how to read it."""
        if not os.fspath(path).lower().endswith((".csv", ".txt")):
            raise InputError(f"a step table is saved as .csv or .txt, not as {os.fspath(path)}")
        rows = (",".join(to_text(exact(h)) for h in row) for row in self.steps)
        write_atomically(path, "\n".join([f"# {TABLE_FORMAT} increments", *rows, ""]))

    def __repr__(self) -> str:
        """The steps to six digits. `steps` and `save` have them exactly."""
        title = f"Scheme of {len(self)} step{'s' * (len(self) != 1)}, in units of 1/L"
        if (schedule := self.schedule) is not None:
            return f"{title}, along the newest gradient: {', '.join(map(_short, schedule))}"
        rows = [["", *(f"g_{j}" for j in range(len(self)))]]
        rows += ([f"x_{k}", *map(_short, row)] for k, row in enumerate(self.steps, 1))
        lines = ("".join(f"{cell:<11} " for cell in row[1:]).rstrip() for row in rows)
        table = (f"{row[0]:<6}{line}" for row, line in zip(rows, lines, strict=True))
        return "\n".join([f"{title}. Each point is the one before, less its row:", *table])

    def __len__(self) -> int:
        return len(self.steps)

    def __call__(self, f: Oracle, x0: Any, n: int) -> Iterator[Any]:
        if n > len(self):
            raise InputError(f"n = {n}, but the scheme has only {len(self)} steps")
        x, gradients = x0, []
        for row in self.steps[:n]:
            gradients.append(f.grad(x))
            x = x - sum(Constant(h) * g for h, g in zip(row, gradients, strict=True) if h) / f.L
            yield x


def _short(step: Fraction) -> str:
    return f"{float(step):.6g}" if abs(step) < 1e300 else "huge"


def _lower_triangle(matrix: Iterable[Iterable[Number]]) -> Matrix:
    rows = []
    for k, row in enumerate(matrix, start=1):
        if isinstance(row, str) or not isinstance(row, Iterable):
            raise InputError(f"row {k} of a step matrix must be a list of numbers, got {row!r:.40}")
        name = f"row {k} of the step matrix"
        entries = [_ZERO if type(h) is int and not h else to_fraction(exact(h, name)) for h in row]
        if len(entries) < k:
            raise InputError(f"row {k} of the step matrix needs {k} entries, got {len(entries)}")
        if any(entries[k:]):
            raise InputError(f"row {k} of the step matrix uses a gradient that comes later")
        rows.append(tuple(entries[:k]))
    return tuple(rows)
