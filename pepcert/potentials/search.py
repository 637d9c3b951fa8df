"""Which potentials to try: the order of the bound first, then its shift and its constant."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import comb, inf
from typing import Any, NamedTuple

from flint import fmpq

from pepcert.conic.clock import check_time, until
from pepcert.conic.cone import Cone, Key, Minimizer
from pepcert.conic.faces import interior
from pepcert.conic.rationals import simplest_near, simplest_within
from pepcert.errors import LimitError
from pepcert.exact.numbers import to_float
from pepcert.exact.ratios import NUMBERS, ROOTS, K, N, Ratio
from pepcert.exact.rounding import simplest_between
from pepcert.potentials.plans import Planner
from pepcert.potentials.posing import Posed, upper_value
from pepcert.potentials.program import Ansatz, Program
from pepcert.potentials.proofs import proved
from pepcert.potentials.unclaimed import unclaimed
from pepcert.potentials.units import size_ratio
from pepcert.potentials.unknowns import (
    SCALE,
    WEIGHT,
    Weight,
)
from pepcert.proof.theorems.checks import TheoremClaim, implies_bound
from pepcert.threads import in_floats

#: Of two bounds of one order, the better is the one that is less at this n.
_TYPICAL = 20
_HIGHEST_DEGREE = 4
#: The shifts below this are tried beside the best one.
_SMALL_SHIFTS = 3
_SHORT_DENOMINATOR = 64
_LONG_SHIFT = 64
#: A longer formula, or a longer proof, must be this much better.
_FOR_LENGTH = 0.93
#: Below this, the solver's number is taken for zero.
_ZERO = 1e-9
#: The relative error that is allowed to the solver's numbers.
_ERROR = 1e-6
#: A geometric factor counts as feasible above the first weight, and is tried above the second.
_FEASIBLE_WEIGHT, _USEFUL_WEIGHT = 1e-6, 1e-3
_ONE = fmpq(1)


class Target(NamedTuple):
    """A claim: the metric is at most bound factor^n + floor."""

    bound: Ratio
    #: A rational, or a formula in the parameters.
    factor: Any
    #: Zero if the factor is 1.
    floor: Ratio


@dataclass(frozen=True)
class _Prospect:
    """What floats promise of an ansatz with one weight."""

    ansatz: Ansatz
    order: int
    number: float
    merit: float


class Search:
    def __init__(
        self,
        posed: Posed,
        progress: Callable[[str], object],
        deadline: float = inf,
    ) -> None:
        self._posed, self._subject = posed, (subject := posed.subject)
        self._own_calls, self._initial_bound = posed.traced.own_calls, posed.initial_bound
        self._progress, self._deadline = progress, deadline
        coefficients: list[Ratio] = [number.following for number in subject.numbers]
        subject.step.with_coefficients(lambda c: coefficients.append(Ratio(c)))
        self._symbols = {s for c in coefficients for s in c.symbols}
        self._counters = ("k", "n") if "n" in self._symbols else ("k",)
        self._divides = not all(c.bottom.is_one() for c in coefficients)

    def best(self) -> TheoremClaim | None:
        with in_floats(), until(self._deadline):
            if self._subject.frame is not None:
                return unclaimed(Planner(self._posed, self._progress))
            return next(self._unasked(), None)
        return None

    def proving(self, target: Target) -> TheoremClaim | None:
        """A theorem that states this very bound."""
        bound, factor, floor = target
        with in_floats(), until(self._deadline):
            if self._subject.frame is not None:
                return Planner(self._posed, self._progress).proving(bound, factor, floor)
            claims = (replace(found, bound=bound) for found in self._candidates(bound, factor))
            return next((c for c in claims if c.factor == factor and implies_bound(c)), None)
        return None

    def _candidates(self, bound: Ratio, factor: fmpq) -> Iterator[TheoremClaim]:
        weight = self._initial_bound / bound
        shape = weight / (size := weight.top.leading_coefficient())
        # Then the potential is in the step's numbers, and the claim in n.
        is_apart = self._subject.numbers and bound.symbols <= {"n"} and "k" not in self._symbols
        if factor != 1 or not is_apart:
            for ansatz in (*self._ansatzes(shape, factor), *self._with_horizon(shape, factor)):
                if (program := self._program(ansatz)) is not None:
                    least = size * size_ratio(self._subject)
                    yield from filter(None, [proved(program, least, self._initial_bound)])
        if factor == 1:  # A claim of an odd shape may follow from a plainer bound.
            yield from self._unasked(lambda found: self._may_imply(found, bound))

    def _may_imply(self, prospect: _Prospect, bound: Ratio) -> bool:
        if prospect.ansatz.factor != 1:
            return False
        known = size_ratio(self._subject) * self._initial_bound / prospect.ansatz.weights[0]
        pairs = (
            [to_float(upper_value(self._subject, c, n)) for c in (known, bound)]
            for n in (1, 3, 20, 1000)
        )
        return all(a <= b * prospect.number * (1 + _ERROR) for a, b in pairs)

    def _ansatzes(self, shape: Ratio, factor: fmpq) -> Iterator[Ansatz]:
        """From the plainest on."""
        if self._subject.numbers:
            yield from (replace(a, weights=(shape,), factor=factor) for a in self._in_numbers())
            return
        order = max(0, int(shape.top.total_degree() - shape.bottom.total_degree()))
        highest = max(order + 1, 2) if factor == 1 else order + 1
        for degree in range(order, min(highest, _HIGHEST_DEGREE) + 1):
            yield (plain := Ansatz(degree, self._counters, (shape,), factor=factor))
            if self._divides and degree <= max(order, 2):
                yield replace(plain, divides_multipliers=True)

    def _with_horizon(self, shape: Ratio, factor: fmpq) -> Iterator[Ansatz]:
        """The worst case of a tight bound 1/w(n) often has one slope all the way.

        Its distance from x* is then w(n) less half of what w has gained so far, and the weights of
        the proof are inversely proportional to that.
        """
        if (
            shape.symbols == {"n"}
            and shape.bottom.is_one()
            and factor == 1
            and not self._subject.numbers
        ):
            left = 2 * shape - shape.at({"n": K + 1}) + shape.at({"n": 0})
            if shape.top.total_degree() == 1 and self._subject.domain.is_nonnegative(
                left, strictly=True
            ):
                yield Ansatz(2, ("k", "n"), (Ratio(1),), False, scale=1 / shape, denominator=left)

    def _in_numbers(self) -> Iterator[Ansatz]:
        numbers = (*NUMBERS[: len(self._subject.numbers)], *sorted(self._symbols & {"k", "n"}))
        roots = tuple(
            sorted({s for t in self._subject.numbers for s in t.following.symbols} & {*ROOTS})
        )
        lean = Ansatz(
            2, numbers, (), measures=self._subject.step.output is None, divides_squares=False
        )
        yield lean
        if roots:
            yield replace(lean, symbols=(*numbers, *roots))
        yield replace(lean, divides_squares=True)

    def _unasked(self, is_wanted: Callable[[_Prospect], bool] = bool) -> Iterator[TheoremClaim]:
        for prospect in filter(is_wanted, self._prospects()):
            if (program := self._program(prospect.ansatz)) is None:
                continue
            for least in _constants(prospect.number):
                if found := proved(program, least, self._initial_bound):
                    yield found
                    break

    def _prospects(self) -> Iterator[_Prospect]:
        if self._subject.numbers:
            for ansatz in self._in_numbers():
                yield from self._powers_of_numbers(ansatz)
            return
        if not self._symbols:
            yield from self._geometric()
        found = [*self._polynomial(Ansatz(2, self._counters, ()))]
        if self._divides and not any(prospect.order == 2 for prospect in found):
            found += self._polynomial(Ansatz(2, self._counters, (), divides_multipliers=True))
        order = max((prospect.order for prospect in found), default=0)
        # Only then can a third power be expected: steps that grow, or the best of the gradients.
        is_unbounded = all(cls._curvatures()[1] is None for cls in self._subject.step.classes)
        if order == 2 and (self._subject.over != "last" or (is_unbounded and self._symbols)):
            found += self._polynomial(Ansatz(3, self._counters, ()))
        yield from sorted(found, key=lambda each: (-each.order, -each.merit))
        yield from self._polynomial(Ansatz(1, self._counters, ()))

    def _polynomial(self, ansatz: Ansatz) -> Iterator[_Prospect]:
        """The weight of the highest degree, as it is if that is simple, and as a shifted power."""
        powers = tuple((N - 1) ** d for d in range(ansatz.degree + 1))
        if (cone := self._reduced(replace(ansatz, weights=powers))) is None:
            return
        if not (numbers := _best_weight(cone, ansatz.degree)):
            return
        monic = [number / numbers[-1] for number in numbers]
        short = [*map(_short, monic)]
        is_short = None not in short and _short(numbers[-1]) is not None
        whole = [fmpq(int(c + _ERROR)) for c in monic]
        if (coefficients := short if is_short else whole)[0]:
            yield from self._shaped(ansatz, cone, coefficients, 1 if is_short else _FOR_LENGTH)
        yield from self._shifted_powers(ansatz, cone, monic)

    def _shifted_powers(
        self, ansatz: Ansatz, cone: Cone, monic: list[float]
    ) -> Iterator[_Prospect]:
        """(n + s)^order, from the shift that matches this weight down, while little is lost."""
        order = len(monic) - 1
        last, shift = 0.0, max(0, int(monic[-2] / order))
        for s in sorted(
            {shift, max(0, shift - 1), *range(min(shift, _SMALL_SHIFTS))}, reverse=True
        ):
            binomial = [fmpq(comb(order, d) * (s + 1) ** (order - d)) for d in range(order + 1)]
            for prospect in self._shaped(ansatz, cone, binomial, 1):
                if prospect.merit < _FOR_LENGTH * last:
                    return
                last = prospect.merit
                yield prospect

    def _shaped(
        self, ansatz: Ansatz, cone: Cone, coefficients: list[Any], share: float
    ) -> Iterator[_Prospect]:
        """With these coefficients of the powers of n - 1 in the weight. The last is 1."""
        top = Weight(order := len(coefficients) - 1)
        equations: list[dict[Key, fmpq]]
        equations = [{Weight(d): _ONE, top: -c} for d, c in enumerate(coefficients[:-1])]
        if (number := _most(cone.with_equations(equations), top)) > _ZERO:
            shape = Ratio(sum(c * (N - 1) ** d for d, c in enumerate(coefficients)))
            found = self._prospect(ansatz, shape, order, number)
            if not _short(number):
                share *= _FOR_LENGTH
            if ansatz.divides_multipliers:
                share *= _FOR_LENGTH
            yield replace(found, merit=found.merit * share)

    def _powers_of_numbers(self, ansatz: Ansatz) -> list[_Prospect]:
        subject = self._subject
        symbols = [*NUMBERS[: len(subject.numbers)], *ROOTS[: len(subject.roots)]]
        if subject.step.output is not None:  # The regular step's roots are not those of the last.
            regular = {s for number in subject.numbers for s in number.following.symbols}
            symbols = [s for s in symbols if s in NUMBERS or s not in regular]
        shapes = tuple(Ratio.symbol(s) ** power for s in symbols for power in (2, 1))
        if (cone := self._reduced(replace(ansatz, weights=shapes))) is None:
            return []
        keys = [Weight(i) for i in range(len(shapes))]
        numbers = (_most(cone.without(k for k in keys if k != key), key) for key in keys)
        found = [
            self._prospect(ansatz, s, 0, c)
            for s, c in zip(shapes, numbers, strict=True)
            if c > _ZERO
        ]
        return sorted(found, key=lambda each: -each.merit)[:2]

    def _geometric(self) -> Iterator[_Prospect]:
        """The least factor that a constant potential allows, and then one with a little room."""

        def number(factor: fmpq) -> float:
            cone = self._reduced(Ansatz(0, (), (Ratio(1),), factor=factor))
            return 0 if cone is None else _most(cone, WEIGHT)

        low, high = fmpq(0), 1 - fmpq(1, 2**14)
        if self._subject.over == "mean" or number(high) < _FEASIBLE_WEIGHT:
            return
        while high - low > (1 - high) / 1000:
            middle = (low + high) / 2
            low, high = (low, middle) if number(middle) > _FEASIBLE_WEIGHT else (middle, high)
        room = (1 - high) / 100
        for factor in (simplest_between(low, high), simplest_between(high + room, high + 3 * room)):
            if factor > 0 and (found := number(factor)) > _USEFUL_WEIGHT:
                yield _Prospect(Ansatz(0, (), (Ratio(1),), factor=factor), 0, found, found)

    def _prospect(self, ansatz: Ansatz, shape: Ratio, order: int, number: float) -> _Prospect:
        merit = number * to_float(upper_value(self._subject, shape, _TYPICAL))
        return _Prospect(replace(ansatz, weights=(shape,)), order, number, merit)

    def _program(self, ansatz: Ansatz) -> Program | None:
        check_time()
        self._progress(f"trying a potential of degree {ansatz.degree}")
        try:
            return Program(self._subject, _stretched(ansatz), self._own_calls)
        except LimitError:
            return None

    def _reduced(self, ansatz: Ansatz) -> Cone | None:
        program = self._program(ansatz)
        inside = program and interior(program.cone, SCALE)
        return inside[0] if inside else None


def _stretched(ansatz: Ansatz) -> Ansatz:
    """For a weight such as n + 500, which takes that many steps to double."""
    if len(ansatz.weights) > 1 or not ansatz.weights[0].bottom.is_one():
        return ansatz
    first, second = (ansatz.weights[0].at({"n": n}).number for n in (0, 1))
    if not (first and second and second > first):
        return ansatz
    steps = int(first / (second - first))
    return replace(ansatz, stretch=steps) if steps > _LONG_SHIFT else ansatz


def _best_weight(cone: Cone, degree: int) -> list[float]:
    """By powers of n - 1: the greatest at the typical n, with its leading term counted twice."""
    if not (order := max((d for d in range(degree + 1) if Weight(d) in cone), default=0)):
        return []
    cost: dict[Key, float] = {
        Weight(d): -(float(_TYPICAL - 1) ** (d - order)) for d in range(order)
    }
    found = Minimizer(cone, SCALE).least({**cost, Weight(order): -2.0})
    if found is None or not found[Weight(order)] > _ZERO:
        return []
    return [found.get(Weight(d), 0.0) for d in range(order + 1)]


def _most(cone: Cone, key: Weight) -> float:
    found = Minimizer(cone, SCALE).least({key: -1}) if key in cone else None
    return 0 if found is None else found[key]


def _short(number: float) -> fmpq | None:
    near = simplest_near(number, 1e-7 * max(1, abs(number)))
    return near if near.q <= _SHORT_DENOMINATOR else None


def _constants(most: float) -> Iterator[fmpq]:
    """The best itself if it is a short fraction, and then ever safer ones."""
    if short := _short(most):
        yield short
    for low, high in ((0.99, 0.9995), (0.9, 0.97)):
        yield simplest_within(most * low, most * high)
