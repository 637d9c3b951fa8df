"""A checker of worst cases that knows only docs/file-format.md, and shares no code with pepcert.

It takes well-formed files, and raises AssertionError if their evidence fails. It does not read
proofs by eigenvalues.
"""

import itertools
import re
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np

PAGE = (Path(__file__).parents[2] / "docs" / "file-format.md").read_text("utf-8")


def table(name):
    lines = PAGE.split(f"<!-- generated: {name} -->")[1].split("<!--")[0].strip().splitlines()[2:]
    rows = (re.split(r"(?<!\\)\|", line)[1:-1] for line in lines)
    return [[cell.strip().strip("`").replace(r"\|", "|") for cell in row] for row in rows]


IS_TIGHT = {name: tight == "yes" for name, _, _, tight, _ in table("classes")}


def conditions(function):
    """By name: the roles, the kind, the slack as Python code, and the constants."""
    given = {key: Fraction(text) for key, text in function["constants"].items()}
    for cls, case, name, roles, text in table("conditions"):
        if cls != function["class"]:
            continue
        kind = "matrix" if "matrix" in text else "inequality" if ">=" in text else "equality"
        code = re.sub(r" >?= (.*)", r" - (\1)", text.removeprefix("matrix: "))
        code = re.sub(r"\|(.*?)\|\^2", r"<\1, \1>", code).replace("^", "**")
        code = re.sub(r"\b\d+\b", r"Fraction(\g<0>)", code.replace("<", "inner(").replace(">", ")"))
        found = roles.split(", "), kind, compile(code, name, "eval")
        if name == "strengthened-1" and "alpha" not in given:
            widest = 2 * given["mu"] / (2 * given["L"] + given["mu"])
            for m in range(1, 33):
                yield f"strengthened-{m}", (*found, given | {"alpha": widest * m / 32})
        elif case in ("no mu", "mu given"):
            yield from [(name, (*found, given))] * (("mu" in given) == (case == "mu given"))
        elif not case or eval(case.replace("=", "=="), {}, defaultdict(int, given)):
            yield name, (*found, given)


class Instance:
    """The problem's expressions, at given unknowns and with a given inner product."""

    def __init__(self, problem, vectors, values, inner, one):
        self.values, self.inner, self.one, self.vectors = values, inner, one, dict(vectors)
        self.zero = 0 * next(iter(vectors.values()))
        for vector in (v for v in problem["vectors"] if "equals" in v):
            self.vectors[vector["name"]] = self.combination(vector["equals"])

    def combination(self, terms):
        return sum((Fraction(c) * self.vectors[name] for name, c in terms.items()), self.zero)

    def expression(self, e):
        total = Fraction(e.get("constant", 0)) * self.one
        total = total + sum(Fraction(c) * self.values[k] for k, c in e.get("values", []))
        for c, u, v in e.get("products", []):
            total = total + Fraction(c) * self.inner(self.combination(u), self.combination(v))
        return total

    def slack(self, code, constants, samples):
        names = {"inner": self.inner, "Fraction": Fraction, **constants}
        for letter, sample in zip("ijk", samples, strict=False):
            names[f"x_{letter}"] = self.vectors[sample["point"]]
            names[f"g_{letter}"] = self.vectors.get(sample.get("gradient"), self.zero)
            names[f"f_{letter}"] = self.expression(sample["value"])
        return eval(code, names)


class Terms:
    """An expression multiplied out: coefficients of 1, of each value and of each inner product."""

    def __init__(self, parts):
        self.parts = parts

    def __add__(self, other):
        parts = other.parts if isinstance(other, Terms) else {"constant": other}
        keys = {*self.parts, *parts}
        return Terms({key: self.parts.get(key, 0) + parts.get(key, 0) for key in keys})

    def __mul__(self, factor):
        return Terms({key: factor * part for key, part in self.parts.items()})

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    def __truediv__(self, divisor):
        return self * (1 / divisor)

    __radd__, __rmul__ = __add__, __mul__


def fractions(rows):
    return np.vectorize(Fraction, otypes=[object])(np.array(rows, object))


def is_semidefinite(matrix):
    S = (np.array(matrix, object) + np.array(matrix, object).T) * Fraction(1)
    for k in range(len(S)):
        if S[k, k] < 0 or (S[k, k] == 0 and S[k].any()):
            return False
        S = S - np.outer(S[k], S[k]) / (S[k, k] or 1)
    return True


