"""A rate as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

from typing import Any

from pepcert.errors import InputError, unknown_name
from pepcert.exact.numbers import to_text
from pepcert.proof.evidence_json import multipliers_document, read_multipliers
from pepcert.proof.json_layout import lay_out
from pepcert.proof.rates.checks import (
    MAX_WINDOW,
    PARTS,
    RATE_METRICS,
    Lyapunov,
    RateClaim,
    RateParts,
)
from pepcert.proof.rates.stationary import Measure, format_of, is_plain, read_count, read_stationary
from pepcert.proof.steps.encoding import step_document
from pepcert.proof.strict_json import below, fields, number, numbers, square


def encode_rate(claim: RateClaim) -> str:
    recurrence = claim.recurrence
    step = step_document(recurrence, to_text)
    V = claim.lyapunov
    statements = RateParts(recurrence, V.window, claim.measure).statements(claim.rate, V)
    proofs = map(multipliers_document, statements, claim.proofs)
    return lay_out(
        {
            "format": format_of("rate", recurrence, claim.measure),
            "lower": None,
            "upper": to_text(claim.rate),
            "constant": to_text(claim.constant),
            **({} if is_plain(recurrence, claim.measure) else claim.measure._asdict()),
            "step": step,
            "lyapunov": {
                "window": V.window,
                "matrix": [list(map(to_text, row)) for row in V.matrix],
                "values": list(map(to_text, V.values)),
            },
            "multipliers": dict(zip(PARTS, proofs, strict=True)),
        }
    )


def read_rate(document: Any) -> RateClaim:
    found = document.get("format") if isinstance(document, dict) else None
    if found not in ("pepcert-rate/1", "pepcert-rate/2"):
        raise InputError(
            f"unknown format {found!r:.60}; a rate has the format 'pepcert-rate/1' or /2"
        )
    newer = " metric delay" if found.endswith("2") else ""
    keys = f"format lower upper constant step lyapunov multipliers{newer}"
    _, lower, upper, constant, step, lyapunov, proofs, *_ = fields(document, "the file", keys)
    if lower is not None:
        raise InputError("a Lyapunov function proves no lower bound")
    if (metric := document.get("metric", "distance2")) not in RATE_METRICS:
        raise unknown_name("metric of a rate", metric, RATE_METRICS)
    measure = Measure(metric, below(document.get("delay", 0), 2, "the delay"))
    recurrence = read_stationary(step, found, "rate", measure)
    window, matrix, values = fields(lyapunov, "the Lyapunov function", "window matrix values")
    calls = read_count(window, MAX_WINDOW, "the window") * len(recurrence.queries)
    V = Lyapunov(
        window,
        square(matrix, number, len(recurrence.start) + calls),
        numbers(values, "the weights of the values", calls),
    )
    statements = RateParts(recurrence, window, measure).statements(number(upper), V)
    multipliers = map(
        read_multipliers, fields(proofs, "the multipliers", " ".join(PARTS)), statements
    )
    return RateClaim(recurrence, number(upper), number(constant), V, tuple(multipliers), measure)
