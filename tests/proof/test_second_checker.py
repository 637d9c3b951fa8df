"""docs/file-format.md is enough to check rates, cycles and theorems: two checkers agree."""

import ast
import copy
import json
import random
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
import second_checker
from alterations import C0, C2, EMPTY, FIXTURES, P0, P1, POLE, T0, U0, U3, K, N, altered, polynomial
from second_checker import page
from test_specification import classes

import pepcert as pc
from pepcert import methods
from pepcert.exact.forms import Form, add_forms, map_vectors
from pepcert.exact.ratios import Ratio
from pepcert.exact.statement import Instance
from pepcert.proof.certificate import any_certificate
from pepcert.proof.theorems.checks import Argument, inequality
from pepcert.proof.theorems.encoding import encode_theorem
from pepcert.proof.theorems.parts import Part

STORED = sorted(
    file.stem for file in FIXTURES.glob("*.json") if file.stem.startswith(("ra", "cy", "di", "th"))
)
#: These take longer to check.
ABSOLUTE = [name for name in STORED if altered(name)["format"] == "pepcert-theorem/2"]


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


def verdicts(document, folder):
    """pepcert's reason to reject the file, and the second checker's. None accepts it."""
    (folder / "c.json").write_text(json.dumps(document))
    reason = pc.verify(folder / "c.json").reason
    try:
        second_checker.check(document)
    except AssertionError as error:
        return reason, str(error) or "the evidence fails"
    return reason, None


