"""The `f` that a method is given, and its symbolic form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NoReturn, Protocol

from pepcert.clock import check_time
from pepcert.errors import InputError, LimitError, unknown_name
from pepcert.exact.algebra import Vector
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.numbers import Constant, Number
from pepcert.model.composition import ComposedMember
from pepcert.model.draft import Draft
from pepcert.model.draws import Draws
from pepcert.model.function import Function, InexactProx
from pepcert.model.operator import Operator
from pepcert.model.updates import MethodVector

_LEAST_ROOM, _CALLS_A_STEP = 20_000, 100

NO_COMPOSITION = "the method needs a term h(K x), of the class LipschitzComposition"

# A method's own points are those at which it asks these, and those to which these steps take it.
_ASKING = (
    *("__call__", "value", "grad", "noisy_grad", "stochastic_grad", "block_grad"),
    *("inexact_oracle", "epsilon_subgradient", "member"),
)
_MOVING = (
    *("prox", "resolvent", "project", "inexact_prox", "line_search"),
    *("linear_minimizer", "point_with_gradient", "bregman_step", "mirror_step"),
)


class Oracle(Protocol):
    """What a method may ask of its function `f`, whether symbolic or on arrays."""

    @property
    def L(self) -> Any: ...
    @property
    def mu(self) -> Any: ...
    @property
    def parts(self) -> tuple[Any, ...]: ...
    def __call__(self, x: Any) -> Any: ...
    def value(self, x: Any) -> Any: ...
    def grad(self, x: Any) -> Any: ...
    def prox(self, x: Any, step: Any) -> Any: ...


class AdaptiveOracle(Oracle, Protocol):
    """What an adaptive method may ask besides. The procedures are called on arrays only."""

    def choose(self, procedure: Callable[[], Any]) -> Any:
        """A number, or a tuple of them, that depends on f. A certificate replays the run's."""

    def inner_point(self, procedure: Callable[[], Any]) -> Any:
        """The result of an inner solver. A certificate knows of it only what `require` says."""

    def require(self, small: Any, large: Any, name: str) -> None:
        """The hypothesis `small <= large`: assumed by a certificate, and checked in a run."""

    def note(self, **notes: Any) -> None:
        """Keep numbers or vectors with the next point. A procedure is called, in a run only."""

    def random(self, seed: int) -> Any:
        """A source of random indices, with `choice(count, weights=None)`.

        A run draws them from the seed. A certificate takes the expectation over all of them.
        """

    def hessian(self, x: Any) -> Any:
        """The Hessian. Like the rest below, it is for use inside a procedure."""

    def hessian_product(self, x: Any, h: Any) -> Any:
        """The Hessian at x times h."""

    def M(self, order: int) -> float | None:
        """A Lipschitz constant of the derivative of that order, if one is known."""

    def tensor_step(
        self, x: Any, order: int, M: float, L: float = 0, *, estimate: bool = False
    ) -> Any:
        """The minimizer of Taylor's model + L |h|^2 / 2 + order M |h|^(order+1) / (order+1)!.

        An `estimate` is rough, and uses the last Hessian in place of a new one.
        """

    def lazy_prox(self, x: Any, L: float) -> Any:
        """A step to a y with |grad f(y) + L (y - x)| <= 0.45 L |y - x|, if it is `solved`."""


class StopRun(Exception):
    """Raised by a method to end its run early. The message is the reason."""


class Stalled(StopRun):
    """Raised by a method that cannot go on, perhaps because it has arrived.

    The message says what failed. The run itself finds out whether the last gradient is zero.
    """


@dataclass(frozen=True)
class Replay:
    """What a symbolic trace takes over from an actual run."""

    choices: Sequence[Any]
    #: The class whose constants the method saw, if the certificate's class is wider.
    function_class: FunctionClass | None = None


def most_calls(n: int) -> int:
    """Room for inner loops, while a method that never stops is still caught."""
    return max(_LEAST_ROOM, _CALLS_A_STEP * int(n))


class Tape:
    """What f and its parts share during one pass through a method."""

    def __init__(self, model: Draft, replay: Replay | None, draws: Draws, n: int = 1) -> None:
        self.most_calls = most_calls(n)
        self.choices: Iterator[Any] | None = iter(replay.choices) if replay else None
        self.draws = draws
        self.has_used_parts = False
        self.notes: dict[str, Any] = {}
        self.visited: list[Vector] = []
        self._handed_out: dict[int, MethodVector] = {}
        self._model = model
        self._unknown_count = len(model._space.unknown_vectors)

    @property
    def is_repeating(self) -> bool:
        """Whether an earlier pass, for another outcome, has made these very steps."""
        is_same = len(self._model._space.unknown_vectors) == self._unknown_count
        return self.draws.is_retracing and is_same

    def hand_out(self, answer: MethodVector) -> Vector:
        """A copy; the same one each time, unless an update could tell the difference."""
        known = self._handed_out.get(answer._serial)
        if known is None or known._array is not None or answer._updates.are_in_place:
            known = self._handed_out[answer._serial] = answer.copy()
        return known

    def choice(self, count: int, weights: Iterable[Number] | None = None) -> int:
        if self.draws.is_retracing and not self.is_repeating:
            self._model._relax("an inexact step may depend on random choices that come after it")
        return self.draws.choice(count, weights)


