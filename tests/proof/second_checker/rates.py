"""The section "Rates and cycles". Each claim becomes the problem of a worst case."""

import itertools
from operator import not_

from .page import IS_TIGHT, VERSION
from .shapes import index, mapping, number, one_of, read, text
from .steps import Step, Unrolled, step_shape
from .terms import inner, square, total
from .worst_cases import attained, check_upper

MULTIPLIERS = {
    "objectives": [number],
    "constraints": [number],
    "conditions": [(text, text, [index], number)],
    "kernel": [mapping(number)],
    "equalities?": (),
    "matrices?": (),
    "eigenvalues?": (),
}
RATE = {
    "format": text,
    "step": step_shape(number),
    "lower": one_of(None),
    "upper": number,
    "constant": number,
    "lyapunov": {"window": one_of(1, 2, 3, 4), "matrix": [[number]], "values": [number]},
    "multipliers": dict.fromkeys(("decrease", "dominance", "start"), MULTIPLIERS),
}
RATES = {
    "pepcert-rate/1": RATE,
    "pepcert-rate/2": RATE
    | {"metric": one_of("distance2", "gap", "gradient2"), "delay": one_of(0, 1)},
}
CYCLE = {
    "format": text,
    "step": step_shape(number),
    "lower": number,
    "upper": one_of(None),
    "period": one_of(*range(1, 65)),
    "witness": {"vectors": mapping([number]), "values": [number], "metric?": [[number]]},
}


def checked_step(file):
    assert "output" not in file["step"], "only a theorem has an output"
    (step := Step(file["step"])).check(vanishes=not_)
    needs_second = (
        any(VERSION[cls] == 2 for cls in step.classes)
        or any(term is None for term, _ in step.calls)
        or bool(step.hypotheses or step.rest)
        or (file.get("metric", "distance2"), file.get("delay", 0)) != ("distance2", 0)
    )
    assert file["format"].endswith("/2") == needs_second, "the wrong version"
    return step


def expression(terms):
    parts = terms.parts.items()
    return {
        "constant": terms.parts.get("constant", 0),
        "values": [[key, c] for key, c in parts if isinstance(key, int)],
        "products": [[c, {key[0]: 1}, {key[1]: 1}] for key, c in parts if isinstance(key, tuple)],
    }


def problem(steps, objectives, constraints=(), equalities=()):
    vectors, functions = [{"name": name} for name in steps.unknowns], []

    def named(vector):
        vectors.append({"name": f"vector{len(vectors)}", "equals": vector.parts})
        return vectors[-1]["name"]

    for name, term, own in zip(steps.term_names, steps.step.terms, steps.samples, strict=True):
        samples = [
            {"point": named(x), "value": expression(f)}
            | ({"gradient": named(g)} if k else {"minimizer": True})
            for k, (x, g, f) in enumerate(own)
        ]
        functions.append({"name": name, **term, "samples": samples})
    return {
        "vectors": vectors,
        "value_count": steps.value_count,
        "functions": functions,
        "objectives": list(map(expression, objectives)),
        "constraints": list(map(expression, [*constraints, *steps.hypotheses])),
        "equalities": list(map(expression, equalities)),
    }


def lyapunov(V, steps, m):
    window = steps.taken[m : m + V["window"]]
    z = steps.states[m] + [sample.gradient for taken in window for sample in taken.samples]
    e = [gap for taken in window for gap in taken.gaps]
    assert {len(V["matrix"]), *map(len, V["matrix"])} == {len(z)}, "the matrix has another size"
    assert len(V["values"]) == len(e), "the values have another size"
    rows = (total(v * c for v, c in zip(z, row, strict=True)) for row in V["matrix"])
    return total(map(inner, z, rows)) + total(v * c for v, c in zip(e, V["values"], strict=True))


def check_rate(document):
    file = read(RATES[document["format"]], document)
    step, rate, C, V = checked_step(file), file["upper"], file["constant"], file["lyapunov"]
    metric, delay = file.get("metric", "distance2"), file.get("delay", 0)
    assert 0 <= rate < 1, "the rate is out of range"
    assert (C >= 1) if delay else (C > 0), "the constant is too small"
    assert metric == "distance2" or (delay and not step.rests_elsewhere), "it must be distance2"

    def unrolled(count, from_x0=False):
        return Unrolled([step] * count, from_x0=from_x0, shares=file["format"].endswith("/2"))

    def prove(key, steps, objective, bound, constraints=()):
        check_upper(problem(steps, [objective], constraints), file["multipliers"][key], bound)

    steps = unrolled(V["window"] + 1)
    prove("decrease", steps, lyapunov(V, steps, 1) - lyapunov(V, steps, 0) * rate**2, 0)
    steps = unrolled(V["window"])
    measured = steps.after(metric, 0) if delay else steps.at_start(metric)
    prove("dominance", steps, measured - lyapunov(V, steps, 0), 0)
    steps = unrolled(V["window"], from_x0=not step.rests_elsewhere)
    initial = steps.at_start("state2" if step.rests_elsewhere else metric)
    prove("start", steps, lyapunov(V, steps, 0), (C * rate**delay) ** 2, [1 - initial])


def check_cycle(document):
    file = read(CYCLE, document)
    step = checked_step(file)
    assert file["lower"] == 1, "lower is not 1"
    assert all(IS_TIGHT[cls] for cls in step.classes), "a class is not tight"
    steps = Unrolled([step] * file["period"], from_x0=False, shares=False)
    first, last = steps.states[0], steps.states[-1]
    returns = [square(u - v) for u, v in zip(first, last, strict=True)]
    moves = total(square(u[0] - v[0]) for u, v in itertools.pairwise(steps.states))
    cycle = problem(steps, [square(first[0]), moves], equalities=returns)
    assert attained(cycle, file["witness"]) > 0, "the cycle starts at x* or does not move"
