"""A step as JSON. The caller says how a coefficient is written and read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from pepcert.errors import check_limit
from pepcert.exact.forms import Form
from pepcert.exact.numbers import to_text
from pepcert.proof.json_pieces import Convert, class_document, if_any, linear_document, read_class
from pepcert.proof.steps.recurrence import MAX_STEP_VECTORS, Recurrence
from pepcert.proof.strict_json import (
    below,
    combination,
    fields,
    listed,
    look_up,
    numbers,
    positions,
    typed,
)


def vector_names(size: int, calls: int) -> list[str]:
    return [*(f"s{i}" for i in range(size)), *(f"g{j}" for j in range(calls))]


def rest_names(terms: int) -> list[str]:
    return ["x*", *(f"slope{j}" for j in range(terms - 1))]


def products_document(form: Form, names: Sequence[str], write: Convert) -> list[Any]:
    return [
        [write(c), *(linear_document(u, names, write) for u in pair)] for c, *pair in form.products
    ]


def read_products(node: Any, names: Sequence[str], read: Convert) -> Form:
    index, entries = positions(names), (listed(p, "a product", 3) for p in listed(node, "products"))
    return Form(
        products=tuple(
            (read(c), combination(u, index, read), combination(v, index, read))
            for c, u, v in entries
        )
    )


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


def read_step(node: Any, read: Convert) -> Recurrence:
    terms, start, calls, following = fields(
        node, "the step", "terms start calls next", optional="hypotheses output rest"
    )
    classes = tuple(
        read_class(*fields(t, "a term", "class constants")) for t in listed(terms, "terms")
    )
    weights, assumed = numbers(start, "the start"), listed(node.get("hypotheses", []), "hypotheses")
    check_limit("terms and hypotheses", len(classes) + len(assumed), 2 * MAX_STEP_VECTORS)
    pairs = [fields(call, "a call", "term point") for call in listed(calls, "calls")]
    index = positions(names := vector_names(len(weights), len(pairs)))
    step = Recurrence(
        classes,
        weights,
        tuple(
            (None if j is None else below(j, len(classes), "a term"), combination(x, index, read))
            for j, x in pairs
        ),
        tuple(combination(linear, index, read) for linear in listed(following, "the next state")),
        tuple(read_products(products, names, read) for products in assumed),
        combination(node["output"], index, read) if "output" in node else None,
        {
            look_up(name, index, "vector"): combination(rest, positions(rest_names(len(classes))))
            for name, rest in typed(node.get("rest", {}), dict, "the rest").items()
        },
    )
    step.check_shape()
    return step
