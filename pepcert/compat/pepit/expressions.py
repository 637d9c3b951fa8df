"""Points, expressions and constraints, spelled as in PEPit.

There `Point()` belongs to the one global problem. Here it joins the first problem that it meets.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from pepcert.errors import InputError
from pepcert.exact.algebra import Semidefinite
from pepcert.worst_cases.certify import Problem
from pepcert.worst_cases.result import Result


class Context:
    """A PEP, as its points and functions see it."""

    #: The same problem in pepcert's own terms.
    problem: Problem
    #: The full result of the last solve, with its certificate.
    result: Result | None
    _ledger: Any
    _functions: list[Any]
    _program: Any
    #: The constraints that were switched off in the last solve.
    _left_out: set[Any]
    #: PEPit keeps the leaves of the newest problem on its classes, and scripts read them there.
    _newest: ClassVar[Callable[[], Context | None]] = staticmethod(lambda: None)


class Settled:
    """An attribute that PEPit reads as it solves. Here it has been used by then."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is not None and self._name not in vars(instance):
            raise AttributeError(f"pepcert's {type(instance).__name__} has no {self._name}")
        return self if instance is None else vars(instance)[self._name]

    def __set__(self, instance: object, value: object) -> None:
        raise cannot_change(self._name)


def cannot_change(
    name: str, advice: str = "build the problem anew with the new value"
) -> InputError:
    return InputError(f"pepcert cannot honour a change to {name}; {advice}")


def refusing(what: str, advice: str = "build the problem anew") -> Callable[..., NoReturn]:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise cannot_change(what, advice)

    return refuse


class Decomposition(dict[Any, float]):
    """A copy, which a script can only read."""

    __setitem__ = __delitem__ = pop = popitem = clear = refusing("decomposition_dict")
    update = setdefault = __ior__ = refusing("decomposition_dict")


class Computed(Settled):
    """An attribute that is worked out when it is read: from the object, or from its class."""

    def __init__(
        self, own: Callable[[Any], Any] | None, shared: Callable[[Any], Any] | None = None
    ) -> None:
        self._own, self._shared = own, shared

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is not None and self._own is not None:
            return self._own(instance)
        pep = Context._newest()
        return self if self._shared is None or pep is None else self._shared(pep._program)


class Named:
    name: str | None = None

    def set_name(self, name: str | None) -> None:
        self.name = name

    def get_name(self) -> str | None:
        return self.name


class Deferred(Named):
    """A value of the modelling layer, built as soon as it is known in which problem."""

    _pep: Context | None = None
    _value: Any = None
    _build: Callable[[Context], Any]
    #: Whether it means the same in every problem, as zero does.
    _is_shared = False

    @classmethod
    def _made_by(cls, build: Callable[[Context], Any], *operands: Any) -> Self:
        made = cls.__new__(cls)
        made._build = build
        deferred = [operand for operand in operands if isinstance(operand, Deferred)]
        made._is_shared = all(operand._is_shared for operand in deferred)
        if (pep := owner(*deferred)) is not None:
            made._in(pep)
        return made

    @classmethod
    def _of(cls, pep: Context, value: Any, name: str | None = None) -> Self:
        made = cls.__new__(cls)
        made._pep, made._value, made.name = pep, value, name
        pep._ledger.meet(made)
        return made

    def _in(self, pep: Context) -> Any:
        if self._is_shared:
            return self._build(pep)
        if self._pep is None:
            self._pep, self._value = pep, self._build(pep)
            pep._ledger.meet(self)
        if self._pep is not pep:
            raise InputError("these points or expressions belong to two different problems")
        return self._value

    def _solved(self) -> Any:
        if self._pep is None or self._pep.result is None:
            raise InputError("the problem must be solved before anything in it is evaluated")
        return self._pep.result


def newest_problem() -> Context:
    if (pep := Context._newest()) is None:
        raise InputError("there is no problem yet: call PEP() first")
    return pep


def owner(*operands: Any) -> Context | None:
    return next((x._pep for x in operands if isinstance(x, Deferred) and x._pep is not None), None)


def inner(operand: Any, pep: Context) -> Any:
    return operand._in(pep) if isinstance(operand, Deferred) else operand


def apply(kind: type[Deferred], function: Callable[..., Any], *operands: Any) -> Any:
    return kind._made_by(lambda pep: function(*(inner(x, pep) for x in operands)), *operands)


class Linear(Deferred):
    """What adds, and scales by numbers."""

    decomposition_dict = Computed(lambda self: Decomposition(self._decomposed()))

    def _decomposed(self) -> dict[Any, float]:
        if self._pep is None:
            if self._is_shared:
                return {}
            self._in(newest_problem())
        assert self._pep is not None
        found: dict[Any, float] = self._pep._program.decomposed(self)
        return found

    def get_is_leaf(self) -> bool:
        return [(key is self, c) for key, c in self._decomposed().items()] == [(True, 1)]

    def _place(self, leaves: Callable[[Any], list[Any]]) -> int | None:
        if not self.get_is_leaf():
            return None
        assert self._pep is not None
        return next(k for k, leaf in enumerate(leaves(self._pep._program)) if leaf is self)

    def _kind(self) -> type[Deferred]:
        return type(self)

    def __add__(self, other: Any) -> Any:
        return apply(self._kind(), operator.add, self, other)

    __radd__ = __add__

    def __sub__(self, other: Any) -> Any:
        return apply(self._kind(), operator.sub, self, other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> Any:
        return apply(self._kind(), operator.neg, self)

    def __mul__(self, factor: Any) -> Any:
        return apply(self._kind(), operator.mul, self, factor)

    def __rmul__(self, factor: Any) -> Any:
        return self * factor

    def __truediv__(self, divisor: Any) -> Any:
        return apply(self._kind(), operator.truediv, self, divisor)


class Point(Linear):
    """A vector. `u * v` is an inner product, and `u ** 2` a squared norm."""

    list_of_leaf_points = Computed(None, lambda program: program.points())
    counter = Computed(
        lambda self: self._place(lambda program: program.points()),
        lambda program: len(program.points()),
    )

    def __init__(
        self, is_leaf: bool = True, decomposition_dict: Any = None, name: str | None = None
    ) -> None:
        self.name = name
        terms = [] if is_leaf else list(decomposition_dict.items())
        self._build = lambda pep: (
            pep.problem.point()
            if is_leaf
            else sum((k * x._in(pep) for x, k in terms), pep.problem._space.zero())
        )

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Point):
            return apply(Expression, operator.matmul, self, other)
        return super().__mul__(other)

    def __pow__(self, power: int) -> Any:
        return apply(Expression, operator.pow, self, power)

    def eval(self) -> Any:
        """As in PEPit, it has one coordinate for each leaf point."""
        found = self._solved().evaluate(self._value)
        return np.pad(found, (0, max(self._pep._program.order - len(found), 0)))  # type: ignore[union-attr]


