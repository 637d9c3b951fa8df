"""A rate or a cycle as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

from typing import Any

from pepcert.errors import InputError
from pepcert.exact.forms import Linear
from pepcert.exact.numbers import to_text
from pepcert.proof.decoding import read_class, read_multipliers, read_witness
from pepcert.proof.encoding import class_document, lay_out, multipliers_document, witness_document
from pepcert.proof.rates.checks import (
    MAX_PERIOD,
    MAX_WINDOW,
    PARTS,
    CycleClaim,
    RateClaim,
    cycle_statement,
    rate_statements,
)
from pepcert.proof.rates.recurrence import Recurrence
from pepcert.proof.rates.unrolling import Lyapunov
from pepcert.proof.strict_json import (
    below,
    combination,
    fields,
    listed,
    number,
    numbers,
    positions,
    square,
)

RATE_FORMAT, CYCLE_FORMAT = "pepcert-rate/1", "pepcert-cycle/1"


def encode_rate(claim: RateClaim | CycleClaim) -> str:
    recurrence = claim.recurrence
    names = _names(len(recurrence.start), len(recurrence.queries))

    def linear(terms: Linear) -> dict[str, str]:
        return {names[k]: to_text(c) for k, c in terms.items()}

    step = {
        "terms": list(map(class_document, recurrence.classes)),
        "start": list(map(to_text, recurrence.start)),
        "calls": [{"term": term, "point": linear(point)} for term, point in recurrence.queries],
        "next": list(map(linear, recurrence.following)),
    }
    if isinstance(claim, CycleClaim):
        witness = witness_document(cycle_statement(recurrence, claim.period), claim.witness)
        head = {"format": CYCLE_FORMAT, "lower": "1", "upper": None, "period": claim.period}
        return lay_out(head | {"step": step, "witness": witness})
    V = claim.lyapunov
    proofs = map(multipliers_document, rate_statements(recurrence, claim.rate, V), claim.proofs)
    return lay_out(
        {
            "format": RATE_FORMAT,
            "lower": None,
            "upper": to_text(claim.rate),
            "constant": to_text(claim.constant),
            "step": step,
            "lyapunov": {
                "window": V.window,
                "matrix": [list(map(to_text, row)) for row in V.matrix],
                "values": list(map(to_text, V.values)),
            },
            "multipliers": dict(zip(PARTS, proofs, strict=True)),
        }
    )


def read_rate(document: Any) -> RateClaim | CycleClaim:
    found = document.get("format") if isinstance(document, dict) else None
    if found == CYCLE_FORMAT:
        keys = "format lower upper period step witness"
        _, lower, upper, period, step, witness = fields(document, "the file", keys)
        if number(lower) != 1 or upper is not None:
            raise InputError("a cycle shows that no rate is below 1, and nothing else")
        if below(period, MAX_PERIOD + 1, "the period") < 1:
            raise InputError("the period must be positive")
        recurrence = _recurrence(step)
        witness = read_witness(witness, cycle_statement(recurrence, period))
        return CycleClaim(recurrence, period, witness)
    if found != RATE_FORMAT:
        raise InputError(f"unknown format {found!r:.60}; a rate has the format {RATE_FORMAT!r}")
    keys = "format lower upper constant step lyapunov multipliers"
    _, lower, upper, constant, step, lyapunov, proofs = fields(document, "the file", keys)
    if lower is not None:
        raise InputError("a Lyapunov function proves no lower bound")
    recurrence = _recurrence(step)
    window, matrix, values = fields(lyapunov, "the Lyapunov function", "window matrix values")
    calls = below(window, MAX_WINDOW + 1, "the window") * len(recurrence.queries)
    V = Lyapunov(
        window,
        square(matrix, number, len(recurrence.start) + calls),
        numbers(values, "the weights of the values", calls),
    )
    statements = rate_statements(recurrence, number(upper), V)
    multipliers = map(
        read_multipliers, fields(proofs, "the multipliers", " ".join(PARTS)), statements
    )
    return RateClaim(recurrence, number(upper), number(constant), V, tuple(multipliers))


def _recurrence(node: Any) -> Recurrence:
    terms, start, calls, following = fields(node, "the step", "terms start calls next")
    classes = tuple(
        read_class(*fields(t, "a term", "class constants")) for t in listed(terms, "terms")
    )
    weights = numbers(start, "the start")
    pairs = [fields(call, "a call", "term point") for call in listed(calls, "calls")]
    index = positions(_names(len(weights), len(pairs)))
    recurrence = Recurrence(
        classes,
        weights,
        tuple((below(k, len(classes), "a term"), combination(point, index)) for k, point in pairs),
        tuple(combination(linear, index) for linear in listed(following, "the next state")),
    )
    recurrence.check()
    return recurrence


def _names(size: int, calls: int) -> list[str]:
    return [*(f"s{i}" for i in range(size)), *(f"g{j}" for j in range(calls))]