class SymbolicOracle:
    """A function or an operator without its solution, which a method must not see."""

    _HIDDEN = frozenset({"minimizer", "zero", "fixed_point"})

    def __init__(
        self,
        function: Function | Operator,
        tape: Tape,
        seen: FunctionClass | None = None,
        *,
        is_inner: bool = False,
    ) -> None:
        """`is_inner` marks the h and the K of h(K x), whose points may lie in another space."""
        self._visited = [] if is_inner else tape.visited
        self._is_inner = is_inner
        self._model = function._model
        self._function = function
        self._tape = tape
        self._constants = seen or function

    @property
    def L(self) -> Constant:
        return self._constants._constant("L")

    @property
    def mu(self) -> Constant:
        return self._constants._constant("mu")

    @cached_property
    def parts(self) -> tuple[SymbolicOracle, ...]:
        terms, self._tape.has_used_parts = self._function.parts, True
        return tuple(SymbolicOracle(term, self._tape, is_inner=self._is_inner) for term in terms)

    @property
    def outer(self) -> SymbolicOracle:
        return SymbolicOracle(self._composition().outer, self._tape, is_inner=True)

    @property
    def operator(self) -> SymbolicOracle:
        return SymbolicOracle(self._composition().operator, self._tape, is_inner=True)

    @property
    def minimum(self) -> Any:
        """f*, which only `require` can use: steps must not depend on it but through `choose`."""
        if not isinstance(self._function, Function) or self._function._solution is None:
            raise InputError("only the whole function has a least value")
        return self._function.value(self._function._solution)

    def __call__(self, x: Vector) -> Any:
        return self._step("__call__", x)

    def choose(self, procedure: Callable[[], Any]) -> Any:
        if self._tape.choices is None:
            raise InputError(
                "the method chooses its steps from the function, so only a run of it can be "
                "certified: use compare, or give its choices"
            )
        if (choice := next(self._tape.choices, None)) is None:
            raise InputError("the method makes more choices than were given, or made in its run")
        return choice

    def inner_point(self, procedure: Callable[[], Any]) -> Vector:
        self._visited.append(point := self._model._points.new())
        return point.copy()

    def require(self, small: Any, large: Any, name: str) -> None:
        if not self._tape.is_repeating:
            self._model.require(small <= large)

    def note(self, **notes: Any) -> None:
        self._tape.notes |= {key: note for key, note in notes.items() if not callable(note)}

    def random(self, seed: int) -> Tape:
        return self._tape

    def hessian(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            "higher derivatives exist only in a run: use them inside f.choose or f.inner_point"
        )

    M = tensor_step = lazy_prox = hessian_product = hessian

    def __getattr__(self, name: str) -> Any:
        """The steps of the function or the operator."""
        steps = set(dir(type(self._function))) - self._HIDDEN
        if name.startswith("_") or name not in steps:
            raise missing_attribute(name, steps | set(dir(type(self))))
        attribute = getattr(self._function, name)
        return partial(self._step, name) if callable(attribute) else attribute

    def _composition(self) -> ComposedMember:
        terms = self._function._terms
        if list(terms.values()) != [1] or not isinstance(term := next(iter(terms)), ComposedMember):
            raise InputError(NO_COMPOSITION)
        return term

    def _step(self, name: str, /, *given: Any, **named: Any) -> Any:
        """Vectors cross as copies, so that no update of the method's reaches the problem."""
        check_time()
        if len(self._model._points.in_order) > (most := self._tape.most_calls):
            raise LimitError(f"the method called f at too many points; the limit is {most:,}")
        given, named = _copied(given), {key: _copied(value) for key, value in named.items()}
        found = getattr(self._function, name)(*given, **named)
        if name in _ASKING:
            self._visited.append(self._model._points.register(given[0] if given else named["x"]))
        elif name in _MOVING:
            self._visited.append(found.point if isinstance(found, InexactProx) else found)
        is_new = isinstance(found, MethodVector) and name != "member"
        return self._tape.hand_out(found) if is_new else _copied(found)


def _copied(value: Any) -> Any:
    if isinstance(value, InexactProx):
        return InexactProx(*map(_copied, value))
    if isinstance(value, tuple):
        return tuple(map(_copied, value))
    return value.copy() if isinstance(value, Vector) else value


class _MissingAttributeError(InputError, AttributeError):
    """An input error that `hasattr` understands too."""


def missing_attribute(name: str, attributes: Iterable[str]) -> AttributeError:
    known = (key for key in attributes if not key.startswith("_"))
    return _MissingAttributeError(unknown_name("attribute of f", name, known).message)
