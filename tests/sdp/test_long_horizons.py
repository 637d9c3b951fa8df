"""Long problems: the chain's bounds against closed forms and runs, and the example's check."""

import json
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest
import second_checker
from flint import arb, fmpq
from helpers import assert_encloses, replay, theta

import pepcert as pc
from pepcert import methods
from pepcert.compat.pepit import PEP
from pepcert.compat.pepit.functions import SmoothConvexFunction
from pepcert.errors import RejectedError
from pepcert.exact.statement import Coordinates
from pepcert.model.question import Question
from pepcert.proof import semidefinite
from pepcert.proof.evidence import Witness
from pepcert.proof.example import Example, Shape, proved_by_example, queries, run
from pepcert.proof.lower import proved_lower_bound
from pepcert.proof.upper import proved_upper_bound

SMOOTH, HALF = pc.SmoothConvex(), Fraction(1, 2)
RING = [[Fraction(3, 4), Fraction(1, 4)], [Fraction(1, 4), Fraction(3, 4)]]


CLOSED_FORMS = {
    # Drori and Teboulle (2014); Kim and Fessler (2016, 2021); Lieder (2021);
    # Taylor, Hendrickx and Glineur (2017, 2018).
    "gd": (methods.gd, SMOOTH, {}, lambda n: 1 / (4 * n + 2)),
    "ogm": (methods.ogm, SMOOTH, {}, lambda n: 1 / (2 * theta(n) ** 2)),
    "halpern": (methods.halpern, pc.Nonexpansive(), {}, lambda n: 4 / (n + 1) ** 2),
    "proximal": (methods.proximal_gradient, SMOOTH + pc.Convex(), {}, lambda n: 1 / (4 * n)),
    "from a gap": (
        methods.gd,
        SMOOTH,
        {"metric": "gradient2", "initial": "gap"},
        lambda n: 2 / (2 * n + 1),
    ),
    "ogm-g": (
        methods.ogm_g,
        SMOOTH,
        {"metric": "gradient2", "initial": "gap"},
        lambda n: 2 / theta(n) ** 2,
    ),
    "contraction": (
        methods.gd,
        pc.SmoothStronglyConvex(0.2),
        {"metric": "distance2"},
        lambda n: 0.8 ** (2 * n),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize("n", [25, pytest.param(1000, marks=pytest.mark.slow)])
def test_the_chain_encloses_known_worst_cases(name, n, by_chain):
    method, cls, options, formula = CLOSED_FORMS[name]
    n = min(n, 600) if name == "contraction" else n
    result = pc.certify(method, cls, n, **options)
    assert result.lower <= formula(n) <= result.upper
    # A factor in each step loses about 2e-8 in each, which adds up to 1.2e-5 at 5e-117.
    assert result.width < (1e-4 if n == 600 else 1e-5)


@pytest.mark.parametrize(
    ("method", "cls", "options"),
    [
        (methods.heavy_ball, pc.SmoothStronglyConvex(0.001), {}),
        (methods.gd, pc.Smooth(), {"metric": "min-gradient2", "initial": "gap"}),
        (methods.gd, SMOOTH, {"metric": "mean-gradient2"}),
        (methods.heavy_ball_averaged, SMOOTH, {}),
        (methods.projected_gradient, SMOOTH + pc.Indicator(), {}),
        (methods.subgradient, pc.LipschitzConvex(), {"metric": "min-gap"}),
        (methods.stochastic_gradient, pc.SmoothStronglyConvex(0.1), {"metric": "distance2"}),
        *(
            pytest.param(
                methods.decentralized_gd,
                pc.Network(pc.SmoothStronglyConvex(0.1), heterogeneity=1, **graph),
                {},
                marks=pytest.mark.slow,
            )
            for graph in ({"mixing": RING}, {"spectrum": (-HALF, HALF)})
        ),
    ],
)
def test_the_chain_is_above_what_all_pairs_attain(method, cls, options, request):
    whole = pc.certify(method, cls, 7, **options)
    request.getfixturevalue("by_chain")
    chain, attained = pc.certify(method, cls, 7, **options), whole.lower or whole.relaxed_lower
    assert attained <= chain.upper <= 2 * attained
    assert (chain.lower or chain.relaxed_lower or 0) <= whole.upper


def test_a_bound_that_falls_slower_than_every_probe_is_found(by_chain):
    # Nesterov's bound, (1 - q)^n (L + mu)/2 with q = 1/3, is 1e-18 here.
    cls, n = pc.SmoothStronglyConvex(Fraction(1, 9)), 100
    result = pc.certify(methods.nesterov_strongly_convex, cls, n, params={"beta": HALF})
    assert 0 < result.lower < result.upper < (2 / 3) ** n * 5 / 9
    assert "do not meet" in result.reason
    assert not result.tight


def test_a_proof_that_links_the_last_point_to_every_step_is_checked(by_chain):
    result = pc.certify(methods.ogm_g, SMOOTH, 120, metric="gradient2", initial="gap")
    assert result.lower <= 2 / theta(120) ** 2 <= result.upper <= result.lower * 1.00001
    claim = result.certificate._claim
    vectors = list(claim.statement.vectors)
    g = next(k for k, vector in enumerate(vectors) if vector.name == "g_60")
    k = next(k for k, vector in enumerate(vectors) if g in (vector.definition or ()))
    longer = {**vectors[k].definition, g: vectors[k].definition[g] * fmpq(101, 100)}
    vectors[k] = replace(vectors[k], definition=longer)
    with pytest.raises(RejectedError, match="sum of squares"):
        proved_upper_bound(replace(claim.statement, vectors=tuple(vectors)), claim.multipliers)


def test_a_script_for_pepit_gets_the_chain(by_chain):
    problem = PEP()
    f, x = problem.declare_function(SmoothConvexFunction, L=1), problem.set_initial_point()
    start = x
    for _ in range(20):
        x = x - f.gradient(x)
    best = f.stationary_point()  # It comes last, and is near to every sample all the same.
    problem.set_initial_condition((start - best) ** 2 <= 1)
    problem.set_performance_metric(f(x) - f(best))
    assert problem.solve(verbose=0) == pytest.approx(1 / 82, rel=1e-6)


def test_no_bound_from_near_pairs_is_reported_with_its_reason(by_chain):
    unbounded = pc.certify(methods.gd, SMOOTH, 20, metric="distance2", initial="gap")
    assert (unbounded.status, unbounded.upper) == ("uncertified", None)
    assert "too long for all pairs" in unbounded.reason


@pytest.fixture(scope="module")
def long_result():
    return pc.certify(methods.fgm, SMOOTH, 330)


def test_a_run_on_the_example_reaches_the_bound(long_result):
    assert_encloses(long_result, (long_result.lower + long_result.upper) / 2)
    reached = replay(long_result.worst_case, methods.fgm, 330)
    assert reached == pytest.approx(float(long_result.upper), rel=1e-5)


def altered(result, folder, change):
    result.certificate.save(path := folder / "long.json")
    change(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    return pc.verify(path)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_the_second_checker_accepts_an_example(name, by_chain, tmp_path):
    method, cls, options, _ = CLOSED_FORMS[name]
    pc.certify(method, cls, 3, **options).certificate.save(path := tmp_path / "short.json")
    second_checker.check(document := json.loads(path.read_text()))
    with pytest.raises(AssertionError):
        second_checker.check(document | {"lower": document["upper"]})


def test_a_file_with_an_example_is_read_back(long_result, tmp_path):
    verdict = altered(long_result, tmp_path, lambda _: None)
    assert (verdict.lower, verdict.upper) == (long_result.lower, long_result.upper)
    assert json.loads((tmp_path / "long.json").read_text())["format"] == "pepcert-certificate/3"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda d: d["example"]["shapes"][0].update(extra="1.01"), "not in its class"),
        (lambda d: d["example"]["shapes"][0].update(extra=None), "not in its class"),
        (lambda d: d["example"]["shapes"][0].update(slope="-0.1"), "not in its class"),
        (lambda d: d["example"]["shapes"][0].update(cap="-1"), "not in its class"),
        (lambda d: d["example"]["vectors"].update(x_0="0.999"), "stated lower bound is above"),
        (lambda d: d["example"]["vectors"].update(x_0="1.001"), "assumption 1"),
        (lambda d: d["example"]["vectors"].update({"x*": "0.001"}), "does not fix f at x*"),
        (lambda d: d["example"]["vectors"].update(g_7="0"), "does not fix f at x_7"),
        (lambda d: d["example"]["vectors"].pop("x_0"), "does not give x_0"),
        (lambda d: d["example"].update(bits=8), "not shown to meet"),
        (lambda d: d["example"].update(bits=45), "too rough"),
        (lambda d: d["example"].update(bits=10**12), "past the limit"),
        (lambda d: d["example"].update(shapes=[]), "should have 1 entries"),
        (lambda d: d.update(format="pepcert-certificate/1"), "written in the format"),
        (
            lambda d: d["problem"]["functions"][0]["samples"][3].update(
                value=d["problem"]["functions"][0]["samples"][-1]["value"]
            ),
            "an unknown value for each",
        ),
    ],
)
def test_an_altered_example_is_rejected(long_result, tmp_path, change, words):
    def without_the_upper_bound(document):
        document.update(upper=None, multipliers=None)
        change(document)

    verdict = altered(long_result, tmp_path, without_the_upper_bound)
    assert not verdict
    assert words in verdict.reason


