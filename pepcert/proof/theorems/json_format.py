"""A theorem as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from flint import fmpq

from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.forms import Form
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import to_text
from pepcert.exact.ratios import (
    MAX_CHOICES,
    MAX_NUMBERS,
    MAX_PARAMETERS,
    MAX_ROOTS,
    PARAMETERS,
    plain,
)
from pepcert.exact.statement import check_name
from pepcert.proof.json_pieces import if_any, lay_out, linear_document, read_class
from pepcert.proof.steps.json_format import (
    absolute_document,
    form_document,
    names_in,
    products_document,
    read_absolute,
    read_form,
    read_step,
    step_document,
    vector_names,
)
from pepcert.proof.steps.recurrence import MAX_ABSOLUTE_VECTORS
from pepcert.proof.strict_json import (
    combination,
    fields,
    listed,
    look_up,
    number,
    positions,
    typed,
)
from pepcert.proof.theorems.checks import Argument, TheoremClaim, check_question
from pepcert.proof.theorems.domain import Number, Range, Root, middle_of
from pepcert.proof.theorems.formulas import (
    proof_document,
    range_document,
    read_formula as _read,
    read_proof,
    read_range,
    write_formula as _write,
)
from pepcert.proof.theorems.parts import OVER, PARTS, Frame, Part, Subject

#: The second is for a theorem with a frame.
FORMATS = ("pepcert-theorem/1", "pepcert-theorem/2")
_KEYS = "format step names numbers roots initial metric over bound factor initial_bound notes"
_FRAME_KEYS = "parameters choices terms opening first_metric ends floor offset extra"
_PROOFS = tuple(f"proof_of_{name}" for name in PARTS)


def encode_theorem(claim: TheoremClaim) -> str:
    q, V = claim.question, claim.potential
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
    return lay_out(document | dict(zip(_PROOFS, arguments, strict=True)))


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


def read_theorem(document: Any) -> TheoremClaim:
    if (found := document.get("format") if isinstance(document, dict) else None) not in FORMATS:
        known = " or ".join(map(repr, FORMATS))
        raise InputError(f"unknown format {found!r:.60}; a theorem has the format {known}")
    has_frame = found == FORMATS[1]
    keys = [_KEYS, "potential scale weight", *_PROOFS, *([_FRAME_KEYS] if has_frame else [])]
    fields(document, "the file", " ".join(keys))
    check_question(q := _question(document, has_frame))
    fields(
        document["potential"], "the potential", "values products", "constant" if has_frame else ""
    )
    (names, values), constant = names_in(q.step), _read if has_frame else number
    parts = zip(_PROOFS, PARTS, strict=True)
    return TheoremClaim(
        q,
        plain(constant(document["initial_bound"])),
        _read(document["bound"]),
        plain(constant(document["factor"])),
        read_form(document["potential"], names, [*values, "metric"], _read),
        _read(document["scale"]),
        _read(document["weight"]),
        tuple(Argument(*read_proof(document[key], Part(q, name).statement)) for key, name in parts),
        tuple(typed(note, str, "a note") for note in listed(document["notes"], "notes")),
        *(_read(document.get(key, "0")) for key in ("offset", "extra", "floor")),
    )


def _question(document: Any, has_frame: bool) -> Subject:
    numbers, roots = (
        [listed(entry, f"one of the {key}", 4) for entry in listed(document[key], key)]
        for key in ("numbers", "roots")
    )
    check_limit("numbers of the state", len(numbers), MAX_NUMBERS)
    check_limit("roots in a step", len(roots), MAX_ROOTS)
    if (over := typed(document["over"], str, "over")) not in OVER:
        raise unknown_name("value of over", over, OVER)
    own = _with_frame(document) if has_frame else _with_names(document)
    return Subject(
        names=tuple(map(check_name, listed(document["names"], "names", len(own["step"].start)))),
        numbers=tuple(
            Number(check_name(n), number(t), *map(_read, rest)) for n, t, *rest in numbers
        ),
        roots=tuple(Root(check_name(name), *map(_read, formulas)) for name, *formulas in roots),
        over=over,
        **own,
    )


def _with_names(document: Any) -> dict[str, Any]:
    step = read_step(document["step"], _read)
    return {"step": step, **{key: _weights(document[key]) for key in ("initial", "metric")}}


def _with_frame(document: Any) -> dict[str, Any]:
    parameters = _ranges(document, "parameters", MAX_PARAMETERS)
    terms = [
        fields(t, "a term", "name class constants") for t in listed(document["terms"], "terms")
    ]
    check_limit("terms", len(terms), MAX_ABSOLUTE_VECTORS)
    classes = tuple(_class(kind, constants, parameters) for _, kind, constants in terms)
    size = len(listed(document["names"], "names"))
    opening, step = (
        read_absolute(document[key], classes, size, _read) for key in ("opening", "step")
    )
    index, first = positions(names_in(step)[0]), document["first_metric"]
    frame = Frame(
        opening,
        read_form(document["initial"], *names_in(opening), _read),
        read_form(document["metric"], *names_in(step), _read),
        tuple(check_name(name) for name, *_ in terms),
        None if first is None else read_form(first, *names_in(opening), _read),
        {
            look_up(name, positions(vector_names(size, 0)), "vector"): combination(v, index, _read)
            for name, v in typed(document["ends"], dict, "ends").items()
        },
    )
    choices = _ranges(document, "choices", MAX_CHOICES)
    ranged = {"parameters": parameters, "choices": choices}
    return {"step": step, "initial": {}, "metric": {}, "frame": frame, **ranged}


def _ranges(document: Any, key: str, most: int) -> tuple[Range, ...]:
    check_limit(key, len(entries := listed(document[key], key)), most)
    return tuple(map(read_range, entries))


def _class(kind: Any, constants: Any, parameters: tuple[Range, ...]) -> FunctionClass:
    """It is made at the middle of the ranges, and then given its formulas."""
    formulas = {key: _read(c) for key, c in typed(constants, dict, "constants").items()}
    try:
        middle = middle_of(dict(zip(PARAMETERS, parameters, strict=False)))
        values = {key: c.at(middle).number for key, c in formulas.items()}
    except ZeroDivisionError:
        values = dict.fromkeys(formulas)
    if None in values.values():
        raise InputError("a constant of a class must be a formula in the parameters")
    made = read_class(kind, {key: to_text(c) for key, c in values.items()})
    return made._with_formulas({key: c for key, c in formulas.items() if c.symbols})


def _weights(node: Any) -> Mapping[str, fmpq]:
    weights = {name: number(w) for name, w in typed(node, dict, "a quantity").items()}
    if not weights or min(weights.values()) <= 0:
        raise InputError("a quantity needs weights, and they must be positive")
    return weights