def test_the_second_checker_imports_nothing_of_pepcert():
    imported = set()
    for file in Path(second_checker.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    assert imported - sys.stdlib_module_names == {"numpy", "sympy"}


@pytest.mark.parametrize("name", STORED)
def test_both_accept_a_stored_file(name, tmp_path):
    assert verdicts(altered(name), tmp_path) == (None, None)


def squares(part, *entries):
    return {f"proof_of_{part}/squares/{99 + k}": entry for k, entry in enumerate(entries)}


def nothing(**vectors):
    """A square that leaves the identity alone only if its vectors sum to zero."""
    return ["1", vectors]


#: Valid files that rest on what the page says of names, orders and domains.
VARIANTS = {
    "a point's name": (
        "theorem-gd",
        squares("step", nothing(y1_1="1", s0_2="-1"), ["1", {"x*": K}]),
    ),
    "x0 and the first state": ("theorem-ogm", squares("start", nothing(x0="1", s1_0="-1"))),
    "two calls at the start": (
        "theorem-counted",
        {"initial/gap": "1", "initial/gradient2": "2"}
        | {"proof_of_start/conditions/0": ["f", "convexity", [2, 0], "1"]}
        | squares("start", ["2", {"g_start0": "1"}], nothing(y_start0="1", x0="-1")),
    ),
    "n in the step": (
        "theorem-gd",
        squares("step", [polynomial({"n": "1", "k": "-1", "": "-2"}), {}]),
    ),
    "the floor of u3": (
        "theorem-ogm",
        squares("step", [polynomial({"u3": "1", "u0": "-1", "": "-1/2"}), {}]),
    ),
    "the relation of u3": (
        "theorem-ogm",
        squares("step", nothing(s0_0=polynomial({"u3^2": "1", "u3": "-1", "u0^2": "-1"}))),
    ),
    "a sign at whole k": (
        "theorem-gd",
        squares("end", [polynomial({"k^2": "1", "k": "-7", "": "12"}), {}]),
    ),
    "a symbol that cancels": ("theorem-gd", {"scale": [{"k": "1"}, {"k": "1"}]}),
    "t0 after n - 1 steps": ("theorem-counted", {"bound": [{"": "1"}, {"t0^2": "1"}]}),
    "the values of a free call": ("theorem-noise", {"potential/values/f1": "7"}),
    "any output of a Bregman gap": ("theorem-resting", {"step/output": {"s1": "1"}}),
    "a narrower range": ("theorem-ranges", {"parameters/2/3": [{"": "1"}, {"p0": "1"}]}),
    "a range with no point": ("theorem-adjoint", {"parameters/1": ["a", "1", False, "0", False]}),
    "a floor that makes up for the bound": (
        "theorem-ends",
        {"bound": "0", "floor": [{"": "1"}, {"n": "1"}]},
    ),
    "a steady root at the start": (
        "theorem-ends",
        {"scale": polynomial({"u0^2 n": "1"}), "offset": polynomial({"u0^2 n": "1", "": "-1"})},
    ),
    "a constant to spare": (
        "theorem-adjoint",
        {
            "extra": "1",
            "floor": [{"p0^2": "1"}, {"n": "1"}],
            "proof_of_end/constraints/0": [0, "1"],
        },
    ),
    "the names of the opening": (
        "theorem-choices",
        squares(
            "start",
            nothing(y0_open="1", s1_0="-1", zero="1"),
            nothing(s0_open="1", y1_0="-1"),
            ["0", {"g1_open": "1"}],
        ),
    ),
    "the names of the branches": (
        "theorem-branches",
        squares("step", nothing(s0_1="1", s0_2="-1", g2_0="-3"), nothing(y1_2="1", s0_2="-1")),
    ),
    "a given gradient's name": ("theorem-ends", squares("step", nothing(g0_0="1", s2_2="-1"))),
    "ends that name themselves": ("theorem-ends", {"ends/s2": {"s2": "1"}}),
    "both choices": ("theorem-choices", squares("step", [polynomial({"c0 c2": "1"}), {}])),
    "a sign by factors": (
        "theorem-ranges",
        squares("end", [polynomial({"p0^2": "9", "p0 p3": "-6", "p3^2": "1"}), {}]),
    ),
    "a sign by Sturm's theorem": (
        "theorem-branches",
        squares("end", [polynomial({"p0^2": "9", "p0": "-6", "": "1.000000001"}), {}]),
    ),
    "a matrix along a difference": (
        "theorem-adjoint",
        {
            "step/calls/2": {"term": 0, "point": {"s0": "1"}, "gradient": {}},
            "proof_of_step/conditions/0/2": [3, 4],
            "proof_of_step/conditions/1/2": [4, 4],
            "proof_of_end/conditions/0": ["A", "norm", [0, 2], "1"],
        }
        | squares("end", ["1", {"g0_0": "1"}]),
    ),
    "a best output without the start": (
        "theorem-choices",
        {"first_metric": None, "proof_of_start/constraints/1/0": 2},
    ),
    "an empty addition": ("rate", {"step/hypotheses": [], "step/rest": {}}),
}


@pytest.mark.parametrize(
    "variant", [slow(v) if VARIANTS[v][0] in ABSOLUTE else v for v in VARIANTS]
)
def test_both_accept_a_variant(variant, tmp_path):
    assert verdicts(altered(*VARIANTS[variant]), tmp_path) == (None, None)


@pytest.mark.parametrize("cls", list(classes()), ids=repr)
def test_the_table_of_terms_is_the_checkers(cls, tmp_path):
    def reason(count, version):
        term = {"class": cls.name, "constants": {k: str(c) for k, c in cls._constants().items()}}
        calls = [{"term": 0, "point": {"s0": "1"}}]
        step = {"terms": [term] * count, "start": ["1"], "calls": calls, "next": [{"s0": "1"}]}
        changes = {"step": step, "format": f"pepcert-cycle/{version}", "period": 0}
        return verdicts(altered("cycle", changes), tmp_path)[0]

    # The period is read after the step, so that this reason says that the step has passed.
    passed = "the period must be positive"
    for count in (1, 2):
        is_allowed = cls.name in page.VERSION and (count == 1 or page.MAY_BE_IN_A_SUM[cls.name])
        versions = [version for version in (1, 2) if reason(count, version) == passed]
        assert versions == ([page.VERSION[cls.name]] if is_allowed else [])
    is_single_valued = page.IS_SINGLE_VALUED.get(cls.name, cls.name in page.ALSO_SINGLE_VALUED)
    assert is_single_valued == cls._differentiable


def with_formulas(cls):
    """Its constants vary with p0 in (0, 1), and keep to the class. A step calls it four times."""
    constants = {
        key: "0" if key == "alpha" else [{"": str(c)}, {"": "1", "p0": "1"}]
        for key, c in cls._constants().items()
    }
    calls = [{"term": 0, "point": {"s1": "1"}, "gradient": None}, {"term": 0, "point": {"s0": "1"}}]
    calls += [{"term": 0, "point": {"g1": "1"}, "adjoint": cls.name == "linear"}, calls[1]]
    term = {"name": "f", "class": cls.name, "constants": constants}
    step = {"calls": calls, "next": [{"s0": "1"}, {"s1": "1"}]}
    changes = {"terms": [term], "step": step, "metric": {}, "weight": "1", "bound": "0"}
    return altered(
        "theorem-branches", EMPTY | changes | dict.fromkeys(("offset", "extra", "floor"), "0")
    )


@pytest.mark.parametrize(
    "cls", [c if c.name == "smooth-lipschitz-convex" else slow(c) for c in classes()], ids=repr
)
def test_both_read_a_class_alike_whose_constants_are_formulas(cls, tmp_path):
    # Each condition gets a weight, and the metric is minus their sum. pepcert writes that metric.
    claim = any_certificate(json.dumps(with_formulas(cls)))._claim
    statement = Part(claim.subject, "end").statement
    function, weights = statement.functions[0], {}
    for name, condition in [*function.conditions.items()][:4]:
        fit = map(function.in_role, condition.roles)
        samples = tuple(own[-(place + 1) % len(own)] for place, own in enumerate(fit))
        weights[Instance(0, name, samples)] = Ratio(1)
    total = add_forms((-1, inequality(statement, key)) for key in weights)
    vectors, values = (end := Part(claim.subject, "end").steps).window(0)
    metric = Form(
        total.constant,
        {[v.plain_value for v in values].index(i): c for i, c in total.values.items()},
        map_vectors(
            total, lambda v: {vectors.index(i): c for i, c in end.expanded(v).items()}
        ).products,
    )
    question = replace(claim.subject, frame=replace(claim.subject.frame, metric=metric))
    arguments = (*claim.arguments[:2], Argument(weights, ()))
    document = json.loads(encode_theorem(replace(claim, subject=question, arguments=arguments)))
    assert verdicts(document, tmp_path) == (None, None)


STRONG = pc.SmoothStronglyConvex(0.25, 1)
CONTRACTION = {"metric": "distance2", "claim": "(1 - h*mu/L)**(2*n)*R**2"}
PROXIMAL = pc.stepwise(lambda f, x, *, k: f.prox(x, k + 1))


@pytest.mark.parametrize(
    ("verb", "method", "cls", "options"),
    [
        (pc.theorem, PROXIMAL, pc.Convex(), {"claim": "1/n**2"}),
        (pc.rate, methods.proximal_gradient, STRONG + pc.Convex(), {}),
        (pc.rate, methods.gd, STRONG, {"params": {"h": 2.5}}),
        slow(pc.theorem, methods.ogm, pc.SmoothConvex(), {}),
        slow(pc.theorem, methods.fista, pc.SmoothConvex() + pc.Convex(), {}),
        slow(pc.theorem, methods.gd, pc.SmoothConvex(), {"metric": "min-gradient2"}),
        slow(pc.theorem, methods.gd, pc.SmoothConvex(), {"metric": "mean-gap"}),
        slow(pc.theorem, methods.halpern, pc.Nonexpansive(), {}),
        slow(pc.theorem, methods.gd, pc.SmoothConvex(), {"ranges": "0 < h <= 1"}),
        slow(pc.theorem, methods.gd, STRONG, {"ranges": "0 < h <= 1, 0 < mu < L", **CONTRACTION}),
        slow(pc.rate, methods.heavy_ball, STRONG, {"metric": "gap"}),
        slow(pc.rate, methods.admm, STRONG + pc.Convex(), {}),
    ],
)
def test_both_accept_a_new_file(verb, method, cls, options, tmp_path):
    verb(method, cls, **options).certificate.save(tmp_path / "new.json")
    assert verdicts(json.loads((tmp_path / "new.json").read_text()), tmp_path) == (None, None)


STRANGERS = [None, True, -1, 0, 1, 2, "0", "1", "-1", "1/2", "", [], {}, K, N, T0, U0, U3, POLE]
STRANGERS += [False, P0, P1, C0, C2]
WORDS = [
    ["last", "best", "mean"],
    ["distance2", "gap", "gradient2", "state2", "duality-gap"],
    ["s0", "s1", "g0", "g1", "g2"],
    ["x*", "x0", "s0_0", "s0_1", "s1_0", "g0_0", "g1_0", "g0_1", "g1_1", "y0_0", "g_start0"],
    ["", "k", "n", "k^2", "t0", "t0^2", "u0", "u1", "u3"],
    ["f0", "f1", "metric"],
    ["p0", "p1", "p2", "p0^2", "p0 p1", "c0", "c2"],
    ["hypotheses", "equalities"],
    list(page.VERSION),
]


def places(node):
    # The kernel is a hint that pepcert needs and the second checker ignores.
    for key in [k for k in node if k != "kernel"] if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def alter_at_random(document, rng):
    node, key = rng.choice(found := list(places(document)))
    old, action = node[key], rng.random()
    if action < 0.1:
        del node[key]
    elif action < 0.2:
        node[key] = copy.deepcopy(rng.choice(STRANGERS))
    elif action < 0.4 and (kin := [words for words in WORDS if key in words]):
        node[rng.choice(kin[0])] = node.pop(key)
    elif kin := [words for words in WORDS if old in words]:
        node[key] = rng.choice(kin[0])
    elif isinstance(old, bool):
        node[key] = not old
    elif isinstance(old, str) and old[-1].isdigit() and not old[0].isalpha():
        node[key] = str(Fraction(old) * Fraction(rng.choice(["-1", "0", "2", "0.999", "1.001"])))
    else:
        alike = [parent[k] for parent, k in found if type(parent[k]) is type(old)]
        node[key] = copy.deepcopy(rng.choice(alike))


@pytest.mark.parametrize(
    ("name", "count"),
    [case for name in STORED if name not in ABSOLUTE for case in ((name, 16), slow(name, 300))]
    + [slow(name, 75) for name in ABSOLUTE],
)
def test_both_agree_on_random_alterations(name, count, tmp_path):
    rng, rejected = random.Random(f"{name} {count}"), 0
    for _ in range(count):
        alter_at_random(document := altered(name), rng)
        first, second = verdicts(document, tmp_path)
        assert (first is None) == (second is None), (first, second, json.dumps(document))
        rejected += first is not None
    assert rejected > count / 3
