"""Keeping SymPy honest while a user's inequality runs.

To SymPy `k == 0` is False and `bool(k)` is True, so a branch would be followed for one case only,
and `x + 1e-17 * x` is `1.0 * x`. The symbols are the user's own, so no wrapper can reach them.
Instead SymPy's operators are replaced for the length of the call, in its thread alone.
"""

from __future__ import annotations

import operator
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import sympy

from pepcert.errors import InputError
from pepcert.exact.numbers import is_number
from pepcert.proof.inequalities.checks import domain_of
from pepcert.symbolic.symbols import Expr, SymbolSpace, as_expression

_RELATIONS = ("eq", "ne", "lt", "le", "gt", "ge")
_ARITHMETIC = ("add", "sub", "mul", "truediv", "pow")
_ONE_AT_A_TIME = threading.RLock()


@contextmanager
def guarded(space: SymbolSpace) -> Iterator[None]:
    thread = threading.get_ident()

    def is_the_users_call() -> bool:
        module = str(sys._getframe(2).f_globals.get("__name__"))
        is_library = module.partition(".")[0] in ("sympy", "mpmath", "pepcert")
        is_method = module.startswith("pepcert.methods")
        return threading.get_ident() == thread and (is_method or not is_library)

    def relation(name: str, usual: Callable[..., Any]) -> Callable[..., Any]:
        def compare(left: Expr, right: Any) -> Any:
            if is_the_users_call() and (isinstance(right, sympy.Expr) or is_number(right)):
                right = as_expression(right)
                if left.free_symbols or right.free_symbols:
                    return _decided(getattr(operator, name), left - right, space)
            return usual(left, right)

        return compare

    def truth(value: Expr) -> bool:
        is_branch = is_the_users_call() and value.free_symbols
        return _decided(operator.ne, value, space) if is_branch else True

    def arithmetic(usual: Callable[..., Any]) -> Callable[..., Any]:
        def compute(*operands: Any) -> Any:
            is_ours = threading.get_ident() == thread
            return usual(*(map(_without_floats, operands) if is_ours else operands))

        return compute

    with _ONE_AT_A_TIME, ExitStack() as patches:

        def put(cls: type, name: str, method: Callable[..., Any]) -> None:
            if (name := f"__{name}__") in vars(cls):
                patches.callback(setattr, cls, name, vars(cls)[name])
            else:
                patches.callback(delattr, cls, name)
            setattr(cls, name, method)

        for cls in (sympy.Integer, sympy.Rational, sympy.Expr):
            for name in _RELATIONS:
                put(cls, name, relation(name, getattr(cls, f"__{name}__")))
        for name in (*_ARITHMETIC, *(f"r{name}" for name in _ARITHMETIC)):
            put(sympy.Expr, name, arithmetic(getattr(sympy.Expr, f"__{name}__")))
        put(sympy.Expr, "bool", truth)
        yield


def _without_floats(value: Any) -> Any:
    return as_expression(value) if isinstance(value, sympy.Expr | float) else value


def _decided(relation: Callable[[int, int], bool], difference: Expr, space: SymbolSpace) -> bool:
    """The relation of the difference to 0, if that is the same all over the ranges."""
    if difference.free_symbols <= space.symbols.keys():
        formula, domain = space.formula(difference), domain_of(space.ranges)
        signs = {s for s in (-1, 1) if not domain.is_nonnegative(-s * formula)}
        if not any(domain.is_nonnegative(s * formula, strictly=True) for s in (-1, 1)):
            signs.add(0)
        if len(answers := {relation(s, 0) for s in signs}) == 1:
            return answers.pop()
    raise InputError(
        "the inequality branches on a symbol, and one check follows one branch. "
        "Check each branch by itself, with a number or with a range that decides it"
    )
