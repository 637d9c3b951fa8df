"""From the words of a command line to a method, its parameters, its class and its output files."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import add, and_
from pathlib import Path
from typing import Any

from flint import ctx

from pepcert.classes import class_named
from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.cli.output import print_text
from pepcert.cli.user_code import load_method
from pepcert.display.figures import save
from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import constant, to_float
from pepcert.model.class_names import CLASSES, share_constants
from pepcert.model.network import Network
from pepcert.model.tracing import Method
from pepcert.model.triples import WithTriples
from pepcert.saving import check_destination

_NETWORK = {"agents", "spectrum", "heterogeneity"}
_TABLE = re.compile(r"(?i)\.(csv|tsv|txt|dat|npy|xlsx?|ods|gz|bz2|xz|zip)$")
_PICTURES = (".png", ".pdf", ".svg")


@dataclass(frozen=True)
class Choice:
    method: Method
    function_class: str = SmoothStronglyConvex.name
    #: The file that holds the method, if it is the user's own.
    source: Path | None = None
    #: The number of steps, where the method fixes it.
    length: int | None = None
    #: The defaults of a catalogue entry.
    metric: str | None = None
    initial: str = "distance2"
    constants: Mapping[str, Any] = field(default_factory=dict)
    params: Mapping[str, Any] = field(default_factory=dict)


def choose_method(
    text: str, table_form: str | None = None, decimal: str | None = None, folder: Path = Path()
) -> Choice:
    if _TABLE.search(text) and not re.search(r"\.py:\w", text):
        from pepcert.files.step_table import steps_with_notes

        scheme, notes = steps_with_notes(folder / text, table_form, decimal)
        for note in notes:
            print_text(f"{text}: {note}", to_stderr=True)
        return Choice(scheme, source=folder / text, length=len(scheme))
    if text.endswith(".py"):
        raise InputError(f"name the function too, as in {text}:my_method")
    file, _, name = text.rpartition(":")
    if file:
        return Choice(load_method(folder / file, name), source=folder / file)
    from pepcert.methods import CATALOGUE

    if text not in CATALOGUE:
        raise unknown_name("method", text, CATALOGUE)
    e = CATALOGUE[text]
    return Choice(
        e.method, e.function_class, None, None, e.metric, e.initial, e.constants, e.params
    )


def choose_class(
    choice: Choice | None, names: str | None, mu: str | None, L: str | None, others: list[str]
) -> FunctionClass:
    given = {
        key: constant(text, f"--{key}") for key, text in (("mu", mu), ("L", L)) if text is not None
    }
    own = {} if choice is None else choice.constants
    defaults = {key: c for key, c in own.items() if not names or key in _NETWORK}
    return class_from(
        names or (choice or Choice).function_class,
        {**defaults, **given, **parse_params(others, "--constant")},
    )


def class_from(names: str, given: Mapping[str, Any]) -> FunctionClass:
    """A sum is a+b, the members of two classes are a&b, and WithTriples(a) is triples:a."""
    terms = [term.replace(" ", "").split("&") for term in names.split("+")]
    listed = [name.removeprefix("triples:") for term in terms for name in term]
    for name in (name for name in listed if name not in CLASSES):
        raise unknown_name("class", name, CLASSES)
    stated = {key: c for key, c in given.items() if (key, c) != ("mu", 0) and key not in _NETWORK}
    shares = iter(share_constants([CLASSES[name] for name in listed], stated))

    def built(name: str) -> FunctionClass:
        cls = class_named(name.removeprefix("triples:"), next(shares), CLASSES)
        return WithTriples(cls) if name.startswith("triples:") else cls

    total = reduce(add, (reduce(and_, map(built, term)) for term in terms))
    return _on_network(total, given) if given.keys() & _NETWORK else total


def _on_network(agent: FunctionClass, given: Mapping[str, Any]) -> Network:
    """A number of agents, on a ring, takes the place of a catalogue entry's spectrum."""
    graph: dict[str, Any] = {"spectrum": given.get("spectrum")}
    graph = {"mixing": Network.ring(given["agents"])} if "agents" in given else graph
    return Network(agent, heterogeneity=given.get("heterogeneity"), **graph)


def shared(defaults: list[Any], otherwise: Any) -> Any:
    """The default of several methods, if they agree on it."""
    return defaults[0] if len(set(defaults)) == 1 else otherwise


def parse_params(pairs: list[str], flag: str = "--param") -> dict[str, Any]:
    params: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise InputError(f"{flag} takes name=value, got {pair!r}")
        label, dot, name = key.rpartition(".")
        if (key := label + dot + name.replace("-", "_")) in params:
            raise InputError(f"{flag} {key} is given twice")
        values = parse_list(text, f"{flag} {key}")
        params[key] = values if "," in text or text.startswith("[") or not values else values[0]
    return params


def parse_list(text: str, name: str) -> list[Any]:
    return [parse_value(part.strip(), name) for part in text.strip("[]").split(",") if part.strip()]


def parse_value(text: str, name: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.search(r"[(*^]|^pi\b|[\d.][+-]\d|\d ", text) and not re.match(r"[A-Za-z_]+[\d.]+-", text):
        return _computed(text, name)
    if text[0].isalpha() and text.lower() not in ("nan", "inf", "infinity"):
        return text
    number = constant(text, name)
    return int(number) if re.fullmatch(r"[+-]?\d+", text) else number


def _computed(text: str, name: str) -> Any:
    """A formula such as sqrt(2). It stays exact if it is rational."""
    from pepcert.model.formulas import Formula

    try:
        with ctx.workprec(128):
            low, high = Formula(text).evaluate({})
    except InputError as error:
        if text[0].isalpha() and not re.match(r"(sqrt|exp|log2?)\(", text):
            return text
        raise InputError(f"{name}: {error.message}") from None
    return constant(low) if low == high else to_float((low + high) / 2)


def check_destinations(source: Path | None, out: Path | None, plot: Path | None = None) -> None:
    """`source` is the file of the method, which neither may replace."""
    if out is not None:
        check_destination(out, source)
    if plot is None:
        return
    if plot.suffix.lower() not in _PICTURES:
        raise InputError(f"--plot takes a file that ends in {', '.join(_PICTURES)}, got {plot}")
    if any(other is not None and other.resolve() == plot.resolve() for other in (source, out)):
        raise InputError(f"--plot needs a file of its own, but {plot} is in use")
    check_destination(plot, source, out)


def save_picture(draw: Callable[[], Any], path: Path, as_json: bool) -> None:
    try:
        figure = draw()
    except InputError as error:
        print_text(f"{path} was not written: {error.message}", to_stderr=True)
        return
    save(figure, path)
    print_text(f"saved    {path}", to_stderr=as_json)
