"""A theorem that was proved for numbers L and R, as the same theorem for every L > 0 and R > 0.

Each vector, value and symbol gets a unit, which is a product of powers of L and R, and is replaced
by itself over that unit. Any units give a true theorem; these are chosen to give a short one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.errors import InputError, RejectedError
from pepcert.exact.forms import CONSTANT, Form, Linear
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.ratios import (
    CHOICES,
    MAX_CHOICES,
    MAX_PARAMETERS,
    NUMBERS,
    PARAMETERS,
    SYMBOLS,
    Ratio,
    by_powers,
    plain,
)
from pepcert.exact.statement import Instance
from pepcert.potentials.proofs import length
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.checks import Argument, TheoremClaim, check_theorem, inequality
from pepcert.proof.theorems.domain import Domain, Range
from pepcert.proof.theorems.parts import PARTS, Frame, Part, Subject

_ONE = Ratio(1)
#: Their outputs are points, and their constants have no unit.
_UNITLESS = ("nonexpansive", "mirror-map", "linear", "symmetric", "skew-symmetric")
#: The powers of a gradient's unit and of a point's, in a constant that is no curvature.
_POWERS = {
    "beta": (-1, 1),
    "M": (1, 0),
    "D": (0, 1),
    "alpha": (0, 0),
    "lipschitz-convex.L": (1, 0),
    "support.L": (1, 0),
    "negatively-comonotone.rho": (-1, 1),
}
#: The units of some vectors, and of some values.
_Units = tuple[Any, Any]


def in_symbols(claim: TheoremClaim) -> TheoremClaim:
    """With L and R before its own parameters, if the checker accepts that. Otherwise as it is.

    An initial quantity that is no squared distance is bounded by Delta. A constant that is a
    formula already gets no second symbol.
    """
    for may_rename in (True, False):
        with suppress(RejectedError, InputError, ZeroDivisionError):
            check_theorem(found := _Rescaling(claim, may_rename).claim())
            return found
    return claim


def _powers(cls: FunctionClass, name: str) -> tuple[int, int]:
    own = _POWERS.get(f"{cls.name}.{name}", _POWERS.get(name, (1, -1)))
    return (0, 0) if cls.name in _UNITLESS else own


class _Rescaling:
    def __init__(self, claim: TheoremClaim, may_rename: bool) -> None:
        self._old, self._subject = claim, claim.subject
        subject, bound = claim.subject, Ratio(claim.initial_bound).number
        lead = self._lead()
        names = [lead[0]] if lead else []
        names += ["R"] if bound else []
        if len(names) + len(subject.parameters) > MAX_PARAMETERS:
            raise InputError("there is no room for more parameters")
        self._added = [*PARAMETERS[: len(names)]]
        symbols = [*map(Ratio.symbol, self._added)]
        is_square = bound and bound.p.is_square() and bound.q.is_square()
        radius = fmpq(bound.p.isqrt(), bound.q.isqrt()) if bound and is_square else 1
        self._point = self._gradient = symbols[-1] / radius if bound else _ONE
        if lead:
            _, c, (a, b) = lead
            self._gradient = (symbols[0] / c / self._point**b) ** a
        self._step = self._units(subject.step, self._state())
        self._opening = subject.frame and self._units(subject.frame.opening, self._step[0])
        self._initial, self._metric = self._quantities()
        #: What stands for the square of R, if the initial bound has a name of its own.
        self._square: Ratio | None = None
        if bound and may_rename:
            rest = bound * self._initial / symbols[-1] ** 2
            if rest != 1 and self._added[-1] not in rest.symbols:
                self._square = symbols[-1] / rest if rest.symbols else None
                names[-1] = "Delta" if rest.symbols else "R"
        self._ranges = [Range(name, Ratio(0), None) for name in names]
        self._sizes = dict.fromkeys([*subject.ranges(1), *subject.floors], _ONE)
        self._cost = 0
        for symbol in self._sizes if subject.frame else ():
            self._choose_size(symbol)

    def _lead(self) -> tuple[str, fmpq, tuple[int, int]] | None:
        """The constant that becomes a symbol: its name, its value and its powers."""
        classes = self._subject.step.classes
        for name in ("L", "mu", "beta", "rho"):
            for cls in classes:
                c, powers = cls._constants().get(name), _powers(cls, name)
                if c and powers[0]:
                    number = Ratio(c).number
                    return (name, number, powers) if number and number > 0 else None
        is_relative = any(cls.name == "mirror-map" for cls in classes)
        return ("L", fmpq(1), (1, -1)) if is_relative else None

    def _state(self) -> list[Ratio]:
        """A vector of the state is a gradient, unless it is used as a point or is made of one."""
        subject, size = self._subject, len(self._subject.step.start)
        steps = [subject.step, *([subject.frame.opening] if subject.frame else [])]
        points = {0, *(i for i, weight in enumerate(subject.step.start) if weight)}
        points |= {min(x) for step in steps for _, x in step.queries if len(x) == 1}
        for j, g in subject.step.gradients.items():
            term = subject.step.queries[j][0]
            if g and len(g) == 1 and term is not None and self._output(term) == self._point:
                points |= {*g}
        if subject.frame is None and "state2" in subject.initial:
            points = {*range(size)}
        for _ in range(size):
            state = [self._point if i in points else self._gradient for i in range(size)]
            for step in steps:
                units = self._units(step, state)[0]
                for following in (step.following, *(x for _, x in step.branches)):
                    points |= {i for i, x in enumerate(following) if self._is_point(x, units)}
        return [self._point if i in points else self._gradient for i in range(size)]

    def _is_point(self, linear: Linear, units: Any) -> bool:
        return any(units[i] == self._point for i in linear)

    def _output(self, term: int) -> Ratio:
        is_unitless = self._subject.step.classes[term].name in _UNITLESS
        return self._point if is_unitless else self._gradient

    def _units(self, step: Recurrence, state: Sequence[Ratio]) -> _Units:
        vectors, values = [*state[: len(step.start)]], []
        points = [*step.following[:1], *(x for _, x in step.queries)]
        for term, _ in step.queries:
            free = self._point if {len(vectors): 1} in points else self._gradient
            vectors.append(free if term is None else self._output(term))
            values.append(self._point * (self._gradient if term is None else vectors[-1]))
        return vectors, values

    def _quantities(self) -> list[Ratio]:
        subject, frame = self._subject, self._subject.frame
        if frame is None:
            return [self._named(min(weights)) for weights in (subject.initial, subject.metric)]
        return [self._unit(frame.initial, self._opening), self._unit(frame.metric, self._step)]

    def _named(self, quantity: str) -> Ratio:
        slope = self._output(0)
        units = {"distance2": self._point**2, "state2": self._point**2, "gradient2": slope**2}
        return units.get(quantity, self._point * slope)

    def _unit(self, form: Form, units: Any) -> Ratio:
        """That of its first term."""
        values, products = (units[1][j] for j in form.values), form.products
        sides = ([self._side(x, units[0]) for x in pair] for _, *pair in products)
        return next(values, None) or next((u * v for u, v in sides), _ONE)

    def _side(self, linear: Linear, units: Any) -> Ratio:
        return self._point if self._is_point(linear, units) else self._gradient

    def _choose_size(self, symbol: str) -> None:
        """A symbol takes the unit that leaves the least of L and R in the statement.

        One with a number as an end, such as h in (0, 1], keeps its meaning, unless it is a
        constant of a class.
        """
        subject, x, g = self._subject, self._point, self._gradient
        for cls in subject.step.classes:
            for name, c in cls._constants().items():
                if c == Ratio.symbol(symbol):
                    self._sizes[symbol] = self._constant_unit(cls, name)
                    return
        own = subject.ranges(1).get(symbol)
        if any(own.ends) if own else subject.numbers[NUMBERS.index(symbol)].start:
            return

        def cost(size: Ratio) -> int:
            self._sizes[symbol], self._cost, square, self._square = size, 0, self._square, None
            if own:  # The numbers that sum it get their units later.
                self._recurrence(subject.step, self._step)
            else:
                self.subject()
            self._square = square
            return self._cost

        sizes = dict.fromkeys([_ONE, x / g, g / x, g, x, g * g, x * x, x * g, (x / g) ** 2])
        self._sizes[symbol] = min(sizes, key=cost)

    def _constant_unit(self, cls: FunctionClass, name: str) -> Ratio:
        a, b = _powers(cls, name)
        return Ratio(self._gradient**a * self._point**b)

    def _moved(self, c: Any, unit: Any = _ONE) -> Ratio:
        """A coefficient in the new symbols, times a unit."""
        later = dict(zip(PARAMETERS, PARAMETERS[len(self._added) :], strict=False))
        sizes = self._sizes | {
            CHOICES[i + MAX_CHOICES]: self._sizes.get(CHOICES[i], _ONE) for i in range(MAX_CHOICES)
        }
        c = Ratio(c)
        new = {s: Ratio.symbol(later.get(s, s)) / sizes[s] for s in c.symbols & sizes.keys()}
        return Ratio(c.at(new) * unit)

    def _scaled(self, c: Any, unit: Any = _ONE) -> Any:
        """The same, as it is stored."""
        found = self._moved(c, unit)
        degrees = zip(SYMBOLS, found.top.degrees(), found.bottom.degrees(), strict=True)
        self._cost += sum(max(a, b) for s, a, b in degrees if s in self._added and found)
        return self._renamed(found)

    def _renamed(self, formula: Ratio) -> Ratio:
        if (square := self._square) is None:
            return formula
        top, bottom = (by_powers(p, self._added[-1]) for p in (formula.top, formula.bottom))
        if any(top[1::2] + bottom[1::2]):
            raise InputError("the theorem needs R itself")
        a, b = (sum(Ratio(c) * square**i for i, c in enumerate(p[::2])) for p in (top, bottom))
        return Ratio(a) / b

    def _linear(self, linear: Linear, units: Any, unit: Ratio) -> Linear:
        return {i: plain(self._scaled(c, unit / units[i])) for i, c in linear.items()}

    def _form(self, form: Form, units: Any, unit: Ratio | None = None) -> Form:
        unit, products = unit or self._unit(form, units), []
        for c, u, v in form.products:
            a, b = (self._side(x, units[0]) for x in (u, v))
            sides = self._linear(u, units[0], a), self._linear(v, units[0], b)
            products.append((plain(self._scaled(c, unit / a / b)), *sides))
        values = self._linear(form.values, units[1], unit)
        return Form(plain(self._scaled(form.constant, unit)), values, tuple(products))

    def _class(self, cls: FunctionClass) -> FunctionClass:
        constants = cls._constants().items()
        new = {name: self._scaled(c, self._constant_unit(cls, name)) for name, c in constants}
        return cls._with_formulas({name: c for name, c in new.items() if c.symbols})

    def _recurrence(self, step: Recurrence, units: Any) -> Recurrence:
        vectors, size = units[0], len(step.start)

        def state(following: Sequence[Linear]) -> tuple[Linear, ...]:
            return tuple(self._linear(x, vectors, vectors[i]) for i, x in enumerate(following))

        slopes = [self._point, *[self._gradient] * len(step.classes)]
        return replace(
            step,
            classes=tuple(map(self._class, step.classes)),
            queries=tuple((j, self._linear(x, vectors, self._point)) for j, x in step.queries),
            following=state(step.following),
            hypotheses=tuple(self._form(form, units) for form in step.hypotheses),
            output=step.output and self._linear(step.output, vectors, self._point),
            rest={i: self._linear(x, slopes, vectors[i]) for i, x in step.rest.items()},
            gradients={
                j: g and self._linear(g, vectors, vectors[size + j])
                for j, g in step.gradients.items()
            },
            equalities=tuple(self._form(form, units) for form in step.equalities),
            branches=tuple((p, state(following)) for p, following in step.branches),
        )

    def _frame(self, frame: Frame) -> Frame:
        vectors, first = self._step[0], frame.first_metric
        return Frame(
            self._recurrence(frame.opening, self._opening),
            self._form(frame.initial, self._opening),
            self._form(frame.metric, self._step),
            frame.functions,
            first and self._form(first, self._opening, self._metric),
            {i: self._linear(x, vectors, vectors[i]) for i, x in frame.ends.items()},
        )

    def subject(self) -> Subject:
        subject, scaled, sizes = self._subject, self._scaled, self._sizes

        def ranged(symbol: str, own: Range) -> Range:
            low, high = (end and scaled(end, sizes[symbol]) for end in (own.low, own.high))
            return replace(own, low=low, high=high)

        def weights(old: Mapping[str, fmpq], unit: Ratio) -> Mapping[str, Any]:
            if subject.frame is not None:
                return old
            return {name: plain(scaled(w, unit / self._named(name))) for name, w in old.items()}

        numbers = (
            replace(t, following=scaled(t.following, sizes[s]), floor=self._floor(t.floor, s))
            for s, t in zip(NUMBERS, subject.numbers, strict=False)
        )
        roots = (
            replace(u, linear=scaled(u.linear), constant=scaled(u.constant), floor=scaled(u.floor))
            for u in subject.roots
        )
        return replace(
            subject,
            step=self._recurrence(subject.step, self._step),
            numbers=tuple(numbers),
            roots=tuple(roots),
            initial=weights(subject.initial, self._initial),
            metric=weights(subject.metric, self._metric),
            frame=subject.frame and self._frame(subject.frame),
            parameters=(*self._ranges, *map(ranged, PARAMETERS, subject.parameters)),
            choices=tuple(map(ranged, CHOICES, subject.choices)),
        )

    def _floor(self, floor: Ratio, symbol: str) -> Ratio:
        return self._renamed(self._moved(floor, self._sizes[symbol]))

    def claim(self) -> TheoremClaim:
        old, subject, scaled = self._old, self.subject(), self._scaled
        units = self._step[0], [*self._step[1], self._metric]

        def cost(unit: Ratio) -> int:
            V = self._form(old.potential, units, unit)
            outer = [V.constant, *V.values.values(), *(c for c, _, _ in V.products)]
            outer += [
                scaled(old.scale, unit / self._initial),
                scaled(old.weight, unit / self._metric),
            ]
            return sum(map(length, (c for c in outer if c not in (0, 1))))

        sizes = (self._metric, self._initial, self._point**2)
        unit = min((size / c for c in self._divisors() for size in sizes), key=cost)
        pairs = ((Part(old.subject, name), Part(subject, name)) for name in PARTS)
        return replace(
            old,
            subject=subject,
            initial_bound=plain(scaled(old.initial_bound, self._initial)),
            bound=scaled(old.bound, self._metric),
            factor=plain(scaled(old.factor)),
            potential=self._form(old.potential, units, unit),
            scale=scaled(old.scale, unit / self._initial),
            weight=scaled(old.weight, unit / self._metric),
            arguments=tuple(
                self._argument(argument, *pair, unit)
                for argument, pair in zip(old.arguments, pairs, strict=True)
            ),
            offset=scaled(old.offset, unit),
            extra=scaled(old.extra, unit),
            floor=scaled(old.floor, self._metric),
        )

    def _divisors(self) -> list[Ratio]:
        """The whole proof may be divided by any of these, which are positive constants."""
        old, found = self._old, [_ONE]
        fixed = Domain({}, {}, old.subject.ranges(0))
        for c in (old.weight, old.scale, *(c for c, _, _ in old.potential.products)):
            if c := Ratio(c):
                content = Ratio(abs(c.top.factor()[0] / c.bottom.factor()[0]))
                is_fit = "k" not in c.symbols and fixed.is_nonnegative(c, strictly=True)
                found += [content, *[self._moved(c)] * is_fit]
        return [*dict.fromkeys(found)]

    def _argument(self, argument: Argument, old: Part, new: Part, unit: Ratio) -> Argument:
        vectors, values = self._named_units(old)

        def weight(key: Instance | int, w: Ratio) -> Ratio:
            """The fact's own unit shows in any one of its coefficients."""
            before, after = (p.entries(inequality(p.statement, key)) for p in (old, new))
            for entry, c in before.items():
                if isinstance(entry, tuple):
                    own = vectors[entry[0]] * vectors[entry[1]]
                else:
                    own = _ONE if entry == CONSTANT else values[entry]
                return Ratio(self._scaled(w * c, unit / own) / after.get(entry, 0))
            return Ratio(0)

        squares = ((w, v, self._side(v, vectors)) for w, v in argument.squares)
        return Argument(
            {key: weight(key, w) for key, w in argument.weights.items()},
            tuple(
                (self._scaled(w, unit / a**2), self._linear(v, vectors, a)) for w, v, a in squares
            ),
        )

    def _named_units(self, part: Part) -> _Units:
        steps = part.steps
        vectors = [self._point] * len(part.statement.vectors)
        values = dict.fromkeys((-1, -2), self._metric)
        for state in steps.states:
            for index, unit in zip(state, self._step[0], strict=False):
                vectors[index] = unit
        for j, calls in enumerate(steps.calls):
            units: Any = self._step if j < len(steps.steps) else self._opening
            for sample, g, value in zip(
                calls, units[0][len(steps.states[0]) :], units[1], strict=True
            ):
                vectors[sample.gradient or 0] = g
                values |= dict.fromkeys(sample.value.values, value)
        for term, samples in enumerate(steps.samples):
            for sample in samples:
                vectors[sample.gradient or 0] = self._output(term)
                values |= dict.fromkeys(sample.value.values, self._point * self._output(term))
        vectors[0] = self._point
        return vectors, values
