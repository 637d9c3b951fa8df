"""The checker follows a theorem's whole argument, so it rejects a change to any part."""

import json
import pickle
from pathlib import Path

import pytest
from flint import fmpq

import pepcert as pc
from pepcert.exact.ratios import K, N
from pepcert.proof.theorems.domain import Domain

FIXTURES = Path(__file__).parents[1] / "certificates"
DELETED = object()


@pytest.mark.parametrize(
    ("name", "path", "value", "cause"),
    [
        ("theorem-gd", ["bound"], [{"": "0.999"}, {"n": "4", "": "2"}], "stated bound"),
        ("theorem-gd", ["bound"], [{"": "1"}, {"n": "4", "": "2", "n^2": "1e-9"}], "stated bound"),
        ("theorem-gd", ["initial_bound"], "1.001", "stated bound"),
        ("theorem-gd", ["factor"], "0.999", "identity"),
        ("theorem-gd", ["scale"], "0.999", "identity at the start"),
        ("theorem-gd", ["weight"], [{"n": "4", "": "3"}, {"": "1"}], "identity at the end"),
        ("theorem-gd", ["step", "next", 0, "g0"], "-1.001", "lacks a call"),
        ("theorem-gd", ["step", "next", 0, "s0"], "0.5", "does not rest"),
        ("theorem-gd", ["step", "terms", 0, "constants", "L"], "1.001", "identity"),
        (
            "theorem-gd",
            ["step", "terms", 0],
            {"class": "smooth", "constants": {"L": "1"}},
            "identity",
        ),
        ("theorem-gd", ["potential", "products", 0, 0], "1.001", "identity"),
        ("theorem-gd", ["potential", "values", "f0"], [{"": "1"}, {"k": "1", "": "-9"}], "defined"),
        ("theorem-gd", ["proof_of_step", "conditions", 0], DELETED, "identity at the step"),
        ("theorem-gd", ["proof_of_step", "conditions", 0, 3], "-1", "nonnegative"),
        ("theorem-gd", ["metric"], {"distance2": "1"}, "identity at the end"),
        ("theorem-gd", ["over"], "mean", "identity"),
        ("theorem-ogm", ["roots", 0, 2], [{"t0^2": "2"}, {"": "1"}], "identity"),
        ("theorem-ogm", ["roots", 0, 3], [{"t0": "1", "": "1"}, {"": "1"}], "above its floor"),
        ("theorem-ogm", ["numbers", 0, 1], "2", "identity at the start"),
        ("theorem-ogm", ["numbers", 0, 3], [{"k": "1", "": "1"}, {"": "1"}], "above its floor"),
        ("theorem-ogm", ["step", "next", 1, "g0"], "-1.001", "identity at the step"),
    ],
)
def test_an_altered_theorem_is_rejected(name, path, value, cause, tmp_path):
    node = document = json.loads((FIXTURES / f"{name}.json").read_text())
    for key in path[:-1]:
        node = node[key]
    if value is DELETED:
        del node[path[-1]]
    else:
        node[path[-1]] = value
    (file := tmp_path / "t.json").write_text(json.dumps(document))
    verdict = pc.verify(file)
    assert not verdict
    assert cause in verdict.reason


@pytest.mark.parametrize("name", ["theorem-gd", "theorem-ogm"])
def test_a_theorem_is_saved_as_it_was_read(name, tmp_path):
    source = FIXTURES / f"{name}.json"
    pickle.loads(pickle.dumps(pc.TheoremCertificate.load(source))).save(tmp_path / "t.json")
    assert (tmp_path / "t.json").read_text() == source.read_text()


@pytest.mark.parametrize(
    ("formula", "is_nonnegative"),
    [
        ((K - 3) * (K - 4), True),  # Negative only between whole numbers.
        ((K - 3) * (K - 5), False),
        ((K - 1000) ** 2 - fmpq(1, 2), False),
        (1000 - K, False),
        (N - K - 1, True),
        (N - K - 2, False),
        (1 / (K - 7) ** 2, False),
    ],
)
def test_the_sign_of_a_formula_over_all_steps(formula, is_nonnegative):
    assert Domain({"n": K + 1}, {}).is_nonnegative(formula) == is_nonnegative
