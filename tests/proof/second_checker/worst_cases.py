"""The section "A worst case". It takes well-formed problems, and no proofs by eigenvalues."""

import itertools
from collections import defaultdict
from fractions import Fraction

import numpy as np

from .examples import as_witness
from .page import IS_TIGHT, conditions, slack
from .terms import Terms, inner, unknown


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
        def triple(sample):
            gradient = self.vectors.get(sample.get("gradient"), self.zero)
            return self.vectors[sample["point"]], gradient, self.expression(sample["value"])

        return slack(code, constants, self.inner, map(triple, samples))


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
        {name: unknown(name) for name in unknowns},
        [unknown(k) for k in range(problem["value_count"])],
        inner,
        unknown("constant"),
    )
    assert sum(map(Fraction, m["objectives"])) == 1
    assert min(map(Fraction, m["objectives"] + m["constraints"])) >= 0
    total, matrices = Terms(), list(map(fractions, m.get("matrices", [])))
    for key in ("objectives", "constraints", "equalities", "matrices"):
        numbers, expressions = m.get(key, []), problem.get(key, [])
        if key == "matrices":
            numbers, expressions = (
                [e for M in x for row in M for e in row] for x in (numbers, expressions)
            )
        assert len(numbers) == len(expressions)
        for number, expression in zip(numbers, expressions, strict=True):
            total += Fraction(number) * at.expression(expression)
    used = [(function, name, *indices) for function, name, indices, _ in m["conditions"]]
    assert len(set(used)) == len(used)
    assert {entry[0] for entry in used} <= {function["name"] for function in problem["functions"]}
    for function in problem["functions"]:
        own, size = dict(conditions(function)), len(function["samples"])
        blocks = defaultdict(lambda size=size: np.zeros((size, size), object))
        for _, name, indices, number in (c for c in m["conditions"] if c[0] == function["name"]):
            assert name in own
            roles, kind, code, constants = own[name]
            assert len(indices) == len(roles)
            assert all(k < size for k in indices)
            assert all(has_role(function, *pair) for pair in zip(indices, roles, strict=True))
            assert kind != "inequality" or Fraction(number) >= 0
            if kind == "matrix":
                blocks[name, *indices[2:]][tuple(indices[:2])] = Fraction(number)
            samples = [function["samples"][k] for k in indices]
            total += Fraction(number) * at.slack(code, constants, samples)
        matrices += blocks.values()
    assert all((M == M.T).all() and is_semidefinite(M) for M in matrices)
    assert not any(total.parts.get(k) for k in range(problem["value_count"]))
    assert is_semidefinite([[-total.parts.get((u, v), 0) for v in unknowns] for u in unknowns])
    assert total.parts.get("constant", 0) <= Fraction(upper)


def attained(problem, witness):
    """The least objective at a witness, which must meet all that the problem asks."""
    assert witness["vectors"].keys() == {v["name"] for v in problem["vectors"] if "equals" not in v}
    assert len(witness["values"]) == problem["value_count"]
    assert len({len(row) for row in witness["vectors"].values()}) == 1
    vectors = {name: fractions(row) for name, row in witness["vectors"].items()}
    size = len(next(iter(vectors.values())))
    W = fractions(witness.get("metric", np.eye(size, dtype=int).tolist()))
    W = (W + W.T) / 2
    assert is_semidefinite(W)
    at = Instance(problem, vectors, [*map(Fraction, witness["values"])], lambda u, v: u @ W @ v, 1)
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
    return min(map(at.expression, problem["objectives"]))


def check_worst_case(document):
    problem = document["problem"]
    is_tight = all(IS_TIGHT[function["class"]] for function in problem["functions"])
    assert document["lower"] is None or (is_tight and not problem.get("relaxations"))
    if document["upper"] is not None:
        check_upper(problem, document["multipliers"], document["upper"])
    if (lower := document["lower"] or document.get("relaxed_lower")) is not None:
        witness = document["witness"] or as_witness(problem, document["example"])
        assert attained(problem, witness) >= Fraction(lower)
