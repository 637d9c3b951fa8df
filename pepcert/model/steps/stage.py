"""Where an absolute step is traced: a model with all that stays fixed, and then any state."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq

from pepcert.classes.auxiliary import divergence
from pepcert.exact.algebra import Scalar, Vector
from pepcert.exact.forms import Linear
from pepcert.exact.ratios import Ratio
from pepcert.model.agents import Stack
from pepcert.model.members import Member
from pepcert.model.quantities import measure
from pepcert.model.question import Question
from pepcert.model.saddle import Opponent
from pepcert.model.steps.ranges import Ranges
from pepcert.model.steps.reading import Reader
from pepcert.model.steps.tracing import (
    StepModel,
    Stepper,
)
from pepcert.model.stepwise import output_of
from pepcert.model.tracing import Trace


@dataclass(frozen=True)
class Request:
    """What a theorem is to relate, and what its claim adds to the step."""

    initial: Mapping[str, fmpq]
    metric: Mapping[str, fmpq]
    over: str
    ranges: Ranges = field(default_factory=Ranges)
    #: The roots that the claim takes; and by name, what each step adds to a sum in it.
    radicands: tuple[Ratio, ...] = ()
    sums: Mapping[str, Ratio] = field(default_factory=dict)
    #: Whether the last output's sample is a second fixed one, beside that of x*.
    looks_ahead: bool = False

    @property
    def calls_each_term(self) -> bool:
        """At the output, for the metric."""
        return bool(self.metric.keys() & {"gap", "gradient2"})


def in_ranges(request: Request, ranges: Ranges) -> Request:
    """The same request, where one more symbol now stands for a root."""
    pairs = zip(request.ranges.by_symbol.items(), ranges.by_symbol.values(), strict=True)
    new = {s: ranges.values[old.name] for (s, old), now in pairs if old.name != now.name}
    radicands = tuple(c.at(new) for c in request.radicands)
    sums = {name: c.at(new) for name, c in request.sums.items()}
    return replace(request, ranges=ranges, radicands=radicands, sums=sums)


@dataclass(frozen=True)
class Layout:
    #: The places of the state at which each agent has a vector.
    stacked: frozenset[int] = frozenset()
    #: Of all the state's pieces, those that are always a combination of the others.
    relations: Mapping[int, Linear] = field(default_factory=dict)


class Stage:
    """A model with its fixed vectors, and then any state."""

    def __init__(self, question: Question, request: Request, layout: Layout) -> None:
        self.stepper = stepper = Stepper(question, model := StepModel(), request.ranges)
        self.model, self.function, self.space = model, stepper.function, stepper.space
        if "divergence" in {*request.initial, *request.metric}:
            model._mirror._known_at(stepper.solution)
        is_saddle = "duality-gap" in request.metric
        self.opponent = Opponent(model, self.function, stepper.solution) if is_saddle else None
        self.end = model.point("x_end") if request.looks_ahead else None
        #: The terms with a sample there. The last output need not lie in a set.
        self.at_end = [m for m in self.function._terms if request.calls_each_term or not m.is_set]
        for member in self.at_end:
            if self.end is not None:
                member.domain.add(member.known_at(self.end).point)
        model._assumed()
        self.fixed = [*self.space.unknown_vectors]
        self.anchors = {member: [*member.answers] for member in model._members}
        #: The place and the piece of each unknown of the state.
        self.places: list[tuple[int, int | None]] = []
        self.unknowns: list[Vector] = []
        self.state = self._any_state(layout)

    @property
    def functions(self) -> list[Member]:
        """The sampled terms that have values; not the mirror map."""
        return [m for m in self.anchors if not m.function_class._is_operator and m.name != "d"]

    def spread(self, x: Any) -> Any:
        agents = next(m.agents for m in self.function._terms if m.agents is not None)
        return x if isinstance(x, Stack) else agents.spread(x)  # type: ignore[attr-defined]

    def pieces(self, state: Sequence[Any]) -> list[Vector]:
        """All of them, also those that others determine."""
        pairs = zip(state, self.state, strict=True)
        each = (self.spread(x)._pieces if isinstance(like, Stack) else [x] for x, like in pairs)
        return [*itertools.chain(*each)]

    def measured(self, weights: Mapping[str, fmpq], x: Vector) -> Scalar:
        return sum(
            (self._quantity(name, x) * w for name, w in weights.items()), self.space.constant(0)
        )

    def reader(self) -> Reader:
        return Reader(self.model, [*self.unknowns, *self.fixed])

    def _quantity(self, name: str, x: Vector) -> Scalar:
        if name == "step2":
            return (x - output_of(self.state[0])) ** 2  # type: ignore[no-any-return]
        if name == "duality-gap" and self.opponent is not None:
            return self.opponent.gap(x)
        if name == "bregman-gap":
            gaps = (divergence(m.answers[-1].triple, m.answers[0].triple) for m in self.functions)
            return sum(gaps, self.space.constant(0))
        stepper = self.stepper
        cls = stepper.question.function_class
        return measure(Trace(self.model, cls, self.function, stepper.solution, x, ()), name, x)

    def _any_state(self, layout: Layout) -> list[Any]:
        weights, likes = list[tuple[int, int | None, fmpq]](), list[Any]()
        for place, (_, start) in enumerate(self.stepper.vectors):
            likes.append(self.stepper.solution * start)
            if place in layout.stacked:
                likes[-1] = self.spread(likes[-1])
                weights += [(place, i, x._weight) for i, x in enumerate(likes[-1]._pieces)]
            else:
                weights.append((place, None, start))
        made: dict[int, Vector] = {}
        for k, (place, piece, weight) in enumerate(weights):
            if k not in layout.relations:
                made[k] = self.space.vector(is_point=bool(weight))
                self.places.append((place, piece))
        self.unknowns = [*made.values()]
        for k, relation in layout.relations.items():
            made[k] = sum((made[j] * c for j, c in relation.items()), self.space.zero())
        pieces = (made[k] for k in range(len(weights)))
        return [
            Stack([next(pieces) for _ in like._pieces], like._count)
            if isinstance(like, Stack)
            else next(pieces)
            for like in likes
        ]
