"""A step as JSON, written. The caller says how a coefficient is written."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pepcert.exact.forms import Form, Linear
from pepcert.exact.numbers import to_text
from pepcert.proof.json_layout import class_document, if_any, linear_document
from pepcert.proof.json_pieces import Convert
from pepcert.proof.steps.json_format import names_in, rest_names, vector_names
from pepcert.proof.steps.recurrence import Recurrence


def products_document(form: Form, names: Sequence[str], write: Convert) -> list[Any]:
    return [
        [write(c), *(linear_document(u, names, write) for u in pair)] for c, *pair in form.products
    ]


def step_document(step: Recurrence, write: Convert) -> dict[str, Any]:
    names, rests = vector_names(len(step.start), len(step.queries)), rest_names(len(step.classes))
    return {
        "terms": list(map(class_document, step.classes)),
        "start": list(map(to_text, step.start)),
        "calls": [{"term": j, "point": linear_document(x, names, write)} for j, x in step.queries],
        "next": [linear_document(linear, names, write) for linear in step.following],
    } | if_any(
        hypotheses=[products_document(form, names, write) for form in step.hypotheses],
        output=step.output and linear_document(step.output, names, write),
        rest={names[k]: linear_document(rest, rests, to_text) for k, rest in step.rest.items()},
    )


def form_document(form: Form, names: Sequence[str], values: Sequence[str], write: Convert) -> Any:
    return if_any(
        constant=form.constant and write(form.constant),
        values=linear_document(form.values, values, write),
        products=products_document(form, names, write),
    )


def absolute_document(step: Recurrence, write: Convert) -> dict[str, Any]:
    names, values = names_in(step)

    def state(following: Sequence[Linear]) -> list[Any]:
        return [linear_document(linear, names, write) for linear in following]

    def call(j: int, term: int | None, point: Linear) -> dict[str, Any]:
        document: dict[str, Any] = {"term": term, "point": linear_document(point, names, write)}
        if j in step.gradients:
            given = step.gradients[j]
            document["gradient"] = None if given is None else linear_document(given, names, write)
        return document | if_any(adjoint=j in step.adjoints)

    branches = [{"probability": to_text(p), "next": state(own)} for p, own in step.branches]
    return {
        "calls": [call(j, *query) for j, query in enumerate(step.queries)],
        **({"branches": branches} if branches else {"next": state(step.following)}),
        **if_any(
            hypotheses=[form_document(form, names, values, write) for form in step.hypotheses],
            equalities=[form_document(form, names, values, write) for form in step.equalities],
            output=step.output and linear_document(step.output, names, write),
        ),
    }