WITH_NO_SHAPES = [pc.WeaklyConvex(0.5), pc.Indicator(1), pc.NegativelyComonotone()]
CLASSES = [
    *WITH_NO_SHAPES,
    SMOOTH,
    pc.SmoothStronglyConvex(0.25, 2),
    pc.Smooth(1),
    pc.Convex(),
    pc.StronglyConvex(0.5),
    pc.LipschitzConvex(0.5),
    pc.Indicator(),
    pc.Monotone(),
    pc.StronglyMonotone(0.5),
    pc.Cocoercive(2),
    pc.Lipschitz(1),
    pc.Nonexpansive(),
    pc.LipschitzStronglyMonotone(0.25, 1),
    pc.CocoerciveStronglyMonotone(0.25, 1),
]


@pytest.mark.parametrize("cls", CLASSES, ids=repr)
def test_an_accepted_example_meets_the_conditions_on_every_pair(cls):
    rng, numbers = random.Random(0), [fmpq(k, 4) for k in (-8, -4, -1, 0, 0, 1, 2, 4, 8)]

    def wandering(f, x, n):
        for h in (1, Fraction(5, 2), -HALF):
            x = x - h * (f(x) if cls._is_operator else f.grad(x))
        if not cls._seeks_fixed_point:
            x = f.resolvent(x, HALF) if cls._is_operator else f.prox(x, HALF)
        return x

    statement = Question.of(wandering, cls, "distance2").posed(1).model._freeze().statement
    free = [k for k in statement.unknowns if k not in queries(statement)]
    accepted = 0
    for _ in range(150):
        shape = Shape(rng.choice(numbers), *(rng.choice([*numbers, None, None]) for _ in "ab"))
        example = Example((shape,), dict(zip(free, [fmpq(0), fmpq(7, 9)], strict=True)))
        try:
            bound = proved_by_example(statement, replace(example, bits=200))
        except RejectedError:
            continue
        vectors, values = run(statement, example)
        witness = Witness(tuple(Coordinates([vectors[k]]) for k in statement.unknowns), (*values,))
        exact = proved_lower_bound(statement, witness)
        assert bound <= exact
        assert math.isclose(float(bound), float(exact), rel_tol=1e-12)
        accepted += 1
    assert bool(accepted) == (cls not in WITH_NO_SHAPES)


