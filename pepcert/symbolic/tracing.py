"""Running an inequality on an unknown function, to get the claim that it makes."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from pepcert.classes import constant_names
from pepcert.errors import InputError, check_limit, unknown_name
from pepcert.exact.algebra import Scalar, Vector
from pepcert.exact.function_class import Sum
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance, Statement
from pepcert.model.operator import Operator
from pepcert.model.problem import Model
from pepcert.proof.inequalities.checks import CLASSES, MAX_UNKNOWNS, InequalityClaim, with_constants
from pepcert.symbolic.guard import guarded
from pepcert.symbolic.symbols import Expr, SymbolSpace, as_expression, printable

#: The name of a hypothesis, or two points' names for their condition. Before those come the term's
#: number in a sum, and the condition's name if the class has several.
Key = tuple[Any, ...] | str


@dataclass(frozen=True)
class Traced:
    space: SymbolSpace
    #: It has no proof yet.
    claim: InequalityClaim
    #: The inequalities that a proof may use. One that reads the same both ways has two keys.
    known: Mapping[Key, Instance | int]
    #: Of prox, each as it was given. They must be positive.
    steps: Sequence[Expr]
    #: All that the user's code divides by.
    divisors: Sequence[Ratio]
    #: The classes and the ranges, in words.
    covers: str


class _Setting(Model):
    """A problem that names each sample and each hypothesis, for the keys of the multipliers."""

    _space: SymbolSpace

    def __init__(self, space: SymbolSpace) -> None:
        self._new_space = lambda: space  # type: ignore[assignment]
        super().__init__()
        self.steps: list[Expr] = []
        self.hypotheses: list[str] = []
        #: The point that each name stands for; and by term, the names of its samples.
        self.named: dict[str, Vector] = {}
        self.samples: dict[int, list[str]] = {}

    def name_new_samples(self) -> None:
        """A second sample of one term at one point gets a name of its own."""
        for term, member in enumerate(self._members):
            taken = self.samples.setdefault(term, [])
            for x in (answer.point for answer in member.answers[len(taken) :]):
                own = (n for n, point in self.named.items() if point is x and n not in taken)
                fresh = (n for k in itertools.count(1) if (n := f"x_{k}") not in self.named)
                taken.append(name := next(itertools.chain(own, fresh)))
                self.named[name] = x
                if printable(name):
                    self._points.names.setdefault(x._serial, name)
        check_limit("unknown vectors", len(self._space.unknown_vectors), MAX_UNKNOWNS)

    def known(self, statement: Statement) -> Iterator[tuple[Key, Instance | int]]:
        for term, function in enumerate(statement.functions):
            conditions = [n for n, c in function.conditions.items() if "minimizer" not in c.roles]
            pairs = itertools.permutations(enumerate(self.samples[term]), 2)
            for ((i, a), (j, b)), name in itertools.product(pairs, conditions):
                key: tuple[Any, ...] = (name, a, b) if len(conditions) > 1 else (a, b)
                key = (term + 1, *key) if len(statement.functions) > 1 else key
                is_mirrored = i > j and function.conditions[name].is_symmetric
                yield key, Instance(term, name, (j, i) if is_mirrored else (i, j))
        yield from ((name, index) for index, name in enumerate(self.hypotheses))


class Unknown:
    """The `f` of an inequality: a function, an operator or a sum. Its constants are SymPy's."""

    def __init__(self, setting: _Setting, own: Any, constants: Sequence[dict[str, Expr]]) -> None:
        self._setting, self._own, self._constants = setting, own, constants
        self.parts: tuple[Unknown, ...] = (self,)
        if len(constants) > 1:
            terms = zip(own.parts, constants, strict=True)
            self.parts = tuple(Unknown(setting, term, [given]) for term, given in terms)

    @property
    def mu(self) -> Expr:
        return sympy.Add(*(term.get("mu", 0) for term in self._constants))

    @property
    def L(self) -> Expr:
        return self._constant("L")

    @property
    def beta(self) -> Expr:
        return self._constant("beta")

    def require(self, small: Any, large: Any, name: str) -> None:
        """Assume `small <= large`. Its multiplier goes by this name."""
        if not isinstance(name, str) or name in self._setting.hypotheses:
            raise InputError(f"each hypothesis needs a name of its own, got {name!r:.40}")
        self._setting.require(self._setting._space.constant(0) + large >= small)
        self._setting.hypotheses.append(name)

    def value(self, x: Vector) -> Scalar:
        if isinstance(self._own, Operator):
            raise InputError("an operator has no values")
        x = self._setting._points.register(x)
        for member in self._own._terms:
            if not member.is_known_at(x):  # At a kink, `grad` may then give another subgradient.
                member.ask(x, afresh=True)
        self._setting.name_new_samples()
        value: Scalar = self._own.value(x)
        return value

    def grad(self, x: Vector) -> Vector:
        """At a kink, the subgradient of a step or of the minimizer need not be this one."""
        gradient: Vector = self._own._ask(x).g
        self._setting.name_new_samples()
        return gradient

    def __call__(self, x: Vector) -> Any:
        return self.grad(x) if isinstance(self._own, Operator) else self.value(x)

    def prox(self, x: Vector, step: Any = 1) -> Vector:
        if len(self.parts) > 1:
            raise InputError("prox needs one term of f.parts")
        setting = self._setting
        setting.steps.append(step)
        end: Vector = self._own._backward_afresh(x, setting._space.formula(step)).x
        setting.name_new_samples()
        return end

    resolvent = prox

    def _constant(self, name: str) -> Expr:
        """Of a sum, only L: that of its smooth terms."""
        found = [term[name] for term in self._constants if name in term]
        if not found or (name != "L" and len(self.parts) > 1):
            raise InputError(f"the inequality uses f.{name}, but the class has no {name}")
        return sympy.Add(*found)


