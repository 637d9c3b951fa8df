"""A step as JSON, read. The caller says how a coefficient is read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

from flint import fmpq

from pepcert.errors import check_limit
from pepcert.exact.forms import Form, Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.proof.json_pieces import Convert, read_class
from pepcert.proof.steps.recurrence import MAX_STEP_VECTORS, Recurrence
from pepcert.proof.strict_json import (
    below,
    combination,
    fields,
    listed,
    look_up,
    number,
    numbers,
    positions,
    typed,
)

_MOST_FORMS = 400


def vector_names(size: int, calls: int) -> list[str]:
    return [*(f"s{i}" for i in range(size)), *(f"g{j}" for j in range(calls))]


def rest_names(terms: int) -> list[str]:
    return ["x*", *(f"slope{j}" for j in range(terms - 1))]


def read_products(node: Any, names: Sequence[str], read: Convert) -> Form:
    index, entries = positions(names), (listed(p, "a product", 3) for p in listed(node, "products"))
    return Form(
        products=tuple(
            (read(c), combination(u, index, read), combination(v, index, read))
            for c, u, v in entries
        )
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


def read_form(node: Any, names: Sequence[str], values: Sequence[str], read: Convert) -> Form:
    fields(node, "an expression", "", optional="constant values products")
    return Form(
        read(node.get("constant", "0")),
        combination(node.get("values", {}), positions(values), read),
        read_products(node.get("products", []), names, read).products,
    )


def names_in(step: Recurrence) -> tuple[list[str], list[str]]:
    """Of its vectors, and of its values."""
    return vector_names(len(step.start), len(step.queries)), _value_names(len(step.queries))


def _value_names(calls: int) -> list[str]:
    return [f"f{j}" for j in range(calls)]


def read_absolute(
    node: Any, classes: tuple[FunctionClass, ...], size: int, read: Convert
) -> Recurrence:
    ending = "branches" if "branches" in typed(node, dict, "a step") else "next"
    calls, _ = fields(node, "a step", f"calls {ending}", optional="hypotheses equalities output")
    calls = listed(calls, "calls")
    pairs = [fields(call, "a call", "term point", optional="gradient adjoint") for call in calls]
    names, values = vector_names(size, len(pairs)), _value_names(len(pairs))
    linear = partial(combination, index=positions(names), read=read)

    def state(following: Any) -> tuple[Linear, ...]:
        return tuple(map(linear, listed(following, "the next state")))

    def forms(key: str) -> tuple[Form, ...]:
        check_limit(key, len(entries := listed(node.get(key, []), key)), _MOST_FORMS)
        return tuple(read_form(entry, names, values, read) for entry in entries)

    outcomes = (
        fields(b, "a branch", "probability next")
        for b in listed(node.get("branches", []), "branches")
    )
    branches = tuple((number(p), state(following)) for p, following in outcomes)
    given = {j: call["gradient"] for j, call in enumerate(calls) if "gradient" in call}
    step = Recurrence(
        classes,
        (fmpq(0),) * size,
        tuple(
            (None if j is None else below(j, len(classes), "a term"), linear(x)) for j, x in pairs
        ),
        branches[0][1] if branches else state(node.get("next", [])),
        forms("hypotheses"),
        linear(node["output"]) if "output" in node else None,
        is_absolute=True,
        gradients={j: None if g is None else linear(g) for j, g in given.items()},
        adjoints=frozenset(
            j for j, call in enumerate(calls) if typed(call.get("adjoint", False), bool, "adjoint")
        ),
        equalities=forms("equalities"),
        branches=branches,
    )
    step.check_shape()
    return step
