"""Divergence on linear maps: its exact check, its file and its statement in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly

from pepcert.errors import InputError, RejectedError
from pepcert.exact.forms import Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_text
from pepcert.proof.blocks import Block
from pepcert.proof.json_layout import lay_out, linear_document
from pepcert.proof.notation import Notation
from pepcert.proof.rates.stationary import step_blocks
from pepcert.proof.steps.encoding import step_document
from pepcert.proof.steps.json_format import read_step, vector_names
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import term_name
from pepcert.proof.strict_json import combination, fields, listed, number, numbers, positions
from pepcert.proof.writer import Writer

FORMAT = "pepcert-divergence/1"
_NOT_MONOTONE = ("lipschitz", "nonexpansive", "negatively-comonotone")


@dataclass(frozen=True)
class DivergenceClaim:
    recurrence: Recurrence
    #: For each term (a, b): its gradient or output is the product with a + bi, on the plane.
    maps: Sequence[Sequence[fmpq]]
    #: The first state, in x_0 (key 0) and each term's gradient there (key 1 on).
    first: Sequence[Linear]
    #: Each free vector, in the vectors before it.
    free: Sequence[Linear]
    growth: fmpq


def is_member(cls: FunctionClass, a: fmpq, b: fmpq) -> bool:
    """For a class that a step may name. A function is a |x|^2 / 2, with its least value at 0."""
    c, size2 = cls._constants(), a * a + b * b
    return bool(
        (cls._is_operator or b == 0)
        and (cls.name in _NOT_MONOTONE or a >= 0)
        and ("mu" not in c or a >= c["mu"])
        and ("L" not in c or size2 <= c["L"] ** 2)
        and ("beta" not in c or a >= c["beta"] * size2)
        and ("rho" not in c or a >= -c["rho"] * size2)
    )


def check_divergence(claim: DivergenceClaim) -> None:
    for cls, (a, b) in zip(claim.recurrence.classes, claim.maps, strict=True):
        if not is_member(cls, a, b):
            raise RejectedError(f"a linear map is not in its class, {cls.name}")
    if claim.growth <= 1:
        raise RejectedError("a growth must exceed 1")
    # Schur and Cohn: each round keeps whether all roots are inside the unit circle.
    p = output_polynomial(claim)(fmpq_poly([0, claim.growth])).coeffs()
    while len(p) > 1:
        if abs(ratio := p[0] / p[-1]) >= 1:
            return
        p = [(c - ratio * mirrored) / p[-1] for c, mirrored in zip(p, p[::-1], strict=True)][1:]
    raise RejectedError("the output does not grow that fast")


def output_polynomial(claim: DivergenceClaim) -> fmpq_poly:
    """The least recurrence of the outputs. It has only the modes that are excited and seen."""
    maps = [fmpq_mat([[a, -b], [b, a]]) for a, b in claim.maps]
    move, x0 = _step_matrix(claim, maps), fmpq_mat([[1], [0]])
    state = _stacked([_combined(each, [x0, *(A * x0 for A in maps)]) for each in claim.first])
    outputs, order = [], move.nrows()
    for _ in range(order):
        outputs.append(state.entries()[:2])
        state = move * state
    # The sum of x_k z^(-k-1) is a fraction over the characteristic polynomial.
    whole = move.charpoly()
    tops = (
        (whole * fmpq_poly(list(x[::-1]))).right_shift(order) for x in zip(*outputs, strict=True)
    )
    return whole // reduce(fmpq_poly.gcd, tops, whole)


def _step_matrix(claim: DivergenceClaim, maps: Sequence[fmpq_mat]) -> fmpq_mat:
    """Each vector of the step is a matrix of two rows, which takes the state's coordinates."""
    step, free, order = claim.recurrence, iter(claim.free), 2 * len(claim.first)
    units = [[int(i == j) for j in range(order)] for i in range(order)]
    vectors = [fmpq_mat(units[i : i + 2]) for i in range(0, order, 2)]
    for term, point in step.queries:
        if term is None:
            if max(chosen := next(free), default=0) >= len(vectors):
                raise RejectedError("a free vector is chosen from later ones")
            vectors.append(_combined(chosen, vectors))
            continue
        implicit = fmpq_mat([[1, 0], [0, 1]]) - maps[term] * point.get(len(vectors), 0)
        if not implicit.det():
            raise RejectedError("a proximal step is not defined on this map")
        vectors.append(implicit.inv() * maps[term] * _combined(point, vectors))
    for form in step.hypotheses:
        gram = fmpq_mat(order, order)
        for c, u, v in form.products:
            gram += _combined(u, vectors).transpose() * _combined(v, vectors) * c
        # With real roots, none is positive exactly if no coefficient is negative.
        if min((-gram - gram.transpose()).charpoly().coeffs()) < 0:
            raise RejectedError("a hypothesis fails on these maps")
    return _stacked([_combined(each, vectors) for each in step.following])