def trace(
    inequality: Callable[..., Any],
    function_class: Any,
    ranges: Mapping[Expr, Any],
    given: Mapping[str, Any],
) -> Traced:
    setting = _Setting(space := SymbolSpace(ranges))
    kinds, constants = _terms(function_class, given)
    classes = [
        with_constants(kind, {name: space.formula(c) for name, c in own.items()})
        for kind, own in zip(kinds, constants, strict=True)
    ]
    for name in (n for cls in classes for n, c in cls._constants().items() if n != "mu" and not c):
        raise InputError(f"{name} must be positive, got 0")
    parameters = list(inspect.signature(inequality).parameters.values())
    if len(parameters) < 3:
        raise InputError(
            "an inequality is a function (f, x_star, x, ...) that returns its two sides"
        )
    whole = setting.operator(Sum(*classes) if len(classes) > 1 else classes[0])
    setting.named["x*"] = whole.fixed_point() if kinds[0]._seeks_fixed_point else whole.zero()
    for name in (p.name for p in parameters[2:] if p.default is p.empty):
        setting.named[name] = setting.point(printable(name))
    points = list(setting.named.values())
    setting.name_new_samples()
    with guarded(space):
        sides = inequality(Unknown(setting, setting._wrap(whole._terms), constants), *points)
    if not isinstance(sides, tuple) or len(sides) != 2:
        raise InputError("the inequality must return its two sides: (small, large)")
    setting.maximize(*(space.constant(0) + side for side in sides))
    statement = replace(setting._freeze().statement, relaxations=())
    words = (
        ", ".join([kind.name, *(f"{name} = {c}" for name, c in own.items())])
        for kind, own in zip(kinds, constants, strict=True)
    )
    covers = "; ".join([" plus ".join(words), *space.ranges_in_words])
    claim = InequalityClaim(space.ranges, statement)
    known = dict(setting.known(statement))
    return Traced(space, claim, known, setting.steps, tuple(space.divisors), covers)


def _terms(cls: Any, given: Mapping[str, Any]) -> tuple[list[Any], list[dict[str, Expr]]]:
    """In a sum, a constant goes by its term's number, as 2.mu; or bare, if only one has it."""
    parts = cls.parts if isinstance(cls, Sum) else [cls]
    kinds: list[Any] = [part if isinstance(part, type) else type(part) for part in parts]
    if any(kind not in CLASSES for kind in kinds):
        names = ", ".join(each.__name__ for each in CLASSES)
        raise InputError(
            f"a symbolic inequality needs one of the classes {names}, or a sum of them"
        )
    if len(kinds) > 1 and any(kind._seeks_fixed_point for kind in kinds):
        raise InputError("a nonexpansive operator cannot be a term of a symbolic sum")
    own = [(j, name) for j, kind in enumerate(kinds) for name in constant_names(kind)]
    places = {name: (j, name) for j, name in own if [n for _, n in own].count(name) == 1}
    places |= {f"{j + 1}.{name}": (j, name) for j, name in own if len(kinds) > 1}
    known = [(part() if isinstance(part, type) else part)._constants() for part in parts]
    for key, formula in given.items():
        if key not in places:
            raise unknown_name("constant", key, places)
        known[places[key][0]][places[key][1]] = formula
    return kinds, [{name: as_expression(c) for name, c in term.items()} for term in known]
