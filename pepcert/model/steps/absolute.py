"""A step as an absolute recurrence, with its opening and its two quantities.

Whatever `certify` makes before the first step stays as it is, such as x* and the slopes there. So
it joins the state, after the method's own vectors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from flint import fmpq

from pepcert.classes.nonsmooth import LipschitzConvex
from pepcert.classes.smooth import SmoothStronglyConvex
from pepcert.classes.structured import Quadratic, SmoothLojasiewicz
from pepcert.errors import InputError
from pepcert.exact.algebra import Constraint, Vector, same_vector
from pepcert.exact.forms import Form, Linear, add_forms, add_linear, map_form, map_vectors, square
from pepcert.exact.function_class import FunctionClass
from pepcert.exact.ratios import NUMBERS, Ratio, plain
from pepcert.model.agents import Stack
from pepcert.model.assumptions import IN_THE_SET
from pepcert.model.draft import Assumption
from pepcert.model.members import Member
from pepcert.model.quantities import IN_EXPECTATION
from pepcert.model.question import Question
from pepcert.model.steps.reading import Reader
from pepcert.model.steps.resting import (
    Multiples,
    conserved,
    rescaled,
    resting_places,
    with_matched_normals,
)
from pepcert.model.steps.stage import Layout, Request, Stage, in_ranges
from pepcert.model.steps.symbols import NoFormulaError
from pepcert.model.steps.tracing import (
    Outcome,
    TracedStep,
    check_same_hypotheses,
    first_state,
    watched,
)
from pepcert.model.stepwise import output_of
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.theorems.domain import Domain
from pepcert.proof.theorems.parts import Frame

_ONE = fmpq(1)
_RESTLESS = "the method does not rest at the solution, so state2 has no meaning"
_OUTPUT_ELSEWHERE = (
    "no state stays as it is with its output at x*. The output of a splitting method may rest "
    "elsewhere; measure it by step2, which is its residual, or by bregman-gap"
)
_CONSERVED = "A first state is one that keeps what the step conserves, such as a mean of zero."


@dataclass(frozen=True)
class AbsoluteStep(TracedStep):
    frame: Frame
    #: The state's vectors from this index on stay as they are. The first of them is x*.
    first_fixed: int
    #: Each vector of the step where it rests, in those; or a guess, if the step does not rest.
    rests: Sequence[Linear]
    is_resting: bool
    #: So many of the first hypotheses, and of the equalities, are the method's own.
    own_hypotheses: tuple[int, int]
    #: By vector: the label and the given vectors of what derives it, and its place among the found.
    derived: Mapping[int, tuple[str, tuple[Linear, ...], int]]
    #: For each vector of the state that is the method's, its place and which piece of that it is.
    places: Sequence[tuple[int, int | None]]
    #: If none is negative, each point at which a set is called is a convex combination of its own.
    convex_weights: tuple[Any, ...]
    #: The metric is taken after every step, also where only the last one's is bounded.
    assumes_each_output_inside: bool

    def assumptions(self, domain: Domain) -> tuple[str, ...]:
        return () if all(map(domain.is_nonnegative, self.convex_weights)) else (IN_THE_SET,)

    @property
    def starts_at_rest(self) -> bool:
        """Whether x0 = x* gives the resting state, so that |x0 - x*| tells how far that is."""
        first, star = self.frame.opening.following[: self.first_fixed], self.first_fixed
        return all(
            x.keys() <= {0} and rest == ({star: x[0]} if x else {})
            for x, rest in zip(first, self.rests, strict=False)
        )

    def with_coefficients(self, change: Callable[[Any], Any]) -> AbsoluteStep:
        def linear(terms: Linear) -> Linear:
            return {index: change(c) for index, c in terms.items()}

        frame = replace(
            self.frame,
            opening=self.frame.opening.with_coefficients(change),
            initial=map_form(self.frame.initial, change),
            metric=map_form(self.frame.metric, change),
            first_metric=self.frame.first_metric and map_form(self.frame.first_metric, change),
            ends={index: linear(x) for index, x in self.frame.ends.items()},
        )
        derived = {i: (name, (*map(linear, x),), j) for i, (name, x, j) in self.derived.items()}
        weights, changed = (*map(change, self.convex_weights),), super().with_coefficients(change)
        return replace(changed, frame=frame, derived=derived, convex_weights=weights)


def trace_absolute(question: Question, request: Request) -> AbsoluteStep:
    """In the request's ranges, or in the equal ones that `space.ranges` then has."""
    layout = Layout()
    while True:
        tracer = _Tracer(question, request, layout)
        try:
            traced = tracer.traced()
        except (NoFormulaError, _RestackedError):
            if not (tracer.space.better_ranges or tracer.stacked != layout.stacked):
                raise
        if (better := tracer.space.better_ranges) is not None:
            request = in_ranges(request, better)
        elif tracer.stacked != layout.stacked:
            layout = Layout(tracer.stacked)
        elif layout.stacked and not layout.relations and (found := tracer.relations(traced)):
            layout = replace(layout, relations=found)
        else:
            break
    return watched(question, lambda: _Tracer(question, request, layout).traced())


