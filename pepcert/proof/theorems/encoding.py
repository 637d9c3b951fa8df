"""A theorem as JSON, written. Checking a file needs none of this."""

from __future__ import annotations

from typing import Any

from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_text
from pepcert.proof.json_layout import if_any, lay_out, linear_document
from pepcert.proof.steps.encoding import (
    absolute_document,
    form_document,
    products_document,
    step_document,
)
from pepcert.proof.steps.json_format import (
    names_in,
)
from pepcert.proof.theorems.checks import TheoremClaim
from pepcert.proof.theorems.formula_encoding import (
    proof_document,
    range_document,
    write_formula as _write,
)
from pepcert.proof.theorems.json_format import FORMATS, PROOFS
from pepcert.proof.theorems.parts import PARTS, Frame, Part, Subject


def encode_theorem(claim: TheoremClaim) -> str:
    q, V = claim.subject, claim.potential
    names, values = names_in(q.step)
    statements = (Part(q, name).statement for name in PARTS)
    document = {
        "format": FORMATS[q.frame is not None],
        "bound": _write(claim.bound),
        "factor": _write(claim.factor),
        "metric": {name: to_text(w) for name, w in q.metric.items()},
        "over": q.over,
        "initial": {name: to_text(w) for name, w in q.initial.items()},
        "initial_bound": _write(claim.initial_bound),
        "notes": list(claim.notes),
        "step": (absolute_document if q.frame else step_document)(q.step, _write),
        "names": list(q.names),
        "numbers": [
            [t.name, to_text(t.start), _write(t.following), _write(t.floor)] for t in q.numbers
        ],
        "roots": [[u.name, *map(_write, (u.linear, u.constant, u.floor))] for u in q.roots],
        "potential": {
            "values": linear_document(V.values, [*values, "metric"], _write),
            "products": products_document(V, names, _write),
            **if_any(constant=V.constant and _write(V.constant)),
        },
        "scale": _write(claim.scale),
        "weight": _write(claim.weight),
    }
    if q.frame is not None:
        document |= _frame_document(q, q.frame)
        document |= {key: _write(getattr(claim, key)) for key in ("floor", "offset", "extra")}
    pairs = zip(statements, claim.arguments, strict=True)
    arguments = (proof_document(statement, a.weights, a.squares) for statement, a in pairs)
    return lay_out(document | dict(zip(PROOFS, arguments, strict=True)))


def _frame_document(q: Subject, frame: Frame) -> dict[str, Any]:
    def at_start(form: Form | None) -> Any:
        return None if form is None else form_document(form, *names_in(frame.opening), _write)

    names = names_in(q.step)[0]
    return {
        "metric": form_document(frame.metric, *names_in(q.step), _write),
        "initial": at_start(frame.initial),
        "parameters": [*map(range_document, q.parameters)],
        "choices": [*map(range_document, q.choices)],
        "terms": [
            {"name": name, "class": cls.name}
            | {"constants": {key: _write(c) for key, c in cls._constants().items()}}
            for name, cls in zip(frame.functions, q.step.classes, strict=True)
        ],
        "opening": absolute_document(frame.opening, _write),
        "first_metric": at_start(frame.first_metric),
        "ends": {names[i]: linear_document(v, names, _write) for i, v in frame.ends.items()},
    }
