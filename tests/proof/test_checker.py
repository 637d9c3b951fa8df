"""The checker accepts what is proved and nothing else."""

import ast
import copy
import json
import os
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq

import pepcert as pc
from pepcert import methods
from pepcert.proof.semidefinite import is_definite

FIXTURES = Path(__file__).parents[1] / "certificates"


@pytest.fixture(scope="module")
def result():
    return pc.certify(methods.gd, pc.SmoothConvex(1), 3)


@pytest.fixture
def document(result, tmp_path):
    result.certificate.save(tmp_path / "gd.json")
    return json.loads((tmp_path / "gd.json").read_text())


@pytest.fixture
def verdict(tmp_path):
    def verify(document):
        path = tmp_path / "edited.json"
        path.write_text(document if isinstance(document, str) else json.dumps(document))
        return pc.verify(path)

    return verify


def edited(document, path, change):
    document = copy.deepcopy(document)
    node = document
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = change(node[path[-1]]) if callable(change) else change
    return document


def times(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))


def test_a_saved_certificate_is_valid_and_states_its_theorem(result, document, verdict):
    checked = verdict(document)
    assert (checked.valid, checked.lower, checked.upper) == (True, result.lower, result.upper)
    assert (Fraction(document["lower"]), Fraction(document["upper"])) == (
        result.lower,
        result.upper,
    )
    for line in (
        "convex and L-smooth, with L = 1",
        "x_3 = x_2 - g_2",
        "g_2 = grad f(x_2)",
        "|x_0 - x*|^2 <= 1",
        f"f(x_3) - f(x*) <= {document['upper']}",
    ):
        assert line in checked.theorem


FUNCTION = ("problem", "functions", 0)
DISTANCE = {"products": [["1", {"x_3": "1", "x*": "-1"}, {"x_3": "1", "x*": "-1"}]]}


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        (("upper",), str(Fraction(1, 14) - Fraction(1, 10**30)), "upper bound is below"),
        (("lower",), str(Fraction(1, 14) + Fraction(1, 10**30)), "lower bound is above"),
        (("multipliers", "conditions", 3, 3), times(-1), "negative"),
        (("multipliers", "constraints", 0), times("0.999999"), "sum of squares"),
        (("multipliers", "conditions", 0, 3), times("1.000001"), "do not cancel"),
        (("multipliers", "objectives", 0), "0", "sum to 1"),
        (("multipliers", "kernel"), [{"x*": "1", "x_0": "1"}, {"g_0": "1"}], "stated direction"),
        (("multipliers", "kernel"), lambda kernel: kernel * 2, "echelon"),
        (("multipliers",), None, "no multipliers"),
        (("witness",), None, "no worst-case instance"),
        (("witness", "vectors", "x_0", 0), "1.001", "assumption 1"),
        (("witness", "values", 4), times("1.001"), "breaks the condition"),
        (("problem", "vectors", 3, "equals", "g_0"), "-1/2", "sum of squares"),
        (("problem", "vectors", 3, "equals", "x_0"), "0.99", "sum of squares"),
        ((*FUNCTION, "constants", "L"), "2", "sum of squares"),
        ((*FUNCTION, "constants", "L"), "1/2", "breaks the condition"),
        ((*FUNCTION, "class"), "smooth", "sum of squares"),
        (("problem", "objectives", 0), DISTANCE, "do not cancel"),
        (("problem", "objectives", 0, "values", 0, 0), 3, "do not cancel"),
        (("problem", "constraints", 0, "constant"), "2", "upper bound is below"),
        (("format",), "pepcert-certificate/4", "unknown format"),
        (("format",), "pepcert-certificate/3", "written in the format"),
        (("format",), 1, "unknown format"),
        (("upper",), 0.5, "type str"),
        (("upper",), "1e999999999", "exponent"),
        (("upper",), "1/0", "zero"),
        (("upper",), "nan", "finite"),
        (("problem", "vectors", 3, "equals"), {"x_3": "1"}, "not declared before"),
        (("problem", "vectors", 2, "name"), "x_0", "two vectors"),
        (("problem", "vectors", 0, "name"), "x*) + 1 - f(x*", "cannot be a name"),
        (("problem", "value_count"), 10**12, "past the limit"),
        (("problem", "value_count"), 1000, "entries"),
        (("multipliers", "conditions", 0, 2), [0, -1], "out of range"),
        ((*FUNCTION, "class"), "os.system", "unknown class"),
        ((*FUNCTION, "constants"), {}, "missing"),
        (FUNCTION, lambda function: function | {"extra": 1}, "unknown key"),
    ],
)
def test_tampering_is_rejected(document, verdict, path, change, words):
    checked = verdict(edited(document, path, change))
    assert not checked
    assert (checked.valid, checked.lower, checked.upper, checked.theorem) == (
        False,
        None,
        None,
        None,
    )
    assert words in checked.reason


