"""A rate in words, with its Lyapunov function and three identities; a cycle; a divergence."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from flint import fmpq

from pepcert.display.weights import Weights, weight_row
from pepcert.exact.forms import Form, multiplied_out
from pepcert.exact.numbers import to_float
from pepcert.proof.blocks import Block
from pepcert.proof.notation import Notation
from pepcert.proof.rates.checks import PARTS, RateClaim, RateParts
from pepcert.proof.rates.cycles import CycleClaim
from pepcert.proof.rates.divergence import DivergenceClaim, map_lines, output_polynomial
from pepcert.proof.steps.recurrence import Recurrence
from pepcert.proof.steps.unrolling import Unrolled
from pepcert.proof.theorems.named_step import NamedStep
from pepcert.proof.theorems.parts import Subject
from pepcert.proof.theorems.plain_statement import by_names, remarks, solution
from pepcert.proof.theorems.spelling import Speller
from pepcert.proof.writer import Writer
from pepcert.write_ups.argument import Legend, is_long, shortened, squares_text, weighted_facts
from pepcert.write_ups.identity import Identity, worst_case_identity

_ONE = fmpq(1)


def rate_sections(
    claim: RateClaim | CycleClaim | DivergenceClaim, notation: Notation
) -> tuple[list[Block], list[Block]]:
    """The statement, and its proof."""
    step, math = claim.recurrence, notation.inline
    method = _method(step, notation)
    if isinstance(claim, RateClaim):
        return [*method, *_bound(claim, notation)], _proof(claim, notation)
    if isinstance(claim, DivergenceClaim):
        return _divergence(claim, method, notation)
    ending = (
        f"In dimension {claim.witness.dimension} there are such terms, and a state that comes back "
        f"every {claim.period} steps. From it, {math('x_k')} keeps moving, and does not converge."
    )
    proof = (
        "The certificate lists the points, gradients and values of the cycle. They meet the "
        "interpolation conditions of each class exactly, so some member of it passes through them."
    )
    return [*method, ending], [proof]


def _named(step: Recurrence, notation: Notation, now: str = "k", then: str = "k+1") -> NamedStep:
    """As in a theorem. The state's vectors have no names in a rate's file."""
    size = len(step.start)
    names = ("x", "s") if size == 2 else ("x", *(f"s{i}" for i in range(1, size)))
    speller = Speller(Subject(step, names, (), (), {}, {}, "last"), notation)
    speller.indices = now, then
    return NamedStep(speller)


def _terms(step: Recurrence) -> list[str]:
    return _named(step, Notation()).names.functions


def _method(step: Recurrence, notation: Notation) -> list[Block]:
    named = _named(step, notation)
    opening = f"{solution(named.speller)} Let each step satisfy"
    return [*named.speller.introductions(), opening, [*named.lines()], *remarks(named)]


def _quantity(claim: RateClaim, notation: Notation, k: str) -> str:
    named, metric = _named(claim.recurrence, notation, then=k), claim.measure.metric
    if 0 in claim.recurrence.rest:
        return notation.product(*[f"{named.output} - {notation.name('r_0')}"] * 2)
    text = named.speller.sum(by_names(named.speller, {metric: _ONE}, named.output))
    return f"({text})" if metric == "gap" else text


def _resting(step: Recurrence, notation: Notation) -> list[str]:
    return [
        notation.name(f"r_{i}" if i or 0 in step.rest else "x*") for i in range(len(step.start))
    ]


def _initial(claim: RateClaim, notation: Notation) -> str:
    if (step := claim.recurrence).rests_as_it_starts:
        return _quantity(claim, notation, "0")
    pairs = zip(_named(step, notation, then="0").following, _resting(step, notation), strict=False)
    return f"({' + '.join(notation.product(f'{s} - {r}', f'{s} - {r}') for s, r in pairs)})"


def _bound(claim: RateClaim, notation: Notation) -> list[Block]:
    step, math, star = claim.recurrence, notation.inline, notation.name("x*")
    if step.rests_as_it_starts:
        others = zip(_named(step, notation, then="0").following[1:], step.start[1:], strict=False)
        starts = [math(f"{s} = {notation.sum([(c, 'x_0')])}") for s, c in others]
        opening: list[Block] = [f"Start with {' and '.join(starts)}."] * bool(starts)
    else:
        slopes = [notation.name(f"v_{j + 1}") for j in range(len(step.classes) - 1)]
        places = map(Writer(notation, [star, *slopes], {}).linear, step.resting_vectors())
        rests = zip(_resting(step, notation), places, strict=False)
        opening = [
            f"Let {math('v_j')} be the slope of term {math('j')} at {math(star)}, such that the "
            "slopes sum to zero. The state may start anywhere, and it rests at "
            f"{math('(' + ', '.join(_resting(step, notation)) + ')')}, with",
            [f"{r} = {place}" for r, place in rests if r != star],
        ]
    envelope = f"C^2{notation.times}{_decay(notation)}{_initial(claim, notation)}"
    C, rho = notation.number(claim.constant), notation.number(claim.rate)
    return [
        *opening,
        f"Then with {math(f'C = {C}')} and {math(f'q = {rho}')}, for every {math('k')},",
        [f"{_bare(_quantity(claim, notation, 'k'))} {notation.at_most} {envelope}"],
    ]


def _bare(quantity: str) -> str:
    return quantity[1:-1] if quantity.startswith("(") else quantity


def _decay(notation: Notation) -> str:
    return notation.power("q", "2k").replace("^2k", "^(2k)") + notation.times


def _writer(steps: Unrolled, notation: Notation, first: str) -> Writer:
    """With the steps numbered from `first`, which is k or 0."""
    step, names = steps.steps[0], {0: notation.name("x*")}
    indices = [
        f"k+{m}" if m and first == "k" else str(m or first) for m in range(len(steps.states))
    ]
    for m, calls in enumerate(steps.calls):
        named = _named(step, notation, *indices[m : m + 2])
        own = dict(zip(steps.window(m)[0], named.vectors, strict=True))
        own |= zip(steps.states[m + 1], named.following, strict=True)
        names = own | dict(zip((s.point for s in calls), named.points, strict=True)) | names
    x0, values = names[steps.states[0][0]], dict[int, str]()
    for term, samples in enumerate(steps.samples):
        for sample in samples:
            x = names.setdefault(sample.point, x0)
            names.setdefault(sample.gradient or 0, named.speller.image(term, x))
            values |= dict.fromkeys(sample.value.values, f"{named.speller.function(term)}({x})")
    return Writer(notation, [names.get(i, x0) for i in range(len(steps.expansions))], values)


def _identities(claim: RateClaim, notation: Notation) -> Iterator[tuple[Identity, Writer]]:
    parts = RateParts(claim.recurrence, claim.lyapunov.window, claim.measure)
    statements = parts.statements(claim.rate, claim.lyapunov)
    unrolled = (parts.longer, "k"), (parts.single, "k"), (parts.first, "0")
    for statement, proof, (steps, first) in zip(statements, claim.proofs, unrolled, strict=True):
        identity = worst_case_identity(statement, proof)
        # The start assumes an initial quantity of at most 1. That multiple of it goes to the left.
        known = [t for t in identity.known if not (isinstance(t.fact, Form) and t.fact.constant)]
        yield replace(identity, known=known), _writer(steps, notation, first)


def rate_weights(claim: RateClaim) -> Weights:
    rows = Weights()
    for part, (identity, writer) in zip(PARTS, _identities(claim, Notation()), strict=True):
        for weight, key in identity.conditions:
            function = identity.statement.functions[key.function]
            points = [writer.names[function.samples[k].point] for k in key.samples]
            row = weight_row(function.name, key.condition, points, to_float(weight))
            rows.append({"part": part} | row)
    return rows


def _proof(claim: RateClaim, notation: Notation) -> list[Block]:
    step, delay, math = claim.recurrence, claim.measure.delay, notation.inline
    identities, writers = zip(*_identities(claim, notation), strict=True)
    legend = Legend(identities, _terms(step), notation)
    V = claim.lyapunov.at(RateParts(step, claim.lyapunov.window, claim.measure).longer, 0)
    entries = {pair: c for pair, c in multiplied_out(V).items() if c}
    scale, next_V = identities[2].left[0][0], notation.indexed("V", "k+1")
    numbers = [scale, *entries.values(), *V.values.values()]
    numbers += [term.weight for identity in identities for term in identity.known]
    shown = shortened if (is_rounded := any(map(is_long, numbers))) else fmpq
    V = Form(
        values={index: shown(c) for index, c in V.values.items()},
        products=tuple((shown(c), {a: _ONE}, {b: _ONE}) for (a, b), c in entries.items()),
    )
    shift = "Subtract from each term its slope at the solution. " * (len(step.classes) > 1)
    blocks: list[Block] = [
        f"{shift}Measure each vector from where it rests. The step keeps its form, and every "
        f"resting place, such as {math(notation.name('x*'))}, becomes 0.",
        *legend.blocks,
        "Take the Lyapunov function",
        [f"V_k = {writers[0].form(V)}"],
    ]
    if is_rounded:
        blocks.append(
            "Here and below, numbers are shown to five digits. The certificate has them exactly."
        )
    metric = _quantity(claim, notation, "k+1" if delay else "k")
    lefts = (
        (f"First, {math('V')} falls at each step:", f"q^2{notation.times}V_k - {next_V}"),
        ("Second, it lies above what is measured:", f"V_k - {metric}"),
        (
            "Third, at the start,",
            f"{notation.sum([(shown(scale), _initial(claim, notation))])} - V_0",
        ),
    )
    for j, (identity, writer) in enumerate(zip(identities, writers, strict=True)):
        (opening, left), rest = lefts[j], notation.name(f"R_{j + 1}")
        known, assumed = weighted_facts(identity, legend, writer)
        right = notation.sum([*((shown(w), fact) for w, fact in known), (_ONE, rest)])
        blocks += [opening, [f"{left} = {right}"], *(["where", assumed] if assumed else [])]
        blocks += squares_text(identity, rest, writer)
    if any(identity.matrices for identity in identities):
        blocks.append("The weights on the entries of each matrix form a semidefinite matrix.")
    chain = [_bare(metric), "V_k", f"{_decay(notation)}V_0"]
    most = "C^2" + f"{notation.times}q^2" * delay
    return [
        *blocks,
        "No right side is negative, so",
        [f" {notation.at_most} ".join(chain)],
        f"The factor in the third identity is at most {math(most)}, which gives the bound"
        + (
            f"; at {math('k = 0')} it holds as {math(f'C {notation.at_least} 1')}."
            if delay
            else "."
        ),
    ]


def _divergence(
    claim: DivergenceClaim, method: list[Block], notation: Notation
) -> tuple[list[Block], list[Block]]:
    step, math = claim.recurrence, notation.inline
    now, first = _named(step, notation).vectors, _named(step, notation, then="0").following
    slopes = map(notation.name, _terms(step))
    start = Writer(notation, ["x_0", *(notation.gradient(f, "x_0", True) for f in slopes)], {})
    free = (now[len(step.start) + j] for j, (term, _) in enumerate(step.queries) if term is None)
    lines = map_lines(claim, notation, _terms(step))
    lines += [
        f"{g} = {Writer(notation, now, {}).linear(v)}"
        for g, v in zip(free, claim.free, strict=True)
    ]
    lines += [f"{s} = {start.linear(v)}" for s, v in zip(first, claim.first, strict=False)][1:]
    turn = f" and {math('J')} the turn by a right angle" * any(b for _, b in claim.maps)
    growth = math(notation.number(claim.growth))
    ending = (
        f"Then for every {math('x_0')} other than 0, the sequence {math('x_k')} is unbounded, and "
        f"grows by the factor {growth} a step or more."
    )
    weights = output_polynomial(claim).coeffs()
    terms = ((c, notation.indexed("x", f"k+{j}" if j else "k")) for j, c in enumerate(weights))
    return [
        *method,
        f"In the plane, with {math(notation.name('x*') + ' = 0')}{turn}, take",
        lines,
        ending,
    ], [
        "On these maps, the shortest linear recurrence of the outputs is",
        [f"{notation.sum([*terms][::-1])} = 0"],
        f"By the test of Schur and Cohn, its polynomial has a root of modulus at least {growth}.",
    ]
