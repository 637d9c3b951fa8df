"""Lean accepts the exports, rejects them once their statements are changed, and can apply them."""

import re
import runpy
import shutil
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

import pepcert as pc
from pepcert.classes import STATED_CLASSES
from pepcert.cli.main import app
from pepcert.errors import RejectedError
from pepcert.proof.certificate import any_certificate
from pepcert.write_ups.lean.export import check, exported, lean_file

HERE = Path(__file__).parent
FILES = HERE.parent / "certificates"
pytestmark = pytest.mark.skipif(
    shutil.which("lean") is None, reason="there is no `lean` on the PATH; see docs/lean.md"
)
slow = pytest.mark.slow


@pytest.fixture(scope="session")
def lean(tmp_path_factory, worker_id):
    """Checks a text against the prelude and the members, which the first worker compiles."""
    import fcntl

    tools = SimpleNamespace(**runpy.run_path(str(HERE.parents[1] / "benchmarks" / "lean.py")))
    base = tmp_path_factory.getbasetemp()
    (library := (base if worker_id == "master" else base.parent) / "lean").mkdir(exist_ok=True)
    with (library / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (members := library / "Members.olean").exists():
            tools.compile_prelude(library)
            run = tools.lean(library, HERE / "Members.lean", "--root", HERE, "-o", members)
            assert (run.code, run.output) == (0, ""), run.output
    return lambda text: tools.check(library, text)


def text_of(certificate):
    return lean_file(exported(certificate), standalone=False)


def stored(name):
    return any_certificate((FILES / f"{name}.json").read_text("utf-8"))


def assert_accepted(run):
    assert run.code == 0, run.output
    assert run.output == "'bound' depends on axioms: [propext, Classical.choice, Quot.sound]\n"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("theorem bound : 1 = 2 := by decide", "Lean ended with the code 1"),
        ("theorem bound : 1 = 2 := sorry", "its own axioms alone"),
        ("axiom mine : 1 = 2\ntheorem bound : 1 = 2 := mine", "its own axioms alone"),
    ],
)
def test_a_failed_or_assumed_proof_is_rejected(text, reason):
    with pytest.raises(RejectedError, match=reason):
        check(f"{text}\n#print axioms bound\n")


@slow
def test_verify_has_lean_check_one_whole_file():
    run = CliRunner().invoke(app, ["verify", str(FILES / "theorem-halpern.json"), "--lean"])
    assert run.exit_code == 0
    assert "‖x n - T (x n)‖² ≤ 4 / (n + 1) ^ 2" in run.stdout


THEOREMS = "adjoint best choices counted ends fista horizon noise ogm ranges residual resting"


@slow
@pytest.mark.parametrize(
    "name",
    [
        *("proximal", "nonconvex", "relaxed", "rate", "rate-gap", "rate-quadratic"),
        *(f"theorem-{name}" for name in THEOREMS.split()),
    ],
)
def test_each_kind_of_certificate_is_accepted(name, lean):
    assert_accepted(lean(text_of(stored(name))))


@slow
@pytest.mark.parametrize(
    ("method", "cls", "metric"),
    [
        (pc.methods.frank_wolfe, pc.SmoothConvex() + pc.Indicator(D=1), "gap"),
        (pc.methods.projected_gradient, pc.SmoothConvex() + pc.Indicator(), "gap"),
        (pc.methods.subgradient, pc.LipschitzConvex(), "min-gap"),
        (pc.methods.proximal_point, pc.SmoothConvex(), "gap"),
        (pc.methods.gd, pc.SmoothConvex() + pc.SmoothConvex(), "gap"),
    ],
)
def test_each_kind_of_step_is_accepted(method, cls, metric, lean):
    assert_accepted(lean(text_of(pc.certify(method, cls, 2, metric=metric).certificate)))


