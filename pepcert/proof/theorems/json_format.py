"""A theorem as JSON. docs/file-format.md describes the format."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from flint import fmpq

from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import constant, to_text
from pepcert.exact.ratios import (
    MAX_CHOICES,
    MAX_NUMBERS,
    MAX_PARAMETERS,
    MAX_ROOTS,
    plain,
)
from pepcert.exact.statement import check_name
from pepcert.exact.work import counting
from pepcert.proof.json_pieces import read_class
from pepcert.proof.steps.json_format import (
    names_in,
    read_absolute,
    read_form,
    read_step,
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
from pepcert.proof.theorems.checks import Argument, TheoremClaim, check_subject
from pepcert.proof.theorems.domain import Number, Range, Root
from pepcert.proof.theorems.formulas import read_formula as _read, read_proof, read_range
from pepcert.proof.theorems.parts import OVER, PARTS, Frame, Part, Subject

#: The second is for a theorem with a frame.
FORMATS = ("pepcert-theorem/1", "pepcert-theorem/2")
_KEYS = "format step names numbers roots initial metric over bound factor initial_bound notes"
_FRAME_KEYS = "parameters choices terms opening first_metric ends floor offset extra"
PROOFS = tuple(f"proof_of_{name}" for name in PARTS)
#: Every class allows these, with 1 for its other constants.
_ANY_CONSTANTS = {"mu": "1/2", "alpha": "0"}
_RANGED_SYMBOL = re.compile(r"\b[pc][0-9]")


@counting()
def read_theorem(document: Any) -> TheoremClaim:
    if (found := document.get("format") if isinstance(document, dict) else None) not in FORMATS:
        known = " or ".join(map(repr, FORMATS))
        raise InputError(f"unknown format {found!r:.60}; a theorem has the format {known}")
    has_frame = found == FORMATS[1]
    keys = [_KEYS, "potential scale weight", *PROOFS, *([_FRAME_KEYS] if has_frame else [])]
    fields(document, "the file", " ".join(keys))
    check_subject(q := _subject(document, has_frame))
    fields(
        document["potential"], "the potential", "values products", "constant" if has_frame else ""
    )
    (names, values), fixed = names_in(q.step), _read if has_frame else number
    parts = zip(PROOFS, PARTS, strict=True)
    claim = TheoremClaim(
        q,
        plain(fixed(document["initial_bound"])),
        _read(document["bound"]),
        plain(fixed(document["factor"])),
        read_form(document["potential"], names, [*values, "metric"], _read),
        _read(document["scale"]),
        _read(document["weight"]),
        tuple(Argument(*read_proof(document[key], Part(q, name).statement)) for key, name in parts),
        tuple(typed(note, str, "a note") for note in listed(document["notes"], "notes")),
        *(_read(document.get(key, "0")) for key in ("offset", "extra", "floor")),
    )
    # The checks would refuse such a symbol only if it does not cancel.
    if not has_frame and any(map(_RANGED_SYMBOL.search, _keys_in(document))):
        raise InputError(f"parameters and choices need the format {FORMATS[1]!r}")
    return claim


def _subject(document: Any, has_frame: bool) -> Subject:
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
    classes = tuple(_class(kind, constants) for _, kind, constants in terms)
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


def _class(kind: Any, constants: Any) -> FunctionClass:
    """With formulas, it is made from other constants first. `check_subject` tests its own."""
    formulas = {key: _read(c) for key, c in typed(constants, dict, "constants").items()}
    if not any(c.symbols for c in formulas.values()):
        return read_class(kind, {key: to_text(c.number) for key, c in formulas.items()})
    made = read_class(kind, {key: _ANY_CONSTANTS.get(key, "1") for key in formulas})
    return made._with_formulas({key: constant(plain(c)) for key, c in formulas.items()})


def _keys_in(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        yield from node
        node = [*node.values()]
    for entry in node if isinstance(node, list) else ():
        yield from _keys_in(entry)


def _weights(node: Any) -> Mapping[str, fmpq]:
    weights = {name: number(w) for name, w in typed(node, dict, "a quantity").items()}
    if not weights or min(weights.values()) <= 0:
        raise InputError("a quantity needs weights, and they must be positive")
    return weights
