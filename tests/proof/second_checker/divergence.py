"""The section "Divergence", with the least recurrence from a Hankel matrix."""

from operator import not_

import sympy

from .page import IS_OPERATOR
from .shapes import mapping, number, one_of, read, text
from .steps import Step, step_shape

DIVERGENCE = {
    "format": text,
    "step": step_shape(number),
    "lower": number,
    "upper": one_of(None),
    "maps": [(number, number)],
    "first": [mapping(number)],
    "free": [mapping(number)],
}


def check_member(term, a, b):
    c, cls, size2 = term["constants"], term["class"], a * a + b * b
    assert IS_OPERATOR[cls] or b == 0, "a function does not turn"
    assert a >= 0 or cls in ("lipschitz", "nonexpansive", "negatively-comonotone"), "a < 0"
    slacks = {
        "mu": lambda mu: a - mu,
        "L": lambda L: L * L - size2,
        "beta": lambda beta: a - beta * size2,
        "rho": lambda rho: a + rho * size2,
    }
    assert all(slacks[key](c[key]) >= 0 for key in c.keys() & slacks), "not in the class"


def combined(combination, named):
    assert combination.keys() <= named.keys(), "an unknown name"
    zero = 0 * next(iter(named.values()))
    return sum((named[name] * sympy.Rational(c) for name, c in combination.items()), zero)


def check_divergence(document):
    file = read(DIVERGENCE, document)
    assert "output" not in file["step"], "only a theorem has an output"
    (step := Step(file["step"])).check(vanishes=not_)
    counts = len(step.terms), len(step.state), sum(term is None for term, _ in step.calls)
    assert tuple(len(file[key]) for key in ("maps", "first", "free")) == counts, "a wrong length"
    for term, pair in zip(step.terms, file["maps"], strict=True):
        check_member(term, *pair)
    maps = [sympy.Matrix([[a, -b], [b, a]]) for a, b in file["maps"]]

    order, free = 2 * len(step.state), iter(file["free"])
    named = {s: sympy.eye(order)[2 * i : 2 * i + 2, :] for i, s in enumerate(step.state)}
    for j, (term, point) in enumerate(step.calls):
        if term is None:
            named[f"g{j}"] = combined(next(free), named)
            continue
        known = combined({name: c for name, c in point.items() if name != f"g{j}"}, named)
        implicit = sympy.eye(2) - maps[term] * sympy.Rational(point.get(f"g{j}", 0))
        assert implicit.det(), "no proximal point"
        named[f"g{j}"] = implicit.solve(maps[term] * known)
    for products in step.hypotheses:
        terms = (
            combined(u, named).T * combined(v, named) * sympy.Rational(c) for c, u, v in products
        )
        gram = sum(terms, sympy.zeros(order))
        assert (gram + gram.T).is_positive_semidefinite, "a hypothesis fails"

    x0, outputs = sympy.Matrix([1, 0]), []
    opening = {"x0": x0} | {f"g_start{j}": A * x0 for j, A in enumerate(maps)}
    state = sympy.Matrix.vstack(*(combined(each, opening) for each in file["first"]))
    move = sympy.Matrix.vstack(*(combined(each, named) for each in step.next))
    for _ in range(2 * order):
        outputs += state[:2]
        state = move * state
    hankel = sympy.Matrix([outputs[2 * k : 2 * (k + order)] for k in range(order + 1)]).T
    z, growth = sympy.Symbol("z"), sympy.Rational(file["lower"])
    assert growth > 1, "no growth"
    p = sympy.Poly(sum(c * (growth * z) ** k for k, c in enumerate(hankel.nullspace()[0])), z)
    # The roots are all inside the unit circle exactly if Schur and Cohn's matrix is definite.
    c, n = p.all_coeffs(), p.degree()
    A, B = (sympy.Matrix(n, n, lambda i, j, v=v: v[i - j] if i >= j else 0) for v in (c, c[::-1]))
    assert n, "the output is 0"
    assert not (A.T * A - B.T * B).is_positive_definite, "the output grows less"
