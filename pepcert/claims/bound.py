"""The right side of a claim, as text or as a Python function."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from flint import arb, fmpq

from pepcert.claims.formula import Formula, Interval, Real, square_root
from pepcert.errors import InputError, unknown_name
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import constant, exact, is_number, read

# A float that a Python formula computed is trusted to this relative error.
_FLOAT_ERROR = fmpq(1, 10**13)


class Bound:
    def __init__(self, claim: str | Callable[..., Any]) -> None:
        self._claim: Formula | Callable[..., Any]
        self.at_least = False
        if isinstance(claim, str):
            self.at_least = claim.lstrip().startswith(">=")
            self._claim = Formula(claim.lstrip().removeprefix(">=" if self.at_least else "<="))
            self.text = f"{'>=' if self.at_least else '<='} {self._claim.text}"
        elif callable(claim):
            self._claim = claim
            name = getattr(claim, "__name__", "bound").replace("<lambda>", "bound")
            self.text = f"<= {name}({', '.join(inspect.signature(claim).parameters)})"
        else:
            raise InputError(
                f'a claim is a formula such as "2*L/n**2", or a function; got {claim!r:.40}'
            )

    def at(self, values: Mapping[str, Real]) -> Interval:
        if isinstance(self._claim, Formula):
            return self._claim.evaluate(values)
        given = {}
        for name, parameter in inspect.signature(self._claim).parameters.items():
            if name in values:
                given[name] = _plain(name, values[name])
            elif parameter.default is parameter.empty:
                raise unknown_name("argument of the claim", name, values)
        try:
            answer = self._claim(**given)
        except ZeroDivisionError:
            raise InputError(f"the claim divides by zero at n = {values['n']}") from None
        value, is_rounded = read(answer)
        error = abs(value) * _FLOAT_ERROR if is_rounded else fmpq(0)
        return Interval(value - error, value + error)


def _plain(name: str, value: Real) -> Any:
    return (
        float(value) if isinstance(value, arb) else int(value.p) if name == "n" else constant(value)
    )


def variables(
    n: int, cls: FunctionClass, initial: object, initial_bound: Any, *others: Mapping[str, Any]
) -> dict[str, Real]:
    """The names that a claim may use. Of two with the same name, the class's constant is meant."""
    values: dict[str, Real] = {"mu": fmpq(0)}
    for named in (*others, *(part._constants() for part in cls._parts[::-1]), cls._constants()):
        values |= {name: exact(value) for name, value in named.items() if is_number(value)}
    if "L" in values and values["mu"] != 0:
        values["kappa"] = values["L"] / values["mu"]
    values |= {"n": fmpq(n), "initial": exact(initial_bound)}
    return values | ({"R": square_root(values["initial"])} if initial == "distance2" else {})
