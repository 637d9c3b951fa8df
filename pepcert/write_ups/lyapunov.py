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
from pepcert.proof.steps.unrolling import Unrolled, term_name
from pepcert.proof.writer import Writer, introductions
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


def _terms(step: Recurrence) -> list[str]:
    names = (term_name(step.classes, j) for j in range(len(step.classes)))
    return [f"{name[0]}_{name[1:]}".rstrip("_") for name in names]


def _names(
    step: Recurrence, notation: Notation, first: str, m: int = 0
) -> tuple[list[str], list[str]]:
    """Of the vectors of the step `first` + m, and of the points of its calls. `first` is k or 0."""
    k, after = (f"k+{i}" if i and first == "k" else str(i or first) for i in (m, m + 1))

    def numbered(letter: str, count: int) -> list[str]:
        return [notation.indexed(letter, f"{j + 1}," * (count > 1) + k) for j in range(count)]

    state = [notation.indexed("x", k), *numbered("s", len(step.start) - 1)]
    known = [
        *(({i: _ONE}, s) for i, s in enumerate(state)),
        (step.following[0], notation.indexed("x", after)),
    ]
    points = [
        next((name for linear, name in known if linear == point), y)
        for (_, point), y in zip(step.queries, numbered("y", len(step.queries)), strict=True)
    ]
    return [*state, *numbered("g", len(step.queries))], points


def _method(step: Recurrence, notation: Notation) -> list[Block]:
    (names, points), size = _names(step, notation, "k"), len(step.start)
    writer, lines = Writer(notation, names, {}), []
    for (term, point), g, x in zip(step.queries, names[size:], points, strict=True):
        if term is not None:
            cls, f = step.classes[term], notation.name(_terms(step)[term])
            kinds = ("element", "image") if cls._is_operator else ("subgradient", "gradient")
            lines += [f"{x} = {writer.linear(point)}"] * (x not in names)
            lines.append(notation.samples[kinds[cls._differentiable]].format(g=g, f=f, x=x))
    lines += [writer.relation(form, notation.at_most) for form in step.hypotheses]
    following = zip(_names(step, notation, "k", 1)[0], step.following, strict=False)
    solution = "minimizer of their sum" if len(step.classes) > 1 else "minimizer"
    if any(cls._is_operator for cls in step.classes):
        solution = (
            "fixed point" if step.seeks_fixed_point else solution.replace("minimizer", "zero")
        )
    statement = Unrolled([step], from_start=False, shares=False).statement(Form())
    named = zip(statement.functions, _terms(step), strict=True)
    statement = replace(statement, functions=tuple(replace(f, name=name) for f, name in named))
    return [
        *introductions(statement, notation),
        f"Let {notation.inline(notation.name('x*'))} be a {solution}. Let each step satisfy",
        [*dict.fromkeys([*lines, *(f"{s} = {writer.linear(linear)}" for s, linear in following)])],
    ]


def _quantity(claim: RateClaim, notation: Notation, k: str) -> str:
    step, x, star = claim.recurrence, notation.indexed("x", k), notation.name("x*")
    terms = [*zip(_terms(step), step.classes, strict=True)]
    if claim.measure.metric == "gap":
        pairs = [(_ONE, x), (-_ONE, star)]
        return f"({notation.sum((c, notation.call(f, y)) for c, y in pairs for f, _ in terms)})"
    vector = f"{x} - {star}" if 0 not in step.rest else f"{x} - {notation.name('r_0')}"
    if claim.measure.metric == "gradient2":
        vector = f"{x} - " * step.seeks_fixed_point + " + ".join(
            notation.call(f, x)
            if cls._is_operator
            else notation.gradient(notation.name(f), x, cls._differentiable)
            for f, cls in terms
        )
    return notation.product(vector, vector)


def _resting(step: Recurrence, notation: Notation) -> list[str]:
    return [
        notation.name(f"r_{i}" if i or 0 in step.rest else "x*") for i in range(len(step.start))
    ]


def _initial(claim: RateClaim, notation: Notation) -> str:
    if (step := claim.recurrence).rests_as_it_starts:
        return _quantity(claim, notation, "0")
    pairs = zip(_names(step, notation, "0")[0], _resting(step, notation), strict=False)
    return f"({' + '.join(notation.product(f'{s} - {r}', f'{s} - {r}') for s, r in pairs)})"


def _bound(claim: RateClaim, notation: Notation) -> list[Block]:
    step, math, star = claim.recurrence, notation.inline, notation.name("x*")
    if step.rests_as_it_starts:
        others = zip(_names(step, notation, "0")[0][1:], step.start[1:], strict=False)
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
    step, statement = steps.steps[0], steps.statement(Form())
    names = {0: notation.name("x*")}
    for m, state in enumerate(steps.states):
        vectors, points = _names(step, notation, first, m)
        calls = steps.calls[m] if m < len(steps.calls) else []
        indices = [*state, *(sample.gradient or 0 for sample in calls)]
        pairs = [*zip(indices, vectors, strict=False)]
        names = dict([*pairs, *((s.point, x) for s, x in zip(calls, points, strict=False))]) | names
    x0, values = names[steps.states[0][0]], dict[int, str]()
    for function, f, cls in zip(statement.functions, _terms(step), step.classes, strict=True):
        for sample in function.samples:
            value = notation.call(f, x := names.setdefault(sample.point, x0))
            slope = notation.gradient(notation.name(f), x, cls._differentiable)
            names.setdefault(sample.gradient or 0, value if cls._is_operator else slope)
            values |= dict.fromkeys(sample.value.values, value)
    return Writer(notation, [names.get(i, x0) for i in range(len(statement.vectors))], values)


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
    now, first = _names(step, notation, "k")[0], _names(step, notation, "0")[0]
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
