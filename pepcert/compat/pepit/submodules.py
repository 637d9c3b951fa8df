"""PEPit has a module for each class and step, which scripts import. Here they are aliases."""

from __future__ import annotations

import inspect
import re
import sys

from pepcert.compat.pepit import (
    expressions,
    function,
    functions,
    operators,
    pep,
    primitive_steps,
    tools,
)

_ABSENT = {
    "examples": "`pepcert list` has the methods, and PEPit's own files run with the import changed",
    "wrappers": "name a solver with solve(solver=...), or export by problem.wrapper.prob",
    "wrapper": "name a solver with solve(solver=...), or export by problem.wrapper.prob",
    "interpolators": "use f.get_interpolator(), or problem.result.worst_case",
    "tools.dict_operations": "add and scale the expressions themselves",
}


class _Absent:
    """Turns the import of a module of PEPit's that is not here into advice."""

    def find_spec(self, name: str, *_: object) -> None:
        if (own := name.removeprefix(f"{function.__package__}.")) != name and own in _ABSENT:
            raise ModuleNotFoundError(f"pepcert has no {own}: {_ABSENT[own]}", name=f"PEPit.{own}")


def register_submodules() -> None:
    package = function.__package__
    for name in ("point", "expression", "constraint", "psd_matrix"):
        sys.modules[f"{package}.{name}"] = expressions
    sys.modules[f"{package}.block_partition"] = pep
    sys.modules[f"{package}.tools.expressions_to_matrices"] = tools
    vars(tools)["expressions_to_matrices"] = tools
    vars(tools)["__path__"] = []
    sys.meta_path.append(_Absent())
    for module in (functions, operators, primitive_steps):
        own = (k for k, v in vars(module).items() if inspect.getmodule(v) is module and k[0] != "_")
        vars(module)["__all__"] = sorted(own)
        for name in module.__all__:
            snake = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()
            for alias in (snake, re.sub("_(function|operator)", "", snake)):
                sys.modules[f"{module.__name__}.{alias}"] = module
