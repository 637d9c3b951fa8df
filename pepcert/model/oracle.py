"""The `f` that a method is given, and its symbolic form."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

from pepcert.errors import InputError, unknown_name
from pepcert.model.algebra import Scalar, Vector
from pepcert.model.conditions import FunctionClass
from pepcert.model.function import Function
from pepcert.model.numbers import Constant, Number
from pepcert.model.problem import Model

# Room for inner loops, while a method that never stops is still caught.
MAX_CALLS = 20_000


class Oracle(Protocol):
    """What a method may ask of its function `f`, whether symbolic or on arrays."""

    @property
    def L(self) -> Any: ...
    @property
    def mu(self) -> Any: ...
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

    def note(self, **numbers: float) -> None:
        """Keep these numbers with the point that is yielded next."""

    def hessian(self, x: Any) -> Any:
        """The Hessian. Like the rest below, it is for use inside a procedure."""

    def M(self, order: int) -> float | None:
        """A Lipschitz constant of the derivative of that order, if one is known."""

    def tensor_step(self, x: Any, order: int, M: float, L: float = 0) -> Any:
        """The minimizer of Taylor's model + L |h|^2 / 2 + order M |h|^(order+1) / (order+1)!."""


class StopRun(Exception):
    """Raised by a method to end its run early. The message is the reason."""


@dataclass(frozen=True)
class Replay:
    """What a symbolic trace takes over from an actual run."""

    choices: Sequence[Any]
    #: The class whose constants the method saw. The certificate's class may be wider.
    function_class: FunctionClass


class SymbolicOracle:
    """A function without its minimizer, which a method must not see."""

    def __init__(self, model: Model, function: Function, replay: Replay | None) -> None:
        self._model = model
        self._function = function
        self._class = replay.function_class if replay else function._class
        self._choices: Iterator[Any] | None = iter(replay.choices) if replay else None

    @property
    def L(self) -> Constant:
        return self._class._constant("L")

    @property
    def mu(self) -> Constant:
        return self._class._constant("mu")

    def value(self, x: Vector) -> Scalar:
        return self._within_limit().value(x)

    __call__ = value

    def grad(self, x: Vector) -> Vector:
        return self._within_limit().grad(x)

    def prox(self, x: Vector, step: Number) -> Vector:
        return self._within_limit().prox(x, step)

    def choose(self, procedure: Callable[[], Any]) -> Any:
        if self._choices is None:
            raise InputError(
                "the method chooses its steps from the function, so only a run of it can be "
                "certified: use compare"
            )
        if (choice := next(self._choices, None)) is None:
            raise InputError("the method made more choices when traced than when it was run")
        return choice

    def inner_point(self, procedure: Callable[[], Any]) -> Vector:
        return self._model.point()

    def require(self, small: Any, large: Any, name: str) -> None:
        self._model.require(small <= large)

    def note(self, **numbers: float) -> None:
        pass

    def hessian(self, *_: object, **__: object) -> NoReturn:
        raise InputError(
            "higher derivatives exist only in a run: use them inside f.choose or f.inner_point"
        )

    M = tensor_step = hessian

    def __getattr__(self, name: str) -> Any:
        raise missing_attribute(self, name)

    def _within_limit(self) -> Function:
        if len(self._function._answers) > MAX_CALLS:
            raise InputError(f"the method called f at more than {MAX_CALLS:,} points")
        return self._function


class _MissingAttributeError(InputError, AttributeError):
    """An input error that `hasattr` understands too."""


def missing_attribute(oracle: object, name: str) -> AttributeError:
    known = (key for key in dir(type(oracle)) if not key.startswith("_"))
    return _MissingAttributeError(unknown_name("attribute of f", name, known).message)
