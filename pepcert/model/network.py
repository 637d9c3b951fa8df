"""The mean of some agents' functions, with a mixing matrix that is given or only bounded."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any

from flint import fmpq

from pepcert.classes.linear import Symmetric
from pepcert.errors import InputError, check_limit
from pepcert.exact.algebra import Vector, same_vector
from pepcert.exact.conditions import Triple
from pepcert.exact.function_class import FunctionClass, Sum, check_class
from pepcert.exact.numbers import Number, constant, exact
from pepcert.model.agents import Agents, Stack, is_vector, pieces_of
from pepcert.model.combination import Combination
from pepcert.model.containers import as_lists
from pepcert.model.draft import Assumption
from pepcert.model.members import Answer, Derived, Member
from pepcert.model.noise import nonnegative
from pepcert.model.problem import DerivedClass, Model
from pepcert.model.written_out import Narrowed, conditions_on

BY_AGENTS = "The mean over a network is stated as its agents' functions."
_MOST_AGENTS = 100
#: Up to so many stacks of any number of agents, each is compared with every other.
_ALL_PAIRS = 64


@dataclass(frozen=True, repr=False)
class Network(Narrowed):
    """The mean of agents' convex functions of one class. A method finds them in `f.agents`."""

    name = "network"

    agent: FunctionClass
    _: KW_ONLY
    #: A matrix whose rows sum to 1.
    mixing: Sequence[Sequence[Number]] | None = None
    #: Or else any number of agents, and any symmetric such matrix whose other eigenvalues lie here.
    spectrum: tuple[Number, Number] | None = None
    #: The most that the mean over the agents of |grad f_i(x*)|^2 can be.
    heterogeneity: Number | None = None

    def __post_init__(self) -> None:
        check_class(cls := self.agent)
        if (
            isinstance(cls, Sum | DerivedClass)
            or cls._is_operator
            or cls._needs_minimizer
            or not cls._is_convex
        ):
            raise InputError(f"an agent needs a plain class of convex functions, not {cls.name}")
        if (self.mixing is None) == (self.spectrum is None):
            raise InputError("a network needs either its mixing matrix or its spectrum")
        super().__post_init__()
        object.__setattr__(self, "_stationary_is_minimal", True)
        object.__setattr__(self, "tight", cls.tight and self.spectrum is None)
        if self.heterogeneity is not None:
            nonnegative(self.heterogeneity, "heterogeneity")
        if self.mixing is not None:
            object.__setattr__(self, "mixing", _checked_mixing(as_lists(self.mixing)))
        else:
            object.__setattr__(self, "spectrum", _checked_spectrum(as_lists(self.spectrum)))

    @staticmethod
    def ring(agents: int) -> list[list[Fraction]]:
        """The mixing matrix in which each agent gives a third to each of its two neighbours."""
        if not isinstance(agents, Integral) or agents < 2:
            raise InputError(f"a ring needs a whole number of agents, at least 2; got {agents!r}")
        check_limit("agents", agents, _MOST_AGENTS)
        places = range(agents := int(agents))
        return [
            [Fraction(sum((i + d) % agents == j for d in (-1, 0, 1)), 3) for j in places]
            for i in places
        ]

    def _as_stated(self) -> FunctionClass:
        return self.agent

    def _constants(self) -> dict[str, fmpq]:
        bound = {} if self.heterogeneity is None else {"heterogeneity": exact(self.heterogeneity)}
        return self.agent._constants() | bound

    def _new_member(self, model: Model, name: str) -> Member:
        bound = self.heterogeneity
        limit = "" if bound is None else f", whose heterogeneity is at most {constant(bound)}"
        model._remarks[f"The network has {self._graph()}{limit}."] = None
        if self.mixing is not None:
            return _Mean(self, model, name, self.mixing)
        member = super()._new_member(model, name)
        member.agents = _AlikeAgents(self, model, member)
        return member

    def _describe(self) -> str:
        return (
            f"the mean over {self._graph()}, each with a function that is {self.agent._describe()}"
        )

    def _graph(self) -> str:
        if self.spectrum is None:
            return f"{len(self.mixing or ())} agents"
        return f"agents that mix with eigenvalues in [{self.spectrum[0]}, {self.spectrum[1]}]"

    def __repr__(self) -> str:
        return f"<Network of {self._graph()}, in {self.agent!r}>"


def _checked_mixing(mixing: Any) -> tuple[tuple[Any, ...], ...]:
    is_table = isinstance(mixing, Iterable) and all(isinstance(row, Iterable) for row in mixing)
    rows = tuple(map(tuple, mixing)) if is_table else ()
    if len(rows) < 2 or any(len(row) != len(rows) for row in rows):
        raise InputError("a mixing matrix is square, with a row for each of two agents or more")
    check_limit("agents", len(rows), _MOST_AGENTS)
    if any(
        abs(sum((exact(w, "a mixing weight") for w in row), fmpq(-1))) > fmpq(1, 10**13)
        for row in rows
    ):
        raise InputError("each row of a mixing matrix must sum to 1")
    return tuple(tuple(constant(w) if isinstance(w, str) else w for w in row) for row in rows)


def _checked_spectrum(spectrum: Any) -> tuple[Number, ...]:
    ends = (
        tuple(constant(end, "spectrum") for end in spectrum)
        if isinstance(spectrum, list | tuple)
        else ()
    )
    if len(ends) != 2 or not -1 <= ends[0] <= ends[1] <= 1:
        raise InputError("a spectrum is two numbers, with -1 <= low <= high <= 1")
    return ends


