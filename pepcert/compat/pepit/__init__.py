"""PEPit's interface on pepcert: change `from PEPit` to `from pepcert.compat.pepit`."""

from pepcert.compat.pepit.expressions import (
    Constraint,
    Expression,
    Point,
    PSDMatrix,
    null_expression,
    null_point,
)
from pepcert.compat.pepit.function import Function
from pepcert.compat.pepit.pep import PEP, BlockPartition
from pepcert.compat.pepit.submodules import register_submodules

__all__ = [
    "PEP",
    "BlockPartition",
    "Constraint",
    "Expression",
    "Function",
    "PSDMatrix",
    "Point",
    "null_expression",
    "null_point",
]

register_submodules()
