"""The base of PEPit's classes here: each only names one of pepcert's."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from pepcert.compat.pepit.expressions import Constraint, Context, cannot_change
from pepcert.compat.pepit.function import Function
from pepcert.errors import InputError
from pepcert.exact.function_class import FunctionClass

# The methods in which PEPit's classes state their conditions.
_PEPITS_CONDITION = re.compile(
    r"set_((anti)?symmetric_linear|cocoercivity|diagonal_linear|diameter|eb|(fenchel_)?value|rsi"
    r"|infimal_displacement_vector|lipschitz_continuity|nonexpansiveness|radius|symmetry|smoothness"
    r"|(smoothness_|qg_)?(strong_)?convexity|(strong_|negative_co)?monotonicity"
    r"|(smoothness_|upper_)?quadratic_lojasiewicz)(_constraints?)?_i(_j)?"
)


class Declared(Function):
    def __init__(
        self, function_class: FunctionClass, options: dict[str, Any], **constants: Any
    ) -> None:
        super().__init__(**options)
        self._class, self._constants = function_class, constants
        vars(self).update(constants)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self).get("_constants", ()) and value != self._constants[name]:
            raise cannot_change(name, "declare a function with the new value")
        super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        if name == "list_of_class_constraints":  # It is taken away as the problem is solved.
            raise InputError(
                "the conditions of a built-in class are not listed, and cannot be switched off. "
                "`write_proof(problem.result)` shows those that the proof uses; to choose others, "
                "write a subclass of Function"
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _class_in(self, pep: Context) -> FunctionClass:
        return self._class

    def add_class_constraints(self) -> None:
        """The checker has them. A subclass may call this, and add conditions of its own."""
        self._has_kept_conditions = True

    def _extra_assumptions(self) -> Iterator[Constraint]:
        """What this class adds to pepcert's."""
        return iter(())

    def _generate(self) -> None:
        self._has_kept_conditions = False
        super()._generate()
        is_overridden = any(_PEPITS_CONDITION.fullmatch(name) for name in dir(self))
        if is_overridden or not self._has_kept_conditions:
            inherited = f"the conditions that {type(self).__name__} inherits"
            raise cannot_change(inherited, "subclass Function itself")
        if not self.list_of_class_constraints:
            del self.list_of_class_constraints

    def _class_constraints(self) -> list[Any]:
        if added := super()._class_constraints():
            self._problem_of().problem._relax("a script has added conditions to a class")
        return [*added, *self._extra_assumptions()]


def finite(number: Any) -> Any:
    """PEPit writes infinity for a bound that is absent."""
    return None if number == math.inf else number