class _Mean(Member):
    """A statement has each agent's function in its place."""

    def __init__(
        self, cls: Network, model: Model, name: str, mixing: Sequence[Sequence[Number]]
    ) -> None:
        super().__init__(model._points, cls, name, cls)
        self._own = [model.function(cls.agent, f"{name}{i + 1}") for i in range(len(mixing))]
        self._mean = sum(self._own[1:], self._own[0]) / len(mixing)
        self.agents, model._remarks[BY_AGENTS] = Agents(self._own, mixing), None
        if cls.heterogeneity is not None:
            model._deferred.append(partial(self._alike, exact(cls.heterogeneity)))

    def _alike(self, bound: fmpq) -> Iterator[Assumption]:
        for x in self.solutions:
            total: Any = sum(f._known_at(x).g ** 2 for f in self._own)
            yield total <= bound * len(self._own)

    def record(self, x: Vector, gradient: Vector | None, *, adjoint: bool = False) -> Answer:
        return self._keep(Answer(x, gradient, self._mean._impose(x, gradient).f))

    def _new_answer(self, x: Vector, adjoint: bool) -> Answer:
        return self._keep(Answer(*self._mean._ask(x, afresh=True)))


class _AlikeAgents:
    """A stack is its mean and its deviation from that, whatever the number of agents.

    The mean of the agents' functions, as a function of the stack, is in their class. Mixing keeps
    the mean, and is a symmetric operator on the deviation. After Colla and Hendrickx (2023).
    """

    def __init__(self, cls: Network, model: Model, member: Member) -> None:
        assert cls.spectrum is not None
        self._class, self._model, self._member, self._space = cls, model, member, model._space
        low, high = map(constant, cls.spectrum)
        # The class Symmetric needs a positive upper end.
        self._shift = high if low == high else 0 if high > 0 else high - 1
        ends = low - self._shift, high - self._shift
        self._mixing = model.operator(Symmetric(*ends), f"W_{member.name}") if low < high else None
        self._agreeing: dict[Answer, Any] = {}
        self._apart: list[Any] = []
        self._by_fingerprint: dict[tuple[int, int], list[Any]] = {}
        model._deferred.append(self._conditions)

    def spread(self, x: Vector) -> Stack:
        return Stack([self._model._points.checked(x).copy(), self._space.zero()], 1)

    def grad(self, points: Any) -> Any:
        mean, deviation = pieces_of(points := self._stack(points))
        if same_vector(deviation, self._space.zero()):
            return self._lifted(self._member.ask(self._model._points.register(mean))).g
        alike = self._by_fingerprint.setdefault((mean._fingerprint, deviation._fingerprint), [])
        for known in alike:
            if all(map(same_vector, pieces_of(known.x), (mean, deviation))):
                return known.g
        g = Stack([self._space.vector(is_point=False) for _ in range(2)], 1)
        alike.append(self._sample(points, g, self._space.value()))
        self._apart.append(alike[-1])
        return g

    def stochastic_grad(self, points: Any, *, variance: Number = 0, relative: Number = 0) -> Any:
        """Of any number of agents, all that is known is the mean of their squared errors."""
        mean, g = Combination(self._model, {}), self.grad(points)
        noise = mean._noise(variance, relative, g @ g, count=2)
        return g + Stack(noise, 1) if noise else g

    def mix(self, stack: Stack) -> Stack:
        mean, deviation = pieces_of(self._stack(stack))
        mixed = deviation * self._shift
        if self._mixing is not None and not same_vector(deviation, self._space.zero()):
            mixed = mixed + self._mixing(deviation)
        return Stack([mean, mixed], 1)

    def mean(self, stack: Stack) -> Any:
        return pieces_of(self._stack(stack))[0].copy()

    def _stack(self, given: Any) -> Any:
        return self.spread(given) if is_vector(given) else given

    def _sample(self, points: Stack, g: Stack, value: Any) -> Triple:
        label = f"agents of {self._member.name}"
        self._model._points.derived.append(Derived(label, pieces_of(points), pieces_of(g)))
        return Triple._make([points, g, value])

    def _lifted(self, answer: Answer) -> Any:
        """A sample of the mean, with how the agents' own gradients deviate there."""
        if answer not in self._agreeing:
            x, g, f = answer.triple
            own = Stack([g, self._space.vector(is_point=False)], 1)
            self._agreeing[answer] = self._sample(Stack([x, self._space.zero()], 1), own, f)
        return self._agreeing[answer]

    def _conditions(self) -> Iterator[Assumption]:
        answers = self._member.answers
        samples, pairs = [*map(self._lifted, answers), *self._apart], None
        if len(samples) > _ALL_PAIRS:
            self._model._relax("the agents' points are compared only with the next, and with x*")
            at_solutions = {x._serial for x in self._member.solutions}
            hubs = [k for k, answer in enumerate(answers) if answer.point._serial in at_solutions]
            order = sorted(range(len(samples)), key=lambda k: pieces_of(samples[k].x)[0]._serial)
            near = {*itertools.pairwise(order), *itertools.product(hubs, order)}
            pairs = sorted(near | {(j, i) for i, j in near})
        yield from conditions_on(self._class.agent, samples, pairs=pairs)
        if (bound := self._class.heterogeneity) is not None:
            for x in self._member.solutions:
                own = self._lifted(self._member.known_at(x)).g
                yield own @ own <= bound