def _combined(linear: Linear, vectors: Sequence[fmpq_mat]) -> fmpq_mat:
    """Without a proximal step's own vector, which is not among these yet."""
    return sum((v * linear[i] for i, v in enumerate(vectors) if i in linear), vectors[0] * 0)


def _stacked(matrices: Sequence[fmpq_mat]) -> fmpq_mat:
    return fmpq_mat([row for matrix in matrices for row in matrix.tolist()])


def map_lines(claim: DivergenceClaim, notation: Notation, names: Sequence[str] = ()) -> list[str]:
    classes, lines = claim.recurrence.classes, []
    for j, (a, b) in enumerate(claim.maps):
        if classes[j]._is_operator:
            terms = [(a, "x"), (b, "J x")]
        else:
            terms = [(a / 2, notation.product("x", "x"))]
        name = names[j] if names else term_name(classes, j)
        lines.append(f"{notation.call(name, 'x')} = {notation.sum(terms)}")
    return lines


def state_divergence(claim: DivergenceClaim) -> list[Block]:
    step, notation = claim.recurrence, Notation()
    slopes = (f"{term_name(step.classes, j)}'(x_0)" for j in range(len(step.classes)))
    first = ", ".join(map(Writer(notation, ["x_0", *slopes], {}).linear, claim.first))
    writer = Writer(notation, vector_names(len(step.start), len(step.queries)), {})
    free = (len(step.start) + j for j, (term, _) in enumerate(step.queries) if term is None)
    chosen = [
        f"{writer.names[i]} = {writer.linear(v)}" for i, v in zip(free, claim.free, strict=True)
    ]
    turn = " and J the turn by a right angle" * any(b for _, b in claim.maps)
    return [
        *step_blocks(step),
        f"In the plane, with x* = 0{turn}, take",
        [*map_lines(claim, notation), *chosen],
        f"Then from the state ({first}), for any x_0 other than 0, x_k is unbounded:",
        [f"limsup |x_k|^(1/k) >= {to_text(claim.growth)}"],
    ]


def _first_names(step: Recurrence) -> list[str]:
    return ["x0", *(f"g_start{j}" for j in range(len(step.classes)))]


def encode_divergence(claim: DivergenceClaim) -> str:
    step = claim.recurrence
    names = vector_names(len(step.start), len(step.queries))
    return lay_out(
        {
            "format": FORMAT,
            "lower": to_text(claim.growth),
            "upper": None,
            "step": step_document(step, to_text),
            "maps": [list(map(to_text, each)) for each in claim.maps],
            "first": [linear_document(each, _first_names(step)) for each in claim.first],
            "free": [linear_document(each, names) for each in claim.free],
        }
    )


def read_divergence(document: Any) -> DivergenceClaim:
    keys = "format lower upper step maps first free"
    found, lower, upper, node, maps, first, free = fields(document, "the file", keys)
    (step := read_step(node, number)).check()
    if found != FORMAT or upper is not None or step.output is not None:
        raise InputError(f"a divergence has the format {FORMAT!r}, no upper bound and no output")
    size, count = len(step.start), sum(term is None for term, _ in step.queries)
    starts, names = positions(_first_names(step)), positions(vector_names(size, len(step.queries)))
    return DivergenceClaim(
        step,
        [numbers(each, "a map", 2) for each in listed(maps, "the maps", len(step.classes))],
        [combination(each, starts) for each in listed(first, "the first state", size)],
        [combination(each, names) for each in listed(free, "the free vectors", count)],
        number(lower),
    )
