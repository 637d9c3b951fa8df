"""Oracles that show a method a changed function."""

from __future__ import annotations

from typing import Any

from pepcert import InputError

_UNCHANGED = frozenset({"choose", "inner_point", "require", "note", "random"})


class _View:
    """A view of f, or of the first term of a sum."""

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


class Regularized(_View):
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


class Noisy(_View):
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
