"""`pepcert sweep`."""

from __future__ import annotations

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.arguments import choose_method, class_from, parse_value, shared
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.disk import read_text
from pepcert.errors import InputError, unknown_name
from pepcert.exact.numbers import Constant, constant
from pepcert.files.delimited import plain
from pepcert.saving import check_folder

_KINDS: dict[str, Any] = {
    "method": str | list,
    "class": str,
    "n": int,
    "metric": str | dict,
    "initial": str | dict,
    "initial_bound": object,
    "solver": str,
    "table": str,
    "decimal": str,
    "constants": dict,
    "params": dict,
    "grid": dict,
}


def command(
    study: Annotated[Path, typer.Argument(help="A TOML study file.")],
    out: Annotated[
        Path | None, option("--out", "DIR", "The results; by default STUDY-results.")
    ] = None,
    jobs: flags.Jobs = -1,
    scheduler: Annotated[
        str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.")
    ] = None,
    as_json: Json = False,
    time_limit: flags.TimeLimit = None,
) -> None:
    """Certify a grid of horizons, constants and parameters. Run it again to resume."""
    with reporting_bad_input(as_json), working("reading the study") as progress:
        from pepcert.sweeps.store import FILES

        arguments, sources = _read_study(study)
        folder = out or study.with_name(f"{study.stem}-results")
        check_folder(folder, FILES, study, *sources)
        found = pepcert.sweep(
            **arguments,
            folder=folder,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            time_limit=time_limit,
        )
    if as_json:
        reused = sum(cell.reused for cell in found.cells)
        print_json({"folder": str(folder), "reused": reused, "cells": found.table})
    else:
        print_text(f"{found!r}\nsaved {folder / 'table.csv'} and {folder / 'plot.png'}")
    is_open = any(cell.status in ("failed", "uncertified") for cell in found.cells)
    raise typer.Exit(Exit.UNDECIDED if is_open else Exit.DONE)


def _read_study(path: Path) -> tuple[dict[str, Any], list[Path | None]]:
    """A TOML study file as the arguments of `sweep`, and the files of its methods."""
    text = plain(read_text(path))
    try:
        study = tomllib.loads(text, parse_float=lambda digits: constant(digits.replace("_", "")))
        return _arguments(study, path.parent)
    except InputError as error:
        error.message = f"{path}: {error.message}"
        raise
    except (ValueError, RecursionError) as error:
        hint = 'Write 0.5 with a point, and put a fraction in quotes: "1/2".'
        raise InputError(f"{path} is not valid TOML: {error}. {hint}") from None


def _arguments(study: dict[str, Any], folder: Path) -> tuple[dict[str, Any], list[Path | None]]:
    for key, value in study.items():
        if key not in _KINDS:
            raise unknown_name("key", key, _KINDS)
        if not isinstance(value, _KINDS[key]):
            raise InputError(f"{key} cannot be {value!r:.40}")
    names = study.get("method", [])
    names = [names] if isinstance(names, str) else names
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError('name a method, as in method = "gd" or method = ["gd", "own.py:mine"]')
    choices = {
        name: choose_method(name, study.get("table"), study.get("decimal"), folder)
        for name in names
    }
    classes = {choice.function_class for choice in choices.values()}
    if "class" not in study and len(classes) > 1:
        raise InputError("the methods are meant for different classes, so name one with `class`")
    first, constants = choices[names[0]], _table(study, "constants")
    defaults = {f"{name}.{k}": v for name, c in choices.items() for k, v in c.params.items()}
    params, grid = _table(study, "params"), _flat(study.get("grid", {}))
    return {
        "methods": {name: choice.method for name, choice in choices.items()},
        "function_class": class_from(
            study.get("class", first.function_class),
            constants if "class" in study else {**first.constants, **constants},
        ),
        "grid": {key: _axis(key, values) for key, values in grid.items()},
        "n": study.get("n"),
        "metric": study.get("metric") or shared([c.metric for c in choices.values()], None),
        "initial": study.get("initial")
        or shared([c.initial for c in choices.values()], "distance2"),
        "initial_bound": constant(study.get("initial_bound", 1), "initial_bound"),
        "params": {k: v for k, v in defaults.items() if k.rpartition(".")[2] not in params | grid}
        | params,
        "solver": study.get("solver"),
    }, [choice.source for choice in choices.values()]


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """TOML reads the key gd.h as a table in a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not {"from", "to", "step"} & value.keys():
            flat |= {f"{key}.{inner}": entry for inner, entry in _flat(value).items()}
        else:
            flat[key] = value
    return flat


def _table(study: dict[str, Any], name: str) -> dict[str, Any]:
    return {key: _read(value, key) for key, value in _flat(study.get(name, {})).items()}


def _read(value: Any, name: str) -> Any:
    if isinstance(value, list):
        return [_read(entry, name) for entry in value]
    return parse_value(value, name) if isinstance(value, str) and value else value


def _axis(name: str, values: Any) -> Any:
    from pepcert.sweeps.sweep import MAX_CELLS

    if not isinstance(values, dict):
        return _read(values, name)
    if not {"from", "to"} <= values.keys() <= {"from", "to", "step"}:
        raise InputError(f"write the range of {name} as {{from = 0, to = 1, step = 0.1}}")
    first, last, step = (constant(values.get(key, 1), name) for key in ("from", "to", "step"))
    if step <= 0 or not 0 <= (last - first) / step < MAX_CELLS:
        raise InputError(f"the range of {name} must rise, in at most {MAX_CELLS:,} steps")
    return _Range(first, step, (last - first) // step + 1)


@dataclass(frozen=True)
class _Range:
    """It knows its length, so a grid that is too large is refused before it is written out."""

    first: Constant
    step: Constant
    count: int

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Any]:
        numbers = (self.first + k * self.step for k in range(self.count))
        return (int(number) if number == int(number) else number for number in numbers)
