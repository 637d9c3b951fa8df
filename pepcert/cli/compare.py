"""`pepcert compare`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import pepcert
from pepcert.cli import flags
from pepcert.cli.arguments import choose_method, parse_params, shared
from pepcert.cli.flags import option
from pepcert.cli.output import Exit, Json, print_json, print_text, reporting_bad_input, working
from pepcert.cli.user_code import blaming
from pepcert.exact.numbers import constant
from pepcert.model.tracing import check_horizon
from pepcert.saving import check_folder

if TYPE_CHECKING:
    from pepcert.comparisons.result import Comparison


def command(
    methods: Annotated[list[str], typer.Argument(help="One method or more, as for certify.")],
    on: Annotated[
        str,
        option("--on", "PROBLEM", "A name from `pepcert list`, a data file, or file.py:name."),
    ],
    n: Annotated[int, option("-n", "N", "The number of steps.")],
    mu: flags.Mu = None,
    L: Annotated[
        str | None, option("--L", "NUMBER", "Use this in place of the problem's L.")
    ] = None,
    metric: flags.Metric = None,
    initial: flags.Initial = None,
    param: flags.Params = None,
    dimension: Annotated[int | None, option("--dimension", "D", "Of a generated problem.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Of a random problem.")] = None,
    standardize: Annotated[
        bool, typer.Option("--standardize", help="Rescale the data's columns.")
    ] = False,
    intercept: Annotated[bool, typer.Option("--intercept", help="Add a column of ones.")] = False,
    label: Annotated[
        str | None, option("--label", "COLUMN", "The data's label, by name or by number from 1.")
    ] = None,
    drop: Annotated[
        list[str] | None, option("--drop", "COLUMNS", "Leave these out of the data; repeatable.")
    ] = None,
    encode: Annotated[
        bool, typer.Option("--encode", help="Give each value of a text column a feature.")
    ] = False,
    l1: Annotated[str | None, option("--l1", "NUMBER", "Add this multiple of |x|_1.")] = None,
    box: Annotated[
        str | None, option("--box", "NUMBER", "Keep each variable within this of zero.")
    ] = None,
    norm: Annotated[
        str | None, option("--norm", "NAME", "euclidean or hessian. By default, each method's own.")
    ] = None,
    table: flags.TableForm = None,
    decimal: flags.Decimal = None,
    solver: flags.Solver = None,
    out: Annotated[
        Path | None, option("--out", "DIR", "Write an HTML report and CSV here.")
    ] = None,
    theorems: Annotated[
        bool,
        typer.Option("--theorems", help="Seek a theorem for each method, to bound every step."),
    ] = False,
    as_json: Json = False,
    time_limit: flags.TimeLimit = None,
) -> None:
    """Run methods on a problem, and hold each run against its certified bound."""
    with reporting_bad_input(as_json):
        with working("reading the problem") as progress:
            check_horizon(n)
            from pepcert.cli.problems import choose_objective, python_source
            from pepcert.comparisons.result import report_files

            choices = {text: choose_method(text, table, decimal) for text in methods}
            if out is not None:
                sources = Path(on), python_source(on), *(c.source for c in choices.values())
                check_folder(out, report_files(len(choices)), *sources)
            asked: dict[str, Any] = {
                "mu": constant(mu or 0, "--mu") or None,
                "dimension": dimension,
                "seed": seed,
                "standardize": standardize or None,
                "intercept": intercept or None,
                "label": label,
                "drop": drop,
                "encode": encode or None,
            }
            if Path(on).is_file():
                asked["decimal"] = decimal
            given = {flag: value for flag, value in asked.items() if value is not None}
            with blaming(python_source(on), *(choice.source for choice in choices.values())):
                objective = choose_objective(
                    on, n, given, None if L is None else constant(L, "--L")
                )
                if l1 is not None or box is not None:
                    reach = math.inf if box is None else float(constant(box, "--box"))
                    objective = pepcert.problems.penalized(
                        objective, l1=float(constant(l1 or 0, "--l1")), lower=-reach, upper=reach
                    )
                comparison = pepcert.compare(
                    {text: choice.method for text, choice in choices.items()},
                    objective,
                    n,
                    metric=metric or shared([c.metric for c in choices.values()], None),
                    initial=initial or shared([c.initial for c in choices.values()], "distance2"),
                    params=parse_params(param or []),
                    solver=solver,
                    progress=progress,
                    time_limit=time_limit,
                    norm=norm,
                    theorems=theorems,
                )
        if not as_json:
            print_text(repr(comparison))
        if out is not None:
            comparison.save(out)
    if as_json:
        print_json(_document(comparison))
        for violation in comparison.violations:
            print_text(violation, to_stderr=True)
    elif out is not None:
        print_text(f"\nsaved {out / 'report.html'}")
    if comparison.violations:
        raise typer.Exit(Exit.NEGATIVE)
    results = [curve.rows[-1].result for curve in comparison.curves]
    raise typer.Exit(
        Exit.UNDECIDED if any(r and r.status == "uncertified" for r in results) else Exit.DONE
    )


def _finite(value: object) -> object:
    """JSON has no infinity, which is the gap outside a domain."""
    return None if value == math.inf else value


def _document(comparison: Comparison) -> dict[str, Any]:
    return {
        "problem": comparison.objective.name,
        "notes": comparison.objective.notes,
        "optimum": comparison.optimum.value,
        "optimum_error": comparison.optimum.value_error,
        "metric": comparison.metric,
        "initial": comparison.initial,
        "initial_bound": comparison.initial_bound,
        "violations": comparison.violations,
        "methods": [
            {
                "method": curve.method,
                "class": curve.function_class.name,
                "adaptive": curve.adaptive,
                "stochastic": curve.stochastic,
                "norm": curve.run.norm.name if curve.run.norm else "euclidean",
                "initial_bound": curve.initial_bound,
                "calls": dict(curve.run.calls),
                "theorem": str(curve.theorem.formula) if curve.theorem else None,
                "warnings": curve.warnings,
                "assumptions": curve.assumptions,
            }
            for curve in comparison.curves
        ],
        "rows": [
            {field: _finite(getattr(row, field)) for field in comparison._fields}
            for row in comparison.rows
        ],
    }
