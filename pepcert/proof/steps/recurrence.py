"""A method's step as exact data. Its coefficients are numbers or, in a theorem, formulas."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import not_
from typing import Any

from flint import fmpq

from pepcert.errors import InputError, check_limit
from pepcert.exact.forms import Form, Linear, add_linear, map_form, map_vectors
from pepcert.exact.function_class import FunctionClass

#: Their conditions are homogeneous inequalities that a shift of x, or of all gradients, keeps.
PLAIN_CLASSES = (
    "smooth-strongly-convex",
    "smooth-convex",
    "strongly-convex",
    "convex",
    "monotone",
    "strongly-monotone",
    "cocoercive",
    "lipschitz",
    "lipschitz-strongly-monotone",
    "cocoercive-strongly-monotone",
)
_TERM_CLASSES = (*PLAIN_CLASSES, "quadratic", "negatively-comonotone", "nonexpansive")
#: Their conditions speak of their own minimizer, so they cannot be a term of a sum.
_LONE_CLASSES = (
    "smooth",
    "weakly-convex",
    "smooth-lojasiewicz",
    "restricted-secant",
    "quadratically-bounded-convex",
)
MAX_STEP_VECTORS, MAX_ABSOLUTE_VECTORS, MAX_BRANCHES = 16, 64, 16
_ONE = fmpq(1)


@dataclass(frozen=True)
class Recurrence:
    """Combinations are of the state's vectors, and then of the step's new vectors in order.

    A plain one rests at the solution, and is measured from there. An absolute one is taken as it
    stands: x* is a vector of its state, and each term's sample there is one of its calls.
    """

    classes: tuple[FunctionClass, ...]
    #: The state starts at these multiples of x0. An absolute step has an opening instead.
    start: tuple[fmpq, ...]
    #: The term that each new vector is a gradient of, and where. A proximal point has its own
    #: gradient in it. With no term, the vector is any that meets the hypotheses.
    queries: tuple[tuple[int | None, Linear], ...]
    following: tuple[Linear, ...]
    #: These are not negative. A value in one is that of the call with its index.
    hypotheses: tuple[Form, ...] = ()
    #: The point that is measured after the step, if that is not the next state's first vector.
    output: Linear | None = None
    #: Where a vector of the state, or a free one, rests: in x* (key 0) and the slopes of all terms
    #: but the last there (key 1 on). By default at its start's multiple of x*, or at 0.
    rest: Mapping[int, Linear] = field(default_factory=dict)
    #: Only an absolute step has what follows.
    is_absolute: bool = False
    #: By call: its vector, if that is not a new one. None is the zero gradient at a minimizer.
    gradients: Mapping[int, Linear | None] = field(default_factory=dict)
    #: The calls that are of a linear operator's adjoint.
    adjoints: frozenset[int] = frozenset()
    equalities: tuple[Form, ...] = ()
    #: If the step draws: each outcome's probability and next state. The first is `following`.
    branches: tuple[tuple[fmpq, tuple[Linear, ...]], ...] = ()

    @property
    def measured(self) -> Linear:
        return self.following[0] if self.output is None else self.output

    @property
    def rests_as_it_starts(self) -> bool:
        """Whether x0 = x* gives the resting state, so that |x0 - x*| tells how far that is."""
        return all(index >= len(self.start) for index in self.rest)

    @property
    def seeks_fixed_point(self) -> bool:
        return len(self.classes) == 1 and self.classes[0]._seeks_fixed_point

    def with_coefficients(self, change: Callable[[Any], Any]) -> Recurrence:
        return self._changed(
            lambda terms: {index: change(c) for index, c in terms.items()},
            lambda form: map_form(form, change),
        )

    def with_vectors(self, change: Callable[[Linear], Linear]) -> Recurrence:
        return self._changed(change, lambda form: map_vectors(form, change))

    def _changed(
        self, linear: Callable[[Linear], Linear], form: Callable[[Form], Form]
    ) -> Recurrence:
        return replace(
            self,
            queries=tuple((term, linear(point)) for term, point in self.queries),
            following=tuple(map(linear, self.following)),
            hypotheses=tuple(map(form, self.hypotheses)),
            output=self.output and linear(self.output),
            gradients={j: g and linear(g) for j, g in self.gradients.items()},
            equalities=tuple(map(form, self.equalities)),
            branches=tuple((p, tuple(map(linear, state))) for p, state in self.branches),
        )

    def resting_vectors(self) -> list[Linear]:
        """Where each vector of the step rests, with the keys of `rest`."""
        others = range(1, len(self.classes))
        slopes: list[Linear] = [{key: _ONE} for key in others]
        slopes.append({0: _ONE} if self.seeks_fixed_point else dict.fromkeys(others, -_ONE))
        usual: list[Linear] = [{0: weight} for weight in self.start]
        usual += [{} if term is None else slopes[term] for term, _ in self.queries]
        return [self.rest.get(index, default) for index, default in enumerate(usual)]

    def misses(self) -> Iterator[Linear]:
        """All are zero if the solution is a fixed point, whatever the terms' slopes there.

        Then the deviations from it follow the same recurrence, with x* = 0 and all slopes 0.
        """
        rests = self.resting_vectors()
        wanted: list[tuple[Linear, Linear]] = [*zip(self.following, rests, strict=False)]
        wanted += [(point, {0: _ONE}) for term, point in self.queries if term is not None]
        wanted += [(u, {}) for form in self.hypotheses for _, *pair in form.products for u in pair]
        for linear, rest in wanted:
            yield add_linear([(-_ONE, rest), *((c, rests[index]) for index, c in linear.items())])

    def check_shape(self) -> None:
        if self.is_absolute:
            self._check_absolute()
        else:
            self._check_plain()
        size = len(self.start)
        # Only a proximal point has its own gradient in it, and that gradient is a new vector.
        own = [(j, self.gradients[j] or {}) for j in self.gradients]
        own += [(j + (j not in self.gradients), x) for j, (_, x) in enumerate(self.queries)]
        if any(max(linear, default=-1) >= size + j for j, linear in own):
            raise InputError("a step uses a gradient before it is taken")

    def _check_absolute(self) -> None:
        check_limit("vectors of a step", len(self.start) + len(self.queries), MAX_ABSOLUTE_VECTORS)
        check_limit("outcomes of a step", len(self.branches), MAX_BRANCHES)
        for j, (term, _) in enumerate(self.queries):
            is_linear = term is not None and self.classes[term].name == "linear"
            if j in self.adjoints and not is_linear:
                raise InputError("only a linear operator has an adjoint")
            if term is None and self.gradients.get(j, {}) is None:
                raise InputError("a call with no term cannot be at a minimizer")
        shares = [p for p, _ in self.branches]
        if shares and (min(shares) <= 0 or sum(shares) != 1):
            raise InputError("the probabilities of a step must be positive, and sum to 1")
        states = (self.following, *(state for _, state in self.branches))
        if not self.start or any(len(state) != len(self.start) for state in states):
            raise InputError("a step must have a state, and give each vector of it its next value")

    def _check_plain(self) -> None:
        check_classes(self.classes)
        size = len(self.start)
        is_called = any(term is not None for term, _ in self.queries)
        if not (is_called and size and self.start[0] == 1 and len(self.following) == size):
            raise InputError("a step needs a state that starts with x0, and a call of f")
        if size + len(self.queries) > MAX_STEP_VECTORS:
            raise InputError(f"a step has more than {MAX_STEP_VECTORS} vectors and calls of f")
        if any(form.constant or form.values for form in self.hypotheses):
            raise InputError("a hypothesis of a step must compare inner products, with no constant")
        if any(index >= size and self.queries[index - size][0] is not None for index in self.rest):
            raise InputError("a gradient rests at its term's slope, and nowhere else")

    def check(self, is_zero: Callable[[Any], bool] = not_) -> None:
        self.check_shape()
        if not all(is_zero(c) for miss in self.misses() for c in miss.values()):
            raise InputError(
                "the method does not rest at the solution: no state stays as it is with f called "
                "at x* only, and with each vector of a hypothesis 0"
            )


def check_classes(classes: Sequence[FunctionClass]) -> None:
    allowed = (*_TERM_CLASSES, *_LONE_CLASSES) if len(classes) == 1 else _TERM_CLASSES
    for cls in classes:
        if cls.name not in allowed:
            raise InputError(
                f"a bound for all steps needs one of {', '.join(allowed)}; got {cls.name}"
            )
