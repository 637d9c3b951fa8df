"""From `--on` and its flags to an objective."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any

from pepcert import problems
from pepcert.cli.user_code import load_objective
from pepcert.errors import InputError, unknown_name
from pepcert.model.class_names import with_constants
from pepcert.problems.regression import DATASETS
from pepcert.problems.synthetic import SPECTRA
from pepcert.runs.objective import Objective
from pepcert.runs.run import as_objective


def _least_squares(dimension: int = 300, seed: int = 0, mu: float = 0) -> Objective:
    return problems.least_squares(*problems.random_data(dimension=dimension, seed=seed), mu=mu)


def _logistic(dimension: int = 300, seed: int = 0, mu: float = 0) -> Objective:
    features, response = problems.random_data(dimension=dimension, seed=seed)
    return problems.logistic(features, response > 0, mu=mu)


def _lasso(dimension: int = 300, seed: int = 0) -> Objective:
    return problems.lasso(*problems.random_data(dimension=dimension, seed=seed))


PROBLEMS: Mapping[str, Callable[..., Objective]] = MappingProxyType(
    {
        **{f"quadratic-{name}": partial(problems.with_spectrum, name) for name in SPECTRA},
        "least-squares": _least_squares,
        "logistic": _logistic,
        "lasso": _lasso,
        "log-sum-exp": problems.log_sum_exp,
        "huber": problems.huber,
        "hard-smooth": problems.hard_smooth,
        "hard-strongly-convex": problems.hard_strongly_convex,
        "hard-nonsmooth": problems.hard_nonsmooth,
        "hard-order-2": partial(problems.hard_order, 2),
        "hard-order-3": partial(problems.hard_order, 3),
        "rotation": problems.rotation,
        "saddle": problems.saddle,
        "game": problems.game,
        "ring": problems.ring,
        "on-simplex": problems.on_simplex,
        "quartic": problems.quartic,
        "finite-sum": problems.finite_sum,
        "total-variation": problems.total_variation,
        "pl-sine": problems.pl_sine,
        "pl-valley": problems.pl_valley,
        **{name: partial(problems.dataset, name) for name in DATASETS},
    }
)


def python_source(text: str) -> Path | None:
    file = text.rpartition(":")[0]
    return Path(file) if file.endswith(".py") else None


def choose_objective(text: str, n: int, flags: dict[str, Any], L: Any) -> Objective:
    """`flags` are those that were given. L replaces the problem's own constant."""
    build: Callable[..., Objective]
    if (source := python_source(text)) is not None:
        given = load_objective(source, text.rpartition(":")[2])
        build = lambda: as_objective(given)  # noqa: E731
    elif text in PROBLEMS:
        build = PROBLEMS[text]
    elif Path(text).exists() or Path(text).suffix:
        build = partial(problems.from_file, text)
    else:
        raise unknown_name("problem or file", text, PROBLEMS)
    taken = inspect.signature(build).parameters
    for flag in flags.keys() - taken.keys():
        raise InputError(f"--{flag} does not apply to {text}")
    if "mu" in taken and taken["mu"].default is inspect.Parameter.empty and "mu" not in flags:
        raise InputError(f"{text} needs --mu, above 0")
    objective = build(**flags, **({"n": n} if "n" in taken else {}))
    if L is None or (cls := objective.function_class) is None:
        return objective
    if objective.parts:
        raise InputError(f"--L does not apply to {text}, which is a sum")
    return replace(objective, function_class=with_constants(cls, {"L": L}))