def has_role(function, k, role):
    sample = function["samples"][k]
    roles = {"sample": True, "minimizer": "minimizer" in sample, "first": k == 0, "adjoint": False}
    return role == "adjoint" if sample.get("adjoint") else roles[role]


def check_upper(problem, m, upper):
    unknowns = [v["name"] for v in problem["vectors"] if "equals" not in v]
    at = Instance(
        problem,
        dict(zip(unknowns, fractions(np.eye(len(unknowns), dtype=int).tolist()), strict=True)),
        [Terms({k: 1}) for k in range(problem["value_count"])],
        lambda u, v: Terms({"products": np.outer(u, v)}),
        Terms({"constant": 1}),
    )
    assert sum(map(Fraction, m["objectives"])) == 1
    assert min(map(Fraction, m["objectives"] + m["constraints"])) >= 0
    total, matrices = Terms({}), list(map(fractions, m.get("matrices", [])))
    for key in ("objectives", "constraints", "equalities", "matrices"):
        numbers, expressions = m.get(key, []), problem.get(key, [])
        if key == "matrices":
            numbers, expressions = (
                [e for M in x for row in M for e in row] for x in (numbers, expressions)
            )
        for number, expression in zip(numbers, expressions, strict=True):
            total += Fraction(number) * at.expression(expression)
    for function in problem["functions"]:
        own, size = dict(conditions(function)), len(function["samples"])
        blocks = defaultdict(lambda size=size: np.zeros((size, size), object))
        for _, name, indices, number in (c for c in m["conditions"] if c[0] == function["name"]):
            roles, kind, code, constants = own[name]
            assert all(has_role(function, *pair) for pair in zip(indices, roles, strict=True))
            assert kind != "inequality" or Fraction(number) >= 0
            if kind == "matrix":
                blocks[name, *indices[2:]][tuple(indices[:2])] = Fraction(number)
            samples = [function["samples"][k] for k in indices]
            total += Fraction(number) * at.slack(code, constants, samples)
        matrices += blocks.values()
    assert all((M == M.T).all() and is_semidefinite(M) for M in matrices)
    assert not any(total.parts.get(k) for k in range(problem["value_count"]))
    assert is_semidefinite(-total.parts["products"])
    assert total.parts["constant"] <= Fraction(upper)


def check_lower(problem, witness, lower):
    vectors = {name: fractions(row) for name, row in witness["vectors"].items()}
    size = len(next(iter(vectors.values())))
    W = fractions(witness.get("metric", np.eye(size, dtype=int).tolist()))
    W = (W + W.T) / 2
    assert is_semidefinite(W)
    at = Instance(problem, vectors, [*map(Fraction, witness["values"])], lambda u, v: u @ W @ v, 1)
    assert min(map(at.expression, problem["objectives"])) >= Fraction(lower)
    assert all(at.expression(e) >= 0 for e in problem["constraints"])
    assert not any(map(at.expression, problem.get("equalities", [])))
    for matrix in problem.get("matrices", []):
        assert is_semidefinite([list(map(at.expression, row)) for row in matrix])
    for function in problem["functions"]:
        samples = function["samples"]
        if function["class"] == "quadratically-bounded-convex":
            least = {at.expression(s["value"]) for s in samples if "minimizer" in s}
            samples = [
                s | {"minimizer": True} if at.expression(s["value"]) in least else s
                for s in samples
            ]
        for _, (roles, kind, code, constants) in conditions(function):
            chosen = [
                [s for k, s in enumerate(samples) if has_role({"samples": samples}, k, role)]
                for role in roles
            ]
            slacks = [at.slack(code, constants, each) for each in itertools.product(*chosen)]
            if kind == "matrix":
                assert is_semidefinite(np.reshape(slacks, (len(chosen[0]),) * 2))
            else:
                assert all(s >= 0 if kind == "inequality" else s == 0 for s in slacks)


def check(document):
    problem = document["problem"]
    is_tight = all(IS_TIGHT[function["class"]] for function in problem["functions"])
    assert document["lower"] is None or (is_tight and not problem.get("relaxations"))
    if document["upper"] is not None:
        check_upper(problem, document["multipliers"], document["upper"])
    if (lower := document["lower"] or document.get("relaxed_lower")) is not None:
        check_lower(problem, document["witness"], lower)