def test_a_weaker_claim_is_still_true(document, verdict):
    assert verdict(document | {"upper": "1", "lower": "0"}).upper == 1
    assert verdict(document | {"upper": None}).upper is None
    assert not verdict(document | {"upper": None, "lower": None})


def test_a_condition_for_minimizers_cannot_be_used_elsewhere(tmp_path, verdict):
    result = pc.certify(methods.gd, pc.Smooth(), 1, metric="min-gradient2", initial="gap")
    result.certificate.save(tmp_path / "c.json")
    document = json.loads((tmp_path / "c.json").read_text())
    document["multipliers"]["conditions"].append(["f", "global-minimum", [0, 1], "0"])
    assert "no minimizer" in verdict(document).reason


def test_files_that_are_no_certificates(document, verdict):
    text = json.dumps(document)
    repeated = text.replace('"upper":', '"upper": "0", "upper":')
    for broken in (*(text[:k] for k in range(0, len(text), 97)), "[]", "[" * 10**5, repeated):
        assert not verdict(broken).valid


def leaves(node, path=()):
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    for key, child in children:
        yield (*path, key)
        yield from leaves(child, (*path, key))


def test_no_random_edit_crashes_the_checker_or_proves_a_false_bound(document, verdict):
    rng, paths = random.Random(0), list(leaves(document))
    junk = [None, True, -1, 0, 1, 7, 0.5, "", "0", "-1", "1/3", "x_0", "g_1", "f", [], {}, [[]]]
    original = verdict(document).theorem.split("Then")[0]
    for _ in range(600):
        checked = verdict(edited(document, rng.choice(paths), rng.choice(junk)))
        if (
            checked
            and checked.theorem.split("Then")[0] == original
            and "f(x_3) - f(x*) <=" in checked.theorem
        ):
            assert (checked.lower or 0) <= Fraction(1, 14) <= checked.upper


def is_shown_definite(matrix):
    products = {place: fmpq(x.numerator, x.denominator) for place, x in np.ndenumerate(matrix)}
    return is_definite(products, [None] * len(matrix))


@pytest.mark.parametrize("seed", range(10))
def test_the_semidefinite_check_tells_apart_eigenvalues_of_plus_and_minus_1e_60(seed):
    rng = random.Random(seed)
    size = rng.randint(2, 9)
    factor = np.array(
        [[Fraction(rng.randint(-99, 99), 7) for _ in range(size - 1)] for _ in range(size)]
    )
    units = np.array([Fraction(10) ** rng.randint(-30, 30) for _ in range(size)])
    nudge = np.diag([Fraction(1, 10**60)] * size)
    assert is_shown_definite((factor @ factor.T + nudge) * np.outer(units, units))
    assert not is_shown_definite((factor @ factor.T - nudge) * np.outer(units, units))


def test_a_zero_on_the_diagonal_needs_a_zero_row():
    assert not is_shown_definite(np.array([[0, 1], [1, 5]], object))


def test_a_failed_save_keeps_the_older_file_and_leaves_nothing_behind(
    result, tmp_path, monkeypatch
):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "c.json").write_text("older")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(pc.InputError, match="No space left"):
        result.certificate.save(tmp_path / "c.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("c.json", "older")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_certificate_saved_again_by_another_program(document, tmp_path, encoding):
    (tmp_path / "c.json").write_text(json.dumps(document, indent=2), encoding, newline="\r\n")
    assert pc.verify(tmp_path / "c.json").valid


def test_a_result_survives_pickling(result):
    again = pickle.loads(pickle.dumps(result))
    assert (again.lower, again.upper) == (result.lower, result.upper)
    assert pc.verify(again.certificate).valid


@pytest.mark.parametrize(
    ("name", "value"), [("gd", "1/10"), ("nonconvex", "1/2"), ("proximal", "1/8")]
)
def test_stored_certificates_of_format_1_stay_valid(name, value):
    checked = pc.verify(FIXTURES / f"{name}.json")
    assert checked.lower <= Fraction(value) <= checked.upper


@pytest.mark.parametrize(
    "name", ["gd", "rate", "cycle", "theorem-ogm", "theorem-ranges", "inequality"]
)
@pytest.mark.parametrize(
    "call",
    ["import pepcert; assert pepcert.verify(argv[2])", "from pepcert.cli.main import main; main()"],
)
def test_verifying_loads_the_checker_alone(call, name):
    listing = "lambda: print({k: getattr(m, '__file__', None) for k, m in modules.items()})"
    script = f"import atexit; from sys import argv, modules; atexit.register({listing}); {call}"
    command = [sys.executable, "-c", script, "verify", FIXTURES / f"{name}.json"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = ast.literal_eval(run.stdout.splitlines()[-1])
    assert "pepcert.proof.certificate" in loaded
    assert not loaded.keys() & {"pepcert.model", "pepcert.sdp", "numpy", "scipy", "sympy", "cvxpy"}
    own = [Path(file) for module, file in loaded.items() if module.split(".")[0] == "pepcert"]
    assert sum(len(file.read_text("utf-8").splitlines()) for file in own) <= 5500