def test_an_example_needs_bits_and_no_witness_beside_it(long_result, tmp_path):
    assert "2 bits" in altered(long_result, tmp_path, lambda d: d["example"].update(bits=1)).reason
    assert "both a witness" in altered(long_result, tmp_path, lambda d: d.update(witness={})).reason


def test_an_example_must_meet_the_equalities(long_result):
    claim = long_result.certificate._claim
    statement = replace(claim.statement, equalities=claim.statement.objectives)
    with pytest.raises(RejectedError, match="an equality"):
        proved_by_example(statement, claim.example)


def test_a_shape_refuses_a_step_that_it_cannot_decide():
    with pytest.raises(RejectedError, match="negative slope"):
        Shape(fmpq(-1), fmpq(0), None).gradient(arb(1), fmpq(1), arb)
    with pytest.raises(RejectedError, match="side of a kink"):
        Shape(fmpq(0), None, fmpq(1)).gradient(arb(0, 1), fmpq(0), arb)


def test_a_remainder_with_too_many_links_is_refused(monkeypatch):
    monkeypatch.setattr(semidefinite, "MAX_LINKED", 2)
    with pytest.raises(pc.InputError, match="links to one"):
        semidefinite.is_semidefinite([[fmpq(1 + (i == j)) for j in range(3)] for i in range(3)])