@slow
def test_names_that_mean_something_to_lean_stay_names(lean):
    problem = pc.Problem()
    f = problem.function(pc.SmoothConvex(), name="Minimizer")
    x, *others = (problem.point(name) for name in ("sorry", "K", "x_star", "given", "end"))
    problem.require(sum((y - f.minimizer()) ** 2 for y in (x, *others)) <= 1)
    problem.maximize(f(x - f.grad(x)) - f(f.minimizer()))
    text = text_of(problem.solve().certificate)
    assert "x_1 = sorry' - grad_Minimizer sorry'" in re.sub(r"x_\d", "x_1", text)
    assert_accepted(lean(text))


@slow
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("theorem-gd", "≤ 1 / (2 * (2 * n + 1))", "≤ 1 / (2 * (2 * n + 2))"),
        ("theorem-gd", "x k - grad_f (x k)", "x k - (2 : K) • grad_f (x k)"),
        ("theorem-gd", "SmoothConvex 1", "SmoothConvex 2"),
        ("theorem-ranges", "h ≤ 2 / (L + mu)", "h ≤ 3 / (L + mu)"),
        ("exact", "≤ 1 / 10", "≤ 9999999 / 100000000"),
        ("exact", "x_1 - grad_f x_1", "x_1 - (2 : K) • grad_f x_1"),
        ("exact", "SmoothConvex 1", "SmoothConvex 2"),
    ],
)
def test_a_changed_statement_is_rejected(name, old, new, lean):
    export = exported(stored(name))
    assert old in export.statement
    changed = export._replace(statement=export.statement.replace(old, new))
    assert lean(lean_file(changed, standalone=False)).code == 1


@slow
def test_the_checker_in_lean_rejects_a_bound_that_is_lowered_in_the_proof_too(lean):
    text = text_of(stored("exact")).replace("≤ 1 / 10", "≤ 9999999 / 100000000")
    run = lean(text.replace("(.div (.nat 1) (.nat 10))", "(.div (.nat 9999999) (.nat 100000000))"))
    assert run.code == 1
    assert re.search(r"Tactic `decide` .*\s+Evidence.certificate.check", run.output)


def applied(lean, certificate, values, proofs):
    """With a value for each variable, by name or by type, and one proof after another.

    A hypothesis for which there is no proof is computed.
    """
    export = exported(certificate)
    binders, *hypotheses, _ = export.statement.partition("theorem bound")[2].splitlines()[1:]
    variables = re.findall(r"\(([^:]*) : ([^)]*)\)", binders)
    given = [values.get(x) or values[kind] for names, kind in variables for x in names.split()]
    tactics = " | ".join([*(f"exact {proof}" for proof in proofs), "decide +kernel"])
    arguments = [*given, *[f"by first | {tactics}"] * len(hypotheses)]
    use = f"bound (K := Rat) (E := Rat) {' '.join(f'({x})' for x in arguments)}"
    text = "import Members\n" + lean_file(export, standalone=False)
    return lean(f"{text}example : True := by\n  have : (_ : Rat) ≤ _ := {use}\n  trivial\n")


def forward(f, x, n):
    return x - f.grad(x) / 2


def backward(f, x, n):
    return f.prox(x, 1)


