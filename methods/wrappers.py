"""Methods made from other methods.

`method` is a function or a catalogue name, and any further parameters go to it.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, cast

from pepcert import AdaptiveOracle, InputError, Oracle, Stalled

from ._parameters import inverse_condition_number, positive, whole
from .monteiro_svaiter_methods import Envelope
from .tensor_methods import norm

_UNCHANGED = frozenset({"choose", "inner_point", "require", "note", "random"})
_Method = Callable[..., Any] | str
_MAX_INNER_STEPS = 2**16


class _View:
    """An oracle that shows a method a changed f, or a changed first term of a sum."""

    def __init__(self, f: Any) -> None:
        self._f = f

    def __call__(self, x: Any) -> Any:
        return self.value(x)

    @property
    def parts(self) -> tuple[Any, ...]:
        first, *rest = self._f.parts
        view = object.__new__(type(self))
        vars(view).update(vars(self), _f=first)
        return view, *rest

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in _UNCHANGED:
            raise InputError(f"a method that uses f.{name} cannot be wrapped in this way")
        return getattr(self._f, name)


class _Regularized(_View):
    """f + (weight/2) |x - centre|^2."""

    def __init__(self, f: Any, centre: Any, weight: Any) -> None:
        super().__init__(f)
        self._centre, self._weight = centre, weight

    @property
    def L(self) -> Any:
        return self._f.L + self._weight

    @property
    def mu(self) -> Any:
        return self._f.mu + self._weight

    def value(self, x: Any) -> Any:
        return self._f.value(x) + self._weight / 2 * ((x - self._centre) @ (x - self._centre))

    def grad(self, x: Any) -> Any:
        return self._f.grad(x) + self._weight * (x - self._centre)

    def prox(self, x: Any, step: Any) -> Any:
        pull = step * self._weight
        return self._f.prox((x + pull * self._centre) / (1 + pull), step / (1 + pull))


class _Noisy(_View):
    """f with an error in each gradient."""

    def __init__(self, f: Any, absolute: Any, relative: Any, seed: int) -> None:
        super().__init__(f)
        self._noise, self._seed = {"absolute": absolute, "relative": relative}, seed

    @property
    def L(self) -> Any:
        return self._f.L

    @property
    def mu(self) -> Any:
        return self._f.mu

    @property
    def parts(self) -> tuple[Any, ...]:
        first, *rest = super().parts
        return first, *(_NoisyTerm(term, self._noise) for term in rest)

    def value(self, x: Any) -> Any:
        return self._f.value(x)

    def grad(self, x: Any) -> Any:
        return self._f.noisy_grad(x, **self._noise)

    def random(self, seed: int) -> Any:
        """The wrapper has taken the parameter `seed`, so the method knows its default alone."""
        return self._f.random(self._seed + seed)


class _NoisyTerm:
    """A later term of a sum. Its other steps, such as prox, stay exact."""

    def __init__(self, term: Any, noise: dict[str, Any]) -> None:
        self._term, self._noise = term, noise

    def __call__(self, x: Any) -> Any:
        return self._term(x)

    def grad(self, x: Any) -> Any:
        return self._term.noisy_grad(x, **self._noise)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._term, name)


def _points(method: _Method, f: Any, x0: Any, n: int, **params: Any) -> Iterator[Any]:
    from . import CATALOGUE

    if isinstance(method, str):
        if method not in CATALOGUE:
            raise InputError(f"unknown method {method!r}; `pepcert list` has the names")
        method = CATALOGUE[method].method
    # With copies, an update in place inside the method changes no point that the wrapper keeps.
    yield from map(copy.copy, _yielded_and_returned(method(f, copy.copy(x0), n, **params)))


def _yielded_and_returned(outcome: Any) -> Iterator[Any]:
    if isinstance(outcome, Iterator):
        outcome = yield from cast("Generator[Any, None, Any]", outcome)
    if outcome is not None:
        yield outcome


def restarted(
    f: Oracle, x0: Any, n: int, *, method: _Method = "fgm", period: Any = None, **params: Any
) -> Iterator[Any]:
    """Run `method` in epochs of `period` steps, each from the last one's output, for n in all.

    `period` is one number or a list. The default, sqrt(8 L/mu), is the one for `fgm`.

    Guarantee: if an epoch halves the gap or the distance, then j epochs divide it by 2^j.
    Source: Nemirovski and Nesterov (1985).
    """
    if period is None:
        period = math.ceil(math.sqrt(8 / inverse_condition_number(f, "a restart with no period")))
    periods = iter(period) if isinstance(period, Iterable) else itertools.repeat(period)
    x, left = x0, n
    while left:
        if (steps := next(periods, None)) is None:
            raise InputError(f"period lists {n - left} steps, but n = {n}")
        left -= (steps := min(whole("period", steps), left))
        for x in _points(method, f, x, steps, **params):  # noqa: B020
            yield x


def regularized(
    f: Oracle,
    x0: Any,
    n: int,
    *,
    method: _Method = "nesterov-strongly-convex",
    weight: Any = 0.1,
    **params: Any,
) -> Iterator[Any]:
    """Run `method` on f + (weight/2) |x - x_0|^2, whose mu and L are greater by `weight`.

    Guarantee: a point within eps of that function's minimum has f - f* <= eps + weight R^2 / 2.
    Source: Tikhonov (1963); Nesterov (2012), How to make the gradients small.
    """
    return _points(method, _Regularized(f, x0, positive("weight", weight)), x0, n, **params)


def noisy(
    f: AdaptiveOracle,
    x0: Any,
    n: int,
    *,
    method: _Method = "gd",
    absolute: Any = 0,
    relative: Any = 0.1,
    seed: int = 0,
    **params: Any,
) -> Iterator[Any]:
    """Run `method` on gradients with an error of norm at most absolute + relative |grad f|.

    A certificate covers every such error. A run has the largest, in a random direction. In a sum,
    the gradient of each term has an error of its own.

    Guarantee, for `gd` with h = (1 - a)/(1 + a)^2 under relative noise a: each step multiplies
    the gap by at most 1 - (mu/L) ((1 - a)/(1 + a))^2.
    Source: Polyak, Introduction to Optimization (1987).
    """
    f.random(seed)
    return _points(method, _Noisy(f, absolute, relative, seed), x0, n, **params)


def averaged(
    f: Oracle, x0: Any, n: int, *, method: _Method = "gd", start: bool = False, **params: Any
) -> Iterator[Any]:
    """The mean of the points of `method` so far; with `start`, x_0 is among them.

    Guarantee, for `gd` with h = 1: f(mean of x_1, ..., x_n) - f* <= L R^2 / (2 n).
    Source: Polyak and Juditsky (1992); the bound is classical.
    """
    mean = x0
    for count, x in enumerate(_points(method, f, x0, n, **params), start=1 + bool(start)):
        mean = mean + (x - mean) / count
        yield mean


def chained(
    f: Oracle, x0: Any, n: int, *, first: _Method = "fgm", second: _Method = "ogm-g"
) -> Iterator[Any]:
    """n // 2 steps of `first`, then the rest by `second`: the way to a small gradient.

    Guarantee, for `fgm` and then `ogm_g`: |grad f(x_n)|^2 = O(L^2 R^2 / n^4). With `gd` second,
    the least |grad f(x_k)| is at most 8 L R / n^(3/2).
    Source: Nesterov (2012), How to make the gradients small; Kim and Fessler (2021).
    """
    x = x0
    for x in _points(first, f, x0, n // 2):
        yield x
    yield from _points(second, f, x, n - n // 2)


def catalyst(
    f: AdaptiveOracle, x0: Any, n: int, *, method: _Method = "gd", weight: Any = 1, **params: Any
) -> Iterator[Any]:
    """Catalyst: n steps of `monteiro_svaiter` with the constant weight L, with `method` inside.

    The inner method runs on f + (weight L/2) |. - x_k|^2 until the envelope's test passes. For
    mu > 0 the envelope restarts once A_k >= 4/mu, when the distance to x* has halved.

    Guarantee: f(y_n) - f* <= 2 weight L R^2 / (n + 1)^2 until the first restart.
    Source: Lin, Mairal and Harchaoui (2015); this form, Ivanova, Pasechnyuk, Grishchenko,
    Shulgin, Gasnikov and Matyukhin (2021).
    """
    envelope, L = Envelope(f, x0), positive("weight", weight) * f.L

    def solve() -> Any:
        y = x = envelope.place(L)
        inner, steps = _Regularized(f, x, L), 1
        while steps <= _MAX_INNER_STEPS:
            *_, y = _points(method, inner, y, steps, **params)
            if norm(inner.grad(y)) <= L * norm(y - x) / 2:
                return y
            if norm(y - x) <= 1e-15 * norm(x):
                break
            steps *= 2
        raise Stalled("the inner method did not pass the test")

    for _ in range(n):
        yield (y := envelope.step(L, solve))
        if f.mu * envelope.A >= 4:
            envelope = Envelope(f, y)