class Expression(Linear):
    """A scalar. Comparing two gives a Constraint."""

    list_of_leaf_expressions = Computed(None, lambda program: program.values())
    counter = Computed(
        lambda self: self._place(lambda program: program.values()),
        lambda program: len(program.values()),
    )

    def __init__(
        self, is_leaf: bool = True, decomposition_dict: Any = None, name: str | None = None
    ) -> None:
        self.name = name
        terms = [] if is_leaf else list(decomposition_dict.items())

        def term(key: Any, pep: Context) -> Any:
            return key[0]._in(pep) @ key[1]._in(pep) if isinstance(key, tuple) else inner(key, pep)

        self._build = lambda pep: (
            pep.problem.scalar()
            if is_leaf
            else sum((k * term(x, pep) for x, k in terms), pep.problem._space.constant(0))
        )

    def __le__(self, other: Any) -> Constraint:
        return Constraint(self - other, "inequality")

    def __ge__(self, other: Any) -> Constraint:
        return Constraint(other - self, "inequality")

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, "equality")

    __lt__ = __le__
    __gt__ = __ge__
    __hash__ = object.__hash__

    def eval(self) -> Any:
        self._solved()
        return self._pep._program.value_of(self._value)  # type: ignore[union-attr]


class _Switchable(Deferred):
    activated = True
    #: Where the proof has its weight, if it is not among the problem's own constraints.
    _weight: Callable[[], Any] | None = None

    def activate(self) -> None:
        self.activated = True

    def deactivate(self) -> None:
        self.activated = False

    def eval_dual(self) -> Any:
        if self._weight is not None and (weight := self._weight()) is not None:
            return weight
        result = self._solved()
        is_left_out = self in self._pep._left_out  # type: ignore[union-attr]
        return 0.0 if is_left_out else result.multiplier(self._value)

    @property
    def _dual_variable_value(self) -> Any:
        try:
            return self.eval_dual()
        except InputError:
            return None


class Constraint(_Switchable):
    """`expression <= 0`, or `expression == 0`."""

    expression, equality_or_inequality = Settled(), Settled()

    def __init__(self, expression: Expression, equality_or_inequality: str) -> None:
        if equality_or_inequality not in ("equality", "inequality"):
            raise InputError(f"expected 'equality' or 'inequality', got {equality_or_inequality!r}")
        vars(self).update(expression=expression, equality_or_inequality=equality_or_inequality)
        compare = operator.eq if equality_or_inequality == "equality" else operator.ge
        self._build = lambda pep: compare(-expression._in(pep), 0)

    def eval(self) -> Any:
        return self.expression.eval()


class PSDMatrix(_Switchable):
    """A matrix of expressions that is symmetric and positive semidefinite."""

    matrix_of_expressions = Settled()

    def __init__(
        self, matrix_of_expressions: Iterable[Iterable[Any]], name: str | None = None
    ) -> None:
        self.name = name
        rows = [list(row) for row in matrix_of_expressions]
        vars(self).update(matrix_of_expressions=np.array(rows, object), shape=(len(rows),) * 2)
        self.matrix_of_expressions.flags.writeable = False
        self._build = lambda pep: Semidefinite([[inner(x, pep) for x in row] for row in rows])

    def __getitem__(self, index: Any) -> Any:
        return self.matrix_of_expressions[index]

    def eval(self) -> Any:
        return self._solved().evaluate(self._value)


class Constrained:
    """A problem, a function or a partition. Its two lists are read as the problem is solved."""

    @cached_property
    def list_of_constraints(self) -> list[Constraint]:
        return []

    @cached_property
    def list_of_psd(self) -> list[PSDMatrix]:
        return []

    def _problem_of(self, *operands: Any) -> Context:
        raise NotImplementedError

    def add_constraint(self, constraint: Constraint, name: str | None = None) -> None:
        if not isinstance(constraint, Constraint):
            raise InputError(f"expected a constraint, got {constraint!r:.40}")
        constraint._in(self._problem_of(constraint.expression))
        constraint.set_name(name or constraint.name)
        self.list_of_constraints.append(constraint)

    def add_psd_matrix(self, matrix_of_expressions: Any, name: str | None = None) -> PSDMatrix:
        given = matrix_of_expressions
        matrix = given if isinstance(given, PSDMatrix) else PSDMatrix(given, name)
        matrix._in(self._problem_of(*matrix.matrix_of_expressions.flat))
        self.list_of_psd.append(matrix)
        return matrix


null_point = Point._made_by(lambda pep: pep.problem._space.zero())
null_expression = Expression._made_by(lambda pep: pep.problem._space.constant(0))
