"""docs/file-format.md is enough to check a certificate of every class."""

import inspect
import json
import random
from fractions import Fraction

import pytest
import second_checker
from flint import fmpq
from second_checker.page import conditions
from second_checker.worst_cases import Instance, fractions

import pepcert as pc
from pepcert.classes import STATED_CLASSES
from pepcert.exact.evaluation import evaluate
from pepcert.exact.statement import Coordinates

CONSTANTS = {"mu": "1/5", "L": "3/4", "M": "2/3", "D": "1/2", "rho": "1/3", "beta": 2, "alpha": 0.1}


def classes():
    for kind in STATED_CLASSES.values():
        fields = inspect.signature(kind).parameters.values()
        yield kind(**{f.name: CONSTANTS[f.name] for f in fields})
        if any(f.default is None for f in fields):
            yield kind(**{f.name: CONSTANTS[f.name] for f in fields if f.default is not None})
    yield pc.SmoothStronglyConvex(2, 2)


@pytest.mark.parametrize("cls", list(classes()), ids=repr)
def test_each_condition_on_the_page_is_the_checkers(cls):
    constants = {name: str(value) for name, value in cls._constants().items()}
    listed = dict(conditions({"class": cls.name, "constants": constants}))
    assert listed.keys() == cls._conditions().keys()
    rng = random.Random(0)
    rows = [[rng.randint(-99, 99) for _ in range(6)] for _ in range(7)]
    vectors = {str(k): fractions(row) for k, row in enumerate(rows)}
    at = Instance({"vectors": []}, vectors, rows[6], lambda u, v: u @ v, 1)
    samples = [
        {"point": str(2 * k), "gradient": str(2 * k + 1), "value": {"values": [[k, 1]]}}
        for k in range(3)
    ]
    for name, condition in cls._conditions().items():
        roles, kind, code, given = listed[name]
        slack = evaluate(condition.form, [*map(Coordinates, rows)], (*map(fmpq, rows[6]),))
        assert (tuple(roles), kind) == (condition.roles, condition.kind)
        assert at.slack(code, given, samples) == Fraction(str(slack))


@pytest.mark.parametrize("cls", [c for c in classes() if c.name != "unrestricted"], ids=repr)
def test_a_second_checker_accepts_a_certificate_and_rejects_a_better_bound(cls, tmp_path):
    problem = pc.Problem()
    is_operator = isinstance(cls, pc.OperatorClass)
    f = problem.operator(cls) if is_operator else problem.function(cls)
    star, x = f.zero() if is_operator else f.minimizer(), problem.point()
    g = f(x) if is_operator else f.grad(x)
    pull = f.adjoint(x) if cls.name == "linear" else x - star
    for vector in (g, star, x - star):
        problem.require(vector**2 <= 1)
    problem.require(pc.Semidefinite([[1, g @ pull], [g @ pull, 2]]))
    problem.maximize((pull - g) ** 2)
    problem.solve(solver="native").certificate.save(tmp_path / "c.json")
    document = json.loads((tmp_path / "c.json").read_text())
    assert document["upper"] is not None
    second_checker.check(document)
    for key, factor in (("upper", 0.99), ("lower", 1.01), ("relaxed_lower", 1.01)):
        if document.get(key):
            with pytest.raises(AssertionError):
                second_checker.check(
                    document | {key: str(Fraction(document[key]) * factor + (factor - 1))}
                )
