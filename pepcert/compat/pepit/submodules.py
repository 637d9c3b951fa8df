"""PEPit has a module for each class and step, which scripts import. Here they are aliases."""

from __future__ import annotations

import re
import sys

from pepcert.compat.pepit import expressions, function, functions, operators, pep, primitive_steps


def register_submodules() -> None:
    package = function.__package__
    for name in ("point", "expression", "constraint", "psd_matrix"):
        sys.modules[f"{package}.{name}"] = expressions
    sys.modules[f"{package}.block_partition"] = pep
    for module in (functions, operators, primitive_steps):
        for name in module.__all__:
            snake = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", name).lower()
            for alias in (snake, re.sub("_(function|operator)", "", snake)):
                sys.modules[f"{module.__name__}.{alias}"] = module