class _RestackedError(Exception):
    """A vector of the state has become one for each agent."""


class _Tracer:
    def __init__(self, question: Question, request: Request, layout: Layout) -> None:
        if "state2" in request.initial and len(request.initial) > 1:
            raise InputError("state2 cannot be added to another initial quantity")
        self._request, self._layout, self.stacked = request, layout, layout.stacked
        self._stage, self._first = (Stage(question, request, layout) for _ in range(2))
        self.space = self._stage.space

    def traced(self) -> AbsoluteStep:
        stage, request, stepper = self._stage, self._request, self._stage.stepper
        outcomes, own = stepper.advanced(stage.state, is_last=False)
        is_special = "last" in stepper.signature.clock
        lasts, own_last = (
            stepper.advanced(stage.state, is_last=True) if is_special else (outcomes, own)
        )
        self._check_outcomes(outcomes, lasts)
        if "bregman-gap" in request.metric:
            self._check_last_points(outcomes)
        for radicand in request.radicands:
            self.space.root(radicand)
        outputs = [output_of(outcome.vectors[0]) for outcome in lasts]
        pairs = zip(lasts, outputs, strict=True)
        metric = sum(stage.measured(request.metric, x) * each.probability for each, x in pairs)
        ends = self._ends(outputs[0])
        others = [c for c in stage.model._assumed() if not any(c is d for d in (*own, *own_last))]
        reader = stage.reader()
        mine, theirs = _forms(reader, own), _forms(reader, others)
        check_same_hypotheses(sum(mine, ()), sum(_forms(reader, own_last), ()))
        metric_form = map_form(reader.form(metric), plain)  # type: ignore[arg-type]
        states = [self._kept(stage, outcome.vectors) for outcome in outcomes]
        branches = (
            (o.probability, (*map(reader.linear, s),))
            for o, s in zip(outcomes, states, strict=True)
        )
        step = reader.recurrence(
            states[0],
            hypotheses=mine[0] + theirs[0],
            equalities=mine[1] + theirs[1],
            output=None if same_vector(outputs[0], states[0][0]) else reader.linear(outputs[0]),
            branches=tuple(branches) if len(states) > 1 else (),
        )
        step = replace(step, classes=tuple(map(on_pairs, step.classes)))
        step, multiples, rests, is_resting = self._resting(step, reader)
        scaled = partial(rescaled, multiples)
        identified = {reader.index[z._serial]: scaled(reader.linear(x)) for z, x in ends}
        if not is_resting and "state2" in request.initial:
            raise NoFormulaError(_OUTPUT_ELSEWHERE if request.calls_each_term else _RESTLESS)
        frame = self._frame(step, rests, map_vectors(metric_form, scaled), identified)
        sums = [
            Ratio.symbol(t) + c
            for t, c in zip(NUMBERS[len(stepper.numbers) :], request.sums.values(), strict=False)
        ]
        if len(sums) < len(request.sums):
            raise InputError(
                f"the state's numbers and the claim's sums may be {len(NUMBERS)} at most"
            )
        notes = (
            *stepper.notes(),
            *stage.model._remarks,
            *([IN_EXPECTATION] if len(outcomes) > 1 else []),
            *([_CONSERVED] if self._layout.relations and "state2" in request.initial else []),
        )
        derived = {
            reader.index[x._serial]: (
                each.label,
                (*map(scaled, map(reader.linear, each.given)),),
                i,
            )
            for each in stage.model._points.derived
            for i, x in enumerate(each.found)
            if x._serial in reader.index
        }
        free = {len(step.start) + j for j, (term, _) in enumerate(step.queries) if term is None}
        if step.branches and free - derived.keys():
            raise NoFormulaError(
                "f.random cannot go with a step that has an error, or whose end is known only as a "
                "minimizer: a line search, a mirror step or a linear minimizer"
            )
        sets = [member for member in stage.model._members if member.is_set]
        weights = [w for each in sets for w in self._convex_weights(each, states, is_special)]
        return AbsoluteStep(
            step,
            self.space,
            tuple(self._names()),
            (*stepper.numbers, *((name, fmpq(0)) for name in request.sums)),
            (*outcomes[0].numbers, *sums),
            (*lasts[0].numbers, *sums),
            notes,
            frame,
            len(stage.unknowns),
            rests,
            is_resting,
            (len(mine[0]), len(mine[1])),
            derived,
            stage.places,
            tuple(weights),
            request.calls_each_term and not is_special,
        )

    def relations(self, traced: AbsoluteStep) -> dict[int, Linear]:
        """Those between the state's vectors that hold at the start, and that each step keeps."""
        state = self._first.pieces(self._first_state())
        return conserved([*map(self._first.reader().linear, state)], traced.recurrence)

    def _check_outcomes(self, outcomes: list[Outcome], lasts: list[Outcome]) -> None:
        vectors = [pair for outcome in (*outcomes, *lasts) for pair in enumerate(outcome.vectors)]
        self.stacked |= {place for place, x in vectors if isinstance(x, Stack)}
        if self.stacked != self._layout.stacked:
            raise _RestackedError
        request, has_noise = self._request, bool(self._stage.model._noises)
        if len(outcomes + lasts) > 2 and (lasts is not outcomes or self.stacked or has_noise):
            raise NoFormulaError("f.random cannot go with `last`, with agents or with noise")
        if (has_noise or len(outcomes) > 1) and (request.looks_ahead or self._stage.opponent):
            raise NoFormulaError("a random method has no theorem on its duality gap or last point")
        if lasts is not outcomes and ("step2" in request.metric or request.over != "last"):
            raise NoFormulaError("a step that takes `last` has a theorem for its last output only")

    def _check_last_points(self, outcomes: list[Outcome]) -> None:
        stage = self._stage
        if len(outcomes) > 1 or any(member.agents for member in stage.function._terms):
            raise NoFormulaError("with f.random or a network, a step has no one bregman-gap")
        if any(len(member.answers) == len(stage.anchors[member]) for member in stage.functions):
            raise NoFormulaError("the bregman-gap needs a step that calls each term")

    def _convex_weights(
        self, member: Member, states: list[list[Vector]], is_special: bool
    ) -> Iterator[Any]:
        """Of the points where this set is called, and of the next values of the state in them.

        The first steps of a run show whether that state begins in the set.
        """
        hull, places = member.domain, {x._serial: k for k, x in enumerate(self._stage.unknowns)}
        new = member.answers[len(self._stage.anchors[member]) :]
        if is_special and any(a in member._asked.values() and hull.was_added(a.point) for a in new):
            yield -_ONE  # The method may call `member` in only some of its steps.
        waiting = [answer.point for answer in new]
        while waiting:
            parts = [*hull.parts(waiting.pop())]
            yield from (weight for weight, _ in parts)
            if sum(weight for weight, _ in parts) != 1:
                yield -_ONE
            for x in (x for _, x in parts if not hull.was_added(x)):
                if not any(x._serial == own._serial for own in self._stage.unknowns):
                    yield -_ONE
                elif (k := places.pop(x._serial, None)) is not None:
                    waiting += [state[k] for state in states]

    def _kept(self, stage: Stage, state: Sequence[Any]) -> list[Vector]:
        pieces, relations = stage.pieces(state), self._layout.relations
        for k, relation in relations.items():
            total = sum((pieces[j] * c for j, c in relation.items()), stage.space.zero())
            if not same_vector(pieces[k], total):
                raise NoFormulaError("what the step conserves at one k, it does not at another")
        return [*(x for k, x in enumerate(pieces) if k not in relations), *stage.fixed]

    def _ends(self, output: Vector) -> list[tuple[Vector, Vector]]:
        """The fixed vectors that stand for the last output and its gradients, each with that."""
        if (end := self._stage.end) is None:
            return []
        x = self._stage.model._points.register(output)
        pairs = [(m.known_at(end).triple.g, m.known_at(x).triple.g) for m in self._stage.at_end]
        return [(z, g) for z, g in [(end, x), *pairs] if z._terms is None]

    def _resting(
        self, step: Recurrence, reader: Reader
    ) -> tuple[Recurrence, Multiples, list[Linear], bool]:
        """The normal vectors may be rescaled for it."""
        stage, size = self._stage, len(self._stage.unknowns)
        star = reader.linear(stage.stepper.solution)
        guesses = [add_linear([(x._weight, star)]) for x in stage.unknowns]
        first: dict[str, Any] = {}
        equations = []
        for each in stage.model._points.derived:
            if each.label.startswith("agents"):  # The first is the sample at x*.
                own = first.setdefault(each.label, each)
                pairs = zip((*each.given, *each.found), (*own.given, *own.found), strict=True)
                equations += [reader.linear(x - y) for x, y in pairs]
        left_out = [] if stage.opponent is None else [*stage.opponent.function._terms]
        terms = [j for j, member in enumerate(stage.model._members) if member not in left_out]
        rests, is_resting = resting_places(step, size, terms, equations, guesses)
        sets = [j for j, member in enumerate(stage.model._members) if member.is_set]
        if sets and not is_resting:
            matched, multiples = with_matched_normals(step, sets)
            if (found := resting_places(matched, size, terms, equations, guesses))[1]:
                self.space.positive += multiples.values()
                return matched, multiples, *found
        return step, {}, rests, is_resting

    def _frame(
        self, step: Recurrence, rests: list[Linear], metric: Form, ends: Mapping[int, Linear]
    ) -> Frame:
        first, request = self._first, self._request
        x0, is_free = first.unknowns[0], "state2" in request.initial
        state = first.state if is_free else self._first_state()
        initial = None if is_free else first.measured(request.initial, x0)
        if first.opponent is not None:
            first.model.require(first.opponent.is_within(output_of(state[0]) if is_free else x0))
        is_finite = all(
            part._differentiable or isinstance(part, LipschitzConvex)
            for part in first.stepper.question.function_class._parts
        )
        counts_x0 = request.over == "best" and is_finite and not (is_free or step.branches)
        counts_x0 = counts_x0 and request.metric.keys() <= {"gap", "gradient2", "distance2"}
        at_x0 = first.measured(request.metric, x0) if counts_x0 else None
        assumed = first.model._assumed()
        reader = first.reader()
        hypotheses, equalities = _forms(reader, assumed)
        if initial is None:
            start = add_forms([(request.initial["state2"], self._distance(rests))])
        else:
            start = reader.form(initial)
        first_metric = None if at_x0 is None else map_form(reader.form(at_x0), plain)
        opening = reader.recurrence(
            self._kept(first, state), hypotheses=hypotheses, equalities=equalities
        )
        functions = tuple(member.name for member in self._stage.model._members)
        opening = replace(opening, classes=step.classes)
        return Frame(opening, map_form(start, plain), metric, functions, first_metric, ends)

    def _first_state(self) -> list[Any]:
        stage = self._first
        return first_state(stage.stepper.question, stage.model, stage.function, stage.unknowns[0])

    def _distance(self, rests: list[Linear]) -> Form:
        """Of the state from its rest; that of a stack is the mean over the agents."""
        stage, reader = self._first, self._first.reader()
        shares = (
            fmpq(1, x._count) if isinstance(x, Stack) else _ONE
            for x in stage.state
            for _ in getattr(x, "_pieces", [x])
        )
        offsets = (
            add_linear(
                term
                for i, c in reader.linear(x).items()
                for term in ((c, {i: _ONE}), (-c, rests[i]))
            )
            for x in stage.pieces(stage.state)
        )
        return add_forms((w, square(v)) for w, v in zip(shares, offsets, strict=True) if v)

    def _names(self) -> Iterator[str]:
        stage = self._stage
        for place, piece in stage.places:
            name, like = stage.stepper.vectors[place][0], stage.state[place]
            if piece is None:
                yield name
            else:
                yield (
                    f"{name}_{('mean', 'dev')[piece]}" if like._count == 1 else f"{name}{piece + 1}"
                )
        names = dict(stage.model._points.names)
        if stage.opponent is not None:
            names[stage.opponent.point._serial] = "opponent"
        for member, answers in stage.anchors.items():
            for answer in answers:
                point = names.get(answer.point._serial, "x*")
                at = "*" if point.endswith("*") else f"_{point.removeprefix('x_')}"
                kind = "adjoint" if answer.is_adjoint else "g"
                names.setdefault(answer.triple.g._serial, f"{kind}_{member.name}{at}")
        yield from (names.get(x._serial, f"e{k}*") for k, x in enumerate(stage.fixed))


def _forms(
    reader: Reader, assumed: Sequence[Assumption]
) -> tuple[tuple[Form, ...], tuple[Form, ...]]:
    """The inequalities and the equalities. A matrix inequality is left out, which is safe."""
    constraints = [c for c in assumed if isinstance(c, Constraint)]
    inequalities, equalities = (
        tuple(reader.form(c.slack) for c in constraints if c.is_equality is kind)
        for kind in (False, True)
    )
    return inequalities, equalities


def on_pairs(cls: FunctionClass) -> FunctionClass:
    """A class whose conditions are on pairs, and which has all the members of this one."""
    if isinstance(cls, Quadratic):
        return SmoothStronglyConvex()._with_formulas(vars(cls))
    has_formulas = any(isinstance(c, Ratio) for c in vars(cls).values())
    is_strengthened = has_formulas and isinstance(cls, SmoothLojasiewicz)
    return cls._with_formulas({"alpha": fmpq(0)}) if is_strengthened else cls
