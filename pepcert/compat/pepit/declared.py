"""The base of PEPit's classes here: each only names one of pepcert's."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from pepcert.compat.pepit.function import Function
from pepcert.model.conditions import FunctionClass

if TYPE_CHECKING:
    from pepcert.compat.pepit.pep import PEP


class Declared(Function):
    def __init__(
        self, function_class: FunctionClass, options: dict[str, Any], **constants: Any
    ) -> None:
        super().__init__(**options)
        self._class = function_class
        vars(self).update(constants)

    def _class_in(self, pep: PEP) -> FunctionClass:
        return self._class


def finite(number: Any) -> Any:
    """PEPit writes infinity for a bound that is absent."""
    return None if number == math.inf else number