HALF, BY = Fraction(1, 2), "(by decide +kernel)"
START = {"x_star": "0", "x_0": "1", "x_1": "1 / 2", "E → Prop": "everywhere"}
PARABOLA = START | {"E → K": "parabola", "E → E": "same", "E → E → Prop": "graph same"}
PARABOLA |= {"g_0": "1", "g_1": "1 / 2"}
VEE = START | {"E → K": "vee", "E": "1"}
CURVED = [f"parabola_curvature {BY}", "parabola_least"]
KINKED = [f"parabola_convex {BY}", "everywhere_least parabola_least", "parabola_prox"]
KINKED += [f"parabola_subgradient {BY}", f"parabola_proximal {BY}"]
SHARP = ["vee_convex", "vee_lipschitz", "everywhere_least vee_least", f"vee_subgradient {BY}"]
OPERATOR = [f"same_monotone {BY}", f"same_cocoercive {BY}", "same_lipschitz", "same_resolvent"]
OPERATOR += ["show same _ = _ from rfl"]
MEMBERS = [
    (pc.SmoothConvex(), forward, PARABOLA, CURVED),
    (pc.SmoothStronglyConvex(HALF), forward, PARABOLA, CURVED),
    (pc.Smooth(), forward, PARABOLA, CURVED),
    (pc.SmoothLojasiewicz(1, 1, 0), forward, PARABOLA, [*CURVED, "parabola_lojasiewicz"]),
    (pc.Quadratic(), forward, PARABOLA, [*CURVED, "parabola_quadratic"]),
    (
        pc.SmoothLipschitzConvex(),
        forward,
        START | {"E → K": "huber", "E → E": "clip"},
        ["huber_smooth", "clip_bounded", "huber_least"],
    ),
    (pc.RestrictedSecant(HALF), forward, PARABOLA, [*CURVED, *OPERATOR, "parabola_secant"]),
    (pc.Convex(), backward, PARABOLA, KINKED),
    (pc.StronglyConvex(1), backward, PARABOLA, KINKED),
    (pc.WeaklyConvex(HALF), backward, PARABOLA, KINKED),
    (pc.QuadraticallyBoundedConvex(), forward, PARABOLA, [*KINKED, "parabola_bounded"]),
    (pc.LipschitzConvex(), forward, VEE, SHARP),
    (pc.Support(1), forward, VEE, [*SHARP, "vee_homogeneous"]),
    (
        pc.Indicator(1),
        lambda f, x, n: f.project(x),
        START | {"E → Prop": "segment", "x_0": "-1", "x_1": "0"},
        ["segment_convex", "segment_diameter", "segment_projection", "segment_projection.1"],
    ),
    (pc.Monotone(), backward, PARABOLA, OPERATOR),
    (pc.StronglyMonotone(1), backward, PARABOLA, OPERATOR),
    (pc.NegativelyComonotone(Fraction(1, 4)), backward, PARABOLA, OPERATOR),
    (pc.Cocoercive(), None, PARABOLA, OPERATOR),
    (pc.Lipschitz(), None, PARABOLA, OPERATOR),
    (pc.Nonexpansive(), lambda T, x, n: (x + T(x)) / 2, PARABOLA | {"x_1": "1"}, OPERATOR),
    (pc.LipschitzStronglyMonotone(HALF), None, PARABOLA, OPERATOR),
    (pc.CocoerciveStronglyMonotone(HALF), None, PARABOLA, OPERATOR),
    (pc.Linear(), None, PARABOLA, ["same_adjoint", "same_norm"]),
    (pc.Symmetric(), None, PARABOLA, ["same_symmetric"]),
    (
        pc.SkewSymmetric(),
        None,
        START | {"E → E": "nothing", "x_1": "1"},
        ["nothing_skew", "nothing_norm"],
    ),
]


def test_each_class_has_a_member_below():
    assert {cls.name for cls, *_ in MEMBERS} == STATED_CLASSES.keys() - {
        "mirror-map",  # It has a test of its own.
        "unrestricted",  # It has no definition to meet.
    }


@slow
@pytest.mark.parametrize("case", MEMBERS, ids=lambda case: case[0].name)
def test_an_export_applies_to_a_member_of_its_class(case, lean):
    cls, method, values, proofs = case
    method = method or (lambda A, x, n: x - A(x) / 2)
    found = pc.certify(method, cls, 1, metric="distance2", solver="native")
    assert_accepted(applied(lean, found.certificate, values, proofs))


@slow
def test_an_export_applies_to_a_mirror_map(lean):
    def mirrored(f, x, n):
        return f.mirror_step(x, f.grad(x) / 2)

    found = pc.certify(mirrored, pc.SmoothConvex(), 1, initial="divergence")
    assert_accepted(applied(lean, found.certificate, PARABOLA | {"E": "1 / 2"}, CURVED + KINKED))


@slow
def test_a_theorem_for_every_n_applies_to_a_run(lean):
    values = PARABOLA | {"x": "fun k => if k = 0 then 1 else 0", "n": "3"}
    assert_accepted(applied(lean, stored("theorem-gd"), values, CURVED))
