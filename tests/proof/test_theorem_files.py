"""A theorem's file is stable, and the checker's test of a sign holds for every step."""

import pickle
from pathlib import Path

import pytest
from flint import fmpq

import pepcert as pc
from pepcert.exact.ratios import K, N
from pepcert.proof.theorems.domain import Domain

FIXTURES = Path(__file__).parents[1] / "certificates"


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
